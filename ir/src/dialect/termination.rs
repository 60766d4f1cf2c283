//! Whether every loop of a body is a counted one.
//!
//! A loop is *counted* if its head leaves it unless `i < limit`, where `limit` does not change in the loop and each way
//! back to the head adds a positive constant to `i`. Such a loop ends, since `limit - i` falls in each round.

use crate::{Block, Cfg, Dominators, Function, Loop, Loops, Op, Value};

/// Whether a function in SSA form that calls nothing is seen to end.
pub(super) fn always_ends(func: &Function) -> bool {
    let cfg = Cfg::new(func);
    let dominators = Dominators::new(&cfg);
    let loops = Loops::new(&cfg, &dominators);
    // A cycle that can be entered in two places has no head, and is not among the loops.
    let goes_to_a_head =
        |from: Block, to: Block| cfg.position(to) > cfg.position(from) || dominators.dominates(to, from);
    let is_reducible = cfg.order().iter().all(|&from| cfg.successors(from).iter().all(|&to| goes_to_a_head(from, to)));
    is_reducible && loops.all().all(|which| is_counted(func, &loops, which))
}

fn is_counted(func: &Function, loops: &Loops, which: Loop) -> bool {
    let head = loops.header(which);
    let test = func.terminator(head);
    if func[test].op() != Op::Branch || loops.contains(which, func[head].edges[1].target) {
        return false;
    }
    let condition = func.args(test)[0];
    let (Op::IntLt, &[counter, limit]) = (func[condition].op(), func.args(condition)) else { return false };
    let Some(position) = func[head].params.iter().position(|&param| param == counter) else { return false };

    let blocks = || func.layout.iter().copied().filter(|&block| loops.contains(which, block));
    let limit_changes = blocks().any(|block| func[block].params.contains(&limit) || func[block].insts.contains(&limit));
    let mut back_edges = blocks().flat_map(|block| &func[block].edges).filter(|edge| edge.target == head);
    !limit_changes && back_edges.all(|edge| is_more_than(func, edge.args[position], counter))
}

fn is_more_than(func: &Function, next: Value, counter: Value) -> bool {
    let is_positive = |step| func.as_constant(step).and_then(|it| it.as_i64()).is_some_and(|step| step > 0);
    matches!((func[next].op(), func.args(next)), (Op::IntAdd, &[base, step]) if base == counter && is_positive(step))
}
