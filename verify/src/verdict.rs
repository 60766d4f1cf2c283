//! The answers.

use std::fmt;

use irtool_ir::{Function, Module};
use irtool_source::{Span, excerpt};

use crate::{Counterexample, Settings};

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
    /// The second program holds its values in another way, which the pass described and a check confirmed.
    Hints,
}

/// The reason of a verdict that more time might have changed.
pub(crate) const OUT_OF_TIME: &str = "the time ran out";

/// How the reason of a verdict starts if a run showed a difference that refutes nothing.
const RUNS_DIFFER: &str = "a run showed a difference";

impl Verdict {
    /// The verdict on two programs that differed in a run, for a cause that is no fault of either.
    pub(crate) fn excused(cause: &str) -> Verdict {
        Verdict::Unknown(format!("{RUNS_DIFFER}: {cause}"))
    }

    /// Whether the programs differed in a run. No proof of the steps between them can then make them the same.
    pub fn shows_a_difference(&self) -> bool {
        self.is_refuted() || matches!(self, Verdict::Unknown(reason) if reason.starts_with(RUNS_DIFFER))
    }

    pub(crate) fn out_of_time() -> Verdict {
        Verdict::Unknown(OUT_OF_TIME.into())
    }

    /// Whether it is [`Verdict::Unknown`] because the time ran out. With [`Settings::only_proves`](crate::Settings),
    /// any other verdict means that the prover went through all of its methods.
    pub fn is_out_of_time(&self) -> bool {
        matches!(self, Verdict::Unknown(reason) if reason.contains(OUT_OF_TIME))
    }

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
            Verdict::Proved(Method::Hints) => f.write_str("the same but for how values are held"),
            Verdict::Bounded(heads) => {
                write!(f, "the same on every run that passes at most {heads} loop heads and recursive calls")
            }
            Verdict::Refuted(_) => f.write_str("they were run, and differ"),
            Verdict::Unknown(reason) => f.write_str(reason),
        }
    }
}

/// Where the check of a step stopped, and why. The step may still be right.
#[derive(Clone, Debug)]
pub(crate) struct Open {
    pub reason: String,
    pub function: String,
    pub span: Span,
}

impl Open {
    pub fn in_function(func: &Function, reason: &str) -> Open {
        Open { reason: reason.into(), function: func.name.to_string(), span: func.span }
    }

    /// A fault that is in no one function, which is put down to the entry.
    pub fn in_module(module: &Module, reason: &str) -> Open {
        match module.functions.get(module.entry) {
            Some(entry) => Open::in_function(entry, reason),
            None => Open { reason: reason.into(), function: String::new(), span: Span::NONE },
        }
    }

    pub fn is_out_of_time(&self) -> bool {
        self.reason == OUT_OF_TIME
    }

    pub fn verdict(&self, settings: &Settings) -> Verdict {
        let function = match &*self.function {
            "" => "a function with no name".into(),
            name => format!("`{}`", excerpt(name).escape_debug()),
        };
        Verdict::Unknown(format!("in {function}{}, {}", settings.at(self.span), self.reason))
    }
}
