//! A SEE program in memory.

use std::hash::{Hash, Hasher};

use indexmap::IndexSet;
use irtool_source::Span;
use rustc_hash::FxBuildHasher;

use super::Op;

/// An interned string of UTF-16 units, which [`Program::text`] gives back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Text(u32);

/// An interned [`Literal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LiteralId(u32);

/// An interned [`Location`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LocationId(u32);

impl Text {
    /// Its place among [`Program::texts`].
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl LiteralId {
    /// Its place among [`Program::literals`].
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A primitive value. Two are equal when they are spelt alike, so NaN equals itself and 0 differs from -0.
#[derive(Clone, Copy, Debug)]
pub enum Literal {
    /// `undefined`
    Undefined,
    /// `null`
    Null,
    /// `true` or `false`
    Bool(bool),
    /// A double.
    Number(f64),
    /// A string.
    String(Text),
}

impl Literal {
    fn identity(self) -> (u8, u64) {
        match self {
            Literal::Undefined => (0, 0),
            Literal::Null => (1, 0),
            Literal::Bool(value) => (2, value.into()),
            Literal::Number(value) if value.is_nan() => (3, 0),
            // Small integers differ only in their high bits, which would hash badly.
            Literal::Number(value) => (4, value.to_bits().swap_bytes()),
            Literal::String(text) => (5, text.0.into()),
        }
    }
}

impl PartialEq for Literal {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Literal {}

impl Hash for Literal {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

/// The operand of `LOC`: a line of the JavaScript source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    /// The name of the file.
    pub file: Text,
    /// The line in it.
    pub line: u32,
}

/// A whole listing.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The top-level code, then the functions. Any of those may make any other, and itself.
    pub functions: Vec<Function>,
    texts: IndexSet<Box<[u16]>, FxBuildHasher>,
    literals: IndexSet<Literal, FxBuildHasher>,
    locations: IndexSet<Location, FxBuildHasher>,
}

/// The top-level code, or a function.
#[derive(Clone, Debug, Default)]
pub struct Function {
    /// The name in its header, which binds nothing.
    pub name: Option<Text>,
    /// The parameters. Of two with one name, the last wins.
    pub parameters: Vec<Text>,
    /// The variables, as `VREF` numbers them.
    pub variables: Vec<Text>,
    /// The body.
    pub code: Vec<Instruction>,
    /// Its directive, or the start of the file.
    pub span: Span,
}

/// An instruction and its place.
#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    /// What it does.
    pub op: Op,
    /// Where it was written.
    pub span: Span,
}

impl Program {
    /// Interns a string.
    pub fn add_text(&mut self, units: &[u16]) -> Text {
        let index = self.texts.get_index_of(units).unwrap_or_else(|| self.texts.insert_full(units.into()).0);
        Text(index as u32)
    }

    /// Interns a literal.
    pub fn add_literal(&mut self, literal: Literal) -> LiteralId {
        LiteralId(self.literals.insert_full(literal).0 as u32)
    }

    /// Interns a location.
    pub fn add_location(&mut self, location: Location) -> LocationId {
        LocationId(self.locations.insert_full(location).0 as u32)
    }

    /// The units of a string, which may hold lone surrogates.
    pub fn text(&self, text: Text) -> &[u16] {
        &self.texts[text.index()]
    }

    /// The value of a literal.
    pub fn literal(&self, id: LiteralId) -> Literal {
        self.literals[id.index()]
    }

    /// The file and line of a location.
    pub fn location(&self, id: LocationId) -> Location {
        self.locations[id.0 as usize]
    }

    /// Every interned string.
    pub fn texts(&self) -> impl ExactSizeIterator<Item = &[u16]> {
        self.texts.iter().map(|units| &**units)
    }

    /// Every interned literal.
    pub fn literals(&self) -> impl ExactSizeIterator<Item = Literal> {
        self.literals.iter().copied()
    }

    /// How many instructions it has, without `LOC`.
    pub fn instruction_count(&self) -> usize {
        let code = self.functions.iter().flat_map(|function| &function.code);
        code.filter(|instruction| !matches!(instruction.op, Op::Loc(_))).count()
    }
}
