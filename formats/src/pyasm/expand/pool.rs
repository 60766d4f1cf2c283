//! The constants, globals and call shapes of the whole program, each stored once.

use rustc_hash::FxHashMap;

use super::Expander;
use crate::pyasm::code::{Global, Op, Passing};
use crate::python::{Constant, LibraryName, Literal, Meaning, Member, Name};

/// What `__name__` is in a program, and so the module of its classes.
pub(super) const MODULE_NAME: &str = "pyasm_main";

#[derive(Default)]
pub(super) struct Pool {
    integers: FxHashMap<i64, u32>,
    by_text: FxHashMap<String, u32>,
    globals: FxHashMap<Name, u32>,
    shapes: FxHashMap<Vec<Passing>, u32>,
}

pub(super) fn known(value: Literal) -> Constant {
    Constant::new(value, "builtins")
}

pub(super) fn library(name: LibraryName) -> Literal {
    name.as_float().map_or(Literal::Library(name), Literal::Float)
}

/// The builtin with this name, if Python has one.
pub(super) fn builtin(name: &str) -> Option<Constant> {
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
pub(super) fn static_name(name: &str) -> Constant {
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
    pub(super) fn constant(&mut self, constant: Constant) -> u32 {
        if let Some(&index) = self.pool.by_text.get(&constant.text) {
            return index;
        }
        let index = self.code.constants.len() as u32;
        self.pool.by_text.insert(constant.text.clone(), index);
        self.code.constants.push(constant);
        index
    }

    pub(super) fn push_constant(&mut self, constant: Constant) {
        let index = self.constant(constant);
        self.emit(Op::Const(index));
    }

    pub(super) fn push_literal(&mut self, value: Literal) {
        self.push_constant(known(value));
    }

    pub(super) fn push_integer(&mut self, value: i64) {
        let index = self.pool.integers.get(&value).copied().unwrap_or_else(|| {
            let index = self.constant(known(Literal::Int(value.into())));
            self.pool.integers.insert(value, index);
            index
        });
        self.emit(Op::Const(index));
    }

    pub(super) fn push_name(&mut self, name: Name) {
        self.push_literal(Literal::Str(self.code.names[name].into()));
    }

    pub(super) fn push_library(&mut self, path: &str) {
        self.push_literal(Literal::Library(LibraryName::find(path).expect("the library has the name")));
    }

    /// Calls a function of the library on the top items.
    pub(super) fn apply(&mut self, path: &str, count: u32) {
        self.push_library(path);
        self.emit_all([Op::Rotate(count + 1), Op::Call(count)]);
    }

    /// Replaces the top item with its attribute. That of a known module or type is a constant.
    pub(super) fn get_attribute(&mut self, name: Name, object_start: usize) {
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

    pub(super) fn global(&mut self, name: Name) -> u32 {
        *self.pool.globals.entry(name).or_insert_with(|| {
            self.code.globals.push(Global { name, builtin: None });
            self.code.globals.len() as u32 - 1
        })
    }

    /// Gives each global the builtin that it falls back on. One that needs the host is left out if the program sets
    /// the global, so that `@hash` or `@dir` is a name like any other.
    pub(super) fn settle_globals(&mut self) {
        let mut is_stored = vec![false; self.code.globals.len()];
        for instruction in self.code.functions.iter().flat_map(|function| &function.code) {
            if let Op::StoreGlobal(index) = instruction.op {
                is_stored[index as usize] = true;
            }
        }
        for (index, is_stored) in is_stored.into_iter().enumerate() {
            let fallback = match &self.code.names[self.code.globals[index].name] {
                "__name__" => Some(known(Literal::Str(MODULE_NAME.into()))),
                name => builtin(name).filter(|builtin| !is_stored || builtin.value().is_some()),
            };
            self.code.globals[index].builtin = fallback.map(|constant| self.constant(constant));
        }
    }

    /// Emits a call whose callee and arguments are on the stack.
    pub(super) fn emit_call(&mut self, shape: Vec<Passing>) {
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
