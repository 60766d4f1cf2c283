//! `Array`. Its methods work on any object with a `length`, through the object's own get, put and delete.

use super::{Arguments, Native, constructor, function};
use crate::see::machine::{Abrupt, Machine, Outcome};
use crate::see::number::to_uint32;
use crate::see::object::Class;
use crate::see::strings::MAX_LENGTH;
use crate::see::value::{Key, MAX_IDS, ObjectId, Value};

pub static ARRAY: Native = constructor("Array", construct, construct);

pub const METHODS: &[Native] = &[
    function("toString", 0, |vm, call| array_text(vm, call, |_, item| Ok(item))),
    function("toLocaleString", 0, |vm, call| {
        array_text(vm, call, |vm, item| {
            let object = vm.to_object(item)?;
            vm.call(vm.get(object, Key::TO_LOCALE_STRING), object, &[])
        })
    }),
    function("concat", 1, concat),
    function("join", 1, |vm, call| join(vm, call, |_, item| Ok(item))),
    function("pop", 0, |vm, call| {
        let length = vm.length_of(call.this)?;
        vm.take_item(call.this, length.saturating_sub(1), length)
    }),
    function("push", 1, |vm, call| {
        let length = vm.length_of(call.this)?;
        for index in 0..call.count {
            vm.set_item(call.this, length + index, Some(vm.argument(call, index)))?;
        }
        vm.set_length(call.this, length + call.count)
    }),
    function("reverse", 0, reverse),
    function("shift", 0, |vm, call| {
        let length = vm.length_of(call.this)?;
        vm.take_item(call.this, 0, length)
    }),
    function("slice", 2, |vm, call| {
        let length = vm.length_of(call.this)?;
        let (start, end) = (vm.relative_argument(call, 0, length, 0)?, vm.relative_argument(call, 1, length, length)?);
        let items = vm.items(call.this, start..end)?;
        vm.new_array(items).map(Value::from)
    }),
    function("sort", 1, sort),
    function("splice", 2, |vm, call| {
        let length = vm.length_of(call.this)?;
        let start = vm.relative_argument(call, 0, length, 0)?;
        let count = (vm.integer_argument(call, 1)? as usize).min(length - start);
        let removed = vm.items(call.this, start..start + count)?;
        let removed = vm.new_array(removed)?;
        vm.replace_items(call.this, length, start, count, &vm.arguments_from(call, 2))?;
        Ok(removed.into())
    }),
    function("unshift", 1, |vm, call| {
        let length = vm.length_of(call.this)?;
        vm.replace_items(call.this, length, 0, 0, &vm.arguments_from(call, 0))
    }),
];

impl Machine<'_, '_> {
    fn length_of(&mut self, list: ObjectId) -> Outcome<usize> {
        self.to_number(self.get(list, Key::LENGTH)).map(|length| to_uint32(length) as usize)
    }

    fn check_walkable(&mut self, count: usize) -> Outcome<usize> {
        if count < MAX_IDS {
            Ok(count)
        } else {
            Err(self.refuse("limit", format!("a built-in would visit {count} elements")))
        }
    }

    /// The `length` of an object whose every index is to be visited.
    pub fn walkable_length(&mut self, list: ObjectId) -> Outcome<usize> {
        let length = self.length_of(list)?;
        self.check_walkable(length)
    }

    fn set_length(&mut self, list: ObjectId, length: usize) -> Outcome<Value> {
        self.put(list, Key::LENGTH, length.into()).map(|()| length.into())
    }

    pub fn item(&mut self, list: ObjectId, index: usize) -> Outcome<Option<Value>> {
        let key = self.heap.strings.key_of_index(index)?;
        Ok(self.find(list, key).map(|(value, _)| value))
    }

    /// Puts an item, or deletes it for `None`.
    fn set_item(&mut self, list: ObjectId, index: usize, item: Option<Value>) -> Outcome<()> {
        let key = self.heap.strings.key_of_index(index)?;
        match item {
            Some(value) => self.put(list, key, value)?,
            None => _ = self.delete(list, key),
        }
        Ok(())
    }

    /// Some items, with a hole for each that is absent.
    fn items(&mut self, list: ObjectId, range: std::ops::Range<usize>) -> Outcome<Vec<Value>> {
        self.check_walkable(range.len())?;
        range.map(|index| Ok(self.item(list, index)?.unwrap_or(Value::HOLE))).collect()
    }

    /// Removes one item, if there are any, and gives it.
    fn take_item(&mut self, list: ObjectId, index: usize, length: usize) -> Outcome<Value> {
        let item = if length == 0 { None } else { self.item(list, index)? };
        self.replace_items(list, length, index, length.min(1), &[])?;
        Ok(item.unwrap_or(Value::UNDEFINED))
    }

    /// Puts `new` in the place of `count` items from `start`, moves the rest, and gives the new length.
    fn replace_items(
        &mut self,
        list: ObjectId,
        length: usize,
        start: usize,
        count: usize,
        new: &[Value],
    ) -> Outcome<Value> {
        let new_length = length - count + new.len();
        let object = &mut self.heap[list];
        let is_plain = length > 0 && object.elements.len() == length && object.properties.entries.is_empty();
        // A hole may show a prototype's element, and moving that makes it the array's own.
        if is_plain && new.len() <= count && !object.elements[start..].contains(&Value::HOLE) {
            object.elements.splice(start..start + count, new.iter().copied());
            return self.set_length(list, new_length);
        }
        let moved = if new.len() == count { 0 } else { self.check_walkable(length - start - count)? };
        for step in 0..moved {
            let offset = if new.len() < count { step } else { moved - 1 - step };
            let item = self.item(list, start + count + offset)?;
            self.set_item(list, start + new.len() + offset, item)?;
        }
        (new_length..length).rev().try_for_each(|index| self.set_item(list, index, None))?;
        (start..).zip(new).try_for_each(|(index, &item)| self.set_item(list, index, Some(item)))?;
        self.set_length(list, new_length)
    }
}

fn construct(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    let is_length = call.count == 1 && vm.argument(call, 0).as_number().is_some();
    let array = vm.new_array(if is_length { Vec::new() } else { vm.arguments_from(call, 0) })?;
    if is_length {
        vm.put(array, Key::LENGTH, vm.argument(call, 0))?;
    }
    Ok(array.into())
}

fn concat(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    let mut items = Vec::new();
    for part in [call.this.into()].into_iter().chain(vm.arguments_from(call, 0)) {
        match part.as_object().map(|id| (id, vm.heap[id].class)) {
            Some((array, Class::Array { length })) => items.append(&mut vm.items(array, 0..length as usize)?),
            _ => items.push(part),
        }
        vm.check_walkable(items.len())?;
    }
    vm.new_array(items).map(Value::from)
}

/// What stands for an item in an array's text.
type Spelling = fn(&mut Machine, Value) -> Outcome<Value>;

fn array_text(vm: &mut Machine, call: Arguments, spell: Spelling) -> Outcome<Value> {
    match vm.heap[call.this].class {
        Class::Array { .. } => join(vm, Arguments { count: 0, ..call }, spell),
        _ => Err(vm.type_error("this is not an Array")),
    }
}

fn join(vm: &mut Machine, call: Arguments, spell: Spelling) -> Outcome<Value> {
    let length = vm.walkable_length(call.this)?;
    let separator = match vm.argument(call, 0) {
        Value::UNDEFINED => [b','.into()].into(),
        separator => vm.to_units(separator)?,
    };
    let mut joined = Vec::new();
    for index in 0..length {
        joined.extend_from_slice(if index == 0 { &[] } else { &separator });
        if let Some(item) = vm.item(call.this, index)?.filter(|item| !item.is_nullish()) {
            let spelt = spell(vm, item)?;
            joined.extend_from_slice(&vm.to_units(spelt)?);
        }
        if joined.len() > MAX_LENGTH {
            return Err(Abrupt::OutOfMemory);
        }
    }
    vm.units(&joined)
}

fn reverse(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    let length = vm.walkable_length(call.this)?;
    for low in 0..length / 2 {
        let high = length - 1 - low;
        let (first, last) = (vm.item(call.this, low)?, vm.item(call.this, high)?);
        vm.set_item(call.this, low, last)?;
        vm.set_item(call.this, high, first)?;
    }
    Ok(call.this.into())
}

/// A stable sort, which leaves `undefined` after all other items and holes after that.
fn sort(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    let length = vm.walkable_length(call.this)?;
    let mut items = vm.items(call.this, 0..length)?;
    items.retain(|&item| item != Value::HOLE);
    let present = items.len();
    items.retain(|&item| item != Value::UNDEFINED);
    vm.roots.extend(&items);
    let order = vm.argument(call, 0);
    let mut sorted = merge_sort(items, |a, b| match order {
        Value::UNDEFINED => Ok(vm.to_units(a)? > vm.to_units(b)?),
        _ => {
            let answer = vm.call(order, vm.realm.global, &[a, b])?;
            Ok(vm.to_number(answer)? > 0.0)
        }
    })?;
    sorted.resize(present, Value::UNDEFINED);
    (0..length).try_for_each(|index| vm.set_item(call.this, index, sorted.get(index).copied()))?;
    Ok(call.this.into())
}

/// The standard library's sorts cannot stop at an error, and may panic on an order that contradicts itself.
fn merge_sort(mut items: Vec<Value>, mut is_after: impl FnMut(Value, Value) -> Outcome<bool>) -> Outcome<Vec<Value>> {
    let mut width = 1;
    while width < items.len() {
        let mut merged = Vec::with_capacity(items.len());
        for pair in items.chunks(2 * width) {
            let (mut left, mut right) = pair.split_at(width.min(pair.len()));
            while let ([a, ..], [b, ..]) = (left, right) {
                let side = if is_after(*a, *b)? { &mut right } else { &mut left };
                merged.extend(side.split_off_first());
            }
            merged.extend(left.iter().chain(right));
        }
        (items, width) = (merged, 2 * width);
    }
    Ok(items)
}
