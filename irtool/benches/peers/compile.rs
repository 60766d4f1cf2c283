//! Translation: against Binaryen, on small files, and on ten times the input.

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use crate::measure::{Bench, Cost, IRTOOL, words};
use crate::report::Target::AtMost;
use crate::report::{figure, speed_up};
use crate::synthetic::Program;

const SOURCES: [&str; 4] = ["sij", "pyasm", "see", "shasm"];
/// S cannot hold programs of these sizes.
const TARGETS: [&str; 4] = ["sij", "pyasm", "see", "shsc"];
/// Below this many seconds on the larger input, a pass's growth is mostly noise.
const TIMED_FROM: f64 = 0.1;
const MOST_GROWTH: f64 = 13.0;

/// The seconds of each pass in one run, from `--stats --json`.
fn pass_times(errors: &str) -> BTreeMap<String, f64> {
    let line = errors.lines().find(|line| line.starts_with('{')).expect("there are statistics");
    let (report, mut times) = (line.parse::<serde_json::Value>().expect("they are JSON"), BTreeMap::new());
    for row in report["passes"].as_array().into_iter().flatten() {
        *times.entry(row["pass"].as_str().unwrap_or("").to_owned()).or_default() +=
            row["seconds"].as_f64().unwrap_or(0.0);
    }
    times
}

fn least_pass_times(cost: &Cost) -> BTreeMap<String, f64> {
    let mut least = BTreeMap::new();
    for (pass, time) in cost.errors.iter().flat_map(|errors| pass_times(errors)) {
        least.entry(pass).and_modify(|least| *least = time.min(*least)).or_insert(time);
    }
    least
}

impl Bench {
    fn save(&self, program: &Program, name: &str, format: &str) -> PathBuf {
        let path = self.path(&format!("{name}.{format}"));
        fs::write(&path, program.write(format)).expect("the scratch folder is writable");
        path
    }

    /// The command that translates a program. What its result prints is checked first.
    fn translation(&self, program: &Program, name: &str, from: &str, to: &str) -> Vec<String> {
        let (source, out) = (self.save(program, name, from), self.path(&format!("{name}-out.{to}")));
        let command = words(&[&IRTOOL, &"translate", &source, &"--to", &to, &"-o", &out, &"--stats", &"--json"]);
        self.once(&command, "").expect("irtool runs");
        let printed = self.once(&words(&[&IRTOOL, &"run", &out]), "7\n").expect("irtool runs").output;
        assert_eq!(printed, format!("{}\n", program.result(7)), "the translation of {name}.{from} to {to} is wrong");
        command
    }

    /// Each source's name with a prefix, if the filter wants it.
    fn wanted(&self, prefix: &str) -> impl Iterator<Item = (String, &'static str)> {
        SOURCES.map(|from| (format!("{prefix}-{from}"), from)).into_iter().filter(|row| row.0.contains(&self.filter))
    }

    pub fn compile(&self) {
        let program = LazyCell::new(|| Program::new(1000, 100));
        for (name, from) in self.wanted("compile") {
            let wat = self.save(&program, "big", "wat");
            let peer = words(&[&"wasm-opt", &"-O2", &wat, &"-o", &self.path("big.wasm")]);
            let [ours, peer] = self.measure([self.translation(&program, "big", from, "shsc"), peer], "");
            let ours = ours.expect("irtool runs");
            speed_up(&name, &ours, "wasm-opt -O2", peer.as_ref(), 3.0);
            if let Some(peer) = peer {
                figure(&name, "memory, of the peer's", ours.megabytes / peer.megabytes, AtMost(1.0), "");
            }
            figure(&name, "wall time, of CPU time", ours.wall / ours.cpu, AtMost(0.65), "");
        }
    }

    pub fn small(&self) {
        for (name, from) in self.wanted("small") {
            let [cost] = self.measure([self.translation(&Program::new(1, 10), "small", from, "shsc")], "");
            figure(&name, "wall time, in ms", cost.expect("irtool runs").wall * 1e3, AtMost(20.0), "");
        }
    }

    pub fn growth(&self) {
        for (shape, sizes) in [("many", [(100, 100), (1000, 100)]), ("one", [(1, 5000), (1, 50_000)])] {
            let programs = LazyCell::new(|| sizes.map(|(functions, statements)| Program::new(functions, statements)));
            for (from, to) in SOURCES.into_iter().flat_map(|from| TARGETS.map(|to| (from, to))) {
                let name = format!("growth-{shape}-{from}-{to}");
                // These take minutes, so they run only when they are named.
                if self.filter.starts_with("growth") && name.contains(&self.filter) {
                    let commands = [("tenth", &programs[0]), ("whole", &programs[1])]
                        .map(|(size, program)| self.translation(program, size, from, to));
                    let [small, large] = self.measure(commands, "").map(|cost| cost.expect("irtool runs"));
                    report_growth(&name, &small, &large);
                }
            }
        }
    }
}

fn report_growth(name: &str, small: &Cost, large: &Cost) {
    figure(name, "growth of time", large.cpu / small.cpu, AtMost(MOST_GROWTH), &format!("{:.3} s", large.cpu));
    figure(name, "growth of memory", large.megabytes / small.megabytes, AtMost(MOST_GROWTH), "");
    let before = least_pass_times(small);
    let timed = least_pass_times(large).into_iter().filter(|pass| pass.1 >= TIMED_FROM);
    if let Some((ratio, pass)) =
        timed.map(|(pass, time)| (time / before[&pass], pass)).max_by(|a, b| a.0.total_cmp(&b.0))
    {
        figure(name, "growth of steepest pass", ratio, AtMost(MOST_GROWTH), &pass);
    }
}
