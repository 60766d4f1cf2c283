//! The tokens of one line of a listing.

use irtool_source::{Diagnostic, SourceFile, Span, excerpt};

/// A place in the file, which moves along one line at a time.
pub(super) struct Line<'a> {
    file: &'a SourceFile,
    text: &'a str,
    at: usize,
    /// Where the last token ended.
    end: usize,
}

impl<'a> Line<'a> {
    pub(super) fn first(file: &'a SourceFile) -> Self {
        Line { file, text: file.text(), at: 0, end: 0 }
    }

    /// Moves to the start of the next line, if there is one.
    pub(super) fn advance(&mut self) -> bool {
        let rest = &self.text.as_bytes()[self.at..];
        rest.iter().position(|&byte| byte == b'\n').map(|length| self.at += length + 1).is_some()
    }

    /// The first byte of the next token, if the line has one.
    pub(super) fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.text.as_bytes().get(self.at)? {
                b' ' | b'\t' | b'\r' | b'\x0c' => self.at += 1,
                b'\n' | b';' => return None,
                byte => return Some(byte),
            }
        }
    }

    /// Where the next token starts.
    pub(super) fn start(&mut self) -> usize {
        self.peek();
        self.at
    }

    /// From `start` to the end of the last token.
    pub(super) fn span_from(&self, start: usize) -> Span {
        self.file.span(start, self.end)
    }

    fn take(&mut self, length: usize) {
        self.at += length;
        self.end = self.at;
    }

    pub(super) fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        if found {
            self.take(1);
        }
        found
    }

    pub(super) fn expect(&mut self, byte: u8) -> Result<(), Diagnostic> {
        if self.eat(byte) { Ok(()) } else { Err(self.expected(&format!("`{}`", byte as char))) }
    }

    pub(super) fn expected(&mut self, wanted: &str) -> Diagnostic {
        if self.peek().is_none() {
            let message = format!("expected {wanted}, but the line ends");
            return Diagnostic::error("syntax", message, self.file.span(self.end, self.end));
        }
        let found = self.text[self.at..].split([' ', '\t', '\n']).next().unwrap_or_default();
        let message = format!("expected {wanted}, found `{}`", excerpt(found));
        Diagnostic::error("syntax", message, self.file.span(self.at, self.at + found.len()))
    }

    /// A mnemonic, directive, label, keyword or number.
    pub(super) fn word(&mut self, wanted: &str) -> Result<&'a str, Diagnostic> {
        let start = self.start();
        let in_word =
            |byte: &&u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | b'.' | b'+' | b'-' | 0x80..);
        match self.text.as_bytes()[start..].iter().take_while(in_word).count() {
            0 => Err(self.expected(wanted)),
            length => {
                self.take(length);
                Ok(&self.text[start..self.end])
            }
        }
    }

    pub(super) fn natural(&mut self) -> Result<u32, Diagnostic> {
        let start = self.start();
        let word = self.word("a number")?;
        word.parse().ok().filter(|_| !word.starts_with('+')).ok_or_else(|| {
            let message = format!("`{}` is not a number from 0 to {}", excerpt(word), u32::MAX);
            Diagnostic::error("syntax", message, self.span_from(start))
        })
    }

    /// Reads a JSON string into `units`.
    pub(super) fn string(&mut self, units: &mut Vec<u16>) -> Result<(), Diagnostic> {
        let start = self.start();
        if !self.eat(b'"') {
            return Err(self.expected("a string in double quotes"));
        }
        units.clear();
        loop {
            let Some(next) = self.text[self.at..].chars().next().filter(|&next| next != '\n') else {
                return Err(Diagnostic::error("syntax", "this string has no closing quote", self.span_from(start)));
            };
            self.take(next.len_utf8());
            match next {
                '"' => return Ok(()),
                '\\' => units.push(self.escape()?),
                _ => units.extend_from_slice(next.encode_utf16(&mut [0; 2])),
            }
        }
    }

    fn escape(&mut self) -> Result<u16, Diagnostic> {
        let (unit, length) = match self.text.as_bytes()[self.at..] {
            [byte @ (b'"' | b'\\' | b'/'), ..] => (byte.into(), 1),
            [b'b', ..] => (8, 1),
            [b't', ..] => (9, 1),
            [b'n', ..] => (10, 1),
            [b'f', ..] => (12, 1),
            [b'r', ..] => (13, 1),
            [b'u', a, b, c, d, ..] if [a, b, c, d].iter().all(u8::is_ascii_hexdigit) => {
                let digits = [a, b, c, d].map(|digit| (digit as char).to_digit(16).unwrap_or(0) as u16);
                (digits.iter().fold(0, |unit, digit| unit << 4 | digit), 5)
            }
            _ => {
                return Err(Diagnostic::error("syntax", "this is not a JSON escape", self.span_from(self.at - 1))
                    .with_note(r#"the escapes are \" \\ \/ \b \f \n \r \t, and \u with four hexadecimal digits"#));
            }
        };
        self.take(length);
        Ok(unit)
    }
}

/// The value of a JSON number.
pub(super) fn json_number(word: &str) -> Option<f64> {
    let digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = word.strip_prefix('-').unwrap_or(word);
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
    let well_formed = digits(whole)
        && (whole == "0" || !whole.starts_with('0'))
        && digits(fraction)
        && digits(exponent.strip_prefix(['+', '-']).unwrap_or(exponent));
    word.parse().ok().filter(|_| well_formed)
}
