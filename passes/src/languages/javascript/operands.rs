//! The kinds that JavaScript's ops take from the stack and leave on it.

use irtool_ir::{Block, Function, Kinds, Op, Value};
use irtool_source::{Diagnostic, Diagnostics};

use super::DESCRIPTOR;
use super::block_stack::BlockStacks;
use crate::analysis::{Item, StackDepths, StackItems};

/// What each item on the stack may be, in a function whose depths and blocks are valid.
#[derive(Clone, Debug)]
pub struct Operands(StackItems);

impl Operands {
    /// Analyses a function. It fails only at a limit.
    pub fn new(func: &Function, depths: &StackDepths, blocks: &BlockStacks) -> Result<Operands, Diagnostic> {
        StackItems::new(func, depths, &DESCRIPTOR.stack, disturbs_handlers(func, depths, blocks)).map(Operands)
    }

    /// Sets `stack` to the items at the start of a block, and says whether the block is reachable.
    pub fn start(&self, block: Block, stack: &mut Vec<Item>) -> bool {
        self.0.start(block, stack)
    }

    /// Takes `stack` past an instruction.
    #[inline]
    pub fn step(&self, func: &Function, value: Value, stack: &mut Vec<Item>) {
        self.0.step(func, value, stack);
    }

    /// The kinds that an op is specified to take as its operand with this index, the deepest being 0. It converts any
    /// other value itself, and reads any other reference.
    pub fn wanted(op: Op, index: usize) -> Kinds {
        match (op, index) {
            (Op::JsGetValue | Op::JsPutValue | Op::JsDelete | Op::JsTypeOf | Op::JsCall, 0) => Item::UNKNOWN.kinds,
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

/// The kinds of an op's result, where the operands on top of a stack make them fewer than the op table lists.
pub(super) fn result_kinds(op: Op, stack: &[Item]) -> Option<Kinds> {
    match (op, stack) {
        (Op::JsGetValue, [.., a]) if a.kinds.within(Kinds::ANY) => Some(a.kinds),
        (Op::JsToPrimitive, [.., a]) if a.kinds.within(Kinds::PRIMITIVE) => Some(a.kinds),
        (Op::JsAdd, [.., a, b]) if a.kinds == Kinds::STR || b.kinds == Kinds::STR => Some(Kinds::STR),
        (Op::JsAdd, [.., a, b]) if (a.kinds | b.kinds).within(Kinds::PRIMITIVE.without(Kinds::STR)) => Some(Kinds::F64),
        _ => None,
    }
}

/// Whether some instruction changes an item that was there when a handler's block opened.
pub(super) fn disturbs_handlers(func: &Function, depths: &StackDepths, blocks: &BlockStacks) -> bool {
    blocks.max() > 0 && func.layout.iter().any(|&block| reaches_under_handler(func, block, depths, blocks))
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
