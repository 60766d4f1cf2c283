//! Shsc to IR.
//!
//! Each routine becomes a function. Every return clears the globals, so no value in one outlives a call, and they can
//! be locals like the rest: a callee gets those that it may read as its parameters.

mod globals;
mod routine;
mod routines;

use irtool_formats::shsc::Program;
use irtool_ir::{Language, Module};
use irtool_source::Diagnostics;

/// The module of a program. Code that nothing reaches is left out.
pub fn lift(program: &Program) -> Result<Module, Diagnostics> {
    program.check()?;
    let routines = routines::Routines::find(program);
    let mut module = Module::new(Language::Shsc);
    routine::lift_all(program, &routines, &mut module);
    Ok(module)
}
