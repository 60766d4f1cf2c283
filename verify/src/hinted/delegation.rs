//! `py-delegation`: each `py.yield_from` becomes the loop that defines it.
//!
//! ```text
//! delegate = iter(iterable); sent = None
//! loop { step = py.send(delegate, sent); if step[0] { break step[1] }; sent = yield step[1] }
//! ```
//!
//! The loop goes round once for each value that the old instruction yields. It keeps `sent` on top of the stack and
//! leaves the rest alone, and its two locals are ones that the old code cannot name. Nothing else changes.

use irtool_ir::{Constant, EntityRef, Form, Imm, Op};

use super::walk::{self, Plain, Step, Walk, require};
use super::{Open, Pair};

pub(super) fn check(pair: Pair<'_>) -> Result<(), Open> {
    pair.have_same_header()?;
    pair.keep_variables()?;
    walk::functions(pair.before, pair.after, &Plain, |_, walk| {
        walk.pair_parameters(0)?;
        let has_its_locals = walk.old.locals.values().eq(walk.new.locals.values().take(walk.old.locals.len()));
        require(has_its_locals, "the function has other locals")?;
        while let Some(inst) = walk.next_instruction()? {
            if walk.old[inst].op() == Op::PyYieldFrom { delegation(walk)? } else { walk.keep(inst)? }
        }
        Ok(())
    })
}

fn delegation(walk: &mut Walk<'_>) -> Step {
    let is_simple = walk.old.form == Form::Stack && !walk.old.is_guarded(walk.block());
    require(is_simple, "a `py.yield_from` is guarded, or is not in stack form")?;
    walk.expect_with(Op::PyName, &"builtins.iter".into(), &[])?;
    walk.swap()?;
    walk.push(Op::PyCall, Imm::None, 2)?;
    let delegate = added_local(walk)?;
    walk.push_constant(Constant::Null)?;
    let head = walk.take_jump()?;
    walk.enter(head)?;

    walk.push(Op::LocalGet, delegate, 0)?;
    walk.swap()?;
    walk.take(Op::PySend)?;
    let step = added_local(walk)?;
    require(step != delegate, "the locals of a delegation are one")?;
    for index in [1, 0] {
        walk.push(Op::LocalGet, step, 0)?;
        walk.push_constant(Constant::Int(index))?;
        walk.take(Op::ArrayGet)?;
    }
    walk.take(Op::Branch)?;
    let [finished, goes_on] = walk.end_block()? else { return Err("a branch has not two edges".into()) };

    walk.enter(goes_on)?;
    walk.take(Op::Yield)?;
    require(walk.take_jump()? == head, "a delegation does not go round")?;
    walk.enter(finished)
}

/// Moves over a store to a local that the old function lacks, and gives that.
fn added_local(walk: &mut Walk<'_>) -> Step<Imm> {
    let store = walk.take(Op::LocalSet)?;
    require(walk.new[store].local().index() >= walk.old.locals.len(), "a delegation uses an old local")?;
    Ok(walk.new[store].imm())
}
