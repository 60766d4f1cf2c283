//! The checks of hinted lowerings prove the corpus's steps, and accept no fault.
//!
//! Faults are put to `check_hints`, which has no time limit, so none is rejected by running out of time.

mod faults;
mod lies;

use std::collections::BTreeSet;

use irtool::Job;
use irtool::ir::Module;
use irtool::passes::{Hint, Level, Observer, Pass, PassResult, Unit};
use irtool::verify::{Method, Subject, Verdict, check_hints, validate_linking, validate_step};

use super::within;
use crate::support::{Program, SOURCES, check_all, corpus, root};

/// The passes whose hints are checked here.
const HINTED: [&str; 13] = [
    "fit-words",
    "py-delegation",
    "lower-generators",
    "entry-globals",
    "py-literals",
    "link-runtime",
    "prune-handlers",
    "report-at-throw",
    "lower-closures",
    "lower-function-values",
    "lower-exceptions",
    "lower-globals",
    "box-floats",
];

/// One run of a hinted pass that changed the module.
struct Step {
    pass: &'static str,
    /// How many passes ran before it.
    position: usize,
    before: Module,
    after: Module,
    hints: Vec<Hint>,
}

#[derive(Default)]
struct Steps {
    count: usize,
    steps: Vec<Step>,
}

impl Observer for Steps {
    fn around(&mut self, pass: &Pass, unit: &mut Unit, run: &mut dyn FnMut(&mut Unit) -> PassResult) -> PassResult {
        let position = self.count;
        self.count += 1;
        if !HINTED.contains(&pass.name) {
            return run(unit);
        }
        let before = unit.module().clone();
        unit.take_hints();
        let changed = run(unit)?;
        if changed {
            let after = unit.module().clone();
            self.steps.push(Step { pass: pass.name, position, before, after, hints: unit.take_hints() });
        }
        Ok(changed)
    }
}

fn translate(
    program: &Program,
    to: &str,
    level: Level,
    observer: &mut dyn Observer,
) -> Result<irtool::Output, irtool::source::Diagnostics> {
    let mut job = Job::at(level);
    job.observer = Some(observer);
    program.session.translate(&program.loaded, program.session.format(to).unwrap(), &mut job)
}

/// The steps of a translation; none if it is refused.
fn steps(program: &Program, to: &str, level: Level) -> Vec<Step> {
    let mut steps = Steps::default();
    if translate(program, to, level, &mut steps).is_ok() { steps.steps } else { Vec::new() }
}

fn proves(step: &Step) -> Result<(), String> {
    match check_hints(&step.before, &step.after, &step.hints) {
        Some(Verdict::Proved(_)) => Ok(()),
        Some(open) => Err(format!("`{}`: {open}", step.pass)),
        None => Err(format!("`{}` gave no hint", step.pass)),
    }
}

fn proves_every_step(folder: &str) {
    check_all(&corpus(folder), |sample| {
        let program = Program::open(&sample.path);
        for (to, level) in SOURCES.into_iter().flat_map(|to| [(to, Level::O0), (to, Level::O2)]) {
            for step in steps(&program, to, level) {
                proves(&step).map_err(|open| format!("{} to {to} at {level:?}: {open}", sample.path.display()))?;
            }
        }
        Ok(())
    });
}

#[test]
fn every_step_from_sij_is_proved() {
    proves_every_step("sij");
}

#[test]
fn every_step_from_pyasm_is_proved() {
    proves_every_step("pyasm");
}

#[test]
fn every_step_from_see_is_proved() {
    proves_every_step("see");
}

#[test]
fn every_step_from_shsc_is_proved() {
    proves_every_step("shsc");
}

#[test]
fn every_step_from_s_is_proved() {
    proves_every_step("s");
}

#[test]
fn a_step_is_proved_with_no_time_for_the_solver_and_a_link_with_no_hints() {
    let program = Program::open(&root().join("examples/gcd.sij"));
    let mut passes = BTreeSet::new();
    for step in ["pyasm", "see", "shsc"].into_iter().flat_map(|to| steps(&program, to, Level::O0)) {
        let [before, after] = [&step.before, &step.after].map(|module| Subject::new(module.clone()));
        let verdict = validate_step(&before, &after, &step.hints, &within(0.0));
        assert!(verdict.is_proved(), "{}: {verdict}", step.pass);
        if step.pass == "link-runtime" {
            let verdict = validate_linking(&before, &after, &within(0.0));
            assert!(matches!(verdict, Verdict::Proved(Method::Linking)), "{verdict}");
        }
        passes.insert(step.pass);
    }
    assert!(passes.contains("link-runtime") && passes.len() > 1, "{passes:?}");
}
