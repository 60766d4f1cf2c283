//! A function decoded for the interpreter: values become slots of a frame, and blocks ranges of one vector.

use std::ops::Range;

use irtool_ir::{Block, Constant, Function, Imm, Op, SecondaryMap, Value};

use super::heap::Slot;

/// An index into the frame, or into [`Code::constants`] if [`CONSTANT`] is set.
pub(super) type Operand = u32;
pub(super) const CONSTANT: u32 = 1 << 31;

pub(super) struct Step {
    pub(super) op: Op,
    pub(super) imm: Imm,
    pub(super) operands: Range<u32>,
    pub(super) result: u32,
    /// The edges of its block, in [`Code::exits`].
    pub(super) exits: Range<u32>,
    pub(super) is_guarded: bool,
    pub(super) inst: Value,
}

pub(super) struct Exit {
    pub(super) step: u32,
    /// The slot of the target's first parameter.
    pub(super) first_param: u32,
    pub(super) operands: Range<u32>,
}

#[derive(Default)]
pub(super) struct Code {
    pub(super) steps: Vec<Step>,
    pub(super) exits: Vec<Exit>,
    operands: Vec<Operand>,
    pub(super) constants: Vec<Slot>,
    /// The last slot takes the results that are no values.
    pub(super) frame_size: usize,
}

impl Code {
    pub(super) fn new(func: &Function) -> Code {
        let mut slots = SecondaryMap::<Value, Operand>::with_default(Operand::MAX);
        let mut starts = SecondaryMap::<Block, (u32, u32)>::new();
        let (mut next_slot, mut next_step) = (0, 0);
        for &block in &func.layout {
            starts[block] = (next_step, next_slot);
            next_step += func[block].insts.len() as u32;
            for &value in func[block].params.iter().chain(&func[block].insts) {
                if func[value].op().has_result() {
                    slots[value] = next_slot;
                    next_slot += 1;
                }
            }
        }
        let mut code = Code { frame_size: next_slot as usize + 1, ..Code::default() };
        for &block in &func.layout {
            let first_exit = code.exits.len() as u32;
            for edge in &func[block].edges {
                let (step, first_param) = starts[edge.target];
                let operands = code.add_operands(func, &mut slots, &edge.args);
                code.exits.push(Exit { step, first_param, operands });
            }
            for &inst in &func[block].insts {
                let operands = code.add_operands(func, &mut slots, func.args(inst));
                code.steps.push(Step {
                    op: func[inst].op(),
                    imm: func[inst].imm(),
                    operands,
                    result: slots[inst].min(next_slot),
                    exits: first_exit..code.exits.len() as u32,
                    is_guarded: func.is_guarded(block),
                    inst,
                });
            }
        }
        code
    }

    fn add_operands(
        &mut self,
        func: &Function,
        slots: &mut SecondaryMap<Value, Operand>,
        values: &[Value],
    ) -> Range<u32> {
        let start = self.operands.len() as u32;
        for &value in values {
            if slots[value] == Operand::MAX {
                slots[value] = CONSTANT | self.constants.len() as u32;
                self.constants.push(Slot::Plain(func.as_constant(value).cloned().unwrap_or(Constant::Undefined)));
            }
            self.operands.push(slots[value]);
        }
        start..self.operands.len() as u32
    }

    pub(super) fn operands(&self, range: &Range<u32>) -> &[Operand] {
        &self.operands[range.start as usize..range.end as usize]
    }
}
