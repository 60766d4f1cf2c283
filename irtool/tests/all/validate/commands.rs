//! `validate`, `--validate` and `rules --prove`.

use irtool::passes::rules::RuleSet;
use serde_json::Value;

use crate::folder::Folder;
use crate::support::{SOURCES, check_all, corpus, root};

const HALVE: &str = "version 1\nrule halve: (shsc.div ?a 2) => (shsc.asr ?a 1) when int(?a)\n";

fn json(text: &str) -> Value {
    serde_json::from_str(text.lines().last().unwrap_or_default()).unwrap_or_else(|_| panic!("{text}"))
}

#[test]
fn every_built_in_rule_is_proved_or_listed_as_assumed() {
    let (status, report, _) = Folder::with(&[]).run("rules --all --prove --timeout 120");
    let lines = |text: &str, start: &str| text.lines().filter(|line| line.starts_with(start)).count();
    let languages = std::fs::read_dir(root().join("passes/src/languages")).unwrap().map(|it| it.unwrap().path());
    let folders = languages.filter(|path| path.is_dir()).chain([root().join("passes/rules")]);
    let files = folders.flat_map(|folder| std::fs::read_dir(folder).unwrap()).map(|it| it.unwrap().path());
    let files = files.filter(|path| path.extension().is_some_and(|it| it == "rules"));
    let written: usize = files.map(|path| lines(&std::fs::read_to_string(path).unwrap(), "rule ")).sum();
    let assumed = RuleSet::assumed().rules().len();
    assert_eq!(
        (status, lines(&report, "proved"), lines(&report, "assumed")),
        (0, written - assumed, assumed),
        "{report}"
    );
    assert!(report.contains("proved   shsc-in-range, under the assumptions"), "{report}");
}

#[test]
fn a_wrong_rule_of_the_user_is_shown_with_values() {
    let (status, report, _) = Folder::with(&[("mine.rules", HALVE)]).run("rules --rules mine.rules --prove");
    assert!(status == 1 && report.contains("refuted  halve") && report.contains("with ?a = -"), "{report}");
}

#[test]
fn a_refutation_names_the_pass_and_writes_nothing() {
    let folder = Folder::with(&[("mine.rules", HALVE)]);
    let line = "opt CORPUS/pairs/halve.a.shasm --rules mine.rules --validate -o out.shasm";
    folder.fails(line, 1, &["refuted: the pass `", "nothing was written", "on the input \"-"]);
    assert_eq!(folder.names(), ["mine.rules"]);
}

#[test]
fn with_no_time_there_is_no_proof_but_there_is_output() {
    let folder = Folder::with(&[]);
    folder.fails("opt CORPUS/sij/gcd.sij --validate --timeout 0 -o out.sij", 3, &["unknown"]);
    assert_eq!(folder.run("run out.sij 12 18").1, "6\n");
    assert_eq!(folder.run("validate CORPUS/pairs/hoist.a.shasm CORPUS/pairs/hoist.b.shasm --timeout 0").0, 3);
}

#[test]
fn a_verdict_comes_with_its_input_and_its_questions() {
    let folder = Folder::with(&[]);
    let (status, report, _) = folder.run("validate CORPUS/pairs/needle.a.shasm CORPUS/pairs/needle.b.shasm --json");
    assert_eq!((status, &json(&report)["verdict"]), (1, &"refuted".into()));
    assert!(json(&report)["stdin"].is_string(), "{report}");
    let line = "validate CORPUS/pairs/triangle.a.sij CORPUS/pairs/triangle.b.sij --dump-smt questions";
    assert_eq!(folder.run(line).0, 0);
    assert!(folder.shell("cat questions").1.contains("(check-sat) ; unsat"));
}

#[test]
fn translations_between_python_formats_and_from_s_are_proved_whole() {
    let cells = [("sij", "pyasm"), ("pyasm", "sij"), ("s", "sij")];
    let integer = |from| corpus(from).into_iter().filter(|sample| sample.tier == "integer").step_by(4);
    let jobs: Vec<_> = cells.into_iter().flat_map(|(from, to)| integer(from).map(move |it| (it.path, to))).collect();
    check_all(&jobs, |(path, to)| {
        let line = format!("irtool translate '{}' --to {to} --validate --timeout 120 --json", path.display());
        let (status, _, report) = Folder::with(&[]).shell(&line);
        let steps = json(&report)["steps"].as_array().cloned().unwrap_or_default();
        let is_whole = steps.iter().any(|step| step["step"] == "backend") && status == Some(0);
        if is_whole { Ok(()) } else { Err(format!("{line}\n{report}")) }
    });
}

#[test]
fn no_translation_of_an_integer_program_is_refuted() {
    let first = |from| corpus(from).into_iter().find(|sample| sample.tier == "integer").unwrap().path;
    let jobs: Vec<_> = SOURCES.into_iter().flat_map(|from| SOURCES.map(|to| (first(from), to))).collect();
    check_all(&jobs, |(path, to)| {
        let line = format!("irtool translate '{}' --to {to} --validate --timeout 0.3 -o out", path.display());
        let (status, _, report) = Folder::with(&[]).shell(&line);
        if matches!(status, Some(0 | 3)) { Ok(()) } else { Err(format!("{line}\n{report}")) }
    });
}

#[test]
fn two_programs_that_are_undefined_alike_are_not_proved_by_running_them() {
    let undefined = |tail| {
        let head = "irtool-ir 1\nentry @0\nfunction @0 \"main\" ssa 0 {\nblock0:\nv0 = array.new\n";
        format!("{head}v1 = array.get v0, 0\nio.print_int {tail}\nreturn null\n}}\n")
    };
    let folder = Folder::with(&[("a.ir", &undefined("v1")), ("b.ir", &undefined("2"))]);
    let (_, report, _) = folder.run("validate a.ir b.ir --json --timeout 1");
    assert!(json(&report)["method"] != "running" && json(&report)["verdict"] != "refuted", "{report}");
}

#[test]
fn bytes_that_a_target_cannot_write_leave_the_link_open_even_on_one_input() {
    let program = |constant: &str, make: &str| {
        format!(
            ".const\nnone: str \"\"\none: i64 1\ntwo: i64 2\nlow: i64 789\nhigh: i64 582046000\nit: {constant}\n.code\n.start main\n\
             main:\nMOV $none, [1]\nMOV $two, [2]\nCALL input\nADD $high, $low, [33]\nEQ [0], [33], [33]\nBRZ [33], end\n\
             MOV $it, [1]\n{make}\nCALL print\nend:\nRET $one\n"
        )
    };
    let cases = [
        (program("str \"é\"", ""), true),
        (program("str \"\\xff\"", ""), false),
        (program("str \"é\"", "MOV $one, [2]\nMOV $one, [3]\nCALL str:substr\nMOV [0], [1]"), false),
        (program("i64 255", "MOV $one, [2]\nCALL cast\nMOV [0], [1]"), false),
    ];
    for (text, is_whole) in cases {
        let folder = Folder::with(&[("a.shasm", &text)]);
        let (status, _, report) = folder.run("translate a.shasm --to pyasm -O0 --validate --timeout 3 -o a.pyasm");
        assert_eq!(status == 0, is_whole, "{text}{report}");
        assert_eq!(report.contains("not UTF-8"), !is_whole, "{text}{report}");
        assert_eq!(folder.run("run a.pyasm 582046789").2.contains("not UTF-8"), !is_whole, "{text}");
    }
}

#[test]
fn a_report_says_when_the_library_may_stop_at_a_feature_that_it_lacks() {
    let folder = Folder::with(&[("a.pyasm", "CALL ~print(OP (~float(~input()) ** 0.5)) -> \\\n")]);
    let report = |file: &str| folder.run(&format!("translate {file} --to shsc --validate --timeout 120 -o out.shsc")).2;
    assert!(report("a.pyasm").contains("lacks a feature"), "{}", report("a.pyasm"));
    assert!(!report("CORPUS/s/gcd.s").contains("lacks a feature"));
}
