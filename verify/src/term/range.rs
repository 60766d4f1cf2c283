//! What is known of a term without asking the solver: its kinds, and the bounds of its integers.

use irtool_ir::Kinds;
use num_bigint::BigInt;
use num_traits::Signed;

use super::Terms;

/// A bound with more bits than this is forgotten.
const WIDEST_BOUND: u64 = 1024;

/// An interval of integers. A missing bound is infinite.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Range {
    pub low: Option<BigInt>,
    pub high: Option<BigInt>,
}

pub(crate) fn two_to(power: u32) -> BigInt {
    BigInt::from(1) << power
}

impl Range {
    pub const ALL: Range = Range { low: None, high: None };
    pub const NATURAL: Range = Range { low: Some(BigInt::ZERO), high: None };

    pub fn new(low: Option<BigInt>, high: Option<BigInt>) -> Range {
        let keep = |bound: &BigInt| bound.bits() <= WIDEST_BOUND;
        Range { low: low.filter(keep), high: high.filter(keep) }
    }

    pub fn between(low: impl Into<BigInt>, high: impl Into<BigInt>) -> Range {
        Range::new(Some(low.into()), Some(high.into()))
    }

    pub fn signed(bits: u32) -> Range {
        Range::between(-two_to(bits - 1), two_to(bits - 1) - 1)
    }

    pub fn is_at_least(&self, bound: i64) -> bool {
        self.low.as_ref().is_some_and(|low| *low >= bound.into())
    }

    pub fn is_at_most(&self, bound: i64) -> bool {
        self.high.as_ref().is_some_and(|high| *high <= bound.into())
    }

    pub fn excludes_zero(&self) -> bool {
        self.is_at_least(1) || self.is_at_most(-1)
    }

    pub fn is_within(&self, other: &Range) -> bool {
        other.low.as_ref().is_none_or(|bound| self.low.as_ref().is_some_and(|own| own >= bound))
            && other.high.as_ref().is_none_or(|bound| self.high.as_ref().is_some_and(|own| own <= bound))
    }

    pub fn only_value(&self) -> Option<BigInt> {
        self.low.as_ref().filter(|_| self.low == self.high).cloned()
    }

    pub fn hull(&self, other: &Range) -> Range {
        Range {
            low: self.low.as_ref().zip(other.low.as_ref()).map(|(a, b)| a.min(b).clone()),
            high: self.high.as_ref().zip(other.high.as_ref()).map(|(a, b)| a.max(b).clone()),
        }
    }

    /// The common part, if there is one.
    pub fn intersection(&self, other: &Range) -> Option<Range> {
        let low = self.low.iter().chain(&other.low).max().cloned();
        let high = self.high.iter().chain(&other.high).min().cloned();
        let is_empty = low.as_ref().zip(high.as_ref()).is_some_and(|(low, high)| low > high);
        (!is_empty).then_some(Range { low, high })
    }

    /// The common part; or this range, if there is none.
    pub fn meet(&self, other: &Range) -> Range {
        self.intersection(other).unwrap_or_else(|| self.clone())
    }

    pub fn with_zero(&self) -> Range {
        self.hull(&Range::between(0, 0))
    }

    pub fn add(&self, other: &Range) -> Range {
        let sum = |a: &Option<BigInt>, b: &Option<BigInt>| Some(a.as_ref()? + b.as_ref()?);
        Range::new(sum(&self.low, &other.low), sum(&self.high, &other.high))
    }

    pub fn subtract(&self, other: &Range) -> Range {
        self.add(&other.scale(&(-1).into()))
    }

    pub fn scale(&self, factor: &BigInt) -> Range {
        let [low, high] = [&self.low, &self.high].map(|bound| bound.as_ref().map(|bound| bound * factor));
        if factor.is_negative() { Range::new(high, low) } else { Range::new(low, high) }
    }

    pub fn multiply(&self, other: &Range) -> Range {
        match (&self.low, &self.high, &other.low) {
            (Some(low), Some(high), _) => other.scale(low).hull(&other.scale(high)),
            _ if other.magnitude().is_some() => other.multiply(self),
            (Some(a), _, Some(b)) if !a.is_negative() && !b.is_negative() => Range::new(Some(a * b), None),
            _ => Range::ALL,
        }
    }

    /// The greatest absolute value.
    pub fn magnitude(&self) -> Option<BigInt> {
        Some(self.low.as_ref()?.abs().max(self.high.as_ref()?.abs()))
    }

    /// The bits that hold every member in two's complement.
    pub fn width(&self) -> Option<u32> {
        let bits = |bound: &BigInt| if bound.is_negative() { (-bound - 1u8).bits() } else { bound.bits() };
        Some(bits(self.low.as_ref()?).max(bits(self.high.as_ref()?)) as u32 + 1)
    }

    /// The least range around this one whose bounds come from a short list, so that growing ends. The list has 0, and
    /// the bounds of the signed and unsigned integers of some widths.
    pub fn widened(&self, widths: &[u32]) -> Range {
        let signed = || widths.iter().chain(&[64]).map(|&bits| two_to(bits - 1));
        let lows = signed().map(|half| -half).chain([BigInt::ZERO]);
        let highs = signed().chain(widths.iter().map(|&bits| two_to(bits))).map(|limit| limit - 1);
        Range {
            low: self.low.as_ref().and_then(|own| lows.filter(|low| low <= own).max()),
            high: self.high.as_ref().and_then(|own| highs.filter(|high| high >= own).min()),
        }
    }
}

/// The kinds that a value may have, and its bounds if it is an integer. `true` and `false` are not told apart.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Type {
    pub kinds: Kinds,
    pub range: Range,
}

impl Type {
    pub const NOTHING: Type = Type::of(Kinds::NONE);
    pub const ANY: Type = Type::of(Kinds::ANY.or(Kinds::REFERENCE));

    pub const fn of(kinds: Kinds) -> Type {
        Type { kinds, range: Range::ALL }
    }

    pub fn integer(range: Range) -> Type {
        Type { kinds: Kinds::INT, range }
    }

    pub fn join(&self, other: &Type) -> Type {
        let range = match [self, other].map(|it| it.kinds.overlaps(Kinds::INT)) {
            [true, true] => self.range.hull(&other.range),
            [true, false] => self.range.clone(),
            [false, true] => other.range.clone(),
            [false, false] => Range::ALL,
        };
        Type { kinds: self.kinds | other.kinds, range }
    }

    /// What a value of both types has; or this type, if there is no such value.
    pub fn meet(&self, other: &Type) -> Type {
        if !self.kinds.overlaps(other.kinds) {
            return self.clone();
        }
        Type { kinds: self.kinds.and(other.kinds), range: self.range.meet(&other.range) }
    }

    pub fn widened(&self, terms: &Terms) -> Type {
        Type { kinds: self.kinds, range: self.range.widened(&terms.widths.borrow()) }
    }
}
