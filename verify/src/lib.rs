//! Translation validation and rule proofs. `docs/validation.md` describes the method and what it trusts.
//!
//! [`validate`] compares two programs, and [`prove_rule`] the two sides of a rewrite rule.

mod bounded;
mod chain;
mod characters;
mod counterexample;
mod error_kind;
mod exactness;
mod hinted;
mod inputs;
mod ladder;
pub mod library;
mod lockstep;
mod machine;
mod meaning;
mod modelled;
mod product;
mod python_output;
mod rules;
mod smt;
mod structure;
mod subject;
mod term;
mod testing;
mod verdict;
mod worker;

use std::sync::Arc;
use std::time::{Duration, Instant};

use irtool_source::{SourceMap, Span};

pub use chain::{Stage, Step, validate_linking, validate_step, validate_steps};
pub use counterexample::Counterexample;
pub use hinted::check_hints;
pub use ladder::validate;
pub use rules::prove_rule;
pub use subject::{Behaviour, Subject};
pub use testing::test;
pub use verdict::{Method, Verdict};

/// Takes a piece of text, on any thread.
pub type Listener = Arc<dyn Fn(&str) + Send + Sync>;

/// How to validate.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// How long one call may take.
    pub timeout: Duration,
    /// Whether to make the assumptions of a target that has only counters: every line of input is a natural number,
    /// the first program prints one natural number and ends without an error, and its numbers stay exact.
    pub assumes_counters: bool,
    /// Whether to leave out every run of the programs, so that the answer is the prover's alone and is never
    /// [`Verdict::Refuted`]. This is for testing the prover on programs that are known to differ.
    pub only_proves: bool,
    /// Whether a step of a translation that is not proved function by function goes on to the search for invariants,
    /// which may use all the time that there is.
    pub searches: bool,
    /// The files that the programs were read from. With them, the reason of a verdict names a line.
    pub sources: Option<Arc<SourceMap>>,
    /// Takes each question to the solver as an SMT-LIB script, with the answer in a comment.
    pub dump: Option<Listener>,
    /// Is told what is about to be tried.
    pub progress: Option<Listener>,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            timeout: Duration::from_secs(50),
            assumes_counters: false,
            only_proves: false,
            searches: true,
            sources: None,
            dump: None,
            progress: None,
        }
    }
}

impl Settings {
    /// When the time is up, if it starts now.
    pub(crate) fn deadline(&self) -> Instant {
        // A longer time would overflow the clock.
        Instant::now() + self.timeout.min(Duration::from_secs(1 << 30))
    }

    pub(crate) fn tell(&self, what: &str) {
        if let Some(progress) = &self.progress {
            progress(what);
        }
    }

    /// The words ` at FILE:LINE:COLUMN`, or none if the place is not known.
    pub(crate) fn at(&self, span: Span) -> String {
        let place = self.sources.as_ref().and_then(|sources| sources.place(sources.outermost_call(span)));
        place.filter(|_| !span.is_none()).map_or_else(String::new, |place| format!(" at {place}"))
    }
}
