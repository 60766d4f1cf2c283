//! `ASSERT_STATIC`.

use std::rc::Rc;

use irtool_source::excerpt;

use super::comparison::{contains, equal, is_instance, is_subclass, item, order};
use super::pool::{builtin, library, static_name};
use super::scope::{Binding, Scope};
use super::{Expanded, Expander};
use irtool_formats::pyasm::code::{Binary, Container, Unary};
use irtool_formats::pyasm::tree::{Expr, Operator};
use irtool_formats::python::arithmetic::{self, as_float, weight};
use irtool_formats::python::{Constant, Literal, Member};

impl<'t> Expander<'t> {
    pub(super) fn assert_static(
        &mut self,
        test: &'t Expr,
        message: &'t Option<Expr>,
        scope: &Rc<Scope<'t>>,
    ) -> Expanded {
        if self.static_value(test, scope)?.is_true() {
            return Ok(());
        }
        let detail = match message.as_ref().map(|message| self.static_value(message, scope)).transpose()? {
            Some(Literal::Str(text)) => format!(": {}", excerpt(&text)),
            Some(other) => format!(": {}", excerpt(&other.to_source("builtins"))),
            None => String::new(),
        };
        Err(self.error("static-assertion", format!("the static assertion fails{detail}")))
    }

    fn worked_out(&self, value: Option<Literal>) -> Expanded<Literal> {
        value.ok_or_else(|| self.refusal("needs-host", "only real Python can work out this static value"))
    }

    fn static_value(&mut self, value: &'t Expr, scope: &Rc<Scope<'t>>) -> Expanded<Literal> {
        let result = self.nested(|expander| expander.static_value_here(value, scope))?;
        self.spend(weight(&result))?;
        Ok(result)
    }

    fn static_value_here(&mut self, value: &'t Expr, scope: &Rc<Scope<'t>>) -> Expanded<Literal> {
        let value_of = |constant: Constant| constant.value().cloned();
        let result = match value {
            Expr::Int(number) => Some(Literal::Int((*number).into())),
            Expr::Literal(literal) => Some((**literal).clone()),
            Expr::Library(word) => {
                self.spell(*word, scope).map(|name| value_of(static_name(&self.code.names[name])))?
            }
            Expr::StaticGlobal(word) => self
                .spell(*word, scope)
                .map(|name| builtin(&self.code.names[name]).map_or(Some(Literal::None), value_of))?,
            Expr::Parameter(name) => return self.static_binding(&self.parameter(*name, scope)?),
            Expr::Local(reach, word) => {
                let name = self.spell(*word, scope)?;
                return self
                    .reach(*reach, scope)?
                    .substitution(name)
                    .map_or(Err(self.not_static()), |binding| self.static_binding(binding));
            }
            Expr::StaticAttribute(object, word) => match (self.static_value(object, scope)?, self.spell(*word, scope)?)
            {
                (Literal::Library(owner), name) => match (owner.member(&self.code.names[name]), &self.code.names[name])
                {
                    (Member::Known(member), _) => Some(library(member)),
                    (Member::Missing, _) => {
                        return Err(self.error("static-error", format!("`{owner}` has no `{}`", self.quoted(name))));
                    }
                    (Member::Host, "__name__") if !owner.path().contains('.') => {
                        Some(Literal::Str(owner.path().into()))
                    }
                    (Member::Host, _) => None,
                },
                _ => None,
            },
            Expr::Item(parts) => {
                match item(&self.static_value(&parts[0], scope)?, &self.static_value(&parts[1], scope)?) {
                    Some(None) => return Err(self.error("static-error", "the static index or key does not exist")),
                    found => found.flatten(),
                }
            }
            Expr::Operation(operator, operands) => self.static_operation(*operator, operands, scope)?,
            _ => return Err(self.not_static()),
        };
        self.worked_out(result)
    }

    fn not_static(&self) -> Box<irtool_source::Diagnostic> {
        self.error(
            "not-static",
            "a static value cannot depend on a variable, a call, the stack, or an attribute without `!`",
        )
    }

    fn static_binding(&mut self, binding: &Binding<'t>) -> Expanded<Literal> {
        match binding {
            Binding::Value(value, scope) => self.static_value(value, scope),
            Binding::Evaluated(_, original) => self.static_binding(original),
            Binding::Many(items) => items
                .iter()
                .map(|item| self.nested(|expander| expander.static_binding(item)))
                .collect::<Expanded<_>>()
                .map(Literal::List),
            Binding::Block(..) => Err(self.not_static()),
        }
    }

    fn static_operation(
        &mut self,
        operator: Operator,
        operands: &'t [Expr],
        scope: &Rc<Scope<'t>>,
    ) -> Expanded<Option<Literal>> {
        use Operator::*;
        let mut values = Vec::new();
        for operand in operands {
            values.push(self.static_value(operand, scope)?);
            if values.len() == 1 && matches!((operator, values[0].is_true()), (And | Nand, false) | (Or | Nor, true)) {
                break;
            }
        }
        let count = Literal::Int(values.len().into());
        let fold = |op| values[1..].iter().try_fold(values[0].clone(), |total, value| binary(op, &total, value));
        let divides = matches!(operator, Binary(self::Binary::TrueDiv | self::Binary::FloorDiv | self::Binary::Mod));
        Ok(match (operator, &values[..]) {
            (_, [a, b]) if divides && as_float(a).is_some() && as_float(b) == Some(0.0) => {
                return Err(self.error("static-error", "the static value divides by zero"));
            }
            (AssignLeft | AssignRight, _) => return Err(self.not_static()),
            (Unary(op), [a]) => unary(op, a),
            (Binary(op), [a, b]) => binary(op, a, b),
            (And | Or | Nand | Nor, [.., last]) => {
                Some(Literal::Bool(last.is_true() != matches!(operator, Nand | Nor)))
            }
            (Xor | Xnor, [a, b]) => Some(Literal::Bool((a.is_true() != b.is_true()) == (operator == Xor))),
            (AndEval | OrEval, [a, b]) => Some(if b.is_true() == (operator == AndEval) { a } else { b }.clone()),
            (IsInstance, [a, b]) => is_instance(a, b).map(Literal::Bool),
            (IsSubclass, [Literal::Library(a), b]) => is_subclass(a.path(), b).map(Literal::Bool),
            (HasAttr | GetAttr, [Literal::Library(owner), Literal::Str(name)]) => {
                match (owner.member(name), operator) {
                    (Member::Known(member), GetAttr) => Some(library(member)),
                    (Member::Host, _) | (_, GetAttr) => None,
                    (found, _) => Some(Literal::Bool(found != Member::Missing)),
                }
            }
            (Sum, _) => fold(self::Binary::Add),
            (Product, _) => fold(self::Binary::Mul),
            (Average, _) => fold(self::Binary::Add).and_then(|sum| binary(self::Binary::TrueDiv, &sum, &count)),
            (FlooredAverage, _) => fold(self::Binary::Add).and_then(|sum| binary(self::Binary::FloorDiv, &sum, &count)),
            (Build(Container::Tuple), _) => Some(Literal::Tuple(values)),
            (Build(Container::List), _) => Some(Literal::List(values)),
            (Build(Container::Set), _) => (!values.iter().any(Literal::is_mutable)).then_some(Literal::Set(values)),
            (Build(Container::Dict), _) if !values.iter().step_by(2).any(Literal::is_mutable) => {
                Some(Literal::Dict(values.chunks_exact(2).map(|pair| (pair[0].clone(), pair[1].clone())).collect()))
            }
            _ => None,
        })
    }
}

fn unary(op: Unary, value: &Literal) -> Option<Literal> {
    use ruff_python_ast::UnaryOp;
    match op {
        Unary::Truth => Some(Literal::Bool(value.is_true())),
        Unary::Not => arithmetic::unary(UnaryOp::Not, value),
        Unary::Negate => arithmetic::unary(UnaryOp::USub, value),
        Unary::Plus => arithmetic::unary(UnaryOp::UAdd, value),
        Unary::Invert => arithmetic::unary(UnaryOp::Invert, value),
    }
}

fn binary(op: Binary, a: &Literal, b: &Literal) -> Option<Literal> {
    let is_singleton = |value: &Literal| matches!(value, Literal::None | Literal::Bool(_) | Literal::Library(_));
    Some(Literal::Bool(match op {
        Binary::Eq | Binary::Ne => equal(a, b)? == (op == Binary::Eq),
        Binary::Lt => order(a, b)?.is_lt(),
        Binary::Le => order(a, b)?.is_le(),
        Binary::Gt => order(a, b)?.is_gt(),
        Binary::Ge => order(a, b)?.is_ge(),
        Binary::In | Binary::NotIn => contains(b, a)? == (op == Binary::In),
        Binary::Is | Binary::IsNot if is_singleton(a) || is_singleton(b) || a != b => (a == b) == (op == Binary::Is),
        _ => {
            return arithmetic::binary(crate::python::ARITHMETIC.iter().find(|pair| pair.1 == op)?.0, a, b);
        }
    }))
}
