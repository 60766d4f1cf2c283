//! A file does on irtool, and translated to each target, what it does on Node.

use std::fmt::Write;

use irtool::passes::Level;

use crate::support::{TARGETS, generated, load, on_node, programs, run, session, translated};

/// The bounds of each width and of each target's words, and counts around each width.
const EDGES: [i64; 17] = [
    0,
    1,
    -1,
    -7,
    31,
    32,
    65,
    0x80,
    -0x8001,
    0x7FFF_FFFF,
    -0x8000_0000,
    0xFFFF_FFFF,
    (1 << 52) + 3,
    -(1 << 62),
    0x1234_5678_9ABC_DEF0,
    i64::MAX,
    i64::MIN,
];

fn assert_agrees(name: &str, text: &str, inputs: &[String], levels: &[Level]) {
    let expected = on_node(text, inputs);
    let mut session = session();
    let source = load(&mut session, "wasm", wat::parse_str(text).unwrap()).unwrap();
    let mut forms = Vec::new();
    for &level in levels {
        forms.extend(TARGETS.map(|to| (format!("{to} at {level:?}"), translated(&mut session, &source, to, level))));
    }
    forms.push(("optimised IR".into(), translated(&mut session, &source, "ir", Level::O2)));
    forms.push(("itself".into(), source));
    for (form, program) in &forms {
        for (input, expected) in inputs.iter().zip(&expected) {
            let found = run(&session, program, input);
            let same = expected.0.lines().zip(found.0.lines()).take_while(|(a, b)| a == b).count();
            let [wanted, got] = [expected, &found].map(|it| (it.0.lines().nth(same), it.1));
            assert_eq!(got, wanted, "{name} as {form}: line {same} of the output for {input:.60}");
        }
    }
}

#[test]
fn programs_agree() {
    let inputs = ["", "12 18 7", "3 5 0", "1 40 2 3 1 -9 0", "-2147483648 -1 5", "4294967299 97 -9223372036854775808"];
    let inputs = inputs.map(|numbers| numbers.replace(' ', "\n"));
    for (name, text) in programs() {
        assert_agrees(&name, &text, &inputs, &[Level::O0, Level::O2]);
    }
}

/// An instruction of the dialect.
struct Numeric {
    name: String,
    operand_count: u32,
}

impl Numeric {
    fn all() -> Vec<Numeric> {
        let session = session();
        let ops = session.dialect().ops().filter(|op| op.name() != "wasm.select");
        ops.map(|op| Numeric { name: op.name().into(), operand_count: op.operand_count() }).collect()
    }

    /// An i64 expression that applies it to i64 expressions.
    fn applied_to(&self, operands: [&str; 2]) -> String {
        let name = &self.name;
        let takes_i32 = name.starts_with("i32") != (name.ends_with("wrap_i64") || name.contains("extend_i32"));
        let operand = |it: &&str| if takes_i32 { format!("(i32.wrap_i64 {it})") } else { it.to_string() };
        let operands: String = operands[..self.operand_count as usize].iter().map(operand).collect();
        let is_test = ["eq", "ne", "lt", "gt", "le", "ge"].contains(&&name[4..6]);
        let widen = if name.starts_with("i32") || is_test { "i64.extend_i32_s" } else { "i64.or (i64.const 0)" };
        format!("({widen} ({name} {operands}))")
    }

    fn cases(&self) -> impl Iterator<Item = [i64; 2]> {
        let seconds = if self.operand_count == 2 { &EDGES[..] } else { &EDGES[..1] };
        EDGES.iter().flat_map(move |&a| seconds.iter().map(move |&b| [a, b]))
    }

    /// This only sorts the cases, so that a trap hides no others. Node decides what each gives.
    fn traps_on(&self, [a, b]: [i64; 2]) -> bool {
        let shift = if self.name.starts_with("i32") { 32 } else { 0 };
        let overflows = self.name.ends_with("div_s") && a << shift == i64::MIN && b << shift == -1 << shift;
        (self.name.contains("div") || self.name.contains("rem")) && (b << shift == 0 || overflows)
    }
}

fn with_main(body: &str) -> String {
    format!(
        r#"(module (import "env" "read" (func $read (result i64))) (import "env" "print" (func $print (param i64)))
           (func (export "main") (local $op i64) {body}))"#
    )
}

#[test]
fn every_op_agrees_on_edge_values() {
    let ops = Numeric::all();
    assert_eq!(ops.len(), 66, "WebAssembly has so many integer instructions with no immediate");
    let mut dispatch = String::new();
    let mut inputs = vec![String::new()];
    for (number, op) in (1..).zip(&ops) {
        let result = op.applied_to(["(call $read)"; 2]);
        write!(dispatch, "(if (i64.eq (local.get $op) (i64.const {number})) (then (call $print {result})))").unwrap();
        for case in op.cases() {
            let operands = case[..op.operand_count as usize].iter().map(|operand| format!("{operand}\n"));
            let lines = format!("{number}\n{}", operands.collect::<String>());
            match op.traps_on(case) {
                false => inputs[0] += &lines,
                true if case[1] == 0 && case[0] != 1 => {}
                true if case[0] == 1 || case[1] == -1 => inputs.push(lines),
                true => {}
            }
        }
    }
    let text =
        with_main(&format!("(loop (local.set $op (call $read)) {dispatch} (br_if 0 (i32.wrap_i64 (local.get $op))))"));
    let traps: Vec<bool> = on_node(&text, &inputs).into_iter().map(|behaviour| behaviour.1).collect();
    assert!(!traps[0] && traps.len() > 8 && traps[1..].iter().all(|&trapped| trapped));
    assert_agrees("every op", &text, &inputs, &[Level::O2]);
}

#[test]
fn every_op_is_folded_to_what_node_gives() {
    let mut body = String::new();
    for op in Numeric::all() {
        for [a, b] in op.cases().filter(|&case| !op.traps_on(case)) {
            let result = op.applied_to([&format!("(i64.const {a})"), &format!("(i64.const {b})")]);
            write!(body, "(call $print {result})").unwrap();
        }
    }
    let text = with_main(&body);
    let mut session = session();
    let source = load(&mut session, "wasm", wat::parse_str(&text).unwrap()).unwrap();
    let folded = translated(&mut session, &source, "ir", Level::O1);
    assert!(folded.program.lift().unwrap().used_dialect_ops().is_empty());
    assert!(run(&session, &folded, "") == on_node(&text, &[String::new()])[0]);
}

#[test]
fn generated_programs_agree() {
    for seed in 0..24 {
        let case = generated(seed);
        let text = case.program.text();
        assert_agrees(
            &format!("seed {seed}\n{text}"),
            &text,
            std::slice::from_ref(&case.stdin),
            &[Level::ALL[seed as usize % 4]],
        );
    }
}
