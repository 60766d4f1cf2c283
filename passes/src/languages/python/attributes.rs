//! `py-attributes`: `getattr` and `hasattr` of a constant name become the ops that have it as their immediate.
//!
//! A computed name could be any, so the built-ins link every method of the library. The ops link one, and a name that
//! the library lacks is refused before the program runs.

use irtool_ir::{Constant, Form, Function, Op, Value};

use crate::{Changed, Options, PassResult, Unit};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    Ok(unit.rewrite_functions(Form::Ssa, |_, func, _| rewrite(func)))
}

fn rewrite(func: &mut Function) -> Changed {
    let calls: Vec<_> = func.instructions().filter_map(|inst| Some((inst, replacement(func, inst)?))).collect();
    let changed = Changed::Instructions.when(!calls.is_empty());
    for (inst, (op, name, object)) in calls {
        let name = func.intern(name);
        func.replace(inst, op, name, &[object]);
    }
    changed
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
