//! The internal methods of objects: get, put, has, delete and enumerate.

use rustc_hash::FxHashSet;

use super::library::ErrorKind;
use super::machine::{Abrupt, Machine, Outcome};
use super::number::to_uint32;
use super::object::{Attributes, Brand, Class, DONT_DELETE, DONT_ENUM, FIXED, Object, Property, READ_ONLY};
use super::step::Hint;
use super::value::{Key, ObjectId, Reference, Value};

/// An array's vector grows to reach an index if that leaves a gap no wider than this, or if the index is below
/// [`FEW_ELEMENTS`] and this much for each entry of the array's table. So its length is in proportion to the writes.
const MAX_GAP: usize = 16;
const FEW_ELEMENTS: usize = 1024;

impl Machine<'_, '_> {
    pub fn new_object(&mut self) -> Outcome<ObjectId> {
        self.heap.add(Object::new(Class::Plain(Brand::Object), Some(self.realm.object_prototype)))
    }

    pub fn new_array(&mut self, elements: Vec<Value>) -> Outcome<ObjectId> {
        if Key::small(elements.len()).is_none() {
            return Err(Abrupt::OutOfMemory);
        }
        let class = Class::Array { length: elements.len() as u32 };
        self.heap.add(Object { elements, ..Object::new(class, Some(self.realm.array_prototype)) })
    }

    /// A property that the object itself has, with its attributes.
    #[inline]
    pub fn own(&self, id: ObjectId, key: Key) -> Option<(Value, Attributes)> {
        let object = &self.heap[id];
        if let Some(&element) = object.elements.get(key.position())
            && element != Value::HOLE
        {
            return Some((element, 0));
        }
        if key == Key::LENGTH {
            match object.class {
                Class::Array { length } => return Some((f64::from(length).into(), DONT_ENUM | DONT_DELETE)),
                Class::Wrapper(value) if let Some(text) = value.as_string() => {
                    return Some((self.heap.strings.len(text).into(), FIXED));
                }
                _ => {}
            }
        }
        let property = &object.properties.entries[object.properties.position(key)?];
        Some((self.through_alias(property.value), property.attributes))
    }

    #[inline]
    fn through_alias(&self, stored: Value) -> Value {
        match stored.as_reference() {
            Some(Reference::Property(activation, name)) => self.get(activation, name),
            _ => stored,
        }
    }

    /// A property of the object or of its prototypes.
    #[inline]
    pub fn find(&self, mut id: ObjectId, key: Key) -> Option<(Value, Attributes)> {
        loop {
            match self.own(id, key) {
                None => id = self.heap[id].prototype?,
                found => return found,
            }
        }
    }

    pub fn get(&self, id: ObjectId, key: Key) -> Value {
        self.find(id, key).map_or(Value::UNDEFINED, |(value, _)| value)
    }

    pub fn has(&self, id: ObjectId, key: Key) -> bool {
        self.find(id, key).is_some()
    }

    /// The value of an own property or element, if it is where the hint says.
    #[inline(always)]
    pub fn hinted(&self, id: ObjectId, key: Key, hint: &Hint) -> Option<Value> {
        let object = &self.heap[id];
        match object.properties.entries.get(hint.get() as usize) {
            Some(property) if property.key == key && !property.value.is_reference() => Some(property.value),
            _ => object.elements.get(key.position()).copied().filter(|&element| element != Value::HOLE),
        }
    }

    /// [`Machine::find`], which leaves a better hint if the property is the object's own.
    #[inline(never)]
    pub fn find_and_hint(&self, id: ObjectId, key: Key, hint: &Hint) -> Option<Value> {
        match self.stored_and_hint(id, key, hint) {
            None if key == Key::LENGTH || key.as_name().is_none() => Some(self.find(id, key)?.0),
            None => Some(self.find(self.heap[id].prototype?, key)?.0),
            found => found,
        }
    }

    /// A property in the object's own table, for which this leaves a hint.
    #[inline(always)]
    pub fn stored_and_hint(&self, id: ObjectId, key: Key, hint: &Hint) -> Option<Value> {
        let properties = &self.heap[id].properties;
        let position = properties.position(key)?;
        hint.set(position as u32);
        Some(self.through_alias(properties.entries[position].value))
    }

    #[inline(always)]
    pub fn get_hinted(&self, id: ObjectId, key: Key, hint: &Hint) -> Value {
        self.hinted(id, key, hint).or_else(|| self.find_and_hint(id, key, hint)).unwrap_or(Value::UNDEFINED)
    }

    /// Writes a plain own property or an element, if it is where the hint says.
    #[inline(always)]
    pub fn overwrite(&mut self, id: ObjectId, key: Key, value: Value, hint: &Hint) -> bool {
        let object = &mut self.heap[id];
        let slot = match object.properties.entries.get_mut(hint.get() as usize) {
            Some(known) if known.key == key && known.attributes & READ_ONLY == 0 && !known.value.is_reference() => {
                Some(&mut known.value)
            }
            _ => object.elements.get_mut(key.position()).filter(|element| **element != Value::HOLE),
        };
        slot.map(|slot| *slot = value).is_some()
    }

    pub fn put(&mut self, id: ObjectId, key: Key, value: Value) -> Outcome<()> {
        self.put_and_hint(id, key, value, &Hint::default())
    }

    #[inline(never)]
    pub fn put_and_hint(&mut self, id: ObjectId, key: Key, value: Value, hint: &Hint) -> Outcome<()> {
        if let Some(position) = self.heap[id].properties.position(key) {
            hint.set(position as u32);
            let property = &mut self.heap[id].properties.entries[position];
            match property.value.as_reference() {
                _ if property.attributes & READ_ONLY != 0 => {}
                Some(Reference::Property(activation, name)) => self.put(activation, name, value)?,
                _ => property.value = value,
            }
        } else if key == Key::LENGTH && matches!(self.heap[id].class, Class::Array { .. }) {
            self.set_array_length(id, value)?;
        } else if self.find(id, key).is_none_or(|(_, attributes)| attributes & READ_ONLY == 0) {
            self.add(id, Property { key, attributes: 0, value });
        }
        Ok(())
    }

    /// `PUTVALUE,n`. The `length` of an array or a string keeps its own attributes.
    pub fn force(&mut self, id: ObjectId, key: Key, value: Value, attributes: Attributes) -> Outcome<()> {
        let properties = &self.heap[id].properties;
        let stored = properties.position(key).map(|position| properties.entries[position].value);
        if key == Key::LENGTH && stored.is_none() && self.own(id, key).is_some() {
            return self.put(id, key, value);
        }
        if let Some(alias) = stored
            && let Some(Reference::Property(activation, name)) = alias.as_reference()
        {
            self.define(id, key, alias, attributes);
            return self.put(activation, name, value);
        }
        self.define(id, key, value, attributes);
        Ok(())
    }

    /// Sets an own property and its attributes, whatever it was before.
    pub fn define(&mut self, id: ObjectId, key: Key, value: Value, attributes: Attributes) {
        let properties = &mut self.heap[id].properties;
        match properties.position(key) {
            Some(position) => properties.entries[position] = Property { key, attributes, value },
            None => self.add(id, Property { key, attributes, value }),
        }
    }

    /// Stores a property that is not in the object's table.
    fn add(&mut self, id: ObjectId, property: Property) {
        self.heap.allocated += 2 * size_of::<Property>();
        if let Class::Array { length } = self.heap[id].class
            && let Some(index) = self.heap.strings.array_index(property.key)
        {
            let array = &mut self.heap[id];
            array.class = Class::Array { length: length.max(index + 1) };
            let (index, stored) = (index as usize, array.elements.len());
            let is_near = index <= stored + MAX_GAP || index < FEW_ELEMENTS + MAX_GAP * array.properties.entries.len();
            if property.attributes == 0 && property.key.as_name().is_none() && is_near {
                array.elements.resize(stored.max(index + 1), Value::HOLE);
                array.elements[index] = property.value;
                self.heap.allocated += index.saturating_sub(stored) * size_of::<Value>();
                return;
            }
            if let Some(element) = array.elements.get_mut(index) {
                *element = Value::HOLE;
            }
        }
        self.heap[id].properties.add(property);
    }

    fn set_array_length(&mut self, id: ObjectId, value: Value) -> Outcome<()> {
        self.roots.push(id.into());
        let number = self.to_number(value);
        self.roots.pop();
        let length = to_uint32(number?);
        if f64::from(length) != number? {
            return Err(self.error(ErrorKind::RangeError, "invalid array length"));
        }
        let Class::Array { length: old } = std::mem::replace(&mut self.heap[id].class, Class::Array { length }) else {
            return Ok(());
        };
        self.heap[id].elements.truncate(length as usize);
        let stored = self.heap[id].properties.entries.len();
        if old.saturating_sub(length) as usize <= stored {
            for index in length..old {
                let key = self.heap.strings.key_of_index(index as usize)?;
                self.delete(id, key);
            }
        } else if stored > 0 {
            let mut properties = std::mem::take(&mut self.heap[id].properties);
            properties.retain(|property| {
                property.attributes & DONT_DELETE != 0
                    || self.heap.strings.array_index(property.key).is_none_or(|index| index < length)
            });
            self.heap[id].properties = properties;
        }
        Ok(())
    }

    pub fn delete(&mut self, id: ObjectId, key: Key) -> bool {
        if self.own(id, key).is_some_and(|(_, attributes)| attributes & DONT_DELETE != 0) {
            return false;
        }
        let object = &mut self.heap[id];
        if let Some(position) = object.properties.position(key) {
            object.properties.remove(position);
        } else if let Some(element) = object.elements.get_mut(key.position()) {
            *element = Value::HOLE;
        }
        true
    }

    /// The names that `for-in` visits: an array's indices in ascending order, wherever they are stored, then other
    /// properties in the order of their making, then inherited ones.
    pub fn enumerable_keys(&mut self, id: ObjectId) -> Vec<Key> {
        let mut keys = Vec::new();
        let mut nearer = FxHashSet::default();
        let chain: Vec<ObjectId> = std::iter::successors(Some(id), |&link| self.heap[link].prototype).collect();
        let last = chain.iter().rposition(|&link| self.own_keys(link).any(|(_, listed)| listed)).unwrap_or(0);
        for (depth, &link) in chain[..=last].iter().enumerate() {
            let first = keys.len();
            let shown = self.own_keys(link).filter(|(key, listed)| *listed && !nearer.contains(key));
            keys.extend(shown.map(|(key, _)| key));
            if matches!(self.heap[link].class, Class::Array { .. }) && !self.heap[link].properties.entries.is_empty() {
                // No index is as large as this, and the sort is stable.
                keys[first..].sort_by_cached_key(|&key| self.heap.strings.array_index(key).unwrap_or(u32::MAX));
            }
            if depth < last {
                nearer.extend(self.own_keys(link).map(|(key, _)| key));
                nearer.extend(self.own(link, Key::LENGTH).map(|_| Key::LENGTH));
            }
        }
        keys
    }

    /// The stored keys, and whether each is enumerable.
    fn own_keys(&self, id: ObjectId) -> impl Iterator<Item = (Key, bool)> {
        let object = &self.heap[id];
        let present = object.elements.iter().enumerate().filter(|&(_, &element)| element != Value::HOLE);
        let named =
            object.properties.entries.iter().map(|property| (property.key, property.attributes & DONT_ENUM == 0));
        present.filter_map(|(index, _)| Some((Key::small(index)?, true))).chain(named)
    }
}
