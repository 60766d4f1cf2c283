//! Edits within a line that has nested expressions.

use std::ops::Range;

/// The bytes of a text that stand outside its strings, with their offsets. A string ends with its line at the latest.
pub(super) fn code_bytes(text: &str) -> impl Iterator<Item = (usize, u8)> {
    let (mut quote, mut is_escaped) = (None, false);
    text.bytes().enumerate().filter(move |&(_, byte)| {
        let was_outside = quote.is_none();
        match quote {
            None if byte == b'"' || byte == b'\'' => quote = Some(byte),
            Some(closer) if !is_escaped && (byte == closer || byte == b'\n') => quote = None,
            _ => {}
        }
        is_escaped = byte == b'\\' && !is_escaped;
        was_outside && quote.is_none()
    })
}

/// A pair of brackets.
struct Group {
    /// Where the term starts that the brackets end: a callee, a container or `OP`.
    start: usize,
    open: usize,
    /// The commas and blanks that stand directly within.
    separators: Vec<(usize, u8)>,
}

fn pieces(inside: Range<usize>, cuts: impl Iterator<Item = usize>) -> Vec<Range<usize>> {
    let mut start = inside.start;
    cuts.chain([inside.end]).map(|cut| std::mem::replace(&mut start, cut + 1)..cut).collect()
}

/// Shorter lines: a term replaced by a part of it or by a number, and a list with an item less. Outer terms come first.
pub(super) fn simplifications(line: &str) -> Vec<String> {
    let (mut open, mut term_start, mut edits) = (Vec::<Group>::new(), 0, Vec::new());
    for (index, byte) in code_bytes(line) {
        match byte {
            b' ' if line[..index].ends_with("OP") && term_start > 0 && !line[..term_start].trim().is_empty() => {}
            b' ' | b',' => {
                open.last_mut().into_iter().for_each(|group| group.separators.push((index, byte)));
                term_start = index + 1;
            }
            b'(' | b'[' => {
                open.push(Group { start: term_start, open: index, separators: Vec::new() });
                term_start = index + 1;
            }
            b')' | b']' => {
                let Some(group) = open.pop() else { continue };
                term_start = group.start;
                let (term, inside) = (group.start..index + 1, group.open + 1..index);
                let commas = group.separators.iter().filter(|cut| cut.1 == b',').map(|cut| cut.0);
                let items = pieces(inside.clone(), commas);
                for item in &items {
                    let with_comma = if item.start > inside.start {
                        item.start - 1..item.end
                    } else {
                        item.start..(item.end + 1).min(index)
                    };
                    edits.push((with_comma, ""));
                }
                let operands = pieces(inside, group.separators.iter().map(|cut| cut.0));
                let parts = operands.into_iter().chain(items).chain(std::iter::once(group.start..group.open));
                edits.extend(parts.map(|part| line[part].trim()).chain(["0", "1"]).map(|part| (term.clone(), part)));
            }
            _ => {}
        }
    }
    let edited = edits.into_iter().rev().map(|(range, text)| [&line[..range.start], text, &line[range.end..]].concat());
    edited.filter(|edited| edited.len() < line.len()).collect()
}
