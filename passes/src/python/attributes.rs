//! `py-attributes`: `getattr` and `hasattr` of a constant name become the ops that have it as their immediate.
//!
//! A computed name could be any, so the built-ins link every method of the library. The ops link one, and a name that
//! the library lacks is refused before the program runs.

use irtool_ir::{Constant, Function, Op, Value};

use crate::{Options, PassResult, Unit};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    let has_work = |func: &Function| func.instructions().any(|inst| replacement(func, inst).is_some());
    if !unit.module().functions.values().any(has_work) {
        return Ok(false);
    }
    unit.edit(|module| module.functions.values_mut().for_each(rewrite));
    Ok(true)
}

fn rewrite(func: &mut Function) {
    let calls: Vec<_> = func.instructions().filter_map(|inst| Some((inst, replacement(func, inst)?))).collect();
    for (inst, (op, name, object)) in calls {
        let name = func.intern(name);
        func.replace(inst, op, name, &[object]);
    }
}

fn replacement(func: &Function, inst: Value) -> Option<(Op, Constant, Value)> {
    let (Op::PyCall, &[callee, object, name]) = (func[inst].op(), func.args(inst)) else { return None };
    let op = match (func[callee].op(), func.imm_constant(callee)?.as_ascii()?) {
        (Op::PyName, "builtins.getattr") => Op::PyGetAttr,
        (Op::PyName, "builtins.hasattr") => Op::PyHasAttr,
        _ => return None,
    };
    Some((op, func.as_constant(name).filter(|name| name.as_text().is_some())?.clone(), object))
}
