//! Division, bit operations and shifts of unbounded integers.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::polynomial::LONGEST_CONSTANT;
use super::{Head, Range, Sort, Term, Terms, Type, two_to};

/// A quotient or remainder by 0 is 0, and a negative count shifts by 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum IntOp {
    /// Rounds down.
    Div,
    Mod,
    /// Rounds toward zero.
    Quotient,
    Remainder,
    And,
    Or,
    Xor,
    Shl,
    Shr,
}

impl IntOp {
    pub fn range(self, a: &Range, b: &Range) -> Range {
        range(self, a, b)
    }

    pub fn is_bitwise(self) -> bool {
        matches!(self, IntOp::And | IntOp::Or | IntOp::Xor)
    }
}

impl Terms {
    /// The power of 2 that a term is.
    pub fn as_power_of_two(&self, term: Term) -> Option<u32> {
        self.as_int(term)
            .filter(|it| it.is_positive() && it.magnitude().count_ones() == 1)
            .map(|it| it.bits() as u32 - 1)
    }

    pub fn integer(&self, op: IntOp, a: Term, b: Term) -> Term {
        // A constant operand of a bit operation comes last.
        let order = |term| (self.as_int(term).is_some(), term);
        let (a, b) = if op.is_bitwise() && order(a) > order(b) { (b, a) } else { (a, b) };
        let (x, y) = (self.range(a), self.range(b));
        let simpler = match self.as_int(b) {
            Some(constant) => self.by_constant(op, a, constant),
            None if a == b && op.is_bitwise() => Some(if op == IntOp::Xor { self.int(0) } else { a }),
            None => None,
        };
        match op {
            _ if let Some(simpler) = simpler => simpler,
            IntOp::Quotient if x.is_at_least(0) && y.is_at_least(0) => self.integer(IntOp::Div, a, b),
            IntOp::Remainder if x.is_at_least(0) && y.is_at_least(0) => self.integer(IntOp::Mod, a, b),
            _ => self.make_typed(Head::Integer(op), vec![a, b], Sort::Int, || Type::integer(range(op, &x, &y))),
        }
    }

    fn by_constant(&self, op: IntOp, a: Term, b: BigInt) -> Option<Term> {
        let (minus_one, divisor) = (b == BigInt::from(-1), self.int(b.clone()));
        Some(match (op, self.as_int(a)) {
            (IntOp::Shl | IntOp::Shr, _) => {
                let count = b.max(BigInt::ZERO).to_u32().filter(|&count| u64::from(count) <= LONGEST_CONSTANT)?;
                let power = self.int(two_to(count));
                if op == IntOp::Shl { self.mul(a, power) } else { self.integer(IntOp::Div, a, power) }
            }
            (IntOp::Or | IntOp::Xor, _) if b.is_zero() => a,
            _ if b.is_zero() => self.int(0),
            (IntOp::Div, Some(a)) => self.int(a.div_floor(&b)),
            (IntOp::Mod, Some(a)) => self.int(a.mod_floor(&b)),
            (IntOp::Quotient, Some(a)) => self.int(a / b),
            (IntOp::Remainder, Some(a)) => self.int(a % b),
            (IntOp::And, Some(a)) => self.int(a & b),
            (IntOp::Or, Some(a)) => self.int(a | b),
            (IntOp::Xor, Some(a)) => self.int(a ^ b),
            (IntOp::Quotient, _) if b.abs().is_one() => self.mul(a, divisor),
            (IntOp::Remainder, _) if b.abs().is_one() => self.int(0),
            (IntOp::And, _) if minus_one => a,
            (IntOp::Or, _) if minus_one => divisor,
            (IntOp::Xor, _) if minus_one => self.sub(divisor, a),
            (IntOp::And, _) => {
                let modulus = self.int(b + 1);
                self.as_power_of_two(modulus).map(|_| self.integer(IntOp::Mod, a, modulus))?
            }
            (IntOp::Div | IntOp::Mod, _) if b.is_positive() => {
                let is_rest = |term| self.range(term).is_within(&Range::between(0, &b - 1));
                let (quotient, rest) = match self.as_power_of_two(divisor) {
                    Some(bits @ 1..) if op == IntOp::Mod && !is_rest(a) => (self.int(0), self.low_bits(bits, a)),
                    _ => self.split_multiples(a, &b),
                };
                let of_rest = match op {
                    IntOp::Div if is_rest(rest) => self.int(0),
                    _ if is_rest(rest) => rest,
                    _ if rest == a => return None,
                    _ => self.integer(op, rest, divisor),
                };
                if op == IntOp::Div { self.add(quotient, of_rest) } else { of_rest }
            }
            _ => return None,
        })
    }
}

/// A range that holds the result of an operation on members of two ranges.
fn range(op: IntOp, a: &Range, b: &Range) -> Range {
    let symmetric = |magnitude: Option<BigInt>| Range::new(magnitude.as_ref().map(|it| -it), magnitude);
    let are_natural = a.is_at_least(0) && b.is_at_least(0);
    let one = BigInt::one();
    match op {
        IntOp::Div if b.is_at_least(1) && b.low == b.high => {
            let [low, high] = [&a.low, &a.high].map(|bound| Some(bound.as_ref()?.div_floor(b.low.as_ref()?)));
            Range::new(low, high)
        }
        IntOp::Div if a.is_at_least(0) && b.is_at_least(1) => {
            let low = a.low.as_ref().zip(b.high.as_ref()).map_or(BigInt::ZERO, |(a, b)| a / b);
            Range::new(Some(low), a.high.as_ref().zip(b.low.as_ref()).map(|(a, b)| a / b))
        }
        IntOp::Div | IntOp::Quotient if b.is_at_least(0) => a.with_zero(),
        IntOp::Div | IntOp::Quotient => symmetric(a.magnitude()),
        IntOp::Mod => {
            let low = b.low.as_ref().map(|low| (low + &one).min(BigInt::ZERO));
            let below = Range::new(low, b.high.as_ref().map(|high| (high - &one).max(BigInt::ZERO)));
            if are_natural { below.meet(&a.with_zero()) } else { below }
        }
        IntOp::Remainder => a.with_zero().meet(&symmetric(b.magnitude().map(|it| (it - one).max(BigInt::ZERO)))),
        IntOp::And if are_natural => a.with_zero().meet(&b.with_zero()),
        IntOp::And if a.is_at_least(0) => a.with_zero(),
        IntOp::And if b.is_at_least(0) => b.with_zero(),
        IntOp::And | IntOp::Or | IntOp::Xor => {
            let all = a.hull(b).width().map_or(Range::ALL, Range::signed);
            if are_natural { all.meet(&Range::NATURAL) } else { all }
        }
        IntOp::Shl => {
            let count = b.high.as_ref().and_then(|high| high.max(&BigInt::ZERO).to_u16());
            a.multiply(&Range::new(Some(one), count.map(|count| two_to(count.into()))))
        }
        IntOp::Shr => a.with_zero(),
    }
}
