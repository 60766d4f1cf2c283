//! Asks Z3 whether a condition can hold. Nothing else in irtool knows Z3.
//!
//! No one theory suits every question, so each goes to the solver in several *encodings*, which take turns: linear or
//! nonlinear integers or bit vectors, with doubles exact or not. An encoding gives an operation either its exact meaning or
//! none, as an uninterpreted function with some true lemmas. So each is an over-approximation: if the condition can hold,
//! every encoding has a model. [`Answer::Never`] from any one of them is therefore right, and it is the only answer on
//! which a proof rests. A model may be spurious, so it is only ever used to weaken a guess or as an input to replay.
//!
//! A question that is interrupted, or that Z3 cannot read, is [`Answer::Undecided`].

mod bits;
mod encode;
mod integers;
mod model;
#[cfg(test)]
mod tests;

use std::cell::{Cell, RefCell};
use std::sync::mpsc::{self, RecvTimeoutError::Timeout};
use std::time::{Duration, Instant};

use encode::{Encoding, Integers, Script, encode};
use rustc_hash::FxHashMap;

pub(crate) use model::Model;

use crate::Settings;
use crate::term::{Head, Reading, Role, Sort, Term, Terms};

/// Each encoding first gets this long, and then four times as long in each round.
const FIRST_TURN: Duration = Duration::from_millis(300);
const INTERRUPT_PERIOD: Duration = Duration::from_millis(20);

#[derive(Clone, Debug)]
pub(crate) enum Answer {
    Never,
    /// It may hold. The model may rest on an operation that was left uninterpreted.
    Possible(Model),
    Undecided,
}

type Question = (Term, Vec<Term>, bool);

pub(crate) struct Solver<'a> {
    pub terms: &'a Terms,
    settings: &'a Settings,
    /// No question is asked after this.
    pub deadline: Cell<Instant>,
    /// The longest that one question may take.
    pub patience: Cell<Duration>,
    /// Whether a question has been cut short.
    pub was_hurried: Cell<bool>,
    /// Whether the programs can tell one NaN from another.
    pub tells_nans_apart: Cell<bool>,
    /// Answers that no further work would change.
    answers: RefCell<FxHashMap<Question, Answer>>,
}

/// The line of the input that a term tells something about.
pub(crate) fn line_of(terms: &Terms, term: Term) -> Option<u32> {
    let node = terms.node(term);
    let Role::Reading(_) = node.role() else { return None };
    match terms.node(node.args[0]).head {
        Head::Position(line) => Some(line),
        _ => line_of(terms, node.args[0]),
    }
}

/// Z3's own `timeout` deadlocks in 4.8.12 if a tactic starts a timer after it has fired, so a thread keeps the time.
fn check_within(solver: &z3::Solver, limit: Duration) -> z3::SatResult {
    let (handle, (is_running, running)) = (solver.get_context().handle(), mpsc::channel::<()>());
    let (result, was_interrupted) = std::thread::scope(|scope| {
        let watch = scope.spawn(move || {
            let mut interrupts = 0;
            // One that comes before the check has started is lost.
            while running.recv_timeout(if interrupts == 0 { limit } else { INTERRUPT_PERIOD }) == Err(Timeout) {
                handle.interrupt();
                interrupts += 1;
            }
            interrupts > 0
        });
        let result = solver.check();
        drop(is_running);
        (result, watch.join().unwrap_or(true))
    });
    if !was_interrupted {
        return result;
    }
    // One that comes after the check has ended would stop all work on terms, until the next check clears it.
    z3::Tactic::new("skip").solver().check();
    z3::SatResult::Unknown
}

impl<'a> Solver<'a> {
    pub fn new(terms: &'a Terms, settings: &'a Settings, deadline: Instant) -> Self {
        let patience = Cell::new(settings.timeout);
        Solver {
            terms,
            settings,
            deadline: Cell::new(deadline),
            patience,
            was_hurried: Cell::new(false),
            tells_nans_apart: Cell::new(false),
            answers: RefCell::default(),
        }
    }

    pub fn is_out_of_time(&self) -> bool {
        Instant::now() >= self.deadline.get()
    }

    pub fn is_impossible(&self, condition: Term) -> bool {
        matches!(self.find(condition, &[]), Answer::Never)
    }

    /// Whether a condition can hold, and if so with which values of the probes and of the input.
    pub fn find(&self, condition: Term, probes: &[Term]) -> Answer {
        self.search(condition, probes, true)
    }

    /// [`Solver::find`], but unless it is to be thorough it takes the first model, whatever that rests on.
    pub fn search(&self, condition: Term, probes: &[Term], is_thorough: bool) -> Answer {
        if condition == Term::FALSE {
            return Answer::Never;
        }
        if condition == Term::TRUE && probes.is_empty() {
            return Answer::Possible(Model::default());
        }
        let key = (condition, probes.to_vec(), is_thorough);
        if let Some(answer) = self.answers.borrow().get(&key) {
            return answer.clone();
        }
        let condition = self.terms.and(condition, self.terms.definitions_of_tags(&[probes, &[condition]].concat()));
        let (probes, encodings) = self.survey(condition, probes);
        let (answer, is_final) = self.take_turns(condition, &probes, encodings, is_thorough);
        self.was_hurried.set(self.was_hurried.get() || !is_final);
        if is_final {
            self.answers.borrow_mut().insert(key, answer.clone());
        }
        answer
    }

    /// Adds the probes that tell the input, and lists the encodings that are worth a try.
    fn survey(&self, condition: Term, probes: &[Term]) -> (Vec<Term>, Vec<Encoding>) {
        let (mut all, mut texts, mut has_lines) = (probes.to_vec(), Vec::new(), false);
        let (mut has_floats, mut has_bits, mut is_nonlinear) = (false, false, false);
        let mut sees_identity = false;
        let may_be_boxed_nan = |&term: &Term| {
            self.terms.sort(term) == Sort::Value && self.terms.kinds(term).overlaps(irtool_ir::Kinds::F64)
        };
        self.terms.walk(&[condition], |term, node| {
            let compares_doubles = match node.head {
                Head::Same => self.terms.sort(node.args[0]) == Sort::Float || node.args.iter().all(may_be_boxed_nan),
                Head::Apply(_) => node.args.iter().any(may_be_boxed_nan),
                _ => false,
            };
            sees_identity |= node.role() == Role::NewNan || (compares_doubles && self.tells_nans_apart.get());
            match &node.head {
                Head::Text(_) => texts.push(term),
                Head::Product => is_nonlinear = true,
                Head::Integer(op) if !op.is_bitwise() && self.terms.as_int(node.args[1]).is_none() => {
                    is_nonlinear = true
                }
                Head::Integer(_) | Head::Wrap(_) => has_bits = true,
                Head::Same if self.terms.sort(node.args[0]) == Sort::Text => has_lines = true,
                _ if node.role() != Role::Reading(Reading::Line) => all.extend(line_of(self.terms, term).map(|_| term)),
                _ => texts.extend(line_of(self.terms, term).map(|_| term)),
            }
            has_floats |= matches!(node.head, Head::Floating(_)) || (node.sort == Sort::Float && node.args.len() == 1);
        });
        has_floats |= probes.iter().any(|&probe| self.terms.sort(probe) == Sort::Float);
        // The theory of doubles has only one NaN, so it would take two objects for one.
        has_floats &= !sees_identity;
        all.extend(texts.into_iter().filter(|_| has_lines));
        let choices = [
            (true, Integers::Linear, false),
            (has_bits || is_nonlinear, Integers::Bits, false),
            (is_nonlinear, Integers::Nonlinear, false),
            (has_floats, Integers::Bits, true),
            (has_floats, if is_nonlinear { Integers::Nonlinear } else { Integers::Linear }, true),
        ];
        let chosen = choices.into_iter().filter(|choice| choice.0);
        (all, chosen.map(|(_, integers, exact_floats)| Encoding { integers, exact_floats }).collect())
    }

    /// Gives the encodings turns of growing length. Also says whether more time could not change the answer.
    fn take_turns(
        &self,
        condition: Term,
        probes: &[Term],
        mut encodings: Vec<Encoding>,
        is_thorough: bool,
    ) -> (Answer, bool) {
        let end = self.deadline.get().min(Instant::now() + self.patience.get());
        let has_floats = encodings.iter().any(|encoding| encoding.exact_floats);
        let (mut best, mut turn) = (Answer::Undecided, FIRST_TURN);
        while !encodings.is_empty() {
            let is_alone = encodings.len() == 1;
            for encoding in std::mem::take(&mut encodings) {
                let left = end.saturating_duration_since(Instant::now());
                if left.is_zero() {
                    return (best, false);
                }
                let Some(script) = encode(self.terms, encoding, condition, probes) else { continue };
                let (start, limit) = (Instant::now(), if is_alone { left } else { turn.min(left) });
                match self.ask(&script, encoding, probes, limit) {
                    Answer::Never => return (Answer::Never, true),
                    found @ Answer::Possible(_)
                        if !is_thorough || (script.is_exact && encoding.exact_floats == has_floats) =>
                    {
                        return (found, true);
                    }
                    found @ Answer::Possible(_) => best = found,
                    // An early "unknown" is no matter of time.
                    Answer::Undecided => encodings.extend((start.elapsed() >= limit / 2).then_some(encoding)),
                }
            }
            turn *= 4;
        }
        (best, true)
    }

    fn ask(&self, script: &Script, encoding: Encoding, probes: &[Term], limit: Duration) -> Answer {
        // The default solver prepares a question for the bit-level theories, which costs more than a simple one takes.
        let solver = match encoding {
            Encoding { integers: Integers::Linear, exact_floats: false } => {
                z3::Tactic::new("simplify").and_then(&z3::Tactic::new("smt")).solver()
            }
            _ => z3::Solver::new(),
        };
        let mut parameters = z3::Params::new();
        // An interrupt is for the program to handle, and must not pass for an answer.
        parameters.set_bool("ctrl_c", false);
        solver.set_params(&parameters);
        let start = Instant::now();
        solver.from_string(script.text.as_str());
        // Z3 skips a script that it cannot read.
        let result =
            if solver.get_assertions().is_empty() { z3::SatResult::Unknown } else { check_within(&solver, limit) };
        if let Some(dump) = &self.settings.dump {
            let word = format!("{result:?}").to_lowercase();
            dump(&format!("{}(check-sat) ; {word} in {:.3} s\n(reset)\n", script.text, start.elapsed().as_secs_f64()));
        }
        match (result, (result == z3::SatResult::Sat).then(|| solver.get_model()).flatten()) {
            (z3::SatResult::Unsat, _) => Answer::Never,
            (_, Some(model)) => {
                let values = model.iter().filter_map(|unknown| {
                    let probe = *probes.get(unknown.name().strip_prefix('p')?.parse::<usize>().ok()?)?;
                    Some((probe, model.eval(&unknown.apply(&[]), true)?.to_string()))
                });
                Answer::Possible(Model(values.collect()))
            }
            _ => Answer::Undecided,
        }
    }
}
