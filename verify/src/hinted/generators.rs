//! `lower-generators`: a generator function becomes one that gives `py.generator` a closure, the *body*.
//!
//! # The relation
//!
//! Each call of the function makes the added variables anew, and the body sees those of its call. They hold the
//! generator's frame: one for each local, a *state* that says where it is suspended, and *spills* for its stack there.
//!
//! # Why it holds
//!
//! - The function stores its arguments in their locals' variables. The others start as `undefined`, as locals do.
//! - The body starts with a `switch` on the state. The first state leads to the old entry, with an empty stack.
//! - A `yield` stores all that is below its operand in spills, stores a state, and returns `[false, operand]`. That
//!   state leads to code that loads the spills in their order, pushes the value sent in, and goes on after the `yield`.
//! - A `return` gives `[true, operand]`.
//! - That is the protocol of `py.generator`, which resumes no body that is running, has finished or has thrown.
//! - The added variables are distinct, and the old code cannot name them.

use irtool_ir::{Constant, Edge, EntityRef, Form, FuncId, Function, Imm, Language, Local, Op, Variable};
use irtool_passes::Hint;
use irtool_passes::analysis::StackDepths;
use rustc_hash::{FxHashMap, FxHashSet};

use super::walk::{self, Plain, Step, Walk, require};
use super::{Open, Pair};

struct Machine<'a> {
    body: FuncId,
    locals: &'a [Variable],
    state: Variable,
    spills: &'a [Variable],
}

pub(super) fn check(pair: Pair<'_>, hints: &[Hint]) -> Result<(), Open> {
    pair.have_same_header()?;
    pair.keep_variables()?;
    pair.require(pair.before.language == Language::Python, "only Python says what a generator is")?;
    let mut machines = FxHashMap::default();
    for hint in hints {
        if let Hint::StateMachine { generator, body, locals, state, spills } = hint {
            machines.insert(*generator, Machine { body: *body, locals, state: *state, spills });
        }
    }
    for (id, old) in &pair.before.functions {
        let machine = machines.get(&id).filter(|_| old.is_generator);
        let new = pair.after.functions.get(id).filter(|new| {
            walk::have_same_header(old, new) && new.is_generator == (old.is_generator && machine.is_none())
        });
        let new = new.ok_or_else(|| Open::in_function(old, "the function has another header"))?;
        match machine {
            Some(machine) => machine.check(pair, id, old, new)?,
            None => walk::function(old, new, &Plain, |walk| {
                walk.pair_parameters(0)?;
                require(old.locals == new.locals, "the function has other locals")?;
                walk.keep_all()
            })?,
        }
    }
    Ok(())
}

impl Machine<'_> {
    fn check(&self, pair: Pair<'_>, id: FuncId, old: &Function, outer: &Function) -> Result<(), Open> {
        let mut seen = FxHashSet::default();
        let is_fresh = |&variable: &Variable| {
            let data = pair.added_variable(variable);
            data.is_some_and(|it| it.owner == Some(id) && it.initial == Constant::Undefined) && seen.insert(variable)
        };
        let has_frame = self.locals.iter().chain(self.spills).chain([&self.state]).all(is_fresh);
        if !has_frame || self.locals.len() != old.locals.len() || old.form != Form::Stack {
            return Err(Open::in_function(old, "the variables cannot hold the generator's frame"));
        }
        let body = pair.after.functions.get(self.body).filter(|body| body.param_count == 1 && !body.is_generator);
        let body = body.ok_or_else(|| Open::in_function(old, "the generator has no body"))?;
        walk::function(old, outer, &Plain, |walk| self.outer(walk))?;
        walk::function(old, body, &Plain, |walk| self.body(walk))
    }

    fn outer(&self, walk: &mut Walk<'_>) -> Step {
        walk.pair_parameters(0)?;
        for (index, &variable) in self.locals.iter().enumerate().take(walk.old.param_count as usize) {
            walk.push(Op::LocalGet, Imm::Local(Local::new(index)), 0)?;
            walk.push(Op::VarSet, Imm::Variable(variable), 1)?;
        }
        walk.push_constant(FIRST_STATE)?;
        walk.push(Op::VarSet, Imm::Variable(self.state), 1)?;
        walk.push(Op::Closure, Imm::Func(self.body), 0)?;
        walk.take(Op::PyGenerator)?;
        walk.take(Op::Return)?;
        walk.end_block().map(drop)
    }

    fn body(&self, walk: &mut Walk<'_>) -> Step {
        let old = walk.old;
        let depths = StackDepths::new(old).ok().filter(|depths| !depths.has_surplus());
        let depths = depths.ok_or("the depth of the stack is not known")?;
        walk.push(Op::VarGet, Imm::Variable(self.state), 0)?;
        let switch = walk.take(Op::Switch)?;
        let keys = walk.new.imm_items(switch);
        let edges = walk.end_block()?;
        // Of equal keys the first counts, so it is put in last.
        let cases: FxHashMap<&Constant, &Edge> = keys.iter().zip(edges).rev().collect();
        let resumption = |state: &Constant| cases.get(state).copied().unwrap_or(&edges[keys.len()]);
        walk.enter(resumption(&FIRST_STATE))?;

        let mut depth = 0;
        while let Some(inst) = walk.next_instruction()? {
            if inst == old[walk.block()].insts[0] {
                depth = depths.at_entry(walk.block()).ok_or("the depth of the stack is not known")?.into();
            }
            let (taken, given) = old[inst].stack_effect();
            depth = depth + given - taken;
            let variable = || Imm::Variable(self.locals[old[inst].local().index()]);
            match old[inst].op() {
                Op::LocalGet => walk.push(Op::VarGet, variable(), 0)?,
                Op::LocalSet => walk.push(Op::VarSet, variable(), 1)?,
                Op::Return => {
                    step_result(walk, true)?;
                    walk.keep(inst)?;
                }
                Op::Yield => {
                    require(!old.is_guarded(walk.block()), "a `yield` is guarded")?;
                    let spills = self.spills.get(..depth as usize - 1).ok_or("there are too few spills")?;
                    let state = self.suspend(walk, spills)?;
                    walk.enter(resumption(&state))?;
                    for &spill in spills {
                        walk.push(Op::VarGet, Imm::Variable(spill), 0)?;
                    }
                    walk.push(Op::LocalGet, Imm::Local(Local::new(0)), 0)?;
                }
                Op::PyYieldFrom => return Err("a `py.yield_from` is left in the body".into()),
                _ => walk.keep(inst)?,
            }
        }
        Ok(())
    }

    /// Moves over the first half of a `yield`, and gives the state that it stores.
    fn suspend(&self, walk: &mut Walk<'_>, spills: &[Variable]) -> Step<Constant> {
        step_result(walk, false)?;
        for &spill in spills.iter().rev() {
            walk.swap()?;
            walk.push(Op::VarSet, Imm::Variable(spill), 1)?;
        }
        let state = walk.take(Op::Const)?;
        let state = walk.new.as_constant(state).and_then(Constant::as_i64).ok_or("a state is no integer")?;
        walk.push(Op::VarSet, Imm::Variable(self.state), 1)?;
        walk.take(Op::Return)?;
        walk.end_block()?;
        Ok(state.into())
    }
}

/// The state of a generator that has not started.
const FIRST_STATE: Constant = Constant::Int(0);

/// Moves over the code that turns the top item into `[has_finished, item]`.
fn step_result(walk: &mut Walk<'_>, has_finished: bool) -> Step {
    walk.push_constant(has_finished.into())?;
    walk.swap()?;
    walk.push(Op::ArrayNew, Imm::None, 2)
}
