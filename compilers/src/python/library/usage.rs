//! Finds out how a program uses its variables: which it sets, and which hold nothing but one module.

use irtool_formats::pyasm::code::{Code, Imported, Op, Storage};
use rustc_hash::FxHashMap;

use super::files;

pub(super) type Usages = FxHashMap<Holder, Usage>;

/// A global, or a local of the function with this index.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Holder {
    Global(u32),
    Local(usize, u32),
}

/// How the program uses a variable.
#[derive(Clone, Copy, Default)]
pub(super) struct Usage {
    pub is_stored: bool,
    pub is_loaded: bool,
    /// The module that every store puts in it.
    pub module: Option<&'static str>,
    /// Whether it is read for more than an attribute.
    pub escapes: bool,
}

pub(super) fn survey(code: &Code) -> Usages {
    let mut usages = Usages::default();
    for (index, function) in code.functions.iter().enumerate() {
        // A parameter, or a variable that is shared, may be set where this does not look.
        let is_private = |variable: u32| {
            function.variables[variable as usize].storage == Storage::Local
                && variable as usize >= function.parameters.len()
        };
        for (position, instruction) in function.code.iter().enumerate() {
            let (holder, is_store) = match instruction.op {
                Op::LoadGlobal(global) | Op::LoadFileVariable(global) => (Holder::Global(global), false),
                Op::StoreGlobal(global) => (Holder::Global(global), true),
                Op::Load(variable) if is_private(variable) => (Holder::Local(index, variable), false),
                Op::Store(variable) if is_private(variable) => (Holder::Local(index, variable), true),
                _ => continue,
            };
            let usage = usages.entry(holder).or_default();
            if is_store {
                let stored = position.checked_sub(1).and_then(|before| imported_module(code, function.code[before].op));
                usage.module = stored.filter(|_| !usage.is_stored || usage.module == stored);
                usage.is_stored = true;
            } else {
                usage.is_loaded = true;
                usage.escapes |= !matches!(function.code.get(position + 1).map(|next| next.op), Some(Op::GetAttr(_)));
            }
        }
    }
    usages
}

/// The module that an instruction gives, if it imports a whole one that needs no host.
pub(super) fn imported_module(code: &Code, op: Op) -> Option<&'static str> {
    let Op::Import(index) = op else { return None };
    let import = &code.imports[index as usize];
    let module = files::module(&import.module)?;
    match import.part {
        Imported::Package => module.split('.').next(),
        Imported::Module => Some(module),
        Imported::Member(_) | Imported::Everything => None,
    }
}
