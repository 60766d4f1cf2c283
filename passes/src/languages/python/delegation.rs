//! `py-delegation`: `py.yield_from` becomes a loop that sends to the delegate and yields what comes back.

use irtool_ir::{Builder, Constant, Form, Function, Imm, Op};
use rustc_hash::FxHashMap;

use crate::legalise::rebuild::{Guard, expand_instructions};
use crate::{Hint, Options, PassResult, Unit, to_stack};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    let delegates =
        |func: &Function| func.is_generator && func.instructions().any(|inst| func[inst].op() == Op::PyYieldFrom);
    let found: Vec<_> =
        unit.module().functions.iter().filter(|entry| delegates(entry.1)).map(|entry| entry.0).collect();
    for &id in &found {
        unit.edit(|module| expand(&mut module.functions[id]));
    }
    unit.hint(Hint::DelegationExpanded);
    Ok(!found.is_empty())
}

fn expand(func: &mut Function) {
    if func.form == Form::Ssa {
        *func = to_stack(func);
    }
    let mut guards = FxHashMap::default();
    for &block in &func.layout {
        let delegations = func[block].insts.iter().filter(|&&inst| func[inst].op() == Op::PyYieldFrom);
        guards.extend(delegations.map(|&inst| (inst, Guard::of(func, block))));
    }
    expand_instructions(func, |builder, inst| {
        let Some(guard) = guards.get(&inst) else { return true };
        write_loop(builder, guard);
        false
    });
}

/// Takes the iterable from the stack, and leaves the delegate's result.
fn write_loop(builder: &mut Builder<'_>, guard: &Guard) {
    let (delegate, step) = (builder.func.locals.push("delegate".into()), builder.func.locals.push("step".into()));
    let field = |builder: &mut Builder<'_>, index: i64| {
        builder.get(step);
        builder.push_const(index);
        builder.push(Op::ArrayGet);
    };
    builder.push_with(Op::PyName, "builtins.iter");
    builder.push_imm(Op::Rot, Imm::Number(2));
    builder.push_variadic(Op::PyCall, Imm::None, 2);
    guard.end_block(builder);
    builder.set(delegate);
    builder.push_const(Constant::Null);
    let (head, finished, goes_on) = (builder.start_new(), builder.func.add_block(), builder.func.add_block());
    builder.get(delegate);
    builder.push_imm(Op::Rot, Imm::Number(2));
    builder.push(Op::PySend);
    guard.end_block(builder);
    builder.set(step);
    field(builder, 1);
    field(builder, 0);
    builder.push_branch(finished, goes_on);
    builder.start(goes_on);
    builder.push(Op::Yield);
    builder.jump(head);
    builder.start(finished);
}
