//! A Sijuiacion program in memory.

use indexmap::IndexSet;
use irtool_source::{Span, excerpt};
use num_bigint::BigInt;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::op::{Op, Operand};
use crate::python::{Constant, Name, Names};

/// A whole file.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The `runtime` attribute as written.
    pub runtime: String,
    /// The entry, then the other functions. Exactly one `defun` makes each of those.
    pub functions: Vec<Function>,
    /// The names of variables, cells and labels.
    pub names: Names,
    /// One entry for each distinct text, in order of first use. All are evaluated before the program starts. A mutable
    /// one is a separate object for each function that uses it, shared by all calls of that function.
    pub constants: Vec<Constant>,
}

/// The entry, or the body of a `defun`.
#[derive(Clone, Debug, Default)]
pub struct Function {
    /// The `name` attribute.
    pub name: Option<String>,
    /// The `filename` attribute.
    pub filename: Option<String>,
    /// The `document` attribute.
    pub document: Option<String>,
    /// The `firstlineno` attribute.
    pub first_line: Option<u32>,
    /// The parameters. One that is also among [`Program::own_cells`] starts in the cell, and the local is unbound.
    /// One that is also in `free` is lost, and of two with one name the first counts.
    pub args: Vec<Name>,
    /// The cells that it shares with the call that made it.
    pub free: Vec<Name>,
    /// The body, with its labels and line marks. After reading, each label that it uses is defined exactly once.
    pub code: Vec<Instruction>,
    /// The tables of its `switch` instructions.
    pub switches: Vec<Switch>,
    /// The word `defun` or `runtime`.
    pub span: Span,
}

/// An instruction and its place.
#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    /// What it does.
    pub op: Op,
    /// Where it was written.
    pub span: Span,
}

/// The table of a `switch`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Switch {
    /// Distinct keys, none negative, with their labels.
    pub cases: Vec<(BigInt, Name)>,
    /// The label of the case `_`.
    pub default: Option<Name>,
}

impl Program {
    /// The module whose globals the constants see: `runtime a.b` means `a`.
    pub fn module(&self) -> &str {
        self.runtime.split('.').next().unwrap_or_default()
    }

    /// How many instructions it has, without labels and line marks.
    pub fn instruction_count(&self) -> usize {
        let code = self.functions.iter().flat_map(|function| &function.code);
        code.filter(|instruction| !matches!(instruction.op, Op::Label(_) | Op::Line(_))).count()
    }

    /// An instruction on one line, as a trace shows it.
    pub fn describe(&self, op: Op) -> String {
        let operand = match op.operand() {
            Operand::Bare | Operand::Cases(_) | Operand::Function(_) => return op.mnemonic().into(),
            Operand::Name(name) => self.names[name].into(),
            Operand::Number(number) => number.to_string(),
            Operand::Constant(index) => format!("#{}#", excerpt(&self.constants[index as usize].text)),
        };
        format!("{} {operand}", op.mnemonic())
    }

    /// The cells that each call of `function` makes anew: those that it or a `defun` in it names, and `free` does not.
    pub fn own_cells(&self, function: &Function) -> Vec<Name> {
        let mut cells = IndexSet::<Name, FxBuildHasher>::default();
        for instruction in &function.code {
            match instruction.op {
                Op::Deref(name) | Op::SetDeref(name) => _ = cells.insert(name),
                Op::Defun(child) => cells.extend(&self.functions[child as usize].free),
                _ => {}
            }
        }
        let free: FxHashSet<&Name> = function.free.iter().collect();
        cells.into_iter().filter(|name| !free.contains(name)).collect()
    }
}
