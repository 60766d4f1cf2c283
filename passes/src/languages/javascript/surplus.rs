//! `drop-surplus`: what a deeper edge drops without saying so is popped by an instruction.
//!
//! Afterwards every join has equal depths, so removing an edge cannot change what another one means.

use irtool_ir::{Block, Builder, Form, Function, Imm, Op};

use crate::analysis::{BlockStacks, Open, StackDepths};
use crate::{Changed, Options, PassResult, Unit};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    Ok(unit.rewrite_functions(Form::Stack, |_, func, analyses| {
        let Some(depths) = analyses.depths(func, &super::DESCRIPTOR).ok().filter(|depths| depths.has_surplus()) else {
            return Changed::Nothing;
        };
        let Ok(blocks) = BlockStacks::new(func) else { return Changed::Nothing };
        drop_surplus(func, depths, &blocks);
        Changed::Graph
    }))
}

/// Adds the pops. The analyses are out of date afterwards.
pub fn drop_surplus(func: &mut Function, depths: &StackDepths, blocks: &BlockStacks) {
    for block in std::mem::take(&mut func.layout) {
        func.layout.push(block);
        let Some(start) = depths.at_entry(block) else { continue };
        let effects = func[block].insts.iter().map(|&inst| func[inst].stack_effect());
        let depth = effects.fold(u64::from(start), |depth, (needs, leaves)| depth - needs + leaves) as u32;
        let surplus = |target: Block| depth.saturating_sub(depths.at_entry(target).unwrap_or(depth));
        let last = func[block].insts.len() - 1;
        match (func[func.terminator(block)].op(), blocks.top(blocks.along(block, 0))) {
            (Op::BlockEndFinally, Some(Open::Finishing(handler))) => insert_pop(func, block, last, surplus(handler)),
            (Op::Jump, _) => {
                // A finally handler that never resumes would strand what is popped only after it.
                let count = surplus(func[block].edges[0].target);
                let early =
                    handler_before_last_end(func, block, blocks).map_or(0, |handler| surplus(handler).min(count));
                insert_pop(func, block, last, count - early);
                insert_pop(func, block, last.saturating_sub(1), early);
            }
            (Op::Try, _) => {}
            _ => {
                for index in 0..func[block].edges.len() {
                    let target = func[block].edges[index].target;
                    if surplus(target) > 0 && !is_handler_edge(func, block, index) {
                        pop_on_edge(func, block, index, surplus(target));
                    }
                }
            }
        }
    }
}

/// A handler is known by its first block, and an exception cuts the stack to that block's depth anyway.
fn is_handler_edge(func: &Function, block: Block, index: usize) -> bool {
    index == 1 && matches!(func[func.terminator(block)].op(), Op::BlockTryCatch | Op::BlockTryFinally)
}

/// If the last thing before a block's terminator ends blocks, the innermost handler there.
fn handler_before_last_end(func: &Function, block: Block, blocks: &BlockStacks) -> Option<Block> {
    let [before @ .., end, _] = &func[block].insts[..] else { return None };
    let open = before.iter().fold(blocks.at_entry(block), |open, &inst| blocks.after(func, inst, open));
    blocks.handler(open).filter(|_| func[*end].op() == Op::BlockEnd && !before.is_empty())
}

fn insert_pop(func: &mut Function, block: Block, position: usize, count: u32) {
    if count > 0 {
        let pop = func.add_stack_inst(Op::Pop, Imm::Number(count), 0, func.origin(func[block].insts[position]));
        func[block].insts.insert(position, pop);
    }
}

fn pop_on_edge(func: &mut Function, block: Block, index: usize, count: u32) {
    let (origin, detour) = (func.origin(func.terminator(block)), func.add_block());
    let target = std::mem::replace(&mut func[block].edges[index].target, detour);
    func.layout.push(detour);
    let mut builder = Builder::at(func, detour);
    builder.origin = origin;
    builder.push_imm(Op::Pop, Imm::Number(count));
    builder.jump(target);
}
