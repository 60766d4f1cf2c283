//! Arithmetic on literals, where the result is exact and small. `None` means "not worked out here".

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};
use ruff_python_ast::{Operator, UnaryOp};

use super::Literal;

/// The largest integer that arithmetic on constants may make, in bits.
const MAX_BITS: u64 = 1 << 16;
/// The most literals and bytes that repeating or joining sequences may make.
const MAX_WEIGHT: usize = 1 << 17;

/// The integer that an integer or a bool is.
pub fn as_integer(literal: &Literal) -> Option<BigInt> {
    match literal {
        Literal::Int(value) => Some(value.clone()),
        Literal::Bool(value) => Some(u8::from(*value).into()),
        _ => None,
    }
}

/// The number as a float, if that loses nothing.
pub fn as_float(literal: &Literal) -> Option<f64> {
    match literal {
        Literal::Float(value) => Some(*value),
        _ => as_integer(literal).filter(|value| value.bits() <= 53)?.to_f64(),
    }
}

/// The result of an operator, if it is known without Python.
pub fn unary(operator: UnaryOp, operand: &Literal) -> Option<Literal> {
    Some(match (operator, operand) {
        (UnaryOp::Not, _) => Literal::Bool(!operand.is_true()),
        (UnaryOp::USub, Literal::Float(value)) => Literal::Float(-value),
        (UnaryOp::UAdd, Literal::Float(value)) => Literal::Float(*value),
        (UnaryOp::USub, _) => Literal::Int(-as_integer(operand)?),
        (UnaryOp::UAdd, _) => Literal::Int(as_integer(operand)?),
        (UnaryOp::Invert, _) => Literal::Int(!as_integer(operand)?),
    })
}

/// The result of an operator, if it is known without Python and is not too large.
pub fn binary(operator: Operator, left: &Literal, right: &Literal) -> Option<Literal> {
    match (operator, left, right) {
        (Operator::BitAnd, Literal::Bool(a), Literal::Bool(b)) => return Some(Literal::Bool(a & b)),
        (Operator::BitOr, Literal::Bool(a), Literal::Bool(b)) => return Some(Literal::Bool(a | b)),
        (Operator::BitXor, Literal::Bool(a), Literal::Bool(b)) => return Some(Literal::Bool(a ^ b)),
        _ => {}
    }
    if let (Some(a), Some(b), false) = (as_integer(left), as_integer(right), operator == Operator::Div) {
        return integers(operator, a, b).map(Literal::Int);
    }
    if let (Some(a), Some(b)) = (as_float(left), as_float(right)) {
        return Some(Literal::Float(match operator {
            Operator::Add => a + b,
            Operator::Sub => a - b,
            Operator::Mult => a * b,
            Operator::Div if b != 0.0 => a / b,
            Operator::Pow => Some(a.powf(b)).filter(|power| power.is_finite())?,
            _ => return None,
        }));
    }
    match operator {
        Operator::Add => concatenate(left, right),
        Operator::Mult => repeat(left, right).or_else(|| repeat(right, left)),
        _ => None,
    }
}

fn integers(operator: Operator, a: BigInt, b: BigInt) -> Option<BigInt> {
    let fits = |bits: Option<u64>| bits.filter(|&bits| bits <= MAX_BITS);
    fits(Some(a.bits().max(b.bits())))?;
    Some(match operator {
        Operator::Add => a + b,
        Operator::Sub => a - b,
        Operator::Mult => a * b,
        Operator::FloorDiv if !b.is_zero() => a.div_floor(&b),
        Operator::Mod if !b.is_zero() => a.mod_floor(&b),
        Operator::Pow => fits(a.bits().checked_mul(b.to_u64()?)).and(b.to_u32()).map(|exponent| a.pow(exponent))?,
        Operator::LShift => a << fits(b.to_u64())?,
        Operator::RShift => a >> b.to_u64()?,
        Operator::BitAnd => a & b,
        Operator::BitOr => a | b,
        Operator::BitXor => a ^ b,
        _ => return None,
    })
}

/// How much memory a literal takes, roughly in items.
pub fn weight(literal: &Literal) -> usize {
    1 + match literal {
        Literal::Str(text) => text.len(),
        Literal::Int(value) => value.bits() as usize / 64,
        Literal::Tuple(items) | Literal::List(items) | Literal::Set(items) => items.iter().map(weight).sum(),
        Literal::Dict(pairs) => pairs.iter().map(|(key, value)| weight(key) + weight(value)).sum(),
        _ => 0,
    }
}

fn concatenate(left: &Literal, right: &Literal) -> Option<Literal> {
    match (left, right) {
        _ if weight(left) + weight(right) > MAX_WEIGHT => None,
        (Literal::Str(a), Literal::Str(b)) => Some(Literal::Str(format!("{a}{b}"))),
        (Literal::Tuple(a), Literal::Tuple(b)) => Some(Literal::Tuple([&a[..], b].concat())),
        (Literal::List(a), Literal::List(b)) => Some(Literal::List([&a[..], b].concat())),
        _ => None,
    }
}

fn repeat(sequence: &Literal, count: &Literal) -> Option<Literal> {
    let count = as_integer(count)?;
    let count = if count.is_negative() { 0 } else { count.to_usize()? };
    (weight(sequence) - 1).max(1).checked_mul(count).filter(|&total| total <= MAX_WEIGHT)?;
    // Repeating shares the items, which a tree of literals cannot show.
    let repeated = |items: &[Literal]| {
        (!items.iter().any(Literal::is_mutable))
            .then(|| items.iter().cycle().take(items.len() * count).cloned().collect())
    };
    match sequence {
        Literal::Str(text) => Some(Literal::Str(text.repeat(count))),
        Literal::Tuple(items) => repeated(items).map(Literal::Tuple),
        Literal::List(items) => repeated(items).map(Literal::List),
        _ => None,
    }
}
