//! What the reducer knows of each format's text. All of it is only a guide to which edits to try, since every
//! candidate is checked; a format that is not named here is shrunk by lines and brackets.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::brackets::code_bytes;
use crate::{Program, listing};

#[derive(Clone, Copy)]
pub(super) struct Dialect<'a> {
    pub(super) format: &'a str,
}

/// The words of a line, with the marks that make a name of a number.
pub(super) fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|it: char| !it.is_alphanumeric() && !"_-@".contains(it)).filter(|word| !word.is_empty())
}

/// How many more braces a line opens than it closes.
pub(super) fn brace_balance(line: &str) -> isize {
    code_bytes(line).map(|(_, byte)| isize::from(byte == b'{') - isize::from(byte == b'}')).sum()
}

impl Dialect<'_> {
    /// The program with one instruction or label on each line.
    pub(super) fn spread(self, program: &Program) -> Option<String> {
        if self.format == "js" {
            return Some(spread_statements(&program.text()));
        }
        let (text, mut out) = (listing::rewrite(program, self.format)?, String::new());
        for line in text.text().lines() {
            let label_end = match self.format {
                "s" => line.find(']'),
                "see" => line.find(':').filter(|&end| line[..end].trim().chars().all(char::is_alphanumeric)),
                _ => None,
            };
            let (label, rest) = line.split_at(label_end.map_or(0, |end| end + 1));
            out.extend([label, rest].iter().filter(|part| !part.trim().is_empty()).flat_map(|part| [*part, "\n"]));
        }
        Some(out)
    }

    /// The file for some lines. S's own implementation takes no label on a line of its own.
    pub(super) fn join(self, lines: &[String]) -> Program {
        let end = |line: &str| if self.format == "s" && line.ends_with(']') { "" } else { "\n" };
        Program::new(self.format, lines.iter().flat_map(|line| [line, end(line)]).collect::<String>())
    }

    /// The label, constant, block or function that a line defines.
    fn declared(self, line: &str) -> Option<&str> {
        let (line, mut words) = (line.trim(), words(line));
        let first = words.next()?;
        match (self.format, first) {
            ("sij", "label") | ("pyasm", "LABEL") | ("ir", "function") => words.next(),
            ("see", "function") => words.next(),
            ("shasm" | "see", _) => line.trim_start_matches('.').strip_prefix(first)?.starts_with(':').then_some(first),
            ("ir", _) => line.ends_with(':').then_some(first),
            ("s", _) => line.ends_with(']').then_some(first),
            _ => None,
        }
    }

    /// Whether a line gives the program its frame, so that it must outlive the instructions around it.
    fn is_frame(self, line: &str) -> bool {
        let keywords = match self.format {
            "sij" => "runtime firstlineno",
            "ir" => "irtool-ir language strings words entry variable local jump branch switch try return",
            _ => "",
        };
        line.trim_start().starts_with('.') && self.format != "js"
            || self.declared(line).is_some()
            || words(line).next().is_some_and(|first| keywords.split(' ').any(|keyword| keyword == first))
    }

    /// The lines that go with the declaration at `start`.
    fn extent(self, lines: &[String], start: usize) -> Range<usize> {
        let ends: &dyn Fn(&str) -> bool = match (self.format, words(&lines[start]).next()) {
            ("see", Some("function")) => &|line| line.starts_with(".function"),
            ("ir", Some("function")) => &|line| line.starts_with("function"),
            // What follows a jump or a return is reached only through its label.
            ("shasm", _) if start > 0 && ["BR ", "RET "].iter().any(|it| lines[start - 1].trim().starts_with(it)) => {
                &|line| line.ends_with(':') || line.starts_with('.')
            }
            ("ir", _) => &|line| line.ends_with(':') || line == "}",
            _ => &|_| true,
        };
        start..(start + 1..lines.len()).find(|&index| ends(lines[index].trim())).unwrap_or(lines.len())
    }

    /// Drops what is declared and never named.
    pub(super) fn tidy(self, lines: &[String]) -> Vec<String> {
        let mut uses = FxHashMap::<&str, usize>::default();
        for line in lines {
            let own = self.declared(line);
            words(line).filter(|&word| Some(word) != own).for_each(|word| *uses.entry(word).or_default() += 1);
        }
        let (mut kept, mut index) = (Vec::with_capacity(lines.len()), 0);
        while let Some(line) = lines.get(index) {
            match self.declared(line).filter(|name| !uses.contains_key(name) && *name != "block0") {
                Some(_) => index = self.extent(lines, index).end,
                None => {
                    kept.push(line.clone());
                    index += 1;
                }
            }
        }
        if self.format == "ir" && kept.len() < lines.len() {
            self.renumber_functions(&mut kept);
        }
        kept
    }

    /// The IR's functions are numbered in order.
    fn renumber_functions(self, lines: &mut [String]) {
        let functions = lines.iter().filter_map(|line| self.declared(line).filter(|name| name.starts_with('@')));
        let functions: Vec<_> = functions.map(str::to_owned).collect();
        for (number, old) in functions.iter().enumerate() {
            lines.iter_mut().for_each(|line| *line = replace_word(line, old, &format!("@{number}")));
        }
    }

    /// The runs of lines, within `level` braces, that are likely to leave the stack as they found it.
    pub(super) fn statements(self, lines: &[String], level: isize) -> Vec<Range<usize>> {
        let (mut found, mut start, mut braces, mut depth) = (Vec::new(), None, 0, 0);
        let mut depth_at_label = FxHashMap::default();
        for (index, line) in lines.iter().enumerate() {
            let before = braces;
            braces += brace_balance(line);
            if before.min(braces) < level || (self.format == "ir" && level == 0) {
                (start, depth) = (None, 0);
            } else if before == level && self.is_frame(line) {
                depth = self.declared(line).and_then(|name| depth_at_label.get(name)).copied().unwrap_or(depth);
            } else {
                let first = *start.get_or_insert(index);
                if before == level {
                    depth = (depth + self.stack_effect(line)).max(0);
                    depth_at_label.extend(words(line).last().map(|operand| (operand, depth)));
                }
                // Arguments belong with the call that follows them.
                let sets_argument = self.format == "shasm" && ["[1]", "[2]", "[3]"].iter().any(|it| line.ends_with(it));
                if braces == level && depth == 0 && !sets_argument {
                    found.push(first..index + 1);
                    start = None;
                }
            }
        }
        found
    }
}

/// A line with each whole use of a word replaced.
pub(super) fn replace_word(line: &str, old: &str, new: &str) -> String {
    let (mut out, mut copied) = (String::new(), 0);
    let continues = |it: char| it.is_alphanumeric() || it == '_';
    for (start, _) in line.match_indices(old) {
        let end = start + old.len();
        if !line[..start].ends_with(continues) && !line[end..].starts_with(continues) {
            out.extend([&line[copied..start], new]);
            copied = end;
        }
    }
    out + &line[copied..]
}

/// Breaks lines after `;` and around braces, outside round brackets.
fn spread_statements(text: &str) -> String {
    let (mut out, mut copied, mut brackets) = (String::new(), 0, 0);
    for (index, byte) in code_bytes(text) {
        brackets += i32::from(byte == b'(') - i32::from(byte == b')');
        if brackets == 0 && b";{}".contains(&byte) {
            let end = index + usize::from(byte != b'}');
            out.extend([&text[copied..end], "\n"]);
            copied = end;
        }
    }
    (out + &text[copied..])
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .flat_map(|line| [line, "\n"])
        .collect()
}
