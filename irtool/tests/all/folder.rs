//! A scratch folder in which the binary runs.

use std::fs;
use std::process::Command;

use crate::support::root;

pub struct Folder(pub tempfile::TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| fs::write(folder.0.path().join(name), text).unwrap());
        folder
    }

    pub fn run_on(&self, threads: u32, arguments: &str) -> (i32, String, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_irtool"));
        let arguments =
            arguments.split(' ').map(|it| it.replace("CORPUS", &root().join("tests/corpus").to_string_lossy()));
        let done = command
            .args(arguments)
            .current_dir(&self.0)
            .env("RAYON_NUM_THREADS", threads.to_string())
            .output()
            .unwrap();
        (
            done.status.code().unwrap(),
            String::from_utf8_lossy(&done.stdout).into(),
            String::from_utf8_lossy(&done.stderr).into(),
        )
    }

    pub fn run(&self, arguments: &str) -> (i32, String, String) {
        self.run_on(2, arguments)
    }

    /// Runs a line of `sh`, in which `irtool` is the binary. A status of `None` is death by a signal.
    pub fn shell(&self, line: &str) -> (Option<i32>, String, String) {
        let binaries = std::path::Path::new(env!("CARGO_BIN_EXE_irtool")).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        let done = Command::new("sh").args(["-c", line]).env("PATH", path).current_dir(&self.0).output().unwrap();
        (done.status.code(), String::from_utf8_lossy(&done.stdout).into(), String::from_utf8_lossy(&done.stderr).into())
    }

    /// Checks the status and some of the message.
    pub fn fails(&self, arguments: &str, status: i32, parts: &[&str]) {
        let (found, _, message) = self.run(arguments);
        assert!(
            found == status && parts.iter().all(|part| message.contains(part)),
            "{arguments}: status {found}\n{message}"
        );
    }

    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<_> =
            fs::read_dir(&self.0).unwrap().map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}
