//! Whether two runs end in the same kind of error.
//!
//! A VM gives the kind of an uncaught error. A translated program has no such error: it writes `Kind: message` to standard
//! error and exits 1. Its kind is read from the start of that report, and must be the whole name.

use crate::Behaviour;

/// How the runtime library starts the report of an error that has no kind.
const NO_KIND: &str = "error";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kinds {
    Same,
    Different,
    /// A report starts with a word that may be a kind, or may be part of a message.
    Unclear,
}

/// Compares the errors of two runs that ended with one status.
pub(crate) fn compare(a: &Behaviour, b: &Behaviour) -> Kinds {
    let same_if = |is_same| if is_same { Kinds::Same } else { Kinds::Different };
    match (a.error.as_deref(), b.error.as_deref()) {
        _ if a.status != Some(1) => Kinds::Same,
        (Some(first), Some(second)) => same_if(first == second),
        (Some(""), None) => compare_with_no_kind(a, b),
        (None, Some("")) => compare_with_no_kind(b, a),
        (Some(kind), None) => same_if(reports(b, kind)),
        (None, Some(kind)) => same_if(reports(a, kind)),
        (None, None) if leading_name(a) == leading_name(b) => Kinds::Same,
        (None, None) if reported_kind(a).or(reported_kind(b)).is_some() => Kinds::Different,
        (None, None) => Kinds::Unclear,
    }
}

fn compare_with_no_kind(thrower: &Behaviour, reporter: &Behaviour) -> Kinds {
    match leading_name(reporter) {
        None => Kinds::Same,
        // A thrown string may look like a kind when it is reported.
        Some(name) if reported_kind(reporter).is_none() || thrower.report.contains(name) => Kinds::Unclear,
        Some(_) => Kinds::Different,
    }
}

fn reports(run: &Behaviour, kind: &str) -> bool {
    run.report.strip_prefix(kind).is_some_and(|rest| matches!(rest, "" | "\n") || rest.starts_with(": "))
}

/// The name that stands where a report has its kind, if there is one.
fn leading_name(run: &Behaviour) -> Option<&str> {
    let name = run.report.split(|it: char| !it.is_alphanumeric() && !matches!(it, '_' | '$')).next()?;
    (!name.is_empty() && name != NO_KIND && reports(run, name)).then_some(name)
}

/// The kind that a run names on standard error, if that is plainly a kind.
pub(crate) fn reported_kind(run: &Behaviour) -> Option<&str> {
    leading_name(run).filter(|name| run.status == Some(1) && name.ends_with("Error"))
}
