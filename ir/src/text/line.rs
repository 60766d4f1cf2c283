//! The tokens of one line of the text form.

use irtool_source::{Diagnostic, SourceFile, Span, excerpt};
use num_bigint::BigInt;

use crate::{Constant, StringModel, Text};

pub(super) type Parsed<T> = Result<T, Diagnostic>;

/// Reads the constant that starts at a byte offset of a text file, and gives the offset of what follows it.
pub fn parse_constant(file: &SourceFile, offset: usize) -> Result<(Constant, usize), Diagnostic> {
    let text = file.text().get(offset..).and_then(|rest| rest.split('\n').next()).unwrap_or_default();
    let mut line = Line::new(file, text, offset);
    Ok((line.constant()?, line.end - line.rest.len()))
}

/// A cursor that always rests on the start of a token.
pub(super) struct Line<'a> {
    file: &'a SourceFile,
    rest: &'a str,
    end: usize,
}

impl<'a> Line<'a> {
    /// The line `text`, which starts at `offset` in `file`.
    pub(super) fn new(file: &'a SourceFile, text: &'a str, offset: usize) -> Self {
        Line { file, rest: text.trim_start(), end: offset + text.len() }
    }

    /// From here to the end of the line.
    pub(super) fn span(&self) -> Span {
        self.file.span(self.end - self.rest.len(), self.end)
    }

    pub(super) fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error("syntax", message, self.span())
    }

    pub(super) fn expected(&self, what: &str) -> Diagnostic {
        if self.is_done() {
            self.error(format!("expected {what} before the end of the line"))
        } else {
            self.error(format!("expected {what}, found `{}`", excerpt(self.rest)))
        }
    }

    pub(super) fn is_done(&self) -> bool {
        self.rest.is_empty() || self.rest.starts_with(';')
    }

    fn advance(&mut self, length: usize) {
        self.rest = self.rest[length..].trim_start();
    }

    pub(super) fn sees(&self, mark: &str) -> bool {
        self.rest.starts_with(mark)
    }

    pub(super) fn eat(&mut self, mark: &str) -> bool {
        let found = self.sees(mark);
        if found {
            self.advance(mark.len());
        }
        found
    }

    pub(super) fn expect(&mut self, mark: &str) -> Parsed<()> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    pub(super) fn peek_word(&self) -> &'a str {
        let is_part = |c: char| c.is_ascii_alphanumeric() || "_.+-@$%".contains(c);
        &self.rest[..self.rest.find(|c| !is_part(c)).unwrap_or(self.rest.len())]
    }

    pub(super) fn word(&mut self) -> &'a str {
        let word = self.peek_word();
        self.advance(word.len());
        word
    }

    /// Takes a word such as `block7`, if the next one is that prefix and a number.
    pub(super) fn eat_numbered(&mut self, prefix: &str) -> Option<u32> {
        let number = self.peek_word().strip_prefix(prefix)?.parse().ok().filter(|&number| number != u32::MAX)?;
        self.word();
        Some(number)
    }

    pub(super) fn numbered(&mut self, prefix: &str) -> Parsed<u32> {
        let what = if prefix.is_empty() { "a number".into() } else { format!("`{prefix}` and a number") };
        self.eat_numbered(prefix).ok_or_else(|| self.expected(&what))
    }

    /// Items with commas between them, up to a `)`.
    pub(super) fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(")") {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub(super) fn name(&mut self) -> Parsed<Box<str>> {
        Ok(self.text()?.to_string_lossy().into())
    }

    fn text(&mut self) -> Parsed<Text> {
        let mut rest = self.rest.strip_prefix('"').ok_or_else(|| self.expected("a string"))?.chars();
        let mut units = Vec::new();
        loop {
            units.push(match rest.next().ok_or_else(|| self.error("the string does not end on its line"))? {
                '"' => break,
                '\\' => escape(&mut rest).ok_or_else(|| self.error("the escapes are \\\" \\\\ \\n and \\u{HEX}"))?,
                other => other.into(),
            });
        }
        self.rest = rest.as_str().trim_start();
        Ok(Text::from_units(units))
    }

    pub(super) fn constant(&mut self) -> Parsed<Constant> {
        self.nested_constant(0)
    }

    fn nested_constant(&mut self, depth: usize) -> Parsed<Constant> {
        if self.sees("\"") {
            return self.text().map(Constant::Str);
        }
        let word = self.peek_word();
        if !word.is_empty() && self.rest[word.len()..].starts_with('(') {
            if depth == Constant::MAX_DEPTH {
                return Err(Diagnostic::refusal("limit", format!("terms nest deeper than {depth}"), self.span()));
            }
            self.advance(word.len() + 1);
            return Ok(Constant::term(word, self.list(|line| line.nested_constant(depth + 1))?));
        }
        let constant = match word {
            "undefined" => Some(Constant::Undefined),
            "null" => Some(Constant::Null),
            "true" | "false" => Some(Constant::Bool(word == "true")),
            _ => word.parse::<BigInt>().map(Constant::from).ok().or(word.parse::<f64>().ok().map(Constant::from)),
        };
        let constant = constant.ok_or_else(|| self.expected("a constant"))?;
        self.word();
        Ok(constant)
    }
}

fn escape(rest: &mut std::str::Chars<'_>) -> Option<u32> {
    match rest.next()? {
        mark @ ('"' | '\\') => Some(mark.into()),
        'n' => Some(0x0A),
        'u' => {
            let (digits, after) = rest.as_str().strip_prefix('{')?.split_once('}')?;
            *rest = after.chars();
            u32::from_str_radix(digits, 16).ok().filter(|&unit| unit <= StringModel::CodePoints.max_unit())
        }
        _ => None,
    }
}
