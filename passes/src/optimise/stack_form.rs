//! `simplify-jumps` and `dead-completions`: clean-up that keeps a function in stack form.

use irtool_ir::{Block, Cfg, Form, Function, Imm, Language, Op, SecondaryMap};

use super::simplify_cfg::remove_unreachable;
use crate::{Changed, Options, PassResult, Unit};

/// How many jumps one edge may skip. It also ends the walk round an empty loop.
const LONGEST_SHORTCUT: usize = 16;

/// Folds branches on constants, sends edges past bare jumps, and drops the blocks that nothing reaches.
pub(crate) fn simplify_jumps(unit: &mut Unit, _: &Options) -> PassResult {
    crate::languages::javascript::surplus::run(unit, &[])?;
    Ok(unit.rewrite_functions(Form::Stack, |_, func, _| {
        // A label's address is a way in that no edge need show.
        if func.instructions().any(|inst| func[inst].op() == Op::LabelAddress) {
            return Changed::Nothing;
        }
        let mut changed = false;
        for position in 0..func.layout.len() {
            changed |= fold_branch(func, func.layout[position]) | thread(func, position);
        }
        let (removed, cfg) = remove_unreachable(func);
        Changed::Graph.when(removed | changed | merge(func, &cfg))
    }))
}

fn fold_branch(func: &mut Function, block: Block) -> bool {
    let tested = func[block].insts.iter().rev().skip(1).position(|&inst| func[inst].op() != Op::PyTruth);
    let Some(at) = tested.map(|back| func[block].insts.len() - 2 - back) else { return false };
    let (last, constant) = (func.terminator(block), func.as_constant(func[block].insts[at]));
    let holds = match (func[last].op(), constant) {
        (Op::Branch | Op::JsBranch, Some(irtool_ir::Constant::Bool(holds))) => *holds,
        (Op::Branch, Some(irtool_ir::Constant::Int(number))) => *number != 0,
        _ => return false,
    };
    func[block].insts.splice(at.., [last]);
    func.set_terminator(block, Op::Jump, &[], [func[block].edges[usize::from(!holds)].clone()]);
    true
}

fn thread(func: &mut Function, position: usize) -> bool {
    let (block, next) = (func.layout[position], func.layout.get(position + 1).copied());
    let (op, mut changed) = (func[func.terminator(block)].op(), false);
    for index in
        0..if matches!(op, Op::Jump | Op::Branch | Op::JsBranch | Op::PySwitch) { func[block].edges.len() } else { 0 }
    {
        for _ in 0..LONGEST_SHORTCUT {
            let target = func[block].edges[index].target;
            let &[only] = &func[target].insts[..] else { break };
            // Falling into a jump costs nothing that jumping there does not.
            let falls_in = op == Op::Jump && Some(target) == next;
            if func[only].op() != Op::Jump || func[target].edges[0].target == target || falls_in {
                break;
            }
            func[block].edges[index].target = func[target].edges[0].target;
            changed = true;
        }
    }
    changed
}

/// Joins each block to the one before it, if only that one falls into it, so that rules can see across.
fn merge(func: &mut Function, cfg: &Cfg) -> bool {
    let before = func.layout.len();
    for block in std::mem::take(&mut func.layout) {
        let falls_in = |&&previous: &&Block| {
            func[func.terminator(previous)].op() == Op::Jump && func[previous].edges[0].target == block
        };
        match func
            .layout
            .last()
            .filter(falls_in)
            .filter(|_| cfg.predecessors(block).len() == 1 && !func.is_guarded(block))
        {
            Some(&previous) => {
                let absorbed = std::mem::take(&mut func[block]);
                func[previous].insts.pop();
                func[previous].insts.extend(absorbed.insts);
                func[previous].edges = absorbed.edges;
            }
            None => func.layout.push(block),
        }
    }
    func.layout.len() != before
}

/// A completion value that nothing can read is popped instead of set.
pub(crate) fn dead_completions(unit: &mut Unit, _: &Options) -> PassResult {
    if unit.module().language != Language::JavaScript {
        return Ok(false);
    }
    let entry = unit.module().entry;
    Ok(unit.rewrite_functions(Form::Stack, |id, func, analyses| {
        let reads = |op| op == Op::JsGetCompletion || (op == Op::JsReturn && id != entry);
        let ops = || func.instructions().map(|inst| func[inst].op());
        // No edge shows the ways into and out of a handler, so whatever may take one counts as a read.
        let has_handlers = ops().any(|op| matches!(op, Op::BlockTryCatch | Op::BlockTryFinally)) && ops().any(reads);
        let is_live_before =
            |op: Op, after: bool| op != Op::JsSetCompletion && (after || reads(op) || (has_handlers && op.may_throw()));

        let cfg = analyses.cfg(func);
        let mut live_out = SecondaryMap::<Block, bool>::new();
        let mut pending = cfg.order().to_vec();
        while let Some(block) = pending.pop() {
            if func[block]
                .insts
                .iter()
                .rev()
                .fold(live_out[block], |after, &inst| is_live_before(func[inst].op(), after))
            {
                pending.extend(
                    cfg.predecessors(block).iter().filter(|&&above| !std::mem::replace(&mut live_out[above], true)),
                );
            }
        }
        let mut changed = Changed::Nothing;
        for &block in cfg.order() {
            let mut is_live = live_out[block];
            for position in (0..func[block].insts.len()).rev() {
                let inst = func[block].insts[position];
                if func[inst].op() == Op::JsSetCompletion && !is_live {
                    func[block].insts[position] = func.add_stack_inst(Op::Pop, Imm::Number(1), 0, func.origin(inst));
                    changed = Changed::Instructions;
                }
                is_live = is_live_before(func[inst].op(), is_live);
            }
        }
        changed.max(Changed::Instructions.when(!has_handlers && drop_idle_stores(func, cfg)))
    }))
}

/// The completion value starts as `undefined`, so setting it to that does nothing until it has been something else.
fn drop_idle_stores(func: &mut Function, cfg: &Cfg) -> bool {
    let is_reset = |func: &Function, pair: &[irtool_ir::Value]| {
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
