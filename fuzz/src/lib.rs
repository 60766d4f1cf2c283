//! What the libFuzzer targets do with their bytes. Each panics at a fault, which libFuzzer then saves.

use std::path::Path;
use std::sync::atomic::AtomicBool;

use irtool::fuzz::{Bench, Comparison, Oracle, Plan, Program, Recipe, Rejection, Toolchain, Unstructured};
use irtool::{Session, Tools};

/// Readers and VMs recurse within their stated limits, which this much stack holds.
const STACK_SIZE: usize = 256 << 20;
/// Imports are sought here, and so are never found.
const NOWHERE: &str = "/nonexistent";

fn on_large_stack(work: impl FnOnce() + Send) {
    std::thread::scope(|scope| {
        std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work).expect("a thread starts");
    });
}

/// Any bytes get a diagnostic that can be shown, or are a program that is still valid once it is optimised.
pub fn read(format: &str, bytes: &[u8]) {
    on_large_stack(|| {
        let mut session = Session::default();
        let entry = session.format(format).expect("the format is built in");
        let read = session.read(entry, &Path::new(NOWHERE).join("input"), bytes.to_vec());
        if let Err(faults) = read.and_then(|loaded| session.check(&loaded)) {
            assert!(!session.render(&faults, false).is_empty(), "the file is rejected with no message");
            return;
        }
        let (tools, to) = (Tools::default(), if entry.backend.is_some() { format } else { "see" });
        let mut recipe = Recipe::new(to, if bytes.len().is_multiple_of(2) { '0' } else { '2' });
        recipe.switches.push("verify-each".into());
        let result = tools.translate(&Program::new(format, bytes), &recipe).and_then(|output| tools.check(&output));
        assert!(!matches!(result, Err(Rejection::Invalid(_))), "{recipe:?} gives {result:?}");
    });
}

/// The bytes choose a program and some of these oracles, as they do in `irtool fuzz`.
pub fn compare(oracles: &[Oracle], bytes: &[u8]) {
    on_large_stack(|| {
        let bench = Bench { tools: &Tools::default(), vms: &[], stop: &AtomicBool::new(false) };
        let trial = Plan::new(oracles.to_vec()).trial(&bench, &mut Unstructured::new(bytes));
        let (generated, checks) = trial.expect("the plan has generators and oracles");
        for check in checks {
            if let Comparison::Differ(difference) = bench.examine(&generated.case, &check).expect("no command is run") {
                let case = &generated.case;
                panic!("{check:?}\n{}\nstdin: {:?}\n{difference:?}", case.program.text(), case.stdin);
            }
        }
    });
}
