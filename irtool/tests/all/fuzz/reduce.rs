//! `reduce`, on programs that no generator made.

use irtool::Tools;
use irtool::fuzz::{End, Outcome, Program, Toolchain};

use crate::folder::Folder;
use crate::support::{check_all, root};

/// Shrinks a corpus program while a test holds of its run, and gives the number of instructions left.
fn shrink(file: &str, stdin: &str, holds: impl Fn(&Outcome) -> bool) -> Result<usize, String> {
    let format = file.rsplit('.').next().unwrap();
    let program = Program::new(format, std::fs::read(root().join("tests/corpus").join(file)).unwrap());
    let tools = Tools::default();
    let mut test = |candidate: &Program| {
        assert!(tools.check(candidate).is_ok(), "an invalid candidate:\n{}", candidate.text());
        Some(holds(&tools.run(candidate, stdin, 20_000, false)))
    };
    assert_eq!(test(&program), Some(true), "{file}");
    let reduced = irtool::fuzz::reduce(&tools, &program, &mut test);
    assert_eq!(test(&reduced), Some(true), "{file}");
    tools.check(&reduced).map_err(|_| reduced.text().into_owned())
}

#[test]
fn every_format_shrinks_and_stays_valid() {
    let cases = [
        ("sij/closures.sij", "", "120", 40),
        ("pyasm/shapes.pyasm", "", "rectangle door", 110),
        ("see/try-nested.see", "", "inner 2", 15),
        ("see/try-nested.js", "", "inner 2", 35),
        ("shsc/lists.shasm", "1\n42\n", "[null, null]", 4),
        ("shsc/gcd.shsc", "12\n18\n", "6", 15),
        ("s/multiply.s", "3\n4\n", "12", 14),
        ("s/multiply.sbc", "3\n4\n", "12", 14),
        ("s/snapshot.sbc", "", "\n", 0),
    ];
    check_all(&cases, |&(file, stdin, part, most)| {
        match shrink(file, stdin, |outcome| String::from_utf8_lossy(&outcome.stdout).contains(part))? {
            left if left <= most => Ok(()),
            left => Err(format!("{file} keeps {left} instructions")),
        }
    });
}

#[test]
fn a_program_that_fails_shrinks_to_its_error() {
    check_all(&["see/uncaught.see"], |file| {
        let left = shrink(file, "type\n", |outcome| matches!(&outcome.end, End::Uncaught(kind) if !kind.is_empty()))?;
        if left <= 6 { Ok(()) } else { Err(format!("{left} instructions are left")) }
    });
}

const COUNT: &str = "[a] y <- y + 1\nz <- z + 5\nx <- x - 1\nif x != 0 goto a\nz2 <- z\n";

#[test]
fn candidates_that_never_end_are_stopped() {
    let folder = Folder::with(&[("a.s", COUNT)]);
    let (status, output, errors) = folder.shell("irtool reduce a.s --test 'test $(irtool run {} 9) = 9'");
    assert!(
        status == Some(0) && output.lines().count() <= 3 && errors.contains("reduced 5 instructions to"),
        "{output}{errors}"
    );
}

#[test]
fn a_binary_goes_beside_its_input() {
    let folder = Folder::with(&[("a.s", COUNT)]);
    let line = "irtool translate a.s --to sbc -O0 && irtool reduce a.sbc --test 'irtool run --fuel 99 {} 9 | grep -qx 1 || irtool run --fuel 99 {} 9 | grep -qx 9' && irtool check a.reduced.sbc --json";
    assert_eq!(super::json(&folder, line).1["instructions"], 1);
}

#[test]
fn the_test_must_hold_on_the_input() {
    let folder = Folder::with(&[("a.s", COUNT)]);
    folder.fails("reduce a.s --test false -o b.s", 2, &["must exit 0 on a.s", "status 1"]);
    assert_eq!(folder.names(), ["a.s"]);
}

#[test]
fn an_invalid_program_shrinks_to_its_fault() {
    let folder = Folder::with(&[("a.s", &format!("{COUNT}x <- z + 1\n{COUNT}"))]);
    let (_, output, errors) = folder.shell("irtool reduce a.s --test '! irtool check {}'");
    assert!(output == "x <- z + 1\n" && errors.contains("not a valid program"), "{output}{errors}");
}

#[test]
fn imports_are_found_beside_the_input() {
    let main = "MACRO_IMPORT other\nLOAD 1 -> $a\ngreet()\nLOAD 2 -> $b\n";
    let folder =
        Folder::with(&[("a.pyasm", main), ("other.pyasm", "MACRO ASSEMBLY greet() { CALL ~print(\"hi\") }\n")]);
    let (_, output, errors) = folder.shell("irtool reduce a.pyasm --test 'irtool run {} | grep -q hi'");
    assert_eq!(output.lines().count(), 2, "{output}{errors}");
    assert_eq!(folder.names(), ["a.pyasm", "other.pyasm"]);
}
