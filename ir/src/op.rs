//! The columns of the op table, and the macro that turns its rows into [`Op`](crate::Op).

use crate::{Kinds, Language, Op};

/// What an instruction's immediate is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each is named after the variant of `Imm` that it selects")]
pub enum ImmKind {
    None,
    Number,
    Const,
    Local,
    Variable,
    Func,
    Block,
}

/// How many operands an op takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Arity {
    /// The least number.
    pub fixed: u32,
    /// Whether more may follow.
    pub variadic: bool,
}

/// A group of ops that passes, backends and the prover treat alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// In no group.
    Other,
    /// Only drops, copies or reorders items of the stack.
    Shuffle,
    /// Takes the first of two edges if its operand is true.
    Branch,
    /// Chooses an edge by looking its operand up among integer keys.
    Switch,
    /// A core op on unbounded integers.
    Int,
    /// A core op on words.
    Word,
    /// A core op on doubles.
    F64,
    /// A core op on strings.
    Str,
    /// A core op on plain arrays.
    Array,
    /// Exists to read input or to write output.
    Io,
    /// A language's arithmetic or bitwise operator.
    Arithmetic,
    /// A language's relational or equality operator.
    Comparison,
    /// A language's operator on the truth of its operands.
    Logic,
    /// A language's test of whether two values are one object.
    Identity,
    /// A language's conversion of a value to another type.
    Conversion,
    /// A function of a language's mathematical library.
    Math,
    /// Opens, steps or ends an entry of the block stack.
    Block,
    /// Carries an op of a [dialect](crate::Dialect), which its immediate names.
    Dialect,
}

bitflags::bitflags! {
    /// What an op may do beyond giving its result, and where it may stand.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Effects: u16 {
        /// Nothing: the result depends on the operands alone.
        const PURE = 0;
        /// Gives a value with a new identity, so two are never merged.
        const ALLOCATES = 1 << 0;
        /// Reads the heap, a local or a variable.
        const READS = 1 << 1;
        /// Writes the heap, a local or a variable.
        const WRITES = 1 << 2;
        /// May throw, or end the program with an error.
        const THROWS = 1 << 3;
        /// Reads input or writes output.
        const IO = 1 << 4;
        /// May run any function of the program, and so has every effect above.
        const CALLS = 1 << 5
            | Self::ALLOCATES.bits()
            | Self::READS.bits()
            | Self::WRITES.bits()
            | Self::THROWS.bits()
            | Self::IO.bits();
        /// Control never reaches the next instruction.
        const DIVERGES = 1 << 6;
        /// Ends a block.
        const TERMINATOR = 1 << 7;
        /// Exists in stack form only.
        const STACK = 1 << 8;
    }
}

impl Effects {
    /// The effects of both.
    pub const fn or(self, other: Effects) -> Effects {
        self.union(other)
    }

    /// Whether these include all of the others.
    pub const fn has(self, other: Effects) -> bool {
        self.contains(other)
    }

    /// Whether an instruction may be dropped when nothing uses its result.
    pub const fn is_removable(self) -> bool {
        Self::ALLOCATES.union(Self::READS).contains(self)
    }
}

impl std::fmt::Display for Effects {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let names = [
            (Effects::CALLS, "calls"),
            (Effects::ALLOCATES, "allocates"),
            (Effects::READS, "reads"),
            (Effects::WRITES, "writes"),
            (Effects::THROWS, "throws"),
            (Effects::IO, "I/O"),
            (Effects::DIVERGES, "diverges"),
            (Effects::TERMINATOR, "terminator"),
            (Effects::STACK, "stack form only"),
        ];
        let (mut left, mut shown) = (*self, Vec::new());
        for (effects, name) in names {
            if left.has(effects) {
                left.remove(effects);
                shown.push(name);
            }
        }
        f.write_str(&shown.join(", "))
    }
}

/// One row of the op table.
#[derive(Debug)]
#[non_exhaustive]
pub struct OpInfo {
    /// Its name in text.
    pub name: &'static str,
    /// Its immediate.
    pub imm: ImmKind,
    /// Its operands. In stack form the last is the top of the stack.
    pub arity: Arity,
    /// The operands' names, as the table spells them.
    pub operands: &'static [&'static str],
    /// The kinds of its result; empty if it has none.
    pub result: Kinds,
    /// What else it may do.
    pub effects: Effects,
    /// The group that it belongs to.
    pub family: Family,
    /// What it means.
    pub summary: &'static str,
    pub(crate) language: Language,
    pub(crate) unbounded: Option<Op>,
}

/// Expands rows of the shape `Variant "name" [Immediate] (operands; rest) -> KINDS {EFFECTS} in Family (UnboundedOp)
/// "summary";`. The immediate, the result, the family and the unbounded op may be left out.
macro_rules! ops {
    (@imm) => { ImmKind::None };
    (@imm $imm:ident) => { ImmKind::$imm };
    (@family) => { Family::Other };
    (@family $family:ident) => { Family::$family };
    (@unbounded) => { None };
    (@unbounded $op:ident) => { Some(Op::$op) };
    (@variadic) => { false };
    (@variadic $rest:ident) => { true };
    ($($language:ident { $(
        $variant:ident $name:literal $([$imm:ident])? ($($operand:ident),* $(; $rest:ident)?) $(-> $($kind:ident)|+)?
        {$($effect:ident),*} $(in $family:ident $(($unbounded:ident))?)? $summary:literal;
    )* })*) => {
        /// An operation. [`Op::info`] gives its row of the table.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        #[repr(u16)]
        pub enum Op { $($(#[doc = $summary] $variant,)*)* }

        static TABLE: &[OpInfo] = &[$($(OpInfo {
            name: $name,
            imm: ops!(@imm $($imm)?),
            arity: Arity { fixed: <[&str]>::len(&[$(stringify!($operand)),*]) as u32, variadic: ops!(@variadic $($rest)?) },
            operands: &[$(stringify!($operand),)* $(concat!(stringify!($rest), "..."))?],
            result: Kinds::NONE $($(.or(Kinds::$kind))+)?,
            effects: Effects::PURE $(.or(Effects::$effect))*,
            family: ops!(@family $($family)?),
            summary: $summary,
            language: Language::$language,
            unbounded: ops!(@unbounded $($($unbounded)?)?),
        },)*)*];

        impl Op {
            /// Every op, in the order of the table.
            pub const ALL: &'static [Op] = &[$($(Op::$variant,)*)*];

            /// Its row of the table.
            #[inline]
            pub fn info(self) -> &'static OpInfo {
                &TABLE[self as usize]
            }

            /// The op with a name.
            pub fn from_name(name: &str) -> Option<Op> {
                match name {
                    $($($name => Some(Op::$variant),)*)*
                    _ => None,
                }
            }
        }
    };
}
pub(crate) use ops;

impl Op {
    /// Its name in text.
    pub fn name(self) -> &'static str {
        self.info().name
    }

    /// The language whose meaning it has.
    pub fn language(self) -> Language {
        self.info().language
    }

    /// What it may do beyond giving its result.
    #[inline]
    pub fn effects(self) -> Effects {
        self.info().effects
    }

    /// The group that it belongs to.
    #[inline]
    pub fn family(self) -> Family {
        self.info().family
    }

    /// For an op that takes or gives words, the one that does the same with unbounded integers.
    pub fn unbounded(self) -> Option<Op> {
        self.info().unbounded
    }

    /// Whether it gives a value.
    #[inline]
    pub fn has_result(self) -> bool {
        self.info().result != Kinds::NONE
    }

    /// Whether it ends a block.
    #[inline]
    pub fn is_terminator(self) -> bool {
        self.effects().has(Effects::TERMINATOR)
    }

    /// Whether it may throw.
    #[inline]
    pub fn may_throw(self) -> bool {
        self.effects().has(Effects::THROWS)
    }
}

impl std::fmt::Display for Op {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A row that lacks its family would silently escape legalisation.
    #[test]
    fn a_name_tells_the_reader_the_right_family() {
        let prefixes = [
            ("int.", Family::Int),
            ("word.", Family::Word),
            ("f64.", Family::F64),
            ("str.", Family::Str),
            ("array.", Family::Array),
            ("block.", Family::Block),
        ];
        for &op in Op::ALL {
            for (prefix, family) in prefixes {
                assert_eq!(op.name().starts_with(prefix), op.family() == family, "{op}");
            }
        }
    }

    #[test]
    fn each_word_op_has_an_unbounded_one_of_the_same_name() {
        for op in Op::ALL.iter().filter(|op| op.family() == Family::Word) {
            assert_eq!(op.unbounded().map(Op::name), Some(&*op.name().replace("word.", "int.")));
        }
    }
}
