//! The Sijuiacion reader and writer, and Python constants.

use irtool_formats::python::{Constant, LibraryName, Literal, Meaning};
use irtool_formats::sij::{INSTRUCTIONS, Program, read, write};

use crate::support::{check_table, corpus_files, read_text};

/// Everything in a program but its spans, with names and constants spelled out.
fn contents(program: &Program) -> Vec<String> {
    let mut lines = vec![program.runtime.clone()];
    for function in &program.functions {
        let names = |names: &[_]| names.iter().map(|&name| program.names[name].to_owned()).collect::<Vec<_>>();
        let attributes = (&function.name, &function.filename, &function.document, function.first_line);
        lines.push(format!("{attributes:?} {:?} {:?}", names(&function.args), names(&function.free)));
        lines.extend(function.code.iter().map(|instruction| program.describe(instruction.op)));
        for switch in &function.switches {
            lines.extend(switch.cases.iter().map(|(key, label)| format!("{key} {}", &program.names[*label])));
            lines.push(format!("{:?}", names(switch.default.as_slice())));
        }
    }
    lines.extend(program.constants.iter().map(|constant| format!("{constant:?}")));
    lines
}

fn assert_round_trip(text: &str) {
    let program = read_text(read, text).unwrap_or_else(|faults| panic!("{faults:?}\n{text}"));
    assert_eq!(contents(&read_text(read, write(&program)).unwrap()), contents(&program));
}

fn random_literal(random: &mut fastrand::Rng, depth: u32) -> Literal {
    let items =
        |random: &mut fastrand::Rng| (0..random.usize(..3)).map(|_| random_literal(random, depth - 1)).collect();
    match random.u32(..if depth == 0 { 6 } else { 9 }) {
        0 => Literal::None,
        1 => Literal::Bool(random.bool()),
        2 => Literal::Int((random.i128(..) >> random.u32(..128)).into()),
        3 => Literal::Float(
            Some(f64::from_bits(random.u64(..))).filter(|value| !value.is_nan()).unwrap_or(f64::INFINITY),
        ),
        4 => Literal::Str((0..5).map(|_| if random.bool() { random.char(..) } else { random.char(..='z') }).collect()),
        5 => {
            let names: Vec<_> = LibraryName::all().filter(|name| name.as_float().is_none()).collect();
            Literal::Library(random.choice(names).unwrap())
        }
        6 => Literal::Tuple(items(random)),
        7 => Literal::List(items(random)),
        _ => Literal::Dict(vec![(random_literal(random, 0), random_literal(random, depth - 1))]),
    }
}

fn random_body(random: &mut fastrand::Rng, depth: u32) -> String {
    let mut text = String::from("label l");
    for _ in 0..random.usize(..12) {
        let info = random.choice(INSTRUCTIONS).unwrap();
        let operand = match info.operand {
            _ if info.mnemonic == "label" => continue,
            "x" => random.choice(["a", "$b!", "-c#\"", "数"]).unwrap().to_owned(),
            "n" => random.u32(2..4).to_string(),
            "#e#" => format!("#{}#", random_literal(random, 2).to_source("math")),
            "n => l" => format!("{} => l | _ => l", random.u128(..)),
            "… { … }" if depth == 0 => continue,
            "… { … }" => {
                format!("name \"a\\n#\\\"\" args [a b] free [c] firstlineno 7 {{ {} }}", random_body(random, depth - 1))
            }
            other => other.to_owned(),
        };
        text += &format!(" {} {operand}", info.mnemonic);
    }
    text
}

#[test]
fn writing_and_reading_again_changes_nothing() {
    for path in corpus_files("sij", "sij") {
        assert_round_trip(&std::fs::read_to_string(path).unwrap());
    }
    let mut random = fastrand::Rng::with_seed(1);
    (0..200).for_each(|_| assert_round_trip(&format!("runtime math {}", random_body(&mut random, 3))));
}

#[test]
fn a_literal_reads_back_from_its_source_under_any_runtime() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..2000 {
        let module = random.choice(["operator", "math", "builtins", "sys"]).unwrap();
        let constant = Constant::new(random_literal(&mut random, 2), module);
        assert_eq!(Constant::parse(&constant.text, module), Some(constant));
    }
}

#[test]
fn constants_mean_what_python_makes_of_them() {
    let meaning = |text, module| match Constant::parse(text, module).unwrap().meaning {
        Meaning::Value(Literal::Library(name)) => name.path().to_owned(),
        Meaning::Value(value) => value.to_source(module),
        Meaning::Raises { kind, .. } => kind.to_owned(),
        Meaning::Host => "host".to_owned(),
    };
    for (text, module, expected) in [
        ("pow", "operator", "operator.pow"),
        ("pow", "math", "math.pow"),
        ("pow", "builtins", "pow"),
        ("len", "json", "host"),
        ("add", "math", "NameError"),
        ("open", "math", "host"),
        ("-pi", "math", "-3.141592653589793"),
        ("list.nonesuch", "math", "AttributeError"),
        ("__import__('sys').stdout.write", "math", "sys.stdout.write"),
        ("-7 // 2 + 0x1_0 * 2**64", "math", "295147905179352825852"),
        ("[0] * 2 + [(1,)]", "math", "[0, 0, (1,)]"),
        ("[[]] * 2", "math", "host"),
        ("9**9**9**9", "math", "host"),
        ("1 % 0", "math", "ZeroDivisionError"),
        ("{[]: 1}", "math", "TypeError"),
        ("'\\ud800'", "math", "host"),
    ] {
        assert_eq!(meaning(text, module), expected, "{text}");
    }
}

#[test]
fn every_fault_is_reported_at_its_line() {
    let text =
        "runtime operator free [x]\nrot 4\nlaod x\nstore name\ngoto nowhere\nlabel a\nlabel a\nconst #1 +#\ndefun { }";
    let expected = [
        "1 entry-attribute",
        "2 bad-operand",
        "3 unknown-instruction",
        "4 syntax",
        "5 unknown-label",
        "7 duplicate-label",
        "8 python-syntax",
        "9 syntax",
    ];
    assert_eq!(read_text(read, text).unwrap_err(), expected);
}

#[test]
fn huge_and_deep_input_is_refused() {
    let deep = |open: &str, close: &str| format!("const #{}1{}#", open.repeat(200_000), close.repeat(200_000));
    let nested = [deep("[", "]"), deep("-", ""), deep("1+", ""), deep("lambda a, b: ", ""), deep("", "()")];
    for body in nested.into_iter().chain(["defun { ".repeat(200_000), "dup 4000000000".into()]) {
        assert_eq!(read_text(read, format!("runtime operator {body}")).unwrap_err(), ["1 limit"]);
    }
    let wide = read_text(read, format!("runtime operator const #[{}]#", "(-1, 2), ".repeat(5000))).unwrap();
    assert!(wide.constants[0].value().is_some());
}

#[test]
fn a_truncated_file_is_read_or_has_a_fault_with_a_line() {
    let text = std::fs::read_to_string(
        corpus_files("sij", "sij").iter().find(|path| path.ends_with("dense_layout.sij")).unwrap(),
    )
    .unwrap();
    for (end, _) in text.char_indices() {
        let faults = read_text(read, &text[..end]).err().unwrap_or_default();
        assert!(faults.iter().all(|fault| !fault.starts_with("0 ")), "{end}: {faults:?}");
    }
}

#[test]
fn the_page_lists_the_instructions() {
    let rows = INSTRUCTIONS.iter().map(|info| {
        format!(
            "| `{}` | {} | {} |\n",
            format!("{} {}", info.mnemonic, info.operand).trim_end(),
            info.stack,
            info.meaning
        )
    });
    check_table(
        "sij",
        "instructions",
        &format!("| instruction | stack | meaning |\n| --- | --- | --- |\n{}", rows.collect::<String>()),
    );
}
