//! Each built-in of Python's runtime library gives what the Python VM gives, on the cases of `python_library.txt`.

use irtool::passes::Level;

use crate::differential::{DOUBLES_AND_UTF16, SEPARATOR, Subject, WORDS_AND_BYTES, assert_none, combinations, rows};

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
        let subject = Subject::new("sij", &program(function, &pools), &[WORDS_AND_BYTES, DOUBLES_AND_UTF16]);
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
