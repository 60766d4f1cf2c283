//! The oracle for false proofs.
//!
//! A claim is first shown to be false, by two runs that differ on the input that the generator kept. Only then is the
//! validator asked, and `proved` is a finding. So a finding rests on the VMs alone, and on the grammar's word that a
//! stand-in does what it stands for. A pass is any other answer that the validator reached within its time.

use super::compare::{self, Comparison, Difference};
use super::{Bench, Check, TRANSLATED_FUEL, guarded};
use crate::claim::Statement;
use crate::{Case, Claim, End, Outcome, Program, Question, Recipe, Verdict};

/// The programs of claims are short, and many end in an endless loop that uses up whatever they get.
const FUEL: u64 = 20_000;
/// A translation needs more for the runtime library, though far less than that of a general program.
const LIBRARY_FUEL: u64 = TRANSLATED_FUEL / 100;

impl Bench<'_> {
    /// Asks the validator to prove the claim of a check, if runs show that it is false.
    pub(super) fn false_claim(&self, case: &Case, check: &Check) -> Comparison {
        let Some(claim) = &check.claim else {
            return Comparison::Skipped("there is no claim".into());
        };
        let [expected, actual] = match self.witness(case, claim, &check.recipe) {
            Ok(runs) => runs,
            Err(end) => return without_a_run(end),
        };
        if let Some(failed) = [&expected, &actual].into_iter().find(|run| !has_run(run)) {
            return without_a_run(failed.end.clone());
        }
        let is_translated = claim.statement == Statement::Translated && check.recipe.to != case.program.format;
        if !compare::certainly_differ(&expected, &actual, is_translated) {
            return Comparison::Skipped("the runs do not show the claim to be false".into());
        }
        let question = match &claim.statement {
            // A run is the validator's way to prove a program that has no input, so that way must be tested too.
            Statement::Equivalent { other, .. } if case.stdin.is_empty() => Question::WithRuns(&case.program, other),
            Statement::Equivalent { other, .. } => Question::WithoutRuns(&case.program, other),
            Statement::Translated => Question::Translation(&case.program, &check.recipe),
            Statement::Rule(rule) => Question::Rule(rule),
        };
        match guarded(|| self.tools.prove(question)) {
            Ok(Verdict::Proved) => Comparison::Differ(Difference { expected, actual }.into()),
            Ok(Verdict::Refuted(_) | Verdict::Undecided) => Comparison::Agree,
            Ok(Verdict::OutOfTime) => Comparison::Skipped("the prover ran out of time".into()),
            Ok(Verdict::NotAsked(why)) => Comparison::Skipped(format!("the prover was not asked: {why}")),
            Err(crash) => Comparison::Differ(Difference { expected, actual: crash.into() }.into()),
        }
    }

    /// The two runs that would be alike if the claim were true.
    fn witness(&self, case: &Case, claim: &Claim, recipe: &Recipe) -> Result<[Outcome; 2], End> {
        let run = |program: &Program| self.run(program, &case.stdin, FUEL);
        Ok(match &claim.statement {
            Statement::Equivalent { stand_ins: Some(stand_ins), .. } => stand_ins.each_ref().map(run),
            Statement::Equivalent { other, .. } => [&case.program, other].map(run),
            Statement::Translated => {
                let translation = self.translate(&case.program, recipe)?;
                [run(&case.program), self.run(&translation, &case.stdin, LIBRARY_FUEL)]
            }
            // Both sides are optimised, so that only the rule can be to blame.
            Statement::Rule(_) => {
                let without_rule = self.translate(&case.program, &Recipe { rules: None, ..recipe.clone() })?;
                let with_rule = self.translate(&case.program, recipe)?;
                [&without_rule, &with_rule].map(run)
            }
        })
    }
}

fn has_run(run: &Outcome) -> bool {
    matches!(run.end, End::Exit(_) | End::Uncaught(_) | End::OutOfFuel)
}

fn without_a_run(end: End) -> Comparison {
    match end {
        End::Crashed(_) => Comparison::Differ(Difference { expected: End::Exit(0).into(), actual: end.into() }.into()),
        _ => Comparison::Skipped(end.to_string()),
    }
}
