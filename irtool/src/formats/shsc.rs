use irtool_backends::shsc::{TARGET, emit, hints};
use irtool_formats::shsc;
use irtool_ir::{Form, Language, Module};
use irtool_source::Diagnostics;
use irtool_vm::{Console, Report, RunOptions};

use crate::{Backend, Format, Program};

pub(super) const ASSEMBLY: Format =
    Format::new("shasm", "Shsc IR: three-address assembly", |input| Ok(Box::new(shsc::read(&input.file)?)))
        .with_backend(
            Backend::new(TARGET, Form::Ssa, |module, _, _, _| Ok(shsc::write(&emit(module)?).into_bytes()))
                .with_native(Language::Shsc)
                .with_hints(hints),
        );

pub(super) const BYTECODE: Format =
    Format::new("shsc", "Shsc IR: three-address bytecode", |input| Ok(Box::new(shsc::read_bytecode(&input.file)?)))
        .binary(shsc::MAGIC)
        .with_backend(
            Backend::new(TARGET, Form::Ssa, |module, _, _, _| shsc::write_bytecode(&emit(module)?))
                .with_native(Language::Shsc)
                .with_hints(hints),
        );

impl Program for shsc::Program {
    fn instruction_count(&self) -> usize {
        self.instruction_count()
    }

    fn lift(&self) -> Result<Module, Diagnostics> {
        irtool_frontends::shsc::lift(self)
    }

    fn run(&self, console: &mut Console<'_>, options: &RunOptions) -> Option<Report> {
        Some(irtool_vm::shsc::run(self, console, options))
    }

    fn rewrite(&self, format: &str) -> Option<Result<Vec<u8>, Diagnostics>> {
        match format {
            "shasm" => Some(Ok(shsc::write(self).into_bytes())),
            "shsc" => Some(shsc::write_bytecode(self)),
            _ => None,
        }
    }
}
