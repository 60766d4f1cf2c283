//! Plants seeded faults in the module after each hinted pass.
//!
//! A check may accept a fault only if it is harmless: the translation that goes on from it is the same, byte for byte,
//! as it is when the fault is in dead code; or it only exchanged two instructions, and the translation still behaves.

use std::collections::BTreeMap;
use std::path::Path;

use fastrand::Rng;
use irtool::ir::Module;
use irtool::passes::{Level, Observer, Pass, PassResult, Unit};
use irtool::verify::check_hints;

use super::{HINTED, Step, steps, translate};
use crate::support::{Case, Program, SOURCES, check_all, corpus};
use crate::validate::mutation::{FAULTS, Fault, with_fault};

/// How many faults of each kind are planted after a step, and in how many steps of each pass.
const FAULTS_PER_STEP: usize = 6;
const STEPS_PER_PASS: usize = 4;

/// Puts a module in the place of what one pass made.
struct Planter {
    passes_to_go: Option<usize>,
    module: Module,
}

impl Observer for Planter {
    fn around(&mut self, _: &Pass, unit: &mut Unit, run: &mut dyn FnMut(&mut Unit) -> PassResult) -> PassResult {
        let changed = run(unit)?;
        if self.passes_to_go == Some(0) {
            unit.edit(|module| std::mem::swap(module, &mut self.module));
        }
        self.passes_to_go = self.passes_to_go.and_then(|count| count.checked_sub(1));
        Ok(changed)
    }
}

struct Translation<'a> {
    program: &'a Program,
    to: &'a str,
    cases: &'a [Case],
}

impl Translation<'_> {
    fn is_unharmed(&self, step: &Step, fault: Fault, module: Module) -> bool {
        let mut planter = Planter { passes_to_go: Some(step.position), module };
        let Ok(faulty) = translate(self.program, self.to, Level::O0, &mut planter) else { return false };
        let right = translate(self.program, self.to, Level::O0, &mut ()).unwrap();
        faulty.bytes == right.bytes
            || (fault == Fault::Swap && self.program.result(self.to, Ok(faulty)).unwrap().behaves(self.cases).is_ok())
    }

    /// Gives how many faults were rejected, and adds the harmful ones that were not to a list.
    fn plant_faults(&self, step: &Step, rng: &mut Rng, missed: &mut Vec<String>) -> usize {
        let mut rejected = 0;
        for (fault, round) in FAULTS.into_iter().flat_map(|fault| (0..FAULTS_PER_STEP).map(move |it| (fault, it))) {
            // Every other fault is in an added function, if there is one.
            let (old, all) = (step.before.functions.len(), step.after.functions.len());
            let functions = if round % 2 == 1 && old < all { old..all } else { 0..old };
            let Some((module, place)) = with_fault(&step.after, fault, functions, rng) else { continue };
            if !check_hints(&step.before, &module, &step.hints).unwrap().is_proved() {
                rejected += 1;
            } else if !self.is_unharmed(step, fault, module) {
                missed.push(format!("to {}, after `{}`: {fault:?} at {place}", self.to, step.pass));
            }
        }
        rejected
    }
}

/// No frontend writes ops on words.
const WORDS: &str = "irtool-ir 1\nlanguage core\nstrings bytes\nwords 62 62\nentry @0\n\
    function @0 \"main\" ssa 0 {\nblock0:\n v0 = io.read_natural 0\n v1 = word.mod v0, 10\n v2 = word.mul v1, v1\n\
    io.print_int v2\n return null\n}\n";

#[test]
fn no_fault_after_a_pass_is_accepted() {
    check_all(&[1], |&seed| {
        let mut rng = Rng::with_seed(seed);
        let mut samples: Vec<_> = SOURCES.into_iter().flat_map(corpus).collect();
        rng.shuffle(&mut samples);
        let words = (Program::read(Path::new("words.ir"), WORDS.into())?, vec![Case::new("17\n", "49\n")]);
        let programs = samples.into_iter().map(|sample| (Program::open(&sample.path), sample.cases));

        // For each pass, the steps that were tried and the faults that were rejected.
        let mut counts: BTreeMap<&str, (usize, usize)> = BTreeMap::new();
        let mut missed = Vec::new();
        for (program, cases) in [words].into_iter().chain(programs) {
            for to in ["see", "shsc"] {
                let translation = Translation { program: &program, to, cases: &cases };
                for step in steps(&program, to, Level::O0) {
                    let (tried, rejected) = counts.entry(step.pass).or_default();
                    if *tried < STEPS_PER_PASS {
                        super::proves(&step)?;
                        *tried += 1;
                        *rejected += translation.plant_faults(&step, &mut rng, &mut missed);
                    }
                }
            }
        }
        let is_untested = |pass: &&str| counts.get(pass).is_none_or(|&(_, rejected)| rejected < FAULTS_PER_STEP);
        missed.extend(HINTED.into_iter().filter(is_untested).map(|pass| format!("too few faults after `{pass}`")));
        println!("steps and rejected faults: {counts:?}");
        if missed.is_empty() { Ok(()) } else { Err(missed.join("\n")) }
    });
}
