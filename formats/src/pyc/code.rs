//! A code object before it is laid out.

use std::rc::Rc;

use num_bigint::BigInt;

use super::Opcode;

/// A place in a [`Code`], by its index among [`Code::labels`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(pub u32);

/// The argument of an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Argument {
    /// This number, which is 0 if it takes none.
    Number(u32),
    /// The place that it jumps to.
    Label(Label),
}

/// An entry of the exception table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handler {
    /// Where an exception goes.
    pub target: Label,
    /// How many items of the stack stay.
    pub depth: u32,
    /// Whether the offset of the instruction is pushed before the exception.
    pub pushes_offset: bool,
}

/// One instruction, without its `EXTENDED_ARG`s and caches.
#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    /// What it does.
    pub opcode: Opcode,
    /// What with.
    pub argument: Argument,
    /// Its line in [`Code::file`], or 0 if it belongs to none.
    pub line: u32,
    /// What takes its exceptions, in a version that has a table for that.
    pub handler: Option<Handler>,
}

/// A constant.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Object {
    /// `None`
    None,
    /// `...`
    Ellipsis,
    /// `True` or `False`
    Bool(bool),
    /// An `int`.
    Int(BigInt),
    /// A `float`.
    Float(f64),
    /// A `complex`, by its real and imaginary parts.
    Complex(f64, f64),
    /// A `str`, by its code points, which may be surrogates.
    Str(Vec<u32>),
    /// A `bytes`.
    Bytes(Vec<u8>),
    /// A `tuple`.
    Tuple(Vec<Object>),
    /// The code of a function or a class.
    Code(Rc<Code>),
}

impl From<&str> for Object {
    fn from(text: &str) -> Object {
        Object::Str(text.chars().map(u32::from).collect())
    }
}

impl From<usize> for Object {
    fn from(count: usize) -> Object {
        Object::Int(count.into())
    }
}

/// How a variable is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SlotKind {
    /// In the frame.
    Local,
    /// A local with no name, so that `locals()` does not show it. Only 3.10 has these.
    Hidden,
    /// In a cell that the call makes.
    Cell,
    /// In a cell of the closure.
    Free,
}

/// A variable.
#[derive(Clone, Debug)]
pub struct Slot {
    /// Its name, which no other of its kind has.
    pub name: String,
    /// How it is kept.
    pub kind: SlotKind,
}

/// How a function takes its arguments. They go to the first slots, in the order of these fields.
#[derive(Clone, Copy, Debug, Default)]
pub struct Signature {
    /// How many parameters can be passed by position.
    pub positional: u32,
    /// How many of those, from the first, cannot be passed by name.
    pub positional_only: u32,
    /// How many can only be passed by name.
    pub keyword_only: u32,
    /// Whether it has `*rest`.
    pub has_rest: bool,
    /// Whether it has `**rest`.
    pub has_rest_keywords: bool,
}

impl Signature {
    /// How many slots the arguments take.
    pub fn count(self) -> usize {
        (self.positional + self.keyword_only) as usize
            + usize::from(self.has_rest)
            + usize::from(self.has_rest_keywords)
    }
}

/// The code of a module, a class or a function.
#[derive(Clone, Debug, Default)]
pub struct Code {
    /// The name that tracebacks show.
    pub name: String,
    /// The name with those of the functions and classes around it.
    pub qualified_name: String,
    /// The source file.
    pub file: String,
    /// The line on which it starts, from 1.
    pub first_line: u32,
    /// `None` for a module or a class, whose variables are in a dictionary.
    pub signature: Option<Signature>,
    /// Whether a call gives a generator.
    pub is_generator: bool,
    /// The parameters, and then the other variables, sorted by kind.
    pub slots: Vec<Slot>,
    /// Its constants. The first is a function's documentation, if it is a string.
    pub constants: Vec<Object>,
    /// The names of globals, attributes and modules.
    pub names: Vec<String>,
    /// The instructions, all of one version.
    pub instructions: Vec<Instruction>,
    /// The index of the instruction at each label.
    pub labels: Vec<u32>,
    /// The most items that its stack holds.
    pub stack_size: u32,
}
