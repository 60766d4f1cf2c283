//! What the fuzzer needs of the tool that it tests.

use std::fmt;

use crate::Question;

/// A file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program {
    /// The name of its format.
    pub format: String,
    /// Its contents.
    pub bytes: Vec<u8>,
}

impl Program {
    /// A file of a format.
    pub fn new(format: &str, bytes: impl Into<Vec<u8>>) -> Program {
        Program { format: format.into(), bytes: bytes.into() }
    }

    /// Its contents as text.
    pub fn text(&self) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(&self.bytes)
    }
}

/// A program and its input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Case {
    /// The program.
    pub program: Program,
    /// Its standard input.
    pub stdin: String,
}

/// How to translate a program, or to optimise it if the target is its own format.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recipe {
    /// The target format.
    pub to: String,
    /// What follows `-O`.
    pub level: char,
    /// A pipeline in place of the level's.
    pub passes: Option<String>,
    /// Switches of the command line without their dashes: `compat`, `pure`, `verify-each`, `python=3.12`.
    pub switches: Vec<String>,
    /// The text of a file for `--rules`.
    pub rules: Option<String>,
}

impl Recipe {
    /// The translation to a format at a level.
    pub fn new(to: &str, level: char) -> Recipe {
        Recipe { to: to.into(), level, passes: None, switches: Vec::new(), rules: None }
    }
}

/// Why a program was not read or not translated.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rejection {
    /// It is faulty; the text says how.
    Invalid(String),
    /// There is no answer, for this reason.
    Refused(String),
}

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum End {
    /// With this exit status.
    Exit(u8),
    /// With an uncaught error of this kind, which may be empty.
    Uncaught(String),
    /// The fuel ran out.
    OutOfFuel,
    /// There was no run, or the VM gave up.
    Rejected(Rejection),
    /// A panic at this place, or a signal.
    Crashed(String),
    /// It was stopped after a long time, or after far too much output.
    Hung,
}

/// What a run did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    /// What it wrote to standard output.
    pub stdout: Vec<u8>,
    /// What it wrote to standard error, and then the message of its error.
    pub stderr: String,
    /// How it ended.
    pub end: End,
}

impl From<End> for Outcome {
    fn from(end: End) -> Outcome {
        Outcome { stdout: Vec::new(), stderr: String::new(), end }
    }
}

impl fmt::Display for End {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            End::Exit(status) => write!(f, "exit status {status}"),
            End::Uncaught(kind) if kind.is_empty() => f.write_str("an uncaught error"),
            End::Uncaught(kind) => write!(f, "an uncaught {kind}"),
            End::OutOfFuel => f.write_str("out of fuel"),
            End::Rejected(Rejection::Invalid(why)) => write!(f, "invalid: {why}"),
            End::Rejected(Rejection::Refused(why)) => write!(f, "refused: {why}"),
            End::Crashed(how) => write!(f, "a crash: {how}"),
            End::Hung => f.write_str("no end"),
        }
    }
}

/// What a validator says of two programs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// They behave alike on every input.
    Proved,
    /// They differ on this standard input.
    Refuted(String),
    /// Neither was shown.
    Undecided,
    /// The time ran out before all methods were tried.
    OutOfTime,
    /// The question could not be put, for this reason.
    NotAsked(String),
}

/// The readers, VMs, passes and backends under test. A panic in any method is a finding.
pub trait Toolchain: Send + Sync {
    /// Reads and checks a program, and counts its instructions.
    fn check(&self, program: &Program) -> Result<usize, Rejection>;

    /// Runs a program on its format's own VM. With `trace`, standard error gets each instruction as it runs.
    fn run(&self, program: &Program, stdin: &str, fuel: u64, trace: bool) -> Outcome;

    /// Translates or optimises a program.
    fn translate(&self, program: &Program, recipe: &Recipe) -> Result<Program, Rejection>;

    /// Tries to prove two programs equivalent.
    fn validate(&self, _a: &Program, _b: &Program) -> Verdict {
        Verdict::Undecided
    }

    /// Tries to prove a claim, with enough time to try every method on a short program.
    fn prove(&self, _question: Question<'_>) -> Verdict {
        Verdict::NotAsked("there is none".into())
    }

    /// The formats that it can both write and run.
    fn targets(&self) -> Vec<&'static str>;

    /// The passes that keep a program's behaviour in any order.
    fn passes(&self) -> Vec<&'static str>;
}
