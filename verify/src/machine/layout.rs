//! What the machine needs to know of a function before it runs it: its loops, and what is live where.

use std::collections::BTreeSet;

use irtool_ir::{Block, Cfg, EntityRef, Form, Function, Imm, Language, Op, SecondaryMap, Value, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

/// Where a call keeps a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Register {
    Value(Value),
    Local(irtool_ir::Local),
    /// A variable that no other function names.
    Private(Variable),
    Caught,
    /// The cells that the call sees.
    Cells,
}

type Registers = BTreeSet<Register>;

pub(super) struct Layout {
    pub cfg: Cfg,
    /// The blocks at which a run pauses, each with the blocks of its loop. Every cycle has one.
    pub loops: FxHashMap<Block, FxHashSet<Block>>,
    /// What each block needs once its parameters are set.
    pub live: SecondaryMap<Block, Registers>,
    /// The instructions that need not run.
    pub idle: FxHashSet<Value>,
    /// Whether some `caught` stands where it is not defined.
    pub has_stale_catch: bool,
}

/// Choices that change where two programs line up.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cutting {
    /// Whether to run through a loop's head if each of its rounds passes the head of an inner loop.
    pub is_sparse: bool,
    /// Whether to leave out the allocations that nothing uses.
    pub skips_unused: bool,
    /// Whether a function that has a loop and a counterpart is proved once, instead of at each call.
    pub is_modular: bool,
    /// Whether a function that ends by calling itself is a loop.
    pub loops_at_tail_calls: bool,
}

impl Cutting {
    pub const EVERY_LOOP: Cutting =
        Cutting { is_sparse: false, skips_unused: false, is_modular: false, loops_at_tail_calls: false };
}

impl Layout {
    pub fn new(func: &Function, is_private: &dyn Fn(Variable) -> bool, cutting: Cutting) -> Layout {
        let cfg = Cfg::new(func);
        let mut loops = FxHashMap::default();
        for &head in cfg.order().iter().rev().filter(|&&block| cfg.closes_cycle(block)) {
            let avoids_others = body(&cfg, head, &|block| !loops.contains_key(&block));
            if !cutting.is_sparse || cfg.successors(head).iter().any(|next| avoids_others.contains(next)) {
                let mut blocks = body(&cfg, head, &|_| true);
                blocks.insert(head);
                loops.insert(head, blocks);
            }
        }
        let ends_in_call = |&block: &Block| (0..func[block].insts.len()).any(|index| is_tail_call(func, block, index));
        if cutting.loops_at_tail_calls && cfg.order().iter().any(ends_in_call) {
            loops.insert(func.entry(), cfg.order().iter().copied().collect());
        }
        let has_stale_catch = crate::modelled::stale_catch(func, &cfg).is_some();
        let mut layout = Layout { cfg, loops, has_stale_catch, live: SecondaryMap::new(), idle: FxHashSet::default() };
        layout.find_live(func, is_private, cutting.skips_unused && func.form == Form::Ssa);
        layout
    }

    /// The sets only grow, so this ends.
    fn find_live(&mut self, func: &Function, is_private: &dyn Fn(Variable) -> bool, skips_unused: bool) {
        let register = |value: Value| (func[value].op() != Op::Const).then_some(Register::Value(value));
        let mut pending: BTreeSet<usize> = (0..self.cfg.order().len()).collect();
        while let Some(position) = pending.pop_last() {
            let block = self.cfg.order()[position];
            let along = |edge: &irtool_ir::Edge| {
                let (mut needed, mut passed) = (self.live[edge.target].clone(), Vec::new());
                for (&param, &arg) in func[edge.target].params.iter().zip(&edge.args) {
                    passed.extend(register(arg).filter(|_| needed.remove(&Register::Value(param))));
                    needed.remove(&Register::Value(param));
                }
                needed.into_iter().chain(passed)
            };
            let edges = &func[block].edges[..];
            let (onward, handler) = edges.split_at(if func.is_guarded(block) { 1 } else { edges.len() });
            let mut live: Registers = onward.iter().flat_map(along).chain([Register::Cells]).collect();
            for &inst in func[block].insts.iter().rev() {
                let is_used = live.remove(&Register::Value(inst));
                if skips_unused && !is_used && is_total_and_removable(func[inst].op()) {
                    self.idle.insert(inst);
                    continue;
                }
                self.idle.remove(&inst);
                live.extend(func.args(inst).iter().copied().filter_map(register));
                match (func[inst].op(), func[inst].imm()) {
                    (Op::LocalGet, Imm::Local(local)) => live.insert(Register::Local(local)),
                    (Op::LocalSet, Imm::Local(local)) => live.remove(&Register::Local(local)),
                    (Op::VarGet, Imm::Variable(it)) if is_private(it) => live.insert(Register::Private(it)),
                    (Op::VarSet, Imm::Variable(it)) => live.remove(&Register::Private(it)),
                    (Op::Caught, _) => live.insert(Register::Caught),
                    _ => false,
                };
            }
            live.extend(handler.iter().flat_map(along).filter(|&it| it != Register::Caught));
            if live != self.live[block] {
                self.live[block] = live;
                pending.extend(self.cfg.predecessors(block).iter().map(|&above| self.cfg.position(above)));
            }
        }
    }

    pub fn depth(&self, block: Block) -> usize {
        self.loops.values().filter(|blocks| blocks.contains(&block)).count()
    }
}

/// Whether leaving out an op whose result is not used changes nothing. Most core ops may be undefined, which must be seen.
fn is_total_and_removable(op: Op) -> bool {
    let is_total =
        op.language() != Language::Core || matches!(op, Op::ArrayNew | Op::RecordNew | Op::Closure | Op::VarGet);
    is_total && op.effects().is_removable() && op != Op::ShscWrap
}

/// Whether an instruction is a call whose result the function only moves about and then returns.
pub(super) fn is_tail_call(func: &Function, block: Block, index: usize) -> bool {
    let (call, rest) = (func[block].insts[index], &func[block].insts[index + 1..]);
    if !matches!(func[call].op(), Op::Call | Op::CallValue | Op::PyCall) || func.is_generator {
        return false;
    }
    let Some((&last, moves)) = rest.split_last().filter(|(last, _)| func[**last].op() == Op::Return) else {
        return false;
    };
    let is_round_trip = |pair: &[Value]| match *pair {
        [set, get] => {
            [func[set].op(), func[get].op()] == [Op::LocalSet, Op::LocalGet] && func[set].imm() == func[get].imm()
        }
        _ => false,
    };
    moves.chunks(2).all(is_round_trip) && (func.form == Form::Stack || func.args(last) == [call])
}

/// The blocks that lead back to a head without leaving its loop, through blocks that are allowed.
fn body(cfg: &Cfg, head: Block, is_allowed: &dyn Fn(Block) -> bool) -> FxHashSet<Block> {
    let (mut blocks, mut pending) = (FxHashSet::default(), cfg.predecessors(head).to_vec());
    while let Some(block) = pending.pop() {
        if cfg.position(block) >= cfg.position(head) && is_allowed(block) && blocks.insert(block) && block != head {
            pending.extend(cfg.predecessors(block));
        }
    }
    blocks
}

/// The number that `label.address` gives, as `to-ssa` has it.
pub(super) fn address_of(block: Block) -> usize {
    30_001 + block.index()
}
