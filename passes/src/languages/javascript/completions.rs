//! `dead-completions`: a completion value that nothing can read is popped instead of set.
//!
//! The completion value is one more variable of each call, so this is dead-store elimination with a backward analysis of
//! whether it is live.

use irtool_ir::{Block, Cfg, Form, Function, Imm, Language, Op, SecondaryMap, Value};

use crate::analysis::dataflow::{self, Analysis};
use crate::{Changed, Options, PassResult, Unit};

/// Whether the completion value may be read before it is next set.
struct IsLive {
    /// Nothing sees what the entry function returns.
    is_entry: bool,
    /// No edge shows the ways into and out of a handler, so whatever may take one counts as a read.
    handlers_may_read: bool,
}

impl IsLive {
    fn new(func: &Function, is_entry: bool) -> IsLive {
        let plain = IsLive { is_entry, handlers_may_read: false };
        let ops = || func.instructions().map(|inst| func[inst].op());
        let has_handlers = ops().any(|op| matches!(op, Op::BlockTryCatch | Op::BlockTryFinally));
        IsLive { is_entry, handlers_may_read: has_handlers && ops().any(|op| plain.reads(op)) }
    }

    fn reads(&self, op: Op) -> bool {
        op == Op::JsGetCompletion
            || (op == Op::JsReturn && !self.is_entry)
            || (self.handlers_may_read && op.may_throw())
    }
}

impl Analysis for IsLive {
    type Fact = bool;

    fn join(&self, known: &mut bool, other: &bool) -> bool {
        *other && !std::mem::replace(known, true)
    }

    fn step(&self, func: &Function, inst: Value, is_live: &mut bool) {
        let op = func[inst].op();
        *is_live = op != Op::JsSetCompletion && (*is_live || self.reads(op));
    }
}

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    if unit.module().language != Language::JavaScript {
        return Ok(false);
    }
    let entry = unit.module().entry;
    Ok(unit.rewrite_functions(Form::Stack, |id, func, analyses| {
        let cfg = analyses.cfg(func);
        let analysis = IsLive::new(func, id == entry);
        let Ok(live_out) = dataflow::backward(func, cfg, &analysis, false) else { return Changed::Nothing };
        let mut changed = false;
        for &block in cfg.order() {
            let mut is_live = live_out[block] == Some(true);
            for position in (0..func[block].insts.len()).rev() {
                let inst = func[block].insts[position];
                if func[inst].op() == Op::JsSetCompletion && !is_live {
                    func[block].insts[position] = func.add_stack_inst(Op::Pop, Imm::Number(1), 0, func.origin(inst));
                    changed = true;
                }
                analysis.step(func, inst, &mut is_live);
            }
        }
        changed |= !analysis.handlers_may_read && drop_idle_stores(func, cfg);
        Changed::Instructions.when(changed)
    }))
}

/// The completion value starts as `undefined`, so setting it to that does nothing until it has been something else.
fn drop_idle_stores(func: &mut Function, cfg: &Cfg) -> bool {
    let is_reset = |func: &Function, pair: &[Value]| {
        func.as_constant(pair[0]) == Some(&irtool_ir::Constant::Undefined) && func[pair[1]].op() == Op::JsSetCompletion
    };
    let stores =
        |block: Block| func[block].insts.iter().filter(|&&inst| func[inst].op() == Op::JsSetCompletion).count();
    let resets = |block: Block| func[block].insts.windows(2).filter(|pair| is_reset(func, pair)).count();
    let mut pending: Vec<Block> = cfg.order().iter().copied().filter(|&block| stores(block) > resets(block)).collect();
    let mut may_be_set = SecondaryMap::<Block, bool>::new();
    while let Some(block) = pending.pop() {
        if !std::mem::replace(&mut may_be_set[block], true) {
            pending.extend(cfg.successors(block));
        }
    }
    let mut changed = false;
    for &block in cfg.order().iter().filter(|&&block| !may_be_set[block]) {
        if let Some(at) = func[block].insts.windows(2).position(|pair| is_reset(func, pair)) {
            func[block].insts.drain(at..at + 2);
            changed = true;
        }
    }
    changed
}
