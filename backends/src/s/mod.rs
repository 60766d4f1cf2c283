//! The S backend: everything on counters.
//!
//! An integer that may be negative is two counters, at most one of them nonzero. Each function has counters of its
//! own, and a recursive call saves the live ones on a stack. S has no errors, so where the source would end in one, or
//! would not print exactly one natural number, the translation never halts.

mod arithmetic;
mod assembler;
mod counts;
mod function;
mod memory;

use irtool_formats::s::Program;
use irtool_ir::Module;
use irtool_passes::Target;
use irtool_source::{Diagnostic, Diagnostics, Span};

/// What S has.
pub const TARGET: Target =
    Target { counters: true, exceptions: false, closures: false, indirect_calls: false, ..Target::EVERYTHING };

/// The program for a module that [`Level::counter_lowering`](irtool_passes::Level::counter_lowering) has lowered.
/// With `pure`, it uses only the book's four statements.
pub fn emit(module: &Module, pure: bool, notes: &mut Diagnostics) -> Result<Program, Diagnostics> {
    let mut writer = function::Writer::new(module, pure);
    let assumptions = writer.program()?;
    notes.extend(assumptions.into_iter().map(|text| Diagnostic::note("assumption", text, Span::NONE)));
    Ok(writer.out.finish()?)
}
