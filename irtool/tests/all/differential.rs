//! Compares the runtime library with a format's VM, on a program that runs one case for each line of its input.

use std::path::Path;

use irtool::ir::{Module, StringModel};
use irtool::passes::{Level, Pipeline, Target};
use irtool::{Console, Ending, Loaded, Report, RunOptions, Session};

/// A machine of each kind, with all the features that the library does not stand in for.
pub const WORDS_AND_BYTES: Target =
    Target { word_bits: Some(62), strings: Some(StringModel::Bytes), ..Target::EVERYTHING };
pub const DOUBLES_AND_UTF16: Target =
    Target { word_bits: Some(52), bit_op_bits: 31, strings: Some(StringModel::Utf16), ..Target::EVERYTHING };
pub const BIG_INTS_AND_CODE_POINTS: Target = Target { strings: Some(StringModel::CodePoints), ..Target::EVERYTHING };

/// What a program prints after each case that does not end it.
pub const SEPARATOR: &str = "@@\n";
/// The result of a case that one side declines to answer.
const REFUSED: &str = "<refused>";

/// One program, as its VM runs it and as the IR interpreter does with the library linked in.
pub struct Subject {
    loaded: Loaded,
    linked: Vec<Module>,
}

impl Subject {
    pub fn new(format: &str, text: &str, targets: &[Target]) -> Subject {
        Subject::through(format, text, targets, &Level::interpretation())
    }

    /// The same with other passes than the least that link the library.
    pub fn through(format: &str, text: &str, targets: &[Target], pipeline: &Pipeline) -> Subject {
        let mut session = Session::default();
        let loaded = session.read(session.format(format).unwrap(), Path::new("test"), text.into());
        let loaded = loaded.unwrap_or_else(|faults| panic!("{}", session.render(&faults, false)));
        let link = |&target| {
            let mut unit = session.lift(&loaded, target)?;
            pipeline.run(&mut unit, &mut ()).map(|_| unit.into_module())
        };
        let linked = targets.iter().map(link).collect::<Result<_, _>>();
        let linked = linked.unwrap_or_else(|faults| panic!("{}", session.render(&faults, false)));
        Subject { loaded, linked }
    }

    /// A line for each case on which the two differ, and the number of cases that both answered.
    pub fn compare(&self, inputs: &[String], describe: impl Fn(usize) -> String) -> (Vec<String>, usize) {
        let options = RunOptions { fuel: Some(30_000_000), ..RunOptions::default() };
        let expected = results(inputs, |console| self.loaded.program.run(console, &options).unwrap());
        let (mut differences, mut answered) = (Vec::new(), inputs.len());
        for module in &self.linked {
            let found = results(inputs, |console| irtool_vm::ir::run(module, console, &options));
            let is_answered = |&case: &usize| expected[case] != REFUSED && found[case] != REFUSED;
            answered = answered.min((0..inputs.len()).filter(is_answered).count());
            for case in (0..inputs.len()).filter(is_answered).filter(|&case| expected[case] != found[case]) {
                let (expected, found, strings) = (&expected[case], &found[case], module.strings.name());
                differences.push(format!("{}: {found:?} with {strings}, but {expected:?} on the VM", describe(case)));
            }
        }
        (differences, answered)
    }
}

/// What each case prints, with the kind of its error. After an error the program starts again at the next case.
fn results(inputs: &[String], run: impl Fn(&mut Console<'_>) -> Report) -> Vec<String> {
    const BATCH: usize = 200;
    let mut results = Vec::new();
    while results.len() < inputs.len() {
        let batch = &inputs[results.len()..inputs.len().min(results.len() + BATCH)];
        let (input, mut output, mut errors) = (batch.concat(), Vec::new(), Vec::new());
        let report = run(&mut Console { input: &mut input.as_bytes(), output: &mut output, errors: &mut errors });
        let (output, errors) = (output.escape_ascii().to_string(), String::from_utf8_lossy(&errors));
        let mut parts: Vec<_> = output.split(&SEPARATOR.escape_default().to_string()).map(str::to_owned).collect();
        let unfinished = parts.pop().unwrap();
        if parts.len() < batch.len() {
            parts.push(match report.ending {
                Ending::Uncaught { kind, .. } => format!("{unfinished}<{kind}>"),
                Ending::Exit(1) => format!("{unfinished}<{}>", error_kind(&errors)),
                Ending::Exit(3) if errors.contains("does not support") => REFUSED.to_owned(),
                Ending::Refused(faults) if ["needs-host", "limit"].contains(&faults[0].code) => REFUSED.to_owned(),
                other => format!("{unfinished}<{other:?}>"),
            });
        }
        results.extend(parts);
    }
    results
}

/// The class that a message of the library starts with, if any.
fn error_kind(message: &str) -> &str {
    let word = message.split([':', '\n']).next().unwrap_or_default();
    if word.starts_with(char::is_uppercase) && word.contains(char::is_lowercase) && !word.contains(' ') {
        word
    } else {
        ""
    }
}

pub fn is_exhaustive() -> bool {
    std::env::var_os("IRTOOL_EXHAUSTIVE").is_some()
}

/// A seeded sample of the ways to pick one item of each pool. With `IRTOOL_EXHAUSTIVE` set, all of them.
pub fn combinations(pools: &[Vec<&str>], limit: usize) -> Vec<Vec<usize>> {
    let mut all = vec![Vec::new()];
    for pool in pools {
        all = all.iter().flat_map(|start| (0..pool.len()).map(move |pick| [&start[..], &[pick]].concat())).collect();
    }
    fastrand::Rng::with_seed(5).shuffle(&mut all);
    all.truncate(if is_exhaustive() { usize::MAX } else { limit });
    all
}

/// The rows of a table of cases, as each function and its pools of arguments.
///
/// A line `NAME = a ; b` defines a pool, in which another pool's name stands for its values. A line
/// `f g : POOL POOL | POOL` calls each function with each list of pools. `IRTOOL_LIBRARY_TEST` picks functions by name.
pub fn rows(table: &str) -> Vec<(&str, Vec<Vec<&str>>)> {
    let filter = std::env::var("IRTOOL_LIBRARY_TEST").unwrap_or_default();
    let mut pools = std::collections::HashMap::<&str, Vec<&str>>::new();
    let mut rows = Vec::new();
    for line in table.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        if let Some((name, values)) = line.split_once(" = ") {
            let values = values.split(" ; ").flat_map(|value| pools.get(value).cloned().unwrap_or(vec![value]));
            let values: Vec<_> = values.collect();
            pools.entry(name).or_default().extend(values);
            continue;
        }
        let (functions, forms) = line.split_once(" :").unwrap();
        for function in functions.split(' ').filter(|function| function.contains(&filter)) {
            let arguments = |form: &str| form.split_whitespace().map(|name| pools[name].clone()).collect();
            rows.extend(forms.split('|').map(|form| (function, arguments(form))));
        }
    }
    rows
}

/// Fails with the first few differences of each function.
pub fn assert_none(differences: Vec<Vec<String>>) {
    let shown: Vec<_> = differences.iter().flat_map(|row| row.iter().take(3)).map(String::as_str).collect();
    assert!(
        shown.is_empty(),
        "{} cases differ:\n{}",
        differences.iter().map(Vec::len).sum::<usize>(),
        shown.join("\n")
    );
}
