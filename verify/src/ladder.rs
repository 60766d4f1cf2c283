//! The order in which things are tried, cheapest first, and the time that each gets.

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::{Duration, Instant};

use crate::bounded::{self, Progress};
use crate::machine::{AtLoops, Cutting, Names, Setting};
use crate::meaning::Dialect;
use crate::product::{self, Strategy};
use crate::smt::Solver;
use crate::term::Terms;
use crate::testing::Tester;
use crate::{Method, Settings, Subject, Verdict, structure, worker};

/// How long past its time a validation may take to notice that, before it is given up.
const GRACE: Duration = Duration::from_secs(2);
/// How many of the inputs that a failed proof suggests are run.
const MOST_SUSPECTS: usize = 12;
const DEEPEST_UNROLLING: u32 = 256;

const SUMMARISING: Strategy = Strategy { at_loops: AtLoops::Summarise, ..Strategy::PLAIN };
const THOROUGH: Strategy = Strategy { is_thorough: true, ..Strategy::PLAIN };
const SPARSE: Cutting = Cutting { is_sparse: true, skips_unused: false };

/// What is tried when the usual ways fail.
const OTHER_WAYS: [(&str, Strategy); 11] = [
    (
        "with unused allocations left out",
        Strategy { cutting: Cutting { is_sparse: false, skips_unused: true }, ..Strategy::PLAIN },
    ),
    ("at inner loops only", Strategy { cutting: SPARSE, ..Strategy::PLAIN }),
    ("with closed forms and guessed invariants", Strategy { is_thorough: true, ..SUMMARISING }),
    ("at inner loops only, with guessed invariants", Strategy { cutting: SPARSE, ..THOROUGH }),
    ("at inner loops only, with closed forms", Strategy { cutting: SPARSE, ..SUMMARISING }),
    ("with the first one round ahead", Strategy { leads: [1, 0], ..THOROUGH }),
    ("with the second one round ahead", Strategy { leads: [0, 1], ..THOROUGH }),
    ("two rounds to one", Strategy { strides: [2, 1], ..THOROUGH }),
    ("one round to two", Strategy { strides: [1, 2], ..THOROUGH }),
    ("four rounds to one", Strategy { strides: [4, 1], ..THOROUGH }),
    ("one round to four", Strategy { strides: [1, 4], ..THOROUGH }),
];

/// Whether the second program does what the first does, on every input. Where the first gives a core op operands that
/// it is not defined on, the second may do anything.
pub fn validate(first: &Subject, second: &Subject, settings: &Settings) -> Verdict {
    if structure::are_alike(first.module(), second.module()) {
        return Verdict::Proved(Method::Structure);
    }
    let (subjects, own) = ([first.clone(), second.clone()], settings.clone());
    let verdict = worker::within(settings.timeout.saturating_add(GRACE), move || climb(subjects.each_ref(), &own));
    verdict.unwrap_or_else(|| Verdict::Unknown("the time ran out".into()))
}

/// [`validate`] for a module and the same module with the runtime library linked in. The library is trusted to do what
/// the ops that it replaces do.
pub fn validate_linking(before: &Subject, after: &Subject, settings: &Settings) -> Verdict {
    match structure::is_linked(before.module(), after.module()) {
        true if !structure::are_alike(before.module(), after.module()) => Verdict::Proved(Method::Linking),
        _ => validate(before, after, settings),
    }
}

fn climb(subjects: [&Subject; 2], settings: &Settings) -> Verdict {
    let deadline = Instant::now() + settings.timeout.min(Duration::from_secs(1 << 30));
    let mut tester = Tester::new(subjects, settings, deadline);
    if let Some(verdict) = tester.sample(24, settings.timeout.min(Duration::from_secs(2)) / 20) {
        return verdict;
    }
    let modules = match subjects.map(Subject::modelled) {
        [Ok(first), Ok(second)] if structure::host_literals(first) == structure::host_literals(second) => {
            Ok([first, second])
        }
        [Err(faults), _] | [_, Err(faults)] => {
            Err(faults.first().map_or_else(String::new, |fault| fault.message.clone()))
        }
        _ => Err("the programs have different constants that only Python can evaluate".into()),
    };
    let modules = match modules {
        Ok(modules) => modules,
        Err(reason) => {
            return tester.sample(400, settings.timeout / 4).or(tester.faint).unwrap_or(Verdict::Unknown(reason));
        }
    };
    let terms = Terms::new();
    let solver = Solver::new(&terms, settings, deadline);
    let dialects = [0, 1].map(|side| Dialect {
        reads_naturals: settings.assumes_counters,
        stays_exact: settings.assumes_counters && side == 0,
        ..Dialect::new(modules, side)
    });
    let setting = Setting { solver: &solver, modules, names: Names::of_both(modules), dialects };
    let mut ladder = Ladder { settings, setting, tester, deadline, reason: None, has_loops: true, bound: None };
    match (ladder.run(), ladder.tester.faint) {
        (Break(verdict), None) | (Break(verdict @ Verdict::Refuted(_)), _) | (_, Some(verdict)) => verdict,
        _ => ladder.bound.map_or_else(
            || Verdict::Unknown(ladder.reason.unwrap_or_else(|| "the time ran out".into())),
            Verdict::Bounded,
        ),
    }
}

struct Ladder<'a> {
    settings: &'a Settings,
    setting: Setting<'a>,
    tester: Tester<'a>,
    deadline: Instant,
    /// Why the first proof failed.
    reason: Option<String>,
    has_loops: bool,
    bound: Option<u32>,
}

fn stop_at(verdict: Option<Verdict>) -> ControlFlow<Verdict> {
    verdict.map_or(Continue(()), Break)
}

impl Ladder<'_> {
    fn run(&mut self) -> ControlFlow<Verdict> {
        self.prove("in step", Strategy::PLAIN, 3)?;
        if self.has_loops {
            self.prove("with closed forms", SUMMARISING, 5)?;
            self.prove("with guessed invariants", THOROUGH, 4)?;
        }
        let limit = self.begin("running both on edge values", 10);
        stop_at(self.tester.sample(400, limit))?;
        self.unroll(AtLoops::Summarise, 2, false, if self.has_loops { 5 } else { 3 })?;
        if self.has_loops {
            let limit = self.begin("running both on long inputs", 8);
            stop_at(self.tester.go_far(limit))?;
        }
        for (name, strategy) in &OTHER_WAYS[..if self.has_loops { OTHER_WAYS.len() } else { 1 }] {
            self.prove(name, *strategy, 7)?;
        }
        self.unroll(AtLoops::Pause, 16, true, 4)?;
        self.unroll(AtLoops::Pause, DEEPEST_UNROLLING, false, 1)
    }

    /// Gives a stage one part in `share` of the time that is left.
    fn begin(&self, stage: &str, share: u32) -> Duration {
        self.settings.progress.iter().for_each(|progress| progress(stage));
        let limit = self.deadline.saturating_duration_since(Instant::now()) / share;
        self.setting.solver.deadline.set(Instant::now() + limit);
        self.setting.solver.patience.set(if self.has_loops { limit / 2 } else { limit });
        limit
    }

    fn prove(&mut self, name: &str, strategy: Strategy, share: u32) -> ControlFlow<Verdict> {
        if self.tester.faint.is_some() {
            return Continue(());
        }
        self.begin(&format!("proving {name}"), share);
        let attempt = product::prove(&self.setting, strategy);
        let Some(reason) = attempt.failure else {
            return Break(Verdict::Proved(if attempt.met_loops { Method::Induction } else { Method::Paths }));
        };
        self.settings.progress.iter().for_each(|progress| progress(&format!("no proof {name}: {reason}")));
        if self.reason.is_none() {
            self.has_loops = attempt.met_loops;
            self.reason = Some(reason);
        }
        let mut suspects = attempt.suspects.iter().rev().take(MOST_SUSPECTS);
        stop_at(suspects.find_map(|input| self.tester.glance(input)))
    }

    fn unroll(&mut self, at_loops: AtLoops, most: u32, reads_words: bool, share: u32) -> ControlFlow<Verdict> {
        self.begin(&format!("unrolling up to {most} times"), share);
        self.setting.dialects.iter_mut().for_each(|dialect| dialect.reads_words = reads_words);
        let progress = bounded::search(&self.setting, at_loops, most, &mut |input| self.tester.replay(input));
        self.setting.dialects.iter_mut().for_each(|dialect| dialect.reads_words = false);
        match progress {
            Progress::Differs(verdict) => return Break(verdict),
            _ if reads_words => {}
            Progress::Complete if at_loops == AtLoops::Pause || !self.has_loops => {
                return Break(Verdict::Proved(Method::Paths));
            }
            Progress::Complete => return Break(Verdict::Proved(Method::Induction)),
            Progress::Agrees(heads) => self.bound = self.bound.max(heads.filter(|_| at_loops == AtLoops::Pause)),
        }
        Continue(())
    }
}
