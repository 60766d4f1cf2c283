//! Runs regular expressions, and keeps the latest ones compiled.
//!
//! The engine cannot be interrupted, and a pattern can backtrack for ever. So when the run has fuel, a match that may be
//! long gets a thread of its own, and the fuel sets how long the run waits for such threads in all. One that it gives up
//! on is left to finish alone.

use std::ops::Range;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use irtool_compilers::javascript::{Pattern, PatternFault};
use rustc_hash::FxHashMap;

use super::library::ErrorKind;
use super::machine::{Machine, Outcome};
use super::strings::Units;
use crate::Ending;

const MOST_KEPT: usize = 256;
/// A match that cannot take more steps than this needs no watching.
const FEW_STEPS: f64 = 1e7;
const LEAST_WAIT: Duration = Duration::from_secs(1);
/// About what an instruction takes while fuel is counted.
const NANOSECONDS_PER_FUEL: u64 = 10;

/// All of a match, and then each group that took part.
pub type Groups = Vec<Option<Range<usize>>>;

/// A compiled pattern.
#[derive(Clone)]
pub struct Regex {
    pub pattern: Arc<Pattern>,
    source: Units,
}

#[derive(Default)]
pub struct Matcher {
    /// By source and flags.
    compiled: FxHashMap<(Units, Units), Arc<Pattern>>,
    /// How long the watched matches have taken.
    spent: Duration,
}

/// A crude bound on the steps of a search, from the characters that may be choices in the pattern.
fn most_steps(source: &[u16], length: usize) -> f64 {
    let (mut steps, mut previous) = ((source.len() * (length + 1)) as f64, 0);
    for byte in source.iter().map(|&unit| u8::try_from(unit).unwrap_or(0)) {
        steps *= match byte {
            b'*' | b'+' | b'{' if previous == b')' => f64::INFINITY,
            b'*' | b'+' | b'{' | b'1'..=b'9' => (length + 1) as f64,
            b'?' | b'|' => 2.0,
            _ => 1.0,
        };
        previous = byte;
    }
    steps
}

impl Machine<'_, '_> {
    pub fn compile_regex(&mut self, source: Units, flags: Units) -> Outcome<Regex> {
        let key = (source.clone(), flags);
        if let Some(pattern) = self.matcher.compiled.get(&key) {
            return Ok(Regex { pattern: pattern.clone(), source });
        }
        let pattern = Arc::new(Pattern::new(&source, &key.1).map_err(|fault| match fault {
            PatternFault::TooLarge => self.refuse("limit", fault.to_string()),
            _ => self.error(ErrorKind::SyntaxError, &fault.to_string()),
        })?);
        if self.matcher.compiled.len() == MOST_KEPT {
            self.matcher.compiled.clear();
        }
        self.matcher.compiled.insert(key, pattern.clone());
        Ok(Regex { pattern, source })
    }

    /// The first match at `start` or later.
    pub fn search(&mut self, regex: &Regex, text: &[u16], start: usize) -> Outcome<Option<Groups>> {
        let longest = regex.pattern.longest_text;
        if text.len() > longest {
            return Err(
                self.refuse("limit", format!("a pattern that repeats a group can search at most {longest} units"))
            );
        }
        let Some(fuel) = self.options.fuel.filter(|_| most_steps(&regex.source, text.len()) > FEW_STEPS) else {
            return Ok(regex.pattern.find(text, start));
        };
        let (pattern, text, (sender, receiver)) = (regex.pattern.clone(), text.to_vec(), mpsc::channel());
        let work = move || {
            let started = Instant::now();
            _ = sender.send((pattern.find(&text, start), started.elapsed()));
        };
        std::thread::Builder::new().spawn(work).map_err(|error| self.stop(Ending::Io(error)))?;
        let allowed = LEAST_WAIT + Duration::from_nanos(fuel.saturating_mul(NANOSECONDS_PER_FUEL));
        let answer = receiver.recv_timeout(allowed.saturating_sub(self.matcher.spent));
        let (found, taken) = answer.map_err(|_| self.stop(Ending::OutOfFuel(self.span())))?;
        self.matcher.spent += taken;
        Ok(found)
    }
}
