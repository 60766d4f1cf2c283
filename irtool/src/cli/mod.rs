//! The command line, for a binary of your own. This is the only part of the crate that prints.
//!
//! Every command knows the formats, passes and rules of the session that it is given.
//!
//! ```no_run
//! use irtool::passes::Pass;
//!
//! fn main() -> std::process::ExitCode {
//!     let mut session = irtool::Session::default();
//!     session.passes.add(Pass::new("nothing", "changes nothing", |_, _| Ok(false)));
//!     irtool::cli::main(session)
//! }
//! ```

mod arguments;
mod check;
mod files;
mod fuzz;
mod fuzz_report;
mod host;
#[cfg(feature = "verify")]
mod library;
mod list;
mod progress;
mod reduce;
mod run;
mod translate;
#[cfg_attr(not(feature = "verify"), path = "validate_absent.rs")]
mod validate;
#[cfg(feature = "verify")]
mod validate_report;
mod watch;

use std::ffi::OsString;
use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use crate::Session;
use crate::source::{Diagnostic, Diagnostics, Severity};
use arguments::{Arguments, Command};
use clap::{ColorChoice, Parser};

const INVALID: u8 = 1;
const USAGE: u8 = 2;
const NO_ANSWER: u8 = 3;

/// Past this many diagnostics about one file, the rest are only counted.
const MOST_SHOWN: usize = 200;

/// Why a command did not succeed.
enum Failure {
    /// Something about the program.
    Program(Diagnostics),
    /// Something about the command line or a file that it names.
    Usage(Diagnostic),
    /// Standard output was closed by its reader, who wants no more and no message.
    ClosedPipe,
}

impl Failure {
    fn usage(message: impl Into<String>) -> Failure {
        Failure::Usage(Diagnostic::error("usage", message, crate::source::Span::NONE))
    }

    fn io(what: impl std::fmt::Display, error: &std::io::Error) -> Failure {
        match error.kind() {
            std::io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
            _ => Failure::Usage(Diagnostic::error("io", format!("cannot {what}: {error}"), crate::source::Span::NONE)),
        }
    }

    fn status(&self) -> u8 {
        match self {
            Failure::Program(faults) if faults.iter().any(|fault| fault.severity == Severity::Error) => INVALID,
            Failure::Program(_) => NO_ANSWER,
            Failure::Usage(_) | Failure::ClosedPipe => USAGE,
        }
    }

    fn diagnostics(&self) -> &[Diagnostic] {
        match self {
            Failure::Program(faults) => faults,
            Failure::Usage(fault) => std::slice::from_ref(fault),
            Failure::ClosedPipe => &[],
        }
    }
}

impl From<Diagnostics> for Failure {
    fn from(faults: Diagnostics) -> Failure {
        Failure::Program(faults)
    }
}

/// The exit status of a command that came to its end.
type Outcome = Result<u8, Failure>;

struct Shell {
    session: Session,
    colour: bool,
}

impl Shell {
    fn report(&self, diagnostics: &[Diagnostic]) {
        let (shown, rest) = diagnostics.split_at(diagnostics.len().min(MOST_SHOWN));
        let mut text = self.session.render(shown, self.colour);
        if !rest.is_empty() {
            text += &format!("and {} more\n", rest.len());
        }
        complain(&text);
    }
}

/// Writes to standard error. If that fails there is nowhere left to say so.
fn complain(text: &str) {
    let _ = std::io::stderr().write_all(text.as_bytes());
}

/// Runs the command that the process was started with.
pub fn main(session: Session) -> ExitCode {
    ExitCode::from(run(session, std::env::args_os()))
}

/// Runs one command, and gives its exit status. The first argument is the name of the program.
pub fn run(session: Session, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    let arguments = match Arguments::try_parse_from(arguments.into_iter().map(Into::<OsString>::into)) {
        Ok(arguments) => arguments,
        // This is also how help and the version come.
        Err(error) => {
            let _ = error.print();
            return if error.use_stderr() { USAGE } else { 0 };
        }
    };
    let worker = std::thread::Builder::new().stack_size(crate::STACK_SIZE).spawn(move || execute(session, &arguments));
    match worker.map(std::thread::JoinHandle::join) {
        Ok(Ok(status)) => status,
        Ok(Err(panic)) => std::panic::resume_unwind(panic),
        Err(error) => {
            complain(&format!("error: cannot start a thread: {error}\n"));
            NO_ANSWER
        }
    }
}

/// Runs a command, and turns its outcome into messages and an exit status.
fn execute(session: Session, arguments: &Arguments) -> u8 {
    let colour = match arguments.color {
        ColorChoice::Auto => {
            std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|it| it.is_empty())
        }
        choice => choice == ColorChoice::Always,
    };
    let mut shell = Shell { session, colour };
    let outcome = shell.load_dialects(&arguments.dialect).and_then(|()| match &arguments.command {
        Command::Run(run) => shell.run(run),
        Command::Check(check) => shell.check(check),
        Command::Translate(translate) => shell.translate(&translate.source, Some(&translate.to), &translate.work),
        Command::Opt(opt) => shell.translate(&opt.source, None, &opt.work),
        Command::Validate(validate) => shell.validate(validate),
        Command::Cfg(cfg) => shell.draw(cfg),
        Command::Fuzz(fuzz) => shell.fuzz(fuzz),
        Command::Reduce(reduce) => shell.reduce(reduce),
        Command::Rules(rules) => shell.list_rules(rules),
        Command::Library(library) => shell.list_library(library),
        Command::Godel(godel) => shell.godel(godel),
        Command::Formats => shell.list_formats(),
        Command::Completions { shell } => list::completions(*shell),
        Command::Passes => shell.list_passes(),
    });
    outcome.unwrap_or_else(|failure| {
        shell.report(failure.diagnostics());
        failure.status()
    })
}
