//! One-line bugs in VMs, passes and backends are found, and shrunk to a few instructions.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use irtool::fuzz::{
    Campaign, Finding, Generator, Oracle, Outcome, Plan, Program, Recipe, Rejection, Toolchain, Verdict,
};
use irtool::ir::{Form, Function, Op};
use irtool::passes::{Changed, Pass, Unit};
use irtool::{Session, Tools};

/// In programs of a format, one text is taken for another.
type Mistake = (&'static str, &'static str, &'static str);

#[derive(Default)]
struct Planted {
    tools: Tools,
    in_vm: Option<Mistake>,
    in_backend: Option<Mistake>,
    /// What the validator says of every pair.
    verdict: Option<Verdict>,
    only_pass: Option<&'static str>,
}

fn with(mistake: Option<Mistake>, program: &Program) -> Program {
    match mistake.filter(|mistake| mistake.0 == program.format) {
        Some((format, right, wrong)) => Program::new(format, program.text().replace(right, wrong)),
        None => program.clone(),
    }
}

impl Toolchain for Planted {
    fn check(&self, program: &Program) -> Result<usize, Rejection> {
        self.tools.check(program)
    }

    fn run(&self, program: &Program, stdin: &str, fuel: u64, trace: bool) -> Outcome {
        self.tools.run(&with(self.in_vm, program), stdin, fuel, trace)
    }

    fn translate(&self, program: &Program, recipe: &Recipe) -> Result<Program, Rejection> {
        self.tools.translate(program, recipe).map(|output| with(self.in_backend, &output))
    }

    fn validate(&self, _: &Program, _: &Program) -> Verdict {
        self.verdict.clone().unwrap_or(Verdict::Undecided)
    }

    fn targets(&self) -> Vec<&'static str> {
        self.in_backend.map_or_else(|| self.tools.targets(), |mistake| vec![mistake.0])
    }

    fn passes(&self) -> Vec<&'static str> {
        self.only_pass.map_or_else(|| self.tools.passes(), |pass| vec![pass])
    }
}

fn campaign(format: &str, oracle: Oracle, out: &tempfile::TempDir) -> Campaign {
    let mut plan = Plan::new(vec![oracle]);
    plan.generators = vec![Generator::of(format).unwrap()];
    let mut campaign = Campaign::new(plan, out.path());
    (campaign.jobs, campaign.count) = (1, Some(20_000));
    campaign
}

/// Checks that the first finding is small, and has a text that the bug needs.
#[track_caller]
fn finds(planted: Planted, format: &str, oracle: Oracle, part: &str) -> Finding {
    let out = tempfile::tempdir().unwrap();
    let campaign = campaign(format, oracle, &out);
    let stop = campaign.stop.clone();
    let summary =
        campaign.run(Arc::new(planted), &mut |summary| stop.store(!summary.findings.is_empty(), Ordering::Relaxed));
    let finding = summary.unwrap().findings.into_iter().next().expect("the bug is not found");
    let text = finding.case.program.text();
    assert!(finding.is_reduced && finding.instructions <= 15 && text.contains(part), "{}\n{text}", finding.cause);
    finding
}

#[track_caller]
fn finds_in_vm(format: &'static str, right: &'static str, wrong: &'static str) {
    let planted = Planted { in_vm: Some((format, right, wrong)), ..Planted::default() };
    finds(planted, format, Oracle::Interpreter, right);
}

#[track_caller]
fn finds_in_backend(from: &str, mistake: Mistake) {
    let oracle = if from == mistake.0 { Oracle::Optimisation } else { Oracle::Translation };
    let finding = finds(Planted { in_backend: Some(mistake), ..Planted::default() }, from, oracle, "");
    let sound = Tools::default().translate(&finding.case.program, &finding.check.recipe).unwrap();
    assert!(sound.text().contains(mistake.1));
}

fn with_rule(rule: &str) -> Planted {
    let mut session = Session::default();
    session.add_rules("planted", format!("rule planted: {rule}")).unwrap();
    Planted { tools: session.into(), ..Planted::default() }
}

fn with_pass(pass: Pass) -> Planted {
    let mut session = Session::default();
    session.passes.add(pass.on_ssa());
    Planted { tools: session.into(), only_pass: Some(pass.name), ..Planted::default() }
}

fn rewrite(unit: &mut Unit, change: fn(&mut Function)) -> bool {
    unit.rewrite_functions(Form::Ssa, |_, func, _| {
        change(func);
        Changed::Graph
    })
}

#[test]
fn a_shsc_comparison_is_off_by_one() {
    finds_in_vm("shasm", "LE ", "LT ");
}

#[test]
fn a_shsc_shift_keeps_the_sign() {
    finds_in_vm("shasm", "RSH ", "ASR ");
}

#[test]
fn a_sij_rotation_is_too_shallow() {
    finds_in_vm("sij", "rot 3", "rot 2");
}

#[test]
fn a_see_shift_is_signed() {
    finds_in_vm("see", "URSHIFT", "RSHIFT");
}

#[test]
fn a_pyasm_comparison_is_off_by_one() {
    finds_in_vm("pyasm", " >= ", " > ");
}

#[test]
fn an_s_decrement_ignores_its_amount() {
    finds_in_vm("s", "- 3", "- 1");
}

#[test]
fn a_rule_takes_a_division_for_a_shift() {
    finds(with_rule("(shsc.div ?a 2) => (shsc.asr ?a 1)"), "shasm", Oracle::Optimisation, "DIV");
}

#[test]
fn a_rule_forgets_that_javascript_converts() {
    finds(with_rule("(js.to_number ?a) => ?a"), "see", Oracle::Optimisation, "TONUMBER");
}

#[test]
fn a_rule_forgets_that_monus_stops_at_zero() {
    finds(with_rule("(int.monus ?a ?b) => (int.sub ?a ?b)"), "ir", Oracle::Optimisation, "int.monus");
}

#[test]
fn a_pass_drops_a_store() {
    let pass = Pass::new("planted", "", |unit, _| {
        Ok(rewrite(unit, |func| {
            for block in func.layout.clone() {
                let kept = func[block].insts.iter().copied().filter(|&inst| func[inst].op() != Op::ArraySet).collect();
                func[block].insts = kept;
            }
        }))
    });
    finds(with_pass(pass), "ir", Oracle::Pipeline, "array.set");
}

#[test]
fn a_pass_panics() {
    let pass = Pass::new("planted", "", |unit, _| {
        Ok(rewrite(unit, |func| assert!(func.instructions().all(|inst| func[inst].op() != Op::ShscXor))))
    });
    let finding = finds(with_pass(pass), "shasm", Oracle::Pipeline, "XOR");
    assert!(finding.cause.contains("panic at") && finding.cause.contains("planted.rs"), "{}", finding.cause);
}

#[test]
fn the_sij_backend_inverts_a_jump() {
    finds_in_backend("s", ("sij", "goto-if-not ", "goto-if "));
}

#[test]
fn the_shsc_backend_swaps_two_operators() {
    finds_in_backend("shasm", ("shasm", "BAND ", "BOR "));
}

#[test]
fn the_see_backend_writes_an_invalid_program() {
    finds_in_backend("see", ("see", "ROLL3", "POP"));
}

#[test]
fn the_s_backend_counts_wrongly() {
    finds_in_backend("s", ("s", "+ 7\n", "+ 6\n"));
}

#[test]
fn a_validator_that_is_always_sure_is_caught_either_way() {
    for verdict in [Verdict::Proved, Verdict::Refuted("1\n2\n".into())] {
        finds(Planted { verdict: Some(verdict), ..Planted::default() }, "s", Oracle::Validation, "");
    }
}

#[test]
fn duplicates_are_put_down_to_their_cause_and_hide_no_other() {
    let out = tempfile::tempdir().unwrap();
    let mut campaign = campaign("shasm", Oracle::Optimisation, &out);
    campaign.count = Some(600);
    let mut planted = with_rule("(shsc.rsh ?a ?b) => (shsc.asr ?a ?b)");
    planted.in_backend = Some(("shasm", "MOD ", "DIV "));
    let summary = campaign.run(Arc::new(planted), &mut |_| {}).unwrap();
    let causes: Vec<_> = summary.findings.iter().map(|finding| finding.cause.as_str()).collect();
    let is_found = |name| causes.iter().any(|cause| cause.contains(name));
    assert!(is_found("RSH") && is_found("MOD") && causes.len() <= 3 && summary.duplicates > 10, "{causes:?}");
    assert_eq!(std::fs::read_dir(&out).unwrap().count(), causes.len());
}
