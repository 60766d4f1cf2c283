//! What is known of one value.

use irtool_ir::{Constant, Evaluator, Kinds};
use num_traits::Signed;

/// Stands for no bound while ranges are computed. No finite bound, added or divided, brings it back within 64 bits.
pub(crate) const INFINITE: i128 = 1 << 126;

/// The bounds that widening steps through, as powers of two.
const THRESHOLD_BITS: [u32; 5] = [10, 20, 31, 52, 62];

/// A set of kinds, and the range of the integers among them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Type {
    kinds: Kinds,
    /// `i64::MIN` for no bound. With no integers, the range is empty.
    low: i64,
    /// `i64::MAX` for no bound.
    high: i64,
}

impl Default for Type {
    fn default() -> Self {
        Type::NOTHING
    }
}

impl Type {
    /// No value: the code that would give it never completes.
    pub const NOTHING: Type = Type::of(Kinds::NONE);
    /// Any value.
    pub const ANY: Type = Type::of(Kinds::ANY);

    /// Every value of some kinds.
    #[inline]
    pub const fn of(kinds: Kinds) -> Type {
        if kinds.overlaps(Kinds::INT) {
            Type { kinds, low: i64::MIN, high: i64::MAX }
        } else {
            Type { kinds, low: i64::MAX, high: i64::MIN }
        }
    }

    /// The least type that holds a constant.
    #[inline]
    pub fn of_constant(constant: &Constant) -> Type {
        match constant {
            Constant::Int(value) => Type::between((*value).into(), (*value).into()),
            Constant::BigInt(value) if value.is_negative() => Type::between(-INFINITE, i64::MIN.into()),
            Constant::BigInt(_) => Type::between(i64::MAX.into(), INFINITE),
            other => Type::of(other.kinds()),
        }
    }

    /// The integers from `low` to `high`, or a few more.
    #[inline]
    pub(crate) fn between(low: i128, high: i128) -> Type {
        if low > high {
            return Type::NOTHING;
        }
        let (least, most) = (i128::from(i64::MIN), i128::from(i64::MAX));
        Type { kinds: Kinds::INT, low: low.clamp(least, most - 1) as i64, high: high.clamp(least + 1, most) as i64 }
    }

    #[inline]
    pub(crate) fn words(sizes: Evaluator) -> Type {
        Type { kinds: Kinds::INT, low: -sizes.word_max(), high: sizes.word_max() }
    }

    #[inline]
    pub(crate) fn boolean(may_be_true: bool, may_be_false: bool) -> Type {
        let kinds = |possible, kinds| if possible { kinds } else { Kinds::NONE };
        Type::of(kinds(may_be_true, Kinds::TRUE) | kinds(may_be_false, Kinds::FALSE))
    }

    /// Its kinds.
    #[inline]
    pub fn kinds(self) -> Kinds {
        self.kinds
    }

    /// Whether it holds no value.
    #[inline]
    pub fn is_nothing(self) -> bool {
        self.kinds == Kinds::NONE
    }

    /// Whether all its values are of these kinds.
    #[inline]
    pub fn is(self, kinds: Kinds) -> bool {
        self.kinds.within(kinds)
    }

    /// Whether all its values are integers from `low` to `high`.
    #[inline]
    pub fn is_between(self, low: i128, high: i128) -> bool {
        self.is(Kinds::INT) && low <= self.low() && self.high() <= high
    }

    /// Whether it holds an integer.
    #[inline]
    pub fn may_equal(self, value: i64) -> bool {
        self.low <= value && value <= self.high
    }

    /// Whether it holds a negative integer.
    #[inline]
    pub fn may_be_negative(self) -> bool {
        self.low < 0
    }

    #[inline]
    pub(crate) fn low(self) -> i128 {
        if self.low == i64::MIN { -INFINITE } else { self.low.into() }
    }

    #[inline]
    pub(crate) fn high(self) -> i128 {
        if self.high == i64::MAX { INFINITE } else { self.high.into() }
    }

    /// The least and the greatest integer that it may be, each `None` if it has no bound on that side that fits 64 bits.
    /// `None` as a whole if it is never an integer.
    pub fn range(self) -> Option<(Option<i64>, Option<i64>)> {
        let bound = |bound| i64::try_from(bound).ok();
        self.kinds.overlaps(Kinds::INT).then(|| (bound(self.low()), bound(self.high())))
    }

    /// Its one value, if it has exactly one.
    #[inline]
    pub fn only_value(self) -> Option<Constant> {
        match self.kinds {
            Kinds::INT if self.low == self.high => Some(self.low.into()),
            Kinds::TRUE => Some(true.into()),
            Kinds::FALSE => Some(false.into()),
            Kinds::NULL => Some(Constant::Null),
            Kinds::UNDEFINED => Some(Constant::Undefined),
            _ => None,
        }
    }

    /// The values of either.
    #[inline]
    pub fn join(self, other: Type) -> Type {
        Type { kinds: self.kinds | other.kinds, low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The values of both.
    #[inline]
    pub fn meet(self, other: Type) -> Type {
        let (kinds, low, high) = (self.kinds.and(other.kinds), self.low.max(other.low), self.high.min(other.high));
        if low <= high { Type { kinds, low, high } } else { Type::of(kinds.without(Kinds::INT)) }
    }

    /// Its values that are of other kinds.
    #[inline]
    pub fn without(self, kinds: Kinds) -> Type {
        self.meet(Type::of(self.kinds.without(kinds)))
    }

    /// Joins `other` in, and says whether that changed anything. After `patience` changes, a bound that moves goes on
    /// to the next threshold.
    #[inline]
    pub(crate) fn grow(&mut self, other: Type, changes: &mut u8, patience: u8) -> bool {
        let mut next = self.join(other);
        if next == *self {
            return false;
        }
        *changes = changes.saturating_add(1);
        if *changes > patience && self.kinds.overlaps(Kinds::INT) {
            let limits = || THRESHOLD_BITS.iter().map(|bits| (1i64 << bits) - 1);
            if next.high > self.high {
                next.high = [0].into_iter().chain(limits()).find(|&limit| limit >= next.high).unwrap_or(i64::MAX);
            }
            if next.low < self.low {
                let lows = [1, 0].into_iter().chain(limits().map(|limit| -limit));
                next.low = lows.into_iter().find(|&limit| limit <= next.low).unwrap_or(i64::MIN);
            }
        }
        *self = next;
        true
    }
}
