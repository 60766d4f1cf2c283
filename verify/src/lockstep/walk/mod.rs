//! Walks two functions side by side, one path at a time, and shows that the second simulates the first.
//!
//! The first function runs until it could go more than one way, and then the second does, knowing all that the first has
//! tested. If both stand before the same choice, they take each way together. If not, one of them chooses alone. Where both
//! end, they must end alike. Whatever the first needs to be defined is assumed, and the second must then be defined too.
//!
//! Paths are cut so that there are finitely many. When both functions are at the heads of loops, or when one has passed a
//! join, the walk *arrives* at a pair of places, and later goes on from there knowing only that pair's invariant
//! (`invariant.rs`). Pairs are left in the order of the first function's blocks, so only a loop brings an arrival late. A
//! late arrival that breaks the invariant weakens it, and another round begins.
//!
//! After a round that weakened nothing, the invariants are inductive and the paths cover every run. Runs that end
//! therefore end alike. Runs that do not are covered by two more checks: both have written the same at each pair of places,
//! and on no cycle of such pairs does either function stand still.

mod catching_up;
mod stepping;

use std::collections::BTreeMap;
use std::rc::Rc;

use irtool_source::Span;
use rustc_hash::FxHashMap;

use super::Effort;
use super::invariant::{Arrival, Invariant, Weakening};
use crate::machine::{GaveUp, Machine, Place, State};
use crate::smt::Solver;
use crate::term::{Facts, Term, Terms, Type};
use crate::verdict::OUT_OF_TIME;

const MOST_ROUNDS: usize = 60;
/// How many paths one round may take for each pair of places that it has found, and besides.
const PATHS_PER_POINT: usize = 40;
const SPARE_PATHS: usize = 3000;

/// Where a path is cut that passes several joins before its next choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cuts {
    /// This suits two functions with the same blocks, of which one keeps a value that the other computes again.
    AtFirstJoin,
    /// This suits a second function whose edges leap over blocks of the first.
    AtLastJoin,
}

/// Why and where the walk stopped.
pub(super) struct Stuck {
    pub reason: String,
    pub span: Span,
}

impl Stuck {
    pub fn nowhere(reason: &str) -> Stuck {
        Stuck { reason: reason.into(), span: Span::NONE }
    }
}

impl From<GaveUp> for Stuck {
    fn from(GaveUp(reason): GaveUp) -> Stuck {
        Stuck { reason, span: Span::NONE }
    }
}

/// Decides what the facts of a path imply, with the solver if the effort allows.
pub(super) struct Judge<'a> {
    pub terms: &'a Terms,
    pub machines: &'a [Machine<'a>; 2],
    solver: &'a Solver<'a>,
    pub effort: Effort,
    pub any_value: Type,
}

impl Judge<'_> {
    fn rules_out(&self, facts: &Facts, condition: Term) -> bool {
        self.effort >= Effort::Solver
            && self.solver.is_impossible(self.terms.and(facts.condition(self.terms), condition))
    }

    pub fn are_same(&self, facts: &Facts, a: Term, b: Term) -> bool {
        let terms = self.terms;
        let asks = self.effort >= Effort::Solver && terms.sort(a) == terms.sort(b);
        facts.are_same(terms, a, b) || (asks && self.rules_out(facts, terms.not(terms.same(a, b))))
    }
}

/// One function's part of a path. Its states have no facts, which the path keeps for both.
#[derive(Clone)]
struct Side {
    state: State,
    /// Whether it has run an instruction since the path began.
    has_moved: bool,
    /// Whether it may go on from the join or loop head at which it stands.
    may_pass: bool,
    /// Its state at the last join or choice, and whether it had moved by then. An arrival is made from here, where it has
    /// computed nothing yet from the values that the join merges.
    anchor: (State, bool),
    is_at_join: bool,
    has_passed_join: bool,
}

#[derive(Clone)]
struct Path {
    sides: [Side; 2],
    facts: Rc<Facts>,
    /// The index of the point at which it began; `None` at the start of the functions.
    origin: Option<usize>,
    lone_heads: u32,
    lone_choices: u32,
    /// The last place in a file that the first function has passed.
    span: Span,
}

/// Why a function is not run further for now.
enum Pause {
    Ended,
    AtLoopHead,
    /// It has just come to a join.
    AtJoin,
    /// It could go to any of these states. Each has its facts, and a guard of what it has newly assumed.
    Choice(Vec<State>),
    /// No run gets here, or the first function is undefined on all that do.
    Impossible,
}

/// A pair of places.
struct Point {
    arrivals: Vec<Arrival>,
    /// Set when it is left.
    invariant: Option<Invariant>,
    span: Span,
}

struct Walk<'a> {
    machines: &'a [Machine<'a>; 2],
    judge: Judge<'a>,
    cuts: Cuts,
    weakenings: FxHashMap<[Place; 2], Weakening>,
    points: Vec<Point>,
    indices: FxHashMap<[Place; 2], usize>,
    /// The points that have not been left yet.
    waiting: BTreeMap<[Place; 2], usize>,
    /// For each function, the paths from one point to another on which it stands still.
    standstills: [Vec<(usize, usize)>; 2],
    path_count: usize,
    is_weakened: bool,
}

pub(super) fn prove<'a>(
    machines: &'a [Machine<'a>; 2],
    solver: &'a Solver<'a>,
    effort: Effort,
    cuts: Cuts,
    start: &dyn Fn() -> [State; 2],
) -> Result<(), Stuck> {
    let judge = Judge { terms: solver.terms, machines, solver, effort, any_value: machines[0].any_value() };
    let mut walk = Walk {
        machines,
        judge,
        cuts,
        weakenings: FxHashMap::default(),
        points: Vec::new(),
        indices: FxHashMap::default(),
        waiting: BTreeMap::new(),
        standstills: Default::default(),
        path_count: 0,
        is_weakened: false,
    };
    for _ in 0..MOST_ROUNDS {
        solver.terms.restart();
        let outcome = walk.round(start());
        // What failed under an invariant that will not last may hold under the next.
        if !walk.is_weakened || solver.is_out_of_time() {
            return outcome.and_then(|()| if walk.is_weakened { Err(Stuck::nowhere(OUT_OF_TIME)) } else { Ok(()) });
        }
    }
    Err(Stuck::nowhere("the invariants of its loops did not settle"))
}

impl Path {
    fn new(Arrival { states, facts }: Arrival, origin: Option<usize>, span: Span) -> Path {
        let sides = states.map(|state| Side {
            anchor: (state.clone(), false),
            state,
            has_moved: false,
            may_pass: origin.is_some(),
            is_at_join: false,
            has_passed_join: false,
        });
        Path { sides, facts, origin, lone_heads: 0, lone_choices: 0, span }
    }

    fn stuck(&self, reason: &str) -> Stuck {
        Stuck { reason: reason.into(), span: self.span }
    }
}

impl Walk<'_> {
    fn round(&mut self, states: [State; 2]) -> Result<(), Stuck> {
        self.points.clear();
        self.indices.clear();
        self.waiting.clear();
        self.standstills = Default::default();
        self.path_count = 0;
        self.is_weakened = false;
        self.explore(Path::new(Arrival { states, facts: Rc::default() }, None, Span::NONE))?;
        while let Some((places, index)) = self.waiting.pop_first() {
            let point = &mut self.points[index];
            let mut arrivals = std::mem::take(&mut point.arrivals);
            let invariant = Invariant::new(&self.judge, &mut arrivals, self.weakenings.get(&places));
            let path = Path::new(invariant.states(arrivals.swap_remove(0).states), Some(index), point.span);
            point.invariant = Some(invariant);
            self.explore(path)?;
        }
        match self.standstills.iter().any(|edges| has_cycle(edges)) {
            true => Err(Stuck::nowhere("one may stay in a loop that the other does not have")),
            false => Ok(()),
        }
    }

    /// Follows a path and all that branch off it, each to its end or its next point.
    fn explore(&mut self, start: Path) -> Result<(), Stuck> {
        let mut pending = vec![start];
        while let Some(mut path) = pending.pop() {
            self.path_count += 1;
            if self.judge.solver.is_out_of_time() {
                return Err(path.stuck(OUT_OF_TIME));
            }
            if self.path_count > SPARE_PATHS + PATHS_PER_POINT * self.points.len() || self.judge.terms.is_too_large() {
                return Err(path.stuck("the two do not branch alike"));
            }
            let first = self.run(&mut path, 0)?;
            if matches!(first, Pause::Impossible) {
                continue;
            }
            let second = self.run(&mut path, 1)?;
            let facts = path.facts.clone();
            match self.advance(path, [first, second], &mut pending) {
                // A path that fails need not be one that a run can take.
                Err(_) if self.judge.rules_out(&facts, Term::TRUE) => {}
                outcome => outcome?,
            }
        }
        Ok(())
    }

    /// Decides what happens once both functions have paused.
    fn advance(&mut self, mut path: Path, pauses: [Pause; 2], pending: &mut Vec<Path>) -> Result<(), Stuck> {
        match pauses {
            [Pause::Impossible, _] | [_, Pause::Impossible] => Ok(()),
            _ if path.sides[0].state.place == Place::Mistyped => {
                Err(path.stuck("a value may not have its hinted type"))
            }
            [_, Pause::Ended]
                if path.sides[1].state.place == Place::Undefined
                    && !matches!(pauses[0], Pause::Choice(_) | Pause::AtJoin) =>
            {
                Err(path.stuck("the second may give an op operands that it is not defined on"))
            }
            [Pause::AtJoin, Pause::AtJoin]
                if self.arrive(&path, path.sides.each_ref().map(|side| side.anchor.clone()), false) =>
            {
                Ok(())
            }
            [Pause::AtJoin, _] | [_, Pause::AtJoin] => {
                let which = usize::from(!matches!(pauses[0], Pause::AtJoin));
                path.sides[which].may_pass = true;
                pending.push(path);
                Ok(())
            }
            [Pause::Ended, Pause::Ended] => self.compare_ends(path),
            [Pause::AtLoopHead, Pause::AtLoopHead] => {
                let states = path.sides.each_ref().map(|side| (side.state.clone(), side.has_moved));
                match self.arrive(&path, states, true) {
                    true => Ok(()),
                    false => Err(path.stuck("the two were not shown to have written the same at the head of a loop")),
                }
            }
            [Pause::Choice(first), Pause::Choice(second)] if have_same_guards(&first, &second) => {
                if !self.cut(&mut path, true) {
                    self.choose_together(path, first, second, pending);
                }
                Ok(())
            }
            [first, second] => {
                if !self.cut(&mut path, false) {
                    self.go_on_alone(path, [first, second], pending)?;
                }
                Ok(())
            }
        }
    }

    fn choose_together(&self, mut path: Path, first: Vec<State>, mut second: Vec<State>, pending: &mut Vec<Path>) {
        path.lone_choices = 0;
        for way in first {
            let mut path = path.clone();
            if let Some(index) = second.iter().position(|other| other.flow.guard == way.flow.guard) {
                self.take_way(&mut path, 1, second.swap_remove(index));
            }
            self.take_way(&mut path, 0, way);
            pending.push(path);
        }
    }

    /// Ends a path at a point if a function has passed a join, so that the paths through that join are followed only once.
    fn cut(&mut self, path: &mut Path, is_in_step: bool) -> bool {
        if !path.sides.iter().any(|side| side.has_passed_join) || path.sides.iter().any(|side| side.state.has_ended()) {
            return false;
        }
        let anchor = |which: usize| path.sides[which].anchor.clone();
        let present = |which: usize| (path.sides[which].state.clone(), path.sides[which].has_moved);
        self.arrive(path, [anchor(0), anchor(1)], false)
            || (is_in_step && self.arrive(path, [present(0), present(1)], false))
    }

    /// Arrives with two states, each with whether its function has moved. Declines unless both have written the same, and
    /// unless `insists` also declines if their heaps may differ.
    fn arrive(&mut self, path: &Path, [first, second]: [(State, bool); 2], insists: bool) -> bool {
        let has_moved = [first.1, second.1];
        let mut states = [first.0, second.0];
        let [first, second] = &mut states;
        // A cut is only a matter of speed, so it is not worth a question to the solver.
        let are_same = |a, b| {
            if insists { self.judge.are_same(&path.facts, a, b) } else { path.facts.are_same(self.judge.terms, a, b) }
        };
        if !are_same(first.flow.output, second.flow.output) {
            return false;
        }
        second.flow.output = first.flow.output;
        if are_same(first.flow.world, second.flow.world) && are_same(first.flow.cursor, second.flow.cursor) {
            second.flow.world = first.flow.world;
            second.flow.cursor = first.flow.cursor;
        } else if !insists {
            return false;
        }
        let places = states.each_ref().map(|state| state.place.clone());
        let index = *self.indices.entry(places.clone()).or_insert(self.points.len());
        if index == self.points.len() {
            self.points.push(Point { arrivals: Vec::new(), invariant: None, span: path.span });
            self.waiting.insert(places.clone(), index);
        }
        for which in (0..2).filter(|&which| !has_moved[which]) {
            self.standstills[which].extend(path.origin.map(|origin| (origin, index)));
        }
        let mut arrival = Arrival { states, facts: path.facts.clone() };
        arrival.publish(&self.judge, |_| false);
        match &self.points[index].invariant {
            None => self.points[index].arrivals.push(arrival),
            Some(invariant) => {
                let mut weakening = self.weakenings.remove(&places).unwrap_or_default();
                self.is_weakened |= !invariant.admits(&self.judge, arrival, &mut weakening);
                self.weakenings.insert(places, weakening);
            }
        }
        true
    }

    fn compare_ends(&self, path: Path) -> Result<(), Stuck> {
        let mut ends =
            Arrival { states: path.sides.each_ref().map(|side| side.state.clone()), facts: path.facts.clone() };
        ends.publish(&self.judge, |_| true);
        let [first, second] = ends.states;
        let Some(outcomes) = first.outcomes(&second, self.machines[0].runs_entry()) else {
            return Err(path.stuck("the two may end in different ways"));
        };
        match outcomes.into_iter().all(|(a, b)| self.judge.are_same(&path.facts, a, b)) {
            true => Ok(()),
            false => Err(path.stuck("the two were not shown to have the same result and effects")),
        }
    }
}

/// Whether two choices have the same ways.
fn have_same_guards(first: &[State], second: &[State]) -> bool {
    let has_way = |ways: &[State], way: &State| ways.iter().any(|other| other.flow.guard == way.flow.guard);
    first.len() == second.len()
        && first.iter().all(|way| has_way(second, way))
        && second.iter().all(|way| has_way(first, way))
}

/// Whether a graph has a cycle. It has none if it can be taken apart by removing nodes that no edge leaves.
fn has_cycle(edges: &[(usize, usize)]) -> bool {
    let mut leaving = FxHashMap::<usize, usize>::default();
    let mut sources = FxHashMap::<usize, Vec<usize>>::default();
    for &(from, to) in edges {
        *leaving.entry(from).or_default() += 1;
        sources.entry(to).or_default().push(from);
    }
    let mut removable: Vec<usize> = sources.keys().copied().filter(|node| !leaving.contains_key(node)).collect();
    while let Some(node) = removable.pop() {
        for from in sources.remove(&node).unwrap_or_default() {
            let count = leaving.entry(from).or_default();
            *count -= 1;
            removable.extend((*count == 0).then_some(from));
        }
    }
    leaving.values().any(|&count| count > 0)
}
