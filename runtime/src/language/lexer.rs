//! Splits a library file into tokens.

use std::sync::LazyLock;

use irtool_ir::{Constant, Op, Text};
use irtool_source::{Diagnostic, Span, excerpt};
use memchr::memmem::Finder;
use num_bigint::BigInt;

use super::{Name, Place};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    /// A name, a keyword, an op's dotted name, or punctuation.
    Word(Name),
    Literal(Constant),
    /// The text of a function's body, from its `{` to its `}`.
    Body(Name),
    End,
}

impl std::fmt::Display for Token {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Token::Word(word) => write!(f, "`{}`", excerpt(word)),
            Token::Literal(constant) => write!(f, "`{}`", excerpt(&constant.to_string())),
            Token::Body(_) => f.write_str("`{`"),
            Token::End => f.write_str("the end of the file"),
        }
    }
}

/// Longest first, so that a prefix never wins.
const MARKS: [&str; 36] = [
    "...", "+.=", "-.=", "*.=", "/.=", "==.", "!=.", "<=.", ">=.", "<<=", ">>=", "++=", "..", "=>", "==", "!=", "<=",
    ">=", "<<", ">>", "&&", "||", "++", "+=", "-=", "*=", "/=", "%=", "|=", "&=", "+.", "-.", "*.", "/.", "<.", ">.",
];

static BODY_END: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new("\n}\n"));

/// A body that ends at a `}` in the first column stays one token, because a program needs few of the functions.
/// `spans` has the span of each line, if the text is a user's. All of it is then read at once.
pub(super) fn tokens(start: Place, mut text: Name, spans: &[Span]) -> Result<Vec<(Token, u32)>, Diagnostic> {
    let mut line = start.line;
    let mut tokens = Vec::new();
    while !text.is_empty() {
        let (content, after) = text.split_once('\n').unwrap_or((text, ""));
        let header = content.strip_suffix('{').filter(|header| header.starts_with("fn ") && spans.is_empty());
        let body = header.and_then(|header| text.get(header.len()..BODY_END.find(text.as_bytes())? + 2));
        let mut rest = header.filter(|_| body.is_some()).unwrap_or(content).trim_ascii_start();
        while !rest.is_empty() && !rest.starts_with("//") {
            let unreadable = || place_of(start.file, line, spans).error(format!("cannot read `{}`", excerpt(rest)));
            let (token, length) = token(rest).ok_or_else(unreadable)?;
            tokens.push((token, line));
            rest = rest[length..].trim_ascii_start();
        }
        if let Some(body) = body {
            tokens.push((Token::Body(body), line));
            line += memchr::memchr_iter(b'\n', body.as_bytes()).count() as u32;
            text = &text[content.len() - 1 + body.len()..];
        } else {
            (line, text) = (line + u32::from(!after.is_empty()), after);
        }
    }
    tokens.push((Token::End, line));
    Ok(tokens)
}

pub(super) fn place_of(file: Name, line: u32, spans: &[Span]) -> Place {
    Place { file, line, span: spans.get(line as usize - 1).copied().unwrap_or(Span::NONE) }
}

fn word_length(text: &str) -> usize {
    text.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_').count()
}

fn token(text: Name) -> Option<(Token, usize)> {
    let word = |length| Some((Token::Word(text.get(..length)?), length));
    match text.as_bytes()[0] {
        b'0'..=b'9' => number(text),
        b'"' => quoted(text, '"').map(|(units, length)| (Token::Literal(Text::from_units(units).into()), length)),
        b'\'' => match quoted(text, '\'')? {
            (units, length) if units.len() == 1 => Some((Token::Literal(Constant::Int(units[0].into())), length)),
            _ => None,
        },
        b'a'..=b'z' | b'A'..=b'Z' | b'_' => {
            let first = word_length(text);
            let dotted = text[first..].strip_prefix('.').map(|after| first + 1 + word_length(after));
            // A field is never called, so a dotted name before `(` is an op's, whoever defines that.
            let is_op = |&end: &usize| match text[end..].bytes().next() {
                Some(b'(') => end > first + 1,
                Some(b')' | b' ') => Op::from_name(&text[..end]).is_some(),
                _ => false,
            };
            word(dotted.filter(is_op).unwrap_or(first))
        }
        b'(' | b')' | b'{' | b'}' | b'[' | b']' | b',' | b';' => word(1),
        _ => word(MARKS.iter().find(|mark| text.starts_with(**mark)).map_or(1, |mark| mark.len())),
    }
}

fn number(text: &str) -> Option<(Token, usize)> {
    let mut end = word_length(text);
    let literal = if let Some(digits) = text[..end].strip_prefix("0x") {
        BigInt::parse_bytes(digits.as_bytes(), 16)?.into()
    } else {
        let starts_digits = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
        if text[end..].strip_prefix('.').is_some_and(starts_digits) {
            end += 1 + word_length(&text[end + 1..]);
        }
        if text[..end].ends_with('e') && text[end..].starts_with(['+', '-']) {
            end += 1 + word_length(&text[end + 1..]);
        }
        let digits = text[..end].replace('_', "");
        digits.parse::<BigInt>().map(Constant::from).ok().or(digits.parse::<f64>().ok().map(Constant::from))?
    };
    Some((Token::Literal(literal), end))
}

fn quoted(text: &str, quote: char) -> Option<(Vec<u32>, usize)> {
    let (mut rest, mut units) = (text[1..].chars(), Vec::new());
    loop {
        units.push(match rest.next()? {
            end if end == quote => return Some((units, text.len() - rest.as_str().len())),
            '\\' => match rest.next()? {
                'n' => 0x0A,
                'r' => 0x0D,
                't' => 0x09,
                'u' => {
                    let (digits, after) = rest.as_str().strip_prefix('{')?.split_once('}')?;
                    rest = after.chars();
                    u32::from_str_radix(digits, 16).ok()?
                }
                mark @ ('\\' | '"' | '\'') => mark.into(),
                _ => return None,
            },
            other => other.into(),
        });
    }
}
