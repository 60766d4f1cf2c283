//! Finds the expressions in the code of a stack machine, by the pictures in its table of instructions.

use std::ops::Range;

use irtool_formats::{see, sij};

use super::dialect::{Dialect, brace_balance};

/// An operand that is longer than this is likely to be a miscount.
const LONGEST_OPERAND: usize = 2_000;

/// The mnemonic of a line, and its operand if that is a count.
fn split(line: &str) -> (&str, Option<u16>) {
    let mut parts = line.split([' ', ',']).filter(|part| !part.is_empty());
    (parts.next().unwrap_or_default(), parts.next().and_then(|count| count.parse().ok()))
}

impl Dialect<'_> {
    fn picture(self, line: &str) -> Option<(&'static str, &'static str)> {
        let mnemonic = split(line).0;
        let picture = match self.format {
            "sij" if mnemonic == "rot" && split(line).1 == Some(2) => "a b → b a",
            "sij" => sij::INSTRUCTIONS.iter().find(|row| row.mnemonic == mnemonic)?.stack,
            "see" => see::INSTRUCTIONS.iter().find(|row| row.mnemonic == mnemonic)?.stack,
            _ => return None,
        };
        picture.split_once('→')
    }

    /// How many values a line pops, and how many it pushes.
    fn pops_and_pushes(self, line: &str) -> (isize, isize) {
        let count = split(line).1.unwrap_or(0) as isize;
        let items = |side: &str| side.split_whitespace().map(|item| if item.ends_with('…') { count } else { 1 }).sum();
        self.picture(line).map_or((0, 0), |(before, after)| (items(before), items(after)))
    }

    /// How many more values a line pushes than it pops; 0 in a format with no table.
    pub(super) fn stack_effect(self, line: &str) -> isize {
        let (pops, pushes) = self.pops_and_pushes(line);
        pushes - pops
    }

    /// Short ways to push one value, or to drop one.
    pub(super) fn fillers(self) -> &'static [&'static str] {
        match self.format {
            "sij" => &["const #1#", "const #0#", "pop"],
            "see" => &["LITERAL,1", "LITERAL,0", "POP"],
            "ir" => &["const 1", "pop 1", "return null"],
            _ => &[],
        }
    }

    /// The lines before `end` that compute the value which is then on top.
    fn operand(self, lines: &[String], end: usize) -> Option<Range<usize>> {
        let (mut wanted, mut braces) = (1, 0);
        for start in (end.saturating_sub(LONGEST_OPERAND)..end).rev() {
            braces += brace_balance(&lines[start]);
            if braces == 0 {
                wanted -= self.stack_effect(&lines[start]);
                if wanted <= 0 && self.pops_and_pushes(&lines[start]).0 == 0 {
                    return Some(start..end);
                }
            }
        }
        None
    }

    /// Ways to shorten the expression that ends at a line: as nothing, a constant or one of its operands, and a call or
    /// a list with an item less. Each is a range of lines and what takes their place.
    pub(super) fn shorter_expressions(self, lines: &[String], last: usize) -> Vec<(Range<usize>, Vec<String>)> {
        let line = &lines[last];
        let (pops, pushes) = self.pops_and_pushes(line);
        let (mut operands, mut start) = (Vec::new(), last);
        for _ in 0..pops {
            let Some(operand) = self.operand(lines, start) else { return Vec::new() };
            start = operand.start;
            operands.push(operand);
        }
        let indent = &line[..line.len() - line.trim_start().len()];
        let mut edits = Vec::new();
        match (pops, pushes) {
            (1.., 0) => edits.push(Vec::new()),
            (1.., 1) => edits.extend(self.fillers()[..2].iter().map(|filler| vec![format!("{indent}{filler}")])),
            _ => {}
        }
        edits.extend(operands.iter().map(|operand| lines[operand.clone()].to_vec()));
        if let Some(count) = split(line).1.filter(|_| self.picture(line).is_some_and(|it| it.0.contains('…'))) {
            for operand in operands.iter().take(count.into()) {
                let shorter = line.replace(&count.to_string(), &(count - 1).to_string());
                edits.push([&lines[start..operand.start], &lines[operand.end..last], &[shorter]].concat());
            }
        }
        edits.into_iter().map(|new| (start..last + 1, new)).collect()
    }
}
