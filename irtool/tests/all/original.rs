//! Translations to sij, run on that format's own implementation. `./dev oracle` installs it.

use std::io::Write;
use std::process::{Command, Stdio};

use irtool::passes::Level;

use crate::support::{Program, SOURCES, check_all, corpus};

/// Its compiler recurses once for each instruction, so it needs a higher limit than the program gets.
const DRIVER: &str = "
import sys
from sijuiacion_lang import interface
sys.setrecursionlimit(15000)
code = interface.load_sij(open(sys.argv[1], encoding='utf-8').read())
sys.setrecursionlimit(1000)
exec(code, {})";

fn column(sources: &[&str]) {
    let Some(python) = std::env::var_os("IRTOOL_SIJ_PYTHON") else {
        assert!(std::env::var_os("CI").is_none(), "CI must run this; `./dev oracle` installs what it needs");
        return eprintln!("skipped: IRTOOL_SIJ_PYTHON is not set");
    };
    let scratch = tempfile::tempdir().unwrap();
    let samples: Vec<_> =
        sources.iter().flat_map(|source| corpus(source)).filter(|sample| sample.tier != "host").collect();
    check_all(&samples, |sample| {
        let path = scratch.path().join("out.sij");
        std::fs::write(&path, Program::open(&sample.path).to("sij", Level::O2)?.bytes).unwrap();
        // Compiling is what takes the time there, so each program runs its first case and its first error.
        let with_error = sample.cases.iter().skip(1).find(|case| case.error.is_some());
        sample.cases.first().into_iter().chain(with_error).try_for_each(|case| {
            let mut command = Command::new(&python);
            command.args(["-c", DRIVER]).arg(&path).env("PYTHONIOENCODING", "utf-8");
            let mut child =
                command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
            let _ = child.stdin.take().unwrap().write_all(case.stdin.as_bytes());
            let done = child.wait_with_output().unwrap();
            let compared = case.compare(
                done.status.code(),
                &String::from_utf8_lossy(&done.stdout),
                &String::from_utf8_lossy(&done.stderr),
            );
            compared.map_err(|fault| format!("{}: {fault}", sample.path.display()))
        })
    });
}

#[test]
fn from_the_python_formats_and_see() {
    column(&SOURCES[..3]);
}

#[test]
fn from_shsc_and_s() {
    column(&SOURCES[3..]);
}
