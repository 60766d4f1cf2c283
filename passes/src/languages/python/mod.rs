//! What the passes know of Python.

mod arguments;
mod attributes;
mod constant_output;
mod counters;
mod delegation;
mod descriptor;
mod literals;
mod operator_values;
mod resumption;

pub(super) use descriptor::DESCRIPTOR;

use crate::Pass;

#[rustfmt::skip]
const PASSES: &[Pass] = &[
    Pass::new("py-constant-output", "turns the printing of constants into text", constant_output::run).on_ssa(),
    Pass::new("py-attributes", "turns getattr and hasattr of a constant name into ops", attributes::run).on_ssa(),
    Pass::new("py-operator-values", "makes functions of the operators that are passed around, for a target that has only counters", operator_values::run).on_ssa(),
    Pass::new("py-arguments", "passes keyword and default arguments by position, for a target that has only counters", arguments::run).on_ssa(),
    Pass::new("py-literals", "builds the literals of globals with instructions", literals::run).on_ssa(),
    Pass::new("py-resumption", "lets a generator with a handler take an exception where it is suspended", resumption::run),
    Pass::new("py-delegation", "turns `py.yield_from` into a loop", delegation::run),
];
