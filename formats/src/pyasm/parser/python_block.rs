//! Finds the text of a `PYTHON` block.

use irtool_source::Diagnostic;

use super::{Parsed, Parser};
use crate::pyasm::tree::{Kind, PythonBlock};
use crate::python::syntax::parse_statements;

/// Where the `}` that ends a block is. Braces in Python's strings and comments do not count.
fn closing_brace(text: &[u8]) -> Option<usize> {
    let (mut at, mut depth) = (0, 0usize);
    loop {
        match *text.get(at)? {
            b'}' if depth == 0 => return Some(at),
            b'}' => depth -= 1,
            b'{' => depth += 1,
            b'#' => at += text[at..].iter().position(|&byte| byte == b'\n')?,
            mark @ (b'"' | b'\'') => {
                let quote = &[mark; 3][..if text[at..].starts_with(&[mark; 3]) { 3 } else { 1 }];
                at += quote.len();
                while !text.get(at..)?.starts_with(quote) && (quote.len() == 3 || *text.get(at)? != b'\n') {
                    at += if text.get(at) == Some(&b'\\') { 2 } else { 1 };
                }
                at += if text.get(at) == Some(&mark) { quote.len() - 1 } else { 0 };
            }
            _ => {}
        }
        at += 1;
    }
}

/// The lines without the indentation that all of them have.
fn dedent<'a>(lines: &[&'a str]) -> Vec<&'a str> {
    let indents = lines
        .iter()
        .filter(|line| !line.trim_ascii().is_empty())
        .map(|line| &line[..line.len() - line.trim_ascii_start().len()]);
    let shared =
        indents.reduce(|a, b| &a[..a.bytes().zip(b.bytes()).take_while(|(a, b)| a == b).count()]).unwrap_or("");
    lines.iter().map(|line| line.strip_prefix(shared).unwrap_or("")).collect()
}

impl Parser<'_> {
    pub(super) fn python_block(&mut self) -> Parsed<Kind> {
        self.skip_blanks(true);
        if self.peek() != b'{' {
            return Err(self.unexpected("`{`"));
        }
        let inside = &self.rest()[1..];
        let Some(length) = closing_brace(inside.as_bytes()) else {
            return Err(Box::new(Diagnostic::error(
                "unclosed",
                "this `{` is never closed",
                self.file.span(self.at, self.at + 1),
            )));
        };
        let (mut lines, mut spans, mut start) = (Vec::new(), Vec::new(), self.at + 1);
        for line in inside[..length].trim_ascii_end().split('\n') {
            if !lines.is_empty() || !line.trim_ascii().is_empty() {
                lines.push(line);
                spans.push(self.file.span(start + line.len() - line.trim_ascii_start().len(), start + line.len()));
            }
            start += line.len() + 1;
        }
        let starts_beside_brace = !inside[..length].split('\n').next().unwrap_or("").trim_ascii().is_empty();
        self.advance(length + 2);
        let mut text = dedent(&lines).join("\n");
        // The indentation of a first line that stands beside the brace says nothing about the others.
        if starts_beside_brace && parse_statements(&text).is_err() {
            text = [vec![lines[0].trim_ascii_start()], dedent(&lines[1..])].concat().join("\n");
        }
        if let Err(fault) = parse_statements(&text) {
            let line_of = |offset: usize| text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
            self.faults.push(fault.into_diagnostic(|offset| spans[line_of(offset)]));
        }
        Ok(Kind::Python(Box::new(PythonBlock { text, lines: spans })))
    }
}
