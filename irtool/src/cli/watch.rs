//! The flags that watch passes: `--print-before`, `--print-after`, `--print-changed`, `--verify-each` and `--stats`.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::{Duration, Instant};

use crate::passes::{Observer, Pass, PassResult, Unit, VerifyEach};
use serde_json::{Value, json};

use super::arguments::Work;
use super::complain;
use super::progress::Progress;

/// One run of one pass.
struct Row {
    pass: &'static str,
    time: Duration,
    before: usize,
    after: usize,
    counters: BTreeMap<String, u64>,
}

pub(super) struct Watch<'a> {
    work: &'a Work,
    rows: Vec<Row>,
    progress: Progress,
}

impl<'a> Watch<'a> {
    pub(super) fn new(work: &'a Work) -> Self {
        Watch { work, rows: Vec::new(), progress: Progress::start() }
    }

    pub(super) fn print_statistics(&self) {
        if self.work.stats && self.work.json {
            let row = |row: &Row| {
                let (pass, seconds) = (row.pass, row.time.as_secs_f64());
                json!({"pass": pass, "seconds": seconds, "before": row.before, "after": row.after, "hits": row.counters})
            };
            complain(&format!("{}\n", json!({"passes": self.rows.iter().map(row).collect::<Value>()})));
        } else if self.work.stats {
            let mut text = format!("{:28}{:>10}{:>10}{:>10}\n", "pass", "ms", "before", "after");
            for Row { pass, time, before, after, counters } in &self.rows {
                let _ = writeln!(text, "{pass:28}{:10.2}{before:10}{after:10}", time.as_secs_f64() * 1e3);
                counters.iter().for_each(|(name, hits)| _ = writeln!(text, "  {name:36}{hits:10} hits"));
            }
            complain(&text);
        }
    }
}

impl Observer for Watch<'_> {
    fn around(&mut self, pass: &Pass, unit: &mut Unit, run: &mut dyn FnMut(&mut Unit) -> PassResult) -> PassResult {
        let before = self.work.stats.then(|| unit.module().instruction_count());
        let is_named = |names: &[String]| names.iter().any(|name| name == pass.name || name == "all");
        if is_named(&self.work.print_before) {
            complain(&format!("; before {}\n{}\n", pass.name, unit.module()));
        }
        // A pass may say that it changed the module when it only might have.
        let text_before = self.work.print_changed.then(|| unit.module().to_string());
        let mut watched = |unit: &mut Unit| {
            let start = Instant::now();
            self.progress.show(pass.name);
            let changed = run(unit);
            self.progress.erase();
            let changed = changed?;
            if let Some(before) = before {
                let (time, after) = (start.elapsed(), unit.module().instruction_count());
                self.rows.push(Row { pass: pass.name, time, before, after, counters: unit.counters.clone() });
            }
            let shows_a_change = text_before.as_ref().is_some_and(|text| *text != unit.module().to_string());
            if shows_a_change || is_named(&self.work.print_after) {
                complain(&format!("; after {}\n{}\n", pass.name, unit.module()));
            }
            Ok(changed)
        };
        if self.work.verify_each { VerifyEach.around(pass, unit, &mut watched) } else { watched(unit) }
    }
}
