//! No pass and no fault of the IR verifier is without a file test.

use irtool::passes::Registry;
use regex::Regex;

use crate::file::TestFile;
use crate::support::root;

fn none_of(missing: Vec<&str>, key: &str) -> Result<(), String> {
    if missing.is_empty() {
        Ok(())
    } else {
        Err(format!("these need a file test with `{key}:`\n{}", missing.join("\n")))
    }
}

pub fn every_pass_is_shown(tests: &[TestFile]) -> Result<(), String> {
    let is_shown = |name: &str| tests.iter().any(|test| test.value("shows") == Some(name));
    none_of(Registry::default().passes().iter().map(|pass| pass.name).filter(|name| !is_shown(name)).collect(), "shows")
}

/// The faults are the phrases that the verifier's source has in quotes, so a new one cannot be left off a list.
pub fn every_fault_is_shown(tests: &[TestFile]) -> Result<(), String> {
    let source = std::fs::read_to_string(root().join("ir/src/verify.rs")).unwrap();
    let code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
    let phrases: Vec<&str> =
        code.flat_map(|line| line.split('"').skip(1).step_by(2)).filter(|it| it.contains(' ')).collect();
    assert!(phrases.contains(&"a block is empty"), "the search has lost the verifier's messages");

    let placeholder = Regex::new(r"\{[^}]*\}").unwrap();
    let is_shown = |phrase: &str| {
        let fixed_parts: Vec<String> = placeholder.split(phrase).map(regex::escape).collect();
        let message = Regex::new(&format!("(?m){}$", fixed_parts.join(".*"))).unwrap();
        let outputs = tests.iter().filter(|test| test.value("fault").is_some());
        outputs.filter_map(|test| test.output.as_deref()).any(|output| message.is_match(output))
    };
    none_of(phrases.into_iter().filter(|phrase| !is_shown(phrase)).collect(), "fault")
}
