use irtool_backends::sij::{TARGET, emit, hints};
use irtool_formats::sij;
use irtool_ir::{Form, Language, Module};
use irtool_source::Diagnostics;
use irtool_vm::{Console, Report, RunOptions};

use crate::{Backend, Format, Program};

pub(super) const SIJ: Format = Format::new("sij", "Sijuiacion: assembly for CPython's stack machine", |input| {
    Ok(Box::new(sij::read(&input.file)?))
})
.with_backend(
    Backend::new(TARGET, Form::Stack, |module, sources, options, notes| {
        Ok(sij::write(&emit(module, sources, options.faithful, notes)?).into_bytes())
    })
    .with_native(Language::Python)
    .with_hints(hints),
);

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
