//! `irtool library`.

use serde_json::{Value, json};

use crate::folder::Folder;

/// The listing shows what is recorded, so proving it all again must print the very same.
fn is_proved_as_listed(folders: &str) {
    let folder = Folder::with(&[]);
    let listed = folder.run(&format!("library {folders}"));
    let proved = folder.run(&format!("library {folders} --prove --timeout 300"));
    assert!(listed.0 == 0 && listed.1.contains("\nproved "), "{listed:?}");
    assert!(proved == listed, "{}", proved.1);
}

#[test]
fn the_core_library_is_proved_as_listed() {
    is_proved_as_listed("core");
}

#[test]
fn the_libraries_of_the_languages_are_proved_as_listed() {
    is_proved_as_listed("python javascript shsc");
}

#[test]
fn a_row_says_its_domain_its_bound_and_what_it_rests_on() {
    let (status, report, _) = Folder::with(&[]).run("library int.shl read_natural --json");
    let rows: Vec<Value> = report.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let checked = json!({
        "function": "int_shl", "folder": "core", "op": "int.shl", "status": "checked",
        "proved_on": "words, by up to 64 bits", "checked_on": "integers of up to 3 limbs, by up to 64 bits",
        "given": ["int_mul"], "reason": null,
    });
    let assumed = json!({
        "function": "read_natural", "folder": "core", "op": "io.read_natural", "status": "assumed",
        "proved_on": null, "checked_on": null, "given": [], "reason": null,
    });
    assert_eq!((status, rows), (0, vec![checked, assumed]));
}

#[test]
fn a_time_out_is_no_proof() {
    let (status, report, _) = Folder::with(&[]).run("library int.mul --prove --timeout 0.001");
    assert!(status == 3 && report.starts_with("unknown ") && report.contains("the time ran out"), "{report}");
}

#[test]
fn an_unknown_name_is_wrong_usage() {
    Folder::with(&[]).fails("library int.add int.pow", 2, &["no library function, op or folder is named \"int.pow\""]);
}

/// Prints a number between the two bytes of one character.
const SPLIT_CHARACTER: &str = r#"irtool-ir 1
language core
strings bytes
words 62 62
entry @0

function @0 "main" ssa 0 {
block0:
    v0 = str.from_unit 195
    io.write v0
    v1 = io.read_natural 5
    io.print_int v1
    v2 = str.from_unit 169
    io.write v2
    return null
}
"#;

#[test]
fn a_printed_number_does_not_overtake_an_unfinished_character() {
    let folder = Folder::with(&[("a.ir", SPLIT_CHARACTER)]);
    assert_eq!(folder.run("translate a.ir -p link-runtime --to sij -o a.sij").0, 0);
    folder.fails("run a.sij 5", 1, &["bytes that are not UTF-8"]);
}
