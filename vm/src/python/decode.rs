//! Turns one function's stack code into a [`Routine`].
//!
//! Pushes of constants and variables are put off, so that the instruction that takes them can name them directly. A
//! put-off variable is read before any other instruction is emitted, which keeps the order of errors and stores.

use std::rc::Rc;

use irtool_formats::pyasm::code::{Code, Function, Op, Parameter, Storage};
use irtool_source::{Diagnostic, Span};
use rustc_hash::FxHashMap;

use super::routine::{Capture, Cases, Inst, Operand, Routine, Slot, VariableInfo};
use super::signature::Signature;
use super::text::Text;
use super::value::Value;

/// The most items on one function's operand stack.
const MAX_DEPTH: u64 = 1 << 22;

/// An instruction of either format.
#[derive(Clone, Copy)]
pub enum Source {
    Common(Op),
    Dup(u32),
    Address(u32),
    Indirect,
    Switch(u32),
}

/// One function of either format.
pub struct Unit<'a> {
    /// Everything about it but its instructions.
    pub function: &'a Function,
    pub code: &'a [(Source, Span)],
    pub switches: Vec<Cases>,
    /// The text of an instruction, if the run is traced.
    pub describe: Option<&'a dyn Fn(usize) -> String>,
}

/// The number that stands for a label of a routine. Another routine's numbers are no addresses in this one.
pub fn address(routine: usize, label: u32) -> i64 {
    ((routine as i64 + 1) << 32) | i64::from(label)
}

/// What decoding needs of the whole program.
pub struct Context<'a> {
    pub code: &'a Code,
    pub names: &'a [Rc<Text>],
    /// Gives a constant's value, once for each function that uses it.
    pub constant: &'a mut dyn FnMut(u32) -> Value,
    pub is_stepped: bool,
}

impl Unit<'_> {
    fn effect(&self, code: &Code, source: Source) -> (u64, u64) {
        match source {
            Source::Common(op) => code.stack_effect(op),
            Source::Dup(0) => (0, 0),
            Source::Dup(copies) => (1, u64::from(copies) + 1),
            Source::Address(_) => (0, 1),
            Source::Indirect | Source::Switch(_) => (1, 0),
        }
    }

    /// The depth of the stack before each instruction that can be reached, and the greatest depth.
    fn depths(&self, code: &Code, is_addressed: &[bool]) -> Result<(Vec<Option<u32>>, u32), Diagnostic> {
        let mut places = vec![self.code.len(); self.function.labels.len()];
        for (index, (source, _)) in self.code.iter().enumerate() {
            if let Source::Common(Op::Label(label)) = source {
                places[*label as usize] = index;
            }
        }
        let fault = |message: &str, span| Diagnostic::error("stack", message, span);
        let (mut depths, mut deepest, mut indirect_depth) = (vec![None; self.code.len()], 0, None);
        let mut pending = vec![(0, 0u32)];
        while let Some((index, depth)) = pending.pop() {
            let Some(&(source, span)) = self.code.get(index) else {
                let span = self.code.last().map_or(self.function.span, |last| last.1);
                return Err(fault("control runs off the end of the function", span));
            };
            match depths[index].replace(depth) {
                Some(known) if known == depth => continue,
                Some(_) => return Err(fault("paths reach this instruction with different stack depths", span)),
                None => {}
            }
            let (taken, given) = self.effect(code, source);
            let rest = u64::from(depth).checked_sub(taken).ok_or_else(|| fault("the stack underflows", span))?;
            if rest + given > MAX_DEPTH {
                return Err(Diagnostic::refusal("limit", format!("the stack holds more than {MAX_DEPTH} items"), span));
            }
            deepest = deepest.max((rest + given) as u32);
            let mut jump = |label: u32| pending.push((places[label as usize], rest as u32));
            match source {
                Source::Common(Op::Jump(label) | Op::JumpIf(_, label) | Op::Next(label)) => jump(label),
                Source::Indirect if indirect_depth.replace(rest) != Some(rest) => {
                    (0..).zip(is_addressed).filter(|(_, taken)| **taken).for_each(|(label, _)| jump(label));
                }
                Source::Switch(table) => {
                    let cases = &self.switches[table as usize];
                    cases
                        .labels
                        .borrow()
                        .iter()
                        .filter_map(|case| case.value.as_small())
                        .for_each(|label| jump(label as u32));
                    cases.default.into_iter().for_each(jump);
                }
                _ => {}
            }
            if !ends_path(source) {
                pending.push((index + 1, (rest + given) as u32));
            }
        }
        Ok((depths, deepest))
    }
}

fn ends_path(source: Source) -> bool {
    matches!(source, Source::Common(Op::Jump(_) | Op::Return | Op::Raise) | Source::Indirect | Source::Switch(_))
}

/// For each variable, its index among the captured cells if it is one.
fn capture_indices(function: &Function) -> Vec<Option<u32>> {
    let mut next = 0..;
    let is_captured = |storage| matches!(storage, Storage::Shared(_) | Storage::Copied);
    function.variables.iter().map(|variable| is_captured(variable.storage).then(|| next.next()).flatten()).collect()
}

/// Fills in the captures, which tie each routine to the one that makes it.
pub fn link(code: &Code, routines: &mut [Routine]) {
    for parent in 0..routines.len() {
        let indices = capture_indices(&code.functions[parent]);
        for position in 0..routines[parent].code.len() {
            let Inst::Function { routine, .. } = routines[parent].code[position] else { continue };
            let variables = code.functions[routine as usize].variables.iter().zip(0..);
            let captures = variables.filter_map(|(variable, slot)| match variable.storage {
                Storage::Shared(outer) => {
                    Some((indices[outer as usize].map_or(Capture::Slot(outer), Capture::Captured), slot))
                }
                Storage::Copied => Some((Capture::Copied, slot)),
                Storage::Local | Storage::Cell => None,
            });
            routines[routine as usize].captures = captures.collect();
        }
    }
}

pub fn decode(context: &mut Context, index: usize, unit: Unit) -> Result<Routine, Diagnostic> {
    let function = unit.function;
    let mut is_addressed = vec![false; function.labels.len()];
    for (source, _) in unit.code {
        if let Source::Address(label) = source {
            is_addressed[*label as usize] = true;
        }
    }
    let (depths, deepest) = unit.depths(context.code, &is_addressed)?;
    let name = |index: usize| context.names[function.variables[index].name.index()].clone();
    let keyword = |kind, index| matches!(kind, Parameter::Required | Parameter::Optional).then(|| name(index));
    let signature =
        Signature::new(function.parameters.iter().zip(0..).map(|(&kind, at)| (kind, keyword(kind, at))).collect());
    let variables = function.variables.iter().enumerate();
    let routine = Routine {
        name: function.name.as_str().into(),
        plain_count: signature.exact_count().filter(|_| !function.is_generator).map_or(u32::MAX, |count| count as u32),
        signature,
        is_generator: function.is_generator,
        parameter_count: function.parameters.len(),
        default_count: function.parameters.iter().filter(|&&kind| kind == Parameter::Optional).count(),
        variables: variables
            .clone()
            .map(|(at, v)| VariableInfo { name: name(at), unset_error: v.unset_error })
            .collect(),
        // The spare slot takes a method's receiver, or the value that a delegating generator sends on.
        frame_size: function.variables.len() + deepest as usize + 1,
        cells: variables.filter(|(_, variable)| variable.storage == Storage::Cell).map(|(at, _)| at as Slot).collect(),
        captures: Vec::new(),
        constants: Vec::new(),
        code: Vec::new(),
        spans: Vec::new(),
        merged_reads: Vec::new(),
        labels: vec![0; function.labels.len()],
        is_addressed,
        switches: Vec::new(),
        listing: Vec::new(),
    };
    let mut decoder = Decoder {
        context,
        function,
        index,
        routine,
        captured: capture_indices(function),
        constants: FxHashMap::default(),
        depth: 0,
        put_off: Vec::new(),
        variables_read: 0,
        fusable: None,
        span: Span::NONE,
    };
    for (position, (&(source, span), depth)) in unit.code.iter().zip(depths).enumerate() {
        let Some(depth) = depth else { continue };
        (decoder.depth, decoder.span) = (depth, span);
        if decoder.context.is_stepped && !matches!(source, Source::Common(Op::Label(_))) {
            decoder.settle(0);
            if let Some(describe) = unit.describe {
                decoder.routine.listing.push((decoder.routine.code.len() as u32, describe(position)));
            }
            let (taken, given) = unit.effect(decoder.context.code, source);
            decoder.emit(Inst::Step { depth, after: depth - taken as u32 + given as u32 });
        }
        decoder.instruction(source);
    }
    let mut routine = decoder.routine;
    for inst in &mut routine.code {
        if let Inst::Jump { label }
        | Inst::JumpIf { label, .. }
        | Inst::JumpIfBinary { label, .. }
        | Inst::Next { label, .. } = inst
        {
            *label = routine.labels[*label as usize];
        }
    }
    routine.switches = unit.switches;
    Ok(routine)
}

/// A push that has not been emitted.
#[derive(Clone, Copy)]
struct PutOff {
    slot: Slot,
    operand: Operand,
    span: Span,
}

struct Decoder<'a, 'b> {
    context: &'a mut Context<'b>,
    function: &'a Function,
    index: usize,
    routine: Routine,
    captured: Vec<Option<u32>>,
    constants: FxHashMap<u32, Operand>,
    depth: u32,
    /// In the order of their slots.
    put_off: Vec<PutOff>,
    /// So many of the first in `put_off` are known to be constants.
    variables_read: usize,
    /// The slot that the last instruction filled, if the next may take that instruction over.
    fusable: Option<Slot>,
    span: Span,
}

impl Decoder<'_, '_> {
    /// The first free slot.
    fn top(&self) -> Slot {
        self.function.variables.len() as Slot + self.depth
    }

    fn append(&mut self, inst: Inst, span: Span) {
        self.routine.code.push(inst);
        self.routine.spans.push(span);
        self.fusable = None;
    }

    fn read_variables(&mut self) {
        for item in self.put_off.split_off(self.variables_read.min(self.put_off.len())) {
            match item.operand.as_slot() {
                Some(_) => self.append(Inst::Move { to: item.slot, from: item.operand }, item.span),
                None => self.put_off.push(item),
            }
        }
        self.variables_read = self.put_off.len();
    }

    /// Emits every put-off push at or above a slot.
    fn settle(&mut self, from: Slot) {
        self.read_variables();
        for item in self.put_off.split_off(self.put_off.partition_point(|item| item.slot < from)) {
            self.append(Inst::Move { to: item.slot, from: item.operand }, item.span);
        }
        self.variables_read = self.put_off.len();
    }

    fn emit(&mut self, inst: Inst) {
        self.read_variables();
        self.append(inst, self.span);
    }

    /// Emits an instruction whose result is the new top item.
    fn produce(&mut self, make: impl FnOnce(Slot) -> Inst) {
        self.emit(make(self.top()));
        self.fusable = Some(self.top());
    }

    fn push(&mut self, operand: Operand) {
        self.put_off.push(PutOff { slot: self.top(), operand, span: self.span });
    }

    /// Takes the top items as the operands of the next instruction. With `ends_block`, the rest go to their slots.
    fn take<const N: usize>(&mut self, ends_block: bool) -> [Operand; N] {
        self.depth -= N as u32;
        let first = self.top();
        let taken = self.put_off.split_off(self.put_off.partition_point(|item| item.slot < first));
        if ends_block {
            self.settle(0)
        } else {
            self.read_variables()
        }
        let mut operands = std::array::from_fn(|offset| Operand::slot(first + offset as Slot));
        for item in taken {
            operands[(item.slot - first) as usize] = item.operand;
            if let Some(slot) = item.operand.as_slot() {
                self.routine.merged_reads.push((self.routine.code.len() as u32, slot, item.span));
            }
        }
        operands
    }

    /// Emits an instruction that takes the top items from their own slots.
    fn emit_over(&mut self, count: u32, make: impl FnOnce(Slot) -> Inst) {
        self.depth -= count;
        self.settle(self.top());
        self.emit(make(self.top()));
    }

    fn new_constant(&mut self, value: Value) -> Operand {
        self.routine.constants.push(value);
        Operand::constant(self.routine.constants.len() - 1)
    }

    fn instruction(&mut self, source: Source) {
        match source {
            Source::Common(op) => self.common(op),
            Source::Dup(0) => {}
            Source::Dup(copies) => {
                let from = self.top() - 1;
                self.settle(from);
                (1..=copies).for_each(|copy| self.emit(Inst::Move { to: from + copy, from: Operand::slot(from) }));
            }
            Source::Address(label) => {
                let operand = self.new_constant(Value::Int(address(self.index, label)));
                self.push(operand);
            }
            Source::Indirect => {
                let [address] = self.take(true);
                self.emit(Inst::Indirect { address });
            }
            Source::Switch(table) => {
                let [key] = self.take(true);
                self.emit(Inst::Switch { key, table });
            }
        }
    }

    fn common(&mut self, op: Op) {
        match op {
            Op::Const(index) => {
                if !self.constants.contains_key(&index) {
                    let value = (self.context.constant)(index);
                    let operand = self.new_constant(value);
                    self.constants.insert(index, operand);
                }
                self.push(self.constants[&index]);
            }
            Op::Load(variable) => match (self.captured[variable as usize], self.storage(variable)) {
                (Some(index), _) => self.produce(|to| Inst::LoadCaptured { to, index }),
                (None, Storage::Cell) => self.produce(|to| Inst::LoadCell { to, cell: variable }),
                (None, _) => self.push(Operand::slot(variable)),
            },
            Op::Store(variable) => self.store(variable),
            Op::LoadGlobal(index) => self.produce(|to| Inst::LoadGlobal { to, index }),
            Op::StoreGlobal(index) => {
                let [from] = self.take(false);
                self.emit(Inst::StoreGlobal { index, from });
            }
            Op::Pop(count) => self.settle(self.top() - count),
            Op::Copy(below) => {
                let from = self.top() - below - 1;
                self.settle(from);
                self.emit(Inst::Move { to: self.top(), from: Operand::slot(from) });
            }
            Op::Rotate(0) => {}
            Op::Rotate(count) => self.emit_over(count, |at| Inst::Rotate { at, count }),
            Op::Unary(op) => {
                let [from] = self.take(false);
                self.produce(|to| Inst::Unary { op, to, from });
            }
            Op::Binary(op) => {
                let [left, right] = self.take(false);
                self.produce(|to| Inst::Binary { op, to, left, right });
            }
            Op::InPlace(op) => {
                let [left, right] = self.take(false);
                self.produce(|to| Inst::InPlace { op, to, left, right });
            }
            Op::GetItem => {
                let [container, key] = self.take(false);
                self.produce(|to| Inst::GetItem { to, container, key });
            }
            Op::SetItem => {
                let [value, container, key] = self.take(false);
                self.emit(Inst::SetItem { value, container, key });
            }
            Op::GetAttr(name) => {
                let [object] = self.take(false);
                self.produce(|to| Inst::GetAttr { to, object, name: name.index() as u32 });
            }
            Op::SetAttr(name) => {
                let [value, object] = self.take(false);
                self.emit(Inst::SetAttr { value, object, name: name.index() as u32 });
            }
            Op::Call(count) => self.call(count),
            Op::CallShaped(shape) => self.emit_over(self.taken(op), |at| Inst::CallShaped { at, shape }),
            Op::Build(container, count) => self.emit_over(count, |at| Inst::Build { container, at, count }),
            Op::Unpack(count) => self.emit_over(1, |at| Inst::Unpack { at, count }),
            Op::Function(routine) => self.emit_over(self.taken(op), |at| Inst::Function { at, routine }),
            Op::Label(label) => {
                self.settle(0);
                self.routine.labels[label as usize] = self.routine.code.len() as u32;
                self.fusable = None;
            }
            Op::Jump(label) => {
                self.settle(0);
                self.emit(Inst::Jump { label });
            }
            Op::JumpIf(when, label) => self.jump_if(when, label),
            Op::Next(label) => {
                let [iterator] = self.take(true);
                self.produce(|to| Inst::Next { to, iterator, label });
            }
            Op::Return | Op::Raise => {
                let [from] = self.take(true);
                self.emit(if op == Op::Return { Inst::Return { from } } else { Inst::Raise { from } });
            }
            Op::Yield => self.emit_over(1, |at| Inst::Yield { at }),
            Op::YieldFrom => {
                self.emit_over(1, |at| Inst::Delegate { at });
                self.emit(Inst::YieldFrom { at: self.top() });
            }
            Op::Display => {
                let [from] = self.take(false);
                self.emit(Inst::Display { from });
            }
        }
    }

    fn storage(&self, variable: u32) -> Storage {
        self.function.variables[variable as usize].storage
    }

    fn taken(&self, op: Op) -> u32 {
        self.context.code.stack_effect(op).0 as u32
    }

    /// The last instruction, if it made `operand` and nothing else has seen its result.
    fn producer(&mut self, operand: Operand) -> Option<&mut Inst> {
        self.fusable.take().filter(|&slot| Operand::slot(slot) == operand).and(self.routine.code.last_mut())
    }

    fn store(&mut self, variable: u32) {
        let [from] = self.take(false);
        match (self.captured[variable as usize], self.storage(variable)) {
            (Some(index), _) => self.emit(Inst::StoreCaptured { index, from }),
            (None, Storage::Cell) => self.emit(Inst::StoreCell { cell: variable, from }),
            (None, _) => match self.producer(from) {
                Some(
                    Inst::LoadCell { to, .. }
                    | Inst::LoadCaptured { to, .. }
                    | Inst::LoadGlobal { to, .. }
                    | Inst::Unary { to, .. }
                    | Inst::Binary { to, .. }
                    | Inst::InPlace { to, .. }
                    | Inst::GetItem { to, .. }
                    | Inst::GetAttr { to, .. }
                    | Inst::Next { to, .. },
                ) => *to = variable,
                _ => self.emit(Inst::Move { to: variable, from }),
            },
        }
    }

    fn jump_if(&mut self, when: bool, label: u32) {
        let [condition] = self.take(true);
        let Some(last) = self.producer(condition) else { return self.emit(Inst::JumpIf { when, condition, label }) };
        match *last {
            Inst::Binary { op, left, right, .. } => *last = Inst::JumpIfBinary { op, when, left, right, label },
            Inst::Unary { op: irtool_formats::pyasm::code::Unary::Not, from, .. } => {
                *last = Inst::JumpIf { when: !when, condition: from, label };
            }
            _ => self.emit(Inst::JumpIf { when, condition, label }),
        }
    }

    /// A call of a constant function of `operator` is the operator itself.
    fn call(&mut self, count: u32) {
        let at = self.top() - count - 1;
        let callee =
            self.put_off.binary_search_by_key(&at, |item| item.slot).ok().map(|index| self.put_off[index].operand);
        let operator = callee.filter(|callee| callee.as_slot().is_none()).and_then(|callee| {
            if let Value::Builtin(builtin) = callee.read(&[], &self.routine.constants) {
                builtin.operator
            } else {
                None
            }
        });
        match (operator, count) {
            (Some(Op::Binary(op)), 2) => {
                let [_, left, right] = self.take(false);
                self.produce(|to| Inst::Binary { op, to, left, right });
            }
            (Some(Op::Unary(op)), 1) => {
                let [_, from] = self.take(false);
                self.produce(|to| Inst::Unary { op, to, from });
            }
            _ => self.emit_over(count + 1, |at| Inst::Call { at, count }),
        }
    }
}
