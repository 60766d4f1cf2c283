//! The conditions that a rule may put on a value.

use irtool_ir::{Evaluator, Kinds};

use crate::analysis::Type;

/// A condition on a value's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Guard {
    /// Of these kinds.
    Kinds(Kinds),
    /// An integer within these bounds.
    Between(i128, i128),
    /// An integer other than 0.
    Nonzero,
    /// An integer that is one of the module's words.
    Word,
    /// A natural number that the module's bit operations take.
    Bits,
    /// A count by which those operations can shift.
    ShiftCount,
}

const GUARDS: [(&str, Guard, &str); 24] = [
    ("undefined", Guard::Kinds(Kinds::UNDEFINED), "`undefined`"),
    ("null", Guard::Kinds(Kinds::NULL), "`null`"),
    ("bool", Guard::Kinds(Kinds::BOOL), "a bool"),
    ("int", Guard::Kinds(Kinds::INT), "an integer"),
    ("f64", Guard::Kinds(Kinds::F64), "an f64"),
    ("str", Guard::Kinds(Kinds::STR), "a string"),
    ("func", Guard::Kinds(Kinds::FUNC), "a function value"),
    ("object", Guard::Kinds(Kinds::OBJECT.or(Kinds::FUNC)), "no primitive"),
    ("primitive", Guard::Kinds(Kinds::PRIMITIVE), "`undefined`, `null`, a bool, a number or a string"),
    ("integral", Guard::Kinds(Kinds::INT.or(Kinds::BOOL)), "an integer or a bool"),
    ("numeric", Guard::Kinds(Kinds::F64.or(Kinds::UNDEFINED)), "an f64 or `undefined`"),
    ("callee", Guard::Kinds(Kinds::FUNC.or(Kinds::UNDEFINED)), "a function value or `undefined`"),
    ("nonstring", Guard::Kinds(Kinds::PRIMITIVE.without(Kinds::STR)), "a primitive but no string"),
    ("nonnull", Guard::Kinds(Kinds::ANY.without(Kinds::NULL)), "not `null`"),
    ("defined", Guard::Kinds(Kinds::ANY.without(Kinds::UNDEFINED)), "not `undefined`"),
    ("value", Guard::Kinds(Kinds::ANY), "no reference"),
    ("natural", Guard::Between(0, i128::MAX), "an integer from 0 up"),
    ("positive", Guard::Between(1, i128::MAX), "an integer from 1 up"),
    ("i32", Guard::Between(i32::MIN as i128, i32::MAX as i128), "an integer that fits 32 bits"),
    ("i64", Guard::Between(i64::MIN as i128, i64::MAX as i128), "an integer that fits 64 bits"),
    ("nonzero", Guard::Nonzero, "an integer other than 0"),
    ("word", Guard::Word, "a word"),
    ("bits", Guard::Bits, "a natural that the bit operations on words take"),
    ("shift", Guard::ShiftCount, "a count that those operations take"),
];

impl Guard {
    /// Each guard's name in a rule, and what it asks for.
    pub fn all() -> impl Iterator<Item = (&'static str, Guard, &'static str)> {
        GUARDS.into_iter()
    }

    #[inline]
    pub(super) fn holds(self, known: Type, sizes: Evaluator) -> bool {
        match self {
            Guard::Kinds(kinds) => known.is(kinds),
            Guard::Between(low, high) => known.is_between(low, high),
            Guard::Nonzero => known.is(Kinds::INT) && !known.may_equal(0),
            Guard::Word => known.is_between((-sizes.word_max()).into(), sizes.word_max().into()),
            Guard::Bits => known.is_between(0, sizes.bit_op_max().into()),
            Guard::ShiftCount => known.is_between(0, sizes.bit_op_max().count_ones().into()),
        }
    }
}
