//! The builtins that work on any value or iterable, and `functools`.

use irtool_formats::pyasm::code::Binary;
use irtool_formats::python::LibraryName;

use super::Library;
use crate::python::call::as_keywords;
use crate::python::fault::{Fault, Outcome, raise};
use crate::python::machine::Machine;
use crate::python::value::{Other, Value};

pub fn define(library: &mut Library) {
    library.function("len", "object /", |machine, a| machine.length(&a[0]).map(Value::size));
    library.function("repr", "object /", |machine, a| machine.repr(&a[0]).map(Value::points));
    library.function("ascii", "object /", |machine, a| machine.convert('a', &a[0]).map(Value::points));
    library.function("format", "value spec? /", |machine, a| {
        let spec = a[1].given().map(Value::text).transpose()?;
        machine.format(&a[0], spec.map_or(&[], |spec| spec)).map(Value::points)
    });
    library.function("any", "iterable /", |machine, a| has_truth(machine, &a[0], true).map(Value::Bool));
    library.function("all", "iterable /", |machine, a| Ok(Value::Bool(!has_truth(machine, &a[0], false)?)));
    library.function("min", "* key? default?", |machine, a| extreme(machine, Binary::Lt, a));
    library.function("max", "* key? default?", |machine, a| extreme(machine, Binary::Gt, a));
    library.function("sum", "iterable / start?", |machine, a| {
        let iterator = machine.iterate(&a[0])?;
        let mut total = match &a[1] {
            Value::Unset => Value::Int(0),
            Value::Str(_) => return raise!(TypeError, "sum() can't sum strings [use ''.join(seq) instead]"),
            start => start.clone(),
        };
        while let Some(item) = machine.next(&iterator)? {
            total = machine.binary(Binary::Add, &total, &item)?;
        }
        Ok(total)
    });
    library.function("sorted", "iterable / | key? reverse?", |machine, a| {
        let mut items = machine.collect_to_sort(&a[0], &a[1])?;
        machine.sort(&mut items, &a[1], &a[2])?;
        Ok(Value::list(items))
    });
    library.function("__import__", "name globals? locals? fromlist? level?", |machine, a| {
        let name = a[0].text()?.to_string();
        let needs_host = || Fault::host(format!("the module `{}`", irtool_source::excerpt(&name)));
        machine.library.object(LibraryName::module(&name).ok_or_else(needs_host)?)
    });
    library.constructor("functools.partial", "function / * **", |machine, a| {
        if !matches!(machine.call(&machine.library.at("callable"), &a[..1])?, Value::Bool(true)) {
            return raise!(TypeError, "the first argument must be callable");
        }
        let keywords = if let Value::Dict(table) = &a[2] { as_keywords(table)? } else { Vec::new() };
        Ok(Value::other(Other::Partial { function: a[0].clone(), positional: a[1].items()?.to_vec(), keywords }))
    });
    library.function("functools.reduce", "function iterable initial? /", |machine, a| {
        let (iterator, mut total) = (machine.iterate(&a[1])?, a[2].given().cloned());
        while let Some(item) = machine.next(&iterator)? {
            total = Some(if let Some(total) = total { machine.call(&a[0], &[total, item])? } else { item });
        }
        total.ok_or_else(|| Fault::error("TypeError", "reduce() of empty iterable with no initial value"))
    });
}

/// Whether an iterable has an item of the given truth.
fn has_truth(machine: &mut Machine, iterable: &Value, wanted: bool) -> Outcome<bool> {
    let iterator = machine.iterate(iterable)?;
    while let Some(item) = machine.next(&iterator)? {
        if machine.truth(&item)? == wanted {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The first item whose key `beats` all the others.
fn extreme(machine: &mut Machine, beats: Binary, a: &[Value]) -> Outcome {
    let (key, default) = (a[1].not_none(), a[2].given());
    let iterator = match a[0].items()? {
        [iterable] => machine.iterate(iterable)?,
        [_, _, ..] if default.is_none() => machine.iterate(&a[0])?,
        _ => return raise!(TypeError, "expected an iterable, or several arguments and no default"),
    };
    let mut best: Option<(Value, Value)> = None;
    while let Some(item) = machine.next(&iterator)? {
        let rank = key.map_or(Ok(item.clone()), |key| machine.call(key, std::slice::from_ref(&item)))?;
        if best.as_ref().map_or(Ok(true), |(_, best)| machine.test(beats, &rank, best))? {
            best = Some((item, rank));
        }
    }
    best.map(|best| best.0).or(default.cloned()).ok_or_else(|| {
        Fault::error(
            "ValueError",
            format!("{}() arg is an empty sequence", if beats == Binary::Lt { "min" } else { "max" }),
        )
    })
}
