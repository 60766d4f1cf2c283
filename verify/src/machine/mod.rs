//! Runs a program, in either form of the IR, on terms: symbolic execution.
//!
//! A [`State`] is a place in the program, a term for each live value, and the condition under which a run gets there.
//! [`Machine::execute`] gives the states after one instruction. [`Machine::advance`] takes every path at once, merges
//! paths where they meet, follows calls, and pauses at the heads of loops.
//!
//! The invariant is that the conditions of the states that come out exclude one another, and that one of them holds. So
//! on any input exactly one state describes the real run, and its terms, with that input put in, are the run's values.
//! Every cycle of a function has a loop head, and a recursive call is not followed, so `advance` ends.
//!
//! A machine sees either the whole program or one function at a time. In the first case it knows what variables and
//! function values hold (`variables.rs`, `calls.rs`), under assumptions about the code that it does not follow, which the
//! proof then discharges (`outside.rs`). In the second, a call or a shared variable is just an event (`modular.rs`).

mod calls;
mod contents;
mod layout;
mod loops;
mod modular;
mod names;
mod outside;
mod state;
mod step;
mod variables;
mod widths;

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeMap;

use irtool_ir::{Block, EntityRef, FuncId, Function, Module, Value};
use rustc_hash::FxHashSet;

pub(crate) use contents::{Stored, contents};
pub(crate) use layout::Cutting;
use layout::Layout;
pub(crate) use modular::{Holding, Summaries};
pub(crate) use names::Names;
pub(crate) use outside::{Finding, Outside};
pub(crate) use state::{Place, Site, State, merged};
pub(crate) use step::shuffle;

use crate::meaning::Context;
use crate::smt::Solver;
use crate::term::Terms;

/// Why there is no result.
#[derive(Clone, Debug)]
pub(crate) struct GaveUp(pub String);

impl GaveUp {
    pub fn out_of_time() -> GaveUp {
        GaveUp("the time ran out".into())
    }
}

/// What a run does at the head of a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AtLoops {
    Pause,
    /// Goes past the loop if its rounds can be put in closed form, and else pauses.
    Summarise,
    /// Goes past the loop knowing nothing of what it changes. This is only good for guesses.
    Forget,
}

pub(crate) struct Machine<'a> {
    pub terms: &'a Terms,
    solver: &'a Solver<'a>,
    pub module: &'a Module,
    pub names: &'a Names,
    outside: &'a Outside,
    /// What is known of calls and variables, if functions are proved one at a time.
    modular: Option<&'a Summaries>,
    context: Context,
    /// Which of the two programs this is.
    side: usize,
    cutting: Cutting,
    /// Whether a recursive call is followed, with a pause, instead of being an event.
    pub follows_recursion: bool,
    /// The key of the outside function whose calls are being run; `None` for the program itself.
    root: Cell<Option<usize>>,
    layouts: Vec<OnceCell<Layout>>,
    unsummarised: RefCell<FxHashSet<Place>>,
}

/// What the two programs are run with.
pub(crate) struct Setting<'a> {
    pub solver: &'a Solver<'a>,
    pub modules: [&'a Module; 2],
    pub names: &'a [Names; 2],
    pub modular: Option<&'a Summaries>,
    pub contexts: [Context; 2],
}

impl<'a> Setting<'a> {
    pub fn machines(&'a self, outside: &'a Outside, cutting: Cutting) -> [Machine<'a>; 2] {
        self.solver.tells_nans_apart.set(self.contexts[0].sees_nan_identity);
        self.solver.terms.widths.replace(widths::of_programs(self.modules));
        [0, 1].map(|side| Machine {
            terms: self.solver.terms,
            solver: self.solver,
            module: self.modules[side],
            names: &self.names[side],
            outside,
            modular: self.modular,
            context: self.contexts[side],
            side,
            cutting,
            follows_recursion: false,
            root: Cell::new(None),
            layouts: self.modules[side].functions.keys().map(|_| OnceCell::new()).collect(),
            unsummarised: RefCell::default(),
        })
    }
}

impl Machine<'_> {
    fn layout(&self, func: FuncId) -> &Layout {
        let is_private = |variable| self.names.is_private[variable];
        self.layouts[func.index()].get_or_init(|| Layout::new(&self.module.functions[func], &is_private, self.cutting))
    }

    fn block(&self, site: Site) -> Block {
        self.layout(site.func).cfg.order()[site.position]
    }

    fn instruction(&self, site: Site) -> (&Function, Value) {
        let func = &self.module.functions[site.func];
        (func, func[self.block(site)].insts[site.index])
    }

    /// Whether a function that it has run has a loop.
    pub fn has_met_loops(&self) -> bool {
        self.layouts.iter().filter_map(OnceCell::get).any(|layout| !layout.loops.is_empty())
    }

    /// How many loops are around a state.
    pub fn depth(&self, state: &State) -> usize {
        state.sites().iter().map(|&site| self.layout(site.func).depth(self.block(site))).sum()
    }

    fn is_loop_head(&self, site: Site) -> bool {
        site.index == 0 && self.layout(site.func).loops.contains_key(&self.block(site))
    }

    fn is_inside(&self, head: &[Site], sites: &[Site]) -> bool {
        let Some((&last, callers)) = head.split_last() else { return false };
        let Some(&site) = sites.get(callers.len()).filter(|site| site.func == last.func) else { return false };
        let blocks = self.layout(last.func).loops.get(&self.block(last));
        sites.starts_with(callers) && blocks.is_some_and(|blocks| blocks.contains(&self.block(site)))
    }

    /// Runs on from states that exclude one another. Those that have ended stay as they are.
    pub fn advance(&self, starts: Vec<State>, at_loops: AtLoops) -> Result<Vec<State>, GaveUp> {
        self.run(starts, at_loops, None)
    }

    /// With the head of a loop as its scope, a run also pauses when it comes back there or leaves the loop.
    fn run(&self, starts: Vec<State>, at_loops: AtLoops, scope: Option<&[Site]>) -> Result<Vec<State>, GaveUp> {
        let (mut pending, mut done, mut next) = (BTreeMap::new(), Vec::new(), Vec::new());
        for state in starts {
            if state.has_ended() { done.push(state) } else { self.step(state, &mut next)? }
        }
        loop {
            for state in next.drain(..).filter(|state| !state.flow.is_dead()) {
                let sites = state.sites();
                if state.has_ended() || scope.is_some_and(|head| head == sites || !self.is_inside(head, sites)) {
                    done.push(state);
                } else {
                    state::add(self.terms, &mut pending, state);
                }
            }
            let Some((_, mut state)) = pending.pop_first() else { break };
            if self.solver.is_out_of_time() {
                return Err(GaveUp::out_of_time());
            }
            if self.terms.is_too_large() {
                return Err(GaveUp("the formulas grew too large".into()));
            }
            let (site, callers) = (*state.site(), state.sites().len() - 1);
            let is_start = site.position == 0 && site.index == 0;
            state.flow.made_early.take_if(|_| callers > 0 || self.is_loop_head(site));
            if is_start && state.sites()[..callers].iter().any(|caller| caller.func == site.func) {
                done.push(state);
            } else if !self.is_loop_head(site) {
                self.step(state, &mut next)?;
            } else if let Some(exits) = self.skip_loop(&state, at_loops)? {
                next = exits;
            } else {
                // What is known of leaks is not part of an invariant.
                state.flow.has_leaked |= !self.outside.functions().is_empty();
                done.push(state);
            }
        }
        Ok(merged(self.terms, done))
    }
}
