//! `report-at-throw`: each `throw` calls the function that the program's only handler would have called.
//!
//! # The relation
//!
//! Only the entry has guarded blocks, and each of its handlers starts by passing the exception to the *reporter*, which
//! never returns. While the entry is in a guarded block, a `throw` therefore unwinds every call, with no effect, and
//! calls the reporter. Calling it on the spot does the same: the calls that are still open never go on, and of their
//! variables the reporter can use only those of the entry, or the old program was undefined.
//!
//! At any other time, as in the reporter itself, a `throw` ends the program with status 1. Either the entry is no
//! thrower, so that this never happens; or the new module has a flag that is set exactly while the entry is in a guarded
//! block, and a `throw` calls a *guard*, which exits unless the flag is set, and else clears it and calls the reporter.

use irtool_ir::{Block, FuncId, Function, Imm, Module, Op, SecondaryMap, Value, Variable};
use rustc_hash::FxHashSet;

use super::exceptions::{Throwers, UNCAUGHT, branch_on, set_flag};
use super::walk::{self, Operand, Plain, require};
use super::{Open, Pair};

pub(super) fn check(
    pair: Pair<'_>,
    throwers: &[FuncId],
    reporter: FuncId,
    halting: &[FuncId],
    guard: Option<(FuncId, Variable)>,
) -> Result<(), Open> {
    pair.have_same_header()?;
    pair.are_core()?;
    pair.keep_variables()?;
    pair.require(halting.contains(&reporter) && never_return(pair.before, halting), "the reporter may return")?;
    match guard {
        Some((function, flag)) => check_guard(pair, function, flag, reporter)?,
        None => {
            let throws_unguarded = Throwers::check(pair.before, throwers)?.contains(pair.before.entry);
            pair.require(!throws_unguarded, "an exception may be thrown while no handler is there to report it")?;
        }
    }
    let callee = guard.map_or(reporter, |guard| guard.0);
    walk::functions(pair.before, pair.after, &Plain, |id, walk| {
        walk.pair_parameters(0)?;
        while let Some(inst) = walk.next_instruction()? {
            if let Some(handler) = walk.drop_guard()
                && inst == walk.old[walk.block()].insts[0]
            {
                let is_reported = id == pair.before.entry && reports(walk.old, handler.target, reporter);
                require(is_reported, "a handler does more than report the exception")?;
                if let Some((_, flag)) = guard {
                    set_flag(walk, flag, true)?;
                }
            }
            match walk.old[inst].op() {
                Op::Throw => walk.replace(inst, Op::Call, Imm::Func(callee), &walk.operands(inst)?)?,
                Op::Try => {
                    if let Some((_, flag)) = guard {
                        set_flag(walk, flag, false)?;
                    }
                    walk.jump_along(&walk.edges()[0])?;
                }
                _ => walk.keep(inst)?,
            }
        }
        Ok(())
    })
}

/// Whether a handler starts by passing the exception to the reporter, and catches nothing that this throws.
fn reports(func: &Function, handler: Block, reporter: FuncId) -> bool {
    let &[caught, call, ..] = &func[handler].insts[..] else { return false };
    let calls_reporter = func[call].op() == Op::Call && func[call].func() == reporter;
    func[caught].op() == Op::Caught && calls_reporter && func.args(call) == [caught] && !func.is_guarded(handler)
}

/// Whether, in each of some functions, every path to a `return` passes an op that diverges or a call of one of them.
/// Then none can be the first of them to return.
fn never_return(module: &Module, halting: &[FuncId]) -> bool {
    let halting: FxHashSet<FuncId> = halting.iter().copied().collect();
    let never_returns = |func: &Function| {
        let stops = |&inst: &Value| match func[inst].op() {
            Op::Call => halting.contains(&func[inst].func()),
            op => matches!(op, Op::Exit | Op::Throw),
        };
        let mut is_seen = SecondaryMap::<Block, bool>::new();
        let mut pending = vec![func.entry()];
        while let Some(block) = pending.pop() {
            // From a guarded block, an exception gets past what stops.
            let is_dead_end = func[block].insts.iter().any(stops) && !func.is_guarded(block);
            if std::mem::replace(&mut is_seen[block], true) || is_dead_end {
                continue;
            }
            if func[func.terminator(block)].op() == Op::Return {
                return false;
            }
            pending.extend(func[block].edges.iter().map(|edge| edge.target));
        }
        true
    };
    halting.iter().all(|&id| module.functions.get(id).is_some_and(never_returns))
}

fn check_guard(pair: Pair<'_>, guard: FuncId, flag: Variable, reporter: FuncId) -> Result<(), Open> {
    pair.require(pair.is_added_flag(flag), "the added global is not fresh")?;
    let func = pair.after.functions.get(guard).filter(|func| func.param_count == 1);
    let func = func.ok_or_else(|| Open::in_module(pair.before, "the guard of the reporter does not exist"))?;
    // There is no old function here, so only the cursor in the new one moves.
    walk::function(func, func, &Plain, |walk| {
        let exception = Operand::Value(func[func.entry()].params[0]);
        let (is_handled, is_not) = branch_on(walk, flag)?;
        walk.enter(is_handled)?;
        set_flag(walk, flag, false)?;
        walk.expect(Op::Call, Imm::Func(reporter), &[exception])?;
        walk.take(Op::Unreachable)?;
        walk.end_block()?;
        walk.enter(is_not)?;
        walk.expect(Op::Exit, Imm::None, &[Operand::Constant(UNCAUGHT)])?;
        walk.take(Op::Unreachable)?;
        walk.end_block().map(drop)
    })
}
