//! Runs a command, and takes its CPU time, wall time and peak memory.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use wait4::Wait4;

pub const IRTOOL: &str = env!("CARGO_BIN_EXE_irtool");
/// A command is run again until its runs have taken about this many seconds, but at most so often.
const SECONDS: f64 = 5.0;
const MOST_RUNS: usize = 15;

#[derive(Clone)]
pub struct Cost {
    pub cpu: f64,
    pub wall: f64,
    pub megabytes: f64,
    pub output: String,
    pub errors: String,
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

    pub fn once(&self, command: &[String], input: &str) -> Option<Cost> {
        let [stdin, stdout, stderr] = ["stdin", "stdout", "stderr"].map(|name| self.path(name));
        fs::write(&stdin, input).ok()?;
        let (mut child, start) = (Command::new(&command[0]), Instant::now());
        child
            .args(&command[1..])
            .stdin(File::open(stdin).ok()?)
            .stdout(File::create(&stdout).ok()?)
            .stderr(File::create(&stderr).ok()?);
        let finished = child.spawn().ok()?.wait4().ok()?;
        let (wall, errors) = (start.elapsed().as_secs_f64(), fs::read_to_string(stderr).ok()?);
        assert!(finished.status.success(), "{command:?} failed: {errors}");
        Some(Cost {
            cpu: (finished.rusage.utime + finished.rusage.stime).as_secs_f64(),
            wall,
            errors,
            megabytes: finished.rusage.maxrss as f64 / 1e6,
            output: fs::read_to_string(stdout).ok()?,
        })
    }

    /// The least times of a few runs; `None` if the program is not installed.
    pub fn measure(&self, command: &[String], input: &str) -> Option<Cost> {
        let first = self.once(command, input)?;
        let runs = ((SECONDS / first.cpu).ceil() as usize).min(MOST_RUNS);
        let least = |a: Cost, b: Cost| Cost { wall: a.wall.min(b.wall), ..if a.cpu <= b.cpu { a } else { b } };
        Some((1..runs).filter_map(|_| self.once(command, input)).fold(first, least))
    }

    pub fn row(&self, name: &str, ours: &Cost, peer_name: &str, peer: Option<&Cost>, more: &str) {
        let Some(peer) = peer else { return println!("{name:22}{:8.3} s   {peer_name} is not installed", ours.cpu) };
        println!("{name:22}{:8.3} s {peer_name:>14}{:8.3} s {:8.2}x{more}", ours.cpu, peer.cpu, peer.cpu / ours.cpu);
    }
}
