//! Checks a program and measures its stacks.

use irtool_ir::{Form, Function};
use irtool_passes::analysis::{BlockStacks, StackDepths};
use irtool_passes::{Level, Target, Unit};
use irtool_source::{Diagnostic, Diagnostics};

use crate::{Loaded, Session};

/// The sizes that one function needs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FunctionFigures {
    /// Its name, which may be empty.
    pub name: String,
    /// Its deepest operand stack; 0 on a machine that has none.
    pub max_stack: u32,
    /// Its deepest block stack.
    pub max_blocks: u32,
}

/// What is known of a valid program.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Checked {
    /// Its instructions, without labels and line marks.
    pub instructions: usize,
    /// Its functions, in the program's order.
    pub functions: Vec<FunctionFigures>,
    /// What is allowed but doubtful, such as paths that meet with different depths.
    pub warnings: Diagnostics,
}

impl Session {
    /// A program as a checked module, ready for a pipeline.
    pub fn lift(&self, loaded: &Loaded, target: Target) -> Result<Unit, Diagnostics> {
        let module = loaded.program.lift()?;
        if !loaded.format.is_built_in() {
            let blame = |mut fault: Diagnostic| {
                fault.message = format!("the frontend of `{}` broke the IR: {}", loaded.format.name, fault.message);
                fault
            };
            irtool_ir::verify(&module).map_err(|faults| faults.into_iter().map(blame).collect::<Diagnostics>())?;
        }
        let mut unit = Unit::new(module, target);
        unit.rules = (!self.added_rules.rules().is_empty()).then(|| self.rules().into());
        Level::checks().run(&mut unit, &mut ())?;
        Ok(unit)
    }

    /// Finds every fault of a program that its reader cannot see.
    pub fn check(&self, loaded: &Loaded) -> Result<Checked, Diagnostics> {
        let has_stack = loaded.program.has_stack();
        let unit = self.lift(loaded, Target::EVERYTHING)?;
        let functions = unit.map_functions(|_, func, _| figures(func, has_stack));
        Ok(Checked { instructions: loaded.program.instruction_count(), functions, warnings: unit.notes })
    }
}

fn figures(func: &Function, has_stack: bool) -> FunctionFigures {
    let depths = (has_stack && func.form == Form::Stack).then(|| StackDepths::new(func).ok()).flatten();
    let max_blocks = depths.as_ref().and_then(|_| BlockStacks::new(func).ok()).map_or(0, |blocks| blocks.max());
    FunctionFigures { name: func.name.to_string(), max_stack: depths.map_or(0, |depths| depths.max()), max_blocks }
}
