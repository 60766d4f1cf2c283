//! The binary, as a user meets it.

use std::fs;

use serde_json::Value;

use crate::folder::Folder;
use crate::support::{SOURCES, root};

const FACTORIAL: &str = include_str!("../../../examples/factorial.sij");

#[test]
fn a_binary_goes_beside_its_input_and_never_over_it() {
    let folder = Folder::with(&[("a.SIJ", FACTORIAL)]);
    assert_eq!(folder.run("translate a.SIJ --to shsc").0, 0);
    assert_eq!(folder.run("run a.shsc 25").1, "25 factorial is 15511210043330985984000000\n");
    folder.fails("opt a.shsc", 2, &["would replace a.shsc"]);
    assert_eq!(folder.names(), ["a.SIJ", "a.shsc"]);
}

#[test]
fn a_refusal_lists_every_line_and_writes_nothing() {
    let folder = Folder::with(&[
        ("a.sij", "runtime json\nconst #dumps#\nconst #loads#\nreturn\n"),
        ("b.sij", "runtime math\npop\n"),
    ]);
    folder.fails("translate a.sij --to shsc", 3, &["a.sij:2:1", "`dumps`", "a.sij:3:1", "`loads`", "`json`"]);
    folder.fails("translate b.sij --to shsc", 1, &["b.sij:2:1", "underflow"]);
    assert_eq!(folder.names(), ["a.sij", "b.sij"]);
}

#[test]
fn every_invalid_file_is_rejected_at_its_line() {
    let folder = Folder::with(&[]);
    for source in SOURCES {
        let listed = fs::read(root().join("tests/corpus").join(source).join("invalid.json")).unwrap();
        for case in serde_json::from_slice::<Vec<Value>>(&listed).unwrap() {
            let file = case["file"].as_str().unwrap();
            let place = case["line"].as_u64().map_or(file.into(), |line| format!("{file}:{line}:"));
            folder.fails(&format!("check CORPUS/{source}/{file}"), 1, &[&place]);
        }
    }
}

#[test]
fn check_prints_a_json_object_for_each_file() {
    let folder = Folder::with(&[("a.sij", FACTORIAL), ("b.sij", "runtime math\npop\n")]);
    let (status, output, _) = folder.run("check --json a.sij b.sij");
    let objects: Vec<Value> = output.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!((status, &objects[0]["ok"], &objects[0]["functions"][0]["max_stack"]), (1, &true.into(), &4.into()));
    assert_eq!((&objects[1]["ok"], &objects[1]["diagnostics"][0]["line"]), (&false.into(), &2.into()));
}

#[test]
fn a_misspelt_name_gets_its_place_and_the_nearest_valid_one() {
    let rules = "rule mine: (py.add ?a 0) => ?a\n    when imt(?a)\n";
    let folder = Folder::with(&[
        ("a.sij", FACTORIAL),
        ("my.rules", rules),
        ("my.passes", "v1:\nsccp # first\ninline{sise=3}\n"),
    ]);
    folder.fails("opt a.sij -p dce,peepole", 2, &["-p:1:5", "did you mean `peephole`?"]);
    folder.fails("opt a.sij -p @my.passes", 2, &["my.passes:3:8", "did you mean `size`?"]);
    folder.fails("opt a.sij --rules my.rules", 2, &["my.rules:2:10", "did you mean `int`?"]);
    folder.fails("opt a.sij --skip inlin", 2, &["did you mean `inline`?"]);
    folder.fails("translate a.sij --to shcs", 2, &["did you mean `shsc`?"]);
    folder.fails("run missing.sij", 2, &["cannot read missing.sij"]);
}

#[test]
fn statistics_count_the_hits_of_each_rule() {
    let (_, _, report) = Folder::with(&[]).run("opt CORPUS/see/redundant-conversions.see -p peephole --stats --json");
    let report: Value = serde_json::from_str(&report).unwrap();
    let hits = report["passes"][0]["hits"].as_object().unwrap();
    assert_eq!(
        hits.iter().filter(|hit| hit.0.starts_with("redundant-")).map(|hit| hit.1.as_u64().unwrap()).sum::<u64>(),
        18
    );
}

#[test]
fn a_run_out_of_fuel_goes_on_from_its_snapshot() {
    let folder = Folder::with(&[]);
    folder.fails("run CORPUS/s/multiply.s 6 7 --fuel 50 --snapshot later.sbc", 3, &["fuel ran out", "multiply.s:"]);
    assert_eq!(folder.run("run later.sbc").1, "42\n");
}

#[test]
fn godel_numbers_go_both_ways() {
    let folder = Folder::with(&[("a.s", "[A] X <- X + 1\nIF X != 0 GOTO A\n")]);
    assert_eq!(folder.run("godel a.s --instructions").1, "21\n46\n");
    fs::write(folder.0.path().join("b.s"), folder.run(&format!("godel {}", folder.run("godel a.s").1.trim())).1)
        .unwrap();
    assert_eq!(folder.run("godel b.s --instructions").1, "21\n46\n");
}

#[test]
fn text_from_a_program_stays_text_in_pictures() {
    let folder = Folder::with(&[("a.sij", "runtime math\nconst #'</text><x a=\"&\">'# return\n")]);
    assert_eq!(folder.run("cfg a.sij -o a.svg").0, 0);
    assert!(
        fs::read_to_string(folder.0.path().join("a.svg")).unwrap().contains("'&lt;/text&gt;&lt;x a=\"&amp;\"&gt;'")
    );
    assert!(folder.run("cfg a.sij").1.contains(r#"a=\"&amp;\""#));
    assert!(folder.run("cfg CORPUS/see/handlers.see").1.contains("style=dashed"));
}

#[test]
fn the_output_is_the_same_on_any_number_of_threads() {
    let step = |n| {
        format!(
            "const #mod# const #mul# load x const #{n}# call 2 const #1009# call 2 dup 1 store x goto-if l{n} label l{n}\n"
        )
    };
    let body: String = (2..20).map(step).collect();
    let function = format!("defun args [x] {{\n{body}load x return }} dup 1 rot 3 rot 2 call 1 call 1\n");
    let folder = Folder::with(&[(
        "a.sij",
        &format!(
            "runtime operator const #int# const #input# call 0 call 1\n{}dup 1 print return",
            function.repeat(200)
        ),
    )]);
    for format in ["shasm", "see", "sij", "pyasm"] {
        let [one, three] = [1, 3].map(|threads| folder.run_on(threads, &format!("translate a.sij --to {format}")));
        assert!(one.0 == 0 && one == three, "{format}: {}", one.2);
    }
}

#[test]
fn printing_a_constant_needs_no_library() {
    for constant in ["42", "10**30", "'it\\'s'", "2.5", "1e-7", "True", "(1, ['a'])"] {
        let folder =
            Folder::with(&[("a.sij", &format!("runtime operator const #{constant}# print const #None# return"))]);
        assert_eq!(folder.run("translate a.sij --to shsc").0, 0);
        let checked: Value = serde_json::from_str(&folder.run("check --json a.shsc").1).unwrap();
        assert!(checked["instructions"].as_u64().unwrap() < 20, "{constant}: {checked}");
        assert_eq!(folder.run("run a.shsc"), folder.run("run a.sij"));
    }
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    let (status, script, _) = Folder::with(&[]).run("completions bash");
    assert!(status == 0 && script.contains("translate") && script.contains("--print-after"));
}

#[test]
fn colour_stays_out_of_pipes_unless_it_is_asked_for() {
    let folder = Folder::with(&[("a.sij", "runtime math\npop\n")]);
    assert!(!folder.run("check a.sij").2.contains('\x1b'));
    assert!(folder.run("check a.sij --color always").2.contains('\x1b'));
}

#[test]
fn a_hot_loop_calls_no_routine_for_arithmetic_on_small_integers() {
    let folder = Folder::with(&[("a.sij", include_str!("../../benches/workloads/sij-loop.sij"))]);
    let listing = folder.run("translate a.sij --to shasm").1;
    fs::write(folder.0.path().join("a.shasm"), &listing).unwrap();
    let trace = folder.run("run a.shasm --trace --fuel 50000").2;
    let in_the_loop = trace.lines().skip(10_000).filter(|line| line.starts_with("depth "));
    let (own, in_routines): (Vec<_>, Vec<_>) = in_the_loop.partition(|line| line.starts_with("depth 1 "));
    assert!(own.iter().any(|line| line.contains(" ADD ")));
    // All that is left is the routine that finds the kind of the list.
    let computes = |line: &&&str| {
        [" ADD ", " MUL ", " DIV ", " MOD ", " XOR ", " BAND ", " LT "].iter().any(|it| line.contains(it))
    };
    assert_eq!(in_routines.iter().find(computes), None);
}

#[test]
fn ir_that_is_linked_for_one_target_runs_and_is_refused_by_the_others() {
    let cube =
        "runtime operator const #mul# dup 1 const #int# const #input# call 0 call 1 dup 1 store n dup 1 call 2 load n call 2
        dup 1 print return";
    let folder = Folder::with(&[("cube.sij", cube)]);
    folder.shell("irtool translate cube.sij --to shsc --print-after link-runtime 2> linked.ir");
    assert_eq!(folder.run("run linked.ir 123456700000").1, "1881672302290562263000000000000000\n");
    assert_eq!(folder.run("translate linked.ir --to shsc").0, 0);
    for target in ["sij", "see"] {
        folder.fails(&format!("translate linked.ir --to {target}"), 3, &["lowered for another target"]);
    }
}
