use irtool_backends::pyasm::{TARGET, emit, hints};
use irtool_compilers::python;
use irtool_formats::pyasm;
use irtool_ir::{Form, Language, Module};
use irtool_source::Diagnostics;
use irtool_vm::{Console, Report, RunOptions};

use crate::{Backend, Format, Program};

/// A module is read as the Python Assembly code that it compiles to, and has that format's frontend and VM.
pub(super) const PYTHON: Format =
    Format::new("py", "Python: 3.10 source, without `async`", |input| Ok(Box::new(python::read(&input.file)?)));

pub(super) const PYASM: Format = Format::new("pyasm", "Python Assembly: a macro assembler for CPython", |input| {
    Ok(Box::new(irtool_compilers::pyasm::read(&input.file, input.sources, input.import)?))
})
.with_backend(
    Backend::new(TARGET, Form::Stack, |module, _, options, _| {
        Ok(pyasm::write(&emit(module, options.compat)?).into_bytes())
    })
    .with_native(Language::Python)
    .with_hints(hints),
);

impl Program for python::Program {
    fn instruction_count(&self) -> usize {
        self.code().instruction_count()
    }

    fn lift(&self) -> Result<Module, Diagnostics> {
        Ok(irtool_frontends::pyasm::lift(self.code()))
    }

    fn lift_open(&self) -> Option<Module> {
        Some(irtool_frontends::pyasm::lift_open(&self.for_host()))
    }

    fn run(&self, console: &mut Console<'_>, options: &RunOptions) -> Option<Report> {
        Some(irtool_vm::pyasm::run(self.code(), console, options))
    }

    fn has_stack(&self) -> bool {
        true
    }
}
