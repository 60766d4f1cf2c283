//! What is outside the integer core is refused by name, and what is invalid is an error.

use std::process::Command;

use irtool::source::Severity;

use crate::support::{load, programs, session};

const MAIN: &str = r#"(func (export "main"))"#;

#[test]
fn all_else_is_refused_by_name() {
    let in_main = |code: &str| format!(r#"(func (export "main") {code})"#);
    let beside_main = |field: &str| format!("{field} {MAIN}");
    for (fields, name) in [
        (in_main("(drop (f32.const 1))"), "`f32.const`"),
        (in_main("(drop (v128.const i64x2 1 2))"), "`v128.const`"),
        (in_main("(drop (ref.null func))"), "`ref.null`"),
        (in_main("(return_call 0)"), "`return_call`"),
        (in_main("(return) (try_table)"), "`try_table`"),
        (in_main("(local f64)"), "the type `f64`"),
        (beside_main("(memory 1)"), "a memory"),
        (beside_main("(table 1 funcref)"), "a table"),
        (beside_main("(start 0)"), "a start function"),
        (beside_main("(global f32 (f32.const 0))"), "the type `f32`"),
        (beside_main("(global i32 (i32.add (i32.const 1) (i32.const 2)))"), "`i32.add` in a global"),
        (beside_main("(func (result i32 i32) unreachable)"), "a function with several results"),
        (beside_main(r#"(import "env" "exit" (func))"#), "the import `env.exit`"),
        (beside_main(r#"(import "env" "print" (global i32))"#), "the import `env.print`"),
        (beside_main(r#"(import "env" "print" (func))"#), "the import `env.print` of the type"),
        (r#"(func (export "main") (param i32))"#.into(), "a `main` with parameters"),
        ("(func)".into(), "a module that exports no `main`"),
    ] {
        let bytes = wat::parse_str(format!("(module {fields})")).unwrap();
        let faults = load(&mut session(), "wasm", bytes).err().expect(&fields);
        assert!(faults[0].severity == Severity::Refusal && faults[0].message.starts_with(name), "{faults:?}");
    }
}

#[test]
fn a_damaged_file_is_an_error_or_a_sound_module() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut errors = 0;
    for (_, text) in programs() {
        let whole = wat::parse_str(text).unwrap();
        for _ in 0..60 {
            let mut bytes = whole.clone();
            bytes[random.usize(..whole.len())] = random.u8(..128);
            let mut session = session();
            match load(&mut session, "wasm", bytes) {
                Ok(loaded) => _ = session.check(&loaded).unwrap(),
                Err(faults) => errors += usize::from(faults[0].severity == Severity::Error),
            }
        }
    }
    assert!(errors > 100);
}

#[test]
fn the_binary_has_every_command() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.wasm"), wat::parse_str(include_str!("../programs/gcd.wat")).unwrap()).unwrap();
    let irtool = |line: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_irtool-wasm"));
        let done = command.current_dir(folder.path()).args(line.split(' ')).output().unwrap();
        assert!(done.status.success(), "{line}: {}", String::from_utf8_lossy(&done.stderr));
        String::from_utf8(done.stdout).unwrap()
    };
    assert_eq!(irtool("run a.wasm 12 18"), "6\n");
    irtool("translate a.wasm --to shsc -o a.shsc");
    assert_eq!(irtool("run a.shsc -1 255"), "255\n");
    irtool("translate a.wasm --to ir -o a.ir");
    assert!(irtool("validate a.wasm a.ir").starts_with("proved"));
    assert!(irtool("cfg a.wasm").contains("i32.rem_u"));
}
