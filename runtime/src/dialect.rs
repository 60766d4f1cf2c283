//! Compiles the ops of a dialect file, which are written in the library's language but see nothing of the library.

use irtool_ir::{Effects, FuncId, Kinds, Language, Module};
use irtool_source::{Diagnostic, SourceFile};

use crate::language::{Attribute, parse_dialect};
use crate::link::compile_all;
use crate::{Library, LinkOptions};

/// What the header of an `op` promises.
#[derive(Clone, Copy, Debug)]
pub struct Signature {
    /// The kinds of its result; `None` if it gives no value.
    pub result: Option<Kinds>,
    /// The most that it may do.
    pub effects: Effects,
}

/// The functions of a dialect file, in stack form.
pub struct DialectFunctions {
    /// All of them. The module has no entry.
    pub module: Module,
    /// Those that define ops.
    pub ops: Vec<(FuncId, Signature)>,
}

/// Compiles `text`, which has the lines of `file` but for those that are left blank.
///
/// The syntax tree borrows its names from the text for good, so the text is never freed.
pub fn compile_dialect(file: &SourceFile, text: String) -> Result<DialectFunctions, Diagnostic> {
    let library = Library::of_items(parse_dialect(file, text.leak())?)?;
    let mut module = Module::new(Language::Core);
    let options = LinkOptions { lacks: &|_| false, has_big_ints: true, strings: module.strings, reports_throws: false };
    let compiled = compile_all(&mut module, &library, options)?;
    let mut ops = Vec::new();
    for (source, id) in library.functions.iter().zip(compiled) {
        module.functions[id].attributes.clear();
        if let [Attribute::DefinesOp(signature)] = source.attributes[..] {
            ops.push((id, signature));
        }
    }
    Ok(DialectFunctions { module, ops })
}
