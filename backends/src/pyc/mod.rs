//! Writes code objects for CPython.
//!
//! `routines`, `expressions` and `steps` write a script through an `Emitter`, whose `idioms` and `handlers` hide the
//! differences between versions.

mod depths;
mod emitter;
mod expressions;
mod finish;
mod handlers;
mod idioms;
mod routines;
mod steps;

use std::rc::Rc;

use irtool_formats::pyc::{Code, Opcode, Version};
use irtool_ir::{Language, Module};
use irtool_source::{Diagnostics, SourceMap, Span};

use self::emitter::Emitter;
use self::routines::{Context, Writer};
pub use crate::python::TARGET;
use crate::python::{self, Dialect};

/// Gives the open module whose entry runs some Python statements as the body of a function, all at one place.
pub type Compile<'a> = dyn Fn(&str, Span) -> Result<Module, Diagnostics> + 'a;

/// Gives a function that runs another with room for deep recursion, where each call takes some of the C stack.
const RUN_DEEP: &str = "\
def run(main):
    import threading
    from builtins import BaseException
    raised = []
    def work():
        try:
            main()
        except BaseException as error:
            raised.append(error)
    usual = threading.stack_size(256 << 20)
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    threading.stack_size(usual)
    thread.join()
    if raised:
        raise raised[0]
return run
";

/// The code of a Python module that behaves as a module in stack form does, whose ops are Python's or the core's.
/// `compile` is for the constants that are Python text.
pub fn emit(
    module: &Module,
    sources: &SourceMap,
    version: Version,
    compile: &Compile,
) -> Result<Rc<Code>, Diagnostics> {
    let script = python::script(module, Dialect::Pyc)?;
    let context = Context { sources, version, compile };
    let mut writer = Writer::new(&script, context);
    if script.is_open {
        return writer.entry_as_module();
    }
    let main = writer.entry_as_function()?;
    let mut out = Emitter::new(version, "<module>", &main.file, main.first_line, None);
    writer.start_module(&mut out);
    let is_deep =
        module.language != Language::Python && module.functions.len() > 1 && !version.traits().has_flat_frames;
    out.before_callee();
    if is_deep {
        out.make_function(context.function_of(RUN_DEEP, Span::NONE)?, Default::default(), &[]);
        out.call(0);
    }
    out.make_function(main, Default::default(), &[]);
    if !is_deep {
        out.after_callee();
    }
    out.call(is_deep.into());
    out.op(Opcode::PopTop);
    Ok(out.finish())
}
