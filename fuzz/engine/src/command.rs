//! Runs a user's command on a program, and leaves none of its processes behind.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::Child;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};

use crate::{End, Outcome};

/// A command that has written this much to one stream is taken to be in an endless loop.
const MOST_OUTPUT: u64 = 16 << 20;
const SHORTEST_POLL: Duration = Duration::from_micros(500);
const LONGEST_POLL: Duration = Duration::from_millis(20);

/// A command line for `sh`, in which `{}` stands for a file. Without `{}`, the file is added as the last argument.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Command(pub String);

/// A word that `sh` reads as this text.
pub(crate) fn quote(text: &str) -> String {
    let is_plain =
        !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"/._-=,".contains(&byte));
    if is_plain { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// Ends a child and all that it started, however the wait for it ends.
struct Group(Child);

impl Group {
    /// The child is not reaped, so that no other process can get its number before the group is killed.
    fn has_ended(&self) -> io::Result<bool> {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        Ok(waitid(WaitId::Pid(Pid::from_child(&self.0)), options)?.is_some())
    }

    fn end(mut self) -> io::Result<std::process::ExitStatus> {
        // The group may be gone already.
        _ = kill_process_group(Pid::from_child(&self.0), Signal::KILL);
        self.0.wait()
    }
}

impl Command {
    /// The line that runs it on a file.
    pub fn on(&self, file: &Path) -> String {
        let file = quote(&file.to_string_lossy());
        if self.0.contains("{}") { self.0.replace("{}", &file) } else { format!("{} {file}", self.0) }
    }

    /// Runs it on a file. It ends as [`End::Hung`] if `patience` runs out or `stop` is set first.
    pub fn run(&self, file: &Path, stdin: &str, patience: Duration, stop: &AtomicBool) -> io::Result<Outcome> {
        // Files never fill up as pipes do, and no stray grandchild can hold them open against us.
        let folder = tempfile::tempdir()?;
        let [input, output, errors] = ["stdin", "stdout", "stderr"].map(|name| folder.path().join(name));
        fs::write(&input, stdin)?;
        let streams = [File::create(&output)?, File::create(&errors)?];
        let mut shell = std::process::Command::new("sh");
        shell.arg("-c").arg(self.on(file)).process_group(0).stdin(File::open(&input)?);
        let group = Group(shell.stdout(streams[0].try_clone()?).stderr(streams[1].try_clone()?).spawn()?);
        let start = Instant::now();
        let finished = loop {
            let floods = streams.iter().any(|stream| stream.metadata().is_ok_and(|it| it.len() > MOST_OUTPUT));
            match group.has_ended() {
                Ok(false) if !floods && start.elapsed() < patience && !stop.load(Ordering::Relaxed) => {
                    std::thread::sleep((start.elapsed() / 30).clamp(SHORTEST_POLL, LONGEST_POLL));
                }
                ended => break ended,
            }
        };
        let status = group.end()?;
        let end = match (finished?, status.code()) {
            (false, _) => End::Hung,
            (true, Some(code)) => End::Exit(code as u8),
            (true, None) => End::Crashed(format!("signal {}", status.signal().unwrap_or(0))),
        };
        Ok(Outcome { stdout: read_start(&output)?, stderr: String::from_utf8_lossy(&read_start(&errors)?).into(), end })
    }
}

fn read_start(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MOST_OUTPUT).read_to_end(&mut bytes).map(|_| bytes)
}
