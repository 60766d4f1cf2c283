//! The IR interpreter. It runs core ops in SSA form, and stops at any operand that an op is not defined on, so that a
//! fault can be pinned to the stage that made it.

mod code;
mod console;
mod heap;
mod machine;

use irtool_ir::{Form, Language, Module};
use irtool_source::Diagnostic;

use crate::{Console, Ending, Report, RunOptions};

/// Runs a verified module whose functions are in SSA form and hold core ops only.
pub fn run(module: &Module, console: &mut Console<'_>, options: &RunOptions) -> Report {
    let is_core = |op: irtool_ir::Op| op.language() == Language::Core && !op.is_of_a_dialect();
    let is_ready = |func: &irtool_ir::Function| {
        func.form == Form::Ssa && !func.is_generator && func.instructions().all(|inst| is_core(func[inst].op()))
    };
    match module.functions.values().find(|func| !is_ready(func)) {
        Some(func) => {
            let message = "the interpreter runs core ops in SSA form, and this function is not lowered to them";
            Ending::Refused(Diagnostic::refusal("unsupported", message, func.span).into()).into()
        }
        None => machine::Machine::new(module, console, options).run(),
    }
}
