//! Shrinks and saves a false proof.
//!
//! Its cause is its format and topic, which the grammar names, so a duplicate is known without a run. Only the
//! derivation is shrunk. An edit of the text would change one side alone, or part a program from its stand-in.

use std::io;
use std::time::{Duration, Instant};

use super::triage::GRACE;
use super::worker::{Trial, Watch};
use super::{Shared, lock};
use crate::claim::Statement;
use crate::oracle::guarded;
use crate::{Claim, Comparison, Difference, End, Finding, Generated, reduce};

/// Each try costs a proof, and the campaign waits meanwhile.
const MOST_SHRINKING: Duration = Duration::from_secs(10);

fn cause(format: &str, claim: &Claim, difference: &Difference) -> String {
    match difference.actual.end {
        End::Crashed(_) => format!("{format} proofs: {}", difference.symptom()),
        _ => format!("{format} false proof: {}", claim.topic),
    }
}

/// The finding that a claim gives with a difference.
fn finding(shared: &Shared, trial: Trial, difference: Difference) -> Option<Finding> {
    let program = &trial.case.program;
    let instructions = guarded(|| shared.tools.check(program)).ok().and_then(Result::ok);
    Some(Finding {
        cause: cause(&program.format, trial.check.claim.as_ref()?, &difference),
        instructions: instructions.unwrap_or_else(|| program.text().lines().count()),
        case: trial.case,
        check: trial.check,
        difference,
        origin: (shared.campaign.seed, trial.number),
        is_reduced: false,
        vm: None,
    })
}

fn save(shared: &Shared, finding: &Finding) -> io::Result<()> {
    let other = match finding.check.claim.as_ref().map(|claim| &claim.statement) {
        // The claim itself holds the other program.
        Some(Statement::Equivalent { .. }) => None,
        _ => shared.bench().subject(&finding.case.program, &finding.check).ok(),
    };
    finding.save(&shared.campaign.out, other.as_ref())
}

/// Makes a finding of a proved claim, unless its cause is known.
pub(super) fn record(
    shared: &Shared,
    watch: &Watch,
    number: u64,
    generated: &Generated,
    difference: Difference,
) -> io::Result<()> {
    let finding_of = |generated: &Generated, difference| {
        let trial = Trial { number, case: generated.case.clone(), check: generated.check.clone()? };
        finding(shared, trial, difference)
    };
    let Some(mut best) = finding_of(generated, difference) else { return Ok(()) };
    let _turn = lock(&shared.shrinking);
    let mut summary = lock(&shared.summary);
    if summary.findings.iter().any(|known| known.cause == best.cause) {
        summary.duplicates += 1;
        return Ok(());
    }
    drop(summary);
    // It is saved at once, in case the process does not live through the shrinking.
    save(shared, &best)?;

    let start = Instant::now();
    let is_late = || shared.is_past(GRACE) || start.elapsed() > MOST_SHRINKING;
    reduce::derivation(generated.clone(), &|_| false, &mut |candidate| {
        let check = candidate.check.as_ref().filter(|_| !is_late())?;
        let examine = || shared.bench().examine(&candidate.case, check);
        let Ok(Comparison::Differ(difference)) = watch.during(number, &candidate.case, check, examine) else {
            return Some(false);
        };
        let smaller = finding_of(candidate, *difference).filter(|found| found.cause == best.cause);
        Some(smaller.map(|smaller| best = smaller).is_some())
    });
    best.is_reduced = !is_late();
    save(shared, &best)?;
    lock(&shared.summary).findings.push(best);
    Ok(())
}
