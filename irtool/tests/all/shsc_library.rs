//! Shsc's frontend and runtime library give what the Shsc VM gives.

use fastrand::Rng;
use irtool::passes::Level;
use irtool::{Console, Job, RunOptions, Session};

use crate::differential::{
    BIG_INTS_AND_CODE_POINTS, DOUBLES_AND_UTF16, SEPARATOR, Subject, WORDS_AND_BYTES, assert_none, combinations, rows,
};

/// Reads which arguments to take, applies the operation, and prints its result and what became of its first argument.
fn program(operation: &str, pools: &[Vec<&str>]) -> String {
    let (mut constants, mut picks, mut moves) = (String::new(), String::new(), String::new());
    for (address, pool) in (1..).zip(pools) {
        constants += &format!("pool{address}: lst [{}]\n", pool.join(", "));
        picks += &format!("MOV $empty, [1]\nMOV $two, [2]\nCALL input\nMOV [0], [2]\nMOV $pool{address}, [1]\n");
        picks += &format!("CALL lst:get\nMOV [0], [{}]\n", 40 + address);
        moves += &format!("MOV [{}], [{address}]\n", 40 + address);
    }
    let code = match operation {
        "INC" | "DEC" | "NEG" => format!("{operation} [1]\nMOV [1], [0]"),
        "NOT" | "INV" => format!("{operation} [1], [0]"),
        "BRZ" | "BRP" | "BRN" => format!("{operation} [1], .taken\nMOV $two, [0]\n.taken:"),
        _ if operation.starts_with(char::is_uppercase) => format!("{operation} [1], [2], [0]"),
        _ => format!("CALL {operation}"),
    };
    // Six decimals would hide most of an f64.
    format!(
        ".start main\n.const\n{constants}empty: str \"\"\ntwo: i64 2\nthree: i64 3\nexact: str \"%.17g\"\n\
         line: interp_str \"{{1}} {{2}} {{3}}{}\"\n.code\nmain:\n{picks}{moves}{code}\nMOV [0], [32]\nMOV [0], [1]\n\
         CALL type\nMOV [0], [33]\nEQ [0], $three, [0]\nBRZ [0], .show\nMOV $exact, [1]\nMOV [32], [2]\n\
         CALL f64:format\nMOV [0], [32]\n.show: MOV [32], [2]\nMOV [33], [3]\nMOV [41], [4]\nMOV $line, [1]\n\
         CALL print\nBR main",
        SEPARATOR.escape_default()
    )
}

#[test]
fn each_operator_and_extern_agrees_with_the_vm() {
    let mut differences = Vec::new();
    for (operation, mut pools) in rows(include_str!("shsc_library.txt")) {
        // The last pool of these holds lines of input.
        let lines = ["input", "io:readline"].contains(&operation).then(|| pools.pop().unwrap());
        let subject = Subject::new(
            "shasm",
            &program(operation, &pools),
            &[WORDS_AND_BYTES, DOUBLES_AND_UTF16, BIG_INTS_AND_CODE_POINTS],
        );
        let argument_count = pools.len();
        pools.extend(lines);
        let cases = combinations(&pools, 200);
        let line = |(index, &pick): (usize, &usize)| match index < argument_count {
            true => format!("{pick}\n"),
            false => pools[index][pick].replace('_', " ").replace('~', "\r") + "\n",
        };
        let inputs: Vec<String> = cases.iter().map(|picks| picks.iter().enumerate().map(line).collect()).collect();
        let describe = |case: usize| {
            let arguments: Vec<_> = cases[case].iter().zip(&pools).map(|(&pick, pool)| pool[pick]).collect();
            format!("{operation} {}", arguments.join(", "))
        };
        let (found, answered) = subject.compare(&inputs, describe);
        assert!(answered * 2 > cases.len(), "{operation}: only {answered} cases were answered");
        differences.push(found);
    }
    assert_none(differences);
}

fn assert_agreement(constants: &str, code: &str) {
    let text = format!(".start main\n.const\n{constants}\n.code\n{code}");
    let subject = Subject::new("shasm", &text, &[WORDS_AND_BYTES]);
    let (found, answered) = subject.compare(&[String::new()], |_| text.clone());
    assert_eq!(answered, 1);
    assert_none(vec![found]);
}

/// Control only goes forwards, so every program halts.
#[test]
fn routines_and_globals_are_recovered_from_any_code() {
    let mut rng = Rng::with_seed(6);
    for _ in 0..300 {
        let mut code = String::new();
        for at in 0..14 {
            let [a, b] = [(); 2].map(|()| rng.choice([0, 1, 2, 3, 31, 32, 33]).unwrap());
            let later = rng.u32(at + 1..=14);
            let line = match rng.u8(..10) {
                0 | 1 => format!("MOV $n{}, [{a}]", rng.u8(..2)),
                2 => format!("MOV [{a}], [{b}]"),
                3 => format!("OR [{a}], $nested, [{b}]"),
                4 | 5 => format!("CALL l{later}"),
                6 => format!("BRZ [{a}], l{later}"),
                7 => [format!("RET [{a}]"), format!("BR l{later}")][rng.usize(..2)].clone(),
                _ => format!("MOV [{a}], [3]\nMOV $shown, [1]\nCALL print"),
            };
            code += &format!("l{at}: {line}\n");
        }
        let constants =
            "n0: i64 0\nn1: i64 1\nnested: lst [interp_str \"{1}\"]\nshown: interp_str \"{0} {1} {2} {30};\"";
        assert_agreement(constants, &format!("main:\n{code}l14: CALL print"));
    }
}

#[test]
fn routines_that_all_fall_into_one_another_do_not_square_the_program() {
    const COUNT: usize = 400;
    let calls: String =
        (0..COUNT).map(|at| format!("MOV $one, [{}]\nCALL r{at}\nMOV [0], [1]\nCALL print\n", 1 + at % 2)).collect();
    let routines: String =
        (0..COUNT).map(|at| format!("r{at}: OR [{0}], $one, [{0}]\nINC [{0}]\n", 1 + at % 3)).collect();
    let code = format!("main:\n{calls}RET $one\n{routines}RET $both");
    let constants = "one: i64 1\nboth: interp_str \"{0} {1} {2};\"";
    assert_agreement(constants, &code);

    let text = format!(".start main\n.const\n{constants}\n.code\n{code}");
    let file = irtool::source::SourceMap::default().add_text("test", text).unwrap();
    let program = irtool_formats::shsc::read(&file).unwrap();
    assert!(irtool_frontends::shsc::lift(&program).unwrap().instruction_count() < 25 * program.instruction_count());
}

#[test]
fn bytes_reach_a_target_of_text_only_as_whole_characters() {
    let run = |second: &str| {
        let text = format!(
            ".start m\n.const\na: str \"x\\xc3\"\nb: str \"{second}\"\n.code\n\
             m: MOV $a, [1]\nCALL print\nMOV $b, [1]\nCALL print"
        );
        Subject::new("shasm", &text, &[DOUBLES_AND_UTF16]).compare(&[String::new()], |_| String::new()).0
    };
    assert_eq!(run("\\xa9"), [""; 0]);
    for second in ["", "y"] {
        assert!(run(second)[0].starts_with(": \"x<>\""), "{:?}", run(second));
    }
}

/// Here the operands are known to be integers, and at times natural ones, so rules take the library's place.
#[test]
fn specialised_operators_agree_with_the_vm() {
    let numbers = vec!["0", "1", "-1", "7", "-7", "-2", "65", "9223372036854775807", "-9223372036854775808"];
    let cases = combinations(&[numbers.clone(), numbers.clone()], usize::MAX);
    let inputs: Vec<_> = cases.iter().map(|picks| format!("{}\n{}\n", numbers[picks[0]], numbers[picks[1]])).collect();
    let read = |to| format!("MOV $empty, [1]\nMOV $two, [2]\nCALL input\nMOV [0], [{to}]\n");
    let mut differences = Vec::new();
    for operator in "ADD SUB MUL DIV MOD AND OR BAND BOR XOR LSH RSH ASR LT GT LE GE EQ".split(' ') {
        for narrowing in ["", "BAND [32], $most, [32]\nBAND [33], $most, [33]", "LT [32], $two, [32]"] {
            let text = format!(
                ".start main\n.const\nempty: str \"\"\ntwo: i64 2\nmost: i64 0x7fffffffffffffff\n\
                 line: interp_str \"{{1}}{}\"\n.code\nmain:\n{}{}{narrowing}\n{operator} [32], [33], [2]\n\
                 MOV $line, [1]\nCALL print\nBR main",
                SEPARATOR.escape_default(),
                read(32),
                read(33)
            );
            let subject = Subject::through("shasm", &text, &[DOUBLES_AND_UTF16], &Level::O2.lowering());
            differences.push(subject.compare(&inputs, |case| format!("{narrowing} {operator} {:?}", inputs[case])).0);
        }
    }
    assert_none(differences);
}

#[test]
fn a_program_written_back_keeps_its_own_instructions() {
    let text = ".start main\n.const\nl: lst [chr 'a', lst [lst [], i64 1], interp_str \"{{{1}}}\"]\none: i64 1\n.code\n\
                main: MOV $one, [2]\n.again: MOV $l, [1]\nMOV [2], [32]\nCALL print\nINV [32], [32]\nNEG [32]\n\
                RSH [32], $one, [33]\nMOV [32], [2]\nEQ [33], $one, [33]\nBRP [33], .again";
    let mut session = Session::default();
    let format = session.format("shasm").unwrap();
    let loaded = session.read(format, "test".as_ref(), text.into()).unwrap();
    let written = session.translate(&loaded, format, &mut Job::at(Level::O1)).unwrap().bytes;
    let copy = session.read(format, "copy".as_ref(), written).unwrap();
    assert!(copy.program.instruction_count() < 25);
    let mut output = Vec::new();
    let console = &mut Console { input: &mut &b""[..], output: &mut output, errors: &mut Vec::new() };
    session.run(&copy, console, &RunOptions::default()).unwrap();
    let line = |number| format!("['a', [[], 1], \"{{{number}}}\"]");
    assert_eq!(String::from_utf8(output).unwrap(), [1, 2, 3].map(line).concat());
}
