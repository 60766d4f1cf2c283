//! A stack, a heap and an input queue, all made of counters.
//!
//! Folding a stack into one number makes it grow faster than any machine can count. So the top of the stack is a row
//! of counters that shifts, and only what falls off its end is folded.

use irtool_formats::s::Variable;

use super::arithmetic::{Integer, Natural, Place};
use super::assembler::{Assembler, Label, Routine};

/// A shift stops at the first of these depths that holds the stack. The last is the length of the row.
const DEPTHS: [u16; 5] = [8, 32, 96, 256, 1024];
const HEAP_CELLS: u16 = 256;
const INPUTS: u16 = 256;

/// Pure programs copy by counting, so they get less of each.
fn scaled(out: &Assembler, size: u16) -> u16 {
    if out.is_pure { size / 4 } else { size }
}

pub(super) struct Memory {
    /// What is pushed, popped, stored, loaded or read.
    pub(super) item: Place,
    /// The cell to load or store.
    pub(super) address: Variable,
    /// The first cell that is not allocated.
    pub(super) heap_top: Variable,
    pub(super) push: Routine,
    pub(super) pop: Routine,
    pub(super) load: Routine,
    pub(super) store: Routine,
    pub(super) read: Routine,
}

impl Memory {
    pub(super) fn new(out: &mut Assembler) -> Memory {
        let [push, pop, load, store, read] = std::array::from_fn(|_| out.routine());
        let [plus, minus, address, heap_top] = std::array::from_fn(|_| out.counter());
        Memory { item: Place(plus, Some(minus)), address, heap_top, push, pop, load, store, read }
    }

    /// Writes the routines that are used, and gives the limits that the program then has. It reads at most
    /// `most_inputs` lines, if that is known.
    pub(super) fn write(&self, out: &mut Assembler, most_inputs: Option<u16>) -> Vec<String> {
        let mut limits = Vec::new();
        if self.push.is_used() {
            self.stack(out);
        }
        if self.load.is_used() || self.store.is_used() {
            let cells = scaled(out, HEAP_CELLS);
            self.heap(out, cells);
            limits.push(format!("closures are kept in {cells} cells; the program does not halt if it needs more"));
        }
        if self.read.is_used() {
            let inputs = most_inputs.unwrap_or(scaled(out, INPUTS));
            self.queue(out, inputs);
            limits.extend(
                most_inputs
                    .is_none()
                    .then(|| format!("the program takes up to {inputs} inputs, and does not halt if it needs more")),
            );
        }
        limits
    }

    fn stack(&self, out: &mut Assembler) {
        let depths = DEPTHS.map(|depth| scaled(out, depth));
        let row: Vec<Variable> = (0..depths[DEPTHS.len() - 1]).map(|_| out.counter()).collect();
        let (depth, folded, last) = (out.counter(), out.counter(), row[row.len() - 1]);
        let jump_unless_deeper = |out: &mut Assembler, than: u16, label: Label| {
            out.with(|out, [excess]| {
                out.copy(excess, depth);
                out.subtract(excess, than);
                out.if_zero(excess, |out| out.jump(label));
            });
        };

        out.place(self.push.start);
        out.add(depth, 1);
        let entries = depths.map(|_| out.labels::<1>()[0]);
        depths.into_iter().zip(entries).for_each(|(most, entry)| jump_unless_deeper(out, most, entry));
        // folded = (2 folded + 1) 2^last
        out.double(folded);
        out.add(folded, 1);
        out.count_down(last, |out| out.double(folded));
        for index in (1..row.len()).rev() {
            depths
                .iter()
                .position(|&most| usize::from(most) == index + 1)
                .into_iter()
                .for_each(|at| out.place(entries[at]));
            out.shift(row[index], row[index - 1]);
        }
        out.shift(row[0], self.item.0);
        out.close(&self.push);

        out.place(self.pop.start);
        let [done, halve] = out.labels();
        out.shift(self.item.0, row[0]);
        for index in 1..row.len() {
            out.shift(row[index - 1], row[index]);
            if depths.contains(&(index as u16 + 1)) {
                jump_unless_deeper(out, index as u16 + 1, done);
            }
        }
        out.set(last, 0);
        out.place(halve);
        out.with(|out, [odd]| {
            out.shift(odd, folded);
            out.set(folded, 0);
            out.pour(odd, 2, folded, 1);
            out.jump_if(odd, done);
        });
        out.add(last, 1);
        out.jump(halve);
        out.place(done);
        out.subtract(depth, 1);
        out.close(&self.pop);
    }

    fn heap(&self, out: &mut Assembler, size: u16) {
        let cells: Vec<Place> = (0..size).map(|_| Place(out.counter(), Some(out.counter()))).collect();
        for (routine, is_store) in [(&self.load, false), (&self.store, true)].into_iter().filter(|it| it.0.is_used()) {
            let labels: Vec<Label> = (0..=size).map(|_| out.labels::<1>()[0]).collect();
            out.place(routine.start);
            out.select(self.address, &labels);
            for (&cell, &label) in cells.iter().zip(&labels) {
                out.place(label);
                let (to, from) = if is_store { (cell, self.item) } else { (self.item, cell) };
                out.store(to, &from.read());
                out.jump(routine.finish);
            }
            out.place(labels[usize::from(size)]);
            out.never_halt();
            out.close(routine);
        }
    }

    fn queue(&self, out: &mut Assembler, size: u16) {
        let (taken, labels): (_, Vec<Label>) = (out.counter(), (0..=size).map(|_| out.labels::<1>()[0]).collect());
        out.place(self.read.start);
        out.copy(self.address, taken);
        out.add(taken, 1);
        out.select(self.address, &labels);
        for (input, &label) in (1..=size).filter_map(Variable::x).zip(&labels) {
            out.place(label);
            out.shift(self.item.0, input);
            out.jump(self.read.finish);
        }
        out.place(labels[usize::from(size)]);
        out.never_halt();
        out.close(&self.read);
    }

    /// Loads the cell at an offset from an array into [`Memory::item`], or stores that there.
    pub(super) fn access(&mut self, out: &mut Assembler, array: &Integer, offset: &Natural, is_store: bool) {
        out.load(self.address, &array.0);
        out.add_natural(self.address, offset);
        out.call(if is_store { &mut self.store } else { &mut self.load });
    }
}
