//! Turns one function's stack code into a [`Routine`].
//!
//! Pushes of constants and variables are put off, so that the instruction that takes them can name them directly. A
//! put-off variable is read before any other instruction is emitted, which keeps the order of errors and stores.
//!
//! Each item of the stack has a fixed slot. Where paths meet with different depths, their stacks line up at the top. So
//! in such a function the items move up to end at one slot for every jump, and back down after every label.

mod instructions;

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

/// The depths of one function's stack.
struct Depths {
    /// The least before each instruction that can be reached.
    before: Vec<Option<u32>>,
    deepest: u32,
    /// Whether some paths meet with different depths.
    is_uneven: bool,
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

    fn depths(&self, code: &Code, is_addressed: &[bool]) -> Result<Depths, Diagnostic> {
        let mut places = vec![self.code.len(); self.function.labels.len()];
        for (index, (source, _)) in self.code.iter().enumerate() {
            if let Source::Common(Op::Label(label)) = source {
                places[*label as usize] = index;
            }
        }
        let fault = |message: &str, span| Diagnostic::error("stack", message, span);
        let (mut depths, mut deepest, mut indirect_depth) = (vec![None; self.code.len()], 0, None);
        let mut greatest = vec![0; self.code.len()];
        // Only a path that runs an instruction twice can be deeper than this.
        let all_pushes: u64 = self.code.iter().map(|&(source, _)| self.effect(code, source).1).sum();
        let mut is_uneven = false;
        let mut pending = vec![(0, 0u32)];
        while let Some((index, depth)) = pending.pop() {
            let Some(&(source, span)) = self.code.get(index) else {
                let span = self.code.last().map_or(self.function.span, |last| last.1);
                return Err(fault("control runs off the end of the function", span));
            };
            let (least, most) = depths[index].map_or((depth, depth), |least| (least, greatest[index]));
            is_uneven |= least != depth;
            if depths[index].is_some() && (least..=most).contains(&depth) {
                continue;
            }
            if u64::from(depth) > all_pushes {
                return Err(fault("a loop grows the stack", span));
            }
            depths[index] = Some(least.min(depth));
            greatest[index] = most.max(depth);
            let (taken, given) = self.effect(code, source);
            let rest = u64::from(depth).checked_sub(taken).ok_or_else(|| fault("the stack underflows", span))?;
            if rest + given > MAX_DEPTH {
                return Err(Diagnostic::refusal("limit", format!("the stack holds more than {MAX_DEPTH} items"), span));
            }
            deepest = deepest.max((rest + given) as u32);
            let mut jump = |label: u32| pending.push((places[label as usize], rest as u32));
            match source {
                Source::Common(Op::Jump(label) | Op::JumpIf(_, label) | Op::Next(label) | Op::Guard(label)) => {
                    jump(label)
                }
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
        Ok(Depths { before: depths, deepest, is_uneven })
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
    let Depths { before: depths, deepest, is_uneven } = unit.depths(context.code, &is_addressed)?;
    let name = |index: usize| context.names[function.variables[index].name.index()].clone();
    let description = function.description.as_ref();
    let keyword = |kind, index| matches!(kind, Parameter::Required | Parameter::Optional).then(|| name(index));
    let (positional_only, positional) =
        description.map_or((0, usize::MAX), |it| (it.positional_only as usize, it.positional as usize));
    let signature =
        Signature::new(function.parameters.iter().zip(0..).map(|(&kind, at)| (kind, keyword(kind, at))).collect())
            .limited_to(positional_only, positional);
    let variables = function.variables.iter().enumerate();
    let routine = Routine {
        name: function.name.as_str().into(),
        qualified_name: description.map_or(&function.name, |it| &it.qualified_name).as_str().into(),
        document: description.and_then(|it| it.document.clone()),
        is_library: function.is_library,
        handlers: Vec::new(),
        plain_count: signature.exact_count().filter(|_| !function.is_generator).map_or(u32::MAX, |count| count as u32),
        signature,
        is_generator: function.is_generator,
        parameter_count: function.parameters.len(),
        default_count: function.parameters.iter().filter(|&&kind| kind == Parameter::Optional).count(),
        variables: variables
            .clone()
            .map(|(at, v)| VariableInfo { name: name(at), unset_error: v.unset_error })
            .collect(),
        // Items that have moved up for a jump have its operand above them. The spare slot takes a method's
        // receiver, or the value that a delegating generator sends on.
        frame_size: function.variables.len() + deepest as usize + 1 + usize::from(is_uneven),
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
    // The depth that the last instruction leaves for the next, if control goes on there.
    let mut falling = Some(0);
    for (position, (&(source, span), depth)) in unit.code.iter().zip(depths).enumerate() {
        // A guard holds for what follows it in the text, whether or not control passes through it.
        if let Source::Common(op @ (Op::Guard(_) | Op::Unguard)) = source {
            // A handler would not find the items that have moved up for a jump.
            if is_uneven && depth.is_some_and(|depth| depth > 0) {
                let message = "a handler keeps items of a stack whose depth differs between paths";
                return Err(Diagnostic::refusal("unsupported", message, function.span));
            }
            decoder.guard(if let Op::Guard(label) = op { Some(label) } else { None });
            continue;
        }
        let Some(depth) = depth else { continue };
        (decoder.depth, decoder.span) = (depth, if function.is_library { Span::NONE } else { span });
        if decoder.context.is_stepped && !matches!(source, Source::Common(Op::Label(_))) {
            decoder.settle(0);
            if let Some(describe) = unit.describe {
                decoder.routine.listing.push((decoder.routine.code.len() as u32, describe(position)));
            }
            let (taken, given) = unit.effect(decoder.context.code, source);
            decoder.emit(Inst::Step { depth, after: depth - taken as u32 + given as u32 });
        }
        if is_uneven {
            let (taken, given) = unit.effect(decoder.context.code, source);
            decoder.aligned_instruction(source, falling, deepest, taken as u32);
            falling = (!ends_path(source)).then(|| depth - taken as u32 + given as u32);
        } else {
            decoder.instruction(source);
        }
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

    fn guard(&mut self, handler: Option<u32>) {
        self.settle(0);
        self.fusable = None;
        self.routine.handlers.push((self.routine.code.len() as u32, handler));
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

    /// Decodes an instruction of a function in which the stack is `across` items deep at every jump and label.
    fn aligned_instruction(&mut self, source: Source, falling: Option<u32>, across: u32, operand_count: u32) {
        let depth = self.depth;
        match source {
            Source::Common(Op::Label(_)) => {
                self.depth = falling.unwrap_or(across);
                self.resize(across);
                self.instruction(source);
                self.resize(depth);
            }
            Source::Common(Op::Jump(_) | Op::JumpIf(..) | Op::Next(_)) | Source::Indirect | Source::Switch(_) => {
                self.resize(across + operand_count);
                self.instruction(source);
                if !ends_path(source) {
                    let pushed = u32::from(matches!(source, Source::Common(Op::Next(_))));
                    self.depth = across + pushed;
                    self.resize(depth - operand_count + pushed);
                }
            }
            _ => self.instruction(source),
        }
    }

    /// Makes the stack this deep and keeps its top items. The slots that it gains at the bottom are never read.
    fn resize(&mut self, depth: u32) {
        self.settle(0);
        let old_top = self.top();
        let count = depth.min(self.depth);
        self.depth = depth;
        let new_top = self.top();
        for step in (0..count).filter(|_| new_top != old_top) {
            // No item is overwritten before it has moved.
            let below = if new_top > old_top { step + 1 } else { count - step };
            self.emit(Inst::Move { to: new_top - below, from: Operand::slot(old_top - below) });
        }
    }

    fn new_constant(&mut self, value: Value) -> Operand {
        self.routine.constants.push(value);
        Operand::constant(self.routine.constants.len() - 1)
    }
}
