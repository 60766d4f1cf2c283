//! Turns the stand-in of a module with Python's ops back into `undefined`.
//!
//! The two behave alike as long as they are only copied from slot to slot, dropped, or tested by the helper for
//! `py.bound`. So the slots that may hold the stand-in are found by following copies, and each value that is read from one
//! must be used in those ways alone. Python's own check on such a read lets the stand-in pass and would stop `undefined`.
//! It is dropped, which is right if the slot is always set by then.

use irtool_ir::{Constant, FuncId, Function, Imm, Local, Module, Op, Value, Variable};
use rustc_hash::FxHashSet;

use super::operands::{Use, uses};
use super::unset::{Prologues, reads_an_unset_local};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Slot {
    Local(FuncId, Local),
    Variable(Variable),
}

fn slot(id: FuncId, func: &Function, inst: Value) -> Option<Slot> {
    match func[inst].imm() {
        Imm::Local(local) => Some(Slot::Local(id, local)),
        Imm::Variable(variable) => Some(Slot::Variable(variable)),
        _ => None,
    }
}

fn is_named(func: &Function, inst: Value, name: &str) -> bool {
    func[inst].op() == Op::PyName && func.imm_constant(inst).and_then(Constant::as_ascii) == Some(name)
}

/// `tests` are the `py.bound`s that took the place of calls of the helper. Gives `None` if a condition fails.
pub(super) fn replace(output: &mut Module, name: &str, tests: &FxHashSet<(FuncId, Value)>) -> Option<()> {
    let is_own_check =
        |id, func: &Function, inst: Value| func[inst].op() == Op::PyBound && !tests.contains(&(id, inst));
    let of_function = |(id, func)| uses(func, |inst| is_own_check(id, func, inst)).into_iter().map(move |it| (id, it));
    let mut waiting: Vec<(FuncId, Use)> = output.functions.iter().flat_map(of_function).collect();

    let mut slots = FxHashSet::default();
    let mut dropped = FxHashSet::default();
    // Each round settles the uses of the slots that the last one found.
    loop {
        let may_be_stand_in = |(id, used): &mut (FuncId, Use)| {
            let func = &output.functions[*id];
            is_named(func, used.maker, name) || slot(*id, func, used.maker).is_some_and(|it| slots.contains(&it))
        };
        let found: Vec<(FuncId, Use)> = waiting.extract_if(.., may_be_stand_in).collect();
        if found.is_empty() {
            break;
        }
        for (id, Use { user, .. }) in found {
            let func = &output.functions[id];
            match func[user].op() {
                Op::LocalSet | Op::VarSet => slots.extend(slot(id, func, user)),
                _ if is_own_check(id, func, user) => _ = dropped.insert((id, user)),
                Op::Pop | Op::PyBound => {}
                _ => return None,
            }
        }
    }

    let is_set = Prologues::new(output).is_set;
    if slots.iter().any(|slot| matches!(*slot, Slot::Variable(variable) if !is_set[variable])) {
        return None;
    }
    for (id, func) in &mut output.functions {
        if reads_an_unset_local(func, |local| slots.contains(&Slot::Local(id, local))) {
            return None;
        }
        for block in func.layout.clone() {
            func[block].insts.retain(|inst| !dropped.contains(&(id, *inst)));
        }
        for inst in func.instructions().filter(|&inst| is_named(func, inst, name)).collect::<Vec<_>>() {
            let undefined = func.intern(Constant::Undefined);
            func.set_op(inst, Op::Const, undefined);
        }
    }
    Some(())
}
