//! IEEE doubles. One that is known to hold a small integer is kept as that integer, which suits the solver better.

use irtool_ir::Constant;
use num_bigint::BigInt;
use num_traits::{FromPrimitive, ToPrimitive};

use super::{Head, Range, Sort, Term, Terms, Type, two_to};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
    /// C's `fmod`.
    Rem,
    Neg,
    Floor,
    Sqrt,
    Eq,
    Lt,
    Le,
    FromInt,
    /// Rounds toward zero. NaN and the infinities give 0.
    Truncate,
    /// The low 32 bits of that, signed.
    ToI32,
}

/// Every integer of this range is a double.
fn exact_range() -> Range {
    Range::between(-two_to(53), two_to(53))
}

impl Terms {
    pub fn float(&self, value: f64) -> Term {
        let bits = Constant::from(value).as_f64().map_or(0, f64::to_bits);
        self.make(Head::Float(bits), Vec::new(), Sort::Float)
    }

    pub fn as_float(&self, term: Term) -> Option<f64> {
        if let Head::Float(bits) = self.node(term).head { Some(f64::from_bits(bits)) } else { None }
    }

    /// The integer that a double certainly is. -0.0 is none.
    pub fn as_whole(&self, term: Term) -> Option<Term> {
        let node = self.node(term);
        let whole = match node.head {
            Head::Float(bits) if f64::from_bits(bits).fract() == 0.0 && bits != (-0f64).to_bits() => {
                self.int(BigInt::from_f64(f64::from_bits(bits))?)
            }
            Head::Floating(FloatOp::FromInt) => node.args[0],
            _ => return None,
        };
        self.range(whole).is_within(&exact_range()).then_some(whole)
    }

    pub fn floating(&self, op: FloatOp, args: &[Term]) -> Term {
        let mut args = args.to_vec();
        if matches!(op, FloatOp::Add | FloatOp::Mul | FloatOp::Eq) {
            args.sort_unstable();
        }
        let (first, last) = (args[0], args[args.len() - 1]);
        match op {
            FloatOp::FromInt if let Some(value) = self.as_int(first).and_then(|it| it.to_f64()) => self.float(value),
            _ if let (Some(a), Some(b)) = (self.as_float(first), self.as_float(last)) => self.fold_floats(op, a, b),
            _ if let (Some(a), Some(b)) = (self.as_whole(first), self.as_whole(last))
                && let Some(result) = self.on_wholes(op, a, b) =>
            {
                result
            }
            _ if let Some(simpler) = self.simpler_float(op, first, last) => simpler,
            FloatOp::Eq | FloatOp::Lt | FloatOp::Le => self.make(Head::Floating(op), args, Sort::Bool),
            FloatOp::Truncate => self.make(Head::Floating(op), args, Sort::Int),
            FloatOp::ToI32 => self.make_typed(Head::Floating(op), args, Sort::Int, || Type::integer(Range::signed(32))),
            _ => self.make(Head::Floating(op), args, Sort::Float),
        }
    }

    /// The identities that hold for every double, and that take the solver long.
    fn simpler_float(&self, op: FloatOp, a: Term, b: Term) -> Option<Term> {
        let is_turned = matches!(op, FloatOp::Add | FloatOp::Mul) && self.as_float(a).is_some();
        let (a, b) = if is_turned { (b, a) } else { (a, b) };
        let is_power_of_two = |value: f64| value.is_normal() && value.to_bits() << 12 == 0;
        Some(match (op, self.as_float(b)) {
            (FloatOp::Neg, _) if self.node(a).head == Head::Floating(FloatOp::Neg) => self.node(a).args[0],
            (FloatOp::Sub, _) => self.floating(FloatOp::Add, &[a, self.floating(FloatOp::Neg, &[b])]),
            (FloatOp::Add, Some(zero)) if zero.to_bits() == (-0f64).to_bits() => a,
            (FloatOp::Mul, Some(1.0)) => a,
            (FloatOp::Mul, Some(-1.0)) => self.floating(FloatOp::Neg, &[a]),
            (FloatOp::Mul, Some(2.0)) => self.floating(FloatOp::Add, &[a, a]),
            (FloatOp::Div, Some(by)) if is_power_of_two(by) && is_power_of_two(1.0 / by) => {
                self.floating(FloatOp::Mul, &[a, self.float(1.0 / by)])
            }
            _ => return None,
        })
    }

    /// What IEEE 754 says that an operation gives in a special case, if `holds` shows that this is the case. The solver
    /// takes seconds to find as much.
    pub(super) fn special_case(&self, op: FloatOp, args: &[Term], holds: impl Fn(Term) -> bool) -> Option<Term> {
        let zero = self.float(0.0);
        match (op, args) {
            (FloatOp::Sqrt, &[a]) if holds(self.floating(FloatOp::Lt, &[a, zero])) => Some(self.float(f64::NAN)),
            (FloatOp::Floor, &[a]) if holds(self.not(self.is_finite(a))) => Some(a),
            (FloatOp::Div, &[a, b]) if holds(self.floating(FloatOp::Eq, &[b, zero])) => {
                Some(self.floating(FloatOp::Mul, &[a, self.with_sign_of_zero(f64::INFINITY, b)]))
            }
            _ => None,
        }
    }

    pub fn is_finite(&self, value: Term) -> Term {
        let is_above = self.floating(FloatOp::Lt, &[self.float(f64::NEG_INFINITY), value]);
        self.and(is_above, self.floating(FloatOp::Lt, &[value, self.float(f64::INFINITY)]))
    }

    /// A number with the sign of a double that is 0.0 or -0.0.
    pub fn with_sign_of_zero(&self, number: f64, zero: Term) -> Term {
        self.ite(self.same(zero, self.float(0.0)), self.float(number.abs()), self.float(-number.abs()))
    }

    fn fold_floats(&self, op: FloatOp, a: f64, b: f64) -> Term {
        let truncated = || self.int(BigInt::from_f64(a.trunc()).unwrap_or_default());
        match op {
            FloatOp::Add => self.float(a + b),
            FloatOp::Sub => self.float(a - b),
            FloatOp::Mul => self.float(a * b),
            FloatOp::Div => self.float(a / b),
            FloatOp::Rem => self.float(a % b),
            FloatOp::Neg => self.float(-a),
            FloatOp::Floor => self.float(a.floor()),
            FloatOp::Sqrt => self.float(a.sqrt()),
            FloatOp::Eq => self.bool(a == b),
            FloatOp::Lt => self.bool(a < b),
            FloatOp::Le => self.bool(a <= b),
            FloatOp::FromInt => self.float(a),
            FloatOp::Truncate => truncated(),
            FloatOp::ToI32 => self.wrap(32, truncated()),
        }
    }

    fn on_wholes(&self, op: FloatOp, a: Term, b: Term) -> Option<Term> {
        let (x, y) = (self.range(a), self.range(b));
        // Zero times a negative number is -0.0, and so is a negative multiple's remainder.
        let has_no_minus_zero = x.is_at_least(1) || y.is_at_least(1) || (x.is_at_least(0) && y.is_at_least(0));
        let result = match op {
            FloatOp::Add => self.add(a, b),
            FloatOp::Sub => self.sub(a, b),
            FloatOp::Mul if has_no_minus_zero => self.mul(a, b),
            FloatOp::Rem if x.is_at_least(0) && y.is_at_least(1) => self.integer(super::IntOp::Mod, a, b),
            FloatOp::Floor => a,
            FloatOp::Eq => return Some(self.same(a, b)),
            FloatOp::Lt => return Some(self.lt(a, b)),
            FloatOp::Le => return Some(self.le(a, b)),
            FloatOp::Truncate => return Some(a),
            FloatOp::ToI32 => return Some(self.wrap(32, a)),
            _ => return None,
        };
        Some(self.floating(FloatOp::FromInt, &[result]))
    }

    /// Whether a double is neither zero nor NaN.
    pub fn is_nonzero_number(&self, term: Term) -> Term {
        let zero = self.float(0.0);
        self.or(self.floating(FloatOp::Lt, &[zero, term]), self.floating(FloatOp::Lt, &[term, zero]))
    }
}
