//! The real `python3`: which version it is, and `run --host`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::ir::Language;
use crate::passes::{Level, Target};
use crate::{Job, Loaded, PythonVersion};

use super::{Failure, Outcome, Shell};

const PYTHON: &str = "python3";

/// The version of the `python3` on PATH. It is asked only if the name of its file does not tell.
pub(super) fn python_version(advice: &str) -> Result<PythonVersion, Failure> {
    let fail = |cause: String| Failure::usage(format!("{cause}; {advice}"));
    let supported = format!("the versions that work are {}", PythonVersion::list());
    let folders = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect::<Vec<_>>();
    let file = folders.iter().find_map(|folder| folder.join(PYTHON).canonicalize().ok());
    if let Some(Ok(version)) =
        file.as_deref().and_then(|file| Some(file.file_name()?.to_str()?.strip_prefix("python")?.parse()))
    {
        return Ok(version);
    }
    let answer = Command::new(PYTHON).arg("--version").stdin(Stdio::null()).output();
    let answer = answer.map_err(|error| fail(format!("cannot start {PYTHON} from PATH: {error}; {supported}")))?;
    let text = String::from_utf8_lossy(&[answer.stdout, answer.stderr].concat()).into_owned();
    match text.trim().strip_prefix("Python ").filter(|number| !number.contains("PyPy")) {
        Some(number) => number.parse().map_err(|cause| fail(format!("the {PYTHON} on PATH does not fit: {cause}"))),
        None => Err(fail(format!(
            "the {PYTHON} on PATH is not CPython: it says {:?}; {supported}",
            crate::source::excerpt(&text)
        ))),
    }
}

impl Shell {
    /// Whether a program is in the language that `--host` is for.
    pub(super) fn is_python(&self, loaded: &Loaded) -> Result<bool, Failure> {
        Ok(self.session.lift(loaded, Target::EVERYTHING)?.module().language == Language::Python)
    }

    /// Runs a program as a `.pyc`, with `input` as its standard input unless that is empty.
    pub(super) fn run_on_python(&self, loaded: &Loaded, source: &Path, input: &str) -> Outcome {
        let mut job = Job::at(Level::O0);
        job.options.python = python_version("--host needs one of them")?;
        let compiled = self.session.translate(loaded, self.format("pyc")?, &mut job)?;
        let cannot_write = |error| Failure::io("write the program for python3", &error);
        // Python looks for modules beside the file that it runs, so that gets a folder of its own.
        let folder = tempfile::tempdir().map_err(cannot_write)?;
        let path = folder.path().join("irtool-program.pyc");
        std::fs::write(&path, compiled.bytes).map_err(cannot_write)?;
        let mut command = Command::new(PYTHON);
        command.args(["-X", "utf8"]).arg(&path).envs(module_path(source).map(|path| ("PYTHONPATH", path)));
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
}

/// `PYTHONPATH` with the program's folder added, as a Python script has its own.
fn module_path(source: &Path) -> Option<std::ffi::OsString> {
    let given = std::env::var_os("PYTHONPATH").filter(|path| !path.is_empty());
    let mut folders: Vec<PathBuf> = given.iter().flat_map(std::env::split_paths).collect();
    folders.push(source.canonicalize().ok()?.parent()?.into());
    std::env::join_paths(folders).ok()
}
