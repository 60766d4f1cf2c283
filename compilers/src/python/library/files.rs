//! The files of the library, each cut into its definitions.
//!
//! A file has nothing at the top level but a docstring, `from … import` statements and definitions. So its lines tell
//! where each definition starts, and only those that a program needs are ever parsed.

use std::sync::OnceLock;

use irtool_formats::pyasm::code::{Intrinsic, Op};
use irtool_formats::python::{LibraryName, Member, Name};

use crate::pyasm::pool::library;
use crate::pyasm::{Expanded, Expander};

pub(crate) struct File {
    stem: &'static str,
    /// The module that has its public names.
    pub module: &'static str,
    text: &'static str,
    index: OnceLock<Index>,
}

#[derive(Default)]
struct Index {
    /// Each name with the text of its statement, in the order of the file.
    definitions: Vec<(&'static str, &'static str)>,
    imports: Vec<Borrowed>,
}

/// `from source import member as name`
struct Borrowed {
    source: &'static str,
    member: &'static str,
    name: &'static str,
}

macro_rules! files {
    ($($stem:literal $module:literal,)*) => {
        static FILES: [File; [$($stem),*].len()] = [$(File {
            stem: $stem,
            module: $module,
            text: include_str!(concat!("../../../library/python/", $stem, ".py")),
            index: OnceLock::new(),
        },)*];
    };
}

// Definitions run in this order, so a file comes after those whose classes and decorators it uses.
files! {
    "syntax" "",
    "methods" "",
    "types" "types",
    "codecs" "builtins",
    "binary" "builtins",
    "builtins" "builtins",
    "abc" "abc",
    "array" "array",
    "bisect" "bisect",
    "collections" "collections",
    "interfaces" "collections.abc",
    "contextlib" "contextlib",
    "copy" "copy",
    "dataclasses" "dataclasses",
    "enum" "enum",
    "functools" "functools",
    "heapq" "heapq",
    "io" "io",
    "itertools" "itertools",
    "math" "math",
    "string" "string",
    "struct" "struct",
    "sys" "sys",
    "typing" "typing",
}

/// A statement of the library. The order is that in which they run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Definition {
    file: usize,
    position: usize,
}

/// What a module has under some name.
#[derive(Clone, Copy)]
pub(super) enum Found {
    Native(LibraryName),
    Written(Definition),
    Module(&'static str),
}

impl Definition {
    pub fn file(self) -> &'static File {
        &FILES[self.file]
    }

    pub fn name(self) -> &'static str {
        self.file().index().definitions[self.position].0
    }

    pub fn text(self) -> &'static str {
        self.file().index().definitions[self.position].1
    }

    /// The global that holds it, which no program can name.
    pub fn global(self, out: &mut Expander) -> u32 {
        let name = out.code.names.intern(self.name());
        self.file().global(out, name)
    }

    /// The definition that a global of this name holds.
    pub fn held_by(global: &str) -> Option<Definition> {
        let (stem, name) = global.split_once('.')?;
        Self::find(stem, name)
    }

    pub fn find(stem: &str, name: &str) -> Option<Definition> {
        Self::in_file(stem).find(|definition| definition.name() == name)
    }

    pub fn in_file(stem: &str) -> impl Iterator<Item = Definition> + use<> {
        let file = FILES.iter().position(|file| file.stem == stem);
        file.into_iter().flat_map(|file| {
            (0..FILES[file].index().definitions.len()).map(move |position| Definition { file, position })
        })
    }

    #[cfg(test)]
    pub fn all() -> impl Iterator<Item = Definition> {
        FILES.iter().flat_map(|file| Self::in_file(file.stem))
    }
}

/// The module of this name, if some of it needs no host.
pub(super) fn module(name: &str) -> Option<&'static str> {
    let written = FILES.iter().map(|file| file.module).find(|&module| module == name && !name.is_empty());
    written.or(LibraryName::module(name).map(LibraryName::path))
}

pub(super) fn member(module_name: &str, name: &str) -> Option<Found> {
    if let Some(Member::Known(native)) = LibraryName::module(module_name).map(|module| module.member(name)) {
        return Some(Found::Native(native));
    }
    let mut files = FILES.iter().filter(|file| file.module == module_name && !name.starts_with('_'));
    let written = files.find_map(|file| Definition::find(file.stem, name));
    written.map(Found::Written).or_else(|| module(&format!("{module_name}.{name}")).map(Found::Module))
}

impl File {
    fn index(&self) -> &Index {
        self.index.get_or_init(|| Index::new(self.text))
    }

    pub fn global(&self, out: &mut Expander, name: Name) -> u32 {
        let name = format!("{}.{}", self.stem, &out.code.names[name]);
        let name = out.code.names.intern(&name);
        out.global(name)
    }

    fn borrowed(&self, name: &str) -> Option<&Borrowed> {
        self.index().imports.iter().find(|import| import.name == name)
    }

    /// The intrinsic that a call of this name is.
    pub fn intrinsic(&self, name: &str) -> Option<Intrinsic> {
        Intrinsic::from_name(self.borrowed(name).filter(|import| import.source == ".primitives")?.member)
    }

    /// Pushes what a name means at the top level of this file.
    pub fn load(&self, out: &mut Expander, name: Name) -> Expanded {
        let text = &out.code.names[name];
        let found = match (Definition::find(self.stem, text), self.borrowed(text)) {
            (Some(own), _) => Some(Found::Written(own)),
            (None, Some(import)) => match import.source.strip_prefix('.') {
                Some(stem) => Definition::find(stem, import.member).map(Found::Written),
                None => member(import.source, import.member),
            },
            (None, None) => member("builtins", text),
        };
        match found {
            Some(Found::Native(name)) => out.push_literal(library(name)),
            Some(Found::Written(definition)) => {
                let global = definition.global(out);
                out.emit(Op::LoadGlobal(global));
            }
            _ => return Err(out.error("library", format!("`{}.py` uses `{text}`, which nothing defines", self.stem))),
        }
        Ok(())
    }
}

impl Index {
    fn new(text: &'static str) -> Index {
        const QUOTES: &str = "\"\"\"";
        let mut rest = text.strip_prefix(QUOTES).and_then(|text| text.split_once(QUOTES)).map_or(text, |parts| parts.1);
        let mut index = Index::default();
        while !rest.is_empty() {
            let (statement, head) = next_statement(rest);
            rest = &rest[statement.len()..];
            let mut words = head.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
            match words.next().unwrap_or_default() {
                "" => {}
                "from" => index.add_imports(statement.trim()),
                "def" | "class" => index.definitions.push((words.next().unwrap_or_default(), statement)),
                name => index.definitions.push((name, statement)),
            }
        }
        index
    }

    fn add_imports(&mut self, statement: &'static str) {
        let statement = statement.split('#').next().unwrap_or_default();
        let Some((source, names)) = statement.trim_start_matches("from ").split_once(" import ") else { return };
        for entry in names.split(['(', ')', ',']).map(str::trim).filter(|entry| !entry.is_empty()) {
            let (member, name) = entry.split_once(" as ").unwrap_or((entry, entry));
            self.imports.push(Borrowed { source, member, name });
        }
    }
}

/// The first statement of a text, with any decorators, and the line that names it.
fn next_statement(text: &str) -> (&str, &str) {
    let (mut length, mut head) = (0, "");
    for line in text.split_inclusive('\n') {
        let is_head = line.starts_with(|letter: char| letter.is_ascii_alphabetic() || letter == '_');
        if !head.is_empty() && (is_head || line.starts_with('@')) {
            break;
        }
        head = if is_head { line } else { head };
        length += line.len();
    }
    (&text[..length], head)
}
