use irtool_formats::pyasm::{self, code::Code};
use irtool_ir::Module;
use irtool_source::Diagnostics;
use irtool_vm::{Console, Report, RunOptions};

use crate::{Format, Program};

pub(super) const PYASM: Format = Format::new("pyasm", "Python Assembly: a macro assembler for CPython", |input| {
    Ok(Box::new(pyasm::read(&input.file, input.sources, input.import)?))
});

impl Program for Code {
    fn instruction_count(&self) -> usize {
        self.instruction_count()
    }

    fn lift(&self) -> Result<Module, Diagnostics> {
        Ok(irtool_frontends::pyasm::lift(self))
    }

    fn run(&self, console: &mut Console<'_>, options: &RunOptions) -> Option<Report> {
        Some(irtool_vm::pyasm::run(self, console, options))
    }

    fn has_stack(&self) -> bool {
        true
    }
}
