//! Shsc assembly and bytecode.

use std::fs;

use fastrand::Rng;
use irtool_formats::shsc::{self, Constant, Extern, Instruction, Label, Opcode, Program, Source};

use crate::support::{check_table, corpus_files, read_binary, read_text};

fn bytecode_of(text: impl Into<Vec<u8>>) -> Vec<u8> {
    shsc::write_bytecode(&read_text(shsc::read, text).unwrap()).unwrap()
}

#[test]
fn the_corpus_assembles_to_its_bytecode_and_back() {
    for path in corpus_files("shsc", "shasm") {
        let expected = fs::read(path.with_extension("shsc")).unwrap();
        let named = read_text(shsc::read, fs::read(&path).unwrap()).unwrap();
        assert_eq!(shsc::write_bytecode(&named).unwrap(), expected, "{path:?}");
        let nameless = read_binary(shsc::read_bytecode, expected.clone()).unwrap();
        for program in [named, nameless] {
            assert_eq!(bytecode_of(shsc::write(&program)), expected, "{path:?}");
        }
    }
}

#[test]
fn each_invalid_file_of_the_corpus_has_its_fault() {
    let faults = |path: &std::path::PathBuf| match path.extension().unwrap() == "shsc" {
        true => read_binary(shsc::read_bytecode, fs::read(path).unwrap()).unwrap_err()[0].clone(),
        false => read_text(shsc::read, fs::read(path).unwrap()).unwrap_err().join(", "),
    };
    let text: Vec<_> = corpus_files("shsc/invalid", "shasm").iter().map(faults).collect();
    assert_eq!(text, ["7 operand", "6 undefined-constant", "7 undefined-label"]);
    let binary: Vec<_> = corpus_files("shsc/invalid", "shsc").iter().map(faults).collect();
    let codes: Vec<_> = binary.iter().map(|fault| fault.split_once(' ').unwrap().1).collect();
    let expected =
        ["section-sizes", "undefined-constant", "undefined-label", "truncated", "unknown-extern", "unknown-opcode"];
    assert_eq!(codes, expected);
}

#[test]
fn assembly_is_free_in_its_order_and_spacing() {
    let tidy = ".start main\n.const\na: chr ';'\nb: i64 -1\n.code\nprint:\nRET $a\nmain:\nCALL print\nADD $b, $a, [7]";
    let loose = ".code;x\nprint :RET\t$a\n.const\n a :chr';' ; why\n.code\nmain:\n.code: CALL print\n\
                 ADD$b ,$a,[007]\n.const\nb: i64 0xFFFFFFFFffffffff\n .start  main";
    assert_eq!(bytecode_of(loose), bytecode_of(tidy));
    assert_eq!(read_text(shsc::read, tidy).unwrap().code[1], Instruction::Call(0));
}

#[test]
fn every_faulty_line_is_reported() {
    let deep = format!("{}{}", "lst [".repeat(65), "]".repeat(65));
    let constants = [
        "i64 9223372036854775808",
        "i64 +1",
        "i64 0x00000000000000001",
        "i64 -0x1",
        "f64 infinity",
        "f64 -nan",
        "f64 1e",
        "f64 .",
        "chr 'é'",
        "chr ''",
        "bul 1",
        r#"str "\x00""#,
        r#"interp_str "{31}""#,
        r#"interp_str "{01}""#,
        r#"lst [interp_str "}"]"#,
        "int 1",
        &deep,
    ];
    for constant in constants {
        let text = format!(".start m\n.const\nc: {constant}\n.code\nm: RET $c");
        assert_eq!(read_text(shsc::read, text).unwrap_err(), ["3 constant"], "{constant}");
    }
    let lines = [
        (".early: BR m", "undefined-label"),
        ("m: mov [1], [2]", "unknown-opcode"),
        (".a: MOV [4294967296], [1]", "operand"),
        (".a: MOV [1], [2]", "duplicate-label"),
        ("MOV [ 1], [2]", "syntax"),
        ("MOV $nothing", "syntax"),
        ("RET [1], [2]", "syntax"),
        ("n: BR .a", "undefined-label"),
        ("BR print", "undefined-label"),
        ("CALL lst:got", "undefined-label"),
        ("INC $c", "operand"),
        (".start n", "entry"),
        ("end:", "syntax"),
    ];
    let text = format!(".start m\n.code\n{}", lines.map(|(line, _)| line).join("\n"));
    let expected: Vec<_> = (3..).zip(lines).map(|(number, (_, code))| format!("{number} {code}")).collect();
    assert_eq!(read_text(shsc::read, text).unwrap_err(), expected);
    assert_eq!(read_text(shsc::read, "").unwrap_err(), ["1 entry"]);
}

#[test]
fn damaged_bytecode_is_rejected_or_still_valid() {
    let bytes = fs::read(corpus_files("shsc", "shsc").iter().find(|path| path.ends_with("values.shsc")).unwrap());
    let bytes = bytes.unwrap();
    for at in 0..bytes.len() {
        assert!(read_binary(shsc::read_bytecode, &bytes[..at]).is_err());
        for change in [1, 6, 0x80, 0xFF] {
            let mut damaged = bytes.clone();
            damaged[at] ^= change;
            if let Ok(program) = read_binary(shsc::read_bytecode, damaged) {
                assert_eq!(program.check(), Ok(()));
            }
        }
    }
}

#[test]
fn a_program_that_no_file_can_hold_is_not_written() {
    let code = vec![Instruction::Return(Source::Constant(1)), Instruction::Jump(2)];
    let program = Program { constants: vec![Constant::Str(vec![0])], code, entry: 2, ..Program::default() };
    let codes: Vec<_> = shsc::write_bytecode(&program).unwrap_err().iter().map(|fault| fault.code).collect();
    assert_eq!(codes, ["constant", "entry", "undefined-constant", "undefined-label"]);
}

fn random_constant(rng: &mut Rng, depth: u32) -> Constant {
    match rng.u8(..if depth < 3 { 8 } else { 7 }) {
        0 => Constant::Bool(rng.bool()),
        1 => Constant::Char(rng.u8(..)),
        2 => Constant::Int(rng.i64(..) >> rng.u8(..64)),
        3 => Constant::Float([f64::from_bits(rng.u64(..)).max(f64::NEG_INFINITY), -0.0, f64::INFINITY][rng.usize(..3)]),
        4 => Constant::Str((0..rng.u8(..12)).map(|_| rng.u8(1..)).collect()),
        5 => Constant::Template("é\u{202E}{{{30}}}\"\\;\r".into()),
        6 => Constant::Null,
        _ => Constant::List((0..rng.u8(..4)).map(|_| random_constant(rng, depth + 1)).collect()),
    }
}

fn random_program(rng: &mut Rng) -> Program {
    let length = rng.u32(1..40);
    let source =
        |rng: &mut Rng| if rng.bool() { Source::Constant(rng.u32(..5)) } else { Source::Variable(rng.u32(..)) };
    let instruction = |rng: &mut Rng| match Opcode::all().nth(rng.usize(..30)).unwrap() {
        Opcode::Update(op) => Instruction::Update(op, rng.u32(..)),
        Opcode::Unary(op) => Instruction::Unary(op, source(rng), rng.u32(..)),
        Opcode::Binary(op) => Instruction::Binary(op, source(rng), source(rng), rng.u32(..)),
        Opcode::Branch(condition) => Instruction::Branch(condition, source(rng), rng.u32(..length)),
        Opcode::Jump => Instruction::Jump(rng.u32(..length)),
        Opcode::Call if rng.bool() => Instruction::Call(rng.u32(..length)),
        Opcode::Call => Instruction::CallExtern([Extern::Print, Extern::ListGet][rng.usize(..2)]),
        Opcode::Return => Instruction::Return(source(rng)),
    };
    let name = |rng: &mut Rng| ["", ".", "print", "a", ".a", "a_2", "1 é\n", "main", "at3"][rng.usize(..9)].to_owned();
    Program {
        constants: (0..5).map(|_| random_constant(rng, 0)).collect(),
        code: (0..length).map(|_| instruction(rng)).collect(),
        entry: rng.u32(..length),
        spans: Vec::new(),
        constant_names: (0..rng.u8(..6)).map(|_| name(rng)).collect(),
        labels: (0..rng.u8(..8)).map(|_| Label { at: rng.u32(..length), name: name(rng) }).collect(),
    }
}

#[test]
fn writing_then_reading_is_the_identity_whatever_the_names() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..1000 {
        let program = random_program(&mut rng);
        let (text, bytes) = (shsc::write(&program), shsc::write_bytecode(&program).unwrap());
        let from_text = read_text(shsc::read, text.clone()).unwrap_or_else(|faults| panic!("{faults:?} in\n{text}"));
        assert_eq!(shsc::write(&from_text), text);
        for copy in [from_text, read_binary(shsc::read_bytecode, bytes.clone()).unwrap()] {
            assert_eq!((&copy.code, &copy.constants, copy.entry), (&program.code, &program.constants, program.entry));
            assert_eq!(shsc::write_bytecode(&copy).unwrap(), bytes);
        }
    }
}

#[test]
fn the_reference_page_lists_every_instruction_and_extern() {
    let mut instructions = "| code | instruction | meaning |\n| --- | --- | --- |\n".to_owned();
    for (code, opcode) in (0..).zip(Opcode::all()) {
        assert_eq!(opcode.code(), code);
        instructions += &format!("| {code} | `{} {}` | {} |\n", opcode.mnemonic(), opcode.operands(), opcode.meaning());
    }
    check_table("shsc", "instructions", &instructions);
    let mut externs = "| extern | meaning |\n| --- | --- |\n".to_owned();
    for callee in Extern::ALL {
        externs += &format!("| `{}({})` | {} |\n", callee.name(), callee.parameters().join(", "), callee.meaning());
    }
    check_table("shsc", "externs", &externs);
}
