//! Reading, setting and deleting attributes.

use std::rc::Rc;

use irtool_formats::python::{LibraryName, Member};

use super::class::{Class, check_special_name};
use super::fault::{Fault, Outcome, raise};
use super::machine::Machine;
use super::memory::Shared;
use super::text::Text;
use super::value::{Other, Value};

/// The attributes that every instance of a class has in Python.
const OF_EVERY_OBJECT: &str = "__class__ __delattr__ __dict__ __dir__ __doc__ __eq__ __format__ __ge__ __getattribute__ \
    __gt__ __hash__ __init_subclass__ __le__ __lt__ __module__ __ne__ __new__ __reduce__ __reduce_ex__ __repr__ __setattr__ \
    __sizeof__ __str__ __subclasshook__ __weakref__";
/// Those that some exceptions have as well.
const OF_EXCEPTIONS: &str = "with_traceback value code name obj msg path";

fn is_listed(list: &str, name: &str) -> bool {
    list.split_whitespace().any(|listed| listed == name)
}

/// An attribute of a class as its instance, or the class itself if there is no receiver, gives it.
fn bound(found: Value, receiver: Option<&Value>, class: &Shared<Class>) -> Value {
    let method = |function: &Value, receiver| Value::other(Other::Method { function: function.clone(), receiver });
    match (&found, found.as_other(), receiver) {
        (Value::Function(_), _, Some(receiver)) => method(&found, receiver.clone()),
        (Value::Builtin(builtin), _, Some(receiver)) if builtin.is_method => method(&found, receiver.clone()),
        (_, Some(Other::StaticMethod(function)), _) => function.clone(),
        (_, Some(Other::ClassMethod(function)), _) => method(function, Value::Class(class.clone())),
        _ => found,
    }
}

/// The error for an attribute that was not found: Python's own, if it is sure that Python has none either.
fn missing(object: &Value, name: &Text) -> Fault {
    let name = name.to_string();
    let is_special = name.starts_with("__") && name.ends_with("__");
    let of_library = |path: &str| LibraryName::find(path).is_none_or(|owner| owner.member(&name) != Member::Missing);
    let of_instances = |class: &Class| {
        is_listed(OF_EVERY_OBJECT, &name)
            || (class.inherits("BaseException") && (is_special || is_listed(OF_EXCEPTIONS, &name)))
    };
    let may_exist = match (object, object.as_other()) {
        (Value::Instance(instance), _) => of_instances(&instance.class),
        (Value::Class(class), _) if is_special || name == "mro" => {
            !class.is_from_program() || !is_operator_name(&name) || of_instances(class)
        }
        (Value::Class(class), _) if class.is_from_program() => of_instances(class),
        (Value::Class(class), _) => of_library(&class.name),
        (Value::None | Value::NotImplemented | Value::Function(_) | Value::Builtin(_), _) => is_special,
        (Value::Bool(_), _) => of_library("int"),
        (Value::Iterator(_), _) => is_special || name == "from_iterable",
        (Value::Generator(_), _) => is_special || name.starts_with("gi_") || is_listed("close throw", &name),
        (_, Some(Other::View(..))) => is_special || is_listed("isdisjoint mapping", &name),
        (_, Some(Other::Method { .. } | Other::Super { .. })) => is_special,
        (_, Some(Other::Library(owner))) => of_library(owner.path()),
        _ => of_library(object.builtin_type()),
    };
    let owner = match (object, object.as_other()) {
        (Value::Class(class), _) => &class.name,
        (_, Some(Other::Library(owner))) => owner.path(),
        _ => object.type_name(),
    };
    let name = irtool_source::excerpt(&name);
    match may_exist {
        true => Fault::host(format!("`{owner}.{name}`")),
        false => Fault::error("AttributeError", format!("'{owner}' object has no attribute '{name}'")),
    }
}

fn is_operator_name(name: &str) -> bool {
    check_special_name(name).is_ok() && !is_listed("__call__ __qualname__ __or__ __ror__ mro", name)
}

impl Machine<'_> {
    /// A special method of an instance's class, bound to it. Other values have their behaviour built in.
    pub fn special_method(&mut self, object: &Value, name: &str) -> Outcome<Option<Value>> {
        let Value::Instance(instance) = object else { return Ok(None) };
        instance.class.special(name).map(|found| self.through_instance(found, object, &instance.class)).transpose()
    }

    pub fn call_special(&mut self, object: &Value, name: &str, arguments: &[Value]) -> Outcome<Option<Value>> {
        self.special_method(object, name)?.map(|method| self.call(&method, arguments)).transpose()
    }

    fn through_instance(&mut self, found: Value, object: &Value, class: &Shared<Class>) -> Outcome {
        match found.as_other() {
            Some(Other::Property { getter: Value::None, .. }) => raise!(AttributeError, "unreadable attribute"),
            Some(Other::Property { getter, .. }) => self.call(getter, std::slice::from_ref(object)),
            _ => Ok(bound(found, Some(object), class)),
        }
    }

    pub fn attribute(&mut self, object: &Value, name: &Rc<Text>) -> Outcome {
        match self.find_attribute(object, name).and_then(|found| found.ok_or_else(|| missing(object, name))) {
            Err(fault) if fault.is("AttributeError") => {
                self.call_special(object, "__getattr__", &[Value::Str(name.clone())])?.ok_or(fault)
            }
            result => result,
        }
    }

    fn find_attribute(&mut self, object: &Value, name: &Text) -> Outcome<Option<Value>> {
        let found = match (object, object.as_other()) {
            (Value::Instance(instance), _) => {
                let (own, inherited) = (instance.attributes.borrow().attribute(name), instance.class.find(name));
                match inherited {
                    Some(found) if own.is_none() || matches!(found.as_other(), Some(Other::Property { .. })) => {
                        Some(self.through_instance(found, object, &instance.class)?)
                    }
                    _ => own,
                }
            }
            (Value::Class(class), _) => class.find(name).map(|found| bound(found, None, class)),
            (_, Some(Other::Super { after, receiver })) => {
                let class = if let Value::Class(class) = receiver { class.clone() } else { self.class_of(receiver) };
                let later = class.lineage().skip_while(|class| !std::ptr::eq(*class, &***after)).skip(1);
                match ({ later }.find_map(|class| class.attributes.borrow().attribute(name)), receiver) {
                    (None, _) => None,
                    (Some(found), Value::Class(_)) => Some(bound(found, None, &class)),
                    (Some(found), _) => Some(self.through_instance(found, receiver, &class)?),
                }
            }
            (_, Some(Other::Library(owner))) => match owner.member(&name.to_string()) {
                Member::Known(member) => Some(self.library.object(member)?),
                _ => None,
            },
            _ => {
                let class = self.class_of(object);
                class.find(name).map(|found| bound(found, Some(object), &class))
            }
        };
        Ok(found.or_else(|| self.data_attribute(object, &name.to_string())))
    }

    /// The attributes that show what a builtin object is made of.
    fn data_attribute(&mut self, object: &Value, name: &str) -> Option<Value> {
        let classes = |classes: &[Shared<Class>]| classes.iter().cloned().map(Value::Class).collect::<Vec<_>>();
        let bound_index = ["start", "stop", "step"].iter().position(|&part| part == name);
        Some(match (name, object, object.as_other()) {
            ("__class__", ..) => Value::Class(self.class_of(object)),
            ("__name__", Value::Class(class), _) if class.is_from_program() => Value::str(&class.name),
            ("__name__", Value::Class(class), _) => Value::str(class.name.rsplit('.').next()?),
            ("__name__", Value::Builtin(builtin), _) => Value::str(builtin.name()),
            ("__name__", _, Some(Other::Library(module))) if module.is_module() => Value::str(module.path()),
            ("__bases__", Value::Class(class), _) => Value::tuple(classes(&class.bases)),
            ("__mro__", Value::Class(class), _) => {
                Value::tuple([vec![object.clone()], classes(&class.ancestors)].concat())
            }
            ("__dict__", Value::Instance(instance), _)
                if instance.class.is_from_program() && !instance.class.inherits("BaseException") =>
            {
                Value::Dict(instance.attributes.clone())
            }
            (_, _, Some(Other::Slice(parts))) => parts[bound_index?].clone(),
            (_, _, Some(Other::Range(range))) => [&range.start, &range.stop, &range.step][bound_index?].clone().into(),
            _ => return None,
        })
    }

    /// Sets an attribute, or deletes it if the value is `Unset`.
    pub fn set_attribute(&mut self, object: &Value, name: &Rc<Text>, value: Value) -> Outcome<()> {
        let table = match (object, object.as_other()) {
            (Value::Instance(instance), _)
                if instance.class.is_from_program() || instance.class.inherits("BaseException") =>
            {
                match instance.class.find(name).as_ref().and_then(Value::as_other) {
                    Some(Other::Property { setter, .. }) if setter.not_none().and(value.given()).is_some() => {
                        return self.call(setter, &[object.clone(), value]).map(drop);
                    }
                    Some(Other::Property { .. }) => return raise!(AttributeError, "can't set attribute"),
                    _ if name.is("__class__") || name.is("__dict__") => {
                        return Err(Fault::host(format!("setting `{name}`")));
                    }
                    _ if name.is("args") && instance.class.inherits("BaseException") && value.items().is_err() => {
                        return Err(Fault::host("changing an exception's `args`"));
                    }
                    _ => &instance.attributes,
                }
            }
            (Value::Class(class), _) if class.is_from_program() => {
                check_special_name(&name.to_string()).map(|()| &class.attributes)?
            }
            (Value::Class(class), _) => {
                return raise!(TypeError, "cannot set '{name}' attribute of immutable type '{}'", class.name);
            }
            (Value::Function(_) | Value::Generator(_), _)
            | (_, Some(Other::Library(_) | Other::Partial { .. } | Other::StaticMethod(_) | Other::ClassMethod(_))) => {
                return Err(Fault::host(format!("setting an attribute of a {}", object.type_name())));
            }
            _ => return raise!(AttributeError, "'{}' object has no writable attribute '{name}'", object.type_name()),
        };
        match value {
            Value::Unset if table.borrow_mut().remove_attribute(name).is_some() => {}
            Value::Unset => return raise!(AttributeError, "{name}"),
            value => table.modify(|table| table.set_attribute(name, value)),
        }
        Ok(())
    }
}
