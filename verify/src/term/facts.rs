//! What holds on one path, in a form that answers simple questions without the solver.
//!
//! A fact gives a value fewer kinds, gives an integer a narrower range, or gives any other condition its truth. Each is
//! implied by a condition that the path has assumed, or is computed from such facts by interval arithmetic. So every
//! answer holds on the path. A question that the facts do not settle comes back unanswered.

use std::rc::Rc;

use irtool_ir::Kinds;
use num_traits::{One, Signed};
use rustc_hash::FxHashMap;

use super::{ArrayTags, Head, Range, Relation, Role, Sort, Term, Terms, Type};

/// How many levels of a term are looked at for its range. An op notes the range of its result, so few are needed.
const RANGE_DEPTH: u32 = 3;
/// How many levels of a condition or of a choice are looked at.
const LOGIC_DEPTH: u32 = 6;
/// How many pairs of parts one comparison of two terms takes apart.
const MOST_COMPARED: u32 = 600;

#[derive(Clone, Debug, Default)]
pub(crate) struct Facts {
    kinds: FxHashMap<Term, Kinds>,
    ranges: FxHashMap<Term, Rc<Range>>,
    truths: FxHashMap<Term, bool>,
}

/// The path cannot be taken.
pub(crate) struct Contradiction;

impl Facts {
    pub fn kinds(&self, terms: &Terms, value: Term) -> Kinds {
        let own = terms.kinds(value);
        self.kinds.get(&value).map_or(own, |&known| own.and(known))
    }

    pub fn range(&self, terms: &Terms, number: Term) -> Range {
        self.range_within(terms, number, RANGE_DEPTH)
    }

    pub fn type_of(&self, terms: &Terms, value: Term) -> Type {
        let kinds = self.kinds(terms, value);
        if !kinds.overlaps(Kinds::INT) {
            return Type::of(kinds);
        }
        Type { kinds, range: terms.range(value).meet(&self.range(terms, terms.unboxed(Sort::Int, value))) }
    }

    fn range_within(&self, terms: &Terms, number: Term, depth: u32) -> Range {
        let node = terms.node(number);
        let part = |index: usize| self.range_within(terms, node.args[index], depth - 1);
        let computed = match &node.head {
            Head::Int(_) => return node.ty.range.clone(),
            _ if depth == 0 => Range::ALL,
            Head::Sum(coefficients) => {
                let constant = &coefficients[node.args.len()];
                let parts = (0..node.args.len()).map(|index| part(index).scale(&coefficients[index]));
                parts.fold(Range::between(constant.clone(), constant.clone()), |sum, range| sum.add(&range))
            }
            Head::Integer(op) => op.range(&part(0), &part(1)),
            Head::Wrap(_) => Some(part(0)).filter(|inner| inner.is_within(&node.ty.range)).unwrap_or(Range::ALL),
            Head::Ite => match self.decide_within(terms, node.args[0], depth - 1) {
                Term::TRUE => part(1),
                Term::FALSE => part(2),
                _ => part(1).hull(&part(2)),
            },
            // The payload of any other kind of value is 0, so only now does the value's own range apply.
            Head::Unboxed(_) if self.kinds(terms, node.args[0]) == Kinds::INT => terms.range(node.args[0]),
            _ if let Role::Tag(arrays) = node.role() => arrays.range(self.kinds(terms, node.args[0])),
            _ => Range::ALL,
        };
        let range = node.ty.range.meet(&computed);
        self.ranges.get(&number).map_or_else(|| range.clone(), |known| range.meet(known))
    }

    /// `true` or `false` if the facts settle a condition, and else what is left of it.
    pub fn decide(&self, terms: &Terms, condition: Term) -> Term {
        self.decide_within(terms, condition, LOGIC_DEPTH)
    }

    fn decide_within(&self, terms: &Terms, condition: Term, depth: u32) -> Term {
        if let Some(&truth) = self.truths.get(&condition) {
            return terms.bool(truth);
        }
        let node = terms.node(condition);
        let part = |index: usize| self.decide_within(terms, node.args[index], depth - 1);
        let rebuilt = |parts: Vec<Term>| {
            let left = terms.rebuild(condition, parts);
            self.truths.get(&left).map_or(left, |&truth| terms.bool(truth))
        };
        match node.head {
            Head::Not => terms.not(self.decide_within(terms, node.args[0], depth)),
            Head::Is(kinds) => match self.kinds(terms, node.args[0]) {
                known if known.within(kinds) => Term::TRUE,
                known if !known.overlaps(kinds) => Term::FALSE,
                _ => condition,
            },
            _ if depth == 0 => condition,
            Head::And | Head::Ite => rebuilt((0..node.args.len()).map(part).collect()),
            Head::IsZero | Head::NotNegative => {
                let range = |term| self.range_within(terms, term, depth.min(RANGE_DEPTH));
                let relations = terms.relations(condition);
                let truth = relations.iter().find_map(|it| it.decide(&range(it.left), &range(it.right)));
                truth.map_or(condition, |truth| terms.bool(truth))
            }
            _ => condition,
        }
    }

    pub fn assume(&mut self, terms: &Terms, condition: Term) -> Result<(), Contradiction> {
        self.learn(terms, condition, true)
    }

    fn learn(&mut self, terms: &Terms, condition: Term, truth: bool) -> Result<(), Contradiction> {
        let node = terms.node(condition);
        match node.head {
            Head::Bool(value) => return if value == truth { Ok(()) } else { Err(Contradiction) },
            Head::Not => return self.learn(terms, node.args[0], !truth),
            Head::And if truth => return node.args.iter().try_for_each(|&part| self.learn(terms, part, true)),
            Head::Is(kinds) => {
                return self.narrow_kinds(
                    terms,
                    node.args[0],
                    if truth { kinds } else { Type::ANY.kinds.without(kinds) },
                );
            }
            Head::IsZero | Head::NotNegative => {
                for relation in terms.relations(condition) {
                    let ranges = [relation.left, relation.right].map(|term| self.range(terms, term));
                    let [left, right] = relation.narrow(truth, &ranges[0], &ranges[1]);
                    self.narrow(terms, relation.left, &left)?;
                    self.narrow(terms, relation.right, &right)?;
                }
            }
            _ => {}
        }
        match self.truths.insert(condition, truth) {
            Some(known) if known != truth => Err(Contradiction),
            _ => Ok(()),
        }
    }

    fn narrow_kinds(&mut self, terms: &Terms, value: Term, kinds: Kinds) -> Result<(), Contradiction> {
        let known = self.kinds(terms, value);
        if !known.overlaps(kinds) {
            return Err(Contradiction);
        }
        if !known.within(kinds) {
            self.kinds.insert(value, known.and(kinds));
        }
        Ok(())
    }

    /// Takes it for a fact that an integer is within a range.
    pub fn narrow(&mut self, terms: &Terms, number: Term, range: &Range) -> Result<(), Contradiction> {
        let known = self.range(terms, number);
        let narrower = known.intersection(range).ok_or(Contradiction)?;
        if narrower == known {
            return Ok(());
        }
        let node = terms.node(number);
        match &node.head {
            Head::Sum(coefficients) if node.args.len() == 1 && coefficients[0].abs().is_one() => {
                let shift = Range::between(-&coefficients[1], -&coefficients[1]);
                return self.narrow(terms, node.args[0], &narrower.add(&shift).scale(&coefficients[0]));
            }
            _ if let Role::Tag(arrays) = node.role() => {
                self.narrow_kinds(terms, node.args[0], arrays.kinds(&narrower))?
            }
            _ => {}
        }
        self.ranges.insert(number, Rc::new(narrower));
        Ok(())
    }

    /// The one form of a term that the facts allow: a constant if it has only one value, and otherwise the term with no
    /// choice that is settled and no payload boxed again.
    pub fn normal(&self, terms: &Terms, mut term: Term) -> Term {
        loop {
            let node = terms.node(term);
            term = match (&node.head, node.sort) {
                (_, Sort::Bool) => return self.decide(terms, term),
                (Head::Ite, _) if let Some(branch) = self.chosen(terms, &node.args) => branch,
                (Head::Boxed, _) => return self.normal_box(terms, self.normal(terms, node.args[0])),
                (Head::Wrap(_), _) if self.range(terms, node.args[0]).is_within(&node.ty.range) => node.args[0],
                // Where no array is left, it does not matter which tags arrays would have.
                (Head::Apply(_), _)
                    if matches!(node.role(), Role::Tag(arrays) if arrays != ArrayTags::RECORDS)
                        && !self.kinds(terms, node.args[0]).overlaps(Kinds::OBJECT | Kinds::REFERENCE) =>
                {
                    let tag = self.range(terms, term).only_value();
                    return tag.map_or_else(|| terms.tag(node.args[0], ArrayTags::RECORDS), |tag| terms.int(tag));
                }
                (&Head::Floating(op), Sort::Float) => {
                    let holds = |condition| self.decide(terms, condition) == Term::TRUE;
                    return terms.special_case(op, &node.args, holds).unwrap_or(term);
                }
                (_, Sort::Int) => return self.range(terms, term).only_value().map_or(term, |value| terms.int(value)),
                (_, Sort::Value) => match self.kinds(terms, term) {
                    Kinds::NULL => return Term::NULL,
                    Kinds::UNDEFINED => return Term::UNDEFINED,
                    kinds => {
                        let payload = Sort::payload(kinds).map(|sort| self.normal(terms, terms.unboxed(sort, term)));
                        return payload.filter(|&it| terms.node(it).args.is_empty()).map_or(term, |it| terms.boxed(it));
                    }
                },
                _ => return term,
            };
        }
    }

    fn chosen(&self, terms: &Terms, choice: &[Term]) -> Option<Term> {
        match self.decide(terms, choice[0]) {
            Term::TRUE => Some(choice[1]),
            Term::FALSE => Some(choice[2]),
            _ => None,
        }
    }

    fn normal_box(&self, terms: &Terms, payload: Term) -> Term {
        let node = terms.node(payload);
        match node.head {
            Head::Unboxed(sort) if self.kinds(terms, node.args[0]).within(sort.kinds()) => node.args[0],
            _ => terms.boxed(payload),
        }
    }

    /// A value in the form that shows its kind, so that the meaning of an op has nothing left to choose.
    pub fn sharpened(&self, terms: &Terms, value: Term) -> Term {
        let value = self.normal(terms, value);
        Sort::payload(self.kinds(terms, value)).map_or(value, |sort| terms.boxed(terms.unboxed(sort, value)))
    }

    /// Whether two terms of one sort are certainly the same.
    pub fn are_same(&self, terms: &Terms, a: Term, b: Term) -> bool {
        let mut comparison = Comparison { facts: self, terms, answers: FxHashMap::default(), fuel: MOST_COMPARED };
        a == b || comparison.are_same(a, b)
    }

    /// The facts as one condition, for the solver.
    pub fn condition(&self, terms: &Terms) -> Term {
        let mut parts: Vec<Term> = self.kinds.iter().map(|(&value, &kinds)| terms.is(kinds, value)).collect();
        parts.extend(self.ranges.iter().map(|(&number, range)| terms.is_in(number, range)));
        parts.extend(self.truths.iter().map(|(&it, &truth)| if truth { it } else { terms.not(it) }));
        terms.all(parts)
    }

    /// Keeps what holds on another path too.
    pub fn join(&mut self, terms: &Terms, other: &Facts) {
        self.truths.retain(|&condition, &mut truth| other.decide(terms, condition) == terms.bool(truth));
        self.kinds.retain(|&value, kinds| {
            *kinds = *kinds | other.kinds(terms, value);
            *kinds != terms.kinds(value)
        });
        self.ranges.retain(|&number, range| {
            if other.ranges.get(&number).is_some_and(|theirs| Rc::ptr_eq(range, theirs)) {
                return true;
            }
            *range = Rc::new(range.hull(&other.range(terms, number)));
            !terms.range(number).is_within(range)
        });
    }

    /// Whether all of some other facts follow from these.
    pub fn imply(&self, terms: &Terms, other: &Facts) -> bool {
        let has_range = |(number, range): (&Term, &Rc<Range>)| {
            self.ranges.get(number).is_some_and(|own| Rc::ptr_eq(own, range))
                || self.range(terms, *number).is_within(range)
        };
        other.truths.iter().all(|(&condition, &truth)| self.decide(terms, condition) == terms.bool(truth))
            && other.kinds.iter().all(|(&value, &kinds)| self.kinds(terms, value).within(kinds))
            && other.ranges.iter().all(has_range)
    }
}

/// Compares two terms part by part, wherever they differ.
struct Comparison<'a> {
    facts: &'a Facts,
    terms: &'a Terms,
    answers: FxHashMap<(Term, Term), bool>,
    fuel: u32,
}

impl Comparison<'_> {
    fn are_same(&mut self, a: Term, b: Term) -> bool {
        let (terms, facts) = (self.terms, self.facts);
        if a == b {
            return true;
        }
        if let Some(&known) = self.answers.get(&(a, b)) {
            return known;
        }
        let Some(fuel) = self.fuel.checked_sub(1).filter(|_| terms.sort(a) == terms.sort(b)) else { return false };
        self.fuel = fuel;
        let [x, y] = [a, b].map(|term| facts.normal(terms, term));
        let (left, right) = (terms.node(x), terms.node(y));
        let has_same_shape = left.head == right.head && left.args.len() == right.args.len();
        let answer = (has_same_shape && left.args.iter().zip(&right.args).all(|(&x, &y)| self.are_same(x, y)))
            || (left.sort != Sort::World && facts.decide(terms, terms.same(x, y)) == Term::TRUE)
            || self.are_same_with_simpler_parts(x, y);
        self.answers.insert((a, b), answer);
        answer
    }

    /// Sums are kept in order, so two that are the same need not have their parts in the same places.
    fn are_same_with_simpler_parts(&mut self, a: Term, b: Term) -> bool {
        let simpler = |term: Term| {
            let parts = self.terms.node(term).args.iter().map(|&part| self.facts.normal(self.terms, part)).collect();
            self.terms.rebuild(term, parts)
        };
        let (x, y) = (simpler(a), simpler(b));
        (x, y) != (a, b) && self.are_same(x, y)
    }
}

impl Relation {
    /// The truth of its condition, if the ranges of its sides settle that.
    fn decide(&self, left: &Range, right: &Range) -> Option<bool> {
        let difference = right.subtract(left);
        let holds = match self.is_equality {
            true if difference.excludes_zero() => false,
            true if difference.only_value().is_some() => true,
            false if difference.is_at_least(0) => true,
            false if difference.is_at_most(-1) => false,
            _ => return None,
        };
        Some(holds != self.is_negated)
    }

    /// Ranges that its sides are within, given the truth of its condition.
    fn narrow(&self, truth: bool, left: &Range, right: &Range) -> [Range; 2] {
        let at_most = |range: &Range, gap: i32| Range { low: None, high: range.high.as_ref().map(|high| high - gap) };
        let at_least = |range: &Range, gap: i32| Range { low: range.low.as_ref().map(|low| low + gap), high: None };
        let apart = |own: &Range, other: &Range| match other.only_value() {
            Some(value) if own.low.as_ref() == Some(&value) => at_least(other, 1),
            Some(value) if own.high.as_ref() == Some(&value) => at_most(other, 1),
            _ => Range::ALL,
        };
        match (self.is_equality, truth != self.is_negated) {
            (true, true) => [right.clone(), left.clone()],
            (true, false) => [apart(left, right), apart(right, left)],
            (false, true) => [at_most(right, 0), at_least(left, 0)],
            (false, false) => [at_least(right, 1), at_most(left, 1)],
        }
    }
}
