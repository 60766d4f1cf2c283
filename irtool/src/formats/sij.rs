use irtool_formats::sij;
use irtool_ir::Module;
use irtool_source::Diagnostics;
use irtool_vm::{Console, Report, RunOptions};

use crate::{Format, Program};

pub(super) const SIJ: Format = Format::new("sij", "Sijuiacion: assembly for CPython's stack machine", |input| {
    Ok(Box::new(sij::read(&input.file)?))
});

impl Program for sij::Program {
    fn instruction_count(&self) -> usize {
        self.instruction_count()
    }

    fn lift(&self) -> Result<Module, Diagnostics> {
        Ok(irtool_frontends::sij::lift(self))
    }

    fn run(&self, console: &mut Console<'_>, options: &RunOptions) -> Option<Report> {
        Some(irtool_vm::sij::run(self, console, options))
    }

    fn has_stack(&self) -> bool {
        true
    }
}
