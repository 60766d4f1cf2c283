//! A parsed library, indexed by what the linker looks for.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use irtool_ir::{Kinds, Language, Op, Tag};
use irtool_source::Diagnostic;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::language::{Attribute, Expr, Function, Item, Name, Place, Record, parse};

/// A library file: its name and its text.
pub type SourceText = (&'static str, &'static str);

const EMBEDDED: &[SourceText] = include!(concat!(env!("OUT_DIR"), "/library.rs"));

/// An index into [`Library::functions`].
pub(crate) type Index = usize;

pub(crate) enum Definition {
    Const(Expr),
    Record { tag: u32, field_count: usize },
    Global(Index),
    Function(Index),
}

/// A function of the library's table of ops and names.
#[derive(Clone, Copy, Debug)]
pub struct Implementation {
    /// Its name in the library.
    pub name: &'static str,
    /// The position of the parameter that takes the remaining operands as an array, if it has one.
    pub rest: Option<usize>,
    pub(crate) index: Index,
}

/// The core library together with one language's. They share one name space.
#[derive(Default)]
pub struct Library {
    /// Functions and the initialisers of globals, in the order of their files.
    pub(crate) functions: Vec<Function>,
    pub(crate) definitions: FxHashMap<Name, Definition>,
    pub(crate) field_slots: FxHashMap<Name, usize>,
    pub(crate) ops: FxHashMap<(Op, Option<String>), Vec<Index>>,
    pub(crate) named: BTreeMap<String, Vec<Index>>,
    pub(crate) hooks: FxHashMap<Name, Index>,
    pub(crate) refused: FxHashSet<(Op, String)>,
    record_count: u32,
}

impl Library {
    /// The built-in library for a language, parsed on first use.
    pub fn of(language: Language) -> Result<&'static Library, Diagnostic> {
        static PARSED: [OnceLock<Result<Library, Diagnostic>>; Language::ALL.len()] = [const { OnceLock::new() }; _];
        PARSED[language as usize].get_or_init(|| Library::extended(language, &[])).as_ref().map_err(Clone::clone)
    }

    /// The built-in library for a language, and more files after it.
    pub fn extended(language: Language, more: &[SourceText]) -> Result<Library, Diagnostic> {
        let folder = |language: Language| EMBEDDED.iter().filter(move |file| file.0.starts_with(language.name()));
        let own = folder(language).filter(|_| language != Language::Core);
        let mut library = Library::default();
        for &(file, text) in folder(Language::Core).chain(own).chain(more) {
            parse(file, text)?.into_iter().try_for_each(|(place, item)| library.add(place, item))?;
        }
        Ok(library)
    }

    /// A library of these items alone.
    pub(crate) fn of_items(items: Vec<(Place, Item)>) -> Result<Library, Diagnostic> {
        let mut library = Library::default();
        for (place, item) in items {
            library.add(place, item)?;
        }
        Ok(library)
    }

    /// The names of the functions marked `#[test]`.
    pub fn tests(&self) -> impl Iterator<Item = &'static str> {
        let is_test = |function: &&Function| function.attributes.iter().any(|it| matches!(it, Attribute::Test));
        self.functions.iter().filter(is_test).map(|function| function.name)
    }

    /// The function marked `#[op]` that takes `count` values: for one string immediate, or with no key for any.
    pub fn for_op(&self, op: Op, key: Option<&str>, count: usize) -> Option<Implementation> {
        let overloads = self.ops.get(&(op, key.map(String::from)))?;
        self.overload(overloads, count).map(|index| self.implementation(index))
    }

    /// The function marked `#[named]` with a key that takes `count` arguments.
    pub fn for_name(&self, key: &str, count: usize) -> Option<Implementation> {
        self.overload(self.named.get(key)?, count).map(|index| self.implementation(index))
    }

    /// Every function marked `#[named]` with a key.
    pub fn overloads(&self, key: &str) -> impl Iterator<Item = Implementation> {
        self.named.get(key).into_iter().flatten().map(|&index| self.implementation(index))
    }

    fn implementation(&self, index: Index) -> Implementation {
        let function = &self.functions[index];
        Implementation { name: function.name, rest: function.has_rest.then(|| function.params.len() - 1), index }
    }

    /// The tag of a primitive kind or a record.
    pub(crate) fn tag(&self, name: &str) -> Option<u32> {
        match self.definitions.get(name) {
            Some(Definition::Record { tag, .. }) => Some(*tag),
            _ => Kinds::TAGGED.iter().find(|row| row.2 == name).map(|row| row.1),
        }
    }

    /// The first overload that takes `count` operands, one of exactly that many before one with a rest parameter.
    pub(crate) fn overload(&self, overloads: &[Index], count: usize) -> Option<Index> {
        let fits = |rest: bool| {
            overloads.iter().copied().find(|&index| {
                let function = &self.functions[index];
                function.has_rest == rest
                    && if rest { function.params.len() <= count + 1 } else { function.params.len() == count }
            })
        };
        fits(false).or_else(|| fits(true))
    }

    fn add(&mut self, place: Place, item: Item) -> Result<(), Diagnostic> {
        let (name, definition) = match item {
            Item::Const(name, value) => (name, Definition::Const(value)),
            Item::Record(record) => (record.name, self.record(place, &record)?),
            Item::Global(function) => (function.name, Definition::Global(self.function(function))),
            Item::Function(function) => (function.name, Definition::Function(self.function(function))),
            Item::Refuse(op, keys) => {
                self.refused.extend(keys.into_iter().map(|key| (op, key)));
                return Ok(());
            }
        };
        match self.definitions.insert(name, definition) {
            Some(_) => Err(place.error(format!("`{name}` is defined twice"))),
            None => Ok(()),
        }
    }

    fn function(&mut self, function: Function) -> Index {
        let index = self.functions.len();
        for attribute in &function.attributes {
            match attribute {
                Attribute::Op(op, key) => self.ops.entry((*op, key.clone())).or_default().push(index),
                Attribute::Named(key) => self.named.entry(key.clone()).or_default().push(index),
                Attribute::Hook(name) => drop(self.hooks.insert(name, index)),
                Attribute::Inline | Attribute::Raw | Attribute::Test | Attribute::DefinesOp(_) => {}
            }
        }
        self.functions.push(function);
        index
    }

    fn record(&mut self, place: Place, record: &Record) -> Result<Definition, Diagnostic> {
        for (slot, &field) in (1..).zip(&record.fields) {
            if *self.field_slots.entry(field).or_insert(slot) != slot {
                return Err(place.error(format!("another record has a field `{field}` in another position")));
            }
        }
        let tag = match record.poses_as {
            Some(kind) => self.tag(kind).ok_or_else(|| place.error(format!("unknown kind `{kind}`")))?,
            None => {
                self.record_count += 1;
                Tag::FIRST_RECORD + self.record_count - 1
            }
        };
        Ok(Definition::Record { tag, field_count: record.fields.len() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_body_parses() {
        for language in Language::ALL {
            for function in &Library::of(language).unwrap().functions {
                assert_eq!(function.body().err().map(|fault| fault.message), None);
            }
        }
    }

    #[test]
    fn a_fault_in_a_body_names_its_line() {
        let text = "fn one_sample() {\n    return 1;\n}\n\nfn two_sample() {\n    let a = 1;\n    let;\n}\n";
        let library = Library::extended(Language::Core, &[("more.rt", text)]).unwrap();
        let fault = library.functions.last().unwrap().body().err().unwrap();
        assert!(fault.message.starts_with("more.rt:7:"), "{}", fault.message);
    }
}
