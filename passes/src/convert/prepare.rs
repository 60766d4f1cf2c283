//! Brings a function in stack form to the shape that `to-ssa` translates block for block.

use irtool_ir::{Block, Builder, Constant, Edge, EntityRef, Function, Op};

use crate::descriptor::Descriptor;

/// Addresses start far from the small numbers that a program might jump to by mistake.
const FIRST_ADDRESS: i64 = 30_001;

pub(super) fn address_of(block: Block) -> Constant {
    Constant::Int(FIRST_ADDRESS + block.index() as i64)
}

/// Afterwards no edge enters the entry block, a guarded block holds one instruction, and the only many-way terminator
/// is `switch`.
pub(super) fn prepare(func: &mut Function, language: &Descriptor) {
    let layout = std::mem::take(&mut func.layout);
    let entry = layout[0];
    if layout.iter().any(|&block| func[block].edges.iter().any(|edge| edge.target == entry)) {
        Builder::new(func).jump(entry);
    }
    for block in layout {
        func.layout.push(block);
        match func[func.terminator(block)].op() {
            Op::Try => isolate_throwers(func, block),
            op if op == Op::Indirect || language.ops.switch == Some(op) => lower_to_switch(func, block, language),
            _ => {}
        }
    }
}

/// The handler needs the locals as they are at the very instruction that throws.
fn isolate_throwers(func: &mut Function, block: Block) {
    let (kept, mut insts) = (func[func.terminator(block)].imm(), std::mem::take(&mut func[block].insts));
    let edges = std::mem::take(&mut func[block].edges);
    let mut builder = Builder::at(func, block);
    insts.pop();
    for inst in insts {
        builder.origin = builder.func.origin(inst);
        if builder.func[inst].op().may_throw() {
            let (guarded, next) = (builder.start_new(), builder.func.add_block());
            builder.func[guarded].insts.push(inst);
            builder.push_imm(Op::Try, kept);
            builder.edges([next, edges[1].target]);
            builder.start(next);
        } else {
            let current = builder.block();
            builder.func[current].insts.push(inst);
        }
    }
    builder.jump(edges[0].target);
}

fn lower_to_switch(func: &mut Function, block: Block, language: &Descriptor) {
    let last = func.terminator(block);
    let op = func[last].op();
    let keys: Vec<Constant> = match op {
        Op::Indirect => func[block].edges.iter().map(|edge| address_of(edge.target)).collect(),
        _ => func.imm_items(last).to_vec(),
    };
    let has_default = func[block].edges.len() > keys.len();
    func[block].insts.pop();
    let mut builder = Builder::at(func, block);
    builder.origin = builder.func.origin(last);
    if let Some(key) = language.conversion.switch_key {
        builder.push(key);
    }
    builder.push_with(Op::Switch, Constant::term("keys", keys));
    if !has_default {
        let miss = builder.func.add_block();
        builder.edges([Edge::from(miss)]);
        builder.start(miss);
        (language.conversion.missed_switch)(&mut builder, op);
        builder.push(Op::Unreachable);
    }
}
