//! Ordinary programs in JavaScript and in Python, on each machine that can run them, against QuickJS and CPython.

use std::path::{Path, PathBuf};

use crate::measure::{Bench, IRTOOL, words};
use crate::report::Target::AtMost;
use crate::report::figure;

const PROGRAMS: [&str; 12] = [
    "checksum", "closures", "counting", "distance", "fib", "methods", "nbody", "queens", "ranking", "sieve", "strings",
    "trees",
];
const PYTHON_VERSION: &str = "3.13";
const READLINE_FOR_QUICKJS: &str = "globalThis.readline = () => std.in.getline(); std.loadScript(scriptArgs[0])";

/// One language of the programs.
struct Language {
    extension: &'static str,
    peer_name: &'static str,
    /// The command that runs a file on the peer.
    peer: fn(&Path) -> Vec<String>,
    /// For each of [`PLACES`], the most time that is wanted there, in multiples of the peer's.
    targets: [f64; 3],
}

const PLACES: [&str; 3] = ["vm", "shsc", "pyc"];

const LANGUAGES: [Language; 2] = [
    Language {
        extension: "js",
        peer_name: "QuickJS",
        peer: |file| words(&[&"qjs", &"--std", &"-e", &READLINE_FOR_QUICKJS, &file]),
        targets: [1.0, 2.5, 6.0],
    },
    Language {
        extension: "py",
        peer_name: "CPython",
        peer: |file| words(&[&cpython(), &file]),
        targets: [1.0, 2.5, 1.05],
    },
];

/// A command that runs CPython of [`PYTHON_VERSION`].
fn cpython() -> String {
    std::env::var("IRTOOL_PEER_PYTHON").unwrap_or_else(|_| format!("python{PYTHON_VERSION}"))
}

fn program(name: &str, extension: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("benches/typical/{name}.{extension}"))
}

impl Bench {
    pub fn typical(&self) {
        for language in &LANGUAGES {
            let name = format!("typical-{}", language.extension);
            if !name.contains(&self.filter) {
                continue;
            }
            let rows: Option<Vec<[f64; 3]>> =
                PROGRAMS.iter().map(|it| self.times_over_the_peers(language, it)).collect();
            let Some(rows) = rows else {
                println!("{name:26}{} or {} is not installed", language.peer_name, cpython());
                continue;
            };
            for (index, place) in PLACES.iter().enumerate() {
                let ratios = || rows.iter().map(|row| row[index]);
                let mean = (ratios().map(f64::ln).sum::<f64>() / rows.len() as f64).exp();
                let each: Vec<_> =
                    PROGRAMS.iter().zip(ratios()).map(|(it, ratio)| format!("{it} {ratio:.1}")).collect();
                let what = format!("time, of {}'s", language.peer_name);
                figure(&format!("{name}-{place}"), &what, mean, AtMost(language.targets[index]), &each.join(", "));
            }
        }
    }

    /// For each of [`PLACES`], one program's CPU time over the peer's. `None` if a peer is missing.
    fn times_over_the_peers(&self, language: &Language, name: &str) -> Option<[f64; 3]> {
        let (source, python) = (program(name, language.extension), cpython());
        let (shsc, pyc) = (self.path("typical.shsc"), self.path("typical.pyc"));
        self.once(&words(&[&python, &"--version"]), "")?;
        self.once(&words(&[&IRTOOL, &"translate", &source, &"--to", &"shsc", &"-o", &shsc]), "");
        self.once(
            &words(&[&IRTOOL, &"translate", &source, &"--to", &"pyc", &"--python", &PYTHON_VERSION, &"-o", &pyc]),
            "",
        );

        let input = std::fs::read_to_string(program(name, "in")).expect("each program has its input");
        let commands = [
            (language.peer)(&source),
            words(&[&IRTOOL, &"run", &source]),
            words(&[&IRTOOL, &"run", &shsc]),
            words(&[&python, &pyc]),
        ];
        let [peer, ours @ ..] = self.measure(commands, &input);
        let peer = peer?;
        Some(ours.map(|cost| {
            let cost = cost.expect("irtool runs");
            assert_eq!(cost.output.trim(), peer.output.trim(), "{} printed something else", source.display());
            cost.cpu / peer.cpu
        }))
    }
}
