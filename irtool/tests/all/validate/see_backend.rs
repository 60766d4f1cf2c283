//! The check of the SEE backend proves its output, accepts no fault, and rests on a table that agrees with the VM.

use std::fmt::Write;
use std::path::Path;

use irtool::ir::{Constant, Evaluator, Family, Module, Op, Text};
use irtool::passes::{Level, Observer, Pass, PassResult, Unit, to_stack};
use irtool::verify::{Subject, Verdict, check_hints, validate_step};
use irtool::{Job, WriteOptions};

use super::{subject, within};
use crate::support::{Program, check_all, corpus, root};

const EVERY_OP: &str = include_str!("see_backend/every_op.ir");
const HEADER: &str = "irtool-ir 1\nlanguage core\nstrings utf16\nwords 52 31\nentry @0\n";
const FUEL: u64 = 2_000_000;

/// The last IR of a translation, and what the backend made of it.
struct Translation {
    ir: Module,
    output: Program,
}

struct LastModule(Option<Module>);

impl Observer for LastModule {
    fn around(&mut self, pass: &Pass, unit: &mut Unit, run: &mut dyn FnMut(&mut Unit) -> PassResult) -> PassResult {
        let changed = run(unit)?;
        if pass.name == "to-stack" {
            self.0 = Some(unit.module().clone());
        }
        Ok(changed)
    }
}

fn translate(source: &Program, level: Level) -> Result<Translation, String> {
    let mut last = LastModule(None);
    let mut job = Job::at(level);
    job.observer = Some(&mut last);
    let output = source.session.translate(&source.loaded, source.session.format("see").unwrap(), &mut job);
    Ok(Translation { output: source.result("see", output)?, ir: last.0.unwrap() })
}

fn read_ir(text: &str) -> Program {
    Program::read(Path::new("test.ir"), text.into()).unwrap()
}

/// Gives IR to the backend with no pass but `to-stack`, so that nothing is folded.
fn write(source: &Program) -> Translation {
    let mut ir = subject(source).module().clone();
    for func in ir.functions.values_mut() {
        *func = to_stack(func);
    }
    let backend = source.session.format("see").unwrap().backend.unwrap();
    let bytes = (backend.write)(&ir, &source.session.sources, &WriteOptions::default(), &mut Vec::new()).unwrap();
    Translation { ir, output: Program::read(Path::new("out.see"), bytes).unwrap() }
}

/// The verdict of the check alone, which has no time limit.
fn check(ir: &Module, output: &Program) -> Verdict {
    check_hints(ir, subject(output).module(), &[]).unwrap()
}

fn prove_step(ir: &Subject, output: &Program) -> Verdict {
    let mut settings = within(60.0);
    settings.only_proves = true;
    validate_step(ir, &subject(output), &[], &settings)
}

/// The exit status and the output.
fn behaviour(program: &Program, input: &str) -> (i32, String) {
    let (status, output, _) = program.run(input, FUEL).unwrap();
    (status, output)
}

/// Writes some IR, and requires a proof and the same behaviour on an input. Gives that behaviour.
fn assert_translates(text: &str, input: &str) -> (i32, String) {
    let source = read_ir(text);
    let Translation { ir, output } = write(&source);
    let verdict = check(&ir, &output);
    assert!(verdict.is_proved(), "{verdict}");
    let (status, expected, errors) = source.run(input, FUEL).unwrap();
    assert!(!errors.contains("UndefinedOperation"), "{errors}");
    let found = behaviour(&output, input);
    let difference = expected.lines().zip(found.1.lines()).find(|(a, b)| a != b);
    assert_eq!(difference, None);
    assert_eq!(found, (status, expected));
    found
}

#[test]
fn the_output_for_the_corpus_is_proved() {
    let samples = ["sij", "pyasm", "shsc", "s"].into_iter().flat_map(corpus);
    let samples: Vec<_> = samples.filter(|sample| matches!(&*sample.tier, "integer" | "portable")).collect();
    let levels = [Level::O2, Level::O0];
    let jobs: Vec<_> = samples.iter().flat_map(|it| levels.map(|level| (it, level))).collect();
    check_all(&jobs, |&(sample, level)| {
        let Translation { ir, output } = translate(&Program::open(&sample.path), level)?;
        let verdict = check(&ir, &output);
        if verdict.is_proved() { Ok(()) } else { Err(format!("{} at {level:?}: {verdict}", sample.path.display())) }
    });
}

#[test]
fn optimising_a_listing_with_needless_conversions_is_proved() {
    let source = Program::open(&root().join("tests/corpus/see/redundant-conversions.see"));
    let verdict = prove_step(&subject(&source), &source.to("see", Level::O2).unwrap());
    assert!(verdict.is_proved(), "{verdict}");
}

/// A listing with one fault in it.
fn mutate(listing: &str, random: &mut fastrand::Rng) -> String {
    // A linked program has its own code first, and then a library of which little runs.
    const REACH: usize = 1000;
    const BARE: &str = "ADD SUB MUL DIV MOD LT LE GT GE EQ SEQ NOT NEG BAND BOR BXOR LSHIFT RSHIFT URSHIFT DUP POP EXCH \
        ROLL3 GETVALUE TOSTRING TOOBJECT TONUMBER TOBOOLEAN TYPEOF THROW SETC GETC OBJECT ARRAY PUTVALUE,1 END,0 END,1";
    const LITERALS: &str = r#"0 -0 1 -1 2 7 Infinity null undefined true "" "0" "1" "e" "length" "Math" "number""#;
    let mut lines: Vec<String> = listing.lines().map(String::from).collect();
    let at = random.usize(..REACH.min(lines.len() - 1));
    let (label, instruction) = match lines[at].split_once(": ").filter(|(label, _)| !label.contains('"')) {
        Some((label, rest)) => (format!("{label}: "), rest.trim().to_owned()),
        None => (String::new(), lines[at].trim().to_owned()),
    };
    let word = instruction.split([',', ' ']).next().unwrap();
    let mut one_of = |words: &'static str| random.choice(words.split_whitespace().collect::<Vec<_>>()).unwrap();
    let [bare, literal] = [one_of(BARE), one_of(LITERALS)];
    // The same instruction or directive from nearby has another constant, variable, target or name.
    let nearby = &lines[at.saturating_sub(60)..lines.len().min(at + 60)];
    let alike: Vec<&str> = nearby.iter().map(|line| line.trim()).filter(|line| line.starts_with(word)).collect();
    let other = random.choice(alike).unwrap_or(bare).to_owned();
    match random.u32(..7) {
        0 => lines[at] = label,
        1 => lines.swap(at, at + 1),
        2 => lines.insert(at + 1, instruction),
        3 if word == "LITERAL" => lines[at] = format!("{label}LITERAL,{literal}"),
        3 | 4 => lines[at] = format!("{label}{bare}"),
        _ => lines[at] = format!("{label}{other}"),
    }
    lines.join("\n")
}

/// Gives seeded mutants that are valid listings to a prover, and requires that none which it proves behaves otherwise.
fn assert_no_fault_is_proved(output: &Program, inputs: &[&str], count: usize, prove: impl Fn(&Program) -> Verdict) {
    let verdict = prove(output);
    assert!(verdict.is_proved(), "{verdict}");
    let expected: Vec<_> = inputs.iter().map(|input| behaviour(output, input)).collect();
    let mut random = fastrand::Rng::with_seed(7);
    let mut faults = 0;
    for number in 0..count {
        let Ok(mutant) = Program::read(Path::new("mutant.see"), mutate(output.text(), &mut random).into()) else {
            continue;
        };
        if mutant.session.subject(&mutant.loaded).is_err() {
            continue;
        }
        let verdict = prove(&mutant);
        assert!(!verdict.is_out_of_time(), "mutant {number}");
        if inputs.iter().zip(&expected).any(|(input, expected)| behaviour(&mutant, input) != *expected) {
            assert!(!verdict.is_proved(), "mutant {number} is proved:\n{}", mutant.text());
            faults += 1;
        }
    }
    assert!(faults >= count / 40, "only {faults} mutants behave otherwise");
}

/// Lines of each length that `every_op.ir` treats in its own way.
const LINES: &str = "\na\nba\nabc\ncbad\nabcde\nabcdefg\nhgfedcba\nunread";

#[test]
fn every_op_does_what_it_does_in_the_ir() {
    assert_eq!(assert_translates(EVERY_OP, LINES).0, 7);
    assert_eq!(assert_translates(EVERY_OP, "é\u{1F600}").0, 0);
}

#[test]
fn no_fault_in_any_op_is_proved() {
    let Translation { ir, output } = write(&read_ir(EVERY_OP));
    assert_no_fault_is_proved(&output, &[LINES, "ab"], 2500, |mutant| check(&ir, mutant));
}

#[test]
fn no_fault_in_a_linked_program_is_proved() {
    let path = root().join("tests/corpus/sij/gcd.sij");
    let sample = corpus("sij").into_iter().find(|sample| sample.path == path).unwrap();
    let inputs: Vec<&str> = sample.cases.iter().map(|case| &*case.stdin).chain(["x\n", ""]).collect();
    let Translation { ir, output } = translate(&Program::open(&path), Level::O2).unwrap();
    let ir = Subject::new(ir);
    assert_no_fault_is_proved(&output, &inputs, 150, |mutant| prove_step(&ir, mutant));
}

/// The reason why some IR is not proved against its output, with one piece of that replaced.
fn reason(text: &str, old: &str, new: &str) -> String {
    let Translation { ir, output } = write(&read_ir(text));
    let listing = output.text().lines().map(str::trim).collect::<Vec<_>>().join("\n");
    assert!(listing.contains(old), "{listing}");
    let edited = Program::read(Path::new("edited.see"), listing.replace(old, new).into()).unwrap();
    let verdict = check(&ir, &edited);
    assert!(!verdict.is_proved(), "{listing}");
    verdict.to_string()
}

#[test]
fn values_that_javascript_cannot_tell_apart_need_boxes() {
    for (value, test) in [("f64.neg 1.0", "kind v0"), ("f64.neg 1.0", "is.word v0"), ("closure @1", "same v0, v0")] {
        let functions = format!(
            "function @0 \"main\" ssa 0 {{\nblock0:\nv0 = {value}\nv1 = {test}\nreturn v1\n}}\n\
             function @1 \"f\" ssa 0 {{\nblock0:\nreturn null\n}}\n"
        );
        assert!(reason(&format!("{HEADER}{functions}"), "", "").contains("with no box"));
        // No step may bring such a test into a module that says it has none.
        let marked = format!("{HEADER}attribute \"boxes f64\" true\nattribute \"boxes func\" true\n{functions}");
        let without_test = marked.replace(test, "not true").replace("return v1", "return null");
        let [first, second] =
            [without_test, marked.replace("return v1", "io.write \"\"\nreturn null")].map(|it| read_ir(&it));
        let mut settings = within(60.0);
        settings.only_proves = true;
        let verdict = validate_step(&subject(&first), &subject(&second), &[], &settings);
        assert!(!verdict.is_proved() && !verdict.is_out_of_time(), "{test}: {verdict}");
    }
}

/// A function that gives an op `null` and then the result of a call that halts, so that the op is never reached.
fn halting_before(op: &str) -> String {
    format!(
        "{HEADER}function @0 \"main\" ssa 0 {{\nblock0:\nv0 = call @1, null, 0\nreturn null\n}}\n\
         function @1 \"f\" ssa 2 {{\nblock0(v0, v1):\nv2 = call @2\n{op}\nreturn null\n}}\n\
         function @2 \"halt\" ssa 0 {{\nblock0:\nio.write \"halts\"\nexit 5\nunreachable\n}}\n"
    )
}

#[test]
fn an_op_that_is_never_reached_does_not_fail() {
    let ops = [
        "array.push v0, v2",
        "array.truncate v0, v2",
        "array.set v0, 1, v2",
        "array.set v0, v1, v2",
        "v3 = str.unit v0, v2",
        "v3 = str.slice v0, v2, v1",
        "v3 = str.slice v0, v1, v2",
    ];
    for op in ops {
        assert_eq!(assert_translates(&halting_before(op), ""), (5, "halts".into()), "{op}");
    }
    let call = "LITERAL,\"halt\"\nLOOKUP\nCALL,0\n";
    let member = "LITERAL,\"push\"\nREF\n";
    let early = reason(&halting_before(ops[0]), &format!("{call}EXCH\n{member}EXCH\n"), &format!("{member}{call}"));
    assert!(early.contains("converts a value before"), "{early}");
}

#[test]
fn a_loop_that_does_nothing_must_stay_one() {
    let text = format!("{HEADER}function @0 \"main\" ssa 0 {{\nblock0:\njump -> block1\nblock1:\njump -> block1\n}}\n");
    let Translation { ir, output } = write(&read_ir(&text));
    assert!(check(&ir, &output).is_proved());
    assert!(reason(&text, "B.ALWAYS", "END,0 ;").contains("a loop that has no end"));
}

#[test]
fn a_variable_must_not_hide_a_built_in() {
    for name in ["write", "Math", "Number", "arguments"] {
        reason(EVERY_OP, "\"toString\"", &format!("\"{name}\""));
    }
}

/// Prints each result so that any two that differ print otherwise. A double is compared with the expected one.
const PRINTERS: &str = r#"
function @1 "word" ssa 1 {
block0(v0):
    v1 = word.to_str v0
    io.write v1
    return null
}
function @2 "truth" ssa 1 {
block0(v0):
    branch v0 -> block1("yes"), block1("no")
block1(v1):
    io.write v1
    return null
}
function @3 "double" ssa 2 {
block0(v0, v1):
    v2 = f64.eq v0, v1
    v3 = call @2, v2
    v4 = f64.eq v0, v0
    v5 = call @2, v4
    v6 = f64.div 1.0, v0
    v7 = f64.lt v6, 0.0
    v8 = call @2, v7
    return null
}
function @4 "text" ssa 2 {
block0(v0, v1):
    v2 = str.eq v0, v1
    v3 = call @2, v2
    return null
}
function @5 "sum that is no word" ssa 1 {
block0(v0):
    v1 = word.le v0, 4503599627370495
    v2 = call @2, v1
    v3 = word.le -4503599627370495, v0
    v4 = call @2, v3
    return null
}
"#;

#[test]
fn the_table_agrees_with_the_vm_on_edge_values() {
    const MAX: i64 = (1 << 52) - 1;
    let words = [0, 1, -1, 3, 31, 0xFFFF, (1 << 31) - 1, (1 << 26) + 1, MAX - 1, MAX, -MAX].map(Constant::from);
    let doubles = [
        0.0,
        -0.0,
        1.0,
        -1.0,
        0.5,
        -2.5,
        3.0,
        5e-324,
        1e308,
        4503599627370495.5,
        f64::INFINITY,
        f64::NEG_INFINITY,
        f64::NAN,
    ];
    let doubles = doubles.map(Constant::from);
    let units: [&[u32]; 7] = [&[], &[0], &[49, 48], &[57], &[0xD83D, 0xDE00], &[0xFFFF], &[97, 0xDC00, 98]];
    let texts = units.map(|units| Constant::from(Text::from_units(units.iter().copied())));
    let mut module = Module::new(irtool::ir::Language::Core);
    module.strings = irtool::ir::StringModel::Utf16;
    (module.word_bits, module.bit_op_bits) = (52, 31);
    let evaluator = Evaluator::new(&module);

    let is_in_table = |op: &&Op| matches!(op.family(), Family::Word | Family::F64 | Family::Str);
    for &op in Op::ALL.iter().filter(is_in_table).filter(|&&op| op != Op::F64ToInt) {
        let domain = |position: usize| match op {
            Op::StrFromUnit => &words[..],
            Op::StrUnit | Op::StrSlice if position > 0 => &words[..],
            _ if op.family() == Family::Str => &texts[..],
            _ if op.family() == Family::F64 => &doubles[..],
            _ => &words[..],
        };
        let mut tuples: Vec<Vec<&Constant>> = vec![Vec::new()];
        for position in 0..op.info().arity.fixed as usize {
            tuples = tuples
                .iter()
                .flat_map(|tuple| domain(position).iter().map(|it| [&tuple[..], &[it]].concat()))
                .collect();
        }
        // The word 0 is also tried as the product that JavaScript makes -0.
        let mut body = String::from("v0 = word.mul 0, -1\n");
        let mut next = 1;
        for (tuple, zero) in tuples.iter().flat_map(|tuple| [(tuple, "0"), (tuple, "v0")]) {
            let Some(expected) = evaluator.evaluate(op, tuple) else { continue };
            let spell = |it: &&Constant| if it.as_i64() == Some(0) { zero.into() } else { it.to_string() };
            let operands = tuple.iter().map(spell).collect::<Vec<_>>().join(", ");
            let print = match expected {
                Constant::Int(sum) if sum.abs() > MAX => format!("@5, v{next}"),
                Constant::Int(_) => format!("@1, v{next}"),
                Constant::Bool(_) => format!("@2, v{next}"),
                Constant::F64(_) => format!("@3, v{next}, {expected}"),
                _ => format!("@4, v{next}, {expected}"),
            };
            writeln!(body, "v{next} = {op} {operands}\nv{} = call {print}\nio.write \" {op} {next}\\n\"", next + 1)
                .unwrap();
            next += 2;
        }
        assert!(next > 1, "{op} is defined on no edge value");
        assert_translates(
            &format!("{HEADER}function @0 \"main\" ssa 0 {{\nblock0:\n{body}return null\n}}{PRINTERS}"),
            "",
        );
    }
}
