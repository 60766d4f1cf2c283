//! A module on its way through a pipeline, with the analyses that still hold for it.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use irtool_ir::{Cfg, Dominators, EntityRef, Form, FuncId, Function, Imm, Loops, Module, Op, PrimaryMap};
use irtool_source::{Diagnostic, Diagnostics};
use rayon::prelude::*;

use crate::analysis::{Liveness, StackDepths, Types};
use crate::descriptor::{Catalogue, Descriptor};
use crate::rules::Meanings;
use crate::types::infer_program;
use crate::{Hint, PassResult, Target};

/// Below this many instructions, starting threads costs more than it saves.
const PARALLEL_FROM: usize = 20_000;

/// What a pass did to a function. It decides which cached analyses survive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Changed {
    /// Nothing.
    #[default]
    Nothing,
    /// Instructions, parameters or the values on edges; the blocks and the targets of edges are as they were.
    Instructions,
    /// Blocks or edges.
    Graph,
}

impl Changed {
    /// `self` if `condition` holds, else nothing.
    pub fn when(self, condition: bool) -> Changed {
        if condition { self } else { Changed::Nothing }
    }
}

/// A clean-up that finds nothing more to do in a function until something else changes it.
#[derive(Clone, Copy)]
pub(crate) enum Tidy {
    Values,
    Graph,
}

/// What holds until any instruction changes.
#[derive(Debug, Default)]
struct OfInstructions {
    mentions: OnceLock<Vec<Imm>>,
    depths: OnceLock<Result<StackDepths, Diagnostics>>,
    liveness: OnceLock<Liveness>,
    is_tidy: [bool; 2],
}

/// The analyses of one function, each computed on first use.
#[derive(Debug, Default)]
pub struct Analyses {
    cfg: OnceLock<Cfg>,
    dominators: OnceLock<Dominators>,
    loops: OnceLock<Loops>,
    of_instructions: OfInstructions,
}

impl Analyses {
    /// The control-flow graph.
    pub fn cfg(&self, func: &Function) -> &Cfg {
        self.cfg.get_or_init(|| Cfg::new(func))
    }

    /// The dominator tree.
    pub fn dominators(&self, func: &Function) -> &Dominators {
        self.dominators.get_or_init(|| Dominators::new(self.cfg(func)))
    }

    /// The loop forest.
    pub fn loops(&self, func: &Function) -> &Loops {
        self.loops.get_or_init(|| Loops::new(self.cfg(func), self.dominators(func)))
    }

    /// The live values, in SSA form. In stack form no instruction names a value, so none is live.
    ///
    /// ```
    /// # use irtool_passes::{Target, Unit};
    /// # let text = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/last_digit.ir"));
    /// # let file = irtool_source::SourceMap::default().add_text("a.ir", text).unwrap();
    /// # let unit = Unit::new(irtool_ir::parse(&file).unwrap(), Target::EVERYTHING);
    /// // The first block reads a number, which the second uses.
    /// let id = unit.module().entry;
    /// let func = &unit.module().functions[id];
    /// let number = func[func.entry()].insts[0];
    /// let liveness = unit.analyses(id).liveness(func);
    /// assert!(liveness.is_live_out(func, number, func.entry()));
    /// assert_eq!(liveness.live_in(func.layout[1]).collect::<Vec<_>>(), [number]);
    /// ```
    pub fn liveness(&self, func: &Function) -> &Liveness {
        self.of_instructions.liveness.get_or_init(|| Liveness::new(func, self.cfg(func)))
    }

    /// The depths of the stack, in stack form.
    pub(crate) fn depths(&self, func: &Function, language: &Descriptor) -> Result<&StackDepths, Diagnostics> {
        self.of_instructions
            .depths
            .get_or_init(|| StackDepths::in_language(func, language))
            .as_ref()
            .map_err(Clone::clone)
    }

    /// The functions and variables that its instructions name.
    pub(crate) fn mentions(&self, func: &Function) -> &[Imm] {
        self.of_instructions.mentions.get_or_init(|| {
            let immediates = func.instructions().map(|inst| func[inst].imm());
            immediates.filter(|imm| matches!(imm, Imm::Func(_) | Imm::Variable(_))).collect()
        })
    }

    fn forget(&mut self, changed: Changed) {
        match changed {
            Changed::Nothing => {}
            Changed::Instructions => self.of_instructions = OfInstructions::default(),
            Changed::Graph => *self = Analyses::default(),
        }
    }
}

/// What a pass works on.
#[derive(Debug)]
pub struct Unit {
    module: Module,
    catalogue: Catalogue,
    analyses: Vec<Analyses>,
    /// Types follow calls, so a change to any function ends them for all.
    types: OnceLock<Arc<PrimaryMap<FuncId, Types>>>,
    /// The hints of the running pass; `None` unless something will check them.
    hints: Option<Vec<Hint>>,
    /// What the module is meant for.
    pub target: Target,
    /// The names of the dialect ops that the backend takes as they are. `i32.*` stands for a whole family.
    pub kept_ops: &'static [&'static str],
    /// Whether what the runtime library lacks becomes a stop at run time, and is not refused.
    pub trap_unsupported: bool,
    /// Things that the user should know about the result.
    pub notes: Diagnostics,
    /// The rules of `peephole`, if they are not just the built-in ones.
    pub rules: Option<Arc<crate::rules::RuleSet>>,
    /// What the running pass has counted, such as the hits of each rule.
    pub counters: BTreeMap<String, u64>,
}

impl Unit {
    pub(crate) fn with_catalogue(module: Module, target: Target, catalogue: Catalogue) -> Unit {
        let analyses = module.functions.keys().map(|_| Analyses::default()).collect();
        Unit {
            module,
            catalogue,
            analyses,
            types: OnceLock::new(),
            hints: None,
            target,
            kept_ops: &[],
            trap_unsupported: false,
            notes: Vec::new(),
            rules: None,
            counters: BTreeMap::new(),
        }
    }

    /// What is known of the module's language, which is the core once its ops are gone.
    pub(crate) fn language(&self) -> &'static Descriptor {
        (self.catalogue)(self.module.language)
    }

    /// The module.
    pub fn module(&self) -> &Module {
        &self.module
    }

    /// The module, at the end.
    pub fn into_module(self) -> Module {
        self.module
    }

    /// Whether something will check the hints of the running pass. If not, a pass need not work them out.
    pub fn wants_hints(&self) -> bool {
        self.hints.is_some()
    }

    /// Tells the validator about something that the running pass did.
    pub fn hint(&mut self, hint: Hint) {
        if let Some(hints) = &mut self.hints {
            hints.push(hint);
        }
    }

    /// Gives the hints so far, and asks passes for hints from now on.
    pub fn take_hints(&mut self) -> Vec<Hint> {
        self.hints.replace(Vec::new()).unwrap_or_default()
    }

    /// A function's cached analyses.
    pub fn analyses(&self, func: FuncId) -> &Analyses {
        &self.analyses[func.index()]
    }

    /// The kinds and the integer range of each value of each function, following calls and variables. They are inferred
    /// on first use and kept until the module changes. A pass may hold on to them while it rewrites functions.
    ///
    /// It is an error if a function is in stack form, which none is for a pass [on SSA form](crate::Pass::on_ssa).
    ///
    /// ```
    /// # use irtool_passes::{Target, Unit};
    /// # let text = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/last_digit.ir"));
    /// # let file = irtool_source::SourceMap::default().add_text("a.ir", text).unwrap();
    /// # let unit = Unit::new(irtool_ir::parse(&file).unwrap(), Target::EVERYTHING);
    /// // The second block starts with `int.mod` of a number that was read, and 10.
    /// let id = unit.module().entry;
    /// let func = &unit.module().functions[id];
    /// let digit = func[func.layout[1]].insts[0];
    /// assert_eq!(unit.types().unwrap()[id].of(digit).range(), Some((Some(0), Some(9))));
    /// ```
    pub fn types(&self) -> Result<Arc<PrimaryMap<FuncId, Types>>, Diagnostic> {
        if let Some(func) = self.module.functions.values().find(|func| func.form != Form::Ssa) {
            let message = format!("types are inferred in SSA form, and function {:?} is in stack form", func.name);
            return Err(Diagnostic::error("pass", message, func.span));
        }
        // Inference runs on the thread pool, whose threads would deadlock if they waited for this cell meanwhile.
        if let Some(types) = self.types.get() {
            return Ok(types.clone());
        }
        let types = Arc::new(infer_program(self, Meanings::exact(self)).into_iter().collect());
        Ok(self.types.get_or_init(|| types).clone())
    }

    /// Changes the module in any way, and forgets every analysis.
    pub fn edit<T>(&mut self, edit: impl FnOnce(&mut Module) -> T) -> T {
        self.analyses.clear();
        self.edit_keeping_graphs(edit)
    }

    /// Changes the module without touching the blocks, edges or numbers of the functions that it has.
    pub fn edit_keeping_graphs<T>(&mut self, edit: impl FnOnce(&mut Module) -> T) -> T {
        self.types.take();
        let result = edit(&mut self.module);
        self.analyses.iter_mut().for_each(|analyses| analyses.forget(Changed::Instructions));
        self.analyses.resize_with(self.module.functions.len(), Analyses::default);
        result
    }

    /// Puts a function in the place of another, and forgets that one's analyses.
    pub fn replace_function(&mut self, id: FuncId, func: Function) {
        self.types.take();
        self.module.functions[id] = func;
        self.analyses[id.index()] = Analyses::default();
    }

    /// Takes a function out, until [`Unit::replace_function`] puts one back.
    pub(crate) fn take_function(&mut self, id: FuncId) -> Function {
        self.types.take();
        std::mem::replace(&mut self.module.functions[id], Function::new("", Form::Ssa, 0))
    }

    /// Drops the functions and variables that are not marked, as [`Module::retain`] does, and keeps the analyses.
    pub(crate) fn retain(
        &mut self,
        functions: &irtool_ir::SecondaryMap<FuncId, bool>,
        variables: &irtool_ir::SecondaryMap<irtool_ir::Variable, bool>,
    ) {
        self.types.take();
        let mut ids = self.module.functions.keys();
        self.analyses.retain(|_| ids.next().is_some_and(|id| functions[id]));
        self.analyses.iter_mut().for_each(|analyses| analyses.of_instructions.mentions = OnceLock::new());
        self.module.retain(functions, variables);
    }

    fn is_large(&self) -> bool {
        let mut so_far = 0;
        self.module.functions.values().any(|func| {
            so_far += func.value_capacity();
            so_far >= PARALLEL_FROM
        })
    }

    /// Computes something for each function, in parallel if the module is large, and gives the results in order.
    pub fn map_functions<'u, T: Send>(
        &'u self,
        compute: impl Fn(FuncId, &'u Function, &'u Analyses) -> T + Sync,
    ) -> Vec<T> {
        let one =
            |index| compute(FuncId::new(index), &self.module.functions[FuncId::new(index)], &self.analyses[index]);
        let indices = 0..self.analyses.len();
        if self.is_large() { indices.into_par_iter().map(one).collect() } else { indices.map(one).collect() }
    }

    /// Runs a check on each function in stack form, and fails with all the faults that it finds.
    pub(crate) fn check_stack_form(&self, check: impl Fn(&Function, &Analyses) -> Diagnostics + Sync) -> PassResult {
        let faults = self.map_functions(|_, func, analyses| match func.form {
            Form::Stack => check(func, analyses),
            Form::Ssa => Vec::new(),
        });
        let faults = faults.concat();
        if faults.is_empty() { Ok(false) } else { Err(faults) }
    }

    /// Whether the op of any instruction passes a test.
    pub(crate) fn has_op(&self, test: impl Fn(Op) -> bool + Sync) -> bool {
        self.map_functions(|_, func, _| func.instructions().any(|inst| test(func[inst].op()))).contains(&true)
    }

    /// Rewrites each function of one form, in parallel if the module is large, and says whether any changed.
    pub fn rewrite_functions(
        &mut self,
        form: Form,
        rewrite: impl Fn(FuncId, &mut Function, &Analyses) -> Changed + Sync,
    ) -> bool {
        self.update(form, |id, func, analyses| {
            let changed = rewrite(id, func, analyses);
            analyses.forget(changed);
            changed
        })
    }

    /// [`Unit::rewrite_functions`] on SSA form, but for the functions that have not changed since the same clean-up.
    pub(crate) fn tidy_functions(&mut self, which: Tidy, tidy: impl Fn(&mut Function) -> Changed + Sync) -> bool {
        self.update(Form::Ssa, |_, func, analyses| {
            let changed = if analyses.of_instructions.is_tidy[which as usize] { Changed::Nothing } else { tidy(func) };
            analyses.forget(changed);
            analyses.of_instructions.is_tidy[which as usize] = true;
            changed
        })
    }

    fn update(&mut self, form: Form, update: impl Fn(FuncId, &mut Function, &mut Analyses) -> Changed + Sync) -> bool {
        let is_large = self.is_large();
        let one = |((id, func), analyses): ((FuncId, &mut Function), &mut Analyses)| {
            func.form == form && update(id, func, analyses) != Changed::Nothing
        };
        let work = self.module.functions.iter_mut().zip(&mut self.analyses);
        let changed = if is_large {
            work.collect::<Vec<_>>().into_par_iter().map(one).reduce(|| false, |a, b| a | b)
        } else {
            work.map(one).fold(false, |a, b| a | b)
        };
        if changed {
            self.types.take();
        }
        changed
    }
}
