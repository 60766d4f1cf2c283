//! What each item on the stack of a JavaScript function may be, as far as the stack alone tells.
//!
//! The fact for an item is a set of kinds, and the instruction that made it if that is the same on every path. A join
//! takes the union and forgets a maker that differs. Both only grow, and each can do so a few times, so this ends.

use std::collections::VecDeque;

use irtool_ir::{Block, Function, Kinds, Op, SecondaryMap, Value};
use irtool_source::{Diagnostic, Diagnostics};

use super::block_stack::BlockStacks;
use crate::analysis::StackDepths;

/// The most items that may be on the stack, summed over the starts of a function's basic blocks.
const MAX_ITEMS: usize = 1 << 24;

/// One item on the stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Item {
    /// What it may be.
    pub kinds: Kinds,
    /// The instruction whose latest result it is.
    pub maker: Option<Value>,
}

const UNKNOWN: Item = Item { kinds: Kinds::ANY.or(Kinds::REFERENCE), maker: None };

/// The stacks of a function whose depths and blocks are valid.
#[derive(Clone, Debug)]
pub struct Operands {
    at_entry: SecondaryMap<Block, Option<Vec<Item>>>,
    /// Whether some instruction changes an item that was there when a handler's block opened. No edge shows what the
    /// handler then finds, or leaves, so everything is forgotten at those places.
    is_blind: bool,
}

impl Operands {
    /// Analyses a function. It fails only at a limit.
    pub fn new(func: &Function, depths: &StackDepths, blocks: &BlockStacks) -> Result<Operands, Diagnostic> {
        if func.layout.iter().map(|&block| depths.at_entry(block).unwrap_or(0) as usize).sum::<usize>() > MAX_ITEMS {
            let message = format!("this function carries more than {MAX_ITEMS} items across its jumps");
            return Err(Diagnostic::refusal("limit", message, func.span));
        }
        let is_blind =
            blocks.max() > 0 && func.layout.iter().any(|&block| reaches_under_handler(func, block, depths, blocks));
        let mut operands = Operands { at_entry: SecondaryMap::new(), is_blind };
        operands.at_entry[func.entry()] = Some(Vec::new());
        let (mut pending, mut is_pending) = (VecDeque::from([func.entry()]), SecondaryMap::<Block, bool>::new());
        let mut budget = 64 * (MAX_ITEMS + func.value_capacity());
        let mut stack = Vec::new();
        while let Some(block) = pending.pop_front() {
            is_pending[block] = false;
            operands.start(block, &mut stack);
            budget = budget.checked_sub(stack.len() + func[block].insts.len()).ok_or_else(|| {
                Diagnostic::refusal("limit", "the types on this function's stack do not settle", func.span)
            })?;
            func[block].insts.iter().for_each(|&inst| operands.step(func, inst, &mut stack));
            let last = func[func.terminator(block)].op();
            // The second edge comes last, since it may spoil the stack.
            for (index, edge) in func[block].edges.iter().enumerate() {
                if is_blind && index == 1 && matches!(last, Op::BlockTryCatch | Op::BlockTryFinally) {
                    stack.fill(UNKNOWN);
                }
                let extra = if last == Op::BlockNext { Item { kinds: Kinds::STR, maker: None } } else { UNKNOWN };
                let items = stack.iter().copied().chain(std::iter::repeat(extra));
                let changed =
                    operands.join(edge.target, items.take(depths.at_entry(edge.target).unwrap_or(0) as usize));
                if changed && !std::mem::replace(&mut is_pending[edge.target], true) {
                    pending.push_back(edge.target);
                }
            }
        }
        Ok(operands)
    }

    fn join(&mut self, block: Block, items: impl Iterator<Item = Item>) -> bool {
        let Some(known) = &mut self.at_entry[block] else {
            self.at_entry[block] = Some(items.collect());
            return true;
        };
        known.iter_mut().zip(items).fold(false, |changed, (known, item)| {
            let joined =
                Item { kinds: known.kinds | item.kinds, maker: known.maker.filter(|_| known.maker == item.maker) };
            changed | (std::mem::replace(known, joined) != joined)
        })
    }

    /// Sets `stack` to the items at the start of a block, and says whether the block is reachable.
    pub fn start(&self, block: Block, stack: &mut Vec<Item>) -> bool {
        stack.clear();
        self.at_entry[block].as_ref().map(|items| stack.extend_from_slice(items)).is_some()
    }

    /// Takes `stack` past an instruction.
    #[inline]
    pub fn step(&self, func: &Function, value: Value, stack: &mut Vec<Item>) {
        let (inst, depth) = (func[value], stack.len());
        let kinds = |below: usize| stack[depth - 1 - below].kinds;
        let result = match inst.op() {
            Op::Pop => return stack.truncate(depth - inst.number() as usize),
            Op::Dup | Op::Rot if inst.number() == 0 => return,
            Op::Dup => return stack.resize(depth + inst.number() as usize, stack[depth - 1]),
            Op::Pick => return stack.push(stack[depth - 1 - inst.number() as usize]),
            Op::Rot => return stack[depth - inst.number() as usize..].rotate_right(1),
            Op::BlockEnd if self.is_blind => return stack.fill(UNKNOWN),
            Op::Const => func.imm_constant(value).map_or(Kinds::ANY, |constant| constant.kinds()),
            // `lower-js` and `to-stack` keep references in locals.
            Op::LocalGet => UNKNOWN.kinds,
            Op::JsGetValue if kinds(0).within(Kinds::ANY) => kinds(0),
            Op::JsToPrimitive if kinds(0).within(Kinds::PRIMITIVE) => kinds(0),
            Op::JsAdd if kinds(0) == Kinds::STR || kinds(1) == Kinds::STR => Kinds::STR,
            Op::JsAdd if (kinds(0) | kinds(1)).within(Kinds::PRIMITIVE.without(Kinds::STR)) => Kinds::F64,
            op => op.info().result,
        };
        stack.truncate(depth - inst.operand_count() as usize);
        if result != Kinds::NONE {
            stack.push(Item { kinds: result, maker: Some(value) });
        }
    }

    /// The kinds that an op is specified to take as its operand with this index, the deepest being 0. It converts any
    /// other value itself, and reads any other reference.
    pub fn wanted(op: Op, index: usize) -> Kinds {
        match (op, index) {
            (Op::JsGetValue | Op::JsPutValue | Op::JsDelete | Op::JsTypeOf | Op::JsCall, 0) => UNKNOWN.kinds,
            (Op::JsRef | Op::BlockWith | Op::BlockEnum, 0) => Kinds::OBJECT,
            (Op::JsRef, 1) | (Op::JsLookup | Op::JsIn | Op::BlockTryCatch, 0) => Kinds::STR,
            (Op::JsNeg | Op::JsMul | Op::JsDiv | Op::JsMod | Op::JsSub, _) => Kinds::F64,
            (Op::JsNot, _) => Kinds::BOOL,
            (Op::JsAdd, _) => Kinds::PRIMITIVE,
            _ => Kinds::ANY,
        }
    }

    /// Every operand that is certainly of a kind that its instruction does not take.
    pub fn faults(&self, func: &Function) -> Diagnostics {
        let (mut faults, mut stack) = (Vec::new(), Vec::new());
        for &block in &func.layout {
            if !self.start(block, &mut stack) {
                continue;
            }
            for &inst in &func[block].insts {
                let operands = &stack[stack.len() - func[inst].operand_count() as usize..];
                for (index, item) in operands.iter().enumerate() {
                    let wanted = Self::wanted(func[inst].op(), index);
                    if !item.kinds.overlaps(wanted) {
                        faults.push(wrong_operand(func, inst, index, *item, wanted));
                    }
                }
                self.step(func, inst, &mut stack);
            }
        }
        faults
    }
}

fn reaches_under_handler(func: &Function, block: Block, depths: &StackDepths, blocks: &BlockStacks) -> bool {
    let Some(mut depth) = depths.at_entry(block).map(u64::from) else { return false };
    let mut open = blocks.at_entry(block);
    func[block].insts.iter().any(|&inst| {
        let (needs, leaves) = func[inst].stack_effect();
        let untouched = if matches!(func[inst].op(), Op::Dup | Op::Pick) { depth } else { depth - needs };
        let floor = blocks.handler(open).and_then(|handler| depths.at_entry(handler)).unwrap_or(0);
        (depth, open) = (depth - needs + leaves, blocks.after(func, inst, open));
        untouched < floor.into()
    })
}

fn describe(kinds: Kinds) -> String {
    let names = [
        (Kinds::ANY, "a value"),
        (Kinds::PRIMITIVE, "a primitive"),
        (Kinds::UNDEFINED, "undefined"),
        (Kinds::NULL, "null"),
        (Kinds::BOOL, "a boolean"),
        (Kinds::F64, "a number"),
        (Kinds::STR, "a string"),
        (Kinds::OBJECT, "an object"),
        (Kinds::REFERENCE, "a reference"),
    ];
    match names[..2].iter().find(|name| name.0 == kinds) {
        Some((_, name)) => (*name).into(),
        None => {
            names[2..].iter().filter(|name| name.0.overlaps(kinds)).map(|name| name.1).collect::<Vec<_>>().join(" or ")
        }
    }
}

fn wrong_operand(func: &Function, inst: Value, index: usize, item: Item, wanted: Kinds) -> Diagnostic {
    let which = match func[inst].operand_count() {
        1 => "the operand".into(),
        count => format!("operand {} of {count}", index + 1),
    };
    let message = format!("{which} must be {}, and is {}", describe(wanted), describe(item.kinds));
    let error = Diagnostic::error("operand-type", message, func.origin(inst).span);
    match item.maker {
        Some(maker) => error.with_label(func.origin(maker).span, "it comes from here"),
        None => error,
    }
}
