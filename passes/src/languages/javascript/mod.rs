//! Passes over JavaScript modules in stack form, with their blocks, references and scope chains.

mod bindings;
pub(crate) mod block_stack;
mod control;
mod emitter;
mod library;
pub(crate) mod lower;
pub(crate) mod operands;
mod references;
pub(crate) mod shorten;
pub(crate) mod surplus;
mod survey;

use irtool_ir::{Form, Function, Language};
use irtool_source::Diagnostics;

use crate::analysis::{BlockStacks, Operands, StackDepths};
use crate::{Analyses, Options, PassResult, Unit};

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
        Stacks::with_depths(func, StackDepths::new(func)?)
    }

    /// [`Stacks::new`], with the depths from the cache.
    pub(crate) fn cached(func: &Function, analyses: &Analyses) -> Result<Stacks, Diagnostics> {
        Stacks::with_depths(func, analyses.depths(func)?.clone())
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

/// `operand-types`
pub(crate) fn check_operand_types(unit: &mut Unit, _: &Options) -> PassResult {
    if unit.module().language != Language::JavaScript {
        return Ok(false);
    }
    let faults = unit.map_functions(|_, func, analyses| match func.form {
        Form::Stack if func.attributes.contains_key("variables") => {
            Stacks::cached(func, analyses).map_or_else(|faults| faults, |stacks| stacks.operands.faults(func))
        }
        _ => Vec::new(),
    });
    let faults = faults.concat();
    if faults.is_empty() { Ok(false) } else { Err(faults) }
}
