//! Facts that may hold at a pair of loop heads. They are only guesses: an invariant keeps those that are proved.

use irtool_ir::Kinds;

use super::invariant::{Fact, Invariant};
use crate::machine::{AtLoops, GaveUp, Machine, State};
use crate::meaning::semantics;
use crate::term::{Head, Role, Sort, Substitution, Term, Terms};

/// With more integers than this that change, relations between two of them are not tried.
const MOST_RELATED: usize = 8;

/// An integer that a loop changes.
struct Changing {
    side: usize,
    now: Term,
    first: Term,
    has_closed_form: bool,
    /// By how many times it may grow faster than another.
    factors: Vec<Term>,
}

fn plain(condition: Term) -> Fact {
    Fact { condition, defines: None }
}

/// What the path to the loops has tested, other than that an opaque op went on.
pub(super) fn from_path(terms: &Terms, state: &State) -> Vec<Fact> {
    let is_of_interest = |&condition: &Term| terms.node(terms.not(condition)).role() != Role::Stops;
    state.flow.guard.iter().copied().filter(is_of_interest).map(plain).collect()
}

/// That the second program has Python's stand-in where the first has no value, and otherwise the same value.
pub(super) fn from_unset_variables(terms: &Terms, invariant: &Invariant) -> Vec<Fact> {
    let holding = |value: Term| {
        let slots = invariant.first().iter().zip(&invariant.stand_ins);
        slots.filter(move |slot| terms.leaves(*slot.0).contains(&value)).map(|slot| *slot.1).collect::<Vec<_>>()
    };
    let (unset, marked) = (holding(Term::UNDEFINED), holding(terms.stand_in()));
    let relate = |(&a, &b)| plain(terms.same(b, terms.ite(terms.is(Kinds::UNDEFINED, a), terms.stand_in(), a)));
    marked.iter().flat_map(|b| unset.iter().map(move |a| (a, b))).map(relate).collect()
}

/// What one round of each loop suggests: closed forms, the conditions of going on, bounds, and relations.
pub(super) fn from_rounds(
    machines: &[Machine<'_>; 2],
    states: &[State; 2],
    strides: [u32; 2],
    invariant: &Invariant,
) -> Result<Vec<Fact>, GaveUp> {
    let (terms, stand_ins) = (machines[0].terms, &invariant.stand_ins);
    let integer = |value: Term| terms.unboxed(Sort::Int, value);
    let rounds = integer(stand_ins[stand_ins.len() - 1]);
    let (mut facts, mut changing) = (Vec::new(), Vec::new());
    for (side, offset) in invariant.offsets().into_iter().enumerate() {
        let newest = terms.symbol_count();
        let Some(round) = machines[side].round(&states[side], AtLoops::Forget)? else { continue };
        let (forms, count) = (round.closed_forms(), terms.mul(rounds, terms.int(strides[side])));
        let mut here = Substitution::from_iter([(round.count, count)]);
        for (slot, symbol) in round.symbols() {
            let (stand_in, first) = (stand_ins[offset + slot], invariant.first()[offset + slot]);
            let sort = terms.sort(symbol);
            here.insert(symbol, if sort == terms.sort(stand_in) { stand_in } else { terms.unboxed(sort, stand_in) });
            if sort == Sort::Value {
                facts.push(plain(terms.is(terms.kinds(first), stand_in)));
            }
            changing.extend((terms.kinds(first) == Kinds::INT).then(|| Changing {
                side,
                now: integer(stand_in),
                first: integer(first),
                has_closed_form: forms.iter().any(|form| form.slot == slot),
                factors: round.factors(slot).into_iter().filter(|&it| terms.node(it).newest <= newest).collect(),
            }));
        }
        for form in forms.iter().filter(|form| terms.sort(form.value) == Sort::Int) {
            let [value, exact] = [form.value, form.plain].map(|it| terms.substitute(it, &mut here));
            let holds = |value| terms.same(stand_ins[offset + form.slot], terms.boxed(value));
            facts.extend([
                Fact { condition: holds(value), defines: Some((offset + form.slot, value)) },
                plain(holds(exact)),
            ]);
        }
        let mut earlier = round.after(&forms, terms.sub(count, terms.int(1)));
        for &condition in &round.repeats {
            let (now, before) = (terms.substitute(condition, &mut here), terms.substitute(condition, &mut earlier));
            let guesses = [now, terms.or(terms.is_zero(rounds), before)].into_iter().chain(bounds(terms, now));
            // A symbol of the round that stands for no slot means nothing here.
            facts.extend(guesses.filter(|&guess| terms.node(guess).newest <= newest).map(plain));
        }
    }
    for it in &changing {
        let bounds = [terms.le(it.first, it.now), terms.le(it.now, it.first), terms.not_negative(it.now)];
        facts.extend(bounds.into_iter().chain([terms.le(terms.int(1), it.now)]).map(plain));
    }
    // What the closed forms say of two integers is all there is to say.
    changing.retain(|it| !it.has_closed_form);
    let wraps = machines.iter().any(|machine| semantics(machine.module.language).wraps);
    for (index, a) in changing.iter().enumerate().filter(|_| changing.len() <= MOST_RELATED) {
        for b in &changing[..index] {
            let grown = |it: &Changing| terms.sub(it.now, it.first);
            let units = [1, -1].map(|factor| terms.int(factor));
            let ratios =
                units.iter().chain(&a.factors).map(|&it| (a, b, it)).chain(b.factors.iter().map(|&it| (b, a, it)));
            for (larger, smaller, factor) in ratios {
                let balance = terms.sub(grown(larger), terms.mul(factor, grown(smaller)));
                facts.push(plain(terms.is_zero(if wraps { terms.wrap(64, balance) } else { balance })));
                let widths = terms.widths.borrow().clone();
                facts.extend(widths.into_iter().map(|bits| plain(terms.is_zero(terms.wrap(bits, balance)))));
            }
            facts.extend(
                [terms.le(a.now, b.now), terms.le(b.now, a.now)].map(plain).into_iter().filter(|_| a.side == b.side),
            );
        }
    }
    Ok(facts)
}

/// A comparison that lets a loop go on, loosened by one step either way.
fn bounds(terms: &Terms, condition: Term) -> Vec<Term> {
    let is_negated = terms.node(condition).head == Head::Not;
    let test = terms.node(if is_negated { terms.not(condition) } else { condition });
    match (&test.head, is_negated) {
        (Head::NotNegative, false) => vec![terms.le(terms.int(-1), test.args[0])],
        (Head::NotNegative, true) => vec![terms.le(test.args[0], terms.int(0))],
        (Head::IsZero, true) => vec![terms.not_negative(test.args[0]), terms.le(test.args[0], terms.int(0))],
        _ => Vec::new(),
    }
}
