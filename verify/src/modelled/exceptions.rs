//! `caught` is modelled only where the op table defines it: after the edge to a handler, before any other call or `try`.
//!
//! The model keeps the exception in the frame, while a machine may keep it in one global, which a callee that catches
//! something would overwrite.

use irtool_ir::{Block, Cfg, Effects, Function, Op, Value};
use rustc_hash::FxHashSet;

/// The position of the handler among the edges of a `try`.
const HANDLER: usize = 1;

/// A `caught` of a function that some path reaches in another way.
pub(crate) fn stale_catch(func: &Function, cfg: &Cfg) -> Option<Value> {
    cfg.order().iter().find_map(|&block| {
        let mut catches = func[block].insts.iter().enumerate().filter(|&(_, &inst)| func[inst].op() == Op::Caught);
        catches.find(|&(index, _)| !follows_a_handler(func, cfg, block, index)).map(|(_, &inst)| inst)
    })
}

/// Searches backwards from an instruction. Every path must come to the edge to a handler first.
fn follows_a_handler(func: &Function, cfg: &Cfg, block: Block, index: usize) -> bool {
    let may_catch = |&inst: &Value| func[inst].op() == Op::Try || func[inst].op().effects().has(Effects::CALLS);
    let mut seen = FxHashSet::default();
    let mut pending = vec![(block, index)];
    while let Some((block, end)) = pending.pop() {
        if block == func.entry() || func[block].insts[..end].iter().any(may_catch) {
            return false;
        }
        for &above in cfg.predecessors(block) {
            let ends_in_try = func[above].insts.last().is_some_and(|&last| func[last].op() == Op::Try);
            let mut edges = func[above].edges.iter().enumerate().filter(|(_, edge)| edge.target == block);
            let is_handler = ends_in_try && edges.all(|(position, _)| position == HANDLER);
            if !is_handler && seen.insert(above) {
                pending.push((above, func[above].insts.len()));
            }
        }
    }
    true
}
