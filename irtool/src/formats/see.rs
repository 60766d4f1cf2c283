use irtool_formats::see;
use irtool_ir::{Form, Language, Module};
use irtool_source::Diagnostics;
use irtool_vm::{Console, Report, RunOptions};

use crate::{Backend, Format, Program};

const BACKEND: Backend = Backend::new(irtool_backends::see::TARGET, Form::Stack, |module, sources, _, _| {
    Ok(see::write(&irtool_backends::see::write(module, sources)?).into_bytes())
});

pub(super) const SEE: Format =
    Format::new("see", "SEE: bytecode for a JavaScript engine", |input| Ok(Box::new(see::read(&input.file)?)))
        .with_backend(BACKEND.with_native(Language::JavaScript));

impl Program for see::Program {
    fn instruction_count(&self) -> usize {
        self.instruction_count()
    }

    fn lift(&self) -> Result<Module, Diagnostics> {
        Ok(irtool_frontends::see::lift(self))
    }

    fn run(&self, console: &mut Console<'_>, options: &RunOptions) -> Option<Report> {
        Some(irtool_vm::see::run(self, console, options))
    }

    fn has_stack(&self) -> bool {
        true
    }
}
