//! What stands for `validate`, `--validate`, `rules --prove` and `library` in a build without the solver.

use crate::passes::Observer;
use crate::passes::rules::RuleSet;
use crate::source::{Diagnostic, Diagnostics, Span};
use crate::{Format, Loaded, Output};

use super::arguments::{Library, Rules, Validate, Work};
use super::{Failure, Outcome, Shell};

fn absent<T>() -> Result<T, Failure> {
    let refusal = Diagnostic::refusal("unsupported", "this irtool was built without the solver", Span::NONE);
    Err(Failure::Program(
        refusal.with_note("build it with the feature `verify`, which is the default, or `vendored-z3`").into(),
    ))
}

impl Shell {
    pub(super) fn validate(&mut self, _: &Validate) -> Outcome {
        absent()
    }

    pub(super) fn translate_validated(
        &self,
        _: &Loaded,
        _: Format,
        _: &Work,
        _: &mut dyn Observer,
        _: impl FnOnce(&mut dyn Observer) -> Result<Output, Diagnostics>,
    ) -> Result<(Option<Output>, u8), Failure> {
        absent()
    }

    pub(super) fn list_library(&self, _: &Library) -> Outcome {
        absent()
    }

    pub(super) fn prove_rules(&self, _: &Rules, _: &[(&str, RuleSet, super::list::Basis)]) -> Outcome {
        absent()
    }
}
