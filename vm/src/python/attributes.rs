//! Reading, setting and deleting attributes, with Python's protocol of descriptors.

use std::rc::Rc;

use irtool_formats::python::Member;

use super::call::Function;
use super::class::{Class, Instance};
use super::fault::{Fault, Outcome, raise};
use super::machine::Machine;
use super::memory::{Mutable, Shared, new_table};
use super::missing::{OF_FUNCTIONS, is_listed, may_have, missing};
use super::table::Table;
use super::text::Text;
use super::value::{Other, Value};

/// The attributes of a function that are not in its `__dict__`, and that the program may set.
const FUNCTION_FIELDS: &str = "__name__ __qualname__ __doc__ __module__ __annotations__";

/// Whether an attribute of a class comes before an object's own of the same name.
fn is_data_descriptor(found: &Value) -> bool {
    matches!(found.as_other(), Some(Other::Property { .. } | Other::Slot(_)))
        || (matches!(found, Value::Instance(_)) && (found.has_special("__set__") || found.has_special("__delete__")))
}

fn own_attribute(object: &Value, name: &Text) -> Option<Value> {
    match object {
        Value::Instance(instance) => instance.attributes.borrow().attribute(name),
        Value::Function(function) => {
            [&function.fields, &function.attributes].iter().find_map(|table| table.get()?.borrow().attribute(name))
        }
        _ => None,
    }
}

impl Machine<'_> {
    /// A special method of an object's class, bound to it. Builtin values have their behaviour built in.
    pub fn special_method(&mut self, object: &Value, name: &str) -> Outcome<Option<Value>> {
        let Some(class) = object.own_class() else { return Ok(None) };
        class.special(name).map(|found| self.bind(found, Some(object), class)).transpose()
    }

    pub fn call_special(&mut self, object: &Value, name: &str, arguments: &[Value]) -> Outcome<Option<Value>> {
        self.special_method(object, name)?.map(|method| self.call(&method, arguments)).transpose()
    }

    /// An attribute of a class as its instance gives it, or as the class itself does if there is no receiver.
    pub fn bind(&mut self, found: Value, receiver: Option<&Value>, class: &Shared<Class>) -> Outcome {
        let method = |function: &Value, receiver| Value::other(Other::Method { function: function.clone(), receiver });
        Ok(match (&found, found.as_other(), receiver) {
            (Value::Function(_), _, Some(receiver)) => method(&found, receiver.clone()),
            (Value::Builtin(builtin), _, Some(receiver)) if builtin.is_method => method(&found, receiver.clone()),
            (_, Some(Other::StaticMethod(function)), _) => function.clone(),
            (_, Some(Other::ClassMethod(function)), _) if matches!(function, Value::Builtin(_)) => {
                method(function, Value::Class(class.clone()))
            }
            (_, Some(Other::ClassMethod(function)), _) => {
                let owner = Value::Class(class.clone());
                let is_descriptor =
                    function.has_special("__get__") || matches!(function.as_other(), Some(Other::Property { .. }));
                if is_descriptor { self.bind(function.clone(), Some(&owner), class)? } else { method(function, owner) }
            }
            (_, Some(Other::Property { getter: Value::None, .. }), Some(_)) => {
                return raise!(AttributeError, "unreadable attribute");
            }
            (_, Some(Other::Property { getter, .. }), Some(receiver)) => {
                self.call(getter, std::slice::from_ref(receiver))?
            }
            (_, Some(Other::Slot(name)), Some(receiver)) => {
                own_attribute(receiver, name).ok_or_else(|| missing(receiver, name))?
            }
            (Value::Instance(descriptor), ..) if let Some(get) = descriptor.class.special("__get__") => {
                let arguments = [found.clone(), receiver.cloned().unwrap_or(Value::None), Value::Class(class.clone())];
                self.descend(|machine| machine.call(&get, &arguments))?
            }
            _ => found,
        })
    }

    /// An instance's own attribute, if no hook or descriptor could take its place.
    #[inline]
    pub fn field(&self, object: &Value, name: &Text) -> Option<Value> {
        let Value::Instance(instance) = object else { return None };
        let own = instance.attributes.borrow().attribute(name)?;
        (!self.has_read_hooks && instance.class.find(name).is_none()).then_some(own)
    }

    pub fn attribute(&mut self, object: &Value, name: &Rc<Text>) -> Outcome {
        let hook = if self.has_read_hooks { self.special_method(object, "__getattribute__")? } else { None };
        let found = match hook {
            Some(hook) => self.call(&hook, &[Value::Str(name.clone())]),
            None => self.plain_attribute(object, name),
        };
        match found {
            Err(fault) if fault.is("AttributeError") => {
                self.call_special(object, "__getattr__", &[Value::Str(name.clone())])?.ok_or(fault)
            }
            result => result,
        }
    }

    /// `object.__getattribute__`, and that of `type`.
    pub fn plain_attribute(&mut self, object: &Value, name: &Text) -> Outcome {
        let found = match (object, object.as_other()) {
            (Value::Class(class), _) => self.class_attribute(object, class, name)?,
            (_, Some(Other::Super { after, receiver })) => self.super_attribute(after, receiver, name)?,
            (_, Some(Other::Library(owner))) => match owner.member(&name.to_string()) {
                Member::Known(member) => Some(self.library.object(member)?),
                _ => None,
            },
            _ => {
                let class = self.class_of(object);
                let inherited = class.find(name).or_else(|| self.library.iterator_method(object, name));
                match (own_attribute(object, name), inherited) {
                    (own, Some(found)) if own.is_none() || is_data_descriptor(&found) => {
                        Some(self.bind(found, Some(object), &class)?)
                    }
                    (own, _) => own,
                }
            }
        };
        match found.or_else(|| self.data_attribute(object, &name.to_string())) {
            Some(value) => Ok(value),
            None if let Some(Other::Method { function, .. }) = object.as_other() => {
                self.attribute(function, &Text::new(name.to_vec()))
            }
            None => Err(missing(object, name)),
        }
    }

    fn class_attribute(&mut self, object: &Value, class: &Shared<Class>, name: &Text) -> Outcome<Option<Value>> {
        let metaclass = self.class_of(object);
        let from_metaclass = metaclass.find(name);
        // An annotation belongs to the one class that has it.
        let inherited =
            if name.is("__annotations__") { class.attributes.borrow().attribute(name) } else { class.find(name) };
        Ok(match (inherited, from_metaclass) {
            _ if name.is("__name__") => None,
            (None, _) if name.is("__annotations__") && class.is_from_program() => {
                let annotations = Value::Dict(new_table(Table::default()));
                class.attributes.modify(|table| table.set_attribute(&Text::of("__annotations__"), annotations.clone()));
                Some(annotations)
            }
            (own, Some(found)) if own.is_none() || is_data_descriptor(&found) => {
                Some(self.bind(found, Some(object), &metaclass)?)
            }
            (own, _) => own.map(|found| self.bind(found, None, class)).transpose()?,
        })
    }

    fn super_attribute(&mut self, after: &Shared<Class>, receiver: &Value, name: &Text) -> Outcome<Option<Value>> {
        let (class, instance) = match receiver {
            Value::Class(class) if class.is_subclass(after) => (class.clone(), None),
            _ => (self.class_of(receiver), Some(receiver)),
        };
        let mut later = class.lineage().skip_while(|class| !std::ptr::eq(*class, &***after)).skip(1);
        match later.find_map(|class| class.attributes.borrow().attribute(name)) {
            Some(found) => self.bind(found, instance, &class).map(Some),
            None if may_have(class.layout, &name.to_string()) && !class.is_exception() => {
                Err(Fault::host(format!("`{}.{name}`", class.layout)))
            }
            None => Ok(None),
        }
    }

    /// The attributes that show what a builtin object is made of.
    fn data_attribute(&mut self, object: &Value, name: &str) -> Option<Value> {
        let classes = |classes: &[Shared<Class>]| classes.iter().cloned().map(Value::Class).collect::<Vec<_>>();
        let bound_index = ["start", "stop", "step"].iter().position(|&part| part == name);
        Some(match (name, object, object.as_other()) {
            ("__class__", ..) => Value::Class(self.class_of(object)),
            ("__name__", Value::Class(class), _) if class.is_from_program() => Value::str(&class.name),
            ("__name__" | "__qualname__", Value::Class(class), _) => Value::str(&class.qualified_name),
            ("__module__", Value::Class(class), _) => {
                Value::str(class.name.rsplit_once('.').map_or("builtins", |parts| parts.0))
            }
            ("__name__", Value::Builtin(builtin), _) => Value::str(builtin.name()),
            ("__name__", _, Some(Other::Library(module))) if module.is_module() => Value::str(module.path()),
            ("__bases__", Value::Class(class), _) => Value::tuple(classes(&class.bases)),
            ("__base__", Value::Class(class), _) if class.bases.len() <= 1 => {
                classes(&class.bases).pop().unwrap_or(Value::None)
            }
            ("__mro__", Value::Class(class), _) => {
                Value::tuple([vec![object.clone()], classes(&class.ancestors)].concat())
            }
            ("__dict__", Value::Class(class), _) if class.is_from_program() => self.class_dictionary(class),
            ("__dict__", Value::Instance(instance), _) if instance.class.has_dict && !instance.class.has_slots => {
                Value::Dict(instance.attributes.clone())
            }
            ("__call__", Value::Function(_) | Value::Builtin(_), _) => object.clone(),
            ("__dict__", Value::Function(function), _) => Value::Dict(table_in(&function.attributes).clone()),
            (_, Value::Function(function), _) => self.function_field(function, name)?,
            ("__name__" | "__qualname__", Value::Generator(generator), _) => {
                self.function_field(&generator.function, name)?
            }
            ("__self__", _, Some(Other::Method { receiver, .. })) => receiver.clone(),
            (
                "__func__",
                _,
                Some(Other::Method { function, .. } | Other::StaticMethod(function) | Other::ClassMethod(function)),
            ) => function.clone(),
            ("func", _, Some(Other::Partial { function, .. })) => function.clone(),
            ("args", _, Some(Other::Partial { positional, .. })) => Value::tuple(positional.clone()),
            ("fget", _, Some(Other::Property { getter, .. })) => getter.clone(),
            ("fset", _, Some(Other::Property { setter, .. })) => setter.clone(),
            ("fdel", _, Some(Other::Property { deleter, .. })) => deleter.clone(),
            ("__doc__", _, Some(Other::Property { document, .. })) => document.clone(),
            (_, _, Some(Other::Slice(parts))) => parts[bound_index?].clone(),
            (_, _, Some(Other::Range(range))) => [&range.start, &range.stop, &range.step][bound_index?].clone().into(),
            _ => return None,
        })
    }

    /// What the source says of a function, unless the program has set another value.
    pub fn function_field(&self, function: &Function, name: &str) -> Option<Value> {
        let routine = &self.routines[function.routine as usize];
        function.fields.get().and_then(|fields| fields.borrow().named(name)).or_else(|| match name {
            "__name__" => Some(Value::str(&routine.name)),
            "__qualname__" => Some(Value::str(&routine.qualified_name)),
            "__doc__" if !routine.is_library => Some(routine.document.as_deref().map_or(Value::None, Value::str)),
            "__module__" if !routine.is_library => Some(Value::str("__main__")),
            _ => None,
        })
    }

    /// A view of a copy of a class's attributes, with the descriptors that CPython adds.
    fn class_dictionary(&mut self, class: &Class) -> Value {
        let mut table = class.attributes.borrow().clone();
        let defaults = ["__doc__", "__hash__"].map(|name| {
            let is_default = matches!(table.named(name), Some(Value::None));
            is_default.then(|| table.remove_attribute(&Text::of(name))).flatten()
        });
        if class.has_dict && !class.bases.iter().any(|base| base.has_dict) {
            for name in ["__dict__", "__weakref__"] {
                table.set_attribute(&Text::of(name), Value::other(Other::Opaque("getset_descriptor")));
            }
        }
        for entry in defaults.into_iter().flatten() {
            table.push(entry);
        }
        Instance::value(&self.library.class("mappingproxy"), Value::Dict(new_table(table)), None)
    }

    /// Sets an attribute, or deletes it if the value is `Unset`.
    pub fn set_attribute(&mut self, object: &Value, name: &Rc<Text>, value: Value) -> Outcome<()> {
        if self.has_write_hooks {
            let hook = if value.given().is_some() { "__setattr__" } else { "__delattr__" };
            let arguments: Vec<Value> =
                std::iter::once(Value::Str(name.clone())).chain(value.given().cloned()).collect();
            if self.call_special(object, hook, &arguments)?.is_some() {
                return Ok(());
            }
        }
        self.set_plain_attribute(object, name, value)
    }

    /// `object.__setattr__` and `object.__delattr__`, and those of `type`.
    pub fn set_plain_attribute(&mut self, object: &Value, name: &Rc<Text>, value: Value) -> Outcome<()> {
        let descriptor = object.own_class().and_then(|class| class.find(name)).filter(is_data_descriptor);
        let is_slot = matches!(descriptor.as_ref().and_then(Value::as_other), Some(Other::Slot(_)));
        if let Some(descriptor) = descriptor.filter(|_| !is_slot) {
            return self.set_through(&descriptor, object, name, value);
        }
        let is_structural = |list| name.first() == Some(&'_'.into()) && is_listed(list, &name.to_string());
        let table = match (object, object.as_other()) {
            _ if is_structural("__class__ __dict__") => return Err(Fault::host(format!("setting `{name}`"))),
            (Value::Instance(instance), _) if is_slot || instance.class.has_dict => &instance.attributes,
            (Value::Instance(instance), _) if instance.class.find(name).is_none() => return Err(missing(object, name)),
            (Value::Class(class), _) if !class.is_from_program() => {
                return raise!(TypeError, "cannot set '{name}' attribute of immutable type '{}'", class.name);
            }
            (Value::Class(_), _) if is_structural("__name__ __qualname__") => {
                return Err(Fault::host("renaming a class"));
            }
            (Value::Class(class), _) => self.admit_class_attribute(name, class.layout).map(|()| &class.attributes)?,
            (Value::Function(function), _) if is_structural(FUNCTION_FIELDS) => table_in(&function.fields),
            (Value::Function(function), _) if !is_structural(OF_FUNCTIONS) => table_in(&function.attributes),
            (Value::Generator(_), _) | (_, Some(Other::Property { .. })) if !is_structural(FUNCTION_FIELDS) => {
                return Err(missing(object, name));
            }
            (Value::Function(_) | Value::Generator(_), _)
            | (
                _,
                Some(
                    Other::Library(_)
                    | Other::Partial { .. }
                    | Other::StaticMethod(_)
                    | Other::ClassMethod(_)
                    | Other::Property { .. },
                ),
            ) => {
                return Err(Fault::host(format!("setting this attribute of a {}", object.type_name())));
            }
            _ if self.class_of(object).find(name).is_some() => {
                return raise!(AttributeError, "'{}' object attribute '{name}' is read-only", object.type_name());
            }
            _ => return raise!(AttributeError, "'{}' object has no attribute '{name}'", object.type_name()),
        };
        match value {
            Value::Unset if table.borrow_mut().remove_attribute(name).is_some() => {}
            Value::Unset => return raise!(AttributeError, "{name}"),
            value => table.modify(|table| table.set_attribute(name, value)),
        }
        Ok(())
    }

    /// Calls a data descriptor's `__set__`, or its `__delete__` if the value is `Unset`.
    pub fn set_through(&mut self, descriptor: &Value, object: &Value, name: &Text, value: Value) -> Outcome<()> {
        let is_set = value.given().is_some();
        let arguments = &[object.clone(), value][..1 + usize::from(is_set)];
        if let Some(Other::Property { setter, deleter, .. }) = descriptor.as_other() {
            return match if is_set { setter } else { deleter }.not_none() {
                Some(function) => self.call(function, arguments).map(drop),
                None => raise!(AttributeError, "can't {} attribute '{name}'", if is_set { "set" } else { "delete" }),
            };
        }
        let method = if is_set { "__set__" } else { "__delete__" };
        self.call_special(descriptor, method, arguments)?
            .map(drop)
            .ok_or_else(|| Fault::error("AttributeError", method))
    }
}

fn table_in(cell: &std::cell::OnceCell<Mutable<Table>>) -> &Mutable<Table> {
    cell.get_or_init(|| new_table(Table::default()))
}
