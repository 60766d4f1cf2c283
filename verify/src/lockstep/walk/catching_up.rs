//! What the walk does when the two functions are not before the same choice.
//!
//! One of them goes on alone, and takes every way that it can. Which one is only a guess, since either covers all runs.

use irtool_ir::Op;

use super::{Path, Pause, Stuck, Walk};
use crate::machine::{Place, State};
use crate::term::{Sort, Substitution, Term};

/// How often a function may pass the head of a loop alone, on one path.
const MOST_LONE_HEADS: u32 = 12;
/// How many choices that the functions do not share may be open on one path.
const MOST_LONE_CHOICES: u32 = 40;

impl Walk<'_> {
    /// Lets the function that is behind catch up. Any choice of which is sound.
    pub(super) fn go_on_alone(&self, mut path: Path, pauses: [Pause; 2], pending: &mut Vec<Path>) -> Result<(), Stuck> {
        if matches!(pauses, [Pause::Choice(_), Pause::Choice(_)]) && self.align(&mut path) {
            pending.push(path);
            return Ok(());
        }
        let which = self.behind(&path, &pauses)?;
        let [first, second] = pauses;
        let Pause::Choice(mut ways) = (if which == 0 { first } else { second }) else {
            path.lone_heads += 1;
            if path.lone_heads > MOST_LONE_HEADS {
                return Err(path.stuck("the loops of the two do not line up"));
            }
            path.sides[which].may_pass = true;
            pending.push(path);
            return Ok(());
        };
        path.lone_choices += 1;
        if path.lone_choices > MOST_LONE_CHOICES {
            return Err(path.stuck("the two do not branch alike"));
        }
        ways.retain(|way| way.flow.facts.as_ref().is_none_or(|facts| !self.judge.rules_out(facts, Term::TRUE)));
        for way in ways {
            let mut path = path.clone();
            self.take_way(&mut path, which, way);
            pending.push(path);
        }
        Ok(())
    }

    /// A guess at which function must move for the two to meet again.
    fn behind(&self, path: &Path, pauses: &[Pause; 2]) -> Result<usize, Stuck> {
        let is_branch =
            |which: usize| self.machines[which].next_op(&path.sides[which].state).is_some_and(Op::is_terminator);
        let may_be_undefined = |ways: &[State]| ways.iter().any(|way| way.place == Place::Undefined);
        Ok(match pauses {
            [Pause::Ended, _] => 1,
            [_, Pause::Ended] => 0,
            // What the first tests next may be why the second is defined.
            [Pause::Choice(_), Pause::Choice(ways)] if may_be_undefined(ways) => {
                let mut undefined = ways.iter().filter(|way| way.place == Place::Undefined);
                usize::from(
                    undefined.all(|way| way.flow.facts.as_ref().is_some_and(|it| self.judge.rules_out(it, Term::TRUE))),
                )
            }
            [Pause::Choice(_), Pause::Choice(_)] if is_branch(0) != is_branch(1) => usize::from(is_branch(1)),
            // A backend writes branches within ops, and a pass takes branches away.
            [Pause::Choice(_), Pause::Choice(_)] => usize::from(self.machines[1].checks_backend()),
            // If the choice comes right after the other's loop head, one loop is the other rotated.
            [Pause::AtLoopHead, Pause::Choice(ways)] => usize::from(!self.comes_next(path, 0, ways)?),
            [Pause::Choice(ways), _] => usize::from(self.comes_next(path, 1, ways)?),
            _ => 0,
        })
    }

    /// Whether a function that stands at a loop head would next make the choice before which the other stands.
    fn comes_next(&self, path: &Path, which: usize, ways: &[State]) -> Result<bool, Stuck> {
        let mut trial = path.clone();
        for _ in 0..MOST_LONE_HEADS {
            trial.sides[which].may_pass = true;
            match self.run(&mut trial, which)? {
                Pause::AtLoopHead | Pause::AtJoin => {}
                Pause::Choice(own) => {
                    let last_guards = |ways: &[State]| {
                        let mut guards: Vec<Option<Term>> =
                            ways.iter().map(|way| way.flow.guard.last().copied()).collect();
                        guards.sort_unstable();
                        guards
                    };
                    let others = last_guards(ways);
                    return Ok(last_guards(&own).iter().all(|guard| others.contains(guard)));
                }
                _ => break,
            }
        }
        Ok(false)
    }

    /// Rewrites what the second function is about to use as the first has it, where the two are equal but differ as terms.
    /// Says whether anything was rewritten.
    fn align(&self, path: &mut Path) -> bool {
        let terms = self.judge.terms;
        let [own, other] = [0, 1].map(|which| {
            let state = &path.sides[which].state;
            let effects = [state.flow.output, state.flow.world, state.flow.cursor];
            (effects, self.machines[which].next_operands(state))
        });
        let mut substitution = Substitution::default();
        for (wanted, present) in own.0.into_iter().zip(other.0) {
            if wanted != present && self.judge.are_same(&path.facts, wanted, present) {
                substitution.insert(present, wanted);
            }
        }
        // A symbol or a constant may stand inside what it would be rewritten to.
        let is_compound =
            |term: &Term| !own.1.contains(term) && terms.node(*term).newest > 0 && !terms.node(*term).args.is_empty();
        for present in other.1.into_iter().filter(is_compound) {
            let negation = |value: Term| terms.boxed(terms.not(terms.unboxed(Sort::Bool, value)));
            let negations =
                own.1.iter().filter(|&&it| terms.kinds(it) == irtool_ir::Kinds::BOOL).map(|&it| negation(it));
            let candidates: Vec<Term> = own.1.iter().copied().chain(negations).collect();
            let is_equal = |&&wanted: &&Term| {
                !terms.mentions(wanted, present) && self.judge.are_same(&path.facts, wanted, present)
            };
            if !candidates.contains(&present)
                && let Some(&wanted) = candidates.iter().find(is_equal)
            {
                substitution.insert(present, wanted);
            }
        }
        if substitution.is_empty() {
            return false;
        }
        let state = &mut path.sides[1].state;
        let before = state.slots();
        let after: Vec<Term> = before.iter().map(|&slot| terms.substitute(slot, &mut substitution)).collect();
        *state = state.take().with_slots(&after);
        before != after
    }
}
