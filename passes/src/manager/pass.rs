//! What a pass is, and the set of passes that a pipeline can name.

use irtool_ir::Form;
use irtool_source::Diagnostics;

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

/// The passes that a pipeline can name. The default holds the built-in ones.
#[derive(Clone, Debug)]
pub struct Registry {
    passes: Vec<Pass>,
}

impl Default for Registry {
    fn default() -> Self {
        Registry { passes: crate::table::BUILT_IN.to_vec() }
    }
}

impl Registry {
    /// Adds a pass, in place of any with the same name.
    pub fn add(&mut self, pass: Pass) {
        self.passes.retain(|known| known.name != pass.name);
        self.passes.push(pass);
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
