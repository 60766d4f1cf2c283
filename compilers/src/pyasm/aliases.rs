//! Gives the names in `PYTHON` blocks their meaning, once the whole program is expanded.
//!
//! Such a name is the body's `$` variable if the body has one, and else the global. Later text may decide that, and by
//! then the functions that use the name are finished. So each name first gets a variable of its own, an *alias*, which
//! inner functions share as they would any other. At the end, every use of an alias is rewritten to what it stands for.
//!
//! A file's `$` variable that Python text names becomes a global of its own. Python then finds it in its module, and
//! falls back on the builtin while it is unset.

use std::rc::Rc;

use irtool_formats::pyasm::code::{Code, Function, Global, Op, Storage};
use rustc_hash::FxHashMap;

use super::Expander;
use super::bodies::{BodyKind, OpenBody};

/// What a variable stands for.
#[derive(Clone, Copy)]
pub(crate) enum Meaning {
    /// A variable of the same function.
    Variable(u32),
    Global(u32),
    /// A global, which raises `AttributeError` while it is unset, as a file's `$` variable does.
    FileVariable(u32),
}

/// By the function, and then by the variable.
#[derive(Default)]
pub(crate) struct Aliases(FxHashMap<u32, FxHashMap<u32, Meaning>>);

/// The main file's `$` variables, which are attributes of its module.
#[derive(Clone, Debug, Default)]
pub(crate) struct Exports {
    /// Those that are still variables of its body.
    pub variables: Vec<u32>,
    /// Those that have become globals.
    pub globals: Vec<u32>,
    /// The globals that are `$` variables of macros and of imported files.
    pub private: Vec<u32>,
}

impl Expander<'_> {
    /// Decides what the aliases of a finished body stand for.
    pub(super) fn settle_aliases(&mut self, body: &OpenBody) {
        let mut promoted = FxHashMap::default();
        for &(key, alias) in &body.aliases {
            let meaning = match body.locals.get(&key) {
                None => Meaning::Global(self.global(key.1)),
                Some(&variable) if body.kind == BodyKind::File => {
                    let global = self.code.globals.len() as u32;
                    self.code.globals.push(Global { name: key.1, builtin: None });
                    let exports = &mut self.exports;
                    if key.0 == self.main_scope { &mut exports.globals } else { &mut exports.private }.push(global);
                    promoted.insert(variable, global);
                    self.aliases.add(body.index, variable, Meaning::FileVariable(global));
                    Meaning::Global(global)
                }
                Some(&variable) => Meaning::Variable(variable),
            };
            self.aliases.add(body.index, alias, meaning);
        }
        if body.index == 0 {
            let own = body
                .locals
                .iter()
                .filter(|(key, variable)| key.0 == self.main_scope && !promoted.contains_key(variable));
            self.exports.variables = own.map(|(_, &variable)| variable).collect();
            self.exports.variables.sort_unstable();
        }
    }
}

impl Aliases {
    pub fn add(&mut self, function: u32, variable: u32, meaning: Meaning) {
        self.0.entry(function).or_default().insert(variable, meaning);
    }

    /// Rewrites the code, going from each function to those that it makes.
    pub fn resolve(&self, code: &mut Code) {
        if self.0.is_empty() {
            return;
        }
        let no_aliases = FxHashMap::default();
        let mut pending: Vec<(u32, Rc<[Meaning]>)> = vec![(0, Rc::new([]))];
        while let Some((index, outer)) = pending.pop() {
            let function = &mut code.functions[index as usize];
            let meanings: Rc<[Meaning]> =
                renumber(function, self.0.get(&index).unwrap_or(&no_aliases), &outer, index == 0).into();
            for instruction in &mut function.code {
                instruction.op = match instruction.op {
                    Op::Load(variable) => match meanings[variable as usize] {
                        Meaning::Variable(variable) => Op::Load(variable),
                        Meaning::Global(global) => Op::LoadGlobal(global),
                        Meaning::FileVariable(global) => Op::LoadFileVariable(global),
                    },
                    Op::Store(variable) => meanings[variable as usize].choose(Op::Store, Op::StoreGlobal),
                    Op::Unset(variable) => meanings[variable as usize].choose(Op::Unset, Op::UnsetGlobal),
                    Op::Function(child) => {
                        pending.push((child, meanings.clone()));
                        continue;
                    }
                    _ => continue,
                };
            }
        }
    }
}

impl Meaning {
    fn choose(self, on_variable: fn(u32) -> Op, on_global: fn(u32) -> Op) -> Op {
        match self {
            Meaning::Variable(variable) => on_variable(variable),
            Meaning::Global(global) | Meaning::FileVariable(global) => on_global(global),
        }
    }
}

/// Drops the variables that stand for something else, and gives the meaning of each old number. `outer` has those of
/// the enclosing function. The main body keeps its numbers, which [`Exports`] has.
fn renumber(
    function: &mut Function,
    aliases: &FxHashMap<u32, Meaning>,
    outer: &[Meaning],
    keeps_numbers: bool,
) -> Vec<Meaning> {
    let old = std::mem::take(&mut function.variables);
    let mut meanings = Vec::with_capacity(old.len());
    for (index, &(mut variable)) in (0..).zip(&old) {
        let mut replacement = aliases.get(&index).copied();
        if let Storage::Shared(shared) = variable.storage {
            match outer[shared as usize] {
                Meaning::Variable(shared) => variable.storage = Storage::Shared(shared),
                Meaning::Global(global) | Meaning::FileVariable(global) => replacement = Some(Meaning::Global(global)),
            }
        }
        meanings.push(replacement.unwrap_or(Meaning::Variable(function.variables.len() as u32)));
        if replacement.is_some() {
            variable.storage = Storage::Local;
        }
        if replacement.is_none() || keeps_numbers {
            function.variables.push(variable);
        }
    }
    for (&alias, &meaning) in aliases {
        // The target is no alias itself, so its new number is known by now.
        let Meaning::Variable(target) = meaning else { continue };
        meanings[alias as usize] = meanings[target as usize];
        if let (Storage::Cell, Meaning::Variable(target)) = (old[alias as usize].storage, meanings[target as usize]) {
            function.variables[target as usize].storage = Storage::Cell;
        }
    }
    meanings
}
