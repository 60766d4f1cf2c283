//! One round of a loop in general, what its values are after `k` rounds, and going past the whole loop.
//!
//! The closed forms and the number of rounds are guesses. A loop is skipped only if the solver proves them.

use super::{AtLoops, GaveUp, Machine, State};
use crate::term::{Head, IntOp, Range, Role, Sort, Substitution, Term, Terms, Type};

/// A value that changes from round to round.
struct Varying {
    slot: usize,
    /// The symbol for it, which is a payload if it has one kind. The other terms are of the same sort.
    symbol: Term,
    first: Term,
    next: Term,
}

/// Any round of a loop.
pub(crate) struct Round<'a> {
    terms: &'a Terms,
    /// A symbol for the number of rounds so far.
    pub count: Term,
    /// Symbols up to this number do not change in the loop, but for the count.
    mark: u32,
    varying: Vec<Varying>,
    /// The conditions under which another round follows.
    pub repeats: Vec<Term>,
    exits: Vec<State>,
}

/// What a slot is guessed to hold after [`Round::count`] rounds.
pub(crate) struct ClosedForm {
    pub slot: usize,
    symbol: Term,
    pub value: Term,
    /// The value if nothing wraps or stops at 0.
    pub plain: Term,
}

#[derive(Default)]
struct Limits {
    wraps: Option<u32>,
    stops_at_zero: bool,
}

impl<'a> Machine<'a> {
    /// Runs one round from the head of a loop, with symbols for all that the rounds change.
    pub fn round(&self, state: &State, at_loops: AtLoops) -> Result<Option<Round<'a>>, GaveUp> {
        let (terms, first) = (self.terms, state.slots());
        let count = terms.symbol(Sort::Int, &Type::integer(Range::NATURAL));
        let (mark, mut types) = (terms.symbol_count(), vec![None::<Type>; first.len()]);
        let holds_function =
            |value| terms.leaves(value).iter().any(|&it| matches!(terms.node(it).role(), Role::Function { .. }));
        // Each turn widens a type, and types widen only a few times.
        loop {
            let general =
                |(&term, ty): (&Term, &Option<Type>)| ty.as_ref().map_or(term, |ty| terms.symbol(terms.sort(term), ty));
            let now: Vec<Term> = first.iter().zip(&types).map(general).collect();
            let mut start = state.clone().with_slots(&now);
            start.flow.has_leaked |= !self.outside.functions().is_empty();
            let mut exits = self.run(vec![start], at_loops, Some(state.sites()))?;
            let back = exits.iter().position(|exit| exit.place == state.place).map(|index| exits.remove(index));
            if exits.iter().any(|exit| self.is_inside(state.sites(), exit.sites())) {
                return Ok(None);
            }
            let (next, before) = (back.as_ref().map_or_else(|| now.clone(), State::slots), types.clone());
            for slot in (0..first.len()).filter(|&slot| next[slot] != now[slot]) {
                let has_effects = terms.sort(first[slot]) != Sort::Value;
                if (has_effects && at_loops == AtLoops::Summarise)
                    || holds_function(first[slot])
                    || holds_function(next[slot])
                {
                    return Ok(None);
                }
                let known = types[slot].take().unwrap_or_else(|| terms.type_of(first[slot]));
                types[slot] = Some(known.join(&terms.type_of(next[slot])).widened(terms));
            }
            if types != before {
                continue;
            }
            let varying = (0..first.len()).filter(|&slot| types[slot].is_some()).map(|slot| {
                let payload = Sort::payload(terms.kinds(now[slot]));
                let [symbol, first, next] =
                    [&now, &first, &next].map(|all| payload.map_or(all[slot], |it| terms.unboxed(it, all[slot])));
                Varying { slot, symbol, first, next }
            });
            let is_new = |condition: &Term| !state.flow.guard.contains(condition);
            let guard = back.map_or(vec![Term::FALSE], |back| back.flow.guard.into_iter().filter(is_new).collect());
            let repeats = terms.conjuncts(terms.all(guard));
            return Ok(Some(Round { terms, count, mark, varying: varying.collect(), repeats, exits }));
        }
    }

    /// Whether a loop is certainly left before it comes back to its head.
    pub fn is_last_round(&self, state: &State) -> Result<bool, GaveUp> {
        let exits = self.run(vec![state.clone()], AtLoops::Pause, Some(state.sites()))?;
        let staying = exits.iter().filter(|exit| self.is_inside(state.sites(), exit.sites()));
        let stays = self.terms.any(staying.map(|exit| exit.flow.condition(self.terms)));
        Ok(matches!(self.solver.search(stays, &[], false), crate::smt::Answer::Never))
    }

    /// The states in which a loop is left, if the run is to go past it and can.
    pub(super) fn skip_loop(&self, state: &State, at_loops: AtLoops) -> Result<Option<Vec<State>>, GaveUp> {
        if at_loops == AtLoops::Pause
            || (at_loops == AtLoops::Summarise && self.unsummarised.borrow().contains(&state.place))
        {
            return Ok(None);
        }
        let round = self.round(state, at_loops)?;
        if at_loops == AtLoops::Forget {
            return Ok(round.map(|round| round.exits));
        }
        let exits = round.and_then(|round| self.summarise(state, round));
        if exits.is_none() {
            self.unsummarised.borrow_mut().insert(state.place.clone());
        }
        Ok(exits)
    }

    fn summarise(&self, state: &State, round: Round<'_>) -> Option<Vec<State>> {
        let (terms, forms, k) = (self.terms, round.closed_forms(), round.count);
        let total = round.total(&forms).filter(|_| forms.len() == round.varying.len())?;
        let (repeats, one) = (terms.all(round.repeats.iter().copied()), terms.int(1));
        let [mut first, mut now, mut next, mut last] =
            [terms.int(0), k, terms.add(k, one), total].map(|it| round.after(&forms, it));
        let (mut starts, mut steps) = (Vec::new(), vec![terms.substitute(repeats, &mut now)]);
        for it in &round.varying {
            starts.push(terms.same(terms.substitute(it.symbol, &mut first), it.first));
            steps.push(terms.same(terms.substitute(it.next, &mut now), terms.substitute(it.symbol, &mut next)));
        }
        let mut claims =
            vec![terms.all(starts), terms.not_negative(total), terms.not(terms.substitute(repeats, &mut last))];
        claims.push(terms.or(terms.le(total, k), terms.all(steps)));
        if !self.solver.is_impossible(terms.and(state.flow.condition(terms), terms.not(terms.all(claims)))) {
            return None;
        }
        Some(round.exits.into_iter().map(|exit| exit.substituted(terms, &mut last)).collect())
    }
}

impl Round<'_> {
    fn is_steady(&self, term: Term) -> bool {
        self.terms.node(term).newest <= self.mark
    }

    /// Each slot that changes, with its symbol.
    pub fn symbols(&self) -> impl Iterator<Item = (usize, Term)> {
        self.varying.iter().map(|it| (it.slot, it.symbol))
    }

    /// The steady factors in what a round adds to a slot.
    pub fn factors(&self, slot: usize) -> Vec<Term> {
        let (terms, mut factors) = (self.terms, Vec::new());
        for it in self.varying.iter().filter(|it| it.slot == slot && terms.sort(it.symbol) == Sort::Int) {
            let change = terms.sub(self.plain(it.next, &mut Limits::default()), it.symbol);
            let sum = terms.node(change);
            let first = if let Head::Sum(coefficients) = &sum.head {
                factors.push(terms.int(coefficients[0].clone()));
                terms.node(sum.args[0])
            } else {
                sum
            };
            factors.extend(first.args.iter().filter(|&&factor| first.head == Head::Product && self.is_steady(factor)));
        }
        factors
    }

    /// Puts the values after some rounds in the place of the symbols.
    pub fn after(&self, forms: &[ClosedForm], rounds: Term) -> Substitution {
        let mut count = Substitution::from_iter([(self.count, rounds)]);
        forms.iter().map(|form| (form.symbol, self.terms.substitute(form.value, &mut count))).collect()
    }

    /// A term as it would be if nothing wrapped or stopped at 0.
    fn plain(&self, term: Term, limits: &mut Limits) -> Term {
        let (terms, node) = (self.terms, self.terms.node(term));
        match node.head {
            _ if self.is_steady(term) => term,
            Head::Wrap(bits) => {
                limits.wraps = Some(bits);
                self.plain(node.args[0], limits)
            }
            Head::Ite if self.is_steady(node.args[0]) => {
                let [then, otherwise] = [1, 2].map(|index| self.plain(node.args[index], limits));
                match self.varying.iter().map(|it| it.symbol).find(|&it| {
                    terms.sort(it) == Sort::Int && terms.mentions(then, it) && self.is_steady(terms.sub(then, it))
                }) {
                    Some(own) => {
                        terms.add(own, terms.ite(node.args[0], terms.sub(then, own), terms.sub(otherwise, own)))
                    }
                    None => terms.ite(node.args[0], then, otherwise),
                }
            }
            Head::Ite if let Some(zero) = node.args[1..].iter().position(|&it| it == terms.int(0)) => {
                limits.stops_at_zero = true;
                self.plain(node.args[2 - zero], limits)
            }
            Head::Sum(_) | Head::Product => {
                terms.rebuild(term, node.args.iter().map(|&it| self.plain(it, limits)).collect())
            }
            _ => term,
        }
    }

    /// The closed forms of the values that grow by a steady amount, or by one that itself grows steadily, and of those
    /// that are computed from such values.
    pub fn closed_forms(&self) -> Vec<ClosedForm> {
        let mut forms: Vec<ClosedForm> = Vec::new();
        while let Some(form) = self
            .varying
            .iter()
            .filter(|it| forms.iter().all(|form| form.slot != it.slot))
            .find_map(|it| self.closed_form(it, &forms))
        {
            forms.push(form);
        }
        forms
    }

    fn closed_form(&self, it: &Varying, known: &[ClosedForm]) -> Option<ClosedForm> {
        let (terms, k, slot, symbol) = (self.terms, self.count, it.slot, it.symbol);
        let earlier = terms.substitute(it.next, &mut self.after(known, terms.sub(k, terms.int(1))));
        if self.is_steady(earlier) {
            let value = terms.ite(terms.is_zero(k), it.first, earlier);
            return Some(ClosedForm { slot, symbol, value, plain: value });
        }
        if terms.sort(symbol) != Sort::Int {
            return None;
        }
        let mut limits = Limits::default();
        let change = terms.sub(self.plain(it.next, &mut limits), symbol);
        let change = terms.substitute(change, &mut known.iter().map(|form| (form.symbol, form.plain)).collect());
        let (first_change, growth) = terms.split_linear(change, k).filter(|_| self.is_steady(change))?;
        // The growth counts 0 + 1 + ... + (k - 1) times, which is half of this.
        let (twice, half) = (terms.sub(terms.mul(k, k), k), |term| terms.integer(IntOp::Div, term, terms.int(2)));
        let grown = match terms.add(half(growth), half(growth)) == growth {
            true => terms.mul(half(growth), twice),
            false => terms.mul(growth, terms.sub(half(terms.add(terms.mul(k, k), k)), k)),
        };
        let plain = terms.add(it.first, terms.add(terms.mul(first_change, k), grown));
        let value = if limits.stops_at_zero { terms.max(plain, terms.int(0)) } else { plain };
        Some(ClosedForm { slot, symbol, value: limits.wraps.map_or(value, |bits| terms.wrap(bits, value)), plain })
    }

    /// A guess at the number of rounds that repeat: the least that any condition allows.
    fn total(&self, forms: &[ClosedForm]) -> Option<Term> {
        let terms = self.terms;
        let mut plain: Substitution = forms.iter().map(|form| (form.symbol, form.plain)).collect();
        let (steady, changing): (Vec<Term>, Vec<Term>) = self.repeats.iter().partition(|&&it| self.is_steady(it));
        let allowed = changing.into_iter().filter_map(|condition| {
            let is_negated = terms.node(condition).head == Head::Not;
            let test = terms.node(if is_negated { terms.not(condition) } else { condition });
            let tested = *test.args.first().filter(|_| matches!(test.head, Head::IsZero | Head::NotNegative))?;
            let tested = terms.substitute(self.plain(tested, &mut Limits::default()), &mut plain);
            let (start, step) = terms.split_linear(tested, self.count).filter(|_| self.is_steady(tested))?;
            // The loop goes on while `room - pace * k` is positive.
            let (room, pace) = match (&test.head, is_negated) {
                (Head::NotNegative, false) => (terms.add(start, terms.int(1)), terms.neg(step)),
                (Head::NotNegative, true) => (terms.neg(start), step),
                (_, true) if terms.range(step).is_at_most(0) => (start, terms.neg(step)),
                (_, true) => (terms.neg(start), step),
                _ => return None,
            };
            let rounds = terms.integer(IntOp::Div, terms.add(room, terms.sub(pace, terms.int(1))), pace);
            (!terms.range(pace).is_at_most(0)).then(|| terms.max(rounds, terms.int(0)))
        });
        let total = allowed
            .reduce(|a, b| terms.min(a, b))
            .or((terms.all(steady.clone()) == Term::FALSE).then(|| terms.int(0)))?;
        Some(terms.ite(terms.all(steady), total, terms.int(0)))
    }
}
