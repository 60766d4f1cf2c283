//! `Number` and `Boolean`.

use super::{Arguments, ErrorKind, Native, constructor, function};
use crate::see::machine::{Machine, Outcome};
use crate::see::number::{format, format_exponential, format_fixed, format_precision, format_radix};
use crate::see::value::Value;

pub static NUMBER: Native = constructor("Number", number, |vm, call| {
    let value = number(vm, call)?;
    vm.to_object(value).map(Value::from)
});

pub const CONSTANTS: &[(&str, f64)] = &[
    ("MAX_VALUE", f64::MAX),
    ("MIN_VALUE", 5e-324),
    ("NaN", f64::NAN),
    ("NEGATIVE_INFINITY", f64::NEG_INFINITY),
    ("POSITIVE_INFINITY", f64::INFINITY),
];

pub const METHODS: &[Native] = &[
    function("valueOf", 0, |vm, call| vm.unwrap_this(call, "Number")),
    function("toString", 1, |vm, call| {
        let number = this_number(vm, call)?;
        let radix = if vm.argument(call, 0) == Value::UNDEFINED { 10.0 } else { vm.integer_argument(call, 0)? };
        if !(2.0..=36.0).contains(&radix) {
            return Err(vm.error(ErrorKind::RangeError, "the radix is not from 2 to 36"));
        }
        vm.text(&format_radix(number, radix as u32))
    }),
    function("toFixed", 1, |vm, call| {
        let places = vm.integer_argument(call, 0)?;
        let (places, number) = (digit_count(vm, places, 0)?, this_number(vm, call)?);
        vm.text(&format_fixed(number, places))
    }),
    function("toLocaleString", 0, |vm, call| {
        let number = this_number(vm, call)?;
        vm.text(&format(number))
    }),
    function("toExponential", 1, |vm, call| {
        let (number, places) = (this_number(vm, call)?, vm.integer_argument(call, 0)?);
        let text = match vm.argument(call, 0) {
            _ if !number.is_finite() => format(number),
            Value::UNDEFINED => format_exponential(number, None),
            _ => format_exponential(number, Some(digit_count(vm, places, 0)?)),
        };
        vm.text(&text)
    }),
    function("toPrecision", 1, |vm, call| {
        let (number, digits) = (this_number(vm, call)?, vm.integer_argument(call, 0)?);
        let text = match vm.argument(call, 0) == Value::UNDEFINED || !number.is_finite() {
            true => format(number),
            false => format_precision(number, digit_count(vm, digits, 1)?),
        };
        vm.text(&text)
    }),
];

pub static BOOLEAN: Native = constructor("Boolean", boolean, |vm, call| {
    let value = boolean(vm, call)?;
    vm.to_object(value).map(Value::from)
});

pub const BOOLEAN_METHODS: &[Native] = &[
    function("valueOf", 0, |vm, call| vm.unwrap_this(call, "Boolean")),
    function("toString", 0, |vm, call| {
        let value = vm.unwrap_this(call, "Boolean")?;
        vm.to_string(value).map(Value::from)
    }),
];

fn number(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    Ok(if call.count == 0 { 0.0 } else { vm.number_argument(call, 0)? }.into())
}

fn boolean(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    vm.to_boolean(vm.argument(call, 0)).map(Value::from)
}

/// A number of digits, which may be up to 20 more than `least`.
fn digit_count(vm: &mut Machine, count: f64, least: u8) -> Outcome<usize> {
    if (0.0..=20.0).contains(&(count - f64::from(least))) {
        return Ok(count as usize);
    }
    Err(vm.error(ErrorKind::RangeError, &format!("the number of digits is not from {least} to {}", least + 20)))
}

fn this_number(vm: &mut Machine, call: Arguments) -> Outcome<f64> {
    let value = vm.unwrap_this(call, "Number")?;
    vm.to_number(value)
}
