//! The insertion-ordered hash table behind dictionaries, sets and attributes.
//!
//! Comparing keys may run the program's own `__eq__`, which may change the table. So a search borrows the table only
//! between comparisons, which is why no library's map will do.

use std::cell::RefCell;
use std::rc::Rc;

use super::fault::Outcome;
use super::machine::Machine;
use super::memory::{Contents, Mutable, new_table};
use super::set_layout::Layout;
use super::text::{Text, hash_points, mix, points};
use super::value::Value;

const VACANT: u32 = u32::MAX;

#[derive(Clone)]
pub struct Entry {
    pub hash: u64,
    /// `Unset` once the entry is removed.
    pub key: Value,
    pub value: Value,
}

#[derive(Clone, Default)]
pub struct Table {
    /// Indices of entries, probed linearly. Its length is a power of two, and it is at most half full.
    slots: Vec<u32>,
    entries: Vec<Entry>,
    used_slots: usize,
    length: usize,
    /// No entry before this one is alive.
    first: usize,
    /// The order of a set, for as long as it is the one that CPython has.
    pub layout: Option<Box<Layout>>,
    /// Whether it is that of a `frozenset`.
    pub is_frozen: bool,
}

impl Contents for Table {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        self.iter().flat_map(|entry| [&entry.key, &entry.value]).for_each(&mut *visit);
        self.layout.iter().flat_map(|layout| layout.keys()).for_each(visit);
    }

    fn bytes(&self) -> usize {
        self.slots.len() * 4
            + self.entries.capacity() * size_of::<Entry>()
            + self.layout.as_ref().map_or(0, |layout| layout.bytes())
    }
}

impl Table {
    pub fn of_distinct_integers(pairs: impl Iterator<Item = (Value, Value)>) -> Table {
        let mut table = Table::default();
        pairs.for_each(|(key, value)| table.push(Entry { hash: super::hash::hash_number(&key), key, value }));
        table
    }

    pub fn len(&self) -> usize {
        self.length
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Entry> {
        self.entries[self.first..].iter().filter(|entry| entry.key.given().is_some())
    }

    /// The first entry at or after a position, with its own position.
    pub fn entry_from(&self, position: usize) -> Option<(usize, &Entry)> {
        (position.max(self.first)..self.entries.len())
            .map(|index| (index, &self.entries[index]))
            .find(|(_, entry)| entry.key.given().is_some())
    }

    /// The last entry before a position, with its own position.
    pub fn entry_before(&self, end: usize) -> Option<(usize, &Entry)> {
        self.entries[..end.min(self.entries.len())].iter().enumerate().rfind(|(_, entry)| entry.key.given().is_some())
    }

    /// The next entry with this hash. `probe` counts the slots that have been tried.
    fn candidate(&self, hash: u64, probe: &mut usize) -> Option<usize> {
        loop {
            let slot = (mix(hash) as usize).wrapping_add(*probe) & self.slots.len().checked_sub(1)?;
            let index = Some(self.slots[slot]).filter(|&index| index != VACANT)? as usize;
            *probe += 1;
            if self.entries.get(index).is_some_and(|entry| entry.hash == hash && entry.key.given().is_some()) {
                return Some(index);
            }
        }
    }

    fn find_text(&self, hash: u64, matches: impl Fn(&Text) -> bool) -> Option<usize> {
        let mut probe = 0;
        std::iter::from_fn(|| self.candidate(hash, &mut probe))
            .find(|&index| matches!(&self.entries[index].key, Value::Str(key) if matches(key)))
    }

    fn find_attribute(&self, name: &Text) -> Option<usize> {
        self.find_text(name.hash(), |key| std::ptr::eq(key, name) || key[..] == name[..])
    }

    pub fn attribute(&self, name: &Text) -> Option<Value> {
        self.find_attribute(name).map(|index| self.entries[index].value.clone())
    }

    pub fn named(&self, name: &str) -> Option<Value> {
        self.find_text(hash_points(points(name)), |key| key.is(name)).map(|index| self.entries[index].value.clone())
    }

    pub fn set_attribute(&mut self, name: &Rc<Text>, value: Value) {
        match self.find_attribute(name) {
            Some(index) => self.entries[index].value = value,
            None => self.push(Entry { hash: name.hash(), key: Value::Str(name.clone()), value }),
        }
    }

    pub fn remove_attribute(&mut self, name: &Text) -> Option<Entry> {
        self.find_attribute(name).map(|index| self.remove(index))
    }

    /// The first key at or after a position in the order of iteration, with its own position.
    pub fn key_from(&self, position: usize) -> Option<(usize, &Value)> {
        match &self.layout {
            Some(layout) => layout.key_from(position),
            None => self.entry_from(position).map(|(index, entry)| (index, &entry.key)),
        }
    }

    /// Adds an entry whose key is new.
    pub fn push(&mut self, entry: Entry) {
        if let Some(layout) = &mut self.layout {
            layout.add(entry.hash, entry.key.clone());
        }
        if (self.used_slots + 1) * 2 > self.slots.len() {
            self.entries.retain(|entry| entry.key.given().is_some());
            self.slots = vec![VACANT; (self.length * 3).next_power_of_two().max(8)];
            (self.used_slots, self.first) = (0, 0);
            (0..self.length).for_each(|index| self.link(index));
        }
        self.entries.push(entry);
        self.length += 1;
        self.link(self.entries.len() - 1);
    }

    fn link(&mut self, index: usize) {
        let mask = self.slots.len() - 1;
        let mut slot = mix(self.entries[index].hash) as usize & mask;
        while self.slots[slot] != VACANT {
            slot = (slot + 1) & mask;
        }
        self.slots[slot] = index as u32;
        self.used_slots += 1;
    }

    pub fn remove(&mut self, index: usize) -> Entry {
        let entry =
            std::mem::replace(&mut self.entries[index], Entry { hash: 0, key: Value::Unset, value: Value::Unset });
        if let Some(layout) = &mut self.layout {
            layout.remove(entry.hash, &entry.key);
        }
        self.length -= 1;
        while self.entries.pop_if(|entry| entry.key.given().is_none()).is_some() {}
        self.first = self.entry_from(0).map_or(self.entries.len(), |(index, _)| index);
        entry
    }

    pub fn pop(&mut self) -> Option<Entry> {
        self.entries.len().checked_sub(1).map(|last| self.remove(last))
    }
}

impl Machine<'_> {
    pub fn search(&mut self, table: &RefCell<Table>, key: &Value, hash: u64) -> Outcome<Option<usize>> {
        let mut probe = 0;
        loop {
            let Some(index) = table.borrow().candidate(hash, &mut probe) else { return Ok(None) };
            let candidate = table.borrow().entries[index].key.clone();
            if self.same_or_equal(&candidate, key)? {
                if table.borrow().entries.get(index).is_some_and(|entry| entry.key.is(&candidate)) {
                    return Ok(Some(index));
                }
                probe = 0;
            }
        }
    }

    pub fn lookup(&mut self, table: &RefCell<Table>, key: &Value) -> Outcome<Option<Value>> {
        let hash = self.hash(key)?;
        Ok(self.search(table, key, hash)?.map(|index| table.borrow().entries[index].value.clone()))
    }

    pub fn insert(&mut self, table: &Mutable<Table>, key: &Value, value: Value) -> Outcome<()> {
        let hash = self.hash(key)?;
        match self.search(table, key, hash)? {
            Some(index) => table.borrow_mut().entries[index].value = value,
            None => table.modify(|table| table.push(Entry { hash, key: key.clone(), value })),
        }
        Ok(())
    }

    pub fn remove(&mut self, table: &RefCell<Table>, key: &Value) -> Outcome<Option<Value>> {
        let hash = self.hash(key)?;
        Ok(self.search(table, key, hash)?.map(|index| table.borrow_mut().remove(index).value))
    }

    /// A dictionary of keys and values in turn.
    pub fn new_dict(&mut self, items: &[Value]) -> Outcome {
        let table = new_table(Table::default());
        items.chunks_exact(2).try_for_each(|pair| self.insert(&table, &pair[0], pair[1].clone()))?;
        Ok(Value::Dict(table))
    }
}

/// A table's keys as they are now, in the order of iteration.
pub fn keys(table: &RefCell<Table>) -> Vec<Value> {
    let table = table.borrow();
    match &table.layout {
        Some(layout) => layout.keys().cloned().collect(),
        None => table.iter().map(|entry| entry.key.clone()).collect(),
    }
}

/// A table's entries as they are now.
pub fn entries(table: &RefCell<Table>) -> Vec<Entry> {
    table.borrow().iter().cloned().collect()
}
