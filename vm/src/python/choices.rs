//! The points at which Python leaves a choice to its implementation, and a program can see the choice.
//!
//! This machine makes a choice of its own at each, and notes that in [`Report::depends_on`](crate::Report). CPython may
//! make another, or a new one on each run, so such a run does not show all that the program may do.

use std::cell::RefCell;
use std::ops::RangeInclusive;

use super::fault::{Outcome, raise};
use super::machine::Machine;
use super::table::Table;
use super::value::Value;

/// The integers of which CPython keeps one object each.
const CACHED_INTEGERS: RangeInclusive<i64> = -5..=256;

impl Machine<'_> {
    fn depend_on(&mut self, what: &'static str) {
        self.depends_on.get_or_insert(what);
    }

    /// The address of a value, for the program to see.
    pub fn reveal_address(&mut self, value: &Value) -> usize {
        self.depend_on("the address of an object");
        self.arbitrary(value.address() as u64) as usize
    }

    /// The hash of a value, for the program to see.
    pub fn reveal_hash(&mut self, value: &Value) -> Outcome<u64> {
        let before = self.arbitrary_hashes;
        let hash = self.hash(value)?;
        if self.arbitrary_hashes != before {
            self.depend_on("the hash of a string or an object");
        }
        Ok(hash)
    }

    /// Notes that the program gets the items of a set one after another.
    pub fn reveal_order(&mut self, set: &RefCell<Table>) {
        if set.borrow().len() > 1 && set.borrow().layout.is_none() {
            self.depend_on("the order of a set");
        }
    }

    /// The items of an iterable that are about to be sorted. The distinct integers or strings of a set have one sorted
    /// order, whichever they come in.
    pub fn collect_to_sort(&mut self, iterable: &Value, key: &Value) -> Outcome<Vec<Value>> {
        if let (Value::Set(set), None) = (iterable, key.not_none()) {
            let items = super::table::keys(set);
            if items.iter().all(Value::is_integer) || items.iter().all(|item| matches!(item, Value::Str(_))) {
                return Ok(items);
            }
        }
        self.collect(iterable)
    }

    /// Python's `is`. Whether two equal immutable values are one object is the implementation's choice.
    pub fn reveal_identity(&mut self, a: &Value, b: &Value) -> bool {
        let is_same = a.is(b);
        let is_a_choice = match (a, b) {
            (Value::Int(number), Value::Int(_)) => is_same && !CACHED_INTEGERS.contains(number),
            (Value::Float(_), Value::Float(_)) => is_same,
            (Value::Big(a), Value::Big(b)) => a.value == b.value,
            (Value::Str(a), Value::Str(b)) => !matches!(a[..], [] | [0..=255]) && a[..] == b[..],
            (Value::Tuple(a), Value::Tuple(b)) => !is_same && a.len() == b.len(),
            _ => false,
        };
        if is_a_choice {
            self.depend_on("whether two equal values are one object");
        }
        is_same
    }

    /// Whether a container takes two values for one object, and so for equal. Only for a NaN does that differ from
    /// `==`, and this machine does not know which NaNs are one object.
    pub fn is_same_item(&mut self, a: &Value, b: &Value) -> bool {
        if matches!((a, b), (Value::Float(a), Value::Float(b)) if a.is_nan() && b.is_nan()) {
            self.depend_on("whether two NaNs are one object");
        }
        a.is(b)
    }

    /// Raises the `RecursionError`, which the program may catch.
    #[cold]
    pub fn exceed_recursion_limit<T>(&mut self) -> Outcome<T> {
        self.depend_on("the depth at which recursion fails");
        raise!(RecursionError, "maximum recursion depth exceeded")
    }
}
