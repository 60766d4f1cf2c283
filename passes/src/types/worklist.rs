//! A set of numbers that gives up its lowest first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub(super) struct Worklist {
    bits: Vec<u64>,
    /// The words of `bits` that are not zero. Scanning for them would cost the function's length after each loop.
    words: BinaryHeap<Reverse<u32>>,
}

impl Worklist {
    /// An empty set for the numbers below `bound`.
    pub(super) fn new(bound: usize) -> Worklist {
        Worklist { bits: vec![0; bound.div_ceil(64)], words: BinaryHeap::new() }
    }

    #[inline]
    pub(super) fn insert(&mut self, number: u32) {
        let word = &mut self.bits[number as usize / 64];
        if *word == 0 {
            self.words.push(Reverse(number / 64));
        }
        *word |= 1 << (number % 64);
    }

    #[inline]
    pub(super) fn take_lowest(&mut self) -> Option<u32> {
        let &Reverse(index) = self.words.peek()?;
        let word = &mut self.bits[index as usize];
        let bit = word.trailing_zeros();
        *word &= *word - 1;
        if *word == 0 {
            self.words.pop();
        }
        Some(index * 64 + bit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_number_comes_once_and_the_lowest_first() {
        let mut list = Worklist::new(1000);
        [999, 64, 3, 64, 65].into_iter().for_each(|number| list.insert(number));
        assert_eq!([list.take_lowest(), list.take_lowest()], [Some(3), Some(64)]);
        [0, 64, 999].into_iter().for_each(|number| list.insert(number));
        assert_eq!(std::iter::from_fn(|| list.take_lowest()).collect::<Vec<_>>(), [0, 64, 65, 999]);
    }
}
