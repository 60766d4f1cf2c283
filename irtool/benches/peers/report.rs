//! Prints each figure beside its target.

use crate::measure::Cost;

#[derive(Clone, Copy)]
pub enum Target {
    AtLeast(f64),
    AtMost(f64),
}

pub fn heading() {
    println!("{:26}{:26}{:>8}  target", "workload", "figure", "measured");
}

pub fn figure(name: &str, what: &str, value: f64, target: Target, detail: &str) {
    let (target, is_met) = match target {
        Target::AtLeast(least) => (format!("at least {least}"), value >= least),
        Target::AtMost(most) => (format!("at most {most}"), value <= most),
    };
    let row = format!("{name:26}{what:26}{value:8.2}  {target:14}{:8}{detail}", if is_met { "" } else { "MISSED" });
    println!("{}", row.trim_end());
}

pub fn speed_up(name: &str, ours: &Cost, peer_name: &str, peer: Option<&Cost>, least: f64) {
    let Some(peer) = peer else { return println!("{name:26}{:.3} s; {peer_name} is not installed", ours.cpu) };
    let detail = format!("{:.3} s; {peer_name} {:.3} s", ours.cpu, peer.cpu);
    figure(name, "speed-up", peer.cpu / ours.cpu, Target::AtLeast(least), &detail);
}
