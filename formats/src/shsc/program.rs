//! A program, whichever form it came from.

use std::fmt;

use irtool_source::{Diagnostic, Diagnostics, Span};

use super::{BinaryOp, Condition, Constant, Extern, MAX_FAULTS, Opcode, UnaryOp, UpdateOp};

/// How many addresses, from 0, are global. The rest belong to the current frame.
pub const GLOBALS: u32 = 32;

/// The address of a variable.
pub type Variable = u32;

/// An operand that is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// A variable.
    Variable(Variable),
    /// An index into [`Program::constants`].
    Constant(u32),
}

/// One instruction, with its operands in the order of assembly. A label is an index into [`Program::code`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Instruction {
    /// `INC`, `DEC` or `NEG`.
    Update(UpdateOp, Variable),
    /// `MOV`, `NOT` or `INV`.
    Unary(UnaryOp, Source, Variable),
    /// An operator on two sources.
    Binary(BinaryOp, Source, Source, Variable),
    /// `BRZ`, `BRP` or `BRN`.
    Branch(Condition, Source, u32),
    /// `BR`.
    Jump(u32),
    /// `CALL` of a label.
    Call(u32),
    /// `CALL` of an extern.
    CallExtern(Extern),
    /// `RET`.
    Return(Source),
}

impl Instruction {
    /// Its opcode.
    pub fn opcode(self) -> Opcode {
        match self {
            Instruction::Update(op, _) => Opcode::Update(op),
            Instruction::Unary(op, ..) => Opcode::Unary(op),
            Instruction::Binary(op, ..) => Opcode::Binary(op),
            Instruction::Branch(condition, ..) => Opcode::Branch(condition),
            Instruction::Jump(_) => Opcode::Jump,
            Instruction::Call(_) | Instruction::CallExtern(_) => Opcode::Call,
            Instruction::Return(_) => Opcode::Return,
        }
    }

    /// The operands that it reads, in order. The variable of `INC`, `DEC` and `NEG` is one.
    pub fn sources(self) -> impl Iterator<Item = Source> {
        let sources = match self {
            Instruction::Update(_, variable) => [Some(Source::Variable(variable)), None],
            Instruction::Unary(_, a, _) | Instruction::Branch(_, a, _) | Instruction::Return(a) => [Some(a), None],
            Instruction::Binary(_, a, b, _) => [Some(a), Some(b)],
            Instruction::Jump(_) | Instruction::Call(_) | Instruction::CallExtern(_) => [None, None],
        };
        sources.into_iter().flatten()
    }

    /// The destination operand that follows its sources.
    pub fn destination(self) -> Option<Variable> {
        match self {
            Instruction::Unary(.., to) | Instruction::Binary(.., to) => Some(to),
            _ => None,
        }
    }

    /// The label that it branches to or calls.
    pub fn target(mut self) -> Option<u32> {
        self.target_mut().copied()
    }

    /// The label that it branches to or calls, to patch it.
    pub fn target_mut(&mut self) -> Option<&mut u32> {
        match self {
            Instruction::Branch(.., target) | Instruction::Jump(target) | Instruction::Call(target) => Some(target),
            _ => None,
        }
    }

    /// Whether the next instruction can run after it.
    pub fn falls_through(self) -> bool {
        !matches!(self, Instruction::Jump(_) | Instruction::Return(_) | Instruction::CallExtern(Extern::Exit))
    }
}

/// The form that a trace shows: assembly, with `$3` for constant 3 and `@3` for instruction 3.
impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        super::disassemble::instruction(f, *self, |f, index| write!(f, "{index}"), |f, index| write!(f, "@{index}"))
    }
}

/// A name for an instruction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    /// An index into [`Program::code`].
    pub at: u32,
    /// The name; a local one starts with a dot.
    pub name: String,
}

/// A whole program.
///
/// Names are hints and may be any text: [`write`](super::write) mends the ones that assembly cannot hold and makes up
/// the ones that are missing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    /// The pool, in the order of the file.
    pub constants: Vec<Constant>,
    /// The instructions.
    pub code: Vec<Instruction>,
    /// The index of the first instruction to run.
    pub entry: u32,
    /// The place of each instruction, as far as the vector goes.
    pub spans: Vec<Span>,
    /// The name of each constant, as far as the vector goes.
    pub constant_names: Vec<String>,
    /// Names for instructions.
    pub labels: Vec<Label>,
}

impl Program {
    /// The number of instructions.
    pub fn instruction_count(&self) -> usize {
        self.code.len()
    }

    /// The place of the instruction at `index`.
    pub fn span(&self, index: usize) -> Span {
        self.spans.get(index).copied().unwrap_or(Span::NONE)
    }

    /// Checks that a file can hold this program. Whatever a reader gives already passes.
    pub fn check(&self) -> Result<(), Diagnostics> {
        let constants = self.constants.iter().filter_map(|constant| constant.fault(0));
        let constants = constants.map(|cause| Diagnostic::error("constant", cause, Span::NONE));
        let entry = (self.entry as usize >= self.code.len())
            .then(|| Diagnostic::error("entry", "the entry point is past the last instruction", Span::NONE));
        let code = self.code.iter().enumerate().filter_map(|(index, instruction)| {
            let is_missing = |source| matches!(source, Source::Constant(at) if at as usize >= self.constants.len());
            let (code, cause) = if instruction.sources().any(is_missing) {
                ("undefined-constant", "reads a constant that is not in the pool")
            } else if instruction.target()? as usize >= self.code.len() {
                ("undefined-label", "aims past the last instruction")
            } else {
                return None;
            };
            Some(Diagnostic::error(code, format!("`{instruction}` {cause}"), self.span(index)))
        });
        let faults: Diagnostics = constants.chain(entry).chain(code).take(MAX_FAULTS).collect();
        if faults.is_empty() { Ok(()) } else { Err(faults) }
    }
}
