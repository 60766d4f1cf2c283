//! Reference-counted objects: their weight, their release without deep recursion, and the collection of cycles.
//!
//! Every cycle passes through a list, a table or a cell, because nothing else changes after it is made. Those are
//! tracked. The collector subtracts the references that objects hold to each other from their counts; an object with
//! a remainder is held from outside, and whatever no such object reaches is emptied. So it needs no roots.

use std::cell::{Cell, RefCell};
use std::collections::TryReserveError;
use std::ops::Deref;
use std::rc::{Rc, Weak};

use super::fault::{Fault, Outcome};
use super::table::Table;
use super::value::Value;

/// The most bytes that a program's objects may take.
const MAX_BYTES: usize = 768 << 20;
/// What an object costs beyond its contents.
const OVERHEAD: usize = 80;
const FIRST_COLLECTION: usize = 8 << 20;
/// Objects nested deeper than this are released later, from a queue.
const MAX_RELEASE_DEPTH: usize = 64;

enum Tracked {
    List(Weak<Object<RefCell<Vec<Value>>>>),
    Table(Weak<Object<RefCell<Table>>>),
    Cell(Weak<Object<RefCell<Value>>>),
}

thread_local! {
    static BYTES: Cell<usize> = const { Cell::new(0) };
    static NEXT_COLLECTION: Cell<usize> = const { Cell::new(FIRST_COLLECTION) };
    static RELEASE_DEPTH: Cell<usize> = const { Cell::new(0) };
    static HAS_POSTPONED: Cell<bool> = const { Cell::new(false) };
    static POSTPONED: RefCell<Vec<Value>> = const { RefCell::new(Vec::new()) };
    static TRACKED: RefCell<Vec<Tracked>> = const { RefCell::new(Vec::new()) };
}

/// A share of the machine's memory, given back on drop.
pub struct Weight(Cell<usize>);

impl Weight {
    pub fn new(bytes: usize) -> Weight {
        BYTES.set(BYTES.get() + bytes + OVERHEAD);
        Weight(Cell::new(bytes))
    }

    #[inline]
    pub fn set(&self, bytes: usize) {
        if bytes != self.0.get() {
            BYTES.set(BYTES.get() + bytes - self.0.replace(bytes));
        }
    }
}

impl Drop for Weight {
    fn drop(&mut self) {
        BYTES.set(BYTES.get() - self.0.get() - OVERHEAD);
    }
}

/// What an object on the heap holds.
pub trait Contents {
    /// Visits each value that it holds, once for each reference.
    fn trace(&self, visit: &mut dyn FnMut(&Value));

    /// The size of its own buffers.
    fn bytes(&self) -> usize {
        0
    }
}

impl Contents for Value {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        visit(self);
    }
}

impl Contents for Vec<Value> {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        self.iter().for_each(visit);
    }

    fn bytes(&self) -> usize {
        self.capacity() * size_of::<Value>()
    }
}

/// An object that is being changed shows nothing, so what it holds counts as held from outside.
impl<T: Contents> Contents for RefCell<T> {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        if let Ok(contents) = self.try_borrow() {
            contents.trace(visit);
        }
    }

    fn bytes(&self) -> usize {
        self.borrow().bytes()
    }
}

/// A shared object.
pub type Shared<T> = Rc<Object<T>>;
/// A shared object that can change.
pub type Mutable<T> = Shared<RefCell<T>>;

pub struct Object<T: Contents> {
    contents: T,
    weight: Weight,
    /// Its index in the last [`Census`] that found it.
    pub number: Cell<u32>,
    /// Declared last, so that it is dropped after the contents.
    _end: EndOfRelease,
}

struct EndOfRelease;

pub fn share<T: Contents>(contents: T) -> Shared<T> {
    Rc::new(Object { weight: Weight::new(contents.bytes()), contents, number: Cell::new(0), _end: EndOfRelease })
}

impl<T: Contents> Deref for Object<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.contents
    }
}

impl<T: Contents> Object<RefCell<T>> {
    /// Changes the contents in a way that may change their size.
    #[inline]
    pub fn modify<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        let mut contents = self.contents.borrow_mut();
        let result = change(&mut contents);
        self.weight.set(contents.bytes());
        result
    }
}

impl<T: Contents> Drop for Object<T> {
    fn drop(&mut self) {
        if RELEASE_DEPTH.replace(RELEASE_DEPTH.get() + 1) >= MAX_RELEASE_DEPTH {
            HAS_POSTPONED.set(true);
            self.contents.trace(&mut |child| POSTPONED.with_borrow_mut(|queue| queue.push(child.clone())));
        }
    }
}

impl Drop for EndOfRelease {
    fn drop(&mut self) {
        if RELEASE_DEPTH.get() == 1 && HAS_POSTPONED.get() {
            while let Some(value) = POSTPONED.with_borrow_mut(Vec::pop) {
                drop(value);
            }
            HAS_POSTPONED.set(false);
        }
        RELEASE_DEPTH.set(RELEASE_DEPTH.get() - 1);
    }
}

impl Tracked {
    fn upgrade(&self) -> Option<Value> {
        match self {
            Tracked::List(list) => list.upgrade().map(Value::List),
            Tracked::Table(table) => table.upgrade().map(Value::Dict),
            Tracked::Cell(cell) => cell.upgrade().map(Value::Cell),
        }
    }

    fn is_alive(&self) -> bool {
        match self {
            Tracked::List(list) => list.strong_count() > 0,
            Tracked::Table(table) => table.strong_count() > 0,
            Tracked::Cell(cell) => cell.strong_count() > 0,
        }
    }
}

fn track(object: Tracked) {
    TRACKED.with_borrow_mut(|tracked| {
        // A dead entry still holds its object's allocation, so those go before the list grows.
        if tracked.len() == tracked.capacity() {
            tracked.retain(Tracked::is_alive);
            tracked.reserve(tracked.len().max(256));
        }
        tracked.push(object);
    });
}

pub fn new_list(items: Vec<Value>) -> Mutable<Vec<Value>> {
    let list = share(RefCell::new(items));
    track(Tracked::List(Rc::downgrade(&list)));
    list
}

pub fn new_table(table: Table) -> Mutable<Table> {
    let table = share(RefCell::new(table));
    track(Tracked::Table(Rc::downgrade(&table)));
    table
}

pub fn new_cell(value: Value) -> Mutable<Value> {
    let cell = share(RefCell::new(value));
    track(Tracked::Cell(Rc::downgrade(&cell)));
    cell
}

/// Makes sure that `count` more items of `item_size` bytes fit, collecting cycles when that is due.
#[inline]
pub fn reserve(count: usize, item_size: usize) -> Outcome<()> {
    let bytes = count.saturating_mul(item_size);
    if BYTES.get() < NEXT_COLLECTION.get() && bytes < FIRST_COLLECTION { Ok(()) } else { make_room(bytes) }
}

#[cold]
fn make_room(bytes: usize) -> Outcome<()> {
    let fits = || BYTES.get().saturating_add(bytes) <= MAX_BYTES;
    if BYTES.get() >= NEXT_COLLECTION.get() || !fits() {
        collect_cycles().map_err(|_| Fault::limit("the program needs more memory than the system gives it"))?;
        NEXT_COLLECTION.set((BYTES.get() * 3).clamp(FIRST_COLLECTION, MAX_BYTES + MAX_BYTES / 8));
    }
    if fits() { Ok(()) } else { Err(Fault::limit(format!("the program needs more than {} MiB", MAX_BYTES >> 20))) }
}

fn empty(value: &Value) {
    match value {
        Value::List(list) => drop(list.modify(std::mem::take)),
        Value::Dict(table) | Value::Set(table) => drop(table.modify(std::mem::take)),
        Value::Cell(cell) => drop(cell.take()),
        _ => {}
    }
}

/// The objects that the collector has found. Each holds its own index here, since a table of addresses would take half as
/// much memory as the objects do.
#[derive(Default)]
struct Census {
    objects: Vec<Value>,
    /// For each, how many references the others hold to it.
    references_within: Vec<u32>,
    /// Set if the lists could not grow.
    failure: Option<TryReserveError>,
}

impl Census {
    /// The index of a value that can hold others, which is added if it is new.
    fn number(&mut self, value: &Value) -> Option<usize> {
        let number = value.census_number()?;
        // A number from an earlier census leads to another object, or to none.
        if self.objects.get(number.get() as usize).is_none_or(|found| found.address() != value.address()) {
            if self.objects.len() == self.objects.capacity() {
                self.make_room(self.objects.len() / 2 + 1)?;
            }
            number.set(self.objects.len() as u32);
            self.objects.push(value.clone());
            self.references_within.push(0);
        }
        Some(number.get() as usize)
    }

    fn make_room(&mut self, more: usize) -> Option<()> {
        if self.failure.is_none() {
            self.failure =
                self.objects.try_reserve_exact(more).and(self.references_within.try_reserve_exact(more)).err();
        }
        self.failure.is_none().then_some(())
    }
}

/// Fails if the system has no memory for its lists.
fn collect_cycles() -> Result<(), TryReserveError> {
    let mut census = Census::default();
    census.make_room(TRACKED.with_borrow(Vec::len));
    TRACKED.with_borrow(|all| all.iter().filter_map(Tracked::upgrade).for_each(|object| _ = census.number(&object)));
    let mut next = 0;
    while let Some(object) = census.objects.get(next).cloned() {
        object.trace_contents(&mut |child| {
            if let Some(number) = census.number(child) {
                census.references_within[number] += 1;
            }
        });
        next += 1;
    }
    let Census { objects, references_within, failure } = census;
    failure.map_or(Ok(()), Err)?;
    // One more reference to each is the one in `objects`.
    let is_held = |(object, &within): (&Value, &u32)| object.reference_count() > within as usize + 1;
    let mut is_live: Vec<bool> = objects.iter().zip(&references_within).map(is_held).collect();
    let mut pending: Vec<usize> = (0..objects.len()).filter(|&number| is_live[number]).collect();
    while let Some(number) = pending.pop() {
        objects[number].trace_contents(&mut |child| {
            if let Some(number) = child.census_number() {
                let number = number.get() as usize;
                if !std::mem::replace(&mut is_live[number], true) {
                    pending.push(number);
                }
            }
        });
    }
    objects.iter().zip(is_live).filter(|(_, is_live)| !is_live).for_each(|(object, _)| empty(object));
    Ok(())
}

/// Breaks every cycle, when a run is over.
pub fn release_all() {
    TRACKED.take().iter().filter_map(Tracked::upgrade).for_each(|object| empty(&object));
    NEXT_COLLECTION.set(FIRST_COLLECTION);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cycles_go_and_what_is_held_stays() {
        let cycle = || {
            let list = new_list(Vec::new());
            list.modify(|items| items.push(Value::tuple(vec![Value::List(list.clone())])));
            list
        };
        let (kept, lost) = (cycle(), Rc::downgrade(&cycle()));
        assert_eq!(lost.strong_count(), 1);
        collect_cycles().unwrap();
        assert_eq!((kept.borrow().len(), lost.strong_count()), (1, 0));
        release_all();
    }

    #[test]
    fn a_long_chain_is_released_on_a_small_stack() {
        drop((0..500_000).fold(Value::None, |rest, _| Value::tuple(vec![rest])));
        assert_eq!(BYTES.get(), 0);
    }
}
