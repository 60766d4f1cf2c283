//! Containers: length, membership, subscripts and slices.

use irtool_formats::pyasm::code::Binary;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::fault::{Fault, Outcome, catch, raise};
use super::machine::Machine;
use super::memory::{Mutable, reserve};
use super::table::{Table, entries};
use super::text::{Text, find};
use super::value::{Other, Value, View};

pub struct Range {
    pub start: BigInt,
    pub stop: BigInt,
    pub step: BigInt,
    pub length: BigInt,
}

impl Range {
    /// The step is not zero.
    pub fn value(start: BigInt, stop: BigInt, step: BigInt) -> Value {
        let length = (&stop - &start).div_ceil(&step).max(BigInt::ZERO);
        Value::other(Other::Range(Box::new(Range { start, stop, step, length })))
    }

    pub fn is_empty(&self) -> bool {
        self.length.is_zero()
    }

    pub fn at(&self, index: &BigInt) -> BigInt {
        &self.start + index * &self.step
    }

    /// What two equal ranges have in common.
    pub fn identity(&self) -> Vec<Value> {
        let parts = [&self.length, &self.start, &self.step];
        let count = if self.is_empty() {
            1
        } else if self.length.is_one() {
            2
        } else {
            3
        };
        parts[..count].iter().map(|&part| part.clone().into()).collect()
    }
}

/// The indices that a slice picks from a sequence.
struct Picks {
    start: i64,
    stop: i64,
    step: i64,
}

impl Picks {
    fn new([start, stop, step]: &[Value; 3], length: usize) -> Outcome<Picks> {
        let length = length as i64;
        let step = step.not_none().map_or(Ok(1), Value::saturated)?.max(-i64::MAX);
        if step == 0 {
            return raise!(ValueError, "slice step cannot be zero");
        }
        let (lowest, highest) = if step < 0 { (-1, length - 1) } else { (0, length) };
        let bound = |value: &Value, default| match value.not_none() {
            Some(value) => value.saturated().map(|at| (if at < 0 { at + length } else { at }).clamp(lowest, highest)),
            None => Ok(default),
        };
        let (first, last) = if step < 0 { (highest, lowest) } else { (lowest, highest) };
        Ok(Picks { start: bound(start, first)?, stop: bound(stop, last)?, step })
    }

    fn indices(&self) -> impl ExactSizeIterator<Item = usize> {
        let count = Integer::div_ceil(&(self.stop - self.start), &self.step).max(0) as usize;
        (0..count).map(|nth| (self.start + nth as i64 * self.step) as usize)
    }
}

fn sliced<T: Clone>(items: &[T], slice: &[Value; 3]) -> Outcome<Vec<T>> {
    Ok(Picks::new(slice, items.len())?.indices().map(|index| items[index].clone()).collect())
}

/// The place that an index, which may count from the end, names in a sequence.
pub fn position(sequence: &str, index: &Value, length: usize) -> Outcome<usize> {
    if !index.is_integer() {
        return match sequence.trim_end_matches(" assignment") {
            "string" => raise!(TypeError, "string indices must be integers"),
            kind => raise!(TypeError, "{kind} indices must be integers or slices, not {}", index.type_name()),
        };
    }
    let index = index.saturated()?;
    let index = (if index < 0 { index + length as i64 } else { index }) as usize;
    if index < length { Ok(index) } else { raise!(IndexError, "{sequence} index out of range") }
}

pub fn builtin_length(value: &Value) -> Option<usize> {
    match (value, value.as_other()) {
        (Value::Str(text), _) => Some(text.len()),
        (Value::Tuple(items), _) => Some(items.len()),
        (Value::List(items), _) => Some(items.borrow().len()),
        (Value::Dict(table) | Value::Set(table), _) | (_, Some(Other::View(_, table))) => Some(table.borrow().len()),
        _ => None,
    }
}

fn as_slice(key: &Value) -> Option<&[Value; 3]> {
    if let Some(Other::Slice(parts)) = key.as_other() { Some(parts) } else { None }
}

impl Machine<'_> {
    pub fn length(&mut self, value: &Value) -> Outcome<usize> {
        if let Some(length) = builtin_length(value) {
            return Ok(length);
        }
        let length = match value.as_other() {
            Some(Other::Range(range)) => Some(range.length.clone().into()),
            _ => self.call_special(value, "__len__", &[])?,
        };
        match length {
            Some(length) => usize::try_from(self.index(&length)?.small()?)
                .map_err(|_| Fault::error("ValueError", "__len__() should return >= 0")),
            None => raise!(TypeError, "object of type '{}' has no len()", value.type_name()),
        }
    }

    pub fn contains(&mut self, container: &Value, item: &Value) -> Outcome<bool> {
        match (container, container.as_other()) {
            (Value::Str(text), _) => match item.plain() {
                Value::Str(part) => Ok(find(text, part).is_some()),
                _ => raise!(TypeError, "'in <string>' requires string as left operand, not {}", item.type_name()),
            },
            (Value::Set(set), _) => self.set_contains(set, item),
            (Value::Dict(table), _) | (_, Some(Other::View(View::Keys, table))) => {
                Ok(self.lookup(table, item)?.is_some())
            }
            (_, Some(Other::View(View::Items, table))) => {
                let Ok([key, value]) = item.items() else { return Ok(false) };
                self.lookup(table, key)?.map_or(Ok(false), |found| self.same_or_equal(&found, value))
            }
            (_, Some(Other::Range(range))) if item.is_integer() => {
                let (index, rest) = (item.integer()?.as_ref() - &range.start).div_rem(&range.step);
                Ok(rest.is_zero() && !index.is_negative() && index < range.length)
            }
            _ => match self.call_special(container, "__contains__", std::slice::from_ref(item))? {
                Some(answer) => self.truth(&answer),
                None if container.is_plain() => {
                    raise!(TypeError, "argument of type '{}' is not iterable", container.type_name())
                }
                None => Ok(self.index_of(container, item)?.is_some()),
            },
        }
    }

    /// Where an item first occurs in an iterable.
    pub fn index_of(&mut self, iterable: &Value, wanted: &Value) -> Outcome<Option<usize>> {
        let (iterator, mut index) = (self.iterate(iterable)?, 0);
        while let Some(item) = self.next(&iterator)? {
            if self.same_or_equal(&item, wanted)? {
                return Ok(Some(index));
            }
            index += 1;
        }
        Ok(None)
    }

    pub fn count_of(&mut self, iterable: &Value, wanted: &Value) -> Outcome {
        let items = self.collect(iterable)?;
        items.iter().try_fold(0, |count, item| Ok(count + i64::from(self.same_or_equal(item, wanted)?))).map(Value::Int)
    }

    pub fn key_error(&mut self, key: &Value) -> Fault {
        self.throw_new("KeyError", std::slice::from_ref(key)).map_or_else(|fault| fault, |_| unreachable!("it raises"))
    }

    /// A key of a builtin sequence, with integers in place of the instances that stand for them.
    fn sequence_key(&mut self, container: &Value, key: &Value) -> Outcome<Option<Value>> {
        let is_instance = |value: &Value| matches!(value, Value::Instance(_));
        let is_indirect = is_instance(key) || as_slice(key).is_some_and(|parts| parts.iter().any(is_instance));
        if !is_indirect || matches!(container, Value::Dict(_)) || container.own_class().is_some() {
            return Ok(None);
        }
        let Some([start, stop, step]) = as_slice(key) else { return self.index(key).map(Some) };
        Ok(Some(Value::other(Other::Slice([self.index(start)?, self.index(stop)?, self.index(step)?]))))
    }

    pub fn item(&mut self, container: &Value, key: &Value) -> Outcome {
        let converted = self.sequence_key(container, key)?;
        let key = converted.as_ref().unwrap_or(key);
        match (container, as_slice(key)) {
            (Value::Str(text), Some(slice)) => sliced(text, slice).map(Value::points),
            (Value::Str(text), None) => Ok(self.library.character(text[position("string", key, text.len())?])),
            (Value::Tuple(items), Some(slice)) => sliced(items, slice).map(Value::tuple),
            (Value::Tuple(items), None) => Ok(items[position("tuple", key, items.len())?].clone()),
            (Value::List(items), Some(slice)) => sliced(&items.borrow(), slice).map(Value::list),
            (Value::List(items), None) => Ok(items.borrow()[position("list", key, items.borrow().len())?].clone()),
            (Value::Dict(table), _) => self.lookup(table, key)?.ok_or_else(|| self.key_error(key)),
            (Value::Class(class), _) if !container.has_special("__getitem__") => {
                match class.special("__class_getitem__") {
                    Some(found) => {
                        self.bind(found, None, class).and_then(|method| self.call(&method, std::slice::from_ref(key)))
                    }
                    None if ["object", "BaseException", "int", "float", "str"].contains(&class.layout) => {
                        raise!(TypeError, "'type' object is not subscriptable")
                    }
                    None => Err(Fault::host("a subscript of this type")),
                }
            }
            _ => match container.as_other() {
                Some(Other::Range(range)) => range_item(range, key),
                _ => match self.call_special(container, "__getitem__", std::slice::from_ref(key))? {
                    Some(item) => Ok(item),
                    None => raise!(TypeError, "'{}' object is not subscriptable", container.type_name()),
                },
            },
        }
    }

    pub fn set_item(&mut self, container: &Value, key: &Value, value: Value) -> Outcome<()> {
        let converted = self.sequence_key(container, key)?;
        let key = converted.as_ref().unwrap_or(key);
        match (container, as_slice(key)) {
            (Value::List(list), None) => {
                let index = position("list assignment", key, list.borrow().len())?;
                list.borrow_mut()[index] = value;
            }
            (Value::List(list), Some(slice)) => {
                Picks::new(slice, 0)?;
                let new = self.collect(&value)?;
                let picks = Picks::new(slice, list.borrow().len())?;
                if picks.step == 1 {
                    list.modify(|items| {
                        drop(items.splice(picks.start as usize..picks.stop.max(picks.start) as usize, new))
                    });
                } else if picks.indices().len() == new.len() {
                    picks.indices().zip(new).for_each(|(index, item)| list.borrow_mut()[index] = item);
                } else {
                    let (given, wanted) = (new.len(), picks.indices().len());
                    return raise!(
                        ValueError,
                        "attempt to assign sequence of size {given} to extended slice of size {wanted}"
                    );
                }
            }
            (Value::Dict(table), _) => self.insert(table, key, value)?,
            _ if self.call_special(container, "__setitem__", &[key.clone(), value])?.is_some() => {}
            _ => return Err(unsupported(container, "assignment", "__delitem__")),
        }
        Ok(())
    }

    pub fn delete_item(&mut self, container: &Value, key: &Value) -> Outcome<()> {
        let converted = self.sequence_key(container, key)?;
        let key = converted.as_ref().unwrap_or(key);
        match (container, as_slice(key)) {
            (Value::List(list), None) => {
                let index = position("list assignment", key, list.borrow().len())?;
                list.borrow_mut().remove(index);
            }
            (Value::List(list), Some(slice)) => {
                let picks = Picks::new(slice, list.borrow().len())?;
                let mut items = list.borrow_mut();
                if picks.step == 1 {
                    items.drain(picks.start as usize..picks.stop.max(picks.start) as usize);
                } else {
                    picks.indices().for_each(|index| items[index] = Value::Unset);
                    items.retain(|item| item.given().is_some());
                }
            }
            (Value::Dict(table), _) => _ = self.remove(table, key)?.ok_or_else(|| self.key_error(key))?,
            _ if self.call_special(container, "__delitem__", std::slice::from_ref(key))?.is_some() => {}
            _ => return Err(unsupported(container, "deletion", "__setitem__")),
        }
        Ok(())
    }

    pub fn extend(&mut self, list: &Mutable<Vec<Value>>, iterable: &Value) -> Outcome<()> {
        if let Value::List(_) | Value::Tuple(_) = iterable {
            let more = self.collect(iterable)?;
            list.modify(|items| items.extend(more));
            return Ok(());
        }
        let iterator = self.iterate(iterable)?;
        while let Some(item) = self.next(&iterator)? {
            list.modify(|items| items.push(item));
            reserve(0, 0)?;
        }
        Ok(())
    }

    /// The method `keys` of an instance, which makes that a mapping.
    pub fn keys_method(&mut self, value: &Value) -> Outcome<Option<Value>> {
        catch("AttributeError", self.attribute(value, &Text::of("keys")))
    }

    /// Adds the entries of a mapping, or the pairs of an iterable.
    pub fn update_dict(&mut self, table: &Mutable<Table>, source: &Value) -> Outcome<()> {
        let overrides_iteration =
            matches!(source.own_class().and_then(|it| it.special("__iter__")), Some(Value::Function(_)));
        match source.plain() {
            Value::Dict(other) if !overrides_iteration => {
                return entries(other).into_iter().try_for_each(|entry| self.insert(table, &entry.key, entry.value));
            }
            _ if matches!(source, Value::Instance(_))
                && let Some(keys) = self.keys_method(source)? =>
            {
                let keys = self.call(&keys, &[])?;
                for key in self.collect(&keys)? {
                    let value = self.item(source, &key)?;
                    self.insert(table, &key, value)?;
                }
                return Ok(());
            }
            _ => {}
        }
        let iterator = self.iterate(source)?;
        while let Some(pair) = self.next(&iterator)? {
            match &self.collect(&pair)?[..] {
                [key, value] => self.insert(table, key, value.clone())?,
                items => {
                    return raise!(
                        ValueError,
                        "dictionary update sequence element has length {}; 2 is required",
                        items.len()
                    );
                }
            }
        }
        Ok(())
    }

    pub fn concat(&mut self, op: fn(&mut Self, Binary, &Value, &Value) -> Outcome, a: &Value, b: &Value) -> Outcome {
        match a {
            Value::Str(_) | Value::Tuple(_) | Value::List(_) => op(self, Binary::Add, a, b),
            Value::Instance(_) => Err(Fault::host("`operator.concat` on an instance")),
            _ => raise!(TypeError, "'{}' object can't be concatenated", a.type_name()),
        }
    }
}

/// Setting and deleting share one slot in CPython, so a class with only the `other` method fails differently.
fn unsupported(container: &Value, what: &str, other: &str) -> Fault {
    let has_other = container.has_special(other);
    let is_sequence = container.has_special("__len__") || builtin_length(container).is_some();
    let verb = if what == "deletion" && is_sequence { "doesn't" } else { "does not" };
    let message = format!("'{}' object {verb} support item {what}", container.type_name());
    Fault::error(if has_other { "AttributeError" } else { "TypeError" }, message)
}

fn range_item(range: &Range, key: &Value) -> Outcome {
    if let Some(slice) = as_slice(key) {
        let length = range.length.to_i64().ok_or_else(|| Fault::host("a slice of a huge range"))?;
        let Picks { start, stop, .. } = Picks::new(slice, length as usize)?;
        let step = slice[2].as_big().map_or(range.step.clone(), |step| step.as_ref() * &range.step);
        return Ok(Range::value(range.at(&start.into()), range.at(&stop.into()), step));
    }
    let index = key.integer()?.into_owned();
    let index = if index.is_negative() { index + &range.length } else { index };
    if index.is_negative() || index >= range.length {
        return raise!(IndexError, "range object index out of range");
    }
    Ok(range.at(&index).into())
}
