//! Campaigns on irtool itself.

use serde_json::Value;

use super::{json, shsc_vm};
use crate::folder::Folder;

#[test]
fn a_seeded_campaign_finds_nothing() {
    let folder = Folder::with(&[]);
    let (status, report) = json(&folder, "irtool fuzz --seed 1 --count 600 --json");
    assert_eq!((status, &report["findings"]), (0, &Value::Array(Vec::new())));
    assert!(report["programs"] == 600 && report["compared"].as_u64().unwrap() > 570, "{report}");
    for (oracle, tally) in report["oracles"].as_object().unwrap() {
        assert!(tally["compared"].as_u64().unwrap() > 0, "{oracle}");
    }
    assert!(folder.names().is_empty());
}

#[test]
fn the_generators_make_valid_programs_that_end_and_reach_everything() {
    for format in ["sij", "pyasm", "see", "js", "shsc", "s", "ir"] {
        let line = format!("irtool fuzz --seed 2 --count 2400 --formats {format} --oracles round-trip --json");
        let (status, report) = json(&Folder::with(&[]), &line);
        let coverage = report["instructions"].as_object().unwrap().values().next().unwrap();
        assert!(status == 0 && report["skipped"].as_u64().unwrap() < 24, "{report}");
        assert_eq!(coverage["missed"], Value::Array(Vec::new()), "{format}");
    }
}

#[test]
fn shards_under_gnu_parallel_make_the_programs_of_the_whole() {
    let folder = Folder::with(&[("vm", "cksum < \"$2\" >> \"$1\"\nexec irtool run \"$2\"\n")]);
    let campaign = "irtool fuzz --seed 3 --count 31 --formats shsc";
    let line = format!(
        "{campaign} --vm 'shsc=sh vm whole {{}}' &&
         parallel --will-cite -I% \"{campaign} --vm 'shsc=sh vm part% {{}}' --shard %/3\" ::: 1 2 3 &&
         sort whole > expected && sort part1 part2 part3 | cmp - expected && sort -u whole | wc -l && wc -l < part1"
    );
    let (status, output, errors) = folder.shell(&line);
    assert_eq!((status, output.split_whitespace().rev().take(2).collect()), (Some(0), vec!["10", "31"]), "{errors}");
}

#[test]
fn findings_of_shards_merge_by_cause() {
    let folder = Folder::with(&[("vm", &shsc_vm("s/MOD /DIV /"))]);
    let (status, ..) = folder.shell(
        "parallel --will-cite -I% \"irtool fuzz --seed 3 --count 50 --formats shsc --vm 'shsc=sh vm {}' --shard %/2 --out out%\" ::: 1 2",
    );
    assert_eq!(status, Some(2), "GNU parallel counts the jobs that found something");
    let (status, report) = json(&folder, "irtool fuzz --merge out1 out2 --out all --json");
    assert_eq!((status, report["findings"].as_array().unwrap().len()), (1, 1), "{report}");
    let (_, stored) = json(&folder, "rm -r out1 out2; cat all/*/report.json");
    assert_eq!(folder.shell(stored["replay"].as_str().unwrap()).0, Some(1));
}

#[test]
fn a_stored_finding_opens_unless_it_is_of_a_later_version() {
    let report = r#"{"version": 1, "format": "s", "oracle": "translation", "to": "sij", "level": "2"}"#;
    let folder = Folder::with(&[("report.json", report), ("reduced.s", "y <- x\n"), ("stdin", "4\n")]);
    assert_eq!(folder.run("fuzz --replay ."), (0, "agree\n".into(), String::new()));
    Folder::with(&[("report.json", r#"{"version": 2}"#)]).fails("fuzz --replay .", 2, &["up to version 1, not 2"]);
    Folder::with(&[("report.json", &report.replace("\"s\"", "\"../s\""))]).fails("fuzz --replay .", 2, &["`format`"]);
}

#[test]
fn wrong_usage_is_named() {
    let folder = Folder::with(&[("file", "")]);
    folder.fails("fuzz --formats shcs", 2, &["unknown format `shcs`", "shsc"]);
    folder.fails("fuzz --vm shsc", 2, &["FORMAT=COMMAND"]);
    folder.fails("fuzz --shard 3/2", 2, &["I/N"]);
    folder.fails("fuzz --time soon", 2, &["seconds"]);
    folder.fails("fuzz --oracles outside", 2, &["needs a --vm"]);
    folder.fails("fuzz --oracles proofs --formats s", 2, &["`proofs` needs one of the formats", "sij"]);
    folder.fails("fuzz --out file", 2, &["not a folder"]);
    folder.fails("fuzz --formats shsc --vm shsc=./no-such-vm", 2, &["does not start", "no-such-vm"]);
    assert_eq!(folder.names(), ["file"]);
}
