//! What the Python backends share: a module, in Python's ops or in core ops, as a [`Script`] of Python operations.
//!
//! Core values are Python's own. An array is a list, and `undefined` is one object that the program has no other use
//! for. Functions that are called directly, and the helpers that stand in for some ops, are made once at the start.

mod hints;
mod names;
mod plan;
mod reflection;
mod scopes;
mod script;
mod templates;
mod trees;
mod unset;
mod values;

use irtool_ir::{Inst, Module, Op, StringModel};
use irtool_passes::Target;
use irtool_source::Diagnostics;

pub(crate) use self::hints::hints;
pub(crate) use self::names::Namer;
pub use self::reflection::{Reflection, Sight};
pub(crate) use self::script::{Expr, Line, Place, Routine, Script, Statement, parse_parameter};
pub(crate) use self::templates::{UNARY_FUNCTIONS, function_of};
pub(crate) use self::values::{host_text, to_literal};

/// Python has big integers and every string, but a script cannot catch an exception.
pub const TARGET: Target =
    Target { strings: Some(StringModel::CodePoints), exceptions: false, closures: false, ..Target::EVERYTHING };

/// The forms of output.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// Sijuiacion. A faithful one keeps `switch` and `indir`, which the original gets wrong in long functions.
    Sij {
        is_faithful: bool,
    },
    Pyasm,
    /// The part of Python Assembly that the original runs.
    PyasmCompat,
    /// CPython's own code.
    Pyc,
}

impl Dialect {
    fn is_sij(self) -> bool {
        matches!(self, Dialect::Sij { .. })
    }

    /// Whether it has generators, keywords and defaults.
    fn has_all_calls(self) -> bool {
        matches!(self, Dialect::Pyasm | Dialect::Pyc)
    }

    fn name(self) -> &'static str {
        match self {
            Dialect::Sij { .. } => "sij",
            Dialect::Pyasm => "pyasm",
            Dialect::Pyc => "pyc",
            Dialect::PyasmCompat => "the `--compat` part of pyasm",
        }
    }
}

/// Whether other code may read and set a module's globals by their names.
fn is_open(module: &Module) -> bool {
    module.attributes.contains_key("open")
}

fn sets_a_global(module: &Module) -> bool {
    let is_store = |inst: &Inst| inst.op() == Op::VarSet && module.variables[inst.variable()].owner.is_none();
    module.functions.values().any(|func| func.instructions().any(|inst| is_store(&func[inst])))
}

/// The script for a module in stack form, or everything in it that the dialect cannot express.
pub(crate) fn script(module: &Module, dialect: Dialect) -> Result<Script, Diagnostics> {
    // Sijuiacion has no globals, so they become cells, which no name leads to.
    if dialect.is_sij()
        && sets_a_global(module)
        && let Some(Reflection { sight: Sight::Globals, name, span }) = Reflection::find(module)
    {
        return Err(plan::unsupported(&format!("globals that `{name}` can see"), dialect, span).into());
    }
    let plan = plan::Plan::new(module, dialect)?;
    let mut script = plan.script()?;
    scopes::resolve(&mut script, dialect)?;
    Ok(script)
}
