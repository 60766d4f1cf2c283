//! Finds how many items of the stack each handler keeps, which is how many there are where its guard starts.

use irtool_formats::pyasm::code::{Code, Function, Op};
use rustc_hash::FxHashMap;

/// The least depth with which a path reaches a `Guard` of each label. `stack-depth` reports any fault of the stack.
pub(super) fn kept_items(code: &Code, function: &Function) -> FxHashMap<u32, u32> {
    let mut kept = FxHashMap::default();
    if !function.code.iter().any(|instruction| matches!(instruction.op, Op::Guard(_))) {
        return kept;
    }
    let mut places = vec![function.code.len(); function.labels.len()];
    for (position, instruction) in function.code.iter().enumerate() {
        if let Op::Label(label) = instruction.op {
            places[label as usize] = position;
        }
    }
    // An instruction is visited again only with a smaller depth, so this ends.
    let mut depths = vec![u64::MAX; function.code.len()];
    let mut pending = vec![(0, 0)];
    while let Some((position, depth)) = pending.pop() {
        if depths.get(position).is_none_or(|&known| known <= depth) {
            continue;
        }
        depths[position] = depth;
        let op = function.code[position].op;
        let (taken, given) = code.stack_effect(op);
        let Some(rest) = depth.checked_sub(taken) else { continue };
        if let Op::Guard(label) = op {
            let least = kept.entry(label).or_insert(u32::MAX);
            *least = u32::try_from(rest).unwrap_or(u32::MAX).min(*least);
        }
        if let Op::Jump(label) | Op::JumpIf(_, label) | Op::Next(label) | Op::Guard(label) = op {
            pending.push((places[label as usize], rest));
        }
        if !matches!(op, Op::Jump(_) | Op::Return | Op::Raise) {
            pending.push((position + 1, rest + given));
        }
    }
    kept
}
