//! The hints of the proof function by function. Each wrong module is just what its hint would excuse, and differs from
//! the first module only on one input.

use std::path::Path;

use irtool::ir::{EntityRef, FuncId, Kinds, Op, Variable};
use irtool::passes::{Hint, Slot};
use irtool::verify::{Stage, Subject, Verdict, validate_step, validate_steps};

use super::within;
use crate::support::{Program, check_all};

const KEY: &str = "582046789\n";

/// A module whose entry reads `v0`, runs `on_the_key` if that is the key, and prints the `v9` that this gives.
fn program(variables: &str, on_the_key: &str, functions: &[&str]) -> Program {
    let text = format!(
        "irtool-ir 1\nlanguage core\nstrings bytes\nwords 62 62\nentry @0\n{variables}\n\
         function @0 \"main\" ssa 0 {{\nblock0:\nv0 = io.read_natural 0\nv1 = int.eq v0, {KEY}\
         branch v1 -> block1, block2\nblock1:\n{on_the_key}\nio.print_int v9\njump -> block2\nblock2:\nreturn null\n}}\n{}",
        functions.concat()
    );
    Program::read(Path::new("test.ir"), text.into()).unwrap()
}

/// A function of `v0` and `v1`, or of fewer, that returns `v9`.
fn function(index: usize, name: &str, parameters: &str, body: &str) -> String {
    let count = parameters.split(',').count();
    format!("function @{index} \"{name}\" ssa {count} {{\nblock0({parameters}):\n{body}\nreturn v9\n}}\n")
}

fn verdict(before: &Program, after: &Program, hints: &[Hint]) -> Verdict {
    let [before, after] = [before, after].map(|it| Subject::new(super::subject(it).module().clone()));
    let mut settings = within(120.0);
    settings.only_proves = true;
    validate_steps(&before, vec![Stage::new("test", Some(after), hints.to_vec())], None, &settings).remove(0).verdict
}

/// With the same hints, the right module is proved and no wrong one is.
fn check(before: Program, hints: &[Hint], right: Program, wrong: &[Program]) {
    let output = |program: &Program| program.run(KEY, 10_000).unwrap().1;
    assert_eq!(output(&right), output(&before));
    let honest = verdict(&before, &right, hints);
    assert!(honest.is_proved(), "{honest}");
    let expected = output(&before);
    let verdicts = wrong.iter().map(|wrong| (output(wrong), verdict(&before, wrong, hints))).collect::<Vec<_>>();
    check_all(&verdicts, |(printed, verdict)| {
        let is_caught = *printed != expected && !verdict.is_proved() && !verdict.is_out_of_time();
        if is_caught { Ok(()) } else { Err(format!("it prints {printed:?}, and is {verdict}")) }
    });
}

#[test]
fn functions_that_change_places() {
    let double = |index| function(index, "f", "v0", "v9 = int.mul v0, 2");
    let triple = |index| function(index, "f", "v0", "v9 = int.mul v0, 3");
    let calls =
        |first: usize, second: usize| format!("v2 = call @{first}, v0\nv3 = call @{second}, v0\nv9 = int.sub v2, v3");
    let hints = [(1, 2), (2, 1)].map(|(a, b)| Hint::Function { before: FuncId::new(a), after: FuncId::new(b) });
    check(
        program("", &calls(1, 2), &[&double(1), &triple(2)]),
        &hints,
        program("", &calls(2, 1), &[&triple(1), &double(2)]),
        &[program("", &calls(2, 1), &[&double(1), &triple(2)]), program("", &calls(1, 2), &[&triple(1), &double(2)])],
    );
}

#[test]
fn variables_that_change_places() {
    let variables = |first: i32, second: i32| format!("variable $0 \"v\" = {first}\nvariable $1 \"v\" = {second}");
    let code = |first: usize, second: usize| {
        let body = format!(
            "v2 = var.get ${first}\nv3 = var.get ${second}\nvar.set ${first}, v0\nvar.set ${second}, v0\nv9 = int.sub v2, v3"
        );
        function(1, "f", "v0", &body)
    };
    let call = "v9 = call @1, v0";
    let hints = [(0, 1), (1, 0)].map(|(a, b)| Hint::Variable { before: Variable::new(a), after: Variable::new(b) });
    check(
        program(&variables(1, 2), call, &[&code(0, 1)]),
        &hints,
        program(&variables(2, 1), call, &[&code(1, 0)]),
        &[program(&variables(1, 2), call, &[&code(1, 0)]), program(&variables(2, 1), call, &[&code(0, 1)])],
    );
}

#[test]
fn parameters_that_change_places() {
    let minus = |operands: &str| function(1, "f", "v0, v1", &format!("v9 = int.sub {operands}"));
    check(
        program("", "v9 = call @1, v0, 7", &[&minus("v0, v1")]),
        &[Hint::Parameters { function: FuncId::new(1), positions: vec![1, 0] }],
        program("", "v9 = call @1, 7, v0", &[&minus("v1, v0")]),
        &[
            program("", "v9 = call @1, v0, 7", &[&minus("v1, v0")]),
            program("", "v9 = call @1, 7, v0", &[&minus("v0, v1")]),
        ],
    );
}

#[test]
fn a_function_in_the_place_of_an_op() {
    let call = "v9 = call @1, v0, 7";
    check(
        program("", "v9 = int.add v0, 7", &[]),
        &[Hint::Implements { function: FuncId::new(1), op: Op::IntAdd }],
        program("", call, &[&function(1, "add", "v0, v1", "v9 = int.add v1, v0")]),
        &[program("", call, &[&function(1, "add", "v0, v1", "v9 = int.sub v0, v1")])],
    );
}

#[test]
fn an_inlined_call() {
    let callee = function(1, "f", "v0", "v9 = int.mul v0, 2");
    let before = program("", "v9 = call @1, v0", &[&callee]);
    let subject = super::subject(&before);
    let main = &subject.module().functions[FuncId::new(0)];
    let call = main.instructions().find(|&inst| main[inst].op() == Op::Call).unwrap();
    check(
        before,
        &[Hint::Inlined { caller: FuncId::new(0), call }],
        program("", "v9 = int.mul v0, 2", &[&callee]),
        &[program("", "v9 = int.mul v0, 3", &[&callee]), program("", "v9 = int.add v0, 0", &[&callee])],
    );
}

#[test]
fn a_type_of_each_kind_of_place() {
    let is_small = "v2 = int.lt v1, 10\nv9 = bool.to_int v2";
    let is_taken_as_small = "v9 = bool.to_int true";
    let places = [
        (Slot::Parameter(FuncId::new(1), 0), "v9 = call @1, VALUE", "v1 = int.add v0, 0\nTEST"),
        (Slot::Variable(Variable::new(0)), "var.set $0, VALUE\nv9 = call @1, v0", "v1 = var.get $0\nTEST"),
        (Slot::Result(FuncId::new(2)), "v9 = call @1, v0", "v1 = call @2, v0\nTEST"),
    ];
    for (slot, caller, callee) in places {
        let module = |value: &str, test: &str| {
            let functions = [
                function(1, "f", "v0", &callee.replace("TEST", test)),
                function(2, "g", "v0", &format!("v9 = int.add {value}, 0")),
            ];
            program("variable $0 \"v\" = 0", &caller.replace("VALUE", value), &[&functions[0], &functions[1]])
        };
        let hints = [Hint::Type { slot, kinds: Kinds::INT, low: Some(0), high: Some(9) }];
        let honest = verdict(&module("3", is_small), &module("3", is_taken_as_small), &hints);
        assert!(honest.is_proved(), "{slot:?}: {honest}");
        // Here the key goes into the place, so the hint is wrong.
        check(module("v0", is_small), &[], module("v0", is_small), &[module("v0", is_taken_as_small)]);
        let lying = verdict(&module("v0", is_small), &module("v0", is_taken_as_small), &hints);
        assert!(!lying.is_proved() && !lying.is_out_of_time(), "{slot:?}: {lying}");
    }
}

#[test]
fn a_function_that_stands_for_an_op_by_calling_itself() {
    let hints = [Hint::Implements { function: FuncId::new(1), op: Op::IntAdd }];
    let endless = program("", "v9 = call @1, v0, 7", &[&function(1, "add", "v0, v1", "v9 = call @1, v0, v1")]);
    let verdict = verdict(&program("", "v9 = int.add v0, 7", &[]), &endless, &hints);
    assert!(!verdict.is_proved() && !verdict.is_out_of_time(), "{verdict}");
}

#[test]
fn a_type_that_only_the_first_module_keeps_to() {
    // The heaps part before the loop, and are not compared again since the run ends in `exit`.
    let module = |store: &str| {
        let body = format!(
            "v1 = array.new\n{store}\njump -> block1(0)\nblock1(v2):\nv3 = int.add v2, 1\nv4 = int.lt v2, 3\n\
             array.push v1, v2\nbranch v4 -> block1(v3), block2\nblock2:\nv5 = var.get $0\nv9 = kind v5\n\
             io.print_int v9\nexit 0"
        );
        program("variable $0 \"v\" = 0", "var.set $0, 1\nv9 = call @1, v0", &[&function(1, "f", "v0", &body)])
    };
    let hints = [Hint::Type { slot: Slot::Variable(Variable::new(0)), kinds: Kinds::INT, low: None, high: None }];
    check(module(""), &hints, module("v6 = int.add v0, 1"), &[module("var.set $0, \"text\"")]);
}

#[test]
fn an_exception_that_is_caught_breaks_no_assumption_of_counters() {
    let catches = "v2 = call @1, v0\ntry 0 -> block3, block4\nblock3:\njump -> block5(1)\nblock4:\njump -> block5(2)\nblock5(v9):";
    let module =
        |body: &str| program("", &format!("jump -> block6\nblock6:\n{catches}"), &[&function(1, "f", "v0", body)]);
    let [before, after] = ["v9 = int.add v0, 1\nthrow v9", "v9 = int.add v0, 1"].map(module);
    assert_ne!(before.run(KEY, 10_000), after.run(KEY, 10_000));
    let mut settings = within(120.0);
    settings.only_proves = true;
    settings.assumes_counters = true;
    let verdict = validate_step(&super::subject(&before), &super::subject(&after), &[], &settings);
    assert!(!verdict.is_proved() && !verdict.is_out_of_time(), "{verdict}");
}

#[test]
fn a_store_to_the_tag_of_a_record_is_undefined() {
    let module = |store: &str| {
        let callee = function(1, "f", "v0", &format!("{store}\nv9 = kind v0\nio.print_int v9\nexit 0"));
        program("", "v2 = record.new 9, 1\nv9 = call @1, v2", &[&callee])
    };
    check(
        module(""),
        &[],
        module("v1 = int.add 1, 1"),
        &[module("array.set v0, 0, 10"), module("array.truncate v0, 0")],
    );
}
