//! The Shsc machine.

use std::fs;

use fastrand::Rng;
use irtool_formats::shsc::{self, Program};
use irtool_source::SourceMap;
use irtool_vm::{Ending, RunOptions};

use crate::support::{Outcome, capture, check_corpus};

fn assemble(text: &str) -> Program {
    shsc::read(&SourceMap::default().add_text("test", text).unwrap()).unwrap_or_else(|faults| panic!("{faults:?}"))
}

fn run_with(program: &Program, input: &str, options: RunOptions) -> Outcome {
    capture(input, |console| irtool_vm::shsc::run(program, console, &options))
}

/// Runs code that starts at `main`, with `|` for a line break and some constants at hand.
fn run(code: &str) -> String {
    let numbers = [0, 1, 2, 3, 60, 100, 100_000, 600_000].map(|n| format!("n{n}: i64 {n}\n")).concat();
    let text = format!(".start main\n.const\n{numbers}nil: null\nword: str \"ab\"\n.code\n{}", code.replace('|', "\n"));
    run_with(&assemble(&text), "", RunOptions::default()).summary()
}

#[test]
fn the_corpus_behaves_as_recorded() {
    check_corpus("shsc", |path, input| {
        let program = if path.extension().unwrap() == "shsc" {
            shsc::read_bytecode(&SourceMap::default().add_binary("test", fs::read(path).unwrap()).unwrap()).unwrap()
        } else {
            assemble(&fs::read_to_string(path).unwrap())
        };
        run_with(&program, input, RunOptions::default())
    });
}

/// The text of an operator or an extern applied to constants, as in `ADD i64 1; i64 2`.
fn apply(expression: &str, input: &str) -> String {
    let (operation, operands) = expression.split_once(' ').unwrap();
    let (mut constants, mut code) = (String::new(), String::new());
    for (address, operand) in (1..).zip(operands.split(';')) {
        constants += &format!("c{address}: {operand}\n");
        code += &format!("MOV $c{address}, [{address}]\n");
    }
    code += &match operation {
        "INC" | "DEC" | "NEG" => format!("{operation} [1]\nMOV [1], [0]"),
        "NOT" | "INV" => format!("{operation} [1], [0]"),
        _ if operation.starts_with(char::is_uppercase) => format!("{operation} [1], [2], [0]"),
        _ => format!("CALL {operation}"),
    };
    let text = format!(".start main\n.const\n{constants}.code\nmain:\n{code}\nMOV [0], [1]\nCALL print");
    run_with(&assemble(&text), input, RunOptions::default()).summary()
}

#[test]
fn operators_and_externs_at_their_edges() {
    let table = r#"
        DIV i64 0x8000000000000000; i64 -1 => -9223372036854775808
        MOD i64 0x8000000000000000; i64 -1 => 0
        MOD i64 -7; chr '\x02' => -1
        MOD f64 7; i64 2 => <error>
        DIV bul true; bul false => <error>
        DIV i64 -1; f64 0 => -inf
        LSH i64 1; i64 -1 => -9223372036854775808
        RSH i64 -1; i64 127 => 1
        ASR i64 -8; i64 65 => -4
        EQ i64 9007199254740993; f64 9007199254740992 => true
        EQ i64 9007199254740993; i64 9007199254740992 => false
        EQ lst [f64 nan]; lst [f64 nan] => false
        EQ lst [chr 'a', null]; lst [i64 97, null] => true
        EQ chr 'a'; str "a" => false
        GE f64 nan; f64 nan => false
        GT str "\xff"; str "a" => true
        LT lst []; lst [] => <error>
        ADD str "a"; chr 'b' => <error>
        ADD lst [chr 'a']; lst [str "b"] => ['a', "b"]
        AND f64 nan; null => null
        OR f64 -0; str "x" => x
        NOT lst [] => true
        INV f64 1 => <error>
        INC bul true => 2
        NEG f64 0 => -0.000000
        NEG null => <error>
        cast f64 -1e300; i64 2 => -9223372036854775808
        cast f64 nan; i64 2 => 0
        cast i64 9007199254740993; i64 2 => 9007199254740993
        cast f64 321.9; i64 1 => A
        cast str "1"; i64 2 => <error>
        cast i64 1; i64 6 => <error>
        cast i64 1; bul true => <error>
        str:get str "a"; bul false => <error>
        str:get str "a"; i64 1 => <error>
        str:substr str "abc"; i64 1; i64 9223372036854775807 => bc
        str:substr str "abc"; i64 4; i64 0 => <error>
        str:find str ""; str "" => 0
        str:concat i64 1; i64 2 => <error>
        lst:new i64 -1 => <error>
        lst:new i64 9223372036854775807 => <refused limit>
        lst:insert lst [null]; i64 1; i64 5 => [null, 5]
        lst:erase lst [i64 1, i64 2, i64 3]; i64 1; i64 9 => [1]
        lst:join lst [chr 'a', str "b"]; str "-" => a-b
        lst:join lst [i64 1]; str "" => <error>
        lst:same null; null => false
        sys:exit i64 255 => <exit 255>
        sys:exit i64 256 => <error>
        sqrt i64 -1 => nan
        fmod i64 -7; i64 2 => -1.000000
        strtod str "1e999" => inf
        strtod str " 1" => null
        strtod str "NaN" => null
        f64:format str "%.0f"; f64 2.5 => 2
        f64:format str "%.0e"; f64 2.5 => 2e+00
        f64:format str "%.1e"; f64 -1.25e-300 => -1.2e-300
        f64:format str "%.0g"; f64 15 => 2e+01
        f64:format str "%.6g"; f64 999999.5 => 1e+06
        f64:format str "%.6g"; f64 100000 => 100000
        f64:format str "%.6g"; f64 0.0001 => 0.0001
        f64:format str "%.6g"; f64 0.00001 => 1e-05
        f64:format str "%.0017g"; f64 0.1 => 0.10000000000000001
        f64:format str "%.3g"; f64 -0 => -0
        f64:format str "%.1101f"; f64 1 => <error>
        f64:format str "%.f"; f64 1 => <error>"#;
    for (expression, expected) in table.trim().lines().map(|row| row.trim().split_once(" => ").unwrap()) {
        assert_eq!(apply(expression, ""), expected, "{expression}");
    }
}

#[test]
fn input_parses_by_type_id() {
    let cases = [
        (0, " 1\r\n", "?true"),
        (0, "false", "?false"),
        (0, "True\n", "?<error>"),
        (1, " \n", "? "),
        (1, "a\r\n", "?<error>"),
        (2, "\t+12 \n", "?12"),
        (2, "9223372036854775808\n", "?<error>"),
        (3, ".5\n", "?0.500000"),
        (4, "\n", "?"),
        (4, "", "?<error>"),
        (5, "1\n", "<error>"),
    ];
    for (id, line, expected) in cases {
        assert_eq!(apply(&format!("input str \"?\"; i64 {id}"), line), expected, "{id} {line:?}");
    }
}

#[test]
fn a_frame_is_private_empty_and_follows_control_into_other_routines() {
    let code = "f: MOV [4294967295], [1] | CALL print | MOV $n1, [4294967295] | BR tail
        main: MOV $n2, [4294967295] | CALL f | CALL f | MOV [0], [1] | CALL print
        tail: MOV [4294967295], [1] | CALL print | RET $n3";
    assert_eq!(run(code), "null1null132");
}

#[test]
fn deep_recursion_works_and_endless_recursion_is_an_error() {
    let code = "f: BRZ [1], .end | SUB [1], $n1, [1] | MOV $n1, [32] | CALL f | ADD [0], [32], [1] | .end: RET [1]
        main: MOV $n100000, [1] | CALL f | MOV [0], [1] | CALL print";
    assert_eq!(run(code), "100000");
    assert_eq!(run("main: CALL main"), "<error>");
}

#[test]
fn cycles_are_collected_and_live_data_is_kept() {
    // Each round drops a cycle of 1,600 bytes, which comes to nearly twice the limit, and extends a chain.
    let code = "main: MOV $n600000, [32]
        .round: MOV $n100, [1] | CALL lst:new | MOV [0], [1] | MOV [0], [3] | MOV $n0, [2] | CALL lst:set
        MOD [32], $n3, [1] | BRP [1], .next
        MOV $n0, [1] | CALL lst:new | MOV [0], [1] | MOV [33], [2] | CALL lst:append | MOV [0], [33]
        .next: DEC [32] | BRP [32], .round
        .count: INC [32] | MOV [33], [1] | MOV $n0, [2] | CALL lst:get | MOV [0], [33] | BRZ [33], .done | BR .count
        .done: MOV [32], [1] | CALL print";
    assert_eq!(run(code), "200000");
}

#[test]
fn runaway_values_end_quickly() {
    assert_eq!(run("main: MOV $word, [32] | .again: ADD [32], [32], [32] | BR .again"), "<refused limit>");
    let cycle = "main: MOV $n0, [1] | CALL lst:new | MOV [0], [1] | MOV [0], [2] | CALL lst:append | MOV [0], [1]";
    assert_eq!(run(&format!("{cycle} | CALL print")), "<error>");
    assert_eq!(run(&format!("{cycle} | EQ [1], [1], [1]")), "<error>");
    let shared = "main: MOV $n60, [32] | .again: MOV $n0, [1] | CALL lst:new | MOV [0], [1] | MOV [33], [2]
        CALL lst:append | ADD [0], [0], [33] | DEC [32] | BRP [32], .again | EQ [33], [33], [1] | CALL print";
    assert_eq!(run(shared), "true");
}

#[test]
fn fuel_counts_instructions_even_where_they_are_fused() {
    let program = assemble(".start m\n.code\nm: MOV [9], [1]\nCALL type\nMOV [0], [1]\nCALL print");
    for fuel in 0..4 {
        let ending = run_with(&program, "", RunOptions { fuel: Some(fuel), ..RunOptions::default() }).report.ending;
        assert!(matches!(ending, Ending::OutOfFuel(span) if span == program.spans[fuel as usize]), "{ending:?}");
    }
    let outcome = run_with(&program, "", RunOptions { fuel: Some(4), trace: true, ..RunOptions::default() });
    assert_eq!(outcome.summary(), "7");
    assert_eq!(outcome.errors.lines().nth(1), Some("depth 0 @1 CALL type"));
}

/// A traced run takes one instruction at a time, so it is a reference for the fused ops.
#[test]
fn fused_and_single_steps_agree_on_random_code() {
    let mut rng = Rng::with_seed(3);
    let mut finished = 0;
    for _ in 0..20_000 {
        let mut pick = |choices: &str| rng.choice(choices.split(' ').collect::<Vec<_>>()).unwrap().to_owned();
        let mut code = "MOV $l, [32]\nMOV $a, [33]\nMOV $a, [0]\nMOV $l, [1]\nMOV $z, [2]\nMOV $b, [3]\n".to_owned();
        for at in 0..8 {
            let (sources, variables) = ("[0] [0] [1] [2] [3] [32] [33] $a $b $z $s $l", "[0] [1] [2] [3] [1] [2] [33]");
            let (a, b, to, label) = (pick(sources), pick(sources), pick(variables), pick("l2 l4 l5 l7 end"));
            let line = match pick("m m m m x x c c b r").as_str() {
                "m" => format!("MOV {a}, {to}"),
                "x" => {
                    format!("CALL {}", pick("type type lst:get lst:set lst:append it:len cast lst:same lst:new l6 l6"))
                }
                "c" => format!("{} {a}, {b}, {to}\n{} {to}, {label}", pick("EQ EQ GT LE SUB"), pick("BRZ BRP BRN")),
                "b" => format!("BRZ {a}, {label}"),
                _ => pick("NOT\t[1],[2] INC\t[33] RET\t[1] BR\tl7"),
            };
            code += &format!("l{at}: {line}\n");
        }
        let program = assemble(&format!(
            ".start m\n.const\na: i64 2\nb: f64 2.5\nz: i64 0\ns: str \"s\"\nl: lst [i64 1, null, i64 3]\n\
             all: interp_str \"{{0}} {{1}} {{2}} {{3}} {{4}} {{5}}\"\n.code\nm:\n{code}\
             end: MOV [0], [4]\nMOV [32], [5]\nMOV [33], [6]\nMOV $all, [1]\nCALL print"
        ));
        let fuel = Some(rng.u64(10..80));
        let [fused, single] =
            [false, true].map(|trace| run_with(&program, "", RunOptions { fuel, trace, ..RunOptions::default() }));
        assert_eq!(
            format!("{:?}", (&fused.output, fused.report)),
            format!("{:?}", (single.output, single.report)),
            "{code}"
        );
        finished += usize::from(!fused.output.is_empty());
    }
    assert!(finished > 2000, "only {finished} programs ran to their end");
}
