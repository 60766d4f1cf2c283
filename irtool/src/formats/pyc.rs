use irtool_backends::pyc::{TARGET, emit};
use irtool_formats::pyc;
use irtool_frontends::pyasm::lift_open;
use irtool_ir::{Form, Language};
use irtool_source::Diagnostic;

use crate::{Backend, Format};

/// Each version has a magic number of its own, and none is needed to tell a file that is never read.
pub(super) const PYC: Format = Format::new("pyc", "compiled modules for CPython 3.10 to 3.14", |input| {
    let refusal = Diagnostic::refusal("unsupported", "`pyc` can only be written", input.file.span(0, 0));
    Err(refusal.with_note("python3 runs it").into())
})
.binary(b"")
.write_only()
.with_backend(
    Backend::new(TARGET, Form::Stack, |module, sources, options, _| {
        let compile = |text: &str, span| Ok(lift_open(&irtool_compilers::python::function_body(text, span)?));
        Ok(pyc::write(&*emit(module, sources, options.python, &compile)?, options.python))
    })
    .with_native(Language::Python)
    .importable(),
);
