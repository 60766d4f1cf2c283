//! Runs programs on a console in memory, and checks a VM against the corpus.

use std::fs;
use std::path::Path;

use irtool_vm::{Console, Ending, Report};

/// All that a run did.
#[derive(Debug)]
pub struct Outcome {
    pub output: Vec<u8>,
    pub errors: String,
    pub report: Report,
}

impl Outcome {
    /// The output, followed by a word on the ending unless that was normal.
    pub fn summary(&self) -> String {
        let ending = match &self.report.ending {
            Ending::Exit(0) => String::new(),
            Ending::Exit(1) => "<error>".to_owned(),
            Ending::Exit(status) => format!("<exit {status}>"),
            Ending::Uncaught { kind, .. } if kind.is_empty() => "<error>".to_owned(),
            Ending::Uncaught { kind, .. } => format!("<error {kind}>"),
            Ending::OutOfFuel(_) => "<out of fuel>".to_owned(),
            Ending::Refused(faults) => format!("<refused {}>", faults[0].code),
            other => format!("<{other:?}>"),
        };
        format!("{}{ending}", String::from_utf8_lossy(&self.output))
    }
}

pub fn capture(input: &str, run: impl FnOnce(&mut Console<'_>) -> Report) -> Outcome {
    let (mut output, mut errors) = (Vec::new(), Vec::new());
    let report = run(&mut Console { input: &mut input.as_bytes(), output: &mut output, errors: &mut errors });
    Outcome { output, errors: String::from_utf8_lossy(&errors).into_owned(), report }
}

/// Runs every case of a format that needs no host. `run` takes the file and the input.
pub fn check_corpus(format: &str, run: impl Fn(&Path, &str) -> Outcome) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/corpus").join(format);
    let cases: Vec<serde_json::Value> = serde_json::from_slice(&fs::read(folder.join("cases.json")).unwrap()).unwrap();
    assert!(!cases.is_empty());
    for case in cases.iter().filter(|case| case["tier"] != "host") {
        let field = |name: &str| case[name].as_str().unwrap();
        let ending = match case["error"].as_str() {
            None => String::new(),
            Some("") => "<error>".to_owned(),
            Some(kind) => format!("<error {kind}>"),
        };
        let outcome = run(&folder.join(field("file")), field("stdin"));
        assert_eq!(outcome.summary(), format!("{}{ending}", field("stdout")), "{case}\n{:?}", outcome.report);
    }
}
