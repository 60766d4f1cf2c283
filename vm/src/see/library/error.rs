//! `Error` and its six kinds.

use super::{Arguments, Native, constructor, function};
use crate::see::machine::{Machine, Outcome};
use crate::see::object::{Brand, Class, DONT_ENUM, Object};
use crate::see::value::{Key, ObjectId, StringId, Value};

macro_rules! kinds {
    ($($kind:ident)*) => {
        #[derive(Clone, Copy)]
        #[allow(clippy::enum_variant_names, clippy::upper_case_acronyms, reason = "these are the constructors' names")]
        pub enum ErrorKind { $($kind,)* }

        const CONSTRUCTORS: &[Native] = &[$({
            let body: super::Body = |vm, call| construct(vm, call, ErrorKind::$kind);
            constructor(stringify!($kind), body, body)
        },)*];
    };
}

kinds!(Error EvalError RangeError ReferenceError SyntaxError TypeError URIError);

const METHODS: &[Native] = &[function("toString", 0, to_string)];

fn construct(vm: &mut Machine, call: Arguments, kind: ErrorKind) -> Outcome<Value> {
    let message = match vm.argument(call, 0) {
        Value::UNDEFINED => None,
        message => Some(vm.to_string(message)?),
    };
    vm.new_error(kind, message).map(Value::from)
}

/// The standard leaves the text open; this is SEE's.
fn to_string(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    let name = match vm.get(call.this, Key::NAME).as_string() {
        Some(name) => name,
        None => vm.heap.strings.add_str("Error")?,
    };
    let message = vm.get(call.this, Key::MESSAGE).as_string();
    let strings = &mut vm.heap.strings;
    let Some(message) = message.filter(|&message| strings.len(message) > 0) else { return Ok(name.into()) };
    let separator = strings.add_str(": ")?;
    let prefix = strings.concat(name, separator)?;
    strings.concat(prefix, message).map(Value::from)
}

impl Machine<'_, '_> {
    pub(super) fn install_errors(&mut self) -> Outcome<()> {
        for class in CONSTRUCTORS {
            let base = self.realm.error_prototypes.first().copied();
            let prototype = self.permanent(Class::Plain(Brand::Error), base.or(Some(self.realm.object_prototype)))?;
            self.install_class(class, prototype, if base.is_none() { METHODS } else { &[] })?;
            let name = self.text(class.name)?;
            self.define(prototype, Key::NAME, name, DONT_ENUM);
            self.define(prototype, Key::MESSAGE, name, DONT_ENUM);
            self.realm.error_prototypes.push(prototype);
        }
        Ok(())
    }

    pub fn new_error(&mut self, kind: ErrorKind, message: Option<StringId>) -> Outcome<ObjectId> {
        let prototype = self.realm.error_prototypes[kind as usize];
        let error = self.heap.add(Object::new(Class::Plain(Brand::Error), Some(prototype)))?;
        if let Some(message) = message {
            self.define(error, Key::MESSAGE, message.into(), DONT_ENUM);
        }
        Ok(error)
    }
}
