//! The corpus, and short ways to read, translate and run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use irtool::passes::{Level, VerifyEach};
use irtool::source::Diagnostics;
use irtool::{Console, Ending, Job, Loaded, RunOptions, Session};
use serde_json::Value;

pub const SOURCES: [&str; 5] = ["sij", "pyasm", "see", "shsc", "s"];

pub fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

/// One run of a program.
#[derive(Clone)]
pub struct Case {
    pub stdin: String,
    pub stdout: String,
    /// The kind of the uncaught error, which may be empty.
    pub error: Option<String>,
}

impl Case {
    pub fn new(stdin: &str, stdout: &str) -> Case {
        Case { stdin: stdin.into(), stdout: stdout.into(), error: None }
    }

    /// How a run departs from this one, if it does.
    pub fn compare(&self, status: Option<i32>, stdout: &str, stderr: &str) -> Result<(), String> {
        let ends_alike =
            status == Some(self.error.is_some().into()) && self.error.as_ref().is_none_or(|kind| stderr.contains(kind));
        if ends_alike && stdout == self.stdout {
            return Ok(());
        }
        Err(format!(
            "on {:?}: status {status:?} and {stdout:?}, not {:?} and {:?}\n{stderr}",
            self.stdin, self.error, self.stdout
        ))
    }
}

pub struct Sample {
    pub path: PathBuf,
    pub tier: String,
    pub cases: Vec<Case>,
}

pub fn corpus(folder: &str) -> Vec<Sample> {
    let folder = root().join("tests/corpus").join(folder);
    let listed: Vec<Value> = serde_json::from_slice(&std::fs::read(folder.join("cases.json")).unwrap()).unwrap();
    let mut samples = BTreeMap::new();
    for case in listed {
        let text = |key: &str| case[key].as_str().map(str::to_owned);
        let (path, tier) = (folder.join(text("file").unwrap()), text("tier").unwrap());
        let sample = samples.entry(path.clone()).or_insert(Sample { path, tier, cases: Vec::new() });
        sample.cases.push(Case {
            stdin: text("stdin").unwrap_or_default(),
            stdout: text("stdout").unwrap(),
            error: text("error"),
        });
    }
    samples.into_values().collect()
}

/// A program together with the session that can show its diagnostics.
pub struct Program {
    pub session: Session,
    pub loaded: Loaded,
    pub bytes: Vec<u8>,
}

impl Program {
    pub fn read(path: &Path, bytes: Vec<u8>) -> Result<Program, String> {
        let mut session = Session::default();
        let format = session.detect(path, &bytes).unwrap();
        let loaded = session.read(format, path, bytes.clone()).map_err(|faults| session.render(&faults, false))?;
        Ok(Program { session, loaded, bytes })
    }

    pub fn open(path: &Path) -> Program {
        Program::read(path, std::fs::read(path).unwrap()).unwrap()
    }

    pub fn text(&self) -> &str {
        std::str::from_utf8(&self.bytes).unwrap()
    }

    /// Reads back what a job wrote.
    pub fn result(&self, format: &str, output: Result<irtool::Output, Diagnostics>) -> Result<Program, String> {
        let output = output.map_err(|faults| self.session.render(&faults, false))?;
        Program::read(Path::new(&format!("out.{format}")), output.bytes)
    }

    /// Translates it, verifying the IR after each pass.
    pub fn to(&self, format: &str, level: Level) -> Result<Program, String> {
        self.to_with(format, Job::at(level))
    }

    pub fn to_with(&self, format: &str, job: Job<'_>) -> Result<Program, String> {
        let mut verify = VerifyEach;
        let mut watched = Job::at(job.level);
        (watched.pipeline, watched.options) = (job.pipeline, job.options);
        watched.trap_unsupported = job.trap_unsupported;
        watched.observer = Some(&mut verify);
        self.result(format, self.session.translate(&self.loaded, self.session.format(format).unwrap(), &mut watched))
    }

    /// The exit status, standard output and standard error of a run.
    pub fn run(&self, stdin: &str, fuel: u64) -> Result<(i32, String, String), String> {
        let (mut output, mut errors) = (Vec::new(), Vec::new());
        let mut console = Console { input: &mut stdin.as_bytes(), output: &mut output, errors: &mut errors };
        let options = RunOptions { fuel: Some(fuel), ..RunOptions::default() };
        let report =
            self.session.run(&self.loaded, &mut console, &options).map_err(|it| self.session.render(&it, false))?;
        let (status, more) = match report.ending {
            Ending::Exit(status) => (status.into(), String::new()),
            Ending::Uncaught { kind, message, .. } => (1, format!("{kind}: {message}")),
            other => (3, format!("{other:?}")),
        };
        Ok((status, String::from_utf8_lossy(&output).into(), String::from_utf8_lossy(&errors).into_owned() + &more))
    }

    pub fn behaves(&self, cases: &[Case]) -> Result<(), String> {
        cases.iter().try_for_each(|case| {
            let (status, stdout, stderr) = self.run(&case.stdin, 500_000_000)?;
            case.compare(Some(status), &stdout, &stderr)
        })
    }
}

/// Runs a check on each item, on a thread with the stack that the VMs expect, and fails with all that went wrong.
pub fn check_all<T: Sync>(items: &[T], check: impl Fn(&T) -> Result<(), String> + Sync) {
    assert!(!items.is_empty());
    let failures = std::thread::scope(|scope| {
        let work = || items.iter().filter_map(|item| check(item).err()).collect::<Vec<_>>();
        std::thread::Builder::new().stack_size(irtool::STACK_SIZE).spawn_scoped(scope, work).unwrap().join().unwrap()
    });
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// Whether tests rewrite their expectations rather than check them.
pub fn is_blessing() -> bool {
    std::env::var_os("IRTOOL_BLESS").is_some()
}
