//! What the pure core ops give on constants. The constant folder and the IR interpreter both use this.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{FromPrimitive, Signed, ToPrimitive, Zero};

use crate::{Constant, Kinds, Module, Op, Text};

/// The most bits that a shift may add to an integer.
const LONGEST_SHIFT: u64 = 1 << 30;

/// The sizes of a module's words, on which some ops depend.
#[derive(Clone, Copy, Debug)]
pub struct Evaluator {
    word_max: i64,
    bit_op_bits: u32,
}

impl Evaluator {
    /// The most bits that `int.wrap` wraps to.
    pub const WIDEST_WRAP: u32 = 1024;

    /// An evaluator for the ops of a module.
    pub fn new(module: &Module) -> Self {
        Evaluator { word_max: module.word_max(), bit_op_bits: module.bit_op_bits }
    }

    /// The greatest word.
    pub fn word_max(self) -> i64 {
        self.word_max
    }

    /// The greatest operand or result of a bit operation on words.
    pub fn bit_op_max(self) -> i64 {
        (1 << self.bit_op_bits) - 1
    }

    /// The result, or `None` if the op is not a pure core op or is not defined on these operands.
    pub fn evaluate(self, op: Op, operands: &[&Constant]) -> Option<Constant> {
        match *operands {
            [&Constant::Int(a), &Constant::Int(b)] => self.words(op, a, b).or_else(|| integers(op, a.into(), b.into())),
            [&Constant::F64(a), &Constant::F64(b)] => floats(op, f64::from_bits(a), f64::from_bits(b)),
            [Constant::Str(a), Constant::Str(b)] => strings(op, a, b),
            [Constant::Str(text), index] if op == Op::StrUnit => Some(i64::from(text.unit(size(index)?)?).into()),
            [Constant::Str(text), start, end] if op == Op::StrSlice => {
                Some(text.slice(size(start)?, size(end)?)?.into())
            }
            [a, b] => integers(op, a.to_bigint()?, b.to_bigint()?),
            [a] => self.unary(op, a),
            _ => None,
        }
    }

    fn word(self, value: i64) -> Option<i64> {
        (value.unsigned_abs() <= self.word_max as u64).then_some(value)
    }

    /// Also the cases of the unbounded ops that 64 bits hold.
    fn words(self, op: Op, a: i64, b: i64) -> Option<Constant> {
        let (x, y) = (self.word(a), self.word(b));
        let bits = |value: i64| (0..=self.bit_op_max()).contains(&value).then_some(value);
        let count = || (0..=i64::from(self.bit_op_bits)).contains(&b).then_some(b);
        Some(match op {
            Op::WordAdd => (x? + y?).into(),
            Op::WordSub => (x? - y?).into(),
            Op::WordMul => self.word(x?.checked_mul(y?)?)?.into(),
            Op::WordDiv if a >= 0 && b > 0 => (x? / y?).into(),
            Op::WordMod if a >= 0 && b > 0 => (x? % y?).into(),
            Op::WordAnd => (bits(a)? & bits(b)?).into(),
            Op::WordOr => (bits(a)? | bits(b)?).into(),
            Op::WordXor => (bits(a)? ^ bits(b)?).into(),
            Op::WordShl => bits(bits(a)?.checked_mul(1 << count()?)?)?.into(),
            Op::WordShr => (bits(a)? >> count()?).into(),
            Op::WordEq | Op::IntEq => (a == b).into(),
            Op::WordLt | Op::IntLt => (a < b).into(),
            Op::WordLe | Op::IntLe => (a <= b).into(),
            Op::IntAdd => a.checked_add(b)?.into(),
            Op::IntSub => a.checked_sub(b)?.into(),
            Op::IntMul => a.checked_mul(b)?.into(),
            Op::IntDiv if b > 0 => a.div_euclid(b).into(),
            Op::IntMod if b > 0 => a.rem_euclid(b).into(),
            Op::IntQuot => a.checked_div(b)?.into(),
            Op::IntRem => a.checked_rem(b)?.into(),
            Op::IntWrap if (1..=64).contains(&b) => (a << (64 - b) >> (64 - b)).into(),
            _ => return None,
        })
    }

    fn unary(self, op: Op, a: &Constant) -> Option<Constant> {
        let float = |function: fn(f64) -> f64| a.as_f64().map(|value| Constant::from(function(value)));
        Some(match (op, a) {
            (Op::Kind, _) => i64::from(Kinds::TAGGED.iter().find(|row| a.kinds().within(row.0))?.1).into(),
            (Op::IsWord, _) => a.as_i64().and_then(|value| self.word(value)).is_some().into(),
            (Op::IsNarrow, Constant::Str(_)) => true.into(),
            (Op::Not, Constant::Bool(value)) => (!value).into(),
            (Op::BoolToInt, Constant::Bool(value)) => i64::from(*value).into(),
            (Op::BoolToInt, Constant::Int(_) | Constant::BigInt(_)) => a.clone(),
            (Op::IntToStr, Constant::Int(_) | Constant::BigInt(_)) => a.to_string().as_str().into(),
            (Op::WordToStr, Constant::Int(value)) => self.word(*value)?.to_string().as_str().into(),
            (Op::WordToF64, Constant::Int(value)) => (self.word(*value)? as f64).into(),
            (Op::IntToF64, _) => a.to_bigint()?.to_f64()?.into(),
            (Op::F64ToInt, _) => BigInt::from_f64(a.as_f64()?.trunc())?.into(),
            (Op::F64ToWord, _) => self.word(a.as_f64()?.to_i64()?)?.into(),
            (Op::F64Neg, _) => float(|value| -value)?,
            (Op::F64Floor, _) => float(f64::floor)?,
            (Op::F64Sqrt, _) => float(f64::sqrt)?,
            (Op::F64Sin, _) => float(f64::sin)?,
            (Op::F64Cos, _) => float(f64::cos)?,
            (Op::F64Tan, _) => float(f64::tan)?,
            (Op::F64Exp, _) => float(f64::exp)?,
            (Op::F64Log, _) => float(f64::ln)?,
            (Op::StrLen, Constant::Str(text)) => (text.len() as i64).into(),
            (Op::StrFromUnit, Constant::Int(unit @ 0..=0x10_FFFF)) => Text::from_units([*unit as u32]).into(),
            _ => return None,
        })
    }
}

fn size(constant: &Constant) -> Option<usize> {
    constant.as_i64()?.try_into().ok()
}

fn integers(op: Op, a: BigInt, b: BigInt) -> Option<Constant> {
    Some(match op {
        Op::IntAdd => (a + b).into(),
        Op::IntSub => (a - b).into(),
        Op::IntMonus => (a - b).max(BigInt::ZERO).into(),
        Op::IntMul => (a * b).into(),
        Op::IntDiv if !b.is_zero() => a.div_floor(&b).into(),
        Op::IntMod if !b.is_zero() => a.mod_floor(&b).into(),
        Op::IntQuot if !b.is_zero() => (a / b).into(),
        Op::IntRem if !b.is_zero() => (a % b).into(),
        Op::IntWrap => {
            let bits = b.to_u32().filter(|bits| (1..=Evaluator::WIDEST_WRAP).contains(bits))?;
            let half = BigInt::from(1) << (bits - 1);
            ((a + &half).mod_floor(&(&half * 2)) - half).into()
        }
        Op::IntAnd => (a & b).into(),
        Op::IntOr => (a | b).into(),
        Op::IntXor => (a ^ b).into(),
        Op::IntShl if a.is_zero() && !b.is_negative() => a.into(),
        Op::IntShl => (a << b.to_u64().filter(|&count| count <= LONGEST_SHIFT)?).into(),
        Op::IntShr if !b.is_negative() => (&a >> b.to_u64().unwrap_or(u64::MAX).min(a.bits())).into(),
        Op::IntEq => (a == b).into(),
        Op::IntLt => (a < b).into(),
        Op::IntLe => (a <= b).into(),
        _ => return None,
    })
}

fn floats(op: Op, a: f64, b: f64) -> Option<Constant> {
    Some(match op {
        Op::F64Add => (a + b).into(),
        Op::F64Sub => (a - b).into(),
        Op::F64Mul => (a * b).into(),
        Op::F64Div => (a / b).into(),
        Op::F64Rem => (a % b).into(),
        Op::F64Pow => a.powf(b).into(),
        Op::F64Atan2 => a.atan2(b).into(),
        Op::F64Eq => (a == b).into(),
        Op::F64Lt => (a < b).into(),
        Op::F64Le => (a <= b).into(),
        _ => return None,
    })
}

fn strings(op: Op, a: &Text, b: &Text) -> Option<Constant> {
    Some(match op {
        Op::StrConcat => a.concat(b).into(),
        Op::StrEq => (a == b).into(),
        Op::StrLt => (a.units().cmp(b.units()) == Ordering::Less).into(),
        _ => return None,
    })
}
