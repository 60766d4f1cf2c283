//! Regular expressions, which the reader checks and the VM runs.

use std::fmt;
use std::ops::Range;

use super::respell::respell;

const MAX_LENGTH: usize = 1 << 16;
/// The engine keeps something for each turn of a repeated group, and has no limit of its own on that.
const MAX_TURNS: usize = 1 << 21;

/// Why a text is no [`Pattern`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum PatternFault {
    /// It is wrong in this way.
    Invalid(String),
    /// It has this syntax from a later edition.
    Later(&'static str),
    /// It is past a limit.
    TooLarge,
}

impl fmt::Display for PatternFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            PatternFault::Invalid(cause) => write!(f, "invalid regular expression: {cause}"),
            PatternFault::Later(what) => write!(f, "{what} is not part of ECMAScript 3"),
            PatternFault::TooLarge => {
                write!(
                    f,
                    "a regular expression may have {MAX_LENGTH} units, and groups that nest 255 deep and repeat {MAX_TURNS} times"
                )
            }
        }
    }
}

/// A compiled regular expression.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pattern {
    /// The flag `g`.
    pub global: bool,
    /// The flag `i`.
    pub ignore_case: bool,
    /// The flag `m`.
    pub multiline: bool,
    /// The most units in a text that it can search in bounded memory.
    pub longest_text: usize,
    regex: regress::Regex,
}

impl Pattern {
    /// Compiles a pattern with its flags.
    pub fn new(source: &[u16], flags: &[u16]) -> Result<Pattern, PatternFault> {
        let [global, ignore_case, multiline] = b"gim".map(|flag| flags.contains(&flag.into()));
        if flags.len() != usize::from(global) + usize::from(ignore_case) + usize::from(multiline) {
            return Err(PatternFault::Invalid("its flags are `g`, `i` and `m`, each at most once".into()));
        }
        if source.len() > MAX_LENGTH {
            return Err(PatternFault::TooLarge);
        }
        let spelt = respell(source, ignore_case).map_err(PatternFault::Later)?;
        if spelt.repetitions > MAX_TURNS {
            return Err(PatternFault::TooLarge);
        }
        let longest_text = if spelt.repeats_a_group { MAX_TURNS } else { usize::MAX };
        let options = regress::Flags { multiline, ..regress::Flags::default() };
        match regress::Regex::from_unicode(spelt.units.iter().map(|&unit| u32::from(unit)), options) {
            Ok(regex) => Ok(Pattern { global, ignore_case, multiline, longest_text, regex }),
            Err(error) if error.text.contains("limit") || error.text.contains("nest") => Err(PatternFault::TooLarge),
            Err(error) => Err(PatternFault::Invalid(error.text)),
        }
    }

    /// The first match that starts at `start` or later: all of it, and then each group that took part.
    pub fn find(&self, text: &[u16], start: usize) -> Option<Vec<Option<Range<usize>>>> {
        if start > text.len() {
            return None;
        }
        self.regex.find_from_ucs2(text, start).next().map(|found| found.groups().collect())
    }
}
