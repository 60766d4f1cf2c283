//! Cuts Sijuiacion text into tokens.

use super::op::form_of;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// An identifier or a reserved word.
    Word,
    Integer,
    /// `#...#`.
    Python,
    String,
    /// One of `{ } [ ] | =>`.
    Mark,
    /// A `#` or `"` that nothing closes.
    Unclosed,
    /// A character that starts no token.
    Stray,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }
}

pub(super) const ATTRIBUTES: [&str; 6] = ["name", "filename", "document", "firstlineno", "args", "free"];

pub(super) fn is_reserved(word: &str) -> bool {
    form_of(word).is_some() || ATTRIBUTES.contains(&word) || matches!(word, "runtime" | "_" | "extern" | "glob")
}

/// Whether `text` can name a variable, a cell or a label.
pub fn is_identifier(text: &str) -> bool {
    text.starts_with(starts_word) && text.chars().all(continues_word) && !is_reserved(text)
}

fn starts_word(c: char) -> bool {
    matches!(c, 'a'..='z' | 'A'..='Z' | '_' | '-' | '$' | '.' | '\u{4e00}'..='\u{9fa5}')
}

fn continues_word(c: char) -> bool {
    starts_word(c) || matches!(c, '0'..='9' | '!' | '"' | '#')
}

/// The first token at or after `offset`.
pub(super) fn token_at(text: &str, offset: usize) -> Token<'_> {
    let rest = text[offset..].trim_start();
    let run = |continues: fn(char) -> bool| rest.find(|c| !continues(c)).unwrap_or(rest.len());
    let (kind, length) = match rest.chars().next() {
        None => (Kind::End, 0),
        Some(c) if starts_word(c) => (Kind::Word, run(continues_word)),
        Some('0'..='9') => (Kind::Integer, run(|c| c.is_ascii_digit())),
        Some('#') => quoted_length(rest).map_or((Kind::Unclosed, 1), |length| (Kind::Python, length)),
        Some('"') => quoted_length(rest).map_or((Kind::Unclosed, 1), |length| (Kind::String, length)),
        Some('{' | '}' | '[' | ']' | '|') => (Kind::Mark, 1),
        Some('=') if rest.starts_with("=>") => (Kind::Mark, 2),
        Some(c) => (Kind::Stray, c.len_utf8()),
    };
    Token { kind, text: &rest[..length], start: text.len() - rest.len() }
}

/// The length of the text up to and including the second occurrence of its first character that has no backslash.
fn quoted_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let mut at = 1;
    while *bytes.get(at)? != bytes[0] {
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    Some(at + 1)
}
