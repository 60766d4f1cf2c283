//! Pairs of programs that are known to be equivalent, or to differ.

use irtool::verify::{Verdict, validate};
use serde_json::Value;

use super::{subject, within};
use crate::support::{Case, Program, check_all, root};

/// Checks each pair whose entry passes a test.
fn each(is_wanted: impl Fn(&Value) -> bool, check: impl Fn(&Program, &Program) -> Result<(), String> + Sync) {
    let folder = root().join("tests/corpus/pairs");
    let mut pairs: Vec<Value> = serde_json::from_slice(&std::fs::read(folder.join("pairs.json")).unwrap()).unwrap();
    pairs.retain(|pair| is_wanted(pair));
    check_all(&pairs, |pair| {
        let [a, b] = ["a", "b"].map(|side| Program::open(&folder.join(pair[side].as_str().unwrap())));
        check(&a, &b).map_err(|fault| format!("{}: {fault}", pair["a"]))
    });
}

#[test]
fn equivalent_ones_are_proved() {
    let is_wanted = |pair: &Value| pair["equivalent"] == true && pair["open"] != true;
    each(is_wanted, |a, b| match validate(&subject(a), &subject(b), &within(120.0)) {
        Verdict::Proved(_) => Ok(()),
        other => Err(other.to_string()),
    });
}

#[test]
fn the_others_are_refuted_by_an_input_that_replays() {
    let is_wanted = |pair: &Value| pair["equivalent"] == false && pair["undecided_is_enough"] != true;
    each(is_wanted, |a, b| match validate(&subject(a), &subject(b), &within(120.0)) {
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
fn the_prover_alone_proves_none_of_the_others() {
    let mut settings = within(120.0);
    settings.only_proves = true;
    each(
        // On some the solver takes minutes to find that the arithmetic differs. A time-out would show nothing.
        |pair| pair["equivalent"] == false && pair["needs_runs"] != true,
        |a, b| match validate(&subject(a), &subject(b), &settings) {
            verdict if verdict.is_proved() || verdict.is_out_of_time() => Err(verdict.to_string()),
            _ => Ok(()),
        },
    );
}

#[test]
fn runs_prove_none_of_the_others() {
    each(
        |pair| pair["undecided_is_enough"] == true,
        |a, b| match irtool::verify::test(&subject(a), &subject(b), &within(120.0)) {
            verdict if verdict.is_proved() => Err(verdict.to_string()),
            _ => Ok(()),
        },
    );
}
