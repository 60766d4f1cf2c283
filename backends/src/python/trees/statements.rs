//! The statements of the instructions that have no result, terminators among them.

use irtool_formats::pyasm::code::{Binary, Container};
use irtool_ir::{Block, Constant, EntityRef, Op, Value};

use super::{Builder, is_atom, jump_if};
use crate::python::unset::error_of;
use crate::python::{Dialect, Expr, Line, Statement};

impl Builder<'_> {
    pub(super) fn effect(&mut self, inst: Value) {
        let (plan, func, data) = (self.plan, self.func, self.func[inst]);
        let statement = match data.op() {
            Op::PySetItem => Statement::SetItem(self.pop()),
            Op::PyDisplay if self.is_sij() => Statement::Display(self.take(1).0.remove(0)),
            Op::PySetAttr if let Some(name) = func.imm_constant(inst).and_then(Constant::as_text) => {
                Statement::SetAttribute(
                    self.take_movable(2).0.try_into().ok().expect("there are two"),
                    name.to_string_lossy(),
                )
            }
            Op::PyRaise => {
                if self.is_sij() && !plan.nothing_catches {
                    self.refuse("raising an exception that may be caught");
                }
                plan.raise(self.take_movable(1).0.remove(0))
            }
            Op::PyRestore | Op::PyReraise if self.is_pyc() => {
                Statement::Evaluate(Expr::Step(data.op().name().into(), self.take(1).0))
            }
            Op::PyFail => {
                let (kind, message) = error_of(func, inst);
                self.failure(kind, message)
            }
            // An item can be stored with its value evaluated first only if that changes nothing.
            Op::ArraySet => match <[Expr; 3]>::try_from(self.take_movable(3).0).ok().expect("there are three") {
                [array, index, value] if is_atom(&value) && is_atom(&array) && is_atom(&index) => {
                    Statement::SetItem([value, array, index])
                }
                operands => Statement::Evaluate(self.expand(inst, Vec::from(operands))),
            },
            _ => {
                let operands = self.take_movable(data.operand_count() as usize).0;
                Statement::Evaluate(self.expand(inst, operands))
            }
        };
        self.emit(statement);
    }

    /// Ends the program with a builtin error.
    fn failure(&self, kind: &str, message: &Constant) -> Statement {
        let message = message.as_text().map_or(String::new(), |text| text.to_string_lossy());
        match self.plan.error_class(kind).filter(|_| !self.is_sij()) {
            Some(class) => Statement::Raise(Expr::Call(vec![class, self.plan.scalar(&message.as_str().into())])),
            None => Statement::Evaluate(Expr::apply(
                "sys.exit",
                [self.plan.scalar(&format!("{kind}: {message}").as_str().into())],
            )),
        }
    }

    fn jump(&mut self, target: Block, next: Option<Block>) {
        if Some(target) == next { self.flush() } else { self.emit(Statement::Jump(target.index())) }
    }

    pub(super) fn terminator(&mut self, block: Block, inst: Value, next: Option<Block>) {
        let targets: Vec<Block> = self.func[block].edges.iter().map(|edge| edge.target).collect();
        match self.func[inst].op() {
            Op::Jump => self.jump(targets[0], next),
            Op::Try if self.is_pyc() => {
                self.emit(Statement::Guard(None));
                self.jump(targets[0], next);
            }
            Op::Try => self.refuse("catching an exception"),
            Op::Branch => {
                let ([condition], jumps_on) = (self.pop(), Some(targets[0]) != next);
                self.emit(jump_if(condition, jumps_on, targets[usize::from(!jumps_on)].index()));
                self.jump(targets[usize::from(jumps_on)], next);
            }
            Op::Return => {
                let [value] = self.pop();
                self.emit(Statement::Return(value));
            }
            Op::Switch | Op::PySwitch | Op::Indirect => self.dispatch(inst, &targets, next),
            op => {
                if op != Op::Unreachable {
                    self.refuse(&format!("`{op}`"));
                }
                self.end_unreachably();
            }
        }
    }

    fn end_unreachably(&mut self) {
        self.flush();
        if !matches!(self.routine.lines.last(), Some(Line { statement: Statement::Raise(_), .. })) {
            self.emit(Statement::Return(Expr::Constant(Constant::Null)));
        }
    }

    /// A jump to one of many blocks, which is a row of comparisons unless the output is to keep the instruction.
    fn dispatch(&mut self, inst: Value, targets: &[Block], next: Option<Block>) {
        let (op, keys) = (self.func[inst].op(), self.func.imm_items(inst));
        let default = targets.get(keys.len()).copied().filter(|_| op != Op::Indirect);
        if self.plan.dialect == (Dialect::Sij { is_faithful: true }) && op != Op::Switch {
            let cases =
                keys.iter().filter_map(Constant::to_bigint).zip(targets.iter().map(|target| target.index())).collect();
            let [value] = self.pop();
            return self.emit(if op == Op::Indirect {
                Statement::Indirect(value)
            } else {
                Statement::Switch(value, cases, default.map(Block::index))
            });
        }
        let value = self.spill(1).remove(0);
        if op == Op::PySwitch {
            // A dictionary would raise `TypeError` for a key with no hash.
            self.emit(Statement::Evaluate(Expr::Build(Container::Set, vec![value.clone()])));
        }
        for (position, &target) in targets.iter().enumerate() {
            let key = if op == Op::Indirect {
                Some(self.address(target))
            } else {
                keys.get(position).cloned().map(Expr::Constant)
            };
            key.into_iter().for_each(|key| {
                self.emit(Statement::JumpIf(Expr::binary(Binary::Eq, value.clone(), key), true, target.index()))
            });
        }
        match default {
            Some(default) => return self.jump(default, next),
            None if op == Op::Indirect => {
                self.emit(self.failure("RuntimeError", &"a jump to something that is no address".into()))
            }
            None => {
                self.emit(Statement::Evaluate(Expr::Item(Box::new([Expr::Build(Container::Dict, Vec::new()), value]))))
            }
        }
        self.end_unreachably();
    }
}
