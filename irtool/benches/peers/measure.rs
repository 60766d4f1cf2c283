//! Runs commands, and takes their CPU time, wall time and peak memory.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use wait4::Wait4;

pub const IRTOOL: &str = env!("CARGO_BIN_EXE_irtool");
/// Rounds go on for this long, within the bounds below.
const DURATION: Duration = Duration::from_secs(8);
const FEWEST_ROUNDS: usize = 3;
const MOST_ROUNDS: usize = 30;

pub struct Cost {
    pub cpu: f64,
    pub wall: f64,
    pub megabytes: f64,
    pub output: String,
    /// What each run wrote to standard error.
    pub errors: Vec<String>,
}

impl Cost {
    fn least(self, other: Cost) -> Cost {
        Cost {
            cpu: self.cpu.min(other.cpu),
            wall: self.wall.min(other.wall),
            megabytes: self.megabytes.min(other.megabytes),
            output: other.output,
            errors: [self.errors, other.errors].concat(),
        }
    }
}

pub struct Bench {
    pub scratch: tempfile::TempDir,
    pub filter: String,
}

pub fn words(parts: &[&dyn AsRef<std::ffi::OsStr>]) -> Vec<String> {
    parts.iter().map(|part| part.as_ref().to_string_lossy().into_owned()).collect()
}

impl Bench {
    pub fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// `None` if the command is empty, or its program is not installed.
    pub fn once(&self, command: &[String], input: &str) -> Option<Cost> {
        let (program, arguments) = command.split_first()?;
        let [stdin, stdout, stderr] = ["stdin", "stdout", "stderr"].map(|name| self.path(name));
        fs::write(&stdin, input).ok()?;
        let mut child = Command::new(program);
        child
            .args(arguments)
            .stdin(File::open(stdin).ok()?)
            .stdout(File::create(&stdout).ok()?)
            .stderr(File::create(&stderr).ok()?);
        let start = Instant::now();
        let finished = child.spawn().ok()?.wait4().ok()?;
        let (wall, errors) = (start.elapsed().as_secs_f64(), fs::read_to_string(stderr).ok()?);
        assert!(finished.status.success(), "{command:?} failed: {errors}");
        Some(Cost {
            cpu: (finished.rusage.utime + finished.rusage.stime).as_secs_f64(),
            wall,
            errors: vec![errors],
            megabytes: finished.rusage.maxrss as f64 / 1e6,
            output: fs::read_to_string(stdout).ok()?,
        })
    }

    /// The least costs of each command. They take turns, so that a slow spell of the machine falls on all of them.
    pub fn measure<const N: usize>(&self, commands: [Vec<String>; N], input: &str) -> [Option<Cost>; N] {
        let (start, mut least) = (Instant::now(), [const { None }; N]);
        for _ in (0..MOST_ROUNDS).take_while(|&round| round < FEWEST_ROUNDS || start.elapsed() < DURATION) {
            for (command, least) in commands.iter().zip(&mut least) {
                *least = least.take().into_iter().chain(self.once(command, input)).reduce(Cost::least);
            }
        }
        least
    }
}
