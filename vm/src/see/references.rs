//! Making references, and reading and writing through them.

use super::library::ErrorKind;
use super::machine::{Abrupt, Machine, Outcome};
use super::object::{Attributes, Class};
use super::step::{Hint, Step};
use super::value::{Key, ObjectId, Reference, Value};

impl Machine<'_, '_> {
    /// The nearest object of the scope chain that has a name, and the value there.
    #[inline(always)]
    pub fn resolve(&self, key: Key, hint: &Hint) -> Option<(ObjectId, Value)> {
        match self.hinted(self.frame.scope, key, hint) {
            Some(value) => Some((self.frame.scope, value)),
            None => self.search_scopes(key, hint),
        }
    }

    #[inline(never)]
    fn search_scopes(&self, key: Key, hint: &Hint) -> Option<(ObjectId, Value)> {
        let mut scope = self.frame.scope;
        loop {
            let (object, outer) = match self.heap[scope].class {
                Class::Activation { outer } => (scope, outer),
                Class::With { object, outer } => (object, outer),
                // What the global object inherits is no global name.
                _ => {
                    return self
                        .hinted(scope, key, hint)
                        .or_else(|| self.stored_and_hint(scope, key, hint))
                        .map(|value| (scope, value));
                }
            };
            match self.hinted(object, key, hint).or_else(|| self.find_and_hint(object, key, hint)) {
                Some(value) => return Some((object, value)),
                None => scope = outer,
            }
        }
    }

    /// `LOOKUP`
    #[inline(always)]
    pub fn lookup(&self, key: Key, hint: &Hint) -> Value {
        self.resolve(key, hint)
            .map_or(Reference::Unresolved(key), |(object, _)| Reference::Property(object, key))
            .into()
    }

    #[cold]
    pub fn not_defined(&mut self, key: Key) -> Abrupt {
        let message = format!("{} is not defined", self.show(Reference::Unresolved(key).into()));
        self.error(ErrorKind::ReferenceError, &message)
    }

    /// `REF` on any two values, which are converted in the order that the step's instructions have.
    pub fn element_reference(&mut self, step: &Step, base: Value, mut name: Value) -> Outcome<Value> {
        if matches!(step, Step::IndexRef | Step::GetIndex) {
            name = self.to_string(name)?.into();
        }
        let object = self.to_object(base)?;
        self.roots.push(object.into());
        let key = self.to_key(name);
        self.roots.pop();
        Ok(Reference::Property(object, key?).into())
    }

    /// A property of any value. A string or a number needs no wrapper for it.
    pub fn get_member(&mut self, base: Value, key: Key) -> Outcome<Value> {
        let object = match base.as_string() {
            Some(text) if key == Key::LENGTH => return Ok(self.heap.strings.len(text).into()),
            Some(_) => self.realm.string_prototype,
            None if base.as_number().is_some() => self.realm.number_prototype,
            None => self.to_object(base)?,
        };
        Ok(self.get(object, key))
    }

    #[inline(always)]
    pub fn get_value(&mut self, item: Value, hint: &Hint) -> Outcome<Value> {
        match item.as_reference() {
            None => Ok(item),
            Some(Reference::Local(slot)) => Ok(self.stack[slot]),
            Some(Reference::Property(object, key)) => Ok(self.get_hinted(object, key, hint)),
            Some(Reference::Unresolved(key)) => Err(self.not_defined(key)),
        }
    }

    /// An operand as a value. It can be a reference only where a path that has one meets a path that has a value.
    #[inline]
    pub fn value_of(&mut self, item: Value) -> Outcome<Value> {
        if item.is_reference() { self.read_stray_reference(item) } else { Ok(item) }
    }

    #[cold]
    fn read_stray_reference(&mut self, item: Value) -> Outcome<Value> {
        self.get_value(item, &Hint::default())
    }

    /// The quick cases of [`Machine::put_value`]; gives whether this was one.
    #[inline(always)]
    pub fn try_put_value(&mut self, target: Value, value: Value, hint: &Hint) -> bool {
        match target.as_reference() {
            _ if value.is_reference() => false,
            Some(Reference::Local(slot)) => {
                self.stack[slot] = value;
                true
            }
            Some(Reference::Property(object, key)) => self.overwrite(object, key, value, hint),
            _ => false,
        }
    }

    pub fn put_value(&mut self, target: Value, value: Value, attributes: Attributes, hint: &Hint) -> Outcome<()> {
        let value = self.value_of(value)?;
        let (object, key) = match target.as_reference() {
            None => return Err(self.error(ErrorKind::ReferenceError, "cannot assign to a value")),
            Some(Reference::Local(slot)) => {
                self.stack[slot] = value;
                return Ok(());
            }
            Some(Reference::Unresolved(key)) => (self.realm.global, key),
            Some(Reference::Property(object, key)) => (object, key),
        };
        if attributes == 0 {
            self.put_and_hint(object, key, value, hint)
        } else {
            self.force(object, key, value, attributes)
        }
    }

    /// `DELETE`
    pub fn delete_reference(&mut self, item: Value) -> bool {
        match item.as_reference() {
            Some(Reference::Local(_)) => false,
            Some(Reference::Property(object, key)) => self.delete(object, key),
            Some(Reference::Unresolved(_)) | None => true,
        }
    }
}
