//! The S machine.

use std::fs;
use std::path::Path;

use irtool_formats::s::{self, Program};
use irtool_source::SourceMap;
use irtool_vm::RunOptions;

use crate::support::{Outcome, capture, check_corpus};

fn parse(text: &str) -> Program {
    s::read(&SourceMap::default().add_text("test", text).unwrap()).unwrap()
}

fn decode(bytes: Vec<u8>) -> Program {
    s::read_bytecode(&SourceMap::default().add_binary("test", bytes).unwrap()).unwrap()
}

fn load(path: &Path) -> Program {
    if path.extension().unwrap() == "s" {
        parse(&fs::read_to_string(path).unwrap())
    } else {
        decode(fs::read(path).unwrap())
    }
}

fn run(program: &Program, input: &str) -> Outcome {
    capture(input, |console| irtool_vm::s::run(program, console, &RunOptions::default()))
}

#[test]
fn macros_keep_their_operands_and_work_in_loops() {
    // Each turn adds x1 * x2 to y, and the last two lines square y in place and add x1.
    let program = parse(
        "again: IF X3 = 0 GOTO done\nZ = X1 * X2\nY = Z + Y\nX3 = X3 - 1\nGOTO again\ndone: Y = Y · Y\nY = Y + X1",
    );
    for (x1, x2, x3) in [(0, 0, 0), (3, 0, 2), (0, 4, 1), (2, 3, 0), (2, 3, 4)] {
        let expected = format!("{}\n", (x1 * x2 * x3) * (x1 * x2 * x3) + x1);
        assert_eq!(run(&program, &format!("{x1}\n{x2}\n{x3}\n")).summary(), expected);
    }
}

#[test]
fn the_corpus_behaves_as_recorded_and_so_do_its_rewritten_forms() {
    check_corpus("s", |path, input| run(&load(path), input));
    check_corpus("s", |path, input| run(&decode(s::write_bytecode(&load(path)).unwrap()), input));
    check_corpus("s", |path, input| match (load(path), s::write(&load(path))) {
        (_, Ok(text)) => run(&parse(&text), input),
        (program, Err(_)) => {
            assert!(!program.snapshot.values.is_empty(), "only a snapshot can be refused");
            run(&program, input)
        }
    });
}

#[test]
fn counters_pass_a_machine_word_in_both_directions() {
    let program = parse("z <- x\nz <- z + 2\ny <- z\nz <- 0\nif z != 0 goto E\ny <- y - 3");
    for input in [u128::from(u64::MAX) - 1, u64::MAX.into(), 1 << 64, u128::MAX] {
        assert_eq!(run(&program, &input.to_string()).summary(), format!("{}\n", input - 1));
    }
}

#[test]
fn only_the_lines_of_mentioned_inputs_are_read_and_they_must_be_numbers() {
    let program = parse("y <- x2");
    assert_eq!(run(&program, "1\r\n 007 \r\nrest").summary(), "7\n");
    assert_eq!(run(&program, "1\n").summary(), "0\n");
    for line in ["", "-1", "+1", "1_0", "1.0", "1 2"] {
        assert_eq!(run(&program, &format!("{line}\n2\n")).summary(), "<error>", "{line}");
    }
}

#[test]
fn a_run_resumes_from_a_saved_snapshot_at_every_step() {
    let mut program = parse("[A] z <- x2\n[B] y <- y + 1\nz <- z - 1\nif z != 0 goto B\nx <- x - 1\nif x != 0 goto A");
    let (mut input, mut steps) = ("3\n4\n", 1);
    let output = loop {
        let mut saved = None;
        let outcome = capture(input, |console| {
            let options = RunOptions { fuel: Some(1), trace: steps % 2 == 0, ..RunOptions::default() };
            let report;
            (report, saved) = irtool_vm::s::run_to_snapshot(&program, console, &options);
            report
        });
        assert!(steps != 2 || outcome.errors == "@3 y <- y + 1  # y = 0\n", "{outcome:?}");
        let Some(snapshot) = saved else { break outcome.summary() };
        program = decode(s::write_bytecode(&Program { snapshot, ..program }).unwrap());
        (input, steps) = ("", steps + 1);
    };
    assert_eq!((output.as_str(), steps), ("12\n", 45));
}
