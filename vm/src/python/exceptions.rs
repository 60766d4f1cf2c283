//! Exception objects: raising, catching, and the one that is being handled.

use std::cell::Cell;

use irtool_source::Span;

use super::fault::{Cause, Fault, Outcome, raise};
use super::machine::Machine;
use super::memory::{Mutable, new_list};
use super::value::{Other, Value};

/// What an exception has beside its `__dict__`.
#[derive(Clone, Copy)]
pub enum Field {
    Arguments,
    Cause,
    Context,
    SuppressesContext,
    Traceback,
    /// The `value` of a `StopIteration`, or the `code` of a `SystemExit`.
    Value,
}

pub struct Exception {
    /// In the order of [`Field`].
    fields: Mutable<Vec<Value>>,
    /// Where it was last raised.
    span: Cell<Span>,
}

impl Exception {
    pub fn new(arguments: Value) -> Box<Exception> {
        let fields = vec![arguments, Value::None, Value::None, Value::Bool(false), Value::None, Value::None];
        Box::new(Exception { fields: new_list(fields), span: Cell::new(Span::NONE) })
    }

    pub fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        visit(&Value::List(self.fields.clone()));
    }

    pub fn get(&self, field: Field) -> Value {
        self.fields.borrow().get(field as usize).cloned().unwrap_or(Value::None)
    }

    pub fn set(&self, field: Field, value: Value) {
        let old = self.fields.borrow_mut().get_mut(field as usize).map(|own| std::mem::replace(own, value));
        drop(old);
    }
}

impl Value {
    /// The exception that it must be.
    pub fn exception(&self) -> Outcome<&Exception> {
        let exception = if let Value::Instance(instance) = self { instance.exception.as_deref() } else { None };
        exception.ok_or_else(|| Fault::error("TypeError", "exceptions must derive from BaseException"))
    }
}

/// The `value` of a `StopIteration`.
pub fn returned_value(fault: &Fault) -> Value {
    match &fault.0.0 {
        Cause::Thrown(value) if let Ok(exception) = value.exception() => exception.get(Field::Value),
        _ => Value::None,
    }
}

impl Machine<'_> {
    /// The exception being handled, or `None`. A generator that handles none sees that of its caller.
    pub fn handled(&self) -> Value {
        self.handling.iter().rev().find_map(Value::not_none).cloned().unwrap_or(Value::None)
    }

    /// Makes the exception being handled the context of another. That must not close a cycle.
    fn set_context(&self, value: &Value) {
        let handled = self.handled();
        let Ok(exception) = value.exception() else { return };
        if handled.not_none().is_none() || handled.is(value) {
            return;
        }
        // The program itself may have made a cycle, so the search is bounded.
        const LONGEST_CHAIN: usize = 10_000;
        let mut link = handled.clone();
        for _ in 0..LONGEST_CHAIN {
            let Ok(earlier) = link.exception() else { break };
            let next = earlier.get(Field::Context);
            if next.is(value) {
                earlier.set(Field::Context, Value::None);
                break;
            }
            link = next;
        }
        exception.set(Field::Context, handled);
    }

    /// An exception itself, or a new one of a class.
    pub fn as_exception(&mut self, value: Value) -> Outcome {
        if !matches!(&value, Value::Class(class) if class.is_exception()) {
            value.exception()?;
            return Ok(value);
        }
        let made = self.call(&value, &[])?;
        if made.exception().is_err() {
            let kind = Value::Class(self.class_of(&made));
            let (class, kind) = (self.text_of(&value)?, self.text_of(&kind)?);
            return raise!(TypeError, "calling {class} should have returned an instance of BaseException, not {kind}");
        }
        Ok(made)
    }

    /// What raising a value does.
    pub fn throw(&mut self, value: Value) -> Fault {
        match self.as_exception(value) {
            Ok(exception) => {
                self.set_context(&exception);
                Fault::new(Cause::Thrown(exception))
            }
            Err(fault) => fault,
        }
    }

    /// Raises an exception that was caught, from where it was raised before.
    pub fn rethrow(&mut self, value: Value) -> Fault {
        let span = value.exception().map_or(Span::NONE, |exception| exception.span.get());
        Fault::new(Cause::Thrown(value)).at(span)
    }

    /// Raises a builtin exception with these arguments.
    pub fn throw_new(&mut self, kind: &'static str, arguments: &[Value]) -> Outcome {
        let class = Value::Class(self.library.class(kind));
        let exception = self.call(&class, arguments)?;
        Err(self.throw(exception))
    }

    /// The exception object of a fault. A fault that no program can catch stays one.
    pub fn catch(&mut self, fault: Fault) -> Outcome {
        let (cause, span) = *fault.0;
        let value = match cause {
            Cause::Thrown(value) => value,
            Cause::Error { kind, message } => {
                let class = Value::Class(self.library.class(kind));
                let value = self.call(&class, &[Value::str(&message)])?;
                // Every handler has a guard, so what was being handled at the fault still is.
                self.set_context(&value);
                value
            }
            other => return Err(Fault::new(other).at(span)),
        };
        let exception = value.exception()?;
        exception.span.set(span);
        exception.set(Field::Traceback, Value::other(Other::Opaque("traceback")));
        Ok(value)
    }

    /// A builtin exception that has a fault as its cause.
    pub fn caused(&mut self, fault: Fault, kind: &'static str, message: &str) -> Fault {
        let mut wrap = |fault| {
            let cause = self.catch(fault)?;
            let value = self.catch(Fault::error(kind, message))?;
            let exception = value.exception()?;
            exception.set(Field::Cause, cause.clone());
            exception.set(Field::Context, cause);
            exception.set(Field::SuppressesContext, Value::Bool(true));
            Ok(Fault::new(Cause::Thrown(value)))
        };
        wrap(fault).unwrap_or_else(|fault| fault)
    }
}
