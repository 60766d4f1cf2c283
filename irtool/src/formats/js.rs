use crate::Format;

/// A script is read as the SEE program that it compiles to, and has that format's frontend and VM.
pub(super) const JS: Format = Format::new("js", "JavaScript: ECMAScript 3 source", |input| {
    Ok(Box::new(irtool_compilers::javascript::read(&input.file)?))
});
