//! The built-in properties of JavaScript, as far as they decide what a program may call.

use super::facts::*;

/// Some properties that have the same holders and the same sorts.
struct Row {
    holders: Sorts,
    sorts: Sorts,
    names: &'static str,
}

const fn row(holders: Sorts, sorts: Sorts, names: &'static str) -> Row {
    Row { holders, sorts, names }
}

const GLOBALS: Sorts = GLOBAL | GLOBAL_CELL;
/// `Object`, `Array`, `String` or their like.
const SOME_CONSTRUCTOR: Sorts =
    GIVES_OBJECT | GIVES_ARRAY | GIVES_ARGUMENT | GIVES_TEXT | GIVES_SCALAR | STORES_ARGUMENTS;
const METHOD: Sorts = NEEDS_RECEIVER;

/// Any read may give a number or a bool, so properties such as `length` and `PI` need no row.
const ROWS: &[Row] = &[
    row(GLOBALS, EVAL, "eval"),
    row(GLOBALS, FUNCTION_CONSTRUCTOR, "Function"),
    row(GLOBALS, DATE_CONSTRUCTOR, "Date"),
    row(GLOBALS, MATH, "Math"),
    row(GLOBALS, GIVES_ARRAY | STORES_ARGUMENTS, "Array"),
    row(GLOBALS, GIVES_ARGUMENT, "Object"),
    row(GLOBALS, GIVES_OBJECT, "RegExp Error EvalError RangeError ReferenceError SyntaxError TypeError URIError"),
    row(GLOBALS, GIVES_SCALAR, "Number Boolean parseInt parseFloat isNaN isFinite print write warn quit"),
    row(
        GLOBALS,
        GIVES_TEXT,
        "String readline escape unescape decodeURI decodeURIComponent encodeURI encodeURIComponent",
    ),
    row(MATH, RANDOM, "random"),
    row(MATH, GIVES_SCALAR, "abs acos asin atan atan2 ceil cos exp floor log max min pow round sin sqrt tan"),
    row(STRINGS, METHOD | GIVES_SCALAR, "charCodeAt indexOf lastIndexOf localeCompare search"),
    row(
        STRINGS,
        METHOD | GIVES_TEXT,
        "charAt concat slice substr substring toLowerCase toUpperCase toLocaleLowerCase toLocaleUpperCase",
    ),
    row(STRINGS, METHOD | GIVES_ARRAY | STORES_TEXT, "match split"),
    row(STRINGS, METHOD | GIVES_TEXT | CALLS_ARGUMENT, "replace"),
    row(SCALAR, GIVES_TEXT, "toFixed toExponential toPrecision"),
    row(ARRAY, METHOD | GIVES_SCALAR | STORES_ARGUMENTS, "push unshift"),
    row(ARRAY, METHOD | GIVES_ELEMENT, "pop shift"),
    row(ARRAY, METHOD | GIVES_ARRAY, "slice"),
    row(ARRAY, METHOD | GIVES_ARRAY | STORES_ARGUMENTS, "splice"),
    row(ARRAY, METHOD | GIVES_ARRAY | STORES_ARGUMENTS | STORES_RECEIVER, "concat"),
    row(ARRAY, METHOD | GIVES_RECEIVER, "reverse"),
    row(ARRAY, METHOD | GIVES_RECEIVER | CALLS_ARGUMENT, "sort"),
    row(ARRAY, METHOD | GIVES_TEXT, "join"),
    row(OBJECT, GIVES_ARRAY | STORES_TEXT, "exec"),
    row(OBJECT, GIVES_SCALAR, "test"),
    row(OBJECT, TEXT, "name message source"),
    row(ARRAY, TEXT, "input"),
    row(DATE, GIVES_TEXT, "toDateString toTimeString toLocaleDateString toLocaleTimeString toUTCString toGMTString"),
    row(FUNCTIONS, CALL, "call"),
    row(FUNCTIONS, APPLY, "apply"),
    row(BUILT_INS, GIVES_TEXT, "fromCharCode"),
    row(HOLDERS, METHOD | GIVES_SCALAR, "hasOwnProperty isPrototypeOf propertyIsEnumerable"),
    row(HOLDERS, METHOD | GIVES_TEXT, "toString toLocaleString"),
    row(HOLDERS, METHOD | GIVES_RECEIVER, "valueOf"),
    row(HOLDERS, SOME_CONSTRUCTOR, "constructor"),
    row(FUNCTIONS, FUNCTION_CONSTRUCTOR, "constructor"),
    row(DATE, DATE_CONSTRUCTOR, "constructor"),
    row(LISTED_FUNCTION | ANY_FUNCTION, INSTANCE, "prototype"),
    row(BUILT_INS, SHARED, "prototype"),
    // Most built-in prototypes are like their instances, and that of `Function` is a function.
    row(GIVES_OBJECT, OBJECT, "prototype"),
    row(GIVES_ARRAY, ARRAY, "prototype"),
    row(GIVES_TEXT, TEXT, "prototype"),
    row(FUNCTION_CONSTRUCTOR, GIVES_SCALAR, "prototype"),
    row(DATE_CONSTRUCTOR, DATE, "prototype"),
];

/// A set of rows.
#[derive(Clone, Copy, Default)]
pub(super) struct Rows(u64);

const _: () = assert!(ROWS.len() <= u64::BITS as usize);

impl Rows {
    pub const ALL: Rows = Rows(u64::MAX);

    pub fn named(name: &str) -> Rows {
        let has_name = |index: &usize| ROWS[*index].names.split(' ').any(|listed| listed == name);
        Rows((0..ROWS.len()).filter(has_name).map(|index| 1 << index).sum())
    }

    pub fn add(&mut self, other: Rows) {
        self.0 |= other.0;
    }

    fn iter(self) -> impl Iterator<Item = &'static Row> {
        ROWS.iter().enumerate().filter(move |(index, _)| self.0 >> index & 1 == 1).map(|(_, row)| row)
    }

    /// What these properties of a holder may be.
    pub fn sorts_on(self, holder: Sorts) -> Sorts {
        self.iter().filter(|row| row.holders & holder != 0).fold(0, |sorts, row| sorts | row.sorts)
    }

    /// Which of the [`UNNAMED`] sorts a function of these rows has, when it is reached by a computed name.
    pub fn unnamed_sorts(self) -> Sorts {
        let sort = |row: &Row| match row.holders {
            GLOBALS => UNNAMED_GLOBAL,
            STRINGS => UNNAMED_OF_STRING,
            MATH => UNNAMED_OF_MATH,
            DATE => UNNAMED_OF_DATE,
            _ => UNNAMED_OTHER,
        };
        // What has no row is a function of `Date` that gives a number.
        self.iter().map(sort).reduce(|a, b| a | b).unwrap_or(UNNAMED_OF_DATE)
    }
}

/// What a property of a holder may be if its name is computed.
pub(super) fn any_property(holder: Sorts) -> Sorts {
    Rows::ALL.sorts_on(holder)
        | when(holder & (GLOBALS | UNNAMED_GLOBAL) != 0, UNNAMED_GLOBAL)
        | when(holder & STRINGS != 0, UNNAMED_OF_STRING)
        | when(holder & MATH != 0, UNNAMED_OF_MATH)
        | when(holder & (DATE | DATE_CONSTRUCTOR) != 0, UNNAMED_OF_DATE)
        | UNNAMED_OTHER
}

/// A built-in that the library lacks.
pub(super) struct Lacking {
    pub sort: Sorts,
    /// The name of its property.
    pub name: &'static str,
    /// How a message speaks of it.
    pub what: &'static str,
}

pub(super) const LACKING: [Lacking; 4] = [
    Lacking { sort: EVAL, name: "eval", what: "`eval`" },
    Lacking { sort: FUNCTION_CONSTRUCTOR, name: "Function", what: "`Function`" },
    Lacking { sort: DATE_CONSTRUCTOR, name: "Date", what: "the clock, which `Date` reads" },
    Lacking { sort: RANDOM, name: "random", what: "`Math.random`" },
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_function_of_the_realm_has_a_row() {
        let realm = include_str!("../../../library/javascript/realm.rt");
        let provided: Vec<&str> = realm.split("provide(").skip(1).filter_map(|rest| rest.split('"').nth(1)).collect();
        assert!(provided.len() > 60);
        for name in provided {
            assert_ne!(Rows::named(name).0, 0, "{name}");
        }
    }
}
