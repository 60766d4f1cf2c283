//! What each item on the stack may be, as far as the stack alone tells.
//!
//! The fact for an item is a set of kinds, and the instruction that made it if that is the same on every path. A join
//! takes the union and forgets a maker that differs. Both only grow, and each can do so a few times, so this ends.

use irtool_ir::{Block, Function, Kinds, Op, Value};
use irtool_source::Diagnostic;

use super::StackDepths;
use super::dataflow::{self, Analysis, Facts};
use crate::descriptor::Stack;

/// The most items that may be on the stack, summed over the starts of a function's basic blocks.
const MAX_ITEMS: usize = 1 << 24;
/// How many times over those items and the instructions may be walked.
const MOST_WALKS: usize = 64;

/// One item on the stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Item {
    /// What it may be.
    pub kinds: Kinds,
    /// The instruction whose latest result it is.
    pub maker: Option<Value>,
}

impl Item {
    pub(crate) const UNKNOWN: Item = Item { kinds: Kinds::ANY.or(Kinds::REFERENCE), maker: None };
}

/// The stacks of a function whose depths are valid.
#[derive(Clone, Debug)]
pub(crate) struct StackItems {
    at_entry: Facts<Vec<Item>>,
    transfer: Transfer,
}

impl StackItems {
    /// Analyses a function, given what [`Stack::disturbs_handlers`] says of it. It fails only at a limit.
    pub(crate) fn new(
        func: &Function,
        depths: &StackDepths,
        language: &'static Stack,
        disturbs_handlers: bool,
    ) -> Result<StackItems, Diagnostic> {
        if func.layout.iter().map(|&block| depths.at_entry(block).unwrap_or(0) as usize).sum::<usize>() > MAX_ITEMS {
            let message = format!("this function carries more than {MAX_ITEMS} items across its jumps");
            return Err(Diagnostic::refusal("limit", message, func.span));
        }
        let transfer = Transfer { language, disturbs_handlers };
        let at_entry = dataflow::forward(func, &Flow { transfer, depths }, Vec::new())
            .map_err(|_| Diagnostic::refusal("limit", "the types on this function's stack do not settle", func.span))?;
        Ok(StackItems { at_entry, transfer })
    }

    pub(crate) fn is_reachable(&self, block: Block) -> bool {
        self.at_entry[block].is_some()
    }

    /// Sets `stack` to the items at the start of a block, and says whether the block is reachable.
    pub(crate) fn start(&self, block: Block, stack: &mut Vec<Item>) -> bool {
        stack.clear();
        self.at_entry[block].as_ref().map(|items| stack.extend_from_slice(items)).is_some()
    }

    /// Takes `stack` past an instruction.
    #[inline]
    pub(crate) fn step(&self, func: &Function, inst: Value, stack: &mut Vec<Item>) {
        self.transfer.step(func, inst, stack);
    }
}

#[derive(Clone, Copy, Debug)]
struct Transfer {
    language: &'static Stack,
    /// If so, no edge shows what a handler finds on the stack, or leaves there, so all is forgotten at those places.
    disturbs_handlers: bool,
}

impl Transfer {
    #[inline]
    fn step(self, func: &Function, value: Value, stack: &mut Vec<Item>) {
        let inst = func[value];
        let depth = stack.len();
        let result = match inst.op() {
            Op::Pop => return stack.truncate(depth - inst.number() as usize),
            Op::Dup | Op::Rot if inst.number() == 0 => return,
            Op::Dup => return stack.resize(depth + inst.number() as usize, stack[depth - 1]),
            Op::Pick => return stack.push(stack[depth - 1 - inst.number() as usize]),
            Op::Rot => return stack[depth - inst.number() as usize..].rotate_right(1),
            Op::Const => func.imm_constant(value).map_or(Kinds::ANY, |constant| constant.kinds()),
            // Passes keep references in locals.
            Op::LocalGet => Item::UNKNOWN.kinds,
            op if self.disturbs_handlers && self.language.runs_handlers == Some(op) => {
                return stack.fill(Item::UNKNOWN);
            }
            op => (self.language.result_kinds)(op, stack).unwrap_or(op.info().result),
        };
        stack.truncate(depth - inst.operand_count() as usize);
        if result != Kinds::NONE {
            stack.push(Item { kinds: result, maker: Some(value) });
        }
    }
}

struct Flow<'a> {
    transfer: Transfer,
    depths: &'a StackDepths,
}

impl Analysis for Flow<'_> {
    type Fact = Vec<Item>;

    fn join(&self, known: &mut Vec<Item>, other: &Vec<Item>) -> bool {
        let mut changed = false;
        for (known, other) in known.iter_mut().zip(other) {
            let maker = known.maker.filter(|_| known.maker == other.maker);
            let joined = Item { kinds: known.kinds | other.kinds, maker };
            changed |= std::mem::replace(known, joined) != joined;
        }
        changed
    }

    #[inline]
    fn step(&self, func: &Function, inst: Value, stack: &mut Vec<Item>) {
        self.transfer.step(func, inst, stack);
    }

    fn edge(&self, func: &Function, block: Block, index: usize, stack: &mut Vec<Item>) {
        let Transfer { language, disturbs_handlers } = self.transfer;
        let op = func[func.terminator(block)].op();
        if disturbs_handlers && index == 1 && language.opens_handler.contains(&op) {
            stack.fill(Item::UNKNOWN);
        }
        let pushed = match language.iterate {
            Some((iterate, kinds)) if iterate == op => Item { kinds, maker: None },
            _ => Item::UNKNOWN,
        };
        let depth = self.depths.at_entry(func[block].edges[index].target).unwrap_or(0);
        stack.resize(depth as usize, pushed);
        // The fact may be kept, and the limit on items does not count spare room.
        stack.shrink_to_fit();
    }

    fn thrown(&self, func: &Function, block: Block, stack: &Vec<Item>) -> Vec<Item> {
        let kept = func[func.terminator(block)].number() as usize;
        stack[..kept.min(stack.len())].to_vec()
    }

    fn budget(&self, func: &Function) -> usize {
        MOST_WALKS * (MAX_ITEMS + func.value_capacity())
    }

    fn size(&self, stack: &Vec<Item>) -> usize {
        stack.len()
    }
}
