//! Runs each `tests/files/*.test`. `docs/pipelines.md` describes them.

use std::path::{Path, PathBuf};

use irtool::Job;
use irtool::passes::Level;

use crate::support::{Case, Program, check_all, is_blessing};

const PROGRAM: &str = "--- program\n";
const OUTPUT: &str = "--- output\n";

fn run(path: &Path) -> Result<(), String> {
    let text = std::fs::read_to_string(path).unwrap();
    let (head, rest) = text.split_once(PROGRAM).ok_or("there is no program")?;
    let (source, expected) = rest.split_once(OUTPUT).map_or((rest, None), |(source, output)| (source, Some(output)));
    let values = |key: &'static str| {
        head.lines().filter_map(move |line| Some(line.strip_prefix(key)?.strip_prefix(':')?.trim()))
    };
    let from = values("from").next().ok_or("there is no `from`")?;
    let mut program = Program::read(Path::new(&format!("test.{from}")), source.into())?;
    for rule in values("rule") {
        program.session.add_rules("rule", format!("rule {rule}")).map_err(|fault| fault.message)?;
    }
    let lines = |words: &str| words.split_whitespace().map(|word| format!("{word}\n")).collect::<String>();
    let cases: Vec<Case> =
        values("run").filter_map(|run| run.split_once("=>")).map(|(i, o)| Case::new(&lines(i), &lines(o))).collect();
    program.behaves(&cases)?;

    let mut output = String::new();
    for to in values("to").next().unwrap_or(from).split_whitespace() {
        let mut job = Job::at(Level::O2);
        job.options.faithful = to == from;
        job.pipeline = values("passes")
            .next()
            .map(|it| program.session.pipeline("passes", it))
            .transpose()
            .map_err(|it| it.message)?;
        output += &match program.to_with(to, job) {
            Ok(result) => result
                .behaves(&cases)
                .map(|()| result.text().to_owned())
                .map_err(|fault| format!("as {to}: {fault}"))?,
            Err(refusal) if cases.is_empty() => refusal,
            Err(refusal) => return Err(refusal),
        };
    }
    let missing = values("check").find(|part| !output.contains(part));
    if let Some(part) = missing.or(values("check-not").find(|part| output.contains(part))) {
        return Err(format!("the check of `{part}` fails on\n{output}"));
    }
    match expected {
        Some(_) if is_blessing() => {
            std::fs::write(path, format!("{head}{PROGRAM}{source}{OUTPUT}{output}")).map_err(|it| it.to_string())
        }
        Some(expected) if expected != output => {
            Err(format!("the output is now this; IRTOOL_BLESS=1 accepts it\n{output}"))
        }
        _ => Ok(()),
    }
}

#[test]
fn every_file_test_holds() {
    let entries = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/files")).unwrap();
    let paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    check_all(&paths, |path| run(path).map_err(|fault| format!("{}: {fault}", path.display())));
}
