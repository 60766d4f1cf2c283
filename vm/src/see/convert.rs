//! The type conversions of ECMAScript 3, and the text of values in messages.
#![allow(clippy::wrong_self_convention, reason = "the methods bear the standard's names for the conversions")]

use irtool_source::excerpt;

use super::machine::{Machine, Outcome};
use super::number;
use super::object::{Brand, Class, Object};
use super::strings::Units;
use super::value::{Key, ObjectId, Reference, StringId, Unpacked, Value};

/// The type that a conversion to a primitive would like to get.
#[derive(Clone, Copy)]
pub enum Preference {
    None,
    Number,
    String,
}

impl Machine<'_, '_> {
    pub fn to_primitive(&mut self, value: Value, preference: Preference) -> Outcome<Value> {
        let value = self.value_of(value)?;
        let Some(object) = value.as_object() else { return Ok(value) };
        let methods = match (preference, self.heap[object].class) {
            (Preference::String, _) | (Preference::None, Class::Date(_)) => [Key::TO_STRING, Key::VALUE_OF],
            _ => [Key::VALUE_OF, Key::TO_STRING],
        };
        for key in methods {
            let method = self.get(object, key);
            if method.as_object().is_some_and(|id| self.heap[id].is_callable()) {
                let result = self.call(method, object, &[])?;
                if result.is_primitive() {
                    return Ok(result);
                }
            }
        }
        Err(self.type_error("cannot convert an object to a primitive value"))
    }

    pub fn to_boolean(&mut self, value: Value) -> Outcome<bool> {
        Ok(match self.value_of(value)?.unpack() {
            Unpacked::Undefined | Unpacked::Null => false,
            Unpacked::Bool(truth) => truth,
            Unpacked::Number(number) => number != 0.0 && !number.is_nan(),
            Unpacked::String(text) => self.heap.strings.len(text) > 0,
            Unpacked::Object(_) | Unpacked::Reference(_) => true,
        })
    }

    pub fn to_number(&mut self, value: Value) -> Outcome<f64> {
        Ok(match value.unpack() {
            Unpacked::Undefined => f64::NAN,
            Unpacked::Null => 0.0,
            Unpacked::Bool(truth) => u8::from(truth).into(),
            Unpacked::Number(number) => number,
            Unpacked::String(text) => number::parse(self.heap.strings.flat(text)),
            Unpacked::Object(_) | Unpacked::Reference(_) => {
                let primitive = self.to_primitive(value, Preference::Number)?;
                return self.to_number(primitive);
            }
        })
    }

    /// Truncates toward zero, with 0 for NaN.
    pub fn to_integer(&mut self, value: Value) -> Outcome<f64> {
        self.to_number(value).map(|number| if number.is_nan() { 0.0 } else { number.trunc() })
    }

    pub fn to_string(&mut self, value: Value) -> Outcome<StringId> {
        let primitive = self.to_primitive(value, Preference::String)?;
        match primitive.as_string() {
            Some(text) => Ok(text),
            None => {
                let text = self.show(primitive);
                self.heap.strings.add_str(&text)
            }
        }
    }

    pub fn to_units(&mut self, value: Value) -> Outcome<Units> {
        self.heap.strings.check_room()?;
        self.to_string(value).map(|text| self.heap.strings.units(text))
    }

    pub fn to_key(&mut self, value: Value) -> Outcome<Key> {
        match self.quick_key(value) {
            Some(key) => Ok(key),
            None => self.to_string(value).map(|text| self.heap.strings.key(text)),
        }
    }

    /// The key of a string or of a small index.
    #[inline(always)]
    pub fn quick_key(&mut self, value: Value) -> Option<Key> {
        match value.as_number() {
            Some(number) => Key::from_number(number),
            None => value.as_string().map(|text| self.heap.strings.key(text)),
        }
    }

    pub fn to_object(&mut self, value: Value) -> Outcome<ObjectId> {
        let value = self.value_of(value)?;
        let prototype = match value.unpack() {
            Unpacked::Object(id) => return Ok(id),
            Unpacked::Bool(_) => self.realm.boolean_prototype,
            Unpacked::Number(_) => self.realm.number_prototype,
            Unpacked::String(_) => self.realm.string_prototype,
            _ => {
                let message = format!("{} has no properties", self.show(value));
                return Err(self.type_error(&message));
            }
        };
        self.heap.add(Object::new(Class::Wrapper(value), Some(prototype)))
    }

    /// The standard's `[[Class]]`.
    pub fn class_name(&self, id: ObjectId) -> &'static str {
        match self.heap[id].class {
            Class::Array { .. } => "Array",
            Class::Closure { .. } | Class::Native(_) => "Function",
            Class::Date(_) => "Date",
            Class::RegExp { .. } => "RegExp",
            Class::Wrapper(value) if value.as_number().is_some() => "Number",
            Class::Wrapper(value) if value.as_string().is_some() => "String",
            Class::Wrapper(_) => "Boolean",
            Class::Plain(Brand::Global) => "global",
            Class::Plain(Brand::Arguments) => "Arguments",
            Class::Plain(Brand::Error) => "Error",
            Class::Plain(Brand::Math) => "Math",
            _ => "Object",
        }
    }

    /// A primitive's string, or a description of anything else. It runs none of the program.
    pub fn show(&mut self, value: Value) -> String {
        match value.unpack() {
            Unpacked::Undefined => "undefined".into(),
            Unpacked::Null => "null".into(),
            Unpacked::Bool(truth) => truth.to_string(),
            Unpacked::Number(value) => number::format(value),
            Unpacked::String(text) => String::from_utf16_lossy(self.heap.strings.flat(text)),
            Unpacked::Object(id) => format!("[object {}]", self.class_name(id)),
            Unpacked::Reference(Reference::Local(slot)) => {
                format!("local {}", slot.wrapping_sub(self.frame.base as usize))
            }
            Unpacked::Reference(Reference::Unresolved(key) | Reference::Property(_, key)) => match key.as_name() {
                Some(name) => self.show(name.into()),
                None => key.position().to_string(),
            },
        }
    }

    /// [`Machine::show`], short and on one line.
    pub fn quote(&mut self, value: Value) -> String {
        let text = self.show(value);
        match value.unpack() {
            Unpacked::String(_) => format!("{:?}", excerpt(&text)),
            Unpacked::Reference(_) => format!("`{}`", excerpt(&text).escape_debug()),
            _ => text,
        }
    }
}
