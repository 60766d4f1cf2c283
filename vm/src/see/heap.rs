//! The tables of objects and strings, and a mark-and-sweep collector for them.
//!
//! It collects only between two instructions. A built-in that calls back into the program must therefore keep what it
//! still needs in [`Machine::roots`](super::machine::Machine::roots); any other can hold ids freely.

use super::machine::{Abrupt, Outcome};
use super::object::{Class, Object};
use super::strings::Strings;
use super::value::{MAX_IDS, ObjectId, Reference, StringId, Unpacked, Value};

/// The most bytes that may survive a collection.
pub const MAX_LIVE_BYTES: usize = 768 << 20;
/// Small enough that short-lived objects stay in the processor's cache.
const LEAST_BUDGET: usize = 1 << 20;

pub struct Heap {
    objects: Vec<Object>,
    free: Vec<ObjectId>,
    pub strings: Strings,
    /// Bytes of objects made since the last collection.
    pub allocated: usize,
    budget: usize,
    /// Collects at every chance, so that a missing root shows at once.
    pub eager: bool,
}

impl Heap {
    pub fn new() -> Heap {
        let strings = Strings::new();
        Heap { objects: Vec::new(), free: Vec::new(), strings, allocated: 0, budget: LEAST_BUDGET, eager: false }
    }

    pub fn add(&mut self, object: Object) -> Outcome<ObjectId> {
        self.allocated += object.bytes();
        if let Some(id) = self.free.pop() {
            self[id] = object;
            return Ok(id);
        }
        // The table doubles when it is full, which the system may refuse before the limit on live bytes is reached.
        if self.objects.len() == MAX_IDS || self.objects.try_reserve(1).is_err() {
            return Err(Abrupt::OutOfMemory);
        }
        self.objects.push(object);
        Ok(ObjectId(self.objects.len() as u32 - 1))
    }

    #[inline]
    pub fn wants_collection(&self) -> bool {
        self.allocated + self.strings.allocated > self.budget
    }

    /// Frees whatever the roots do not reach.
    pub fn collect(&mut self, roots: impl Iterator<Item = Value>) -> Outcome<()> {
        let mut marker = Marker { marked: vec![false; self.objects.len()], objects: Vec::new(), strings: Vec::new() };
        let mut live = roots.map(|root| marker.value(root)).count() * size_of::<Value>();
        while let Some(id) = marker.objects.pop() {
            live += self[id].bytes();
            marker.contents(&self[id]);
        }
        while let Some(id) = marker.strings.pop() {
            self.strings.mark(id, &mut marker.strings);
        }
        for (index, object) in self.objects.iter_mut().enumerate().rev() {
            if !marker.marked[index] && !matches!(object.class, Class::Free) {
                *object = Object::default();
                self.free.push(ObjectId(index as u32));
            }
        }
        live += self.strings.sweep();
        self.allocated = 0;
        // A sweep visits free entries too, so the budget grows with the table.
        let proportional = live.max(self.objects.len() * size_of::<Object>() / 2);
        self.budget = if self.eager { 0 } else { proportional.clamp(LEAST_BUDGET, MAX_LIVE_BYTES / 4) };
        if live > MAX_LIVE_BYTES { Err(Abrupt::OutOfMemory) } else { Ok(()) }
    }
}

impl std::ops::Index<ObjectId> for Heap {
    type Output = Object;
    #[inline]
    fn index(&self, id: ObjectId) -> &Object {
        &self.objects[id.0 as usize]
    }
}

impl std::ops::IndexMut<ObjectId> for Heap {
    #[inline]
    fn index_mut(&mut self, id: ObjectId) -> &mut Object {
        &mut self.objects[id.0 as usize]
    }
}

/// What is known to be alive, and the part of that whose contents are still to be looked at.
struct Marker {
    marked: Vec<bool>,
    objects: Vec<ObjectId>,
    strings: Vec<StringId>,
}

impl Marker {
    fn object(&mut self, id: ObjectId) {
        if !std::mem::replace(&mut self.marked[id.0 as usize], true) {
            self.objects.push(id);
        }
    }

    fn value(&mut self, value: Value) {
        match value.unpack() {
            Unpacked::String(id) => self.strings.push(id),
            Unpacked::Object(id) => self.object(id),
            Unpacked::Reference(Reference::Unresolved(key)) => self.strings.extend(key.as_name()),
            Unpacked::Reference(Reference::Property(id, key)) => {
                self.object(id);
                self.strings.extend(key.as_name());
            }
            _ => {}
        }
    }

    fn contents(&mut self, object: &Object) {
        match object.class {
            Class::Wrapper(value) => self.value(value),
            Class::Closure { scope: outer, .. } | Class::Activation { outer } => self.object(outer),
            Class::With { object, outer } => [object, outer].into_iter().for_each(|id| self.object(id)),
            Class::RegExp { source, flags } => self.strings.extend([source, flags]),
            Class::Free => debug_assert!(false, "an object was kept after it was collected"),
            Class::Plain(_) | Class::Array { .. } | Class::Date(_) | Class::Native(_) => {}
        }
        object.prototype.into_iter().for_each(|id| self.object(id));
        for property in &object.properties.entries {
            self.strings.extend(property.key.as_name());
            self.value(property.value);
        }
        object.elements.iter().for_each(|&element| self.value(element));
    }
}
