//! Parses Python Assembly. Every punctuation mark is a token of its own, so the parser works on the text directly.

mod definitions;
mod expressions;
mod python_block;
mod statements;

use irtool_source::{Diagnostic, Diagnostics, SourceFile, Span, excerpt};

use super::tree::{Body, Label, Program, Word};
use crate::python::{Name, Names};

/// The most bodies, brackets and links of a chain that may enclose any part of a file.
pub const MAX_NESTING: usize = 200;
/// Parsing stops after this many faults.
const MAX_FAULTS: usize = 100;

type Parsed<T> = Result<T, Box<Diagnostic>>;

/// Parses a file without expanding it, or reports its faults in syntax.
pub fn parse(file: &SourceFile) -> Result<Program, Diagnostics> {
    let mut names = Names::default();
    let body = parse_with(file, &mut names)?.body;
    Ok(Program { body, names })
}

/// A file whose names are among those of a whole program.
pub struct ParsedFile {
    /// Its instructions.
    pub body: Body,
    /// The module of every `MACRO_IMPORT`, wherever it stands.
    pub imports: Vec<(String, Span)>,
}

/// Parses one file of a program, and adds its names to those of the others.
pub fn parse_with(file: &SourceFile, names: &mut Names) -> Result<ParsedFile, Diagnostics> {
    let mut parser = Parser {
        file,
        text: file.text(),
        at: 0,
        end: 0,
        in_brackets: false,
        depth: 0,
        names,
        imports: Vec::new(),
        faults: Vec::new(),
    };
    match parser.statements(None) {
        Ok(body) if parser.faults.is_empty() => Ok(ParsedFile { body, imports: parser.imports }),
        result => {
            parser.faults.extend(result.err().map(|fault| *fault));
            parser.faults.sort_by_key(|fault| fault.span);
            Err(parser.faults)
        }
    }
}

struct Parser<'a> {
    file: &'a SourceFile,
    text: &'a str,
    /// The start of the next token.
    at: usize,
    /// The end of the last token.
    end: usize,
    /// Whether line breaks are blanks here.
    in_brackets: bool,
    depth: usize,
    names: &'a mut Names,
    imports: Vec<(String, Span)>,
    faults: Diagnostics,
}

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// The first byte of the next token; 0 at the end.
    fn peek(&self) -> u8 {
        self.text.as_bytes().get(self.at).copied().unwrap_or(0)
    }

    #[inline]
    fn skip_blanks(&mut self, lines_too: bool) {
        loop {
            match self.peek() {
                b' ' | b'\t' | 0x0c => self.at += 1,
                b'\n' if lines_too => self.at += 1,
                b'#' => self.at += self.rest().find('\n').unwrap_or(self.rest().len()),
                _ => return,
            }
        }
    }

    /// Takes a token of `length` bytes.
    fn advance(&mut self, length: usize) {
        self.at += length;
        self.end = self.at;
        self.skip_blanks(self.in_brackets);
    }

    /// Runs `attempt`, and goes back unless it succeeds.
    fn try_to<T>(&mut self, attempt: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let saved = (self.at, self.end);
        let result = attempt(self);
        if result.is_none() {
            (self.at, self.end) = saved;
        }
        result
    }

    /// Whether `test` holds of what follows, none of which is taken.
    fn sees(&mut self, test: impl FnOnce(&mut Self) -> bool) -> bool {
        let saved = (self.at, self.end);
        let holds = test(self);
        (self.at, self.end) = saved;
        holds
    }

    /// The letters, digits and underscores that come next.
    fn peek_word(&self) -> &'a str {
        let rest = self.rest();
        &rest[..rest.bytes().take_while(|&byte| is_name_byte(byte)).count()]
    }

    /// Takes these tokens if they come next: punctuation marks, then perhaps a word.
    #[inline(always)]
    fn eat(&mut self, tokens: &str) -> bool {
        match *tokens.as_bytes() {
            [mark] if !mark.is_ascii_alphabetic() => self.eat_mark(mark),
            [first, ..] if first != self.peek() => false,
            _ => self.eat_several(tokens),
        }
    }

    fn eat_several(&mut self, mut tokens: &str) -> bool {
        let eat_all = |parser: &mut Self| {
            while let Some(first) = tokens.chars().next() {
                let is_word = first.is_ascii_alphabetic();
                let token = if is_word { tokens } else { &tokens[..first.len_utf8()] };
                if !parser.rest().starts_with(token) || (is_word && parser.peek_word() != token) {
                    return None;
                }
                parser.advance(token.len());
                tokens = &tokens[token.len()..];
            }
            Some(())
        };
        self.try_to(eat_all).is_some()
    }

    #[inline]
    fn eat_mark(&mut self, mark: u8) -> bool {
        let found = self.peek() == mark;
        if found {
            self.advance(1);
        }
        found
    }

    fn expect(&mut self, tokens: &str) -> Parsed<()> {
        if self.eat(tokens) { Ok(()) } else { Err(self.unexpected(&format!("`{tokens}`"))) }
    }

    fn span_from(&self, start: usize) -> Span {
        self.file.span(start, self.end)
    }

    fn fault(&self, message: impl Into<String>, start: usize) -> Box<Diagnostic> {
        Box::new(Diagnostic::error("syntax", message, self.span_from(start)))
    }

    fn unexpected(&self, wanted: &str) -> Box<Diagnostic> {
        let length = self.peek_word().len().max(self.rest().chars().next().map_or(0, char::len_utf8));
        let (found, span) = match &self.rest()[..length] {
            "" => ("the end of the file".to_owned(), self.span_from(self.end)),
            "\n" => ("the end of the line".to_owned(), self.span_from(self.end)),
            token => (format!("`{}`", excerpt(token)), self.file.span(self.at, self.at + length)),
        };
        Box::new(Diagnostic::error("syntax", format!("expected {wanted}, found {found}"), span))
    }

    /// Goes one level deeper. The caller puts the depth back.
    fn deepen(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING { Err(self.too_deep()) } else { Ok(()) }
    }

    #[cold]
    fn too_deep(&self) -> Box<Diagnostic> {
        let message = format!("the code is nested more than {MAX_NESTING} deep");
        Box::new(Diagnostic::refusal("limit", message, self.file.span(self.at, self.at + 1)))
    }

    /// Parses something between two brackets, where line breaks are blanks.
    fn bracketed<T>(&mut self, [open, close]: [&str; 2], inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = std::mem::replace(&mut self.in_brackets, true);
        self.expect(open)?;
        let result = inside(self)?;
        self.in_brackets = outer;
        self.expect(close)?;
        Ok(result)
    }

    /// Parses items between two brackets, separated by commas, of which one may follow the last.
    fn list<T>(&mut self, brackets: [&str; 2], mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.bracketed(brackets, |parser| {
            let mut items = Vec::new();
            while !parser.rest().starts_with(brackets[1]) {
                items.push(item(parser)?);
                if !parser.eat_mark(b',') {
                    break;
                }
            }
            Ok(items)
        })
    }

    /// Parses one or more items with a mark between them.
    fn separated<T>(&mut self, mark: u8, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat_mark(mark) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn name(&mut self) -> Parsed<Name> {
        let word = self.peek_word();
        if word.is_empty() {
            return Err(self.unexpected("a name"));
        }
        self.advance(word.len());
        Ok(self.names.intern(word))
    }

    fn word(&mut self) -> Parsed<Word> {
        if self.eat_mark(b'&') { self.name().map(Word::Parameter) } else { self.name().map(Word::Plain) }
    }

    fn path(&mut self) -> Parsed<Vec<Name>> {
        self.separated(b':', Self::name)
    }

    fn label(&mut self) -> Parsed<Label> {
        let is_quoted = self.eat_mark(b'\'');
        let label = self.separated(b':', Self::word)?;
        if is_quoted {
            self.expect("'")?;
        }
        Ok(label)
    }

    /// Takes a natural number if one comes next. One too large for 32 bits is as impossible as the largest that fits.
    fn count(&mut self) -> Option<u32> {
        let word = Some(self.peek_word()).filter(|word| expressions::is_digits(word))?;
        self.advance(word.len());
        Some(word.replace('_', "").parse().unwrap_or(u32::MAX))
    }

    fn at_end_of_instruction(&self) -> bool {
        matches!(self.peek(), b'\n' | b';' | b'}') || self.at == self.text.len()
    }

    /// Parses `{ ... }`, which may start on a later line.
    fn body(&mut self) -> Parsed<Body> {
        let (start, outer) = (self.at, self.in_brackets);
        self.skip_blanks(true);
        if self.peek() != b'{' {
            self.at = start;
            return Err(self.unexpected("`{`"));
        }
        let open = self.at;
        self.deepen()?;
        self.in_brackets = false;
        self.advance(1);
        let body = self.statements(Some(open))?;
        self.depth -= 1;
        self.in_brackets = outer;
        self.advance(1);
        Ok(body)
    }

    /// Parses up to the `}` that matches the `{` at `open`, or to the end of the file. It fails only for a fault that
    /// ends parsing, and records the others.
    fn statements(&mut self, open: Option<usize>) -> Parsed<Body> {
        let mut body = Vec::new();
        loop {
            self.skip_blanks(true);
            match open {
                None if self.at == self.text.len() => return Ok(body),
                Some(_) if self.peek() == b'}' => return Ok(body),
                Some(open) if self.at == self.text.len() => {
                    return Err(Box::new(Diagnostic::error(
                        "unclosed",
                        "this `{` is never closed",
                        self.file.span(open, open + 1),
                    )));
                }
                _ => {}
            }
            let (start, depth) = (self.at, self.depth);
            match self.statement() {
                Ok(statement) => body.push(statement),
                Err(fault) if matches!(fault.code, "unclosed" | "limit") || self.faults.len() >= MAX_FAULTS => {
                    return Err(fault);
                }
                Err(fault) => {
                    self.faults.push(*fault);
                    (self.depth, self.in_brackets) = (depth, false);
                    self.skip_instruction(start);
                }
            }
        }
    }

    /// After a fault, goes past the instruction at `start` with its bodies.
    fn skip_instruction(&mut self, start: usize) {
        let (failed_at, mut braces) = (std::mem::replace(&mut self.at, start), 0usize);
        while let Some(next) = self.rest().chars().next() {
            match next {
                '\n' if braces == 0 && self.at >= failed_at && !self.rest().trim_start().starts_with('{') => return,
                '}' if braces == 0 && self.at > start => return,
                '"' if self.string().is_ok() => continue,
                '#' => {
                    self.skip_blanks(false);
                    continue;
                }
                '{' => braces += 1,
                '}' => braces = braces.saturating_sub(1),
                _ => {}
            }
            self.at += next.len_utf8();
        }
    }
}
