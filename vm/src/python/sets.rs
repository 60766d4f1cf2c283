//! The operations on sets.
//!
//! A set that has held only items whose hashes are the same in every run, such as numbers and tuples of them, has the
//! order that it has in CPython. That depends on the order of its history, so each operation here takes the steps that
//! CPython's does. Any other set has the order of insertion.

use irtool_formats::pyasm::code::Binary;

use super::fault::{Outcome, raise};
use super::machine::Machine;
use super::memory::{Mutable, new_table};
use super::table::{Entry, Table};
use super::value::Value;

pub type Set = Mutable<Table>;

/// An item with its hash, and whether that hash is the same in every run.
#[derive(Clone)]
struct Item {
    key: Value,
    hash: u64,
    is_stable: bool,
}

pub fn empty_set() -> Set {
    let mut table = Table::default();
    table.layout = Some(Box::default());
    new_table(table)
}

/// Makes a new set a `frozenset` if another is one.
pub fn like(model: &Set, new: Set) -> Value {
    let is_frozen = model.borrow().is_frozen;
    new.borrow_mut().is_frozen = is_frozen;
    Value::Set(new)
}

pub fn clear(set: &Set) {
    let empty = empty_set().take();
    drop(set.modify(|table| std::mem::replace(table, empty)));
}

fn items(set: &Set) -> Vec<Item> {
    let table = set.borrow();
    match &table.layout {
        Some(layout) => layout.items().map(|(hash, key)| Item { key: key.clone(), hash, is_stable: true }).collect(),
        None => table.iter().map(|entry| Item { key: entry.key.clone(), hash: entry.hash, is_stable: false }).collect(),
    }
}

fn size(set: &Set) -> usize {
    set.borrow().len()
}

impl Machine<'_> {
    fn hashed(&mut self, key: &Value) -> Outcome<Item> {
        let before = self.arbitrary_hashes;
        let hash = self.hash(key)?;
        Ok(Item { key: key.clone(), hash, is_stable: self.arbitrary_hashes == before })
    }

    /// A set can be sought in a set, as the `frozenset` that it equals.
    fn sought(&mut self, key: &Value) -> Outcome<Item> {
        match key {
            Value::Set(set) if !set.borrow().is_frozen => {
                let frozen = self.set_of(key)?;
                frozen.borrow_mut().is_frozen = true;
                self.hashed(&Value::Set(frozen))
            }
            _ => self.hashed(key),
        }
    }

    fn holds(&mut self, set: &Set, item: &Item) -> Outcome<bool> {
        Ok(self.search(set, &item.key, item.hash)?.is_some())
    }

    fn add_item(&mut self, set: &Set, item: Item) -> Outcome<()> {
        if !self.holds(set, &item)? {
            set.modify(|table| {
                table.layout = table.layout.take().filter(|_| item.is_stable);
                table.push(Entry { hash: item.hash, key: item.key, value: Value::None });
            });
        }
        Ok(())
    }

    fn discard_item(&mut self, set: &Set, item: &Item) -> Outcome<bool> {
        Ok(self.search(set, &item.key, item.hash)?.map(|index| set.borrow_mut().remove(index)).is_some())
    }

    /// Visits the items of an iterable, as they come, until `visit` gives false. Says whether it never did.
    fn each_item(
        &mut self,
        iterable: &Value,
        mut visit: impl FnMut(&mut Self, Item) -> Outcome<bool>,
    ) -> Outcome<bool> {
        if let Value::Set(set) = iterable.plain() {
            return items(set).into_iter().try_fold(true, |goes_on, item| Ok(goes_on && visit(self, item)?));
        }
        let iterator = self.iterate(iterable)?;
        while let Some(key) = self.next(&iterator)? {
            let item = self.hashed(&key)?;
            if !visit(self, item)? {
                return Ok(false);
            }
            super::memory::reserve(0, 0)?;
        }
        Ok(true)
    }

    pub fn set_contains(&mut self, set: &Set, key: &Value) -> Outcome<bool> {
        let item = self.sought(key)?;
        self.holds(set, &item)
    }

    pub fn set_add(&mut self, set: &Set, key: &Value) -> Outcome<()> {
        let item = self.hashed(key)?;
        self.add_item(set, item)
    }

    pub fn set_discard(&mut self, set: &Set, key: &Value) -> Outcome<bool> {
        let item = self.sought(key)?;
        self.discard_item(set, &item)
    }

    pub fn set_pop(&mut self, set: &Set) -> Outcome {
        self.reveal_order(set);
        let next = set.modify(|table| match &mut table.layout {
            Some(layout) => layout.next_to_pop(),
            None => table.iter().next().map(|entry| (entry.hash, entry.key.clone())),
        });
        let Some((hash, key)) = next else { return Err(self.key_error(&Value::str("pop from an empty set"))) };
        self.discard_item(set, &Item { key: key.clone(), hash, is_stable: true })?;
        Ok(key)
    }

    pub fn new_set(&mut self, keys: &[Value]) -> Outcome<Set> {
        let set = empty_set();
        keys.iter().try_for_each(|key| self.set_add(&set, key))?;
        Ok(set)
    }

    /// A new set of an iterable's items.
    pub fn set_of(&mut self, iterable: &Value) -> Outcome<Set> {
        let set = empty_set();
        self.set_update(&set, iterable).map(|()| set)
    }

    pub fn set_update(&mut self, set: &Set, iterable: &Value) -> Outcome<()> {
        if let (Value::Set(other), _) | (_, Value::Dict(other)) = (iterable.plain(), iterable) {
            if std::rc::Rc::ptr_eq(set, other) || size(other) == 0 {
                return Ok(());
            }
            let source = other.borrow();
            let is_copied = set.modify(|table| {
                let Some(layout) = &mut table.layout else { return false };
                layout.expect(source.len());
                let Some(slots) = source.layout.as_ref().filter(|slots| layout.can_copy(slots)) else { return false };
                layout.copy_slots(slots);
                let layout = table.layout.take();
                for (hash, key) in slots.items() {
                    table.push(Entry { hash, key: key.clone(), value: Value::None });
                }
                table.layout = layout;
                true
            });
            if is_copied {
                return Ok(());
            }
        }
        self.each_item(iterable, |machine, item| machine.add_item(set, item).map(|()| true)).map(drop)
    }

    pub fn is_disjoint(&mut self, set: &Set, iterable: &Value) -> Outcome<bool> {
        self.each_item(iterable, |machine, item| Ok(!machine.holds(set, &item)?))
    }

    fn intersection(&mut self, set: &Set, iterable: &Value) -> Outcome<Set> {
        let own = Value::Set(set.clone());
        // The items come from the smaller set, or from the right on a tie.
        let (searched, walked) = match iterable.plain() {
            other if other.is(&own) => return self.set_of(&own),
            Value::Set(other) if size(other) > size(set) => (other, &own),
            _ => (set, iterable),
        };
        let common = empty_set();
        self.each_item(walked, |machine, item| {
            if machine.holds(searched, &item)? {
                machine.add_item(&common, item)?;
            }
            Ok(true)
        })?;
        Ok(common)
    }

    fn difference(&mut self, set: &Set, iterable: &Value) -> Outcome<Set> {
        match (iterable.plain(), iterable) {
            (Value::Set(other), _) | (_, Value::Dict(other)) if size(set) / 4 <= size(other) => {
                let rest = empty_set();
                for item in items(set) {
                    if !self.holds(other, &item)? {
                        self.add_item(&rest, item)?;
                    }
                }
                Ok(rest)
            }
            _ => {
                let rest = self.set_of(&Value::Set(set.clone()))?;
                self.change_set(Binary::Sub, &rest, iterable).map(|()| rest)
            }
        }
    }

    /// A new set, by one of `| & - ^` on a set and the items of an iterable.
    pub fn set_operation(&mut self, op: Binary, set: &Set, iterable: &Value) -> Outcome<Set> {
        let own = Value::Set(set.clone());
        let (first, second) = match op {
            Binary::And => return self.intersection(set, iterable),
            Binary::Sub => return self.difference(set, iterable),
            Binary::Xor => (iterable, &own),
            _ if own.is(iterable) => return self.set_of(&own),
            _ => (&own, iterable),
        };
        let result = self.set_of(first)?;
        self.change_set(op, &result, second).map(|()| result)
    }

    /// One of `|= &= -= ^=` on a set and the items of an iterable.
    pub fn change_set(&mut self, op: Binary, set: &Set, iterable: &Value) -> Outcome<()> {
        let is_itself = iterable.plain().is(&Value::Set(set.clone()));
        match op {
            Binary::Or => self.set_update(set, iterable)?,
            Binary::Sub | Binary::Xor if is_itself => clear(set),
            Binary::And => {
                let common = self.intersection(set, iterable)?.take();
                drop(set.modify(|table| std::mem::replace(table, common)));
            }
            Binary::Sub => {
                self.each_item(iterable, |machine, item| machine.discard_item(set, &item).map(|_| true))?;
                set.modify(|table| table.layout.as_mut().map(|layout| layout.tidy()));
            }
            Binary::Xor => {
                let is_distinct = matches!(iterable.plain(), Value::Set(_)) || matches!(iterable, Value::Dict(_));
                let other = if is_distinct { iterable.clone() } else { Value::Set(self.set_of(iterable)?) };
                self.each_item(&other, |machine, item| {
                    if !machine.discard_item(set, &item)? {
                        machine.add_item(set, item)?;
                    }
                    Ok(true)
                })?;
            }
            _ => return raise!(TypeError, "unsupported operand type(s) for {}", op.symbol()),
        }
        Ok(())
    }
}
