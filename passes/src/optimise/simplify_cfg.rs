//! `simplify-cfg`: folds branches on known values, threads jumps, merges blocks and drops what cannot run.

use irtool_ir::{Block, Cfg, Constant, Edge, Effects, EntityRef, Function, Op, SecondaryMap, Substitution, Value};

use super::params;
use crate::manager::Tidy;
use crate::{Changed, Options, PassResult, Unit};

/// Each round may expose more; what is left after these is only a missed optimisation.
const MOST_ROUNDS: usize = 4;
/// How many blocks one edge may skip in a round. It also ends the walk round an empty loop.
const LONGEST_SHORTCUT: usize = 8;
/// So many blocks stay in the cache wherever they lie.
const FEW_BLOCKS: usize = 1000;

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    Ok(unit.tidy_functions(Tidy::Graph, |func| Changed::Graph.when(simplify(func))))
}

pub(crate) fn simplify(func: &mut Function) -> bool {
    let mut changed = false;
    for round in 0..MOST_ROUNDS {
        let redirected = fold_terminators(func) | thread_edges(func);
        if round > 0 && !redirected {
            break;
        }
        let (removed, cfg) = remove_unreachable(func);
        let tidied = params::remove_trivial(func, &cfg) | merge_blocks(func, &cfg);
        changed |= redirected | removed | tidied;
        if !tidied && !redirected {
            break;
        }
    }
    if changed && func.layout.len() > FEW_BLOCKS {
        func.compact_blocks();
    }
    changed
}

/// Says whether any block went, and gives the graph.
pub(crate) fn remove_unreachable(func: &mut Function) -> (bool, Cfg) {
    let (cfg, before) = (Cfg::new(func), func.layout.len());
    func.layout.retain(|&block| cfg.is_reachable(block));
    (func.layout.len() != before, cfg)
}

/// The edge that a block's terminator takes if its operand is `value`, if that can be told.
fn chosen_edge(func: &Function, block: Block, value: Option<Value>) -> Option<&Edge> {
    let (last, edges) = (func.terminator(block), &func[block].edges);
    match (func[last].op(), value.and_then(|value| func.as_constant(value))) {
        (Op::Branch, Some(Constant::Bool(holds))) => Some(&edges[usize::from(!holds)]),
        (Op::Switch, Some(key)) => {
            let keys = func.imm_items(last);
            Some(&edges[keys.iter().position(|known| known == key).unwrap_or(keys.len())])
        }
        (Op::Jump | Op::Branch | Op::Switch, _) if edges.iter().all(|edge| *edge == edges[0]) => Some(&edges[0]),
        _ => None,
    }
}

fn fold_terminators(func: &mut Function) -> bool {
    let mut changed = false;
    for position in 0..func.layout.len() {
        let block = func.layout[position];
        let (last, insts) = (func.terminator(block), &func[block].insts);
        let diverges = insts.iter().position(|&inst| func[inst].op().effects().has(Effects::DIVERGES));
        let operand = func.args(last).first().copied();
        match (func[last].op(), diverges) {
            (Op::Try, _) if insts.iter().any(|&inst| func[inst].op().may_throw()) => continue,
            (Op::Try, _) => func.set_terminator(block, Op::Jump, &[], [func[block].edges[0].clone()]),
            (op, Some(index)) if op != Op::Unreachable || index + 2 < insts.len() => {
                func[block].insts.truncate(index + 1);
                func[block].insts.push(last);
                func.set_terminator(block, Op::Unreachable, &[], []);
            }
            (Op::Branch, _) if operand.is_some_and(|condition| func[condition].op() == Op::Not) => {
                func.args_mut(last)[0] = func.args(func.args(last)[0])[0];
                func[block].edges.swap(0, 1);
            }
            (Op::Branch | Op::Switch, _) => match chosen_edge(func, block, operand).cloned() {
                Some(edge) => func.set_terminator(block, Op::Jump, &[], [edge]),
                None => continue,
            },
            _ => continue,
        }
        changed = true;
    }
    changed
}

/// Sends each edge past the blocks that would only pass it on.
fn thread_edges(func: &mut Function) -> bool {
    if func.layout[1..].iter().all(|&block| func[block].insts.len() > 1) {
        return false;
    }
    let uses = func.use_counts();
    // Such a block has nothing but its terminator, and nothing below it uses its parameters.
    let mut only_passes_on = SecondaryMap::<Block, bool>::new();
    let mut own_uses = vec![0; func.value_capacity()];
    for &block in func.layout.iter().filter(|&&block| func[block].insts.len() == 1) {
        let data = &func[block];
        let used = || func.args(data.insts[0]).iter().chain(data.edges.iter().flat_map(|edge| &edge.args));
        used().for_each(|value| own_uses[value.index()] += 1);
        only_passes_on[block] = data.params.iter().all(|&param| uses[param] == own_uses[param.index()]);
        used().for_each(|value| own_uses[value.index()] = 0);
    }
    let mut changed = false;
    for position in (0..func.layout.len()).rev() {
        let block = func.layout[position];
        // What is below a guarded block's first edge may rely on its target dominating it.
        for index in 0..if func.is_guarded(block) { 0 } else { func[block].edges.len() } {
            for _ in 0..LONGEST_SHORTCUT {
                let edge = &func[block].edges[index];
                let params = &func[edge.target].params;
                let passed =
                    |value: Value| params.iter().position(|&param| param == value).map_or(value, |at| edge.args[at]);
                if !only_passes_on[edge.target] || edge.target == block || params.len() > 64 {
                    break;
                }
                let operand = func.args(func.terminator(edge.target)).first().map(|&operand| passed(operand));
                let Some(next) = chosen_edge(func, edge.target, operand).filter(|next| next.target != edge.target)
                else {
                    break;
                };
                func[block].edges[index] =
                    Edge { target: next.target, args: next.args.iter().map(|&arg| passed(arg)).collect() };
                changed = true;
            }
        }
    }
    changed
}

/// Appends each block to its only predecessor, if that only jumps to it.
fn merge_blocks(func: &mut Function, cfg: &Cfg) -> bool {
    let (mut substitution, mut is_merged) = (Substitution::default(), SecondaryMap::<Block, bool>::new());
    for &block in cfg.order() {
        while !is_merged[block] && func[func.terminator(block)].op() == Op::Jump {
            let next = func[block].edges[0].target;
            if cfg.predecessors(next).len() != 1 || next == block || func.is_guarded(next) {
                break;
            }
            let absorbed = std::mem::take(&mut func[next]);
            let data = &mut func[block];
            absorbed.params.iter().zip(&data.edges[0].args).for_each(|(&param, &arg)| substitution.insert(param, arg));
            data.insts.pop();
            data.insts.extend(absorbed.insts);
            (data.edges, is_merged[next]) = (absorbed.edges, true);
        }
    }
    let before = func.layout.len();
    func.layout.retain(|&block| !is_merged[block]);
    func.substitute(&mut substitution);
    func.layout.len() != before
}
