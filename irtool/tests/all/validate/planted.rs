//! A translation with a planted fault is not proved, while the same translation without it is.
//!
//! Each program does its work only if its input is a key, and a fault is kept only if it shows on the key and not on
//! another input. The prover gets no help from runs, and a time-out fails the test. The search for invariants, which
//! would use all the time, is left to `mutants.rs`.

use std::collections::BTreeSet;
use std::path::Path;

use fastrand::Rng;
use irtool::ir::Module;
use irtool::passes::{Level, Observer, Pass, PassResult, Unit};
use irtool::verify::Verdict;
use irtool::{Job, Output, Recording, Validation};

use super::mutation::{FAULTS, with_fault};
use super::within;
use crate::support::{Program, check_all, root};

const KEY: &str = "582046789\n";
const NOT_THE_KEY: &str = "5\n";
const FUEL: u64 = 200_000;
const TRIES: usize = 400;

fn keyed(name: &str) -> Program {
    Program::open(&root().join("tests/corpus/keyed").join(name))
}

/// The status and output on the key, and on another input. It is `None` if a run does not come to its own end.
fn behaviour(program: &Program) -> Option<[(i32, String); 2]> {
    const STOPPED: i32 = 3;
    let run = |input| program.run(input, FUEL).ok().filter(|it| it.0 != STOPPED).map(|it| (it.0, it.1));
    Some([run(KEY)?, run(NOT_THE_KEY)?])
}

fn differs_on_the_key_alone(right: &Program, faulty: &Program) -> bool {
    let right = behaviour(right).expect("the right program ends");
    behaviour(faulty).is_some_and(|faulty| faulty[0] != right[0] && faulty[1] == right[1])
}

fn runnable(module: &Module) -> Option<Program> {
    Program::read(Path::new("step.ir"), module.to_string().into()).ok()
}

/// Notes the passes that change the module, and plants a fault after one of them.
struct Planter {
    /// The position of that pass in the pipeline.
    position: Option<usize>,
    rng: Rng,
    /// The name of each pass so far, if it changed the module.
    passes: Vec<Option<&'static str>>,
    planted: Option<String>,
}

impl Planter {
    fn after(position: Option<usize>) -> Planter {
        Planter { position, rng: Rng::with_seed(position.unwrap_or(0) as u64), passes: Vec::new(), planted: None }
    }

    fn hidden_fault(&mut self, module: &Module) -> Option<(Module, String)> {
        let right = runnable(module)?;
        (0..TRIES).find_map(|_| {
            let fault = self.rng.choice(FAULTS)?;
            let (faulty, place) = with_fault(module, fault, 0..module.functions.len(), &mut self.rng)?;
            differs_on_the_key_alone(&right, &runnable(&faulty)?).then(|| (faulty, format!("{fault:?} at {place}")))
        })
    }
}

impl Observer for Planter {
    fn around(&mut self, pass: &Pass, unit: &mut Unit, run: &mut dyn FnMut(&mut Unit) -> PassResult) -> PassResult {
        let changed = run(unit)?;
        if self.position == Some(self.passes.len())
            && let Some((mut faulty, place)) = self.hidden_fault(unit.module())
        {
            unit.edit(|module| std::mem::swap(module, &mut faulty));
            self.planted = Some(place);
        }
        self.passes.push(changed.then_some(pass.name));
        Ok(changed)
    }
}

/// Translates a program under an observer, lets `edit` change the output, and validates the translation.
fn validated(source: &Program, to: &str, observer: &mut dyn Observer, edit: &mut dyn FnMut(&mut Output)) -> Validation {
    let format = source.session.format(to).unwrap();
    let mut recording = Recording::around(observer);
    let mut job = Job::at(Level::O2);
    job.observer = Some(&mut recording);
    let mut output = source.session.translate(&source.loaded, format, &mut job).unwrap();
    edit(&mut output);
    let mut settings = within(60.0);
    settings.only_proves = true;
    settings.searches = false;
    source.session.validate_translation(&source.loaded, recording, format, &output, &settings).unwrap()
}

/// Fails unless the translation is not proved, and the first open step is `culprit` and had time enough.
fn blames(validation: &Validation, culprit: &str) -> Result<(), String> {
    match validation.steps.iter().find(|step| !step.verdict.is_proved()) {
        Some(step) if step.name == culprit && !step.verdict.is_out_of_time() && !validation.verdict.is_proved() => {
            Ok(())
        }
        Some(step) => Err(format!("`{}`: {}", step.name, step.verdict)),
        None => Err("it was proved".into()),
    }
}

/// Plants a fault after the first run of each pass that changes a program. `wanted` must be among those passes.
fn plant_after_each_pass(name: &str, to: &str, wanted: &[&str]) {
    check_all(&[name], |name| {
        let source = keyed(name);
        let mut honest = Planter::after(None);
        let verdict = validated(&source, to, &mut honest, &mut |_| ()).verdict;
        assert!(matches!(verdict, Verdict::Proved(_)), "with no fault: {verdict}");

        let mut seen = BTreeSet::new();
        let mut failures = Vec::new();
        for (position, pass) in honest.passes.into_iter().enumerate() {
            let Some(pass) = pass.filter(|pass| seen.insert(*pass)) else { continue };
            let mut planter = Planter::after(Some(position));
            let validation = validated(&source, to, &mut planter, &mut |_| ());
            let outcome = planter
                .planted
                .ok_or("no fault was found".into())
                .and_then(|place| blames(&validation, pass).map_err(|fault| format!("{place}: {fault}")));
            failures.extend(outcome.err().map(|fault| format!("after `{pass}`: {fault}")));
        }
        failures.extend(wanted.iter().filter(|pass| !seen.contains(*pass)).map(|pass| format!("`{pass}` was idle")));
        if failures.is_empty() { Ok(()) } else { Err(failures.join("\n")) }
    });
}

#[test]
fn after_each_pass_from_python() {
    plant_after_each_pass("squares.pyasm", "shsc", &["to-ssa", "lower-generators", "inline", "link-runtime"]);
}

#[test]
fn after_each_pass_from_javascript() {
    plant_after_each_pass("closures.js", "shsc", &["specialise", "lower-closures", "lower-exceptions"]);
}

#[test]
fn after_each_pass_within_shsc() {
    plant_after_each_pass("gcd.shasm", "shasm", &["to-ssa", "simplify-cfg"]);
}

/// Changes one line of Shsc's text.
fn with_faulty_line(text: &str, rng: &mut Rng) -> Option<String> {
    const RELATIVES: [&str; 3] = ["ADD SUB MUL DIV MOD", "EQ NEQ LT LE GT GE", "BRZ BRNZ"];
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    let at = rng.usize(1..lines.len());
    match rng.usize(..4) {
        0 => _ = lines.remove(at),
        1 => lines.swap(at - 1, at),
        2 => {
            let mnemonic = lines[at].split_whitespace().next()?;
            let family = RELATIVES.iter().find(|family| family.split(' ').any(|it| it == mnemonic))?;
            lines[at] = lines[at].replacen(mnemonic, rng.choice(family.split(' ').collect::<Vec<_>>())?, 1);
        }
        _ => {
            let (place, _) = rng.choice(lines[at].match_indices(|it: char| it.is_ascii_digit()).collect::<Vec<_>>())?;
            lines[at].replace_range(place..=place, &rng.digit(10).to_string());
        }
    }
    Some(lines.join("\n") + "\n")
}

#[test]
fn in_the_output_of_the_shsc_backend() {
    const FAULTS_OF_EACH: usize = 12;
    check_all(&["squares.pyasm"], |name| {
        let source = keyed(name);
        let right = source.to("shasm", Level::O2)?;
        let mut rng = Rng::with_seed(3);
        let texts = (0..10 * TRIES).filter_map(|_| with_faulty_line(right.text(), &mut rng));
        let programs = texts.filter_map(|text| Program::read(Path::new("out.shasm"), text.into()).ok());
        let faulty: Vec<_> = programs.filter(|it| differs_on_the_key_alone(&right, it)).take(FAULTS_OF_EACH).collect();
        assert_eq!(faulty.len(), FAULTS_OF_EACH);
        assert!(validated(&source, "shasm", &mut (), &mut |_| ()).verdict.is_proved());
        faulty.iter().try_for_each(|faulty| {
            let validation = validated(&source, "shasm", &mut (), &mut |output| output.bytes = faulty.bytes.clone());
            blames(&validation, "backend").map_err(|fault| format!("{fault}\n{}", faulty.text()))
        })
    });
}
