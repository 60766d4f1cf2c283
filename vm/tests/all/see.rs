//! The SEE VM.

use std::fs;
use std::path::Path;

use irtool_source::SourceMap;
use irtool_vm::{Peak, RunOptions};

use crate::support::{Outcome, capture, check_corpus};

const OBSERVED: RunOptions = RunOptions { fuel: Some(u64::MAX), trace: false, measure_stacks: true };

fn run_with(listing: impl Into<Vec<u8>>, input: &str, options: RunOptions) -> Outcome {
    let file = SourceMap::default().add_text("test.see", listing).unwrap();
    run_program(&irtool_formats::see::read(&file).unwrap(), input, options)
}

fn run_program(program: &irtool_formats::see::Program, input: &str, options: RunOptions) -> Outcome {
    std::thread::scope(|scope| {
        let run = || capture(input, |console| irtool_vm::see::run(program, console, &options));
        std::thread::Builder::new().stack_size(256 << 20).spawn_scoped(scope, run).unwrap().join().unwrap()
    })
}

/// Runs a listing that has spaces for line ends, and `_` for the spaces in a directive.
fn run(words: &str, input: &str, options: RunOptions) -> Outcome {
    run_with(words.replace(' ', "\n").replace('_', " "), input, options)
}

fn summary(words: &str) -> String {
    run(words, "", RunOptions::default()).summary()
}

#[test]
fn the_corpus_runs_fused_and_step_by_step() {
    for options in [RunOptions::default(), OBSERVED] {
        check_corpus("see", |path, input| run_with(fs::read(path).unwrap(), input, options));
    }
}

#[test]
fn the_test_programs_print_what_they_must() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/programs/see");
    let mut files: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.retain(|path| path.extension().is_some_and(|extension| extension == "see"));
    assert!(!files.is_empty());
    for (path, options) in files.iter().flat_map(|path| [(path, RunOptions::default()), (path, OBSERVED)]) {
        let (found, wanted) = (
            run_with(fs::read(path).unwrap(), "", options).summary(),
            fs::read_to_string(path.with_extension("out")).unwrap(),
        );
        let difference = found.lines().zip(wanted.lines()).find(|(found, wanted)| found != wanted);
        assert!(found == wanted, "{}: {difference:#?}", path.display());
    }
}

#[test]
fn the_host_reads_writes_and_quits_past_finally() {
    let listing = r#"S.TRYF,h LITERAL,"write" LOOKUP LITERAL,"readline" LOOKUP LITERAL,true CALL,1
        LITERAL,"readline" LOOKUP CALL,0 LITERAL,"readline" LOOKUP CALL,0 CALL,3
        LITERAL,"warn" LOOKUP LITERAL,"\u00e9" CALL,1 LITERAL,"quit" LOOKUP LITERAL,263 CALL,1 END,0
        h: LITERAL,"print" LOOKUP CALL,0 POP ENDF"#;
    let outcome = run(listing, "😀\nb\n", RunOptions::default());
    assert_eq!((outcome.summary().as_str(), outcome.errors.as_str()), ("😀\nbnull<exit 7>", "é"));
}

fn run_source(source: &str, options: RunOptions) -> String {
    let file = SourceMap::default().add_text("test.js", source).unwrap();
    run_program(&irtool_compilers::javascript::read(&file).unwrap(), "", options).summary()
}

#[test]
fn eval_by_another_name_runs_in_its_caller() {
    let named = "var run = eval; function f(p) { var v = 1; return run('v + p + arguments.length'); } print(f(2))";
    assert_eq!(run_source(named, RunOptions::default()), "4\n");
    assert_eq!(run_source("(function (v) { this['ev' + 'al']('v'); })()", RunOptions::default()), "<error EvalError>");
}

#[test]
fn fuel_stops_a_pattern_that_backtracks() {
    let options = RunOptions { fuel: Some(1000), ..RunOptions::default() };
    assert_eq!(run_source("print(/(a+)+b/.test('aab'))", options), "true\n");
    assert_eq!(run_source("/(a+)+b/.test(Array(30).join('a'))", options), "<out of fuel>");
}

#[test]
fn runaway_source_meets_a_limit() {
    for source in [
        "var again = 'eval(again)'; eval(again)",
        "eval(Array(5000).join('('))",
        "RegExp(Array(1000).join('(') + Array(1000).join(')'))",
        "Array(30000).join('a').split(/(?=(.*))/)",
        "RegExp('((a|){60000}){60000}')",
        "/(a|b)*/.test(Array(3000).join(Array(1000).join('a')))",
        "eval(Array(3000).join(Array(1000).join('1;')))",
        "var s = Array(20000).join('a'); s.replace(/a/g, s)",
    ] {
        assert_eq!(run_source(source, RunOptions::default()), "<refused limit>", "{source}");
    }
}

#[test]
fn unchecked_code_is_refused() {
    for listing in ["", "POP END,0", "NOP", "S.CATCH END,0", "ENDF", "a: B.ENUM,a END,0", "THIS CALL,4294967295 END,0"]
    {
        assert_eq!(summary(listing), "<refused invalid>", "{listing}");
    }
}

#[test]
fn runaway_programs_meet_a_limit() {
    for listing in [
        "FUNC,f CALL,0 END,0 .function_f_() FUNC,f CALL,0 END,0",
        r#"LITERAL,"ab" again: DUP ADD B.ALWAYS,again"#,
        r#"ARRAY NEW,0 DUP DUP LITERAL,"0" REF EXCH PUTVALUE TOSTRING END,0"#,
        "ARRAY LITERAL,4000000000 NEW,1 TOSTRING END,0",
        "again: THIS S.WITH B.ALWAYS,again",
    ] {
        assert_eq!(summary(listing), "<refused limit>", "{listing}");
    }
}

#[test]
fn cyclic_garbage_is_collected() {
    // Each turn ties an array of about 8 KiB to itself, which adds up to more than the heap may hold.
    let listing = r#"LITERAL,150000 again: ARRAY NEW,0 DUP LITERAL,"1000" REF EXCH PUTVALUE
        LITERAL,1 SUB DUP B.TRUE,again END,0"#;
    assert_eq!(summary(listing), "");
}

#[test]
fn fuel_trace_and_peaks_count_single_instructions() {
    let listing = "LITERAL,1 LITERAL,2 ADD S.TRYF,h END,0 h: ENDF";
    let fueled = |fuel| run(listing, "", RunOptions { fuel: Some(fuel), ..RunOptions::default() }).summary();
    assert_eq!([fueled(5), fueled(6)], ["<out of fuel>", ""]);
    let outcome = run(listing, "", RunOptions { trace: true, ..OBSERVED });
    assert_eq!(
        outcome.errors.lines().nth(2).unwrap().split_whitespace().collect::<Vec<_>>(),
        ["f0:2", "ADD", "[1,", "2]"]
    );
    assert_eq!(outcome.report.peaks, [Peak { stack: 2, blocks: 1 }]);
}
