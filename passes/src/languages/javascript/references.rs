//! Lowers the ops that make and use references, calls among them.

use irtool_ir::{Constant, FuncId, Imm, Kinds, Op, Text, Value};

use super::bindings::Origin;
use super::emitter::{Emitter, Slot};
use super::library;
use super::survey::{Uses, constant_name};
use crate::analysis::Item;

/// How a reference is held.
#[derive(Clone, Copy)]
enum Held<'a> {
    /// As `undefined`: it is this binding, which is no cell.
    Plain(usize),
    /// As `undefined`: it is this global or this member of `Math`, which the program cannot have changed.
    Intrinsic(&'a Text),
    /// As its base: an object, a primitive, a cell or an unresolved name.
    Based,
}

impl<'a> Emitter<'a> {
    /// Lowers an op that has to do with references, and says whether it was one that needs lowering.
    pub(super) fn reference_op(&mut self, value: Value, operands: &[Item]) -> bool {
        let op = self.old[value].op();
        if op == Op::JsLookup {
            self.check_host(value);
        }
        if self.plan.bindings.is_dynamic {
            return self.dynamic_reference(value);
        }
        let reference = operands.first().filter(|item| item.kinds == Kinds::REFERENCE).and_then(|item| item.maker);
        match (op, reference) {
            (Op::JsLookup | Op::JsVariable, _) => self.name_reference(value),
            (Op::JsRef, _) => self.member_reference(value, operands),
            (Op::JsToObject | Op::JsToString, _) => return self.part_of_reference(value, operands[0]),
            (Op::JsCall, _) => self.call(reference, operands.len() as u32 - 1),
            (Op::JsGetValue, None) => {}
            (Op::JsGetValue, Some(reference)) => self.read(reference, Op::JsGet),
            (Op::JsTypeOf, Some(reference)) => {
                self.read(reference, Op::JsPeek);
                self.op(Op::JsTypeOf);
            }
            (Op::JsPutValue, Some(reference)) => self.write(reference, self.old[value].number()),
            (Op::JsDelete, Some(reference)) => self.delete(reference),
            _ => return false,
        }
        true
    }

    fn check_host(&mut self, lookup: Value) {
        let uses = self.survey.sites[lookup].uses;
        if let Some(name) = self.survey.name(self.old, lookup)
            && uses.intersects(Uses::READ | Uses::CALL)
            && library::needs_host(name, uses.intersects(Uses::CALL | Uses::CONSTRUCT))
            && !self.plan.bindings.defined.contains(name)
        {
            let name = self.out.func.intern(name.clone());
            self.emit(Op::JsHost, name, 0);
        }
    }

    fn dynamic_reference(&mut self, value: Value) -> bool {
        match self.old[value].op() {
            Op::JsLookup => {
                self.get(self.chain());
                self.op(Op::JsFindName);
            }
            Op::JsVariable => {
                self.get(if self.id == self.plan.entry { Slot::This } else { Slot::Activation });
                self.emit(Op::Const, self.old[value].imm(), 0);
                self.op(Op::JsRef);
            }
            _ => return false,
        }
        true
    }

    fn binding(&self, reference: Value) -> Option<usize> {
        self.survey.usage(self.old, reference).map(|usage| self.scope.resolved[usage])
    }

    /// What an instruction gives, if it reads a binding.
    pub(super) fn kinds_read(&self, inst: Value) -> Option<Kinds> {
        let is_read = self.old[inst].op() == Op::JsGetValue && !self.plan.bindings.is_dynamic;
        Some(self.plan.bindings.all[self.binding(self.survey.sites[inst].link.filter(|_| is_read)?)?].kinds)
    }

    fn held(&self, reference: Value) -> Held<'a> {
        let site = self.survey.sites[reference];
        // A member of `Math` is intrinsic exactly when the reference to `Math` is.
        let root = self.survey.math_members.get(&reference).copied().unwrap_or(reference);
        let (Some(index), Some(name)) = (self.binding(root), self.survey.name(self.old, reference)) else {
            return Held::Based;
        };
        let binding = &self.plan.bindings.all[index];
        if binding.is_pristine && self.scope.inherited == 0 && site.uses == Uses::INTRINSIC {
            Held::Intrinsic(name)
        } else if binding.is_cell || root != reference {
            Held::Based
        } else {
            Held::Plain(index)
        }
    }

    fn name_reference(&mut self, reference: Value) {
        let is_lookup = self.old[reference].op() == Op::JsLookup;
        if is_lookup {
            self.pop();
        }
        let (Held::Based, Some(index)) = (self.held(reference), self.binding(reference)) else {
            return self.out.push_const(Constant::Undefined);
        };
        self.load(index);
        if !is_lookup {
            return;
        }
        let (bindings, binding) = (&self.plan.bindings, &self.plan.bindings.all[index]);
        let may_be_absent = binding.origin == Origin::Implicit || library::is_built_in(&binding.name);
        if may_be_absent && self.survey.sites[reference].uses.intersects(Uses::ANY_READ | Uses::DELETE) {
            self.op(Op::JsResolve);
        }
        let between = self.scope.inherited - bindings.scopes[binding.home].inherited
            + self.survey.stacks.blocks.scopes(self.open);
        if between > 0 {
            self.get(self.chain());
            self.key(reference);
            self.op_with(Op::JsFindScope, between);
        }
    }

    /// The reference that a conversion's result is part of, if it has no other use.
    fn whole_of(&self, conversion: Option<Value>) -> Option<Value> {
        let site = self.survey.sites[conversion?];
        site.link.filter(|_| site.uses == Uses::PART)
    }

    /// A base that is only read needs no wrapper, and a name that is a number needs no digits.
    fn part_of_reference(&mut self, conversion: Value, operand: Item) -> bool {
        let Some(reference) = self.whole_of(Some(conversion)) else { return false };
        match self.old[conversion].op() {
            Op::JsToString => self.op(if operand.kinds == Kinds::F64 { Op::JsNumberKey } else { Op::JsKey }),
            _ if matches!(self.held(reference), Held::Intrinsic(_)) => {}
            _ if self.survey.sites[reference].uses.intersects(Uses::ANY_CHANGE) => return false,
            _ => self.op(Op::JsBase),
        }
        true
    }

    fn member_reference(&mut self, reference: Value, operands: &[Item]) {
        let is_constant = constant_name(self.old, operands[1]).is_some();
        if is_constant {
            self.pop();
        } else {
            self.set(Slot::Key(reference));
        }
        if operands[0].kinds != Kinds::OBJECT {
            self.op(Op::JsToObject);
        }
        let is_key = self.whole_of(operands[1].maker.filter(|&maker| self.old[maker].op() == Op::JsToString)).is_some();
        if !is_constant && !is_key {
            self.get(Slot::Key(reference));
            self.op(Op::JsKey);
            self.set(Slot::Key(reference));
        }
    }

    fn key(&mut self, reference: Value) {
        match self.survey.name(self.old, reference) {
            Some(name) => self.out.push_const(library::key(name)),
            None => self.get(Slot::Key(reference)),
        }
    }

    /// Puts the value in the place of the reference on top. `general` is `js.get` or `js.peek`.
    fn read(&mut self, reference: Value, general: Op) {
        let member =
            self.survey.name(self.old, reference).filter(|_| self.old[reference].op() == Op::JsRef).map(library::key);
        match (self.held(reference), member) {
            (Held::Plain(binding), _) => {
                self.pop();
                self.load(binding);
            }
            (Held::Intrinsic(name), _) => {
                self.pop();
                self.out.push_const(library::constant(name).unwrap_or(Constant::Undefined));
            }
            (Held::Based, Some(name @ Constant::Str(_))) => _ = self.out.push_with(Op::JsGetNamed, name),
            (Held::Based, _) => {
                self.key(reference);
                self.op(general);
            }
        }
    }

    fn write(&mut self, reference: Value, attributes: u32) {
        if let Held::Plain(binding) = self.held(reference) {
            self.store(binding);
            return self.pop();
        }
        self.key(reference);
        if attributes == 0 { self.op(Op::JsPut) } else { self.op_with(Op::JsDefine, attributes) }
    }

    fn delete(&mut self, reference: Value) {
        if let Held::Plain(_) = self.held(reference) {
            self.pop();
            return self.out.push_const(false);
        }
        self.key(reference);
        self.op(Op::JsRemove);
    }

    fn call(&mut self, callee: Option<Value>, count: u32) {
        let Some(reference) = callee else {
            if let Some(arity) = self.plan.bare_arity {
                return self.call_bare(None, count, arity);
            }
            self.out.push_const(Constant::Undefined);
            self.op_with(Op::Rot, count + 1);
            return self.emit(Op::JsInvoke, Imm::None, count + 2);
        };
        match self.held(reference) {
            Held::Plain(binding) if let Some(function) = self.plan.bindings.all[binding].callee => {
                self.call_directly(function, count)
            }
            Held::Intrinsic(name)
                if let Some(op) = library::global_call(name, count).or(library::math_call(name, count)) =>
            {
                self.call_intrinsic(op, count);
            }
            _ if let Some(arity) = self.plan.bare_arity => return self.call_bare(callee, count, arity),
            _ => {
                // The slot stays as the receiver.
                self.op_with(Op::Pick, count);
                self.read(reference, Op::JsGet);
                self.op_with(Op::Rot, count + 2);
                return self.emit(Op::JsInvoke, Imm::None, count + 2);
            }
        }
        self.op_with(Op::Rot, 2);
        self.op_with(Op::Pop, 1);
    }

    fn call_bare(&mut self, callee: Option<Value>, count: u32, arity: u32) {
        (0..count).rev().for_each(|index| self.set(Slot::Spill(index)));
        if let Some(reference) = callee {
            self.read(reference, Op::JsGet);
        }
        self.op(Op::JsCallable);
        (0..count.min(arity)).for_each(|index| self.get(Slot::Spill(index)));
        (count..arity).for_each(|_| self.out.push_const(Constant::Undefined));
        self.emit(Op::CallValue, Imm::None, arity + 1);
    }

    fn call_directly(&mut self, function: FuncId, count: u32) {
        let signature = self.plan.signatures[function];
        (signature.parameters..count).for_each(|_| self.pop());
        let total = signature.parameters + u32::from(signature.takes_receiver);
        (count.min(signature.parameters)..total).for_each(|_| self.out.push_const(Constant::Undefined));
        self.emit(Op::Call, Imm::Func(function), total);
    }

    fn call_intrinsic(&mut self, op: Op, count: u32) {
        let writes = matches!(op, Op::JsPrint | Op::JsWrite);
        if count == 0 {
            self.out.push_const(if writes { "".into() } else { Constant::Bool(false) });
        }
        if writes {
            self.for_each_operand(count.max(1), |emitter, index| {
                emitter.op(if index + 1 < count { Op::JsWrite } else { op })
            });
            self.out.push_const(Constant::Undefined);
        } else {
            self.op(op);
        }
    }
}
