//! A bound on the stack that the parser needs, since it recurses without a limit of its own.
//!
//! Any token may add a level until its bracket closes or its statement ends. Only a parser can always tell where a
//! token starts (`/` divides or opens a pattern), so from the first doubt on, everything that is left counts.

/// The most brackets that may be open at once.
pub(super) const MAX_BRACKETS: usize = 2_000;
const MAX_STACK: usize = 1 << 30;

/// Bytes of stack. An optimised parser takes a small part of these, which leaves room for one that is not.
const BASE: usize = 128 << 10;
const PER_BRACKET: usize = 16 << 10;
const PER_TOKEN: usize = 2 << 10;

#[rustfmt::skip]
const BEFORE_OPERAND: &[&[u8]] = &[
    b"case", b"default", b"delete", b"do", b"else", b"extends", b"in", b"instanceof", b"new", b"return", b"throw",
    b"typeof", b"void",
];

/// What a token says about a `/` after it.
#[derive(Clone, Copy, PartialEq)]
enum Last {
    Operand,
    Operator,
    Dot,
    /// `if`, `for`, `while` or `with`, whose `(…)` a statement follows.
    Head,
    Unknown,
}

/// The stack in use inside one bracket.
#[derive(Clone, Copy, Default)]
struct Level {
    /// At the bracket, to which the end of a statement goes back.
    floor: usize,
    /// At the innermost statement, to which a comma goes back.
    statement: usize,
    now: usize,
}

/// The bytes of stack that are enough to parse a text, or the offset at which it is past a limit.
pub(super) fn stack_needed(text: &str) -> Result<usize, usize> {
    let bytes = text.as_bytes();
    let (mut level, mut enclosing) = (Level::default(), Vec::new());
    let (mut at, mut most, mut last, mut may_end) = (0, 0, Last::Operator, false);
    while let Some(&byte) = bytes.get(at) {
        let rest = &bytes[at..];
        if let Some(length) = blank_length(&text[at..]) {
            // A line break can end a statement, and the next may start with a pattern.
            if last == Last::Operand && rest[..length].iter().any(|byte| matches!(byte, b'\n' | b'\r' | 0x80..)) {
                last = Last::Unknown;
            }
            at += length;
            continue;
        }
        let Some(token) = token_length(&text[at..], last).map(|length| &rest[..length]) else { break };
        if may_end && !matches!(token, b"else" | b"while" | b"catch" | b"finally") {
            (level.statement, level.now) = (level.floor, level.floor);
        }
        may_end = byte == b';';
        last = match token {
            b"(" | b"[" | b"{" if enclosing.len() == MAX_BRACKETS => return Err(at),
            b"(" | b"[" | b"{" => {
                enclosing.push((level, last));
                let floor = level.now + PER_BRACKET;
                level = Level { floor, statement: floor, now: floor };
                Last::Operator
            }
            b")" | b"]" | b"}" => {
                let before;
                (level, before) = enclosing.pop().unwrap_or((level, Last::Unknown));
                match (byte, before) {
                    (b'}', _) | (_, Last::Unknown) => Last::Unknown,
                    (b')', Last::Head) => Last::Operator,
                    _ => Last::Operand,
                }
            }
            b"," => {
                level.now = level.statement;
                Last::Operator
            }
            _ => {
                let class = classify(token, last);
                // Operators that lean left nest no deeper than there are precedences, which a bracket allows for.
                let leans_left = matches!(
                    (token, last),
                    (b"&" | b"|" | b"^", _) | (b"+" | b"-" | b"*" | b"/" | b"%", Last::Operand)
                );
                level.now += if leans_left || matches!(class, Last::Operand | Last::Dot) { 0 } else { PER_TOKEN };
                if class == Last::Head || matches!(token, b"do" | b"else" | b":" | b"yield") {
                    level.statement = level.now;
                }
                class
            }
        };
        most = most.max(level.now);
        if most > MAX_STACK {
            return Err(at);
        }
        at += token.len();
    }
    let mut bound = level.now;
    for (offset, &byte) in bytes.iter().enumerate().skip(at) {
        bound += match byte {
            b'(' | b'[' | b'{' | b'`' => PER_BRACKET,
            b')' | b']' | b'}' | b',' | b';' | b'.' | b'"' | b'\'' | b'0'..=b'9' | ..=b' ' | 0x80.. => 0,
            _ if is_word(byte) && offset > at && bytes[offset - 1].is_ascii_alphabetic() => 0,
            _ => PER_TOKEN,
        };
        if bound > MAX_STACK {
            return Err(offset);
        }
    }
    Ok(BASE + most.max(bound))
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$'
}

/// The length of the white space or comment that a text starts with.
fn blank_length(text: &str) -> Option<usize> {
    match text.as_bytes() {
        [b'\t'..=b'\r' | b' ', ..] => Some(1),
        [b'/', b'/', ..] => Some(text.find(['\n', '\r', '\u{2028}', '\u{2029}']).unwrap_or(text.len())),
        [b'/', b'*', ..] => Some(text[2..].find("*/").map_or(text.len(), |end| end + 4)),
        _ => None,
    }
}

/// The length of the first token, if that is certain.
fn token_length(text: &str, last: Last) -> Option<usize> {
    let bytes = text.as_bytes();
    let name =
        text.find(|letter: char| !letter.is_alphanumeric() && !matches!(letter, '_' | '$')).unwrap_or(text.len());
    let run = |belongs: fn(u8) -> bool| bytes.iter().take_while(|&&byte| belongs(byte)).count();
    match bytes {
        [0x80..=0xFF, ..] if name == 0 => None,
        [b'`' | b'\\' | b'#', ..] | [b'<', b'!', b'-', ..] | [b'-', b'-', b'>', ..] | [b'.', b'.', ..] => None,
        [b'/', ..] if last == Last::Unknown => quoted_length(bytes).is_none().then_some(1),
        [b'/', ..] if last == Last::Operand => Some(1),
        [b'/' | b'"' | b'\'', ..] => quoted_length(bytes),
        [b'+', b'+', ..] | [b'-', b'-', ..] => Some(2),
        [b'0'..=b'9', ..] => {
            // A keyword may be glued to a number.
            let length = run(|byte| is_word(byte) || byte == b'.');
            bytes[..length].iter().all(|byte| byte.is_ascii_hexdigit() || b".xX".contains(byte)).then_some(length)
        }
        _ => Some(name.max(1)),
    }
}

/// The length of a string or a pattern, with its flags, if it ends on its line.
fn quoted_length(bytes: &[u8]) -> Option<usize> {
    let (quote, mut at, mut is_in_class) = (bytes[0], 1, false);
    loop {
        match *bytes.get(at)? {
            b'\\' => at += 1,
            b'\n' | b'\r' => return None,
            bracket @ (b'[' | b']') if quote == b'/' => is_in_class = bracket == b'[',
            byte if byte == quote && !is_in_class => break,
            _ => {}
        }
        at += 1;
    }
    Some(at + 1 + bytes[at + 1..].iter().take_while(|&&byte| quote == b'/' && is_word(byte)).count())
}

fn classify(token: &[u8], last: Last) -> Last {
    match token {
        b"." => Last::Dot,
        _ if last == Last::Dot => Last::Operand,
        b"if" | b"for" | b"while" | b"with" => Last::Head,
        b"++" | b"--" | b"await" | b"of" | b"yield" => Last::Unknown,
        _ if BEFORE_OPERAND.contains(&token) => Last::Operator,
        [first, ..] if is_word(*first) || token.len() > 1 => Last::Operand,
        _ => Last::Operator,
    }
}
