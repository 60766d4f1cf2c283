//! The interpreter's loop.

use irtool_ir::{Constant, EntityRef, Evaluator, FuncId, Imm, Kinds, Module, Op, SecondaryMap, Tag, Text, Variable};
use irtool_source::{Diagnostic, Span, excerpt};

use super::code::{CONSTANT, Code, Operand, Step};
use super::console;
use super::heap::{self, Handle, Heap, Object, Scope, Slot, UNDEFINED};
use crate::{Console, Ending, Report, RunOptions};

/// The most slots that all frames may hold together.
const STACK_LIMIT: usize = 1 << 24;
/// The most bytes in a string. A unit takes one if all are ASCII, and else four.
const TEXT_LIMIT: usize = 1 << 28;
/// The most bits in a product. Squaring a larger integer would take minutes.
const PRODUCT_LIMIT: u64 = 1 << 25;
const NO_MEMORY: &str = "the program needs more memory than the IR interpreter has";

/// Why a step did not complete.
enum Stop {
    /// The op is not defined on its operands.
    Undefined,
    Limit(&'static str),
    End(Ending),
}

impl From<std::io::Error> for Stop {
    fn from(error: std::io::Error) -> Self {
        Stop::End(Ending::Io(error))
    }
}

impl From<std::collections::TryReserveError> for Stop {
    fn from(_: std::collections::TryReserveError) -> Self {
        Stop::Limit(NO_MEMORY)
    }
}

struct Frame {
    func: FuncId,
    base: usize,
    /// The step that is running.
    step: usize,
    scope: Scope,
}

pub(super) struct Machine<'a, 'c> {
    module: &'a Module,
    console: &'a mut Console<'c>,
    options: &'a RunOptions,
    evaluator: Evaluator,
    boxed_kinds: Kinds,
    frames: Vec<Frame>,
    slots: Vec<Slot>,
    heap: Heap,
    /// The first values of each function's own variables.
    owned: SecondaryMap<FuncId, Vec<Constant>>,
    /// Each variable's index among its owner's, or among the globals.
    positions: SecondaryMap<Variable, usize>,
    globals: Vec<Slot>,
    caught: Slot,
    moving: Vec<Slot>,
    /// The last throw, or return from the program's main function. The linker's code that ends the run after either has
    /// no place of its own.
    left_at: Span,
}

impl<'a, 'c> Machine<'a, 'c> {
    pub(super) fn new(module: &'a Module, console: &'a mut Console<'c>, options: &'a RunOptions) -> Self {
        let (mut owned, mut positions) = (SecondaryMap::<FuncId, Vec<Constant>>::new(), SecondaryMap::new());
        let mut globals = Vec::new();
        for (variable, data) in &module.variables {
            let group = data.owner.map_or(&mut globals, |owner| &mut owned[owner]);
            positions[variable] = group.len();
            group.push(data.initial.clone());
        }
        Machine {
            module,
            console,
            options,
            evaluator: Evaluator::new(module),
            boxed_kinds: module.boxed_kinds(),
            frames: Vec::new(),
            slots: Vec::new(),
            heap: Heap::default(),
            owned,
            positions,
            globals: globals.into_iter().map(Slot::Plain).collect(),
            caught: UNDEFINED,
            moving: Vec::new(),
            left_at: Span::NONE,
        }
    }

    pub(super) fn run(mut self) -> Report {
        let codes: Vec<Code> = self.module.functions.values().map(Code::new).collect();
        let ending = self.run_to_the_end(&codes);
        self.note_place(&codes);
        Report { stopped_at: self.left_at, ..ending.into() }
    }

    fn note_place(&mut self, codes: &[Code]) {
        let span = self.span(codes);
        if !span.is_none() {
            self.left_at = span;
        }
    }

    fn run_to_the_end(&mut self, codes: &[Code]) -> Ending {
        let mut fuel = self.options.fuel.unwrap_or(u64::MAX);
        let mut result = self.enter(codes, self.module.entry, Scope::from([]));
        let stop = loop {
            if let Err(stop) = result {
                break stop;
            }
            if fuel == 0 {
                return Ending::OutOfFuel(self.span(codes));
            }
            fuel -= 1;
            result = self.step(codes);
        };
        match stop {
            Stop::End(ending) => ending,
            Stop::Limit(what) => Ending::Refused(Diagnostic::refusal("limit", what, self.span(codes)).into()),
            Stop::Undefined => {
                let callers = self.frames.iter().rev().skip(1).take(8);
                let callers: Vec<_> = callers.map(|frame| &*self.module.functions[frame.func].name).collect();
                let message = format!("{} is not defined; called from {callers:?}", self.describe(codes));
                Ending::Uncaught { kind: "UndefinedOperation".into(), message, span: self.span(codes) }
            }
        }
    }

    /// The place of the innermost running instruction that has one.
    fn span(&self, codes: &[Code]) -> Span {
        let span = |frame: &Frame| {
            self.module.functions[frame.func].origin(codes[frame.func.index()].steps[frame.step].inst).span
        };
        self.frames.iter().rev().map(span).find(|span| !span.is_none()).unwrap_or(Span::NONE)
    }

    /// The running instruction with the values of its operands.
    fn describe(&self, codes: &[Code]) -> String {
        let Some(frame) = self.frames.last() else { return String::new() };
        let code = &codes[frame.func.index()];
        let step = &code.steps[frame.step];
        let operands = code.operands(&step.operands).iter().map(|&at| show(self.read(code, frame.base, at)));
        let name = &self.module.functions[frame.func].name;
        format!("{name:?}: {}({})", step.op, operands.collect::<Vec<_>>().join(", "))
    }

    #[inline]
    fn read<'s>(&'s self, code: &'s Code, base: usize, operand: Operand) -> &'s Slot {
        if operand & CONSTANT == 0 {
            &self.slots[base + operand as usize]
        } else {
            &code.constants[(operand & !CONSTANT) as usize]
        }
    }

    fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a running program has a frame")
    }

    /// Adds operands to the values that are on their way to a block or a call.
    fn gather(&mut self, code: &Code, operands: &[Operand]) {
        let base = self.frame().base;
        for &operand in operands {
            self.moving.push(self.read(code, base, operand).clone());
        }
    }

    /// Starts a call with the gathered values.
    fn enter(&mut self, codes: &[Code], func: FuncId, mut scope: Scope) -> Result<(), Stop> {
        if self.moving.len() != self.module.functions[func].param_count as usize {
            return Err(Stop::Undefined);
        }
        let (base, size) = (self.slots.len(), codes[func.index()].frame_size);
        if base + size > STACK_LIMIT {
            return Err(Stop::Limit("calls nest too deeply for the IR interpreter"));
        }
        self.slots.try_reserve(size)?;
        self.frames.try_reserve(1)?;
        self.slots.append(&mut self.moving);
        self.slots.resize(base + size, UNDEFINED);
        if !self.owned[func].is_empty() {
            let items = self.owned[func].iter().cloned().map(Slot::Plain).collect();
            let own = self.heap.allocate(Object { items, ..Object::default() })?;
            scope = scope.iter().copied().filter(|entry| entry.0 != func).chain([(func, own)]).collect();
        }
        self.frames.push(Frame { func, base, step: 0, scope });
        Ok(())
    }

    fn take_edge(&mut self, code: &Code, step: &Step, index: usize) {
        let exit = &code.exits[step.exits.start as usize + index];
        self.gather(code, code.operands(&exit.operands));
        self.frame().step = exit.step as usize;
        let first = self.frame().base + exit.first_param as usize;
        for (slot, value) in self.slots[first..].iter_mut().zip(self.moving.drain(..)) {
            *slot = value;
        }
    }

    fn finish_step(&mut self, step: &Step, result: Slot) {
        self.frame().step += 1;
        let slot = self.frame().base + step.result as usize;
        self.slots[slot] = result;
    }

    /// Drops the running frame, and gives the code and the step of its caller.
    fn leave<'k>(&mut self, codes: &'k [Code]) -> Option<(&'k Code, &'k Step)> {
        self.slots.truncate(self.frames.pop()?.base);
        let caller = self.frames.last()?;
        let code = &codes[caller.func.index()];
        Some((code, &code.steps[caller.step]))
    }

    fn throw<'k>(&mut self, codes: &'k [Code], mut at: (&'k Code, &'k Step)) -> Result<(), Stop> {
        let span = self.module.functions[self.frame().func].origin(at.1.inst).span;
        while !at.1.is_guarded {
            let uncaught = self.leave(codes);
            at = uncaught.ok_or_else(|| {
                Stop::End(Ending::Uncaught { kind: String::new(), message: show(&self.caught), span })
            })?;
        }
        self.take_edge(at.0, at.1, 1);
        Ok(())
    }

    fn collect_garbage(&mut self) -> Result<(), Stop> {
        let values = [&self.slots[..], &self.globals, std::slice::from_ref(&self.caught)];
        let scopes = self.frames.iter().flat_map(|frame| frame.scope.iter()).map(|entry| entry.1);
        if self.heap.collect(&values, scopes) > heap::LIMIT {
            return Err(Stop::Limit(NO_MEMORY));
        }
        Ok(())
    }

    fn step(&mut self, codes: &[Code]) -> Result<(), Stop> {
        if self.options.trace {
            let line = self.describe(codes);
            writeln!(self.console.errors, "{line}")?;
        }
        if self.heap.wants_collection() {
            self.collect_garbage()?;
        }
        let &mut Frame { func, base, step, .. } = self.frame();
        let code = &codes[func.index()];
        let step = &code.steps[step];
        let operands = code.operands(&step.operands);
        let first = || self.read(code, base, operands[0]);
        match (step.op, step.imm) {
            (Op::Jump | Op::Try, _) => self.take_edge(code, step, 0),
            (Op::Branch, _) => match *first() {
                Slot::Plain(Constant::Bool(holds)) => self.take_edge(code, step, usize::from(!holds)),
                _ => return Err(Stop::Undefined),
            },
            (Op::Kind | Op::IsWord | Op::Same, _) if self.lacks_its_box(first()) => return Err(Stop::Undefined),
            (Op::Switch, _) => {
                let keys = self.module.functions[func].imm_items(step.inst);
                let index = keys.iter().position(|key| matches!(first(), Slot::Plain(value) if value == key));
                self.take_edge(code, step, index.unwrap_or(keys.len()));
            }
            (Op::Return, _) => {
                let result = first().clone();
                // The main function is the entry, or is called by the one that the linker made.
                if self.frames.len() <= 2 {
                    self.note_place(codes);
                }
                let (_, call) = self.leave(codes).ok_or(Stop::End(Ending::Exit(0)))?;
                self.finish_step(call, result);
            }
            (Op::Throw, _) => {
                self.caught = first().clone();
                self.note_place(codes);
                self.throw(codes, (code, step))?;
            }
            (Op::Call, Imm::Func(callee)) => {
                self.gather(code, operands);
                let scope = self.frame().scope.clone();
                self.enter(codes, callee, scope)?;
            }
            (Op::CallValue | Op::CallApply, _) => {
                let object = &self.heap[handle(first())?];
                let (callee, scope) = object.closure.clone().ok_or(Stop::Undefined)?;
                self.moving.extend_from_slice(&object.items);
                if step.op == Op::CallApply {
                    let array = handle(self.read(code, base, operands[1]))?;
                    self.moving.extend_from_slice(&self.heap[array].items);
                } else {
                    self.gather(code, &operands[1..]);
                }
                self.enter(codes, callee, scope)?;
            }
            _ => {
                if let (Op::StrConcat | Op::IntMul, &[a, b]) = (step.op, operands) {
                    check_growth(self.read(code, base, a), self.read(code, base, b))?;
                }
                let result = match self.compute(code, base, step.op, operands) {
                    Some(constant) => Slot::Plain(constant),
                    None => {
                        self.gather(code, operands);
                        let mut values = std::mem::take(&mut self.moving);
                        let result = self.act(step, &values)?;
                        values.clear();
                        self.moving = values;
                        result
                    }
                };
                if let Slot::Plain(constant) = &result
                    && !matches!(step.op, Op::ArrayGet | Op::VarGet)
                {
                    self.heap.charge_for(constant);
                }
                self.finish_step(step, result);
            }
        }
        Ok(())
    }

    /// Whether a value is of a kind that the module [keeps in records](Module::boxed_kinds).
    fn lacks_its_box(&self, value: &Slot) -> bool {
        let kinds = match value {
            Slot::Plain(Constant::F64(_)) => Kinds::F64,
            Slot::Object(object) if self.heap[*object].closure.is_some() => Kinds::FUNC,
            _ => return false,
        };
        kinds.within(self.boxed_kinds)
    }

    /// The result of a pure op on plain values.
    #[inline]
    fn compute(&self, code: &Code, base: usize, op: Op, operands: &[Operand]) -> Option<Constant> {
        let plain = |at| if let Slot::Plain(constant) = self.read(code, base, at) { Some(constant) } else { None };
        match *operands {
            _ if op.effects() != irtool_ir::Effects::PURE => None,
            [a] => self.evaluator.evaluate(op, &[plain(a)?]),
            [a, b] => self.evaluator.evaluate(op, &[plain(a)?, plain(b)?]),
            [a, b, c] => self.evaluator.evaluate(op, &[plain(a)?, plain(b)?, plain(c)?]),
            _ => None,
        }
    }

    fn variable(&mut self, variable: Variable) -> Result<&mut Slot, Stop> {
        let position = self.positions[variable];
        let Some(owner) = self.module.variables[variable].owner else { return Ok(&mut self.globals[position]) };
        let own = self.frame().scope.iter().find(|entry| entry.0 == owner).ok_or(Stop::Undefined)?.1;
        Ok(&mut self.heap[own].items[position])
    }

    fn array(&mut self, array: &Slot) -> Result<&mut Vec<Slot>, Stop> {
        let object = &mut self.heap[handle(array)?];
        if object.closure.is_some() { Err(Stop::Undefined) } else { Ok(&mut object.items) }
    }

    fn item(&mut self, array: &Slot, index: &Slot) -> Result<&mut Slot, Stop> {
        self.array(array)?.get_mut(natural(index)?).ok_or(Stop::Undefined)
    }

    /// The ops on the heap and on variables.
    fn act(&mut self, step: &Step, operands: &[Slot]) -> Result<Slot, Stop> {
        let number = |number: usize| Slot::Plain(Constant::Int(number as i64));
        let mut new = |items, closure| {
            Ok(Slot::Object(self.heap.allocate(Object { items, closure, is_record: step.op == Op::RecordNew })?))
        };
        match (step.op, step.imm, operands) {
            (Op::ArrayNew, _, items) => return new(items.to_vec(), None),
            (Op::RecordNew, Imm::Number(tag), fields) => return new([&[number(tag as usize)], fields].concat(), None),
            (Op::Closure, Imm::Func(func), bound) => {
                return new(bound.to_vec(), self.frames.last().map(|frame| (func, frame.scope.clone())));
            }
            (Op::VarGet, Imm::Variable(variable), _) => return self.variable(variable).cloned(),
            (Op::VarSet, Imm::Variable(variable), [value]) => *self.variable(variable)? = value.clone(),
            (Op::Caught, ..) => return Ok(self.caught.clone()),
            (Op::Kind, _, [Slot::Object(object)]) if self.heap[*object].closure.is_some() => {
                return Ok(number(Tag::FUNC as usize));
            }
            (Op::Kind, _, [record]) => return natural(self.item(record, &number(0))?).map(number),
            (Op::IsWord | Op::IsNarrow, _, [Slot::Object(_)]) => return Ok(Slot::Plain(false.into())),
            (Op::Same, _, [Slot::Object(a), b]) => {
                return Ok(Slot::Plain(matches!(b, Slot::Object(b) if a == b).into()));
            }
            (Op::FuncArity, _, [Slot::Object(object)]) => {
                let Object { items, closure: Some((func, _)), .. } = &self.heap[*object] else {
                    return Err(Stop::Undefined);
                };
                return Ok(number(self.module.functions[*func].param_count as usize - items.len()));
            }
            (Op::ArrayLen, _, [array]) => return Ok(number(self.array(array)?.len())),
            (Op::ArrayGet, _, [array, index]) => return self.item(array, index).cloned(),
            (Op::ArraySet | Op::ArrayTruncate, _, [Slot::Object(object), index, ..])
                if self.heap[*object].is_record && natural(index)? == 0 =>
            {
                return Err(Stop::Undefined);
            }
            (Op::ArraySet, _, [array, index, value]) => *self.item(array, index)? = value.clone(),
            (Op::ArrayPush, _, [array, value]) => {
                self.heap.charge(1);
                let items = self.array(array)?;
                items.try_reserve(1)?;
                items.push(value.clone());
            }
            (Op::ArrayTruncate, _, [array, length]) if natural(length)? <= self.array(array)?.len() => {
                self.array(array)?.truncate(natural(length)?);
            }
            (op, _, operands) => return self.communicate(op, operands).map(Slot::Plain),
        }
        Ok(UNDEFINED)
    }

    fn read_line(&mut self) -> Result<Text, Stop> {
        let line = console::read_line(self.console, self.module.strings)?;
        line.ok_or(Stop::Limit("a line of input is longer than the IR interpreter allows"))
    }

    /// The ops on the console.
    fn communicate(&mut self, op: Op, operands: &[Slot]) -> Result<Constant, Stop> {
        let model = self.module.strings;
        match (op, operands) {
            (Op::ReadLine, _) => return Ok(self.read_line()?.into()),
            (Op::ReadNatural | Op::ReadInteger, [Slot::Plain(default)]) => {
                let line = self.read_line()?.to_string_lossy();
                let takes_a_sign = op == Op::ReadInteger;
                return match console::decimal(&line, takes_a_sign) {
                    Some(number) => Ok(number.into()),
                    None if line.is_empty() => Ok(default.clone()),
                    None => {
                        let wanted = if takes_a_sign { "an integer" } else { "a natural number" };
                        writeln!(self.console.errors, "error: an input line is not {wanted}")?;
                        Err(Stop::End(Ending::Exit(1)))
                    }
                };
            }
            (Op::Write, [Slot::Plain(Constant::Str(text))]) => {
                self.console.output.write_all(&console::encode(text, model))?
            }
            (Op::WriteError, [Slot::Plain(Constant::Str(text))]) => {
                self.console.output.flush()?;
                self.console.errors.write_all(&console::encode(text, model))?;
            }
            (Op::PrintInt, [Slot::Plain(number @ (Constant::Int(_) | Constant::BigInt(_)))]) => {
                writeln!(self.console.output, "{number}")?;
            }
            (Op::Exit, [status]) => {
                return Err(
                    u8::try_from(natural(status)?).map_or(Stop::Undefined, |status| Stop::End(Ending::Exit(status)))
                );
            }
            _ => return Err(Stop::Undefined),
        }
        Ok(Constant::Undefined)
    }
}

/// Refuses a concatenation or a product that would be too large, before any memory is taken for it.
fn check_growth(a: &Slot, b: &Slot) -> Result<(), Stop> {
    match (a, b) {
        (Slot::Plain(Constant::Str(a)), Slot::Plain(Constant::Str(b))) => {
            let unit_size = if a.as_ascii().and(b.as_ascii()).is_some() { 1 } else { size_of::<u32>() };
            if (a.len() + b.len()) * unit_size > TEXT_LIMIT {
                return Err(Stop::Limit("a string is longer than the IR interpreter allows"));
            }
        }
        (Slot::Plain(Constant::BigInt(a)), Slot::Plain(Constant::BigInt(b))) if a.bits() + b.bits() > PRODUCT_LIMIT => {
            return Err(Stop::Limit("an integer is larger than the IR interpreter allows"));
        }
        _ => {}
    }
    Ok(())
}

fn handle(slot: &Slot) -> Result<Handle, Stop> {
    if let Slot::Object(handle) = slot { Ok(*handle) } else { Err(Stop::Undefined) }
}

fn natural(slot: &Slot) -> Result<usize, Stop> {
    match slot {
        Slot::Plain(Constant::Int(number)) => usize::try_from(*number).map_err(|_| Stop::Undefined),
        _ => Err(Stop::Undefined),
    }
}

fn show(slot: &Slot) -> String {
    match slot {
        Slot::Plain(constant) => excerpt(&constant.to_string()).into_owned(),
        Slot::Object(handle) => format!("object #{handle}"),
    }
}
