use irtool_backends::s::{TARGET, emit};
use irtool_formats::s;
use irtool_ir::{Form, Module};
use irtool_passes::Level;
use irtool_source::Diagnostics;
use irtool_vm::{Console, Report, RunOptions};

use crate::{Backend, Format, Program};

pub(super) const SOURCE: Format =
    Format::new("s", "S: source of the counter language", |input| Ok(Box::new(s::read(&input.file)?))).with_backend(
        Backend {
            lowering: Level::counter_lowering,
            ..Backend::new(TARGET, Form::Ssa, |module, _, options, notes| {
                s::write(&emit(module, options.pure, notes)?).map(String::into_bytes)
            })
        },
    );

pub(super) const BYTECODE: Format =
    Format::new("sbc", "S: bytecode, with an optional snapshot", |input| Ok(Box::new(s::read_bytecode(&input.file)?)))
        .binary(s::MAGIC)
        .with_backend(Backend {
            lowering: Level::counter_lowering,
            ..Backend::new(TARGET, Form::Ssa, |module, _, options, notes| {
                s::write_bytecode(&emit(module, options.pure, notes)?)
            })
        });

impl Program for s::Program {
    fn instruction_count(&self) -> usize {
        self.instruction_count()
    }

    fn lift(&self) -> Result<Module, Diagnostics> {
        Ok(irtool_frontends::s::lift(self))
    }

    fn run(&self, console: &mut Console<'_>, options: &RunOptions) -> Option<Report> {
        Some(irtool_vm::s::run(self, console, options))
    }

    fn rewrite(&self, format: &str) -> Option<Result<Vec<u8>, Diagnostics>> {
        match format {
            "s" => Some(s::write(self).map(String::into_bytes)),
            "sbc" => Some(s::write_bytecode(self)),
            _ => None,
        }
    }
}
