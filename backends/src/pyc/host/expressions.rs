//! Expressions, and the targets of assignments.

use irtool_formats::pyasm::code::{Binary, Container, Unary};
use irtool_formats::pyc::{Label, Object, Opcode};
use ruff_python_ast::{Arguments, BoolOp, CmpOp, DictItem, Expr, ExprCompare, ExprSlice, Keyword, Operator, UnaryOp};

use super::names::ScopeKind;
use super::{Compiled, Compiler};
use crate::pyc::emitter::Access;
use crate::pyc::idioms::MOST_ARGUMENTS;

/// The operator that Python spells so.
fn spelt(symbol: &str) -> Binary {
    *Binary::ALL.iter().find(|operator| operator.symbol() == symbol).expect("the table has every operator")
}

pub(super) fn arithmetic(operator: Operator) -> Binary {
    spelt(operator.as_str())
}

fn comparison(operator: CmpOp) -> Binary {
    spelt(operator.as_str())
}

impl<'a> Compiler<'a> {
    pub fn expressions(&mut self, expressions: impl IntoIterator<Item = &'a Expr>) -> Compiled {
        expressions.into_iter().try_for_each(|expression| self.expression(expression))
    }

    pub fn expression_or_none(&mut self, expression: Option<&'a Expr>) -> Compiled {
        match expression {
            Some(expression) => self.expression(expression)?,
            None => self.out().constant(Object::None),
        }
        Ok(())
    }

    pub fn expression(&mut self, expression: &'a Expr) -> Compiled {
        let outer = self.out().line;
        self.move_to(expression);
        self.evaluate(expression)?;
        self.out().line = outer;
        Ok(())
    }

    /// Jumps if an expression's truth is the one given, which is asked of no operand twice.
    pub fn branch(&mut self, test: &'a Expr, truth: bool, target: Label) -> Compiled {
        match test {
            Expr::UnaryOp(it) if it.op == UnaryOp::Not => self.branch(&it.operand, !truth, target)?,
            Expr::BoolOp(it) if let [early @ .., last] = &it.values[..] => {
                let (deciding, past) = (it.op == BoolOp::Or, self.out().label());
                let decided = if deciding == truth { target } else { past };
                early.iter().try_for_each(|value| self.branch(value, deciding, decided))?;
                self.branch(last, truth, target)?;
                self.out().place(past);
            }
            _ => {
                self.expression(test)?;
                self.out().jump_if(truth, target);
            }
        }
        Ok(())
    }

    fn evaluate(&mut self, expression: &'a Expr) -> Compiled {
        match expression {
            Expr::NoneLiteral(_) => self.out().constant(Object::None),
            Expr::EllipsisLiteral(_) => self.out().constant(Object::Ellipsis),
            Expr::BooleanLiteral(it) => self.out().constant(Object::Bool(it.value)),
            Expr::NumberLiteral(it) => self.number(&it.value)?,
            Expr::BytesLiteral(it) => self.out().constant(Object::Bytes(it.value.bytes().collect())),
            Expr::StringLiteral(it) => {
                let string = self.string(it);
                self.out().constant(string);
            }
            Expr::FString(it) => self.formatted(it)?,
            Expr::Name(_) | Expr::Attribute(_) | Expr::Subscript(_) => self.access(Access::Load, expression)?,
            Expr::Slice(it) => self.slice(it)?,
            Expr::Tuple(it) => self.display(Container::Tuple, &it.elts)?,
            Expr::List(it) => self.display(Container::List, &it.elts)?,
            Expr::Set(it) => self.display(Container::Set, &it.elts)?,
            Expr::Dict(it) => self.dictionary(&it.items)?,
            Expr::ListComp(it) => self.comprehension(Some(Container::List), &it.generators, None, &it.elt)?,
            Expr::SetComp(it) => self.comprehension(Some(Container::Set), &it.generators, None, &it.elt)?,
            Expr::DictComp(it) if let Some(key) = &it.key => {
                self.comprehension(Some(Container::Dict), &it.generators, Some(key), &it.value)?;
            }
            Expr::Generator(it) => self.comprehension(None, &it.generators, None, &it.elt)?,
            Expr::Lambda(it) => self.lambda(it)?,
            Expr::Call(it) => {
                self.callee(&it.func)?;
                self.call(0, Some(&it.arguments))?;
            }
            Expr::UnaryOp(it) => {
                self.expression(&it.operand)?;
                self.out().unary(match it.op {
                    UnaryOp::Invert => Unary::Invert,
                    UnaryOp::Not => Unary::Not,
                    UnaryOp::UAdd => Unary::Plus,
                    UnaryOp::USub => Unary::Negate,
                });
            }
            Expr::BinOp(it) => {
                self.expressions([&*it.left, &it.right])?;
                self.out().binary(arithmetic(it.op));
            }
            Expr::Compare(it) => self.compare(it)?,
            Expr::BoolOp(it) if let [early @ .., last] = &it.values[..] => {
                let end = self.out().label();
                for value in early {
                    self.expression(value)?;
                    self.keep_if(it.op == BoolOp::Or, end);
                }
                self.expression(last)?;
                self.out().place(end);
            }
            Expr::If(it) => {
                let (otherwise, end) = (self.out().label(), self.out().label());
                self.branch(&it.test, false, otherwise)?;
                self.expression(&it.body)?;
                self.out().jump(end);
                self.out().place(otherwise);
                self.expression(&it.orelse)?;
                self.out().place(end);
            }
            Expr::Named(it) => {
                self.expression(&it.value)?;
                self.out().duplicate(1);
                self.access(Access::Store, &it.target)?;
            }
            Expr::Yield(_) | Expr::YieldFrom(_) if self.scope.kind != ScopeKind::Function => {
                return self.invalid("`yield` is not directly in a function");
            }
            Expr::Yield(it) => self.expression_or_none(it.value.as_deref()).map(|()| self.out().yield_value())?,
            Expr::YieldFrom(it) => self.expression(&it.value).map(|()| self.out().yield_from())?,
            Expr::Starred(_) => return self.invalid("`*` cannot stand here"),
            Expr::Await(_) => return self.refuse("unsupported", "`await`"),
            _ => return self.refuse("unsupported", "an expression that Python 3.10 lacks"),
        }
        Ok(())
    }

    /// Jumps with the top item if its truth is the one given, and else drops it.
    fn keep_if(&mut self, truth: bool, target: Label) {
        let out = self.out();
        out.duplicate(1);
        out.jump_if(truth, target);
        out.pop(1);
    }

    fn compare(&mut self, chain: &'a ExprCompare) -> Compiled {
        let (failed, end) = (self.out().label(), self.out().label());
        self.expression(&chain.left)?;
        for (index, (&operator, right)) in chain.ops.iter().zip(&chain.comparators).enumerate() {
            self.expression(right)?;
            let goes_on = index + 1 < chain.ops.len();
            if goes_on {
                self.out().duplicate(1);
                self.out().rotate(3);
            }
            self.out().binary(comparison(operator));
            if goes_on {
                self.keep_if(false, failed);
            }
        }
        if chain.ops.len() > 1 {
            let out = self.out();
            out.jump(end);
            out.place(failed);
            out.rotate(2);
            out.pop(1);
            out.place(end);
        }
        Ok(())
    }

    fn slice(&mut self, slice: &'a ExprSlice) -> Compiled {
        for bound in [&slice.lower, &slice.upper, &slice.step] {
            self.expression_or_none(bound.as_deref())?;
        }
        self.out().op_with(Opcode::BuildSlice, 3);
        Ok(())
    }

    /// Builds a tuple, a list or a set.
    fn display(&mut self, container: Container, items: &'a [Expr]) -> Compiled {
        if container == Container::Tuple && !items.iter().any(Expr::is_starred_expr) {
            return self.expressions(items).map(|()| self.out().op_with(Opcode::BuildTuple, items.len()));
        }
        self.gather(container == Container::Set, 0, items)?;
        if container == Container::Tuple {
            self.out().list_to_tuple();
        }
        Ok(())
    }

    /// Builds a list or a set of what is `pushed` already and some more items.
    fn gather(&mut self, is_set: bool, pushed: usize, items: &'a [Expr]) -> Compiled {
        let [build, add, extend] = match is_set {
            true => [Opcode::BuildSet, Opcode::SetAdd, Opcode::SetUpdate],
            false => [Opcode::BuildList, Opcode::ListAppend, Opcode::ListExtend],
        };
        let (plain, rest) = items.split_at(items.iter().position(Expr::is_starred_expr).unwrap_or(items.len()));
        self.expressions(plain)?;
        self.out().op_with(build, pushed + plain.len());
        for item in rest {
            let (value, opcode) = item.as_starred_expr().map_or((item, add), |starred| (&starred.value, extend));
            self.expression(value)?;
            self.out().op_with(opcode, 1);
        }
        Ok(())
    }

    fn dictionary(&mut self, items: &'a [DictItem]) -> Compiled {
        self.out().op(Opcode::BuildMap);
        for DictItem { key, value } in items {
            self.expressions(key.iter().chain([value]))?;
            self.out().op_with(if key.is_some() { Opcode::MapAdd } else { Opcode::DictUpdate }, 1);
        }
        Ok(())
    }

    pub fn callee(&mut self, callee: &'a Expr) -> Compiled {
        self.out().before_callee();
        self.expression(callee)?;
        self.out().after_callee();
        Ok(())
    }

    /// Calls a callee that has `pushed` positional arguments already.
    pub fn call(&mut self, pushed: usize, arguments: Option<&'a Arguments>) -> Compiled {
        let (positional, keywords) = arguments.map_or((&[][..], &[][..]), |it| (&it.args, &it.keywords));
        let count = pushed + positional.len();
        if keywords.is_empty() && count <= MOST_ARGUMENTS && !positional.iter().any(Expr::is_starred_expr) {
            return self.expressions(positional).map(|()| self.out().call(count));
        }
        self.gather(false, pushed, positional)?;
        if !keywords.is_empty() {
            self.out().op(Opcode::BuildMap);
        }
        for Keyword { arg, value, .. } in keywords {
            arg.iter().for_each(|name| self.out().constant(name.as_str()));
            self.expression(value)?;
            arg.iter().for_each(|_| self.out().op_with(Opcode::BuildMap, 1));
            self.out().op_with(Opcode::DictMerge, 1);
        }
        self.out().call_spread(!keywords.is_empty());
        Ok(())
    }

    /// Pushes what a name, an attribute or a subscript is made of, and gives how many items that is.
    pub fn place_parts(&mut self, place: &'a Expr) -> Compiled<usize> {
        match place {
            Expr::Name(_) => Ok(0),
            Expr::Attribute(it) => self.expression(&it.value).map(|()| 1),
            Expr::Subscript(it) => self.expressions([&*it.value, &it.slice]).map(|()| 2),
            _ => self.invalid("this cannot be a target"),
        }
    }

    /// Uses a place whose parts are on the stack.
    pub fn use_place(&mut self, access: Access, place: &'a Expr) {
        let choose = |opcodes: [Opcode; 3]| opcodes[access as usize];
        match place {
            Expr::Name(it) => self.name(access, &it.id),
            Expr::Attribute(it) => {
                let name = self.scope.mangle(&it.attr);
                self.out().named(choose([Opcode::LoadAttr, Opcode::StoreAttr, Opcode::DeleteAttr]), &name);
            }
            _ => self.out().op(choose([Opcode::BinarySubscr, Opcode::StoreSubscr, Opcode::DeleteSubscr])),
        }
    }

    /// Loads, stores or deletes a target.
    pub fn access(&mut self, access: Access, target: &'a Expr) -> Compiled {
        let parts = match target {
            Expr::Tuple(it) => &it.elts,
            Expr::List(it) => &it.elts,
            _ => return self.place_parts(target).map(|_| self.use_place(access, target)),
        };
        if access == Access::Store {
            self.unpack(parts.iter().map(Expr::is_starred_expr))?;
        }
        parts.iter().try_for_each(|part| self.access(access, part.as_starred_expr().map_or(part, |it| &it.value)))
    }

    /// Replaces an iterable by an item for each target, the first on top. A starred target gets a list.
    pub fn unpack(&mut self, starred: impl ExactSizeIterator<Item = bool>) -> Compiled {
        let count = starred.len();
        match starred.enumerate().filter(|&(_, is_starred)| is_starred).collect::<Vec<_>>()[..] {
            [] => self.out().op_with(Opcode::UnpackSequence, count),
            [(before @ ..256, _)] => self.out().op_with(Opcode::UnpackEx, before | (count - before - 1) << 8),
            _ => return self.invalid("too many targets have a `*`, or come before one"),
        }
        Ok(())
    }
}
