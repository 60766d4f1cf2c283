//! Python's library, as far as `LibraryName` lists it.

mod builtins;
mod collections;
mod exceptions;
mod iterators;
mod math;
mod numbers;
mod objects;
mod operator;
mod protocols;
mod sets;
mod streams;
mod strings;

use std::rc::Rc;

use irtool_formats::pyasm::code::Op;
use irtool_formats::python::LibraryName;
use rustc_hash::FxHashMap;

use super::call::{Builtin, as_keywords};
use super::class::{Class, Origin};
use super::fault::{Fault, Outcome};
use super::machine::Machine;
use super::memory::Shared;
use super::signature::{Keywords, Signature};
use super::text::Text;
use super::value::{Other, Value};

#[derive(Default)]
pub struct Library {
    /// Everything that has a dotted path.
    objects: FxHashMap<String, Value>,
    /// The builtin types, those with no name in Python too.
    classes: FxHashMap<&'static str, Shared<Class>>,
    /// The strings of one Latin-1 character.
    characters: Vec<Value>,
}

/// [`Signature::parse`] says how the parameters are written. `run` gets one value for each.
fn builtin(path: &str, parameters: &str, run: impl Fn(&mut Machine, &[Value]) -> Outcome + 'static) -> Builtin {
    Builtin {
        path: path.into(),
        signature: Signature::parse(parameters),
        run: Box::new(run),
        is_method: false,
        unwraps_receiver: false,
        operator: None,
    }
}

impl Library {
    pub fn new() -> Library {
        let characters = (0..256).map(|point| Value::points([point])).collect();
        let mut library = Library { characters, ..Library::default() };
        objects::define(&mut library);
        exceptions::define(&mut library);
        builtins::define(&mut library);
        collections::define(&mut library);
        iterators::define(&mut library);
        math::define(&mut library);
        numbers::define(&mut library);
        operator::define(&mut library);
        streams::define(&mut library);
        strings::define(&mut library);
        sets::define(&mut library);
        protocols::define(&mut library);
        library
    }

    pub fn object(&mut self, name: LibraryName) -> Outcome {
        if let Some(number) = name.as_float() {
            return Ok(Value::Float(number));
        }
        if name.is_module() || matches!(name.path(), "sys.stdin" | "sys.stdout" | "sys.stderr") {
            self.objects.entry(name.path().into()).or_insert_with(|| Value::other(Other::Library(name)));
        }
        self.objects.get(name.path()).cloned().ok_or_else(|| Fault::host(format!("`{name}`")))
    }

    /// An object that the library itself defines.
    pub fn at(&self, path: &str) -> Value {
        self.objects[path].clone()
    }

    pub fn class(&mut self, name: &'static str) -> Shared<Class> {
        if let Some(class) = self.classes.get(name) {
            return class.clone();
        }
        self.add_class(name, Some("object"), Origin::Builtin(None));
        self.classes[name].clone()
    }

    pub fn character(&self, point: u32) -> Value {
        self.characters.get(point as usize).cloned().unwrap_or_else(|| Value::points([point]))
    }

    fn add_class(&mut self, name: &'static str, base: Option<&str>, origin: Origin) {
        let class = Class::builtin(name, base.map(|base| &self.classes[base]), origin);
        self.objects.insert(name.into(), Value::Class(class.clone()));
        self.classes.insert(name, class);
    }

    /// Defines a type by the function that makes its values.
    fn constructor(
        &mut self,
        path: &'static str,
        parameters: &str,
        run: impl Fn(&mut Machine, &[Value]) -> Outcome + 'static,
    ) {
        let make = Value::Builtin(Rc::new(builtin(path, parameters, run)));
        self.add_class(path, Some(if path == "bool" { "int" } else { "object" }), Origin::Builtin(Some(make)));
    }

    fn function(&mut self, path: &str, parameters: &str, run: impl Fn(&mut Machine, &[Value]) -> Outcome + 'static) {
        self.objects.insert(path.into(), Value::Builtin(Rc::new(builtin(path, parameters, run))));
    }

    /// Defines a function that the decoder may turn into an instruction.
    fn operator(
        &mut self,
        path: &str,
        parameters: &str,
        op: Op,
        run: impl Fn(&mut Machine, &[Value]) -> Outcome + 'static,
    ) {
        self.objects.insert(
            path.into(),
            Value::Builtin(Rc::new(Builtin { operator: Some(op), ..builtin(path, parameters, run) })),
        );
    }

    /// Defines a method, whose first parameter is the receiver.
    fn method(
        &mut self,
        class: &'static str,
        name: &str,
        parameters: &str,
        run: impl Fn(&mut Machine, &[Value]) -> Outcome + 'static,
    ) {
        let method =
            Builtin { is_method: true, unwraps_receiver: true, ..builtin(&format!("{class}.{name}"), parameters, run) };
        self.add_member(class, name, Value::Builtin(Rc::new(method)));
    }

    /// Defines a method that gets an instance of a subclass as it is.
    fn instance_method(
        &mut self,
        class: &'static str,
        name: &str,
        parameters: &str,
        run: impl Fn(&mut Machine, &[Value]) -> Outcome + 'static,
    ) {
        let method = Builtin { is_method: true, ..builtin(&format!("{class}.{name}"), parameters, run) };
        self.add_member(class, name, Value::Builtin(Rc::new(method)));
    }

    /// Defines an attribute that is computed. `set` gets the object and the value.
    fn accessor(&mut self, class: &'static str, name: &str, get: Accessor, set: Option<Accessor>) {
        let function = |parameters, run| Value::Builtin(Rc::new(builtin(name, parameters, run)));
        let (getter, setter) = (function("self /", get), set.map_or(Value::None, |set| function("self value /", set)));
        self.add_member(
            class,
            name,
            Value::other(Other::Property { getter, setter, deleter: Value::None, document: Value::None }),
        );
    }

    fn add_member(&mut self, class: &'static str, name: &str, member: Value) {
        self.class(class).attributes.modify(|attributes| attributes.set_attribute(&Text::of(name), member.clone()));
        self.objects.insert(format!("{class}.{name}"), member);
    }

    /// A method that all the builtin iterators share.
    pub fn iterator_method(&self, object: &Value, name: &Text) -> Option<Value> {
        matches!(object, Value::Iterator(_)).then(|| self.classes["iterator"].find(name)).flatten()
    }
}

type Accessor = fn(&mut Machine, &[Value]) -> Outcome;

/// The keywords that a `**` parameter has gathered.
fn keywords(gathered: &Value) -> Outcome<Keywords> {
    if let Value::Dict(table) = gathered { as_keywords(table) } else { Ok(Keywords::new()) }
}

/// What a method gives that only changes something.
fn done<T>(_: T) -> Outcome {
    Ok(Value::None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_known_without_a_host_is_defined() {
        let mut library = Library::new();
        let missing: Vec<_> = LibraryName::all().filter(|&name| library.object(name).is_err()).collect();
        assert_eq!(missing, []);
    }
}
