//! A compiled program, in its forms for machines with and without Python's own library.

use irtool_formats::pyasm::code::{Code, Global};
use rustc_hash::FxHashSet;

use crate::pyasm::aliases::{Aliases, Exports, Meaning};

/// A program in Python or in Python Assembly.
#[derive(Clone, Debug)]
pub struct Program {
    linked: Code,
    /// The code before linking, if that changed it.
    unlinked: Option<Code>,
    exports: Exports,
}

impl Program {
    pub(crate) fn new(linked: Code, unlinked: Option<Code>, exports: Exports) -> Program {
        Program { linked, unlinked, exports }
    }

    /// The code, with the parts that it uses of the library that is written in Python. An import that is left in it
    /// needs real Python.
    pub fn code(&self) -> &Code {
        &self.linked
    }

    /// The code for real Python, which has its own library. Each global whose name is an identifier is the module's
    /// attribute of that name, and the main file's `$` variables are among them.
    pub fn for_host(&self) -> Code {
        let mut code = self.unlinked.as_ref().unwrap_or(&self.linked).clone();
        let mut own: FxHashSet<u32> = self.exports.globals.iter().copied().collect();
        let mut aliases = Aliases::default();
        for &variable in &self.exports.variables {
            let global = code.globals.len() as u32;
            code.globals.push(Global { name: code.functions[0].variables[variable as usize].name, builtin: None });
            aliases.add(0, variable, Meaning::FileVariable(global));
            own.insert(global);
        }
        aliases.resolve(&mut code);
        // Of `$x` and `@x`, the first is the attribute.
        let taken: FxHashSet<_> = own.iter().map(|&global| code.globals[global as usize].name).collect();
        let private: FxHashSet<u32> = self.exports.private.iter().copied().collect();
        for (index, global) in (0..).zip(&mut code.globals) {
            if private.contains(&index) || (taken.contains(&global.name) && !own.contains(&index)) {
                global.name = code.names.intern(&format!(".{}", &code.names[global.name]));
            }
        }
        code
    }
}
