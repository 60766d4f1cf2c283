//! What `wasm-opt -O3` does is proved, and a wrong result is refuted.

use std::process::Command;
use std::time::Duration;

use irtool::fuzz::Generator;
use irtool::passes::Level;
use irtool::verify::{Settings, Verdict, prove_rule, validate};
use irtool::{Job, Recording, Session};

use crate::support::{TARGETS, generated, load, on_node, programs, session};

/// Each is a program, a piece of its text, and what a careless optimiser might put in its place.
const WRONG: [(&str, &str, &str); 8] = [
    ("gcd", "i32.rem_u", "i32.rem_s"),
    ("collatz", "i32.div_u", "i32.div_s"),
    ("fibonacci", "i32.lt_s", "i32.le_s"),
    ("account", "i64.le_u", "i64.lt_u"),
    ("xorshift", "i32.shr_u", "i32.shr_s"),
    ("traps", "(then (unreachable))", "(then)"),
    ("calculator", "$negate $stop", "$negate $add"),
    // Only the solver finds the one input in 2^32 on which this differs.
    (
        "bits",
        "(i32.const 5)",
        "(i32.add (i32.const 5) (i32.eq (i32.mul (local.get $x) (i32.const 77777)) (i32.const 9)))",
    ),
];

fn optimised(text: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.wasm"), wat::parse_str(text).unwrap()).unwrap();
    let arguments = ["-O3", "--enable-sign-ext", "--enable-multivalue", "a.wasm", "-o", "b.wasm"];
    let done = Command::new("wasm-opt").current_dir(folder.path()).args(arguments).output();
    assert!(done.expect("these tests need `wasm-opt`").status.success());
    std::fs::read(folder.path().join("b.wasm")).unwrap()
}

fn settings() -> Settings {
    let mut settings = Settings::default();
    settings.timeout = Duration::from_secs(200);
    settings
}

fn verdict(first: Vec<u8>, second: Vec<u8>) -> Verdict {
    let mut session = session();
    let [first, second] = [first, second].map(|bytes| {
        let loaded = load(&mut session, "wasm", bytes).unwrap();
        session.subject(&loaded).unwrap()
    });
    validate(&first, &second, &settings())
}

#[test]
fn what_wasm_opt_does_is_proved() {
    let programs = programs();
    assert!(programs.len() >= 10);
    for (name, text) in programs {
        match verdict(wat::parse_str(&text).unwrap(), optimised(&text)) {
            Verdict::Proved(method) => assert_ne!(method, irtool::verify::Method::Structure, "{name} is unchanged"),
            other => panic!("{name}: {other}"),
        }
    }
}

#[test]
fn a_wrong_optimisation_is_refuted_with_an_input_on_which_node_differs() {
    let programs = programs();
    for (name, right, wrong) in WRONG {
        let text = &programs.iter().find(|program| program.0 == name).unwrap().1;
        let changed = text.replacen(right, wrong, 1);
        let Verdict::Refuted(found) = verdict(wat::parse_str(text).unwrap(), optimised(&changed)) else {
            panic!("{name} with {wrong} is not refuted");
        };
        let input = [found.input];
        assert_ne!(on_node(text, &input), on_node(&changed, &input), "{name}");
    }
}

#[test]
fn the_rules_of_the_dialect_are_proved() {
    let rules = session().rules();
    let own: Vec<_> = rules.rules().iter().filter(|rule| !rule.dialect.is_empty()).collect();
    assert!(!own.is_empty());
    for rule in own {
        assert!(prove_rule(rule, &settings()).is_proved(), "{}", rule.name);
    }
}

#[test]
fn a_translation_is_proved_step_by_step() {
    let text = include_str!("../programs/gcd.wat");
    let mut session = session();
    let source = load(&mut session, "wasm", wat::parse_str(text).unwrap()).unwrap();
    for to in TARGETS.map(|name| session.format(name).unwrap()) {
        let mut recording = Recording::default();
        let mut job = Job::at(Level::O2);
        job.observer = Some(&mut recording);
        let output = session.translate(&source, to, &mut job).unwrap();
        let validation = session.validate_translation(&source, recording, to, &output, &settings()).unwrap();
        assert!(validation.verdict.is_proved(), "{}: {}", to.name, validation.verdict);
    }
}

#[test]
fn what_wasm_opt_does_to_generated_programs_is_proved() {
    for seed in 0..40 {
        let text = generated(seed).program.text().into_owned();
        let verdict = verdict(wat::parse_str(&text).unwrap(), optimised(&text));
        assert!(verdict.is_proved(), "{verdict}\n{text}");
    }
}

#[test]
fn a_generator_of_binary_files_feeds_a_campaign() {
    let assemble = |text: &str| wat::parse_str(text).ok();
    let generator = Generator::from_grammar_with("wasm", include_str!("wat.grammar"), assemble).unwrap();
    let fuzz = |mut session: Session| {
        session.generators.push(generator);
        let folder = tempfile::tempdir().unwrap();
        let line = "irtool-wasm fuzz --formats wasm --oracles optimisation,pipeline --seed 1 --count 100 --out";
        irtool::cli::run(session, line.split(' ').chain(folder.path().to_str()))
    };
    assert_eq!(fuzz(session()), 0);
    let mut planted = session();
    planted.add_rules("wrong.rules", "rule wrong: (wasm.select ?a ?b ?c) => ?b").unwrap();
    assert_eq!(fuzz(planted), 1);
}
