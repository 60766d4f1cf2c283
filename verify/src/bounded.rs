//! Unrolls loops and recursion, in search of an input on which two programs differ.

use crate::machine::{AtLoops, Cutting, GaveUp, Machine, Outside, Place, Setting, State};
use crate::smt::{Answer, Solver, line_of};
use crate::term::{Head, Range, Reading, Role, Sort, Term};

/// How many inputs are tried for one difference.
const MOST_INPUTS: usize = 3;
/// Where it can, a difference is sought among numbers up to this, on which loops end soon.
const SMALL: i64 = 100_000;

/// What unrolling has shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Progress<T> {
    /// An input was confirmed.
    Differs(T),
    /// No run goes further, and all agree.
    Complete,
    /// The runs that pass at most so many loop heads and recursive calls agree; `None` if that was not shown of any.
    Agrees(Option<u32>),
}

/// Unrolls to 1, 2, 4, ... loop heads, until `most` or the solver's deadline. `confirm` replays an input.
pub(crate) fn search<T>(
    setting: &Setting<'_>,
    at_loops: AtLoops,
    most: u32,
    confirm: &mut dyn FnMut(&str) -> Option<T>,
) -> Progress<T> {
    let outside = Outside::default();
    let mut machines = setting.machines(&outside, Cutting::EVERY_LOOP);
    machines.iter_mut().for_each(|machine| machine.follows_recursion = true);
    let mut agreed = None;
    loop {
        outside.start_again();
        setting.solver.terms.restart();
        let mut unrolling = Unrolling { solver: setting.solver, machines: &machines, outside: &outside, agreed };
        match unrolling.run(at_loops, most, confirm) {
            Ok(Some(progress)) => return progress,
            _ if outside.has_changed() && !setting.solver.is_out_of_time() => agreed = None,
            _ => return Progress::Agrees(unrolling.agreed),
        }
    }
}

struct Unrolling<'a> {
    solver: &'a Solver<'a>,
    machines: &'a [Machine<'a>; 2],
    outside: &'a Outside,
    agreed: Option<u32>,
}

impl Unrolling<'_> {
    fn run<T>(
        &mut self,
        at_loops: AtLoops,
        most: u32,
        confirm: &mut dyn FnMut(&str) -> Option<T>,
    ) -> Result<Option<Progress<T>>, GaveUp> {
        let (terms, solver) = (self.solver.terms, self.solver);
        let mut states = self.machines.each_ref().map(|machine| vec![machine.start()]);
        // Functions that an opaque op may call are not looked into, so then no agreement counts.
        let mut is_clean = self.outside.functions().is_empty();
        for heads in 0..=most {
            for (states, machine) in states.iter_mut().zip(self.machines) {
                *states = machine.advance(std::mem::take(states), at_loops)?;
            }
            if self.outside.has_changed() {
                return Ok(None);
            }
            let is_over = states.iter().flatten().all(State::has_ended);
            if !is_over && !heads.is_power_of_two() {
                continue;
            }
            let any = |states: &[State], test: &dyn Fn(&State) -> bool| {
                terms.any(states.iter().filter(|state| test(state)).map(|state| state.flow.condition(terms)))
            };
            let mut differences = Vec::new();
            for first in states[0].iter().filter(|state| state.has_ended() && state.place != Place::Undefined) {
                for second in states[1].iter().filter(|state| state.has_ended()) {
                    let guards = [first, second].map(|state| state.flow.condition(terms));
                    differences.push(terms.all([
                        guards[0],
                        guards[1],
                        terms.not(first.agrees_with(terms, second, true)),
                    ]));
                }
            }
            match self.examine(terms.any(differences), confirm) {
                Ok(Some(found)) => return Ok(Some(Progress::Differs(found))),
                Ok(None) => {}
                Err(()) => is_clean = false,
            }
            let [first_runs, second_runs] = states.each_ref().map(|states| any(states, &|state| !state.has_ended()));
            let is_defined = terms.not(any(&states[0], &|state| state.place == Place::Undefined));
            let is_never =
                |condition| matches!(solver.search(terms.and(is_defined, condition), &[], false), Answer::Never);
            if is_over || (is_clean && is_never(terms.or(first_runs, second_runs))) {
                return Ok(is_clean.then_some(Progress::Complete));
            }
            // Runs that only end at a bad line of input say nothing of the loops.
            let [first_halts, second_halts] =
                states.each_ref().map(|states| any(states, &|state| state.place == Place::Halted));
            let halts = terms.and(first_halts, second_halts);
            if is_clean && !is_never(terms.and(halts, self.is_well_formed(halts))) {
                self.agreed = Some(heads);
            }
        }
        Ok(None)
    }

    /// What a condition reads at known places.
    fn readings(&self, condition: Term) -> Vec<(Term, Role)> {
        let (terms, mut found) = (self.solver.terms, Vec::new());
        terms.walk(&[condition], |term, node| found.extend(line_of(terms, term).map(|_| (term, node.role()))));
        found
    }

    fn is_well_formed(&self, condition: Term) -> Term {
        let terms = self.solver.terms;
        terms.all(self.readings(condition).into_iter().map(|(term, role)| match role {
            Role::Reading(Reading::AtEnd) => terms.not(term),
            Role::Reading(Reading::IsNumber) => term,
            _ => Term::TRUE,
        }))
    }

    /// Gives what an input that meets the condition confirms, or `None` if there is no such input. Fails otherwise.
    fn examine<T>(&self, differs: Term, confirm: &mut dyn FnMut(&str) -> Option<T>) -> Result<Option<T>, ()> {
        let (terms, solver) = (self.solver.terms, self.solver);
        let mut model = match solver.find(differs, &[]) {
            Answer::Never => return Ok(None),
            Answer::Possible(model) => model,
            Answer::Undecided => return Err(()),
        };
        let readings = self.readings(differs).into_iter();
        let numbers: Vec<Term> = readings.filter(|it| it.1 == Role::Reading(Reading::Number)).map(|it| it.0).collect();
        let mut wanted = terms.and(differs, self.is_well_formed(differs));
        for attempt in 0..MOST_INPUTS {
            if let Some(found) = confirm(&model.input(terms)) {
                return Ok(Some(found));
            }
            let is_as_before = |&number: &Term| {
                let value = terms.node(terms.constant(&model.constant(number)?));
                (value.head == Head::Boxed).then(|| terms.same(number, value.args[0]))
            };
            let untried = terms.not(terms.all(numbers.iter().filter_map(is_as_before)));
            wanted = terms.and(wanted, if attempt == 0 { Term::TRUE } else { untried });
            for &number in numbers.iter().filter(|&&it| attempt == 0 && terms.sort(it) == Sort::Int).take(8) {
                let smaller = terms.and(wanted, terms.is_in(number, &Range::between(-SMALL, SMALL)));
                wanted = if matches!(solver.find(smaller, &[]), Answer::Possible(_)) { smaller } else { wanted };
            }
            let Answer::Possible(next) = solver.find(wanted, &[]) else { break };
            model = next;
        }
        Err(())
    }
}
