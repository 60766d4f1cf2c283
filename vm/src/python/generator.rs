//! Generators: resuming, throwing into, closing and delegating.

use std::cell::Cell;
use std::mem::take;
use std::rc::Rc;

use super::call::Function;
use super::exceptions::returned_value;
use super::execute::Stop;
use super::fault::{Cause, Fault, Outcome, catch, raise};
use super::machine::{Frame, Machine};
use super::memory::{Contents, Mutable, Shared, new_list, share};
use super::routine::{Inst, Slot};
use super::text::Text;
use super::value::Value;

pub struct Generator {
    pub function: Shared<Function>,
    /// While it is not running, the frame's slots and then the exception that it is handling.
    slots: Mutable<Vec<Value>>,
    state: Cell<State>,
    /// Whether it is among [`Machine::guarded_generators`].
    is_listed: Cell<bool>,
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

impl Generator {
    pub fn value(function: &Shared<Function>, variables: impl Iterator<Item = Value>) -> Value {
        let slots = new_list(variables.chain([Value::None]).collect());
        Value::Generator(share(Generator {
            function: function.clone(),
            slots,
            state: State::Fresh.into(),
            is_listed: false.into(),
        }))
    }
}

/// What a generator is resumed with.
pub enum Input {
    Sent(Value),
    Thrown(Value),
}

pub enum Resumed {
    Yielded(Value),
    Finished(Value),
}

impl Machine<'_> {
    pub fn resume(&mut self, generator: &Shared<Generator>, input: Input) -> Outcome<Resumed> {
        let (sent_to, position) = match (generator.state.get(), &input) {
            (State::Running, _) => return raise!(ValueError, "generator already executing"),
            (State::Finished, Input::Sent(_)) => return Ok(Resumed::Finished(Value::None)),
            (State::Finished, Input::Thrown(exception)) => return Err(Fault::new(Cause::Thrown(exception.clone()))),
            (State::Fresh, Input::Sent(sent)) if sent.not_none().is_some() => {
                return raise!(TypeError, "can't send non-None value to a just-started generator");
            }
            (State::Fresh, _) => (None, 0),
            (State::Suspended { sent_to, position }, _) => (Some(sent_to), position),
        };
        let (routines, index) = (Rc::clone(&self.routines), generator.function.routine);
        let (routine, base) = (&routines[index as usize], self.free_slot() + 1);
        self.push_frame(routine, Frame { routine: index, position, base })?;
        self.stack[base - 1] = Value::Function(generator.function.clone());
        self.handling.push(generator.slots.borrow_mut().pop().unwrap_or(Value::None));
        for (slot, value) in self.stack[base..].iter_mut().zip(generator.slots.borrow_mut().drain(..)) {
            slot.set(value);
        }
        let mut fault = None;
        match (input, sent_to) {
            (Input::Sent(sent), Some(slot)) => self.stack[base + slot as usize] = sent,
            (Input::Sent(_), None) => {}
            (Input::Thrown(exception), _) if matches!(routine.code[position as usize], Inst::YieldFrom { .. }) => {
                self.thrown_at_delegate = Some(exception)
            }
            (Input::Thrown(exception), _) => fault = Some(Fault::new(Cause::Thrown(exception))),
        }
        generator.state.set(State::Running);
        let stop = self.execute(fault);
        generator.state.set(State::Finished);
        let handled = self.handling.pop();
        match stop {
            Err(fault) if fault.is("StopIteration") => {
                Err(self.caused(fault, "RuntimeError", "generator raised StopIteration"))
            }
            Err(fault) => Err(fault),
            Ok(Stop::Returned(result)) => Ok(Resumed::Finished(result)),
            Ok(Stop::Yielded(item, sent_to, position)) => {
                let live = self.stack[base..][..sent_to as usize].iter_mut().map(take);
                generator.slots.modify(|slots| slots.extend(live.chain(handled)));
                generator.state.set(State::Suspended { sent_to, position });
                if !routine.handlers.is_empty() && !generator.is_listed.replace(true) {
                    self.list_guarded(generator);
                }
                Ok(Resumed::Yielded(item))
            }
        }
    }

    fn list_guarded(&mut self, generator: &Shared<Generator>) {
        let listed = &mut self.guarded_generators;
        if listed.len() == listed.capacity() {
            listed.retain(|generator| !matches!(generator.state.get(), State::Finished));
            listed.reserve(listed.len());
        }
        listed.push(generator.clone());
    }

    /// CPython closes a generator when it lets go of it, and this machine does not know when that is. So at the end of
    /// a run, one that writes anything as it is closed has needed the host.
    pub fn close_abandoned_generators(&mut self) -> Outcome<()> {
        self.is_past_the_end = true;
        for generator in take(&mut self.guarded_generators) {
            match self.close(&generator) {
                Err(fault) if matches!(fault.0.0, Cause::Refusal { .. }) => return Err(fault),
                _ => {}
            }
        }
        Ok(())
    }

    /// Whether a generator is suspended in a chain of `yield from` that ends in an instance.
    pub fn delegates_to_instance(&self, generator: &Shared<Generator>) -> bool {
        let mut link = Value::Generator(generator.clone());
        while let Value::Generator(generator) = &link
            && let State::Suspended { position, .. } = generator.state.get()
            && let Inst::YieldFrom { at } = self.routines[generator.function.routine as usize].code[position as usize]
        {
            let delegate = generator.slots.borrow()[at as usize].clone();
            link = delegate;
        }
        matches!(link, Value::Instance(_))
    }

    pub fn close(&mut self, generator: &Shared<Generator>) -> Outcome<()> {
        let exit = self.as_exception(self.library.at("GeneratorExit"))?;
        match catch("GeneratorExit", self.resume(generator, Input::Thrown(exit)))? {
            Some(Resumed::Yielded(_)) => raise!(RuntimeError, "generator ignored GeneratorExit"),
            _ => Ok(()),
        }
    }

    /// One step of `yield from`.
    pub fn delegate(&mut self, iterator: &Value, input: Input) -> Outcome<Resumed> {
        let (name, argument) = match (iterator, input) {
            (_, Input::Thrown(exception)) if self.class_of(&exception).inherits("GeneratorExit") => {
                if let Some(close) = catch("AttributeError", self.attribute(iterator, &Text::of("close")))? {
                    self.call(&close, &[])?;
                }
                return Err(Fault::new(Cause::Thrown(exception)));
            }
            (Value::Generator(generator), input) => return self.resume(generator, input),
            (Value::Instance(_), Input::Sent(Value::None)) => ("__next__", None),
            (_, Input::Sent(Value::None)) => {
                self.stop_value = Value::None;
                return Ok(self
                    .next(iterator)?
                    .map_or_else(|| Resumed::Finished(self.stop_value.clone()), Resumed::Yielded));
            }
            (_, Input::Sent(sent)) => ("send", Some(sent)),
            (_, Input::Thrown(exception)) => ("throw", Some(exception)),
        };
        let method = match (self.attribute(iterator, &Text::of(name)), &argument) {
            (Err(fault), Some(exception)) if name == "throw" && fault.is("AttributeError") => {
                return Err(Fault::new(Cause::Thrown(exception.clone())));
            }
            (method, _) => method?,
        };
        match self.call(&method, argument.as_slice()) {
            Err(fault) if fault.is("StopIteration") => Ok(Resumed::Finished(returned_value(&fault))),
            other => other.map(Resumed::Yielded),
        }
    }
}
