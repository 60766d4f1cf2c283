//! What shows that two programs differ.

use irtool_source::Span;

use crate::Behaviour;

/// An input on which both programs were run, and what they did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    /// Standard input. For a rule, the values of its variables.
    pub input: String,
    /// What the first and the second did.
    pub behaviours: [Behaviour; 2],
    /// Where each was when they first parted. In a program that wrote more than [`Counterexample::common_output`], that
    /// is the instruction that wrote the next byte. In any other it is the one at which it ended or was stopped.
    /// [`Span::NONE`] for a rule, or where the VM cannot tell.
    pub places: [Span; 2],
}

impl Counterexample {
    /// One whose places are not known yet.
    pub(crate) fn new(input: String, behaviours: [Behaviour; 2]) -> Counterexample {
        Counterexample { input, behaviours, places: [Span::NONE; 2] }
    }

    /// What both wrote before they parted.
    pub fn common_output(&self) -> &[u8] {
        let [first, second] = &self.behaviours;
        let length = first.output.iter().zip(&second.output).take_while(|(a, b)| a == b).count();
        &first.output[..length]
    }
}
