//! The fuzzer and the reducer.

mod campaigns;
mod found;
mod outside;
mod planted;
mod proofs;
mod reduce;

use serde_json::Value;

use crate::folder::Folder;

/// Runs a line of `sh` that prints one JSON object, and gives its status and that object.
fn json(folder: &Folder, line: &str) -> (i32, Value) {
    let (status, output, errors) = folder.shell(line);
    (status.unwrap(), serde_json::from_str(&output).unwrap_or_else(|_| panic!("{line}\n{output}\n{errors}")))
}

/// A Shsc VM that takes its time to start, and has the bug that a `sed` script puts into the disassembly.
fn shsc_vm(bug: &str) -> String {
    format!(
        "sleep 0.01\nirtool translate \"$1\" --to shasm -O0 | sed '{bug}' > \"$1.shasm\"\nexec irtool run \"$1.shasm\"\n"
    )
}
