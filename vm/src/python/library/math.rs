//! The module `math`.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive};

use super::Library;
use crate::python::fault::{Outcome, raise};
use crate::python::numbers::{check_bits, scale_by_two, split_float, truncate};
use crate::python::value::Value;

type OfOne = fn(f64) -> f64;

const OF_ONE: [(&str, OfOne); 12] = [
    ("acos", f64::acos),
    ("asin", f64::asin),
    ("atan", f64::atan),
    ("cos", f64::cos),
    ("cosh", f64::cosh),
    ("exp", f64::exp),
    ("fabs", f64::abs),
    ("sin", f64::sin),
    ("sinh", f64::sinh),
    ("sqrt", f64::sqrt),
    ("tan", f64::tan),
    ("tanh", f64::tanh),
];

/// A C function's result, or the error that Python makes of it.
fn checked(result: f64, arguments: &[f64]) -> Outcome {
    if result.is_nan() && !arguments.iter().any(|argument| argument.is_nan()) {
        return raise!(ValueError, "math domain error");
    }
    if result.is_infinite() && arguments.iter().all(|argument| argument.is_finite()) {
        return raise!(OverflowError, "math range error");
    }
    Ok(Value::Float(result))
}

fn logarithm(value: &Value, function: OfOne) -> Outcome<f64> {
    match (value, value.real()) {
        (Value::Big(big), Err(_)) if big.value.is_positive() => {
            let dropped = big.value.bits() - 1000;
            let (mantissa, exponent) = split_float((&big.value >> dropped).to_f64().unwrap_or(1.0));
            Ok(function(mantissa) + function(2.0) * (exponent + dropped as i64) as f64)
        }
        (Value::Big(_), Err(_)) | (_, Ok(..=0.0)) => raise!(ValueError, "math domain error"),
        (_, number) => number.map(function),
    }
}

pub fn define(library: &mut Library) {
    for (name, function) in OF_ONE {
        library.function(&format!("math.{name}"), "%x /", move |_, a| {
            a[0].real().and_then(|x| checked(function(x), &[x]))
        });
    }
    for (name, function) in
        [("atan2", f64::atan2 as fn(f64, f64) -> f64), ("copysign", f64::copysign), ("fmod", |x, y| x % y)]
    {
        library.function(&format!("math.{name}"), "%x %y /", move |_, a| {
            let (x, y) = (a[0].real()?, a[1].real()?);
            checked(function(x, y), &[x, y])
        });
    }
    for (name, test) in
        [("isnan", f64::is_nan as fn(f64) -> bool), ("isinf", f64::is_infinite), ("isfinite", f64::is_finite)]
    {
        library.function(&format!("math.{name}"), "%x /", move |_, a| Ok(Value::Bool(test(a[0].real()?))));
    }
    for (name, function) in [("floor", f64::floor as OfOne), ("ceil", f64::ceil), ("trunc", f64::trunc)] {
        library.function(&format!("math.{name}"), "x /", move |machine, a| match a[0].as_big() {
            Some(whole) => Ok(whole.into_owned().into()),
            None => machine
                .call_special(&a[0], &format!("__{name}__"), &[])?
                .map_or_else(|| truncate(function(a[0].real()?)), Ok),
        });
    }
    for (name, function) in [("log2", f64::log2 as OfOne), ("log10", f64::log10)] {
        library.function(&format!("math.{name}"), "%x /", move |_, a| logarithm(&a[0], function).map(Value::Float));
    }
    library.function("math.log", "%x %base? /", |_, a| {
        match (logarithm(&a[0], f64::ln)?, a[1].given().map_or(Ok(1.0), |base| logarithm(base, f64::ln))?) {
            (_, 0.0) => raise!(ZeroDivisionError, "float division by zero"),
            (number, base) => Ok(Value::Float(number / base)),
        }
    });
    library.function("math.pow", "%x %y /", |_, a| match (a[0].real()?, a[1].real()?) {
        (0.0, y @ ..0.0) if y.is_finite() => raise!(ValueError, "math domain error"),
        (x, y) => checked(x.powf(y), &[x, y]),
    });
    library.function("math.degrees", "%x /", |_, a| Ok(Value::Float(a[0].real()? * (180.0 / std::f64::consts::PI))));
    library.function("math.radians", "%x /", |_, a| Ok(Value::Float(a[0].real()? * (std::f64::consts::PI / 180.0))));
    library.function("math.frexp", "%x /", |_, a| {
        let (mantissa, exponent) = split_float(a[0].real()?);
        Ok(Value::tuple(vec![Value::Float(mantissa), Value::Int(exponent)]))
    });
    library.function("math.ldexp", "%x #i /", |_, a| {
        a[0].real().and_then(|x| checked(scale_by_two(x, a[1].saturated()?), &[x]))
    });
    library.function("math.modf", "%x /", |_, a| {
        let x = a[0].real()?;
        let fraction = if x.is_infinite() { 0.0 } else { x.fract() };
        Ok(Value::tuple(vec![Value::Float(fraction.copysign(x)), Value::Float(x.trunc())]))
    });
    library.function("math.gcd", "*", |_, a| {
        a[0].items()?
            .iter()
            .try_fold(BigInt::ZERO, |divisor, number| Ok(divisor.gcd(&*number.integer()?)))
            .map(Value::from)
    });
    library.function("math.isqrt", "#n /", |_, a| match a[0].integer()? {
        number if number.is_negative() => raise!(ValueError, "isqrt() argument must be nonnegative"),
        number => Ok(number.sqrt().into()),
    });
    library.function("math.factorial", "#n /", |_, a| {
        let number = &a[0];
        if number.saturated()? < 0 {
            return raise!(ValueError, "factorial() not defined for negative values");
        }
        let count = number.small()? as u64;
        check_bits(count.saturating_mul(count.max(1).ilog2().into()))?;
        Ok(product(1, count + 1).into())
    });
}

/// The product of `low..high`, by halves so that the factors stay alike in size.
fn product(low: u64, high: u64) -> BigInt {
    if high - low <= 8 {
        (low..high).product()
    } else {
        product(low, low.midpoint(high)) * product(low.midpoint(high), high)
    }
}
