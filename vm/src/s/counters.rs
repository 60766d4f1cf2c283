//! Unbounded counters at the speed of machine words.

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

/// What a huge counter keeps in its word, far from both overflow and zero.
const WORKING_PART: u64 = 1 << 63;

/// A counter is its word plus its reserve, if it has one. Instructions change only the word, until that would overflow
/// or reach zero; so a word is zero only when the counter is.
pub(super) struct Counters {
    /// Indexed by the variable's code, which needs no bounds check.
    words: Box<[u64; 1 << 16]>,
    reserves: FxHashMap<u16, BigUint>,
}

impl Counters {
    pub(super) fn new() -> Self {
        let words = vec![0; 1 << 16].try_into().expect("the lengths are the same");
        Counters { words, reserves: FxHashMap::default() }
    }

    pub(super) fn get(&self, counter: u16) -> BigUint {
        self.reserves.get(&counter).cloned().unwrap_or_default() + self.words[usize::from(counter)]
    }

    #[cold]
    pub(super) fn set(&mut self, counter: u16, value: BigUint) {
        let word = u64::try_from(&value).ok();
        self.words[usize::from(counter)] = word.unwrap_or(WORKING_PART);
        match word {
            Some(_) => self.reserves.remove(&counter),
            None => self.reserves.insert(counter, value - WORKING_PART),
        };
    }

    #[inline]
    pub(super) fn is_zero(&self, counter: u16) -> bool {
        self.words[usize::from(counter)] == 0
    }

    #[inline]
    pub(super) fn add(&mut self, counter: u16, amount: u16) {
        let word = &mut self.words[usize::from(counter)];
        match word.checked_add(amount.into()) {
            Some(sum) => *word = sum,
            None => self.set(counter, self.get(counter) + amount),
        }
    }

    #[inline]
    pub(super) fn subtract(&mut self, counter: u16, amount: u16) {
        let word = &mut self.words[usize::from(counter)];
        if self.reserves.is_empty() || *word > amount.into() || !self.reserves.contains_key(&counter) {
            *word = word.saturating_sub(amount.into());
        } else {
            self.set(counter, self.get(counter) - amount);
        }
    }

    #[inline]
    pub(super) fn set_small(&mut self, counter: u16, value: u16) {
        self.words[usize::from(counter)] = value.into();
        if !self.reserves.is_empty() {
            self.reserves.remove(&counter);
        }
    }

    #[inline]
    pub(super) fn copy(&mut self, to: u16, from: u16) {
        if self.reserves.is_empty() {
            self.words[usize::from(to)] = self.words[usize::from(from)];
        } else {
            self.set(to, self.get(from));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_that_runs_out_is_refilled_from_its_reserve() {
        let mut counters = Counters::new();
        counters.set(1, BigUint::from(1u128 << 70));
        counters.words[1] = 3;
        counters.subtract(1, 3);
        assert!(!counters.is_zero(1));
        assert_eq!(counters.get(1), BigUint::from((1u128 << 70) - (1 << 63)));
    }
}
