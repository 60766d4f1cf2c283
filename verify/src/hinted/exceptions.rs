//! `prune-handlers` and `lower-exceptions`, and the set of functions that may throw, on which both rest.
//!
//! # Pruned handlers
//!
//! A `try` is a jump along its first edge if nothing in its block may throw. Nothing else changes.
//!
//! # Exceptions as checked returns
//!
//! The new module has two more globals. One holds the value that was thrown last, which is what `caught` gives. The
//! other is a flag that is set exactly while an exception is on its way from one call to that call's caller.
//!
//! - A guarded `throw` stores its value and takes the handler's edge. The flag stays clear.
//! - Any other `throw` stores its value, sets the flag and returns.
//! - Each call that may throw is followed at once by a test of the flag. If that is set, a guarded call clears it and
//!   takes the handler's edge, and any other returns. The call's result is not used on either path.
//! - The entry exits with status 1 in place of such a return, which is how an uncaught exception ends a program.
//!
//! The old code cannot name either global, and a function that cannot throw never returns with the flag set. So the
//! flag is clear whenever an old instruction's counterpart starts.

use irtool_ir::{Constant, Edge, FuncId, Imm, Inst, Language, Module, Op, Variable};
use rustc_hash::FxHashSet;

use super::walk::{self, Operand, Plain, Step, Walk, require};
use super::{Open, Pair};

/// The status of a program that an exception has left.
pub(super) const UNCAUGHT: Constant = Constant::Int(1);

/// A set that holds every function that an exception may leave.
pub(super) struct Throwers {
    functions: FxHashSet<FuncId>,
    /// Whether a function value may be one of them.
    values: bool,
}

impl Throwers {
    /// Checks that no function outside the set has an unguarded instruction that may throw. Then none can be the first
    /// of them that an exception leaves.
    pub fn check(module: &Module, claimed: &[FuncId]) -> Result<Throwers, Open> {
        let functions: FxHashSet<FuncId> = claimed.iter().copied().collect();
        let mut instructions = module.functions.values().flat_map(|func| func.instructions().map(|inst| func[inst]));
        // A language may have function values that no `closure` made.
        let values = module.language != Language::Core
            || instructions.any(|inst| inst.op() == Op::Closure && functions.contains(&inst.func()));
        let throwers = Throwers { functions, values };
        for (_, func) in module.functions.iter().filter(|(id, _)| !throwers.contains(*id)) {
            let unguarded = func.layout.iter().filter(|&&block| !func.is_guarded(block));
            if unguarded.flat_map(|&block| &func[block].insts).any(|&inst| throwers.may_throw(func[inst])) {
                return Err(Open::in_function(func, "the function may throw, though the pass says that it cannot"));
            }
        }
        Ok(throwers)
    }

    pub fn contains(&self, function: FuncId) -> bool {
        self.functions.contains(&function)
    }

    fn may_throw(&self, inst: Inst) -> bool {
        match inst.op() {
            Op::Call => self.contains(inst.func()),
            Op::CallValue | Op::CallApply => self.values,
            op => op.may_throw(),
        }
    }
}

pub(super) fn check_pruned(pair: Pair<'_>, throwers: &[FuncId]) -> Result<(), Open> {
    pair.have_same_header()?;
    pair.are_plain_ssa()?;
    pair.keep_variables()?;
    let throwers = Throwers::check(pair.before, throwers)?;
    walk::functions(pair.before, pair.after, &Plain, |_, walk| {
        walk.pair_parameters(0)?;
        while let Some(inst) = walk.next_instruction()? {
            if walk.is_guarded() || walk.drop_guard().is_none() {
                walk.keep(inst)?;
            } else if walk.old[inst].op() == Op::Try {
                walk.jump_along(&walk.edges()[0])?;
            } else {
                require(!throwers.may_throw(walk.old[inst]), "an instruction that may throw has lost its handler")?;
                walk.keep(inst)?;
            }
        }
        Ok(())
    })
}

pub(super) fn check_flagged(
    pair: Pair<'_>,
    throwers: &[FuncId],
    exception: Variable,
    flag: Variable,
) -> Result<(), Open> {
    pair.have_same_header()?;
    pair.are_core()?;
    pair.keep_variables()?;
    let is_global = pair.added_variable(exception).is_some_and(|it| it.owner.is_none() && it.initial == Constant::Null);
    pair.require(is_global && pair.is_added_flag(flag) && exception != flag, "the added globals are not fresh")?;
    let throwers = Throwers::check(pair.before, throwers)?;
    walk::functions(pair.before, pair.after, &Plain, |id, walk| {
        let is_entry = id == pair.before.entry;
        walk.pair_parameters(0)?;
        while let Some(inst) = walk.next_instruction()? {
            let handler = walk.drop_guard();
            match walk.old[inst].op() {
                Op::Caught => walk.replace(inst, Op::VarGet, Imm::Variable(exception), &[])?,
                Op::Try => walk.jump_along(&walk.edges()[0])?,
                Op::Throw => {
                    walk.expect(Op::VarSet, Imm::Variable(exception), &walk.operands(inst)?)?;
                    if let Some(handler) = handler {
                        walk.jump_along(handler)?;
                    } else {
                        set_flag(walk, flag, true)?;
                        let edge = walk.take_jump()?;
                        leaves(walk, edge, is_entry)?;
                    }
                }
                _ if throwers.may_throw(walk.old[inst]) => {
                    walk.keep(inst)?;
                    test_flag(walk, flag, handler, is_entry)?;
                }
                _ => walk.keep(inst)?,
            }
        }
        Ok(())
    })
}

pub(super) fn set_flag(walk: &mut Walk<'_>, flag: Variable, value: bool) -> Step {
    walk.expect(Op::VarSet, Imm::Variable(flag), &[Operand::Constant(value.into())]).map(drop)
}

/// Moves over a branch on a flag, and gives the edges for when it is set and when it is clear.
pub(super) fn branch_on<'a>(walk: &mut Walk<'a>, flag: Variable) -> Step<(&'a Edge, &'a Edge)> {
    let is_set = walk.expect(Op::VarGet, Imm::Variable(flag), &[])?;
    walk.expect(Op::Branch, Imm::None, &[Operand::Value(is_set)])?;
    let edges = walk.end_block()?;
    Ok((&edges[0], &edges[1]))
}

/// Moves over the test that follows a call, and leaves the cursor where the call has returned.
fn test_flag(walk: &mut Walk<'_>, flag: Variable, handler: Option<&Edge>, is_entry: bool) -> Step {
    let (thrown, returned) = branch_on(walk, flag)?;
    if let Some(handler) = handler {
        walk.enter(thrown)?;
        set_flag(walk, flag, false)?;
        walk.jump_along(handler)?;
    } else {
        leaves(walk, thrown, is_entry)?;
    }
    walk.enter(returned)
}

/// Checks that an edge leads straight out of the function. Many edges may share its block, which defines nothing.
fn leaves(walk: &Walk<'_>, edge: &Edge, is_entry: bool) -> Step {
    let first = walk.new[edge.target].insts[0];
    let leaves = match walk.new[first].op() {
        Op::Exit => is_entry && walk.hold(walk.new.args(first), &[Operand::Constant(UNCAUGHT)]),
        Op::Return => !is_entry,
        _ => false,
    };
    require(leaves, "an exception does not leave the function")
}
