//! Each VM against a peer that runs the same work.

use std::fs;
use std::path::{Path, PathBuf};

use crate::measure::{Bench, Cost, IRTOOL, words};
use crate::report::speed_up;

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

fn workload(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/workloads").join(name)
}

/// A peer that the environment names, as a command to which the program's path is added.
fn named_peer(variable: &str, file: &Path) -> Option<Vec<String>> {
    Some(std::env::var(variable).ok()?.split_whitespace().map(str::to_owned).chain(words(&[&file])).collect())
}

impl Bench {
    fn run(&self, name: &str, file: &Path, expected: &str, peer_name: &str, peer: Option<Vec<String>>, least: f64) {
        if !name.contains(&self.filter) {
            return;
        }
        let read = |extension| fs::read_to_string(workload(&format!("{expected}.{extension}"))).unwrap_or_default();
        let [ours, peer] = self.measure([words(&[&IRTOOL, &"run", &file]), peer.unwrap_or_default()], &read("in"));
        let ours = ours.expect("irtool runs");
        assert_eq!(ours.output, read("out"), "{name} printed something else");
        // Duktape's `print` puts a blank between its arguments.
        let is_alike = |peer: &Cost| peer.output.split_whitespace().eq(ours.output.split_whitespace());
        assert!(peer.as_ref().is_none_or(is_alike), "{peer_name} printed something else for {name}");
        speed_up(name, &ours, peer_name, peer.as_ref(), least);
    }

    pub fn machines(&self) {
        let sij = |file: &Path| {
            std::env::var("IRTOOL_SIJ_PYTHON").ok().map(|python| words(&[&python, &"-c", &RUN_SIJ, &file]))
        };
        for name in ["sij-loop", "sij-calls"] {
            let file = workload(&format!("{name}.sij"));
            self.run(name, &file, name, "the original", sij(&file), 2.0);
        }
        let (source, translated) = (workload("sij-loop.sij"), self.path("loop.shsc"));
        self.once(&words(&[&IRTOOL, &"translate", &source, &"--to", &"shsc", &"-o", &translated]), "");
        self.run("sij-loop-on-shsc", &translated, "sij-loop", "the original", sij(&source), 1.0);
        let file = workload("pyasm-loop.pyasm");
        self.run("pyasm-loop", &file, "pyasm-loop", "the original", named_peer("IRTOOL_PEER_PYASM", &file), 2.0);
        for name in ["see-loop", "see-calls", "see-objects"] {
            let peer = words(&[&"duk", &workload(&format!("{name}.js"))]);
            self.run(name, &workload(&format!("{name}.see")), name, "Duktape", Some(peer), 1.0);
        }
        let file = workload("s-primes.s");
        self.run("s-primes", &file, "s-primes", "Spy", named_peer("IRTOOL_PEER_S", &file), 200.0);
        let lua = words(&[&"lua5.4", &"-e", &SHSC_LOOP_IN_LUA]);
        self.run("shsc-loop", &workload("shsc-loop.shasm"), "shsc-loop", "Lua 5.4", Some(lua), 1.0);
    }
}
