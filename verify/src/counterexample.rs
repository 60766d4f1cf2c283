//! What shows that two programs differ.

use crate::Behaviour;

/// An input on which both programs were run, and what they did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    /// Standard input. For a rule, the values of its variables.
    pub input: String,
    /// What the first and the second did.
    pub behaviours: [Behaviour; 2],
}
