use irtool_formats::s;
use irtool_ir::Module;
use irtool_source::Diagnostics;
use irtool_vm::{Console, Report, RunOptions};

use crate::{Format, Program};

pub(super) const SOURCE: Format =
    Format::new("s", "S: source of the counter language", |input| Ok(Box::new(s::read(&input.file)?)));

pub(super) const BYTECODE: Format =
    Format::new("sbc", "S: bytecode, with an optional snapshot", |input| Ok(Box::new(s::read_bytecode(&input.file)?)))
        .binary(s::MAGIC);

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
