//! What the passes know of JavaScript. Most of it is about stack form, with its blocks, references and scope chains.

mod bindings;
pub(super) mod block_stack;
mod completions;
mod control;
mod descriptor;
mod emitter;
mod library;
mod lower;
pub(super) mod operands;
mod references;
mod shorten;
mod surplus;
mod survey;

pub(super) use descriptor::DESCRIPTOR;
use irtool_ir::{Function, Language};
use irtool_source::Diagnostics;

use crate::analysis::{BlockStacks, Operands, StackDepths};
use crate::{Analyses, Options, Pass, PassResult, Unit};

#[rustfmt::skip]
const PASSES: &[Pass] = &[
    Pass::new("block-stack", "checks the open blocks on every path", check_block_stack),
    Pass::new("operand-types", "finds JavaScript operands that are certainly of the wrong type", check_operand_types),
    Pass::new("drop-surplus", "pops what a jump out of a JavaScript statement leaves on the stack", surplus::run),
    Pass::new("lower-js", "turns JavaScript's blocks, references and scopes into locals, variables and edges", lower::run),
    Pass::new("read-numbers", "reads a line as a number if JavaScript only uses it as one", lower::read_numbers).on_ssa(),
    Pass::new("dead-completions", "drops JavaScript completion values that nothing reads", completions::run),
    Pass::new("js-shorten", "names own variables directly, and builds array literals in one call", shorten::run),
];

/// The three analyses of a valid function.
pub struct Stacks {
    /// The depths of its operand stack.
    pub depths: StackDepths,
    /// Its blocks.
    pub blocks: BlockStacks,
    /// What is on its operand stack.
    pub operands: Operands,
}

impl Stacks {
    /// Analyses a function in stack form.
    pub fn new(func: &Function) -> Result<Stacks, Diagnostics> {
        Stacks::with_depths(func, StackDepths::in_language(func, &DESCRIPTOR)?)
    }

    /// [`Stacks::new`], with the depths from the cache.
    pub(crate) fn cached(func: &Function, analyses: &Analyses) -> Result<Stacks, Diagnostics> {
        Stacks::with_depths(func, analyses.depths(func, &DESCRIPTOR)?.clone())
    }

    fn with_depths(func: &Function, depths: StackDepths) -> Result<Stacks, Diagnostics> {
        let blocks = BlockStacks::new(func)?;
        Ok(Stacks { operands: Operands::new(func, &depths, &blocks)?, depths, blocks })
    }

    /// The same function with a pop for everything that an edge drops; `None` if no edge drops anything.
    pub fn without_surplus(&self, func: &Function) -> Option<Function> {
        let mut func = self.depths.has_surplus().then(|| func.clone())?;
        surplus::drop_surplus(&mut func, &self.depths, &self.blocks);
        Some(func)
    }
}

/// `block-stack`
fn check_block_stack(unit: &mut Unit, _: &Options) -> PassResult {
    if unit.module().language != Language::JavaScript {
        return Ok(false);
    }
    unit.check_stack_form(|func, _| BlockStacks::new(func).err().unwrap_or_default())
}

/// `operand-types`
fn check_operand_types(unit: &mut Unit, _: &Options) -> PassResult {
    if unit.module().language != Language::JavaScript {
        return Ok(false);
    }
    unit.check_stack_form(|func, analyses| {
        // Lowering takes this attribute away, and its output may leave conversions to the ops.
        if !func.attributes.contains_key("variables") {
            return Vec::new();
        }
        Stacks::cached(func, analyses).map_or_else(|faults| faults, |stacks| stacks.operands.faults(func))
    })
}
