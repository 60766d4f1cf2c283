//! The built-in passes.

use crate::analysis::{BlockStacks, StackDepths};
use crate::{Options, Pass, PassResult, Unit, convert, javascript, legalise, optimise};

#[rustfmt::skip]
pub(crate) const BUILT_IN: &[Pass] = &[
    Pass::new("stack-depth", "checks the depth of the operand stack on every path", check_stack_depth),
    Pass::new("block-stack", "checks the open blocks on every path", check_block_stack),
    Pass::new("operand-types", "finds JavaScript operands that are certainly of the wrong type", javascript::check_operand_types),
    Pass::new("drop-surplus", "pops what a jump out of a JavaScript statement leaves on the stack", javascript::surplus::run),
    Pass::new("lower-js", "turns JavaScript's blocks, references and scopes into locals, variables and edges", javascript::lower::run),
    Pass::new("read-numbers", "reads a line as a number if JavaScript only uses it as one", javascript::lower::read_numbers).on_ssa(),
    Pass::new("to-ssa", "turns the stack and the locals into values", convert::to_ssa::run),
    Pass::new("to-stack", "turns values into a stack and locals", convert::to_stack::run),
    Pass::new("dce", "drops unused instructions, parameters, functions and variables", optimise::dce::run).on_ssa(),
    Pass::new("link-runtime", "replaces the ops that the target lacks by library calls", legalise::link::run).on_ssa(),
];

fn check_stack_depth(unit: &mut Unit, _: &Options) -> PassResult {
    check_stack_form(unit, |func| StackDepths::new(func).err())
}

fn check_block_stack(unit: &mut Unit, _: &Options) -> PassResult {
    check_stack_form(unit, |func| BlockStacks::new(func).err())
}

fn check_stack_form(unit: &Unit, check: fn(&irtool_ir::Function) -> Option<irtool_source::Diagnostics>) -> PassResult {
    let faults = unit.map_functions(|_, func, _| match func.form {
        irtool_ir::Form::Stack => check(func).unwrap_or_default(),
        irtool_ir::Form::Ssa => Vec::new(),
    });
    let faults = faults.concat();
    if faults.is_empty() { Ok(false) } else { Err(faults) }
}
