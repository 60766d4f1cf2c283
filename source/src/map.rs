//! All files of one job, laid end to end in one space of offsets so that a span is two integers.

use std::sync::{Arc, OnceLock};

use crate::Diagnostic;
use crate::decode::decode;

/// Offsets from here up are indices into the table of macro expansions.
const FIRST_EXPANSION: u32 = 1 << 31;

/// A range of bytes in one file of a [`SourceMap`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    /// The span of something that no file holds, such as generated code.
    pub const NONE: Span = Span { start: 0, end: 0 };

    /// Whether this is [`Span::NONE`].
    pub fn is_none(self) -> bool {
        self.start == 0
    }

    /// From the start of this span to the end of `last`. Spans from macro expansions stay as they are.
    pub fn to(self, last: Span) -> Span {
        if self.is_none() || self.start >= FIRST_EXPANSION || last.start >= FIRST_EXPANSION {
            return self;
        }
        Span { start: self.start, end: last.end.max(self.end) }
    }
}

#[derive(Debug)]
enum Content {
    Text(String),
    Binary(Vec<u8>),
}

/// One input file: decoded text with LF line ends, or bytes.
#[derive(Debug)]
pub struct SourceFile {
    name: String,
    base: u32,
    content: Content,
    line_starts: OnceLock<Vec<u32>>,
}

impl SourceFile {
    /// The name that diagnostics show, usually the path as the user gave it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text of a text file; empty for a binary one.
    pub fn text(&self) -> &str {
        match &self.content {
            Content::Text(text) => text,
            Content::Binary(_) => "",
        }
    }

    /// The bytes of a binary file, or of a text file's decoded text.
    pub fn bytes(&self) -> &[u8] {
        match &self.content {
            Content::Text(text) => text.as_bytes(),
            Content::Binary(bytes) => bytes,
        }
    }

    /// The span of the bytes `start..end`, cut to the file's length.
    #[inline]
    pub fn span(&self, start: usize, end: usize) -> Span {
        let end = end.max(start).min(self.bytes().len());
        Span { start: self.base + start.min(end) as u32, end: self.base + end as u32 }
    }

    /// The line, from 1, that holds a byte offset, and the offset at which that line starts.
    pub(crate) fn line_at(&self, offset: usize) -> (u32, usize) {
        let starts = self.line_starts.get_or_init(|| {
            let breaks = self.text().bytes().enumerate().filter(|&(_, byte)| byte == b'\n');
            std::iter::once(0).chain(breaks.map(|(at, _)| at as u32 + 1)).collect()
        });
        let line = starts.partition_point(|&start| start as usize <= offset);
        (line as u32, starts[line - 1] as usize)
    }
}

/// A span resolved for people.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Place<'a> {
    /// The file that holds it.
    pub file: &'a SourceFile,
    /// Its first byte, from the start of the file.
    pub offset: usize,
    /// Its length in bytes.
    pub length: usize,
}

impl Place<'_> {
    /// The line and the column in characters, both from 1; `None` in a binary file.
    pub fn line_and_column(&self) -> Option<(u32, u32)> {
        let Content::Text(text) = &self.file.content else { return None };
        let (line, start) = self.file.line_at(self.offset);
        Some((line, text[start..text.floor_char_boundary(self.offset)].chars().count() as u32 + 1))
    }
}

impl std::fmt::Display for Place<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.line_and_column() {
            Some((line, column)) => write!(f, "{}:{line}:{column}", self.file.name),
            None => write!(f, "{}: byte offset {}", self.file.name, self.offset),
        }
    }
}

#[derive(Clone, Debug)]
struct Expansion {
    written: Span,
    call: Span,
    macro_name: Arc<str>,
}

/// The files of one job, and the macro expansions made from them.
#[derive(Clone, Debug, Default)]
pub struct SourceMap {
    files: Vec<Arc<SourceFile>>,
    expansions: Vec<Expansion>,
}

impl SourceMap {
    /// Adds a text file. UTF-8 and UTF-16 are accepted, with or without a byte-order mark, and any line end.
    pub fn add_text(&mut self, name: &str, bytes: impl Into<Vec<u8>>) -> Result<Arc<SourceFile>, Diagnostic> {
        match decode(bytes.into()) {
            Ok(text) => self.add(name, Content::Text(text)),
            Err(fault) => {
                let end = fault.readable.len();
                let file = self.add(name, Content::Text(fault.readable))?;
                Err(Diagnostic::error("encoding", fault.cause, file.span(end, end)).with_note("save it as UTF-8"))
            }
        }
    }

    /// Adds a binary file. Diagnostics give byte offsets for it.
    pub fn add_binary(&mut self, name: &str, bytes: impl Into<Vec<u8>>) -> Result<Arc<SourceFile>, Diagnostic> {
        self.add(name, Content::Binary(bytes.into()))
    }

    fn add(&mut self, name: &str, content: Content) -> Result<Arc<SourceFile>, Diagnostic> {
        let base = self.files.last().map_or(1, |last| last.base + last.bytes().len() as u32 + 1);
        let file = SourceFile { name: name.to_owned(), base, content, line_starts: OnceLock::new() };
        if base as usize + file.bytes().len() + 1 >= FIRST_EXPANSION as usize {
            return Err(Diagnostic::refusal("limit", format!("{name} takes the input past 2 GiB"), Span::NONE));
        }
        let file = Arc::new(file);
        self.files.push(Arc::clone(&file));
        Ok(file)
    }

    /// The file that was added first.
    pub fn main_file(&self) -> Option<&Arc<SourceFile>> {
        self.files.first()
    }

    /// A span for the text at `written` as the macro call at `call` expanded it. `call` may itself be such a span;
    /// a diagnostic at the result shows the whole chain.
    pub fn expanded(&mut self, written: Span, call: Span, macro_name: &Arc<str>) -> Span {
        let index = FIRST_EXPANSION.saturating_add(self.expansions.len() as u32);
        self.expansions.push(Expansion { written, call, macro_name: Arc::clone(macro_name) });
        Span { start: index, end: index }
    }

    fn expansion(&self, span: Span) -> Option<&Expansion> {
        self.expansions.get(span.start.checked_sub(FIRST_EXPANSION)? as usize)
    }

    /// The macro calls that produced `span`, innermost first.
    pub(crate) fn expansion_chain(&self, span: Span) -> impl Iterator<Item = (&str, Span)> {
        std::iter::successors(self.expansion(span), |inner| self.expansion(inner.call))
            .map(|expansion| (&*expansion.macro_name, expansion.call))
    }

    /// The macro call outside any macro that produced `span`, or `span` itself if none did.
    pub fn outermost_call(&self, span: Span) -> Span {
        self.expansion_chain(span).last().map_or(span, |(_, call)| call)
    }

    /// Where `span` was written.
    pub fn place(&self, mut span: Span) -> Option<Place<'_>> {
        while let Some(expansion) = self.expansion(span) {
            span = expansion.written;
        }
        let file = &self.files[self.files.partition_point(|file| file.base <= span.start).checked_sub(1)?];
        let offset = (span.start - file.base) as usize;
        let rest = file.bytes().len().checked_sub(offset)?;
        Some(Place { file, offset, length: rest.min((span.end - span.start) as usize) })
    }

    /// The line, from 1, on which `span` starts; 0 in a binary file or for [`Span::NONE`].
    pub fn line(&self, span: Span) -> u32 {
        match self.place(span) {
            Some(Place { file, offset, .. }) if matches!(file.content, Content::Text(_)) => file.line_at(offset).0,
            _ => 0,
        }
    }
}
