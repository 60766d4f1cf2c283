//! Objects, and the tables that hold their properties.

use rustc_hash::FxHashMap;

use super::library::Native;
use super::step::CodeId;
use super::value::{Key, ObjectId, StringId, Value};

/// The attributes of a property, with the bits that `PUTVALUE` gives them.
pub type Attributes = u8;
pub const READ_ONLY: Attributes = 1;
pub const DONT_ENUM: Attributes = 2;
pub const DONT_DELETE: Attributes = 4;
pub const FIXED: Attributes = READ_ONLY | DONT_ENUM | DONT_DELETE;

/// A table this small is searched faster than it is hashed.
const LINEAR_SEARCH: usize = 8;

/// What sort of object it is, with the state that only this sort has.
#[derive(Clone, Copy, Default)]
pub enum Class {
    /// An unused entry of the heap.
    #[default]
    Free,
    /// An ordinary object, with the name that `Object.prototype.toString` shows.
    Plain(Brand),
    Array {
        length: u32,
    },
    /// A `Boolean`, `Number` or `String` object.
    Wrapper(Value),
    /// A `Date`, with its time value.
    Date(f64),
    RegExp {
        source: StringId,
        flags: StringId,
    },
    Closure {
        code: CodeId,
        scope: ObjectId,
    },
    Native(&'static Native),
    /// A link of a scope chain whose properties are a call's variables. The global object ends the chain.
    Activation {
        outer: ObjectId,
    },
    /// A link of a scope chain that stands for another object.
    With {
        object: ObjectId,
        outer: ObjectId,
    },
}

#[derive(Clone, Copy)]
pub enum Brand {
    Object,
    Global,
    Arguments,
    Error,
    Math,
}

#[derive(Clone, Copy)]
pub struct Property {
    pub key: Key,
    pub attributes: Attributes,
    /// In an arguments object, it may be a reference to the parameter that the property stands for.
    pub value: Value,
}

/// Properties in the order in which they were added. A deleted one stays for a while, with [`Key::NONE`].
#[derive(Clone, Default)]
pub struct Properties {
    pub entries: Vec<Property>,
    #[allow(clippy::box_collection, reason = "few objects have one, and the box keeps the others small")]
    positions: Option<Box<FxHashMap<Key, u32>>>,
}

impl Properties {
    #[inline]
    pub fn position(&self, key: Key) -> Option<usize> {
        match &self.positions {
            None => self.entries.iter().position(|property| property.key == key),
            Some(positions) => positions.get(&key).map(|&position| position as usize),
        }
    }

    /// Adds a property whose key is not yet there.
    pub fn add(&mut self, property: Property) {
        self.entries.push(property);
        match &mut self.positions {
            Some(positions) => _ = positions.insert(property.key, self.entries.len() as u32 - 1),
            None if self.entries.len() > LINEAR_SEARCH => self.rebuild(),
            None => {}
        }
    }

    pub fn remove(&mut self, position: usize) {
        let Some(positions) = &mut self.positions else {
            self.entries.remove(position);
            return;
        };
        let gone = Property { key: Key::NONE, attributes: DONT_ENUM, value: Value::UNDEFINED };
        positions.remove(&std::mem::replace(&mut self.entries[position], gone).key);
        if positions.len() * 2 < self.entries.len() {
            self.rebuild();
        }
    }

    pub fn retain(&mut self, keep: impl FnMut(&Property) -> bool) {
        self.entries.retain(keep);
        self.rebuild();
    }

    fn rebuild(&mut self) {
        self.entries.retain(|property| property.key != Key::NONE);
        let numbered = self.entries.iter().zip(0..).map(|(property, position)| (property.key, position));
        self.positions = (self.entries.len() > LINEAR_SEARCH).then(|| Box::new(numbered.collect()));
    }

    pub fn bytes(&self) -> usize {
        self.entries.capacity() * size_of::<Property>() + self.positions.as_ref().map_or(0, |map| map.capacity() * 10)
    }
}

#[derive(Default)]
pub struct Object {
    pub class: Class,
    pub prototype: Option<ObjectId>,
    pub properties: Properties,
    /// An array's first elements. For a hole, and past the end, `properties` is asked.
    pub elements: Vec<Value>,
}

impl Object {
    pub fn new(class: Class, prototype: Option<ObjectId>) -> Object {
        Object { class, prototype, ..Object::default() }
    }

    pub fn is_callable(&self) -> bool {
        matches!(self.class, Class::Closure { .. } | Class::Native(_))
    }

    pub fn bytes(&self) -> usize {
        size_of::<Object>() + self.properties.bytes() + self.elements.capacity() * size_of::<Value>()
    }
}
