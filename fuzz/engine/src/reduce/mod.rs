//! Shrinks a program while a test holds of it.
//!
//! A generated program is first shrunk as its derivation, which takes few tests. Any program is shrunk as text.

mod brackets;
mod dialect;
mod lines;
mod rewrites;
mod snapshot;
mod stack;
mod tree;

pub(crate) use lines::text;
pub(crate) use tree::derivation;

use crate::listing::{convert, text_format};
use crate::{Program, Toolchain};

/// Says whether a candidate is still of interest, or gives `None` to end the search with the best so far.
type Test<'a, T> = &'a mut dyn FnMut(&T) -> Option<bool>;

/// The smallest program found for which `test` gives `Some(true)`, as it must for `program`. If that is valid, so is
/// every candidate. The search ends early when `test` gives `None`.
pub fn reduce(tools: &dyn Toolchain, program: &Program, test: &mut dyn FnMut(&Program) -> Option<bool>) -> Program {
    let format = program.format.as_str();
    if text_format(format) == format {
        return text(tools, program, true, test);
    }
    let assemble = |listing: &Program| convert(listing, format);
    let mut test_listing = |listing: &Program| assemble(listing).map_or(Some(false), |binary| test(&binary));
    match convert(program, text_format(format)).filter(|listing| test_listing(listing) == Some(true)) {
        Some(listing) => {
            let smaller = assemble(&text(tools, &listing, true, &mut test_listing));
            smaller.filter(|smaller| smaller.bytes.len() <= program.bytes.len()).unwrap_or_else(|| program.clone())
        }
        None => snapshot::reduce(program, test).unwrap_or_else(|| program.clone()),
    }
}

/// Drops ever smaller runs of `count` items, keeping each drop that `accepts` the resulting mask of what is left.
fn drop_runs(count: usize, accepts: &mut dyn FnMut(&[bool]) -> Option<bool>) -> Option<()> {
    let (mut kept, mut length) = (vec![true; count], count);
    while length > 0 {
        let left: Vec<_> = (0..count).filter(|&index| kept[index]).collect();
        // What comes after a fault matters least, so runs are tried from the end.
        for run in left.rchunks(length) {
            run.iter().for_each(|&index| kept[index] = false);
            let is_dropped = accepts(&kept)?;
            run.iter().for_each(|&index| kept[index] = !is_dropped);
        }
        let left = kept.iter().filter(|&&is_kept| is_kept).count();
        length = if length == 1 { 0 } else { length.min(left).div_ceil(2) };
    }
    Some(())
}
