//! Code as the interpreter runs it. A step is one instruction, or a common run of them.

use std::cell::Cell;

use irtool_source::Span;

use super::object::{Attributes, Properties};
use super::value::{Key, Value};

/// A function's place in the machine.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CodeId(pub u32);

/// An inline cache: the position at which a step last found its property. It is only a guess, checked on each use.
pub type Hint = Cell<u32>;

/// One function.
#[derive(Default)]
pub struct Code {
    pub steps: Vec<Step>,
    /// For each step, the place of its first instruction that can throw.
    pub spans: Vec<Span>,
    /// Each instruction's text, when tracing.
    pub listing: Vec<String>,
    pub parameters: Vec<Key>,
    pub variables: Variables,
    /// At least as many values as its stack ever holds.
    pub max_depth: usize,
}

/// Where a call keeps its parameters and variables.
pub enum Variables {
    /// In this many slots of the value stack, since no other code can name them.
    Stack(usize),
    /// In an activation object that starts as this table.
    Activation { template: Properties, parameter_positions: Vec<usize>, has_arguments: bool },
    /// In the global object.
    Global(Vec<Key>),
    /// With those of the caller of `eval`, from where they can be deleted.
    Eval(Vec<Key>),
}

impl Default for Variables {
    fn default() -> Self {
        Variables::Stack(0)
    }
}

/// An operator that converts both operands to numbers, the left one first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Mul,
    Div,
    Mod,
    Sub,
    LShift,
    RShift,
    URShift,
    And,
    Xor,
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Lt,
    Gt,
    Le,
    Ge,
    Eq,
    StrictEq,
}

/// A target is an instruction's index while decoding, and a step's afterwards.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// Counts, traces or measures the instruction with this index, which comes next.
    Observe(u32),
    /// Drops what a deeper edge brought beyond this depth.
    Truncate(u32),
    /// The code cannot go on, for this reason. `check` rejects such code.
    Invalid(Fault),

    Push(Value),
    Dup,
    Pop,
    Exch,
    Roll3,
    Func(CodeId),
    Throw,
    SetC,
    GetC,
    This,
    Ref,
    Lookup,
    GetValue(Hint),
    PutValue(Hint),
    Define(Attributes),
    Delete,
    TypeOf,
    Call(u32, Hint),
    New(u32),
    ToObject,
    ToNumber,
    ToBoolean,
    ToString,
    ToPrimitive,
    Neg,
    Inv,
    Not,
    Add,
    Arithmetic(Arithmetic),
    Compare(Comparison),
    InstanceOf,
    In,
    Jump(u32),
    /// Jumps if the value converts to this boolean.
    JumpIf(bool, u32),
    NextName(u32),
    Enumerate,
    With,
    TryCatch(u32),
    TryFinally(u32),
    Catch,
    End(u32),
    EndFinally,

    /// A reference to a variable on the value stack.
    LocalRef(u32),
    /// A reference to a property of the variable object.
    VariableRef(Key),
    /// `LITERAL; LOOKUP`
    NameRef(Key, Hint),
    /// `TOOBJECT; LITERAL; REF`
    MemberRef(Key),
    /// `EXCH; TOOBJECT; EXCH; TOSTRING; REF`
    ElementRef,
    /// `TOSTRING; REF`
    IndexRef,
    /// The six references above, each with a `GETVALUE`.
    GetLocal(u32),
    GetVariable(Key, Hint),
    GetName(Key, Hint),
    GetMember(Key, Hint),
    GetElement,
    GetIndex,
    /// `DUP; ROLL3; PUTVALUE`
    Assign(Hint),
    /// The same with a `SETC`.
    AssignStatement(Hint),
    /// `DUP; GETVALUE; TONUMBER; DUP; ROLL3; LITERAL; ADD` or `SUB; PUTVALUE`
    PostIncrement(f32, Hint),
    /// The same, keeping no value.
    Increment(f32, Hint),
    /// An operator whose right operand is a `LITERAL`.
    AddConstant(f64),
    ArithmeticConstant(Arithmetic, f64),
    /// A comparison and a jump if it gives this boolean.
    CompareJump(Comparison, bool, u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Underflow,
    FallsOff,
    UnknownOperand,
    WrongBlock,
}

impl Fault {
    pub fn cause(self) -> &'static str {
        match self {
            Fault::Underflow => "the stack has too few values for this instruction",
            Fault::FallsOff => "control runs past the last instruction",
            Fault::UnknownOperand => "this instruction names something that does not exist",
            Fault::WrongBlock => "the block that this instruction needs is not open",
        }
    }
}

impl Step {
    pub fn target_mut(&mut self) -> Option<&mut u32> {
        match self {
            Step::Jump(target)
            | Step::JumpIf(_, target)
            | Step::CompareJump(_, _, target)
            | Step::NextName(target)
            | Step::TryCatch(target)
            | Step::TryFinally(target) => Some(target),
            _ => None,
        }
    }
}
