//! Respells a regular expression so that the engine gives it the standard's meaning.
//!
//! The engine joins two escaped surrogates into one character, reads `\u{…}`, and ignores case by Unicode's folding,
//! under which `[\W]` matches `s`. So it gets no surrogate as an escape, and every case of a letter is written out.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use rustc_hash::FxHashMap;

/// Each unit that has another case, with all its cases, in order.
static CASES: LazyLock<Vec<(u16, Vec<u16>)>> = LazyLock::new(|| {
    let mut groups = FxHashMap::<u16, Vec<u16>>::default();
    for unit in (0..=u16::MAX).filter(|&unit| canonicalise(unit) != unit) {
        groups.entry(canonicalise(unit)).or_insert_with_key(|&upper| vec![upper]).push(unit);
    }
    let mut cases: Vec<_> = groups.values().flat_map(|group| group.iter().map(|&unit| (unit, group.clone()))).collect();
    cases.sort_unstable();
    cases
});

/// The standard's Canonicalize.
fn canonicalise(unit: u16) -> u16 {
    let upper = char::from_u32(unit.into()).map(char::to_uppercase).filter(|upper| upper.len() == 1);
    let upper = upper.and_then(|mut upper| u16::try_from(upper.next()?).ok());
    upper.filter(|&upper| unit < 128 || upper >= 128).unwrap_or(unit)
}

/// One item of a class, or an escape outside one.
#[derive(Clone, Copy)]
enum Atom {
    Unit(u16),
    /// An escape that is no single character, by its letter.
    Special(u8),
}

struct Speller<'p> {
    rest: &'p [u16],
    out: Vec<u16>,
    ignores_case: bool,
    /// How many groups the whole pattern captures, which tells a back reference from an octal escape.
    group_total: usize,
    groups_seen: usize,
    /// For the pattern and each open group, the most times that a group in it must be repeated.
    repetitions: Vec<usize>,
    repeats_a_group: bool,
}

/// A pattern for the engine, which is to heed case.
pub(super) struct Respelt {
    pub units: Vec<u16>,
    pub repeats_a_group: bool,
    /// The most times that its counts make a group match.
    pub repetitions: usize,
}

/// Fails with the name of a group that ECMAScript 3 lacks.
pub(super) fn respell(source: &[u16], ignores_case: bool) -> Result<Respelt, &'static str> {
    let pass = |group_total| {
        let mut speller = Speller {
            rest: source,
            out: Vec::new(),
            ignores_case,
            group_total,
            groups_seen: 0,
            repetitions: vec![1],
            repeats_a_group: false,
        };
        speller.pattern().map(|()| speller)
    };
    let Speller { out, repetitions, repeats_a_group, .. } = pass(pass(0)?.groups_seen)?;
    Ok(Respelt { units: out, repeats_a_group, repetitions: repetitions[0] })
}

impl Speller<'_> {
    /// The next units, with 0 for any that is absent or not ASCII.
    fn peek<const N: usize>(&self) -> [u8; N] {
        std::array::from_fn(|at| self.rest.get(at).filter(|&&unit| unit < 128).map_or(0, |&unit| unit as u8))
    }

    fn skip(&mut self, count: usize) {
        self.rest = &self.rest[count..];
    }

    fn copy(&mut self, count: usize) {
        self.out.extend_from_slice(&self.rest[..count]);
        self.skip(count);
    }

    fn write(&mut self, text: &str) {
        self.out.extend(text.encode_utf16());
    }

    /// The value and the number of the digits from `start` on, of which there are at most `most`.
    fn number(&self, start: usize, radix: u32, most: usize) -> (usize, usize) {
        let digits =
            self.rest.iter().skip(start).take(most).map_while(|&unit| char::from_u32(unit.into())?.to_digit(radix));
        digits.fold((0, 0), |(value, count), digit| {
            (value.saturating_mul(radix as usize).saturating_add(digit as usize), count + 1)
        })
    }

    fn pattern(&mut self) -> Result<(), &'static str> {
        while let Some(&unit) = self.rest.first() {
            match self.peek() {
                [b'(', b'?', b'<', b'=' | b'!'] => return Err("a lookbehind"),
                [b'(', b'?', b'<', _] => return Err("a named group"),
                [b'(', b'?', b'i' | b'm' | b's' | b'-', _] => return Err("a group with flags"),
                [b'(', next, ..] => {
                    self.groups_seen += usize::from(next != b'?');
                    self.repetitions.push(1);
                    self.copy(1);
                }
                [b')', next, ..] if let [.., outer, inner] = self.repetitions[..] => {
                    let count = if next == b'{' { self.number(2, 10, usize::MAX).0.max(1) } else { 1 };
                    self.repetitions.truncate(self.repetitions.len() - 2);
                    self.repetitions.push(outer.max(inner.saturating_mul(count)));
                    self.repeats_a_group |= matches!(next, b'*' | b'+' | b'{');
                    self.copy(1);
                }
                [b'[', ..] => self.class(),
                [b'\\', b'1'..=b'9', ..]
                    if let (group, length) = self.number(1, 10, usize::MAX)
                        && group <= self.group_total =>
                {
                    self.write(&format!("(?{}:\\{group})", if self.ignores_case { "i" } else { "" }));
                    self.skip(1 + length);
                }
                [b'\\', b'b' | b'B', ..] => self.copy(2),
                _ if self.rest.len() > 1 && unit == u16::from(b'\\') || !self.other_cases(unit..=unit).is_empty() => {
                    let atom = self.atom(false);
                    self.write("[");
                    self.write_atom(atom);
                    self.write("]");
                }
                _ => self.copy(1),
            }
        }
        Ok(())
    }

    fn class(&mut self) {
        self.copy(if self.peek() == *b"[^" { 2 } else { 1 });
        while !self.rest.is_empty() && self.peek() != *b"]" {
            let first = self.atom(true);
            if self.rest.len() < 2 || !matches!(self.peek(), [b'-', next] if next != b']') {
                self.write_atom(first);
                continue;
            }
            self.skip(1);
            match (first, self.atom(true)) {
                (Atom::Unit(low), Atom::Unit(high)) => self.write_range(low..=high),
                (first, last) => [first, Atom::Unit(b'-'.into()), last].into_iter().for_each(|it| self.write_atom(it)),
            }
        }
        self.copy(self.rest.len().min(1));
    }

    fn atom(&mut self, is_in_class: bool) -> Atom {
        let unit = |value: usize, length: usize| (Atom::Unit(value as u16), length);
        let (atom, length) = match self.peek() {
            [b'\\', letter @ (b'd' | b'D' | b's' | b'S' | b'w' | b'W'), _] => (Atom::Special(letter), 2),
            [b'\\', letter, _] if let Some(index) = b"btnvfr".iter().position(|&it| it == letter) => unit(8 + index, 2),
            [b'\\', b'c', next]
                if next.is_ascii_alphabetic() || (is_in_class && matches!(next, b'0'..=b'9' | b'_')) =>
            {
                unit(usize::from(next % 32), 3)
            }
            [b'\\', b'c', _] => unit(b'\\'.into(), 1),
            [b'\\', b'x', _] if let (value, 2) = self.number(2, 16, 2) => unit(value, 4),
            [b'\\', b'u', _] if let (value, 4) = self.number(2, 16, 4) => unit(value, 6),
            [b'\\', first @ b'0'..=b'7', _] => {
                let (value, digits) = self.number(1, 8, if first <= b'3' { 3 } else { 2 });
                unit(value, 1 + digits)
            }
            [b'\\', ..] if self.rest.len() > 1 => unit(self.rest[1].into(), 2),
            _ => unit(self.rest[0].into(), 1),
        };
        self.skip(length);
        atom
    }

    fn other_cases(&self, range: RangeInclusive<u16>) -> Vec<u16> {
        let cases = if self.ignores_case { &CASES[..] } else { &[] };
        let within = cases[cases.partition_point(|(unit, _)| unit < range.start())..].iter();
        let all = within.take_while(|(unit, _)| unit <= range.end()).flat_map(|(_, group)| group);
        all.copied().filter(|unit| !range.contains(unit)).collect()
    }

    fn write_atom(&mut self, atom: Atom) {
        match atom {
            Atom::Unit(unit) => self.write_range(unit..=unit),
            Atom::Special(letter) => self.out.extend([b'\\', letter].map(u16::from)),
        }
    }

    fn write_range(&mut self, range: RangeInclusive<u16>) {
        self.write_unit(*range.start());
        self.write("-");
        self.write_unit(*range.end());
        self.other_cases(range).into_iter().for_each(|unit| self.write_unit(unit));
    }

    fn write_unit(&mut self, unit: u16) {
        if unit < 128 { self.write(&format!("\\x{unit:02x}")) } else { self.out.push(unit) }
    }
}
