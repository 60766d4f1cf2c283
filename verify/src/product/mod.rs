//! Proves two programs the same for any number of rounds of their loops, by searching for a product program.
//!
//! Both run from one pair of loop heads to the next, on all paths at once. Each such pair is a *meeting*, and has a
//! relational invariant. That starts as all that holds on the first arrival, with some guesses, and each arrival takes away
//! what the solver cannot prove of it. This is the Houdini algorithm, and it ends because an invariant can lose only
//! finitely much. When one is weakened, all that was concluded from it is forgotten and explored again.
//!
//! Take `for (i = 0; i < n; i++) s += 2` against `for (j = n; j > 0; j--) s += 2`. The first arrival suggests that `i` is
//! 0, that both `s` are equal and that `i + j` is `n`. One round refutes the first and keeps the others, which show that
//! both loops end together, with the same sum.
//!
//! The proof is complete when nothing is left to explore. Then the invariants are inductive, and from every meeting both
//! programs reach a meeting or end alike. That covers the runs that end. For the others, both programs move on between
//! any two meetings, so one runs for ever exactly if the other does; and every invariant must say that they have written
//! the same, so their endless outputs are the same too.

mod candidates;
mod invariant;

use std::cell::RefCell;

use invariant::{Checker, Invariant};

use crate::machine::{AtLoops, Cutting, GaveUp, Machine, Outside, Place, Setting, State};
use crate::smt::{Answer, Model, Solver};
use crate::term::{Head, Sort, Term, Terms};

/// How often one program may move on alone between two meetings.
const MOST_CATCHING_UP: u32 = 5;
const MOST_MEETINGS: usize = 2000;

/// How hard invariants are sought.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    /// The solver is asked only about what the two programs write differently.
    Hasty,
    /// Equalities and what the path has tested, with arithmetic that the solver finds hard left uninterpreted.
    Plain,
    /// Guessed facts too, and exact arithmetic throughout.
    Thorough,
}

/// One way of lining two programs up.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strategy {
    pub cutting: Cutting,
    pub at_loops: AtLoops,
    /// How many loop heads each program passes from one meeting to the next.
    pub strides: [u32; 2],
    /// How many more each passes before a new meeting.
    pub leads: [u32; 2],
    pub effort: Effort,
}

impl Strategy {
    pub const PLAIN: Strategy = Strategy {
        cutting: Cutting::EVERY_LOOP,
        at_loops: AtLoops::Pause,
        strides: [1, 1],
        leads: [0, 0],
        effort: Effort::Plain,
    };

    /// Those that are tried on one pair of functions.
    pub const FOR_FUNCTIONS: [Strategy; 3] = [
        Strategy::PLAIN,
        Strategy { at_loops: AtLoops::Summarise, ..Strategy::PLAIN },
        Strategy { effort: Effort::Thorough, ..Strategy::PLAIN },
    ];
}

#[derive(Clone, Debug)]
pub(crate) struct Attempt {
    /// Why there is no proof, if there is none.
    pub failure: Option<String>,
    /// Inputs on which the programs may differ, the likeliest last.
    pub suspects: Vec<String>,
    /// Whether it met a loop or a recursive call. If not, no other way of lining up can help.
    pub met_loops: bool,
}

struct Meeting {
    places: [Place; 2],
    /// The meeting from which it was first reached. Its invariant may name the symbols of that one and those before.
    parent: Option<usize>,
    depth: usize,
    invariant: Invariant,
    /// What the invariant says, with its symbols, until it is weakened.
    states: Option<([State; 2], Term)>,
    /// The meetings that it leads to.
    targets: Vec<usize>,
    is_checked: bool,
}

struct Product<'a> {
    terms: &'a Terms,
    solver: &'a Solver<'a>,
    machines: &'a [Machine<'a>; 2],
    outside: &'a Outside,
    strategy: Strategy,
    is_whole_program: bool,
    suspects: &'a RefCell<Vec<String>>,
    /// A meeting is forgotten when one that it descends from is weakened.
    meetings: Vec<Option<Meeting>>,
    /// The symbol for the rounds so far at each meeting.
    rounds: Vec<Term>,
    /// The meeting that is being left, or `None` for the start.
    source: Option<usize>,
    start_targets: Vec<usize>,
    is_start_checked: bool,
}

pub(crate) fn prove(setting: &Setting<'_>, strategy: Strategy) -> Attempt {
    let (outside, suspects) = (Outside::default(), RefCell::default());
    let (solver, machines) = (setting.solver, setting.machines(&outside, strategy.cutting));
    let mut met_loops = false;
    'attempt: loop {
        outside.start_again();
        solver.terms.restart();
        for root in [None].into_iter().chain(outside.functions().into_iter().map(Some)) {
            let mut product = Product::new(&machines, solver, &outside, strategy, &suspects);
            product.is_whole_program = root.is_none();
            let result = match root {
                None => product.explore(machines.each_ref().map(Machine::start)),
                Some(key) => Machine::start_calls(&machines, key)
                    .ok_or_else(|| unmatched(&machines, key))
                    .and_then(|starts| product.explore(starts)),
            };
            met_loops |= !product.meetings.is_empty()
                || !outside.functions().is_empty()
                || machines.iter().any(Machine::has_met_loops);
            match result {
                _ if outside.has_changed() && !solver.is_out_of_time() => continue 'attempt,
                Ok(()) if !outside.has_changed() => {}
                _ => {
                    let GaveUp(reason) =
                        result.err().filter(|_| !solver.is_out_of_time()).unwrap_or_else(GaveUp::out_of_time);
                    return Attempt { failure: Some(reason), suspects: suspects.take(), met_loops };
                }
            }
        }
        return Attempt { failure: None, suspects: Vec::new(), met_loops };
    }
}

/// Proves one pair of functions, on machines that take functions one at a time.
pub(crate) fn prove_from<'a>(
    machines: &'a [Machine<'a>; 2],
    solver: &'a Solver<'a>,
    outside: &'a Outside,
    strategy: Strategy,
    start: &dyn Fn() -> [State; 2],
) -> Result<(), GaveUp> {
    solver.terms.restart();
    let states = start();
    let suspects = RefCell::default();
    // An invariant that forgets which function a value is makes a note of that, and the search stops to start again.
    loop {
        outside.start_again();
        let mut product = Product::new(machines, solver, outside, strategy, &suspects);
        product.is_whole_program = machines[0].runs_entry();
        product.explore(states.clone())?;
        if !outside.has_changed() {
            return Ok(());
        }
    }
}

fn unmatched(machines: &[Machine<'_>; 2], key: usize) -> GaveUp {
    let name = machines.iter().find_map(|it| Some(&it.module.functions[it.names.function(key)?].name));
    let name = irtool_source::excerpt(name.map_or("", |name| name));
    GaveUp(format!("the function `{name}` is recursive or used as a value, and the other program has none like it"))
}

impl<'a> Product<'a> {
    fn new(
        machines: &'a [Machine<'a>; 2],
        solver: &'a Solver<'a>,
        outside: &'a Outside,
        strategy: Strategy,
        suspects: &'a RefCell<Vec<String>>,
    ) -> Product<'a> {
        Product {
            terms: solver.terms,
            solver,
            machines,
            outside,
            strategy,
            is_whole_program: true,
            suspects,
            meetings: Vec::new(),
            rounds: Vec::new(),
            source: None,
            start_targets: Vec::new(),
            is_start_checked: false,
        }
    }

    fn explore(&mut self, starts: [State; 2]) -> Result<(), GaveUp> {
        while !self.outside.has_changed() {
            // Inner loops settle first, so that what follows a loop is not explored under an invariant that will not last.
            let unchecked = self.meetings.iter().enumerate().filter_map(|(index, it)| Some((index, it.as_ref()?)));
            let next =
                unchecked.filter(|it| !it.1.is_checked).min_by_key(|(index, it)| (std::cmp::Reverse(it.depth), *index));
            self.source = next.map(|it| it.0).filter(|_| self.is_start_checked);
            let (states, strides) = match self.source.and_then(|index| self.meetings[index].as_mut().zip(Some(index))) {
                Some((meeting, index)) => {
                    (meeting.is_checked, meeting.targets) = (true, Vec::new());
                    let (states, rounds) =
                        meeting.states.get_or_insert_with(|| meeting.invariant.states(self.terms)).clone();
                    self.rounds[index] = rounds;
                    (states, self.strategy.strides)
                }
                None if self.is_start_checked => break,
                None => {
                    (self.is_start_checked, self.start_targets) = (true, Vec::new());
                    (starts.clone(), [1, 1])
                }
            };
            self.leave(states, strides)?;
        }
        Ok(())
    }

    fn leave(&mut self, states: [State; 2], strides: [u32; 2]) -> Result<(), GaveUp> {
        let mut pairs = self.advance(states, strides)?;
        // An arrival that weakens the source makes the others moot, so meetings that are known go first.
        pairs.sort_by_key(|pair| self.find(pair).is_none());
        pairs.into_iter().try_for_each(|pair| self.arrive(pair, MOST_CATCHING_UP, false))
    }

    /// Moves each program past so many loop heads, and gives the pairs of states that they may then be in.
    fn advance(&self, states: [State; 2], strides: [u32; 2]) -> Result<Vec<[State; 2]>, GaveUp> {
        let (terms, mut exits) = (self.terms, states.map(|state| vec![state]));
        for side in 0..2 {
            for _ in 0..strides[side] {
                exits[side] = self.machines[side].advance(std::mem::take(&mut exits[side]), self.strategy.at_loops)?;
            }
        }
        let mut pairs = Vec::new();
        for first in exits[0].iter().filter(|exit| exit.place != Place::Undefined && !self.outside.has_changed()) {
            for second in self.partners(first, &exits[1]) {
                let mut pair = [first.clone(), second.clone()];
                second.flow.guard.iter().for_each(|&condition| pair[0].flow.assume(terms, condition));
                pair[1].flow.guard = pair[0].flow.guard.clone();
                pairs.extend((!pair[0].flow.is_dead()).then_some(pair));
            }
        }
        Ok(pairs)
    }

    /// The states of the second program that may go with one of the first.
    fn partners<'s>(&self, first: &State, others: &'s [State]) -> Vec<&'s State> {
        let (terms, own) = (self.terms, first.flow.condition(self.terms));
        let mut left: Vec<(&State, Term)> = others.iter().map(|other| (other, other.flow.condition(terms))).collect();
        if let Some(twin) = left.iter().find(|other| other.1 == own) {
            return vec![twin.0];
        }
        left.retain(|other| terms.and(own, other.1) != Term::FALSE);
        let mut found = Vec::new();
        loop {
            let guards: Vec<Term> = left.iter().map(|other| other.1).collect();
            match self.solver.search(
                terms.and(own, terms.any(guards.iter().copied())),
                &guards,
                self.strategy.effort == Effort::Thorough,
            ) {
                Answer::Never => return found,
                Answer::Possible(model) if let Some(index) = guards.iter().position(|&guard| model.holds(guard)) => {
                    found.push(left.remove(index).0);
                }
                _ => {
                    let is_possible =
                        |guard| !matches!(self.solver.search(terms.and(own, guard), &[], false), Answer::Never);
                    found.extend(left.into_iter().filter(|other| is_possible(other.1)).map(|other| other.0));
                    return found;
                }
            }
        }
    }

    fn find(&self, pair: &[State; 2]) -> Option<usize> {
        let is_there = |meeting: &Meeting| meeting.places.iter().eq(pair.iter().map(|state| &state.place));
        self.meetings.iter().position(|meeting| meeting.as_ref().is_some_and(is_there))
    }

    fn is_source_stale(&self) -> bool {
        let is_stale = |index: usize| self.meetings[index].as_ref().is_none_or(|meeting| !meeting.is_checked);
        self.outside.has_changed() || self.source.map_or(!self.is_start_checked, is_stale)
    }

    fn suspect(&self, model: &Model) {
        let (input, mut suspects) = (model.input(self.terms), self.suspects.borrow_mut());
        suspects.retain(|known| *known != input);
        suspects.push(input);
    }

    /// Deals with a pair of states that the source leads to.
    fn arrive(&mut self, pair: [State; 2], catching_up: u32, has_led: bool) -> Result<(), GaveUp> {
        if self.is_source_stale() {
            return Ok(());
        }
        if let Some(index) = self.find(&pair) {
            return self.admit(index, &pair);
        }
        let (strides, has_led) = match pair.each_ref().map(State::has_ended) {
            [true, true] => {
                return self.require(&pair, pair[0].agrees_with(self.terms, &pair[1], self.is_whole_program));
            }
            [false, false] if !has_led && self.strategy.leads != [0, 0] => (self.strategy.leads, true),
            [false, false] => match self.leaving(&pair, catching_up)? {
                Some(strides) => (strides, has_led),
                None => return self.meet(pair),
            },
            _ if catching_up == 0 => return self.require(&pair, Term::FALSE),
            has_ended => (has_ended.map(|it| u32::from(!it)), has_led),
        };
        self.advance(pair, strides)?
            .into_iter()
            .try_for_each(|pair| self.arrive(pair, catching_up.saturating_sub(1), has_led))
    }

    /// If just one program is about to leave its loop, the strides that let it. It is then behind the other.
    fn leaving(&self, pair: &[State; 2], catching_up: u32) -> Result<Option<[u32; 2]>, GaveUp> {
        if catching_up == 0 || self.strategy.effort == Effort::Hasty {
            return Ok(None);
        }
        let leaves = [self.machines[0].is_last_round(&pair[0])?, self.machines[1].is_last_round(&pair[1])?];
        Ok((leaves[0] != leaves[1]).then(|| leaves.map(u32::from)))
    }

    fn require(&self, pair: &[State; 2], claim: Term) -> Result<(), GaveUp> {
        let fails = self.terms.and(pair[0].flow.condition(self.terms), self.terms.not(claim));
        // The arguments on which a function fails may well be what the program has to read.
        let mut arguments = Vec::new();
        self.terms.walk(&[fails], |term, node| {
            let is_integer = matches!(node.head, Head::Symbol(_, Sort::Int, _));
            arguments.extend((is_integer && !self.is_whole_program).then_some(term));
        });
        arguments.sort_unstable();
        let reason = match self.solver.find(fails, &arguments) {
            Answer::Never => return Ok(()),
            Answer::Undecided => "the solver could not tell whether the programs end alike",
            Answer::Possible(model) => {
                self.suspect(&model);
                let lines: Vec<String> =
                    arguments.iter().filter_map(|&it| Some(format!("{}\n", model.constant(it)?))).collect();
                self.suspects.borrow_mut().extend(lines.iter().chain([&lines.concat()]).map(|lines| lines.repeat(4)));
                match pair.each_ref().map(|state| &state.place) {
                    [Place::At(_), _] | [_, Place::At(_)] => "one program may end while the other is still in a loop",
                    [_, Place::Undefined] => "the second program may give an op operands that it is not defined on",
                    _ if self.source.is_some() => "no invariant was found under which the programs end alike",
                    _ => "the programs may differ in something that is not modelled exactly",
                }
            }
        };
        Err(GaveUp(reason.into()))
    }

    fn meet(&mut self, pair: [State; 2]) -> Result<(), GaveUp> {
        if self.meetings.len() == MOST_MEETINGS {
            return Err(GaveUp("the loops of the programs do not line up".into()));
        }
        let mut invariant = Invariant::new(self.terms, &pair, self.strategy.effort);
        let mut facts = candidates::from_path(self.terms, &pair[0]);
        facts.extend(candidates::from_unset_variables(self.terms, &invariant));
        if self.strategy.effort == Effort::Thorough {
            facts.extend(candidates::from_rounds(self.machines, &pair, self.strategy.strides, &invariant)?);
        }
        for fact in facts.into_iter().filter(|fact| fact.condition != Term::TRUE) {
            invariant.facts.extend((!invariant.facts.contains(&fact)).then_some(fact));
        }
        self.meetings.push(Some(Meeting {
            places: pair.each_ref().map(|state| state.place.clone()),
            parent: self.source,
            depth: self.machines[0].depth(&pair[0]),
            invariant,
            states: None,
            targets: Vec::new(),
            is_checked: false,
        }));
        self.rounds.push(self.terms.int(0));
        self.admit(self.meetings.len() - 1, &pair)
    }

    fn descends_from(&self, meeting: Option<usize>, ancestor: usize) -> bool {
        std::iter::successors(meeting, |&index| self.meetings[index].as_ref()?.parent).any(|index| index == ancestor)
    }

    fn admit(&mut self, index: usize, pair: &[State; 2]) -> Result<(), GaveUp> {
        let terms = self.terms;
        let rounds = if self.descends_from(self.source, index) {
            terms.add(self.rounds[index], terms.int(1))
        } else {
            terms.int(0)
        };
        match self.source.and_then(|source| self.meetings[source].as_mut()) {
            Some(source) => source.targets.push(index),
            None => self.start_targets.push(index),
        }
        let Some(mut meeting) = self.meetings[index].take() else { return Ok(()) };
        let on_model = |model: &Model| self.suspect(model);
        let checker =
            Checker { solver: self.solver, outside: self.outside, effort: self.strategy.effort, on_model: &on_model };
        let is_weakened = meeting.invariant.admit(&checker, pair, rounds);
        let outputs_differ = meeting.invariant.outputs_differ();
        meeting.is_checked &= !is_weakened;
        meeting.states.take_if(|_| is_weakened);
        self.meetings[index] = Some(meeting);
        if outputs_differ {
            return Err(GaveUp("the programs were not shown to have written the same at the head of a loop".into()));
        }
        if is_weakened {
            self.forget_after(index);
        }
        Ok(())
    }

    /// Forgets the meetings that descend from one. Whatever led to them must be explored again.
    fn forget_after(&mut self, ancestor: usize) {
        let later = ancestor + 1..self.meetings.len();
        let forgotten: Vec<usize> = later.filter(|&index| self.descends_from(Some(index), ancestor)).collect();
        forgotten.iter().for_each(|&index| self.meetings[index] = None);
        let leads_there = |targets: &[usize]| targets.iter().any(|target| forgotten.contains(target));
        self.meetings.iter_mut().flatten().for_each(|meeting| meeting.is_checked &= !leads_there(&meeting.targets));
        self.is_start_checked &= !leads_there(&self.start_targets);
    }
}
