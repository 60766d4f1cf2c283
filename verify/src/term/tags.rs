//! The tag of a value, as `kind` gives it.

use irtool_ir::{Kinds, Tag};
use num_traits::{One, ToPrimitive};

use super::{Head, Label, Range, Role, Sort, Term, Terms, Type};

/// The tags that an array may have. A primitive's tag is in the set if records pose as that primitive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ArrayTags(u16);

impl ArrayTags {
    /// Every tag from [`Tag::FIRST_RECORD`] on.
    pub const RECORDS: ArrayTags = ArrayTags::only(Tag::FIRST_RECORD);

    /// One tag; or every record's, if it is a record's.
    pub const fn only(tag: u32) -> ArrayTags {
        ArrayTags(1 << if tag < Tag::FIRST_RECORD { tag } else { Tag::FIRST_RECORD })
    }

    pub fn with(self, tag: u32) -> ArrayTags {
        ArrayTags(self.0 | ArrayTags::only(tag).0)
    }

    pub fn contains(self, tag: u32) -> bool {
        self.with(tag) == self
    }

    /// The ranges of tags that values of some kinds may have.
    fn ranges(self, kinds: Kinds) -> impl Iterator<Item = (Kinds, u32, u32)> {
        let primitives = Kinds::TAGGED.into_iter().map(|(kinds, tag, _)| (kinds, tag, tag));
        let last = |tag| if tag == Tag::FIRST_RECORD { u32::MAX } else { tag };
        let arrays = (0..=Tag::FIRST_RECORD).filter(move |&tag| self.contains(tag));
        primitives
            .chain(arrays.map(move |tag| (Kinds::OBJECT, tag, last(tag))))
            .filter(move |row| row.0.overlaps(kinds))
    }

    /// The least range that holds the tags of some kinds.
    pub fn range(self, kinds: Kinds) -> Range {
        let low = self.ranges(kinds).map(|row| row.1).min().unwrap_or(0);
        let high = self.ranges(kinds).map(|row| row.2).max().unwrap_or(u32::MAX);
        Range::between(low, high)
    }

    /// The kinds that have a tag within a range.
    pub fn kinds(self, tags: &Range) -> Kinds {
        let fitting = self.ranges(Kinds::ANY).filter(|row| tags.intersection(&Range::between(row.1, row.2)).is_some());
        fitting.fold(Kinds::REFERENCE, |all, row| all | row.0)
    }
}

impl Terms {
    pub fn tag(&self, value: Term, arrays: ArrayTags) -> Term {
        self.map_leaves(value, &|leaf| match arrays.range(self.kinds(leaf)) {
            Range { low: Some(low), high: Some(high) } if low == high => self.int(low),
            range => {
                let label = Label::new("tag", Sort::Int).with_role(Role::Tag(arrays));
                self.apply(label.with_type(Type::integer(range)), &[leaf])
            }
        })
    }

    /// If a term is a tag less a constant, that it is zero as a test of kinds. Programs test one kind in several ways,
    /// and this makes them one term.
    pub(super) fn test_of_tag(&self, difference: Term) -> Option<Term> {
        let node = self.node(difference);
        let (tag, wanted) = match &node.head {
            Head::Sum(coefficients) if node.args.len() == 1 && coefficients[0].is_one() => {
                (self.node(node.args[0]), (-&coefficients[1]).to_u32()?)
            }
            _ => (node, 0),
        };
        let Role::Tag(arrays) = tag.role() else { return None };
        let value = tag.args[0];
        let primitive = Kinds::TAGGED.iter().find(|row| row.1 == wanted).map_or(Kinds::NONE, |row| row.0);
        let array_has_it = match arrays.contains(wanted) {
            false => Term::FALSE,
            true if wanted < Tag::FIRST_RECORD && arrays == ArrayTags::only(wanted) => Term::TRUE,
            true => self.make(Head::IsZero, vec![difference], Sort::Bool),
        };
        Some(self.or(self.is(primitive, value), self.and(self.is(Kinds::OBJECT, value), array_has_it)))
    }

    /// What the tags within some terms are, for the solver, to which a tag is any integer.
    pub fn definitions_of_tags(&self, roots: &[Term]) -> Term {
        let mut tags = Vec::new();
        self.walk(roots, |term, node| {
            if let Role::Tag(arrays) = node.role() {
                tags.push((term, node.args[0], arrays));
            }
        });
        self.all(tags.into_iter().map(|(tag, value, arrays)| {
            let cases = arrays
                .ranges(Kinds::ANY)
                .map(|(kinds, low, high)| self.and(self.is(kinds, value), self.is_in(tag, &Range::between(low, high))));
            self.any(cases.chain([self.is(Kinds::REFERENCE, value)]))
        }))
    }
}
