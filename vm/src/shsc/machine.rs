//! The state of a run, and the general way to run one instruction.

use irtool_formats::shsc::{Constant, Instruction, Piece, Program, Source, template_pieces};

use super::externs::Call;
use super::heap::Heap;
use super::layout::{Layout, Operands};
use super::operators::{binary, holds, unary, update, wrong_types};
use super::predecode::predecode;
use super::registers::{Registers, Slot};
use super::text::{push, push_text};
use super::value::{Stop, Value};
use crate::{Console, RunOptions};

pub(super) const MAX_CALL_DEPTH: usize = 1_000_000;
const MAX_VARIABLES: usize = 100_000_000;

/// Where a `RET` goes.
pub(super) struct Caller {
    pub(super) resume: u32,
    pub(super) base: u32,
}

pub(super) struct Machine<'a, 'c> {
    program: &'a Program,
    console: &'a mut Console<'c>,
    layout: Layout,
    pub(super) heap: Heap,
    pub(super) registers: Registers,
    pub(super) callers: Vec<Caller>,
    pub(super) pc: usize,
    pub(super) fuel: u64,
}

impl<'a, 'c> Machine<'a, 'c> {
    /// A machine at the entry of a checked program.
    pub(super) fn new(program: &'a Program, console: &'a mut Console<'c>) -> Self {
        let mut heap = Heap::new();
        let constants = program.constants.iter().map(|constant| match constant {
            Constant::List(items) if is_flat_list(constant) => {
                let items = items.iter().map(|item| pooled(&mut heap, item)).collect();
                heap.constant_list(items)
            }
            other => pooled(&mut heap, other),
        });
        let mut registers = Registers::new(constants);
        let (layout, pc) = (Layout::new(program), program.entry as usize);
        registers.open_frame(registers.base, layout.frame_sizes[pc]);
        Machine { program, console, layout, heap, registers, callers: Vec::new(), pc, fuel: 0 }
    }

    pub(super) fn run(&mut self, options: &RunOptions) -> Stop {
        let ops = if options.trace { Vec::new() } else { predecode(self.program, &self.layout) };
        self.fuel = options.fuel.unwrap_or(u64::MAX);
        loop {
            if options.fuel.is_some() {
                self.run_fast::<true>(&ops);
            } else {
                self.run_fast::<false>(&ops);
            }
            if let Err(stop) = self.step(options.trace) {
                return stop;
            }
        }
    }

    /// Runs the instruction at `pc`, which stays there if it fails.
    fn step(&mut self, trace: bool) -> Result<(), Stop> {
        let &instruction = self.program.code.get(self.pc).ok_or(Stop::Exit(0))?;
        self.fuel = self.fuel.checked_sub(1).ok_or(Stop::OutOfFuel)?;
        if trace {
            writeln!(self.console.errors, "depth {} @{} {instruction}", self.callers.len(), self.pc)?;
        }
        let frame_end = self.registers.base + self.layout.frame_sizes[self.pc];
        if self.heap.wants_collection() {
            self.heap.collect(self.registers.values(frame_end as usize))?;
        }
        let Operands { sources, destination } = self.layout.operands[self.pc];
        let mut values = [Value::NULL; 2];
        for (index, source) in instruction.sources().enumerate() {
            values[index] = self.read(source, sources[index])?;
        }
        let [a, b] = values;
        let wrong_type = || wrong_types(instruction.opcode(), &[a]);
        let mut window = self.registers.window();
        let mut next = self.pc as u32 + 1;
        match instruction {
            Instruction::Update(op, _) => window.set(destination, update(op, a).ok_or_else(wrong_type)?),
            Instruction::Unary(op, ..) => window.set(destination, unary(&self.heap, op, a)?),
            Instruction::Binary(op, ..) => window.set(destination, binary(&mut self.heap, op, a, b)?),
            Instruction::Branch(condition, _, target) => {
                if holds(&self.heap, condition, a).ok_or_else(wrong_type)? {
                    next = target;
                }
            }
            Instruction::Jump(target) => next = target,
            Instruction::Call(target) => {
                self.enter(frame_end, self.layout.frame_sizes[target as usize])?;
                next = target;
            }
            Instruction::CallExtern(callee) => {
                let arguments = [1, 2, 3].map(|address| window.get(Slot::global(address)));
                window.give(Call { callee, arguments, heap: &mut self.heap }.run(self.console)?);
            }
            Instruction::Return(_) => {
                window.give(a);
                Caller { resume: next, base: self.registers.base } = self.callers.pop().ok_or(Stop::Exit(0))?;
            }
        }
        self.pc = next as usize;
        Ok(())
    }

    fn enter(&mut self, base: u32, size: u32) -> Result<(), Stop> {
        let end = (base + size) as usize;
        if self.callers.len() == MAX_CALL_DEPTH || end > MAX_VARIABLES {
            return Err(Stop::Error(format!("the stack overflows after {} nested calls", self.callers.len())));
        }
        self.callers.push(Caller { resume: self.pc as u32 + 1, base: self.registers.base });
        self.registers.open_frame(base, size);
        Ok(())
    }

    #[inline]
    fn read(&mut self, source: Source, slot: Slot) -> Result<Value, Stop> {
        match source {
            Source::Constant(index) if is_built_when_read(self.program, source) => {
                self.build(&self.program.constants[index as usize])
            }
            _ => Ok(self.registers.window().get(slot)),
        }
    }

    fn build(&mut self, constant: &Constant) -> Result<Value, Stop> {
        match constant {
            Constant::Str(bytes) => self.heap.new_str(bytes.clone()),
            Constant::Template(template) => {
                let (mut filled, window) = (Vec::new(), self.registers.window());
                for piece in template_pieces(template).unwrap_or_default() {
                    match piece {
                        Piece::Text(bytes) => push(&mut filled, bytes)?,
                        Piece::Global(at) => {
                            push_text(&mut filled, &self.heap, window.get(Slot::global(at.into())), 0)?
                        }
                    }
                }
                self.heap.new_str(filled)
            }
            Constant::List(items) => {
                let items = items.iter().map(|item| self.build(item)).collect::<Result<_, _>>()?;
                self.heap.new_list(items)
            }
            other => Ok(scalar(other)),
        }
    }
}

/// Whether a constant is a list that a shallow copy makes anew. Its slot holds the list to copy.
pub(super) fn is_flat_list(constant: &Constant) -> bool {
    let is_built = |item: &Constant| matches!(item, Constant::Template(_) | Constant::List(_));
    matches!(constant, Constant::List(items) if !items.iter().any(is_built))
}

fn pooled(heap: &mut Heap, constant: &Constant) -> Value {
    if let Constant::Str(bytes) = constant { heap.constant_str(bytes.clone()) } else { scalar(constant) }
}

/// Whether an operand makes a new value at each read.
pub(super) fn is_built_when_read(program: &Program, source: Source) -> bool {
    let Source::Constant(index) = source else { return false };
    matches!(program.constants[index as usize], Constant::Template(_) | Constant::List(_))
}

/// The value of a constant that needs no heap; null for the others.
fn scalar(constant: &Constant) -> Value {
    match *constant {
        Constant::Bool(truth) => Value::bool(truth),
        Constant::Char(byte) => Value::char(byte),
        Constant::Int(number) => Value::int(number),
        Constant::Float(number) => Value::float(number),
        _ => Value::NULL,
    }
}
