//! Validates two programs, or each step of a translation.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use irtool_ir::{Language, Module};
use irtool_passes::{Hint, Observer, Pass, PassResult, Target, Unit, VerifyEach};
use irtool_source::Diagnostics;
use irtool_verify::{Method, Settings, Subject, Verdict};

use crate::{Format, Loaded, Output, Session};

/// The pass from which a target of counters makes its assumptions.
const ASSUMING: &str = "specialise";
/// The time for a step once the whole translation is proved.
const BRIEFLY: Duration = Duration::from_secs(1);

/// Keeps the module after each pass. Give it to a [`Job`](crate::Job) as the observer, and then to
/// [`Session::validate_translation`].
#[derive(Default)]
pub struct Recording<'a> {
    inner: Option<&'a mut dyn Observer>,
    /// The module after each pass; `None` if the pass changed nothing. With it, the pass's hints.
    stages: Vec<(&'static str, Option<Module>, Vec<Hint>)>,
    last_text: Option<String>,
}

impl<'a> Recording<'a> {
    /// A recording that also lets another observer watch.
    pub fn around(inner: &'a mut dyn Observer) -> Self {
        Recording { inner: Some(inner), ..Recording::default() }
    }
}

impl Observer for Recording<'_> {
    fn around(&mut self, pass: &Pass, unit: &mut Unit, run: &mut dyn FnMut(&mut Unit) -> PassResult) -> PassResult {
        let before = unit.module().to_string();
        // A backend that refuses a module has the pipeline start again from the source.
        if self.last_text.take().is_none_or(|last| last != before) {
            self.stages.clear();
        }
        // This asks for hints, and drops any that are not this pass's.
        unit.take_hints();
        // The validator takes only modules that are well formed.
        let mut verified = |unit: &mut Unit| VerifyEach.around(pass, unit, run);
        let changed = self.inner.as_deref_mut().unwrap_or(&mut ()).around(pass, unit, &mut verified)?;
        let after = unit.module().to_string();
        self.stages.push((pass.name, (after != before).then(|| unit.module().clone()), unit.take_hints()));
        self.last_text = Some(after);
        Ok(changed)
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
}

/// What is known of a translation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Validation {
    /// Whether the output does what the source does.
    pub verdict: Verdict,
    /// The steps in order, up to the first that is refuted. The last is `whole`, unless an earlier one is refuted.
    pub steps: Vec<Step>,
    /// What the verdict takes for granted.
    pub trusted: Vec<String>,
}

/// What a proof about some programs takes for granted.
pub fn trusted<'v>(subjects: &[&Subject], verdicts: impl IntoIterator<Item = &'v Verdict>) -> Vec<String> {
    let methods: Vec<Method> = verdicts
        .into_iter()
        .filter_map(|it| if let Verdict::Proved(method) = it { Some(*method) } else { None })
        .collect();
    let uses_solver = methods.iter().any(|method| matches!(method, Method::Paths | Method::Induction));
    let has_scopes = subjects.iter().any(|subject| subject.module().language == Language::JavaScript);
    let all = [
        (true, "the readers and frontends"),
        (uses_solver, "Z3, the meanings of ops, and the op table's effects for the rest"),
        (uses_solver && has_scopes, "`lower-js`, which resolves JavaScript's scopes on both sides"),
        (methods.contains(&Method::Running), "the VMs and the IR interpreter, for programs that read no input"),
        (methods.contains(&Method::Linking), "the functions of the runtime library, which are tested but not proved"),
    ];
    all.into_iter().filter(|row| row.0).map(|row| row.1.into()).collect()
}

impl Session {
    /// A checked program with its VM, as [`verify::validate`](irtool_verify::validate) takes it.
    pub fn subject(&self, loaded: &Loaded) -> Result<Subject, Diagnostics> {
        let (module, program) = (self.lift(loaded, Target::EVERYTHING)?.into_module(), loaded.program.clone());
        Ok(Subject::with_vm(module, move |console, options| program.run(console, options)))
    }

    /// Checks each recorded pass against the module before it, and the output, read again, against the last. The time
    /// limit is for all of them.
    pub fn validate_translation(
        &self,
        source: &Loaded,
        recording: Recording<'_>,
        to: Format,
        output: &Output,
        settings: &Settings,
    ) -> Result<Validation, Diagnostics> {
        let has_counters = |format: Format| format.backend.is_some_and(|backend| backend.target.counters);
        let mut settings = settings.clone();
        settings.sources = Some(Arc::new(self.sources.clone()));
        let mut chain = Chain {
            settings: &settings,
            start: Instant::now(),
            makes_assumptions: has_counters(to) && !has_counters(source.format),
            is_assuming: false,
        };
        let (first, mut session) = (self.subject(source)?, self.clone());
        // Imports are sought beside the source.
        let written =
            session.read(to, Path::new(source.file.name()), output.bytes.clone()).and_then(|it| session.subject(&it));
        let tested = written.as_ref().ok().map(|last| {
            chain.step("whole", chain.makes_assumptions, chain.left().min(10 * BRIEFLY) / 10, |it| {
                irtool_verify::test(&first, last, it)
            })
        });
        let is_settled = tested.as_ref().is_some_and(|step| step.verdict.is_proved());
        let share = |left: Duration| if is_settled { left.min(BRIEFLY) } else { left / 2 };

        let (mut steps, mut before) = (Vec::new(), Subject::new(first.module().clone()));
        for (name, module, hints) in recording.stages {
            chain.is_assuming |= chain.makes_assumptions && name == ASSUMING;
            let after = module.map_or_else(|| before.clone(), Subject::new);
            let validate = |settings: &Settings| irtool_verify::validate_step(&before, &after, &hints, settings);
            steps.push(chain.step(name, chain.is_assuming, share(chain.left()), validate));
            before = after;
            if steps.last().is_some_and(|step| step.verdict.is_refuted()) {
                return Ok(chain.conclude(steps, &[&first]));
            }
        }
        let (Ok(last), Some(tested)) = (&written, tested) else {
            let cause = written.err().and_then(|faults| Some(faults.first()?.message.clone())).unwrap_or_default();
            let verdict = Verdict::Unknown(format!("the output cannot be read again: {cause}"));
            steps.push(Step { name: "backend", verdict, time: Duration::ZERO });
            return Ok(chain.conclude(steps, &[&first]));
        };
        // A language's VM and its runtime library differ where the language leaves a choice, so one of them runs both.
        let is_native = before
            .module()
            .functions
            .values()
            .any(|func| func.instructions().any(|it| func[it].op().language() != Language::Core));
        let lifted = if is_native { Subject::new(last.module().clone()) } else { last.clone() };
        steps.push(chain.step("backend", chain.makes_assumptions, share(chain.left()), |it| {
            irtool_verify::validate(&before, &lifted, it)
        }));
        if !steps.iter().any(|step| step.verdict.is_refuted()) {
            let is_open =
                matches!(tested.verdict, Verdict::Unknown(_)) && !steps.iter().all(|step| step.verdict.is_proved());
            let direct = || {
                chain.step("whole", chain.makes_assumptions, chain.left(), |it| {
                    irtool_verify::validate(&first, last, it)
                })
            };
            steps.push(if is_open { direct() } else { tested });
        }
        Ok(chain.conclude(steps, &[&first, last]))
    }
}

struct Chain<'a> {
    settings: &'a Settings,
    start: Instant,
    /// Whether the target has only counters and the source has more.
    makes_assumptions: bool,
    /// Whether the passes have begun to rely on that.
    is_assuming: bool,
}

impl Chain<'_> {
    fn left(&self) -> Duration {
        self.settings.timeout.saturating_sub(self.start.elapsed())
    }

    fn step(
        &self,
        name: &'static str,
        assumes: bool,
        limit: Duration,
        check: impl FnOnce(&Settings) -> Verdict,
    ) -> Step {
        let (mut settings, start) = (self.settings.clone(), Instant::now());
        (settings.timeout, settings.assumes_counters) = (limit, assumes);
        settings.progress =
            settings.progress.map(|tell| Arc::new(move |stage: &str| tell(&format!("{name}: {stage}"))) as _);
        Step { name, verdict: check(&settings), time: start.elapsed() }
    }

    fn conclude(&self, mut steps: Vec<Step>, subjects: &[&Subject]) -> Validation {
        let parts = || steps.iter().filter(|step| step.name != "whole");
        let open: Vec<String> =
            parts().filter(|step| !step.verdict.is_proved()).map(|step| format!("`{}`", step.name)).collect();
        let method = [Method::Induction, Method::Paths, Method::Running, Method::Linking, Method::Hints]
            .into_iter()
            .find(|method| parts().any(|step| matches!(&step.verdict, Verdict::Proved(it) if it == method)));
        let verdict = match steps.last_mut() {
            Some(last) if last.verdict.shows_a_difference() || (last.name == "whole" && last.verdict.is_proved()) => {
                last.verdict.clone()
            }
            Some(last) if open.is_empty() => {
                last.verdict = Verdict::Proved(method.unwrap_or(Method::Structure));
                last.verdict.clone()
            }
            Some(Step { name: "whole", verdict: bounded @ Verdict::Bounded(_), .. }) => bounded.clone(),
            _ => Verdict::Unknown(format!("there is no proof for {}", open.join(", "))),
        };
        let mut trusted = trusted(subjects, steps.iter().map(|step| &step.verdict));
        trusted.extend(self.makes_assumptions.then(|| "the assumptions of a target that has only counters".into()));
        Validation { verdict, steps, trusted }
    }
}
