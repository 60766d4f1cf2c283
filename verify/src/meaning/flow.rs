//! What a path through a program has done, apart from its own values.

use irtool_ir::Kinds;

use crate::term::{Label, Sort, Term, Terms, Type};

/// An object that is there before anything has happened, after so many others with the same description.
pub(crate) fn early_object(terms: &Terms, description: &str, count: usize, kinds: Kinds) -> Term {
    terms.apply(Label::new(format!("object {count}: {description}"), Sort::Value).with_type(Type::of(kinds)), &[])
}

#[derive(Clone, Debug)]
pub(crate) struct Flow {
    /// The conditions under which the path is taken, oldest first.
    pub guard: Vec<Term>,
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

    pub fn condition(&self, terms: &Terms) -> Term {
        terms.all(self.guard.iter().copied())
    }

    pub fn is_dead(&self) -> bool {
        self.guard.last() == Some(&Term::FALSE)
    }

    /// A condition, or its truth if the path has already tested it.
    pub fn decide(&self, terms: &Terms, condition: Term) -> Term {
        if self.guard.contains(&terms.not(condition)) {
            Term::FALSE
        } else if self.guard.contains(&condition) {
            Term::TRUE
        } else {
            condition
        }
    }

    pub fn assume(&mut self, terms: &Terms, condition: Term) {
        let condition = self.decide(terms, condition);
        if condition != Term::TRUE && !self.is_dead() {
            self.guard.push(condition);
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
