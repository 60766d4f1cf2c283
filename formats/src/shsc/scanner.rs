//! The tokens and constants of assembly.

use irtool_source::{Diagnostic, SourceFile, Span, excerpt};

use super::constant::TOO_DEEP;
use super::{Constant, MAX_LIST_DEPTH, parse_float};

const TYPE_NAMES: [&str; 9] = ["bul", "chr", "i64", "f64", "str", "string", "interp_str", "lst", "null"];

pub(super) type Scanned<T> = Result<T, Box<Diagnostic>>;

pub(super) fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// A cursor in a file of assembly. Only [`Scanner::next_line`] passes a line break.
pub(super) struct Scanner<'a> {
    file: &'a SourceFile,
    text: &'a str,
    pub(super) at: usize,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(file: &'a SourceFile) -> Self {
        Scanner { file, text: file.text(), at: 0 }
    }

    /// Moves to the start of the next line, if there is one.
    pub(super) fn next_line(&mut self) -> bool {
        self.run(|byte| byte != b'\n');
        self.eat(b'\n')
    }

    /// The next byte, with a line break standing for the end of the file.
    pub(super) fn peek(&self) -> u8 {
        self.text.as_bytes().get(self.at).copied().unwrap_or(b'\n')
    }

    pub(super) fn eat(&mut self, byte: u8) -> bool {
        let found = self.text.as_bytes().get(self.at) == Some(&byte);
        self.at += usize::from(found);
        found
    }

    /// Skips blanks, and gives the position after them.
    pub(super) fn blanks(&mut self) -> usize {
        self.run(|byte| byte == b' ' || byte == b'\t');
        self.at
    }

    pub(super) fn at_line_end(&mut self) -> bool {
        self.blanks();
        matches!(self.peek(), b'\n' | b';')
    }

    /// Takes the bytes that `accept`s.
    pub(super) fn run(&mut self, accept: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.text.as_bytes()[self.at..];
        let length = rest.iter().position(|&byte| !accept(byte)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    pub(super) fn text_from(&self, start: usize) -> &'a str {
        self.text.get(start..self.at).unwrap_or_default()
    }

    pub(super) fn span_from(&self, start: usize) -> Span {
        self.file.span(start, self.at)
    }

    pub(super) fn fault(&self, code: &'static str, message: impl Into<String>, start: usize) -> Box<Diagnostic> {
        Box::new(Diagnostic::error(code, message, self.span_from(start)))
    }

    /// A fault at the cursor.
    pub(super) fn expected(&self, what: &str) -> Box<Diagnostic> {
        let rest = self.text.get(self.at..).unwrap_or_default();
        let word = rest.split(['\n', ';', ' ', '\t']).next().unwrap_or_default();
        let found = match (word, self.peek()) {
            ("", b' ' | b'\t') => "a blank".to_owned(),
            ("", _) => "the end of the line".to_owned(),
            _ => format!("`{}`", excerpt(word)),
        };
        let span = self.file.span(self.at, self.at + word.len());
        Box::new(Diagnostic::error("syntax", format!("expected {what}, found {found}"), span))
    }

    /// Takes a punctuation mark and the blanks around it.
    pub(super) fn punctuation(&mut self, mark: u8) -> Scanned<()> {
        self.blanks();
        if !self.eat(mark) {
            return Err(self.expected(&format!("`{}`", char::from(mark))));
        }
        self.blanks();
        Ok(())
    }

    pub(super) fn name(&mut self, what: &str) -> Scanned<&'a str> {
        let start = self.at;
        if self.peek().is_ascii_digit() || self.run(is_name_byte).is_empty() {
            return Err(self.expected(what));
        }
        Ok(self.text_from(start))
    }

    /// A constant that stands inside `depth` lists.
    pub(super) fn constant(&mut self, depth: usize) -> Scanned<Constant> {
        let start = self.blanks();
        let type_name = self.name("a type")?;
        let type_span = self.span_from(start);
        let value = self.blanks();
        let constant = match type_name {
            "null" => Constant::Null,
            "bul" => match self.run(is_name_byte) {
                b"true" => Constant::Bool(true),
                b"false" => Constant::Bool(false),
                _ => return Err(self.fault("constant", "a bul is `true` or `false`", value)),
            },
            "chr" => match self.quoted(b'\'')?[..] {
                [byte] => Constant::Char(byte),
                _ => return Err(self.fault("constant", "a chr is exactly one byte", value)),
            },
            "i64" => Constant::Int(parse_integer(self.number()).ok_or_else(|| {
                self.fault("constant", "an i64 is a decimal that fits 64 bits, or `0x` and up to 16 hex digits", value)
            })?),
            "f64" => Constant::Float(parse_float(self.number()).ok_or_else(|| {
                self.fault("constant", "an f64 is a decimal with an optional exponent, `inf` or `nan`", value)
            })?),
            "str" | "string" => Constant::Str(self.quoted(b'"')?),
            "interp_str" => Constant::Template(self.quoted(b'"')?),
            "lst" if depth == MAX_LIST_DEPTH => return Err(self.fault("constant", TOO_DEEP, start)),
            "lst" => return self.list(depth),
            _ => {
                let fault = Diagnostic::error("constant", format!("`{}` is not a type", excerpt(type_name)), type_span);
                return Err(Box::new(fault.with_suggestion(type_name, TYPE_NAMES)));
            }
        };
        match constant.fault(depth) {
            Some(cause) => Err(self.fault("constant", cause, value)),
            None => Ok(constant),
        }
    }

    fn list(&mut self, depth: usize) -> Scanned<Constant> {
        self.punctuation(b'[')?;
        let mut items = Vec::new();
        while !self.eat(b']') {
            if !items.is_empty() && !self.eat(b',') {
                return Err(self.expected("`,` or `]`"));
            }
            items.push(self.constant(depth + 1)?);
            self.blanks();
        }
        Ok(Constant::List(items))
    }

    fn number(&mut self) -> &'a [u8] {
        self.run(|byte| is_name_byte(byte) || b"+-.".contains(&byte))
    }

    fn quoted(&mut self, quote: u8) -> Scanned<Vec<u8>> {
        let start = self.at;
        if !self.eat(quote) {
            return Err(self.expected(&format!("`{}`", char::from(quote))));
        }
        let mut bytes = Vec::new();
        loop {
            bytes.extend(self.run(|byte| byte != quote && byte != b'\\' && byte != b'\n'));
            if self.eat(quote) {
                return Ok(bytes);
            }
            let backslash = self.at;
            if !self.eat(b'\\') {
                return Err(self.fault("syntax", "the line ends before the closing quote", start));
            }
            let hex = |digit: u8| char::from(digit).to_digit(16).unwrap_or(0) as u8;
            let (byte, length) = match self.text.as_bytes()[self.at..] {
                [b'n', ..] => (b'\n', 1),
                [b't', ..] => (b'\t', 1),
                [b'r', ..] => (b'\r', 1),
                [byte @ (b'\\' | b'"' | b'\''), ..] => (byte, 1),
                [b'x', high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => {
                    (hex(high) << 4 | hex(low), 3)
                }
                _ => return Err(self.fault("syntax", r#"the escapes are \n \t \r \\ \" \' and \xHH"#, backslash)),
            };
            bytes.push(byte);
            self.at += length;
        }
    }
}

fn parse_integer(text: &[u8]) -> Option<i64> {
    let text = str::from_utf8(text).ok().filter(|text| !text.contains('+'))?;
    match text.strip_prefix("0x") {
        Some(digits) if digits.len() <= 16 => u64::from_str_radix(digits, 16).ok().map(u64::cast_signed),
        _ => text.parse().ok(),
    }
}
