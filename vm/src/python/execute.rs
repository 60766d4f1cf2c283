//! The interpreter loop.

use std::mem::take;
use std::rc::Rc;

use irtool_formats::pyasm::code::{Binary, Container, Intrinsic};

use irtool_formats::python::{LibraryName, Member};

use super::call::Function;
use super::decode::address;
use super::fault::{Cause, Fault, Outcome, raise};
use super::generator::{Input, Resumed};
use super::machine::{Frame, Machine};
use super::memory::{Mutable, new_cell, reserve};
use super::numbers::{plain_float_arithmetic, small_arithmetic, small_comparison};
use super::repr::sketch;
use super::routine::{Capture, Inst, Operand, Routine, Slot};
use super::value::Value;

/// How the frame that [`Machine::execute`] started with stopped.
pub enum Stop {
    Returned(Value),
    /// With the slot that takes the value sent in, and the position at which to go on.
    Yielded(Value, Slot, u32),
}

/// The frame being run.
struct Place<'a> {
    routine: &'a Routine,
    base: usize,
    /// Of the next instruction.
    position: usize,
}

impl<'a> Place<'a> {
    #[inline(always)]
    fn of(frame: Frame, routines: &'a [Routine]) -> Place<'a> {
        Place { routine: &routines[frame.routine as usize], base: frame.base, position: frame.position as usize }
    }
}

#[inline(always)]
fn copy(value: &Value) -> Value {
    if let Value::Int(value) = *value { Value::Int(value) } else { value.clone() }
}

/// The cell that the running function, which is `frame[0]`, has captured.
#[inline(always)]
fn captured(frame: &[Value], index: u32) -> &Mutable<Value> {
    let Value::Function(function) = &frame[0] else { unreachable!("a frame stands on its function") };
    &function.cells[index as usize]
}

/// Runs instructions for as long as they take their simplest course, and gives the first that does not. `frame` starts
/// with the function.
#[inline(always)]
fn run_simple(routine: &Routine, frame: &mut [Value], globals: &mut [Value], position: &mut usize) -> Inst {
    let (code, constants) = (&routine.code[..], &routine.constants[..]);
    let (function, slots) = frame.split_at_mut(1);
    let mut next = *position;
    let stopped_at = loop {
        let inst = &code[next];
        next += 1;
        macro_rules! read {
            ($operand:expr) => {
                $operand.read(slots, constants)
            };
        }
        macro_rules! copy_if_set {
            ($value:expr) => {
                match $value {
                    Value::Unset => break inst,
                    value => copy(value),
                }
            };
        }
        match *inst {
            Inst::Move { to, from } => {
                let value = copy_if_set!(read!(from));
                slots[to as usize].set(value);
            }
            Inst::Binary { op, to, left, right } | Inst::InPlace { op, to, left, right } => {
                match (read!(left), read!(right)) {
                    (&Value::Int(a), &Value::Int(b)) => match small_arithmetic(op, a, b) {
                        Some(result) => slots[to as usize].set(Value::Int(result)),
                        None if op.is_comparison() => slots[to as usize].set(Value::Bool(small_comparison(op, a, b))),
                        None => break inst,
                    },
                    (&Value::Float(a), &Value::Float(b)) => {
                        let Some(result) = plain_float_arithmetic(op, a, b) else { break inst };
                        slots[to as usize].set(Value::Float(result));
                    }
                    _ => break inst,
                }
            }
            Inst::JumpIfBinary { op, when, left, right, label } => {
                let holds = match (read!(left), read!(right)) {
                    (&Value::Int(a), &Value::Int(b)) if op.is_comparison() => small_comparison(op, a, b),
                    (Value::Unset, _) => break inst,
                    (value, Value::None) if matches!(op, Binary::Is | Binary::IsNot) => {
                        matches!(value, Value::None) == (op == Binary::Is)
                    }
                    _ => break inst,
                };
                if holds == when {
                    next = label as usize;
                }
            }
            Inst::JumpIf { when, condition, label } => {
                let truth = match *read!(condition) {
                    Value::Bool(truth) => truth,
                    Value::Int(value) => value != 0,
                    _ => break inst,
                };
                if truth == when {
                    next = label as usize;
                }
            }
            Inst::Jump { label } => next = label as usize,
            Inst::GetItem { to, container, key } => {
                let (Value::List(list), &Value::Int(index)) = (read!(container), read!(key)) else { break inst };
                let Some(value) = list.borrow().get(index as usize).map(copy) else { break inst };
                slots[to as usize].set(value);
            }
            Inst::SetItem { value, container, key } => {
                let (Value::List(list), &Value::Int(index)) = (read!(container), read!(key)) else { break inst };
                let value = copy_if_set!(read!(value));
                let mut items = list.borrow_mut();
                let Some(item) = items.get_mut(index as usize) else { break inst };
                item.set(value);
            }
            Inst::Next { to, iterator, .. } => {
                let Value::Iterator(state) = read!(iterator) else { break inst };
                let Some(number) = state.try_borrow_mut().ok().and_then(|mut state| state.next_of_range()) else {
                    break inst;
                };
                slots[to as usize].set(Value::Int(number));
            }
            Inst::LoadCaptured { to, index } => {
                let value = copy_if_set!(&*captured(function, index).borrow());
                slots[to as usize].set(value);
            }
            Inst::StoreCaptured { index, from } => {
                let value = copy_if_set!(read!(from));
                captured(function, index).borrow_mut().set(value);
            }
            Inst::LoadCell { to, cell } => {
                let Value::Cell(cell) = &slots[cell as usize] else { break inst };
                let value = copy_if_set!(&*cell.borrow());
                slots[to as usize].set(value);
            }
            Inst::StoreCell { cell, from } => {
                let Value::Cell(cell) = &slots[cell as usize] else { break inst };
                let value = copy_if_set!(read!(from));
                cell.borrow_mut().set(value);
            }
            Inst::LoadGlobal { to, index } => slots[to as usize].set(copy_if_set!(&globals[index as usize])),
            Inst::StoreGlobal { index, from } => globals[index as usize].set(copy_if_set!(read!(from))),
            Inst::Rotate { at, count } => {
                (at as usize + 1..(at + count) as usize).rev().for_each(|slot| slots.swap(slot - 1, slot));
            }
            _ => break inst,
        }
    };
    *position = next;
    *stopped_at
}

impl Machine<'_> {
    /// Runs the newest frame until it returns or yields, and removes it. It may start by raising something.
    pub fn execute(&mut self, mut fault: Option<Fault>) -> Outcome<Stop> {
        let routines = Rc::clone(&self.routines);
        let floor = self.frames.len() - 1;
        let mut place = Place::of(self.frames[floor], &routines);
        let stop = self.descend(|machine| {
            loop {
                if let Some(fault) = fault {
                    machine.unwind(fault, &routines, &mut place, floor)?;
                }
                match machine.run_frames(&routines, &mut place, floor) {
                    Ok(stop) => return Ok(stop),
                    Err(raised) => fault = Some(raised),
                }
            }
        });
        self.frames.truncate(floor);
        stop
    }

    /// Leaves frames until one has a handler, which becomes the place. Fails if the frame at `floor` has none.
    #[cold]
    fn unwind<'r>(
        &mut self,
        mut fault: Fault,
        routines: &'r [Routine],
        place: &mut Place<'r>,
        floor: usize,
    ) -> Outcome<()> {
        loop {
            let failed = place.position.checked_sub(1);
            fault = fault.at(place.routine.spans[failed.unwrap_or(0)]);
            if let Some(handler) =
                failed.and_then(|failed| place.routine.handler_at(failed)).filter(|_| fault.is_exception())
            {
                self.caught = self.catch(fault)?;
                place.position = handler;
                return Ok(());
            }
            if self.frames.len() <= floor + 1 {
                return Err(fault);
            }
            self.frames.pop();
            *place = Place::of(self.frames[self.frames.len() - 1], routines);
        }
    }

    fn run_frames<'r>(&mut self, routines: &'r [Routine], place: &mut Place<'r>, floor: usize) -> Outcome<Stop> {
        loop {
            match run_simple(place.routine, &mut self.stack[place.base - 1..], &mut self.globals, &mut place.position) {
                Inst::Call { at, count } => {
                    let at = place.base + at as usize;
                    let index = match &self.stack[at] {
                        Value::Function(function) if routines[function.routine as usize].plain_count == count => {
                            function.routine
                        }
                        _ => match self.prepare_call(at, count as usize)? {
                            Some(index) => index,
                            None => continue,
                        },
                    };
                    let routine = &routines[index as usize];
                    self.frames.last_mut().expect("a frame is running").position = place.position as u32;
                    self.push_frame(routine, Frame { routine: index, position: 0, base: at + 1 })?;
                    self.set_up_variables(routine, at + 1);
                    *place = Place { routine, base: at + 1, position: 0 };
                }
                Inst::Return { from } => {
                    let result = self.operand(place, from)?;
                    self.frames.pop();
                    if self.frames.len() == floor {
                        return Ok(Stop::Returned(result));
                    }
                    self.stack[place.base - 1].set(result);
                    *place = Place::of(self.frames[self.frames.len() - 1], routines);
                }
                Inst::GetAttr { to, object, name }
                    if let object = object.read(&self.stack[place.base..], &place.routine.constants)
                        && let Some(value) = self.field(object, &self.names[name as usize]) =>
                {
                    self.stack[place.base + to as usize].set(value);
                }
                inst => {
                    if let Some(stop) = self.run_general(place, inst)? {
                        return Ok(stop);
                    }
                    reserve(0, 0)?;
                }
            }
        }
    }

    #[inline(always)]
    fn operand(&self, place: &Place, operand: Operand) -> Outcome {
        match operand.read(&self.stack[place.base..], &place.routine.constants) {
            Value::Unset => Err(unset_variable(place, operand.as_slot().unwrap_or_default())),
            value => Ok(copy(value)),
        }
    }

    fn take_slots(&mut self, place: &Place, at: Slot, count: usize) -> Vec<Value> {
        self.stack[place.base + at as usize..][..count].iter_mut().map(take).collect()
    }

    /// Runs any instruction that neither calls nor returns.
    #[inline(never)]
    fn run_general(&mut self, place: &mut Place, inst: Inst) -> Outcome<Option<Stop>> {
        let (routine, base) = (place.routine, place.base);
        macro_rules! read {
            ($($operand:ident),*) => { $(let $operand = self.operand(place, $operand)?;)* };
        }
        let (to, result) = match inst {
            Inst::Unary { op, to, from } => (to, self.unary(op, &self.operand(place, from)?)?),
            Inst::Binary { op, to, left, right } | Inst::InPlace { op, to, left, right } => {
                let extends_left = op == Binary::Add && left == Operand::slot(to);
                read!(left, right);
                if let (true, Value::Str(_), Value::Str(more)) = (extends_left, &left, &right) {
                    drop(left);
                    return append(&mut self.stack[base + to as usize], more).map(|()| None);
                }
                let is_in_place = matches!(inst, Inst::InPlace { .. });
                (to, if is_in_place { self.in_place(op, &left, &right)? } else { self.binary(op, &left, &right)? })
            }
            Inst::GetItem { to, container, key } => {
                read!(container, key);
                (to, self.item(&container, &key)?)
            }
            Inst::GetAttr { to, object, name } => {
                (to, self.attribute(&self.operand(place, object)?, &self.names[name as usize].clone())?)
            }
            Inst::CallShaped { at, shape } => {
                let shapes = Rc::clone(&self.shapes);
                let items = self.take_slots(place, at, shapes[shape as usize].len() + 1);
                (at, self.call_shaped(&items[0], &shapes[shape as usize], &items[1..])?)
            }
            Inst::Build { container, at, count } => {
                let items = self.take_slots(place, at, count as usize);
                let built = match container {
                    Container::Tuple => Value::tuple(items),
                    Container::List => Value::list(items),
                    Container::Set => Value::Set(self.new_set(&items)?),
                    Container::Dict => self.new_dict(&items)?,
                };
                (at, built)
            }
            Inst::Function { at, routine } => (at, self.make_function(base, at, routine)),
            Inst::Next { to, iterator, label } => match self.next(&self.operand(place, iterator)?)? {
                Some(item) => (to, item),
                None => {
                    place.position = label as usize;
                    return Ok(None);
                }
            },
            Inst::Yield { at } => {
                return Ok(Some(Stop::Yielded(take(&mut self.stack[base + at as usize]), at, place.position as u32)));
            }
            Inst::Delegate { at } => {
                self.stack[base + at as usize + 1] = Value::None;
                (at, self.iterate(&self.operand(place, Operand::slot(at))?)?)
            }
            Inst::YieldFrom { at } => {
                let sent = take(&mut self.stack[base + at as usize + 1]);
                let input = self.thrown_at_delegate.take().map_or(Input::Sent(sent), Input::Thrown);
                match self.delegate(&self.operand(place, Operand::slot(at))?, input)? {
                    Resumed::Yielded(item) => return Ok(Some(Stop::Yielded(item, at + 1, place.position as u32 - 1))),
                    Resumed::Finished(result) => (at, result),
                }
            }
            Inst::LoadCell { cell, .. } => return Err(unset_variable(place, cell)),
            Inst::LoadCaptured { index, .. } => return Err(unset_variable(place, routine.captures[index as usize].1)),
            Inst::LoadGlobal { index, .. } => {
                let name = self.global_names[index as usize].to_string();
                return match LibraryName::BUILTINS.member(&name) {
                    Member::Host if !name.starts_with('_') => Err(Fault::host(format!("`{name}`"))),
                    _ => raise!(NameError, "name '{name}' is not defined"),
                };
            }
            Inst::LoadFileVariable { to, index } => match self.globals[index as usize].given() {
                Some(value) => (to, value.clone()),
                None => {
                    return raise!(
                        AttributeError,
                        "the variable '{}' is read before it is set",
                        self.global_names[index as usize]
                    );
                }
            },
            Inst::Caught { to } => (to, take(&mut self.caught)),
            Inst::Intrinsic { intrinsic, at } => {
                let operands = self.take_slots(place, at, intrinsic.arity() as usize);
                (at, self.intrinsic(intrinsic, &operands)?)
            }
            _ => return self.run_effect(place, inst).map(|()| None),
        };
        self.stack[base + to as usize].set(result);
        Ok(None)
    }

    /// Runs an instruction that has no single result.
    fn run_effect(&mut self, place: &mut Place, inst: Inst) -> Outcome<()> {
        let routine = place.routine;
        macro_rules! read {
            ($($operand:ident),*) => { $(let $operand = self.operand(place, $operand)?;)* };
        }
        match inst {
            Inst::Step { depth, after } => self.step(place, depth, after)?,
            // These get here only to report that their operand is unset.
            Inst::Move { from, .. }
            | Inst::StoreCell { from, .. }
            | Inst::StoreCaptured { from, .. }
            | Inst::StoreGlobal { from, .. } => drop(self.operand(place, from)?),
            Inst::SetItem { value, container, key } => {
                read!(value, container, key);
                self.set_item(&container, &key, value)?;
            }
            Inst::SetAttr { value, object, name } => {
                read!(value, object);
                self.set_attribute(&object, &self.names[name as usize].clone(), value)?;
            }
            Inst::Unpack { at, count } => {
                let items = self.unpack(&self.operand(place, Operand::slot(at))?, count as usize)?;
                let slots = &mut self.stack[place.base + at as usize..];
                slots.iter_mut().zip(items.into_iter().rev()).for_each(|(slot, item)| *slot = item);
            }
            Inst::JumpIf { when, condition, label } => {
                if self.truth(&self.operand(place, condition)?)? == when {
                    place.position = label as usize;
                }
            }
            Inst::JumpIfBinary { op, when, left, right, label } => {
                read!(left, right);
                let result = self.binary(op, &left, &right)?;
                if self.truth(&result)? == when {
                    place.position = label as usize;
                }
            }
            Inst::Switch { key, table } => {
                read!(key);
                let cases = &routine.switches[table as usize];
                let label = self.lookup(&cases.labels, &key)?.and_then(|label| label.as_small());
                let Some(label) = label.or(cases.default.map(i64::from)) else { return Err(self.key_error(&key)) };
                place.position = routine.labels[label as usize] as usize;
            }
            Inst::Indirect { address: target } => {
                read!(target);
                let first = address(self.frames[self.frames.len() - 1].routine as usize, 0);
                let label = target.as_small().and_then(|target| usize::try_from(target.checked_sub(first)?).ok());
                let Some(label) = label.filter(|&label| routine.is_addressed.get(label) == Some(&true)) else {
                    return raise!(SystemError, "`indir` was not given an address in this function");
                };
                place.position = routine.labels[label] as usize;
            }
            Inst::Unset { variable } => {
                let frame = &mut self.stack[place.base - 1..];
                match (routine.captures.iter().position(|capture| capture.1 == variable), &frame[variable as usize + 1])
                {
                    (Some(index), _) => drop(captured(frame, index as u32).take()),
                    (None, Value::Cell(cell)) => drop(cell.take()),
                    (None, _) => frame[variable as usize + 1] = Value::Unset,
                }
            }
            Inst::UnsetGlobal { index } => self.globals[index as usize] = self.builtins[index as usize].clone(),
            Inst::Raise { from } => return Err(self.throw(self.operand(place, from)?)),
            Inst::Display { from } => {
                if let Some(value) = self.operand(place, from)?.not_none() {
                    let mut text = self.repr(value)?;
                    text.push('\n'.into());
                    self.write_output(&text)?;
                }
            }
            _ => unreachable!("the instruction has a result, or never leaves the simple loop"),
        }
        Ok(())
    }

    fn intrinsic(&mut self, intrinsic: Intrinsic, operands: &[Value]) -> Outcome {
        match (intrinsic, operands) {
            (Intrinsic::Handle | Intrinsic::Restore, [exception]) => {
                Ok(self.handling.last_mut().map_or(Value::None, |own| std::mem::replace(own, exception.clone())))
            }
            (Intrinsic::Handled, []) => Ok(self.handled()),
            (Intrinsic::Reraise, [exception]) => Err(self.rethrow(exception.clone())),
            (Intrinsic::ExtendType, [Value::Class(class), Value::Str(name), value]) => {
                class.attributes.modify(|attributes| attributes.set_attribute(name, value.clone()));
                Ok(Value::None)
            }
            (Intrinsic::Unsupported, [what]) => Err(Fault::host(what.text()?)),
            _ => Err(Fault::host(format!("the step `{}`", intrinsic.name()))),
        }
    }

    fn make_function(&mut self, base: usize, at: Slot, index: u32) -> Value {
        let routine = &self.routines[index as usize];
        let (below, operands) = self.stack.split_at_mut(base + at as usize);
        let mut operands = operands.iter_mut().map(take);
        let defaults = operands.by_ref().take(routine.default_count).collect();
        let cells = routine.captures.iter().map(|&(capture, _)| match capture {
            Capture::Slot(slot) => match &below[base + slot as usize] {
                Value::Cell(cell) => cell.clone(),
                unshared => new_cell(unshared.clone()),
            },
            Capture::Captured(index) => captured(&below[base - 1..], index).clone(),
            Capture::Copied => new_cell(operands.next().unwrap_or_default()),
        });
        Function::value(index, cells.collect(), defaults)
    }

    fn step(&mut self, place: &Place, depth: u32, after: u32) -> Outcome<()> {
        if let Some(fuel) = &mut self.options.fuel {
            *fuel = fuel.checked_sub(1).ok_or_else(|| Fault::new(Cause::OutOfFuel))?;
        }
        if let Some(peak) = self.peaks.get_mut(self.frames[self.frames.len() - 1].routine as usize) {
            peak.stack = peak.stack.max(depth).max(after);
        }
        let routine = place.routine;
        let span = routine.spans[place.position - 1];
        if !span.is_none() {
            self.last_span = span;
        }
        if let Ok(line) = routine.listing.binary_search_by_key(&(place.position as u32 - 1), |line| line.0) {
            const SHOWN: usize = 8;
            let items = &self.stack[place.base + routine.variables.len()..][..depth as usize];
            let shown: Vec<String> = items[items.len().saturating_sub(SHOWN)..].iter().map(sketch).collect();
            let more = if items.len() > SHOWN { "..., " } else { "" };
            self.output.flush()?;
            writeln!(
                self.errors,
                "{}: {:<28} [{more}{}]",
                routine.name.escape_debug(),
                routine.listing[line].1,
                shown.join(", ")
            )?;
        }
        Ok(())
    }
}

/// Extends a string where it lies if nothing else holds it, so that building one piece by piece takes linear time.
fn append(target: &mut Value, more: &[u32]) -> Outcome<()> {
    let Value::Str(text) = target else { return Ok(()) };
    reserve(if Rc::strong_count(text) == 1 { more.len() } else { text.len() + more.len() }, 4)?;
    match Rc::get_mut(text) {
        Some(text) => text.append(more),
        None => *target = Value::points([text, more].concat()),
    }
    Ok(())
}

#[cold]
fn unset_variable(place: &Place, slot: Slot) -> Fault {
    let routine = place.routine;
    let Some(variable) = routine.variables.get(slot as usize) else {
        return Fault::error("SystemError", "an empty slot");
    };
    let name = &variable.name;
    let message = match variable.unset_error {
        "UnboundLocalError" => format!("local variable '{name}' referenced before assignment"),
        "NameError" => format!("free variable '{name}' referenced before assignment in enclosing scope"),
        _ => format!("the variable '{name}' is read before it is set"),
    };
    let fault = Fault::error(variable.unset_error, message);
    let read = routine.merged_reads.iter().find(|read| (read.0 as usize + 1, read.1) == (place.position, slot));
    fault.at(read.map_or(routine.spans[place.position - 1], |read| read.2))
}
