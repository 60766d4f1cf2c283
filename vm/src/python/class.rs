//! Classes and their instances, and the making of a class.

use std::rc::Rc;

use super::exceptions::Exception;
use super::fault::{Fault, Outcome, raise};
use super::machine::Machine;
use super::memory::{Contents, Mutable, Shared, new_table, share};
use super::signature::{Arguments, Keywords};
use super::table::{Table, entries};
use super::text::Text;
use super::value::{Other, Value};

/// The builtin types that a class can derive from, beside `object` and the exceptions.
pub const DERIVABLE: [&str; 9] = ["int", "float", "str", "tuple", "list", "dict", "set", "frozenset", "type"];
/// Those that it cannot derive from in Python either.
const FINAL: &str = "bool range slice NoneType NotImplementedType ellipsis function generator method \
    builtin_function_or_method dict_keys dict_values dict_items";
/// A class with one of these would change how Python behaves in a way that this machine does not follow.
const UNSUPPORTED: [&str; 6] = ["__del__", "__class__", "__dict__", "__bases__", "__mro__", "__abstractmethods__"];

pub struct Class {
    /// With its module, for a builtin class that is not in `builtins`.
    pub name: Rc<str>,
    pub qualified_name: Rc<str>,
    /// Its class, unless that is `type`.
    pub metaclass: Option<Shared<Class>>,
    pub bases: Vec<Shared<Class>>,
    /// The method resolution order, without the class itself.
    pub ancestors: Vec<Shared<Class>>,
    pub attributes: Mutable<Table>,
    pub origin: Origin,
    /// The builtin type that its objects are made of: `object`, `BaseException`, or any that has values of its own.
    pub layout: &'static str,
    /// Whether its instances take attributes that are no slots.
    pub has_dict: bool,
    pub has_slots: bool,
}

pub enum Origin {
    Program,
    /// `object` or an exception: its objects are [`Instance`]s.
    Base,
    /// Any other builtin type, with the function that makes its values if the program can call it.
    Builtin(Option<Value>),
}

pub struct Instance {
    pub class: Shared<Class>,
    /// Those of its `__dict__`, and its slots.
    pub attributes: Mutable<Table>,
    /// What it is as a value of the builtin type that its class derives from; else unset.
    pub payload: Value,
    pub exception: Option<Box<Exception>>,
}

impl Contents for Class {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        for class in self.bases.iter().chain(&self.ancestors).chain(&self.metaclass) {
            visit(&Value::Class(class.clone()));
        }
        visit(&Value::Dict(self.attributes.clone()));
    }

    fn bytes(&self) -> usize {
        (self.bases.len() + self.ancestors.len()) * 8
    }
}

impl Contents for Instance {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        visit(&Value::Class(self.class.clone()));
        visit(&Value::Dict(self.attributes.clone()));
        visit(&self.payload);
        if let Some(exception) = &self.exception {
            exception.trace(visit);
        }
    }
}

impl Instance {
    pub fn value(class: &Shared<Class>, payload: Value, exception: Option<Box<Exception>>) -> Value {
        Value::Instance(share(Instance {
            class: class.clone(),
            attributes: new_table(Table::default()),
            payload,
            exception,
        }))
    }
}

impl Class {
    pub fn builtin(name: &'static str, base: Option<&Shared<Class>>, origin: Origin) -> Shared<Class> {
        let bases: Vec<_> = base.cloned().into_iter().collect();
        let ancestors = bases.iter().chain(bases.iter().flat_map(|base| &base.ancestors)).cloned().collect();
        let layout = base.map(|base| base.layout).filter(|&layout| layout != "object").unwrap_or(name);
        share(Class {
            name: name.into(),
            qualified_name: name.rsplit('.').next().unwrap_or(name).into(),
            metaclass: None,
            bases,
            ancestors,
            attributes: new_table(Table::default()),
            origin,
            layout,
            has_dict: layout == "BaseException",
            has_slots: false,
        })
    }

    /// The class and its ancestors, in the order in which attributes are sought.
    pub fn lineage(&self) -> impl Iterator<Item = &Class> {
        std::iter::once(self).chain(self.ancestors.iter().map(|class| &***class))
    }

    pub fn is_subclass(&self, other: &Class) -> bool {
        self.lineage().any(|class| std::ptr::eq(class, other))
    }

    /// Whether it is or derives from the builtin class with this name.
    pub fn inherits(&self, name: &str) -> bool {
        self.lineage().any(|class| &*class.name == name && !class.is_from_program())
    }

    pub fn is_from_program(&self) -> bool {
        matches!(self.origin, Origin::Program)
    }

    pub fn is_exception(&self) -> bool {
        self.layout == "BaseException"
    }

    pub fn find(&self, name: &Text) -> Option<Value> {
        self.lineage().find_map(|class| class.attributes.borrow().attribute(name))
    }

    /// A special method, unless it is that of `object` or `type`. The machine has those built in.
    pub fn special(&self, name: &str) -> Option<Value> {
        let is_root = |class: &Class| class.bases.is_empty() || (class.layout == "type" && !class.is_from_program());
        self.lineage().filter(|class| !is_root(class)).find_map(|class| class.attributes.borrow().named(name))
    }
}

/// The C3 linearisation of the bases and their ancestors.
fn linearise(bases: &[Shared<Class>]) -> Outcome<Vec<Shared<Class>>> {
    let lines: Vec<Vec<_>> =
        bases.iter().map(|base| std::iter::once(base).chain(&base.ancestors).cloned().collect()).collect();
    if let [only] = &lines[..] {
        return Ok(only.clone());
    }
    let mut rests: Vec<&[Shared<Class>]> = lines.iter().map(Vec::as_slice).chain([bases]).collect();
    let mut order = Vec::new();
    while rests.iter().any(|rest| !rest.is_empty()) {
        let waits = |head: &Shared<Class>| {
            rests.iter().flat_map(|rest| rest.iter().skip(1)).any(|class| Rc::ptr_eq(class, head))
        };
        let Some(next) = rests.iter().filter_map(|rest| rest.first()).find(|head| !waits(head)).cloned() else {
            return raise!(TypeError, "Cannot create a consistent method resolution order (MRO)");
        };
        for rest in rests.iter_mut().filter(|rest| rest.first().is_some_and(|head| Rc::ptr_eq(head, &next))) {
            *rest = &rest[1..];
        }
        order.push(next);
    }
    Ok(order)
}

/// The one builtin type that the instances of all the bases can be made of.
fn common_layout(bases: &[Shared<Class>]) -> Outcome<&'static str> {
    let mut layout = "object";
    for base in bases {
        match base.origin {
            Origin::Builtin(_) if FINAL.split_whitespace().any(|name| name == &*base.name) => {
                return raise!(TypeError, "type '{}' is not an acceptable base type", base.name);
            }
            Origin::Builtin(_) if !DERIVABLE.contains(&&*base.name) => {
                return Err(Fault::host(format!("a subclass of `{}`", base.name)));
            }
            _ if base.layout == "object" || base.layout == layout => {}
            _ if layout == "object" => layout = base.layout,
            _ => return raise!(TypeError, "multiple bases have instance lay-out conflict"),
        }
    }
    Ok(layout)
}

impl Machine<'_> {
    pub fn class_of(&mut self, value: &Value) -> Shared<Class> {
        value.own_class().cloned().unwrap_or_else(|| self.library.class(value.builtin_type()))
    }

    /// Takes note of an attribute that a class gets, or refuses it.
    pub fn admit_class_attribute(&mut self, name: &Text, layout: &str) -> Outcome<()> {
        if UNSUPPORTED.iter().any(|special| name.is(special)) || (layout == "type" && name.is("mro")) {
            return Err(Fault::host(format!("a class with `{name}`")));
        }
        self.has_read_hooks |= name.is("__getattribute__");
        self.has_write_hooks |= name.is("__setattr__") || name.is("__delattr__");
        Ok(())
    }

    /// The most derived of a class's own metaclass and those of its bases.
    fn choose_metaclass(&mut self, given: &Shared<Class>, bases: &[Value]) -> Outcome<Shared<Class>> {
        let mut chosen = given.clone();
        for base in bases {
            match self.class_of(base) {
                other if chosen.is_subclass(&other) => {}
                other if other.is_subclass(&chosen) => chosen = other,
                _ => {
                    return raise!(
                        TypeError,
                        "metaclass conflict: the metaclass of a derived class must be a (non-strict) subclass of the metaclasses of all its bases"
                    );
                }
            }
        }
        Ok(chosen)
    }

    /// `type.__new__(metaclass, name, bases, namespace, **keywords)`
    pub fn make_class(&mut self, metaclass: &Shared<Class>, parts: &[Value], keywords: Keywords) -> Outcome {
        let [Value::Str(name), Value::Tuple(bases), Value::Dict(namespace)] =
            &parts.iter().map(Value::plain).collect::<Vec<_>>()[..]
        else {
            return raise!(TypeError, "type() takes an object, or a str, a tuple and a dict");
        };
        let chosen = self.choose_metaclass(metaclass, bases)?;
        if let Some(new) = chosen.special("__new__").filter(|_| !Rc::ptr_eq(&chosen, metaclass)) {
            return self.call_new(new, &chosen, parts.iter().cloned().collect(), keywords);
        }
        let class_of = |base: &Value| if let Value::Class(class) = base { Some(class.clone()) } else { None };
        let mut bases: Vec<_> = bases.iter().filter_map(class_of).collect();
        if bases.is_empty() {
            bases.push(self.library.class("object"));
        }
        let layout = common_layout(&bases)?;
        let mut attributes = namespace.borrow().clone();
        let cell = attributes.remove_attribute(&Text::of("__classcell__"));
        let qualified_name = match attributes.remove_attribute(&Text::of("__qualname__")) {
            Some(entry) => entry.value.text()?.to_string(),
            None => name.to_string(),
        };
        self.complete_namespace(&mut attributes, layout)?;
        let slots =
            attributes.named("__slots__").map(|slots| self.add_slots(name, &slots, &mut attributes)).transpose()?;
        let class = share(Class {
            name: name.to_string().into(),
            qualified_name: qualified_name.into(),
            metaclass: chosen.is_from_program().then_some(chosen),
            ancestors: linearise(&bases)?,
            attributes: new_table(attributes),
            origin: Origin::Program,
            layout,
            has_dict: slots.unwrap_or(true) || bases.iter().any(|base| base.has_dict),
            has_slots: slots.is_some() || bases.iter().any(|base| base.has_slots),
            bases,
        });
        let value = Value::Class(class.clone());
        if let Some(setter) = cell {
            self.call(&setter.value, std::slice::from_ref(&value))?;
        }
        self.announce(&class, keywords).map(|()| value)
    }

    /// Adds what every class has, and wraps the methods that are static or of the class without saying so.
    fn complete_namespace(&mut self, attributes: &mut Table, layout: &str) -> Outcome<()> {
        for entry in attributes.iter() {
            if let Value::Str(name) = &entry.key {
                self.admit_class_attribute(name, layout)?;
            }
        }
        let has_equality = attributes.named("__eq__").is_some();
        let defaults = [("__module__", Value::str("__main__")), ("__doc__", Value::None)];
        for (name, value) in defaults.into_iter().chain(has_equality.then_some(("__hash__", Value::None))) {
            if attributes.named(name).is_none() {
                attributes.set_attribute(&Text::of(name), value);
            }
        }
        for name in ["__new__", "__init_subclass__", "__class_getitem__"] {
            if let Some(function @ Value::Function(_)) = attributes.named(name) {
                let wrapped =
                    if name == "__new__" { Other::StaticMethod(function) } else { Other::ClassMethod(function) };
                attributes.set_attribute(&Text::of(name), Value::other(wrapped));
            }
        }
        Ok(())
    }

    /// Adds a descriptor for each name in `__slots__`, and says whether `__dict__` is one of them.
    fn add_slots(&mut self, class: &Text, slots: &Value, attributes: &mut Table) -> Outcome<bool> {
        let slots = if let Value::Str(_) = slots { vec![slots.clone()] } else { self.collect(slots)? };
        let mut has_dict = false;
        for slot in &slots {
            let name = slot.text()?.to_string();
            has_dict |= name == "__dict__";
            let name = match name.as_str() {
                "__dict__" | "__weakref__" => continue,
                _ if name.starts_with("__") && !name.ends_with("__") => {
                    Text::of(&format!("_{}{name}", class.to_string().trim_start_matches('_')))
                }
                _ => Text::of(&name),
            };
            if attributes.attribute(&name).is_some() {
                return raise!(ValueError, "'{name}' in __slots__ conflicts with class variable");
            }
            attributes.set_attribute(&name, Value::other(Other::Slot(name.clone())));
        }
        Ok(has_dict)
    }

    /// Calls `__set_name__` of a new class's attributes, and `__init_subclass__` of its parent.
    fn announce(&mut self, class: &Shared<Class>, keywords: Keywords) -> Outcome<()> {
        let value = Value::Class(class.clone());
        for entry in entries(&class.attributes) {
            if let Err(fault) = self.call_special(&entry.value, "__set_name__", &[value.clone(), entry.key]) {
                return Err(self.caused(fault, "RuntimeError", "Error calling __set_name__"));
            }
        }
        let parent = Value::other(Other::Super { after: class.clone(), receiver: value });
        let hook = self.attribute(&parent, &Text::of("__init_subclass__"))?;
        self.call_with(&hook, Arguments::new(), keywords).map(drop)
    }

    /// `isinstance(value, wanted)`, or else `issubclass(value, wanted)`.
    pub fn belongs(&mut self, value: &Value, wanted: &Value, is_instance: bool) -> Outcome<bool> {
        if let Value::Tuple(choices) = wanted.plain() {
            return self.recurse(|machine| {
                choices
                    .iter()
                    .try_fold(false, |found, choice| Ok(found || machine.belongs(value, choice, is_instance)?))
            });
        }
        let is_exact = is_instance && Value::Class(self.class_of(value)).is(wanted);
        let hook = if is_instance { "__instancecheck__" } else { "__subclasscheck__" };
        if !is_exact && let Some(answer) = self.call_special(wanted, hook, std::slice::from_ref(value))? {
            return self.truth(&answer);
        }
        self.descends(value, wanted, is_instance)
    }

    /// [`Self::belongs`] as `type` decides it.
    pub fn descends(&mut self, value: &Value, wanted: &Value, is_instance: bool) -> Outcome<bool> {
        match (value, wanted) {
            (_, Value::Class(wanted)) if is_instance => Ok(self.class_of(value).is_subclass(wanted)),
            _ if is_instance => raise!(TypeError, "isinstance() arg 2 must be a type, a tuple of types, or a union"),
            (Value::Class(class), Value::Class(wanted)) => Ok(class.is_subclass(wanted)),
            (Value::Class(_), _) => {
                raise!(TypeError, "issubclass() arg 2 must be a class, a tuple of classes, or a union")
            }
            _ => raise!(TypeError, "issubclass() arg 1 must be a class"),
        }
    }
}
