//! The number types, and the builtins that work on numbers.

use irtool_formats::pyasm::code::{Binary, Unary};
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{FromPrimitive, Signed, ToPrimitive, Zero};

use super::Library;
use crate::python::fault::{Fault, Outcome, raise};
use crate::python::machine::Machine;
use crate::python::numbers::{arithmetic, check_bits, parse_float, parse_integer, truncate};
use crate::python::text::lossy;
use crate::python::value::Value;

pub fn define(library: &mut Library) {
    library.constructor("int", "x? / #base?", int);
    library.method("int", "bit_length", "self /", |_, a| Ok(Value::Int(a[0].integer()?.bits() as i64)));
    library.constructor("bool", "x? /", |machine, a| machine.unary(Unary::Truth, &a[0]));
    library.constructor("float", "x? /", float);
    for owner in ["int", "float"] {
        library.accessor(owner, "real", |machine, a| machine.unary(Unary::Plus, a[0].plain()), None);
        library.accessor(
            owner,
            "imag",
            |_, a| Ok(if a[0].plain().is_integer() { Value::Int(0) } else { Value::Float(0.0) }),
            None,
        );
        library.method(owner, "conjugate", "self /", |machine, a| machine.unary(Unary::Plus, &a[0]));
    }
    library.accessor("int", "numerator", |machine, a| machine.unary(Unary::Plus, a[0].plain()), None);
    library.accessor("int", "denominator", |_, _| Ok(Value::Int(1)), None);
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
            other => match machine.call_special(other, "__abs__", &[])? {
                Some(size) => Ok(size),
                None => raise!(TypeError, "bad operand type for abs(): '{}'", other.type_name()),
            },
        });
    }
    library.function("divmod", "a b /", |machine, a| match (&a[0], &a[1]) {
        (a, b) if a.is_number() && b.is_number() => {
            if !a.is_integer() || !b.is_integer() {
                // An integer that is too large for a float is reported first.
                a.real()?;
                if b.real()? == 0.0 {
                    return raise!(ZeroDivisionError, "float divmod()");
                }
            }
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
        (Value::Instance(base), _) if let Some(Value::Function(_)) = base.class.special("__pow__") => {
            Ok(machine.call_special(&a[0], "__pow__", &a[1..])?.unwrap_or(Value::None))
        }
        (base, Some(modulus)) => modular_power(&*base.integer()?, &*a[1].integer()?, &*modulus.integer()?),
    });
    library.function("round", "number #ndigits?", |machine, a| match (&a[0], a[1].not_none()) {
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
        library.function(name, "#number /", move |machine, a| {
            a[0].integer()?;
            machine.format(&a[0], Value::str(spec).text()?).map(Value::points)
        });
    }
}

fn unreadable(machine: &mut Machine, complaint: &str, value: &Value) -> Fault {
    /// CPython shows no more of the text.
    const SHOWN: usize = 200;
    match machine.repr(value) {
        Ok(text) => Fault::error("ValueError", format!("{complaint}: {}", lossy(&text[..text.len().min(SHOWN)]))),
        Err(fault) => fault,
    }
}

fn float(machine: &mut Machine, a: &[Value]) -> Outcome {
    let converted = match machine.call_special(&a[0], "__float__", &[])? {
        Some(result) if let Value::Float(_) = result.plain() => result,
        Some(result) => return raise!(TypeError, "__float__ returned non-float (type {})", result.type_name()),
        None => machine.index(&a[0]).and_then(|value| machine.text_or_bytes(&value))?,
    };
    match converted.plain() {
        Value::Unset => Ok(Value::Float(0.0)),
        Value::Str(text) => parse_float(text)
            .map(Value::Float)
            .ok_or_else(|| unreadable(machine, "could not convert string to float", &a[0])),
        number if number.is_number() => number.real().map(Value::Float),
        other => raise!(TypeError, "float() argument must be a string or a real number, not '{}'", other.type_name()),
    }
}

fn int(machine: &mut Machine, a: &[Value]) -> Outcome {
    let base = a[1].given().map(Value::saturated).transpose()?;
    for method in ["__int__", "__index__", "__trunc__"].into_iter().filter(|_| base.is_none()) {
        match machine.call_special(&a[0], method, &[])? {
            Some(result) if result.plain().is_integer() => return machine.unary(Unary::Plus, result.plain()),
            Some(result) => return raise!(TypeError, "{method} returned non-int (type {})", result.type_name()),
            None => {}
        }
    }
    match (machine.text_or_bytes(&a[0])?.plain(), base) {
        (Value::Unset, Some(_)) => raise!(TypeError, "int() missing string argument"),
        (_, Some(..=-1 | 1 | 37..)) => raise!(ValueError, "int() base must be >= 2 and <= 36, or 0"),
        (Value::Str(text), base) => {
            // Reading takes quadratic time, so text gets a small share of the limit.
            check_bits(text.len() as u64 * 16)?;
            let base = base.unwrap_or(10) as u32;
            let fail = || unreadable(machine, &format!("invalid literal for int() with base {base}"), &a[0]);
            parse_integer(text, base).map(Value::from).ok_or_else(fail)
        }
        (_, Some(_)) => raise!(TypeError, "int() can't convert non-string with explicit base"),
        (Value::Unset, None) => Ok(Value::Int(0)),
        (Value::Float(number), None) => truncate(*number),
        (number, None) if number.is_integer() => machine.unary(Unary::Plus, number),
        (other, None) => {
            raise!(
                TypeError,
                "int() argument must be a string, a bytes-like object or a real number, not '{}'",
                other.type_name()
            )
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
