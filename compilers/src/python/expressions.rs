//! Operators, displays and calls.

use irtool_formats::pyasm::code::{Binary, Container, Intrinsic, Op, Passing, Unary};
use irtool_formats::python::{Literal, arithmetic as folding, number};
use ruff_python_ast::{self as ast, BoolOp, CmpOp, Expr, Operator, UnaryOp};
use ruff_text_size::Ranged;

use super::names::ScopeKind;
use super::{Compiler, Outside};
use crate::pyasm::Expanded;
use crate::pyasm::bodies::Slot;

/// The built-in types that take a subscript.
pub(super) const GENERIC_TYPES: [&str; 6] = ["dict", "frozenset", "list", "set", "tuple", "type"];
pub(super) const PLAIN_TYPES: [&str; 7] = ["bool", "bytes", "complex", "float", "int", "object", "str"];

/// Each arithmetic operator, as the parser and as the code have it.
pub(crate) const ARITHMETIC: [(Operator, Binary); 13] = [
    (Operator::Add, Binary::Add),
    (Operator::Sub, Binary::Sub),
    (Operator::Mult, Binary::Mul),
    (Operator::MatMult, Binary::MatMul),
    (Operator::Div, Binary::TrueDiv),
    (Operator::Mod, Binary::Mod),
    (Operator::Pow, Binary::Pow),
    (Operator::LShift, Binary::Shl),
    (Operator::RShift, Binary::Shr),
    (Operator::BitOr, Binary::Or),
    (Operator::BitXor, Binary::Xor),
    (Operator::BitAnd, Binary::And),
    (Operator::FloorDiv, Binary::FloorDiv),
];

pub(super) fn arithmetic(operator: Operator) -> Binary {
    ARITHMETIC.iter().find(|row| row.0 == operator).expect("the table has every operator").1
}

fn comparison(operator: CmpOp) -> Binary {
    match operator {
        CmpOp::Eq => Binary::Eq,
        CmpOp::NotEq => Binary::Ne,
        CmpOp::Lt => Binary::Lt,
        CmpOp::LtE => Binary::Le,
        CmpOp::Gt => Binary::Gt,
        CmpOp::GtE => Binary::Ge,
        CmpOp::Is => Binary::Is,
        CmpOp::IsNot => Binary::IsNot,
        CmpOp::In => Binary::In,
        CmpOp::NotIn => Binary::NotIn,
    }
}

fn is_named(expression: &Expr, names: &[&str]) -> bool {
    expression.as_name_expr().is_some_and(|name| names.contains(&name.id.as_str()))
}

/// Whether an expression is written as a type is.
fn looks_like_type(expression: &Expr) -> bool {
    match expression {
        Expr::Subscript(item) => is_named(&item.value, &GENERIC_TYPES),
        Expr::BinOp(union) if union.op == Operator::BitOr => {
            looks_like_type(&union.right) || looks_like_type(&union.left)
        }
        _ => {
            expression.is_none_literal_expr()
                || is_named(expression, &GENERIC_TYPES)
                || is_named(expression, &PLAIN_TYPES)
        }
    }
}

/// Whether CPython's compiler makes an expression a constant of numbers.
fn is_numeric_constant(expression: &Expr) -> bool {
    match expression {
        Expr::NumberLiteral(_) | Expr::BooleanLiteral(_) => true,
        Expr::UnaryOp(unary) => is_numeric_constant(&unary.operand),
        Expr::BinOp(binary) => is_numeric_constant(&binary.left) && is_numeric_constant(&binary.right),
        Expr::Tuple(tuple) => tuple.iter().all(is_numeric_constant),
        _ => false,
    }
}

impl<'a> Compiler<'a, '_> {
    /// Pushes a value. What follows is at the place of what came before.
    pub(super) fn load(&mut self, expression: &'a Expr) -> Expanded {
        let span = self.out.span;
        self.move_to(expression);
        self.load_here(expression)?;
        self.out.span = span;
        Ok(())
    }

    pub(super) fn load_all(&mut self, expressions: impl IntoIterator<Item = &'a Expr>) -> Expanded {
        expressions.into_iter().try_for_each(|expression| self.load(expression))
    }

    pub(super) fn load_or_none(&mut self, expression: Option<&'a Expr>) -> Expanded {
        match expression {
            Some(expression) => self.load(expression)?,
            None => self.push_none(),
        }
        Ok(())
    }

    fn load_here(&mut self, expression: &'a Expr) -> Expanded {
        match expression {
            Expr::NoneLiteral(_) => self.push_none(),
            Expr::BooleanLiteral(literal) => self.out.push_literal(Literal::Bool(literal.value)),
            Expr::EllipsisLiteral(_) => self.out.push_library("Ellipsis"),
            Expr::NumberLiteral(literal) => self.number(&literal.value)?,
            Expr::StringLiteral(literal) => self.string(literal),
            Expr::BytesLiteral(literal) => self.bytes(literal),
            Expr::FString(string) => self.formatted(string)?,
            // CPython's `super()` looks for `__class__` in its caller, under whatever name it is called.
            Expr::Name(name) if name.id == "super" && self.method_receiver().is_some() => {
                self.load_name("__class__")?;
                self.out.emit(Op::Pop(1));
                self.load_name("super")?;
            }
            Expr::Name(name) => self.load_name(&name.id)?,
            Expr::Named(named) => {
                self.load(&named.value)?;
                self.out.emit(Op::Copy(0));
                self.store(&named.target)?;
            }
            Expr::Attribute(access) => {
                let start = self.out.body().function.code.len();
                self.load(&access.value)?;
                self.move_to(&access.attr);
                let name = self.name(&access.attr);
                self.out.get_attribute(name, start);
            }
            Expr::Subscript(item) => {
                self.load_all([&*item.value, &item.slice])?;
                let may_be_type =
                    self.is_in_annotation || (is_named(&item.value, &GENERIC_TYPES) && self.is_type_name(&item.value));
                self.out.emit(if may_be_type { Op::Intrinsic(Intrinsic::Subscript) } else { Op::GetItem });
            }
            Expr::Slice(slice) => {
                self.out.push_library("slice");
                self.load_or_none(slice.lower.as_deref())?;
                self.load_or_none(slice.upper.as_deref())?;
                self.load_all(slice.step.as_deref())?;
                self.out.emit(Op::Call(2 + u32::from(slice.step.is_some())));
            }
            Expr::UnaryOp(unary) => self.unary(unary)?,
            Expr::BinOp(binary) => {
                self.load_all([&*binary.left, &binary.right])?;
                let is_union = binary.op == Operator::BitOr && (self.is_in_annotation || looks_like_type(expression));
                self.out.emit(if is_union {
                    Op::Intrinsic(Intrinsic::Union)
                } else {
                    Op::Binary(arithmetic(binary.op))
                });
            }
            Expr::BoolOp(logic) => self.logic(logic)?,
            Expr::Compare(chain) => self.comparisons(chain)?,
            Expr::If(choice) => {
                let (otherwise, end) = (self.out.new_label(), self.out.new_label());
                self.jump_if(&choice.test, false, otherwise)?;
                self.load(&choice.body)?;
                self.jump_silently(end);
                self.place_label(otherwise);
                self.load(&choice.orelse)?;
                self.place_label(end);
            }
            Expr::Tuple(tuple) => self.display(Container::Tuple, &tuple.elts)?,
            Expr::List(list) => self.display(Container::List, &list.elts)?,
            Expr::Set(set) if set.len() > 2 && set.iter().all(is_numeric_constant) => {
                self.constant_set(set)?;
                self.out.apply("set", 1);
            }
            Expr::Set(set) => self.display(Container::Set, &set.elts)?,
            Expr::Dict(dict) => self.dictionary(dict)?,
            Expr::ListComp(it) => self.comprehension(Some(Container::List), &it.generators, &[&it.elt])?,
            Expr::SetComp(it) => self.comprehension(Some(Container::Set), &it.generators, &[&it.elt])?,
            Expr::DictComp(it) if let Some(key) = &it.key => {
                self.comprehension(Some(Container::Dict), &it.generators, &[key, &it.value])?
            }
            Expr::Generator(it) => self.comprehension(None, &it.generators, &[&it.elt])?,
            Expr::Lambda(lambda) => self.lambda(lambda)?,
            Expr::Call(call) => self.call(call)?,
            Expr::Yield(it) => self.suspend(it.value.as_deref(), Op::Yield)?,
            Expr::YieldFrom(it) => self.suspend(Some(&it.value), Op::YieldFrom)?,
            Expr::Starred(_) => return self.invalid("a starred expression cannot stand here"),
            Expr::Await(_) => return self.refuse("`await`"),
            Expr::DictComp(_) | Expr::TString(_) | Expr::IpyEscapeCommand(_) => return self.refuse("this expression"),
        }
        Ok(())
    }

    /// Whether a name such as `list` is likely to be the type. If it is taken for none, the run may need the host.
    fn is_type_name(&mut self, expression: &Expr) -> bool {
        expression.as_name_expr().is_some_and(|name| self.is_unbound(&name.id))
    }

    pub(super) fn annotation(&mut self, annotation: &'a Expr) -> Expanded {
        if self.quotes_annotations {
            match annotation {
                Expr::StringLiteral(text) => self.out.push_str(&format!("'{}'", text.value.to_str())),
                _ => self.out.push_str(&self.text[annotation.range()]),
            }
            return Ok(());
        }
        let was_in_annotation = std::mem::replace(&mut self.is_in_annotation, true);
        self.load(annotation)?;
        self.is_in_annotation = was_in_annotation;
        Ok(())
    }

    /// Pushes what a loop goes over.
    pub(super) fn iterable(&mut self, expression: &'a Expr) -> Expanded {
        match expression {
            Expr::Set(set) if set.iter().all(is_numeric_constant) => self.constant_set(set),
            _ => self.load(expression),
        }
    }

    /// A set's order depends on the order of insertion. CPython's compiler builds a set of constants, and then another
    /// from the items of that.
    fn constant_set(&mut self, set: &'a ast::ExprSet) -> Expanded {
        self.display(Container::Set, &set.elts)?;
        self.out.apply("tuple", 1);
        self.out.apply("set", 1);
        Ok(())
    }

    fn unary(&mut self, unary: &'a ast::ExprUnaryOp) -> Expanded {
        let operand = unary.operand.as_number_literal_expr().and_then(|literal| number(&literal.value));
        if let Some(folded) = operand.and_then(|operand| folding::unary(unary.op, &operand)) {
            self.out.push_literal(folded);
            return Ok(());
        }
        self.load(&unary.operand)?;
        self.out.emit(Op::Unary(match unary.op {
            UnaryOp::Invert => Unary::Invert,
            UnaryOp::Not => Unary::Not,
            UnaryOp::UAdd => Unary::Plus,
            UnaryOp::USub => Unary::Negate,
        }));
        Ok(())
    }

    fn logic(&mut self, logic: &'a ast::ExprBoolOp) -> Expanded {
        let end = self.out.new_label();
        self.logic_to(logic, end, None)?;
        self.place_label(end);
        Ok(())
    }

    /// Leaves the deciding operand on the stack at `end`. For `a and b` within `… or c`, `outer` is where the value is
    /// dropped and `c` starts, so that the truth of `a` is asked only once.
    fn logic_to(&mut self, logic: &'a ast::ExprBoolOp, end: u32, outer: Option<u32>) -> Expanded {
        let decisive = logic.op == BoolOp::Or;
        for (index, operand) in logic.values.iter().enumerate() {
            if index + 1 == logic.values.len() {
                return self.load(operand);
            }
            let (decided, next) = (outer.unwrap_or(end), self.out.new_label());
            match operand {
                Expr::BoolOp(inner) if inner.op == logic.op => self.logic_to(inner, decided, None)?,
                Expr::BoolOp(inner) => self.logic_to(inner, end, Some(next))?,
                _ => self.load(operand)?,
            }
            self.out.emit_all([Op::Copy(0), Op::JumpIf(decisive, decided), Op::Label(next), Op::Pop(1)]);
        }
        Ok(())
    }

    fn comparisons(&mut self, chain: &'a ast::ExprCompare) -> Expanded {
        let failed = (chain.ops.len() > 1).then(|| self.out.new_label());
        self.compare(chain, &|out| out.emit_all([Op::Copy(0), Op::JumpIf(false, failed.unwrap_or(0)), Op::Pop(1)]))?;
        if let Some(failed) = failed {
            let end = self.out.new_label();
            self.out.emit_all([Op::Jump(end), Op::Label(failed), Op::Rotate(2), Op::Pop(1), Op::Label(end)]);
        }
        Ok(())
    }

    /// Pushes the result of the last comparison of a chain. After each other one, `test` finds the right operand and
    /// the result on the stack, and pops the result.
    fn compare(&mut self, chain: &'a ast::ExprCompare, test: &dyn Fn(&mut crate::pyasm::Expander)) -> Expanded {
        self.load(&chain.left)?;
        for (index, (&operator, right)) in chain.ops.iter().zip(&chain.comparators).enumerate() {
            let is_last = index + 1 == chain.ops.len();
            match right {
                // The order of this set cannot show.
                Expr::Set(set) if is_last && matches!(operator, CmpOp::In | CmpOp::NotIn) => {
                    self.display(Container::Set, &set.elts)?
                }
                _ => self.load(right)?,
            }
            if is_last {
                self.out.emit(Op::Binary(comparison(operator)));
            } else {
                self.out.emit_all([Op::Copy(0), Op::Rotate(3), Op::Binary(comparison(operator))]);
                test(self.out);
            }
        }
        Ok(())
    }

    /// Jumps if a value's truth is `when`. It asks each operand for its truth at most once.
    pub(super) fn jump_if(&mut self, condition: &'a Expr, when: bool, label: u32) -> Expanded {
        match condition {
            Expr::UnaryOp(unary) if unary.op == UnaryOp::Not => return self.jump_if(&unary.operand, !when, label),
            Expr::BooleanLiteral(literal) if literal.value == when => self.out.emit(Op::Jump(label)),
            Expr::BooleanLiteral(_) => self.mark_line(),
            Expr::BoolOp(logic) => {
                let decisive = logic.op == BoolOp::Or;
                let decided = if decisive == when { label } else { self.out.new_label() };
                let (last, others) = logic.values.split_last().expect("the operator has operands");
                for operand in others {
                    self.jump_if(operand, decisive, decided)?;
                }
                self.jump_if(last, when, label)?;
                if decided != label {
                    self.place_label(decided);
                }
            }
            Expr::If(choice) => {
                let (otherwise, end) = (self.out.new_label(), self.out.new_label());
                self.jump_if(&choice.test, false, otherwise)?;
                self.jump_if(&choice.body, when, label)?;
                self.jump_silently(end);
                self.place_label(otherwise);
                self.jump_if(&choice.orelse, when, label)?;
                self.place_label(end);
            }
            Expr::Compare(chain) if chain.ops.len() > 1 => {
                let (failed, end) = (self.out.new_label(), self.out.new_label());
                self.compare(chain, &|out| out.emit(Op::JumpIf(false, failed)))?;
                self.out.emit_all([Op::JumpIf(when, label), Op::Jump(end), Op::Label(failed), Op::Pop(1)]);
                self.out.emit_all((!when).then_some(Op::Jump(label)));
                self.place_label(end);
            }
            _ => {
                let span = self.out.span;
                self.move_to(condition);
                self.load_here(condition)?;
                self.out.emit(Op::JumpIf(when, label));
                self.out.span = span;
            }
        }
        Ok(())
    }

    /// Pushes a tuple, a list or a set, of which some items may be starred.
    pub(super) fn display(&mut self, container: Container, items: &'a [Expr]) -> Expanded {
        let plain = items.iter().take_while(|item| !item.is_starred_expr()).count();
        self.load_all(&items[..plain])?;
        if plain == items.len() {
            self.out.emit(Op::Build(container, plain as u32));
            return Ok(());
        }
        let is_set = container == Container::Set;
        self.out.emit(Op::Build(if is_set { container } else { Container::List }, plain as u32));
        for item in &items[plain..] {
            let (item, method) = match item {
                Expr::Starred(starred) => (&*starred.value, if is_set { "update" } else { "extend" }),
                _ => (item, if is_set { "add" } else { "append" }),
            };
            self.load(item)?;
            self.out.add_to_container(method, 1);
        }
        if container == Container::Tuple {
            self.out.apply("tuple", 1);
        }
        Ok(())
    }

    fn dictionary(&mut self, dict: &'a ast::ExprDict) -> Expanded {
        let plain = dict.iter().take_while(|item| item.key.is_some()).count();
        for item in &dict.items[..plain] {
            self.load_all(item.key.iter().chain([&item.value]))?;
        }
        self.out.emit(Op::Build(Container::Dict, 2 * plain as u32));
        for item in &dict.items[plain..] {
            self.load_all(item.key.iter().chain([&item.value]))?;
            match item.key {
                Some(_) => self.out.emit_all([Op::Rotate(2), Op::Copy(2), Op::Rotate(2), Op::SetItem]),
                None => self.intrinsic(Intrinsic::Merge),
            }
        }
        Ok(())
    }

    fn call(&mut self, call: &'a ast::ExprCall) -> Expanded {
        if let (Outside::Library(file), Expr::Name(name)) = (&self.outside, &*call.func)
            && let Some(intrinsic) = file.intrinsic(&name.id)
        {
            self.load_all(&call.arguments.args)?;
            self.intrinsic(intrinsic);
            return Ok(());
        }
        if is_named(&call.func, &["super"]) && self.is_unbound("super") {
            self.load_name("super")
        } else {
            self.load(&call.func)
        }?;
        if call.arguments.is_empty() && is_named(&call.func, &["super"]) && self.implicit_super_arguments()? {
            self.out.emit(Op::Call(2));
            return Ok(());
        }
        let shape = self.arguments(&call.arguments.args, &call.arguments.keywords)?;
        if let Expr::Attribute(method) = &*call.func {
            self.move_to(&method.attr);
        }
        self.out.emit_call(shape);
        Ok(())
    }

    /// The first parameter of the innermost function, if that is in a class.
    fn method_receiver(&self) -> Option<Slot> {
        let function = self.scopes.iter().rposition(|scope| scope.kind != ScopeKind::InlineComprehension)?;
        let is_in_class = self.scopes[..function].iter().any(|scope| matches!(scope.kind, ScopeKind::Class(_)));
        self.scopes[function].receiver.filter(|_| is_in_class)
    }

    /// Pushes `__class__` and the first parameter, if a call of `super` with no arguments is in a method.
    fn implicit_super_arguments(&mut self) -> Expanded<bool> {
        let Some(receiver) = self.method_receiver().filter(|_| self.is_unbound("super")) else { return Ok(false) };
        self.load_name("__class__")?;
        self.out.load_slot(receiver);
        Ok(true)
    }

    /// Pushes the arguments of a call, and gives how each is passed.
    pub(super) fn arguments(&mut self, positional: &'a [Expr], keywords: &'a [ast::Keyword]) -> Expanded<Vec<Passing>> {
        let mut shape = Vec::new();
        for (index, argument) in positional.iter().enumerate() {
            let Expr::Starred(starred) = argument else {
                self.load(argument)?;
                shape.push(Passing::Positional);
                continue;
            };
            self.load(&starred.value)?;
            shape.push(Passing::Spread);
            // Python takes the items before it evaluates the next argument, unless they are all the positional ones.
            if positional.len() > 1 && index + 1 < positional.len() + keywords.len() {
                self.out.apply("tuple", 1);
            }
        }
        for keyword in keywords {
            self.load(&keyword.value)?;
            let passing = match &keyword.arg {
                Some(name) => Passing::Keyword(self.out.code.names.intern(name)),
                None => Passing::SpreadKeywords,
            };
            if keyword.arg.is_some() && shape.contains(&passing) {
                return self.invalid("a keyword argument is repeated");
            }
            shape.push(passing);
        }
        Ok(shape)
    }

    fn suspend(&mut self, value: Option<&'a Expr>, op: Op) -> Expanded {
        self.load_or_none(value)?;
        match (self.scope().kind, self.scopes.len()) {
            (ScopeKind::Outside, _) if matches!(self.outside, Outside::Block(_)) => self.out.emit_yield(op),
            (ScopeKind::Function, 2..) => {
                self.out.body().function.is_generator = true;
                self.out.emit(op);
                Ok(())
            }
            (ScopeKind::Comprehension | ScopeKind::InlineComprehension, _) => {
                self.invalid("`yield` in a comprehension")
            }
            _ => self.invalid("`yield` outside a function"),
        }
    }
}
