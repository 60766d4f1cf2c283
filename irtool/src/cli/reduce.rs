//! `reduce`.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::Tools;
use crate::fuzz::{Command, End, Program, Toolchain};
use clap::Args;

use super::arguments::Source;
use super::fuzz::{interrupt_flag, seconds};
use super::{Failure, Outcome, Shell, complain, files};

/// A candidate may loop for ever. Its test gets this many times the slowest one that held, and at least the other.
const PATIENCE_FACTOR: u32 = 4;
const LEAST_PATIENCE: Duration = Duration::from_millis(400);

#[derive(Args)]
pub(super) struct Reduce {
    #[command(flatten)]
    source: Source,
    /// A shell command that exits 0 while a candidate is still of interest; `{}` is the candidate
    #[arg(long, value_name = "COMMAND")]
    test: String,
    /// Where to write; by default text goes to standard output, and a binary beside the input as NAME.reduced.EXT
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// A test has failed after this many seconds; by default after four times as long as any that held
    #[arg(long, value_name = "S", value_parser = seconds)]
    timeout: Option<Duration>,
}

/// Runs the user's command on candidates.
struct Tester {
    command: Command,
    file: PathBuf,
    timeout: Option<Duration>,
    slowest: Option<Duration>,
    stop: Arc<AtomicBool>,
    runs: usize,
}

impl Tester {
    fn run(&mut self, program: &Program) -> io::Result<crate::fuzz::Outcome> {
        std::fs::write(&self.file, &program.bytes)?;
        let usual = self.slowest.map_or(Duration::MAX, |slowest| (slowest * PATIENCE_FACTOR).max(LEAST_PATIENCE));
        let start = Instant::now();
        let outcome = self.command.run(&self.file, "", self.timeout.unwrap_or(usual), &self.stop)?;
        if outcome.end == End::Exit(0) {
            self.slowest = self.slowest.max(Some(start.elapsed()));
        }
        self.runs += 1;
        Ok(outcome)
    }
}

impl Shell {
    pub(super) fn reduce(&mut self, reduce: &Reduce) -> Outcome {
        let path = &reduce.source.file;
        let bytes = files::read(path)?;
        let format = self.format_of(path, reduce.source.from.as_deref(), &bytes)?;
        let (program, mut tools) = (Program::new(format.name, bytes), Tools::from(self.session.clone()));
        let cannot_test = |error| Failure::io("run the test", &error);
        let (scratch, suffix) = (tempfile::tempdir().map_err(cannot_test)?, format!(".{}", format.name));
        tools.folder = scratch.path().to_owned();
        // A program that is valid only in its own folder imports files, so its candidates must stand there too.
        let stands_alone = tools.check(&program).is_ok();
        tools.folder = path.parent().unwrap_or(Path::new("")).to_owned();
        let before = tools.check(&program).ok();
        let home = if before.is_some() && !stands_alone { &tools.folder } else { scratch.path() };
        let candidate =
            tempfile::Builder::new().prefix("candidate").suffix(&suffix).tempfile_in(home).map_err(cannot_test)?;
        let (command, file) = (Command(reduce.test.clone()), candidate.path().to_owned());
        let mut tester =
            Tester { command, file, timeout: reduce.timeout, slowest: None, stop: interrupt_flag()?, runs: 0 };
        let first = tester.run(&program).map_err(cannot_test)?;
        if first.end != End::Exit(0) {
            complain(&first.stderr);
            let message = format!("the test must exit 0 on {} itself, but gave {}", path.display(), first.end);
            return Err(Failure::usage(message));
        }
        if before.is_none() {
            complain(&format!("note: {} is not a valid program, so the result need not be\n", path.display()));
        }
        let mut failure = None;
        let reduced = crate::fuzz::reduce(&tools, &program, &mut |candidate| {
            let outcome = tester.run(candidate).map_err(|error| failure = Some(error)).ok()?;
            (!tester.stop.load(Ordering::Relaxed)).then_some(outcome.end == End::Exit(0))
        });
        match &reduce.output {
            Some(output) if !files::is_standard_stream(output) => files::write(output, &reduced.bytes)?,
            _ if format.magic.is_none() => files::print(&reduced.bytes)?,
            None if !files::is_standard_stream(path) => {
                files::write(&path.with_extension(format!("reduced{suffix}")), &reduced.bytes)?;
            }
            _ => files::print_binary(&reduced.bytes)?,
        }
        let sizes = match before.zip(tools.check(&reduced).ok()) {
            Some((before, after)) => format!("{before} instructions to {after}"),
            None => format!("{} bytes to {}", program.bytes.len(), reduced.bytes.len()),
        };
        let cut_short = if tester.stop.load(Ordering::Relaxed) { ", and was interrupted" } else { "" };
        complain(&format!("reduced {sizes} in {} tests{cut_short}\n", tester.runs));
        failure.map_or(Ok(0), |error| Err(cannot_test(error)))
    }
}
