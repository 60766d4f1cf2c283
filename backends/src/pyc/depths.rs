//! The depths of a code object's stack, from the `stack-depth` analysis.
//!
//! The analysis gets an outline of the code: a function with the same graph, whose blocks do nothing but deepen the
//! stack as much. It also checks that every path agrees, which CPython relies on and does not check.

use irtool_formats::pyc::{Argument, Flow, Label, Version};
use irtool_ir::{Block, Builder, Constant, Form, Function, Imm, Op};
use irtool_passes::analysis::StackDepths;

use super::emitter::{Item, Step};

pub(super) struct Depths {
    /// The depth before each item that control can get to.
    pub at_item: Vec<Option<u32>>,
    /// The depth at each label that is reached.
    pub at_label: Vec<u32>,
    pub most: u32,
}

struct Outline<'f> {
    builder: Builder<'f>,
    /// How much deeper the stack is than at the start of the block.
    rise: i32,
}

impl Outline<'_> {
    fn deepen(&mut self, change: i32) {
        if change > 0 {
            self.builder.push_const(Constant::Null);
            self.builder.push_imm(Op::Dup, Imm::Number(change as u32 - 1));
        } else {
            self.builder.push_imm(Op::Pop, Imm::Number(change.unsigned_abs()));
        }
    }

    /// Ends the block with a jump on which the stack changes some more, and starts `next`.
    fn leave(&mut self, change: i32, target: Option<Block>, next: Block) {
        let rise = std::mem::take(&mut self.rise);
        self.deepen(rise + change);
        match target {
            Some(target) => self.builder.jump(target),
            None => _ = self.builder.push(Op::Unreachable),
        }
        self.builder.start(next);
    }

    fn fork(&mut self, (onward, taken): (i32, i32), target: Block) {
        let [edge, next] = [(); 2].map(|()| self.builder.func.add_block());
        let rise = std::mem::take(&mut self.rise);
        self.deepen(rise + 1);
        self.builder.push(Op::Branch);
        self.builder.edges([edge, next]);
        self.builder.start(edge);
        self.leave(taken, Some(target), next);
        self.rise = onward;
    }
}

impl Depths {
    pub fn new(items: &[Item], label_count: usize, version: Version) -> Depths {
        let mut func = Function::new("", Form::Stack, 0);
        let mut outline = Outline { builder: Builder::new(&mut func), rise: 0 };
        let blocks: Vec<Block> = (0..label_count).map(|_| outline.builder.func.add_block()).collect();
        let block_of = |label: Label| blocks[label.0 as usize];
        // The block of each item, and the rise before it. Every depth that the stack has is one before some item.
        let mut places = Vec::with_capacity(items.len());
        for item in items {
            if let Step::Label(label) = item.step {
                outline.leave(0, Some(block_of(label)), block_of(label));
            }
            places.push((outline.builder.block(), outline.rise));
            let (flow, effects, target) = match item.step {
                Step::Op(opcode, Argument::Number(number)) => (opcode.flow(), opcode.effects(version, number), None),
                Step::Op(opcode, Argument::Label(label)) => {
                    (opcode.flow(), opcode.effects(version, 0), Some(block_of(label)))
                }
                Step::Reach(opcode, _) => (Flow::Next, opcode.effects(version, 0), None),
                Step::Guard(label, pushed) => (Flow::Branch, (0, pushed), Some(block_of(label))),
                Step::Label(_) | Step::Variable(..) => continue,
            };
            match (flow, target) {
                (Flow::Next, _) => outline.rise += effects.0,
                (Flow::Branch, Some(target)) => outline.fork(effects, target),
                _ => {
                    let next = outline.builder.func.add_block();
                    outline.leave(effects.0, target, next);
                }
            }
        }
        outline.builder.push(Op::FallOff);
        let depths = StackDepths::new(&func).expect("the emitter keeps the stack balanced");
        let depth = |&(block, rise): &(Block, i32)| Some(depths.at_entry(block)?.saturating_add_signed(rise));
        Depths {
            at_item: places.iter().map(depth).collect(),
            at_label: blocks.iter().map(|&block| depths.at_entry(block).unwrap_or(0)).collect(),
            most: places.iter().filter_map(depth).max().unwrap_or(0),
        }
    }
}
