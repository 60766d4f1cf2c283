//! Gives each operand its slot.
//!
//! Addresses go up to 2^32 and routines have no boundaries, so frames are laid out by *region*: a set of instructions
//! that branches and fall-through connect. A frame never leaves its region, and holds only the variables named there.

use irtool_formats::shsc::{GLOBALS, Instruction, Program, Source};
use rustc_hash::FxHashMap;

use super::registers::Slot;

/// The slots of one instruction's operands.
#[derive(Clone, Copy, Default)]
pub(super) struct Operands {
    pub(super) sources: [Slot; 2],
    pub(super) destination: Slot,
}

pub(super) struct Layout {
    pub(super) operands: Vec<Operands>,
    /// For each instruction, the size of a frame that runs it.
    pub(super) frame_sizes: Vec<u32>,
}

impl Layout {
    pub(super) fn new(program: &Program) -> Self {
        let regions = regions(&program.code);
        let mut sizes = vec![0; regions.len()];
        let mut slots = FxHashMap::default();
        let mut resolve = |(instruction, &region): (&Instruction, &u32)| {
            let mut slot = |operand| match operand {
                Source::Constant(index) => Slot::constant(index),
                Source::Variable(address @ ..GLOBALS) => Slot::global(address),
                Source::Variable(address) => *slots.entry((region, address)).or_insert_with(|| {
                    sizes[region as usize] += 1;
                    Slot::in_frame(sizes[region as usize] - 1)
                }),
            };
            let mut operands = Operands::default();
            operands.sources.iter_mut().zip(instruction.sources()).for_each(|(to, source)| *to = slot(source));
            operands.destination =
                instruction.destination().map_or(operands.sources[0], |to| slot(Source::Variable(to)));
            operands
        };
        let operands = program.code.iter().zip(&regions).map(&mut resolve).collect();
        Layout { operands, frame_sizes: regions.iter().map(|&region| sizes[region as usize]).collect() }
    }
}

/// For each instruction, the first instruction of its region, by union-find.
fn regions(code: &[Instruction]) -> Vec<u32> {
    fn find(parents: &mut [u32], mut at: u32) -> u32 {
        while parents[at as usize] != at {
            parents[at as usize] = parents[parents[at as usize] as usize];
            at = parents[at as usize];
        }
        at
    }
    let length = code.len() as u32;
    let mut parents: Vec<u32> = (0..length).collect();
    for (at, &instruction) in (0..).zip(code) {
        let next = (instruction.falls_through() && at + 1 < length).then_some(at + 1);
        let target = instruction.target().filter(|_| !matches!(instruction, Instruction::Call(_)));
        for successor in next.into_iter().chain(target) {
            let (a, b) = (find(&mut parents, at), find(&mut parents, successor));
            parents[a.max(b) as usize] = a.min(b);
        }
    }
    (0..length).map(|at| find(&mut parents, at)).collect()
}
