//! Shrinks a program as lines of text. The tool's own checker keeps invalid candidates from the test.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::dialect::{Dialect, brace_balance};
use super::{Test, brackets, drop_runs, rewrites};
use crate::oracle::guarded;
use crate::{Program, Recipe, Toolchain};

/// The longest run of lines that is tried at every place.
const LONGEST_WINDOW: usize = 8;
/// Pairs of lines are tried only in a program of at most this many.
const MOST_LINES_FOR_PAIRS: usize = 40;

/// Instructions, then reads of Shsc variables, then bytes. Each accepted edit lowers it, so the search ends.
type Size = (usize, usize, usize);

struct Shrinker<'a> {
    tools: &'a dyn Toolchain,
    dialect: Dialect<'a>,
    test: Test<'a, Program>,
    best: Program,
    lines: Vec<String>,
    size: Size,
    /// An invalid program can be shrunk too, as long as the test tells which fault matters.
    must_be_valid: bool,
    /// Whether the test holds without unused labels and constants.
    tidies: bool,
    tried: FxHashSet<u64>,
}

/// The smallest program found that passes the test. With `optimises`, the tool's optimiser proposes candidates too.
pub(crate) fn text(tools: &dyn Toolchain, program: &Program, optimises: bool, test: Test<'_, Program>) -> Program {
    let mut shrinker = Shrinker {
        tools,
        dialect: Dialect { format: &program.format },
        test,
        best: program.clone(),
        lines: split(&program.text()),
        size: (0, 0, program.bytes.len()),
        must_be_valid: true,
        tidies: false,
        tried: FxHashSet::default(),
    };
    match shrinker.measure(program) {
        Some(size) => shrinker.size = size,
        None => shrinker.must_be_valid = false,
    }
    shrinker.run(optimises);
    shrinker.best
}

fn split(text: &str) -> Vec<String> {
    text.lines().map(str::to_owned).collect()
}

impl Shrinker<'_> {
    fn run(&mut self, optimises: bool) -> Option<()> {
        self.spread()?;
        let tidied = self.dialect.tidy(&self.lines);
        self.tidies = tidied == self.lines || self.attempt(tidied)?;
        loop {
            let before = self.size;
            self.drop_statements()?;
            self.shorten_expressions()?;
            self.unwrap_blocks()?;
            // The finer edits cost more tests for each line, so they wait until the coarse ones gain little.
            if self.size.0 * 4 < before.0 * 3 {
                continue;
            }
            self.drop_windows()?;
            self.rewrite_lines()?;
            if self.size == before {
                self.drop_pairs()?;
            }
            if self.size == before && optimises {
                self.optimise()?;
            }
            if self.size == before {
                return Some(());
            }
        }
    }

    /// Goes on from the form with one instruction on each line, if the test holds of that, even though it may be longer.
    fn spread(&mut self) -> Option<()> {
        let Some(lines) = self.dialect.spread(&self.best).map(|text| split(&text)) else { return Some(()) };
        let program = self.dialect.join(&lines);
        if let Some(size) = self.measure(&program).filter(|size| size.0 <= self.size.0)
            && (program == self.best || (self.test)(&program)?)
        {
            (self.best, self.lines, self.size) = (program, lines, size);
        }
        Some(())
    }

    fn measure(&self, program: &Program) -> Option<Size> {
        if !self.must_be_valid {
            return Some((0, 0, program.bytes.len()));
        }
        let instructions = guarded(|| self.tools.check(program)).ok()?.ok()?;
        let reads =
            if program.format == "shasm" { program.bytes.iter().filter(|&&byte| byte == b'[').count() } else { 0 };
        Some((instructions, reads, program.bytes.len()))
    }

    fn attempt(&mut self, lines: Vec<String>) -> Option<bool> {
        let tidied = self.tidies.then(|| self.dialect.tidy(&lines));
        for lines in tidied.into_iter().chain([lines]) {
            let program = self.dialect.join(&lines);
            let Some(size) = self.measure(&program) else { continue };
            let holds =
                size < self.size && self.tried.insert(FxBuildHasher.hash_one(&program.bytes)) && (self.test)(&program)?;
            if holds {
                (self.best, self.lines, self.size) = (program, lines, size);
            }
            return Some(holds);
        }
        Some(false)
    }

    fn splice(&mut self, range: Range<usize>, new: &[String]) -> Option<bool> {
        self.attempt([&self.lines[..range.start], new, &self.lines[range.end..]].concat())
    }

    fn drop_statements(&mut self) -> Option<()> {
        for level in 0.. {
            let (lines, statements) = (self.lines.clone(), self.dialect.statements(&self.lines, level));
            if statements.is_empty() && level > 0 {
                break;
            }
            drop_runs(statements.len(), &mut |kept| {
                let mut keeps_line = vec![true; lines.len()];
                statements.iter().zip(kept).for_each(|(range, &is_kept)| keeps_line[range.clone()].fill(is_kept));
                self.attempt(lines.iter().zip(keeps_line).filter(|it| it.1).map(|it| it.0.clone()).collect())
            })?;
        }
        Some(())
    }

    /// Visits each line from the last, allowing for those that `visit` drops.
    fn each_line(&mut self, mut visit: impl FnMut(&mut Self, usize) -> Option<()>) -> Option<()> {
        let mut index = self.lines.len();
        while let Some(next) = index.min(self.lines.len()).checked_sub(1) {
            index = next;
            visit(self, index)?;
        }
        Some(())
    }

    fn shorten_expressions(&mut self) -> Option<()> {
        let mut end = self.lines.len();
        while let Some(last) = end.min(self.lines.len()).checked_sub(1) {
            end = last;
            for (range, new) in self.dialect.shorter_expressions(&self.lines, last) {
                let new_end = range.start + new.len();
                if self.splice(range, &new)? {
                    end = new_end;
                    break;
                }
            }
        }
        Some(())
    }

    /// Drops each short run of lines, or puts one push or pop in its place.
    fn drop_windows(&mut self) -> Option<()> {
        let dialect = self.dialect;
        let longest = if dialect.fillers().is_empty() { LONGEST_WINDOW / 2 } else { LONGEST_WINDOW };
        let effect = |lines: &[String]| lines.iter().map(|line| dialect.stack_effect(line)).sum::<isize>();
        self.each_line(|this, start| {
            let indent = this.lines[start].len() - this.lines[start].trim_start().len();
            for end in start + 1..=this.lines.len().min(start + longest) {
                let fillers = dialect.fillers().iter().map(|filler| vec![format!("{:indent$}{filler}", "")]);
                for new in std::iter::once(Vec::new()).chain(fillers) {
                    // A program may leave values behind, so many unbalanced edits are valid; but few are any good.
                    let is_likely =
                        effect(&new) == effect(&this.lines[start..end]) || (end == start + 1 && new.is_empty());
                    if is_likely && this.splice(start..end, &new)? {
                        return Some(());
                    }
                }
            }
            Some(())
        })
    }

    /// Keeps the body of a block and drops its first and last line.
    fn unwrap_blocks(&mut self) -> Option<()> {
        self.each_line(|this, start| {
            let mut braces = 0;
            let end = this.lines[start..].iter().position(|line| {
                braces += brace_balance(line);
                braces <= 0
            });
            end.filter(|&length| length > 0).map_or(Some(()), |length| this.drop_two(start, start + length).map(drop))
        })
    }

    fn drop_two(&mut self, first: usize, second: usize) -> Option<bool> {
        let others = self.lines.iter().enumerate().filter(|&(index, _)| index != first && index != second);
        self.attempt(others.map(|(_, line)| line.clone()).collect())
    }

    /// Finds what only goes together, such as a store and its load, or the start and the end of a block.
    fn drop_pairs(&mut self) -> Option<()> {
        let count = if self.lines.len() <= MOST_LINES_FOR_PAIRS && !self.dialect.fillers().is_empty() {
            self.lines.len()
        } else {
            0
        };
        for (first, second) in (0..count).flat_map(|second| (0..second).map(move |first| (first, second))) {
            let effect = |index: usize| self.dialect.stack_effect(&self.lines[index]);
            let ends_block = self.lines[second].trim_start().starts_with("END");
            if (effect(first) + effect(second) == 0 || ends_block) && self.drop_two(first, second)? {
                break;
            }
        }
        Some(())
    }

    fn rewrite_lines(&mut self) -> Option<()> {
        self.each_line(|this, index| {
            'again: while let Some(line) = this.lines.get(index).cloned() {
                for lines in rewrites::at(this.dialect, &this.lines, index) {
                    if this.attempt(lines)? {
                        continue 'again;
                    }
                }
                for shorter in &brackets::simplifications(&line) {
                    if this.splice(index..index + 1, std::slice::from_ref(shorter))? {
                        continue 'again;
                    }
                }
                break;
            }
            Some(())
        })
    }

    /// Folding and inlining reach programs that no single edit does.
    fn optimise(&mut self) -> Option<()> {
        for level in ['s', '2'] {
            let optimised = guarded(|| self.tools.translate(&self.best, &Recipe::new(self.dialect.format, level)));
            if let Some(text) = optimised.ok().and_then(Result::ok).and_then(|it| self.dialect.spread(&it)) {
                self.attempt(split(&text))?;
            }
        }
        Some(())
    }
}
