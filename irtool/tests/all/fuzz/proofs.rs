//! The oracle for false proofs.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use irtool::Tools;
use irtool::fuzz::{
    Bench, Campaign, Comparison, End, Finding, Oracle, Outcome, Plan, Program, Question, Recipe, Rejection, Summary,
    Toolchain, Verdict,
};

use crate::folder::Folder;

const NOT_SHOWN: &str = "the runs do not show the claim to be false";

/// The real tools, with a prover that has one answer for all questions.
struct Stubborn {
    tools: Tools,
    answer: Verdict,
    /// The input and the outcome of each run.
    runs: Mutex<Vec<(String, Outcome)>>,
    /// Each program of a pair that was asked about, with the run that was made for it.
    asked: Mutex<Vec<(Program, (String, Outcome))>>,
}

impl Stubborn {
    fn new(answer: Verdict) -> Arc<Stubborn> {
        Arc::new(Stubborn { tools: Tools::default(), answer, runs: Mutex::default(), asked: Mutex::default() })
    }
}

impl Toolchain for Stubborn {
    fn check(&self, program: &Program) -> Result<usize, Rejection> {
        self.tools.check(program)
    }

    fn run(&self, program: &Program, stdin: &str, fuel: u64, trace: bool) -> Outcome {
        let outcome = self.tools.run(program, stdin, fuel, trace);
        self.runs.lock().unwrap().push((stdin.into(), outcome.clone()));
        outcome
    }

    fn translate(&self, program: &Program, recipe: &Recipe) -> Result<Program, Rejection> {
        self.tools.translate(program, recipe)
    }

    fn prove(&self, question: Question<'_>) -> Verdict {
        if let Question::WithoutRuns(first, second) = question {
            let runs = self.runs.lock().unwrap().last_chunk::<2>().unwrap().clone();
            self.asked.lock().unwrap().extend([first.clone(), second.clone()].into_iter().zip(runs));
        }
        self.answer.clone()
    }

    fn targets(&self) -> Vec<&'static str> {
        self.tools.targets()
    }

    fn passes(&self) -> Vec<&'static str> {
        self.tools.passes()
    }
}

fn campaign(tools: Arc<Stubborn>, count: u64, out: &Path) -> Summary {
    let mut campaign = Campaign::new(Plan::new(vec![Oracle::Proofs]), out);
    campaign.jobs = 1;
    campaign.count = Some(count);
    campaign.run(tools, &mut |_| ()).unwrap()
}

#[test]
fn every_topic_has_claims_that_runs_show_to_be_false() {
    let out = tempfile::tempdir().unwrap();
    let summary = campaign(Stubborn::new(Verdict::Undecided), 1500, out.path());
    assert_eq!(Vec::from_iter(summary.skips.keys()), [NOT_SHOWN], "every program is valid and runs");
    assert!(summary.findings.is_empty() && summary.programs.compared > summary.programs.skipped);
    for (topic, tally) in &summary.topics {
        assert!(tally.compared > 0, "{topic}");
    }
}

#[test]
fn cpython_does_what_the_stand_ins_do() {
    let out = tempfile::tempdir().unwrap();
    let prover = Stubborn::new(Verdict::Undecided);
    campaign(prover.clone(), 250, out.path());
    let mut checked = 0;
    for (program, (stdin, stand_in)) in prover.asked.lock().unwrap().iter() {
        let on_vm = prover.tools.run(program, stdin, 20_000, false);
        if on_vm == *stand_in || on_vm.end == End::OutOfFuel {
            continue;
        }
        let file = format!("program.{}", program.format);
        let folder = Folder::with(&[(&file, &program.text()), ("stdin", stdin)]);
        let (_, stdout, stderr) = folder.shell(&format!("irtool run --host {file} < stdin"));
        assert_eq!(stdout.as_bytes(), stand_in.stdout, "{}\n{stderr}", program.text());
        checked += 1;
    }
    assert!(checked >= 16, "{checked}");
}

#[test]
fn a_time_out_is_no_pass() {
    let out = tempfile::tempdir().unwrap();
    let summary = campaign(Stubborn::new(Verdict::OutOfTime), 30, out.path());
    assert_eq!((summary.programs.compared, summary.findings.len()), (0, 0));
    assert!(summary.skips["the prover ran out of time"] > 10);
}

#[test]
fn a_false_proof_is_shrunk_saved_and_replayed() {
    let out = tempfile::tempdir().unwrap();
    let summary = campaign(Stubborn::new(Verdict::Proved), 150, out.path());
    let mut files = BTreeSet::new();
    for finding in &summary.findings {
        assert!(finding.cause.contains("false proof") && finding.instructions < 150, "{}", finding.cause);
        let folder = out.path().join(finding.folder_name());
        let (case, check) = Finding::load(&folder).unwrap();
        assert_eq!((&case, &check), (&finding.case, &finding.check));
        let replay = |answer| {
            let tools = Stubborn::new(answer);
            Bench { tools: &*tools, vms: &[], stop: &AtomicBool::new(false) }.examine(&case, &check).unwrap()
        };
        assert_eq!(replay(Verdict::Proved), Comparison::Differ(finding.difference.clone().into()));
        assert_eq!(replay(Verdict::Undecided), Comparison::Agree);
        files.extend(folder.read_dir().unwrap().map(|entry| entry.unwrap().path().file_stem().unwrap().to_owned()));
    }
    for name in ["other", "other-stand-in", "applied", "claimed"] {
        assert!(files.contains(std::ffi::OsStr::new(name)), "no finding has the file {name}");
    }
}

/// If no question reached the prover, the oracle would pass with any fault.
#[cfg(feature = "verify")]
#[test]
fn the_real_prover_is_asked() {
    let tools = Tools::default();
    let program = |sum: &str| Program::new("js", format!("var x = readline() == 'a' ? 1 : 2; print({sum});"));
    let ask = |first, second| tools.prove(Question::WithoutRuns(&program(first), &program(second)));
    assert_eq!(ask("x + 1 + 0 * 2", "x + 1 + 0"), Verdict::Proved);
    assert_eq!(ask("1", "2"), Verdict::Undecided);
    assert_eq!(tools.prove(Question::Rule("rule right: (int.add ?a 0) => ?a")), Verdict::Proved);
    assert!(matches!(tools.prove(Question::Rule("rule wrong: (int.add ?a 1) => ?a")), Verdict::Refuted(_)));
}

#[cfg(feature = "verify")]
#[test]
fn a_seeded_round_finds_no_false_proof() {
    let (status, report) =
        super::json(&Folder::with(&[]), "irtool fuzz --oracles proofs --seed 1 --count 130 -j1 --json");
    assert!(status == 0 && report["findings"] == serde_json::json!([]), "{report}");
    // A time-out is a skip, so a prover that gives too few answers fails here.
    assert!(report["compared"].as_u64().unwrap() >= 50, "{report}");
}
