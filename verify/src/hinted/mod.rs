//! Checks of the passes that change how values are held. None needs the solver, and none trusts a hint.

mod link;

use irtool_ir::Module;
use irtool_passes::Hint;
use irtool_source::Span;

/// What a check established.
#[derive(Debug, Default)]
pub(crate) struct Checked {
    /// The library functions that it takes on trust, by name.
    pub assumed: Vec<String>,
    /// Two modules of which it is still to be shown that the second does what the first does.
    pub rest: Option<[Module; 2]>,
}

/// Where a check stopped, and why. The step may still be right.
#[derive(Debug)]
pub(crate) struct Open {
    pub reason: String,
    pub function: String,
    #[allow(dead_code, reason = "not every report shows the place")]
    pub span: Span,
}

/// Checks that `after` does what `before` does, in the way that the hints describe. Gives `None` if they describe no
/// change in how values are held. Both modules must be well formed.
pub(crate) fn check(before: &Module, after: &Module, hints: &[Hint]) -> Option<Result<Checked, Open>> {
    hints.iter().any(|hint| matches!(hint, Hint::Linked { .. })).then(|| check_linking(before, after))
}

/// The check of a link for which there is no hint.
pub(crate) fn check_linking(before: &Module, after: &Module) -> Result<Checked, Open> {
    if !link::is_linked(before, after) {
        let entry = &before.functions[before.entry];
        let reason = "more changed than ops into calls".into();
        return Err(Open { reason, function: entry.name.to_string(), span: entry.span });
    }
    let added = after.functions.values().skip(before.functions.len());
    Ok(Checked { assumed: added.map(|func| func.name.to_string()).collect(), rest: None })
}
