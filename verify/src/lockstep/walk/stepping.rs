//! Moves one of the two functions along a path.

use std::rc::Rc;

use irtool_ir::{Effects, Op};

use super::{Cuts, Path, Pause, Stuck, Walk};
use crate::machine::{Place, State};
use crate::term::Term;

impl Walk<'_> {
    /// Runs one function for as long as it has one way to go.
    pub(super) fn run(&self, path: &mut Path, which: usize) -> Result<Pause, Stuck> {
        let machine = &self.machines[which];
        loop {
            let side = &mut path.sides[which];
            let Some(op) = machine.next_op(&side.state) else {
                let is_moot = which == 0 && side.state.place == Place::Undefined;
                return Ok(if is_moot { Pause::Impossible } else { Pause::Ended });
            };
            if !side.may_pass && machine.is_at_loop_head(&side.state) {
                return Ok(Pause::AtLoopHead);
            }
            if !side.may_pass && side.is_at_join && self.cuts == Cuts::AtFirstJoin {
                return Ok(Pause::AtJoin);
            }
            if which == 0 {
                path.span = Some(machine.span(&side.state)).filter(|span| !span.is_none()).unwrap_or(path.span);
            }
            let depth = side.state.sites().len();
            let mut state = if may_choose(op, which) { side.state.clone() } else { side.state.take() };
            state.flow.guard.clear();
            // The facts are lent, so that adding to them need not copy them.
            let facts = std::mem::take(&mut path.facts);
            let kept = may_choose(op, which).then(|| facts.clone());
            state.flow.facts = Some(facts);
            let mut next = Vec::new();
            let going_on = machine.execute(state, &mut next)?;
            next.extend(going_on);
            next.retain(|state| !state.flow.is_dead());
            if next.len() > 1 {
                path.facts = kept.ok_or_else(|| path.stuck("an op went more ways than its row allows"))?;
                return Ok(self.choice(path, next));
            }
            let Some(state) = next.pop() else { return Ok(Pause::Impossible) };
            self.go_to(path, which, state, depth);
        }
    }

    /// What every way of a choice assumes is a precondition of its op, and is a fact already before the choice.
    fn choice(&self, path: &mut Path, mut ways: Vec<State>) -> Pause {
        let is_shared =
            |&(index, condition): &(usize, &Term)| ways.iter().all(|way| way.flow.guard.get(index) == Some(condition));
        let shared = ways[0].flow.guard.iter().enumerate().take_while(is_shared).count();
        for &condition in &ways[0].flow.guard[..shared] {
            if Rc::make_mut(&mut path.facts).assume(self.judge.terms, condition).is_err() {
                return Pause::Impossible;
            }
        }
        for way in &mut ways {
            way.flow.guard.drain(..shared);
        }
        Pause::Choice(ways)
    }

    /// Moves one function to a state that follows its own, which had `depth` calls open.
    fn go_to(&self, path: &mut Path, which: usize, mut state: State, depth: usize) {
        path.facts = state.flow.facts.take().unwrap_or_default();
        let side = &mut path.sides[which];
        // The returns of a function that is followed meet after its call.
        let has_returned = (1..depth).contains(&state.sites().len());
        side.is_at_join = has_returned || self.machines[which].is_at_join(&state);
        if side.is_at_join {
            side.anchor = (state.clone(), true);
            side.has_passed_join = true;
        }
        side.state = state;
        side.has_moved = true;
        side.may_pass = false;
    }

    /// Takes one way of a choice.
    pub(super) fn take_way(&self, path: &mut Path, which: usize, way: State) {
        let depth = path.sides[which].state.sites().len();
        self.go_to(path, which, way, depth);
        let side = &mut path.sides[which];
        side.anchor = (side.state.clone(), true);
    }
}

/// Whether an op may go more than one way. In the second function, one way may be that it is undefined.
fn may_choose(op: Op, which: usize) -> bool {
    let only_moves = op.effects().has(Effects::STACK) && !op.is_terminator();
    let may_end = op.is_terminator() || op.may_throw() || op.effects().has(Effects::IO) || op == Op::VarSet;
    !(only_moves || matches!(op, Op::Const | Op::Jump | Op::Try)) && (may_end || which == 1)
}
