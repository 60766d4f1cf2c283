//! Each built-in of Python's runtime library gives what the Python VM gives, on the cases of `python_library.txt`.

use fastrand::Rng;
use irtool::passes::Level;

use crate::differential::{
    DOUBLES_AND_UTF16, SEPARATOR, Subject, WORDS_AND_BYTES, assert_none, combinations, is_exhaustive, rows,
};

/// Code that pushes a new value: a literal, or a call written `f( a , b )`.
fn push_value(value: &str) -> String {
    if let Some((function, arguments)) = value.strip_suffix(" )").and_then(|call| call.split_once("( ")) {
        let arguments: Vec<_> = arguments.split(" , ").map(push_value).collect();
        return format!("const #{function}# {} call {}", arguments.join(" "), arguments.len());
    }
    match value.as_bytes() {
        [b'[', ..] => format!("const #list# const #{value}# call 1"),
        [b'{', ..] if value.contains(':') || value == "{}" => format!("const #dict# const #{value}# call 1"),
        [b'{', ..] => format!("const #set# const #{value}# call 1"),
        _ => format!("const #{value}#"),
    }
}

/// Reads which arguments to take, calls the function, and prints its result and what became of its first argument.
/// A mark after the function says how to show a result that has no lasting text: `*` as a list, `!` sorted.
fn program(function: &str, pools: &[Vec<&str>]) -> String {
    let name = function.trim_end_matches(['*', '!']);
    let (module, name) = match name.split_once('.') {
        Some((module @ ("operator" | "math" | "functools" | "itertools"), name)) => (module, name),
        _ => ("builtins", name),
    };
    let mut code = String::from("label next\n");
    for (index, pool) in pools.iter().enumerate() {
        let cases: String = (0..pool.len()).map(|pick| format!("| {pick} => a{index}v{pick} ")).collect();
        code += &format!("const #int# const #input# call 0 call 1 switch {cases}\n");
        for (pick, value) in pool.iter().enumerate() {
            code += &format!("label a{index}v{pick} {} goto a{index}\n", push_value(value));
        }
        code += &format!("label a{index} store x{index}\n");
    }
    code += &format!("const #input# call 0 pop const #{name}#");
    code += &(0..pools.len()).map(|index| format!(" load x{index}")).collect::<String>();
    code += &format!(" call {}\n", pools.len());
    code += match function.as_bytes().last() {
        Some(b'*') => "const #list# rot 2 call 1",
        Some(b'!') => "const #sorted# rot 2 const #map# rot 2 const #repr# rot 2 call 2 call 1",
        _ => "",
    };
    code += " tuple 1 print\n";
    if !pools.is_empty() {
        code += "const #isinstance# load x0 const #list# const #dict# tuple 2 call 2 goto-if-not shown load x0 print\n";
        code += "label shown\n";
    }
    code += &format!("const #print# const #'{}'# call 1 pop goto next", SEPARATOR.trim_end());
    format!("runtime {module}\n{code}")
}

fn compare(part: usize) {
    let mut differences = Vec::new();
    for (function, pools) in rows(include_str!("python_library.txt")).into_iter().skip(part).step_by(2) {
        let cases = combinations(&pools, 60);
        let lines = |picks: &Vec<usize>| picks.iter().map(|pick| format!("{pick}\n")).collect::<String>() + "\n";
        let inputs: Vec<_> = cases.iter().map(lines).collect();
        let describe = |case: usize| {
            let arguments: Vec<_> = cases[case].iter().zip(&pools).map(|(&pick, pool)| pool[pick]).collect();
            format!("{function}({})", arguments.join(", "))
        };
        // Linking takes most of the time, so rows take turns unless the run is exhaustive.
        let targets = [WORDS_AND_BYTES, DOUBLES_AND_UTF16];
        let targets = if is_exhaustive() { &targets[..] } else { &targets[differences.len() % 2..][..1] };
        let subject = Subject::new("sij", &program(function, &pools), targets);
        let (mut found, answered) = subject.compare(&inputs, describe);
        if answered * 2 < cases.len() {
            found.push(format!("{}: only {answered} of {} such cases were answered", describe(0), cases.len()));
        }
        differences.push(found);
    }
    assert_none(differences);
}

#[test]
fn even_rows_agree_with_the_vm() {
    compare(0);
}

#[test]
fn odd_rows_agree_with_the_vm() {
    compare(1);
}

/// Each program of `python_objects.txt` ends in an error, and is linked alone so that it gets only what it reaches.
#[test]
fn classes_generators_and_keywords_agree_with_the_vm() {
    let compare = |text: &str| {
        let subject = Subject::through("pyasm", text, &[WORDS_AND_BYTES], &Level::O1.lowering());
        let (found, answered) = subject.compare(&[String::new()], |_| text.lines().next().unwrap().to_owned());
        assert_eq!(answered, 1, "{text}");
        found
    };
    assert_none(include_str!("python_objects.txt").split("\n\n").map(compare).collect());
}

/// Runs some code on each of a number of random inputs.
fn compare_on_random_input(code: &str, mut input: impl FnMut(&mut Rng) -> String) {
    let mut rng = Rng::with_seed(7);
    let inputs: Vec<_> = (0..if is_exhaustive() { 3000 } else { 60 }).map(|_| input(&mut rng)).collect();
    let text = format!("WHILE 1 'next' {{\n{code}\nCALL ~print(\"{}\") -> \\\n}}", SEPARATOR.trim_end());
    let subject = Subject::new("pyasm", &text, &[WORDS_AND_BYTES, DOUBLES_AND_UTF16]);
    for batch in inputs.chunks(20) {
        let (found, answered) = subject.compare(batch, |case| batch[case].clone());
        assert_eq!(answered, batch.len());
        assert_none(vec![found]);
    }
}

#[test]
fn random_doubles_are_read_printed_and_rounded_exactly() {
    let code = "CALL ~float(~input()) -> $x; CALL ~print($x, ~round($x, 3), ~int($x)) -> \\";
    compare_on_random_input(code, |rng| match rng.u8(..4) {
        0 => format!("{:e}\n", f64::from_bits(rng.u64(..0x7FF << 52))),
        1 => format!("{:e}\n", f64::from_bits(rng.u64(1..0x7FF) << 52)),
        2 => format!("{}5e{}\n", rng.u64(..) >> rng.u8(..64), rng.i32(-30..10)),
        _ => format!("{}\n", rng.f64() * 1000.0),
    });
}

#[test]
fn random_big_integers_are_computed_exactly() {
    let results = ["+", "-", "*", "//", "%", "/", "&", "|", "^", "<"].map(|symbol| format!("OP ($a {symbol} $b)"));
    let code = format!(
        "CALL ~int(~input(), 2) -> $a; CALL ~int(~input(), 2) -> $b; CALL ~print({}) -> \\",
        results.join(", ")
    );
    // Long runs of equal bits are what carries, borrows and long division trip on.
    let number = |rng: &mut Rng| {
        let runs: String = (0..rng.u8(..9)).map(|_| ["0", "1"][rng.usize(..2)].repeat(rng.usize(1..40))).collect();
        format!("{}1{runs}\n", ["", "-"][rng.usize(..2)])
    };
    compare_on_random_input(&code, |rng| number(rng) + &number(rng));
}
