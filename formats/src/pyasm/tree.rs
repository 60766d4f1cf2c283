//! The syntax tree of one file. The parser keeps it at most [`MAX_NESTING`](super::MAX_NESTING) deep.

use irtool_source::Span;

use super::code::{Binary, Container, Parameter, Unary};
use crate::python::{Literal, Name, Names};

/// A whole file.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// Its instructions.
    pub body: Body,
    /// Its names.
    pub names: Names,
}

/// Instructions in sequence.
pub type Body = Vec<Statement>;

/// An instruction and its place. Two are equal if they say the same, wherever they stand.
#[derive(Clone, Debug)]
pub struct Statement {
    /// What it says.
    pub kind: Kind,
    /// Its first line, up to any body.
    pub span: Span,
}

impl PartialEq for Statement {
    fn eq(&self, other: &Statement) -> bool {
        self.kind == other.kind
    }
}

impl From<Kind> for Statement {
    fn from(kind: Kind) -> Statement {
        Statement { kind, span: Span::NONE }
    }
}

/// What follows `->`, if anything does.
pub type Target = Option<Expr>;
/// A label: words joined by `:`.
pub type Label = Vec<Word>;

/// The kinds of instruction.
#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    /// `LOAD` and its variants; and `OP` and `CALL`, which load an operation or a call.
    Load(Expr, Target),
    /// `STORE` and its variants: the target, and the value unless it is on the stack.
    Store(Expr, Option<Expr>),
    /// `CALL PARTIAL`.
    Partial(Box<Call>, Target),
    /// `POP`.
    Pop(u32),
    /// `RETURN`.
    Return(Option<Expr>),
    /// `RAISE`.
    Raise(Option<Expr>),
    /// `YIELD`.
    Yield(Option<Expr>, Target),
    /// `YIELD*`.
    YieldFrom(Option<Expr>, Target),
    /// `ASSERT`, with its message.
    Assert(Expr, Option<Expr>),
    /// `ASSERT_STATIC`, with its message.
    AssertStatic(Expr, Option<Expr>),
    /// `RAW`: a CPython 3.10 opcode and its argument.
    Raw(u8, u32),
    /// `LABEL`.
    Label(Label),
    /// `JUMP`, with its condition.
    Jump(Label, Option<Expr>),
    /// `IF`.
    If(Box<Guarded>),
    /// `WHILE`.
    While(Box<Guarded>),
    /// `FOREACH`.
    Foreach(Box<Foreach>),
    /// `DEF`.
    Def(Box<Def>),
    /// `CLASS`.
    Class(Box<Class>),
    /// `PYTHON`.
    Python(Box<PythonBlock>),
    /// `NAMESPACE`.
    Namespace(Vec<Name>, Body),
    /// `MACRO`.
    Macro(Box<Macro>),
    /// `CALL MACRO`, or a macro's name alone.
    MacroCall(Box<MacroCall>),
    /// `MACRO_PASTE`.
    Paste(Box<Paste>),
    /// `MACRO_RETURN`.
    MacroReturn(Option<Expr>),
    /// `MACRO_IMPORT`.
    Import(Box<MacroImport>),
}

/// Something that stands for a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Word {
    /// The name itself.
    Plain(Name),
    /// `&p`: the name that a macro's argument gives.
    Parameter(Name),
}

/// Whose variable a `$` name means inside a macro or a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// `$x`: that of the place where it is written.
    Own,
    /// `$:x`: that of the caller, so many expansions out.
    Caller(u8),
    /// `$|x`: that of the macro which pastes the block, so many pastes out.
    Paster(u8),
}

/// An operand or a target.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    /// An integer that fits 64 bits.
    Int(i64),
    /// `None`, a bool, a larger integer, a float that is not NaN, or a string that
    /// [`can_write_string`](super::can_write_string) accepts.
    Literal(Box<Literal>),
    /// `$x`.
    Local(Reach, Word),
    /// The local variable with this number. Only `LOAD_FAST` and `STORE_FAST` can name one.
    Numbered(u32),
    /// `@x`.
    Global(Word),
    /// `@!x`.
    StaticGlobal(Word),
    /// `§x`.
    Outer(Word),
    /// `&p`.
    Parameter(Name),
    /// `~x`.
    Library(Word),
    /// `%n`, where `%0` is `%`.
    Stack(u32),
    /// `\`.
    Discard,
    /// `a[b]`.
    Item(Box<[Expr; 2]>),
    /// `a.x`.
    Attribute(Box<Expr>, Word),
    /// `a.!x`.
    StaticAttribute(Box<Expr>, Word),
    /// `a.(b)`.
    DynamicAttribute(Box<[Expr; 2]>),
    /// `a(b)`.
    Call(Box<Call>),
    /// `OP (...)`.
    Operation(Operator, Box<[Expr]>),
}

impl From<Literal> for Expr {
    fn from(literal: Literal) -> Expr {
        let small = if let Literal::Int(value) = &literal { i64::try_from(value).ok() } else { None };
        small.map_or_else(|| Expr::Literal(Box::new(literal)), Expr::Int)
    }
}

/// What an `OP` does. [`OPERATORS`](super::OPERATORS) has the spellings and the meanings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the table describes each")]
pub enum Operator {
    Unary(Unary),
    Binary(Binary),
    And,
    Or,
    Nand,
    Nor,
    Xor,
    Xnor,
    AndEval,
    OrEval,
    AssignLeft,
    AssignRight,
    IsInstance,
    IsSubclass,
    HasAttr,
    GetAttr,
    Sum,
    Product,
    Average,
    FlooredAverage,
    Build(Container),
}

/// A call.
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    /// What is called.
    pub callee: Expr,
    /// Its arguments, the positional ones first.
    pub arguments: Vec<Argument>,
}

/// One argument of a call.
#[derive(Clone, Debug, PartialEq)]
pub struct Argument {
    /// How it is passed.
    pub form: ArgumentForm,
    /// Whether it has a `?`, which only `CALL PARTIAL` allows.
    pub is_late: bool,
    /// Its value.
    pub value: Expr,
}

/// How an argument is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArgumentForm {
    /// `e`
    Positional,
    /// `*e`
    Spread,
    /// `name=e`
    Keyword(Word),
    /// `**e`
    SpreadKeywords,
}

/// The parts of an `IF` or a `WHILE`.
#[derive(Clone, Debug, PartialEq)]
pub struct Guarded {
    /// The test.
    pub condition: Expr,
    /// The stem of the labels that it defines; empty if it has none.
    pub label: Label,
    /// What runs if the test holds.
    pub body: Body,
}

/// A `FOREACH`.
#[derive(Clone, Debug, PartialEq)]
pub struct Foreach {
    /// One target for each source.
    pub targets: Vec<Expr>,
    /// Each source's factors, which `*` joins.
    pub sources: Vec<Vec<Expr>>,
    /// What runs for each item.
    pub body: Body,
}

/// A `DEF`.
#[derive(Clone, Debug, PartialEq)]
pub struct Def {
    /// Its name, if it has one.
    pub name: Option<(Reach, Word)>,
    /// What it captures, and whether each has a `!`.
    pub captures: Vec<(Word, bool)>,
    /// Its parameters, each optional one with its default.
    pub parameters: Vec<(Parameter, Word, Option<Expr>)>,
    /// Where the function goes.
    pub target: Target,
    /// Its body.
    pub body: Body,
}

/// A `CLASS`.
#[derive(Clone, Debug, PartialEq)]
pub struct Class {
    /// Its name.
    pub name: (Reach, Word),
    /// The namespace of the macros in its body; empty for the enclosing one.
    pub namespace: Vec<Name>,
    /// Its parents.
    pub parents: Vec<Expr>,
    /// Where the class goes.
    pub target: Target,
    /// Its body.
    pub body: Body,
}

/// A `PYTHON` block. Two are equal if their texts are.
#[derive(Clone, Debug)]
pub struct PythonBlock {
    /// Python statements, dedented, with no blanks at either end.
    pub text: String,
    /// The place of each line of the text, if it was read from a file.
    pub lines: Vec<Span>,
}

impl PartialEq for PythonBlock {
    fn eq(&self, other: &PythonBlock) -> bool {
        self.text == other.text
    }
}

/// A `MACRO`.
#[derive(Clone, Debug, PartialEq)]
pub struct Macro {
    /// Whether its name alone calls it.
    pub is_assembly: bool,
    /// Its name, after any namespaces.
    pub path: Vec<Name>,
    /// Its parameters.
    pub parameters: Vec<MacroParameter>,
    /// The type of the value that it pushes, if it pushes one.
    pub result: Option<MacroType>,
    /// Its body.
    pub body: Body,
}

/// A macro's parameter.
#[derive(Clone, Debug, PartialEq)]
pub struct MacroParameter {
    /// Its name.
    pub name: Name,
    /// Whether it has a `!`, so that its argument is evaluated once.
    pub is_once: bool,
    /// What fits it.
    pub accepts: MacroType,
}

/// What fits a macro's parameter.
#[derive(Clone, Debug, PartialEq)]
pub enum MacroType {
    /// `ANY`, or no type.
    Any,
    /// `CODE_BLOCK[n]`.
    Block(u32),
    /// `VARIABLE`.
    Variable,
    /// `VARIABLE_ARG[type]`.
    Many(Box<MacroType>),
}

/// A use of a macro.
#[derive(Clone, Debug, PartialEq)]
pub struct MacroCall {
    /// Whether it is written without `CALL MACRO`.
    pub is_bare: bool,
    /// The macro's name, after any namespaces.
    pub path: Vec<Name>,
    /// Its arguments.
    pub arguments: Vec<MacroArgument>,
    /// Where its value goes.
    pub target: Target,
}

/// An argument of a macro.
#[derive(Clone, Debug, PartialEq)]
pub enum MacroArgument {
    /// An expression.
    Value(Expr),
    /// `[names] { body }`.
    Block(Vec<Word>, Body),
}

/// A `MACRO_PASTE`.
#[derive(Clone, Debug, PartialEq)]
pub struct Paste {
    /// The parameter that holds the block.
    pub block: Name,
    /// What the block's names stand for, and whether each has a `!`.
    pub arguments: Vec<(Expr, bool)>,
    /// Where the value that the block leaves goes.
    pub target: Target,
}

/// A `MACRO_IMPORT`.
#[derive(Clone, Debug, PartialEq)]
pub struct MacroImport {
    /// The module's name, with dots.
    pub module: String,
    /// Whether `namespace` is under the current one rather than at the top level.
    pub is_relative: bool,
    /// Where the macros land.
    pub namespace: Vec<Name>,
}

impl Expr {
    /// Calls `visit` on each expression directly inside this one, from left to right.
    pub fn for_each_part<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        match self {
            Expr::Item(parts) | Expr::DynamicAttribute(parts) => parts.iter().for_each(visit),
            Expr::Operation(_, parts) => parts.iter().for_each(visit),
            Expr::Attribute(object, _) | Expr::StaticAttribute(object, _) => visit(object),
            Expr::Call(call) => call.parts().for_each(visit),
            _ => {}
        }
    }
}

impl Call {
    /// The callee, then the arguments' values.
    pub fn parts(&self) -> impl Iterator<Item = &Expr> {
        std::iter::once(&self.callee).chain(self.arguments.iter().map(|argument| &argument.value))
    }
}
