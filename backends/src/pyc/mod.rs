//! Writes code objects for CPython.
//!
//! `routines` writes the program, and `host` compiles the Python text in it. Both go through an `Emitter`, whose
//! `idioms` and `handlers` hide the differences between versions.

mod depths;
mod emitter;
mod finish;
mod handlers;
mod host;
mod idioms;
mod routines;

use std::rc::Rc;

use irtool_formats::pyc::{Code, Opcode, Version};
use irtool_ir::{Language, Module};
use irtool_source::{Diagnostics, SourceMap};

use self::emitter::Emitter;
use self::host::Snippet;
use self::routines::Writer;
pub use crate::python::TARGET;
use crate::python::{self, Dialect};

/// The source formats have no limit on the digits of an integer. Early releases of 3.10 have none to lift.
const LIFT_LIMITS: &str = "getattr(__import__('sys'), 'set_int_max_str_digits', id)(0)";

/// A function that runs another with room for deep recursion, where each call takes some of the C stack.
const RUN_DEEP: &str = "\
def run(main):
    import threading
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
";

/// The code of a Python module that behaves as a module in stack form does, whose ops are Python's or the core's.
pub fn emit(module: &Module, sources: &SourceMap, version: Version) -> Result<Rc<Code>, Diagnostics> {
    let script = python::script(module, Dialect::Pyc)?;
    let mut writer = Writer::new(&script, sources, version);
    let main = writer.entry()?;
    let mut out = Emitter::new(version, "<module>", &main.file, main.first_line, None);
    let own = |text| Snippet { text, version, file: "<irtool>", line: 1, span: irtool_source::Span::NONE };
    out.before_callee();
    out.make_function(own(LIFT_LIMITS).expression()?, Default::default(), &[]);
    out.after_callee();
    out.call(0);
    out.pop(1);
    for name in writer.imported() {
        let (module, rest) = name.split();
        out.import(module);
        rest.split_terminator('.').for_each(|member| out.named(Opcode::LoadAttr, member));
        out.named(Opcode::StoreGlobal, &routines::global_of(name));
    }
    let is_deep =
        module.language != Language::Python && module.functions.len() > 1 && !version.traits().has_flat_frames;
    out.before_callee();
    if is_deep {
        out.make_function(own(RUN_DEEP).definition()?, Default::default(), &[]);
        out.after_callee();
    }
    out.make_function(main, Default::default(), &[]);
    if !is_deep {
        out.after_callee();
    }
    out.call(is_deep.into());
    out.pop(1);
    Ok(out.finish())
}
