//! Runs trials on all cores until a count, a time or an interrupt.

mod false_proofs;
mod summary;
mod triage;
mod worker;

use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub use summary::{Coverage, Summary, Tally};

use crate::{Bench, OutsideVm, Plan, Toolchain};
use worker::Watch;

/// Readers and VMs recurse within their stated limits, which this much stack holds.
const STACK_SIZE: usize = 256 << 20;
const POLL: Duration = Duration::from_millis(20);
/// After an interrupt, a worker that is still within the tool under test is left behind after this long.
const LAST_WAIT: Duration = Duration::from_secs(5);

/// One part of a campaign. The parts have no program in common, and together have those of the whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    /// Which part. Those from 1 to `count` are all of them, and so are those from 0 to `count - 1`.
    pub index: u64,
    /// How many parts there are; at least 1.
    pub count: u64,
}

/// A run of the fuzzer. A program depends only on the seed, its number and the plan.
#[non_exhaustive]
pub struct Campaign {
    /// What to fuzz.
    pub plan: Plan,
    /// The outside VMs.
    pub vms: Vec<OutsideVm>,
    /// The folder that gets a folder for each finding.
    pub out: PathBuf,
    /// The seed.
    pub seed: u64,
    /// How many programs all shards make together.
    pub count: Option<u64>,
    /// How long to start new programs. Shrinking may go on a little longer.
    pub time: Option<Duration>,
    /// The part to run.
    pub shard: Shard,
    /// How many threads work.
    pub jobs: usize,
    /// The tool under test has hung if one check takes this long.
    pub hang_time: Duration,
    /// Setting it ends the campaign, and saves what has been found as far as it is shrunk.
    pub stop: Arc<AtomicBool>,
}

/// What the threads of a campaign share.
struct Shared {
    campaign: Campaign,
    tools: Arc<dyn Toolchain>,
    start: Instant,
    started_trials: AtomicU64,
    summary: Mutex<Summary>,
    causes: Mutex<Vec<triage::Cause>>,
    /// Held while a difference is shrunk, so that the next one is first tried against its cause.
    shrinking: Mutex<()>,
}

/// What the locks guard stays whole at every step, so a panic elsewhere does not spoil it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Shared {
    fn bench(&self) -> Bench<'_> {
        Bench { tools: &*self.tools, vms: &self.campaign.vms, stop: &self.campaign.stop }
    }

    fn is_stopped(&self) -> bool {
        self.campaign.stop.load(Ordering::Relaxed)
    }

    fn is_past(&self, grace: Duration) -> bool {
        self.is_stopped() || self.campaign.time.is_some_and(|time| self.start.elapsed() >= time.saturating_add(grace))
    }

    /// The number of the next program of this shard.
    fn next_number(&self) -> Option<u64> {
        let Shard { index, count } = self.campaign.shard;
        let round = self.started_trials.fetch_add(1, Ordering::Relaxed);
        let number = round.checked_mul(count)?.checked_add(index.checked_rem(count)?)?;
        (self.campaign.count.is_none_or(|count| number < count) && !self.is_past(Duration::ZERO)).then_some(number)
    }
}

impl Campaign {
    /// A campaign on all cores that goes on until it is stopped.
    pub fn new(plan: Plan, out: impl Into<PathBuf>) -> Campaign {
        Campaign {
            plan,
            vms: Vec::new(),
            out: out.into(),
            seed: 0,
            count: None,
            time: None,
            shard: Shard { index: 1, count: 1 },
            jobs: std::thread::available_parallelism().map_or(1, usize::from),
            hang_time: Duration::from_secs(120),
            stop: Arc::default(),
        }
    }

    /// Runs it, showing `progress` the figures many times a second.
    ///
    /// A thread cannot be ended from outside, so one that hangs within `tools` is reported and then left running.
    pub fn run(self, tools: Arc<dyn Toolchain>, progress: &mut dyn FnMut(&Summary)) -> io::Result<Summary> {
        let shared = Arc::new(Shared {
            summary: Mutex::new(Summary::new(&self)),
            campaign: self,
            tools,
            start: Instant::now(),
            started_trials: AtomicU64::new(0),
            causes: Mutex::default(),
            shrinking: Mutex::default(),
        });
        let mut workers = Vec::new();
        for _ in 0..shared.campaign.jobs {
            let watch = Arc::new(Watch::default());
            let (shared, own) = (shared.clone(), watch.clone());
            let thread = std::thread::Builder::new().stack_size(STACK_SIZE);
            workers.push((thread.spawn(move || worker::work(&shared, &own))?, watch));
        }
        let (mut result, mut stopped_at) = (Ok(()), None);
        while !workers.is_empty() {
            std::thread::sleep(POLL);
            for (thread, _) in workers.extract_if(.., |(thread, _)| thread.is_finished()) {
                result =
                    result.and(thread.join().unwrap_or_else(|_| Err(io::Error::other("the fuzzer itself failed"))));
            }
            let hung = workers.iter().find_map(|(_, watch)| watch.overdue(shared.campaign.hang_time));
            if let Some(trial) = &hung {
                result = result.and(triage::record_hang(&shared, trial));
            }
            if result.is_err() || hung.is_some() {
                shared.campaign.stop.store(true, Ordering::Relaxed);
            }
            if shared.is_stopped() && stopped_at.get_or_insert_with(Instant::now).elapsed() > LAST_WAIT {
                break;
            }
            let mut summary = lock(&shared.summary);
            summary.time = shared.start.elapsed();
            progress(&summary);
        }
        let mut summary = lock(&shared.summary).clone();
        summary.is_interrupted = shared.is_stopped();
        result.map(|()| summary)
    }
}
