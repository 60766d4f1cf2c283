//! The syntax tree.

use std::sync::OnceLock;

use irtool_ir::{Constant, Op};
use irtool_source::{Diagnostic, Span};

pub(crate) type Name = &'static str;

/// A line of a file.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub(crate) file: Name,
    pub(crate) line: u32,
    /// The library's own files are in no source map, so their lines have none.
    pub(crate) span: Span,
}

impl Place {
    pub(crate) fn error(self, message: impl std::fmt::Display) -> Diagnostic {
        if self.span.is_none() {
            Diagnostic::error("runtime-library", format!("{}:{}: {message}", self.file, self.line), Span::NONE)
        } else {
            Diagnostic::error("dialect", message.to_string(), self.span)
        }
    }
}

pub(crate) enum Item {
    Const(Name, Expr),
    Record(Record),
    /// A global, as the function that computes its first value.
    Global(Function),
    Function(Function),
    /// Immediates of an op that the source language knows and the library does not.
    Refuse(Op, Vec<String>),
}

pub(crate) struct Record {
    pub(crate) name: Name,
    /// The primitive kind that it poses as.
    pub(crate) poses_as: Option<Name>,
    pub(crate) fields: Vec<Name>,
}

pub(crate) enum Attribute {
    Op(Op, Option<String>),
    Named(String),
    Hook(Name),
    Inline,
    Raw,
    Test,
    /// It is written as an `op` of a dialect.
    DefinesOp(crate::Signature),
}

pub(crate) struct Function {
    pub(crate) name: Name,
    pub(crate) place: Place,
    pub(crate) attributes: Vec<Attribute>,
    pub(crate) params: Vec<Name>,
    /// Whether the last parameter takes the remaining operands as an array.
    pub(crate) has_rest: bool,
    /// The body's text, if it is parsed on first use.
    pub(super) body_text: Name,
    pub(super) body: OnceLock<Result<Body, Diagnostic>>,
}

pub(crate) type Body = Vec<(Place, Statement)>;

pub(crate) enum Statement {
    Let(Name, Expr),
    Assign(Expr, Expr),
    /// `target += value` and its like.
    Update(Expr, Operator, Expr),
    Evaluate(Expr),
    If(Expr, Body, Body),
    While(Expr, Body),
    ForRange(Name, Expr, Expr, Body),
    ForEach(Name, Expr, Body),
    /// An arm with no patterns is the default.
    Match(Expr, Vec<(Vec<Pattern>, Body)>),
    Try(Body, Name, Body),
    Return(Expr),
    Throw(Expr),
    Break,
    Continue,
}

pub(crate) enum Pattern {
    /// A kind, a record, or a named constant.
    Name(Name),
    Literal(Constant),
}

/// A binary operator, as the core op that it stands for.
#[derive(Clone, Copy)]
pub(crate) struct Operator {
    pub(crate) op: Op,
    pub(crate) swapped: bool,
    pub(crate) negated: bool,
}

pub(crate) enum Expr {
    Literal(Constant),
    Name(Name),
    /// A function, record, op or special form applied to arguments.
    Call(Name, Vec<Expr>),
    Array(Vec<Expr>),
    Index(Box<Expr>, Box<Expr>),
    Field(Box<Expr>, Name),
    Binary(Operator, Box<Expr>, Box<Expr>),
    Is(Box<Expr>, Name),
    Not(Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Choose(Box<Expr>, Box<Expr>, Box<Expr>),
}
