//! The order in which things are tried, cheapest first, and the time that each gets.

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::{Duration, Instant};

use Stage::Prove;
use irtool_ir::Module;

use crate::bounded::{self, Progress};
use crate::lockstep::{self, Proof};
use crate::machine::{AtLoops, Cutting, Names, Setting};
use crate::meaning::Context;
use crate::product::{self, Effort, Strategy};
use crate::smt::Solver;
use crate::term::Terms;
use crate::testing::Tester;
use crate::{Method, Settings, Subject, Verdict, modelled, structure, worker};

/// How long past its time a validation may take to notice that, before it is given up.
const GRACE: Duration = Duration::from_secs(2);
/// How many of the inputs that a failed proof suggests are run.
const MOST_SUSPECTS: usize = 12;
const DEEPEST_UNROLLING: u32 = 256;
/// How far loops are unrolled when no counterexample is sought.
const SHALLOW_UNROLLING: u32 = 8;

const SUMMARISING: Strategy = Strategy { at_loops: AtLoops::Summarise, ..Strategy::PLAIN };
const THOROUGH: Strategy = Strategy { effort: Effort::Thorough, ..Strategy::PLAIN };
const HASTY: Strategy = Strategy { effort: Effort::Hasty, ..Strategy::PLAIN };
const SPARSE: Cutting = Cutting { is_sparse: true, ..Cutting::EVERY_LOOP };
const LEAN: Cutting = Cutting { skips_unused: true, ..Cutting::EVERY_LOOP };
const TAIL_CALLS: Cutting = Cutting { loops_at_tail_calls: true, ..Cutting::EVERY_LOOP };
const MODULAR: Cutting = Cutting { is_modular: true, ..Cutting::EVERY_LOOP };

#[derive(Clone, Copy)]
enum Stage {
    Lockstep(lockstep::Effort),
    Prove(Strategy),
    /// Unrolls to so many loop heads.
    Unroll(AtLoops, u32),
    /// The same on inputs of 64 bits, which can only refute.
    UnrollWords(u32),
    Sample,
    GoFar,
}

/// Each stage with its name, the one part in so many of the time left that it gets, and whether it is only for loops.
#[rustfmt::skip]
const STAGES: [(&str, Stage, u32, bool); 23] = [
    ("checking function by function", Stage::Lockstep(lockstep::Effort::Types), 10, false),
    ("proving each function with a loop once", Prove(Strategy { cutting: MODULAR, ..HASTY }), 4, false),
    ("proving by comparing terms", Prove(HASTY), 4, true),
    ("proving in step", Prove(Strategy::PLAIN), 3, true),
    ("running both on edge values", Stage::Sample, 12, false),
    ("checking function by function with the solver", Stage::Lockstep(lockstep::Effort::Solver), 10, false),
    ("proving with tail calls as loops", Prove(Strategy { cutting: TAIL_CALLS, ..Strategy::PLAIN }), 10, true),
    ("proving with closed forms", Prove(SUMMARISING), 6, true),
    ("proving with guessed invariants", Prove(THOROUGH), 5, true),
    ("searching every path", Stage::Unroll(AtLoops::Summarise, 2), 6, false),
    ("running both on long inputs", Stage::GoFar, 10, true),
    ("proving without unused allocations", Prove(Strategy { cutting: LEAN, ..Strategy::PLAIN }), 10, false),
    ("proving at inner loops only", Prove(Strategy { cutting: SPARSE, ..Strategy::PLAIN }), 10, true),
    ("proving with the first one round ahead", Prove(Strategy { leads: [1, 0], ..THOROUGH }), 10, true),
    ("proving with the second one round ahead", Prove(Strategy { leads: [0, 1], ..THOROUGH }), 10, true),
    ("proving two rounds against one", Prove(Strategy { strides: [2, 1], ..THOROUGH }), 10, true),
    ("proving one round against two", Prove(Strategy { strides: [1, 2], ..THOROUGH }), 10, true),
    ("proving with closed forms and guesses", Prove(Strategy { effort: Effort::Thorough, ..SUMMARISING }), 10, true),
    ("proving at inner loops with guesses", Prove(Strategy { cutting: SPARSE, ..THOROUGH }), 10, true),
    ("proving four rounds against one", Prove(Strategy { strides: [4, 1], ..THOROUGH }), 10, true),
    ("proving one round against four", Prove(Strategy { strides: [1, 4], ..THOROUGH }), 10, true),
    ("searching among 64-bit inputs", Stage::UnrollWords(16), 8, false),
    ("unrolling", Stage::Unroll(AtLoops::Pause, DEEPEST_UNROLLING), 4, true),
];

/// Whether the second program does what the first does, on every input. Where the first gives a core op operands that
/// it is not defined on, the second may do anything.
pub fn validate(first: &Subject, second: &Subject, settings: &Settings) -> Verdict {
    let survey = modelled::survey(first.module()).and_then(|()| modelled::survey(second.module()));
    if survey.is_ok() && structure::are_alike(first.module(), second.module()) {
        return Verdict::Proved(Method::Structure);
    }
    let obstacle = survey.err().map(|unmodelled| unmodelled.reason(settings));
    in_time(&[first.clone(), second.clone()], Start::Runs { obstacle }, settings)
}

/// [`validate`] for two programs that are modelled, and that have been run and checked function by function.
pub(crate) fn search(subjects: &[Subject; 2], settings: &Settings) -> Verdict {
    in_time(subjects, Start::Search, settings)
}

enum Start {
    /// `obstacle` is why there can be no proof, if that is known. Runs may still settle the question.
    Runs {
        obstacle: Option<String>,
    },
    Search,
}

fn in_time(subjects: &[Subject; 2], start: Start, settings: &Settings) -> Verdict {
    let subjects = subjects.clone();
    let own = settings.clone();
    let verdict =
        worker::within(settings.timeout.saturating_add(GRACE), move || climb(subjects.each_ref(), start, &own));
    verdict.unwrap_or_else(Verdict::out_of_time)
}

fn climb(subjects: [&Subject; 2], start: Start, settings: &Settings) -> Verdict {
    let deadline = settings.deadline();
    let mut tester = Tester::new(subjects, settings, deadline);
    let (obstacle, is_new) = match start {
        Start::Runs { obstacle } => (obstacle, true),
        Start::Search => (None, false),
    };
    if is_new && let Some(verdict) = tester.sample(24, settings.timeout.min(Duration::from_secs(2)) / 20) {
        return verdict;
    }
    let modules = match (obstacle, subjects.map(Subject::modelled)) {
        (Some(reason), _) => Err(reason),
        (None, [Ok(first), Ok(second)]) => Ok([first, second]),
        (None, [Err(faults), _] | [_, Err(faults)]) => {
            Err(faults.first().map_or_else(String::new, |fault| fault.message.clone()))
        }
    };
    let modules = match modules {
        Ok(modules) => modules,
        Err(reason) => {
            return tester.sample(400, settings.timeout / 4).or(tester.faint).unwrap_or(Verdict::Unknown(reason));
        }
    };
    let terms = Terms::new();
    let solver = Solver::new(&terms, settings, deadline);
    let contexts = [0, 1].map(|side| Context {
        reads_naturals: settings.assumes_counters,
        stays_exact: settings.assumes_counters && side == 0,
        ..Context::new(modules, side)
    });
    let names = Names::of_both(modules);
    let setting = Setting { solver: &solver, modules, names: &names, modular: None, contexts };
    let lockstep = is_new.then(|| Proof::new(modules.map(Module::clone), None, settings).ok()).flatten();
    // A verdict alone cannot name what it assumes.
    let lockstep = lockstep.filter(|proof| proof.assumed.is_empty());
    let mut ladder =
        Ladder { settings, setting, tester, lockstep, deadline, reason: None, has_loops: true, bound: None };
    match (ladder.run(), ladder.tester.faint) {
        (Continue(true), _) if settings.only_proves => Verdict::out_of_time(),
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
    lockstep: Option<Proof>,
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
    /// Without a verdict, says whether some stage could have used more time.
    fn run(&mut self) -> ControlFlow<Verdict, bool> {
        let mut hurried = Vec::new();
        for (name, stage, share, needs_loops) in STAGES {
            if (self.has_loops || !needs_loops) && self.attempt(name, stage, share)? {
                hurried.push((name, stage));
            }
        }
        // What ran out of time gets the rest, and keeps the answers that it has.
        let mut is_unfinished = false;
        for (index, &(name, stage)) in hurried.iter().enumerate() {
            is_unfinished |= self.attempt(name, stage, (hurried.len() - index).min(2) as u32)?;
        }
        Continue(is_unfinished)
    }

    /// Gives a stage one part in `share` of the time that is left, and says whether it could use more.
    fn attempt(&mut self, name: &str, stage: Stage, share: u32) -> ControlFlow<Verdict, bool> {
        let (limit, solver) = (self.deadline.saturating_duration_since(Instant::now()) / share, self.setting.solver);
        self.settings.tell(name);
        solver.deadline.set(Instant::now() + limit);
        solver.patience.set(if self.has_loops && self.reason.is_some() { limit / 3 } else { limit });
        solver.was_hurried.set(false);
        match stage {
            Stage::Lockstep(effort) => self.walk(effort)?,
            Prove(strategy) => self.prove(strategy)?,
            Stage::Unroll(at_loops, most) => self.unroll(at_loops, most, false)?,
            Stage::UnrollWords(_) | Stage::Sample | Stage::GoFar if self.settings.only_proves => {}
            Stage::UnrollWords(most) => self.unroll(AtLoops::Pause, most, true)?,
            Stage::Sample => stop_at(self.tester.sample(400, limit))?,
            Stage::GoFar => stop_at(self.tester.go_far(limit))?,
        }
        Continue(self.tester.faint.is_none() && (solver.was_hurried.get() || solver.is_out_of_time()))
    }

    fn walk(&mut self, effort: lockstep::Effort) -> ControlFlow<Verdict> {
        let Some(proof) = self.lockstep.as_mut().filter(|_| self.tester.faint.is_none()) else { return Continue(()) };
        match proof.go_on(effort, self.settings, self.setting.solver.deadline.get()) {
            Ok(()) => Break(Verdict::Proved(proof.method())),
            Err(_) => Continue(()),
        }
    }

    fn prove(&mut self, strategy: Strategy) -> ControlFlow<Verdict> {
        if self.tester.faint.is_some() {
            return Continue(());
        }
        let attempt = product::prove(&self.setting, strategy);
        let Some(reason) = attempt.failure else {
            return Break(Verdict::Proved(if attempt.met_loops { Method::Induction } else { Method::Paths }));
        };
        self.settings.tell(&format!("no proof: {reason}"));
        self.has_loops = attempt.met_loops || (self.has_loops && self.reason.is_some());
        self.reason.get_or_insert(reason);
        let mut suspects = attempt.suspects.iter().rev().take(MOST_SUSPECTS);
        stop_at(suspects.find_map(|input| self.tester.glance(input)))
    }

    fn unroll(&mut self, at_loops: AtLoops, most: u32, reads_words: bool) -> ControlFlow<Verdict> {
        self.setting.contexts.iter_mut().for_each(|context| context.reads_words = reads_words);
        // Once a difference is possible no proof can follow, so with no run to make the search is over.
        let is_over = || Verdict::Unknown(String::new());
        let mut confirm = |input: &str| self.tester.replay(input).or(self.settings.only_proves.then(is_over));
        let most = if self.settings.only_proves { most.min(SHALLOW_UNROLLING) } else { most };
        let progress = bounded::search(&self.setting, at_loops, most, &mut confirm);
        self.setting.contexts.iter_mut().for_each(|context| context.reads_words = false);
        match progress {
            Progress::Differs(_) if self.settings.only_proves => {}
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
