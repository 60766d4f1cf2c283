//! The public functions that are given no descriptor, and so look in the list of languages. They stand here, above that
//! list, so that the modules of their types need not know it.

use std::sync::OnceLock;

use irtool_ir::{Function, Language, Module};
use irtool_source::Diagnostics;

use crate::analysis::{StackDepths, Types};
use crate::descriptor::Rules;
use crate::rules::{Meanings, RuleSet, core_files};
use crate::types::infer_program;
use crate::{Target, Unit, languages};

impl Unit {
    /// A unit for a verified module.
    pub fn new(module: Module, target: Target) -> Unit {
        Unit::with_catalogue(module, target, languages::descriptor)
    }
}

impl StackDepths {
    /// Analyses a function, and reports every underflow, conflicting join and fall off the end in reachable code.
    pub fn new(func: &Function) -> Result<StackDepths, Diagnostics> {
        // A function holds ops of at most one language besides the core.
        let language = func.instructions().map(|inst| func[inst].op().language()).find(|&it| it != Language::Core);
        StackDepths::in_language(func, languages::descriptor(language.unwrap_or(Language::Core)))
    }
}

impl Types {
    /// The types in each function of a module in SSA form, following calls and variables. A pass gets them from
    /// [`Unit::types`], which keeps them.
    pub fn of_module(module: &Module) -> Vec<Types> {
        let unit = Unit::new(module.clone(), Target::EVERYTHING);
        infer_program(&unit, Meanings::exact(&unit))
    }
}

/// One file of each language, and then the core's.
fn of_every_language(file: fn(&Rules) -> &'static str, core: &'static str) -> RuleSet {
    let files: Vec<&str> = languages::ALL.iter().map(|language| file(&language.rules)).chain([core]).collect();
    RuleSet::of_files(&files)
}

impl RuleSet {
    /// The built-in rules of the `peephole` pass.
    pub fn peephole() -> &'static RuleSet {
        static SET: OnceLock<RuleSet> = OnceLock::new();
        SET.get_or_init(|| of_every_language(|rules| rules.peephole, core_files::PEEPHOLE))
    }

    /// The other built-in rules that hold with no assumption, in named groups.
    pub fn others() -> Vec<(&'static str, RuleSet)> {
        let mut sets = vec![("canonical", of_every_language(|rules| rules.canonical, ""))];
        let specialising = languages::ALL.map(|it| (it.language.name(), it.rules.specialise));
        let core = [("core", core_files::CORE), ("text", core_files::TEXT), ("words", core_files::WORDS)];
        sets.extend(specialising.into_iter().chain(core).map(|(name, text)| (name, RuleSet::of_files(&[text]))));
        sets
    }

    /// The built-in rules for a target that has only counters, which are proved under its assumptions.
    pub fn for_counters() -> RuleSet {
        of_every_language(|rules| rules.counters, core_files::COUNTERS)
    }

    /// The other built-in rules for such a target. They have no proof: they say what it means to take doubles for
    /// integers.
    pub fn assumed() -> RuleSet {
        of_every_language(|rules| rules.assumed, core_files::ASSUMED)
    }
}
