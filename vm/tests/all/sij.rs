//! The Python-stack VM on Sijuiacion.

use irtool_source::SourceMap;
use irtool_vm::{Ending, RunOptions};

use crate::support::{Outcome, capture, check_corpus};

fn run_with(text: &str, input: &str, options: RunOptions) -> (Outcome, SourceMap) {
    let mut sources = SourceMap::default();
    let program = irtool_formats::sij::read(&sources.add_text("test", text).unwrap()).unwrap();
    (capture(input, |console| irtool_vm::sij::run(&program, console, &options)), sources)
}

fn run(body: &str) -> String {
    run_with(&format!("runtime operator {body} const #None# return"), "", RunOptions::default()).0.summary()
}

#[test]
fn the_corpus_runs_with_and_without_merged_instructions() {
    for fuel in [None, Some(u64::MAX)] {
        let options = RunOptions { fuel, ..RunOptions::default() };
        check_corpus("sij", |path, input| run_with(&std::fs::read_to_string(path).unwrap(), input, options).0);
    }
}

#[test]
fn a_variable_is_read_where_the_program_reads_it() {
    assert_eq!(run("const #1# store x load x const #2# store x load x tuple 2 print"), "(1, 2)\n");
    assert_eq!(run("load x const #1# print pop"), "<error UnboundLocalError>");
    assert_eq!(run("load x pop const #1# print"), "<error UnboundLocalError>");
    let (outcome, sources) =
        run_with("runtime operator const #add#\nconst #1#\nload x\ncall 2 return", "", RunOptions::default());
    let Ending::Uncaught { span, .. } = outcome.report.ending else { panic!("{outcome:?}") };
    assert_eq!(sources.line(span), 3);
}

#[test]
fn cells_and_locals_are_apart() {
    assert_eq!(run("defun args [x] { deref x print load x return } const #5# call 1"), "5\n<error UnboundLocalError>");
    assert_eq!(run("defun free [x] { deref x return } call 0"), "<error NameError>");
    assert_eq!(run("const #3# deref! a defun args [a] free [a] { deref a return } const #5# call 1 print"), "3\n");
    assert_eq!(run("defun args [x x] { load x return } const #1# const #2# call 2 print"), "1\n");
}

#[test]
fn constants_come_first_and_mutable_ones_belong_to_a_function() {
    assert_eq!(run("const #1# print const #nonesuch# pop"), "<error NameError>");
    assert_eq!(run("const #1# print const #lambda: 1# pop"), "<refused needs-host>");
    assert_eq!(run("const #is_# const #[]# const #[]# call 2 print"), "True\n");
    assert_eq!(run("const #is_# const #[]# defun { const #[]# return } call 0 call 2 print"), "False\n");
}

#[test]
fn an_address_works_only_in_its_own_function() {
    let other = "defun { blockaddr a return label a const #0# return } call 0";
    assert_eq!(run(&format!("blockaddr a pop {other} indir label a")), "<error SystemError>");
}

#[test]
fn unchecked_code_is_refused() {
    for body in ["pop", "label a const #1# goto a", "list 4000000000"] {
        assert_eq!(run(body), "<refused stack>", "{body}");
    }
}

#[test]
fn fuel_counts_instructions_and_the_trace_shows_them() {
    let text = "runtime operator line 3 label a const #neg# const #1# call 1 print const #None# return";
    let with_fuel = |fuel| run_with(text, "", RunOptions { fuel: Some(fuel), trace: true, measure_stacks: true }).0;
    assert_eq!(with_fuel(5).summary(), "-1\n<out of fuel>");
    let outcome = with_fuel(6);
    assert_eq!((outcome.summary().as_str(), outcome.report.peaks[0].stack), ("-1\n", 2));
    let third: Vec<&str> = outcome.errors.lines().nth(2).unwrap().split_whitespace().collect();
    assert_eq!(third, ["unnamed:", "call", "1", "[operator.neg,", "1]"]);
}

#[test]
fn runaway_values_are_refused() {
    for (function, a, b) in
        [("pow", "9", "9**9"), ("mul", "[0]", "10**12"), ("lshift", "1", "10**12"), ("mul", "'a'", "2**40")]
    {
        assert_eq!(run(&format!("const #{function}# const #{a}# const #{b}# call 2")), "<refused limit>");
    }
    assert_eq!(run("const #list# const #range# const #10**12# call 1 call 1"), "<refused limit>");
}

#[test]
fn cyclic_garbage_is_collected() {
    // Each turn drops a cycle of 16 MB, and all of them together are past the limit.
    let body = "const #60# store n label again
        const #mul# const #[0]# const #1000000# call 2 dup 1 const #0# prj!
        const #sub# load n const #1# call 2 dup 1 store n goto-if again";
    assert_eq!(run(body), "");
}
