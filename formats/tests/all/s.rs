//! S source, bytecode and Gödel numbers.

use std::fs;

use fastrand::Rng;
use irtool_formats::s::{self, Instruction, Label, Opcode, Program, Snapshot, Target, Variable};
use num_bigint::BigUint;

use crate::support::{check_table, corpus_files, read_binary, read_text};

fn parse(text: &str) -> Program {
    read_text(s::read, text).unwrap_or_else(|faults| panic!("{faults:?} in\n{text}"))
}

#[test]
fn the_corpus_compiles_to_the_bytecode_that_spy_wrote() {
    let compiled = corpus_files("s", "s").into_iter().filter(|path| path.with_extension("sbc").exists());
    let check = |path: std::path::PathBuf| {
        let program = parse(&fs::read_to_string(&path).unwrap());
        assert_eq!(s::write_bytecode(&program).unwrap(), fs::read(path.with_extension("sbc")).unwrap(), "{path:?}");
    };
    assert!(compiled.map(check).count() > 10);
}

#[test]
fn each_invalid_file_of_the_corpus_has_its_fault() {
    let text = corpus_files("s/invalid", "s").into_iter().map(|path| read_text(s::read, fs::read(path).unwrap()));
    let faults: Vec<_> = text.flat_map(Result::unwrap_err).collect();
    assert_eq!(faults, ["3 syntax", "2 operand", "3 operand"]);
    let files = corpus_files("s/invalid", "sbc").into_iter().map(|path| fs::read(path).unwrap());
    let faults: Vec<_> = files.flat_map(|bytes| read_binary(s::read_bytecode, bytes).unwrap_err()).collect();
    let codes: Vec<_> = faults.iter().map(|fault| fault.split_once(' ').unwrap().1).collect();
    assert_eq!(codes, ["magic", "snapshot", "truncated"]);
}

#[test]
fn every_faulty_line_is_reported() {
    let operands = ["x0 <- 1", "x01 <- 1", "z32768 <- 1", "y1 <- 1", "x <- 5 + 1", "x <- x + 0"];
    let syntax = [
        "x <-",
        "x <- x +",
        "[A",
        "if x != 00 goto A",
        "w <- 1",
        "y <- x - z",
        "y <- x * 2",
        "goto",
        "goto [A",
        "if x != 0",
        "é",
    ];
    for (lines, code) in [(&operands[..], "operand"), (&syntax, "syntax")] {
        let expected: Vec<_> = (1..=lines.len()).map(|line| format!("{line} {code}")).collect();
        assert_eq!(read_text(s::read, lines.join("\n")).unwrap_err(), expected);
    }
}

#[test]
fn source_is_written_in_the_subset_that_spy_reads() {
    let book = "[a][B] IF X≠0 GOTO b1 [C] Y←Y−2 # two statements\n[A1] goto D\nGoto e\n[D]";
    let plain = "[A1]  if x1 != 0 goto A1\n[C1]  y <- y - 2\n      goto D1\n      goto E1\n";
    assert_eq!(s::write(&parse(book)).unwrap(), plain);
    assert_eq!(s::write(&parse("")).unwrap(), "      y <- y\n");
}

#[test]
fn the_spellings_of_courses_are_the_books_statements() {
    let course =
        "; a comment\nloop: X₁₂ := X₁₂ − 1\n[Étape]: Y = Y + 1\nIF X12 <> 0 GO TO [LOOP]\nGOTO étape\nA₁: goto A65536";
    let book = "[B] x12 <- x12 - 1\n[C] y <- y + 1\nif x12 != 0 goto B\ngoto C\n[A] goto D";
    assert_eq!(parse(course).code, parse(book).code);
}

#[test]
fn macros_have_only_the_four_statements_and_fresh_locals() {
    let program = parse("[A] Z1 <- X1 + X2\nY <- Z1 · Z3\nIF Y = 0 GOTO A");
    assert!(s::instruction_numbers(&program).is_ok());
    let mut variables: Vec<String> = program.variables().map(|variable| variable.to_string()).collect();
    variables.sort();
    variables.dedup();
    assert_eq!(variables, ["x1", "x2", "y", "z1", "z2", "z3", "z4", "z5", "z6"]);
}

#[test]
fn a_snapshot_becomes_statements_unless_it_gives_an_input_a_value() {
    let with = |x: u32, y: u32| {
        let values = [(Variable::x(2).unwrap(), x.into()), (Variable::Y, y.into())].into();
        Program { snapshot: Snapshot { values, start: 1 }, ..parse("y <- y + 1\ny <- y + 2") }
    };
    let text = "      y <- 7\n      x2 <- x2\n      goto A1\n      y <- y + 1\n[A1]  y <- y + 2\n";
    assert_eq!(s::write(&with(0, 7)).unwrap(), text);
    assert_eq!(s::write(&with(1, 7)).unwrap_err()[0].code, "unsupported");
    assert_eq!(s::write_bytecode(&with(0, 65536)).unwrap_err()[0].code, "limit");
}

#[test]
fn bytecode_holds_65535_instructions() {
    let mut program = Program { code: vec![Instruction::Jump(Target::At(65534)); 65535], ..Program::default() };
    assert_eq!(read_binary(s::read_bytecode, s::write_bytecode(&program).unwrap()).unwrap().code, program.code);
    program.code.push(Instruction::Nop(Variable::Y));
    assert_eq!(s::write_bytecode(&program).unwrap_err()[0].code, "limit");
}

#[test]
fn every_truncation_of_bytecode_is_rejected() {
    for path in
        corpus_files("s", "sbc").iter().filter(|path| path.ends_with("snapshot.sbc") || path.ends_with("gcd.sbc"))
    {
        let bytes = fs::read(path).unwrap();
        for length in 0..bytes.len() {
            assert_eq!(read_binary(s::read_bytecode, &bytes[..length]).unwrap_err(), [format!("{length} truncated")]);
        }
    }
    let reserved = [s::MAGIC, &[0, 3, 0, 9, 0, 0, 0, 1], &[7, 0, 0, 0x80, 0]].concat();
    assert_eq!(read_binary(s::read_bytecode, reserved).unwrap_err(), ["12 operand"]);
}

/// The instructions without tags, with each jump aimed at an index among them or at their end.
fn without_labels(program: &Program) -> Vec<Instruction> {
    let is_statement = |instruction: &Instruction| instruction.opcode() != Opcode::Tag;
    let mut code: Vec<_> = program.code.iter().copied().filter(is_statement).collect();
    for target in code.iter_mut().filter_map(Instruction::target_mut) {
        let before = &program.code[..target.index(program.code.len()).unwrap_or(program.code.len())];
        *target = Target::At(before.iter().copied().filter(is_statement).count() as u32);
    }
    code
}

#[test]
fn writing_then_reading_keeps_every_statement_and_jump() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..2000 {
        let instruction = |_| {
            let (v, w) = (Variable::x(rng.u16(1..=32767)).unwrap(), Variable::z(rng.u16(1..=32767)).unwrap());
            let (n, label) = (rng.u16(1..), Label::from_number(rng.u32(1..8)).unwrap());
            let to = if rng.u8(..4) == 0 { Target::Missing(label) } else { Target::At(rng.u32(..20)) };
            use Instruction::*;
            [
                Nop(v),
                Inc(w, n),
                Dec(v, n),
                JumpIfNonZero(w, to),
                Tag(label),
                Tag(label),
                Set(v, n),
                Jump(to),
                Copy(v, w),
            ][rng.usize(..9)]
        };
        let program = Program { code: (0..16).map(instruction).collect(), ..Program::default() };
        let text = s::write(&program).unwrap();
        assert_eq!(without_labels(&parse(&text)), without_labels(&program), "{text}");
        assert_eq!(s::write(&parse(&text)).unwrap(), text);
        let decoded = read_binary(s::read_bytecode, s::write_bytecode(&program).unwrap()).unwrap();
        assert_eq!(without_labels(&decoded), without_labels(&program));
    }
}

#[test]
fn godel_numbers_are_the_books() {
    let program = parse("[A] X <- X + 1\nIF X != 0 GOTO A");
    assert_eq!(s::instruction_numbers(&program).unwrap(), [21u8, 46].map(BigUint::from));
    let number = BigUint::from(2u8).pow(21) * BigUint::from(3u8).pow(46) - 1u8;
    assert_eq!(s::godel_number(&program).unwrap(), number);
    assert_eq!(s::from_godel_number(&number).unwrap().code, program.code);
    // 200 is 2^3 5^2.
    let text = s::write(&s::from_godel_number(&199u8.into()).unwrap()).unwrap();
    assert_eq!(text, "[B1]  y <- y\n      y <- y\n      y <- y + 1\n");
    let distant = parse("[A2] if z2 != 0 goto E");
    assert_eq!(s::instruction_numbers(&distant).unwrap(), [BigUint::from(64u32 * (2 * (128 * 9 - 1) + 1) - 1)]);
    assert_eq!(s::from_godel_number(&s::godel_number(&distant).unwrap()).unwrap().code, distant.code);
    for number in (0..3000u32).map(BigUint::from) {
        assert_eq!(s::godel_number(&s::from_godel_number(&number).unwrap()).unwrap(), number);
    }
}

#[test]
fn what_has_no_godel_number_or_too_large_a_one_is_refused() {
    let cases =
        [("goto A", "unsupported"), ("y <- y + 2", "unsupported"), ("y <- y", "unsupported"), ("[E9] y <- y", "limit")];
    for (text, code) in cases {
        assert_eq!(s::godel_number(&parse(text)).unwrap_err()[0].code, code, "{text}");
    }
    let before_a_large_prime = BigUint::from((1u64 << 61) - 2);
    assert_eq!(s::from_godel_number(&before_a_large_prime).unwrap_err()[0].code, "limit");
}

#[test]
fn the_reference_page_lists_every_instruction() {
    let mut table = "| code | name | source | meaning |\n| --- | --- | --- | --- |\n".to_owned();
    for opcode in Opcode::all() {
        table +=
            &format!("| {} | {} | `{}` | {} |\n", opcode as u8, opcode.mnemonic(), opcode.syntax(), opcode.meaning());
    }
    check_table("s", "instructions", &table);
}
