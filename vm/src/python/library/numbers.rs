//! The number types, and the builtins that work on numbers.

use irtool_formats::pyasm::code::{Binary, Unary};
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{FromPrimitive, Signed, ToPrimitive, Zero};

use super::Library;
use crate::python::fault::{Fault, Outcome, raise};
use crate::python::machine::Machine;
use crate::python::numbers::{arithmetic, check_bits, parse_float, parse_integer, truncate};
use crate::python::repr::sketch;
use crate::python::value::Value;

pub fn define(library: &mut Library) {
    library.constructor("int", "x? / base?", int);
    library.method("int", "bit_length", "self /", |_, a| Ok(Value::Int(a[0].integer()?.bits() as i64)));
    library.constructor("bool", "x? /", |machine, a| machine.unary(Unary::Truth, &a[0]));
    library.constructor("float", "x? /", |machine, a| match &a[0] {
        Value::Unset => Ok(Value::Float(0.0)),
        Value::Str(text) => parse_float(text).map(Value::Float).ok_or_else(|| unreadable("float", &a[0])),
        other => match machine.call_special(other, "__float__", &[])? {
            Some(result @ Value::Float(_)) => Ok(result),
            Some(result) => Err(result.mismatch("float")),
            None => other.real().map(Value::Float),
        },
    });
    library.method("float", "is_integer", "self /", |_, a| match a[0] {
        Value::Float(number) => Ok(Value::Bool(number.fract() == 0.0)),
        _ => Err(a[0].mismatch("float")),
    });
    for path in ["abs", "operator.abs"] {
        library.function(path, "x /", |machine, a| match &a[0] {
            Value::Float(number) => Ok(Value::Float(number.abs())),
            number if number.is_integer() => {
                machine.unary(if number.saturated()? < 0 { Unary::Negate } else { Unary::Plus }, number)
            }
            other => machine.call_special(other, "__abs__", &[])?.ok_or_else(|| other.mismatch("a number")),
        });
    }
    library.function("divmod", "a b /", |machine, a| match (&a[0], &a[1]) {
        (a, b) if a.is_number() && b.is_number() => {
            Ok(Value::tuple(vec![arithmetic(Binary::FloorDiv, a, b)?, arithmetic(Binary::Mod, a, b)?]))
        }
        (a, b) => match machine.overloaded("divmod", a, b)? {
            Value::NotImplemented => raise!(
                TypeError,
                "unsupported operand type(s) for divmod(): '{}' and '{}'",
                a.type_name(),
                b.type_name()
            ),
            result => Ok(result),
        },
    });
    library.function("pow", "base exp mod?", |machine, a| match (&a[0], a[2].not_none()) {
        (_, None) => machine.binary(Binary::Pow, &a[0], &a[1]),
        (Value::Instance(_), _) => Err(Fault::host("`pow` of an instance with a modulus")),
        (base, Some(modulus)) => modular_power(&*base.integer()?, &*a[1].integer()?, &*modulus.integer()?),
    });
    library.function("round", "number ndigits?", |machine, a| match (&a[0], a[1].not_none()) {
        (Value::Float(number), None) => truncate(number.round_ties_even()),
        (Value::Float(number), Some(digits)) => round_float(*number, digits.saturated()?).map(Value::Float),
        (number, digits) if number.is_integer() => {
            let zeros = digits.map_or(Ok(0), Value::saturated)?.min(0).unsigned_abs();
            Ok(round_integer(&*number.integer()?, zeros, false).into())
        }
        (other, digits) => machine
            .call_special(other, "__round__", digits.cloned().as_slice())?
            .ok_or_else(|| other.mismatch("a number")),
    });
    for (name, spec) in [("bin", "#b"), ("oct", "#o"), ("hex", "#x")] {
        library.function(name, "number /", move |machine, a| {
            a[0].integer()?;
            machine.format(&a[0], Value::str(spec).text()?).map(Value::points)
        });
    }
}

fn unreadable(kind: &str, text: &Value) -> Fault {
    Fault::error("ValueError", format!("invalid literal for {kind}(): {}", sketch(text)))
}

fn int(machine: &mut Machine, a: &[Value]) -> Outcome {
    match (&a[0], a[1].given().map(Value::saturated).transpose()?) {
        (Value::Unset, Some(_)) => raise!(TypeError, "int() missing string argument"),
        (_, Some(..=-1 | 1 | 37..)) => raise!(ValueError, "int() base must be >= 2 and <= 36, or 0"),
        (Value::Str(text), base) => {
            // Reading takes quadratic time, so text gets a small share of the limit.
            check_bits(text.len() as u64 * 16)?;
            parse_integer(text, base.unwrap_or(10) as u32).map(Value::from).ok_or_else(|| unreadable("int", &a[0]))
        }
        (_, Some(_)) => raise!(TypeError, "int() can't convert non-string with explicit base"),
        (Value::Unset, None) => Ok(Value::Int(0)),
        (Value::Float(number), None) => truncate(*number),
        (value, None) => {
            let mut converted = machine.call_special(value, "__int__", &[])?;
            if converted.is_none() {
                converted = machine.call_special(value, "__trunc__", &[])?;
            }
            match converted.as_ref().unwrap_or(value) {
                number if number.is_integer() => machine.unary(Unary::Plus, number),
                other => Err(other.mismatch("a string or a number")),
            }
        }
    }
}

fn modular_power(base: &BigInt, exponent: &BigInt, modulus: &BigInt) -> Outcome {
    if modulus.is_zero() {
        return raise!(ValueError, "pow() 3rd argument cannot be 0");
    }
    let size = modulus.abs();
    let base = if exponent.is_negative() { base.mod_floor(&size).modinv(&size) } else { Some(base.mod_floor(&size)) };
    let Some(base) = base else { return raise!(ValueError, "base is not invertible for the given modulus") };
    Ok(base.modpow(&exponent.abs(), &size).mod_floor(modulus).into())
}

/// The nearest multiple of `10 ** zeros`, ties going to the even one. `is_above` says that the true value is a fraction
/// more than `value`.
fn round_integer(value: &BigInt, zeros: u64, is_above: bool) -> BigInt {
    let unit = BigInt::from(10).pow(zeros.min(value.bits() + 1) as u32);
    let (quotient, remainder) = value.div_mod_floor(&unit);
    let order = (remainder * 2u8).cmp(&unit);
    let goes_up = order.is_gt() || (order.is_eq() && (is_above || quotient.is_odd()));
    (quotient + u8::from(goes_up)) * unit
}

fn round_float(value: f64, digits: i64) -> Outcome<f64> {
    let Some(whole) = BigInt::from_f64(value.abs()) else { return Ok(value) };
    match usize::try_from(digits) {
        Ok(324..) => Ok(value),
        Ok(digits) => Ok(format!("{value:.digits$}").parse().unwrap_or(value)),
        Err(_) => match round_integer(&whole, digits.unsigned_abs(), value.fract() != 0.0).to_f64() {
            Some(size) if size.is_finite() => Ok(size.copysign(value)),
            _ => raise!(OverflowError, "rounded value too large to represent"),
        },
    }
}
