//! The oracles: two ways to run one program, which must behave alike.

mod compare;
mod outside;
mod panics;
mod plan;
mod proofs;

use std::sync::atomic::AtomicBool;

pub use compare::{Comparison, Difference};
pub use outside::OutsideVm;
pub(crate) use panics::guarded;
pub use plan::Plan;

use crate::{Case, Claim, End, Outcome, Program, Recipe, Rejection, Toolchain, Verdict, listing};
use compare::compare;

/// Generated programs need a small part of this.
pub(crate) const SOURCE_FUEL: u64 = 200_000;
/// A translation does in library code what its source does in one instruction.
const TRANSLATED_FUEL: u64 = 20_000_000;

/// A kind of comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Oracle {
    /// A format's VM against the IR interpreter.
    Interpreter,
    /// Before against after a preset of optimisations.
    Optimisation,
    /// Before against after a random pipeline.
    Pipeline,
    /// A source against its translation.
    Translation,
    /// A program against what its format's writer makes of it.
    RoundTrip,
    /// A translation and a run against the same again.
    Determinism,
    /// The validator's verdict against concrete runs.
    Validation,
    /// A built-in VM against a user's command.
    Outside,
    /// The prover against claims that are known to be false. It has programs of its own.
    Proofs,
}

impl Oracle {
    /// Every oracle, with its name and the percentage of programs that it gets, which is less the more it costs.
    const TABLE: [(Oracle, &str, u8); 9] = [
        (Oracle::Interpreter, "interpreter", 8),
        (Oracle::Optimisation, "optimisation", 60),
        (Oracle::Pipeline, "pipeline", 15),
        (Oracle::Translation, "translation", 18),
        (Oracle::RoundTrip, "round-trip", 15),
        (Oracle::Determinism, "determinism", 1),
        (Oracle::Validation, "validation", 1),
        (Oracle::Outside, "outside", 100),
        (Oracle::Proofs, "proofs", 1),
    ];

    /// Every oracle.
    pub fn all() -> impl Iterator<Item = Oracle> {
        Self::TABLE.iter().map(|row| row.0)
    }

    /// Its name on the command line and in reports.
    pub fn name(self) -> &'static str {
        Self::TABLE[self as usize].1
    }

    /// The oracle with a name.
    pub fn from_name(name: &str) -> Option<Oracle> {
        Self::all().find(|oracle| oracle.name() == name)
    }
}

/// One comparison, with all its choices made.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Check {
    /// Its kind.
    pub oracle: Oracle,
    /// What makes the second program. An outside VM of the program's own format gets it as it is.
    pub recipe: Recipe,
    /// For [`Oracle::Validation`]: which of the program's digits to change first, so that the two may really differ.
    pub mutation: Option<u32>,
    /// For [`Oracle::Proofs`]: what must not be proved.
    pub claim: Option<Claim>,
}

impl Check {
    /// A check with no mutation and no claim.
    pub fn new(oracle: Oracle, recipe: Recipe) -> Check {
        Check { oracle, recipe, mutation: None, claim: None }
    }

    /// Whether the program of this format goes to an outside VM with its instructions unchanged.
    pub(crate) fn is_direct(&self, format: &str) -> bool {
        self.oracle == Oracle::Outside && listing::text_format(&self.recipe.to) == listing::text_format(format)
    }
}

/// What checks are made with.
#[derive(Clone, Copy)]
pub struct Bench<'a> {
    /// The tool under test.
    pub tools: &'a dyn Toolchain,
    /// The outside VMs.
    pub vms: &'a [OutsideVm],
    /// Once set, ends any outside VM at once.
    pub stop: &'a AtomicBool,
}

impl Bench<'_> {
    /// Runs a case on its own VM, and makes one comparison.
    pub fn examine(&self, case: &Case, check: &Check) -> std::io::Result<Comparison> {
        if check.oracle == Oracle::Proofs {
            return Ok(self.false_claim(case, check));
        }
        self.compare_with(&self.run_source(case, SOURCE_FUEL), case, check, false)
    }

    pub(crate) fn run_source(&self, case: &Case, fuel: u64) -> Outcome {
        self.run(&case.program, &case.stdin, fuel)
    }

    fn run(&self, program: &Program, stdin: &str, fuel: u64) -> Outcome {
        guarded(|| self.tools.run(program, stdin, fuel, false)).unwrap_or_else(Outcome::from)
    }

    fn translate(&self, program: &Program, recipe: &Recipe) -> Result<Program, End> {
        guarded(|| self.tools.translate(program, recipe))?.map_err(End::Rejected)
    }

    /// The second program of a check.
    pub(crate) fn subject(&self, program: &Program, check: &Check) -> Result<Program, End> {
        let unwritable = || End::Rejected(Rejection::Invalid("the format's own writer fails".into()));
        let to = &check.recipe.to;
        match check.oracle {
            _ if check.is_direct(&program.format) => {
                listing::convert(program, to).map(outside::with_host).ok_or_else(unwritable)
            }
            // The writer of any other format is its backend.
            Oracle::RoundTrip if listing::has_writer(&program.format) => guarded(|| {
                let back = |written: &Program| listing::rewrite(written, &program.format);
                let once = listing::rewrite(program, to).ok_or_else(unwritable)?;
                let twice = back(&once).and_then(|text| listing::rewrite(&text, to)).ok_or_else(unwritable)?;
                let thrice = back(&twice).and_then(|text| listing::rewrite(&text, to));
                let unstable = End::Rejected(Rejection::Invalid("each reading and writing changes the file".into()));
                if thrice.as_ref() == Some(&twice) { Ok(twice) } else { Err(unstable) }
            })?,
            _ => self.translate(program, &check.recipe),
        }
    }

    /// Compares what a case did on its own VM with the other side. With `hasty`, an outside VM gets only a few times
    /// its usual time.
    pub(crate) fn compare_with(
        &self,
        expected: &Outcome,
        case: &Case,
        check: &Check,
        hasty: bool,
    ) -> std::io::Result<Comparison> {
        if let Some(settled) = compare::before_running(expected, &case.program.format, &check.recipe.to) {
            return Ok(settled);
        }
        if check.oracle == Oracle::Validation {
            return Ok(self.validation(expected, case, check));
        }
        let on_target = |comparison| match comparison {
            Comparison::Skipped(reason) => Comparison::Skipped(format!("{}: {reason}", check.recipe.to)),
            other => other,
        };
        let subject = match self.subject(&case.program, check) {
            Ok(subject) => subject,
            Err(end) => return Ok(on_target(compare(expected, end.into()))),
        };
        let actual = match check.oracle {
            Oracle::Outside => {
                let missing = || std::io::Error::other(format!("no --vm is given for {}", subject.format));
                let vm = self.vms.iter().find(|vm| vm.format == subject.format).ok_or_else(missing)?;
                match vm.run(&subject, &case.stdin, hasty, self.stop)? {
                    Some(outcome) => outcome,
                    None => return Ok(Comparison::Skipped("interrupted".into())),
                }
            }
            Oracle::Determinism if self.subject(&case.program, check).as_ref() != Ok(&subject) => {
                End::Rejected(Rejection::Invalid("a second translation gave other bytes".into())).into()
            }
            Oracle::Determinism => self.run_source(case, SOURCE_FUEL),
            _ => self.run(&subject, &case.stdin, TRANSLATED_FUEL),
        };
        Ok(on_target(compare(expected, actual)))
    }

    /// The other program of a validation.
    pub(crate) fn counterpart(&self, program: &Program, check: &Check) -> Result<Program, End> {
        let mut mutant = program.clone();
        let digits: Vec<_> = mutant.bytes.iter_mut().filter(|byte| byte.is_ascii_digit()).collect();
        let count = digits.len().max(1);
        if let Some(digit) = check.mutation.and_then(|which| digits.into_iter().nth(which as usize % count)) {
            *digit ^= 1;
        }
        let is_valid = guarded(|| self.tools.check(&mutant))?.is_ok();
        self.translate(if is_valid { &mutant } else { program }, &check.recipe)
    }

    fn validation(&self, expected: &Outcome, case: &Case, check: &Check) -> Comparison {
        let other = match self.counterpart(&case.program, check) {
            Ok(other) => other,
            Err(end) => return compare(expected, end.into()),
        };
        match guarded(|| self.tools.validate(&case.program, &other)) {
            Err(crash) => compare(expected, crash.into()),
            Ok(Verdict::Undecided | Verdict::OutOfTime | Verdict::NotAsked(_)) => {
                Comparison::Skipped("undecided".into())
            }
            Ok(Verdict::Proved) => compare(expected, self.run(&other, &case.stdin, TRANSLATED_FUEL)),
            Ok(Verdict::Refuted(stdin)) => {
                let [left, right] = [&case.program, &other].map(|program| self.run(program, &stdin, TRANSLATED_FUEL));
                match compare::before_running(&left, "", "").unwrap_or_else(|| compare(&left, right)) {
                    Comparison::Agree => {
                        let end = End::Rejected(Rejection::Invalid("both behave alike on the counterexample".into()));
                        compare(&left, Outcome { stderr: stdin, ..end.into() })
                    }
                    Comparison::Differ(_) => Comparison::Agree,
                    skipped => skipped,
                }
            }
        }
    }
}
