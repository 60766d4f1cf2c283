//! Values that are known before a program runs.

use std::fmt;
use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use crate::Kinds;

/// A string: a sequence of units, whose meaning is the module's [`StringModel`](crate::StringModel).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Text(Units);

/// ASCII reads the same in every model and is nearly all text, so it is kept as a `str`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Units {
    Ascii(Arc<str>),
    Wide(Arc<[u32]>),
}

impl Text {
    /// The string of these units.
    pub fn from_units(units: impl IntoIterator<Item = u32>) -> Text {
        let units: Vec<u32> = units.into_iter().collect();
        if units.iter().all(|&unit| unit < 128) {
            Text(Units::Ascii(units.iter().map(|&unit| unit as u8 as char).collect::<String>().into()))
        } else {
            Text(Units::Wide(units.into()))
        }
    }

    /// The string itself, if it is all ASCII.
    pub fn as_ascii(&self) -> Option<&str> {
        match &self.0 {
            Units::Ascii(text) => Some(text),
            Units::Wide(_) => None,
        }
    }

    /// The number of units.
    pub fn len(&self) -> usize {
        match &self.0 {
            Units::Ascii(text) => text.len(),
            Units::Wide(units) => units.len(),
        }
    }

    /// Whether it has no units.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The unit at an index.
    pub fn unit(&self, index: usize) -> Option<u32> {
        match &self.0 {
            Units::Ascii(text) => text.as_bytes().get(index).map(|&byte| byte.into()),
            Units::Wide(units) => units.get(index).copied(),
        }
    }

    /// The units in order.
    pub fn units(&self) -> impl Iterator<Item = u32> + '_ {
        (0..self.len()).filter_map(|index| self.unit(index))
    }

    /// This string followed by another.
    pub fn concat(&self, other: &Text) -> Text {
        match (&self.0, &other.0) {
            (Units::Ascii(left), Units::Ascii(right)) => Text(Units::Ascii([&**left, right].concat().into())),
            _ => Text::from_units(self.units().chain(other.units())),
        }
    }

    /// The units `start..end`, or `None` if that is not a range of this string.
    pub fn slice(&self, start: usize, end: usize) -> Option<Text> {
        match &self.0 {
            Units::Ascii(text) => text.get(start..end).map(|part| Text(Units::Ascii(part.into()))),
            Units::Wide(units) => units.get(start..end).map(|part| Text::from_units(part.iter().copied())),
        }
    }

    /// The units read as code points, with U+FFFD for any that is none.
    pub fn to_string_lossy(&self) -> String {
        self.units().map(|unit| char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    }
}

/// One unit for each code point.
impl From<&str> for Text {
    fn from(text: &str) -> Text {
        if text.is_ascii() { Text(Units::Ascii(text.into())) } else { Text::from_units(text.chars().map(u32::from)) }
    }
}

/// Quoted, with everything but printable ASCII escaped.
impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use fmt::Write;
        f.write_char('"')?;
        for unit in self.units() {
            match unit {
                0x22 | 0x5C => write!(f, "\\{}", unit as u8 as char)?,
                0x0A => f.write_str("\\n")?,
                0x20..0x7F => f.write_char(unit as u8 as char)?,
                _ => write!(f, "\\u{{{unit:x}}}")?,
            }
        }
        f.write_char('"')
    }
}

/// Structured data for an immediate or a variable's initial value, such as `tuple(1, "a")`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    /// An identifier that says what it is.
    pub head: Box<str>,
    /// Its parts.
    pub items: Vec<Constant>,
}

/// A constant. Two are equal when they are the same bits, so NaN equals itself and `-0.0` is not `0.0`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    /// What an unset local or variable holds, and JavaScript's `undefined`.
    Undefined,
    /// `None`, `null`.
    Null,
    /// A boolean.
    Bool(bool),
    /// An integer that fits 64 bits.
    Int(i64),
    /// An integer that does not.
    BigInt(Arc<BigInt>),
    /// The bits of an IEEE double.
    F64(u64),
    /// A string.
    Str(Text),
    /// Structured data. Never the operand of `const`.
    Term(Arc<Term>),
}

impl Constant {
    /// The deepest nesting of terms that the IR holds.
    pub const MAX_DEPTH: usize = 256;

    /// The bytes that a string or a large integer takes, divided among the constants that share them. So a sum over
    /// all of those counts the bytes once.
    pub fn share_of_memory(&self) -> usize {
        match self {
            Constant::Str(Text(Units::Ascii(text))) => text.len() / Arc::strong_count(text),
            Constant::Str(Text(Units::Wide(units))) => size_of_val(&**units) / Arc::strong_count(units),
            Constant::BigInt(number) => (size_of::<BigInt>() + number.bits() as usize / 8) / Arc::strong_count(number),
            _ => 0,
        }
    }

    /// A term.
    pub fn term(head: &str, items: impl IntoIterator<Item = Constant>) -> Constant {
        Constant::Term(Arc::new(Term { head: head.into(), items: items.into_iter().collect() }))
    }

    /// The integer, if it is one that fits 64 bits.
    pub fn as_i64(&self) -> Option<i64> {
        if let Constant::Int(value) = self { Some(*value) } else { None }
    }

    /// The integer, if it is one.
    pub fn to_bigint(&self) -> Option<BigInt> {
        match self {
            Constant::Int(value) => Some((*value).into()),
            Constant::BigInt(value) => Some((**value).clone()),
            _ => None,
        }
    }

    /// The double, if it is one.
    pub fn as_f64(&self) -> Option<f64> {
        if let Constant::F64(bits) = self { Some(f64::from_bits(*bits)) } else { None }
    }

    /// The string, if it is one.
    pub fn as_text(&self) -> Option<&Text> {
        if let Constant::Str(text) = self { Some(text) } else { None }
    }

    /// The string, if it is one of ASCII.
    pub fn as_ascii(&self) -> Option<&str> {
        self.as_text()?.as_ascii()
    }

    /// The term, if it is one.
    pub fn as_term(&self) -> Option<&Term> {
        if let Constant::Term(term) = self { Some(term) } else { None }
    }

    /// Its kind.
    pub fn kinds(&self) -> Kinds {
        match self {
            Constant::Undefined => Kinds::UNDEFINED,
            Constant::Null => Kinds::NULL,
            Constant::Bool(false) => Kinds::FALSE,
            Constant::Bool(true) => Kinds::TRUE,
            Constant::Int(_) | Constant::BigInt(_) => Kinds::INT,
            Constant::F64(_) => Kinds::F64,
            Constant::Str(_) => Kinds::STR,
            Constant::Term(_) => Kinds::ANY,
        }
    }
}

impl From<bool> for Constant {
    fn from(value: bool) -> Self {
        Constant::Bool(value)
    }
}

impl From<i64> for Constant {
    fn from(value: i64) -> Self {
        Constant::Int(value)
    }
}

impl From<BigInt> for Constant {
    fn from(value: BigInt) -> Self {
        value.to_i64().map_or_else(|| Constant::BigInt(Arc::new(value)), Constant::Int)
    }
}

/// No format can tell NaNs apart, so all become one.
impl From<f64> for Constant {
    fn from(value: f64) -> Self {
        // The test is on the bits. Given `is_nan` after `sqrt`, LLVM drops the choice and keeps the machine's own NaN.
        let bits = value.to_bits();
        let is_nan = bits << 1 > f64::INFINITY.to_bits() << 1;
        Constant::F64(if is_nan { f64::NAN.to_bits() } else { bits })
    }
}

impl From<Text> for Constant {
    fn from(text: Text) -> Self {
        Constant::Str(text)
    }
}

impl From<&str> for Constant {
    fn from(text: &str) -> Self {
        Constant::Str(text.into())
    }
}

/// As in the text form.
impl fmt::Display for Constant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Constant::Undefined => f.write_str("undefined"),
            Constant::Null => f.write_str("null"),
            Constant::Bool(value) => write!(f, "{value}"),
            Constant::Int(value) => write!(f, "{value}"),
            Constant::BigInt(value) => write!(f, "{value}"),
            Constant::F64(bits) => write!(f, "{:?}", f64::from_bits(*bits)),
            Constant::Str(text) => write!(f, "{text}"),
            Constant::Term(term) => {
                write!(f, "{}(", term.head)?;
                for (index, item) in term.items.iter().enumerate() {
                    write!(f, "{}{item}", if index == 0 { "" } else { ", " })?;
                }
                f.write_str(")")
            }
        }
    }
}
