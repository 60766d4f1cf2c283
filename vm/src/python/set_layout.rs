//! The order in which CPython gives the items of a set, which is that of the slots of its hash table.
//!
//! The table is open-addressed. A search tries ten slots in a row, and then leaps by the higher bits of the hash. A
//! removed item leaves a mark, which a new one may take. The table grows when three fifths of it are used or marked.
//! This is only a model of where each item lies: it is told what is added and removed, and compares nothing.

use super::value::Value;

const SMALLEST: usize = 8;
const RUN: usize = 9;
const HASH_SHIFT: u32 = 5;
/// A set with more items doubles when it grows, and a smaller one quadruples.
const LARGE: usize = 50_000;

#[derive(Clone)]
enum Slot {
    Empty,
    Removed,
    Item(u64, Value),
}

#[derive(Clone)]
pub struct Layout {
    slots: Vec<Slot>,
    items: usize,
    /// How many slots are not empty.
    filled: usize,
    /// Where `pop` starts to look.
    finger: usize,
}

impl Default for Layout {
    fn default() -> Layout {
        Layout { slots: vec![Slot::Empty; SMALLEST], items: 0, filled: 0, finger: 0 }
    }
}

impl Layout {
    pub fn bytes(&self) -> usize {
        self.slots.len() * size_of::<Slot>()
    }

    fn mask(&self) -> usize {
        self.slots.len() - 1
    }

    /// The slots that a search tries, without end.
    fn probes(&self, hash: u64) -> impl Iterator<Item = usize> + use<> {
        let mask = self.mask();
        let leap = move |&(start, rest): &(usize, u64)| {
            let rest = rest >> HASH_SHIFT;
            Some(((start * 5 + 1).wrapping_add(rest as usize) & mask, rest))
        };
        let starts = std::iter::successors(Some((hash as usize & mask, hash)), leap);
        starts.flat_map(move |(start, _)| start..=if start + RUN <= mask { start + RUN } else { start })
    }

    /// Each item with its hash.
    pub fn items(&self) -> impl Iterator<Item = (u64, &Value)> {
        self.slots.iter().filter_map(|slot| if let Slot::Item(hash, key) = slot { Some((*hash, key)) } else { None })
    }

    pub fn keys(&self) -> impl Iterator<Item = &Value> {
        self.items().map(|(_, key)| key)
    }

    pub fn key_from(&self, position: usize) -> Option<(usize, &Value)> {
        let mut rest = (position..).zip(self.slots.get(position..)?);
        rest.find_map(|(index, slot)| if let Slot::Item(_, key) = slot { Some((index, key)) } else { None })
    }

    /// Puts an item in its slot, and says whether that was empty.
    fn place(&mut self, hash: u64, key: Value) -> bool {
        let mut marked = None;
        for index in self.probes(hash) {
            match self.slots[index] {
                Slot::Item(..) => {}
                Slot::Removed => marked = Some(index),
                Slot::Empty => {
                    self.slots[marked.unwrap_or(index)] = Slot::Item(hash, key);
                    break;
                }
            }
        }
        self.items += 1;
        self.filled += usize::from(marked.is_none());
        marked.is_none()
    }

    pub fn add(&mut self, hash: u64, key: Value) {
        if self.place(hash, key) && self.filled * 5 >= self.mask() * 3 {
            self.grow();
        }
    }

    /// `key` is the very object that was added.
    pub fn remove(&mut self, hash: u64, key: &Value) {
        for index in self.probes(hash) {
            match &self.slots[index] {
                Slot::Item(_, held) if held.is(key) => {
                    self.slots[index] = Slot::Removed;
                    self.items -= 1;
                    return;
                }
                Slot::Empty => return,
                _ => {}
            }
        }
    }

    /// The item that `pop` takes, with its hash.
    pub fn next_to_pop(&mut self) -> Option<(u64, Value)> {
        let (index, _) = self.key_from(self.finger & self.mask()).or_else(|| self.key_from(0))?;
        self.finger = index + 1;
        if let Slot::Item(hash, key) = &self.slots[index] { Some((*hash, key.clone())) } else { None }
    }

    fn grow(&mut self) {
        self.resize(self.items * if self.items > LARGE { 2 } else { 4 });
    }

    /// Moves the items to the smallest table that has more slots than this.
    fn resize(&mut self, least: usize) {
        let old = std::mem::replace(&mut self.slots, vec![Slot::Empty; (least + 1).next_power_of_two().max(SMALLEST)]);
        (self.items, self.filled) = (0, 0);
        for slot in old {
            if let Slot::Item(hash, key) = slot {
                self.place(hash, key);
            }
        }
    }

    /// Makes room before the items of a set or a dictionary are added.
    pub fn expect(&mut self, count: usize) {
        if (self.filled + count) * 5 >= self.mask() * 3 {
            self.resize((self.items + count) * 2);
        }
    }

    /// Whether the items of another set keep their very slots when they are added.
    pub fn can_copy(&self, other: &Layout) -> bool {
        self.filled == 0 && self.mask() == other.mask() && other.filled == other.items
    }

    pub fn copy_slots(&mut self, other: &Layout) {
        *self = Layout { finger: self.finger, ..other.clone() };
    }

    /// Drops the marks after many items were removed at once.
    pub fn tidy(&mut self) {
        if self.filled - self.items > self.mask() / 4 {
            self.grow();
        }
    }
}
