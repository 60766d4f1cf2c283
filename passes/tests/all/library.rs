//! Runs the `#[test]` functions of the runtime library, for each kind of target.

use irtool_ir::{Language, Module, StringModel};
use irtool_passes::{Pipeline, Target, Unit};
use irtool_runtime::{Library, LinkOptions, link_function};
use irtool_vm::{Console, Ending, RunOptions};

const TARGETS: [Target; 3] = [
    Target { word_bits: Some(62), strings: Some(StringModel::Bytes), ..Target::EVERYTHING },
    Target { word_bits: Some(52), bit_op_bits: 31, strings: Some(StringModel::Utf16), ..Target::EVERYTHING },
    Target { strings: Some(StringModel::CodePoints), ..Target::EVERYTHING },
];

fn linked(language: Language, library: &Library, target: Target, name: Option<&str>) -> Module {
    let mut module = Module::new(language);
    target.size_words(&mut module);
    let source = module.strings;
    let lacks = |op| target.lacks(op, source);
    let options = LinkOptions {
        lacks: &lacks,
        has_big_ints: target.word_bits.is_none(),
        strings: target.strings.unwrap(),
        reports_throws: false,
    };
    link_function(&mut module, library, options, name).unwrap_or_else(|fault| panic!("{}", fault.message));
    irtool_ir::verify(&module).unwrap();
    let mut unit = Unit::new(module, target);
    Pipeline::built_in("to-ssa").run(&mut unit, &mut ()).unwrap();
    irtool_ir::verify(unit.module()).unwrap();
    unit.into_module()
}

/// Runs the tests whose names hold `IRTOOL_LIBRARY_TEST`, or all.
fn run_tests(language: Language, library: &Library) {
    let filter = std::env::var("IRTOOL_LIBRARY_TEST").unwrap_or_default();
    let mut failures = Vec::new();
    for target in TARGETS {
        linked(language, library, target, None);
        for name in library.tests().filter(|name| name.contains(&filter)) {
            let mut errors = Vec::new();
            let mut console = Console { input: &mut &b""[..], output: &mut std::io::stdout(), errors: &mut errors };
            let options = RunOptions { fuel: Some(200_000_000), ..RunOptions::default() };
            let ending =
                irtool_vm::ir::run(&linked(language, library, target, Some(name)), &mut console, &options).ending;
            if !matches!(ending, Ending::Exit(0)) {
                failures.push(format!(
                    "{name} on {:?}: {ending:?} {}",
                    target.strings,
                    String::from_utf8_lossy(&errors)
                ));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn run_built_in_tests(language: Language) {
    run_tests(language, Library::of(language).unwrap_or_else(|fault| panic!("{}", fault.message)));
}

#[test]
fn python() {
    run_built_in_tests(Language::Python);
}

#[test]
fn javascript() {
    run_built_in_tests(Language::JavaScript);
}

#[test]
fn shsc() {
    run_built_in_tests(Language::Shsc);
}

#[test]
fn the_language_itself() {
    let library = Library::extended(Language::Core, &[("language.rt", include_str!("language.rt"))]);
    run_tests(Language::Core, &library.unwrap_or_else(|fault| panic!("{}", fault.message)));
}
