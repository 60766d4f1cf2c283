//! `String`, apart from the methods that take a pattern.

use super::{Arguments, Native, constructor, function};
use crate::see::machine::{Machine, Outcome};
use crate::see::number::to_uint32;
use crate::see::object::Class;
use crate::see::strings::Units;
use crate::see::value::{Key, Value};

pub static STRING: Native = constructor("String", string, |vm, call| {
    let value = string(vm, call)?;
    vm.to_object(value).map(Value::from)
});

pub const FUNCTIONS: &[Native] = &[function("fromCharCode", 1, |vm, call| {
    let units = (0..call.count).map(|index| Ok(to_uint32(vm.number_argument(call, index)?) as u16));
    let units = units.collect::<Outcome<Vec<u16>>>()?;
    vm.units(&units)
})];

pub const METHODS: &[Native] = &[
    function("toString", 0, primitive_value),
    function("valueOf", 0, primitive_value),
    function("charAt", 1, |vm, call| {
        let unit = unit_at(vm, call)?;
        vm.units(unit.as_slice())
    }),
    function("charCodeAt", 1, |vm, call| Ok(unit_at(vm, call)?.map_or(f64::NAN, f64::from).into())),
    function("concat", 1, concat),
    function("indexOf", 1, |vm, call| {
        let (text, wanted) = (this_text(vm, call)?, vm.to_units(vm.argument(call, 0))?);
        let start = (vm.integer_argument(call, 1)? as usize).min(text.len());
        Ok(position(find(&text, &wanted, start)))
    }),
    function("lastIndexOf", 1, |vm, call| {
        let (text, wanted) = (this_text(vm, call)?, vm.to_units(vm.argument(call, 0))?);
        // `min` takes the length for NaN, as it should.
        let start = vm.number_argument(call, 1)?.min(text.len() as f64) as usize;
        Ok(position((0..=start).rfind(|&at| text[at..].starts_with(&wanted))))
    }),
    function("slice", 2, |vm, call| {
        let text = this_text(vm, call)?;
        let start = vm.relative_argument(call, 0, text.len(), 0)?;
        let end = vm.relative_argument(call, 1, text.len(), text.len())?;
        vm.units(&text[start..end.max(start)])
    }),
    function("substring", 2, |vm, call| {
        let text = this_text(vm, call)?;
        let (start, end) = (clamped(vm, call, 0, text.len(), 0)?, clamped(vm, call, 1, text.len(), text.len())?);
        vm.units(&text[start.min(end)..end.max(start)])
    }),
    function("substr", 2, |vm, call| {
        let text = this_text(vm, call)?;
        let rest = &text[vm.relative_argument(call, 0, text.len(), 0)?..];
        let length = clamped(vm, call, 1, rest.len(), rest.len())?;
        vm.units(&rest[..length])
    }),
    function("localeCompare", 1, |vm, call| {
        let (text, other) = (this_text(vm, call)?, vm.to_units(vm.argument(call, 0))?);
        Ok(f64::from(text.cmp(&other) as i8).into())
    }),
    function("toLocaleLowerCase", 0, |vm, call| change_case(vm, call, char::to_lowercase)),
    function("toLocaleUpperCase", 0, |vm, call| change_case(vm, call, char::to_uppercase)),
    function("toLowerCase", 0, |vm, call| change_case(vm, call, char::to_lowercase)),
    function("toUpperCase", 0, |vm, call| change_case(vm, call, char::to_uppercase)),
];

fn string(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    if call.count == 0 { vm.text("") } else { vm.to_string(vm.argument(call, 0)).map(Value::from) }
}

fn primitive_value(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    vm.unwrap_this(call, "String")
}

/// ToString of `this`, without the call when that would only unwrap it.
pub(super) fn this_text(vm: &mut Machine, call: Arguments) -> Outcome<Units> {
    if let Class::Wrapper(value) = vm.heap[call.this].class
        && let Some(text) = value.as_string()
        && vm.get(call.this, Key::TO_STRING).as_object() == vm.realm.string_to_string
    {
        return Ok(vm.heap.strings.units(text));
    }
    vm.to_units(call.this.into())
}

fn unit_at(vm: &mut Machine, call: Arguments) -> Outcome<Option<u16>> {
    let (text, index) = (this_text(vm, call)?, vm.integer_argument(call, 0)?);
    Ok(text.get(index as usize).copied().filter(|_| index >= 0.0))
}

/// Where `wanted` first occurs, at `start` or later.
pub(super) fn find(text: &[u16], wanted: &[u16], start: usize) -> Option<usize> {
    (start..=text.len()).find(|&at| text[at..].starts_with(wanted))
}

pub(super) fn position(found: Option<usize>) -> Value {
    found.map_or((-1.0).into(), Value::from)
}

/// An argument as a number from 0 to `length`.
fn clamped(vm: &mut Machine, call: Arguments, index: usize, length: usize, default: usize) -> Outcome<usize> {
    Ok(if vm.argument(call, index) == Value::UNDEFINED {
        default
    } else {
        (vm.integer_argument(call, index)? as usize).min(length)
    })
}

fn concat(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    let mut joined = vm.to_string(call.this.into())?;
    for index in 0..call.count {
        vm.roots.push(joined.into());
        let next = vm.to_string(vm.argument(call, index))?;
        joined = vm.heap.strings.concat(joined, next)?;
    }
    Ok(joined.into())
}

/// Maps unit by unit, as the standard does, so a surrogate stays as it is.
fn change_case<Mapped: Iterator<Item = char>>(
    vm: &mut Machine,
    call: Arguments,
    map: fn(char) -> Mapped,
) -> Outcome<Value> {
    let mut changed = Vec::new();
    for &unit in this_text(vm, call)?.iter() {
        match char::from_u32(unit.into()) {
            Some(letter) => map(letter).for_each(|mapped| changed.extend_from_slice(mapped.encode_utf16(&mut [0; 2]))),
            None => changed.push(unit),
        }
    }
    vm.units(&changed)
}
