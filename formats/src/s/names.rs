//! Variables and labels.

use std::fmt;

const Z_BIT: u16 = 0x8000;
const LETTERS: u32 = 5;

/// The output `y`, an input `xN` or a local `zN`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(u16);

impl Variable {
    /// The output.
    pub const Y: Variable = Variable(0);
    /// The highest index of an input or a local.
    pub const MAX_INDEX: u16 = Z_BIT - 1;

    /// The input with an index from 1 to [`Variable::MAX_INDEX`].
    pub fn x(index: u16) -> Option<Variable> {
        (1..Z_BIT).contains(&index).then_some(Variable(index))
    }

    /// The local with an index from 1 to [`Variable::MAX_INDEX`].
    pub fn z(index: u16) -> Option<Variable> {
        (1..Z_BIT).contains(&index).then_some(Variable(Z_BIT | index))
    }

    /// The variable with this code in bytecode.
    pub fn from_code(code: u16) -> Option<Variable> {
        (code != Z_BIT).then_some(Variable(code))
    }

    /// Its code in bytecode, which differs from every other variable's.
    pub fn code(self) -> u16 {
        self.0
    }

    /// `N`, if this is `xN`.
    pub fn input_index(self) -> Option<u16> {
        (1..Z_BIT).contains(&self.0).then_some(self.0)
    }

    /// Its place in the book's order: `y`, `x1`, `z1`, `x2` and so on, from 0.
    pub(super) fn number(self) -> u32 {
        2 * u32::from(self.0 & !Z_BIT) - u32::from(self.input_index().is_some())
    }

    pub(super) fn from_number(number: u32) -> Option<Variable> {
        let index = u16::try_from(number.div_ceil(2)).ok()?;
        match number {
            0 => Some(Variable::Y),
            _ if number % 2 == 1 => Variable::x(index),
            _ => Variable::z(index),
        }
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            0 => f.write_str("y"),
            code @ ..Z_BIT => write!(f, "x{code}"),
            code => write!(f, "z{}", code & !Z_BIT),
        }
    }
}

/// A letter from A to E and an index. `A` and `A1` are equal, though bytecode records which was written.
#[derive(Clone, Copy, Debug, Eq)]
pub struct Label {
    /// 0 for A, up to 4 for E.
    pub(super) letter: u8,
    /// 0 if none was written.
    pub(super) index: u16,
}

impl Label {
    /// How many labels there are.
    pub const COUNT: u32 = LETTERS * u16::MAX as u32;

    /// The label at this place in the book's order: `A1` to `E1`, `A2` and so on, from 1.
    pub fn from_number(number: u32) -> Option<Label> {
        let before = number.checked_sub(1)?;
        Some(Label { letter: (before % LETTERS) as u8, index: u16::try_from(before / LETTERS + 1).ok()? })
    }

    /// The inverse of [`Label::from_number`].
    pub fn number(self) -> u32 {
        u32::from(self.index.saturating_sub(1)) * LETTERS + u32::from(self.letter) + 1
    }

    pub(super) fn new(letter: u16, index: u16) -> Option<Label> {
        (u32::from(letter) < LETTERS).then_some(Label { letter: letter as u8, index })
    }
}

impl PartialEq for Label {
    fn eq(&self, other: &Label) -> bool {
        self.number() == other.number()
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", char::from(b'A' + self.letter), self.index.max(1))
    }
}
