//! Hints that are wrong. The module after may be right, or may be just what the wrong hint describes.

use std::collections::HashMap;
use std::mem::discriminant;

use irtool::ir::{FuncId, Module, Op, Variable};
use irtool::passes::{Hint, Level, Pipeline, Target, Unit};
use irtool::source::SourceMap;
use irtool::verify::check_hints;

use super::{Step, proves, steps};
use crate::support::{Program, check_all, corpus};

fn module(text: &str) -> Module {
    let file = SourceMap::default().add_text("test.ir", format!("irtool-ir 1\n{text}")).unwrap();
    irtool::ir::parse(&file).unwrap()
}

/// A run of a pass, which must be proved.
fn honest(pass: &'static str, text: &str, target: Target) -> Step {
    let before = module(text);
    let mut unit = Unit::new(before.clone(), target);
    unit.take_hints();
    assert!(Pipeline::built_in(pass).run(&mut unit, &mut ()).unwrap(), "`{pass}` changed nothing");
    let step = Step { pass, position: 0, before, hints: unit.take_hints(), after: unit.into_module() };
    proves(&step).unwrap();
    step
}

#[track_caller]
fn is_rejected(before: &Module, after: &Module, hints: &[Hint], reason: &str) {
    let verdict = check_hints(before, after, hints).unwrap();
    assert!(!verdict.is_proved() && verdict.to_string().contains(reason), "{verdict}");
}

/// Makes the same change on both sides of a step, so that the hints still describe what was done but no longer justify it.
#[track_caller]
fn is_rejected_with(step: &Step, from: &str, to: &str, reason: &str) {
    let [before, after] = [&step.before, &step.after].map(|it| {
        let text = it.to_string();
        assert!(text.contains(from), "{text}");
        module(text.replace(from, to).trim_start_matches("irtool-ir 1"))
    });
    is_rejected(&before, &after, &step.hints, reason);
}

const BARE: Target = Target {
    exceptions: false,
    closures: false,
    indirect_calls: false,
    globals: false,
    distinct_floats: false,
    ..Target::EVERYTHING
};

const HANDLED_CALLS: &str = r#"
function @0 "main" ssa 0 {
block0:
    v0 = closure @2
    v1 = call @1
    v2 = call.value v0
    try 0 -> block1, block2
block1:
    return null
block2:
    io.write "caught"
    return null
}
function @1 "called" ssa 0 {
block0:
    io.write "called"
    return null
}
function @2 "passed" ssa 0 {
block0:
    io.write "passed"
    return null
}"#;

#[test]
fn a_thrower_cannot_be_left_out() {
    for pass in ["prune-handlers", "lower-exceptions"] {
        let mut step = honest(pass, HANDLED_CALLS, BARE);
        is_rejected_with(&step, "io.write \"called\"", "throw 1", "says that it cannot");
        is_rejected_with(&step, "io.write \"passed\"", "throw 1", "says that it cannot");
        if pass == "prune-handlers" {
            step.hints = vec![Hint::HandlersPruned { throwers: vec![FuncId::from_u32(2)] }];
            is_rejected_with(&step, "io.write \"passed\"", "throw 1", "has lost its handler");
        }
    }
}

const REPORTED: &str = r#"
function @0 "start" ssa 0 {
block0:
    io.write "first"
    jump -> block1
block1:
    v0 = call @1
    try 0 -> block2, block3
block2:
    return null
block3:
    v1 = caught
    v2 = call @2, v1
    return null
}
function @1 "main" ssa 0 {
block0:
    throw 5
    unreachable
}
function @2 "report" ssa 1 {
    attribute "uncaught" true
block0(v0):
    io.print_int v0
    exit 7
    return null
}"#;

#[test]
fn a_throw_is_reported_on_the_spot_only_if_that_is_all_that_would_happen() {
    let step = honest("report-at-throw", REPORTED, BARE);
    is_rejected_with(&step, "exit 7", "io.print_int 7", "may return");
    is_rejected_with(&step, "io.write \"first\"", "v9 = call @1", "says that it cannot");
    is_rejected_with(&step, "io.print_int v0", "v9 = call @1", "says that it cannot");
    is_rejected_with(&step, "call @2, v1", "call @2, 0", "more than report");

    // Where the handler is not always there the pass adds a guard, and the check does not do without one.
    let mut step = honest("report-at-throw", &REPORTED.replace("io.print_int v0", "v9 = call @1"), BARE);
    let Hint::ThrowsReported { guard, .. } = &mut step.hints[0] else { panic!("{:?}", step.hints) };
    assert!(guard.take().is_some());
    is_rejected(&step.before, &step.after, &step.hints, "no handler is there");
}

#[test]
fn an_error_in_the_reporter_ends_the_program() {
    let text = format!("irtool-ir 1\n{}", REPORTED.replace("exit 7", "v9 = call @1\nexit 7"));
    let program = Program::read("reported.ir".as_ref(), text.into()).unwrap();
    check_all(&["pyasm", "see", "shasm"], |to| {
        let (status, output, _) = program.to(to, Level::O0)?.run("", 100_000)?;
        assert_eq!((status, &*output), (1, "first5\n"), "{to}");
        Ok(())
    });
}

const CAPTURED: &str = r#"
variable $0 "a" in @1 = 0
variable $1 "b" in @1 = 0
function @0 "main" ssa 0 {
block0:
    v0 = call @1
    v1 = call.value v0
    io.print_int v1
    return null
}
function @1 "outer" ssa 0 {
block0:
    var.set $0, 5
    v0 = closure @2
    return v0
}
function @2 "inner" ssa 0 {
block0:
    v0 = var.get $1
    return v0
}"#;

#[test]
fn an_environment_holds_its_owners_variables_once_each() {
    let step = honest("lower-closures", CAPTURED, BARE);
    let per_call = CAPTURED.replace("\"b\" in @1", "\"b\" in @2");
    is_rejected(&module(&per_call), &step.after, &step.hints, "another's variable");

    let [a, b] = [0, 1].map(Variable::from_u32);
    let environment =
        |variables: &[Variable]| Hint::Environment { owner: Some(FuncId::from_u32(1)), variables: variables.into() };
    is_rejected(&step.before, &step.after, &[environment(&[a, a])], "two slots");
    is_rejected(&step.before, &step.after, &[environment(&[a]), environment(&[b])], "two environments");
}

#[test]
fn a_dispatcher_cannot_call_a_function_that_has_captured_a_variable() {
    honest("lower-function-values", CAPTURED, Target::EVERYTHING);
    let step = honest("lower-function-values", &CAPTURED.replace(" in @1", ""), BARE);
    is_rejected_with(&step, "\"b\"", "\"b\" in @1", "may do something else");
    // So for a target with no indirect calls the variables are lowered first.
    honest("lower-closures", CAPTURED, Target { indirect_calls: false, ..Target::EVERYTHING });
}

#[test]
fn no_op_but_those_on_floats_gets_a_bare_float() {
    let text =
        "function @0 \"main\" ssa 0 {\nblock0:\nv0 = int.to_f64 1\nv1 = kind v0\nio.print_int v1\nreturn null\n}";
    let step = honest("box-floats", text, BARE);
    is_rejected(&step.before, &step.before, &step.hints, "other operands");
}

#[test]
fn a_link_calls_the_function_of_the_table_for_a_whole_kind_of_target() {
    let text = r#"
function @0 "main" ssa 0 {
block0:
    v0 = io.read_natural 0
    v1 = int.add v0, v0
    v2 = int.sub v1, v0
    io.print_int v2
    return null
}"#;
    let words = Target { word_bits: Some(62), ..Target::EVERYTHING };
    let step = honest("link-runtime", text, words);
    // The same functions, and always the same for one op, but the wrong ones.
    let exchanged = text.replace("int.add", "int.@").replace("int.sub", "int.add").replace("int.@", "int.sub");
    is_rejected(&module(&exchanged), &step.after, &step.hints, "the library's");

    // This target's own subtraction would get the records that the library's sums may be.
    let mut unit = Unit::new(module(text), Target { lacks: &[Op::IntAdd], ..Target::EVERYTHING });
    unit.take_hints();
    Pipeline::built_in("link-runtime").run(&mut unit, &mut ()).unwrap();
    let hints = unit.take_hints();
    is_rejected(&step.before, unit.module(), &hints, "only with others");
}

/// Each way of getting one field of a hint wrong, among them ones that name what does not exist.
fn corruptions(hint: &Hint) -> Vec<Hint> {
    let functions = [FuncId::from_u32(0), FuncId::from_u32(1 << 20)];
    let variables = [Variable::from_u32(0), Variable::from_u32(1 << 20)];
    let mut all = Vec::new();
    for (function, variable) in functions.into_iter().zip(variables) {
        for field in 0..4 {
            let mut wrong = hint.clone();
            match (&mut wrong, field) {
                (Hint::Linked { has_big_ints, .. }, 0) => *has_big_ints ^= true,
                (Hint::Linked { has_own_strings, .. }, 1) => *has_own_strings ^= true,
                (Hint::Linked { lacks, .. }, _) => lacks.push(Op::IntAdd),
                (Hint::HandlersPruned { throwers } | Hint::ExceptionsFlagged { throwers, .. }, 0) => {
                    *throwers = vec![function]
                }
                (Hint::ExceptionsFlagged { exception, .. }, 1) => *exception = variable,
                (Hint::ExceptionsFlagged { flag, .. }, _) => *flag = variable,
                (Hint::ThrowsReported { reporter, .. }, 0) => *reporter = function,
                (Hint::ThrowsReported { halting, .. }, 1) => halting.push(function),
                (Hint::ThrowsReported { guard, .. }, _) => *guard = Some((function, variable)),
                (Hint::Environment { owner, .. }, 0) => *owner = Some(function),
                (Hint::Environment { variables, .. }, _) => variables.insert(0, variable),
                (Hint::TakesEnvironments { owners, .. }, _) => owners.push(Some(function)),
                (Hint::FunctionRecords { arity_slot }, _) => *arity_slot += field + 1,
                (Hint::StateMachine { body, .. }, 0) => *body = function,
                (Hint::StateMachine { state, .. }, 1) => *state = variable,
                (Hint::StateMachine { locals, .. }, 2) => locals.insert(0, variable),
                (Hint::StateMachine { spills, .. }, _) => spills.insert(0, variable),
                _ => {}
            }
            all.extend((wrong != *hint).then_some(wrong));
        }
    }
    all
}

/// A hint that is wrong about a right module may still do, if the check does not need that part of it.
#[test]
fn each_kind_of_hint_can_lose_a_proof() {
    const TRIES_PER_KIND: usize = 3;
    const KINDS_WITH_FIELDS: usize = 8;
    let samples: Vec<_> = ["pyasm", "see", "sij"].into_iter().flat_map(corpus).collect();
    check_all(&[samples], |samples| {
        // For each kind, the hints that were tried and the proofs that were lost.
        let mut counts = HashMap::new();
        for step in samples.iter().flat_map(|sample| steps(&Program::open(&sample.path), "shsc", Level::O0)) {
            for (index, hint) in step.hints.iter().enumerate().filter(|(_, hint)| !corruptions(hint).is_empty()) {
                let (tried, lost) = counts.entry(discriminant(hint)).or_insert((0, 0));
                if *tried >= TRIES_PER_KIND && *lost > 0 {
                    continue;
                }
                *tried += 1;
                for wrong in corruptions(hint) {
                    let mut hints = step.hints.clone();
                    hints[index] = wrong;
                    *lost += usize::from(!check_hints(&step.before, &step.after, &hints).unwrap().is_proved());
                }
            }
        }
        assert!(counts.len() == KINDS_WITH_FIELDS && counts.values().all(|count| count.1 > 0), "{counts:?}");
        Ok(())
    });
}
