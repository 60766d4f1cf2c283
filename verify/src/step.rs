//! Validates one step of a translation, with the hints that its pass gave.

use irtool_passes::Hint;

use crate::hinted::{self, Checked, Open};
use crate::{Method, Settings, Subject, Verdict, modelled, structure, validate};

/// [`validate`] for a module and what one pass made of it. The hints are checked, so wrong ones can only lose a proof.
pub fn validate_step(before: &Subject, after: &Subject, hints: &[Hint], settings: &Settings) -> Verdict {
    conclude(before, after, hinted::check(before.module(), after.module(), hints), settings)
}

/// [`validate`] for a module and the same module with the runtime library linked in. The library is trusted to do what
/// the ops that it replaces do.
pub fn validate_linking(before: &Subject, after: &Subject, settings: &Settings) -> Verdict {
    conclude(before, after, Some(hinted::check_linking(before.module(), after.module())), settings)
}

fn conclude(before: &Subject, after: &Subject, checked: Option<Result<Checked, Open>>, settings: &Settings) -> Verdict {
    if modelled::survey(before.module()).is_err() || structure::are_alike(before.module(), after.module()) {
        return validate(before, after, settings);
    }
    match checked {
        Some(Ok(Checked { assumed, rest }))
            if rest.as_ref().is_none_or(|[first, second]| structure::are_alike(first, second)) =>
        {
            Verdict::Proved(if assumed.is_empty() { Method::Hints } else { Method::Linking })
        }
        Some(Err(open)) => match validate(before, after, settings) {
            Verdict::Unknown(reason) => Verdict::Unknown(format!("{reason}; in `{}`, {}", open.function, open.reason)),
            verdict => verdict,
        },
        _ => validate(before, after, settings),
    }
}
