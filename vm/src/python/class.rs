//! Classes, their instances, and exceptions.

use std::rc::Rc;

use irtool_formats::pyasm::code::Binary;

use super::fault::{Cause, Fault, Outcome, raise};
use super::machine::Machine;
use super::memory::{Contents, Mutable, Shared, new_table, share};
use super::signature::{Arguments, Keywords};
use super::table::Table;
use super::text::Text;
use super::value::Value;

/// The special names that a class may define, beyond those of the binary operators. Any other needs the host.
const SPECIAL_NAMES: &str = "init str repr format hash bool len iter next reversed contains getitem setitem delitem call \
    getattr neg pos invert abs int float round floor ceil trunc divmod rdivmod doc module qualname";

pub struct Class {
    /// With its module, for a builtin class that is not in `builtins`.
    pub name: Rc<str>,
    pub bases: Vec<Shared<Class>>,
    /// The method resolution order, without the class itself.
    pub ancestors: Vec<Shared<Class>>,
    pub attributes: Mutable<Table>,
    pub origin: Origin,
}

pub enum Origin {
    Program,
    /// `object` or an exception: its objects are [`Instance`]s, and the program may derive from it.
    Base,
    /// Any other builtin type, with the function that makes its values if the program can call it.
    Builtin(Option<Value>),
}

pub struct Instance {
    pub class: Shared<Class>,
    pub attributes: Mutable<Table>,
}

impl Contents for Class {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        self.bases.iter().chain(&self.ancestors).for_each(|class| visit(&Value::Class(class.clone())));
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
    }
}

impl Class {
    pub fn builtin(name: &str, base: Option<&Shared<Class>>, origin: Origin) -> Shared<Class> {
        let bases: Vec<_> = base.cloned().into_iter().collect();
        let ancestors = bases.iter().chain(bases.iter().flat_map(|base| &base.ancestors)).cloned().collect();
        share(Class { name: name.into(), bases, ancestors, attributes: new_table(Table::default()), origin })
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

    pub fn find(&self, name: &Text) -> Option<Value> {
        self.lineage().find_map(|class| class.attributes.borrow().attribute(name))
    }

    pub fn special(&self, name: &str) -> Option<Value> {
        self.lineage().find_map(|class| class.attributes.borrow().named(name))
    }
}

/// Refuses a class attribute that would change how Python behaves in a way that this machine does not follow.
pub fn check_special_name(name: &str) -> Outcome<()> {
    let Some(stem) = name.strip_prefix("__").and_then(|name| name.strip_suffix("__")) else { return Ok(()) };
    let is_operator = |stem: &str| Binary::ALL.iter().any(|op| op.stem() == stem);
    let is_known = SPECIAL_NAMES.split_whitespace().any(|known| known == stem)
        || is_operator(stem)
        || stem.strip_prefix(['r', 'i']).is_some_and(is_operator);
    if is_known { Ok(()) } else { Err(Fault::host(format!("a class with `{name}`"))) }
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

/// The first argument of an exception, or `None`.
pub fn first_argument(fault: &Fault) -> Value {
    let Cause::Thrown(Value::Instance(instance)) = &fault.0.0 else { return Value::None };
    let arguments = instance.attributes.borrow().named("args");
    arguments.and_then(|arguments| arguments.items().ok()?.first().cloned()).unwrap_or(Value::None)
}

impl Machine<'_> {
    /// `type(name, bases, attributes)`.
    pub fn make_class(&mut self, name: &Text, bases: &[Value], attributes: &Mutable<Table>) -> Outcome {
        let base = |value: &Value| match value {
            Value::Class(class) if matches!(class.origin, Origin::Builtin(_)) => {
                Err(Fault::host(format!("a subclass of `{}`", class.name)))
            }
            Value::Class(class) => Ok(class.clone()),
            _ => raise!(TypeError, "bases must be types"),
        };
        let mut bases = bases.iter().map(base).collect::<Outcome<Vec<_>>>()?;
        if bases.is_empty() {
            bases.push(self.library.class("object"));
        }
        let mut attributes = attributes.borrow().clone();
        for entry in attributes.iter() {
            entry.key.text().map_or(Ok(()), |name| check_special_name(&name.to_string()))?;
        }
        if attributes.named("__eq__").is_some() && attributes.named("__hash__").is_none() {
            attributes.set_attribute(&Text::of("__hash__"), Value::None);
        }
        let (name, ancestors) = (name.to_string().into(), linearise(&bases)?);
        Ok(Value::Class(share(Class {
            name,
            bases,
            ancestors,
            attributes: new_table(attributes),
            origin: Origin::Program,
        })))
    }

    pub fn instantiate(&mut self, class: &Shared<Class>, arguments: Arguments, keywords: Keywords) -> Outcome {
        match &class.origin {
            Origin::Builtin(Some(make)) => return self.call_with(make, arguments, keywords),
            Origin::Builtin(None) => return Err(Fault::host(format!("a call of the type `{}`", class.name))),
            Origin::Program | Origin::Base => {}
        }
        let mut attributes = Table::default();
        if class.inherits("BaseException") {
            attributes.set_attribute(&Text::of("args"), Value::tuple(arguments.to_vec()));
        }
        let instance = Value::Instance(share(Instance { class: class.clone(), attributes: new_table(attributes) }));
        let Some(initialise) = self.special_method(&instance, "__init__")? else { return Ok(instance) };
        match self.call_with(&initialise, arguments, keywords)? {
            Value::None => Ok(instance),
            other => raise!(TypeError, "__init__() should return None, not '{}'", other.type_name()),
        }
    }

    pub fn class_of(&mut self, value: &Value) -> Shared<Class> {
        if let Value::Instance(instance) = value {
            instance.class.clone()
        } else {
            self.library.class(value.builtin_type())
        }
    }

    /// Whether a class is a subclass of `wanted`, which may be a tuple of choices.
    pub fn is_subclass(&mut self, class: &Class, wanted: &Value) -> Outcome<bool> {
        match wanted {
            Value::Class(wanted) => Ok(class.is_subclass(wanted)),
            Value::Tuple(choices) => self.recurse(|machine| {
                choices.iter().try_fold(false, |found, choice| Ok(found || machine.is_subclass(class, choice)?))
            }),
            _ => Err(wanted.mismatch("a type or tuple of types")),
        }
    }

    /// What raising a value does.
    pub fn throw(&mut self, value: Value) -> Fault {
        match &value {
            Value::Class(class) if class.inherits("BaseException") => {
                self.call(&value, &[]).map_or_else(|fault| fault, |exception| Fault::new(Cause::Thrown(exception)))
            }
            Value::Instance(instance) if instance.class.inherits("BaseException") => Fault::new(Cause::Thrown(value)),
            _ => Fault::error("TypeError", "exceptions must derive from BaseException"),
        }
    }

    /// Raises a builtin exception with these arguments.
    pub fn throw_new(&mut self, kind: &'static str, arguments: &[Value]) -> Outcome {
        let class = Value::Class(self.library.class(kind));
        let exception = self.call(&class, arguments)?;
        Err(self.throw(exception))
    }
}
