//! `object`, `type`, and the builtins that deal with classes and attributes.

use std::rc::Rc;

use irtool_formats::pyasm::code::Binary;

use super::{Library, builtin, done, keywords};
use crate::python::class::{Class, DERIVABLE, Origin};
use crate::python::fault::{Fault, Outcome, catch, raise};
use crate::python::machine::Machine;
use crate::python::memory::{Shared, new_table};
use crate::python::text::{Text, mix};
use crate::python::value::{Other, Value};

fn class(value: &Value) -> Outcome<&Shared<Class>> {
    if let Value::Class(class) = value { Ok(class) } else { Err(value.mismatch("type")) }
}

fn has_arguments(positional: &Value, named: &Value) -> Outcome<bool> {
    Ok(!positional.items()?.is_empty() || !keywords(named)?.is_empty())
}

/// Whether a value's type has none of the special methods of `object` itself, and yet behaves in its own way.
fn is_primitive(value: &Value) -> bool {
    value.own_class().is_none() && !DERIVABLE.contains(&value.builtin_type()) && !matches!(value, Value::Bool(_))
}

pub fn define(library: &mut Library) {
    define_object(library);
    define_type(library);
    define_descriptors(library);
    library.objects.insert("NotImplemented".into(), Value::NotImplemented);
    library.objects.insert("Ellipsis".into(), Value::other(Other::Opaque("ellipsis")));
    library.constructor("NoneType", "", |_, _| Ok(Value::None));
    library.constructor("super", "class? object? /", |machine, a| match a {
        // The compiler passes the arguments itself wherever a method calls `super` by that name.
        [Value::Unset, _]
            if machine
                .frames
                .last()
                .is_some_and(|frame| machine.routines[frame.routine as usize].qualified_name.contains('.')) =>
        {
            Err(Fault::host("`super()` under another name"))
        }
        [Value::Unset, _] => raise!(RuntimeError, "super(): __class__ cell not found"),
        [Value::Class(_), Value::Unset | Value::None] => Err(Fault::host("`super` with one argument")),
        [Value::Class(after), receiver] => {
            let is_subclass = matches!(receiver, Value::Class(class) if class.is_subclass(after));
            if !is_subclass && !machine.class_of(receiver).is_subclass(after) {
                return raise!(TypeError, "super(type, obj): obj must be an instance or subtype of type");
            }
            Ok(Value::other(Other::Super { after: after.clone(), receiver: receiver.clone() }))
        }
        _ => Err(a[0].mismatch("type")),
    });
    library.function("isinstance", "object class /", |machine, a| machine.belongs(&a[0], &a[1], true).map(Value::Bool));
    library.function("issubclass", "class other /", |machine, a| machine.belongs(&a[0], &a[1], false).map(Value::Bool));
    library.function("hash", "object /", |machine, a| Ok(Value::Int(machine.reveal_hash(&a[0])? as i64)));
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
            Value::Instance(_) => a[0].has_special("__call__"),
            other => matches!(
                other.as_other(),
                Some(Other::Method { .. } | Other::Partial { .. } | Other::Getter(..) | Other::StaticMethod(_))
            ),
        }))
    });
    // A plain value has no address, so it gets an odd number, which no address is.
    library.function("id", "object /", |machine, a| match machine.reveal_address(&a[0]) {
        0 => Ok(Value::Int((mix(machine.hash(&a[0])? ^ a[0].type_name().len() as u64) >> 1 | 1) as i64)),
        address => Ok(Value::size(address)),
    });
}

fn define_object(library: &mut Library) {
    library.add_class("object", None, Origin::Base);
    let new = builtin("object.__new__", "class / * **", |machine, a| {
        machine.new_object(class(&a[0])?, has_arguments(&a[1], &a[2])?)
    });
    library.add_member("object", "__new__", Value::Builtin(Rc::new(new)));
    library.instance_method("object", "__init__", "self / * **", |machine, a| {
        let class = machine.class_of(&a[0]);
        // Arguments are an error unless they were meant for a `__new__`.
        if has_arguments(&a[1], &a[2])? && (class.special("__init__").is_some() || class.special("__new__").is_none()) {
            return raise!(TypeError, "object.__init__() takes exactly one argument (the instance to initialize)");
        }
        Ok(Value::None)
    });
    let hook = builtin("object.__init_subclass__", "class /", |_, _| Ok(Value::None));
    library.add_member("object", "__init_subclass__", Value::other(Other::ClassMethod(Value::Builtin(Rc::new(hook)))));
    library.instance_method("object", "__repr__", "self /", |machine, a| {
        Ok(Value::points(if is_primitive(&a[0]) { machine.repr(&a[0])? } else { machine.default_repr(&a[0]) }))
    });
    library.instance_method("object", "__str__", "self /", |machine, a| machine.repr(&a[0]).map(Value::points));
    library.instance_method("object", "__format__", "self spec /", |machine, a| match a[1].text()?.is_empty() {
        true => machine.text_of(&a[0]).map(Value::Str),
        false => raise!(TypeError, "unsupported format string passed to {}.__format__", a[0].type_name()),
    });
    library.instance_method("object", "__hash__", "self /", |machine, a| {
        machine.reveal_address(&a[0]);
        Ok(Value::Int(if is_primitive(&a[0]) { machine.hash(&a[0])? } else { machine.hash_address(&a[0]) } as i64))
    });
    for &op in Binary::ALL.iter().filter(|op| op.is_comparison()) {
        library.instance_method("object", &format!("__{}__", op.stem()), "self other /", move |machine, a| {
            let own =
                if is_primitive(&a[0]) { machine.compare_builtins(op, &a[0], &a[1])? } else { Value::NotImplemented };
            match (own, op) {
                (Value::NotImplemented, Binary::Eq) if a[0].is(&a[1]) => Ok(Value::Bool(true)),
                (Value::NotImplemented, Binary::Ne) => machine.inverse_of_equality(&a[0], &a[1]),
                (result, _) => Ok(result),
            }
        });
    }
    library.instance_method("object", "__getattribute__", "self name /", |machine, a| {
        machine.plain_attribute(&a[0], a[1].text()?)
    });
    library.instance_method("object", "__setattr__", "self name value /", |machine, a| {
        machine.set_plain_attribute(&a[0], a[1].text()?, a[2].clone()).and_then(done)
    });
    library.instance_method("object", "__delattr__", "self name /", |machine, a| {
        machine.set_plain_attribute(&a[0], a[1].text()?, Value::Unset).and_then(done)
    });
}

fn define_type(library: &mut Library) {
    library.add_class("type", Some("object"), Origin::Builtin(None));
    let new = builtin("type.__new__", "class / * **", |machine, a| {
        machine.make_class(class(&a[0])?, a[1].items()?, keywords(&a[2])?)
    });
    library.add_member("type", "__new__", Value::Builtin(Rc::new(new)));
    let prepare = builtin("type.__prepare__", "* **", |_, _| Ok(Value::Dict(new_table(Default::default()))));
    library.add_member("type", "__prepare__", Value::Builtin(Rc::new(prepare)));
    library.instance_method("type", "__init__", "self / * **", |_, _| Ok(Value::None));
    library.instance_method("type", "__call__", "self / * **", |machine, a| {
        machine.instantiate(class(&a[0])?, a[1].items()?.iter().cloned().collect(), keywords(&a[2])?)
    });
    for (name, is_instance) in [("__instancecheck__", true), ("__subclasscheck__", false)] {
        library.instance_method("type", name, "self value /", move |machine, a| {
            machine.descends(&a[1], &a[0], is_instance).map(Value::Bool)
        });
    }
    library.instance_method("type", "mro", "self /", |_, a| {
        let ancestors = class(&a[0])?.ancestors.iter().cloned().map(Value::Class);
        Ok(Value::list(std::iter::once(a[0].clone()).chain(ancestors).collect()))
    });
}

/// A property with these functions. Without a docstring of its own, it has that of its getter.
fn property(machine: &mut Machine, parts: &[Value]) -> Outcome {
    let [getter, setter, deleter, mut document] =
        [0, 1, 2, 3].map(|index| parts[index].given().cloned().unwrap_or(Value::None));
    if let (Value::Function(function), Value::None) = (&getter, &document) {
        document = machine.function_field(function, "__doc__").unwrap_or(Value::None);
    }
    Ok(Value::other(Other::Property { getter, setter, deleter, document }))
}

fn define_descriptors(library: &mut Library) {
    library.constructor("staticmethod", "function /", |_, a| Ok(Value::other(Other::StaticMethod(a[0].clone()))));
    library.constructor("classmethod", "function /", |_, a| Ok(Value::other(Other::ClassMethod(a[0].clone()))));
    library.constructor("property", "fget? fset? fdel? doc?", property);
    for (index, name) in ["getter", "setter", "deleter"].into_iter().enumerate() {
        library.method("property", name, "self function /", move |machine, a| {
            let Some(Other::Property { getter, setter, deleter, document }) = a[0].as_other() else {
                return Err(a[0].mismatch("property"));
            };
            let mut parts = [getter, setter, deleter, document].map(Value::clone);
            parts[index] = a[1].clone();
            property(machine, &parts)
        });
    }
    for (name, parameters) in [("__set__", "self object value /"), ("__delete__", "self object /")] {
        library.method("property", name, parameters, |machine, a| {
            machine.set_through(&a[0], &a[1], &Text::of(""), a.get(2).cloned().unwrap_or_default()).and_then(done)
        });
    }
    for owner in ["function", "property", "staticmethod", "classmethod"] {
        library.method(owner, "__get__", "self object owner? /", |machine, a| {
            let owner = a[2].not_none().map_or_else(|| Ok(machine.class_of(&a[1])), |owner| class(owner).cloned())?;
            machine.bind(a[0].clone(), a[1].not_none(), &owner)
        });
    }
}
