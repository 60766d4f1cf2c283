//! Which values of a function in SSA form may still be used when a block starts.
//!
//! A value has one definition, which dominates its uses. So it is live at the start of exactly those blocks that a walk
//! backward from a use passes before it comes to the definition's block. One such walk for each value costs as much as
//! the answer is long, where a [dataflow](super::dataflow) solver would copy whole sets round each loop.

use irtool_ir::{Block, Cfg, EntityRef, Function, Op, SecondaryMap, Value};
use smallvec::SmallVec;

/// The answer may be as long as values times blocks. Past this, the longest-lived values count as live everywhere.
const BUDGET: usize = 1 << 24;
/// A value may be followed through this many blocks, however many values there are.
const FEWEST_BLOCKS: usize = 64;

/// The live values at the start of each reachable block. Constants are never live, nor are a block's own parameters.
///
/// It errs only in a function with millions of pairs of a value and a block, and then only by taking a value for live.
#[derive(Clone, Debug)]
pub struct Liveness {
    /// In ascending order, and without the pinned values.
    pub(super) live_in: SecondaryMap<Block, SmallVec<[Value; 4]>>,
    /// The values whose walks were given up, in ascending order.
    pinned: Vec<Value>,
}

impl Liveness {
    /// Analyses a function in SSA form. A pass gets this from [`Analyses::liveness`](crate::Analyses::liveness).
    pub fn new(func: &Function, cfg: &Cfg) -> Liveness {
        Liveness::of_some(func, cfg, &|value| func[value].op() != Op::Const)
    }

    /// Follows only the values that `is_wanted` accepts.
    pub(super) fn of_some(func: &Function, cfg: &Cfg, is_wanted: &impl Fn(Value) -> bool) -> Liveness {
        let mut homes = vec![None; func.value_capacity()];
        let mut outside_uses = Vec::new();
        for &block in cfg.order() {
            let data = &func[block];
            for value in data.params.iter().chain(&data.insts) {
                homes[value.index()] = Some(block);
            }
            let operands = data.insts.iter().flat_map(|&inst| func.args(inst));
            for &value in operands.chain(data.edges.iter().flat_map(|edge| &edge.args)) {
                if homes[value.index()] != Some(block) && is_wanted(value) {
                    outside_uses.push((value, block));
                }
            }
        }
        outside_uses.sort_unstable();
        let uses_by_value = outside_uses.chunk_by(|a, b| a.0 == b.0);
        let most_blocks = (BUDGET / uses_by_value.clone().count().max(1)).max(FEWEST_BLOCKS);
        let mut liveness = Liveness { live_in: SecondaryMap::new(), pinned: Vec::new() };
        let mut reached = Vec::new();
        let mut pending = Vec::new();
        for uses in uses_by_value {
            let value = uses[0].0;
            pending.extend(uses.iter().map(|used| used.1));
            while let Some(block) = pending.pop().filter(|_| reached.len() <= most_blocks) {
                // Values are walked one after another, so a block that has this one has it last.
                if homes[value.index()] != Some(block) && liveness.live_in[block].last() != Some(&value) {
                    liveness.live_in[block].push(value);
                    reached.push(block);
                    pending.extend(cfg.predecessors(block));
                }
            }
            if reached.len() > most_blocks {
                liveness.pinned.push(value);
                for &block in &reached {
                    liveness.live_in[block].pop();
                }
            }
            reached.clear();
            pending.clear();
        }
        liveness
    }

    /// The values that are live at the start of a block.
    pub fn live_in(&self, block: Block) -> impl Iterator<Item = Value> + '_ {
        self.live_in[block].iter().chain(&self.pinned).copied()
    }

    /// Whether a value is live at the start of a block.
    pub fn is_live_in(&self, value: Value, block: Block) -> bool {
        self.live_in[block].binary_search(&value).is_ok() || self.is_pinned(value)
    }

    /// Whether a value is passed along an edge of a block, or is live where one leads.
    pub fn is_live_out(&self, func: &Function, value: Value, block: Block) -> bool {
        let is_needed = |edge: &irtool_ir::Edge| edge.args.contains(&value) || self.is_live_in(value, edge.target);
        func[value].op() != Op::Const && func[block].edges.iter().any(is_needed)
    }

    /// Whether a value counts as live everywhere.
    #[inline]
    pub(super) fn is_pinned(&self, value: Value) -> bool {
        self.pinned.binary_search(&value).is_ok()
    }
}
