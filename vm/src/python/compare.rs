//! Comparison and sorting.

use std::cmp::Ordering;
use std::rc::Rc;

use irtool_formats::pyasm::code::Binary;

use super::fault::{Outcome, raise};
use super::machine::Machine;
use super::memory::Mutable;
use super::numbers::{holds, order};
use super::table::{Table, entries, keys};
use super::value::{Other, Value, View};

fn is_set_like(value: &Value) -> bool {
    matches!(value, Value::Set(_)) || matches!(value.as_other(), Some(Other::View(View::Keys | View::Items, _)))
}

fn mirrored(op: Binary) -> Binary {
    match op {
        Binary::Lt => Binary::Gt,
        Binary::Le => Binary::Ge,
        Binary::Gt => Binary::Lt,
        Binary::Ge => Binary::Le,
        other => other,
    }
}

impl Machine<'_> {
    /// Equality as containers test it: an object equals itself.
    pub fn same_or_equal(&mut self, a: &Value, b: &Value) -> Outcome<bool> {
        Ok(self.is_same_item(a, b) || self.test(Binary::Eq, a, b)?)
    }

    pub fn test(&mut self, op: Binary, a: &Value, b: &Value) -> Outcome<bool> {
        let result = self.compare(op, a, b)?;
        self.truth(&result)
    }

    pub fn compare(&mut self, op: Binary, a: &Value, b: &Value) -> Outcome {
        let result = match (a.own_class(), b.own_class()) {
            (None, None) => self.compare_builtins(op, a, b)?,
            _ => self.compare_instances(op, a, b)?,
        };
        match (result, op) {
            (Value::NotImplemented, Binary::Eq | Binary::Ne) => Ok(Value::Bool(a.is(b) == (op == Binary::Eq))),
            (Value::NotImplemented, _) => {
                let (symbol, left, right) = (op.symbol(), a.type_name(), b.type_name());
                raise!(TypeError, "'{symbol}' not supported between instances of '{left}' and '{right}'")
            }
            (result, _) => Ok(result),
        }
    }

    /// A comparison that calls no special method of either operand; `NotImplemented` if it does not apply to them.
    pub fn compare_builtins(&mut self, op: Binary, a: &Value, b: &Value) -> Outcome {
        let is_equality = matches!(op, Binary::Eq | Binary::Ne);
        let equality = |is_equal: bool| Ok(Value::Bool(is_equal == (op == Binary::Eq)));
        match (a, b) {
            _ if a.is_number() && b.is_number() => {
                return Ok(Value::Bool(order(a, b).map_or(op == Binary::Ne, |order| holds(op, order))));
            }
            (Value::Str(a), Value::Str(b)) if is_equality => return equality(a[..] == b[..]),
            (Value::Str(a), Value::Str(b)) => return Ok(Value::Bool(holds(op, a[..].cmp(&b[..])))),
            (Value::Tuple(a), Value::Tuple(b)) => {
                return self.compare_sequences(op, &|at| a.get(at).cloned(), &|at| b.get(at).cloned());
            }
            (Value::List(a), Value::List(b)) if is_equality && a.borrow().len() != b.borrow().len() => {
                return equality(false);
            }
            (Value::List(a), Value::List(b)) => {
                return self
                    .compare_sequences(op, &|at| a.borrow().get(at).cloned(), &|at| b.borrow().get(at).cloned());
            }
            (Value::Dict(a), Value::Dict(b)) if is_equality => {
                return equality(self.recurse(|machine| machine.equal_dicts(a, b))?);
            }
            _ if is_set_like(a) && is_set_like(b) => return self.compare_sets(op, a, b).map(Value::Bool),
            (Value::Other(a), Value::Other(b)) => match (&***a, &***b) {
                (Other::Range(a), Other::Range(b)) if is_equality => {
                    return self.compare(op, &Value::tuple(a.identity()), &Value::tuple(b.identity()));
                }
                (Other::Slice(a), Other::Slice(b)) => {
                    return self.compare(op, &Value::tuple(a.to_vec()), &Value::tuple(b.to_vec()));
                }
                (Other::Method { function: f, receiver: a }, Other::Method { function: g, receiver: b })
                    if is_equality =>
                {
                    return equality(f.is(g) && a.is(b));
                }
                _ => {}
            },
            _ => {}
        }
        Ok(Value::NotImplemented)
    }

    fn compare_instances(&mut self, op: Binary, a: &Value, b: &Value) -> Outcome {
        let mut attempts = [(op, a, b), (mirrored(op), b, a)];
        let (left, right) = (self.class_of(a), self.class_of(b));
        if !Rc::ptr_eq(&left, &right) && right.is_subclass(&left) {
            attempts.reverse();
        }
        for (op, receiver, argument) in attempts {
            let result = match self.call_operator(receiver, &format!("__{}__", op.stem()), argument)? {
                None if op == Binary::Ne => self.inverse_of_equality(receiver, argument)?,
                result => result.unwrap_or(Value::NotImplemented),
            };
            if !matches!(result, Value::NotImplemented) {
                return Ok(result);
            }
        }
        Ok(Value::NotImplemented)
    }

    /// `object.__ne__`
    pub fn inverse_of_equality(&mut self, receiver: &Value, other: &Value) -> Outcome {
        match self.call_operator(receiver, "__eq__", other)? {
            None if receiver.is(other) => Ok(Value::Bool(false)),
            None | Some(Value::NotImplemented) => Ok(Value::NotImplemented),
            Some(equal) => Ok(Value::Bool(!self.truth(&equal)?)),
        }
    }

    /// Items are fetched one at a time, because comparing two may change a list.
    fn compare_sequences(
        &mut self,
        op: Binary,
        a: &dyn Fn(usize) -> Option<Value>,
        b: &dyn Fn(usize) -> Option<Value>,
    ) -> Outcome {
        self.recurse(|machine| {
            let mut at = 0;
            loop {
                match (a(at), b(at)) {
                    (Some(a), Some(b)) if machine.same_or_equal(&a, &b)? => at += 1,
                    (Some(_), Some(_)) if matches!(op, Binary::Eq | Binary::Ne) => {
                        return Ok(Value::Bool(op == Binary::Ne));
                    }
                    (Some(a), Some(b)) => return machine.compare(op, &a, &b),
                    (a, b) => return Ok(Value::Bool(holds(op, a.is_some().cmp(&b.is_some())))),
                }
            }
        })
    }

    fn equal_dicts(&mut self, a: &Mutable<Table>, b: &Mutable<Table>) -> Outcome<bool> {
        if a.borrow().len() != b.borrow().len() {
            return Ok(false);
        }
        for entry in entries(a) {
            match self.lookup(b, &entry.key)? {
                Some(value) if self.same_or_equal(&entry.value, &value)? => {}
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    pub fn compare_sets(&mut self, op: Binary, a: &Value, b: &Value) -> Outcome<bool> {
        let sizes = self.length(a)?.cmp(&self.length(b)?);
        let (smaller, larger) = if sizes == Ordering::Greater { (b, a) } else { (a, b) };
        let mut is_within = holds(if op == Binary::Ne { Binary::Eq } else { op }, sizes);
        if is_within {
            for item in if let Value::Set(table) = smaller { keys(table) } else { self.collect(smaller)? } {
                is_within = is_within && self.contains(larger, &item)?;
            }
        }
        Ok(is_within != (op == Binary::Ne))
    }

    /// Sorts stably, using only `<`.
    pub fn sort(&mut self, items: &mut Vec<Value>, key: &Value, reverse: &Value) -> Outcome<()> {
        let reverse = reverse.given().map_or(Ok(0), Value::small)? != 0;
        let keys = match key.not_none() {
            Some(key) => items.iter().map(|item| self.call(key, std::slice::from_ref(item))).collect::<Outcome<_>>()?,
            None => items.clone(),
        };
        let mut order: Vec<usize> = (0..items.len()).collect();
        if reverse {
            order.reverse();
        }
        merge_sort(&mut order, &mut |a, b| match (&keys[a], &keys[b]) {
            (Value::Int(a), Value::Int(b)) => Ok(a < b),
            (a, b) => self.test(Binary::Lt, a, b),
        })?;
        if reverse {
            order.reverse();
        }
        *items = order.into_iter().map(|index| std::mem::take(&mut items[index])).collect();
        Ok(())
    }
}

type IsLess<'a> = dyn FnMut(usize, usize) -> Outcome<bool> + 'a;

/// The comparison may fail or be inconsistent, which the standard library's sorts do not allow.
fn merge_sort(items: &mut [usize], is_less: &mut IsLess) -> Outcome<()> {
    if items.len() < 64 {
        return insertion_sort(items, is_less);
    }
    let middle = items.len() / 2;
    merge_sort(&mut items[..middle], is_less)?;
    merge_sort(&mut items[middle..], is_less)?;
    let left = items[..middle].to_vec();
    let (mut from_left, mut from_right) = (0, middle);
    while from_left < middle {
        let to = from_left + from_right - middle;
        if from_right < items.len() && is_less(items[from_right], left[from_left])? {
            items[to] = items[from_right];
            from_right += 1;
        } else {
            items[to] = left[from_left];
            from_left += 1;
        }
    }
    Ok(())
}

/// Makes the very comparisons that CPython makes on a short list: it finds the leading run, then inserts by bisection.
fn insertion_sort(items: &mut [usize], is_less: &mut IsLess) -> Outcome<()> {
    if items.len() < 2 {
        return Ok(());
    }
    let descends = is_less(items[1], items[0])?;
    let mut run = 2;
    while run < items.len() && is_less(items[run], items[run - 1])? == descends {
        run += 1;
    }
    if descends {
        items[..run].reverse();
    }
    for next in run..items.len() {
        let (mut low, mut high) = (0, next);
        while low < high {
            let middle = low + (high - low) / 2;
            if is_less(items[next], items[middle])? { high = middle } else { low = middle + 1 }
        }
        items[low..=next].rotate_right(1);
    }
    Ok(())
}
