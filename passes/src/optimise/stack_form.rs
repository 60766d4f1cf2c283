//! `simplify-jumps`: clean-up that keeps a function in stack form.

use irtool_ir::{Block, Cfg, Family, Form, Function, Op};

use super::simplify_cfg::remove_unreachable;
use crate::descriptor::{Roles, Test};
use crate::{Changed, Options, PassResult, Unit};

/// How many jumps one edge may skip. It also ends the walk round an empty loop.
const LONGEST_SHORTCUT: usize = 16;

/// Folds branches on constants, sends edges past bare jumps, and drops the blocks that nothing reaches.
pub(crate) fn simplify_jumps(unit: &mut Unit, _: &Options) -> PassResult {
    let language = unit.language();
    (language.stack.balance)(unit, &[])?;
    Ok(unit.rewrite_functions(Form::Stack, |_, func, _| {
        // A label's address is a way in that no edge need show.
        if func.instructions().any(|inst| func[inst].op() == Op::LabelAddress) {
            return Changed::Nothing;
        }
        let mut changed = false;
        for position in 0..func.layout.len() {
            changed |= fold_branch(func, &language.ops, func.layout[position]) | thread(func, &language.ops, position);
        }
        let (removed, cfg) = remove_unreachable(func);
        Changed::Graph.when(removed | changed | merge(func, &cfg))
    }))
}

fn fold_branch(func: &mut Function, ops: &Roles, block: Block) -> bool {
    let tested =
        func[block].insts.iter().rev().skip(1).position(|&inst| ops.test_of(func[inst].op()) != Some(Test::IsTrue));
    let Some(at) = tested.map(|back| func[block].insts.len() - 2 - back) else { return false };
    let (last, constant) = (func.terminator(block), func.as_constant(func[block].insts[at]));
    let holds = match (func[last].op(), constant) {
        (op, Some(irtool_ir::Constant::Bool(holds))) if op.family() == Family::Branch => *holds,
        (Op::Branch, Some(irtool_ir::Constant::Int(number))) => *number != 0,
        _ => return false,
    };
    func[block].insts.splice(at.., [last]);
    func.set_terminator(block, Op::Jump, &[], [func[block].edges[usize::from(!holds)].clone()]);
    true
}

fn thread(func: &mut Function, ops: &Roles, position: usize) -> bool {
    let (block, next) = (func.layout[position], func.layout.get(position + 1).copied());
    let (op, mut changed) = (func[func.terminator(block)].op(), false);
    if op != Op::Jump && op.family() != Family::Branch && ops.switch != Some(op) {
        return false;
    }
    for index in 0..func[block].edges.len() {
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
