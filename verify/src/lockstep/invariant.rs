//! What holds whenever two functions are at a pair of places.
//!
//! The *slots* are all that both hold there. An invariant says of each slot that it is *fixed*, a term that every arrival
//! has in it, or that it is in a *class* of slots which are equal to one another and have some type. It also has the facts
//! that all arrivals share. The arrivals that come before the place is left make the invariant, so it holds of them. One
//! that comes later, round a loop, is checked against it. If that fails, a [`Weakening`] notes what must not be assumed,
//! and the walk starts again.
//!
//! An object that has not escaped stays symbolic if every arrival has it, unchanged, in the same slots. Any other escapes
//! on arriving.
//!
//! This is sound because the symbol of a class is new. So it is in no fixed term and no fact, and an arrival meets the
//! invariant by giving it the value that the class has, while every other symbol stays what it is.

use std::rc::Rc;

use irtool_ir::Kinds;
use num_bigint::BigInt;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Effort;
use super::walk::Judge;
use crate::machine::State;
use crate::meaning::Fresh;
use crate::term::{Facts, Range, Sort, Term, Terms, Type};

/// The bounds at which a growing range stops, as powers of two. They are those of the compiler's own inference, so that
/// what it infers can be confirmed.
const THRESHOLD_BITS: [u32; 6] = [10, 20, 31, 52, 62, 63];

type Objects = Option<(Term, Vec<Fresh>)>;

/// Two states, and what holds on the path to them.
pub(super) struct Arrival {
    pub states: [State; 2],
    pub facts: Rc<Facts>,
}

impl Arrival {
    fn slots(&self) -> Vec<Term> {
        [self.states[0].slots(), self.states[1].slots()].concat()
    }

    fn has_objects(&self) -> bool {
        self.states.iter().any(|state| !state.flow.fresh.is_empty())
    }

    /// For each slot, what it holds if that reaches objects that have not escaped.
    fn objects(&self, judge: &Judge<'_>) -> Vec<Objects> {
        (0..2).flat_map(|side| judge.machines[side].fresh_objects(&self.states[side])).collect()
    }

    /// Lets the objects in some slots escape.
    pub fn publish(&mut self, judge: &Judge<'_>, is_chosen: impl Fn(usize) -> bool) {
        let mut offset = 0;
        for (state, machine) in self.states.iter_mut().zip(judge.machines) {
            state.flow.facts = Some(self.facts.clone());
            *state = machine.publish(state.take(), |slot| is_chosen(offset + slot));
            state.flow.facts = None;
            offset += state.slots().len();
        }
    }
}

/// What late arrivals have shown not to hold at a pair of places. It only grows, and can grow only finitely often.
#[derive(Default)]
pub(super) struct Weakening {
    /// The slots that are not fixed, each with a type that its own must include. Slots of different groups may differ.
    slots: FxHashMap<usize, (usize, Type)>,
    /// The slots whose objects must escape.
    published: FxHashSet<usize>,
    forgets_facts: bool,
}

pub(super) struct Invariant {
    /// The term of each slot.
    terms: Vec<Term>,
    /// The slots of each class, with its type.
    classes: Vec<(Vec<usize>, Type)>,
    /// How many of the slots are the first function's.
    first_count: usize,
    /// The objects in each slot; empty if no slot has any.
    objects: Vec<Objects>,
    facts: Rc<Facts>,
}

/// Some slots, and the value that they have on each arrival.
struct Group {
    slots: Vec<usize>,
    /// Only groups with the same label may be one class.
    label: (Option<usize>, Option<Term>),
    values: Vec<Term>,
}

impl Invariant {
    /// The strongest invariant that holds of some arrivals and is weak enough.
    pub fn new(judge: &Judge<'_>, arrivals: &mut [Arrival], weakening: Option<&Weakening>) -> Invariant {
        let terms = judge.terms;
        let objects = common_objects(judge, arrivals, weakening);
        let values: Vec<Vec<Term>> = arrivals.iter().map(Arrival::slots).collect();
        let facts: Vec<&Facts> = arrivals.iter().map(|arrival| &*arrival.facts).collect();
        let weakened = |slot: usize| weakening.and_then(|weakening| weakening.slots.get(&slot));
        let normal = |slot: usize| -> Vec<Term> {
            values.iter().zip(&facts).map(|(values, facts)| facts.normal(terms, values[slot])).collect()
        };
        let is_fixed = |slot: usize| weakened(slot).is_none() && values.iter().all(|it| it[slot] == values[0][slot]);
        let (fixed, varying): (Vec<usize>, Vec<usize>) = (0..values[0].len()).partition(|&slot| is_fixed(slot));
        let first_count = arrivals[0].states[0].slots().len();
        let label = |slot: usize| (weakened(slot).map(|it| it.0), None);
        let groups =
            partition(judge, &facts, first_count, varying.iter().map(|&slot| (slot, label(slot), normal(slot))));

        let mut invariant = Invariant {
            terms: values[0].clone(),
            classes: Vec::new(),
            first_count,
            objects,
            facts: arrivals[0].facts.clone(),
        };
        // A slot that differs from one arrival to the next may still be equal on each to a slot that does not.
        let mut fixed_by_values = FxHashMap::default();
        if groups.iter().any(|group| group.label.0.is_none()) {
            fixed_by_values.extend(fixed.iter().map(|&slot| (normal(slot), values[0][slot])));
        }
        for group in groups {
            let is_constant = group.values.iter().all(|&value| value == group.values[0]);
            let known = is_constant.then_some(group.values[0]).or(fixed_by_values.get(&group.values).copied());
            let term = known.filter(|_| group.label.0.is_none()).unwrap_or_else(|| {
                let seen = group.values.iter().zip(&facts).map(|(&value, facts)| type_of(terms, facts, value));
                let earlier = group.slots.iter().filter_map(|&slot| Some(weakened(slot)?.1.clone()));
                let ty = seen.chain(earlier).fold(Type::NOTHING, |all, ty| all.join(&ty));
                let symbol = terms.symbol(terms.sort(group.values[0]), &ty);
                invariant.classes.push((group.slots.clone(), ty));
                symbol
            });
            for slot in group.slots {
                invariant.terms[slot] = term;
            }
        }
        if weakening.is_some_and(|weakening| weakening.forgets_facts) {
            invariant.facts = Rc::default();
        }
        for arrival in &arrivals[1..] {
            Rc::make_mut(&mut invariant.facts).join(terms, &arrival.facts);
        }
        invariant
    }

    /// The states of which just this is known. `shapes` are any states at the same places.
    pub fn states(&self, shapes: [State; 2]) -> Arrival {
        let [first, second] = shapes;
        let states = [first.with_slots(&self.terms), second.with_slots(&self.terms[self.first_count..])];
        Arrival { states, facts: self.facts.clone() }
    }

    /// Whether it holds of a late arrival. If not, adds to the weakening.
    pub fn admits(&self, judge: &Judge<'_>, mut arrival: Arrival, weakening: &mut Weakening) -> bool {
        arrival.publish(judge, |slot| self.objects.get(slot).is_none_or(Option::is_none));
        if !self.objects.is_empty() {
            let objects = arrival.objects(judge);
            let changed: Vec<usize> = (0..objects.len()).filter(|&slot| objects[slot] != self.objects[slot]).collect();
            if !changed.is_empty() {
                weakening.published.extend(changed);
                return false;
            }
        }
        let (terms, facts) = (judge.terms, &*arrival.facts);
        let values = arrival.slots();
        let mut class_of = vec![None; values.len()];
        for (index, (slots, _)) in self.classes.iter().enumerate() {
            for &slot in slots {
                class_of[slot] = Some(index);
            }
        }
        let has_moved =
            |slot: usize| class_of[slot].is_none() && !facts.are_same(terms, self.terms[slot], values[slot]);
        let moved: Vec<bool> = (0..values.len()).map(has_moved).collect();
        let keeps_class = |(slots, ty): &(Vec<usize>, Type)| {
            let value = values[slots[0]];
            slots.iter().all(|&slot| judge.are_same(facts, value, values[slot]))
                && ty.join(&type_of(terms, facts, value)) == *ty
        };
        let keeps_facts = facts.imply(terms, &self.facts);
        if keeps_facts && !moved.contains(&true) && self.classes.iter().all(keeps_class) {
            return true;
        }
        weakening.forgets_facts |= !keeps_facts;
        let earlier = std::mem::take(&mut weakening.slots);
        let varies = |slot: &usize| moved[*slot] || class_of[*slot].is_some() || earlier.contains_key(slot);
        let members = (0..values.len()).filter(varies).map(|slot| {
            let label = (earlier.get(&slot).map(|it| it.0), Some(self.facts.normal(terms, self.terms[slot])));
            (slot, label, vec![facts.normal(terms, values[slot])])
        });
        for (index, group) in partition(judge, &[facts], self.first_count, members).into_iter().enumerate() {
            for slot in group.slots {
                let mut ty = type_of(terms, &self.facts, self.terms[slot]);
                ty = earlier.get(&slot).map_or(ty.clone(), |(_, earlier)| ty.join(earlier));
                let wider = widened(judge, &ty, &type_of(terms, facts, group.values[0]), terms.sort(values[slot]));
                weakening.slots.insert(slot, (index, wider));
            }
        }
        false
    }
}

/// Lets objects escape until all arrivals have the same, and gives those.
fn common_objects(judge: &Judge<'_>, arrivals: &mut [Arrival], weakening: Option<&Weakening>) -> Vec<Objects> {
    let must_escape = |slot| weakening.is_some_and(|it| it.published.contains(&slot) || it.slots.contains_key(&slot));
    // Each turn lets at least one object escape.
    while arrivals.iter().any(Arrival::has_objects) {
        let mut objects: Vec<Vec<Objects>> = arrivals.iter().map(|arrival| arrival.objects(judge)).collect();
        let cannot_stay = |slot: usize| {
            objects.iter().any(|own| own[slot] != objects[0][slot] || (own[slot].is_some() && must_escape(slot)))
        };
        let chosen: Vec<bool> = (0..objects[0].len()).map(cannot_stay).collect();
        if !chosen.contains(&true) {
            return objects.swap_remove(0);
        }
        for arrival in &mut *arrivals {
            arrival.publish(judge, |slot| chosen[slot]);
        }
    }
    Vec::new()
}

fn type_of(terms: &Terms, facts: &Facts, term: Term) -> Type {
    if terms.sort(term) == Sort::Value { facts.type_of(terms, term) } else { Type::NOTHING }
}

/// Puts slots that have the same label and the same values into groups.
fn partition(
    judge: &Judge<'_>,
    facts: &[&Facts],
    first_count: usize,
    members: impl Iterator<Item = (usize, (Option<usize>, Option<Term>), Vec<Term>)>,
) -> Vec<Group> {
    let mut groups: Vec<Group> = Vec::new();
    let mut indices = FxHashMap::default();
    for (slot, label, values) in members {
        let index = *indices.entry((label, values.clone())).or_insert(groups.len());
        match groups.get_mut(index) {
            Some(group) => group.slots.push(slot),
            None => groups.push(Group { slots: vec![slot], label, values }),
        }
    }
    // A value that only the second function seems to have may be one of the first's, written in another way.
    let (mut groups, unmatched): (Vec<Group>, Vec<Group>) =
        groups.into_iter().partition(|it| it.slots[0] < first_count);
    let candidates = groups.len();
    for group in unmatched {
        let is_equal = |other: &&mut Group| {
            let is_alone = other.slots.iter().all(|&slot| slot < first_count);
            let mut pairs = facts.iter().zip(other.values.iter().zip(&group.values));
            is_alone && other.label == group.label && pairs.all(|(facts, (&a, &b))| judge.are_same(facts, a, b))
        };
        match groups[..candidates].iter_mut().find(is_equal) {
            Some(other) => other.slots.extend(group.slots),
            None => groups.push(group),
        }
    }
    groups
}

/// A type that holds two others. A bound that moves goes on to the next threshold, so that growing ends.
fn widened(judge: &Judge<'_>, known: &Type, seen: &Type, sort: Sort) -> Type {
    let both = known.join(seen);
    if sort == Sort::Value && judge.effort == Effort::Equalities {
        return judge.any_value.join(&Type::of(both.kinds));
    }
    if !known.kinds.overlaps(Kinds::INT) {
        return both;
    }
    let limits = || THRESHOLD_BITS.into_iter().map(|bits| ((1i128 << bits) - 1) as i64);
    let mut lows = [1, 0].into_iter().chain(limits().map(|limit| -limit)).chain([i64::MIN]);
    let mut highs = [0].into_iter().chain(limits());
    let Range { mut low, mut high } = both.range.clone();
    if low != known.range.low {
        low = lows.find(|&bound| both.range.is_at_least(bound)).map(BigInt::from);
    }
    if high != known.range.high {
        high = highs.find(|&bound| both.range.is_at_most(bound)).map(BigInt::from);
    }
    Type { kinds: both.kinds, range: Range { low, high } }
}
