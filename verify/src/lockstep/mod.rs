//! Proves that a module refines another, one function at a time.
//!
//! Functions are paired by hints, and otherwise by their places and names. A call of a paired function is one event
//! (`machine/modular.rs`), so each pair is a question of its own, whatever the size of the program. A pair with equal
//! bodies costs nothing. The others are walked in lockstep (`walk/`), on all cores, with rising [`Effort`].
//!
//! The hints only choose what is compared with what. Each pair that the proof relies on is itself checked here, so a wrong
//! hint can only lose the proof.

mod invariant;
mod pairs;
mod summaries;
mod walk;

use std::time::Instant;

use irtool_ir::{Cfg, Function, Language, Module};
use irtool_passes::Hint;

use crate::machine::{Cutting, Machine, Outside, Setting};
use crate::meaning::{Context, has_containers};
use crate::product::{self, Strategy};
use crate::smt::Solver;
use crate::term::Terms;
use crate::verdict::{OUT_OF_TIME, Open};
use crate::{Method, Settings, python_output, worker};
use pairs::{Pair, Pairs};
use walk::Cuts;

/// How hard a pair of functions is tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effort {
    /// Nothing is known of a value that a loop changes, but that both programs have it.
    Equalities,
    /// Its kinds and range are inferred too.
    Types,
    /// An op on operands of unknown kinds is taken apart into its cases, which suits a rule that does the same.
    Cases,
    /// The solver is asked about whatever else differs.
    Solver,
    /// The product of [`crate::product`] searches for invariants, which suits a pass that changes loops.
    Search,
}

/// A proof that is under way.
pub(crate) struct Proof {
    modules: [Module; 2],
    pairs: Pairs,
    contexts: [Context; 2],
    /// The pairs that are not proved yet, each with the efforts that have failed and why the last did.
    open: Vec<(Pair, Option<(Effort, Open)>)>,
    /// The names of what it takes for granted about a backend's output.
    pub assumed: Vec<String>,
}

impl Proof {
    /// Pairs the functions, and settles those that have equal bodies. `hints` is `None` for two programs of which the
    /// second is no step's work on the first, and so is not taken for a backend's output.
    pub fn new(mut modules: [Module; 2], hints: Option<&[Hint]>, settings: &Settings) -> Result<Proof, Open> {
        let checks_backend =
            hints.is_some() && modules[0].language == Language::Core && modules[1].language != Language::Core;
        // The output of a backend has the words of the IR that it was written from.
        if checks_backend {
            modules[1].word_bits = modules[0].word_bits;
            modules[1].bit_op_bits = modules[0].bit_op_bits;
        }
        let assumed = match hints {
            Some(hints) => python_output::prepare(&mut modules, hints)?,
            None => Vec::new(),
        };
        // A function that stands for an op is proved only where the first module defines that op.
        if checks_backend {
            let boxed = modules[0].boxed_kinds();
            modules[1].mark_boxed(boxed);
        }
        let (pairs, changed) = Pairs::new(&mut modules, hints.unwrap_or_default())?;
        let contexts = [0, 1].map(|side| Context {
            reads_naturals: settings.assumes_counters,
            stays_exact: settings.assumes_counters && side == 0,
            checks_backend,
            // A core program cannot tell one NaN from another.
            sees_nan_identity: !checks_backend && modules.iter().any(has_containers),
            ..Context::new(modules.each_ref(), side)
        });
        let open = changed.into_iter().map(|pair| (pair, None)).collect();
        Ok(Proof { modules, pairs, contexts, open, assumed })
    }

    /// Tries each open pair with the efforts up to `most` that it has not had yet. Fails with the first that stays open.
    pub fn go_on(&mut self, most: Effort, settings: &Settings, deadline: Instant) -> Result<(), Open> {
        let outcomes = worker::map(&self.open, |(pair, failure)| {
            let mut failure = failure.clone();
            for effort in [Effort::Equalities, Effort::Types, Effort::Cases, Effort::Solver, Effort::Search] {
                let was_tried = failure.as_ref().is_some_and(|it| it.0 >= effort && !it.1.is_out_of_time());
                if effort > most || was_tried || failure.as_ref().is_some_and(|it| it.0 > effort) {
                    continue;
                }
                match self.try_pair(pair, effort, settings, deadline) {
                    Ok(()) => return Ok(()),
                    Err(open) if open.is_out_of_time() => return Err(Some((effort, open))),
                    // The walk knows better than the search where the two part.
                    Err(open) if effort == Effort::Search => failure = Some((effort, failure.map_or(open, |it| it.1))),
                    Err(open) => failure = Some((effort, open)),
                }
            }
            Err(failure)
        });
        for ((pair, _), outcome) in std::mem::take(&mut self.open).into_iter().zip(outcomes) {
            self.open.extend(outcome.err().map(|failure| (pair, failure)));
        }
        let failures = || self.open.iter().filter_map(|(_, failure)| Some(&failure.as_ref()?.1));
        match failures().find(|open| !open.is_out_of_time()).or(failures().next()) {
            Some(open) => Err(open.clone()),
            None => Ok(()),
        }
    }

    /// What a complete proof amounts to.
    pub fn method(&self) -> Method {
        let has_loop = |func: &Function| {
            let cfg = Cfg::new(func);
            cfg.order().iter().any(|&block| cfg.closes_cycle(block))
        };
        let functions = &self.modules[0].functions;
        if functions.len() > 1 || functions.values().any(has_loop) { Method::Induction } else { Method::Paths }
    }

    fn try_pair(&self, pair: &Pair, effort: Effort, settings: &Settings, deadline: Instant) -> Result<(), Open> {
        let func = &self.modules[0].functions[pair.ids[0]];
        if Instant::now() >= deadline {
            return Err(Open::in_function(func, OUT_OF_TIME));
        }
        let terms = Terms::new();
        let solver = Solver::new(&terms, settings, deadline);
        let walks = effort != Effort::Search;
        if !walks && self.contexts[0].checks_backend {
            return Err(Open::in_function(func, "the output was not shown to have the same meaning"));
        }
        let contexts = [0, 1].map(|side| Context {
            defers_allocation: walks,
            keeps_all_cases: effort == Effort::Cases,
            is_taken_as_defined: walks && side == 0,
            ..self.contexts[side]
        });
        let setting = Setting {
            solver: &solver,
            modules: self.modules.each_ref(),
            names: &self.pairs.names,
            modular: Some(&self.pairs.summaries),
            contexts,
        };
        let outside = Outside::default();
        let machines = setting.machines(&outside, Cutting { skips_unused: true, ..Cutting::EVERY_LOOP });
        let start = || Machine::start_functions(&machines, pair.ids, pair.positions.as_deref());
        let outcome = match walks {
            true => {
                let block_counts = [0, 1].map(|side| self.modules[side].functions[pair.ids[side]].layout.len());
                let mut order = [Cuts::AtLastJoin, Cuts::AtFirstJoin];
                if block_counts[0] == block_counts[1] {
                    order.reverse();
                }
                let walk = |cuts| walk::prove(&machines, &solver, effort, cuts, &start);
                // The least effort is mostly too little when it fails, so it is not worth a second walk.
                walk(order[0]).or_else(|stuck| {
                    if effort == Effort::Equalities { Err(stuck) } else { walk(order[1]).or(Err(stuck)) }
                })
            }
            false => Strategy::FOR_FUNCTIONS
                .iter()
                .find_map(|&strategy| product::prove_from(&machines, &solver, &outside, strategy, &start).ok())
                .ok_or_else(|| walk::Stuck::nowhere("no invariant was found under which both do the same")),
        };
        outcome.map_err(|stuck| {
            let is_late = solver.is_out_of_time() || solver.was_hurried.get();
            let mut open = Open::in_function(func, if is_late { OUT_OF_TIME } else { &stuck.reason });
            open.span = if stuck.span.is_none() { func.span } else { stuck.span };
            settings.tell(&format!("no proof with {effort:?}: {}", open.verdict(settings)));
            open
        })
    }
}
