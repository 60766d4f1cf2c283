//! Validates each step of a translation, and sums the steps up.

use std::path::Path;
use std::sync::Arc;

use irtool_ir::{Function, Language, Module, Op};
use irtool_passes::{Hint, Observer, Pass, PassResult, Target, Unit, VerifyEach};
use irtool_source::Diagnostics;
pub use irtool_verify::Step;
use irtool_verify::{Method, Settings, Stage, Subject, Verdict};

use crate::{Format, Loaded, Output, Session};

/// The pass from which a target of counters makes its assumptions.
const ASSUMING: &str = "specialise";

/// Keeps the module after each pass. Give it to a [`Job`](crate::Job) as the observer, and then to
/// [`Session::validate_translation`].
#[derive(Default)]
pub struct Recording<'a> {
    inner: Option<&'a mut dyn Observer>,
    stages: Vec<Stage>,
    /// The text of the module after the last pass.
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
        let changed = self.inner.as_deref_mut().unwrap_or(&mut ()).around(pass, unit, run);
        // The validator takes only modules that are well formed.
        let changed = VerifyEach.around(pass, unit, &mut |_| changed.clone())?;
        let after = unit.module().to_string();
        // Hints name instructions by numbers, which a pass may change without changing the text.
        let subject = (changed || after != before).then(|| Subject::new(unit.module().clone()));
        self.stages.push(Stage::new(pass.name, subject, unit.take_hints()));
        self.last_text = Some(after);
        Ok(changed)
    }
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
    /// The functions of the runtime library that it takes to do what the ops that they replace do.
    pub assumed: Vec<String>,
}

/// What a proof about some programs takes for granted.
pub fn trusted<'v>(subjects: &[&Subject], verdicts: impl IntoIterator<Item = &'v Verdict>) -> Vec<String> {
    let methods: Vec<Method> = verdicts.into_iter().filter_map(method_of).collect();
    let uses_meanings = methods.iter().any(|method| matches!(method, Method::Paths | Method::Induction));
    let has_scopes = subjects.iter().any(|subject| subject.module().language == Language::JavaScript);
    let all = [
        (true, "the readers and frontends"),
        (uses_meanings, "Z3, the meanings of ops, and the op table's effects for the rest"),
        (uses_meanings && has_scopes, "`lower-js`, which resolves JavaScript's scopes on both sides"),
        (methods.contains(&Method::Running), "the VMs and the IR interpreter, for programs that read no input"),
        (methods.contains(&Method::Linking), "the compiler of the runtime library, and the functions that are assumed"),
    ];
    all.into_iter().filter(|row| row.0).map(|row| row.1.into()).collect()
}

fn method_of(verdict: &Verdict) -> Option<Method> {
    if let Verdict::Proved(method) = verdict { Some(*method) } else { None }
}

impl Session {
    /// A checked program with its VM, as [`verify::validate`](irtool_verify::validate) takes it.
    pub fn subject(&self, loaded: &Loaded) -> Result<Subject, Diagnostics> {
        Ok(on_its_vm(self.lift(loaded, Target::EVERYTHING)?.into_module(), loaded))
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
        let first = self.subject(source)?;
        let mut stages = recording.stages;
        let last_ir = stages.iter().rev().find_map(|stage| stage.after.as_ref()).unwrap_or(&first).clone();
        let mut session = self.clone();
        // Imports are sought beside the source.
        let written = session.read(to, Path::new(source.file.name()), output.bytes.clone());
        let written = written.and_then(|it| Ok((session.subject(&it)?, it)));
        if let Ok((subject, loaded)) = &written {
            stages.push(backend_stage(last_ir.module(), subject.module(), loaded, to));
        }
        let has_counters = |format: Format| format.backend.is_some_and(|backend| backend.target.counters);
        let makes_assumptions = has_counters(to) && !has_counters(source.format);
        for stage in stages.iter_mut().skip_while(|stage| !matches!(stage.name, ASSUMING | "backend")) {
            stage.assumes_counters = makes_assumptions;
        }

        let mut settings = settings.clone();
        settings.sources = Some(Arc::new(session.sources.clone()));
        let may_stop = stages.iter().filter_map(|stage| stage.after.as_ref()).any(|it| has_refusals(it.module()));
        let last = written.as_ref().ok().map(|written| &written.0);
        let mut steps = irtool_verify::validate_steps(&first, stages, last, &settings);
        if let Err(faults) = &written
            && !steps.iter().any(|step| step.verdict.is_refuted())
        {
            let cause = faults.first().map_or("", |fault| &fault.message);
            steps.push(Step::unknown("backend", format!("the output cannot be read again: {cause}")));
        }
        let mut validation = conclude(steps, &[&first].into_iter().chain(last).collect::<Vec<_>>());
        let relies_on_steps = validation.steps.iter().all(|step| step.verdict.is_proved());
        if relies_on_steps && may_stop {
            validation.trusted.push("that no run stops to say that the library lacks a feature of the language".into());
        }
        if relies_on_steps && tests_for_words(last_ir.module(), to) {
            validation.trusted.push("that no sum which has overflowed a word is tested by `is.word`".into());
        }
        validation
            .trusted
            .extend(makes_assumptions.then(|| "the assumptions of a target that has only counters".into()));
        Ok(validation)
    }
}

/// Whether a module has the library's function that stops a run at a feature which the library lacks.
fn has_refusals(module: &Module) -> bool {
    module.functions.values().any(|func| &*func.name == "unsupported" && func.attributes.contains_key("runtime"))
}

/// Whether a backend is given `is.word` although its machine has no larger integers, so that it tests only the type.
fn tests_for_words(module: &Module, to: Format) -> bool {
    let tests = |func: &Function| func.instructions().any(|inst| func[inst].op() == Op::IsWord);
    to.backend.is_some_and(|backend| backend.target.word_bits.is_some()) && module.functions.values().any(tests)
}

fn on_its_vm(module: Module, loaded: &Loaded) -> Subject {
    let program = loaded.program.clone();
    Subject::with_vm(module, move |console, options| program.run(console, options))
}

/// The step from the last IR to the output, which has been read again.
fn backend_stage(before: &Module, read: &Module, loaded: &Loaded, to: Format) -> Stage {
    // A language's VM and its runtime library differ where the language leaves a choice, so one of them runs both.
    let mut ops = before.functions.values().flat_map(|func| func.instructions().map(|inst| func[inst].op()));
    let is_native = ops.any(|op| op.language() != Language::Core);
    let after = read.clone();
    let hints: Vec<Hint> = to.backend.map_or_else(Vec::new, |backend| (backend.hints)(before, &after));
    Stage::new("backend", Some(if is_native { Subject::new(after) } else { on_its_vm(after, loaded) }), hints)
}

/// Sums the steps up. The verdict is that of the weakest, unless `whole` has an answer of its own.
fn conclude(mut steps: Vec<Step>, subjects: &[&Subject]) -> Validation {
    let has_whole = steps.last().is_some_and(|step| step.name == "whole");
    let whole = steps.pop_if(|_| has_whole);
    let open: Vec<String> =
        steps.iter().filter(|step| !step.verdict.is_proved()).map(|step| format!("`{}`", step.name)).collect();
    let difference = steps.iter().chain(&whole).map(|step| &step.verdict).filter(|it| it.shows_a_difference());
    let difference = difference.max_by_key(|verdict| verdict.is_refuted()).cloned();
    let direct = whole.as_ref().filter(|whole| whole.verdict.is_proved());
    let relied_on = direct.map_or(&steps[..], std::slice::from_ref);
    let weakest = [Method::Linking, Method::Induction, Method::Paths, Method::Running, Method::Hints]
        .into_iter()
        .find(|&method| relied_on.iter().any(|step| method_of(&step.verdict) == Some(method)));
    let verdict = match (difference, whole.as_ref().map(|whole| &whole.verdict)) {
        (Some(verdict), _) => verdict,
        _ if direct.is_some() || open.is_empty() => Verdict::Proved(weakest.unwrap_or(Method::Structure)),
        (_, Some(bounded @ Verdict::Bounded(_))) => bounded.clone(),
        _ => Verdict::Unknown(format!("there is no proof for {}", open.join(", "))),
    };
    let trusted = trusted(subjects, relied_on.iter().map(|step| &step.verdict));
    let assumed =
        relied_on.iter().filter(|step| step.verdict.is_proved()).flat_map(|step| step.assumed.clone()).collect();
    if let Some(mut whole) = whole {
        if verdict.is_proved() {
            whole.verdict = verdict.clone();
        }
        steps.push(whole);
    }
    Validation { verdict, steps, trusted, assumed }
}
