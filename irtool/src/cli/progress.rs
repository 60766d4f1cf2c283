//! One line on a terminal that says what long work is doing.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use super::complain;

/// Work that ends sooner shows nothing.
const QUIET_FOR: Duration = Duration::from_secs(1);
const ERASE_LINE: &str = "\r\x1b[K";

pub(super) struct Progress {
    /// `None` if standard error is no terminal.
    start: Option<Instant>,
    is_shown: bool,
}

impl Progress {
    pub(super) fn start() -> Progress {
        let can_erase = std::io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
        Progress { start: can_erase.then(Instant::now), is_shown: false }
    }

    pub(super) fn show(&mut self, activity: &str) {
        if let Some(elapsed) = self.start.map(|start| start.elapsed()).filter(|&elapsed| elapsed > QUIET_FOR) {
            complain(&format!("{ERASE_LINE}{} s: {activity}", elapsed.as_secs()));
            self.is_shown = true;
        }
    }

    pub(super) fn erase(&mut self) {
        if std::mem::take(&mut self.is_shown) {
            complain(ERASE_LINE);
        }
    }
}
