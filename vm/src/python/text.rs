//! Python's strings: sequences of code points, lone surrogates included.

use std::cell::Cell;
use std::fmt;
use std::ops::Deref;
use std::rc::Rc;

use unicode_general_category::{GeneralCategory, get_general_category};

use super::memory::Weight;

pub struct Text {
    points: Vec<u32>,
    /// 0 until it is needed.
    hash: Cell<u64>,
    weight: Weight,
}

impl Text {
    pub fn new(points: Vec<u32>) -> Rc<Text> {
        Rc::new(Text { weight: Weight::new(points.capacity() * 4), points, hash: Cell::new(0) })
    }

    pub fn of(text: &str) -> Rc<Text> {
        Text::new(points(text).collect())
    }

    pub fn append(&mut self, more: &[u32]) {
        self.points.extend_from_slice(more);
        self.hash.set(0);
        self.weight.set(self.points.capacity() * 4);
    }

    pub fn hash(&self) -> u64 {
        if self.hash.get() == 0 {
            self.hash.set(hash_points(self.points.iter().copied()));
        }
        self.hash.get()
    }

    pub fn is(&self, text: &str) -> bool {
        self.points.iter().copied().eq(points(text))
    }
}

impl Deref for Text {
    type Target = [u32];

    fn deref(&self) -> &[u32] {
        &self.points
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&lossy(self))
    }
}

pub fn points(text: &str) -> impl Iterator<Item = u32> {
    text.chars().map(u32::from)
}

/// The text with U+FFFD for each surrogate.
pub fn lossy(points: &[u32]) -> String {
    points.iter().map(|&point| char::from_u32(point).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// Python lets the hash of a string differ from run to run. This one can be computed in the words of every target.
pub fn hash_points(points: impl Iterator<Item = u32>) -> u64 {
    points.fold(0, |hash, point| (hash * 1_000_003 + u64::from(point)) & 0x7fff_ffff)
}

/// Spreads every bit of a number over a hash.
#[inline]
pub fn mix(bits: u64) -> u64 {
    let product = u128::from(bits) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

pub fn category(point: u32) -> GeneralCategory {
    char::from_u32(point).map_or(GeneralCategory::Surrogate, get_general_category)
}

pub fn is_space(point: u32) -> bool {
    (0x1c..=0x1f).contains(&point) || char::from_u32(point).is_some_and(char::is_whitespace)
}

pub fn is_printable(point: u32) -> bool {
    use GeneralCategory::*;
    let is_separator = matches!(category(point), LineSeparator | ParagraphSeparator | SpaceSeparator);
    point == 0x20
        || !(is_separator || matches!(category(point), Control | Format | Surrogate | PrivateUse | Unassigned))
}

/// The value of a decimal digit of any script. Unicode lays each script's digits out in a run from zero.
pub fn decimal_value(point: u32) -> Option<u32> {
    let run = (0..=point).rev().take_while(|&point| category(point) == GeneralCategory::DecimalNumber).count();
    Some(run.checked_sub(1)? as u32 % 10)
}

/// Where `needle` first occurs.
pub fn find(haystack: &[u32], needle: &[u32]) -> Option<usize> {
    let Some(first) = needle.first() else { return Some(0) };
    haystack.windows(needle.len()).position(|window| window[0] == *first && window == needle)
}

/// Where `needle` last occurs.
pub fn find_last(haystack: &[u32], needle: &[u32]) -> Option<usize> {
    if needle.is_empty() {
        Some(haystack.len())
    } else {
        haystack.windows(needle.len()).rposition(|part| part == needle)
    }
}

pub fn trim_start(text: &[u32], drops: impl Fn(u32) -> bool) -> &[u32] {
    &text[text.iter().take_while(|&&point| drops(point)).count()..]
}

pub fn trim_end(text: &[u32], drops: impl Fn(u32) -> bool) -> &[u32] {
    &text[..text.len() - text.iter().rev().take_while(|&&point| drops(point)).count()]
}
