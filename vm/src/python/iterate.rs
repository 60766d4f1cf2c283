//! Iterators.

use irtool_formats::pyasm::code::Binary;
use num_traits::ToPrimitive;

use super::exceptions::returned_value;
use super::fault::{Outcome, catch, raise};
use super::generator::{Input, Resumed};
use super::items::{Range, builtin_length};
use super::machine::Machine;
use super::memory::{Contents, Mutable, new_list, reserve};
use super::numbers::{arithmetic, order};
use super::table::{Entry, Table};
use super::value::{Other, Value, View};

/// The state of a builtin iterator.
#[derive(Clone)]
pub enum Iter {
    /// One that has ended for good, with the name of its type.
    Done(&'static str),
    /// Over a string, a tuple, a list or an object with `__getitem__`.
    Sequence {
        sequence: Value,
        next: i64,
        step: i64,
    },
    Range {
        next: i64,
        step: i64,
        left: u64,
    },
    /// `itertools.count`, or a range that is too large for `Range`.
    Count {
        next: Value,
        step: Value,
        end: Option<Value>,
    },
    Table {
        table: Mutable<Table>,
        view: View,
        position: usize,
        length: usize,
        name: &'static str,
    },
    /// Over a dictionary from its end.
    Reversed {
        table: Mutable<Table>,
        view: View,
        end: usize,
        length: usize,
    },
    Enumerate {
        source: Value,
        next: Value,
    },
    /// `map`, or `zip` if there is no function. The sources are a tuple of iterators.
    Zip {
        function: Option<Value>,
        sources: Value,
        is_strict: bool,
    },
    Filter {
        function: Value,
        source: Value,
    },
    /// `iter(function, sentinel)`.
    Calls {
        function: Value,
        sentinel: Value,
    },
    Chain {
        iterables: Value,
        current: Option<Value>,
    },
    Repeat {
        item: Value,
        left: Option<u64>,
    },
    /// `itertools.islice`: skips items, gives one, and goes on until `left` have been read.
    Slice {
        source: Value,
        skip: u64,
        step: u64,
        left: u64,
    },
    /// `itertools.product` over a tuple of tuples.
    Product {
        pools: Value,
        indices: Vec<usize>,
    },
}

impl Contents for Iter {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        match self {
            Iter::Done(_) | Iter::Range { .. } | Iter::Count { .. } => {}
            Iter::Table { table, .. } | Iter::Reversed { table, .. } => visit(&Value::Dict(table.clone())),
            Iter::Sequence { sequence: only, .. }
            | Iter::Enumerate { source: only, .. }
            | Iter::Repeat { item: only, .. }
            | Iter::Slice { source: only, .. }
            | Iter::Product { pools: only, .. } => visit(only),
            Iter::Filter { function, source: other } | Iter::Calls { function, sentinel: other } => {
                [function, other].into_iter().for_each(visit);
            }
            Iter::Zip { function: optional, sources: other, .. }
            | Iter::Chain { iterables: other, current: optional } => {
                optional.iter().chain([other]).for_each(visit);
            }
        }
    }
}

impl Iter {
    pub fn type_name(&self) -> &'static str {
        match self {
            Iter::Done(name) | Iter::Table { name, .. } => name,
            Iter::Sequence { sequence: Value::List(_), step: 1, .. } => "list_iterator",
            Iter::Sequence { sequence: Value::List(_), .. } => "list_reverseiterator",
            Iter::Sequence { step: -1, .. } => "reversed",
            Iter::Sequence { sequence: Value::Str(_), .. } => "str_iterator",
            Iter::Sequence { sequence: Value::Tuple(_), .. } => "tuple_iterator",
            Iter::Sequence { .. } => "iterator",
            Iter::Reversed { view: View::Keys, .. } => "dict_reversekeyiterator",
            Iter::Reversed { view: View::Values, .. } => "dict_reversevalueiterator",
            Iter::Reversed { .. } => "dict_reverseitemiterator",
            Iter::Range { .. } => "range_iterator",
            Iter::Count { end: Some(_), .. } => "longrange_iterator",
            Iter::Count { .. } => "itertools.count",
            Iter::Enumerate { .. } => "enumerate",
            Iter::Zip { function: Some(_), .. } => "map",
            Iter::Zip { .. } => "zip",
            Iter::Filter { .. } => "filter",
            Iter::Calls { .. } => "callable_iterator",
            Iter::Chain { .. } => "itertools.chain",
            Iter::Repeat { .. } => "itertools.repeat",
            Iter::Slice { .. } => "itertools.islice",
            Iter::Product { .. } => "itertools.product",
        }
    }

    pub fn over_range(range: &Range, is_reversed: bool) -> Iter {
        let (mut first, mut end, mut step) = (range.start.clone(), range.at(&range.length), range.step.clone());
        if is_reversed {
            (first, end, step) = (end - &step, first - &step, -step);
        }
        match (first.to_i64(), step.to_i64(), end.to_i64(), range.length.to_u64()) {
            (Some(next), Some(step), Some(_), Some(left)) => Iter::Range { next, step, left },
            _ => Iter::Count { next: first.into(), step: step.into(), end: Some(end.into()) },
        }
    }

    fn over_table(table: &Mutable<Table>, view: View, name: &'static str) -> Iter {
        Iter::Table { table: table.clone(), view, position: 0, length: table.borrow().len(), name }
    }

    /// The next item, if this is over a range that has one.
    #[inline(always)]
    pub fn next_of_range(&mut self) -> Option<i64> {
        let Iter::Range { next, step, left: left @ 1.. } = self else { return None };
        *left -= 1;
        Some(std::mem::replace(next, *next + *step))
    }

    fn finish(&mut self) {
        *self = Iter::Done(self.type_name());
    }
}

impl View {
    fn of(self, entry: &Entry) -> Value {
        match self {
            View::Keys => entry.key.clone(),
            View::Values => entry.value.clone(),
            View::Items => Value::tuple(vec![entry.key.clone(), entry.value.clone()]),
        }
    }
}

fn is_iterator(value: &Value) -> bool {
    match value {
        Value::Instance(instance) => instance.class.special("__next__").is_some(),
        _ => matches!(value, Value::Iterator(_) | Value::Generator(_)),
    }
}

impl Machine<'_> {
    /// Python's `iter`.
    pub fn iterate(&mut self, value: &Value) -> Outcome {
        let by_index = || Iter::Sequence { sequence: value.clone(), next: 0, step: 1 };
        Ok(Value::iterator(match (value, value.as_other()) {
            (Value::Iterator(_) | Value::Generator(_), _) => return Ok(value.clone()),
            (Value::Str(_) | Value::Tuple(_) | Value::List(_), _) => by_index(),
            (Value::Set(table), _) => {
                self.reveal_order(table);
                Iter::over_table(table, View::Keys, "set_iterator")
            }
            (Value::Dict(table), _) | (_, Some(Other::View(View::Keys, table))) => {
                Iter::over_table(table, View::Keys, "dict_keyiterator")
            }
            (_, Some(Other::View(View::Values, table))) => Iter::over_table(table, View::Values, "dict_valueiterator"),
            (_, Some(Other::View(View::Items, table))) => Iter::over_table(table, View::Items, "dict_itemiterator"),
            (_, Some(Other::Range(range))) => Iter::over_range(range, false),
            (_, Some(Other::Library(name))) if name.path() == "sys.stdin" => {
                Iter::Calls { function: self.library.at("sys.stdin.readline"), sentinel: Value::str("") }
            }
            _ => match self.call_special(value, "__iter__", &[])? {
                Some(iterator) if is_iterator(&iterator) => return Ok(iterator),
                Some(other) => {
                    return raise!(TypeError, "iter() returned non-iterator of type '{}'", other.type_name());
                }
                None if self.special_method(value, "__getitem__")?.is_some() => by_index(),
                None => return raise!(TypeError, "'{}' object is not iterable", value.type_name()),
            },
        }))
    }

    /// An iterator's next item, or `None` at its end.
    pub fn next(&mut self, iterator: &Value) -> Outcome<Option<Value>> {
        match iterator {
            Value::Iterator(state) => self.advance(state),
            Value::Generator(generator) => match self.resume(generator, Input::Sent(Value::None))? {
                Resumed::Yielded(item) => Ok(Some(item)),
                Resumed::Finished(result) => {
                    self.stop_value = result;
                    Ok(None)
                }
            },
            Value::Other(_) if iterator.builtin_type() == "_io.TextIOWrapper" => {
                let lines = self.iterate(iterator)?;
                self.next(&lines)
            }
            _ if is_iterator(iterator) => {
                let item = self.call_special(iterator, "__next__", &[]);
                self.until_stopped(item)
            }
            _ => raise!(TypeError, "'{}' object is not an iterator", iterator.type_name()),
        }
    }

    /// Takes a `StopIteration` for the end of an iterator.
    fn until_stopped(&mut self, item: Outcome<Option<Value>>) -> Outcome<Option<Value>> {
        match item {
            Err(fault) if fault.is("StopIteration") => {
                self.stop_value = returned_value(&fault);
                Ok(None)
            }
            other => other,
        }
    }

    /// The iterators that run none of the program's code.
    fn advance(&mut self, cell: &Mutable<Iter>) -> Outcome<Option<Value>> {
        let mut state = cell.borrow_mut();
        let item = match &mut *state {
            Iter::Done(_) => None,
            Iter::Sequence { sequence: sequence @ (Value::Str(_) | Value::Tuple(_) | Value::List(_)), next, step } => {
                let index = std::mem::replace(next, *next + *step) as usize;
                match sequence {
                    Value::List(items) => items.borrow().get(index).cloned(),
                    Value::Str(text) => text.get(index).map(|&point| self.library.character(point)),
                    tuple => tuple.items()?.get(index).cloned(),
                }
            }
            Iter::Repeat { left: Some(0), .. } => None,
            range @ Iter::Range { .. } => range.next_of_range().map(Value::Int),
            Iter::Count { next, end: Some(end), .. } if order(next, end).is_some_and(|order| order.is_eq()) => None,
            Iter::Count { next, step, .. } => Some(std::mem::replace(next, arithmetic(Binary::Add, next, step)?)),
            Iter::Repeat { item, left } => {
                *left = left.map(|left| left - 1);
                Some(item.clone())
            }
            Iter::Table { table, length, name, .. } if table.borrow().len() != *length => {
                let kind = if *name == "set_iterator" { "Set" } else { "dictionary" };
                return raise!(RuntimeError, "{kind} changed size during iteration");
            }
            Iter::Table { table, position, name: "set_iterator", .. } => {
                table.borrow().key_from(*position).map(|(index, key)| {
                    *position = index + 1;
                    key.clone()
                })
            }
            Iter::Reversed { table, length, .. } if table.borrow().len() != *length => {
                return raise!(RuntimeError, "dictionary changed size during iteration");
            }
            Iter::Reversed { table, view, end, .. } => table.borrow().entry_before(*end).map(|(index, entry)| {
                *end = index;
                view.of(entry)
            }),
            Iter::Table { table, view, position, .. } => table.borrow().entry_from(*position).map(|(index, entry)| {
                *position = index + 1;
                view.of(entry)
            }),
            Iter::Product { pools, indices } => {
                let pools = pools.items()?.iter().map(Value::items).collect::<Outcome<Vec<_>>>()?;
                let item =
                    pools.iter().zip(&*indices).map(|(pool, &index)| pool.get(index).cloned()).collect::<Option<_>>();
                let has_more = pools.iter().zip(indices).rev().any(|(pool, index)| {
                    *index = (*index + 1) % pool.len().max(1);
                    *index != 0
                });
                if !has_more {
                    state.finish();
                }
                item.map(Value::tuple)
            }
            _ => {
                let snapshot = state.clone();
                drop(state);
                let item = self.descend(|machine| machine.advance_lazy(cell, snapshot));
                return self.until_stopped(item);
            }
        };
        if item.is_none() {
            state.finish();
        }
        Ok(item)
    }

    /// The iterators that may run the program's code, and so work on a copy of their state.
    fn advance_lazy(&mut self, cell: &Mutable<Iter>, state: Iter) -> Outcome<Option<Value>> {
        let item = match state {
            Iter::Zip { function, sources, is_strict } => {
                let mut items = Vec::new();
                for source in sources.items()? {
                    match self.next(source)? {
                        Some(item) => items.push(item),
                        None if is_strict => return self.check_lengths(sources.items()?, items.len()).map(|()| None),
                        None => return Ok(None),
                    }
                }
                return match function {
                    Some(function) => self.call(&function, &items).map(Some),
                    None => Ok((!items.is_empty()).then(|| Value::tuple(items))),
                };
            }
            Iter::Filter { function, source } => loop {
                let Some(item) = self.next(&source)? else { return Ok(None) };
                let verdict = function
                    .not_none()
                    .map_or(Ok(item.clone()), |test| self.call(test, std::slice::from_ref(&item)))?;
                if self.truth(&verdict)? {
                    break Some(item);
                }
            },
            Iter::Enumerate { source, next } => {
                let Some(item) = self.next(&source)? else { return Ok(None) };
                cell.replace(Iter::Enumerate { source, next: arithmetic(Binary::Add, &next, &Value::Int(1))? });
                Some(Value::tuple(vec![next, item]))
            }
            Iter::Sequence { sequence, next, step } if next >= 0 => {
                let item = catch("IndexError", self.item(&sequence, &Value::Int(next)))?;
                cell.replace(Iter::Sequence { sequence, next: next + step, step });
                item
            }
            Iter::Calls { function, sentinel } => {
                let item = self.call(&function, &[])?;
                (!self.same_or_equal(&sentinel, &item)?).then_some(item)
            }
            Iter::Chain { iterables, mut current } => loop {
                if let Some(item) = current.map_or(Ok(None), |current| self.next(&current))? {
                    break Some(item);
                }
                let Some(iterable) = self.next(&iterables)? else { break None };
                current = Some(self.iterate(&iterable)?);
                cell.replace(Iter::Chain { iterables: iterables.clone(), current: current.clone() });
            },
            Iter::Slice { source, skip, step, left } => {
                let mut item = None;
                for _ in 0..left.min(skip + 1) {
                    item = self.next(&source)?;
                    if item.is_none() {
                        break;
                    }
                }
                cell.replace(Iter::Slice { source, skip: step - 1, step, left: left.saturating_sub(skip + 1) });
                item.filter(|_| skip < left)
            }
            _ => None,
        };
        if item.is_none() {
            cell.borrow_mut().finish();
        }
        Ok(item)
    }

    /// Fails unless all the sources of a strict `zip` end with the one at `ended`.
    fn check_lengths(&mut self, sources: &[Value], ended: usize) -> Outcome<()> {
        let others = |index: usize| if index == 1 { "argument 1".into() } else { format!("arguments 1-{index}") };
        if ended > 0 {
            return raise!(ValueError, "zip() argument {} is shorter than {}", ended + 1, others(ended));
        }
        for (index, source) in sources.iter().enumerate().skip(1) {
            if self.next(source)?.is_some() {
                return raise!(ValueError, "zip() argument {} is longer than {}", index + 1, others(index));
            }
        }
        Ok(())
    }

    /// All the items of an iterable.
    pub fn collect(&mut self, iterable: &Value) -> Outcome<Vec<Value>> {
        reserve(builtin_length(iterable).unwrap_or(0), size_of::<Value>())?;
        match iterable {
            Value::Tuple(items) => Ok(items.to_vec()),
            Value::List(items) => Ok(items.borrow().clone()),
            _ => {
                if let Some(Other::Range(_)) = iterable.as_other() {
                    reserve(self.length(iterable)?, size_of::<Value>())?;
                }
                let list = new_list(Vec::new());
                self.extend(&list, iterable)?;
                Ok(list.take())
            }
        }
    }

    /// The items of an iterable that must have exactly `count`.
    pub fn unpack(&mut self, iterable: &Value, count: usize) -> Outcome<Vec<Value>> {
        match iterable {
            Value::Tuple(items) if items.len() == count => return Ok(items.to_vec()),
            _ if iterable.is_plain() => {
                return raise!(TypeError, "cannot unpack non-iterable {} object", iterable.type_name());
            }
            _ => {}
        }
        let iterator = self.iterate(iterable)?;
        let items =
            std::iter::from_fn(|| self.next(&iterator).transpose()).take(count + 1).collect::<Outcome<Vec<_>>>()?;
        match items.len() {
            length if length == count => Ok(items),
            length if length > count => raise!(ValueError, "too many values to unpack (expected {count})"),
            length => raise!(ValueError, "not enough values to unpack (expected {count}, got {length})"),
        }
    }

    /// Python's `reversed`.
    pub fn reversed(&mut self, value: &Value) -> Outcome {
        let backwards = |table: &Mutable<Table>, view| {
            Value::iterator(Iter::Reversed {
                table: table.clone(),
                view,
                end: usize::MAX,
                length: table.borrow().len(),
            })
        };
        match (value, value.as_other()) {
            (_, Some(Other::Range(range))) => return Ok(Value::iterator(Iter::over_range(range, true))),
            (Value::Dict(table), _) => return Ok(backwards(table, View::Keys)),
            (_, Some(Other::View(view, table))) => return Ok(backwards(table, *view)),
            (Value::Str(_) | Value::Tuple(_) | Value::List(_), _) => {}
            _ => match self.call_special(value, "__reversed__", &[])? {
                Some(iterator) => return Ok(iterator),
                None if self.special_method(value, "__getitem__")?.is_some() => {}
                None => return raise!(TypeError, "'{}' object is not reversible", value.type_name()),
            },
        }
        Ok(Value::iterator(Iter::Sequence { sequence: value.clone(), next: self.length(value)? as i64 - 1, step: -1 }))
    }
}
