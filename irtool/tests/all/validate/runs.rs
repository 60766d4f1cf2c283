//! What may be concluded from running two programs, and what a counterexample says.

use std::path::Path;

use irtool::passes::Level;
use irtool::verify::{self, Method, Settings, Verdict};
use serde_json::Value;

use super::{subject, within};
use crate::folder::Folder;
use crate::support::{Program, check_all};

fn program(format: &str, text: &str) -> Program {
    Program::read(Path::new(&format!("a.{format}")), text.into()).unwrap()
}

fn test(a: &Program, b: &Program) -> Verdict {
    verify::test(&subject(a), &subject(b), &within(120.0))
}

fn printing(expression: &str) -> Program {
    program("pyasm", &format!("PYTHON {{\nprint({expression})\n}}"))
}

#[test]
fn a_run_that_uses_more_than_its_input_neither_proves_nor_refutes() {
    let js = |text| program("js", text);
    let cases = [
        (js("print(Math.random() < 2)"), "`Math.random`"),
        (js("print(new Date().getTime() > 0)"), "the clock"),
        (js("print(Date().length > 0)"), "the clock"),
        (printing("id(1) > 0"), "the address of an object"),
        (printing("len(repr(object()))"), "the address of an object"),
        (printing("set(['b', 'a'])"), "the order of a set"),
        (printing("list(set(\"ba\"))"), "the order of a set"),
        (printing("int('1000') is int('1000')"), "whether two equal values are one object"),
        (printing("[float('nan')] == [float('nan')]"), "whether two NaNs are one object"),
    ];
    let other = js("print(true)");
    for (program, cause) in &cases {
        for other in [program, &other] {
            assert_eq!(test(program, other).to_string(), format!("the runs depend on {cause}"), "{}", program.text());
        }
    }
}

#[test]
fn a_run_that_cannot_see_such_a_choice_still_proves() {
    let pairs = [
        (printing("sorted(set([2, 1]))"), printing("[1, 2]")),
        (printing("len(set([2, 1]))"), printing("2")),
        (program("js", "print(new Date(5).getTime())"), printing("5")),
    ];
    for (a, b) in &pairs {
        assert!(matches!(test(a, b), Verdict::Proved(Method::Running)), "{}", a.text());
    }
}

#[test]
fn kinds_of_error_are_compared_whole() {
    let thrower = program("js", "throw new TypeError('x');");
    let others = [
        "throw 'not a TypeError';",
        "throw 'TypeError';",
        "throw new RangeError('TypeError');",
        "warn('MyTypeError: x\\n'); quit(1);",
        "warn('TypeErrors: x\\n'); quit(1);",
        "warn('TypeError: x\\n'); warn('RangeError: x\\n'); quit(1);",
        "warn('RangeError: x\\nTypeError: x\\n'); quit(1);",
    ];
    for text in others {
        let other = program("js", text);
        assert!(test(&thrower, &other).is_refuted() && test(&other, &thrower).is_refuted(), "{text}");
    }
}

#[test]
fn a_translation_names_the_kind_of_its_source() {
    let sources = ["warn('so far'); throw new TypeError('a\\nRangeError: b');", "throw 'TypeError: x';"];
    check_all(&sources, |text| {
        let source = program("js", text);
        let translated = source.to("shasm", Level::O0)?;
        let verdicts = [&source, &program("js", "throw new RangeError('b');")].map(|it| test(it, &translated).name());
        if verdicts == ["proved", "refuted"] { Ok(()) } else { Err(format!("{text}: {verdicts:?}")) }
    });
}

#[test]
fn a_difference_that_is_excused_is_no_proof() {
    let source =
        program("shasm", ".start main\n.const\nc: str \"\\xff\"\n.code\nmain:\nMOV $c, [1]\nCALL print\nRET $c\n");
    let translated = source.to("sij", Level::O0).unwrap();
    let verdict = test(&source, &translated);
    assert!(verdict.shows_a_difference() && !verdict.is_refuted(), "{verdict}");
}

fn test_for_counters(a: &str, b: &str) -> Verdict {
    let mut settings: Settings = within(120.0);
    settings.assumes_counters = true;
    let [a, b] = [a, b].map(|text| subject(&program("js", &format!("var x = Number(readline()); {text}"))));
    verify::test(&a, &b, &settings)
}

#[test]
fn counters_excuse_only_a_run_that_leaves_the_exact_range() {
    for (a, b) in
        [("print(x + 1)", "print(x + 2)"), ("print(Math.floor(x / 2))", "print(x)"), ("print(x - 5)", "print(0)")]
    {
        assert!(test_for_counters(a, b).is_refuted(), "{a}");
    }
    let excused = [
        ("print(x + 9007199254740992 - 9007199254740992)", "print(x)"),
        ("print((x << 30) >>> 30)", "print(x)"),
        ("print(x / 2 * 2)", "print(x - x % 2)"),
    ];
    for (a, b) in excused {
        let verdict = test_for_counters(a, b);
        assert!(!verdict.shows_a_difference() && verdict.to_string() != "the same on 0 inputs", "{a}: {verdict}");
    }
}

/// The line on which each of two programs parts from the other.
fn parting_lines(a: (&str, &str), b: (&str, &str)) -> [Option<u64>; 2] {
    let (_, report, errors) = Folder::with(&[a, b]).run(&format!("validate {} {} --json", a.0, b.0));
    let report: Value = serde_json::from_str(&report).expect(&errors);
    assert_eq!(report["verdict"], "refuted");
    [0, 1].map(|side| report["runs"][side]["place"]["line"].as_u64())
}

#[test]
fn each_machine_gives_the_line_of_the_write_or_of_the_end() {
    let js = ("a.js", "print(1);\nprint(2);\nprint(4);\n");
    let shsc = ".start main\n.const\nc: str \"1\\n\"\n.code\nmain:\nMOV $c, [1]\nCALL print\nCALL print\nRET $c\n";
    let ir = |body| format!("irtool-ir 1\nentry @0\nfunction @0 \"main\" ssa 0 {{\nblock0:\n{body}\nreturn null\n}}\n");
    let others = [
        (("b.js", "print(1);\n\nprint(3);\nprint(4);\n"), 3),
        (("b.js", "print(1);\n\n\nnull.x;\nprint(4);\n"), 4),
        (("b.js", "print(1);\n\n\nquit(0);\nprint(4);\n"), 4),
        (("b.pyasm", "CALL ~print(1) -> \\\n\nCALL ~print(3) -> \\\nCALL ~print(4) -> \\\n"), 3),
        (("b.sij", "runtime math\nconst #1# print\nconst #None#\nreturn\n"), 4),
        (("b.shasm", shsc), 8),
        (("b.ir", &ir("io.print_int 1\nio.print_int 3")), 6),
        (("b.ir", &ir("io.print_int 1")), 6),
        (("b.s", "y <- y + 1\nz <- z + 1\n"), 2),
    ];
    for (other, line) in others {
        assert_eq!(parting_lines(js, other), [Some(2), Some(line)], "{}", other.1);
    }
}

#[test]
fn the_text_shows_the_input_the_outputs_and_the_lines() {
    let folder =
        Folder::with(&[("a.js", "print(1);\nprint(2); // \x1b\n"), ("b.js", "print(1);\nthrow new Error();\n")]);
    let expected = r#"refuted: they were run, and differ
  on the input ""
  a.js writes "1\n2\n" and exits 0
  b.js writes "1\n" and ends in Error
  they part after 2 bytes of output
    a.js writes the next at a.js:2: print(2); // \u{1b}
    b.js ends at b.js:2: throw new Error();
"#;
    assert_eq!(folder.run("validate a.js b.js").1, expected);
}
