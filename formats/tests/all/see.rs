//! SEE listings.

use std::fs;

use irtool_formats::see::{self, Function, INSTRUCTIONS, Instruction, Literal, Location, Op, Program};
use irtool_source::Span;

use crate::support::{check_table, corpus_files, read_text};

/// Everything in a program but its spans and the numbering of its pools.
fn meaning(program: &Program) -> Vec<String> {
    let texts = |texts: &[see::Text]| format!("{:?}", texts.iter().map(|&text| program.text(text)).collect::<Vec<_>>());
    let op = |op| match op {
        Op::Literal(id) => match program.literal(id) {
            Literal::String(text) => texts(&[text]),
            other => format!("{other:?}"),
        },
        Op::Loc(id) => format!("{}:{}", texts(&[program.location(id).file]), program.location(id).line),
        other => format!("{other:?}"),
    };
    let function = |f: &Function| {
        let header = [f.name.as_slice(), &f.parameters, &f.variables].map(texts);
        format!("{header:?} {:?}", f.code.iter().map(|instruction| op(instruction.op)).collect::<Vec<_>>())
    };
    program.functions.iter().map(function).collect()
}

fn assert_round_trip(program: &Program) {
    assert_eq!(meaning(&read_text(see::read, see::write(program)).unwrap()), meaning(program));
}

#[test]
fn the_corpus_survives_printing() {
    for path in corpus_files("see", "see") {
        assert_round_trip(&read_text(see::read, fs::read(path).unwrap()).unwrap());
    }
}

#[test]
fn random_programs_survive_printing() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let mut program = Program::default();
        let texts = [0, 1, 3, 9].map(|length| {
            let units = (0..length).map(|_| if rng.bool() { rng.u16(..128) } else { rng.u16(..) });
            program.add_text(&units.collect::<Vec<_>>())
        });
        for index in 0..3 {
            let length = rng.u32(..20);
            let mut function = Function { variables: texts.to_vec(), ..Function::default() };
            if index > 0 {
                (function.name, function.parameters) =
                    (texts.get(rng.usize(..6)).copied(), texts[rng.usize(..=4)..].to_vec());
            }
            for _ in 0..length {
                let (text, target) = (texts[rng.usize(..4)], rng.u32(..=length));
                let special = rng.choice([-0.0, 1e17, 1e-7, 0.1, f64::NAN, f64::INFINITY, f64::NEG_INFINITY]).unwrap();
                let numbers = [special, f64::from_bits(rng.u64(..))].map(Literal::Number);
                let others = [Literal::String(text), Literal::Null, Literal::Undefined, Literal::Bool(rng.bool())];
                let literal = program.add_literal(rng.choice([&numbers[..], &others].concat()).unwrap());
                let location = program.add_location(Location { file: text, line: rng.u32(..) });
                let ops = [
                    Op::Literal(literal),
                    Op::Loc(location),
                    Op::BTrue(target),
                    Op::STryC(target),
                    Op::Func(rng.u32(1..3)),
                ];
                let more = [Op::PutValue(rng.u32(..8)), Op::VRef(rng.u32(..4)), Op::End(rng.u32(..)), Op::Roll3];
                function
                    .code
                    .push(Instruction { op: rng.choice([&ops[..], &more].concat()).unwrap(), span: Span::NONE });
            }
            program.functions.push(function);
        }
        assert_round_trip(&program);
    }
}

#[test]
fn every_fault_is_reported_at_its_line() {
    let text = "a: NOP\na: CALL\nLITERAL,01\nLITERAL,\"\\x\"\nVREF,0\nB.TRUE,b\nFUNC,g\nPUTVALUE,8\nDUP,1\ndup\n.program\n\
                LITERAL,\"open\n.function f (\"a\" \"b\")\nb: NOP NOP\n.function f ()";
    let faults = read_text(see::read, text).unwrap_err().join(", ");
    assert_eq!(
        faults,
        "2 duplicate-label, 2 syntax, 3 syntax, 4 syntax, 5 unknown-variable, 6 unknown-label, 7 unknown-function, \
         8 syntax, 9 syntax, 10 syntax, 11 syntax, 12 syntax, 13 syntax, 14 syntax, 15 duplicate-function"
    );
}

#[test]
fn comments_labels_and_spaces_are_free() {
    let program = read_text(see::read, "; c\n1: x :\n\tLITERAL , \"a;é\" ; c\nLOC,\"f\" : 3\nB.ALWAYS, x").unwrap();
    assert_eq!(see::write(&program), ".program\nL1: LITERAL,\"a;\\u00e9\"\n    LOC,\"f\":3\n    B.ALWAYS,L1\n");
    assert_eq!(program.instruction_count(), 2);
}

#[test]
fn the_page_lists_every_instruction() {
    let mut table = "| instruction | stack | meaning |\n| --- | --- | --- |\n".to_owned();
    for info in INSTRUCTIONS {
        let comma = if info.operand.is_empty() { "" } else { "," };
        table += &format!("| `{}{comma}{}` | {} | {} |\n", info.mnemonic, info.operand, info.stack, info.meaning);
    }
    check_table("see", "instructions", &table);
}
