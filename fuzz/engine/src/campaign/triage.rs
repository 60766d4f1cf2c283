//! Decides whether a difference has a known cause, and otherwise shrinks and saves it.
//!
//! A cause is a place (the format, the oracle and the target), a symptom, and the telling instructions of the reduced
//! program. A new difference is a duplicate if it goes away when the statements with those instructions are left out.
//! That costs one more run, and a second fault in the same program is not hidden by the first.

use std::collections::BTreeSet;
use std::io;
use std::time::{Duration, Instant};

use arbitrary::Unstructured;

use super::worker::{Trial, Watch};
use super::{Shared, lock};
use crate::listing::text_format;
use crate::oracle::{SOURCE_FUEL, guarded};
use crate::vocabulary::Vocabulary;
use crate::{Case, Check, Comparison, Difference, End, Finding, Generated, Oracle, Program, reduce};

/// How long shrinking may go on after the campaign's time, and how long for one finding.
pub(super) const GRACE: Duration = Duration::from_secs(20);
const MOST_SHRINKING: Duration = Duration::from_secs(120);
/// Editing lines can make a loop endless. A program that is that far shrunk needs less than this.
const EDITED_FUEL: u64 = 10_000;
/// Formats in which every valid program has just one behaviour, or else says that it has none.
const FULLY_DEFINED: [&str; 3] = ["shasm", "s", "ir"];

type Names = BTreeSet<&'static str>;

pub(super) struct Cause {
    place: String,
    symptom: String,
    names: Names,
}

fn place(format: &str, check: &Check) -> String {
    let to = &check.recipe.to;
    match check.oracle {
        _ if check.is_direct(format) => format!("{to} on the outside VM"),
        Oracle::Outside => format!("{format} to {to} on the outside VM"),
        Oracle::RoundTrip | Oracle::Determinism | Oracle::Validation | Oracle::Proofs => {
            format!("{format} {}", check.oracle.name())
        }
        _ => format!("{format} to {}", text_format(to)),
    }
}

fn telling_names(program: &Program) -> Names {
    Vocabulary::of(&program.format).map(|it| it.telling_names_in(&program.text())).unwrap_or_default()
}

/// Whether the symptom alone tells a fault from others, as the place of a panic does.
fn is_specific(symptom: &str) -> bool {
    symptom.starts_with("panic")
}

struct Triage<'a> {
    shared: &'a Shared,
    watch: &'a Watch,
    number: u64,
    check: &'a Check,
    place: String,
    /// The first failure of the machine itself, such as a full disk.
    failure: Option<io::Error>,
}

/// Deals with a difference, and says what the check has come to.
pub(super) fn examine(
    shared: &Shared,
    watch: &Watch,
    number: u64,
    generated: &Generated,
    check: &Check,
    difference: Difference,
) -> io::Result<Comparison> {
    let place = place(generated.generator.format, check);
    let mut triage = Triage { shared, watch, number, check, place, failure: None };
    let comparison = triage.examine(generated, difference)?;
    triage.failure.map_or(Ok(comparison), Err)
}

/// Saves a check that has not come back. It cannot be shrunk, since each try might cost a thread.
pub(super) fn record_hang(shared: &Shared, trial: &Trial) -> io::Result<()> {
    let finding = Finding {
        cause: format!("{}: irtool hangs", place(&trial.case.program.format, &trial.check)),
        instructions: trial.case.program.text().lines().count(),
        case: trial.case.clone(),
        check: trial.check.clone(),
        difference: Difference { expected: End::Exit(0).into(), actual: End::Hung.into() },
        origin: (shared.campaign.seed, trial.number),
        is_reduced: false,
        vm: None,
    };
    finding.save(&shared.campaign.out, None)?;
    lock(&shared.summary).findings.push(finding);
    Ok(())
}

impl Triage<'_> {
    fn compare(&mut self, case: &Case, fuel: u64, hasty: bool) -> Comparison {
        let bench = self.shared.bench();
        let compare = || bench.compare_with(&bench.run_source(case, fuel), case, self.check, hasty);
        self.watch.during(self.number, case, self.check, compare).unwrap_or_else(|error| {
            self.failure.get_or_insert(error);
            Comparison::Skipped("an error".into())
        })
    }

    fn difference(&mut self, case: &Case, fuel: u64, hasty: bool) -> Option<Difference> {
        if let Comparison::Differ(difference) = self.compare(case, fuel, hasty) { Some(*difference) } else { None }
    }

    fn known_names(&self) -> Names {
        let causes = lock(&self.shared.causes);
        causes.iter().filter(|cause| cause.place == self.place).flat_map(|cause| cause.names.clone()).collect()
    }

    fn duplicate(&self, difference: Difference) -> io::Result<Comparison> {
        lock(&self.shared.summary).duplicates += 1;
        Ok(Comparison::Differ(difference.into()))
    }

    fn examine(&mut self, whole: &Generated, mut difference: Difference) -> io::Result<Comparison> {
        let (mut generated, mut omitted, mut turn) = (whole.clone(), Names::new(), None);
        // Causes may become known during the wait for the turn to shrink, so they are looked at on both sides of it.
        for must_wait in [false, true] {
            turn = turn.or(must_wait.then(|| lock(&self.shared.shrinking)));
            let symptom = difference.symptom();
            if is_specific(&symptom) && lock(&self.shared.causes).iter().any(|cause| cause.symptom == symptom) {
                return self.duplicate(difference);
            }
            let known = self.known_names();
            if known != omitted && !self.shared.is_stopped() {
                omitted = known;
                let rest =
                    whole.generator.derive(whole.tree.clone(), &mut Unstructured::new(&[]), 0, &omits(whole, &omitted));
                let rest = rest.filter(|rest| self.count(&rest.case.program).is_some());
                if let Some(rest) = rest.filter(|rest| rest.case != generated.case) {
                    match self.difference(&rest.case, SOURCE_FUEL, true) {
                        Some(remaining) => (generated, difference) = (rest, remaining),
                        None => return self.duplicate(difference),
                    }
                }
            }
        }
        if self.shared.is_past(Duration::ZERO) && lock(&self.shared.causes).iter().any(|it| it.place == self.place) {
            return self.duplicate(difference);
        }
        if difference.actual.end == End::Hung {
            // It was given only a few times the usual, and the machine may be busy.
            match self.compare(&generated.case, SOURCE_FUEL, false) {
                Comparison::Differ(confirmed) => difference = *confirmed,
                other => return Ok(other),
            }
        }
        let first = self.finding(generated.case.clone(), difference.clone(), false);
        let unreduced =
            Finding { cause: format!("unreduced {} {}", self.shared.campaign.seed, self.number), ..first.clone() };
        unreduced.save(&self.shared.campaign.out, None)?;
        let finding = self.shrink(generated, &omitted, first);
        self.keep(finding)?;
        // Another run with the same seed and folder may have removed it.
        _ = std::fs::remove_dir_all(self.shared.campaign.out.join(unreduced.folder_name()));
        Ok(Comparison::Differ(difference.into()))
    }

    fn count(&self, program: &Program) -> Option<usize> {
        guarded(|| self.shared.tools.check(program)).ok()?.ok()
    }

    fn finding(&self, case: Case, difference: Difference, is_reduced: bool) -> Finding {
        let names: Vec<_> = telling_names(&case.program).into_iter().collect();
        let symptom = difference.symptom();
        let cause = match names.is_empty() || is_specific(&symptom) || !is_reduced {
            true => format!("{}: {symptom}", self.place),
            false if symptom == Difference::MISBEHAVIOUR => format!("{}: {}", self.place, names.join(" ")),
            false => format!("{}: {symptom} with {}", self.place, names.join(" ")),
        };
        let vms = self.shared.campaign.vms.iter().filter(|_| self.check.oracle == Oracle::Outside);
        Finding {
            cause,
            instructions: self.count(&case.program).unwrap_or_else(|| case.program.text().lines().count()),
            case,
            check: self.check.clone(),
            difference,
            origin: (self.shared.campaign.seed, self.number),
            is_reduced,
            vm: vms.filter(|vm| vm.format == self.check.recipe.to).map(|vm| vm.command.clone()).next(),
        }
    }

    fn shrink(&mut self, generated: Generated, omitted: &Names, first: Finding) -> Finding {
        let (shared, start) = (self.shared, Instant::now());
        let is_late = || shared.is_past(GRACE) || start.elapsed() > MOST_SHRINKING;
        let (symptom, mut difference) = (first.difference.symptom(), first.difference.clone());
        let mut keep_if = |this: &mut Self, case: &Case, fuel, is_alike: &dyn Fn(&Difference, &Difference) -> bool| {
            let found = (!is_late()).then(|| this.difference(case, fuel, true))?;
            Some(found.filter(|found| is_alike(found, &difference)).map(|found| difference = found).is_some())
        };
        let omits = omits(&generated, omitted);
        let same_symptom = |found: &Difference, _: &Difference| found.symptom() == symptom;
        let mut case = reduce::derivation(generated, &omits, &mut |smaller| {
            keep_if(self, &smaller.case, SOURCE_FUEL, &same_symptom)
        });
        // Edits of the text know nothing of what a format leaves open, so they must keep this very difference.
        let is_closed = FULLY_DEFINED.contains(&case.program.format.as_str());
        let same_gist = |found: &Difference, known: &Difference| {
            if is_closed { found.symptom() == symptom } else { found.gist() == known.gist() }
        };
        case.program = reduce::text(&*shared.tools, &case.program, false, &mut |program| {
            keep_if(self, &Case { program: program.clone(), stdin: case.stdin.clone() }, EDITED_FUEL, &same_gist)
        });
        let without_input = Case { stdin: String::new(), ..case.clone() };
        if case != without_input && keep_if(self, &without_input, SOURCE_FUEL, &same_gist) == Some(true) {
            case = without_input;
        }
        let is_reduced = !is_late();
        let is_doubtful = difference.actual.end == End::Hung && !shared.is_stopped();
        if is_doubtful && self.difference(&case, SOURCE_FUEL, false).is_none() {
            return first;
        }
        self.finding(case, difference, is_reduced)
    }

    fn keep(&mut self, finding: Finding) -> io::Result<()> {
        let (bench, program) = (self.shared.bench(), &finding.case.program);
        let mut summary = lock(&self.shared.summary);
        let earlier = summary.findings.iter().position(|known| known.cause == finding.cause);
        summary.duplicates += u64::from(earlier.is_some());
        if earlier.is_some_and(|index| summary.findings[index].instructions <= finding.instructions) {
            return Ok(());
        }
        drop(summary);
        let other = match self.check.oracle {
            Oracle::Validation => bench.counterpart(program, self.check),
            _ => bench.subject(program, self.check),
        };
        finding.save(&self.shared.campaign.out, other.ok().as_ref())?;
        let names = if finding.is_reduced { telling_names(program) } else { Names::new() };
        lock(&self.shared.causes).push(Cause {
            place: self.place.clone(),
            symptom: finding.difference.symptom(),
            names,
        });
        let findings = &mut lock(&self.shared.summary).findings;
        match earlier {
            Some(index) => findings[index] = finding,
            None => findings.push(finding),
        }
        Ok(())
    }
}

/// Picks the statements that have one of these names.
fn omits<'a>(generated: &Generated, names: &'a Names) -> impl Fn(&str) -> bool + use<'a> {
    let generator = generated.generator;
    let vocabulary = Vocabulary::of(generator.format).filter(|_| !names.is_empty());
    move |text| {
        vocabulary.is_some_and(|it| generator.finish(text).is_some_and(|text| !it.names_in(&text).is_disjoint(names)))
    }
}
