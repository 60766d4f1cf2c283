//! Calls of every kind of callable, and the resuming of generators.

use std::cell::Cell;
use std::mem::take;
use std::rc::Rc;

use irtool_formats::pyasm::code::{Op, Passing};

use super::execute::Stop;
use super::fault::{Fault, Outcome, catch, raise};
use super::machine::{Frame, Machine};
use super::memory::{Contents, Mutable, Shared, new_cell, new_list, reserve, share};
use super::routine::{Routine, Slot};
use super::signature::{Arguments, Keywords, Signature};
use super::table::entries;
use super::text::Text;
use super::value::{Other, Value};

/// The most slots in all frames together.
const MAX_SLOTS: usize = 1 << 24;

/// A function of the program.
pub struct Function {
    pub routine: u32,
    pub name: Rc<str>,
    pub cells: Vec<Mutable<Value>>,
    pub defaults: Vec<Value>,
}

impl Function {
    pub fn of_entry(routine: &Routine) -> Value {
        Value::Function(share(Function {
            routine: 0,
            name: routine.name.clone(),
            cells: Vec::new(),
            defaults: Vec::new(),
        }))
    }
}

impl Contents for Function {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        self.cells.iter().for_each(|cell| visit(&Value::Cell(cell.clone())));
        self.defaults.trace(visit);
    }

    fn bytes(&self) -> usize {
        self.cells.len() * 8 + self.defaults.bytes()
    }
}

/// A function of the library. It gets one value for each parameter of its signature.
pub struct Builtin {
    pub path: String,
    pub signature: Signature,
    pub run: Box<Native>,
    /// Whether reading it from an object binds that object to it.
    pub is_method: bool,
    /// The instruction that does the same.
    pub operator: Option<Op>,
}

pub type Native = dyn Fn(&mut Machine, &[Value]) -> Outcome;

impl Builtin {
    pub fn name(&self) -> &str {
        self.path.rsplit('.').next().unwrap_or_default()
    }
}

pub struct Generator {
    pub function: Shared<Function>,
    /// The frame's slots, while it is not running.
    slots: Mutable<Vec<Value>>,
    state: Cell<State>,
}

#[derive(Clone, Copy)]
enum State {
    Fresh,
    Suspended { sent_to: Slot, position: u32 },
    Running,
    Finished,
}

impl Contents for Generator {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        visit(&Value::Function(self.function.clone()));
        visit(&Value::List(self.slots.clone()));
    }
}

pub enum Resumed {
    Yielded(Value),
    Finished(Value),
}

impl Machine<'_> {
    /// The first slot that no frame uses.
    fn free_slot(&self) -> usize {
        self.frames.last().map_or(0, |frame| frame.base + self.routines[frame.routine as usize].frame_size)
    }

    #[inline(always)]
    fn make_slots(&mut self, end: usize) -> Outcome<()> {
        if self.stack.len() < end { self.grow_stack(end) } else { Ok(()) }
    }

    #[cold]
    fn grow_stack(&mut self, end: usize) -> Outcome<()> {
        if end > MAX_SLOTS {
            return Err(Fault::limit(format!("the calls in progress hold more than {MAX_SLOTS} values")));
        }
        self.stack.resize(end.next_power_of_two(), Value::Unset);
        Ok(())
    }

    #[inline(always)]
    pub fn push_frame(&mut self, routine: &Routine, frame: Frame) -> Outcome<()> {
        if self.frames.len() >= self.recursion_limit {
            return self.exceed_recursion_limit();
        }
        self.make_slots(frame.base + routine.frame_size)?;
        self.frames.push(frame);
        Ok(())
    }

    /// Readies the variables of a frame whose parameters are in place.
    #[inline(always)]
    pub fn set_up_variables(&mut self, routine: &Routine, base: usize) {
        let slots = &mut self.stack[base..];
        for slot in &mut slots[routine.parameter_count..routine.variables.len()] {
            slot.set(Value::Unset);
        }
        for &cell in &routine.cells {
            slots[cell as usize] = Value::Cell(new_cell(take(&mut slots[cell as usize])));
        }
    }

    /// Handles the call whose callee is in the slot `at`. If a function of the program is to run, puts it and its
    /// parameters in place and gives its routine; otherwise makes the call and leaves the result.
    #[inline(never)]
    pub fn prepare_call(&mut self, at: usize, count: usize) -> Outcome<Option<u32>> {
        let mut callee = take(&mut self.stack[at]);
        let mut arguments = Arguments::new();
        if let Some(Other::Method { function, receiver }) = callee.as_other() {
            arguments.push(receiver.clone());
            callee = function.clone();
        }
        arguments.extend(self.stack[at + 1..][..count].iter_mut().map(take));
        if let Value::Function(function) = &callee
            && !self.routines[function.routine as usize].is_generator
        {
            self.place_call(at, function, arguments, Keywords::new())?;
            return Ok(Some(function.routine));
        }
        self.stack[at] = self.call_with(&callee, arguments, Keywords::new())?;
        reserve(0, 0).map(|()| None)
    }

    fn place_call(
        &mut self,
        at: usize,
        function: &Shared<Function>,
        values: Arguments,
        keywords: Keywords,
    ) -> Outcome<()> {
        let routine = &self.routines[function.routine as usize];
        let values = routine.signature.bind(&routine.name, values, keywords, &function.defaults)?;
        self.make_slots(at + 1 + routine.frame_size)?;
        self.stack[at] = Value::Function(function.clone());
        self.stack[at + 1..].iter_mut().zip(values).for_each(|(slot, value)| slot.set(value));
        Ok(())
    }

    pub fn call(&mut self, callee: &Value, arguments: &[Value]) -> Outcome {
        self.call_with(callee, arguments.iter().cloned().collect(), Keywords::new())
    }

    pub fn call_with(&mut self, callee: &Value, mut arguments: Arguments, keywords: Keywords) -> Outcome {
        let (function, keywords) = match (callee, callee.as_other()) {
            (Value::Builtin(builtin), _) => {
                let values = builtin.signature.bind(builtin.name(), arguments, keywords, &[])?;
                return self.descend(|machine| (builtin.run)(machine, &values));
            }
            (Value::Function(function), _) => return self.call_function(function, arguments, keywords),
            (Value::Class(class), _) => return self.instantiate(class, arguments, keywords),
            (_, Some(Other::Method { function, receiver } | Other::Getter(_, function, receiver))) => {
                arguments.insert(0, receiver.clone());
                (function.clone(), keywords)
            }
            (_, Some(Other::Partial { function, positional, keywords: fixed })) => {
                arguments.insert_many(0, positional.iter().cloned());
                let mut merged = fixed.clone();
                for (name, value) in keywords {
                    match merged.iter_mut().find(|(known, _)| known[..] == name[..]) {
                        Some(known) => known.1 = value,
                        None => merged.push((name, value)),
                    }
                }
                (function.clone(), merged)
            }
            _ => match self.special_method(callee, "__call__")? {
                Some(method) => (method, keywords),
                None => return raise!(TypeError, "'{}' object is not callable", callee.type_name()),
            },
        };
        self.descend(|machine| machine.call_with(&function, arguments, keywords))
    }

    fn call_function(&mut self, function: &Shared<Function>, arguments: Arguments, keywords: Keywords) -> Outcome {
        let routines = Rc::clone(&self.routines);
        let (routine, base) = (&routines[function.routine as usize], self.free_slot() + 1);
        self.place_call(base - 1, function, arguments, keywords)?;
        self.set_up_variables(routine, base);
        if routine.is_generator {
            let slots = new_list(self.stack[base..][..routine.variables.len()].iter_mut().map(take).collect());
            return Ok(Value::Generator(share(Generator {
                function: function.clone(),
                slots,
                state: State::Fresh.into(),
            })));
        }
        self.push_frame(routine, Frame { routine: function.routine, position: 0, base })?;
        let (Stop::Returned(result) | Stop::Yielded(result, ..)) = self.execute()?;
        Ok(result)
    }

    pub fn call_shaped(&mut self, callee: &Value, shape: &[Passing], values: &[Value]) -> Outcome {
        let (mut arguments, mut keywords) = (Arguments::new(), Keywords::new());
        for (passing, value) in shape.iter().zip(values) {
            match (passing, value) {
                (Passing::Positional, _) => arguments.push(value.clone()),
                (Passing::Spread, _) => arguments.extend(self.collect(value)?),
                (Passing::Keyword(name), _) => keywords.push((self.names[name.index()].clone(), value.clone())),
                (Passing::SpreadKeywords, Value::Dict(table)) => keywords.extend(as_keywords(table)?),
                (Passing::SpreadKeywords, Value::Instance(_)) => return Err(Fault::host("`**` on an instance")),
                (Passing::SpreadKeywords, _) => return Err(value.mismatch("a mapping")),
            }
        }
        let mut seen = rustc_hash::FxHashSet::default();
        if let Some((name, _)) = keywords.iter().find(|(name, _)| !seen.insert(&name[..])) {
            return raise!(TypeError, "got multiple values for keyword argument '{name}'");
        }
        self.call_with(callee, arguments, keywords)
    }

    pub fn resume(&mut self, generator: &Generator, sent: Value) -> Outcome<Resumed> {
        let (sent_to, position) = match generator.state.get() {
            State::Finished => return Ok(Resumed::Finished(Value::None)),
            State::Running => return raise!(ValueError, "generator already executing"),
            State::Fresh if sent.not_none().is_some() => {
                return raise!(TypeError, "can't send non-None value to a just-started generator");
            }
            State::Fresh => (None, 0),
            State::Suspended { sent_to, position } => (Some(sent_to), position),
        };
        let (routines, index) = (Rc::clone(&self.routines), generator.function.routine);
        let (routine, base) = (&routines[index as usize], self.free_slot() + 1);
        self.push_frame(routine, Frame { routine: index, position, base })?;
        self.stack[base - 1] = Value::Function(generator.function.clone());
        self.stack[base..]
            .iter_mut()
            .zip(generator.slots.borrow_mut().drain(..))
            .for_each(|(slot, value)| slot.set(value));
        if let Some(slot) = sent_to {
            self.stack[base + slot as usize] = sent;
        }
        generator.state.set(State::Running);
        let stop = catch("StopIteration", self.execute());
        generator.state.set(State::Finished);
        match stop? {
            None => raise!(RuntimeError, "generator raised StopIteration"),
            Some(Stop::Returned(result)) => Ok(Resumed::Finished(result)),
            Some(Stop::Yielded(item, sent_to, position)) => {
                generator
                    .slots
                    .modify(|slots| slots.extend(self.stack[base..][..sent_to as usize].iter_mut().map(take)));
                generator.state.set(State::Suspended { sent_to, position });
                Ok(Resumed::Yielded(item))
            }
        }
    }

    /// One step of `yield from`.
    pub fn send(&mut self, iterator: &Value, sent: Value) -> Outcome<Resumed> {
        match (iterator, &sent) {
            (Value::Generator(generator), _) => self.resume(generator, sent),
            (Value::Instance(_), _) => {
                let method =
                    self.attribute(iterator, &Text::of(if sent.not_none().is_some() { "send" } else { "__next__" }))?;
                match self.call(&method, sent.not_none().cloned().as_slice()) {
                    Err(fault) if fault.is("StopIteration") => {
                        Ok(Resumed::Finished(super::class::first_argument(&fault)))
                    }
                    other => other.map(Resumed::Yielded),
                }
            }
            (_, Value::None) => Ok(self.next(iterator)?.map_or(Resumed::Finished(Value::None), Resumed::Yielded)),
            _ => raise!(AttributeError, "'{}' object has no attribute 'send'", iterator.type_name()),
        }
    }
}

pub fn as_keywords(table: &Mutable<super::table::Table>) -> Outcome<Keywords> {
    entries(table).into_iter().map(|entry| Ok((entry.key.text()?.clone(), entry.value))).collect()
}
