//! Translation: against Binaryen, on small files, and on ten times the input.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::measure::{Bench, Cost, IRTOOL, words};
use crate::synthetic::Program;

const SOURCES: [&str; 4] = ["sij", "pyasm", "see", "shasm"];
/// S cannot hold programs of these sizes.
const TARGETS: [&str; 4] = ["sij", "pyasm", "see", "shsc"];
/// Below this many seconds on the larger input, a pass's growth is mostly noise.
const TIMED_FROM: f64 = 0.1;

/// The seconds of each pass, from `--stats --json`.
fn pass_times(cost: &Cost) -> BTreeMap<String, f64> {
    let line = cost.errors.lines().find(|line| line.starts_with('{')).expect("there are statistics");
    let (report, mut times) = (line.parse::<serde_json::Value>().expect("they are JSON"), BTreeMap::new());
    for row in report["passes"].as_array().into_iter().flatten() {
        *times.entry(row["pass"].as_str().unwrap_or("").to_owned()).or_default() +=
            row["seconds"].as_f64().unwrap_or(0.0);
    }
    times
}

impl Bench {
    fn save(&self, program: &Program, name: &str, format: &str) -> PathBuf {
        let path = self.path(&format!("{name}.{format}"));
        fs::write(&path, program.write(format)).expect("the scratch folder is writable");
        path
    }

    /// Measures a translation, and checks what its result prints.
    fn translate(&self, source: &Path, to: &str, input: &str, expected: &str) -> Cost {
        let out = self.path(&format!("out.{to}"));
        let command = words(&[&IRTOOL, &"translate", &source, &"--to", &to, &"-o", &out, &"--stats", &"--json"]);
        let cost = self.measure(&command, "").expect("irtool runs");
        let printed = self.once(&words(&[&IRTOOL, &"run", &out]), input).expect("irtool runs").output;
        assert_eq!(printed, expected, "the translation of {} to {to} is wrong", source.display());
        cost
    }

    pub fn compile(&self) {
        let wanted: Vec<_> = SOURCES.into_iter().filter(|it| format!("compile-{it}").contains(&self.filter)).collect();
        if wanted.is_empty() {
            return;
        }
        let program = Program::new(1000, 100);
        let wat = self.save(&program, "big", "wat");
        let peer = self.measure(&words(&[&"wasm-opt", &"-O2", &wat, &"-o", &self.path("big.wasm")]), "");
        for format in wanted {
            let ours =
                self.translate(&self.save(&program, "big", format), "shsc", "7\n", &format!("{}\n", program.result(7)));
            let memory = peer
                .as_ref()
                .map_or(String::new(), |peer| format!("memory {:.2} of the peer's, ", ours.megabytes / peer.megabytes));
            let more = format!("   {memory}wall {:.2} of CPU", ours.wall / ours.cpu);
            self.row(&format!("compile-{format}"), &ours, "wasm-opt -O2", peer.as_ref(), &more);
        }
    }

    pub fn small(&self) {
        let program = Program::new(1, 10);
        for format in SOURCES.into_iter().filter(|it| format!("small-{it}").contains(&self.filter)) {
            let cost = self.translate(
                &self.save(&program, "small", format),
                "shsc",
                "7\n",
                &format!("{}\n", program.result(7)),
            );
            println!("{:22}{:8.1} ms of wall time", format!("small-{format}"), cost.wall * 1e3);
        }
    }

    pub fn growth(&self) {
        for (shape, sizes) in [("many", [(100, 100), (1000, 100)]), ("one", [(1, 5000), (1, 50_000)])] {
            let programs =
                std::cell::LazyCell::new(|| sizes.map(|(functions, statements)| Program::new(functions, statements)));
            for (from, to) in SOURCES.into_iter().flat_map(|from| TARGETS.map(|to| (from, to))) {
                let name = format!("growth-{shape}-{from}-{to}");
                // These take minutes, so they run only when they are named.
                if !self.filter.starts_with("growth") || !name.contains(&self.filter) {
                    continue;
                }
                let [small, large] = programs.each_ref().map(|program| {
                    self.translate(&self.save(program, shape, from), to, "7\n", &format!("{}\n", program.result(7)))
                });
                let before = pass_times(&small);
                let timed = pass_times(&large).into_iter().filter(|pass| pass.1 >= TIMED_FROM);
                let steepest =
                    timed.map(|(pass, time)| (time / before[&pass], pass)).max_by(|a, b| a.0.total_cmp(&b.0));
                let steepest =
                    steepest.map_or(String::new(), |(ratio, pass)| format!(", steepest pass {ratio:.1}x ({pass})"));
                let (time, memory) = (large.cpu / small.cpu, large.megabytes / small.megabytes);
                println!("{name:26}{:6.3} s   time {time:.1}x, memory {memory:.1}x{steepest}", large.cpu);
            }
        }
    }
}
