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
            self.drop_windows()?;
            self.unwrap_blocks()?;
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

    fn splice(&mut self, range: Range<usize>, new: Option<&str>) -> Option<bool> {
        let (Some(before), Some(after)) = (self.lines.get(..range.start), self.lines.get(range.end..)) else {
            return Some(false);
        };
        self.attempt(before.iter().cloned().chain(new.map(str::to_owned)).chain(after.iter().cloned()).collect())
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

    /// Drops each short run of lines, or puts one push or pop in its place.
    fn drop_windows(&mut self) -> Option<()> {
        let fillers = self.dialect.fillers();
        let longest = if fillers.is_empty() { LONGEST_WINDOW / 2 } else { LONGEST_WINDOW };
        self.each_line(|this, start| {
            for length in 1..=longest {
                let indent = this.lines.get(start).map_or(0, |line| line.len() - line.trim_start().len());
                let fillers = fillers.iter().map(|filler| Some(format!("{:indent$}{filler}", "")));
                for new in std::iter::once(None).chain(fillers) {
                    if this.splice(start..start + length, new.as_deref())? {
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
            if self.drop_two(first, second)? {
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
                    if this.splice(index..index + 1, Some(shorter))? {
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
