//! The constants, globals and call shapes of the whole program, each stored once.

use rustc_hash::FxHashMap;

use super::Expander;
use irtool_formats::pyasm::code::{Global, Op, Passing};
use irtool_formats::python::{Constant, LibraryName, Literal, Meaning, Member, Name};

#[derive(Default)]
pub(crate) struct Pool {
    integers: FxHashMap<i64, u32>,
    by_text: FxHashMap<String, u32>,
    globals: FxHashMap<Name, u32>,
    shapes: FxHashMap<Vec<Passing>, u32>,
}

pub(crate) fn known(value: Literal) -> Constant {
    Constant::new(value, "builtins")
}

pub(crate) fn library(name: LibraryName) -> Literal {
    name.as_float().map_or(Literal::Library(name), Literal::Float)
}

/// The builtin with this name, if Python has one.
pub(crate) fn builtin(name: &str) -> Option<Constant> {
    match (name, LibraryName::BUILTINS.member(name)) {
        ("None" | "True" | "False", _) => Constant::parse(name, "builtins"),
        (_, Member::Known(found)) => Some(known(library(found))),
        ("__build_class__" | "__debug__" | "__doc__" | "__loader__" | "__package__" | "__spec__", _) => {
            Constant::parse(name, "builtins")
        }
        (_, Member::Host) if !name.starts_with('_') => Some(Constant { text: name.into(), meaning: Meaning::Host }),
        _ => None,
    }
}

/// What `~name` is: a version number, a builtin or a module.
pub(crate) fn static_name(name: &str) -> Constant {
    match name {
        "PY_VERSION" => known(Literal::Int(310.into())),
        "BCM_VERSION" => known(Literal::Int(306.into())),
        _ => builtin(name).or_else(|| LibraryName::module(name).map(|module| known(library(module)))).unwrap_or_else(
            || Constant {
                text: format!("__import__({})", Literal::Str(name.into()).to_source("builtins")),
                meaning: Meaning::Host,
            },
        ),
    }
}

impl Expander<'_> {
    pub(crate) fn constant(&mut self, constant: Constant) -> u32 {
        if let Some(&index) = self.pool.by_text.get(&constant.text) {
            return index;
        }
        let index = self.code.constants.len() as u32;
        self.pool.by_text.insert(constant.text.clone(), index);
        self.code.constants.push(constant);
        index
    }

    pub(crate) fn push_constant(&mut self, constant: Constant) {
        let index = self.constant(constant);
        self.emit(Op::Const(index));
    }

    pub(crate) fn push_literal(&mut self, value: Literal) {
        self.push_constant(known(value));
    }

    pub(crate) fn push_integer(&mut self, value: i64) {
        let index = self.pool.integers.get(&value).copied().unwrap_or_else(|| {
            let index = self.constant(known(Literal::Int(value.into())));
            self.pool.integers.insert(value, index);
            index
        });
        self.emit(Op::Const(index));
    }

    pub(crate) fn push_str(&mut self, text: &str) {
        self.push_literal(Literal::Str(text.into()));
    }

    pub(crate) fn push_name(&mut self, name: Name) {
        self.push_literal(Literal::Str(self.code.names[name].into()));
    }

    pub(crate) fn push_library(&mut self, path: &str) {
        self.push_literal(Literal::Library(LibraryName::find(path).expect("the library has the name")));
    }

    /// Calls a function of the library on the top items.
    pub(crate) fn apply(&mut self, path: &str, count: u32) {
        self.push_library(path);
        self.emit_all([Op::Rotate(count + 1), Op::Call(count)]);
    }

    /// Replaces the top item with its attribute. That of a known module or type is a constant.
    pub(crate) fn get_attribute(&mut self, name: Name, object_start: usize) {
        if let [only] = self.body().function.code[object_start..]
            && let Op::Const(index) = only.op
            && let Some(Literal::Library(owner)) = self.code.constants[index as usize].value()
            && let Member::Known(member) = owner.member(&self.code.names[name])
        {
            self.body().function.code.pop();
            return self.push_literal(library(member));
        }
        self.emit(Op::GetAttr(name));
    }

    pub(crate) fn global(&mut self, name: Name) -> u32 {
        *self.pool.globals.entry(name).or_insert_with(|| {
            self.code.globals.push(Global { name, builtin: None });
            self.code.globals.len() as u32 - 1
        })
    }

    pub(crate) fn load_global(&mut self, name: &str) {
        let name = self.code.names.intern(name);
        let global = self.global(name);
        self.emit(Op::LoadGlobal(global));
    }

    /// Gives each global the builtin that it falls back on. One that needs the host is left out if the program sets
    /// the global, so that `@hash` or `@dir` is a name like any other.
    pub(crate) fn settle_globals(&mut self) {
        let mut is_stored = vec![false; self.code.globals.len()];
        for instruction in self.code.functions.iter().flat_map(|function| &function.code) {
            if let Op::StoreGlobal(index) = instruction.op {
                is_stored[index as usize] = true;
            }
        }
        for (index, is_stored) in is_stored.into_iter().enumerate() {
            let fallback = match &self.code.names[self.code.globals[index].name] {
                "__name__" => Some(known(Literal::Str("__main__".into()))),
                "__doc__" | "__package__" | "__spec__" => Some(known(Literal::None)),
                "__debug__" => Some(known(Literal::Bool(true))),
                name @ ("__file__" | "__builtins__" | "__cached__") if !is_stored => {
                    Some(Constant { text: name.into(), meaning: Meaning::Host })
                }
                name => builtin(name).filter(|builtin| !is_stored || builtin.value().is_some()),
            };
            self.code.globals[index].builtin = fallback.map(|constant| self.constant(constant));
        }
    }

    /// Emits a call whose callee and arguments are on the stack.
    pub(crate) fn emit_call(&mut self, shape: Vec<Passing>) {
        if shape.iter().all(|&passing| passing == Passing::Positional) {
            return self.emit(Op::Call(shape.len() as u32));
        }
        let index = *self.pool.shapes.entry(shape).or_insert_with_key(|shape| {
            self.code.shapes.push(shape.clone());
            self.code.shapes.len() as u32 - 1
        });
        self.emit(Op::CallShaped(index));
    }
}
