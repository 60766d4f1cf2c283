//! A VM that is a command.

use std::io;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::{Command, End, Outcome, Program};

/// A hasty run may take this many times the usual time, and at least [`LEAST_PATIENCE`].
const PATIENCE_FACTOR: u32 = 5;
const LEAST_PATIENCE: Duration = Duration::from_millis(200);
/// The statuses with which `sh` says that it could not start a command.
const NOT_STARTED: [u8; 2] = [126, 127];

/// `sh` reports a child's death by a signal as this plus the signal's number.
const SIGNALLED: u8 = 128;
const LAST_SIGNAL: u8 = 31;

/// A first line for JavaScript files. On Node, it defines `print` and `readline`, and then runs the file as a script,
/// since the variables of a module are not global. An engine that has `print` skips it.
const NODE_HOST: &str = "if (typeof print === 'undefined') (function (fs, lines) { \
    print = function () { for (var i = 0; i < arguments.length; i++) fs.writeSync(1, String(arguments[i])); \
    fs.writeSync(1, '\\n'); }; \
    readline = function () { lines = lines || fs.readFileSync(0, 'utf8').split('\\n'); \
    return lines.length > 1 ? lines.shift() : null; }; \
    require('vm').runInThisContext(fs.readFileSync(__filename, 'utf8')); process.exit(0); })(require('fs'));\n";

/// The file that an outside VM gets for a program.
pub(super) fn with_host(mut program: Program) -> Program {
    if program.format == "js" {
        program.bytes.splice(..0, NODE_HOST.bytes());
    }
    program
}

/// A command that runs a file of one format: its input is standard input, and an uncaught error is exit status 1.
#[derive(Debug)]
pub struct OutsideVm {
    /// The format.
    pub format: String,
    /// The command.
    pub command: Command,
    /// The [switches](crate::Recipe::switches) that a translation needs for this VM to run it.
    pub switches: Vec<String>,
    timeout: Duration,
    /// A moving average of the runs that ended, in microseconds; 0 before the first.
    usual_time: AtomicU64,
}

impl OutsideVm {
    /// A VM that counts as hung after `timeout`.
    pub fn new(format: &str, command: Command, timeout: Duration) -> OutsideVm {
        OutsideVm { format: format.into(), command, switches: Vec::new(), timeout, usual_time: AtomicU64::new(0) }
    }

    /// Gives `None` if `stop` cut the run short.
    pub(super) fn run(
        &self,
        program: &Program,
        stdin: &str,
        hasty: bool,
        stop: &AtomicBool,
    ) -> io::Result<Option<Outcome>> {
        let folder = tempfile::tempdir()?;
        let file = folder.path().join(format!("program.{}", self.format));
        std::fs::write(&file, &program.bytes)?;
        let usual = self.usual_time.load(Ordering::Relaxed);
        let patience = match hasty && usual > 0 {
            true => (Duration::from_micros(usual) * PATIENCE_FACTOR).max(LEAST_PATIENCE).min(self.timeout),
            false => self.timeout,
        };
        let start = Instant::now();
        let mut outcome = self.command.run(&file, stdin, patience, stop)?;
        match outcome.end {
            End::Hung => return Ok((!stop.load(Ordering::Relaxed)).then_some(outcome)),
            End::Exit(status) if NOT_STARTED.contains(&status) && usual == 0 && outcome.stderr.starts_with("sh:") => {
                return Err(io::Error::other(format!(
                    "the VM for {} does not start: {}",
                    self.format,
                    outcome.stderr.trim()
                )));
            }
            End::Exit(status) if (SIGNALLED + 1..=SIGNALLED + LAST_SIGNAL).contains(&status) => {
                outcome.end = End::Crashed(format!("signal {}", status - SIGNALLED));
            }
            _ => {}
        }
        let time = start.elapsed().as_micros() as u64;
        self.usual_time.store(if usual == 0 { time } else { (usual * 7 + time) / 8 }, Ordering::Relaxed);
        Ok(Some(outcome))
    }
}
