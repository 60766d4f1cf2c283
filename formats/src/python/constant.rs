//! A Python expression that is evaluated once, before the program starts.

use irtool_source::excerpt;
use ruff_python_ast::{Expr, ExprCall, Operator};

use super::syntax::{self, SyntaxFault};
use super::{LibraryName, Literal, Member, arithmetic};

/// The source text of an expression, and what can be told about its value without Python.
#[derive(Clone, Debug, PartialEq)]
pub struct Constant {
    /// The expression as written.
    pub text: String,
    /// What it means.
    pub meaning: Meaning,
}

/// What evaluating a [`Constant`] does.
#[derive(Clone, Debug, PartialEq)]
pub enum Meaning {
    /// It gives this value.
    Value(Literal),
    /// It raises an error, so the program ends before its first instruction.
    Raises {
        /// The builtin class of the error, such as `NameError`.
        kind: &'static str,
        /// The error's message.
        message: String,
    },
    /// Only real Python can evaluate it.
    Host,
}

/// How much the arithmetic in all constants of one program may build, in items. Past it, they need the host.
pub(crate) struct FoldingBudget(usize);

impl Default for FoldingBudget {
    fn default() -> Self {
        FoldingBudget(1 << 22)
    }
}

impl Constant {
    /// The constant that gives `value` among the globals of `module`.
    pub fn new(value: Literal, module: &str) -> Constant {
        Constant { text: value.to_source(module), meaning: Meaning::Value(value) }
    }

    /// Reads an expression whose names are globals of `module`. Gives `None` if it is not a Python expression.
    pub fn parse(text: &str, module: &str) -> Option<Constant> {
        Self::read(text, module, &mut FoldingBudget::default()).ok()
    }

    pub(crate) fn read(text: &str, module: &str, budget: &mut FoldingBudget) -> Result<Constant, SyntaxFault> {
        let trimmed = text.trim_ascii();
        let meaning = match trimmed.parse::<u64>() {
            Ok(value) if !trimmed.starts_with(['0', '+']) => Meaning::Value(Literal::Int(value.into())),
            _ => {
                let tree = syntax::parse_expression(trimmed)?;
                Evaluator { text: trimmed, module, budget }.value(&tree).map_or_else(|other| other, Meaning::Value)
            }
        };
        Ok(Constant { text: text.to_owned(), meaning })
    }

    /// Its value, if that is known.
    pub fn value(&self) -> Option<&Literal> {
        match &self.meaning {
            Meaning::Value(value) => Some(value),
            _ => None,
        }
    }
}

struct Evaluator<'a> {
    text: &'a str,
    module: &'a str,
    budget: &'a mut FoldingBudget,
}

impl Evaluator<'_> {
    fn value(&mut self, tree: &Expr) -> Result<Literal, Meaning> {
        match tree {
            Expr::NoneLiteral(_) => Ok(Literal::None),
            Expr::BooleanLiteral(literal) => Ok(Literal::Bool(literal.value)),
            Expr::NumberLiteral(literal) => syntax::number(&literal.value).ok_or(Meaning::Host),
            Expr::StringLiteral(literal) => syntax::string(literal, self.text).map(Literal::Str).ok_or(Meaning::Host),
            Expr::Tuple(tuple) => self.values(&tuple.elts).map(Literal::Tuple),
            Expr::List(list) => self.values(&list.elts).map(Literal::List),
            Expr::Set(set) => {
                self.values(&set.elts)?.into_iter().map(hashable).collect::<Result<_, _>>().map(Literal::Set)
            }
            Expr::Dict(dict) => {
                let mut pairs = Vec::new();
                for item in &dict.items {
                    let key = self.value(item.key.as_ref().ok_or(Meaning::Host)?)?;
                    pairs.push((hashable(key)?, self.value(&item.value)?));
                }
                Ok(Literal::Dict(pairs))
            }
            Expr::Name(name) => member(LibraryName::global(self.module, &name.id), "NameError", || {
                format!("name '{}' is not defined", excerpt(&name.id))
            }),
            Expr::Attribute(access) => match self.value(&access.value)? {
                Literal::Library(owner) => member(owner.member(&access.attr), "AttributeError", || {
                    format!("'{owner}' has no attribute '{}'", excerpt(&access.attr))
                }),
                _ => Err(Meaning::Host),
            },
            Expr::UnaryOp(unary) => arithmetic::unary(unary.op, &self.value(&unary.operand)?).ok_or(Meaning::Host),
            Expr::BinOp(binary) => {
                let (left, right) = (self.value(&binary.left)?, self.value(&binary.right)?);
                self.binary(binary.op, &left, &right)
            }
            Expr::Call(call) => self.call(call),
            _ => Err(Meaning::Host),
        }
    }

    fn values(&mut self, trees: &[Expr]) -> Result<Vec<Literal>, Meaning> {
        trees.iter().map(|tree| self.value(tree)).collect()
    }

    fn binary(&mut self, operator: Operator, left: &Literal, right: &Literal) -> Result<Literal, Meaning> {
        let divides = matches!(operator, Operator::Div | Operator::FloorDiv | Operator::Mod);
        if divides && arithmetic::as_float(left).is_some() && arithmetic::as_float(right) == Some(0.0) {
            return Err(Meaning::Raises { kind: "ZeroDivisionError", message: "division by zero".into() });
        }
        if self.budget.0 == 0 {
            return Err(Meaning::Host);
        }
        let result = arithmetic::binary(operator, left, right).ok_or(Meaning::Host)?;
        self.budget.0 = self.budget.0.saturating_sub(arithmetic::weight(&result) - 1);
        Ok(result)
    }

    /// The calls that stand for values with no literal of their own.
    fn call(&mut self, call: &ExprCall) -> Result<Literal, Meaning> {
        let Literal::Library(callee) = self.value(&call.func)? else { return Err(Meaning::Host) };
        if !call.arguments.keywords.is_empty() {
            return Err(Meaning::Host);
        }
        match (callee.path(), self.values(&call.arguments.args)?.as_slice()) {
            ("__import__", [Literal::Str(name)]) => LibraryName::module(name).map(Literal::Library),
            ("float", [Literal::Str(text)]) => text.parse().ok().map(Literal::Float),
            ("list", []) => Some(Literal::List(Vec::new())),
            ("tuple", []) => Some(Literal::Tuple(Vec::new())),
            ("set", []) => Some(Literal::Set(Vec::new())),
            ("dict", []) => Some(Literal::Dict(Vec::new())),
            _ => None,
        }
        .ok_or(Meaning::Host)
    }
}

fn hashable(key: Literal) -> Result<Literal, Meaning> {
    if key.is_mutable() {
        Err(Meaning::Raises { kind: "TypeError", message: "unhashable type".into() })
    } else {
        Ok(key)
    }
}

fn member(found: Member, kind: &'static str, message: impl Fn() -> String) -> Result<Literal, Meaning> {
    match found {
        Member::Known(name) => Ok(name.as_float().map_or(Literal::Library(name), Literal::Float)),
        Member::Host => Err(Meaning::Host),
        Member::Missing => Err(Meaning::Raises { kind, message: message() }),
    }
}
