//! Python Assembly: its features on the VM and on every target, its stack figures, and its text.

use fastrand::Rng;
use irtool::passes::Level;
use irtool::source::SourceMap;
use irtool::{Console, RunOptions};
use irtool_formats::pyasm::{self, OPERATORS, Position};

use crate::support::{Case, Program, check_all, corpus};

/// Each case is a program, `---`, and its output, of which `! Kind` is an uncaught error. A statement `p(...)` prints.
fn cases() -> Vec<(String, Case)> {
    let case = |text: &str| {
        let (source, expected) = text.split_once("---\n").unwrap();
        let (stdout, error) =
            expected.split_once("! ").map_or((expected, None), |(out, kind)| (out, Some(kind.trim())));
        let printer = (0..10).map(|count| {
            let list = |prefix| (0..count).map(|n| format!("{prefix}a{n}")).collect::<Vec<_>>().join(", ");
            format!("MACRO ASSEMBLY p({}) {{ CALL ~print({}) -> \\ }}\n", list(""), list("&"))
        });
        (printer.collect::<String>() + source, Case { error: error.map(str::to_owned), ..Case::new("", stdout) })
    };
    include_str!("pyasm.txt").split("===\n").map(case).collect()
}

#[test]
fn each_feature_has_its_meaning_everywhere() {
    check_all(&cases(), |(source, case)| {
        let title = source.lines().find(|line| line.starts_with('#')).unwrap();
        let check = || {
            let (program, cases) = (Program::read("a.pyasm".as_ref(), source.clone().into())?, [case.clone()]);
            program.behaves(&cases)?;
            let jobs = [
                ("pyasm", Level::O0),
                ("pyasm", Level::O2),
                ("sij", Level::O2),
                ("shsc", Level::O2),
                ("see", Level::O1),
            ];
            jobs.into_iter().try_for_each(|(to, level)| {
                program.to(to, level).and_then(|it| it.behaves(&cases)).map_err(|fault| format!("as {to}: {fault}"))
            })
        };
        check().map_err(|fault| format!("{title}: {fault}"))
    });
}

#[test]
fn figures_are_the_peaks_that_the_vms_reach() {
    let (mut called, mut exact) = (0, 0);
    for sample in corpus("pyasm").into_iter().chain(corpus("sij")).filter(|sample| sample.tier != "host") {
        let program = Program::open(&sample.path);
        let figures = program.session.check(&program.loaded).unwrap().functions;
        let mut peaks = vec![0; figures.len()];
        for case in &sample.cases {
            let mut console =
                Console { input: &mut case.stdin.as_bytes(), output: &mut Vec::new(), errors: &mut Vec::new() };
            let options = RunOptions { measure_stacks: true, ..RunOptions::default() };
            let report = program.session.run(&program.loaded, &mut console, &options).unwrap();
            peaks.iter_mut().zip(report.peaks).for_each(|(peak, run)| *peak = run.stack.max(*peak));
        }
        for (figures, peak) in figures.iter().zip(peaks).filter(|(_, peak)| *peak > 0) {
            assert!(peak <= figures.max_stack, "{}: {} reached {peak}", sample.path.display(), figures.name);
            (called, exact) = (called + 1, exact + usize::from(peak == figures.max_stack));
        }
    }
    // In the few others, no case runs the deepest code.
    assert!(called > 100 && exact * 100 >= called * 95, "{exact} of {called}");
}

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

fn random_expression(rng: &mut Rng, depth: u32) -> String {
    const ATOMS: &[&str] = &[
        "0",
        "-7",
        "123456789012345678901234567890",
        "0.1",
        "-0.0",
        "5.",
        "None",
        "True",
        "\"\"",
        "\"a\\\"b\\\\\"",
        "\"#{é\n\"",
        "$a",
        "$OP",
        "$:a",
        "$|a",
        "$&p",
        "@a",
        "@!a",
        "§a",
        "&p",
        "~len",
        "%",
        "%2",
    ];
    let Some(depth) = depth.checked_sub(1) else { return pick(rng, ATOMS).into() };
    let [a, b, c] = std::array::from_fn(|_| {
        let depth = rng.u32(..=depth);
        random_expression(rng, depth)
    });
    let operator = &OPERATORS[rng.usize(..OPERATORS.len())];
    let spelling = pick(rng, operator.spellings);
    match (rng.u8(..6), operator.position) {
        (0, _) => format!("$x[{a}].name.!other.({b})"),
        (1, _) => format!("@f({a}, *{b}, k={c}, **$d)"),
        // Before a name, `~` is no operator.
        (_, Position::Prefix) if spelling == "~" && a.starts_with(['N', 'T', '&']) => "OP (~ $a)".into(),
        (_, Position::Prefix) => format!("OP ({spelling} {a})"),
        (_, Position::Infix) => format!(
            "OP ({} {spelling} {})",
            if spelling == ":=" { "$t" } else { &a },
            if spelling == "=:" { "$t" } else { &b }
        ),
        _ => format!("OP ({spelling}({a}, {b}))"),
    }
}

fn random_body(rng: &mut Rng, depth: u32) -> String {
    const SHAPES: &[&str] = &[
        "LOAD E",
        "LOAD E -> T",
        "STORE $a (E)",
        "STORE @a",
        "CALL $f(E) -> T",
        "CALL PARTIAL $f(?E, k=?E) -> T",
        "POP",
        "POP 3",
        "RETURN",
        "RETURN E",
        "RAISE E",
        "YIELD E -> T",
        "YIELD* E",
        "ASSERT $a \"why\"",
        "ASSERT_STATIC E",
        "RAW ROT_TWO",
        "RAW BUILD_LIST 2",
        "LABEL a:b",
        "JUMP a:b",
        "JUMP a (E)",
        "IF $a 'x' {B}",
        "WHILE OP (E is None) {B}",
        "FOREACH $a, @b IN $x * $y, E {B}",
        "DEF f<a, !b>(c, d=E, *e, **g) -> T {B}",
        "DEF () {B}",
        "CLASS K <n:m> ($a, @b) -> T {B}",
        "NAMESPACE n:m {B}",
        "MACRO n:m(a, !b ANY, c CODE_BLOCK[2], d VARIABLE, e VARIABLE_ARG[VARIABLE]) -> ANY {B}",
        "CALL MACRO n:m(E, [$a, b] {B}) -> T",
        "MACRO_PASTE c [E, !$a] -> T",
        "MACRO_RETURN E",
        "MACRO_IMPORT a.b -> :n",
        "PYTHON {\n  if a:\n    b = '}'\n}",
        "LOAD_FAST 1",
        "STORE_GLOBAL a",
        "LOAD_CONST 5",
    ];
    let statement = |_| {
        let shape =
            std::iter::repeat_with(|| pick(rng, SHAPES)).find(|shape| depth > 0 || !shape.contains("{B}")).unwrap();
        let (mut text, bytes) = (String::new(), shape.as_bytes());
        for (at, letter) in shape.char_indices() {
            let is_word = |at: usize| bytes.get(at).is_some_and(|byte| byte.is_ascii_uppercase() || *byte == b'_');
            text += &match letter {
                _ if is_word(at.wrapping_sub(1)) || is_word(at + 1) => letter.to_string(),
                'E' => random_expression(rng, 2),
                'T' => pick(rng, &["$a", "@a", "§a", "\\", "%", "$a.b", "$a[0]", "&p"]).into(),
                'B' => random_body(rng, depth - 1),
                _ => letter.to_string(),
            };
        }
        text + "\n"
    };
    (0..depth + 1).map(statement).collect()
}

#[test]
fn writing_then_reading_is_the_identity() {
    let parse = |text: &str| {
        let mut sources = SourceMap::default();
        let parsed = pyasm::parse(&sources.add_text("a.pyasm", text).unwrap());
        parsed.unwrap_or_else(|faults| panic!("{}", sources.render(&faults[0], false)))
    };
    let mut rng = Rng::with_seed(1);
    let samples = corpus("pyasm").into_iter().map(|sample| std::fs::read_to_string(sample.path).unwrap());
    for text in samples.chain((0..1000).map(|_| random_body(&mut rng, 2))) {
        let first = parse(&text);
        let written = pyasm::write(&first);
        // Read as one file, the two halves share their numbering of names.
        let both = parse(&format!("{text}\n{written}")).body;
        assert!(both[..first.body.len()] == both[first.body.len()..], "{text}\nbecame\n{written}");
    }
}

#[test]
fn what_only_a_python_compiler_can_fault_is_reported_at_its_line() {
    for (block, cause) in [
        ("class C: return", "`return`"),
        ("def f(): break", "outside a loop"),
        ("def f(a, a): pass", "duplicate argument"),
        ("def f(): nonlocal a", "no enclosing function"),
        ("def f(a): global a", "is a parameter"),
        ("def f(): a = 1; global a", "before its declaration"),
        ("def f(): from math import *", "module level"),
        ("def f(): [(yield) for a in b]", "in a comprehension"),
        ("[(a := 1) for a in b]", "`:=`"),
        ("*a, *b = c", "several starred"),
        ("async def f(): pass", "`async def`"),
    ] {
        let fault = Program::read("a.pyasm".as_ref(), format!("PYTHON {{\n{block}\n}}").into()).err();
        assert!(fault.as_ref().is_some_and(|fault| fault.contains(cause) && fault.contains("a.pyasm:2")), "{fault:?}");
    }
}
