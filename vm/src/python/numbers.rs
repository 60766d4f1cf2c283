//! Arithmetic on integers and floats, and conversions between them and from text.

use std::cmp::Ordering;

use irtool_formats::pyasm::code::Binary;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{FromPrimitive, Signed, ToPrimitive, Zero};

use super::fault::{Fault, Outcome, raise};
use super::text::{decimal_value, is_space, trim_end, trim_start};
use super::value::Value;

/// The most bits in an integer.
const MAX_BITS: u64 = 1 << 24;

pub fn check_bits(bits: u64) -> Outcome<()> {
    if bits <= MAX_BITS { Ok(()) } else { Err(Fault::limit(format!("an integer needs more than {MAX_BITS} bits"))) }
}

/// The result, if it is a small integer that takes no effort.
#[inline(always)]
pub fn small_arithmetic(op: Binary, a: i64, b: i64) -> Option<i64> {
    // Dividing 32-bit numbers is several times faster on many processors.
    let is_narrow = || (a | b) as u64 >> 32 == 0;
    match op {
        Binary::Add => a.checked_add(b),
        Binary::Sub => a.checked_sub(b),
        Binary::Mul => a.checked_mul(b),
        Binary::FloorDiv if b > 0 => Some(if is_narrow() { (a as u32 / b as u32).into() } else { a.div_euclid(b) }),
        Binary::Mod if b > 0 => Some(if is_narrow() { (a as u32 % b as u32).into() } else { a.rem_euclid(b) }),
        Binary::And => Some(a & b),
        Binary::Or => Some(a | b),
        Binary::Xor => Some(a ^ b),
        Binary::Shr if b >= 0 => Some(a >> b.min(63)),
        Binary::Shl if (0..64).contains(&b) => Some(a << b).filter(|shifted| shifted >> b == a),
        _ => None,
    }
}

/// The result, if the operation can raise no error.
#[inline(always)]
pub fn plain_float_arithmetic(op: Binary, a: f64, b: f64) -> Option<f64> {
    match op {
        Binary::Add => Some(a + b),
        Binary::Sub => Some(a - b),
        Binary::Mul => Some(a * b),
        Binary::TrueDiv if b != 0.0 => Some(a / b),
        _ => None,
    }
}

#[inline(always)]
pub fn small_comparison(op: Binary, a: i64, b: i64) -> bool {
    holds(op, a.cmp(&b))
}

/// Whether a comparison is true of two values in this order.
#[inline(always)]
pub fn holds(op: Binary, order: Ordering) -> bool {
    // One bit each for less, equal and greater.
    let accepted: u8 = match op {
        Binary::Lt => 0b001,
        Binary::Le => 0b011,
        Binary::Eq => 0b010,
        Binary::Ne => 0b101,
        Binary::Gt => 0b100,
        _ => 0b110,
    };
    accepted >> (order as i8 + 1) & 1 != 0
}

/// The exact order of two numbers; `None` if one is NaN.
pub fn order(a: &Value, b: &Value) -> Option<Ordering> {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => Some(a.cmp(b)),
        (Value::Float(a), Value::Float(b)) => a.partial_cmp(b),
        (Value::Float(_), _) => order(b, a).map(Ordering::reverse),
        (&Value::Int(a), Value::Float(b)) if a.unsigned_abs() <= 1 << 53 => (a as f64).partial_cmp(b),
        (_, &Value::Float(b)) => match BigInt::from_f64(b) {
            Some(whole) => Some(a.as_big()?.as_ref().cmp(&whole).then(0.0.partial_cmp(&b.fract())?)),
            None => 0.0.partial_cmp(&b),
        },
        _ => Some(a.as_big()?.cmp(&b.as_big()?)),
    }
}

/// An arithmetic operator on two numbers; `NotImplemented` if it does not apply to them.
pub fn arithmetic(op: Binary, a: &Value, b: &Value) -> Outcome {
    if let (Some(x), Some(y)) = (a.as_small(), b.as_small())
        && let Some(result) = small_arithmetic(op, x, y)
    {
        let is_logic = matches!((op, a, b), (Binary::And | Binary::Or | Binary::Xor, Value::Bool(_), Value::Bool(_)));
        return Ok(if is_logic { Value::Bool(result != 0) } else { Value::Int(result) });
    }
    match op {
        Binary::MatMul => Ok(Value::NotImplemented),
        _ if a.is_integer() && b.is_integer() => integers(op, a, b),
        Binary::And | Binary::Or | Binary::Xor | Binary::Shl | Binary::Shr => Ok(Value::NotImplemented),
        _ => floats(op, a.real()?, b.real()?).map(Value::Float),
    }
}

fn integers(op: Binary, left: &Value, right: &Value) -> Outcome {
    let (a, b) = (left.integer()?, right.integer()?);
    let (a, b) = (a.as_ref(), b.as_ref());
    let count = || b.to_u64().unwrap_or(u64::MAX);
    let result = match op {
        Binary::Add => a + b,
        Binary::Sub => a - b,
        Binary::Mul => check_bits(a.bits() + b.bits()).map(|()| a * b)?,
        Binary::TrueDiv if b.is_zero() => return raise!(ZeroDivisionError, "division by zero"),
        Binary::TrueDiv => return true_quotient(a, b).map(Value::Float),
        Binary::FloorDiv | Binary::Mod if b.is_zero() => {
            return raise!(ZeroDivisionError, "integer division or modulo by zero");
        }
        Binary::FloorDiv => a.div_floor(b),
        Binary::Mod => a.mod_floor(b),
        Binary::Pow if b.is_negative() => return floats(op, left.real()?, right.real()?).map(Value::Float),
        Binary::Pow if a.bits() <= 1 => a.pow(if b.is_zero() { 0 } else { 2 - u32::from(b.is_odd()) }),
        Binary::Pow => check_bits((a.bits() - 1).saturating_mul(count())).map(|()| a.pow(count() as u32))?,
        Binary::And => a & b,
        Binary::Or => a | b,
        Binary::Xor => a ^ b,
        Binary::Shl | Binary::Shr if b.is_negative() => return raise!(ValueError, "negative shift count"),
        Binary::Shl if a.is_zero() => BigInt::ZERO,
        Binary::Shl => check_bits(a.bits().saturating_add(count())).map(|()| a << count())?,
        Binary::Shr => a >> count().min(a.bits() + 1),
        _ => return Ok(Value::NotImplemented),
    };
    Ok(result.into())
}

/// The float nearest to `a / b`.
fn true_quotient(a: &BigInt, b: &BigInt) -> Outcome<f64> {
    if let (true, Some(a), Some(b)) = (a.bits().max(b.bits()) <= 53, a.to_f64(), b.to_f64()) {
        return Ok(a / b);
    }
    // Scale so that the quotient has two or three bits more than the result keeps, then round those away.
    let scale = (a.bits() as i64 - b.bits() as i64).max(-1021) - 55;
    let (quotient, remainder) = (a.magnitude() << (-scale).max(0)).div_rem(&(b.magnitude() << scale.max(0)));
    let quotient = quotient.to_u64().unwrap_or(u64::MAX) | u64::from(!remainder.is_zero());
    let extra = (64 - quotient.leading_zeros()).saturating_sub(53).max(2);
    let kept = (quotient + (1 << (extra - 1)) - 1 + (quotient >> extra & 1)) >> extra;
    let magnitude = scale_by_two(kept as f64, scale + i64::from(extra));
    if magnitude.is_infinite() {
        return raise!(OverflowError, "integer division result too large for a float");
    }
    Ok(if a.is_negative() == b.is_negative() { magnitude } else { -magnitude })
}

/// The mantissa, from 0.5 up to 1 in size, and the exponent: C's `frexp`.
pub fn split_float(value: f64) -> (f64, i64) {
    if value == 0.0 || !value.is_finite() {
        return (value, 0);
    }
    let (normal, shift) = if value.is_subnormal() { (value * 2f64.powi(64), 64) } else { (value, 0) };
    let exponent = (normal.to_bits() >> 52 & 0x7ff) as i64;
    (f64::from_bits(normal.to_bits() & !(0x7ff << 52) | 1022 << 52), exponent - 1022 - shift)
}

/// C's `ldexp`, which rounds at most once.
pub fn scale_by_two(value: f64, power: i64) -> f64 {
    let (mantissa, exponent) = split_float(value);
    let exponent = exponent.saturating_add(power).clamp(-1100, 1100) as i32;
    mantissa * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
}

fn floats(op: Binary, a: f64, b: f64) -> Outcome<f64> {
    if let Some(result) = plain_float_arithmetic(op, a, b) {
        return Ok(result);
    }
    match op {
        Binary::Pow if a == 0.0 && b < 0.0 && b.is_finite() => {
            raise!(ZeroDivisionError, "0.0 cannot be raised to a negative power")
        }
        Binary::Pow => match a.powf(b) {
            power if power.is_finite() || !a.is_finite() || !b.is_finite() => Ok(power),
            power if power.is_nan() => Err(Fault::host("a complex number")),
            _ => raise!(OverflowError, "(34, 'Numerical result out of range')"),
        },
        Binary::Mod if b == 0.0 => raise!(ZeroDivisionError, "float modulo"),
        Binary::FloorDiv if b == 0.0 => raise!(ZeroDivisionError, "float floor division by zero"),
        _ if b == 0.0 => raise!(ZeroDivisionError, "float division by zero"),
        _ => {
            let (mut remainder, mut quotient) = (a % b, (a - a % b) / b);
            if remainder == 0.0 {
                remainder = 0f64.copysign(b);
            } else if (remainder < 0.0) != (b < 0.0) {
                (remainder, quotient) = (remainder + b, quotient - 1.0);
            }
            let floor = quotient.floor() + f64::from(quotient - quotient.floor() > 0.5);
            Ok(if op == Binary::Mod {
                remainder
            } else if quotient == 0.0 {
                0f64.copysign(a / b)
            } else {
                floor
            })
        }
    }
}

/// A float without its fraction.
pub fn truncate(value: f64) -> Outcome {
    match BigInt::from_f64(value) {
        Some(whole) => Ok(whole.into()),
        None if value.is_nan() => raise!(ValueError, "cannot convert float NaN to integer"),
        None => raise!(OverflowError, "cannot convert float infinity to integer"),
    }
}

/// The text as ASCII, with no outer blanks, and with no `_` between two of what `is_digit` accepts.
fn number_text(text: &[u32], is_digit: fn(&u8) -> bool) -> Option<String> {
    let is_blank = |point| is_space(point) && !(0x1c..=0x1f).contains(&point);
    let ascii = |&point: &u32| if point < 128 { Some(point as u8) } else { Some(b'0' + decimal_value(point)? as u8) };
    let bytes: Vec<u8> = trim_end(trim_start(text, is_blank), is_blank).iter().map(ascii).collect::<Option<_>>()?;
    let separates = |at: usize| at > 0 && is_digit(&bytes[at - 1]) && bytes.get(at + 1).is_some_and(is_digit);
    let kept = bytes.iter().enumerate().filter(|&(at, &byte)| byte != b'_' || !separates(at));
    Some(kept.map(|(_, &byte)| char::from(byte).to_ascii_lowercase()).collect())
}

/// What `int(text, base)` gives; the base is 0 or from 2 to 36.
pub fn parse_integer(text: &[u32], base: u32) -> Option<BigInt> {
    let text = number_text(text, u8::is_ascii_alphanumeric)?;
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(&text);
    let prefixes = [("0x", 16), ("0o", 8), ("0b", 2)].into_iter().filter(|prefix| base == 0 || base == prefix.1);
    let prefixed = prefixes.filter_map(|(prefix, radix)| Some((unsigned.strip_prefix(prefix)?, radix))).next();
    let (digits, radix) = prefixed.unwrap_or((unsigned, if base == 0 { 10 } else { base }));
    let value = BigInt::parse_bytes(digits.as_bytes(), radix).filter(|_| digits.chars().all(|c| c.is_digit(radix)))?;
    let looks_octal = base == 0 && prefixed.is_none() && digits.starts_with('0') && !value.is_zero();
    (!looks_octal).then(|| if text.starts_with('-') { -value } else { value })
}

/// What `float(text)` gives.
pub fn parse_float(text: &[u32]) -> Option<f64> {
    number_text(text, u8::is_ascii_digit)?.parse().ok()
}
