//! Ops that users define: they are run, folded, proved, lowered, kept and named in rules, and their faults are named.

use std::path::Path;

use irtool::ir::{Builder, DialectOp, Effects, Form, Function, Op};
use irtool::passes::Target;
use irtool::{Backend, Format, Job, Session};

use crate::folder::Folder;

const W32: &str = include_str!("../../../examples/w32.dialect");
const PROGRAM: &str = include_str!("../../../examples/w32.ir");

/// Ops with loops, arrays and output.
const MORE: &str = r#"
fn bit(a, at) { return a >> at & 1; }
op my.ones(a) -> int {
    let ones = 0;
    for at in 0..8 {
        if bit(a, at) == 1 { ones += 1; }
    }
    return ones;
}
op my.gcd(a, b) -> int {
    while b != 0 { let rest = a % b; a = b; b = rest; }
    return a;
}
op my.pair(a, b) -> array effects { return [a, b]; }
op my.show(pair) effects { io.print_int(pair[0] - pair[1]); }
"#;

/// A program that reads `v0` and `v1`, and then has these instructions.
fn reading_two(instructions: &str) -> String {
    let instructions = instructions.replace("; ", "\n");
    format!(
        "irtool-ir 2\nfunction @0 \"main\" ssa 0 {{\nblock0:\nv0 = io.read_integer 0\nv1 = io.read_integer 0\n\
         {instructions}\nreturn null\n}}\n"
    )
}

fn folder(files: &[(&str, &str)]) -> Folder {
    Folder::with(&[&[("w32.dialect", W32), ("more.dialect", MORE), ("a.ir", PROGRAM)], files].concat())
}

/// The part of IR text that comes after the definitions.
fn functions(text: &str) -> &str {
    &text[text.find("function @").unwrap()..]
}

#[test]
fn an_op_runs_and_reaches_every_target() {
    let more = reading_two("v2 = my.ones v0; v3 = my.gcd v0, v1; v4 = my.pair v2, v3; my.show v4");
    let folder = folder(&[("b.ir", &more)]);
    let flags = "--dialect w32.dialect --dialect more.dialect";
    for (source, input, printed) in [("a", "1073741825 -7", "306783378\n"), ("b", "255 10", "3\n")] {
        assert_eq!(folder.run(&format!("run {source}.ir {flags} {input}")).1, printed);
        for (to, level) in ["sij", "pyasm", "see", "shsc", "ir"].into_iter().flat_map(|to| [(to, 0), (to, 2)]) {
            let translated = folder.run(&format!("translate {source}.ir {flags} -O{level} --to {to} -o out.{to}"));
            assert_eq!(translated.0, 0, "{}", translated.2);
            // No output needs the dialect any more, not even the IR's.
            assert_eq!(folder.run(&format!("run out.{to} {input}")).1, printed, "{to}");
            if source == "a" {
                folder.fails(&format!("run out.{to} 1 0"), 1, &["division by zero"]);
            }
        }
    }
    folder.fails("run a.ir", 1, &["unknown op `w32.add`"]);
}

#[test]
fn an_op_is_folded_and_rewritten() {
    let (_, text, _) = folder(&[]).run("opt a.ir --dialect w32.dialect");
    assert!(text.starts_with("irtool-ir 2\n") && !text.contains("w32.mul"), "{text}");
    assert!(functions(&text).contains("v2 = w32.add v0, v0\n    v3 = w32.div v2, v1\n"), "{text}");
}

#[test]
fn an_op_is_merged_and_dropped_as_far_as_its_body_allows() {
    let program = reading_two(
        "v2 = w32.div v0, v1; v3 = w32.div v0, v1; v4 = w32.add v0, v1; v5 = my.ones v0; v6 = my.gcd v0, v1; \
         v7 = w32.div 1, 0; v8 = my.ones 7; v9 = my.gcd 12, 18; io.print_int v8; io.print_int v9",
    );
    let (_, text, _) = folder(&[("b.ir", &program)]).run("opt b.ir --dialect w32.dialect --dialect more.dialect");
    let count = |part: &str| functions(&text).matches(part).count();
    assert_eq!([count("w32.div v0, v1"), count("w32.div 1, 0")], [1, 1], "a throw stays\n{text}");
    assert_eq!([count("w32.add"), count("my.ones")], [0, 0], "a counted loop ends\n{text}");
    assert_eq!(count("my.gcd"), 1, "any other loop may not\n{text}");
    assert_eq!([count("io.print_int 3"), count("io.print_int 6")], [1, 1], "{text}");
}

#[test]
fn a_module_is_printed_in_the_earliest_version_that_holds_it() {
    let folder = folder(&[]);
    let version =
        |file: &str| folder.run(&format!("translate {file} --to ir --dialect w32.dialect")).1[..12].to_owned();
    assert_eq!([version("CORPUS/sij/gcd.sij"), version("a.ir")], ["irtool-ir 1\n", "irtool-ir 2\n"]);
}

#[test]
fn an_op_may_be_made_with_a_builder() {
    let mut body = Function::new("my.square", Form::Ssa, 1);
    let mut builder = Builder::new(&mut body);
    let operand = builder.func[builder.block()].params[0];
    let square = builder.op(Op::IntMul, &[operand, operand]);
    builder.op(Op::Return, &[square]);
    let op = DialectOp::new(body, true).unwrap();
    assert_eq!((op.effects(), op.carrier()), (Effects::PURE, Op::DialectPure));

    let mut session = Session::default();
    session.add_op(op).unwrap();
    let text = reading_two("v2 = my.square -12; io.print_int v2");
    let loaded = session.read(session.format("ir").unwrap(), Path::new("a.ir"), text.into()).unwrap();
    let optimised = session.optimize(&loaded, &mut Job::default()).unwrap().bytes;
    assert!(String::from_utf8(optimised).unwrap().contains("io.print_int 144"));
}

/// The functions that a backend gets which keeps the family `w32`.
fn kept_by(target: Target, instructions: &str) -> String {
    let backend = Backend::new(target, Form::Ssa, |module, _, _, _| Ok(module.to_string().into())).keeping(&["w32.*"]);
    let to = Format::new("mine", "", |_| Err(Vec::new())).write_only().with_backend(backend);
    let mut session = Session::default();
    session.add_dialect("w32.dialect", W32).unwrap();
    session.add_dialect("more.dialect", MORE).unwrap();
    let ir = session.format("ir").unwrap();
    let loaded = session.read(ir, Path::new("a.ir"), reading_two(instructions).into()).unwrap();
    let text = String::from_utf8(session.translate(&loaded, to, &mut Job::default()).unwrap().bytes).unwrap();
    functions(&text).into()
}

#[test]
fn a_backend_keeps_the_ops_that_it_can_run() {
    let words = Target { word_bits: Some(62), exceptions: false, ..Target::EVERYTHING };
    let sums = "v2 = w32.add v0, v1; v3 = w32.div v2, v2; v4 = my.ones v3; io.print_int v4";
    let [unbounded, bounded] = [Target::EVERYTHING, words].map(|target| kept_by(target, sums));
    assert!(unbounded.contains("= w32.add") && unbounded.contains("= w32.div") && !unbounded.contains("= my.ones"));
    // What is read may be too large for a word, and is then a record of the library's.
    assert!(!bounded.contains("= w32.add") && bounded.contains("= w32.div"), "{bounded}");

    let caught = "v2 = w32.add v0, v1; jump -> block1; block1:; v3 = w32.div v2, v2; try 0 -> block2, block3; \
                  block3:; io.print_int 0; return null; block2:";
    assert!(kept_by(Target::EVERYTHING, caught).contains("= w32.div"));
    assert!(!kept_by(words, caught).contains("= w32.div"));
}

#[test]
fn a_fault_in_a_dialect_is_named_with_its_line() {
    let deep = format!("op a.b(x) -> int {{ return {}x; }}", "x + ".repeat(5000));
    for (text, message) in [
        ("op a.b(x) -> int { return x +; }", "expected a name, found `;`"),
        ("op a.b(x) -> int { return y; }", "`y` is unknown"),
        ("op a.b(x) -> int { return é; }", "cannot read `é"),
        ("op a.b(x) -> word { return x; }", "expected `int`, `bool`"),
        ("op plain(x) -> int { return x; }", "needs a name of the shape `family.name`"),
        ("op int.twice(x) -> int { return x; }", "is in the family `int`, which is built in"),
        ("op a.b(x) -> int { throw x; }", "has `throw`, so it must be declared `throws`"),
        ("op a.b(x) throws { io.print_int(x); }", "has `io.print_int`, so it must be declared `effects`"),
        ("op a.b(x) -> int { return x < 1; }", "is declared to give int, but here gives bool"),
        ("op a.b(x) -> int { if x < 1 { return x; } }", "is declared to give int, but here gives null"),
        ("op a.b(x) -> int { return x == 5 ? \"x\" : 0; }", "is declared to give int, but here gives str"),
        ("op a.b(x) -> int { if x & 1 { return 1; } return 0; }", "a condition needs a bool, but here gets int"),
        ("fn f(x) { return (x < 1) == (x < 2); }", "`int.eq` needs an int, but here gets bool"),
        ("op a.b(x) -> int { return int.wrap(x, 0); }", "`int.wrap` needs a width from 1 to 1024"),
        ("op a.b(x) -> f64 { return x +. 1; }", "`f64.add` needs an f64"),
        ("op a.b(x, x) -> int { return x; }", "two parameters are named `x`"),
        ("op a.b(x) { match x { -x => return; } }", "expected a number after `-`"),
        (" rule r: (w32.add ?a 0) => ?a", "a rule starts in the first column"),
        ("op a.b(x) { return x; }", "returns a value, but has no `->`"),
        ("op a.b(x) -> int { return a.b(x); }", "calls a function that is recursive"),
        ("op a.b(x) -> bool { return is.word(x); }", "cannot hold `is.word`"),
        ("op a.b(x) -> str { return \"\\u{e9}\"; }", "has a string that is not ASCII"),
        ("op a.b(x) {} op a.b(y) {}", "`a.b` is defined twice"),
        ("op w32.add(a, b) -> int { return a; }", "already has another definition"),
        ("record R { a }", "expected `op`, `fn`, `const` or `rule`"),
        ("const A = A;", "is made of numbers and strings alone"),
        (&deep, "nests deeper than 200"),
        ("rule r: (w32.add ?a) => ?a", "`w32.add` takes 2 operands, not 1"),
        ("rule r: (w32.ad ?a 0) => ?a", "did you mean `w32.add`?"),
    ] {
        let folder = folder(&[("bad.dialect", &format!("// The fault is on the next line.\r\n{text}\r\n"))]);
        folder.fails("check a.ir --dialect w32.dialect --dialect bad.dialect", 2, &["bad.dialect:2:", message]);
    }
}

#[test]
fn a_match_takes_negative_numbers() {
    let dialect =
        "op my.f(a) -> int { match a { 1 => return 2; 2 => return 5; 3 => return 7; -1 => return 9; _ => return 3; } }";
    let folder = folder(&[("b.ir", &reading_two("v2 = my.f v0; io.print_int v2")), ("b.dialect", dialect)]);
    assert_eq!(folder.run("run b.ir --dialect b.dialect -- -1").1, "9\n");
    assert_eq!(folder.run("run b.ir --dialect b.dialect -- -2").1, "3\n");
}

/// `a.ir` with its ops defined in it, after a change to `w32.add`.
fn with_a_wrong_definition(folder: &Folder) -> String {
    let (_, text, _) = folder.run("opt a.ir -O0 --dialect w32.dialect");
    assert!(text.contains("int.add"));
    text.replace("int.add", "int.sub")
}

#[test]
fn a_rule_is_not_applied_to_another_op_of_the_same_name() {
    let wrong = with_a_wrong_definition(&folder(&[]));
    let folder = folder(&[("b.ir", &wrong)]);
    folder.fails("opt b.ir --dialect w32.dialect", 1, &["`w32.add` already has another definition"]);
}

#[test]
fn a_core_throw_keeps_its_message() {
    for (thrown, message) in [
        ("throw \"DivideByZero\"", "DivideByZero"),
        ("v2 = int.mul v0, 7; throw v2", "7000000000000000000007"),
        ("v2 = array.new; throw v2", "not caught"),
    ] {
        let folder = folder(&[("b.ir", &reading_two(thrown))]);
        for to in ["sij", "pyasm", "see", "shsc"] {
            assert_eq!(folder.run(&format!("translate b.ir --to {to} -o b.{to}")).0, 0);
            folder.fails(&format!("run b.{to} 1000000000000000000001"), 1, &[message]);
        }
    }
}

#[test]
fn a_plain_throw_among_pythons_ops_is_a_runtime_error() {
    let program =
        reading_two("v2 = py.read_int; v3 = w32.div v0, v1").replace("\nfunction", "\nlanguage python\nfunction");
    let folder = folder(&[("b.ir", &program)]);
    folder.fails("run b.ir --dialect w32.dialect 1 0 5", 1, &["RuntimeError: division by zero"]);
    for to in ["sij", "see", "shsc"] {
        assert_eq!(folder.run(&format!("translate b.ir --dialect w32.dialect --to {to} -o b.{to}")).0, 0);
        folder.fails(&format!("run b.{to} 1 0 5"), 1, &["RuntimeError: division by zero"]);
    }
}

#[cfg(feature = "verify")]
mod proofs {
    use irtool::verify::{Settings, Verdict, validate};

    use super::*;

    #[test]
    fn a_rule_is_proved_or_refuted_against_the_bodies() {
        let rules = "version 2
            rule swap: (w32.add ?a ?b) => (w32.add ?b ?a)
            rule by-one: (w32.div ?a 1) => ?a when i32(?a)
            rule low-byte: (my.ones (int.and ?a 255)) => (my.ones ?a)
            rule same-loop: (int.add (my.gcd ?a ?b) 0) => (my.gcd ?a ?b)
            rule forgets-to-wrap: (w32.add ?a 0) => ?a
            rule forgets-to-throw: (w32.div ?a ?a) => 1
            rule forgets-a-bit: (my.ones (int.and ?a 127)) => (my.ones ?a)";
        let folder = folder(&[("a.rules", rules)]);
        let (status, report, _) =
            folder.run("rules --prove --json --dialect w32.dialect --dialect more.dialect --rules a.rules");
        let verdict = |line: &str| serde_json::from_str::<serde_json::Value>(line).unwrap()["verdict"].clone();
        let verdicts: Vec<_> = report.lines().take(8).map(verdict).collect();
        assert_eq!(verdicts, ["proved", "proved", "proved", "proved", "proved", "refuted", "refuted", "refuted"]);
        assert_eq!(status, 1);
    }

    #[test]
    fn an_optimisation_and_a_translation_are_proved() {
        let folder = folder(&[]);
        for command in ["opt a.ir", "translate a.ir --to shsc -o a.shsc", "translate a.ir --to sij"] {
            let (status, _, report) = folder.run(&format!("{command} --dialect w32.dialect --validate"));
            assert_eq!(status, 0, "{command}\n{report}");
        }
    }

    /// What the prover says by itself, with no run to catch a difference.
    fn provers_verdict(texts: [&str; 2]) -> Verdict {
        let mut session = Session::default();
        let [first, second] = texts.map(|text| {
            let loaded = session.read(session.format("ir").unwrap(), Path::new("a.ir"), text.into()).unwrap();
            session.subject(&loaded).unwrap()
        });
        let mut settings = Settings::default();
        settings.only_proves = true;
        let verdict = validate(&first, &second, &settings);
        assert!(!verdict.is_out_of_time());
        verdict
    }

    #[test]
    fn a_wrap_to_one_bit_looks_at_one_bit() {
        let program = |printed: &str| {
            reading_two(&format!(
                "v2 = int.mul v0, 77777; v3 = int.wrap v2, 32; v4 = int.eq v3, 336152194; v5 = int.wrap v0, 1; \
                 v6 = int.eq v5, 0; v7 = bool.to_int v4; v8 = bool.to_int v6; v9 = int.and v7, v8; io.print_int {printed}"
            ))
        };
        assert!(!provers_verdict([&program("v9"), &program("0")]).is_proved());
        assert!(provers_verdict([&program("v9"), &program("v7")]).is_proved());
    }

    #[test]
    fn an_op_that_is_not_followed_may_throw_any_value() {
        let dialect = "op my.check(n) -> int throws { for i in 0..n { if i == 30 { throw 5; } } return 0; }";
        let program = reading_two(
            "jump -> block1; block1:; v2 = my.check v0; try 0 -> block2, block3; \
             block3:; v3 = caught; io.print_int v3; return null; block2:",
        );
        let folder = folder(&[("b.ir", &program), ("b.dialect", dialect)]);
        let (_, text, _) = folder.run("opt b.ir -O0 --dialect b.dialect");
        let (before, after) = text.split_once("io.print_int ").unwrap();
        let wrong = format!("{before}io.print_int 666\n{}", after.split_once('\n').unwrap().1);
        assert!(!provers_verdict([&text, &wrong]).is_proved());
    }

    #[test]
    fn ops_of_one_name_are_the_same_only_if_their_bodies_are() {
        let program = reading_two("v2 = my.gcd v0, v1; v3 = w32.add v2, v1; io.print_int v3");
        let folder = folder(&[("b.ir", &program)]);
        let (_, text, _) = folder.run("opt b.ir -O0 --dialect w32.dialect --dialect more.dialect");
        assert!(provers_verdict([&text, &text.replace("w32.add v2, v1", "w32.add v1, v2")]).is_proved());
        // The first is followed to its end, and the second has a loop that is not.
        for (right, wrong) in [("int.add", "int.sub"), ("int.mod", "int.rem")] {
            assert!(text.contains(right));
            assert!(!provers_verdict([&text, &text.replace(right, wrong)]).is_proved(), "{wrong}");
        }
    }
}
