//! What a pass is, and the set of passes that a pipeline can name.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use irtool_ir::Form;
use irtool_source::{Diagnostic, Diagnostics, Span};

use super::Unit;

/// Whether a pass changed the module, or why the program is invalid or refused.
pub type PassResult = Result<bool, Diagnostics>;

/// A number that a pipeline may give a pass, as in `inline{size=40}`.
#[derive(Clone, Copy, Debug)]
pub struct PassOption {
    /// Its name.
    pub name: &'static str,
    /// Its value when the pipeline gives none.
    pub default: u64,
    /// What it sets.
    pub summary: &'static str,
}

/// The values of a pass's options, in the order of [`Pass::options`].
pub type Options = [u64];

/// A named transformation or check.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Pass {
    /// Its name in a pipeline.
    pub name: &'static str,
    /// What it does, in one line.
    pub summary: &'static str,
    /// The form that it works on. The manager converts the module to SSA form first if the pass needs that.
    pub form: Option<Form>,
    /// Its options.
    pub options: &'static [PassOption],
    /// The pass itself.
    pub run: fn(&mut Unit, &Options) -> PassResult,
}

impl Pass {
    /// A pass on any form, with no options.
    pub const fn new(name: &'static str, summary: &'static str, run: fn(&mut Unit, &Options) -> PassResult) -> Pass {
        Pass { name, summary, form: None, options: &[], run }
    }

    /// A pass on any form, with no options, whose body [`Registry::add_closure`] gives. Its own `run` only fails.
    pub const fn declare(name: &'static str, summary: &'static str) -> Pass {
        Pass::new(name, summary, |_, _| {
            let message = "a pass that was only declared has no body; give it one with `Registry::add_closure`";
            Err(Diagnostic::error("pass", message, Span::NONE).into())
        })
    }

    /// The same pass, working on SSA form.
    pub const fn on_ssa(self) -> Pass {
        Pass { form: Some(Form::Ssa), ..self }
    }

    /// The same pass, working on stack form.
    pub const fn on_stack(self) -> Pass {
        Pass { form: Some(Form::Stack), ..self }
    }

    /// The same pass with options.
    pub const fn with_options(self, options: &'static [PassOption]) -> Pass {
        Pass { options, ..self }
    }
}

type Body = dyn FnMut(&mut Unit, &Options) -> PassResult + Send;

/// The body of a pass that holds state. Its clones share that state.
#[derive(Clone)]
pub(super) struct Closure(Arc<Mutex<Body>>);

impl Closure {
    pub(super) fn run(&self, unit: &mut Unit, options: &Options) -> PassResult {
        // The fuzzer catches a pass's panic and goes on, so a run after one must be possible.
        self.0.lock().unwrap_or_else(PoisonError::into_inner)(unit, options)
    }
}

impl std::fmt::Debug for Closure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Closure")
    }
}

/// The passes that a pipeline can name. The default holds the built-in ones.
#[derive(Clone, Debug)]
pub struct Registry {
    passes: Vec<Pass>,
    /// The closures that run in place of [`Pass::run`], by the name of their pass.
    closures: BTreeMap<&'static str, Closure>,
}

impl Registry {
    pub(crate) fn of(passes: Vec<Pass>) -> Registry {
        Registry { passes, closures: BTreeMap::new() }
    }

    /// Adds a pass, in place of any with the same name.
    pub fn add(&mut self, pass: Pass) {
        self.closures.remove(pass.name);
        self.passes.retain(|known| known.name != pass.name);
        self.passes.push(pass);
    }

    /// Adds a pass that is a closure, and so may hold state. `pass` gives its name, form and options.
    ///
    /// There is one closure, however often the registry is cloned or a pipeline names the pass. Its runs take turns.
    ///
    /// ```
    /// use irtool_passes::{Pass, Pipeline, Registry, Target, Unit};
    ///
    /// let mut registry = Registry::default();
    /// let mut runs = 0;
    /// registry.add_closure(Pass::declare("count-runs", "counts how often it has run"), move |unit, _| {
    ///     runs += 1;
    ///     unit.counters.insert("runs".into(), runs);
    ///     Ok(false)
    /// });
    ///
    /// let mut sources = irtool_source::SourceMap::default();
    /// # let text = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/last_digit.ir"));
    /// # let module = irtool_ir::parse(&sources.add_text("a.ir", text).unwrap()).unwrap();
    /// let mut unit = Unit::new(module, Target::EVERYTHING);
    /// let file = sources.add_text("pipeline", "count-runs,dce,count-runs").unwrap();
    /// Pipeline::parse(&file, &registry).unwrap().run(&mut unit, &mut ()).unwrap();
    /// assert_eq!(unit.counters["runs"], 2);
    /// ```
    pub fn add_closure(&mut self, pass: Pass, run: impl FnMut(&mut Unit, &Options) -> PassResult + Send + 'static) {
        self.add(pass);
        self.closures.insert(pass.name, Closure(Arc::new(Mutex::new(run))));
    }

    pub(super) fn closure(&self, name: &str) -> Option<Closure> {
        self.closures.get(name).cloned()
    }

    /// Every pass.
    pub fn passes(&self) -> &[Pass] {
        &self.passes
    }

    /// The pass with a name.
    pub fn get(&self, name: &str) -> Option<&Pass> {
        self.passes.iter().find(|pass| pass.name == name)
    }
}
