//! The interpreter's values, and a mark-and-sweep heap for those with identity.

use std::collections::TryReserveError;
use std::rc::Rc;

use irtool_ir::{Constant, FuncId};

/// An index into the heap.
pub(super) type Handle = u32;

#[derive(Clone, Debug)]
pub(super) enum Slot {
    Plain(Constant),
    Object(Handle),
}

pub(super) const UNDEFINED: Slot = Slot::Plain(Constant::Undefined);

/// For each function whose variables are in sight, the array that holds those of one call.
pub(super) type Scope = Rc<[(FuncId, Handle)]>;

#[derive(Default)]
pub(super) struct Object {
    /// An array's items, or a function value's bound arguments.
    pub(super) items: Vec<Slot>,
    pub(super) closure: Option<(FuncId, Scope)>,
    /// Whether its first item is a tag.
    pub(super) is_record: bool,
}

/// How much may be allocated between collections, at least, in slots.
const LEAST_ALLOWANCE: usize = 1 << 18;
/// How much may be live, in slots.
pub(super) const LIMIT: usize = 1 << 25;

#[derive(Default)]
pub(super) struct Heap {
    objects: Vec<Object>,
    free: Vec<Handle>,
    allocated: usize,
    live: usize,
}

impl Heap {
    /// The table of objects doubles when it is full, which the system may refuse before [`LIMIT`] is reached.
    pub(super) fn allocate(&mut self, object: Object) -> Result<Handle, TryReserveError> {
        self.charge(object.items.len() + 2);
        if let Some(handle) = self.free.pop() {
            self[handle] = object;
            return Ok(handle);
        }
        self.objects.try_reserve(1)?;
        self.objects.push(object);
        Ok(self.objects.len() as Handle - 1)
    }

    /// Counts the memory behind a string or a large integer that has just been made.
    #[inline]
    pub(super) fn charge_for(&mut self, constant: &Constant) {
        if matches!(constant, Constant::Str(_) | Constant::BigInt(_)) {
            self.charge(1 + constant.share_of_memory() / size_of::<Slot>());
        }
    }

    pub(super) fn charge(&mut self, slots: usize) {
        self.allocated += slots;
    }

    pub(super) fn wants_collection(&self) -> bool {
        self.allocated > self.live.clamp(LEAST_ALLOWANCE, LIMIT / 4)
    }

    /// Frees what the values and the scopes do not reach, and gives the size of the rest.
    pub(super) fn collect(&mut self, values: &[&[Slot]], scopes: impl Iterator<Item = Handle>) -> usize {
        let mut marked = vec![false; self.objects.len()];
        let mut pending: Vec<Handle> = values.iter().flat_map(|slots| handles(slots)).chain(scopes).collect();
        let mut bytes: usize = values.iter().map(|slots| bytes_behind(slots)).sum();
        (self.allocated, self.live) = (0, pending.len());
        while let Some(handle) = pending.pop() {
            if !std::mem::replace(&mut marked[handle as usize], true) {
                let object = &self.objects[handle as usize];
                self.live += object.items.len() + 2;
                bytes += bytes_behind(&object.items);
                pending.extend(handles(&object.items));
                pending.extend(object.closure.iter().flat_map(|closure| closure.1.iter()).map(|entry| entry.1));
            }
        }
        self.free.clear();
        for handle in (0..marked.len()).filter(|&handle| !marked[handle]) {
            self.objects[handle] = Object::default();
            self.free.push(handle as Handle);
        }
        self.live += bytes / size_of::<Slot>();
        self.live
    }
}

fn bytes_behind(slots: &[Slot]) -> usize {
    slots.iter().map(|slot| if let Slot::Plain(constant) = slot { constant.share_of_memory() } else { 0 }).sum()
}

fn handles(slots: &[Slot]) -> impl Iterator<Item = Handle> + '_ {
    slots.iter().filter_map(|slot| if let Slot::Object(handle) = slot { Some(*handle) } else { None })
}

impl std::ops::Index<Handle> for Heap {
    type Output = Object;
    fn index(&self, handle: Handle) -> &Object {
        &self.objects[handle as usize]
    }
}

impl std::ops::IndexMut<Handle> for Heap {
    fn index_mut(&mut self, handle: Handle) -> &mut Object {
        &mut self.objects[handle as usize]
    }
}
