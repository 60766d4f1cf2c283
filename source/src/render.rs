//! Draws a diagnostic with the source lines that it points at.

use std::collections::HashSet;
use std::fmt::Write;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::{Diagnostic, Label, Severity, SourceMap, Span};

/// Bytes of a line shown on each side of a span's start; the rest of a huge line is cut.
const CONTEXT: usize = 120;
const LONGEST_MESSAGE: usize = 1000;
const EXPANSIONS_SHOWN: usize = 12;

impl SourceMap {
    /// The text of a diagnostic, ending in a newline, with ANSI colours if `colour` is set.
    pub fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        let mut places = vec![(diagnostic.span, String::new())];
        let (alike, labels): (Vec<_>, Vec<_>) = diagnostic.labels.iter().partition(|label| label.message.is_empty());
        places.extend(labels.iter().map(|label| (label.span, label.message.clone())));
        let chain = self.expansion_chain(diagnostic.span).take(EXPANSIONS_SHOWN);
        places.extend(chain.map(|(name, call)| (call, format!("in this expansion of `{name}`"))));

        let level = match diagnostic.severity {
            Severity::Note => Level::NOTE,
            Severity::Warning => Level::WARNING,
            Severity::Error | Severity::Refusal => Level::ERROR,
        };
        let message = &diagnostic.message[..diagnostic.message.floor_char_boundary(LONGEST_MESSAGE)];
        let mut group = Group::with_title(level.primary_title(message).id(diagnostic.code));
        let mut offsets = String::new();
        for (index, (span, label)) in places.iter().enumerate() {
            let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
            if let Some(snippet) = self.snippet(*span, kind, label) {
                group = group.element(snippet);
            } else if let Some(place) = self.place(*span) {
                let _ = writeln!(offsets, "{}", format!(" --> {place} {label}").trim_end());
            }
        }
        let further = self.further_lines(diagnostic.span, &alike);
        let notes = further.iter().chain(&diagnostic.notes).map(|note| Level::NOTE.message(note));
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        format!("{}\n{offsets}", renderer.render(&[group.elements(notes)]))
    }

    /// Lists the lines of some places, each once, apart from that of the first place.
    fn further_lines(&self, first: Span, others: &[&Label]) -> Option<String> {
        let line = |span: Span| {
            let place = self.place(span)?;
            Some(place.line_and_column().map_or(place.to_string(), |(line, _)| format!("{}:{line}", place.file.name())))
        };
        let mut seen: HashSet<String> = line(first).into_iter().collect();
        let lines = others.iter().filter_map(|label| line(label.span));
        let lines: Vec<String> = lines.filter(|line| seen.insert(line.clone())).collect();
        (!lines.is_empty()).then(|| format!("also at {}", lines.join(", ")))
    }

    fn snippet<'a>(
        &'a self,
        span: Span,
        kind: AnnotationKind,
        label: &'a str,
    ) -> Option<Snippet<'a, annotate_snippets::Annotation<'a>>> {
        let place = self.place(span)?;
        let (line, column) = place.line_and_column()?;
        let text = place.file.text();
        let start = text.floor_char_boundary(place.offset);
        let line_start = place.file.line_at(start).1;
        let line_end = text[start..].find('\n').map_or(text.len(), |length| start + length);
        let shown_end = line_end.min(text.floor_char_boundary(start + CONTEXT));
        let end = shown_end.min(text.ceil_char_boundary(start + place.length));
        // Blanks stand for the hidden start of a huge line, so that the column stays true; the renderer folds them.
        let shown_start = text.ceil_char_boundary(start.saturating_sub(CONTEXT).max(line_start));
        let hidden = column as usize - 1 - text[shown_start..start].chars().count();
        let shown = format!("{}{}\n", " ".repeat(hidden), &text[shown_start..shown_end]);
        let annotation = kind.span(hidden + start - shown_start..hidden + end - shown_start);
        let annotation = if label.is_empty() { annotation } else { annotation.label(label) };
        Some(Snippet::source(shown).line_start(line as usize).path(place.file.name()).annotation(annotation))
    }
}

#[cfg(test)]
mod tests {
    use crate::{Diagnostic, SourceMap};

    #[test]
    fn a_diagnostic_shows_its_place_line_and_expansions() {
        let mut sources = SourceMap::default();
        let file = sources.add_text("a.txt", "macro body\nécall\n").unwrap();
        let span = sources.expanded(file.span(6, 10), file.span(13, 17), &"m".into());
        let text = sources.render(&Diagnostic::error("kind", "cause", span), false);
        for part in ["error[kind]: cause", "a.txt:1:7", "macro body", "a.txt:2:2", "expansion of `m`"] {
            assert!(text.contains(part), "{part} is missing from\n{text}");
        }
    }

    #[test]
    fn a_huge_line_gives_a_short_diagnostic() {
        let mut sources = SourceMap::default();
        let file = sources.add_text("a.txt", "x".repeat(400_000)).unwrap();
        let text = sources.render(&Diagnostic::error("kind", "cause", file.span(200_000, 400_000)), false);
        assert!(text.contains("a.txt:1:200001") && text.len() < 1000, "{text}");
    }

    #[test]
    fn a_binary_place_is_a_byte_offset() {
        let mut sources = SourceMap::default();
        let file = sources.add_binary("a.bin", [0; 9]).unwrap();
        let text = sources.render(&Diagnostic::error("kind", "cause", file.span(7, 8)), false);
        assert!(text.contains("a.bin: byte offset 7"), "{text}");
    }
}
