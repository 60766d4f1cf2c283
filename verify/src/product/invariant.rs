//! What holds whenever the two programs are at a certain pair of loop heads.
//!
//! It starts as all that is true on the first arrival, and each arrival takes away what the solver cannot prove of it.
//! It can only lose finitely much.

use std::collections::BTreeMap;

use irtool_ir::Kinds;

use super::Effort;
use crate::machine::{Outside, State};
use crate::smt::{Answer, Model, Solver};
use crate::term::{Head, Sort, Substitution, Term, Terms, Type};

/// Slots that are all the same.
#[derive(Clone, Debug, Default, PartialEq)]
struct Class {
    slots: Vec<usize>,
    /// Terms from before the loop that they are the same as too.
    terms: Vec<Term>,
}

/// A condition on the slots, which it names by their stand-ins.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Fact {
    pub condition: Term,
    /// A slot, and the integer that the condition says it holds, in terms of the rounds alone.
    pub defines: Option<(usize, Term)>,
}

/// The slots are those of the first program, those of the second, and one that counts the rounds.
pub(super) struct Invariant {
    shapes: [State; 2],
    first: Vec<Term>,
    pub stand_ins: Vec<Term>,
    classes: Vec<Class>,
    types: Vec<Type>,
    pub facts: Vec<Fact>,
}

/// What an invariant is weakened with.
pub(super) struct Checker<'a> {
    pub solver: &'a Solver<'a>,
    pub outside: &'a Outside,
    pub effort: Effort,
    /// Takes each model that breaks something.
    pub on_model: &'a dyn Fn(&Model),
}

fn slots_of(terms: &Terms, states: &[State; 2], rounds: Term) -> Vec<Term> {
    [states[0].slots(), states[1].slots(), vec![terms.boxed(rounds)]].concat()
}

impl Invariant {
    /// The strongest invariant to try. Unless it is to be thorough, it takes two different terms to be equal only if
    /// each is in one program alone.
    pub fn new(terms: &Terms, states: &[State; 2], effort: Effort) -> Invariant {
        let (first, sides) = (slots_of(terms, states, terms.int(0)), states.each_ref().map(State::slots));
        let is_unmatched = |term: &Term| sides[0].contains(term) != sides[1].contains(term);
        let both_have_unmatched = sides.iter().all(|side| side.iter().any(is_unmatched));
        let mut classes = BTreeMap::<(Sort, Option<Term>), Class>::new();
        for (slot, &term) in first.iter().enumerate() {
            let is_open = (effort == Effort::Thorough || (both_have_unmatched && is_unmatched(&term)))
                && !matches!(term, Term::NULL | Term::UNDEFINED);
            let class = classes.entry((terms.sort(term), (!is_open).then_some(term))).or_default();
            class.slots.push(slot);
            class.terms.extend((!class.terms.contains(&term)).then_some(term));
        }
        Invariant {
            shapes: states.clone(),
            stand_ins: first.iter().map(|&term| terms.symbol(terms.sort(term), &Type::ANY)).collect(),
            classes: classes.into_values().collect(),
            types: vec![Type::NOTHING; first.len()],
            first,
            facts: Vec::new(),
        }
    }

    pub fn first(&self) -> &[Term] {
        &self.first
    }

    /// The first slot of each program, which is its output.
    pub fn offsets(&self) -> [usize; 2] {
        [0, self.shapes[0].slots().len()]
    }

    /// Whether it fails to say that both programs have written the same. They may stay in their loops for ever, so
    /// what either has written in advance might never be made up for.
    pub fn outputs_differ(&self) -> bool {
        let [first, second] = self.offsets();
        !self.classes.iter().any(|class| class.slots.contains(&first) && class.slots.contains(&second))
    }

    /// Weakens it until it holds of an arrival, and says whether it changed.
    pub fn admit(&mut self, checker: &Checker<'_>, states: &[State; 2], rounds: Term) -> bool {
        let terms = checker.solver.terms;
        let (values, context) = (slots_of(terms, states, rounds), states[0].flow.condition(terms));
        let mut arrival: Substitution = self.stand_ins.iter().copied().zip(values.iter().copied()).collect();
        let before = (self.classes.clone(), self.facts.len());
        if checker.effort == Effort::Hasty {
            let is_plain_to_see = |fact| states[0].flow.decide(terms, fact) == Term::TRUE;
            self.facts.retain(|fact| is_plain_to_see(terms.substitute(fact.condition, &mut arrival)));
            self.split_by_sight(&values);
        }
        loop {
            self.facts.retain(|fact| terms.substitute(fact.condition, &mut arrival) != Term::FALSE);
            let facts: Vec<Term> =
                self.facts.iter().map(|fact| terms.substitute(fact.condition, &mut arrival)).collect();
            let facts: Vec<Term> = facts.into_iter().map(|fact| states[0].flow.decide(terms, fact)).collect();
            let groups: Vec<Vec<Term>> = self.classes.iter().map(|class| class.members(&values)).collect();
            let agreements: Vec<Term> =
                groups.iter().map(|group| terms.all(group.iter().map(|&it| terms.same(group[0], it)))).collect();
            let claims = || agreements.iter().chain(&facts).copied();
            let probed = |group: &[Term], member: Term| {
                let payload = Sort::payload(group.iter().fold(Kinds::NONE, |kinds, &it| kinds | terms.kinds(it)));
                payload.map_or(member, |sort| terms.unboxed(sort, member))
            };
            let members = groups
                .iter()
                .filter(|group| group.len() > 1)
                .flat_map(|group| group.iter().map(|&it| probed(group, it)));
            let probes: Vec<Term> = members.chain(claims().filter(|&claim| claim != Term::TRUE)).collect();
            let ask = |claim, probes: &[Term]| {
                checker.solver.search(terms.and(context, terms.not(claim)), probes, checker.effort == Effort::Thorough)
            };
            let model = match ask(terms.all(claims()), &probes) {
                Answer::Never => break,
                Answer::Possible(model) => Some(model).filter(|model| !claims().all(|claim| model.holds(claim))),
                Answer::Undecided => None,
            };
            model.iter().for_each(checker.on_model);
            // With no model to go by, each claim is tried alone, and this turn is the last.
            let holds = |claim| {
                model.as_ref().map_or_else(|| matches!(ask(claim, &[]), Answer::Never), |model| model.holds(claim))
            };
            let mut kept = facts.iter().map(|&fact| holds(fact));
            self.facts.retain(|_| kept.next() == Some(true));
            let classes = std::mem::take(&mut self.classes).into_iter().zip(groups.iter().zip(&agreements));
            for (class, (group, &agreement)) in classes {
                let value = |member| model.as_ref().map_or("", |model| model.text(probed(group, member)));
                match group.iter().all(|&member| value(member) == value(group[0])) {
                    false => self.classes.extend(class.split(&values, value)),
                    true if holds(agreement) => self.classes.push(class),
                    true => self.classes.extend(class.split(&values, |member| member)),
                }
            }
            if model.is_none() {
                break;
            }
        }
        self.widen_types(checker, &values) | (before != (self.classes.clone(), self.facts.len()))
    }

    /// Tells different terms apart without the solver, unless that would part a value of one program from one of the
    /// other.
    fn split_by_sight(&mut self, values: &[Term]) {
        let second = self.offsets()[1]..values.len() - 1;
        let sides = |class: &Class| {
            [0..second.start, second.clone()].map(|side| class.slots.iter().any(|slot| side.contains(slot)))
        };
        for class in std::mem::take(&mut self.classes) {
            let parts = class.clone().split(values, |member| member);
            let has_lost = |side: usize| parts.iter().any(|part| sides(part)[side] && !sides(part)[1 - side]);
            self.classes.extend(if has_lost(0) && has_lost(1) { vec![class] } else { parts });
        }
    }

    /// Says whether the type of something that varies has changed.
    fn widen_types(&mut self, checker: &Checker<'_>, values: &[Term]) -> bool {
        let (terms, mut changed) = (checker.solver.terms, false);
        for class in &self.classes {
            let types = class.members(values).into_iter().map(|member| terms.type_of(member));
            let common = types.reduce(|a, b| a.meet(&b)).unwrap_or(Type::ANY);
            for &slot in &class.slots {
                let wider = self.types[slot].join(&common).widened(terms);
                if class.terms.is_empty() {
                    changed |= wider != self.types[slot];
                    [self.first[slot], values[slot]].into_iter().for_each(|it| checker.outside.escape(terms, it));
                }
                self.types[slot] = wider;
            }
        }
        changed
    }

    /// The two states of which just this invariant is known, and the rounds so far.
    pub fn states(&self, terms: &Terms) -> ([State; 2], Term) {
        let (mut values, mut known) = (self.first.clone(), Vec::new());
        let counter = values.len() - 1;
        let (counting, others): (Vec<&Class>, _) =
            self.classes.iter().partition(|class| class.slots.contains(&counter));
        for class in counting.into_iter().chain(others) {
            let ty =
                class.slots.iter().map(|&slot| self.types[slot].clone()).reduce(|a, b| a.meet(&b)).unwrap_or(Type::ANY);
            let definition = self.facts.iter().filter_map(|fact| fact.defines).find(|it| class.slots.contains(&it.0));
            let simplest = class
                .terms
                .iter()
                .min_by_key(|&&it| (terms.as_constant(it).is_none(), terms.node(it).head != Head::Boxed, it));
            let value = match (simplest, definition) {
                (Some(&term), _) => term,
                (_, Some((_, form))) if ty.kinds == Kinds::INT && !class.slots.contains(&counter) => {
                    let value = terms
                        .substitute(form, &mut Substitution::from_iter([(self.stand_ins[counter], values[counter])]));
                    known.push(terms.is_in(value, &ty.range));
                    terms.boxed(value)
                }
                _ => terms.symbol(terms.sort(self.first[class.slots[0]]), &ty),
            };
            class.slots.iter().for_each(|&slot| values[slot] = value);
        }
        let mut here: Substitution = self.stand_ins.iter().copied().zip(values.iter().copied()).collect();
        known.extend(self.facts.iter().map(|fact| terms.substitute(fact.condition, &mut here)));
        let states = [0, 1].map(|side| {
            let mut state = self.shapes[side].clone().with_slots(&values[self.offsets()[side]..]);
            state.flow.guard.clear();
            known.iter().for_each(|&fact| state.flow.assume(terms, fact));
            state
        });
        (states, terms.unboxed(Sort::Int, values[counter]))
    }
}

impl Class {
    /// The distinct terms that must be the same on an arrival.
    fn members(&self, values: &[Term]) -> Vec<Term> {
        let mut members: Vec<Term> =
            self.slots.iter().map(|&slot| values[slot]).chain(self.terms.iter().copied()).collect();
        members.sort_unstable();
        members.dedup();
        members
    }

    fn split<K: Ord>(self, values: &[Term], key: impl Fn(Term) -> K) -> Vec<Class> {
        let mut parts = BTreeMap::<K, Class>::new();
        self.slots.into_iter().for_each(|slot| parts.entry(key(values[slot])).or_default().slots.push(slot));
        self.terms.into_iter().for_each(|term| _ = parts.entry(key(term)).and_modify(|part| part.terms.push(term)));
        parts.into_values().collect()
    }
}
