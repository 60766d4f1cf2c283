//! One function of the library, compiled with no program, for a validator to check against its op.

use irtool_ir::{FuncId, Module, Op, Tag, Variable};
use irtool_source::{Diagnostic, Span};

use super::{Assumption, LinkOptions, Linker, Prepared, Unit};
use crate::language::Attribute;
use crate::library::{Definition, Library};

/// A library function in a module of its own, with all that it reaches. Every function is in stack form.
pub struct Alone {
    /// The module. It has no entry, so nothing sets its variables.
    pub module: Module,
    /// The function that was asked for.
    pub function: FuncId,
    /// The globals that stand for integers beyond a word, each with its decimal digits.
    pub big_constants: Vec<(Variable, String)>,
    /// Whether the code was compiled to expect doubles.
    pub expects_doubles: bool,
}

impl Library {
    /// Each function marked `#[op]`, with its op and the immediate that it is for, in the order of the files.
    pub fn op_functions(&self) -> impl Iterator<Item = (&'static str, Op, Option<&str>)> {
        self.functions.iter().flat_map(|function| {
            function.attributes.iter().filter_map(|attribute| match attribute {
                Attribute::Op(op, key) => Some((function.name, *op, key.as_deref())),
                _ => None,
            })
        })
    }

    /// The tag of a record.
    pub fn record_tag(&self, name: &str) -> Option<u32> {
        self.tag(name)
    }

    /// Compiles a function into an empty module. With `reaches_everything` every kind and name is taken as reachable,
    /// and otherwise only those that the function makes itself.
    pub fn compile_alone(
        &self,
        mut module: Module,
        options: LinkOptions<'_>,
        name: &str,
        reaches_everything: bool,
    ) -> Result<Alone, Diagnostic> {
        let Some(&Definition::Function(index)) = self.definitions.get(name) else {
            return Err(Diagnostic::error("runtime-library", format!("there is no function `{name}`"), Span::NONE));
        };
        let mut linker = Linker::new(&mut module, self, options);
        linker.assumes_everything = reaches_everything;
        let function = linker.request(Unit::Function(index));
        linker.compile_reachable()?;
        let expects_doubles = reaches_everything || linker.fallen.contains(&Assumption::NoValueOf(Tag::F64));
        let big_constants = linker.prepared.into_iter().filter_map(|(value, variable)| match value {
            Prepared::BigInt(digits) => Some((variable, digits)),
            _ => None,
        });
        let big_constants = big_constants.collect();
        Ok(Alone { module, function, big_constants, expects_doubles })
    }
}
