//! What a path through a program has done, apart from its own values.

use std::rc::Rc;

use irtool_ir::Kinds;

use super::heap::Fresh;
use crate::term::{Facts, Label, Range, Sort, Term, Terms, Type};

/// An object that is there before anything has happened, after so many others with the same description.
pub(crate) fn early_object(terms: &Terms, description: &str, count: usize, kinds: Kinds) -> Term {
    terms.apply(Label::new(format!("object {count}: {description}"), Sort::Value).with_type(Type::of(kinds)), &[])
}

#[derive(Clone, Debug)]
pub(crate) struct Flow {
    /// The conditions under which the path is taken, oldest first.
    pub guard: Vec<Term>,
    /// What those conditions imply, if the path is followed alone and is never merged with another.
    pub facts: Option<Rc<Facts>>,
    /// The objects that it has made and may still keep symbolic, oldest first.
    pub fresh: Vec<Fresh>,
    /// All that has been written, and every call that may have written. This is what an observer sees.
    pub output: Term,
    /// All that has happened to the heap.
    pub world: Term,
    pub cursor: Term,
    /// The variables of which there is only one.
    pub statics: Vec<Term>,
    /// Whether an opaque op may have been given a function of the program.
    pub has_leaked: bool,
    /// The descriptions of the objects so far, until the program first has an effect, a choice or a loop.
    pub made_early: Option<Vec<String>>,
}

impl Flow {
    pub fn at_start(terms: &Terms) -> Flow {
        Flow {
            guard: Vec::new(),
            facts: None,
            fresh: Vec::new(),
            output: terms.start(),
            world: terms.start(),
            cursor: terms.position(0),
            statics: Vec::new(),
            has_leaked: false,
            made_early: None,
        }
    }

    /// A new object, if nothing has happened yet. Making it is then no event, so it is like a literal, and it does
    /// not matter in which order such objects are made.
    pub fn make_early(&mut self, terms: &Terms, description: &str) -> Option<Term> {
        self.made_early.take_if(|_| !self.guard.is_empty() || self.world != terms.start());
        let made = self.made_early.as_mut()?;
        let count = made.iter().filter(|it| *it == description).count();
        made.push(description.into());
        Some(early_object(terms, description, count, Kinds::OBJECT))
    }

    /// Moves it out, and leaves one that must not be used.
    pub fn take(&mut self) -> Flow {
        use std::mem::take;
        Flow {
            guard: take(&mut self.guard),
            facts: self.facts.take(),
            fresh: take(&mut self.fresh),
            statics: take(&mut self.statics),
            made_early: self.made_early.take(),
            ..*self
        }
    }

    pub fn condition(&self, terms: &Terms) -> Term {
        terms.all(self.guard.iter().copied())
    }

    pub fn is_dead(&self) -> bool {
        self.guard.last() == Some(&Term::FALSE)
    }

    /// A condition, or its truth if the path has already tested it.
    pub fn decide(&self, terms: &Terms, condition: Term) -> Term {
        if let Some(facts) = &self.facts {
            facts.decide(terms, condition)
        } else if self.guard.contains(&terms.not(condition)) {
            Term::FALSE
        } else if self.guard.contains(&condition) {
            Term::TRUE
        } else {
            condition
        }
    }

    pub fn assume(&mut self, terms: &Terms, condition: Term) {
        let condition = self.decide(terms, condition);
        if condition == Term::TRUE || self.is_dead() {
            return;
        }
        let is_possible = condition != Term::FALSE
            && self.facts.as_mut().is_none_or(|facts| Rc::make_mut(facts).assume(terms, condition).is_ok());
        self.guard.push(if is_possible { condition } else { Term::FALSE });
    }

    pub fn kinds(&self, terms: &Terms, value: Term) -> Kinds {
        self.facts.as_ref().map_or_else(|| terms.kinds(value), |facts| facts.kinds(terms, value))
    }

    pub fn knows_to_be_in(&self, terms: &Terms, integer: Term, range: &Range) -> bool {
        self.facts.as_ref().is_some_and(|facts| facts.range(terms, integer).is_within(range))
    }

    pub fn normal(&self, terms: &Terms, term: Term) -> Term {
        self.facts.as_ref().map_or(term, |facts| facts.normal(terms, term))
    }

    /// Notes the range of an op's result, which its term does not show once that is multiplied out.
    pub fn note_range(
        &mut self,
        terms: &Terms,
        result: Term,
        operands: [Term; 2],
        of: impl Fn(&Range, &Range) -> Range,
    ) {
        let Some(facts) = &mut self.facts else { return };
        let range = of(&facts.range(terms, operands[0]), &facts.range(terms, operands[1]));
        if !facts.range(terms, result).is_within(&range) && Rc::make_mut(facts).narrow(terms, result, &range).is_err() {
            self.guard.push(Term::FALSE);
        }
    }

    /// Joins a path that excludes this one. Gives the condition that tells this one from the other.
    pub fn merge(&mut self, terms: &Terms, other: &Flow) -> Term {
        let shared = self.guard.iter().zip(&other.guard).take_while(|(a, b)| a == b).count();
        let (own, theirs) = (self.guard.split_off(shared), &other.guard[shared..]);
        let all = |conditions: &[Term]| terms.all(conditions.iter().copied());
        let (condition, either) = match (&own[..], theirs) {
            ([a, own @ ..], [b, theirs @ ..]) if *a == terms.not(*b) => (*a, terms.ite(*a, all(own), all(theirs))),
            _ if own.len() <= theirs.len() => (all(&own), terms.or(all(&own), all(theirs))),
            _ => (terms.not(all(theirs)), terms.or(all(&own), all(theirs))),
        };
        self.assume(terms, either);
        self.output = terms.ite(condition, self.output, other.output);
        self.world = terms.ite(condition, self.world, other.world);
        self.cursor = terms.ite(condition, self.cursor, other.cursor);
        self.statics
            .iter_mut()
            .zip(&other.statics)
            .for_each(|(own, &theirs)| *own = terms.ite(condition, *own, theirs));
        self.has_leaked |= other.has_leaked;
        self.made_early = None;
        condition
    }
}
