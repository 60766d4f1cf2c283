//! Rules and passes that are wrong on purpose.

use irtool::ir::{Form, Function, Imm, Op, Value};
use irtool::passes::{Changed, Pass, PassResult, Unit};
use irtool::verify::{Verdict, prove_rule};
use irtool::{Job, Recording, Session};

use super::within;
use crate::support::{Program, check_all, root};

const RULES: [&str; 18] = [
    "(js.add ?a 0.0) => ?a",
    "(js.add ?a 0.0) => ?a when f64(?a)",
    "(js.mul ?a 0.0) => 0.0 when f64(?a)",
    "(js.not (js.lt ?a ?b)) => (js.ge ?a ?b)",
    "(js.to_number ?a) => ?a",
    "(py.add ?a 0) => ?a when integral(?a)",
    "(py.floordiv ?a ?a) => 1 when int(?a)",
    "(shsc.div ?a 2) => (shsc.asr ?a 1) when int(?a)",
    "(shsc.lt ?a (shsc.add ?a 1)) => true when int(?a)",
    "(int.monus ?a ?b) => (int.sub ?a ?b)",
    "(int.eq (int.mul ?a 3) 2755820936637) => false",
    "(f64.eq ?a ?a) => true",
    "[rot 3, rot 3] => []",
    "[not, branch] => [branch]",
    "(py.bound _ ?a) => ?a when int(result)",
    "(io.print_int ?a) => (io.print_int 0) when undefined(result)",
    "[py.bound ?e] => []",
    "[local.get ?x, py.bound ?e] => [local.get ?x]",
];

fn verdict_on(rule: &str) -> Verdict {
    let mut session = Session::default();
    session.add_rules("wrong.rules", format!("rule wrong: {rule}")).unwrap();
    prove_rule(&session.rules().rules()[0], &within(120.0))
}

#[test]
fn a_wrong_rule_that_no_run_shows_is_not_proved() {
    let rules = [
        "(int.add (py.bound ?e ?a) ?a) => (int.add ?a ?a)",
        r#"(js.get_named _ ?a) => (js.get_named "?" ?a)"#,
        r#"(js.get_named ?n ?a) => (js.get_named "??n" ?a)"#,
        "(js.get ?a ?key) => (if (word.eq (kind ?key) 2) null (js.get ?a ?key))",
        "(io.write (str.concat ?a ?b)) => (do (io.write ?a) (io.write ?b))",
    ];
    for rule in rules {
        let verdict = verdict_on(rule);
        assert!(!verdict.is_proved() && !verdict.is_out_of_time(), "{rule}: {verdict}");
    }
}

#[test]
fn a_rule_that_never_applies_is_reported() {
    let rules = [
        "(py.add ?a 1) => 5 when int(?a) str(?a)",
        "(py.add ?a 1) => 5 when positive(?a) null(?a)",
        "(js.add ?a ?b) => 5 when int(?a)",
        r#"(int.add ?a "x") => 5"#,
        "(int.add ?a 1) => 5 when str(result)",
        "(int.sub 0 ?a) => 5 when positive(?a) natural(result)",
    ];
    for rule in rules {
        assert_eq!(verdict_on(rule).to_string(), "its guards never hold where its pattern is defined", "{rule}");
    }
}

#[test]
fn a_rule_for_counters_is_proved_only_under_their_assumptions() {
    let mut session = Session::default();
    let rules = "rule fits: (shsc.wrap ?a) => ?a\nrule wrong: (shsc.wrap ?a) => 0";
    session.add_rules("mine.rules", rules).unwrap();
    let rules = session.rules();
    let mut assuming = within(120.0);
    assuming.assumes_counters = true;
    assert!(prove_rule(&rules.rules()[0], &within(120.0)).is_refuted());
    assert!(prove_rule(&rules.rules()[0], &assuming).is_proved());
    let verdict = prove_rule(&rules.rules()[1], &assuming);
    assert!(!verdict.is_proved() && !verdict.is_out_of_time(), "{verdict}");
}

#[test]
fn each_wrong_rule_gets_its_counterexample() {
    check_all(&RULES, |text| {
        let mut session = Session::default();
        session.add_rules("wrong.rules", format!("rule wrong: {text}")).map_err(|fault| fault.message)?;
        match prove_rule(&session.rules().rules()[0], &within(60.0)) {
            Verdict::Refuted(found) if found.behaviours[0] != found.behaviours[1] => Ok(()),
            other => Err(format!("{text}: {other}")),
        }
    });
}

/// Changes each instruction of one op.
fn rewrite(unit: &mut Unit, op: Op, change: fn(&mut Function, Value)) -> PassResult {
    Ok(unit.rewrite_functions(Form::Ssa, |_, func, _| {
        let chosen: Vec<Value> = func.instructions().filter(|&inst| func[inst].op() == op).collect();
        chosen.into_iter().for_each(|inst| change(func, inst));
        Changed::Graph
    }))
}

fn turn_into(op: Op, func: &mut Function, inst: Value) {
    let operands = func.args(inst).to_vec();
    func.replace(inst, op, Imm::None, &operands);
}

#[track_caller]
fn is_refuted(file: &str, pass: Pass) {
    let mut program = Program::open(&root().join("tests/corpus").join(file));
    program.session.passes.add(pass.on_ssa());
    let (mut recording, mut job) = (Recording::default(), Job::default());
    job.pipeline = Some(program.session.pipeline("-p", "sccp,wrong,dce").unwrap());
    job.observer = Some(&mut recording);
    let (session, loaded) = (&program.session, &program.loaded);
    let output = session.translate(loaded, loaded.format, &mut job).unwrap();
    let validation = session.validate_translation(loaded, recording, loaded.format, &output, &within(120.0)).unwrap();
    assert!(validation.verdict.is_refuted(), "{validation:#?}");
    assert_eq!(validation.steps.last().unwrap().name, "wrong");
}

#[test]
fn a_pass_takes_a_division_for_a_shift() {
    let shift = Pass::new("wrong", "", |unit, _| {
        rewrite(unit, Op::ShscDiv, |func, inst| {
            let operands = [func.args(inst)[0], func.constant(1)];
            func.replace(inst, Op::ShscAsr, Imm::None, &operands);
        })
    });
    is_refuted("pairs/halve.a.shasm", shift);
}

#[test]
fn a_pass_forgets_that_a_division_may_fail() {
    let harmless =
        Pass::new("wrong", "", |unit, _| rewrite(unit, Op::ShscDiv, |func, inst| turn_into(Op::ShscAdd, func, inst)));
    is_refuted("pairs/dead-division.a.shasm", harmless);
}

#[test]
fn a_pass_loosens_the_test_of_a_loop() {
    let loose =
        Pass::new("wrong", "", |unit, _| rewrite(unit, Op::ShscLt, |func, inst| turn_into(Op::ShscLe, func, inst)));
    is_refuted("pairs/hoist.a.shasm", loose);
}

#[test]
fn a_pass_swaps_the_operands_of_a_remainder() {
    let swap = Pass::new("wrong", "", |unit, _| {
        rewrite(unit, Op::ShscMod, |func, inst| {
            let operands = [func.args(inst)[1], func.args(inst)[0]];
            func.replace(inst, Op::ShscMod, Imm::None, &operands);
        })
    });
    is_refuted("shsc/gcd.shasm", swap);
}

#[test]
fn a_pass_counts_in_other_steps() {
    let double = Pass::new("wrong", "", |unit, _| {
        rewrite(unit, Op::IntAdd, |func, inst| func.args_mut(inst)[1] = func.constant(2))
    });
    is_refuted("pairs/copy-loop.a.s", double);
}
