//! Expressions. Each instruction gets operands of exactly its types, in the standard's order of conversion.

use oxc_ast::ast::{
    Argument, AssignmentExpression, AssignmentOperator, AssignmentTarget, BinaryOperator, Expression,
    LogicalExpression, LogicalOperator, MemberExpression, SimpleAssignmentTarget, UnaryExpression, UnaryOperator,
    UpdateExpression, UpdateOperator,
};
use oxc_span::GetSpan;

use super::compiler::{Compiled, Compiler, Label};
use irtool_formats::see::{Literal, Op};

/// What an expression is sure to leave on the stack.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Type {
    Boolean,
    Number,
    String,
    Primitive,
    Object,
    Value,
    Reference,
}

impl Type {
    fn is_primitive(self) -> bool {
        matches!(self, Type::Boolean | Type::Number | Type::String | Type::Primitive)
    }

    fn or(self, other: Type) -> Type {
        if self == other { self } else { Type::Value }
    }

    /// The instruction that makes a value of this type one of another.
    fn conversion(self, wanted: Type) -> Option<Op> {
        match wanted {
            _ if self == wanted => None,
            Type::Boolean => Some(Op::ToBoolean),
            Type::Number => Some(Op::ToNumber),
            Type::String => Some(Op::ToString),
            Type::Object => Some(Op::ToObject),
            Type::Primitive if !self.is_primitive() => Some(Op::ToPrimitive),
            _ => None,
        }
    }
}

/// An operator's instruction, the types of its operands, and that of its result.
fn instruction_for(operator: BinaryOperator) -> Option<(Op, [Type; 2], Type)> {
    let arithmetic = |op| (op, [Type::Number; 2], Type::Number);
    let bitwise = |op| (op, [Type::Value; 2], Type::Number);
    let comparison = |op| (op, [Type::Value; 2], Type::Boolean);
    Some(match operator {
        BinaryOperator::Addition => (Op::Add, [Type::Primitive; 2], Type::Primitive),
        BinaryOperator::Subtraction => arithmetic(Op::Sub),
        BinaryOperator::Multiplication => arithmetic(Op::Mul),
        BinaryOperator::Division => arithmetic(Op::Div),
        BinaryOperator::Remainder => arithmetic(Op::Mod),
        BinaryOperator::ShiftLeft => bitwise(Op::LShift),
        BinaryOperator::ShiftRight => bitwise(Op::RShift),
        BinaryOperator::ShiftRightZeroFill => bitwise(Op::URShift),
        BinaryOperator::BitwiseAnd => bitwise(Op::BAnd),
        BinaryOperator::BitwiseXOR => bitwise(Op::BXor),
        BinaryOperator::BitwiseOR => bitwise(Op::BOr),
        BinaryOperator::Equality | BinaryOperator::Inequality => comparison(Op::Eq),
        BinaryOperator::StrictEquality | BinaryOperator::StrictInequality => comparison(Op::SEq),
        BinaryOperator::LessThan => comparison(Op::Lt),
        BinaryOperator::LessEqualThan => comparison(Op::Le),
        BinaryOperator::GreaterThan => comparison(Op::Gt),
        BinaryOperator::GreaterEqualThan => comparison(Op::Ge),
        BinaryOperator::Instanceof => comparison(Op::InstanceOf),
        BinaryOperator::In => (Op::In, [Type::String, Type::Value], Type::Boolean),
        BinaryOperator::Exponential => return None,
    })
}

fn later_name(expression: &Expression<'_>) -> &'static str {
    match expression {
        Expression::ArrowFunctionExpression(_) => "an arrow function",
        Expression::TemplateLiteral(_) | Expression::TaggedTemplateExpression(_) => "a template literal",
        Expression::BigIntLiteral(_) => "a BigInt literal",
        Expression::ClassExpression(_) => "`class`",
        Expression::ChainExpression(_) => "optional chaining with `?.`",
        Expression::Super(_) => "`super`",
        Expression::NewTarget(_) => "`new.target`",
        Expression::AwaitExpression(_) => "`await`",
        Expression::YieldExpression(_) => "`yield`",
        Expression::ImportExpression(_) | Expression::ImportMeta(_) => "`import`",
        Expression::PrivateInExpression(_) => "a private name",
        _ => "this expression",
    }
}

impl<'a> Compiler<'a> {
    /// Pushes an expression's value.
    pub fn value(&mut self, expression: &'a Expression<'a>) -> Compiled<Type> {
        self.node(expression.span(), |this| match this.evaluate(expression)? {
            Type::Reference => {
                this.op(Op::GetValue);
                Ok(Type::Value)
            }
            found => Ok(found),
        })
    }

    pub fn value_as(&mut self, expression: &'a Expression<'a>, wanted: Type) -> Compiled {
        self.value(expression).map(|found| self.convert(found, wanted))
    }

    fn reference_or_value(&mut self, expression: &'a Expression<'a>) -> Compiled<Type> {
        self.node(expression.span(), |this| this.evaluate(expression))
    }

    /// Evaluates an expression and keeps nothing.
    pub fn effect(&mut self, expression: &'a Expression<'a>) -> Compiled {
        self.node(expression.span(), |this| match expression {
            Expression::AssignmentExpression(it) => this.assign(it, false).map(drop),
            Expression::UpdateExpression(it) => this.update(it, false),
            Expression::SequenceExpression(it) => it.expressions.iter().try_for_each(|part| this.effect(part)),
            _ => this.value(expression).map(|_| this.op(Op::Pop)),
        })
    }

    /// Jumps if an expression converts to `sense`.
    pub fn branch(&mut self, expression: &'a Expression<'a>, sense: bool, target: Label) -> Compiled {
        self.node(expression.span(), |this| match expression {
            Expression::UnaryExpression(it) if it.operator.is_not() => this.branch(&it.argument, !sense, target),
            Expression::LogicalExpression(it) => {
                let (deciding, past) = (this.deciding_truth(it)?, this.label());
                this.branch(&it.left, deciding, if deciding == sense { target } else { past })?;
                this.branch(&it.right, sense, target)?;
                this.place(past);
                Ok(())
            }
            _ => this.value(expression).map(|found| this.jump_if(found, sense, target)),
        })
    }

    fn jump_if(&mut self, found: Type, sense: bool, target: Label) {
        if !sense {
            self.convert(found, Type::Boolean);
            self.op(Op::Not);
        }
        self.op(Op::BTrue(target.0));
    }

    /// The truth of the left operand that makes the right one needless.
    fn deciding_truth(&self, logical: &LogicalExpression<'a>) -> Compiled<bool> {
        match logical.operator {
            LogicalOperator::Coalesce => self.later("the operator `??`", logical.span),
            operator => Ok(operator == LogicalOperator::Or),
        }
    }

    fn convert(&mut self, found: Type, wanted: Type) {
        found.conversion(wanted).into_iter().for_each(|op| self.op(op));
    }

    fn evaluate(&mut self, expression: &'a Expression<'a>) -> Compiled<Type> {
        let mut constant = |literal, found| {
            self.literal(literal);
            Ok(found)
        };
        match expression {
            Expression::NullLiteral(_) => constant(Literal::Null, Type::Primitive),
            Expression::BooleanLiteral(it) => constant(Literal::Bool(it.value), Type::Boolean),
            Expression::NumericLiteral(it) => self.number(it).map(|()| Type::Number),
            Expression::StringLiteral(it) => {
                self.string_value(it).map(|units| self.units(&units)).map(|()| Type::String)
            }
            Expression::RegExpLiteral(it) => self.pattern(it).map(|()| Type::Object),
            Expression::ArrayExpression(it) => self.array(it).map(|()| Type::Object),
            Expression::ObjectExpression(it) => self.object(it).map(|()| Type::Object),
            Expression::FunctionExpression(it) => self.function_expression(it).map(|()| Type::Value),
            Expression::ThisExpression(_) => {
                self.op(Op::This);
                Ok(Type::Object)
            }
            Expression::Identifier(it) => {
                self.name_reference(self.identifier(it.name.as_str(), it.span)?, false);
                Ok(Type::Reference)
            }
            Expression::CallExpression(it) => {
                self.reference_or_value(&it.callee)?;
                self.arguments(&it.arguments, Op::Call).map(|()| Type::Value)
            }
            Expression::NewExpression(it) => {
                self.value(&it.callee)?;
                self.arguments(&it.arguments, Op::New).map(|()| Type::Object)
            }
            Expression::UnaryExpression(it) => self.unary(it),
            Expression::UpdateExpression(it) => self.update(it, true).map(|()| Type::Number),
            Expression::AssignmentExpression(it) => self.assign(it, true),
            Expression::BinaryExpression(_) => self.chain(expression),
            Expression::LogicalExpression(it) => {
                let (deciding, end, left) = (self.deciding_truth(it)?, self.label(), self.value(&it.left)?);
                self.op(Op::Dup);
                self.jump_if(left, deciding, end);
                self.op(Op::Pop);
                let right = self.value(&it.right)?;
                self.place(end);
                Ok(left.or(right))
            }
            Expression::ConditionalExpression(it) => {
                let (otherwise, end) = (self.label(), self.label());
                self.branch(&it.test, false, otherwise)?;
                let first = self.value(&it.consequent)?;
                self.jump(end);
                self.place(otherwise);
                let second = self.value(&it.alternate)?;
                self.place(end);
                Ok(first.or(second))
            }
            Expression::SequenceExpression(it) if let [dropped @ .., last] = &it.expressions[..] => {
                dropped.iter().try_for_each(|part| self.effect(part))?;
                self.value(last)
            }
            _ => match expression.as_member_expression() {
                Some(member) => self.member(member).map(|()| Type::Reference),
                None => self.later(later_name(expression), expression.span()),
            },
        }
    }

    fn arguments(&mut self, arguments: &'a [Argument<'a>], call: fn(u32) -> Op) -> Compiled {
        for argument in arguments {
            match argument.as_expression() {
                Some(expression) => self.value(expression)?,
                None => self.later("spreading with `...`", argument.span())?,
            };
        }
        self.refuse_trailing_comma(arguments.last().map(GetSpan::span))?;
        self.op(call(arguments.len() as u32));
        Ok(())
    }

    fn member(&mut self, member: &'a MemberExpression<'a>) -> Compiled {
        let base = self.value(member.object())?;
        match member {
            MemberExpression::StaticMemberExpression(it) => {
                self.convert(base, Type::Object);
                self.string(self.identifier(it.property.name.as_str(), it.property.span)?);
            }
            MemberExpression::ComputedMemberExpression(it) => {
                self.second_operand(base, &it.expression, [Type::Object, Type::String])?;
            }
            MemberExpression::PrivateFieldExpression(it) => return self.later("a private name", it.field.span),
        }
        self.op(Op::Ref);
        Ok(())
    }

    /// Pushes the operand that follows one of type `first`, and then converts both.
    fn second_operand(&mut self, first: Type, second: &'a Expression<'a>, wanted: [Type; 2]) -> Compiled<Type> {
        // Nothing can tell whether a constant was pushed before the conversion or after.
        let is_constant = matches!(second, Expression::NumericLiteral(_) | Expression::StringLiteral(_));
        if is_constant {
            self.convert(first, wanted[0]);
        }
        let found = self.value(second)?;
        if let Some(conversion) = first.conversion(wanted[0]).filter(|_| !is_constant) {
            self.ops([Op::Exch, conversion, Op::Exch]);
        }
        self.convert(found, wanted[1]);
        Ok(found)
    }

    /// Operators that lean left, as in `a + b + c`. Generated code has long chains, so this does not recurse on them.
    fn chain(&mut self, mut leftmost: &'a Expression<'a>) -> Compiled<Type> {
        let mut links = Vec::new();
        while let Expression::BinaryExpression(link) = leftmost {
            links.push(link);
            leftmost = &link.left;
        }
        let first = self.value(leftmost)?;
        links.into_iter().rev().try_fold(first, |left, link| {
            self.span = link.span;
            self.operate(left, link.operator, &link.right)
        })
    }

    fn operate(&mut self, left: Type, operator: BinaryOperator, right: &'a Expression<'a>) -> Compiled<Type> {
        let Some((op, wanted, result)) = instruction_for(operator) else {
            return self.later("the operator `**`", self.span);
        };
        let right = self.second_operand(left, right, wanted)?;
        self.op(op);
        if matches!(operator, BinaryOperator::Inequality | BinaryOperator::StrictInequality) {
            self.op(Op::Not);
        }
        Ok(match (op, left, right) {
            (Op::Add, Type::String, _) | (Op::Add, _, Type::String) => Type::String,
            (Op::Add, Type::Number, Type::Number) => Type::Number,
            _ => result,
        })
    }

    fn unary(&mut self, unary: &'a UnaryExpression<'a>) -> Compiled<Type> {
        let operand = &unary.argument;
        let (op, result) = match unary.operator {
            UnaryOperator::UnaryPlus => return self.value_as(operand, Type::Number).map(|()| Type::Number),
            UnaryOperator::UnaryNegation => self.value_as(operand, Type::Number).map(|()| (Op::Neg, Type::Number))?,
            UnaryOperator::LogicalNot => self.value_as(operand, Type::Boolean).map(|()| (Op::Not, Type::Boolean))?,
            UnaryOperator::BitwiseNot => self.value(operand).map(|_| (Op::Inv, Type::Number))?,
            UnaryOperator::Typeof => self.reference_or_value(operand).map(|_| (Op::TypeOf, Type::String))?,
            UnaryOperator::Delete => self.reference_or_value(operand).map(|_| (Op::Delete, Type::Boolean))?,
            UnaryOperator::Void => {
                self.effect(operand)?;
                (Op::Literal(self.program.add_literal(Literal::Undefined)), Type::Primitive)
            }
        };
        self.op(op);
        Ok(result)
    }

    /// Pushes a reference to what is assigned.
    pub fn assignment_target(&mut self, target: &'a AssignmentTarget<'a>) -> Compiled {
        match target.as_simple_assignment_target() {
            Some(target) => self.simple_target(target),
            None => self.later("destructuring", target.span()),
        }
    }

    fn simple_target(&mut self, target: &'a SimpleAssignmentTarget<'a>) -> Compiled {
        match (target, target.as_member_expression()) {
            (SimpleAssignmentTarget::AssignmentTargetIdentifier(it), _) => {
                self.name_reference(self.identifier(it.name.as_str(), it.span)?, true);
                Ok(())
            }
            (SimpleAssignmentTarget::StaticMemberExpression(it), _)
                if self.origin.is_patch(it.property.span.start - 1) =>
            {
                self.value(&it.object).map(drop)
            }
            (_, Some(member)) => self.member(member),
            _ => self.later("this target", target.span()),
        }
    }

    fn assign(&mut self, assignment: &'a AssignmentExpression<'a>, keeps_value: bool) -> Compiled<Type> {
        self.assignment_target(&assignment.left)?;
        let result = match (assignment.operator, assignment.operator.to_binary_operator()) {
            (AssignmentOperator::Assign, _) => self.value(&assignment.right)?,
            (_, Some(operator)) => {
                self.ops([Op::Dup, Op::GetValue]);
                self.operate(Type::Value, operator, &assignment.right)?
            }
            (logical, None) => self.later(&format!("the operator `{}`", logical.as_str()), assignment.span)?,
        };
        if keeps_value {
            self.ops([Op::Dup, Op::Roll3]);
        }
        self.op(Op::PutValue(0));
        Ok(result)
    }

    fn update(&mut self, update: &'a UpdateExpression<'a>, keeps_value: bool) -> Compiled {
        self.simple_target(&update.argument)?;
        self.ops([Op::Dup, Op::GetValue, Op::ToNumber]);
        if keeps_value && !update.prefix {
            self.ops([Op::Dup, Op::Roll3]);
        }
        self.literal(Literal::Number(1.0));
        self.op(if update.operator == UpdateOperator::Increment { Op::Add } else { Op::Sub });
        if keeps_value && update.prefix {
            self.ops([Op::Dup, Op::Roll3]);
        }
        self.op(Op::PutValue(0));
        Ok(())
    }
}
