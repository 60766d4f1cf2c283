//! Campaigns against VMs that are commands.

use super::{json, shsc_vm};
use crate::folder::Folder;

const CAMPAIGN: &str = "irtool fuzz --seed 1 --formats shsc --vm 'shsc=sh vm {}' --json";

/// Whether a process whose number is in the file `children` still runs. One that nobody has reaped does not.
fn has_live_child(folder: &Folder) -> bool {
    let (_, states, _) =
        folder.shell("test -s children || echo none; for id in $(cat children); do ps -o stat= -p $id; done");
    states.lines().any(|state| !state.trim().starts_with('Z'))
}

#[test]
fn a_sound_vm_gives_no_finding() {
    let (status, report) = json(&Folder::with(&[("vm", &shsc_vm(""))]), &format!("{CAMPAIGN} --count 60"));
    assert_eq!((status, &report["compared"]), (0, &60.into()), "{report}");
}

#[test]
fn a_finding_has_its_program_input_outcomes_and_replay() {
    let folder = Folder::with(&[("vm", &shsc_vm("s/GE /GT /"))]);
    let (status, report) = json(&folder, &format!("{CAMPAIGN} --count 40"));
    assert_eq!((status, report["findings"].as_array().unwrap().len()), (1, 1), "{report}");
    let (_, checked) = json(&folder, "irtool check --json findings/*/reduced.shsc");
    assert!(checked["instructions"].as_u64().unwrap() <= 8, "{checked}");
    let (_, stored) = json(&folder, "cat findings/*/report.json");
    let output = |vm: &str| folder.shell(&format!("{vm} findings/*/reduced.shsc < $(echo findings/*/stdin)")).1;
    let outputs = [output("irtool run"), output("sh vm")];
    assert_ne!(outputs[0], outputs[1]);
    assert!(stored["expected"]["stdout"] == outputs[0] && stored["actual"]["stdout"] == outputs[1], "{stored:#}");
    let replay = stored["replay"].as_str().unwrap();
    assert_eq!(folder.shell(replay).0, Some(1));
    assert_eq!(folder.shell(&format!("echo 'exec irtool run $1' > vm; {replay}")).0, Some(0));
}

#[test]
fn a_crash_and_a_hang_are_findings_and_leave_no_process() {
    for (fault, cause) in [("kill -SEGV $$", "signal 11"), ("wait", "hang")] {
        let vm = format!(
            "sleep 600 & echo $! >> children\nif grep -q atan2 \"$1\"; then {fault}; fi\nexec irtool run \"$1\"\n"
        );
        let folder = Folder::with(&[("vm", &vm)]);
        let (status, report) = json(&folder, &format!("{CAMPAIGN} --count 30 --timeout 2"));
        let finding = &report["findings"][0];
        assert!(status == 1 && finding["cause"].as_str().unwrap().contains(cause), "{report}");
        assert!(finding["instructions"].as_u64().unwrap() <= 3, "{report}");
        assert!(!has_live_child(&folder));
    }
}

#[test]
fn an_interrupt_keeps_what_was_found() {
    // The VM is always wrong, and at its third run, which is while shrinking, it interrupts the fuzzer and hangs.
    let vm = "echo $$ >> children\nif [ $(wc -l < children) = 3 ]; then kill -INT $(cat fuzzer); sleep 600; fi\necho wrong\n";
    let folder = Folder::with(&[("vm", vm)]);
    let (status, report) = json(&folder, &format!("echo $$ > fuzzer; exec {CAMPAIGN} --time 600 -j 1"));
    assert_eq!((status, &report["interrupted"]), (1, &true.into()), "{report}");
    assert_eq!(folder.shell("irtool check findings/*/reduced.shsc && test $(ls -A findings | wc -l) = 1").0, Some(0));
    assert!(!has_live_child(&folder));
}

#[test]
fn other_formats_reach_an_outside_vm_by_translation() {
    let line = "irtool fuzz --seed 1 --count 30 --formats sij --vm 'sbc=irtool run' --json";
    let (status, report) = json(&Folder::with(&[]), line);
    assert!(status == 0 && report["compared"].as_u64().unwrap() >= 27, "{report}");
}
