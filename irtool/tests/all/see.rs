//! SEE through the whole compiler: the checks, lowering, the runtime library and both halves of the backend.

use std::fs;
use std::path::{Path, PathBuf};

use irtool::passes::{Level, Pipeline, Target};
use irtool::source::Diagnostics;
use irtool::{Console, Ending, Job, Loaded, Report, RunOptions, Session};

fn tests_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests")
}

/// The listings in a folder under `tests/`, each with its text.
fn listings(folder: &str) -> Vec<(PathBuf, String)> {
    let mut paths: Vec<_> =
        fs::read_dir(tests_folder().join(folder)).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "see"));
    paths.sort();
    assert!(!paths.is_empty());
    paths.into_iter().map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

/// A listing from words: a space ends a line, and `_` is a space.
fn words(text: &str) -> String {
    text.split_whitespace().map(|word| word.replace('_', " ") + "\n").collect()
}

struct Subject {
    session: Session,
    loaded: Loaded,
}

impl Subject {
    fn read(format: &str, bytes: impl Into<Vec<u8>>) -> Result<Subject, Diagnostics> {
        let mut session = Session::default();
        let loaded = session.read(session.format(format).unwrap(), Path::new("test"), bytes.into())?;
        Ok(Subject { session, loaded })
    }

    fn see(listing: &str) -> Subject {
        Subject::read("see", listing).unwrap()
    }

    fn translate(&self, to: &str, mut job: Job<'_>) -> Result<Subject, Diagnostics> {
        let output = self.session.translate(&self.loaded, self.session.format(to).unwrap(), &mut job)?;
        Ok(Subject::read(to, output.bytes).unwrap())
    }

    fn text(&self) -> &str {
        self.session.sources.main_file().unwrap().text()
    }

    fn run(&self, options: RunOptions) -> (String, Report) {
        let (mut output, mut errors) = (Vec::new(), Vec::new());
        let run = || {
            let mut console = Console { input: &mut &b"6\n4\n"[..], output: &mut output, errors: &mut errors };
            self.session.run(&self.loaded, &mut console, &options).unwrap()
        };
        let report = std::thread::scope(|scope| {
            std::thread::Builder::new().stack_size(256 << 20).spawn_scoped(scope, run).unwrap().join().unwrap()
        });
        (String::from_utf8(output).unwrap(), report)
    }

    /// The output and the exit status; `None` if there is no answer.
    fn behaviour(&self, fuel: Option<u64>) -> Option<(String, u8)> {
        match self.run(RunOptions { fuel, ..RunOptions::default() }) {
            (output, Report { ending: Ending::Exit(status), .. }) => Some((output, status)),
            (output, Report { ending: Ending::Uncaught { .. }, .. }) => Some((output, 1)),
            _ => None,
        }
    }
}

/// Each fault of a listing, as its line and code.
fn faults(listing: &str) -> Vec<String> {
    let mut session = Session::default();
    let read = session.read(session.format("see").unwrap(), Path::new("test"), listing.as_bytes().to_vec());
    let faults = read.and_then(|loaded| session.check(&loaded)).err().unwrap_or_default();
    faults.iter().map(|fault| format!("{} {}", session.sources.line(fault.span), fault.code)).collect()
}

/// A job that takes JavaScript down to core ops even on its way to SEE.
fn through_core_ops() -> Job<'static> {
    let mut job = Job::default();
    job.pipeline = Some(Pipeline::built_in("to-ssa"));
    job
}

#[test]
fn each_invalid_file_is_rejected_at_its_line() {
    let folder = tests_folder().join("corpus/see");
    let cases: Vec<serde_json::Value> =
        serde_json::from_slice(&fs::read(folder.join("invalid.json")).unwrap()).unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        let found = faults(&fs::read_to_string(folder.join(case["file"].as_str().unwrap())).unwrap());
        let line = case["line"].as_u64().map_or(String::new(), |line| format!("{line} "));
        assert!(found.first().is_some_and(|fault| fault.starts_with(&line)), "{case}: {found:?}");
    }
}

#[test]
fn joins_blocks_and_operands_follow_their_rules() {
    for (listing, expected) in [
        // Only what was there at the last LOC may be dropped.
        (r#"THIS B.TRUE,j THIS LOC,"f":1 B.ALWAYS,j j: END,0"#, ""),
        (r#"THIS B.TRUE,j LOC,"f":1 THIS B.ALWAYS,j j: END,0"#, "7 stack-join"),
        (r#"THIS B.TRUE,j THIS LOC,"f":1 TYPEOF j: END,0"#, "7 stack-join"),
        (r#"THIS B.TRUE,late THIS LOC,"f":1 j: POP END,0 late: B.ALWAYS,j"#, "6 stack-underflow"),
        (r#"S.TRYF,h END,0 h: THIS LOC,"f":1 ENDF"#, ""),
        ("S.TRYF,h END,0 h: THIS ENDF", "5 stack-join"),
        ("THIS S.TRYF,h END,0 h: POP ENDF", "6 stack-join"),
        // Blocks may differ where an END ends them.
        ("THIS B.TRUE,j THIS S.WITH j: END,1 END,0", ""),
        ("THIS B.TRUE,j THIS S.WITH j: END,2 END,0", "6 block-join"),
        ("THIS B.TRUE,k S.TRYF,g B.ALWAYS,j k: S.TRYF,h j: NOP END,0 g: ENDF h: ENDF", "8 block-join"),
        ("THIS S.ENUM THIS S.WITH a: B.ENUM,b END,0 b: POP B.ALWAYS,a", ""),
        (r#"LITERAL,"e" S.TRYC,h END,0 h: S.CATCH S.CATCH END,0"#, "6 block-missing"),
        // An operand is wrong only if it is wrong on every path.
        (r#"THIS B.TRUE,n LITERAL,"s" B.ALWAYS,j n: LITERAL,1 j: NEG END,0"#, ""),
        (r#"THIS B.TRUE,n LITERAL,"s" B.ALWAYS,j n: LITERAL,null j: NEG END,0"#, "8 operand-type"),
        (r#"GETC NEG LITERAL,1 GETVALUE LITERAL,2 PUTVALUE LITERAL,3 NEW,0 B.TRUE,e e: END,0"#, ""),
        (r#"THIS LITERAL,"x" LOOKUP CALL,1 END,0"#, "4 operand-type"),
        ("END,0 POP S.CATCH ENDF THIS NEG", ""),
    ] {
        assert_eq!(faults(&words(listing)).join(", "), expected, "{listing}");
    }
}

#[test]
fn figures_are_the_peaks_that_the_vm_reaches() {
    // In these, every function that is called runs all its deepest code.
    const EXACT: &[&str] =
        &["scopes", "blocks", "handwritten", "handlers", "attributes", "finally-override", "leftover-values", "for-in"];
    for (path, listing) in listings("corpus/see").into_iter().chain(listings("programs/see")) {
        let subject = Subject::see(&listing);
        let functions = subject.session.check(&subject.loaded).unwrap().functions;
        let peaks = subject.run(RunOptions { measure_stacks: true, ..RunOptions::default() }).1.peaks;
        let is_exact = EXACT.iter().any(|name| path.file_stem().unwrap() == *name);
        assert_eq!(functions.len(), peaks.len());
        for (index, (figures, peak)) in functions.iter().zip(peaks).enumerate() {
            let (figures, peak) = ((figures.max_stack, figures.max_blocks), (peak.stack, peak.blocks));
            let holds =
                if is_exact && peak != (0, 0) { peak == figures } else { peak.0 <= figures.0 && peak.1 <= figures.1 };
            assert!(holds, "{} function {index}: {figures:?} and {peak:?}", path.display());
        }
    }
}

/// The programs call every built-in on its edge cases, so this compares the runtime library with the VM.
#[test]
fn translations_print_what_the_vm_prints() {
    for (path, listing) in listings("programs/see") {
        let source = Subject::see(&listing);
        let expected = source.behaviour(None).unwrap();
        for (to, job) in [
            ("see", Job::at(Level::O0)),
            ("see", through_core_ops()),
            ("ir", Job::at(Level::O0)),
            ("shsc", Job::at(Level::O2)),
        ] {
            let found = source.translate(to, job).unwrap().behaviour(None).unwrap();
            let difference = found.0.lines().zip(expected.0.lines()).find(|(found, expected)| found != expected);
            assert!(found == expected, "{} to {to}: {difference:#?}", path.display());
        }
    }
}

/// Random edits give control flow, blocks and references that no compiler emits.
#[test]
fn edited_listings_that_check_keep_their_behaviour() {
    const EDITED: &[&str] = &[
        "handlers",
        "attributes",
        "finally-override",
        "with-scope",
        "for-in",
        "closures",
        "arguments",
        "blocks",
        "handwritten",
    ];
    let mut sources: Vec<_> = listings("corpus/see").into_iter().chain(listings("programs/see")).collect();
    sources.retain(|(path, _)| EDITED.iter().any(|name| path.file_stem().unwrap() == *name));
    let rounds = std::env::var("IRTOOL_ROUNDS").map_or(400, |rounds| rounds.parse().unwrap());
    let (mut rng, mut compared) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..rounds {
        let mut lines: Vec<&str> = rng.choice(&sources).unwrap().1.lines().collect();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..lines.len());
            let near = (at + rng.usize(..30)).saturating_sub(15).min(lines.len() - 1);
            match rng.u8(..4) {
                0 => _ = lines.remove(at),
                1 => lines.swap(at, near),
                2 => lines.insert(at, lines[near]),
                _ => lines[at] = lines[near],
            }
        }
        let listing = lines.join("\n");
        let Some(source) = faults(&listing).is_empty().then(|| Subject::see(&listing)) else { continue };
        let Some(expected) = source.behaviour(Some(100_000)) else { continue };
        for (to, level) in [("ir", Level::O0), ("see", Level::O0), ("see", Level::O2)] {
            if let Ok(translated) = source.translate(to, Job::at(level)) {
                assert_eq!(
                    translated.behaviour(Some(100_000_000)).as_ref(),
                    Some(&expected),
                    "to {to} at {level:?}:\n{listing}"
                );
                compared += 1;
            }
        }
    }
    assert!(compared > rounds / 10, "only {compared} were compared");
}

fn lowered(listing: &str) -> String {
    let subject = Subject::see(listing);
    let mut unit = subject.session.lift(&subject.loaded, Target::EVERYTHING).unwrap();
    Pipeline::built_in("to-ssa,read-numbers,dce").run(&mut unit, &mut ()).unwrap();
    irtool::ir::verify(unit.module()).unwrap();
    unit.module().to_string()
}

#[test]
fn plain_scopes_become_values_and_direct_calls() {
    let listing = fs::read_to_string(tests_folder().join("corpus/see/collatz.see")).unwrap();
    let text = lowered(&listing);
    for wanted in ["js.read_number", "js.floor", "js.print", "call @1"] {
        assert!(text.contains(wanted), "{wanted}: {text}");
    }
    for unwanted in ["cell", "js.invoke", "js.function", "js.get", "var."] {
        assert!(!text.contains(unwanted), "{unwanted}: {text}");
    }
    // One write of `Math.floor`, anywhere, and it is an ordinary property.
    let write = words(r#"LITERAL,"Math" LOOKUP GETVALUE TOOBJECT LITERAL,"floor" REF GETC PUTVALUE END,0"#);
    assert!(!lowered(&listing.replacen("END,0\n", &write, 1)).contains("js.floor"));
}

#[test]
fn integer_programs_reach_counters() {
    let source = Subject::see(&fs::read_to_string(tests_folder().join("programs/see/integers.see")).unwrap());
    for level in [Level::O0, Level::O2] {
        assert_eq!(source.translate("s", Job::at(level)).unwrap().behaviour(None), Some(("50\n".into(), 0)));
    }
}

#[test]
fn host_programs_are_refused_by_name_and_reach_their_own_format() {
    for (file, name) in [("eval", "eval"), ("function-constructor", "Function")] {
        let source = Subject::see(&fs::read_to_string(tests_folder().join(format!("corpus/see/{file}.see"))).unwrap());
        let refusals = source.translate("shsc", Job::default()).err().unwrap();
        assert!(refusals.iter().any(|refusal| refusal.message.contains(&format!("`{name}`"))), "{refusals:?}");
        assert!(source.translate("see", Job::default()).unwrap().text().contains("LOOKUP"));
    }
}

#[test]
fn the_backend_adds_what_the_original_needs() {
    for (listing, expected) in [
        ("GETC GETC MUL END,0", "GETC GETC EXCH TONUMBER EXCH TONUMBER MUL END,0"),
        ("THIS DELETE END,0", "THIS POP LITERAL,true END,0"),
        (r#"LITERAL,"e" S.TRYC,h END,0 h: S.CATCH END,0"#, r#"LITERAL,"e" S.TRYC,L1 END,0 L1: END,2 S.CATCH END,0"#),
        (r#"j: THIS LOC,"f":1 B.ALWAYS,j"#, r#"L1: THIS LOC,"f":1 POP B.ALWAYS,L1"#),
    ] {
        let written = Subject::see(&words(listing)).translate("see", Job::at(Level::O0)).unwrap();
        assert_eq!(words(written.text()), words(&format!(".program {expected}")));
    }
}

#[test]
fn deep_nesting_is_handled_or_refused() {
    const DEPTH: usize = 20_000;
    assert!(faults(&words(&format!("{} END,0", "THIS S.WITH ".repeat(DEPTH))))[0].ends_with("limit"));
    let nested: String =
        (0..1000).map(|index| format!("FUNC,f{index} CALL,0 SETC END,0 .function_f{index}_() ")).collect();
    let source = Subject::see(&words(&format!(
        r#".var_"v" {nested} LITERAL,"print" LOOKUP LITERAL,"v" LOOKUP GETVALUE CALL,1 END,0"#
    )));
    assert_eq!(source.translate("ir", Job::at(Level::O0)).unwrap().behaviour(None), Some(("undefined\n".into(), 0)));
}
