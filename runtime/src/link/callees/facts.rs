//! What is known of a JavaScript value: a set of sorts, and which of the program's functions it may be.

use irtool_ir::{Constant, FuncId};
use smallvec::SmallVec;

/// A set of the sorts below.
pub(super) type Sorts = u64;

/// `undefined` or `null`.
pub(super) const NULLISH: Sorts = 1 << 0;
/// A number or a bool.
pub(super) const SCALAR: Sorts = 1 << 1;
/// A string with a unit that no identifier has. Nothing that is joined to it gives the name of a built-in.
pub(super) const LABEL: Sorts = 1 << 2;
/// A string that names a built-in only if the program has it as a constant.
pub(super) const NAME: Sorts = 1 << 3;
/// Any string.
pub(super) const TEXT: Sorts = 1 << 4;
/// An object that has no other sort, such as an error.
pub(super) const OBJECT: Sorts = 1 << 5;
pub(super) const ARRAY: Sorts = 1 << 6;
/// What a function of the program constructs, or its first `prototype`.
pub(super) const INSTANCE: Sorts = 1 << 7;
/// The prototype of a built-in constructor. Any value may inherit from it.
pub(super) const SHARED: Sorts = 1 << 8;
pub(super) const GLOBAL: Sorts = 1 << 9;
pub(super) const MATH: Sorts = 1 << 10;
pub(super) const DATE: Sorts = 1 << 11;
pub(super) const GLOBAL_CELL: Sorts = 1 << 12;
pub(super) const LOCAL_CELL: Sorts = 1 << 13;
/// One of [`Facts::functions`].
pub(super) const LISTED_FUNCTION: Sorts = 1 << 14;
/// Any function of the program.
pub(super) const ANY_FUNCTION: Sorts = 1 << 15;

// Built-in functions, by what a call does with its arguments.
pub(super) const GIVES_SCALAR: Sorts = 1 << 16;
pub(super) const GIVES_TEXT: Sorts = 1 << 17;
pub(super) const GIVES_OBJECT: Sorts = 1 << 18;
pub(super) const GIVES_ARRAY: Sorts = 1 << 19;
/// It gives its argument, or a plain object.
pub(super) const GIVES_ARGUMENT: Sorts = 1 << 20;
pub(super) const GIVES_ELEMENT: Sorts = 1 << 21;
pub(super) const GIVES_RECEIVER: Sorts = 1 << 22;
pub(super) const STORES_ARGUMENTS: Sorts = 1 << 23;
pub(super) const STORES_RECEIVER: Sorts = 1 << 24;
pub(super) const STORES_TEXT: Sorts = 1 << 25;
/// With no receiver, it works on the global object.
pub(super) const NEEDS_RECEIVER: Sorts = 1 << 26;
pub(super) const CALL: Sorts = 1 << 27;
pub(super) const APPLY: Sorts = 1 << 28;
pub(super) const CALLS_ARGUMENT: Sorts = 1 << 29;
pub(super) const EVAL: Sorts = 1 << 30;
pub(super) const FUNCTION_CONSTRUCTOR: Sorts = 1 << 31;
pub(super) const DATE_CONSTRUCTOR: Sorts = 1 << 32;
pub(super) const RANDOM: Sorts = 1 << 33;

// Built-in functions that the program does not name, by where they are found.
pub(super) const UNNAMED_GLOBAL: Sorts = 1 << 34;
pub(super) const UNNAMED_OF_STRING: Sorts = 1 << 35;
pub(super) const UNNAMED_OF_MATH: Sorts = 1 << 36;
pub(super) const UNNAMED_OF_DATE: Sorts = 1 << 37;
pub(super) const UNNAMED_OTHER: Sorts = 1 << 38;

/// Plain objects, as `{}` makes them. The places that make them take these sorts in turn, so that a table is seldom
/// confused with an object that has methods.
pub(super) const PLAIN: Sorts = Sorts::MAX << FIRST_PLAIN_BIT;
const FIRST_PLAIN_BIT: u32 = 40;
const _: () = assert!(UNNAMED_OTHER & PLAIN == 0);

pub(super) const STRINGS: Sorts = LABEL | NAME | TEXT;
pub(super) const CELLS: Sorts = GLOBAL_CELL | LOCAL_CELL;
pub(super) const UNNAMED: Sorts =
    UNNAMED_GLOBAL | UNNAMED_OF_STRING | UNNAMED_OF_MATH | UNNAMED_OF_DATE | UNNAMED_OTHER;
pub(super) const BUILT_INS: Sorts = (UNNAMED_OTHER << 1) - GIVES_SCALAR;
pub(super) const FUNCTIONS: Sorts = LISTED_FUNCTION | ANY_FUNCTION | BUILT_INS;
pub(super) const OBJECTS: Sorts = PLAIN | OBJECT | ARRAY | INSTANCE | SHARED | GLOBAL | MATH | DATE | FUNCTIONS;
/// What has properties.
pub(super) const HOLDERS: Sorts = OBJECTS | STRINGS | SCALAR;

/// A value that may be more functions than this is taken to be any. That bounds how often facts can grow.
const MOST_LISTED: usize = 8;

#[derive(Clone, Default)]
pub(super) struct Facts {
    pub sorts: Sorts,
    pub functions: SmallVec<[FuncId; 4]>,
}

impl From<Sorts> for Facts {
    fn from(sorts: Sorts) -> Facts {
        Facts { sorts, functions: SmallVec::new() }
    }
}

impl Facts {
    pub fn function(id: FuncId) -> Facts {
        Facts { sorts: LISTED_FUNCTION, functions: SmallVec::from_slice(&[id]) }
    }

    pub fn of_constant(constant: &Constant) -> Facts {
        Facts::from(match constant {
            Constant::Undefined | Constant::Null => NULLISH,
            Constant::Str(_) if constant.as_ascii().is_some_and(could_be_in_a_name) => NAME,
            Constant::Str(_) => LABEL,
            _ => SCALAR,
        })
    }

    pub fn may_be(&self, sorts: Sorts) -> bool {
        self.sorts & sorts != 0
    }

    /// Adds what another value may be, and says whether that is news.
    pub fn join(&mut self, other: &Facts) -> bool {
        let before = (self.sorts, self.functions.len());
        self.sorts |= other.sorts;
        for function in &other.functions {
            if !self.functions.contains(function) {
                self.functions.push(*function);
            }
        }
        if self.functions.len() > MOST_LISTED || self.may_be(ANY_FUNCTION) {
            self.sorts |= ANY_FUNCTION;
            self.functions.clear();
        }
        before != (self.sorts, self.functions.len())
    }

    pub fn or(mut self, other: impl Into<Facts>) -> Facts {
        self.join(&other.into());
        self
    }

    /// `sorts` has none of the program's functions.
    pub fn without(mut self, sorts: Sorts) -> Facts {
        self.sorts &= !sorts;
        self
    }

    /// What a conversion to a primitive gives.
    pub fn primitive(&self) -> Facts {
        Facts::from(self.sorts & !OBJECTS | when(self.may_be(OBJECTS), TEXT | SCALAR))
    }

    /// What `a + b` gives.
    pub fn sum(a: &Facts, b: &Facts) -> Facts {
        let either = a.primitive().or(b.primitive());
        let may_have_no_label = a.may_be(!LABEL) && b.may_be(!LABEL);
        Facts::from(SCALAR | either.sorts & LABEL | when(may_have_no_label && either.may_be(NAME | TEXT), TEXT))
    }
}

/// Each of the sorts of [`PLAIN`].
pub(super) fn plain_sorts() -> impl Iterator<Item = Sorts> {
    (FIRST_PLAIN_BIT..Sorts::BITS).map(|bit| 1 << bit)
}

pub(super) fn union(all: &[Facts]) -> Facts {
    all.iter().fold(Facts::default(), |union, facts| union.or(facts.clone()))
}

pub(super) fn when(condition: bool, sorts: Sorts) -> Sorts {
    if condition { sorts } else { 0 }
}

pub(super) fn could_be_in_a_name(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$')
}
