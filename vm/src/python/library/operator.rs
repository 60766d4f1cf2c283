//! The module `operator`.

use std::rc::Rc;

use irtool_formats::pyasm::code::{Binary, Op, Unary};

use super::{Library, builtin};
use crate::python::call::as_keywords;
use crate::python::fault::{Fault, Outcome, raise};
use crate::python::items::builtin_length;
use crate::python::machine::Machine;
use crate::python::text::Text;
use crate::python::value::{Other, Value};

pub fn define(library: &mut Library) {
    for &op in Binary::ALL {
        let name = match op {
            Binary::In | Binary::NotIn => continue,
            Binary::Is => "is_",
            Binary::IsNot => "is_not",
            Binary::And => "and_",
            Binary::Or => "or_",
            _ => op.stem(),
        };
        library.operator(&format!("operator.{name}"), "a b /", Op::Binary(op), move |machine, a| {
            machine.binary(op, &a[0], &a[1])
        });
        if !op.is_comparison() && !op.stem().is_empty() {
            library.function(&format!("operator.i{}", op.stem()), "a b /", move |machine, a| {
                machine.in_place(op, &a[0], &a[1])
            });
        }
    }
    let unary = [("neg", Unary::Negate), ("pos", Unary::Plus), ("invert", Unary::Invert), ("inv", Unary::Invert)];
    for (name, op) in unary.into_iter().chain([("not_", Unary::Not), ("truth", Unary::Truth)]) {
        library.operator(&format!("operator.{name}"), "a /", Op::Unary(op), move |machine, a| machine.unary(op, &a[0]));
    }
    library.function("operator.index", "#a /", |_, a| Ok(a[0].integer()?.into_owned().into()));
    library.function("operator.concat", "a b /", |machine, a| machine.concat(Machine::binary, &a[0], &a[1]));
    library.function("operator.iconcat", "a b /", |machine, a| machine.concat(Machine::in_place, &a[0], &a[1]));
    library.function("operator.contains", "a b /", |machine, a| machine.contains(&a[0], &a[1]).map(Value::Bool));
    library.function("operator.countOf", "a b /", |machine, a| machine.count_of(&a[0], &a[1]));
    library.function("operator.indexOf", "a b /", |machine, a| match machine.index_of(&a[0], &a[1])? {
        Some(index) => Ok(Value::size(index)),
        None => raise!(ValueError, "sequence.index(x): x not in sequence"),
    });
    library.function("operator.getitem", "a b /", |machine, a| machine.item(&a[0], &a[1]));
    library.function("operator.setitem", "a b c /", |machine, a| {
        machine.set_item(&a[0], &a[1], a[2].clone()).map(|()| Value::None)
    });
    library.function("operator.delitem", "a b /", |machine, a| machine.delete_item(&a[0], &a[1]).map(|()| Value::None));
    library.function("operator.length_hint", "object default? /", |machine, a| {
        let default = a[1].given().map_or(Ok(0), Value::small)?;
        match (&a[0], a[0].as_other()) {
            (Value::Iterator(_) | Value::Instance(_), _) => {
                Err(Fault::host("the length hint of an iterator or instance"))
            }
            (_, Some(Other::Range(_))) => machine.length(&a[0]).map(Value::size),
            (other, _) => Ok(builtin_length(other).map_or(Value::Int(default), Value::size)),
        }
    });
    define_getter(library, "operator.itemgetter", |machine, object, key| machine.item(object, key));
    define_getter(library, "operator.attrgetter", |machine, object, path| {
        let mut names = path.text()?.split(|&point| point == u32::from('.'));
        names.try_fold(object.clone(), |object, name| machine.attribute(&object, &Text::new(name.to_vec())))
    });
    let call_method = Value::Builtin(Rc::new(builtin("methodcaller", "fixed object /", |machine, a| {
        let [name, arguments, Value::Dict(keywords)] = a[0].items()? else { return Err(a[0].mismatch("a call")) };
        let method = machine.attribute(&a[1], name.text()?)?;
        machine.call_with(&method, arguments.items()?.iter().cloned().collect(), as_keywords(keywords)?)
    })));
    library.constructor("operator.methodcaller", "name / * **", move |_, a| {
        a[0].text().map(|_| {
            Value::other(Other::Getter("operator.methodcaller", call_method.clone(), Value::tuple(a.to_vec())))
        })
    });
}

/// Defines a type whose objects get one part of their argument, or a tuple of several.
fn define_getter(library: &mut Library, path: &'static str, get: fn(&mut Machine, &Value, &Value) -> Outcome) {
    let apply = Value::Builtin(Rc::new(builtin(path, "keys object /", move |machine, a| match a[0].items()? {
        [key] => get(machine, &a[1], key),
        keys => keys.iter().map(|key| get(machine, &a[1], key)).collect::<Outcome<_>>().map(Value::tuple),
    })));
    library.constructor(path, "*", move |_, a| match a[0].items()? {
        [] => raise!(TypeError, "{path} expected 1 argument, got 0"),
        names if path.ends_with("attrgetter") && names.iter().any(|name| name.text().is_err()) => {
            raise!(TypeError, "attribute name must be a string")
        }
        _ => Ok(Value::other(Other::Getter(path, apply.clone(), a[0].clone()))),
    });
}
