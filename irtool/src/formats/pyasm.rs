use irtool_backends::pyasm::{TARGET, emit, hints};
use irtool_formats::pyasm::{self, code::Code};
use irtool_ir::{Form, Language, Module};
use irtool_source::Diagnostics;
use irtool_vm::{Console, Report, RunOptions};

use crate::{Backend, Format, Program};

pub(super) const PYASM: Format = Format::new("pyasm", "Python Assembly: a macro assembler for CPython", |input| {
    let mut code = pyasm::read(&input.file, input.sources, input.import)?;
    code.pad_short_paths();
    Ok(Box::new(code))
})
.with_backend(
    Backend::new(TARGET, Form::Stack, |module, _, options, _| {
        Ok(pyasm::write(&emit(module, options.compat)?).into_bytes())
    })
    .with_native(Language::Python)
    .with_hints(hints),
);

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
