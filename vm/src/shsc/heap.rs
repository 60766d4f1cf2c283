//! Strings and lists, under a mark-and-sweep collector.
//!
//! Values hold slot numbers and are plain data, so moving one or clearing a frame touches no reference count, and
//! neither a cycle nor a deep list needs any care. Collection happens only between instructions.

use super::value::{Stop, Tag, Value};

/// The most bytes that may be live.
pub(super) const LIMIT: usize = 512 << 20;
/// The least that is allocated between two collections; small enough to stay in the cache.
const NURSERY: usize = 1 << 20;
/// What an object costs beside its contents.
const OVERHEAD: usize = 40;
/// A freed slot keeps a buffer up to this many items, which saves most calls of the allocator.
const RECYCLED_CAPACITY: usize = 16;

struct Arena<T> {
    slots: Vec<Vec<T>>,
    marks: Vec<bool>,
    free: Vec<u32>,
}

impl<T> Arena<T> {
    fn new() -> Self {
        Arena { slots: Vec::new(), marks: Vec::new(), free: Vec::new() }
    }

    /// The slot of a new, empty object.
    #[inline]
    fn allocate(&mut self) -> usize {
        self.free.pop().map(|slot| slot as usize).unwrap_or_else(|| {
            self.slots.push(Vec::new());
            self.marks.push(false);
            self.slots.len() - 1
        })
    }

    /// Frees what is not marked, and gives the bytes that remain.
    fn sweep(&mut self) -> usize {
        let used = self.marks.iter().rposition(|&mark| mark).map_or(0, |last| last + 1);
        let kept = self.slots.len().min(used + NURSERY / OVERHEAD);
        self.slots.truncate(kept);
        self.marks.truncate(kept);
        self.free.clear();
        let mut live = 0;
        for (index, (slot, mark)) in self.slots.iter_mut().zip(&mut self.marks).enumerate().rev() {
            if std::mem::take(mark) {
                if slot.capacity() > 2 * slot.len() + RECYCLED_CAPACITY {
                    slot.shrink_to_fit();
                }
                live += OVERHEAD + size_of_val(&slot[..]);
                continue;
            }
            slot.clear();
            if slot.capacity() > RECYCLED_CAPACITY {
                *slot = Vec::new();
            }
            self.free.push(index as u32);
        }
        live
    }
}

pub(super) struct Heap {
    strs: Arena<u8>,
    lists: Arena<Value>,
    /// Bytes that survived the last collection or were allocated since.
    used: usize,
    next_collection: usize,
}

impl Heap {
    pub(super) fn new() -> Self {
        Heap { strs: Arena::new(), lists: Arena::new(), used: 0, next_collection: NURSERY }
    }

    #[inline]
    pub(super) fn str(&self, value: Value) -> Option<&[u8]> {
        if value.tag == Tag::Str { self.strs.slots.get(value.bits as usize).map(Vec::as_slice) } else { None }
    }

    #[inline]
    pub(super) fn list(&self, value: Value) -> Option<&[Value]> {
        if value.tag == Tag::List { self.lists.slots.get(value.bits as usize).map(Vec::as_slice) } else { None }
    }

    /// The caller [charges](Heap::charge) for what it adds.
    #[inline]
    pub(super) fn list_mut(&mut self, value: Value) -> Option<&mut Vec<Value>> {
        if value.tag == Tag::List { self.lists.slots.get_mut(value.bits as usize) } else { None }
    }

    #[inline]
    pub(super) fn len(&self, value: Value) -> Option<usize> {
        self.list(value).map(<[_]>::len).or_else(|| self.str(value).map(<[_]>::len))
    }

    pub(super) fn is_true(&self, value: Value) -> bool {
        match value.number() {
            Some(number) => number != 0.0,
            None => self.len(value).is_some_and(|length| length > 0),
        }
    }

    /// Accounts for an allocation before it is made. Garbage may take the total past [`LIMIT`] until the next
    /// collection, which is what judges it; this only stops a single instruction that runs away.
    #[inline]
    pub(super) fn charge(&mut self, bytes: usize) -> Result<(), Stop> {
        if bytes > LIMIT || self.used + bytes > 2 * LIMIT {
            return Err(Stop::OutOfMemory);
        }
        self.used += bytes;
        Ok(())
    }

    pub(super) fn new_str(&mut self, bytes: Vec<u8>) -> Result<Value, Stop> {
        self.charge(OVERHEAD + bytes.len())?;
        Ok(self.constant_str(bytes))
    }

    /// A string of the pool, which exists already and so cannot be refused.
    pub(super) fn constant_str(&mut self, bytes: Vec<u8>) -> Value {
        let slot = self.strs.allocate();
        self.strs.slots[slot] = bytes;
        Value { tag: Tag::Str, bits: slot as i64 }
    }

    pub(super) fn new_list(&mut self, items: Vec<Value>) -> Result<Value, Stop> {
        self.charge(OVERHEAD + size_of_val(&items[..]))?;
        Ok(self.constant_list(items))
    }

    pub(super) fn constant_list(&mut self, items: Vec<Value>) -> Value {
        let slot = self.lists.allocate();
        self.lists.slots[slot] = items;
        Value { tag: Tag::List, bits: slot as i64 }
    }

    /// A shallow copy, or `None` if it does not fit.
    pub(super) fn copy_list(&mut self, list: Value) -> Option<Value> {
        self.charge(OVERHEAD + size_of_val(self.list(list)?)).ok()?;
        let slot = self.lists.allocate();
        let [from, to] = self.lists.slots.get_disjoint_mut([list.bits as usize, slot]).ok()?;
        to.reserve_exact(from.len());
        to.extend_from_slice(from);
        Some(Value { tag: Tag::List, bits: slot as i64 })
    }

    #[inline]
    pub(super) fn new_nulls(&mut self, count: usize) -> Result<Value, Stop> {
        self.charge(count.saturating_mul(size_of::<Value>()).saturating_add(OVERHEAD))?;
        let slot = self.lists.allocate();
        self.lists.slots[slot].resize(count, Value::NULL);
        Ok(Value { tag: Tag::List, bits: slot as i64 })
    }

    #[inline]
    pub(super) fn wants_collection(&self) -> bool {
        self.used >= self.next_collection
    }

    pub(super) fn collect(&mut self, roots: impl ExactSizeIterator<Item = Value>) -> Result<(), Stop> {
        let root_count = roots.len();
        let mut pending = Vec::new();
        let mut mark = |value: Value, pending: &mut Vec<u32>| match value.tag {
            Tag::Str => self.strs.marks[value.bits as usize] = true,
            Tag::List if !std::mem::replace(&mut self.lists.marks[value.bits as usize], true) => {
                pending.push(value.bits as u32);
            }
            _ => {}
        };
        roots.for_each(|root| mark(root, &mut pending));
        while let Some(list) = pending.pop() {
            self.lists.slots[list as usize].iter().for_each(|&item| mark(item, &mut pending));
        }
        self.used = self.strs.sweep() + self.lists.sweep();
        // The pause grows with everything that a collection walks, which keeps its cost per allocation constant.
        let walked = self.used + 4 * (root_count + self.strs.slots.len() + self.lists.slots.len());
        self.next_collection = self.used + walked.clamp(NURSERY, LIMIT / 2);
        if self.used > LIMIT { Err(Stop::OutOfMemory) } else { Ok(()) }
    }
}
