//! A program, whichever form it came from, and the table of instructions.

use std::collections::BTreeMap;
use std::fmt;

use irtool_source::Span;
use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::{Label, Variable};

/// Where a jump goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// An index into [`Program::code`]. It need not be a tag, and past the end it halts.
    At(u32),
    /// A label that no line carries, which halts. The name matters only to the Gödel number.
    Missing(Label),
}

impl Target {
    /// A target that halts.
    pub const HALT: Target = Target::At(u32::MAX);

    /// Its index in code of this length, or `None` if it halts.
    pub fn index(self, length: usize) -> Option<usize> {
        match self {
            Target::At(index) if (index as usize) < length => Some(index as usize),
            _ => None,
        }
    }
}

/// One instruction. Counters are natural numbers of any size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instruction {
    /// Does nothing but mention a variable.
    Nop(Variable),
    /// Adds to a variable.
    Inc(Variable, u16),
    /// Subtracts from a variable, stopping at 0.
    Dec(Variable, u16),
    /// Jumps unless the variable is 0.
    JumpIfNonZero(Variable, Target),
    /// Names its place, and does nothing. A jump needs no tag: [`write`](super::write) makes up labels.
    Tag(Label),
    /// Sets a variable.
    Set(Variable, u16),
    /// Jumps.
    Jump(Target),
    /// Sets the first variable to the second.
    Copy(Variable, Variable),
}

/// An instruction without its operands. The discriminants are the codes in bytecode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each stands for the Instruction of the same name")]
pub enum Opcode {
    Nop,
    Inc,
    Dec,
    JumpIfNonZero,
    Tag,
    Set,
    Jump,
    Copy,
}

/// Opcode, mnemonic, form in source, and meaning, in the order of the codes.
const TABLE: [(Opcode, &str, &str, &str); 8] = [
    (Opcode::Nop, "NOP", "V <- V", "does nothing"),
    (Opcode::Inc, "INC", "V <- V + n", "adds `n`"),
    (Opcode::Dec, "DEC", "V <- V - n", "subtracts `n`, stopping at 0"),
    (Opcode::JumpIfNonZero, "JNZ", "if V != 0 goto L", "jumps unless `V` is 0"),
    (Opcode::Tag, "TAG", "[L]", "names its place"),
    (Opcode::Set, "VAR", "V <- n", "sets `V` to `n`"),
    (Opcode::Jump, "JMP", "goto L", "jumps"),
    (Opcode::Copy, "CPY", "V <- W", "sets `V` to the value of `W`"),
];

impl Opcode {
    /// Every opcode, in the order of the codes.
    pub fn all() -> impl Iterator<Item = Opcode> {
        TABLE.iter().map(|row| row.0)
    }

    /// Its name in the description of the bytecode.
    pub fn mnemonic(self) -> &'static str {
        TABLE[self as usize].1
    }

    /// Its form in source.
    pub fn syntax(self) -> &'static str {
        TABLE[self as usize].2
    }

    /// What it does, in a phrase.
    pub fn meaning(self) -> &'static str {
        TABLE[self as usize].3
    }
}

impl Instruction {
    /// Its opcode.
    pub fn opcode(self) -> Opcode {
        match self {
            Instruction::Nop(_) => Opcode::Nop,
            Instruction::Inc(..) => Opcode::Inc,
            Instruction::Dec(..) => Opcode::Dec,
            Instruction::JumpIfNonZero(..) => Opcode::JumpIfNonZero,
            Instruction::Tag(_) => Opcode::Tag,
            Instruction::Set(..) => Opcode::Set,
            Instruction::Jump(_) => Opcode::Jump,
            Instruction::Copy(..) => Opcode::Copy,
        }
    }

    /// The variables that it mentions.
    pub fn variables(self) -> impl Iterator<Item = Variable> {
        use Instruction::*;
        let variables = match self {
            Nop(one) | Inc(one, _) | Dec(one, _) | JumpIfNonZero(one, _) | Set(one, _) => [Some(one), None],
            Copy(to, from) => [Some(to), Some(from)],
            Tag(_) | Jump(_) => [None, None],
        };
        variables.into_iter().flatten()
    }

    /// Where it may jump.
    pub fn target(mut self) -> Option<Target> {
        self.target_mut().copied()
    }

    /// Where it may jump, to patch it.
    pub fn target_mut(&mut self) -> Option<&mut Target> {
        match self {
            Instruction::JumpIfNonZero(_, target) | Instruction::Jump(target) => Some(target),
            _ => None,
        }
    }
}

/// The instruction as source writes it, with `@3` for a jump to instruction 3.
impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Instruction::Nop(v) | Instruction::Inc(v, 0) | Instruction::Dec(v, 0) => write!(f, "{v} <- {v}"),
            Instruction::Inc(v, n) => write!(f, "{v} <- {v} + {n}"),
            Instruction::Dec(v, n) => write!(f, "{v} <- {v} - {n}"),
            Instruction::JumpIfNonZero(v, target) => write!(f, "if {v} != 0 {}", Instruction::Jump(target)),
            Instruction::Tag(label) => write!(f, "[{label}]"),
            Instruction::Set(v, n) => write!(f, "{v} <- {n}"),
            Instruction::Jump(Target::HALT) => f.write_str("goto @end"),
            Instruction::Jump(Target::At(index)) => write!(f, "goto @{index}"),
            Instruction::Jump(Target::Missing(label)) => write!(f, "goto {label}"),
            Instruction::Copy(v, w) => write!(f, "{v} <- {w}"),
        }
    }
}

/// The state from which a program starts. The default is a fresh start.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Snapshot {
    /// The values of variables; any other is 0. A line of input replaces the value of its `x`.
    pub values: BTreeMap<Variable, BigUint>,
    /// The index of the first instruction to run. Past the end, the program halts at once.
    pub start: u32,
}

/// A whole program.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Program {
    /// The instructions.
    pub code: Vec<Instruction>,
    /// The place of each instruction, as far as the vector goes.
    pub spans: Vec<Span>,
    /// Where and how it starts.
    pub snapshot: Snapshot,
}

impl Program {
    /// The number of instructions, tags aside.
    pub fn instruction_count(&self) -> usize {
        self.code.iter().filter(|instruction| instruction.opcode() != Opcode::Tag).count()
    }

    /// The place of the instruction at `index`.
    pub fn span(&self, index: usize) -> Span {
        self.spans.get(index).copied().unwrap_or(Span::NONE)
    }

    /// Each mention of a variable, in the code or in the snapshot.
    pub fn variables(&self) -> impl Iterator<Item = Variable> {
        self.code.iter().flat_map(|instruction| instruction.variables()).chain(self.snapshot.values.keys().copied())
    }

    /// How many lines of input it reads: the highest index of an `x` that it mentions.
    pub fn input_count(&self) -> u16 {
        self.variables().filter_map(Variable::input_index).max().unwrap_or(0)
    }

    /// The index of the first tag with each label's number.
    pub(super) fn first_tags(&self) -> FxHashMap<u32, u32> {
        let mut first = FxHashMap::default();
        for (index, instruction) in (0..).zip(&self.code) {
            if let Instruction::Tag(label) = instruction {
                first.entry(label.number()).or_insert(index);
            }
        }
        first
    }

    /// Aims each jump to a label at the first tag that has it.
    pub(super) fn link(&mut self) {
        let first = self.first_tags();
        for target in self.code.iter_mut().filter_map(Instruction::target_mut) {
            if let Target::Missing(label) = *target
                && let Some(&index) = first.get(&label.number())
            {
                *target = Target::At(index);
            }
        }
    }
}
