//! What `fuzz` prints.

use std::fmt::Write;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::fuzz::{Comparison, Outcome, Summary, Tally};
use serde_json::{Map, Value, json};

use super::complain;

const CLEAR_LINE: &str = "\r\x1b[K";
/// How much of an output is shown, from the line where the two sides part.
const SHOWN_BYTES: usize = 200;

/// Writes progress to standard error: one changing line on a terminal, and otherwise a line now and then.
pub(super) struct Progress<'a> {
    seed: u64,
    out: &'a Path,
    is_terminal: bool,
    last_shown: Duration,
    announced: usize,
}

impl Progress<'_> {
    pub(super) fn new(seed: u64, out: &Path) -> Progress<'_> {
        Progress { seed, out, is_terminal: std::io::stderr().is_terminal(), last_shown: Duration::ZERO, announced: 0 }
    }

    pub(super) fn clear(&self) {
        complain(if self.is_terminal { CLEAR_LINE } else { "" });
    }

    pub(super) fn show(&mut self, summary: &Summary) {
        for finding in &summary.findings[std::mem::replace(&mut self.announced, summary.findings.len())..] {
            self.clear();
            complain(&format!("found {}\n", self.out.join(finding.folder_name()).display()));
        }
        let period = Duration::from_millis(if self.is_terminal { 200 } else { 10_000 });
        if summary.time >= self.last_shown + period {
            self.last_shown = summary.time;
            self.clear();
            complain(&(headline(summary, self.seed) + if self.is_terminal { "" } else { "\n" }));
        }
    }
}

fn headline(summary: &Summary, seed: u64) -> String {
    let Tally { compared, skipped, .. } = summary.programs;
    let (seconds, findings) = (summary.time.as_secs_f64(), summary.findings.len());
    let programs = compared + skipped;
    format!(
        "seed {seed}, {seconds:.0} s: {programs} programs, {compared} compared, {skipped} skipped, {findings} findings"
    )
}

pub(super) fn text(summary: &Summary, seed: u64, out: &Path) -> String {
    let mut text = headline(summary, seed) + if summary.is_interrupted { " (interrupted)\n" } else { "\n" };
    _ = writeln!(text, "\n{:14} {:>9} {:>8}", "oracle", "compared", "skipped");
    for (oracle, tally) in &summary.oracles {
        _ = writeln!(text, "{:14} {:>9} {:>8}", oracle.name(), tally.compared, tally.skipped);
    }
    for (reason, count) in &summary.skips {
        _ = writeln!(text, "  {count} skipped: {reason}");
    }
    if !summary.topics.is_empty() {
        _ = writeln!(text, "\n{:32} {:>9} {:>8}", "false claims", "answered", "skipped");
    }
    for (topic, tally) in &summary.topics {
        _ = writeln!(text, "{topic:32} {:>9} {:>8}", tally.compared, tally.skipped);
    }
    if !summary.coverage.is_empty() {
        text += "\ninstructions and built-ins exercised\n";
    }
    for (format, coverage) in &summary.coverage {
        let (exercised, missed) = (coverage.exercised.len(), Vec::from_iter(coverage.missed.iter().copied()));
        let missed_names = if missed.is_empty() { String::new() } else { format!("; not {}", missed.join(" ")) };
        _ = writeln!(text, "{format:6} {exercised} of {}{missed_names}", exercised + missed.len());
    }
    for finding in &summary.findings {
        let folder = out.join(finding.folder_name());
        _ = writeln!(text, "\n{} ({} instructions)", finding.cause.escape_debug(), finding.instructions);
        text += &both_sides(&finding.difference.expected, &finding.difference.actual);
        _ = writeln!(text, "  replay:   {}", finding.replay_command(&folder));
    }
    if summary.duplicates > 0 {
        _ = writeln!(text, "\n{} more differences were put down to these causes", summary.duplicates);
    }
    text
}

fn both_sides(expected: &Outcome, actual: &Outcome) -> String {
    let same = expected.stdout.iter().zip(&actual.stdout).take_while(|(a, b)| a == b).count();
    let start = expected.stdout[..same].iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
    let side = |label, outcome: &Outcome| {
        let shown = String::from_utf8_lossy(&outcome.stdout[start..outcome.stdout.len().min(same + SHOWN_BYTES)]);
        let (dots, end) = (if start > 0 { "…" } else { "" }, outcome.end.to_string());
        format!("  {label:9} {dots}{shown:?}, then {}\n", end.escape_debug())
    };
    side("expected:", expected) + &side("actual:", actual)
}

pub(super) fn json(summary: &Summary, seed: u64, out: &Path) -> String {
    let tally = |tally: &Tally| json!({ "compared": tally.compared, "skipped": tally.skipped });
    let findings = summary.findings.iter().map(|finding| {
        let folder = out.join(finding.folder_name());
        json!({
            "cause": finding.cause,
            "folder": folder.to_string_lossy(),
            "instructions": finding.instructions,
            "replay": finding.replay_command(&folder),
        })
    });
    let coverage = summary.coverage.iter().map(|(format, coverage)| {
        (format.to_string(), json!({ "exercised": coverage.exercised, "missed": coverage.missed }))
    });
    let report = json!({
        "seed": seed,
        "seconds": summary.time.as_secs_f64(),
        "interrupted": summary.is_interrupted,
        "programs": summary.programs.compared + summary.programs.skipped,
        "compared": summary.programs.compared,
        "skipped": summary.programs.skipped,
        "findings": Value::from_iter(findings),
        "duplicates": summary.duplicates,
        "oracles": Map::from_iter(summary.oracles.iter().map(|(oracle, it)| (oracle.name().into(), tally(it)))),
        "topics": Map::from_iter(summary.topics.iter().map(|(topic, it)| (topic.clone(), tally(it)))),
        "skips": summary.skips,
        "instructions": Map::from_iter(coverage),
    });
    format!("{report}\n")
}

pub(super) fn merged(findings: &[(String, PathBuf)], json: bool) -> String {
    if json {
        let findings =
            findings.iter().map(|(cause, folder)| json!({ "cause": cause, "folder": folder.to_string_lossy() }));
        return format!("{}\n", json!({ "findings": Value::from_iter(findings) }));
    }
    let lines = findings.iter().map(|(cause, folder)| format!("{}: {}\n", folder.display(), cause.escape_debug()));
    lines.chain([format!("{} findings\n", findings.len())]).collect()
}

pub(super) fn replayed(comparison: &Comparison, json: bool) -> String {
    let (result, detail) = match comparison {
        Comparison::Agree => ("agree", String::new()),
        Comparison::Differ(difference) => ("differ", both_sides(&difference.expected, &difference.actual)),
        Comparison::Skipped(reason) => ("skipped", format!("  {reason}\n")),
    };
    if json { format!("{}\n", json!({ "result": result, "detail": detail })) } else { format!("{result}\n{detail}") }
}
