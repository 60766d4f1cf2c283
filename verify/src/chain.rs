//! Validates the steps of a translation, and shares the time among them.
//!
//! Refinement is transitive, so the output does what the source does if each step is proved. Every step has a turn with one
//! [`Means`] before any has a turn with the next, so a hard step cannot starve the easy ones.
//!
//! Only the source is [surveyed](crate::modelled). A step that is proved has the same events as the one before it, so no
//! later program can reach anything that the source cannot.

use std::sync::Arc;
use std::time::{Duration, Instant};

use irtool_ir::Module;
use irtool_passes::Hint;

use crate::hinted::{self, Checked};
use crate::lockstep::{Effort, Proof};
use crate::testing::Tester;
use crate::verdict::{OUT_OF_TIME, Open};
use crate::{Method, Settings, Subject, Verdict, characters, ladder, modelled, structure};

/// How long the source and the output are run against each other before any proof is tried.
const FIRST_RUNS: Duration = Duration::from_millis(200);
const FIRST_RUN_COUNT: usize = 32;
/// The time for all the steps once runs have proved the whole.
const BRIEFLY: Duration = Duration::from_secs(1);

/// What one pass, or a backend, made of a program.
#[derive(Clone)]
#[non_exhaustive]
pub struct Stage {
    /// The name of the pass.
    pub name: &'static str,
    /// The program after it; `None` if it changed nothing.
    pub after: Option<Subject>,
    /// What the pass said that it did.
    pub hints: Vec<Hint>,
    /// Whether the pass may rely on [the assumptions of a target that has only counters](Settings::assumes_counters).
    pub assumes_counters: bool,
}

impl Stage {
    /// A stage that makes no assumptions.
    pub fn new(name: &'static str, after: Option<Subject>, hints: Vec<Hint>) -> Stage {
        Stage { name, after, hints, assumes_counters: false }
    }
}

/// One comparison within a translation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The name of a pass; `backend` for the output, read again; or `whole` for the source against the output.
    pub name: &'static str,
    /// Whether the program after it does what the one before it did.
    pub verdict: Verdict,
    /// How long that took to find.
    pub time: Duration,
    /// The functions of the runtime library that its proof takes to do what the ops that they replace do.
    pub assumed: Vec<String>,
}

impl Step {
    /// A step that could not be tried.
    pub fn unknown(name: &'static str, reason: String) -> Step {
        Step { name, verdict: Verdict::Unknown(reason), time: Duration::ZERO, assumed: Vec::new() }
    }
}

/// The ways of settling a step, cheapest first.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Means {
    /// Structure, hints, and the walk in lockstep with no solver.
    Checks,
    /// Runs of both programs, in search of a difference.
    Runs,
    /// The walk with the solver, and then a search for each function's invariants.
    Solver,
    /// All that [`validate`](crate::validate) tries.
    Search,
}

/// Each turn, with the one part in so many of the time left that all the open steps together get for it.
const TURNS: [(Means, u32); 7] = [
    (Means::Checks, 2),
    (Means::Runs, 10),
    (Means::Search, 3),
    (Means::Checks, 2),
    (Means::Solver, 2),
    (Means::Search, 2),
    (Means::Solver, 2),
];

struct Task {
    step: Step,
    subjects: [Subject; 2],
    hints: Vec<Hint>,
    settings: Settings,
    proof: Option<Proof>,
    has_started: bool,
    /// Where the check that knows most about this step stopped.
    stopped: Option<Open>,
}

/// Validates each stage against the one before it. `output` is the program that was written in the end, if it can be
/// run, and gives one more step, `whole`. The steps stop at the first that is refuted. The time limit is for all of them.
pub fn validate_steps(
    source: &Subject,
    stages: Vec<Stage>,
    output: Option<&Subject>,
    settings: &Settings,
) -> Vec<Step> {
    let mut deadline = settings.deadline();
    let mut whole = output.map(|output| {
        let mut stage = Stage::new("whole", None, Vec::new());
        stage.assumes_counters = stages.iter().any(|stage| stage.assumes_counters);
        Task::new([source.clone(), output.clone()], stage, settings)
    });
    if let Some(whole) = &mut whole {
        whole.timed(|task| task.run_both(None, FIRST_RUNS, left(deadline) / 4));
    }
    let suspect = whole.as_ref().and_then(|whole| match &whole.step.verdict {
        Verdict::Refuted(found) => Some(found.input.clone()),
        _ => None,
    });
    let is_proved = whole.as_ref().is_some_and(|whole| whole.step.verdict.is_proved());
    if is_proved {
        deadline = deadline.min(Instant::now() + BRIEFLY);
    }

    // A language's VM and its runtime library may differ where the language leaves a choice, so the steps run as IR.
    let mut before = Subject::new(source.module().clone());
    let mut tasks = Vec::new();
    for mut stage in stages {
        let after = stage.after.take();
        let mut task = Task::new([before.clone(), after.clone().unwrap_or(before)], stage, settings);
        if after.is_none() {
            task.step.verdict = Verdict::Proved(Method::Structure);
        }
        before = task.subjects[1].clone();
        tasks.push(task);
    }
    let obstacle = modelled::survey(source.module()).err().map(|unmodelled| unmodelled.reason(settings));
    for (means, share) in TURNS {
        // Once the whole is known to be wrong, all that is wanted is the culprit.
        let is_wanted = match means {
            Means::Runs => true,
            Means::Checks => obstacle.is_none(),
            _ => obstacle.is_none() && suspect.is_none() && !is_proved,
        };
        if is_wanted {
            take_turns(&mut tasks, means, Instant::now() + left(deadline) / share, deadline, suspect.as_deref());
        }
    }
    for task in tasks.iter_mut().filter(|task| task.is_open()) {
        task.step.verdict = match (&obstacle, &task.stopped) {
            (Some(reason), _) => Verdict::Unknown(reason.clone()),
            (None, Some(open)) if !matches!(task.step.verdict, Verdict::Bounded(_)) => open.verdict(settings),
            _ => continue,
        };
    }

    let mut steps: Vec<Step> = tasks.into_iter().map(|task| task.step).collect();
    if let Some(culprit) = steps.iter().position(|step| step.verdict.is_refuted()) {
        steps.truncate(culprit + 1);
    } else if let Some(mut whole) = whole {
        if settings.searches && whole.is_open() && !steps.iter().all(|step| step.verdict.is_proved()) {
            whole.settings.timeout = left(deadline);
            whole.timed(|task| {
                task.step.verdict = crate::validate(&task.subjects[0], &task.subjects[1], &task.settings)
            });
        }
        steps.push(whole.step);
    }
    steps
}

/// Whether a variable starts as an expression that only the host can evaluate.
fn has_host_expression(module: &Module) -> bool {
    module.variables.values().any(|variable| variable.initial.as_term().is_some_and(|term| &*term.head == "host"))
}

fn left(deadline: Instant) -> Duration {
    deadline.saturating_duration_since(Instant::now())
}

/// Gives each open step, up to the first that is refuted, an equal part of the time until `end`.
fn take_turns(tasks: &mut [Task], means: Means, end: Instant, deadline: Instant, suspect: Option<&str>) {
    let before_refuted = tasks.iter_mut().take_while(|task| !task.step.verdict.is_refuted());
    let mut open: Vec<&mut Task> = before_refuted.filter(|task| task.is_open() && task.suits(means)).collect();
    for index in 0..open.len() {
        // Most checks end long before their limit, so each may take the parts of a few others.
        let waiting = open.len() - index;
        let limit = left(end) / if means == Means::Checks { waiting.min(3) } else { waiting } as u32;
        open[index].timed(|task| match means {
            Means::Checks => task.check(Effort::Cases, limit),
            Means::Runs => {
                task.run_both(suspect, limit.min(FIRST_RUNS), if suspect.is_some() { left(deadline) } else { limit })
            }
            Means::Solver if task.settings.searches => task.check(Effort::Search, limit),
            Means::Solver => task.check(Effort::Solver, limit),
            Means::Search => task.search(limit),
        });
        if open[index].step.verdict.is_refuted() {
            break;
        }
    }
}

/// [`validate`](crate::validate) for a module and what one pass made of it. The hints are checked, so wrong ones can only
/// lose a proof.
pub fn validate_step(before: &Subject, after: &Subject, hints: &[Hint], settings: &Settings) -> Verdict {
    let mut stage = Stage::new("step", Some(after.clone()), hints.to_vec());
    stage.assumes_counters = settings.assumes_counters;
    validate_steps(before, vec![stage], None, settings).swap_remove(0).verdict
}

/// [`validate`](crate::validate) for a module and the same module with the runtime library linked in. The library is
/// trusted to do what the ops that it replaces do.
pub fn validate_linking(before: &Subject, after: &Subject, settings: &Settings) -> Verdict {
    let is_linked = |checked: Checked| {
        checked.links_library && checked.rest.is_none_or(|[first, second]| structure::are_alike(&first, &second))
    };
    if modelled::survey(before.module()).is_ok()
        && characters::check_are_whole(before.module(), after.module()).is_ok()
        && hinted::check_linking(before.module(), after.module()).is_ok_and(is_linked)
    {
        // A function of the library may have to refuse what its op allows, and only a run shows that.
        let tested = crate::test(before, after, settings);
        return if tested.shows_a_difference() { tested } else { Verdict::Proved(Method::Linking) };
    }
    crate::validate(before, after, settings)
}

impl Task {
    fn new(subjects: [Subject; 2], stage: Stage, settings: &Settings) -> Task {
        let Stage { name, hints, assumes_counters, .. } = stage;
        let mut settings = Settings { assumes_counters, ..settings.clone() };
        settings.progress =
            settings.progress.map(|tell| Arc::new(move |what: &str| tell(&format!("{name}: {what}"))) as _);
        let is_hosted = has_host_expression(subjects[1].module());
        let step = Step::unknown(name, if is_hosted { "only the host can evaluate it" } else { OUT_OF_TIME }.into());
        Task { step, subjects, hints, settings, proof: None, has_started: false, stopped: None }
    }

    fn is_open(&self) -> bool {
        !self.step.verdict.is_proved() && !self.step.verdict.shows_a_difference()
    }

    /// Whether a means has a chance. A search follows every call, which it cannot do through a linked library.
    fn suits(&self, means: Means) -> bool {
        let is_linked =
            |module: &Module| module.functions.values().filter(|it| it.attributes.contains_key("runtime")).count() > 8;
        match means {
            // The survey of the source cannot speak for an expression that a step has added. It runs first, and is no event.
            _ if has_host_expression(self.subjects[1].module()) => means == Means::Runs,
            Means::Checks => !self.has_started || self.stopped.as_ref().is_some_and(Open::is_out_of_time),
            Means::Runs => true,
            Means::Solver => self.proof.is_some(),
            Means::Search => self.settings.searches && !self.subjects.iter().any(|subject| is_linked(subject.module())),
        }
    }

    fn timed(&mut self, work: impl FnOnce(&mut Task)) {
        let start = Instant::now();
        work(self);
        self.step.time += start.elapsed();
    }

    /// Runs both programs on a suspect input, and on others for about `wanted`. No run goes on past `most`.
    fn run_both(&mut self, suspect: Option<&str>, wanted: Duration, most: Duration) {
        self.settings.tell("running both");
        let mut tester = Tester::new(self.subjects.each_ref(), &self.settings, Instant::now() + most);
        let found = suspect.and_then(|input| tester.replay(input)).or_else(|| tester.sample(FIRST_RUN_COUNT, wanted));
        match found.or(tester.faint) {
            Some(verdict) => self.step.verdict = verdict,
            None if self.step.name == "whole" => {
                self.step.verdict = Verdict::Unknown(format!("the same on {} inputs", tester.agreed))
            }
            None => {}
        }
    }

    fn search(&mut self, limit: Duration) {
        self.settings.timeout = limit;
        let verdict = ladder::search(&self.subjects, &self.settings);
        if !matches!((&self.step.verdict, &verdict), (Verdict::Bounded(_), Verdict::Unknown(_)))
            || verdict.shows_a_difference()
        {
            self.step.verdict = verdict;
        }
    }

    fn check(&mut self, effort: Effort, limit: Duration) {
        let deadline = Instant::now() + limit;
        self.settings.tell("checking function by function");
        if !std::mem::replace(&mut self.has_started, true) {
            match self.start() {
                Ok(Some(method)) => self.step.verdict = Verdict::Proved(method),
                Ok(None) => {}
                Err(open) => self.stopped = Some(open),
            }
        }
        let Some(proof) = &mut self.proof else { return };
        match proof.go_on(effort, &self.settings, deadline) {
            Ok(()) if self.step.assumed.is_empty() => self.step.verdict = Verdict::Proved(proof.method()),
            Ok(()) => self.step.verdict = Verdict::Proved(Method::Linking),
            Err(open) => self.stopped = Some(open),
        }
    }

    /// Settles the step by its structure or its hints, or else sets up the proof function by function.
    fn start(&mut self) -> Result<Option<Method>, Open> {
        let [before, after] = self.subjects.each_ref().map(Subject::module);
        if structure::are_alike(before, after) {
            return Ok(Some(Method::Structure));
        }
        let (modules, hints) = match hinted::check(before, after, &self.hints).transpose()? {
            Some(Checked { assumed, links_library, rest }) => {
                if links_library {
                    characters::check_are_whole(before, after)?;
                }
                self.step.assumed = assumed;
                match rest.filter(|[first, second]| !structure::are_alike(first, second)) {
                    Some(rest) => (rest, &[][..]),
                    None => return Ok(Some(if links_library { Method::Linking } else { Method::Hints })),
                }
            }
            None => match self.subjects.each_ref().map(Subject::modelled) {
                [Ok(first), Ok(second)] => ([first.clone(), second.clone()], &self.hints[..]),
                _ => return Err(Open::in_module(before, "JavaScript's scopes could not be resolved")),
            },
        };
        let proof = Proof::new(modules, Some(hints), &self.settings)?;
        self.step.assumed.extend(proof.assumed.iter().cloned());
        self.proof = Some(proof);
        Ok(None)
    }
}
