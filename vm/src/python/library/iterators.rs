//! The builtins that make and drive iterators, and `itertools`.

use super::Library;
use crate::python::call::Resumed;
use crate::python::fault::{Fault, Outcome, raise};
use crate::python::iterate::Iter;
use crate::python::machine::Machine;
use crate::python::memory::reserve;
use crate::python::value::Value;

fn iterators(machine: &mut Machine, iterables: &Value) -> Outcome {
    iterables.items()?.iter().map(|iterable| machine.iterate(iterable)).collect::<Outcome<_>>().map(Value::tuple)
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
    library.function("next", "iterator default? /", |machine, a| {
        match machine.next(&a[0])?.or_else(|| a[1].given().cloned()) {
            Some(item) => Ok(item),
            None => machine.throw_new("StopIteration", &[]),
        }
    });
    library.method("generator", "send", "self value /", |machine, a| {
        let Value::Generator(generator) = &a[0] else { return Err(a[0].mismatch("generator")) };
        match machine.resume(generator, a[1].clone())? {
            Resumed::Yielded(item) => Ok(item),
            Resumed::Finished(result) => machine.throw_new("StopIteration", result.not_none().cloned().as_slice()),
        }
    });
    library.constructor("reversed", "sequence /", |machine, a| machine.reversed(&a[0]));
    library.constructor("enumerate", "iterable start?", |machine, a| {
        let next =
            a[1].given().map_or(Ok(Value::Int(0)), |start| start.integer().map(|start| start.into_owned().into()))?;
        Ok(Value::iterator(Iter::Enumerate { source: machine.iterate(&a[0])?, next }))
    });
    library.constructor("zip", "* strict?", |machine, a| match a[1].given() {
        Some(_) => Err(Fault::host("`zip` with `strict`")),
        None => Ok(Value::iterator(Iter::Zip { function: None, sources: iterators(machine, &a[0])? })),
    });
    library.constructor("map", "function / *", |machine, a| match a[1].items()? {
        [] => raise!(TypeError, "map() must have at least two arguments."),
        _ => Ok(Value::iterator(Iter::Zip { function: Some(a[0].clone()), sources: iterators(machine, &a[1])? })),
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
