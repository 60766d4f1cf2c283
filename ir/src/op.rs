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

/// What an op may do beyond giving its result, and where it may stand.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effects(u16);

impl Effects {
    /// Nothing: the result depends on the operands alone.
    pub const PURE: Effects = Effects(0);
    /// Gives a value with a new identity, so two are never merged.
    pub const ALLOCATES: Effects = Effects(1);
    /// Reads the heap, a local or a variable.
    pub const READS: Effects = Effects(2);
    /// Writes the heap, a local or a variable.
    pub const WRITES: Effects = Effects(4);
    /// May throw, or end the program with an error.
    pub const THROWS: Effects = Effects(8);
    /// Reads input or writes output.
    pub const IO: Effects = Effects(16);
    /// May run any function of the program, and so has every effect above.
    pub const CALLS: Effects = Effects(32 | 31);
    /// Control never reaches the next instruction.
    pub const DIVERGES: Effects = Effects(64);
    /// Ends a block.
    pub const TERMINATOR: Effects = Effects(128);
    /// Exists in stack form only.
    pub const STACK: Effects = Effects(256);

    /// The effects of both.
    pub const fn or(self, other: Effects) -> Effects {
        Effects(self.0 | other.0)
    }

    /// Whether these include all of the others.
    pub const fn has(self, other: Effects) -> bool {
        self.0 & other.0 == other.0
    }

    /// Whether an instruction may be dropped when nothing uses its result.
    pub const fn is_removable(self) -> bool {
        self.0 & !(Self::ALLOCATES.0 | Self::READS.0) == 0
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
                left.0 &= !effects.0;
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
    /// What it means.
    pub summary: &'static str,
    pub(crate) language: Language,
}

/// Expands rows of the shape `Variant "name" [Immediate] (operands; rest) -> KINDS {EFFECTS} "summary";`.
macro_rules! ops {
    (@imm) => { ImmKind::None };
    (@imm $imm:ident) => { ImmKind::$imm };
    (@variadic) => { false };
    (@variadic $rest:ident) => { true };
    ($($language:ident { $(
        $variant:ident $name:literal $([$imm:ident])? ($($operand:ident),* $(; $rest:ident)?) $(-> $($kind:ident)|+)?
        {$($effect:ident),*} $summary:literal;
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
            summary: $summary,
            language: Language::$language,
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
