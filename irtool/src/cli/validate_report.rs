//! Verdicts as text and as JSON.

use std::fmt::Write;
use std::time::Duration;

use irtool::passes::rules::Rule;
use irtool::verify::{Behaviour, Counterexample, Method, Verdict};
use irtool::{Step, Validation};
use serde_json::{Value, json};

/// How much of an output is shown, and how much of that comes before the first difference.
const SHOWN_BYTES: usize = 400;
const CONTEXT_BYTES: usize = 200;

fn ending(behaviour: &Behaviour) -> String {
    match (behaviour.status, behaviour.error.as_deref()) {
        (None, _) => "has not ended".into(),
        (_, Some("")) => "ends in an error".into(),
        (_, Some(kind)) => format!("ends in {}", kind.escape_debug()),
        (Some(status), None) => format!("exits {status}"),
    }
}

fn difference(found: &Counterexample, input: &str, names: [&str; 2]) -> String {
    let [a, b] = &found.behaviours;
    let start = a.output.iter().zip(&b.output).take_while(|(a, b)| a == b).count().saturating_sub(CONTEXT_BYTES);
    let mut text = format!("  {input}\n");
    for (name, behaviour) in names.iter().zip(&found.behaviours) {
        let end = behaviour.output.len().min(start + SHOWN_BYTES);
        let [before, after] = [start > 0, end < behaviour.output.len()].map(|is_cut| if is_cut { "..." } else { "" });
        let output = String::from_utf8_lossy(&behaviour.output[start..end]);
        let _ = writeln!(text, "  {name} writes {before}{output:?}{after} and {}", ending(behaviour));
    }
    text
}

fn list_trusted(trusted: &[String]) -> String {
    trusted.iter().map(|what| format!("  trusting {what}\n")).collect()
}

pub(super) fn pair_text(verdict: &Verdict, trusted: &[String], names: [&str; 2]) -> String {
    let details = match verdict {
        Verdict::Refuted(found) => difference(found, &format!("on the input {:?}", found.input), names),
        _ => list_trusted(trusted),
    };
    format!("{}: {verdict}\n{details}", verdict.name())
}

pub(super) fn steps_text(validation: &Validation) -> String {
    let mut text = String::new();
    for Step { name, verdict, time, .. } in &validation.steps {
        let _ = writeln!(text, "{name:22}{:9}{:7.2} s  {verdict}", verdict.name(), time.as_secs_f64());
    }
    match (&validation.verdict, validation.steps.last()) {
        (Verdict::Refuted(found), Some(step)) => {
            let (culprit, names) = match step.name {
                "whole" => ("a frontend, a VM or the runtime library".into(), ["the source", "the output"]),
                "backend" => ("the backend".into(), ["the IR", "the output"]),
                pass => (format!("the pass `{pass}`"), ["the program before it", "the program after it"]),
            };
            let details = difference(found, &format!("on the input {:?}", found.input), names);
            text + &format!("refuted: {culprit} changed what the program does, so nothing was written\n{details}")
        }
        (verdict, _) => text + &format!("{}: {verdict}\n{}", verdict.name(), list_trusted(&validation.trusted)),
    }
}

pub(super) fn rule_text(rule: &Rule, verdict: &Verdict) -> String {
    let head = format!("{:9}{}", verdict.name(), rule.name);
    match verdict {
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

pub(super) fn pair_json(verdict: &Verdict, trusted: &[String], time: Duration) -> Value {
    let mut object = verdict_json(json!({}), verdict, "stdin");
    (object["trusted"], object["seconds"]) = (trusted.into(), time.as_secs_f64().into());
    object
}

pub(super) fn steps_json(validation: &Validation) -> Value {
    let step =
        |it: &Step| verdict_json(json!({"step": it.name, "seconds": it.time.as_secs_f64()}), &it.verdict, "stdin");
    let mut object =
        pair_json(&validation.verdict, &validation.trusted, validation.steps.iter().map(|it| it.time).sum());
    object["steps"] = validation.steps.iter().map(step).collect();
    object
}

pub(super) fn rule_json(file: &str, rule: &Rule, verdict: &Verdict) -> Value {
    verdict_json(json!({"rule": rule.name, "set": file}), verdict, "values")
}
