//! Comparisons of integers, and the operands that each was made from.
//!
//! A comparison is kept as a test of one polynomial, which forgets its two sides. But a branch on `a < b` narrows the
//! ranges of `a` and `b` themselves, so the sides are remembered here.

use super::{Head, Range, Term, Terms};

/// Two integers, of which a condition says that they are equal or that the left is at most the right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Relation {
    pub left: Term,
    pub right: Term,
    pub is_equality: bool,
    /// Whether the condition says the opposite.
    pub is_negated: bool,
}

/// So many ways of writing one condition are remembered.
const MOST_RELATIONS: usize = 4;

impl Terms {
    fn relate(&self, left: Term, right: Term, is_equality: bool) -> Term {
        if let Some(&known) = self.comparisons.borrow().get(&(left, right, is_equality)) {
            return known;
        }
        let difference = self.sub(right, left);
        let condition = if is_equality { self.is_zero(difference) } else { self.not_negative(difference) };
        self.comparisons.borrow_mut().insert((left, right, is_equality), condition);
        let is_negated = self.node(condition).head == Head::Not;
        let test = if is_negated { self.not(condition) } else { condition };
        if matches!(self.node(test).head, Head::IsZero | Head::NotNegative) {
            let mut relations = self.relations.borrow_mut();
            let known = relations.entry(test).or_default();
            if known.len() == MOST_RELATIONS {
                known.remove(0);
            }
            known.push(Relation { left, right, is_equality, is_negated });
        }
        condition
    }

    /// The comparisons that a test of a polynomial is the same as.
    pub(super) fn relations(&self, test: Term) -> Vec<Relation> {
        let node = self.node(test);
        let own = Relation {
            left: self.int(0),
            right: node.args[0],
            is_equality: node.head == Head::IsZero,
            is_negated: false,
        };
        let mut relations = self.relations.borrow().get(&test).cloned().unwrap_or_default();
        relations.push(own);
        relations
    }

    pub(super) fn eq(&self, a: Term, b: Term) -> Term {
        self.relate(a, b, true)
    }

    pub fn le(&self, a: Term, b: Term) -> Term {
        self.relate(a, b, false)
    }

    pub fn lt(&self, a: Term, b: Term) -> Term {
        self.not(self.le(b, a))
    }

    pub fn max(&self, a: Term, b: Term) -> Term {
        self.ite(self.le(b, a), a, b)
    }

    pub fn min(&self, a: Term, b: Term) -> Term {
        self.ite(self.le(a, b), a, b)
    }

    pub fn is_in(&self, term: Term, range: &Range) -> Term {
        let above = range.low.iter().map(|low| self.le(self.int(low.clone()), term));
        self.all(above.chain(range.high.iter().map(|high| self.le(term, self.int(high.clone())))))
    }
}
