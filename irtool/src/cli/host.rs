//! `run --host`: hands a Python program to the real `python3`.

use std::io::Write;
use std::process::{Command, Stdio};

use super::{Failure, Outcome};

/// Runs a script, with `input` as its standard input unless that is empty.
pub(super) fn run_python(source: &str, input: &str) -> Outcome {
    let cannot_write = |error| Failure::io("write the script for python3", &error);
    // Python looks for modules beside its script, so the script gets a folder of its own.
    let folder = tempfile::tempdir().map_err(cannot_write)?;
    let path = folder.path().join("irtool_program.py");
    std::fs::write(&path, source).map_err(cannot_write)?;
    let mut command = Command::new("python3");
    command.args(["-X", "utf8", "-W", "ignore::SyntaxWarning"]).arg(&path);
    if !input.is_empty() {
        command.stdin(Stdio::piped());
    }
    let mut child = command.spawn().map_err(|error| Failure::io("start python3", &error))?;
    if let Some(mut pipe) = child.stdin.take() {
        // A program need not read all of its input.
        _ = pipe.write_all(input.as_bytes());
    }
    let status = child.wait().map_err(|error| Failure::io("wait for python3", &error))?;
    status.code().map(|code| code as u8).ok_or_else(|| Failure::usage(format!("python3 ended with {status}")))
}
