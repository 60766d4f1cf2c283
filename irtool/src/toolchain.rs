//! A session as the fuzzer and the reducer see it.

use std::path::PathBuf;

use irtool_fuzz::{End, Outcome, Program, Recipe, Rejection, Toolchain};
use irtool_passes::{Level, VerifyEach};
use irtool_source::{Diagnostic, Severity};
use irtool_vm::{Console, Ending, RunOptions};

use crate::{Job, Loaded, Session};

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
        let has = |switch: &str| recipe.switches.iter().any(|given| given == switch);
        let mut verify = VerifyEach;
        let mut job = Job::at("012s".find(recipe.level).map_or(Level::O2, |index| Level::ALL[index]));
        (job.options.compat, job.options.pure) = (has("compat"), has("pure"));
        if let Some(version) = recipe.switches.iter().find_map(|switch| switch.strip_prefix("python=")) {
            job.options.python = version.parse().map_err(|_| Rejection::Refused(format!("Python {version}")))?;
        }
        job.observer = has("verify-each").then_some(&mut verify as _);
        if let Some(passes) = &recipe.passes {
            job.pipeline = Some(session.pipeline("passes", passes.as_str()).map_err(|fault| rejection(fault.into()))?);
        }
        let output = match session.format(&recipe.to).ok_or_else(|| Rejection::Refused("unknown format".into()))? {
            to if to.name == loaded.format.name => session.optimize(&loaded, &mut job),
            to => session.translate(&loaded, to, &mut job),
        };
        output.map(|output| Program::new(&recipe.to, output.bytes)).map_err(rejection)
    }

    #[cfg(feature = "verify")]
    fn validate(&self, a: &Program, b: &Program) -> irtool_fuzz::Verdict {
        use {irtool_fuzz::Verdict as Answer, irtool_verify::Verdict};

        let subject = |program| self.read(program).ok().and_then(|(session, loaded)| session.subject(&loaded).ok());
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
