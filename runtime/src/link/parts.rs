//! The library's side of a link by itself, for a validator to compare a linked module with.

use irtool_ir::{Constant, FuncId, Module, Op, Variable};
use irtool_source::Diagnostic;

use super::{LinkOptions, Linker, Prepared, Unit};
use crate::library::{Implementation, Library};

/// Adds to a module the parts of the library that are asked for, compiled for what the module's program can reach. The
/// program's own functions stay as they are. Parts are numbered in the order in which they are first asked for.
pub struct Parts<'a>(Linker<'a>);

impl<'a> Parts<'a> {
    /// Starts on a module in SSA form.
    pub fn new(module: &'a mut Module, library: &'a Library, options: LinkOptions<'a>) -> Self {
        let functions = module.functions.values();
        let instructions: Vec<_> = functions.flat_map(|func| func.instructions().map(|inst| func[inst])).collect();
        let mut linker = Linker::new(module, library, options);
        linker.survey_program();
        for inst in instructions {
            linker.notice_instruction(inst);
        }
        Parts(linker)
    }

    /// A function of the library's table.
    pub fn function(&mut self, function: Implementation) -> FuncId {
        self.0.request(Unit::Function(function.index))
    }

    /// The global that holds a constant, if the target cannot write it. Every constant of the program must be shown.
    pub fn stand_in(&mut self, constant: &Constant) -> Result<Option<Variable>, Diagnostic> {
        self.0.stand_in(constant)
    }

    /// The global that holds the value of a name.
    pub fn named_value(&mut self, key: &str) -> Result<Variable, Diagnostic> {
        if !self.0.library.named.contains_key(key) {
            return Err(Diagnostic::error("runtime-library", "there is no such name", irtool_source::Span::NONE));
        }
        self.0.prepare(Prepared::NamedValue(key.into()))
    }

    /// Whether an op with this immediate needs something that the library lacks.
    pub fn refuses(&self, op: Op, key: &str) -> bool {
        self.0.refuses(op, key)
    }

    /// Compiles all that the parts reach, in stack form, and gives the module its new entry and header. Gives the names
    /// of the hooks that the entry and the values of names call.
    pub fn compile(mut self) -> Result<Vec<&'static str>, Diagnostic> {
        self.0.finish()?;
        Ok(self.0.called_hooks.into_iter().collect())
    }
}
