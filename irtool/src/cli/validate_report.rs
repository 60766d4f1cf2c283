//! Verdicts as text and as JSON.

use std::fmt::Write;
use std::time::Duration;

use crate::passes::rules::Rule;
use crate::source::{SourceMap, Span, excerpt};
use crate::verify::{Behaviour, Counterexample, Method, Verdict};
use crate::{Step, Validation};
use serde_json::{Value, json};

use super::list::Basis;

/// How much of an output is shown, and how much of that comes before the first difference.
const SHOWN_BYTES: usize = 400;
const CONTEXT_BYTES: usize = 200;
const LINE_WIDTH: usize = 100;

const COUNTERS: &str = "the assumptions of a target that has only counters";

fn ending(behaviour: &Behaviour) -> String {
    match (behaviour.status, behaviour.error.as_deref()) {
        (None, _) => "has not ended".into(),
        (_, Some("")) => "ends in an error".into(),
        (_, Some(kind)) => format!("ends in {}", kind.escape_debug()),
        (Some(status), None) => format!("exits {status}"),
    }
}

fn difference(found: &Counterexample, input: &str, names: [&str; 2]) -> String {
    let start = found.common_output().len().saturating_sub(CONTEXT_BYTES);
    let mut text = format!("  {input}\n");
    for (name, behaviour) in names.iter().zip(&found.behaviours) {
        let end = behaviour.output.len().min(start + SHOWN_BYTES);
        let [before, after] = [start > 0, end < behaviour.output.len()].map(|is_cut| if is_cut { "..." } else { "" });
        let output = String::from_utf8_lossy(&behaviour.output[start..end]);
        let _ = writeln!(text, "  {name} writes {before}{output:?}{after} and {}", ending(behaviour));
    }
    text
}

/// Where an instruction is written.
struct Location<'a> {
    file: &'a str,
    /// Its line and that line's text; `None` in a binary file.
    line: Option<(u32, &'a str)>,
    offset: usize,
}

/// An instruction from a macro is located at the call, which is the line of the program itself.
fn locate(sources: &SourceMap, span: Span) -> Option<Location<'_>> {
    let place = sources.place(sources.outermost_call(span))?;
    let text_of = |line: u32| place.file.text().lines().nth(line as usize - 1).unwrap_or_default().trim();
    let line = place.line_and_column().map(|(line, _)| (line, text_of(line)));
    Some(Location { file: place.file.name(), line, offset: place.offset })
}

/// The input, what each program did on it, and where they first part.
fn counterexample_text(found: &Counterexample, names: [&str; 2], sources: &SourceMap) -> String {
    let common = found.common_output().len();
    let mut text = difference(found, &format!("on the input {:?}", found.input), names);
    let _ = writeln!(text, "  they part after {common} {} of output", if common == 1 { "byte" } else { "bytes" });
    for ((name, run), span) in names.iter().zip(&found.behaviours).zip(found.places) {
        let action = match run.status {
            _ if run.output.len() > common => "writes the next",
            Some(_) => "ends",
            None => "is still running",
        };
        let place = match locate(sources, span) {
            Some(Location { file, line: Some((line, source)), .. }) => {
                format!("at {file}:{line}: {}", printable(&excerpt(source)))
            }
            Some(Location { file, offset, .. }) => format!("at byte {offset} of {file}"),
            None => "at a place that is not known".into(),
        };
        let _ = writeln!(text, "    {name} {action} {place}");
    }
    text
}

/// A line of a program must not steer the terminal.
fn printable(text: &str) -> String {
    text.chars().map(|it| if it.is_control() { it.escape_debug().to_string() } else { it.to_string() }).collect()
}

fn list_trusted(trusted: &[String]) -> String {
    trusted.iter().map(|what| format!("  trusting {what}\n")).collect()
}

pub(super) fn pair_text(verdict: &Verdict, trusted: &[String], names: [&str; 2], sources: &SourceMap) -> String {
    let details = match verdict {
        Verdict::Refuted(found) => counterexample_text(found, names, sources),
        _ => list_trusted(trusted),
    };
    format!("{}: {verdict}\n{details}", verdict.name())
}

/// Words in lines that fit a terminal. Each line but the first is indented further.
fn wrapped(first: &str, words: impl Iterator<Item = String>) -> String {
    let mut text = first.to_owned();
    let mut width = first.len();
    for word in words {
        if width + 1 + word.len() > LINE_WIDTH {
            text += "\n   ";
            width = 3;
        }
        width += 1 + word.len();
        text = text + " " + &word;
    }
    text + "\n"
}

fn list_assumed(assumed: &[String]) -> String {
    let head = match assumed.len() {
        0 => return String::new(),
        1 => "  assuming 1 library function:".into(),
        count => format!("  assuming {count} library functions:"),
    };
    let comma = |index: usize| if index + 1 < assumed.len() { "," } else { "" };
    wrapped(&head, assumed.iter().enumerate().map(|(index, name)| format!("{}{}", printable(name), comma(index))))
}

/// The verdict in a few lines, after a line for every step if `is_verbose`.
pub(super) fn steps_text(validation: &Validation, is_verbose: bool, sources: &SourceMap) -> String {
    let mut text = String::new();
    for Step { name, verdict, time, .. } in validation.steps.iter().filter(|_| is_verbose) {
        let _ = writeln!(text, "{name:22}{:9}{:7.2} s  {verdict}", verdict.name(), time.as_secs_f64());
    }
    let parts = || validation.steps.iter().filter(|step| step.name != "whole");
    let proved = parts().filter(|step| step.verdict.is_proved()).count();
    let seconds: f64 = validation.steps.iter().map(|step| step.time.as_secs_f64()).sum();
    let tally = format!("{proved} of {} steps proved in {seconds:.2} s", parts().count());
    let assumptions = list_assumed(&validation.assumed) + &list_trusted(&validation.trusted);
    match (&validation.verdict, validation.steps.last()) {
        (Verdict::Refuted(found), Some(step)) => {
            let (culprit, names) = match step.name {
                "whole" => ("a frontend, a VM or the runtime library".into(), ["the source", "the output"]),
                "backend" => ("the backend".into(), ["the IR", "the output"]),
                pass => (format!("the pass `{pass}`"), ["the program before it", "the program after it"]),
            };
            let details = counterexample_text(found, names, sources);
            text + &format!("refuted: {culprit} changed what the program does, so nothing was written\n{details}")
        }
        (verdict @ Verdict::Proved(_), _) if proved < parts().count() => {
            text + &format!("proved: the output was compared with the source itself: {verdict}\n{assumptions}")
        }
        (Verdict::Proved(_), _) => {
            text + &format!("proved: the output does what the source does ({tally})\n{assumptions}")
        }
        (verdict, _) => {
            let _ = writeln!(text, "{}: {verdict} ({tally})", verdict.name());
            // One cause often stops many steps.
            let mut reasons: Vec<(&str, String)> =
                parts().filter(|step| !step.verdict.is_proved()).map(|it| (it.name, it.verdict.to_string())).collect();
            reasons.dedup_by(|later, first| later.1 == first.1);
            for (name, reason) in reasons {
                let _ = writeln!(text, "  `{name}`: {reason}");
            }
            text + &assumptions
        }
    }
}

/// A rule with no verdict is assumed.
pub(super) fn rule_text(rule: &Rule, basis: Basis, verdict: Option<&Verdict>) -> String {
    let Some(verdict) = verdict else { return format!("assumed  {}: {}\n", rule.name, rule.text) };
    let head = format!("{:9}{}", verdict.name(), rule.name);
    match verdict {
        Verdict::Proved(_) if basis == Basis::Counters => format!("{head}, under {COUNTERS}\n"),
        Verdict::Proved(_) => format!("{head}\n"),
        Verdict::Refuted(found) => {
            let values = if found.input.is_empty() { "always".into() } else { format!("with {}", found.input) };
            format!("{head}: {}\n{}", rule.text, difference(found, &values, ["the pattern", "the replacement"]))
        }
        _ => format!("{head}: {verdict}\n"),
    }
}

/// An object that starts with some fields of its own. `input` is the key of a counterexample's input.
fn verdict_json(mut object: Value, verdict: &Verdict, input: &str) -> Value {
    object["verdict"] = verdict.name().into();
    match verdict {
        Verdict::Proved(method) => {
            object["method"] = Value::from(match method {
                Method::Structure => "structure",
                Method::Running => "running",
                Method::Paths => "paths",
                Method::Linking => "linking",
                Method::Hints => "hints",
                _ => "induction",
            });
        }
        Verdict::Bounded(heads) => object["bound"] = (*heads).into(),
        Verdict::Refuted(found) => {
            let run = |it: &Behaviour| json!({"stdout": String::from_utf8_lossy(&it.output), "status": it.status, "error": it.error});
            object[input] = found.input.clone().into();
            object["runs"] = found.behaviours.iter().map(run).collect();
        }
        _ => object["reason"] = verdict.to_string().into(),
    }
    object
}

/// [`verdict_json`] for programs, whose counterexample also says where they part.
fn programs_json(object: Value, verdict: &Verdict, sources: &SourceMap) -> Value {
    let mut object = verdict_json(object, verdict, "stdin");
    if let Verdict::Refuted(found) = verdict {
        object["common_bytes"] = found.common_output().len().into();
        for (side, span) in found.places.into_iter().enumerate() {
            object["runs"][side]["place"] =
                locate(sources, span).map_or(Value::Null, |Location { file, line, offset }| {
                    let (line, text) = line.unzip();
                    json!({"file": file, "line": line, "text": text.map(excerpt), "offset": offset})
                });
        }
    }
    object
}

pub(super) fn pair_json(verdict: &Verdict, trusted: &[String], time: Duration, sources: &SourceMap) -> Value {
    let mut object = programs_json(json!({}), verdict, sources);
    (object["trusted"], object["seconds"]) = (trusted.into(), time.as_secs_f64().into());
    object
}

pub(super) fn steps_json(validation: &Validation, sources: &SourceMap) -> Value {
    let step =
        |it: &Step| programs_json(json!({"step": it.name, "seconds": it.time.as_secs_f64()}), &it.verdict, sources);
    let mut object =
        pair_json(&validation.verdict, &validation.trusted, validation.steps.iter().map(|it| it.time).sum(), sources);
    object["assumed"] = validation.assumed.clone().into();
    object["steps"] = validation.steps.iter().map(step).collect();
    object
}

pub(super) fn rule_json(file: &str, rule: &Rule, basis: Basis, verdict: Option<&Verdict>) -> Value {
    let mut object = json!({"rule": rule.name, "set": file, "verdict": "assumed"});
    if basis == Basis::Counters {
        object["trusted"] = json!([COUNTERS]);
    }
    match verdict {
        Some(verdict) => verdict_json(object, verdict, "values"),
        None => object,
    }
}
