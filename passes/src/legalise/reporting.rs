//! `report-at-throw`: if the only handler is the one that reports uncaught errors, a throw can report on the spot.
//!
//! The handler is not there while the entry builds the library's globals, nor while the reporter runs, which may call
//! the program to get an error's text. If anything may throw at those times, throws go through a guard that knows
//! whether the handler is there. Without it an error whose text raises the same error would be reported for ever.

use irtool_ir::{Block, Form, FuncId, Function, Imm, Module, Op, SecondaryMap, Value, Variable, VariableData};

use super::exceptions::Throwers;
use super::rebuild::helper;
use crate::{Changed, Hint, Options, PassResult, Unit};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    let module = unit.module();
    let Some(reporter) = sole_reporter(module) else { return Ok(false) };
    let Some(halting) = halting(module, reporter) else { return Ok(false) };
    let throwers = Throwers::new(module);
    let needs_guard = throwers.contains(module.entry);
    let guard = needs_guard.then(|| unit.edit_keeping_graphs(|module| add_guard(module, reporter)));
    if unit.wants_hints() {
        unit.hint(Hint::ThrowsReported { throwers: throwers.to_vec(), reporter, halting, guard });
    }
    let callee = guard.map_or(reporter, |guard| guard.0);
    unit.rewrite_functions(Form::Ssa, |id, func, _| {
        if id == reporter {
            func.attributes.remove("uncaught");
        }
        let mut changed = Changed::Nothing;
        for inst in func.instructions().filter(|&inst| func[inst].op() == Op::Throw).collect::<Vec<_>>() {
            func.set_op(inst, Op::Call, Imm::Func(callee));
            changed = Changed::Instructions;
        }
        for block in guarded_blocks(func).collect::<Vec<_>>() {
            func.set_terminator(block, Op::Jump, &[], [func[block].edges[0].clone()]);
            if let Some((_, flag)) = guard {
                set_flag_within(func, block, flag);
            }
            changed = Changed::Graph;
        }
        changed
    });
    Ok(true)
}

fn guarded_blocks(func: &Function) -> impl Iterator<Item = Block> {
    func.layout.iter().copied().filter(|&block| func.is_guarded(block))
}

/// The library's reporter, if only the entry has handlers, and each starts by passing it the exception.
fn sole_reporter(module: &Module) -> Option<FuncId> {
    let is_reporter = |func: &Function| func.attributes.contains_key("uncaught") && func.param_count == 1;
    let (reporter, _) = module.functions.iter().find(|(_, func)| is_reporter(func))?;
    let only_reports = |id: FuncId, func: &Function, handler: Block| match func[handler].insts[..] {
        [caught, call, ..] if id == module.entry && !func.is_guarded(handler) => {
            let calls_reporter = func[call].op() == Op::Call && func[call].func() == reporter;
            func[caught].op() == Op::Caught && calls_reporter && func.args(call) == [caught]
        }
        _ => false,
    };
    let mut functions = module.functions.iter();
    functions
        .all(|(id, func)| guarded_blocks(func).all(|block| only_reports(id, func, func[block].edges[1].target)))
        .then_some(reporter)
}

/// The reporter and those of its callees that halt by themselves, if it never returns.
fn halting(module: &Module, reporter: FuncId) -> Option<Vec<FuncId>> {
    let func = &module.functions[reporter];
    let calls = func.instructions().filter(|&inst| func[inst].op() == Op::Call);
    let mut halting: Vec<FuncId> = calls.map(|call| func[call].func()).collect();
    halting.sort();
    halting.dedup();
    halting.retain(|&callee| !may_return(&module.functions[callee], &[]));
    if may_return(func, &halting) {
        return None;
    }
    halting.push(reporter);
    Some(halting)
}

/// Whether a function with no handler has a path to a `return`, given a sorted list of functions that have none.
fn may_return(func: &Function, halting: &[FuncId]) -> bool {
    let stops = |&inst: &Value| match func[inst].op() {
        Op::Call => halting.binary_search(&func[inst].func()).is_ok(),
        op => matches!(op, Op::Exit | Op::Throw),
    };
    let mut is_seen = SecondaryMap::<Block, bool>::new();
    let mut pending = vec![func.entry()];
    while let Some(block) = pending.pop() {
        if !std::mem::replace(&mut is_seen[block], true) && !func[block].insts.iter().any(stops) {
            if func[func.terminator(block)].op() == Op::Return {
                return true;
            }
            pending.extend(func[block].edges.iter().map(|edge| edge.target));
        }
    }
    false
}

/// Adds a function that reports an exception if a flag is set, and else ends the program as an uncaught one does.
fn add_guard(module: &mut Module, reporter: FuncId) -> (FuncId, Variable) {
    let flag = module.variables.push(VariableData { initial: false.into(), ..VariableData::new("is_handled", None) });
    let guard = helper("report_once", 1, |builder, exception| {
        let [handled, unhandled] = [(); 2].map(|()| builder.func.add_block());
        let is_handled = builder.op_imm(Op::VarGet, Imm::Variable(flag), &[]);
        builder.branch(is_handled, handled, unhandled);
        builder.start(handled);
        let cleared = builder.constant(false);
        builder.op_imm(Op::VarSet, Imm::Variable(flag), &[cleared]);
        builder.op_imm(Op::Call, Imm::Func(reporter), exception);
        builder.op(Op::Unreachable, &[]);
        builder.start(unhandled);
        let status = builder.constant(1);
        builder.op(Op::Exit, &[status]);
        builder.op(Op::Unreachable, &[]);
    });
    (module.functions.push(guard), flag)
}

/// Sets a flag at the start of a block, and clears it before the terminator.
fn set_flag_within(func: &mut Function, block: Block, flag: Variable) {
    let origin = func.origin(func.terminator(block));
    let [set, clear] = [true, false].map(|value| {
        let value = func.constant(value);
        func.add_inst(Op::VarSet, Imm::Variable(flag), &[value], origin)
    });
    let insts = &mut func[block].insts;
    insts.insert(insts.len() - 1, clear);
    insts.insert(0, set);
}
