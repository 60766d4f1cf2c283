//! Expands operands and targets.

use std::rc::Rc;

use super::bodies::{Pending, Slot};
use super::pool::{builtin, known, static_name};
use super::scope::{Binding, Scope};
use super::{Expanded, Expander};
use irtool_formats::pyasm::code::{Binary, Container, Op, Passing, Unary};
use irtool_formats::pyasm::tree::{Argument, ArgumentForm, Expr, Operator};
use irtool_formats::python::Literal;

impl<'t> Expander<'t> {
    /// Pushes a value.
    pub(super) fn load(&mut self, value: &'t Expr, scope: &Rc<Scope<'t>>) -> Expanded {
        self.nested(|expander| expander.load_here(value, scope))
    }

    fn load_here(&mut self, value: &'t Expr, scope: &Rc<Scope<'t>>) -> Expanded {
        match value {
            Expr::Int(number) => self.push_integer(*number),
            Expr::Literal(literal) => {
                self.spend_on_text(literal)?;
                self.push_literal((**literal).clone());
            }
            Expr::Local(reach, word) => {
                let name = self.spell(*word, scope)?;
                self.load_local(name, self.reach(*reach, scope)?)?;
            }
            Expr::Numbered(number) => self.emit_pending(Op::Load(*number), |at| Pending::Numbered { at }),
            Expr::Global(word) => {
                let global = self.spell(*word, scope).map(|name| self.global(name))?;
                self.emit(Op::LoadGlobal(global));
            }
            Expr::StaticGlobal(word) => {
                let name = self.spell(*word, scope)?;
                self.push_constant(builtin(&self.code.names[name]).unwrap_or_else(|| known(Literal::None)));
            }
            Expr::Library(word) => {
                let name = self.spell(*word, scope)?;
                self.push_constant(static_name(&self.code.names[name]));
            }
            Expr::Outer(word) => {
                let slot = self.spell(*word, scope).and_then(|name| self.captured_slot(name))?;
                self.load_slot(slot);
            }
            Expr::Parameter(name) => self.load_binding(&self.parameter(*name, scope)?)?,
            // One that no variable holds is already in place.
            Expr::Stack(_) => self.taken_slot(value, scope).into_iter().for_each(|slot| self.load_slot(slot)),
            Expr::Discard => return Err(self.error("not-a-value", "`\\` drops a value, and cannot give one")),
            Expr::Item(parts) => {
                self.load_all(&parts[..], scope)?;
                self.emit(Op::GetItem);
            }
            Expr::Attribute(object, word) | Expr::StaticAttribute(object, word) => {
                let (name, start) = (self.spell(*word, scope)?, self.body().function.code.len());
                self.load(object, scope)?;
                self.get_attribute(name, start);
            }
            Expr::DynamicAttribute(parts) => self.call_library("getattr", &parts[..], scope)?,
            Expr::Call(call) => {
                self.load(&call.callee, scope)?;
                self.call(&call.arguments, 0, scope)?;
            }
            Expr::Operation(operator, operands) => self.operation(*operator, operands, scope)?,
        }
        Ok(())
    }

    /// A long literal in a macro costs time at each expansion.
    fn spend_on_text(&mut self, literal: &Literal) -> Expanded {
        if self.expansion_depth > 0 {
            self.spend(irtool_formats::python::arithmetic::weight(literal) / 16)
        } else {
            Ok(())
        }
    }

    fn taken_slot(&self, operand: &Expr, scope: &Rc<Scope<'t>>) -> Option<Slot> {
        self.taken.get(&(std::ptr::from_ref(operand), Rc::as_ptr(scope))).copied()
    }

    pub(super) fn load_all(&mut self, values: &'t [Expr], scope: &Rc<Scope<'t>>) -> Expanded {
        values.iter().try_for_each(|value| self.load(value, scope))
    }

    fn call_library(&mut self, path: &str, arguments: &'t [Expr], scope: &Rc<Scope<'t>>) -> Expanded {
        self.push_library(path);
        self.load_all(arguments, scope)?;
        self.emit(Op::Call(arguments.len() as u32));
        Ok(())
    }

    pub(super) fn load_binding(&mut self, binding: &Binding<'t>) -> Expanded {
        match binding {
            Binding::Value(value, scope) => self.load(value, scope)?,
            Binding::Evaluated(slot, _) => self.load_slot(*slot),
            Binding::Block(..) => {
                return Err(self.error("not-a-value", "a code block is no value; `MACRO_PASTE` expands one"));
            }
            Binding::Many(items) => {
                items.iter().try_for_each(|item| self.nested(|expander| expander.load_binding(item)))?;
                self.emit(Op::Build(Container::List, items.len() as u32));
            }
        }
        Ok(())
    }

    /// Pops into a target.
    pub(super) fn store(&mut self, target: &'t Expr, scope: &Rc<Scope<'t>>) -> Expanded {
        match target {
            Expr::Local(reach, word) => {
                let name = self.spell(*word, scope)?;
                self.store_local(name, self.reach(*reach, scope)?)?;
            }
            Expr::Numbered(number) => self.emit_pending(Op::Store(*number), |at| Pending::Numbered { at }),
            Expr::Global(word) => {
                let global = self.spell(*word, scope).map(|name| self.global(name))?;
                self.emit(Op::StoreGlobal(global));
            }
            Expr::Outer(word) => {
                let slot = self.spell(*word, scope).and_then(|name| self.captured_slot(name))?;
                self.store_slot(slot);
            }
            Expr::Parameter(name) => self.store_binding(&self.parameter(*name, scope)?)?,
            Expr::Stack(0) => {}
            Expr::Discard => self.emit(Op::Pop(1)),
            Expr::Item(parts) => {
                self.load_all(&parts[..], scope)?;
                self.emit(Op::SetItem);
            }
            Expr::Attribute(object, word) | Expr::StaticAttribute(object, word) => {
                self.load(object, scope)?;
                let name = self.spell(*word, scope)?;
                self.emit(Op::SetAttr(name));
            }
            Expr::DynamicAttribute(parts) => {
                self.push_library("setattr");
                self.load_all(&parts[..], scope)?;
                self.emit_all([Op::Copy(3), Op::Call(3), Op::Pop(2)]);
            }
            _ => {
                return Err(self
                    .error("not-assignable", "only a variable, an attribute, an item, `%` or `\\` can be stored in"));
            }
        }
        Ok(())
    }

    pub(super) fn store_binding(&mut self, binding: &Binding<'t>) -> Expanded {
        match binding {
            Binding::Value(target, scope) => self.nested(|expander| expander.store(target, scope))?,
            Binding::Evaluated(slot, _) => self.store_slot(*slot),
            _ => return Err(self.error("not-assignable", "a code block or a list of arguments cannot be stored in")),
        }
        Ok(())
    }

    pub(super) fn passing(&mut self, form: ArgumentForm, scope: &Scope<'t>) -> Expanded<Passing> {
        Ok(match form {
            ArgumentForm::Positional => Passing::Positional,
            ArgumentForm::Spread => Passing::Spread,
            ArgumentForm::SpreadKeywords => Passing::SpreadKeywords,
            ArgumentForm::Keyword(word) => Passing::Keyword(self.spell(word, scope)?),
        })
    }

    /// Calls what is on the stack below `pushed` positional arguments, with these as well.
    pub(super) fn call(&mut self, arguments: &'t [Argument], pushed: usize, scope: &Rc<Scope<'t>>) -> Expanded {
        let mut shape = vec![Passing::Positional; pushed];
        for (index, argument) in arguments.iter().enumerate() {
            self.load(&argument.value, scope)?;
            shape.push(self.passing(argument.form, scope)?);
            // Python takes the items before it evaluates the next positional argument.
            let is_positional = |next: &Argument| matches!(next.form, ArgumentForm::Positional | ArgumentForm::Spread);
            if argument.form == ArgumentForm::Spread
                && (index > 0 || arguments.get(1).is_some_and(is_positional))
                && index + 1 < arguments.len()
            {
                self.apply("tuple", 1);
            }
        }
        self.emit_call(shape);
        Ok(())
    }

    /// Jumps if a value's truth is `when`.
    pub(super) fn jump_if(&mut self, condition: &'t Expr, when: bool, label: u32, scope: &Rc<Scope<'t>>) -> Expanded {
        let (decisive, is_negated, operands) = match condition {
            Expr::Operation(Operator::And, operands) => (false, false, operands),
            Expr::Operation(Operator::Nand, operands) => (false, true, operands),
            Expr::Operation(Operator::Or, operands) => (true, false, operands),
            Expr::Operation(Operator::Nor, operands) => (true, true, operands),
            _ => {
                self.load(condition, scope)?;
                self.emit(Op::JumpIf(when, label));
                return Ok(());
            }
        };
        let when = when != is_negated;
        let past = (when != decisive).then(|| self.new_label());
        self.nested(|expander| expander.jump_if(&operands[0], decisive, past.unwrap_or(label), scope))?;
        self.nested(|expander| expander.jump_if(&operands[1], when, label, scope))?;
        self.emit_all(past.map(Op::Label));
        Ok(())
    }

    fn operation(&mut self, operator: Operator, operands: &'t [Expr], scope: &Rc<Scope<'t>>) -> Expanded {
        let op = match operator {
            Operator::Unary(op) => Op::Unary(op),
            Operator::Binary(op) => Op::Binary(op),
            Operator::Build(container) => Op::Build(container, operands.len() as u32),
            Operator::IsInstance => return self.call_library("isinstance", operands, scope),
            Operator::IsSubclass => return self.call_library("issubclass", operands, scope),
            Operator::HasAttr => return self.call_library("hasattr", operands, scope),
            Operator::GetAttr => return self.call_library("getattr", operands, scope),
            Operator::AssignLeft | Operator::AssignRight => {
                let target = usize::from(operator == Operator::AssignRight);
                self.load(&operands[1 - target], scope)?;
                self.emit(Op::Copy(0));
                return self.store(&operands[target], scope);
            }
            Operator::Sum | Operator::Product | Operator::Average | Operator::FlooredAverage => {
                return self.fold(operator, operands, scope);
            }
            _ => return self.logic(operator, operands, scope),
        };
        self.load_all(operands, scope)?;
        self.emit(op);
        Ok(())
    }

    fn fold(&mut self, operator: Operator, operands: &'t [Expr], scope: &Rc<Scope<'t>>) -> Expanded {
        for (index, operand) in operands.iter().enumerate() {
            self.load(operand, scope)?;
            self.emit_all((index > 0).then_some(Op::Binary(if operator == Operator::Product {
                Binary::Mul
            } else {
                Binary::Add
            })));
        }
        if matches!(operator, Operator::Average | Operator::FlooredAverage) {
            self.push_integer(operands.len() as i64);
            self.emit(Op::Binary(if operator == Operator::Average { Binary::TrueDiv } else { Binary::FloorDiv }));
        }
        Ok(())
    }

    fn logic(&mut self, operator: Operator, operands: &'t [Expr], scope: &Rc<Scope<'t>>) -> Expanded {
        match operator {
            Operator::Xor | Operator::Xnor => {
                for operand in operands {
                    self.load(operand, scope)?;
                    self.emit(Op::Unary(Unary::Truth));
                }
                self.emit(Op::Binary(if operator == Operator::Xor { Binary::Ne } else { Binary::Eq }));
            }
            Operator::AndEval | Operator::OrEval => {
                self.load_all(operands, scope)?;
                let keep_left = self.new_label();
                self.emit_all([Op::Copy(0), Op::JumpIf(operator == Operator::AndEval, keep_left), Op::Rotate(2)]);
                self.emit_all([Op::Label(keep_left), Op::Pop(1)]);
            }
            _ => {
                let decisive = matches!(operator, Operator::Or | Operator::Nor);
                let is_negated = matches!(operator, Operator::Nand | Operator::Nor);
                let (decided, end) = (self.new_label(), self.new_label());
                self.nested(|expander| expander.jump_if(&operands[0], decisive, decided, scope))?;
                self.load(&operands[1], scope)?;
                self.emit_all([
                    Op::Unary(if is_negated { Unary::Not } else { Unary::Truth }),
                    Op::Jump(end),
                    Op::Label(decided),
                ]);
                self.push_literal(Literal::Bool(decisive != is_negated));
                self.emit(Op::Label(end));
            }
        }
        Ok(())
    }
}
