//! Python operations as statements and expression trees, with labels and jumps for control.

use irtool_formats::pyasm::code::{Binary, Container, Parameter, Unary};
use irtool_formats::python::LibraryName;
use irtool_ir::{Attributes, Constant, Origin};
use irtool_source::Span;
use num_bigint::BigInt;

pub(crate) struct Script {
    /// Those that the entry does not reach are not written.
    pub routines: Vec<Routine>,
    pub cells: Vec<Cell>,
    pub entry: usize,
    /// The module among whose globals host expressions are evaluated, if there are any.
    pub host_module: Option<String>,
    /// Whether other code may reach its globals, which must then have just the names that they have here.
    pub is_open: bool,
}

/// A variable that more than one routine may use.
pub(crate) struct Cell {
    pub name: String,
    /// The routine that makes one on each call; `None` for a global.
    pub owner: Option<usize>,
    /// The routine that it holds from the start, if it exists for that.
    pub routine: Option<usize>,
}

#[derive(Default)]
pub(crate) struct Routine {
    pub name: String,
    pub parameters: Vec<Place>,
    pub locals: Vec<String>,
    pub labels: Vec<String>,
    pub lines: Vec<Line>,
    pub span: Span,
    pub attributes: Attributes,
    /// The cells that it, or a function made in it, uses and does not own.
    pub free: Vec<usize>,
    /// The cells that it owns and that are used.
    pub owned: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    Local(usize),
    Cell(usize),
}

pub(crate) struct Line {
    pub statement: Statement,
    pub origin: Origin,
}

/// Expressions are evaluated in the order in which they stand here.
pub(crate) enum Statement {
    Assign(Expr, Place),
    Evaluate(Expr),
    /// The value, the container and the key.
    SetItem([Expr; 3]),
    /// The value and the object.
    SetAttribute([Expr; 2], String),
    Raise(Expr),
    Label(usize),
    Jump(usize),
    /// Jumps if the value's truth is the one given.
    JumpIf(Expr, bool, usize),
    Return(Expr),
    // The rest are for Sijuiacion alone.
    Push(Expr),
    Dup(u32),
    Rotate(u32),
    Display(Expr),
    Switch(Expr, Vec<(BigInt, usize)>, Option<usize>),
    Indirect(Expr),
    // The rest are for CPython's own code alone.
    /// Starts or ends a stretch without jumps or labels, whose exceptions go to a label.
    Guard(Option<usize>),
    /// Unsets a place that is set.
    Unset(Place),
    /// Does nothing, on a line of its own.
    Mark,
}

#[derive(Clone)]
pub(crate) enum Expr {
    /// A scalar other than `undefined`. In Sijuiacion it may also be a term, which is evaluated once for each routine.
    Constant(Constant),
    Library(LibraryName),
    Get(Place),
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<[Expr; 2]>),
    Item(Box<[Expr; 2]>),
    Attribute(Box<Expr>, String),
    /// The callee, then the arguments.
    Call(Vec<Expr>),
    Build(Container, Vec<Expr>),
    /// A new function value.
    Function(usize),
    // These are for Sijuiacion alone.
    /// An item that is already on the stack. Nothing but such items is evaluated before it in its statement.
    Taken,
    Address(usize),
    // These are not for Sijuiacion. All but the first are always the whole of their statement's expression.
    /// A call, with how each argument is passed: ``, `*`, `**` or a keyword.
    CallShaped(Vec<Expr>, Vec<String>),
    /// A new function value with its defaults, and its parameters as `a`, `a=`, `*a` or `**a`.
    FunctionWith(usize, Vec<Expr>, Vec<String>),
    Yield(Box<Expr>),
    YieldFrom(Box<Expr>),
    // These are for CPython's own code alone.
    /// An op, or the step that a `py.intrinsic` names, on its operands and then the items of its immediate.
    Step(String, Vec<Expr>),
    /// A part that comes from another place than what it is a part of.
    At(Origin, Box<Expr>),
}

/// A parameter's kind and name, from `a`, `a=`, `*a` or `**a`.
pub(crate) fn parse_parameter(text: &str) -> (Parameter, &str) {
    let kinds = [
        (Parameter::RestKeywords, text.strip_prefix("**")),
        (Parameter::Rest, text.strip_prefix('*')),
        (Parameter::Optional, text.strip_suffix('=')),
    ];
    kinds.into_iter().find_map(|(kind, name)| Some((kind, name?))).unwrap_or((Parameter::Required, text))
}

impl Expr {
    /// A name that the library is known to have.
    pub fn library(path: &str) -> Expr {
        Expr::Library(LibraryName::find(path).expect("the library has the name"))
    }

    pub fn apply(path: &str, arguments: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::Call(std::iter::once(Expr::library(path)).chain(arguments).collect())
    }

    pub fn constant(value: impl Into<Constant>) -> Expr {
        Expr::Constant(value.into())
    }

    pub fn binary(op: Binary, a: Expr, b: Expr) -> Expr {
        Expr::Binary(op, Box::new([a, b]))
    }

    pub fn parts(&self) -> &[Expr] {
        match self {
            Expr::Unary(_, part)
            | Expr::Attribute(part, _)
            | Expr::Yield(part)
            | Expr::YieldFrom(part)
            | Expr::At(_, part) => std::slice::from_ref(part),
            Expr::Binary(_, parts) | Expr::Item(parts) => &parts[..],
            Expr::Call(parts)
            | Expr::Build(_, parts)
            | Expr::CallShaped(parts, _)
            | Expr::Step(_, parts)
            | Expr::FunctionWith(_, parts, _) => parts,
            _ => &[],
        }
    }

    pub fn parts_mut(&mut self) -> &mut [Expr] {
        match self {
            Expr::Unary(_, part)
            | Expr::Attribute(part, _)
            | Expr::Yield(part)
            | Expr::YieldFrom(part)
            | Expr::At(_, part) => std::slice::from_mut(part),
            Expr::Binary(_, parts) | Expr::Item(parts) => &mut parts[..],
            Expr::Call(parts)
            | Expr::Build(_, parts)
            | Expr::CallShaped(parts, _)
            | Expr::Step(_, parts)
            | Expr::FunctionWith(_, parts, _) => parts,
            _ => &mut [],
        }
    }

    /// Visits it and everything in it. Trees are built a few dozen levels deep at most.
    pub fn walk(&self, visit: &mut impl FnMut(&Expr)) {
        visit(self);
        self.parts().iter().for_each(|part| part.walk(visit));
    }

    pub fn starts_on_the_stack(&self) -> bool {
        matches!(self, Expr::Taken) || self.parts().first().is_some_and(Expr::starts_on_the_stack)
    }
}

impl Statement {
    pub fn expressions(&self) -> &[Expr] {
        match self {
            Statement::SetItem(parts) => parts,
            Statement::SetAttribute(parts, _) => parts,
            Statement::Label(_)
            | Statement::Jump(_)
            | Statement::Dup(_)
            | Statement::Rotate(_)
            | Statement::Guard(_)
            | Statement::Unset(_)
            | Statement::Mark => &[],
            Statement::Assign(value, _)
            | Statement::Evaluate(value)
            | Statement::Raise(value)
            | Statement::JumpIf(value, ..)
            | Statement::Return(value)
            | Statement::Push(value)
            | Statement::Display(value)
            | Statement::Switch(value, ..)
            | Statement::Indirect(value) => std::slice::from_ref(value),
        }
    }

    /// Visits each place that it reads, and then any that it sets, which comes with `true`.
    pub fn for_each_place(&self, mut visit: impl FnMut(Place, bool)) {
        for value in self.expressions() {
            value.walk(&mut |part| {
                if let Expr::Get(place) = part {
                    visit(*place, false);
                }
            });
        }
        if let Statement::Assign(_, place) | Statement::Unset(place) = self {
            visit(*place, true);
        }
    }
}

impl Routine {
    /// The routines that it makes, once for each place where it does, in order.
    pub fn children(&self) -> Vec<usize> {
        let mut children = Vec::new();
        for value in self.lines.iter().flat_map(|line| line.statement.expressions()) {
            value.walk(&mut |part| {
                if let Expr::Function(child) | Expr::FunctionWith(child, ..) = part {
                    children.push(*child);
                }
            });
        }
        children
    }

    /// How many statements and expressions name each label.
    pub fn label_uses(&self) -> Vec<u32> {
        let mut uses = vec![0; self.labels.len()];
        for Line { statement, .. } in &self.lines {
            match statement {
                Statement::Jump(label) | Statement::JumpIf(_, _, label) | Statement::Guard(Some(label)) => {
                    uses[*label] += 1
                }
                Statement::Switch(_, cases, default) => {
                    cases.iter().map(|case| &case.1).chain(default).for_each(|&label| uses[label] += 1)
                }
                _ => {}
            }
            for value in statement.expressions() {
                value.walk(&mut |part| {
                    if let Expr::Address(label) = part {
                        uses[*label] += 1;
                    }
                });
            }
        }
        uses
    }
}
