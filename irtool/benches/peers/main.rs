//! Measures irtool against its peers, as ratios of CPU time in one run, and checks every result.
//!
//! `./dev bench [NAME]` runs the rows whose names hold `NAME`.

mod synthetic;

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

const IRTOOL: &str = env!("CARGO_BIN_EXE_irtool");
const REPEATS: usize = 3;

const RUN_SIJ: &str =
    "import sys; from sijuiacion_lang import interface as i; exec(i.load_sij(open(sys.argv[1]).read()), {})";
const SHSC_LOOP_IN_LUA: &str = "
    local function fold(n) return math.fmod(n, 1000000007) end
    local seed, sum = 1, 0
    for round = 10000000, 1, -1 do
        seed = seed * 6364136223846793005 + 1442695040888963407
        if seed < 0 then sum = (sum ~ (seed >> 40)) + 1 else sum = sum + (seed >> 40) end
        if round & 255 == 0 then sum = fold(sum) end
    end
    print(sum)";

#[derive(Clone)]
struct Cost {
    cpu: f64,
    wall: f64,
    megabytes: f64,
    output: String,
}

struct Bench {
    scratch: tempfile::TempDir,
    filter: String,
}

fn words(parts: &[&dyn AsRef<std::ffi::OsStr>]) -> Vec<String> {
    parts.iter().map(|part| part.as_ref().to_string_lossy().into_owned()).collect()
}

fn workload(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/workloads").join(name)
}

/// A peer that the environment names, as a command to which the program's path is added.
fn named_peer(variable: &str, file: &Path) -> Option<Vec<String>> {
    Some(std::env::var(variable).ok()?.split_whitespace().map(str::to_owned).chain(words(&[&file])).collect())
}

impl Bench {
    fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    fn once(&self, command: &[String], input: &str) -> Option<Cost> {
        let (stdin, stdout) = (self.path("stdin"), self.path("stdout"));
        fs::write(&stdin, input).ok()?;
        let (mut child, start) = (Command::new(&command[0]), Instant::now());
        child
            .args(&command[1..])
            .stdin(File::open(stdin).ok()?)
            .stdout(File::create(&stdout).ok()?)
            .stderr(Stdio::inherit());
        let finished = child.spawn().ok()?.wait4().ok()?;
        assert!(finished.status.success(), "{command:?} failed");
        Some(Cost {
            cpu: (finished.rusage.utime + finished.rusage.stime).as_secs_f64(),
            wall: start.elapsed().as_secs_f64(),
            megabytes: finished.rusage.maxrss as f64 / 1e6,
            output: fs::read_to_string(stdout).ok()?,
        })
    }

    /// The cheapest of a few runs; `None` if the program is not installed.
    fn measure(&self, command: &[String], input: &str) -> Option<Cost> {
        let first = self.once(command, input)?;
        let more = (1..if first.cpu > 5.0 { 1 } else { REPEATS }).filter_map(|_| self.once(command, input));
        more.chain([first]).min_by(|a, b| a.cpu.total_cmp(&b.cpu))
    }

    fn row(&self, name: &str, ours: &Cost, peer_name: &str, peer: Option<&Cost>, more: &str) {
        let Some(peer) = peer else { return println!("{name:22}{:8.3} s   {peer_name} is not installed", ours.cpu) };
        println!("{name:22}{:8.3} s {peer_name:>14}{:8.3} s {:8.2}x{more}", ours.cpu, peer.cpu, peer.cpu / ours.cpu);
    }

    fn compile(&self) {
        let wanted: Vec<_> = ["sij", "pyasm", "see", "shasm"]
            .into_iter()
            .filter(|it| format!("compile-{it}").contains(&self.filter))
            .collect();
        if wanted.is_empty() {
            return;
        }
        let program = synthetic::Program::new(1000, 100);
        let (wat, out) = (self.path("big.wat"), self.path("big.shsc"));
        fs::write(&wat, program.write("wat")).expect("the scratch folder is writable");
        let peer = self.measure(&words(&[&"wasm-opt", &"-O2", &wat, &"-o", &self.path("big.wasm")]), "");
        for format in wanted {
            let source = self.path(&format!("big.{format}"));
            fs::write(&source, program.write(format)).expect("the scratch folder is writable");
            let ours = self
                .measure(&words(&[&IRTOOL, &"translate", &source, &"--to", &"shsc", &"-o", &out]), "")
                .expect("irtool runs");
            let printed = self.once(&words(&[&IRTOOL, &"run", &out]), "7\n").expect("irtool runs").output;
            assert_eq!(printed, format!("{}\n", program.result(7)), "the translation from {format} is wrong");
            let memory = peer.as_ref().map_or(0.0, |peer| ours.megabytes / peer.megabytes);
            let more = format!("   memory {memory:.2} of the peer's, wall {:.2} of CPU", ours.wall / ours.cpu);
            self.row(&format!("compile-{format}"), &ours, "wasm-opt -O2", peer.as_ref(), &more);
        }
    }

    fn run(&self, name: &str, file: &Path, expected: &str, peer_name: &str, peer: Option<Vec<String>>) {
        if !name.contains(&self.filter) {
            return;
        }
        let read = |extension| fs::read_to_string(workload(&format!("{expected}.{extension}"))).unwrap_or_default();
        let ours = self.measure(&words(&[&IRTOOL, &"run", &file]), &read("in")).expect("irtool runs");
        let peer = peer.and_then(|command| self.measure(&command, &read("in")));
        peer.iter()
            .chain([&ours])
            .for_each(|cost| assert_eq!(cost.output, read("out"), "{name} printed something else"));
        self.row(name, &ours, peer_name, peer.as_ref(), "");
    }

    fn machines(&self) {
        let sij = |file: &Path| {
            std::env::var("IRTOOL_SIJ_PYTHON").ok().map(|python| words(&[&python, &"-c", &RUN_SIJ, &file]))
        };
        for name in ["sij-loop", "sij-calls"] {
            let file = workload(&format!("{name}.sij"));
            self.run(name, &file, name, "the original", sij(&file));
        }
        let (source, translated) = (workload("sij-loop.sij"), self.path("loop.shsc"));
        self.once(&words(&[&IRTOOL, &"translate", &source, &"--to", &"shsc", &"-o", &translated]), "");
        self.run("sij-loop-on-shsc", &translated, "sij-loop", "the original", sij(&source));
        let file = workload("pyasm-loop.pyasm");
        self.run("pyasm-loop", &file, "pyasm-loop", "the original", named_peer("IRTOOL_PEER_PYASM", &file));
        for name in ["see-loop", "see-calls", "see-objects"] {
            let peer = words(&[&"duk", &workload(&format!("{name}.js"))]);
            self.run(name, &workload(&format!("{name}.see")), name, "Duktape", Some(peer));
        }
        let file = workload("s-primes.s");
        self.run("s-primes", &file, "s-primes", "Spy", named_peer("IRTOOL_PEER_S", &file));
        let lua = words(&[&"lua5.4", &"-e", &SHSC_LOOP_IN_LUA]);
        self.run("shsc-loop", &workload("shsc-loop.shasm"), "shsc-loop", "Lua 5.4", Some(lua));
    }
}

fn main() {
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let bench = Bench { scratch: tempfile::tempdir().expect("there is a scratch folder"), filter };
    println!("{:22}{:>10} {:>14}{:>10} {:>9}", "", "irtool", "peer", "its time", "speed-up");
    bench.compile();
    bench.machines();
}
