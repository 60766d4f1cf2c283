//! Turns the IR's names, which are any text and may repeat, into distinct identifiers.

use rustc_hash::FxHashMap;

pub(crate) struct Namer {
    is_identifier: fn(&str) -> bool,
    /// Each name that is taken, with the last number that was tried after it.
    taken: FxHashMap<String, u32>,
}

impl Namer {
    pub fn new(is_identifier: fn(&str) -> bool) -> Namer {
        Namer { is_identifier, taken: FxHashMap::default() }
    }

    /// Takes a name as it is, and says whether it was free.
    pub fn reserve(&mut self, name: &str) -> bool {
        !self.taken.contains_key(name) && self.taken.insert(name.into(), 1).is_none()
    }

    /// A free identifier that resembles `hint`, or `fallback` if nothing of the hint can be kept.
    pub fn fresh(&mut self, hint: &str, fallback: &str) -> String {
        const LONGEST: usize = 40;
        let mut stem = hint.to_owned();
        if !(self.is_identifier)(&stem) {
            let words = hint.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
            stem = words.collect::<Vec<_>>().join("_").chars().take(LONGEST).collect();
            if !stem.starts_with(|c: char| c.is_ascii_alphabetic()) {
                stem.insert_str(0, fallback);
            }
        }
        if (self.is_identifier)(&stem) && self.reserve(&stem) {
            return stem;
        }
        loop {
            let number = self.taken.entry(stem.clone()).or_insert(0);
            *number += 1;
            let name = format!("{stem}_{number}");
            if self.reserve(&name) {
                return name;
            }
        }
    }
}
