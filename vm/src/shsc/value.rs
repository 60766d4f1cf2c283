//! Values, and the ways in which an instruction can end the run.

use std::io;

/// The type of a value. The discriminants are the ids that `type` gives, and the integers come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(super) enum Tag {
    Bool = 0,
    Char = 1,
    Int = 2,
    Float = 3,
    Str = 4,
    List = 6,
    Null = 7,
}

impl Tag {
    pub(super) fn name(self) -> &'static str {
        match self {
            Tag::Bool => "a bul",
            Tag::Char => "a chr",
            Tag::Int => "an i64",
            Tag::Float => "an f64",
            Tag::Str => "a str",
            Tag::List => "a lst",
            Tag::Null => "null",
        }
    }
}

/// A value. `bits` is an integer, the bits of a float, or a slot of the heap; for null it means nothing, so that
/// clearing a variable only takes its tag.
#[derive(Clone, Copy, Debug)]
pub(super) struct Value {
    pub(super) tag: Tag,
    pub(super) bits: i64,
}

impl Value {
    pub(super) const NULL: Value = Value { tag: Tag::Null, bits: 0 };

    #[inline]
    pub(super) fn bool(truth: bool) -> Value {
        Value { tag: Tag::Bool, bits: truth.into() }
    }

    #[inline]
    pub(super) fn char(byte: u8) -> Value {
        Value { tag: Tag::Char, bits: byte.into() }
    }

    #[inline]
    pub(super) fn int(bits: i64) -> Value {
        Value { tag: Tag::Int, bits }
    }

    #[inline]
    pub(super) fn float(number: f64) -> Value {
        Value { tag: Tag::Float, bits: number.to_bits().cast_signed() }
    }

    /// The value of a bul, a chr or an i64.
    #[inline]
    pub(super) fn integer(self) -> Option<i64> {
        (self.tag as u8 <= Tag::Int as u8).then_some(self.bits)
    }

    /// The value of an integer or an f64.
    #[inline]
    pub(super) fn number(self) -> Option<f64> {
        match self.tag {
            Tag::Float => Some(f64::from_bits(self.bits.cast_unsigned())),
            _ => self.integer().map(|integer| integer as f64),
        }
    }
}

/// Why a run ends.
#[derive(Debug)]
pub(super) enum Stop {
    Exit(u8),
    Error(String),
    OutOfFuel,
    OutOfMemory,
    Io(io::Error),
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Stop::Io(error)
    }
}
