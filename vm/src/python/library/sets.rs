//! `set` and `frozenset`.

use irtool_formats::pyasm::code::Binary;

use super::{Library, done};
use crate::python::fault::Outcome;
use crate::python::sets::{Set, clear, empty_set, like};
use crate::python::value::Value;

/// The receiver of a method of the type with this name.
fn receiver<'a>(value: &'a Value, owner: &str) -> Outcome<&'a Set> {
    match value {
        Value::Set(set) if value.builtin_type() == owner => Ok(set),
        _ => Err(value.mismatch(owner)),
    }
}

const OPERATIONS: [(&str, Binary); 3] =
    [("union", Binary::Or), ("intersection", Binary::And), ("difference", Binary::Sub)];

pub fn define(library: &mut Library) {
    for owner in ["set", "frozenset"] {
        library.constructor(owner, "iterable? /", move |machine, a| {
            if owner == "frozenset" && a[0].builtin_type() == owner {
                return Ok(a[0].clone());
            }
            let set = a[0].given().map_or_else(|| Ok(empty_set()), |iterable| machine.set_of(iterable))?;
            set.borrow_mut().is_frozen = owner == "frozenset";
            Ok(Value::Set(set))
        });
        define_queries(library, owner);
    }
    library.method("set", "__init__", "self iterable? /", |machine, a| {
        let set = receiver(&a[0], "set")?;
        clear(set);
        a[1].given().map_or(Ok(()), |iterable| machine.set_update(set, iterable)).and_then(done)
    });
    library.method("set", "add", "self item /", |machine, a| {
        machine.set_add(receiver(&a[0], "set")?, &a[1]).and_then(done)
    });
    library.method("set", "discard", "self item /", |machine, a| {
        machine.set_discard(receiver(&a[0], "set")?, &a[1]).and_then(done)
    });
    library.method("set", "remove", "self item /", |machine, a| {
        match machine.set_discard(receiver(&a[0], "set")?, &a[1])? {
            true => Ok(Value::None),
            false => Err(machine.key_error(&a[1])),
        }
    });
    library.method("set", "pop", "self /", |machine, a| machine.set_pop(receiver(&a[0], "set")?));
    library.method("set", "clear", "self /", |_, a| receiver(&a[0], "set").map(clear).and_then(done));
    for (name, op) in OPERATIONS {
        let name = if op == Binary::Or { "update".into() } else { format!("{name}_update") };
        library.method("set", &name, "self / *", move |machine, a| {
            let set = receiver(&a[0], "set")?;
            a[1].items()?.iter().try_for_each(|other| machine.change_set(op, set, other)).and_then(done)
        });
    }
    library.method("set", "symmetric_difference_update", "self other /", |machine, a| {
        machine.change_set(Binary::Xor, receiver(&a[0], "set")?, &a[1]).and_then(done)
    });
}

/// The methods that change nothing.
fn define_queries(library: &mut Library, owner: &'static str) {
    library.method(owner, "copy", "self /", move |machine, a| match receiver(&a[0], owner)? {
        _ if owner == "frozenset" => Ok(a[0].clone()),
        _ => machine.set_of(&a[0]).map(Value::Set),
    });
    for (name, op) in OPERATIONS {
        library.method(owner, name, "self / *", move |machine, a| {
            let own = receiver(&a[0], owner)?;
            let Some((first, others)) = a[1].items()?.split_first() else {
                return Ok(like(own, machine.set_of(&a[0])?));
            };
            let result = machine.set_operation(op, own, first)?;
            others.iter().try_for_each(|other| machine.change_set(op, &result, other))?;
            Ok(like(own, result))
        });
    }
    library.method(owner, "symmetric_difference", "self other /", move |machine, a| {
        let own = receiver(&a[0], owner)?;
        Ok(like(own, machine.set_operation(Binary::Xor, own, &a[1])?))
    });
    for (name, op) in [("issubset", Binary::Le), ("issuperset", Binary::Ge)] {
        library.method(owner, name, "self other /", move |machine, a| {
            receiver(&a[0], owner)?;
            let other = if let Value::Set(_) = a[1] { a[1].clone() } else { Value::Set(machine.set_of(&a[1])?) };
            machine.compare_sets(op, &a[0], &other).map(Value::Bool)
        });
    }
    library.method(owner, "isdisjoint", "self other /", move |machine, a| {
        machine.is_disjoint(receiver(&a[0], owner)?, &a[1]).map(Value::Bool)
    });
}
