//! Gives a path that skips a push something to take in its place.
//!
//! In `IF c { LOAD 1 } STORE $x`, one path brings the item that the store takes and the other does not. The original
//! assembles that, and works as long as only the first path runs. Here the function starts with enough `None`s on its stack
//! for the shortest path. Stacks line up at the top, so the other paths never see them, and the join is a warning.

use super::code::{Code, Function, Instruction, Op};
use crate::python::{Constant, Literal, Meaning};

/// How many times over a function is walked before one of its loops is taken to change the depth.
const MOST_WALKS: usize = 64;
const MOST_PADDING: i64 = 1 << 16;

impl Code {
    /// Pads each function in which some paths, but never all, lack an item.
    pub fn pad_short_paths(&mut self) {
        for index in 0..self.functions.len() {
            let Some(count @ 1..=MOST_PADDING) = self.shortfall(&self.functions[index]) else { continue };
            let op = Op::Const(self.constants.len() as u32);
            self.constants.push(Constant { text: "None".into(), meaning: Meaning::Value(Literal::None) });
            let function = &mut self.functions[index];
            let padding = Instruction { op, span: function.span };
            function.code.splice(0..0, std::iter::repeat_n(padding, count as usize));
        }
    }

    /// The most items that a path lacks. `None` if the stack has a fault that padding must not hide.
    fn shortfall(&self, function: &Function) -> Option<i64> {
        let mut places = vec![function.code.len(); function.labels.len()];
        for (index, instruction) in function.code.iter().enumerate() {
            if let Op::Label(label) = instruction.op {
                places[label as usize] = index;
            }
        }
        // The least and the greatest depth before each instruction that is reached. A depth may be negative.
        let mut ranges: Vec<Option<(i64, i64)>> = vec![None; function.code.len()];
        let mut budget = MOST_WALKS * function.code.len();
        let mut pending = vec![(0, 0)];
        while let Some((index, depth)) = pending.pop() {
            let range = ranges.get_mut(index)?;
            let widened = Some(range.map_or((depth, depth), |(least, most)| (least.min(depth), most.max(depth))));
            if std::mem::replace(range, widened) == widened {
                continue;
            }
            budget = budget.checked_sub(1)?;
            let op = function.code[index].op;
            let (taken, given) = self.stack_effect(op);
            let rest = depth - taken as i64;
            if let Op::Jump(label) | Op::JumpIf(_, label) | Op::Next(label) | Op::Guard(label) = op {
                pending.push((places[label as usize], rest));
            }
            if !matches!(op, Op::Jump(_) | Op::Return | Op::Raise) {
                pending.push((index + 1, rest + given as i64));
            }
        }
        let mut shortfall = 0;
        for (instruction, range) in function.code.iter().zip(ranges) {
            let Some((least, most)) = range else { continue };
            let taken = self.stack_effect(instruction.op).0 as i64;
            if most < taken {
                return None;
            }
            shortfall = shortfall.max(taken - least);
        }
        Some(shortfall)
    }
}
