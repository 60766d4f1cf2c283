//! `align-stacks`: in a language that allows it, makes paths that meet with different depths agree.
//!
//! The stacks of such paths line up at the top. A block's depth is the least over the ways in, and no path may underflow.
//! So nothing that follows can reach the further items of a deeper path, and they may be dropped from the bottom.
//!
//! An edge of `indirect` cannot be split, since its target's address is a value. So the drop is made in a way that needs
//! no block on the edge: before every jump, the stack goes into locals that are numbered from the top, and every block
//! starts by loading as many as its depth. If `a b` and `c` meet, the first stores b in local 0 and a in local 1, the
//! second stores c in local 0, and the block loads local 0. `to-ssa` leaves nothing of all this.
//!
//! A loop that grows the stack stays an error. No block's depth is above that of a way in, so a cycle grows the stack
//! exactly if it has an edge that drops something.

use irtool_ir::{Block, Builder, Cfg, EntityRef, Form, Function, Imm, Local, Op};
use irtool_source::{Diagnostic, Severity};
use petgraph::graph::{DiGraph, NodeIndex};

use crate::analysis::LeastDepths;
use crate::{Options, PassResult, Unit};

/// The most items that may be stored and loaded in one function.
const MOST_MOVES: u64 = 1 << 22;

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    let language = unit.language();
    if !language.stack.lines_up_at_top {
        return Ok(false);
    }
    let found = unit.map_functions(|id, func, analyses| {
        let is_faulty = func.form == Form::Stack && analyses.depths(func, language).is_err();
        let least = is_faulty.then(|| LeastDepths::new(func, language)).flatten()?;
        // What is not aligned here, `stack-depth` reports.
        (!least.deeper_edges.is_empty() && can_align(func, &least)).then_some((id, least))
    });
    let mut changed = false;
    for (id, least) in found.into_iter().flatten() {
        let aligned = align(unit.module().functions[id].clone(), &least)?;
        unit.replace_function(id, aligned);
        for mut conflict in least.conflicts {
            conflict.severity = Severity::Warning;
            unit.notes.push(conflict.with_note("the stacks are lined up at the top"));
        }
        changed = true;
    }
    Ok(changed)
}

fn can_align(func: &Function, least: &LeastDepths) -> bool {
    // A handler counts the items that it keeps from the bottom.
    let keeps_items = |&block: &Block| func.is_guarded(block) && func[func.terminator(block)].number() > 0;
    !func.layout.iter().any(keeps_items) && !is_any_in_a_cycle(func, &least.deeper_edges)
}

fn is_any_in_a_cycle(func: &Function, edges: &[(Block, Block)]) -> bool {
    let cfg = Cfg::new(func);
    let node = |block: Block| NodeIndex::new(block.index());
    let mut graph = DiGraph::<(), ()>::new();
    for &block in cfg.order() {
        graph.extend_with_edges(cfg.successors(block).iter().map(|&next| (node(block), node(next))));
    }
    let mut component_of = vec![0; graph.node_count()];
    for (component, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
        for member in members {
            component_of[member.index()] = component;
        }
    }
    edges.iter().any(|(from, to)| component_of[from.index()] == component_of[to.index()])
}

fn align(mut func: Function, least: &LeastDepths) -> Result<Function, Diagnostic> {
    let moves: u64 = least.ends.values().flatten().map(|ends| u64::from(ends.entry) + u64::from(ends.exit)).sum();
    if moves > MOST_MOVES {
        return Err(Diagnostic::refusal("limit", "too many items are on the stack where these paths meet", func.span));
    }
    let deepest = least.ends.values().flatten().map(|ends| ends.entry).max().unwrap_or(0);
    let from_top: Vec<Local> = (0..deepest).map(|_| func.locals.push("item".into())).collect();
    let operand = func.locals.push("item".into());
    for block in func.layout.clone() {
        let Some(ends) = least.ends[block] else { continue };
        let mut body = std::mem::take(&mut func[block].insts);
        let terminator = body.pop().expect("a block ends in its terminator");
        let depth_at = |target: Block| least.ends[target].map_or(0, |ends| ends.entry);
        let kept = func[block].edges.iter().map(|edge| depth_at(edge.target)).max();
        // A terminator with edges has at most one operand.
        let has_operand = func[terminator].operand_count() > 0;

        let mut builder = Builder::at(&mut func, block);
        builder.origin = builder.func.origin(body.first().copied().unwrap_or(terminator));
        for &local in from_top[..ends.entry as usize].iter().rev() {
            builder.get(local);
        }
        builder.func[block].insts.extend(body);
        if let Some(kept) = kept.filter(|_| ends.exit > 0) {
            builder.origin = builder.func.origin(terminator);
            if has_operand {
                builder.set(operand);
            }
            for &local in &from_top[..kept as usize] {
                builder.set(local);
            }
            if ends.exit > kept {
                builder.push_imm(Op::Pop, Imm::Number(ends.exit - kept));
            }
            if has_operand {
                builder.get(operand);
            }
        }
        func[block].insts.push(terminator);
    }
    Ok(func)
}
