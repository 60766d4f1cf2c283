//! What each instruction of the two formats decodes to.

use irtool_formats::pyasm::code::{Op, Storage};

use super::{Decoder, Source, address};
use crate::python::routine::{Inst, Operand};
use crate::python::value::Value;

impl Decoder<'_, '_> {
    pub(super) fn instruction(&mut self, source: Source) {
        match source {
            Source::Common(op) => self.common(op),
            Source::Dup(0) => {}
            Source::Dup(copies) => {
                let from = self.top() - 1;
                self.settle(from);
                (1..=copies).for_each(|copy| self.emit(Inst::Move { to: from + copy, from: Operand::slot(from) }));
            }
            Source::Address(label) => {
                let operand = self.new_constant(Value::Int(address(self.index, label)));
                self.push(operand);
            }
            Source::Indirect => {
                let [address] = self.take(true);
                self.emit(Inst::Indirect { address });
            }
            Source::Switch(table) => {
                let [key] = self.take(true);
                self.emit(Inst::Switch { key, table });
            }
        }
    }

    fn common(&mut self, op: Op) {
        match op {
            Op::Const(index) => {
                if !self.constants.contains_key(&index) {
                    let value = (self.context.constant)(index);
                    let operand = self.new_constant(value);
                    self.constants.insert(index, operand);
                }
                self.push(self.constants[&index]);
            }
            Op::Load(variable) => match (self.captured[variable as usize], self.storage(variable)) {
                (Some(index), _) => self.produce(|to| Inst::LoadCaptured { to, index }),
                (None, Storage::Cell) => self.produce(|to| Inst::LoadCell { to, cell: variable }),
                (None, _) => self.push(Operand::slot(variable)),
            },
            Op::Store(variable) => self.store(variable),
            Op::LoadGlobal(index) => self.produce(|to| Inst::LoadGlobal { to, index }),
            Op::StoreGlobal(index) => {
                let [from] = self.take(false);
                self.emit(Inst::StoreGlobal { index, from });
            }
            Op::Pop(count) => self.settle(self.top() - count),
            Op::Copy(below) => {
                let from = self.top() - below - 1;
                self.settle(from);
                self.emit(Inst::Move { to: self.top(), from: Operand::slot(from) });
            }
            Op::Rotate(0) => {}
            Op::Rotate(count) => self.emit_over(count, |at| Inst::Rotate { at, count }),
            Op::Unary(op) => {
                let [from] = self.take(false);
                self.produce(|to| Inst::Unary { op, to, from });
            }
            Op::Binary(op) => {
                let [left, right] = self.take(false);
                self.produce(|to| Inst::Binary { op, to, left, right });
            }
            Op::InPlace(op) => {
                let [left, right] = self.take(false);
                self.produce(|to| Inst::InPlace { op, to, left, right });
            }
            Op::GetItem => {
                let [container, key] = self.take(false);
                self.produce(|to| Inst::GetItem { to, container, key });
            }
            Op::SetItem => {
                let [value, container, key] = self.take(false);
                self.emit(Inst::SetItem { value, container, key });
            }
            Op::GetAttr(name) => {
                let [object] = self.take(false);
                self.produce(|to| Inst::GetAttr { to, object, name: name.index() as u32 });
            }
            Op::SetAttr(name) => {
                let [value, object] = self.take(false);
                self.emit(Inst::SetAttr { value, object, name: name.index() as u32 });
            }
            Op::Call(count) => self.call(count),
            Op::CallShaped(shape) => self.emit_over(self.taken(op), |at| Inst::CallShaped { at, shape }),
            Op::Build(container, count) => self.emit_over(count, |at| Inst::Build { container, at, count }),
            Op::Unpack(count) => self.emit_over(1, |at| Inst::Unpack { at, count }),
            Op::Function(routine) => self.emit_over(self.taken(op), |at| Inst::Function { at, routine }),
            Op::Label(label) => {
                self.settle(0);
                self.routine.labels[label as usize] = self.routine.code.len() as u32;
                self.fusable = None;
            }
            Op::Jump(label) => {
                self.settle(0);
                self.emit(Inst::Jump { label });
            }
            Op::JumpIf(when, label) => self.jump_if(when, label),
            Op::Next(label) => {
                let [iterator] = self.take(true);
                self.produce(|to| Inst::Next { to, iterator, label });
            }
            Op::Return | Op::Raise => {
                let [from] = self.take(true);
                self.emit(if op == Op::Return { Inst::Return { from } } else { Inst::Raise { from } });
            }
            Op::Yield => self.emit_over(1, |at| Inst::Yield { at }),
            Op::YieldFrom => {
                self.emit_over(1, |at| Inst::Delegate { at });
                self.emit(Inst::YieldFrom { at: self.top() });
            }
            Op::Guard(_) | Op::Unguard => unreachable!("`decode` deals with guards"),
            Op::Import(_) => unreachable!("a program with an import is refused"),
            Op::Unset(variable) => self.emit(Inst::Unset { variable }),
            Op::UnsetGlobal(index) => self.emit(Inst::UnsetGlobal { index }),
            Op::LoadFileVariable(index) => self.produce(|to| Inst::LoadFileVariable { to, index }),
            Op::Caught => self.produce(|to| Inst::Caught { to }),
            Op::Intrinsic(intrinsic) => self.emit_over(intrinsic.arity(), |at| Inst::Intrinsic { intrinsic, at }),
            Op::Display => {
                let [from] = self.take(false);
                self.emit(Inst::Display { from });
            }
        }
    }

    fn storage(&self, variable: u32) -> Storage {
        self.function.variables[variable as usize].storage
    }

    fn taken(&self, op: Op) -> u32 {
        self.context.code.stack_effect(op).0 as u32
    }

    /// The last instruction, if it made `operand` and nothing else has seen its result.
    fn producer(&mut self, operand: Operand) -> Option<&mut Inst> {
        self.fusable.take().filter(|&slot| Operand::slot(slot) == operand).and(self.routine.code.last_mut())
    }

    fn store(&mut self, variable: u32) {
        let [from] = self.take(false);
        match (self.captured[variable as usize], self.storage(variable)) {
            (Some(index), _) => self.emit(Inst::StoreCaptured { index, from }),
            (None, Storage::Cell) => self.emit(Inst::StoreCell { cell: variable, from }),
            (None, _) => match self.producer(from) {
                Some(
                    Inst::LoadCell { to, .. }
                    | Inst::LoadCaptured { to, .. }
                    | Inst::LoadGlobal { to, .. }
                    | Inst::Unary { to, .. }
                    | Inst::Binary { to, .. }
                    | Inst::InPlace { to, .. }
                    | Inst::GetItem { to, .. }
                    | Inst::GetAttr { to, .. }
                    | Inst::Next { to, .. },
                ) => *to = variable,
                _ => self.emit(Inst::Move { to: variable, from }),
            },
        }
    }

    fn jump_if(&mut self, when: bool, label: u32) {
        let [condition] = self.take(true);
        let Some(last) = self.producer(condition) else { return self.emit(Inst::JumpIf { when, condition, label }) };
        match *last {
            Inst::Binary { op, left, right, .. } => *last = Inst::JumpIfBinary { op, when, left, right, label },
            Inst::Unary { op: irtool_formats::pyasm::code::Unary::Not, from, .. } => {
                *last = Inst::JumpIf { when: !when, condition: from, label };
            }
            _ => self.emit(Inst::JumpIf { when, condition, label }),
        }
    }

    /// A call of a constant function of `operator` is the operator itself.
    fn call(&mut self, count: u32) {
        let at = self.top() - count - 1;
        let callee =
            self.put_off.binary_search_by_key(&at, |item| item.slot).ok().map(|index| self.put_off[index].operand);
        let operator = callee.filter(|callee| callee.as_slot().is_none()).and_then(|callee| {
            if let Value::Builtin(builtin) = callee.read(&[], &self.routine.constants) {
                builtin.operator
            } else {
                None
            }
        });
        match (operator, count) {
            (Some(Op::Binary(op)), 2) => {
                let [_, left, right] = self.take(false);
                self.produce(|to| Inst::Binary { op, to, left, right });
            }
            (Some(Op::Unary(op)), 1) => {
                let [_, from] = self.take(false);
                self.produce(|to| Inst::Unary { op, to, from });
            }
            _ => self.emit_over(count + 1, |at| Inst::Call { at, count }),
        }
    }
}
