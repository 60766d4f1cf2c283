//! Strings, which the solver knows only by how they were made, and the writing of them.

use irtool_ir::{StringModel, Text};
use num_bigint::BigInt;

use super::{Head, Label, Range, Reading, Role, Sort, Term, Terms, Type};

/// No machine holds a longer string or array, so a length is a word on every target.
pub(crate) const LONGEST: i64 = u32::MAX as i64;
/// A longer string is not taken apart when it is joined or written.
const MOST_PIECES: usize = 256;

impl Terms {
    pub fn text(&self, text: impl Into<Text>) -> Term {
        self.make(Head::Text(text.into()), Vec::new(), Sort::Text)
    }

    pub fn as_text(&self, term: Term) -> Option<Text> {
        if let Head::Text(text) = &self.node(term).head { Some(text.clone()) } else { None }
    }

    pub fn digits(&self, number: Term) -> Term {
        match self.as_int(number) {
            Some(value) => self.text(&*value.to_string()),
            None => self.apply(Label::new("digits", Sort::Text).with_role(Role::Digits), &[number]),
        }
    }

    fn pieces(&self, term: Term) -> Vec<Term> {
        let node = self.node(term);
        if node.head == Head::Concat && node.args.len() < MOST_PIECES { node.args.clone() } else { vec![term] }
    }

    pub fn concat(&self, parts: &[Term]) -> Term {
        let mut pieces: Vec<Term> = Vec::new();
        for piece in parts.iter().flat_map(|&part| self.pieces(part)) {
            match (pieces.last().and_then(|&last| self.as_text(last)), self.as_text(piece)) {
                (_, Some(text)) if text.is_empty() => {}
                (Some(before), Some(text)) if before.len() + text.len() <= 1 << 16 => {
                    pieces.pop();
                    pieces.push(self.text(before.concat(&text)));
                }
                _ => pieces.push(piece),
            }
        }
        match pieces[..] {
            [] => self.text(""),
            [only] => only,
            _ => self.make(Head::Concat, pieces, Sort::Text),
        }
    }

    pub fn length(&self, text: Term) -> Term {
        let label = Label::new("length", Sort::Int).with_type(Type::integer(Range::between(0, LONGEST)));
        self.map_leaves(text, &|leaf| match self.as_text(leaf) {
            Some(text) => self.int(text.len()),
            None if self.node(leaf).role() == Role::Character => self.int(1),
            None if self.node(leaf).head == Head::Concat => {
                self.node(leaf).args.iter().fold(self.int(0), |sum, &piece| self.add(sum, self.length(piece)))
            }
            None => self.apply(label.clone(), &[leaf]),
        })
    }

    /// The string of one unit.
    pub fn character(&self, unit: Term) -> Term {
        match self.as_int(unit).and_then(|unit| u32::try_from(unit).ok()) {
            Some(unit) => self.text(Text::from_units([unit])),
            None => self.apply(Label::new("character", Sort::Text).with_role(Role::Character), &[unit]),
        }
    }

    /// The unit at an index that is within the string.
    pub fn unit(&self, text: Term, index: Term) -> Term {
        let label = Label::new("unit", Sort::Int).with_type(Type::integer(Range::between(0, 0x10_FFFF)));
        let known = |leaf| self.as_text(leaf)?.unit(self.as_int(index)?.try_into().ok()?);
        self.map_leaves(text, &|leaf| match known(leaf) {
            Some(unit) => self.int(unit),
            None if self.node(leaf).role() == Role::Character => self.node(leaf).args[0],
            None => self.apply(label.clone(), &[leaf, index]),
        })
    }

    /// The output after a string is written. Numbers and ASCII characters are entries of their own, so it does not
    /// matter how a program groups them into strings.
    ///
    /// That is sound only where one write does what two would. The halves of a character are written differently when
    /// they are apart, so a string is cut only at a piece that is ASCII and never empty. And Python writes nothing of a
    /// string that holds a surrogate, so its strings are not cut before any piece that may hold one.
    pub fn write(&self, mut output: Term, text: Term, model: StringModel) -> Term {
        if self.node(text).head == Head::Ite {
            return self.map_leaves(text, &|leaf| self.write(output, leaf, model));
        }
        let write_together = |output, pieces: &[Term]| match self.concat(pieces) {
            empty if empty == self.text("") => output,
            whole => self.event(format!("write {}", model.name()), output, &[whole]),
        };
        let pieces = self.pieces(text);
        let last_doubtful = pieces.iter().rposition(|&piece| !self.is_encodable(piece));
        let first_cut = last_doubtful.filter(|_| model == StringModel::CodePoints).unwrap_or(0);
        let mut written = 0;
        for (index, &piece) in pieces.iter().enumerate().skip(first_cut) {
            if self.is_plain(piece) {
                let before = write_together(output, &pieces[written..index]);
                output = self.map_leaves(piece, &|leaf| self.write_plain(before, leaf));
                written = index + 1;
            }
        }
        write_together(output, &pieces[written..])
    }

    /// Whether a string is certainly ASCII, short, and not empty.
    fn is_plain(&self, text: Term) -> bool {
        self.leaves(text).into_iter().all(|leaf| match &self.node(leaf).head {
            Head::Text(text) => text.as_ascii().is_some_and(|text| (1..=MOST_PIECES).contains(&text.len())),
            _ => self.node(leaf).role() == Role::Digits,
        })
    }

    /// Whether a string certainly holds no surrogate.
    fn is_encodable(&self, text: Term) -> bool {
        self.leaves(text).into_iter().all(|leaf| match &self.node(leaf).head {
            Head::Text(text) => text.units().all(|unit| char::from_u32(unit).is_some()),
            _ => matches!(self.node(leaf).role(), Role::Digits | Role::Numeral | Role::Reading(Reading::Line)),
        })
    }

    fn write_plain(&self, mut world: Term, piece: Term) -> Term {
        let number = |world, number| self.event("write number", world, &[number]);
        let Some(text) = self.as_text(piece) else { return number(world, self.node(piece).args[0]) };
        let mut rest = text.as_ascii().unwrap_or_default();
        while let Some(first) = rest.chars().next() {
            let sign = usize::from(first == '-');
            let end = sign + rest[sign..].bytes().take_while(u8::is_ascii_digit).count();
            (world, rest) = match rest[..end].parse::<BigInt>() {
                Ok(value) if value.to_string() == rest[..end] => (number(world, self.int(value)), &rest[end..]),
                _ => (self.event(format!("write {first:?}"), world, &[]), &rest[1..]),
            };
        }
        world
    }
}
