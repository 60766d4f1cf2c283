//! Runs each `*.test` in and below this folder as a test of its own. `docs/pipelines.md` describes them.

mod coverage;
mod damage;
mod file;
#[path = "../all/support.rs"]
#[allow(dead_code, reason = "the other tests use the rest")]
mod support;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use file::TestFile;
use irtool::passes::{Level, Target, VerifyEach};
use irtool::source::Diagnostics;
use irtool::{Job, Session};
use libtest_mimic::{Arguments, Trial};
use support::{Program, is_blessing};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/files");

fn main() -> ExitCode {
    let mut trials = vec![
        Trial::test("every_pass_is_shown", || Ok(coverage::every_pass_is_shown(&read_all()?)?)),
        Trial::test("every_fault_is_shown", || Ok(coverage::every_fault_is_shown(&read_all()?)?)),
        Trial::test("a_bad_header_is_rejected", || {
            file::a_bad_header_is_rejected();
            Ok(())
        }),
    ];
    for path in paths() {
        let name = path.strip_prefix(FOLDER).unwrap().with_extension("").display().to_string();
        trials.push(Trial::test(name, move || {
            let thread = std::thread::Builder::new().stack_size(irtool::STACK_SIZE).spawn(move || run(&path))?;
            Ok(thread.join().map_err(|_| "it panicked")??)
        }));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn paths() -> Vec<PathBuf> {
    let mut paths = Vec::new();
    let mut pending = vec![PathBuf::from(FOLDER)];
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(std::fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|it| it == "test") {
            paths.push(path);
        }
    }
    paths.sort();
    paths
}

fn read(path: &Path) -> Result<TestFile, String> {
    TestFile::parse(&std::fs::read_to_string(path).unwrap()).map_err(|fault| format!("{}: {fault}", path.display()))
}

fn read_all() -> Result<Vec<TestFile>, String> {
    paths().iter().map(|path| read(path)).collect()
}

/// What a test gives, to compare with the sections of its file.
#[derive(Default)]
struct Outcome {
    before: String,
    output: String,
}

fn run(path: &Path) -> Result<(), String> {
    let test = read(path)?;
    let outcome = match (test.value("shows"), test.value("fault")) {
        (Some(pass), _) => show_pass(&test, pass)?,
        (None, Some(fault)) => show_fault(&test, fault)?,
        (None, None) => translate(&test)?,
    };
    let missing = test.values("check").find(|part| !outcome.output.contains(part));
    if let Some(part) = missing.or(test.values("check-not").find(|part| outcome.output.contains(part))) {
        return Err(format!("the check of `{part}` fails on\n{}", outcome.output));
    }
    let mut actual = test.clone();
    actual.before = test.before.as_ref().map(|_| outcome.before);
    actual.output = test.output.as_ref().map(|_| outcome.output);
    if actual == test {
        Ok(())
    } else if is_blessing() {
        std::fs::write(path, actual.to_string()).map_err(|it| it.to_string())
    } else {
        Err(format!("the file would now be this; IRTOOL_BLESS=1 accepts it\n{actual}"))
    }
}

/// The test's program, with its rules, once it has behaved as the test says.
fn load(test: &TestFile) -> Result<Program, String> {
    let mut program = Program::read(Path::new(&format!("test.{}", test.from())), test.program.clone().into())?;
    for rule in test.values("rule") {
        program.session.add_rules("rule", format!("rule {rule}")).map_err(|fault| fault.message)?;
    }
    program.behaves(&test.cases())?;
    Ok(program)
}

fn translate(test: &TestFile) -> Result<Outcome, String> {
    let mut program = load(test)?;
    let cases = test.cases();
    let mut output = String::new();
    for to in test.value("to").unwrap_or(test.from()).split_whitespace() {
        let mut job = Job::at(Level::O2);
        job.options.faithful = to == test.from();
        if let Some(passes) = test.value("passes") {
            job.pipeline = Some(program.session.pipeline("passes", passes).map_err(|fault| fault.message)?);
        }
        match program.to_with(to, job) {
            Ok(result) => {
                result.behaves(&cases).map_err(|fault| format!("as {to}: {fault}"))?;
                output += result.text();
            }
            Err(refusal) if cases.is_empty() => output += &refusal,
            Err(refusal) => return Err(refusal),
        }
    }
    Ok(Outcome { output, ..Outcome::default() })
}

/// Runs one pass alone, which must change the module or find a fault in it.
fn show_pass(test: &TestFile, pass: &str) -> Result<Outcome, String> {
    let Program { mut session, loaded, .. } = load(test)?;
    let target = match test.value("to") {
        Some(to) => session.format(to).and_then(|it| it.backend).ok_or("`to` names no backend")?.target,
        None => Target::EVERYTHING,
    };
    let preparation = session.pipeline("passes", test.value("passes").unwrap_or("")).map_err(|fault| fault.message)?;
    let pass = session.pipeline("shows", pass).map_err(|fault| fault.message)?;
    let render = |faults: Diagnostics| session.render(&faults, false);

    // A session would run the checks as it lifts, and those are passes to show too.
    let mut unit = irtool::passes::Unit::new(loaded.program.lift().map_err(render)?, target);
    unit.rules = test.value("rule").map(|_| session.rules().into());
    preparation.run(&mut unit, &mut VerifyEach).map_err(render)?;
    let before = unit.module().to_string();
    let output = match pass.run(&mut unit, &mut VerifyEach) {
        Ok(_) => unit.module().to_string(),
        Err(faults) if test.cases().is_empty() => return Ok(Outcome { before, output: render(faults) }),
        Err(faults) => return Err(render(faults)),
    };
    if output == before {
        return Err(format!("the pass changes nothing in\n{before}"));
    }
    Program::read(Path::new("after.ir"), output.clone().into())?.behaves(&test.cases())?;
    Ok(Outcome { before, output })
}

/// Has the IR verifier report one fault and no other.
fn show_fault(test: &TestFile, expected: &str) -> Result<Outcome, String> {
    let mut session = Session::default();
    let format = session.format(test.from()).ok_or("`from` names no format")?;
    let read = session.read(format, Path::new("test.ir"), test.program.clone().into());
    let faults = match test.value("damage") {
        None => read.err().unwrap_or_default(),
        Some(name) => {
            let mut module = read.and_then(|it| it.program.lift()).map_err(|faults| session.render(&faults, false))?;
            damage::apply(name, &mut module)?;
            irtool::ir::verify(&module).err().unwrap_or_default()
        }
    };
    let output = session.render(&faults, false);
    match &faults[..] {
        [only] if only.message.contains(expected) => Ok(Outcome { output, ..Outcome::default() }),
        _ => Err(format!("expected only `{expected}`, and found {} faults\n{output}", faults.len())),
    }
}
