//! The built-in objects. Each file has a table of natives, and this one installs the tables in the global object.

mod array;
mod date;
mod error;
mod eval;
mod global;
mod math;
mod number;
mod object;
mod regexp;
mod search;
mod string;
mod uri;

pub use error::ErrorKind;

use super::machine::{Machine, Outcome};
use super::object::{Brand, Class, DONT_DELETE, DONT_ENUM, FIXED, Object};
use super::value::{Key, ObjectId, Value};

/// The body of a built-in function.
pub type Body = fn(&mut Machine, Arguments) -> Outcome<Value>;

/// A built-in function.
pub struct Native {
    pub name: &'static str,
    pub length: usize,
    pub behaviour: Behaviour,
}

#[derive(Clone, Copy)]
pub enum Behaviour {
    Function(Body),
    Constructor {
        call: Body,
        construct: Body,
    },
    /// `Function.prototype.call` and `apply`, which the machine turns into the call that they stand for.
    Call,
    Apply,
}

const fn function(name: &'static str, length: usize, body: Body) -> Native {
    Native { name, length, behaviour: Behaviour::Function(body) }
}

const fn constructor(name: &'static str, call: Body, construct: Body) -> Native {
    Native { name, length: 1, behaviour: Behaviour::Constructor { call, construct } }
}

/// The `this` of a call, and where its arguments are on the value stack.
#[derive(Clone, Copy)]
pub struct Arguments {
    pub this: ObjectId,
    pub base: usize,
    pub count: usize,
}

/// The objects that the machine itself needs, whatever a program does to their names.
#[derive(Default)]
pub struct Realm {
    pub global: ObjectId,
    pub object: ObjectId,
    pub array: ObjectId,
    pub regexp: ObjectId,
    pub object_prototype: ObjectId,
    pub function_prototype: ObjectId,
    pub array_prototype: ObjectId,
    pub string_prototype: ObjectId,
    pub number_prototype: ObjectId,
    pub boolean_prototype: ObjectId,
    date_prototype: ObjectId,
    regexp_prototype: ObjectId,
    string_to_string: Option<ObjectId>,
    error_prototypes: Vec<ObjectId>,
}

impl Machine<'_, '_> {
    /// An argument, or `undefined` if it was not passed.
    pub fn argument(&self, call: Arguments, index: usize) -> Value {
        if index < call.count { self.stack[call.base + index] } else { Value::UNDEFINED }
    }

    fn number_argument(&mut self, call: Arguments, index: usize) -> Outcome<f64> {
        self.to_number(self.argument(call, index))
    }

    fn integer_argument(&mut self, call: Arguments, index: usize) -> Outcome<f64> {
        self.to_integer(self.argument(call, index))
    }

    /// An argument as a position from 0 to `length`, where a negative one counts from the end.
    fn relative_argument(&mut self, call: Arguments, index: usize, length: usize, default: usize) -> Outcome<usize> {
        if self.argument(call, index) == Value::UNDEFINED {
            return Ok(default);
        }
        let position = self.integer_argument(call, index)?;
        Ok((if position < 0.0 { position + length as f64 } else { position } as usize).min(length))
    }

    fn arguments_from(&self, call: Arguments, first: usize) -> Vec<Value> {
        self.stack[call.base + first.min(call.count)..call.base + call.count].to_vec()
    }

    fn text(&mut self, text: &str) -> Outcome<Value> {
        self.heap.strings.add_str(text).map(Value::from)
    }

    fn units(&mut self, units: &[u16]) -> Outcome<Value> {
        self.heap.strings.add(units).map(Value::from)
    }

    /// The primitive inside `this`, which must be a wrapper of this class.
    fn unwrap_this(&mut self, call: Arguments, class: &str) -> Outcome<Value> {
        match self.heap[call.this].class {
            Class::Wrapper(value) if self.class_name(call.this) == class => Ok(value),
            _ => Err(self.type_error("this is not of the class that the method needs")),
        }
    }

    pub fn install_library(&mut self) -> Outcome<()> {
        let root = self.permanent(Class::Plain(Brand::Object), None)?;
        self.realm.global = self.permanent(Class::Plain(Brand::Global), Some(root))?;
        let empty = self.text("")?;
        self.realm.object_prototype = root;
        self.realm.function_prototype = self.permanent(Class::Native(&object::FUNCTION_PROTOTYPE), Some(root))?;
        self.realm.array_prototype = self.permanent(Class::Array { length: 0 }, Some(root))?;
        self.realm.string_prototype = self.permanent(Class::Wrapper(empty), Some(root))?;
        self.realm.number_prototype = self.permanent(Class::Wrapper(0.0.into()), Some(root))?;
        self.realm.boolean_prototype = self.permanent(Class::Wrapper(Value::FALSE), Some(root))?;
        self.realm.date_prototype = self.permanent(Class::Date(f64::NAN), Some(root))?;
        self.realm.regexp_prototype = self.permanent(Class::Plain(Brand::Object), Some(root))?;
        self.define(self.realm.function_prototype, Key::LENGTH, 0.0.into(), FIXED);

        let global = self.realm.global;
        for (name, value) in
            [("undefined", Value::UNDEFINED), ("NaN", f64::NAN.into()), ("Infinity", f64::INFINITY.into())]
        {
            self.define_named(global, name, value, DONT_ENUM | DONT_DELETE)?;
        }
        for functions in [global::FUNCTIONS, eval::FUNCTIONS, uri::FUNCTIONS] {
            self.install(global, functions)?;
        }
        self.realm.object = self.install_class(&object::OBJECT, root, object::METHODS)?;
        self.install_class(&eval::FUNCTION, self.realm.function_prototype, object::FUNCTION_METHODS)?;
        self.realm.array = self.install_class(&array::ARRAY, self.realm.array_prototype, array::METHODS)?;
        let string = self.install_class(&string::STRING, self.realm.string_prototype, string::METHODS)?;
        self.install(string, string::FUNCTIONS)?;
        self.install(self.realm.string_prototype, search::METHODS)?;
        self.realm.string_to_string = self.get(self.realm.string_prototype, Key::TO_STRING).as_object();
        self.install_class(&number::BOOLEAN, self.realm.boolean_prototype, number::BOOLEAN_METHODS)?;
        let number = self.install_class(&number::NUMBER, self.realm.number_prototype, number::METHODS)?;
        self.install_constants(number, number::CONSTANTS)?;
        let math = self.permanent(Class::Plain(Brand::Math), Some(root))?;
        self.define_named(global, "Math", math.into(), DONT_ENUM)?;
        self.install(math, math::FUNCTIONS)?;
        self.install_constants(math, math::CONSTANTS)?;
        self.realm.regexp = self.install_class(&regexp::REGEXP, self.realm.regexp_prototype, regexp::METHODS)?;
        let date = self.install_class(&date::DATE, self.realm.date_prototype, date::METHODS)?;
        self.install(date, date::FUNCTIONS)?;
        let to_utc_string = self.heap.strings.key_of_str("toUTCString")?;
        let to_utc_string = self.get(self.realm.date_prototype, to_utc_string);
        self.define_named(self.realm.date_prototype, "toGMTString", to_utc_string, DONT_ENUM)?;
        self.install_errors()
    }

    fn permanent(&mut self, class: Class, prototype: Option<ObjectId>) -> Outcome<ObjectId> {
        let id = self.heap.add(Object::new(class, prototype))?;
        self.constants.push(id.into());
        Ok(id)
    }

    fn define_named(&mut self, holder: ObjectId, name: &str, value: Value, attributes: u8) -> Outcome<()> {
        self.heap.strings.key_of_str(name).map(|key| self.define(holder, key, value, attributes))
    }

    fn install_function(&mut self, holder: ObjectId, native: &'static Native) -> Outcome<ObjectId> {
        let id = self.permanent(Class::Native(native), Some(self.realm.function_prototype))?;
        self.define(id, Key::LENGTH, native.length.into(), FIXED);
        self.define_named(holder, native.name, id.into(), DONT_ENUM)?;
        Ok(id)
    }

    fn install(&mut self, holder: ObjectId, natives: &'static [Native]) -> Outcome<()> {
        natives.iter().try_for_each(|native| self.install_function(holder, native).map(drop))
    }

    fn install_constants(&mut self, holder: ObjectId, constants: &[(&str, f64)]) -> Outcome<()> {
        constants.iter().try_for_each(|&(name, value)| self.define_named(holder, name, value.into(), FIXED))
    }

    fn install_class(
        &mut self,
        class: &'static Native,
        prototype: ObjectId,
        methods: &'static [Native],
    ) -> Outcome<ObjectId> {
        let id = self.install_function(self.realm.global, class)?;
        self.define(id, Key::PROTOTYPE, prototype.into(), FIXED);
        self.define(prototype, Key::CONSTRUCTOR, id.into(), DONT_ENUM);
        self.install(prototype, methods)?;
        Ok(id)
    }
}
