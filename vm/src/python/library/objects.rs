//! The builtins that deal with classes and attributes, and the exceptions.

use super::Library;
use crate::python::class::Origin;
use crate::python::fault::{Fault, Outcome, catch, raise};
use crate::python::text::{Text, mix, points};
use crate::python::value::{Other, Value};

/// Each class with its direct subclasses, after its own base.
const EXCEPTIONS: [(&str, &str); 7] = [
    ("object", "BaseException"),
    ("BaseException", "Exception SystemExit"),
    (
        "Exception",
        "ArithmeticError AssertionError AttributeError EOFError ImportError LookupError MemoryError NameError RuntimeError \
         StopIteration TypeError ValueError",
    ),
    ("ArithmeticError", "OverflowError ZeroDivisionError"),
    ("LookupError", "IndexError KeyError"),
    ("NameError", "UnboundLocalError"),
    ("RuntimeError", "NotImplementedError RecursionError"),
];

pub fn define(library: &mut Library) {
    library.add_class("object", None, Origin::Base);
    library.method("object", "__init__", "self /", |_, _| Ok(Value::None));
    library.objects.insert("NotImplemented".into(), Value::NotImplemented);
    define_exceptions(library);
    library.constructor("type", "name bases? attributes? /", |machine, a| match a {
        [value, Value::Unset, _] => Ok(Value::Class(machine.class_of(value))),
        [Value::Str(name), Value::Tuple(bases), Value::Dict(attributes)] => machine.make_class(name, bases, attributes),
        _ => raise!(TypeError, "type() takes an object, or a str, a tuple and a dict"),
    });
    library.constructor("super", "class? object? /", |machine, a| match a {
        [Value::Unset, _] => raise!(RuntimeError, "super(): __class__ cell not found"),
        [Value::Class(_), Value::Unset | Value::None] => Err(Fault::host("`super` with one argument")),
        [Value::Class(after), receiver] => {
            let class = if let Value::Class(class) = receiver { class.clone() } else { machine.class_of(receiver) };
            if !class.is_subclass(after) {
                return raise!(TypeError, "super(type, obj): obj must be an instance or subtype of type");
            }
            Ok(Value::other(Other::Super { after: after.clone(), receiver: receiver.clone() }))
        }
        _ => Err(a[0].mismatch("type")),
    });
    library.constructor("staticmethod", "function /", |_, a| Ok(Value::other(Other::StaticMethod(a[0].clone()))));
    library.constructor("classmethod", "function /", |_, a| Ok(Value::other(Other::ClassMethod(a[0].clone()))));
    library.constructor("property", "fget? fset? fdel? doc?", |_, a| {
        let [getter, setter] = [&a[0], &a[1]].map(|function| function.given().cloned().unwrap_or(Value::None));
        a[2].not_none()
            .map_or(Ok(Value::other(Other::Property { getter, setter })), |_| Err(Fault::host("a property's deleter")))
    });
    library.function("isinstance", "object class /", |machine, a| {
        let class = machine.class_of(&a[0]);
        machine.is_subclass(&class, &a[1]).map(Value::Bool)
    });
    library.function("issubclass", "class other /", |machine, a| match &a[0] {
        Value::Class(class) => machine.is_subclass(class, &a[1]).map(Value::Bool),
        other => Err(other.mismatch("a class")),
    });
    library.function("getattr", "object name default? /", |machine, a| match machine.attribute(&a[0], a[1].text()?) {
        Err(fault) if fault.is("AttributeError") => a[2].given().cloned().ok_or(fault),
        result => result,
    });
    library.function("hasattr", "object name /", |machine, a| {
        Ok(Value::Bool(catch("AttributeError", machine.attribute(&a[0], a[1].text()?))?.is_some()))
    });
    library.function("setattr", "object name value /", |machine, a| {
        machine.set_attribute(&a[0], a[1].text()?, a[2].clone()).map(|()| Value::None)
    });
    library.function("delattr", "object name /", |machine, a| {
        machine.set_attribute(&a[0], a[1].text()?, Value::Unset).map(|()| Value::None)
    });
    library.function("callable", "object /", |_, a| {
        Ok(Value::Bool(match &a[0] {
            Value::Function(_) | Value::Builtin(_) | Value::Class(_) => true,
            Value::Instance(instance) => instance.class.special("__call__").is_some(),
            other => matches!(other.as_other(), Some(Other::Method { .. } | Other::Partial { .. } | Other::Getter(..))),
        }))
    });
    // A plain value has no address, so it gets an odd number, which no address is.
    library.function("id", "object /", |machine, a| match machine.reveal_address(&a[0]) {
        0 => Ok(Value::Int((mix(machine.hash(&a[0])? ^ a[0].type_name().len() as u64) >> 1 | 1) as i64)),
        address => Ok(Value::size(address)),
    });
}

/// An exception's `args`.
fn arguments(exception: &Value) -> Outcome {
    let Value::Instance(instance) = exception else { return Err(exception.mismatch("an exception")) };
    instance.attributes.borrow().named("args").ok_or_else(|| exception.mismatch("an exception"))
}

fn define_exceptions(library: &mut Library) {
    for (base, classes) in EXCEPTIONS {
        classes.split_whitespace().for_each(|name| library.add_class(name, Some(base), Origin::Base));
    }
    library.method("BaseException", "__init__", "self / *", |machine, a| {
        arguments(&a[0])?;
        machine.set_attribute(&a[0], &Text::of("args"), a[1].clone()).map(|()| Value::None)
    });
    library.method("BaseException", "__str__", "self /", |machine, a| {
        let arguments = arguments(&a[0])?;
        match arguments.items()? {
            [] => Ok(Value::str("")),
            [key] if machine.class_of(&a[0]).inherits("KeyError") => machine.repr(key).map(Value::points),
            [only] => machine.text_of(only).map(Value::Str),
            _ => machine.repr(&arguments).map(Value::points),
        }
    });
    library.method("BaseException", "__repr__", "self /", |machine, a| {
        let listed = machine.repr(&Value::list(arguments(&a[0])?.items()?.to_vec()))?;
        let inside = listed[1..listed.len() - 1].iter().copied();
        Ok(Value::points(
            points(a[0].type_name()).chain(points("(")).chain(inside).chain(points(")")).collect::<Vec<_>>(),
        ))
    });
}
