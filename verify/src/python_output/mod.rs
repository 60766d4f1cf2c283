//! Prepares a module and a Python backend's output for it, so that the lockstep walk can compare them.
//!
//! The output starts with a prologue that makes functions and gives variables their first values. It calls helpers in
//! place of some ops, and holds `undefined` as a *stand-in*, an object that the program has no other use for. The
//! rewrites here undo all that. Each changes no behaviour, given conditions that it checks or names as assumed.
//! `lowered.rs` is for a module in core ops, and `native.rs` for one that still has Python's.

mod helpers;
mod literals;
mod lowered;
mod native;
mod operands;
mod stand_in;
mod unset;

use irtool_ir::{Language, Module};
use irtool_passes::Hint;

use crate::verdict::Open;

/// Rewrites the modules if the second may be such an output, and gives the names of what a proof about them assumes.
pub(crate) fn prepare(modules: &mut [Module; 2], hints: &[Hint]) -> Result<Vec<String>, Open> {
    match modules.each_ref().map(|module| module.language) {
        [Language::Core, Language::Python] => lowered::prepare(modules),
        [Language::Python, Language::Python] => Ok(native::prepare(modules, hints)),
        _ => Ok(Vec::new()),
    }
}
