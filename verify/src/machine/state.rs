//! A place in a program with all that it holds there, as terms.

use std::collections::BTreeMap;

use irtool_ir::FuncId;

use super::layout::Register;
use crate::meaning::Flow;
use crate::term::{Substitution, Term, Terms};

/// Where [`State::slots`] has the heap and the place in the input. The output comes first.
const WORLD_SLOT: usize = 1;
const CURSOR_SLOT: usize = 2;

/// An instruction: its block's position in reverse postorder, and its index there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Site {
    pub func: FuncId,
    pub position: usize,
    pub index: usize,
}

/// Places are ordered as a run without loops passes them.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Place {
    /// The calls that are open, and then the next instruction.
    At(Vec<Site>),
    Returned,
    Thrown,
    Halted,
    Undefined,
    /// It has put a value in a place whose type, as a hint gave it, does not hold the value.
    Mistyped,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Frame {
    pub registers: BTreeMap<Register, Term>,
    pub stack: Vec<Term>,
}

#[derive(Clone, Debug)]
pub(crate) struct State {
    pub place: Place,
    /// One for each site. A run that has ended has one, whose stack holds what it gives.
    pub(super) frames: Vec<Frame>,
    pub flow: Flow,
}

impl State {
    pub(super) fn ended(place: Place, values: Vec<Term>, flow: Flow) -> State {
        State {
            place,
            frames: vec![Frame { stack: values, ..Frame::default() }],
            flow: Flow { statics: Vec::new(), ..flow },
        }
    }

    pub fn sites(&self) -> &[Site] {
        if let Place::At(sites) = &self.place { sites } else { &[] }
    }

    pub(super) fn sites_mut(&mut self) -> &mut Vec<Site> {
        let Place::At(sites) = &mut self.place else { unreachable!("only a run that has not ended is moved on") };
        sites
    }

    pub(super) fn site(&mut self) -> &mut Site {
        self.sites_mut().last_mut().expect("a run has a call open")
    }

    pub(super) fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a run has a call open")
    }

    pub fn has_ended(&self) -> bool {
        self.sites().is_empty()
    }

    /// Everything that it holds: the output, the world, the cursor, and then values. States at one place have the same slots.
    pub fn slots(&self) -> Vec<Term> {
        let values = self.frames.iter().flat_map(|frame| frame.registers.values().chain(&frame.stack));
        let effects = [&self.flow.output, &self.flow.world, &self.flow.cursor];
        effects.into_iter().chain(&self.flow.statics).chain(values).copied().collect()
    }

    pub fn with_slots(mut self, slots: &[Term]) -> State {
        let values = self.frames.iter_mut().flat_map(|frame| frame.registers.values_mut().chain(&mut frame.stack));
        let effects = [&mut self.flow.output, &mut self.flow.world, &mut self.flow.cursor];
        for (slot, &term) in effects.into_iter().chain(&mut self.flow.statics).chain(values).zip(slots) {
            *slot = term;
        }
        self
    }

    pub fn substituted(self, terms: &Terms, substitution: &mut Substitution) -> State {
        let slots: Vec<Term> = self.slots().into_iter().map(|slot| terms.substitute(slot, substitution)).collect();
        let mut state = self.with_slots(&slots);
        for condition in std::mem::take(&mut state.flow.guard) {
            state.flow.assume(terms, terms.substitute(condition, substitution));
        }
        state
    }

    /// Joins a state at the same place, whose guard excludes this one's.
    pub fn merge(&mut self, terms: &Terms, other: &State) {
        let is_this = self.flow.merge(terms, &other.flow);
        for (own, theirs) in self.frames.iter_mut().zip(&other.frames) {
            let own = own.registers.values_mut().chain(&mut own.stack);
            let pairs = own.zip(theirs.registers.values().chain(&theirs.stack));
            pairs.for_each(|(own, &theirs)| *own = terms.ite(is_this, *own, theirs));
        }
    }

    /// What must be the same if two runs that have ended did the same; `None` if they ended in different ways.
    pub fn outcomes(&self, other: &State, is_whole_program: bool) -> Option<Vec<(Term, Term)>> {
        let own = self.slots();
        let theirs = other.slots();
        if self.place != other.place || own.len() != theirs.len() {
            return None;
        }
        // Nothing reads input after the program's end. Nothing reads the heap after a halt either, but the report of
        // an uncaught error does.
        let matters = |slot: &usize| match *slot {
            WORLD_SLOT => self.place != Place::Halted,
            CURSOR_SLOT => self.place != Place::Halted && !is_whole_program,
            _ => true,
        };
        Some((0..own.len()).filter(matters).map(|slot| (own[slot], theirs[slot])).collect())
    }

    /// Whether two runs that have ended did the same.
    pub fn agrees_with(&self, terms: &Terms, other: &State, is_whole_program: bool) -> Term {
        let outcomes = self.outcomes(other, is_whole_program);
        outcomes.map_or(Term::FALSE, |outcomes| terms.all(outcomes.into_iter().map(|(a, b)| terms.same(a, b))))
    }

    /// Moves it out, and leaves one that must not be used.
    pub fn take(&mut self) -> State {
        let place = std::mem::replace(&mut self.place, Place::Undefined);
        State { place, frames: std::mem::take(&mut self.frames), flow: self.flow.take() }
    }
}

/// One state for each place. Later states are joined first, since they share the longest guards.
pub(crate) fn merged(terms: &Terms, states: Vec<State>) -> Vec<State> {
    let mut places = BTreeMap::new();
    states.into_iter().rev().for_each(|state| add(terms, &mut places, state));
    places.into_values().collect()
}

pub(super) fn add(terms: &Terms, places: &mut BTreeMap<Place, State>, state: State) {
    match places.get_mut(&state.place) {
        _ if state.flow.is_dead() => {}
        Some(known) => known.merge(terms, &state),
        None => _ = places.insert(state.place.clone(), state),
    }
}
