//! Runs a file on Node and through irtool.

use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use irtool::fuzz::{Case, Generator, Style, Unstructured};
use irtool::passes::Level;
use irtool::source::Diagnostics;
use irtool::{Console, Ending, Job, Loaded, RunOptions, Session};

pub const TARGETS: [&str; 4] = ["sij", "pyasm", "see", "shsc"];

/// What a run printed, and whether it trapped.
pub type Behaviour = (String, bool);

/// Prints each run's output, and then a line that starts with `=`. A file says whether `env.read` gives an i64.
const HOST: &str = r#"
const fs = require("fs");
const [file, ...inputs] = process.argv.slice(1);
const compiled = new WebAssembly.Module(fs.readFileSync(file));
const isWide = process.env.READS === "i64";
for (const input of inputs) {
    const lines = fs.readFileSync(input, "utf8").split("\n").filter(line => line).reverse();
    const next = () => BigInt(lines.pop() ?? 0);
    let printed = "", ending = "=returned";
    const env = { read: () => isWide ? next() : Number(BigInt.asIntN(32, next())), print: it => printed += it + "\n" };
    try {
        new WebAssembly.Instance(compiled, { env }).exports.main();
    } catch (error) {
        if (!(error instanceof WebAssembly.RuntimeError)) throw error;
        ending = "=trapped";
    }
    console.log(printed + ending);
}"#;

/// The programs of `tests/programs/`, each with its name.
pub fn programs() -> Vec<(String, String)> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/programs")).unwrap();
    let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let named =
        |path: &Path| (path.file_stem().unwrap().to_str().unwrap().into(), std::fs::read_to_string(path).unwrap());
    paths.iter().map(|path| named(path)).collect()
}

/// A program in WebAssembly's text format, with its input.
pub fn generated(seed: u64) -> Case {
    static GENERATOR: LazyLock<&Generator> =
        LazyLock::new(|| Generator::from_grammar("wat", include_str!("wat.grammar")).unwrap());
    let mut choices = [0; 4000];
    fastrand::Rng::with_seed(seed).fill(&mut choices);
    GENERATOR.generate(&mut Unstructured::new(&choices), Style::General, 8).case
}

pub fn on_node(text: &str, inputs: &[String]) -> Vec<Behaviour> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.wasm"), wat::parse_str(text).unwrap()).unwrap();
    let mut node = Command::new("node");
    node.current_dir(folder.path()).args(["-e", HOST, "a.wasm"]);
    node.env("READS", if text.contains("$read (result i64)") { "i64" } else { "i32" });
    for (number, input) in inputs.iter().enumerate() {
        std::fs::write(folder.path().join(number.to_string()), input).unwrap();
        node.arg(number.to_string());
    }
    let done = node.output().expect("these tests need `node`");
    assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));

    let mut behaviours = Vec::new();
    let mut printed = String::new();
    for line in String::from_utf8(done.stdout).unwrap().lines() {
        match line.strip_prefix('=') {
            Some(ending) => behaviours.push((std::mem::take(&mut printed), ending == "trapped")),
            None => printed += &format!("{line}\n"),
        }
    }
    assert_eq!(behaviours.len(), inputs.len());
    behaviours
}

pub fn session() -> Session {
    static SESSION: LazyLock<Session> = LazyLock::new(irtool_wasm::session);
    SESSION.clone()
}

pub fn load(session: &mut Session, format: &str, bytes: Vec<u8>) -> Result<Loaded, Diagnostics> {
    session.read(session.format(format).unwrap(), Path::new(&format!("a.{format}")), bytes)
}

pub fn translated(session: &mut Session, program: &Loaded, to: &str, level: Level) -> Loaded {
    let output = session.translate(program, session.format(to).unwrap(), &mut Job::at(level));
    let bytes = output.unwrap_or_else(|faults| panic!("{}", session.render(&faults, false))).bytes;
    load(session, to, bytes).unwrap()
}

pub fn run(session: &Session, program: &Loaded, input: &str) -> Behaviour {
    let mut output = Vec::new();
    let mut errors = Vec::new();
    let mut console = Console { input: &mut input.as_bytes(), output: &mut output, errors: &mut errors };
    let trapped = match session.run(program, &mut console, &RunOptions::default()).unwrap().ending {
        Ending::Exit(0) => false,
        Ending::Exit(1) => {
            assert!(errors.starts_with(b"error: "), "a trap says what it is");
            true
        }
        Ending::Uncaught { kind, .. } if kind.is_empty() => true,
        other => panic!("{other:?}"),
    };
    (String::from_utf8(output).unwrap(), trapped)
}
