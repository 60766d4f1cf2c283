//! False claims, which a validator must not prove.

use crate::{Program, Recipe};

/// A statement about a program that its input shows to be false.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Claim {
    /// The weak spot of a prover that it aims at, such as `aliasing`. Each has findings of its own.
    pub topic: String,
    pub(crate) statement: Statement,
}

/// What is claimed of the program of a case.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Statement {
    /// It does what `other` does.
    Equivalent {
        other: Program,
        /// What is run in place of the two, if a built-in VM cannot show their difference. Each has one behaviour of
        /// its original, with plain code for what needs the host, chance, the clock or endless time.
        stand_ins: Option<[Program; 2]>,
    },
    /// The check's recipe keeps its behaviour.
    Translated,
    /// This rule is right and can apply. The check's recipe has the same rule without any guards that never hold, and
    /// the program has the rule's pattern.
    Rule(String),
}

/// What a validator is asked to prove.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Question<'a> {
    /// That two programs do the same. It may not run them.
    WithoutRuns(&'a Program, &'a Program),
    /// That two programs do the same, by any means.
    WithRuns(&'a Program, &'a Program),
    /// That each step of a translation keeps the program's behaviour.
    Translation(&'a Program, &'a Recipe),
    /// That the first rule in this text is right.
    Rule(&'a str),
}
