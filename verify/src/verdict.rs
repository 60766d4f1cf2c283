//! The answers.

use std::fmt;

use crate::Behaviour;

/// Whether two programs, or the two sides of a rule, do the same.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Verdict {
    /// They do, on every input and for any number of rounds of their loops.
    Proved(Method),
    /// They do on every input on which both end after passing at most this many loop heads and recursive calls.
    Bounded(u32),
    /// They do not.
    Refuted(Box<Counterexample>),
    /// Neither was shown, for this reason.
    Unknown(String),
}

/// How a proof was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The programs are the same but for names and the order of blocks.
    Structure,
    /// Neither reads input, so each has one behaviour, and both were run to the end.
    Running,
    /// There are no loops or recursive calls, or every run is short enough to unroll.
    Paths,
    /// Invariants hold at the loops and the recursive calls.
    Induction,
    /// The second program is the first with ops replaced by calls of the runtime library, which is trusted.
    Linking,
}

/// An input on which both programs were run, and what they did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    /// Standard input. For a rule, the values of its variables.
    pub input: String,
    /// What the first and the second did.
    pub behaviours: [Behaviour; 2],
}

impl Verdict {
    /// `proved`, `bounded`, `refuted` or `unknown`.
    pub fn name(&self) -> &'static str {
        match self {
            Verdict::Proved(_) => "proved",
            Verdict::Bounded(_) => "bounded",
            Verdict::Refuted(_) => "refuted",
            Verdict::Unknown(_) => "unknown",
        }
    }

    /// Whether it is [`Verdict::Proved`].
    pub fn is_proved(&self) -> bool {
        matches!(self, Verdict::Proved(_))
    }

    /// Whether it is [`Verdict::Refuted`].
    pub fn is_refuted(&self) -> bool {
        matches!(self, Verdict::Refuted(_))
    }
}

/// What the verdict rests on, in one line.
impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Verdict::Proved(Method::Structure) => f.write_str("the same but for names and layout"),
            Verdict::Proved(Method::Running) => f.write_str("neither reads input, and their one run is the same"),
            Verdict::Proved(Method::Paths) => f.write_str("the same on every path"),
            Verdict::Proved(Method::Induction) => f.write_str("the same for any number of iterations and calls"),
            Verdict::Proved(Method::Linking) => {
                f.write_str("only ops were replaced, by functions of the trusted library")
            }
            Verdict::Bounded(heads) => {
                write!(f, "the same on every run that passes at most {heads} loop heads and recursive calls")
            }
            Verdict::Refuted(_) => f.write_str("they were run, and differ"),
            Verdict::Unknown(reason) => f.write_str(reason),
        }
    }
}
