//! Measures irtool against its peers, as ratios of CPU time in one run, and checks every result.
//!
//! `./dev bench [NAME]` runs the rows whose names hold `NAME`.

mod compile;
mod machines;
mod measure;
mod report;
mod synthetic;
mod typical;

use measure::Bench;

fn main() {
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let bench = Bench { scratch: tempfile::tempdir().expect("there is a scratch folder"), filter };
    report::heading();
    bench.compile();
    bench.small();
    bench.machines();
    bench.typical();
    bench.growth();
}
