//! A session as the fuzzer and the reducer see it.

use std::path::PathBuf;

use irtool_fuzz::{End, Outcome, Program, Recipe, Rejection, Toolchain};
use irtool_passes::{Level, Observer, VerifyEach};
use irtool_source::{Diagnostic, Severity};
use irtool_vm::{Console, Ending, RunOptions};

use crate::{Format, Job, Loaded, Output, Session};

/// Passes that keep behaviour only at their place in a target's lowering, so random pipelines leave them out.
const LOWERING_ONLY: [&str; 8] = [
    "report-at-throw",
    "lower-closures",
    "lower-function-values",
    "lower-exceptions",
    "lower-globals",
    "box-floats",
    "to-integers",
    "link-runtime",
];

/// A campaign learns more from many quick verdicts than from a few slow ones.
#[cfg(feature = "verify")]
const VALIDATION_TIME: std::time::Duration = std::time::Duration::from_millis(400);

/// The time for a false claim. Most need a hundredth of it, and most of those that need more would need far more.
#[cfg(feature = "verify")]
const PROOF_TIME: std::time::Duration = std::time::Duration::from_millis(1500);

/// The formats, passes and rules of a session, to be fuzzed. Those that were added to it are fuzzed too.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Tools {
    /// The session.
    pub session: Session,
    /// Where the files are that programs import.
    pub folder: PathBuf,
}

impl From<Session> for Tools {
    fn from(session: Session) -> Tools {
        Tools { session, folder: PathBuf::new() }
    }
}

fn rejection(faults: Vec<Diagnostic>) -> Rejection {
    match faults.iter().find(|fault| fault.severity == Severity::Error) {
        Some(error) => Rejection::Invalid(error.message.clone()),
        None => Rejection::Refused(faults.first().map_or("", |refusal| &refusal.message).into()),
    }
}

fn has_switch(recipe: &Recipe, switch: &str) -> bool {
    recipe.switches.iter().any(|given| given == switch)
}

/// Translates or optimises a program as a recipe says.
fn follow(
    recipe: &Recipe,
    session: &mut Session,
    loaded: &Loaded,
    observer: Option<&mut dyn Observer>,
) -> Result<(Format, Output), Rejection> {
    let mut job = Job::at("012s".find(recipe.level).map_or(Level::O2, |index| Level::ALL[index]));
    job.options.compat = has_switch(recipe, "compat");
    job.options.pure = has_switch(recipe, "pure");
    if let Some(version) = recipe.switches.iter().find_map(|switch| switch.strip_prefix("python=")) {
        job.options.python = version.parse().map_err(|_| Rejection::Refused(format!("Python {version}")))?;
    }
    job.observer = observer.map(|observer| observer as _);
    if let Some(rules) = &recipe.rules {
        session.add_rules("rules", rules.as_str()).map_err(|fault| rejection(fault.into()))?;
    }
    if let Some(passes) = &recipe.passes {
        job.pipeline = Some(session.pipeline("passes", passes.as_str()).map_err(|fault| rejection(fault.into()))?);
    }
    let to = session.format(&recipe.to).ok_or_else(|| Rejection::Refused("unknown format".into()))?;
    let output = match to.name == loaded.format.name {
        true => session.optimize(loaded, &mut job),
        false => session.translate(loaded, to, &mut job),
    };
    Ok((to, output.map_err(rejection)?))
}

impl Tools {
    /// Each program gets a session of its own, since a session keeps every file that it has read.
    fn read(&self, program: &Program) -> Result<(Session, Loaded), Rejection> {
        let mut session = self.session.clone();
        let loaded = self.read_into(&mut session, program)?;
        Ok((session, loaded))
    }

    fn read_into(&self, session: &mut Session, program: &Program) -> Result<Loaded, Rejection> {
        let format = session.format(&program.format).ok_or_else(|| Rejection::Refused("unknown format".into()))?;
        let path = self.folder.join(format!("program.{}", format.name));
        session.read(format, &path, program.bytes.clone()).map_err(rejection)
    }
}

#[cfg(feature = "verify")]
impl Tools {
    fn subject(&self, program: &Program) -> Result<irtool_verify::Subject, Rejection> {
        let (session, loaded) = self.read(program)?;
        session.subject(&loaded).map_err(rejection)
    }

    fn verdict_on(&self, question: irtool_fuzz::Question<'_>) -> Result<irtool_verify::Verdict, Rejection> {
        use irtool_fuzz::Question;

        let mut settings = irtool_verify::Settings::default();
        settings.timeout = PROOF_TIME;
        settings.only_proves = matches!(question, Question::WithoutRuns(..));
        match question {
            Question::WithoutRuns(first, second) | Question::WithRuns(first, second) => {
                Ok(irtool_verify::validate(&self.subject(first)?, &self.subject(second)?, &settings))
            }
            Question::Translation(program, recipe) => {
                let (mut session, loaded) = self.read(program)?;
                let mut recording = crate::Recording::default();
                let (to, output) = follow(recipe, &mut session, &loaded, Some(&mut recording))?;
                let validation = session.validate_translation(&loaded, recording, to, &output, &settings);
                let validation = validation.map_err(rejection)?;
                // The whole does not say that it is undecided only because a step ran out of time.
                let is_open = !validation.verdict.is_proved() && !validation.verdict.shows_a_difference();
                let late = validation.steps.into_iter().find(|step| is_open && step.verdict.is_out_of_time());
                Ok(late.map_or(validation.verdict, |step| step.verdict))
            }
            Question::Rule(text) => {
                // A user's rules come before the built-in ones, so those of this session would come before it.
                let mut session = Session::default();
                session.add_rules("rules", text).map_err(|fault| rejection(fault.into()))?;
                let rules = session.rules();
                let rule = rules.rules().first().ok_or_else(|| Rejection::Invalid("there is no rule".into()))?;
                Ok(irtool_verify::prove_rule(rule, &settings))
            }
            _ => Err(Rejection::Refused("unknown question".into())),
        }
    }
}

impl Toolchain for Tools {
    fn check(&self, program: &Program) -> Result<usize, Rejection> {
        let (session, loaded) = self.read(program)?;
        session.check(&loaded).map(|checked| checked.instructions).map_err(rejection)
    }

    fn run(&self, program: &Program, stdin: &str, fuel: u64, trace: bool) -> Outcome {
        let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
        let mut console = Console { input: &mut stdin.as_bytes(), output: &mut stdout, errors: &mut stderr };
        let options = RunOptions { fuel: Some(fuel), trace, ..RunOptions::default() };
        let report = self
            .read(program)
            .and_then(|(session, loaded)| session.run(&loaded, &mut console, &options).map_err(rejection));
        let mut stderr = String::from_utf8_lossy(&stderr).into_owned();
        let end = match report.map(|report| report.ending) {
            Ok(Ending::Exit(status)) => End::Exit(status),
            Ok(Ending::Uncaught { kind, message, .. }) => {
                stderr += &format!("{kind}: {message}");
                End::Uncaught(kind)
            }
            Ok(Ending::OutOfFuel(_)) => End::OutOfFuel,
            Ok(Ending::Refused(refusals)) => End::Rejected(rejection(refusals)),
            Ok(other) => End::Crashed(format!("{other:?}")),
            Err(rejection) => End::Rejected(rejection),
        };
        Outcome { stdout, stderr, end }
    }

    fn translate(&self, program: &Program, recipe: &Recipe) -> Result<Program, Rejection> {
        let (mut session, loaded) = self.read(program)?;
        let mut verify = VerifyEach;
        let observer = has_switch(recipe, "verify-each").then_some(&mut verify as _);
        let (_, output) = follow(recipe, &mut session, &loaded, observer)?;
        Ok(Program::new(&recipe.to, output.bytes))
    }

    #[cfg(feature = "verify")]
    fn prove(&self, question: irtool_fuzz::Question<'_>) -> irtool_fuzz::Verdict {
        use {irtool_fuzz::Verdict as Answer, irtool_verify::Verdict};

        match self.verdict_on(question) {
            Ok(Verdict::Proved(_)) => Answer::Proved,
            Ok(Verdict::Refuted(found)) => Answer::Refuted(found.input),
            Ok(verdict) if verdict.is_out_of_time() => Answer::OutOfTime,
            Ok(_) => Answer::Undecided,
            Err(rejection) => Answer::NotAsked(End::Rejected(rejection).to_string()),
        }
    }

    #[cfg(feature = "verify")]
    fn validate(&self, a: &Program, b: &Program) -> irtool_fuzz::Verdict {
        use {irtool_fuzz::Verdict as Answer, irtool_verify::Verdict};

        let subject = |program| self.subject(program).ok();
        let mut settings = irtool_verify::Settings::default();
        settings.timeout = VALIDATION_TIME;
        match subject(a).zip(subject(b)).map(|(a, b)| irtool_verify::validate(&a, &b, &settings)) {
            Some(Verdict::Proved(_)) => Answer::Proved,
            Some(Verdict::Refuted(found)) => Answer::Refuted(found.input),
            _ => Answer::Undecided,
        }
    }

    fn targets(&self) -> Vec<&'static str> {
        let runs = |format: &&crate::Format| format.backend.is_some() && format.is_readable;
        self.session.formats.iter().filter(runs).map(|format| format.name).collect()
    }

    fn passes(&self) -> Vec<&'static str> {
        self.session.passes.passes().iter().map(|pass| pass.name).filter(|name| !LOWERING_ONLY.contains(name)).collect()
    }
}
