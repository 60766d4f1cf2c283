//! When two runs count as the same: equal output, equal exit status, and the kind of an uncaught error named.

use crate::listing::text_format;
use crate::{End, Outcome, Rejection};

/// The kind with which the IR interpreter stops at an operand that an op is not defined on.
const UNDEFINED: &str = "UndefinedOperation";
/// The status with which a translated program says that it cannot go on.
const GAVE_UP: u8 = 3;

/// The result of a check.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Comparison {
    /// Both sides behaved alike.
    Agree,
    /// They did not.
    Differ(Box<Difference>),
    /// Nothing can be told, for this reason.
    Skipped(String),
}

/// Two outcomes that should have been the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    /// That of the program on its own VM.
    pub expected: Outcome,
    /// That of the other side.
    pub actual: Outcome,
}

impl Difference {
    pub(crate) const MISBEHAVIOUR: &str = "other behaviour";

    /// The kind of fault, in words that stay the same while the program shrinks.
    pub fn symptom(&self) -> String {
        let first_line = |text: &str| text.lines().next().unwrap_or_default().to_owned();
        match &self.actual.end {
            End::Crashed(how) => first_line(how),
            End::Hung => "hang".into(),
            End::Rejected(Rejection::Invalid(why)) => first_line(why).replace(|it: char| it.is_ascii_digit(), ""),
            _ => Self::MISBEHAVIOUR.into(),
        }
    }

    /// How the two first part, which tells this difference from one that careless editing brings in.
    pub(crate) fn gist(&self) -> impl PartialEq {
        let (left, right) = (&self.expected.stdout, &self.actual.stdout);
        let same = left.iter().zip(right).take_while(|(a, b)| a == b).count();
        let bytes = (same < left.len().min(right.len())).then(|| (left.get(same).copied(), right.get(same).copied()));
        (self.symptom(), bytes, [status(&self.expected.end), status(&self.actual.end)])
    }
}

fn status(end: &End) -> Option<u8> {
    match end {
        End::Exit(status) => Some(*status),
        End::Uncaught(_) => Some(1),
        _ => None,
    }
}

fn skipped(reason: impl Into<String>) -> Comparison {
    Comparison::Skipped(reason.into())
}

fn is_out_of_stack(outcome: &Outcome) -> bool {
    let signs = ["RecursionError", "Maximum call stack size"];
    status(&outcome.end) == Some(1) && signs.iter().any(|sign| outcome.stderr.contains(sign))
}

/// The result, if the run of the source settles it already.
pub(super) fn before_running(expected: &Outcome, from: &str, to: &str) -> Option<Comparison> {
    let prints_natural = || {
        let digits = expected.stdout.strip_suffix(b"\n").unwrap_or_default();
        expected.end == End::Exit(0) && !digits.is_empty() && digits.iter().all(u8::is_ascii_digit)
    };
    let stays_bytes = || text_format(from) != "shasm" || matches!(text_format(to), "shasm" | "ir");
    Some(match &expected.end {
        End::OutOfFuel => skipped("the source ran out of fuel"),
        End::Uncaught(kind) if kind == UNDEFINED => skipped("the source is undefined"),
        End::Rejected(Rejection::Refused(why)) => skipped(format!("the source was refused: {why}")),
        End::Rejected(_) | End::Crashed(_) | End::Hung => {
            Comparison::Differ(Difference { expected: End::Exit(0).into(), actual: expected.clone() }.into())
        }
        _ if is_out_of_stack(expected) => skipped("out of stack"),
        _ if text_format(to) == "s" && text_format(from) != "s" && !prints_natural() => skipped("not expressible in S"),
        _ if !stays_bytes() && str::from_utf8(&expected.stdout).is_err() => skipped("the output is not text"),
        _ => return None,
    })
}

/// Compares with a run that came to its end.
pub(super) fn compare(expected: &Outcome, actual: Outcome) -> Comparison {
    let is_right_so_far = expected.stdout.starts_with(&actual.stdout);
    let names_kind = match (&expected.end, &actual.end) {
        (_, End::Uncaught(kind)) if kind == UNDEFINED => false,
        (End::Uncaught(kind), _) => actual.stderr.contains(kind.as_str()),
        _ => true,
    };
    match &actual.end {
        end if status(end) == status(&expected.end) && expected.stdout == actual.stdout && names_kind => {
            Comparison::Agree
        }
        End::OutOfFuel if is_right_so_far => skipped("out of fuel"),
        End::Rejected(Rejection::Refused(why)) if is_right_so_far => skipped(format!("refused: {why}")),
        End::Exit(GAVE_UP) if is_right_so_far && !actual.stderr.is_empty() => {
            skipped(format!("gave up: {}", actual.stderr.lines().last().unwrap_or_default()))
        }
        _ if is_right_so_far && is_out_of_stack(&actual) => skipped("out of stack"),
        _ => Comparison::Differ(Difference { expected: expected.clone(), actual }.into()),
    }
}

/// Whether two runs differ however they go on. One that is out of fuel has written the start of its output, so it
/// differs from a run whose output cannot come to agree with that. A run that met a limit of its machine shows nothing.
pub(super) fn certainly_differ(first: &Outcome, second: &Outcome, is_translated: bool) -> bool {
    let is_undefined = matches!(&first.end, End::Uncaught(kind) if kind == UNDEFINED);
    if is_undefined || is_out_of_stack(first) || is_out_of_stack(second) {
        return false;
    }
    let may_become =
        |run: &Outcome, other: &Outcome| run.end == End::OutOfFuel && other.stdout.starts_with(&run.stdout);
    if may_become(first, second) || may_become(second, first) {
        return false;
    }
    if is_translated {
        // The target may have no kinds of error, and name them on standard error.
        return matches!(compare(first, second.clone()), Comparison::Differ(_));
    }
    first.stdout != second.stdout || first.end != second.end
}
