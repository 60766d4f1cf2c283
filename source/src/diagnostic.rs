//! A message about a program, with its place and cause.

use std::borrow::Cow;

use crate::Span;

/// What a diagnostic means for the job that raised it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The program is invalid.
    Error,
    /// The program may be valid, but there is no answer: a target cannot express it, or it is past a limit.
    Refusal,
    /// The job succeeded, and the user should know something about the result.
    Note,
    /// The job succeeded, but the program is doubtful or its translation may stop early.
    Warning,
}

/// A second place that a diagnostic speaks of.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    /// The place.
    pub span: Span,
    /// What is true there. If it is empty, the diagnostic holds there too, and only the line is listed.
    pub message: String,
}

/// One fault, refusal or note. [`SourceMap::render`](crate::SourceMap::render) turns it into text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// What it means for the job.
    pub severity: Severity,
    /// A stable name for its kind, such as `stack-underflow`.
    pub code: &'static str,
    /// The cause, in one line.
    pub message: String,
    /// The place.
    pub span: Span,
    /// Other places that take part.
    pub labels: Vec<Label>,
    /// Advice that follows the source excerpt.
    pub notes: Vec<String>,
}

/// Everything that one step found wrong, in the order of the source.
pub type Diagnostics = Vec<Diagnostic>;

impl Diagnostic {
    fn new(severity: Severity, code: &'static str, message: String, span: Span) -> Self {
        Diagnostic { severity, code, message, span, labels: Vec::new(), notes: Vec::new() }
    }

    /// The program is invalid.
    pub fn error(code: &'static str, message: impl Into<String>, span: Span) -> Self {
        Self::new(Severity::Error, code, message.into(), span)
    }

    /// There is no answer: the code is `unsupported`, `needs-host` or `limit`.
    pub fn refusal(code: &'static str, message: impl Into<String>, span: Span) -> Self {
        Self::new(Severity::Refusal, code, message.into(), span)
    }

    /// Something to know about a job that succeeded.
    pub fn note(code: &'static str, message: impl Into<String>, span: Span) -> Self {
        Self::new(Severity::Note, code, message.into(), span)
    }

    /// Something doubtful about a job that succeeded.
    pub fn warning(code: &'static str, message: impl Into<String>, span: Span) -> Self {
        Self::new(Severity::Warning, code, message.into(), span)
    }

    /// Points at one more place.
    pub fn with_label(mut self, span: Span, message: impl Into<String>) -> Self {
        self.labels.push(Label { span, message: message.into() });
        self
    }

    /// Adds advice.
    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// Suggests the candidate nearest to a misspelt `name`, if any is near.
    pub fn with_suggestion<'a>(self, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        match did_you_mean(name, candidates) {
            Some(nearest) => self.with_note(format!("did you mean `{nearest}`?")),
            None => self,
        }
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        vec![diagnostic]
    }
}

/// The candidate that `name` most likely misspells.
pub fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST_COMPARED: usize = 64;
    if name.len() > LONGEST_COMPARED {
        return None;
    }
    let name = name.to_lowercase();
    candidates
        .into_iter()
        .filter(|candidate| candidate.len() <= LONGEST_COMPARED)
        .map(|candidate| (strsim::osa_distance(&name, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= name.len().div_ceil(2))
        .min()
        .map(|(_, candidate)| candidate)
}

/// The start of some text from a program, short enough to quote in a message.
pub fn excerpt(text: &str) -> Cow<'_, str> {
    match text.char_indices().enumerate().find(|&(count, (_, c))| count == 60 || c == '\n') {
        Some((_, (end, _))) => format!("{}...", &text[..end]).into(),
        None => text.into(),
    }
}
