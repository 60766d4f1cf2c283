//! Flat Python-stack code: what is left of a program when its macros, expressions and statements are expanded.

use irtool_source::Span;

pub use super::intrinsics::Intrinsic;
use crate::python::{Constant, Name, Names};

/// An expanded program.
#[derive(Clone, Debug, Default)]
pub struct Code {
    /// The main file's body, then the other bodies. Each of those is made by one [`Op::Function`].
    pub functions: Vec<Function>,
    /// The names of variables, attributes and keywords.
    pub names: Names,
    /// Expressions among the globals of `builtins`. None is mutable.
    pub constants: Vec<Constant>,
    /// The `@` variables.
    pub globals: Vec<Global>,
    /// The argument lists of [`Op::CallShaped`].
    pub shapes: Vec<Vec<Passing>>,
    /// What each [`Op::Import`] imports.
    pub imports: Vec<Import>,
    /// Whether it makes objects of the library that is written in Python, which real Python would not take for its own.
    pub has_library_objects: bool,
}

/// One name of an `import` statement.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Import {
    /// The dotted name, after a dot for each level of a relative import.
    pub module: String,
    /// What of it the instruction gives.
    pub part: Imported,
}

/// What an import gives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Imported {
    /// The package that starts the dotted name: `import a.b`.
    Package,
    /// The module itself: `import a.b as c`.
    Module,
    /// `from a import name`
    Member(String),
    /// `from a import *`, which sets globals and gives `None`.
    Everything,
}

impl std::fmt::Display for Import {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let module = irtool_source::excerpt(&self.module);
        match &self.part {
            Imported::Member(name) => write!(f, "`{module}.{}`", irtool_source::excerpt(name)),
            Imported::Everything => write!(f, "`from {module} import *`"),
            Imported::Package | Imported::Module => write!(f, "the module `{module}`"),
        }
    }
}

/// An `@` variable, or a variable of a Python module.
#[derive(Clone, Copy, Debug)]
pub struct Global {
    /// Its name.
    pub name: Name,
    /// The constant that it reads as until it is set, if a builtin has its name.
    pub builtin: Option<u32>,
}

/// How a call passes one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Passing {
    /// `e`
    Positional,
    /// `*e`
    Spread,
    /// `name=e`
    Keyword(Name),
    /// `**e`
    SpreadKeywords,
}

/// A body with its own variables and operand stack: a file, a `DEF` or a `CLASS`.
#[derive(Clone, Debug, Default)]
pub struct Function {
    /// Its name.
    pub name: String,
    /// Its parameters, which are its first variables.
    pub parameters: Vec<Parameter>,
    /// Its variables.
    pub variables: Vec<Variable>,
    /// Its instructions.
    pub code: Vec<Instruction>,
    /// The name of each label, which is empty for one that the source does not name.
    pub labels: Vec<String>,
    /// Whether calling it gives a generator.
    pub is_generator: bool,
    /// Where it is defined.
    pub span: Span,
    /// What Python text says of it, if that defines it.
    pub description: Option<Description>,
    /// Whether it belongs to the library that is written in Python. Its errors are then shown at its caller.
    pub is_library: bool,
}

/// What a `def`, a `lambda` or a `class` says beyond what a `DEF` can.
#[derive(Clone, Debug, Default)]
pub struct Description {
    /// Its `__qualname__`.
    pub qualified_name: String,
    /// Its docstring.
    pub document: Option<String>,
    /// How many of the first parameters no keyword can give.
    pub positional_only: u32,
    /// How many of the first parameters a position can give.
    pub positional: u32,
    /// Whether it is the body of a class, whose one parameter is the namespace.
    pub is_class_body: bool,
}

/// How a parameter gets its value. One that follows a `Rest` can only be given by keyword.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parameter {
    /// `a`
    Required,
    /// `a=e`
    Optional,
    /// `*a`
    Rest,
    /// `**a`
    RestKeywords,
}

/// A variable of one body.
#[derive(Clone, Copy, Debug)]
pub struct Variable {
    /// Its name, which others in the body may have too.
    pub name: Name,
    /// Who else sees it.
    pub storage: Storage,
    /// The class of the error that reading it raises while it is unset; empty if it is never read then.
    pub unset_error: &'static str,
}

/// Who sees a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// One call of the body.
    Local,
    /// One call of the body, and the functions made in it that share it.
    Cell,
    /// It is the variable with this index in the enclosing body.
    Shared(u32),
    /// All calls of one function value. [`Op::Function`] takes its first value from the stack.
    Copied,
}

/// An instruction and its place.
#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    /// What it does.
    pub op: Op,
    /// The source instruction that it is part of.
    pub span: Span,
}

/// An operation on the operand stack. In the stack pictures the top is last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// Pushes a constant.
    Const(u32),
    /// Pushes a variable.
    Load(u32),
    /// Pops into a variable.
    Store(u32),
    /// Pushes a global, or raises `NameError`.
    LoadGlobal(u32),
    /// Pops into a global.
    StoreGlobal(u32),
    /// Pushes a global that is a file's `$` variable, or raises `AttributeError`.
    LoadFileVariable(u32),
    /// Unsets a variable that is set.
    Unset(u32),
    /// Unsets a global that is set, so that it reads as its builtin again.
    UnsetGlobal(u32),
    /// Drops so many items.
    Pop(u32),
    /// Pushes a copy of the item so many places below the top.
    Copy(u32),
    /// Moves the top item beneath the next `n - 1`.
    Rotate(u32),
    /// `a → r`
    Unary(Unary),
    /// `a b → r`
    Binary(Binary),
    /// `a b → r`, as the augmented assignment computes it.
    InPlace(Binary),
    /// `container key → value`
    GetItem,
    /// `value container key →`
    SetItem,
    /// `object → value`
    GetAttr(Name),
    /// `value object →`
    SetAttr(Name),
    /// `callee arguments… → result`, with so many positional arguments.
    Call(u32),
    /// `callee arguments… → result`, with the arguments of one of [`Code::shapes`].
    CallShaped(u32),
    /// Makes a container of so many items. A dictionary takes keys and values in turn.
    Build(Container, u32),
    /// Replaces an iterable of exactly so many items with those, the first on top.
    Unpack(u32),
    /// `defaults… copies… → function`, with an item for each optional parameter and each copied variable.
    Function(u32),
    /// Marks a place.
    Label(u32),
    /// Jumps to a label.
    Jump(u32),
    /// Pops an item, and jumps if its truth is the one given.
    JumpIf(bool, u32),
    /// Pops an iterator. Pushes its next item, or jumps if it has none.
    Next(u32),
    /// Pops the result and leaves the body.
    Return,
    /// Pops an exception or its class, and raises it.
    Raise,
    /// `yielded → sent`
    Yield,
    /// `iterable → result`
    YieldFrom,
    /// Pops an item, and prints its `repr` unless it is `None`.
    Display,
    /// From here to the next `Guard` or `Unguard` in the text, an exception goes to a label, with the stack as deep
    /// as it is here. The instructions in between leave the items below that depth alone.
    Guard(u32),
    /// From here to the next `Guard` in the text, an exception leaves the body.
    Unguard,
    /// Pushes the exception. It comes first after the label of a `Guard`.
    Caught,
    /// Pushes what one of [`Code::imports`] gives.
    Import(u32),
    /// `operands… → result`
    Intrinsic(Intrinsic),
}

/// What [`Op::Build`] makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each is named after its type")]
pub enum Container {
    Tuple,
    List,
    Set,
    Dict,
}

/// An operator with one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    /// `-a`
    Negate,
    /// `+a`
    Plus,
    /// `~a`
    Invert,
    /// `not a`
    Not,
    /// `bool(a)`
    Truth,
}

macro_rules! binary_operators {
    ($($variant:ident $symbol:literal $stem:literal,)*) => {
        /// An operator with two operands.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Binary {
            $(#[doc = concat!("`a ", $symbol, " b`")] $variant,)*
        }

        impl Binary {
            /// Every operator.
            pub const ALL: &[Binary] = &[$(Binary::$variant,)*];

            /// How Python writes it.
            pub fn symbol(self) -> &'static str {
                match self {
                    $(Binary::$variant => $symbol,)*
                }
            }

            /// The name of its special method without the underscores; empty if it has none of its own.
            pub fn stem(self) -> &'static str {
                match self {
                    $(Binary::$variant => $stem,)*
                }
            }
        }
    };
}

binary_operators! {
    Add "+" "add", Sub "-" "sub", Mul "*" "mul", MatMul "@" "matmul", TrueDiv "/" "truediv", FloorDiv "//" "floordiv",
    Mod "%" "mod", Pow "**" "pow", And "&" "and", Or "|" "or", Xor "^" "xor", Shl "<<" "lshift", Shr ">>" "rshift",
    Lt "<" "lt", Le "<=" "le", Eq "==" "eq", Ne "!=" "ne", Gt ">" "gt", Ge ">=" "ge",
    Is "is" "", IsNot "is not" "", In "in" "", NotIn "not in" "",
}

impl Binary {
    /// Whether it is one of `< <= == != > >=`.
    pub fn is_comparison(self) -> bool {
        matches!(self, Binary::Lt | Binary::Le | Binary::Eq | Binary::Ne | Binary::Gt | Binary::Ge)
    }
}

impl Function {
    /// How many items [`Op::Function`] takes to make it.
    pub fn operand_count(&self) -> u32 {
        let defaults = self.parameters.iter().filter(|&&parameter| parameter == Parameter::Optional).count();
        (defaults + self.variables.iter().filter(|variable| variable.storage == Storage::Copied).count()) as u32
    }
}

impl Code {
    /// How many instructions it has, without labels.
    pub fn instruction_count(&self) -> usize {
        let code = self.functions.iter().flat_map(|function| &function.code);
        code.filter(|instruction| !matches!(instruction.op, Op::Label(_))).count()
    }

    /// How many items an op needs, and how many stand in their place if control goes on to the next instruction.
    pub fn stack_effect(&self, op: Op) -> (u64, u64) {
        match op {
            Op::Label(_) | Op::Jump(_) | Op::Guard(_) | Op::Unguard | Op::Unset(_) | Op::UnsetGlobal(_) => (0, 0),
            Op::LoadFileVariable(_) | Op::Caught | Op::Import(_) => (0, 1),
            Op::Intrinsic(intrinsic) => (intrinsic.arity().into(), 1),
            Op::Const(_) | Op::Load(_) | Op::LoadGlobal(_) => (0, 1),
            Op::Store(_) | Op::StoreGlobal(_) | Op::JumpIf(..) | Op::Return | Op::Raise | Op::Display => (1, 0),
            Op::Unary(_) | Op::GetAttr(_) | Op::Next(_) | Op::Yield | Op::YieldFrom => (1, 1),
            Op::Binary(_) | Op::InPlace(_) | Op::GetItem => (2, 1),
            Op::SetAttr(_) => (2, 0),
            Op::SetItem => (3, 0),
            Op::Pop(count) => (count.into(), 0),
            Op::Copy(below) => (u64::from(below) + 1, u64::from(below) + 2),
            Op::Rotate(count) => (count.into(), count.into()),
            Op::Call(count) => (u64::from(count) + 1, 1),
            Op::CallShaped(shape) => (self.shapes[shape as usize].len() as u64 + 1, 1),
            Op::Build(_, count) => (count.into(), 1),
            Op::Unpack(count) => (1, count.into()),
            Op::Function(index) => (self.functions[index as usize].operand_count().into(), 1),
        }
    }
}
