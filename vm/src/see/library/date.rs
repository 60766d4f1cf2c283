//! `Date`. Local time is UTC, so a program behaves the same on every machine.

use std::time::SystemTime;

use super::{Arguments, Behaviour, Native, function};
use crate::see::calendar::{self, DAY, HOUR, MILLISECOND, MINUTE, MONTH, SECOND, YEAR, clip, compose, decompose};
use crate::see::convert::Preference;
use crate::see::machine::{Machine, Outcome};
use crate::see::object::{Class, Object};
use crate::see::value::Value;

const DATE_LAYOUT: &str = "%a %b %d %Y";
const TIME_LAYOUT: &str = "%T GMT+0000 (Coordinated Universal Time)";
const LAYOUT: &str = "%a %b %d %Y %T GMT+0000 (Coordinated Universal Time)";

pub static DATE: Native =
    Native { name: "Date", length: 7, behaviour: Behaviour::Constructor { call: |vm, _| now_as_text(vm), construct } };

pub const FUNCTIONS: &[Native] = &[
    function("parse", 1, |vm, call| parse(vm, vm.argument(call, 0)).map(Value::from)),
    function("UTC", 7, |vm, call| from_fields(vm, call).map(Value::from)),
];

/// The methods, with a getter and a setter of each field for local time and for UTC.
macro_rules! methods {
    (fields { $($name:literal $field:ident $count:literal,)* } layouts { $($writer:literal $layout:expr,)* } $($other:expr,)*) => {
        &[
            $(
                function(concat!("get", $name), 0, |vm, call| get(vm, call, $field)),
                function(concat!("getUTC", $name), 0, |vm, call| get(vm, call, $field)),
                function(concat!("set", $name), $count, |vm, call| set(vm, call, $field, $count, |first| first)),
                function(concat!("setUTC", $name), $count, |vm, call| set(vm, call, $field, $count, |first| first)),
            )*
            $(function($writer, 0, |vm, call| {
                let time = this_time(vm, call)?;
                vm.text(&calendar::format(time, $layout))
            }),)*
            $($other,)*
        ]
    };
}

pub const METHODS: &[Native] = methods! {
    fields {
        "FullYear" YEAR 3, "Month" MONTH 2, "Date" DAY 1,
        "Hours" HOUR 4, "Minutes" MINUTE 3, "Seconds" SECOND 2, "Milliseconds" MILLISECOND 1,
    }
    layouts {
        "toString" LAYOUT, "toDateString" DATE_LAYOUT, "toTimeString" TIME_LAYOUT,
        "toLocaleString" "%a %b %d %Y %T", "toLocaleDateString" DATE_LAYOUT, "toLocaleTimeString" "%T",
        "toUTCString" "%a, %d %b %Y %T GMT",
    }
    function("valueOf", 0, |vm, call| this_time(vm, call).map(Value::from)),
    function("getTime", 0, |vm, call| this_time(vm, call).map(Value::from)),
    function("getDay", 0, weekday),
    function("getUTCDay", 0, weekday),
    function("getTimezoneOffset", 0, |vm, call| Ok((this_time(vm, call)?.abs() * 0.0).into())),
    function("getYear", 0, |vm, call| Ok((decompose(this_time(vm, call)?)[YEAR] - 1900.0).into())),
    function("setYear", 1, |vm, call| set(vm, call, YEAR, 1, calendar::full_year)),
    function("setTime", 1, |vm, call| {
        this_time(vm, call)?;
        let time = vm.number_argument(call, 0)?;
        Ok(store(vm, call, time))
    }),
};

fn now_as_text(vm: &mut Machine) -> Outcome<Value> {
    let time = now(vm);
    vm.text(&calendar::format(time, LAYOUT))
}

fn now(vm: &mut Machine) -> f64 {
    vm.depend_on("the clock");
    SystemTime::UNIX_EPOCH.elapsed().map_or(0.0, |elapsed| elapsed.as_millis() as f64)
}

fn parse(vm: &mut Machine, text: Value) -> Outcome<f64> {
    Ok(calendar::parse(&String::from_utf16_lossy(&vm.to_units(text)?)).unwrap_or(f64::NAN))
}

fn from_fields(vm: &mut Machine, call: Arguments) -> Outcome<f64> {
    let mut fields = [f64::NAN, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0];
    for (index, field) in fields.iter_mut().enumerate().take(call.count) {
        *field = vm.number_argument(call, index)?;
    }
    fields[YEAR] = calendar::full_year(fields[YEAR]);
    Ok(clip(compose(fields)))
}

fn construct(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    let time = match call.count {
        0 => now(vm),
        1 => match vm.to_primitive(vm.argument(call, 0), Preference::None)? {
            text if text.as_string().is_some() => parse(vm, text)?,
            other => clip(vm.to_number(other)?),
        },
        _ => from_fields(vm, call)?,
    };
    vm.heap.add(Object::new(Class::Date(time), Some(vm.realm.date_prototype))).map(Value::from)
}

fn this_time(vm: &mut Machine, call: Arguments) -> Outcome<f64> {
    match vm.heap[call.this].class {
        Class::Date(time) => Ok(time),
        _ => Err(vm.type_error("this is not a Date")),
    }
}

fn store(vm: &mut Machine, call: Arguments, time: f64) -> Value {
    vm.heap[call.this].class = Class::Date(clip(time));
    clip(time).into()
}

fn get(vm: &mut Machine, call: Arguments, field: usize) -> Outcome<Value> {
    Ok(decompose(this_time(vm, call)?)[field].into())
}

fn weekday(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    Ok(calendar::weekday(this_time(vm, call)?).into())
}

/// Sets up to `count` fields from `first` on. `adjust` reads the first argument.
fn set(vm: &mut Machine, call: Arguments, first: usize, count: usize, adjust: fn(f64) -> f64) -> Outcome<Value> {
    let time = this_time(vm, call)?;
    // Setting the year is the one way to mend an invalid date field by field.
    let mut fields = decompose(if time.is_nan() && first == YEAR { 0.0 } else { time });
    for index in 0..call.count.clamp(1, count) {
        fields[first + index] = vm.number_argument(call, index)?;
    }
    fields[first] = adjust(fields[first]);
    Ok(store(vm, call, compose(fields)))
}
