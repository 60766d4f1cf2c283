//! Compiles the expressions and targets of a `PYTHON` block.

use ruff_python_ast::{self as ast, CmpOp, Expr, Operator, UnaryOp};

use super::bodies::{Pending, Slot};
use super::python_statements::{Compiled, Compiler, Stop};
use crate::pyasm::code::{Binary, Container, Op, Passing, Unary};
use crate::python::{Literal, Name, syntax};

pub(super) const ARITHMETIC: [(Operator, Binary); 13] = [
    (Operator::Add, Binary::Add),
    (Operator::Sub, Binary::Sub),
    (Operator::Mult, Binary::Mul),
    (Operator::MatMult, Binary::MatMul),
    (Operator::Div, Binary::TrueDiv),
    (Operator::FloorDiv, Binary::FloorDiv),
    (Operator::Mod, Binary::Mod),
    (Operator::Pow, Binary::Pow),
    (Operator::LShift, Binary::Shl),
    (Operator::RShift, Binary::Shr),
    (Operator::BitAnd, Binary::And),
    (Operator::BitOr, Binary::Or),
    (Operator::BitXor, Binary::Xor),
];

pub(super) fn arithmetic(operator: Operator) -> Binary {
    ARITHMETIC.iter().find(|pair| pair.0 == operator).expect("every operator is listed").1
}

fn comparison(operator: CmpOp) -> Binary {
    *Binary::ALL.iter().find(|op| op.symbol() == operator.as_str()).expect("every comparison is an operator")
}

impl Compiler<'_, '_> {
    pub fn load_all<'e>(&mut self, values: impl IntoIterator<Item = &'e Expr>) -> Compiled {
        values.into_iter().try_for_each(|value| self.load(value))
    }

    pub fn jump_if(&mut self, test: &Expr, when: bool, label: u32) -> Compiled {
        let Expr::BoolOp(logic) = test else {
            self.load(test)?;
            self.out.emit(Op::JumpIf(when, label));
            return Ok(());
        };
        let (decisive, past) = (logic.op.is_or(), self.out.new_label());
        for (index, value) in logic.values.iter().enumerate() {
            if when == decisive || index + 1 == logic.values.len() {
                self.jump_if(value, when, label)?
            } else {
                self.jump_if(value, decisive, past)?
            }
        }
        self.out.emit(Op::Label(past));
        Ok(())
    }

    pub fn load(&mut self, value: &Expr) -> Compiled {
        match value {
            Expr::NoneLiteral(_) => self.out.push_literal(Literal::None),
            Expr::BooleanLiteral(literal) => self.out.push_literal(Literal::Bool(literal.value)),
            Expr::NumberLiteral(literal) => {
                self.out.push_literal(syntax::number(&literal.value).ok_or(Stop::NeedsHost)?)
            }
            Expr::StringLiteral(literal) => {
                self.out.push_literal(Literal::Str(syntax::string(literal, &self.block.text).ok_or(Stop::NeedsHost)?))
            }
            Expr::Name(name) => self.load_name(&name.id)?,
            Expr::Named(named) => {
                self.load(&named.value)?;
                self.out.emit(Op::Copy(0));
                self.store(&named.target)?;
            }
            Expr::Tuple(tuple) => self.build(Container::Tuple, &tuple.elts)?,
            Expr::List(list) => self.build(Container::List, &list.elts)?,
            Expr::Set(set) => self.build(Container::Set, &set.elts)?,
            Expr::Dict(dict) => {
                dict.items
                    .iter()
                    .try_for_each(|item| self.load_all([item.key.as_ref().ok_or(Stop::NeedsHost)?, &item.value]))?;
                self.out.emit(Op::Build(Container::Dict, dict.items.len() as u32 * 2));
            }
            Expr::ListComp(list) => self.comprehension(Container::List, &list.generators, &[&list.elt])?,
            Expr::SetComp(set) => self.comprehension(Container::Set, &set.generators, &[&set.elt])?,
            Expr::DictComp(dict) => self.comprehension(
                Container::Dict,
                &dict.generators,
                &[dict.key.as_ref().ok_or(Stop::NeedsHost)?, &dict.value],
            )?,
            Expr::UnaryOp(unary) => {
                self.load(&unary.operand)?;
                self.out.emit(Op::Unary(match unary.op {
                    UnaryOp::Invert => Unary::Invert,
                    UnaryOp::Not => Unary::Not,
                    UnaryOp::UAdd => Unary::Plus,
                    UnaryOp::USub => Unary::Negate,
                }));
            }
            Expr::BinOp(binary) => {
                self.load_all([&*binary.left, &binary.right])?;
                self.out.emit(Op::Binary(arithmetic(binary.op)));
            }
            Expr::BoolOp(logic) => {
                let end = self.out.new_label();
                for (index, value) in logic.values.iter().enumerate() {
                    self.out.emit_all(
                        [Op::Copy(0), Op::JumpIf(logic.op.is_or(), end), Op::Pop(1)].into_iter().filter(|_| index > 0),
                    );
                    self.load(value)?;
                }
                self.out.emit(Op::Label(end));
            }
            Expr::Compare(compare) => self.compare(compare)?,
            Expr::If(choice) => {
                let (otherwise, end) = (self.out.new_label(), self.out.new_label());
                self.jump_if(&choice.test, false, otherwise)?;
                self.load(&choice.body)?;
                self.out.emit_all([Op::Jump(end), Op::Label(otherwise)]);
                self.load(&choice.orelse)?;
                self.out.emit(Op::Label(end));
            }
            Expr::Attribute(access) => {
                self.load(&access.value)?;
                let name = self.out.code.names.intern(&access.attr);
                self.out.emit(Op::GetAttr(name));
            }
            Expr::Subscript(item) => {
                self.load_all([&*item.value, &item.slice])?;
                self.out.emit(Op::GetItem);
            }
            Expr::Slice(slice) => {
                self.out.push_library("slice");
                [&slice.lower, &slice.upper, &slice.step]
                    .into_iter()
                    .try_for_each(|part| self.load_or_none(part.as_deref()))?;
                self.out.emit(Op::Call(3));
            }
            Expr::Call(call) => self.call(call)?,
            Expr::Yield(statement) => {
                self.load_or_none(statement.value.as_deref())?;
                self.out.emit_yield(Op::Yield)?;
            }
            Expr::YieldFrom(statement) => {
                self.load(&statement.value)?;
                self.out.emit_yield(Op::YieldFrom)?;
            }
            _ => return Err(Stop::NeedsHost),
        }
        Ok(())
    }

    fn private_slot(&self, name: Name) -> Option<Slot> {
        self.private.iter().rev().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    fn load_name(&mut self, text: &str) -> Compiled {
        let (name, scope) = (self.out.code.names.intern(text), self.scope);
        match self.private_slot(name) {
            Some(slot) => self.out.load_slot(slot),
            None if self.globals.contains(&name) => {
                let global = self.out.global(name);
                self.out.emit(Op::LoadGlobal(global));
            }
            None if scope.substitution(name).is_some() || self.out.attributes_of(scope).is_some() => {
                self.out.load_local(name, scope)?
            }
            None => self.out.emit_pending(Op::Load(0), |at| Pending::Read { at, key: (scope.variables, name) }),
        }
        Ok(())
    }

    pub fn store_name(&mut self, text: &str) -> Compiled {
        let name = self.out.code.names.intern(text);
        match self.private_slot(name) {
            Some(slot) => self.out.store_slot(slot),
            None if self.globals.contains(&name) => {
                let global = self.out.global(name);
                self.out.emit(Op::StoreGlobal(global));
            }
            None => self.out.store_local(name, self.scope)?,
        }
        Ok(())
    }

    pub fn store(&mut self, target: &Expr) -> Compiled {
        match target {
            Expr::Name(name) => self.store_name(&name.id)?,
            Expr::Attribute(access) => {
                self.load(&access.value)?;
                let name = self.out.code.names.intern(&access.attr);
                self.out.emit(Op::SetAttr(name));
            }
            Expr::Subscript(item) => {
                self.load_all([&*item.value, &item.slice])?;
                self.out.emit(Op::SetItem);
            }
            Expr::Tuple(ast::ExprTuple { elts, .. }) | Expr::List(ast::ExprList { elts, .. }) => {
                self.out.emit(Op::Unpack(elts.len() as u32));
                elts.iter().try_for_each(|part| self.store(part))?;
            }
            _ => return Err(Stop::NeedsHost),
        }
        Ok(())
    }

    fn build(&mut self, container: Container, items: &[Expr]) -> Compiled {
        self.load_all(items)?;
        self.out.emit(Op::Build(container, items.len() as u32));
        Ok(())
    }

    /// In a chain, each middle operand stays beneath the result that it took part in.
    fn compare(&mut self, compare: &ast::ExprCompare) -> Compiled {
        self.load(&compare.left)?;
        let failed = (compare.ops.len() > 1).then(|| self.out.new_label());
        for (index, (&operator, operand)) in compare.ops.iter().zip(&compare.comparators).enumerate() {
            self.load(operand)?;
            let op = Op::Binary(comparison(operator));
            match failed.filter(|_| index + 1 < compare.ops.len()) {
                Some(failed) => self.out.emit_all([
                    Op::Copy(0),
                    Op::Rotate(3),
                    op,
                    Op::Copy(0),
                    Op::JumpIf(false, failed),
                    Op::Pop(1),
                ]),
                None => self.out.emit(op),
            }
        }
        if let Some(failed) = failed {
            let end = self.out.new_label();
            self.out.emit_all([Op::Jump(end), Op::Label(failed), Op::Rotate(2), Op::Pop(1), Op::Label(end)]);
        }
        Ok(())
    }

    fn call(&mut self, call: &ast::ExprCall) -> Compiled {
        self.load(&call.func)?;
        let (arguments, mut shape) = (&call.arguments, Vec::new());
        for argument in &arguments.args {
            let spread = argument.as_starred_expr();
            self.load(spread.map_or(argument, |spread| &spread.value))?;
            if spread.is_some() && arguments.args.len() > 1 {
                self.out.apply("tuple", 1);
            }
            shape.push(if spread.is_some() { Passing::Spread } else { Passing::Positional });
        }
        for keyword in &arguments.keywords {
            self.load(&keyword.value)?;
            shape.push(
                keyword
                    .arg
                    .as_ref()
                    .map_or(Passing::SpreadKeywords, |name| Passing::Keyword(self.out.code.names.intern(name))),
            );
        }
        self.out.emit_call(shape);
        Ok(())
    }

    /// The container stays on the stack while the loops run. `item` is a key and a value for a dictionary.
    fn comprehension(&mut self, container: Container, clauses: &[ast::Comprehension], item: &[&Expr]) -> Compiled {
        self.out.emit(Op::Build(container, 0));
        let (outer, mut loops) = (self.private.len(), Vec::new());
        for clause in clauses {
            if clause.is_async {
                return Err(Stop::NeedsHost);
            }
            self.load(&clause.iter)?;
            let (head, end) = self.out.start_iteration();
            self.make_private(&clause.target, outer);
            self.store(&clause.target)?;
            clause.ifs.iter().try_for_each(|test| self.jump_if(test, false, head))?;
            loops.push((head, end));
        }
        self.load_all(item.iter().copied())?;
        match container {
            Container::Dict => self.out.emit_all([Op::Rotate(2), Op::Copy(2), Op::Rotate(2), Op::SetItem]),
            _ => self.out.add_to_container(if container == Container::Set { "add" } else { "append" }, 1),
        }
        self.out.emit_all(loops.into_iter().rev().flat_map(|(head, end)| [Op::Jump(head), Op::Label(end)]));
        self.private.truncate(outer);
        Ok(())
    }

    /// Gives a variable to each name in a target that the comprehension, whose own start at `first`, lacks.
    fn make_private(&mut self, target: &Expr, first: usize) {
        match target {
            Expr::Name(text) => {
                let name = self.out.code.names.intern(&text.id);
                if self.private[first..].iter().all(|entry| entry.0 != name) {
                    self.private.push((name, self.out.hidden(&text.id)));
                }
            }
            Expr::Tuple(ast::ExprTuple { elts, .. }) | Expr::List(ast::ExprList { elts, .. }) => {
                elts.iter().for_each(|part| self.make_private(part, first));
            }
            _ => {}
        }
    }
}
