//! The builtins that make and drive iterators, and `itertools`.

use super::{Library, done};
use crate::python::fault::{Fault, Outcome, raise};
use crate::python::generator::{Generator, Input, Resumed};
use crate::python::iterate::Iter;
use crate::python::machine::Machine;
use crate::python::memory::{Shared, reserve};
use crate::python::value::Value;

fn iterators(machine: &mut Machine, iterables: &Value) -> Outcome {
    iterables.items()?.iter().map(|iterable| machine.iterate(iterable)).collect::<Outcome<_>>().map(Value::tuple)
}

fn generator(value: &Value) -> Outcome<&Shared<Generator>> {
    if let Value::Generator(generator) = value { Ok(generator) } else { Err(value.mismatch("generator")) }
}

/// What a generator yields next. Its result is raised with a `StopIteration`.
fn resume(machine: &mut Machine, value: &Value, input: Input) -> Outcome {
    match machine.resume(generator(value)?, input)? {
        Resumed::Yielded(item) => Ok(item),
        Resumed::Finished(result) => machine.throw_new("StopIteration", result.not_none().cloned().as_slice()),
    }
}

/// `next(iterator)`, which lets the iterator's own `StopIteration` through.
fn next(machine: &mut Machine, iterator: &Value) -> Outcome {
    if let Value::Generator(_) = iterator {
        return resume(machine, iterator, Input::Sent(Value::None));
    }
    match machine.call_special(iterator, "__next__", &[])? {
        Some(item) => Ok(item),
        None => machine.next(iterator)?.map_or_else(|| machine.throw_new("StopIteration", &[]), Ok),
    }
}

pub fn define(library: &mut Library) {
    library.function("iter", "object sentinel? /", |machine, a| match a[1].given() {
        None => machine.iterate(&a[0]),
        Some(sentinel) => match machine.call(&machine.library.at("callable"), &a[..1])? {
            Value::Bool(true) => {
                Ok(Value::iterator(Iter::Calls { function: a[0].clone(), sentinel: sentinel.clone() }))
            }
            _ => Err(a[0].mismatch("callable")),
        },
    });
    library.function("next", "iterator default? /", |machine, a| match a[1].given() {
        Some(default) => Ok(machine.next(&a[0])?.unwrap_or_else(|| default.clone())),
        None => next(machine, &a[0]),
    });
    for owner in ["generator", "iterator"] {
        library.method(owner, "__iter__", "self /", |_, a| Ok(a[0].clone()));
        library.method(owner, "__next__", "self /", |machine, a| next(machine, &a[0]));
    }
    library.method("generator", "send", "self value /", |machine, a| resume(machine, &a[0], Input::Sent(a[1].clone())));
    library.method("generator", "close", "self /", |machine, a| machine.close(generator(&a[0])?).and_then(done));
    library.method("generator", "throw", "self kind value? traceback? /", |machine, a| {
        let exception = match (&a[1], a[2].not_none()) {
            _ if (a[1].exception().is_err() || a[2].given().is_some())
                && machine.delegates_to_instance(generator(&a[0])?) =>
            {
                return Err(Fault::host("passing anything but an exception object on to an instance's `throw`"));
            }
            _ if a[3].not_none().is_some_and(|it| it.builtin_type() != "traceback") => {
                return Err(a[3].mismatch("a traceback"));
            }
            (Value::Class(class), Some(value))
                if class.is_exception() && machine.class_of(value).is_subclass(class) =>
            {
                value.clone()
            }
            (Value::Class(class), Some(value)) if class.is_exception() => {
                machine.call(&a[1], value.items().unwrap_or(&a[2..3]))?
            }
            (Value::Class(class), None) if class.is_exception() => match machine.call(&a[1], &[])? {
                made if made.exception().is_ok() => made,
                other => {
                    let (class, kind) = (machine.text_of(&a[1])?, other.type_name());
                    return raise!(
                        TypeError,
                        "calling {class} should have returned an instance of BaseException, not {kind}"
                    );
                }
            },
            (Value::Instance(_), Some(_)) => {
                return raise!(TypeError, "instance exception may not have a separate value");
            }
            (exception, _) => exception.clone(),
        };
        let exception = machine.as_exception(exception)?;
        resume(machine, &a[0], Input::Thrown(exception))
    });
    library.constructor("reversed", "sequence /", |machine, a| machine.reversed(&a[0]));
    library.constructor("enumerate", "iterable #start?", |machine, a| {
        let next =
            a[1].given().map_or(Ok(Value::Int(0)), |start| start.integer().map(|start| start.into_owned().into()))?;
        Ok(Value::iterator(Iter::Enumerate { source: machine.iterate(&a[0])?, next }))
    });
    library.constructor("zip", "* strict?", |machine, a| {
        Ok(Value::iterator(Iter::Zip {
            function: None,
            sources: iterators(machine, &a[0])?,
            is_strict: machine.truth(&a[1])?,
        }))
    });
    library.constructor("map", "function / *", |machine, a| match a[1].items()? {
        [] => raise!(TypeError, "map() must have at least two arguments."),
        _ => Ok(Value::iterator(Iter::Zip {
            function: Some(a[0].clone()),
            sources: iterators(machine, &a[1])?,
            is_strict: false,
        })),
    });
    library.constructor("filter", "function iterable /", |machine, a| {
        Ok(Value::iterator(Iter::Filter { function: a[0].clone(), source: machine.iterate(&a[1])? }))
    });
    define_itertools(library);
}

fn define_itertools(library: &mut Library) {
    library.constructor("itertools.chain", "*", |machine, a| {
        Ok(Value::iterator(Iter::Chain { iterables: machine.iterate(&a[0])?, current: None }))
    });
    library.constructor("itertools.count", "start? step?", |_, a| {
        match [0, 1].map(|index| a[index].given().cloned().unwrap_or(Value::size(index))) {
            [next, step] if next.is_number() && step.is_number() => {
                let is_counting = matches!(step.as_small(), Some(1));
                let next = next.as_small().filter(|_| is_counting).map_or(next, Value::Int);
                Ok(Value::iterator(Iter::Count { next, step, end: None }))
            }
            _ => raise!(TypeError, "a number is required"),
        }
    });
    library.constructor("itertools.repeat", "object times?", |_, a| {
        let left = a[1].given().map(Value::small).transpose()?.map(|times| times.max(0) as u64);
        Ok(Value::iterator(Iter::Repeat { item: a[0].clone(), left }))
    });
    library.constructor("itertools.islice", "iterable a b? step? /", |machine, a| {
        let bound = |value: &Value, least: i64, default: u64| match value.not_none().map(Value::as_small) {
            None => Ok(default),
            Some(Some(bound)) if bound >= least => Ok(bound as u64),
            Some(_) => raise!(ValueError, "the bounds of islice() must be None or natural numbers"),
        };
        let (start, stop) = if a[2].given().is_some() { (&a[1], &a[2]) } else { (&a[2], &a[1]) };
        let (skip, stop, step) = (bound(start, 0, 0)?, bound(stop, 0, u64::MAX)?, bound(&a[3], 1, 1)?);
        Ok(Value::iterator(Iter::Slice { source: machine.iterate(&a[0])?, skip, step, left: stop.max(skip) }))
    });
    library.constructor("itertools.product", "* repeat?", |machine, a| {
        let Ok(repeat) = usize::try_from(a[1].given().map_or(Ok(1), Value::small)?) else {
            return raise!(ValueError, "repeat argument cannot be negative");
        };
        let pools = a[0]
            .items()?
            .iter()
            .map(|iterable| machine.collect(iterable).map(Value::tuple))
            .collect::<Outcome<Vec<_>>>()?;
        let count = pools.len().saturating_mul(repeat);
        reserve(count, 2 * size_of::<Value>())?;
        let pools = Value::tuple(pools.into_iter().cycle().take(count).collect());
        Ok(Value::iterator(Iter::Product { pools, indices: vec![0; count] }))
    });
}
