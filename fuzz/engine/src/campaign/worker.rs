//! One thread of a campaign.

use std::io;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use arbitrary::Unstructured;

use super::{Shared, false_proofs, lock, triage};
use crate::oracle::{SOURCE_FUEL, guarded};
use crate::vocabulary::Vocabulary;
use crate::{Case, Check, Comparison};

/// More than the largest program draws.
const BYTES_FOR_A_PROGRAM: usize = 1 << 15;
/// Tracing is slow, so after the first programs only one in this many is traced, and only so far.
const TRACE_PERIOD: u64 = 8;
const ALWAYS_TRACED: u64 = 600;
const TRACE_FUEL: u64 = 3_000;

/// A check on a program of a campaign.
#[derive(Clone)]
pub(super) struct Trial {
    pub(super) number: u64,
    pub(super) case: Case,
    pub(super) check: Check,
}

/// What a worker is doing within the tool under test, and since when.
#[derive(Default)]
pub(super) struct Watch(Mutex<Option<(Instant, Trial)>>);

impl Watch {
    pub(super) fn during<T>(&self, number: u64, case: &Case, check: &Check, work: impl FnOnce() -> T) -> T {
        *lock(&self.0) = Some((Instant::now(), Trial { number, case: case.clone(), check: check.clone() }));
        let result = work();
        *lock(&self.0) = None;
        result
    }

    /// Gives a trial that has taken too long, once.
    pub(super) fn overdue(&self, limit: Duration) -> Option<Trial> {
        lock(&self.0).take_if(|(start, _)| start.elapsed() > limit).map(|(_, trial)| trial)
    }
}

pub(super) fn work(shared: &Shared, watch: &Watch) -> io::Result<()> {
    let (bench, mut bytes) = (shared.bench(), vec![0; BYTES_FOR_A_PROGRAM]);
    while let Some(number) = shared.next_number() {
        let campaign_key = fastrand::Rng::with_seed(shared.campaign.seed).u64(..);
        fastrand::Rng::with_seed(campaign_key ^ fastrand::Rng::with_seed(!number).u64(..)).fill(&mut bytes);
        let trial = shared.campaign.plan.try_trial(&bench, &mut Unstructured::new(&bytes));
        let (generated, checks) = trial.map_err(io::Error::other)?;
        let (case, mut expected, mut is_compared) = (&generated.case, None, false);
        for check in &checks {
            let mut comparison = watch.during(number, case, check, || {
                if check.claim.is_some() {
                    return bench.examine(case, check);
                }
                let expected = expected.get_or_insert_with(|| bench.run_source(case, SOURCE_FUEL));
                bench.compare_with(expected, case, check, true)
            })?;
            if let Comparison::Differ(difference) = &comparison {
                let difference = (**difference).clone();
                match check.claim {
                    Some(_) => false_proofs::record(shared, watch, number, &generated, difference)?,
                    None => comparison = triage::examine(shared, watch, number, &generated, check, difference)?,
                }
            }
            let mut summary = lock(&shared.summary);
            let has_result = !matches!(comparison, Comparison::Skipped(_));
            summary.oracles.entry(check.oracle).or_default().count(has_result);
            if let Some(claim) = &check.claim {
                summary.topics.entry(format!("{} {}", case.program.format, claim.topic)).or_default().count(has_result);
            }
            is_compared |= has_result;
            if let Comparison::Skipped(reason) = comparison {
                *summary.skips.entry(reason).or_default() += 1;
            }
        }
        lock(&shared.summary).programs.count(is_compared);
        if is_compared && generated.check.is_none() {
            record_coverage(shared, number / shared.campaign.shard.count, case);
        }
    }
    Ok(())
}

fn record_coverage(shared: &Shared, round: u64, case: &Case) {
    let Some(vocabulary) = Vocabulary::of(&case.program.format) else { return };
    let is_complete = lock(&shared.summary).coverage.get(vocabulary.format).is_none_or(|it| it.missed.is_empty());
    if is_complete || (round >= ALWAYS_TRACED && !round.is_multiple_of(TRACE_PERIOD)) {
        return;
    }
    let names = match vocabulary.is_traced {
        true => guarded(|| vocabulary.names_in(&shared.tools.run(&case.program, &case.stdin, TRACE_FUEL, true).stderr)),
        false => Ok(vocabulary.names_in(&case.program.text())),
    };
    let mut summary = lock(&shared.summary);
    let coverage = summary.coverage.entry(vocabulary.format).or_default();
    for name in names.into_iter().flatten() {
        coverage.missed.remove(name);
        coverage.exercised.insert(name);
    }
}
