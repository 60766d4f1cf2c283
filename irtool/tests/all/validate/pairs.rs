//! Pairs of programs that are known to be equivalent, or to differ.

use irtool::verify::{Verdict, validate};
use serde_json::Value;

use super::{subject, unrunnable, within};
use crate::support::{Case, Program, check_all, root};

fn each(is_equivalent: bool, check: impl Fn(&Program, &Program) -> Result<(), String> + Sync) {
    let folder = root().join("tests/corpus/pairs");
    let mut pairs: Vec<Value> = serde_json::from_slice(&std::fs::read(folder.join("pairs.json")).unwrap()).unwrap();
    pairs.retain(|pair| pair["equivalent"] == is_equivalent && pair["open"] != true);
    // All of them take minutes.
    let step = if std::env::var_os("IRTOOL_ALL_PAIRS").is_some() { 1 } else { 3 };
    let pairs: Vec<Value> = pairs.into_iter().step_by(step).collect();
    check_all(&pairs, |pair| {
        let [a, b] = ["a", "b"].map(|side| Program::open(&folder.join(pair[side].as_str().unwrap())));
        check(&a, &b).map_err(|fault| format!("{}: {fault}", pair["a"]))
    });
}

#[test]
fn equivalent_ones_are_proved() {
    each(true, |a, b| match validate(&subject(a), &subject(b), &within(120.0)) {
        Verdict::Proved(_) => Ok(()),
        other => Err(other.to_string()),
    });
}

#[test]
fn the_others_are_refuted_by_an_input_that_replays() {
    each(false, |a, b| match validate(&subject(a), &subject(b), &within(120.0)) {
        Verdict::Refuted(found) => {
            let [first, second] = found.behaviours.each_ref().map(|it| {
                let case = Case::new(&found.input, &String::from_utf8_lossy(&it.output));
                [Case { error: it.error.clone(), ..case }]
            });
            a.behaves(&first).and(b.behaves(&second))?;
            b.behaves(&first).err().map(drop).ok_or("both behave alike".into())
        }
        other => Err(other.to_string()),
    });
}

#[test]
fn the_others_are_not_proved_when_they_cannot_be_run() {
    each(false, |a, b| match validate(&unrunnable(a), &unrunnable(b), &within(0.3)) {
        Verdict::Proved(method) => Err(format!("proved by {method:?}")),
        _ => Ok(()),
    });
}
