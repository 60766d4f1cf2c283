//! Writes Python Assembly, either for people to read or within the part that the original runs.

mod compat;
mod readable;
mod structure;

use irtool_formats::pyasm::code::Unary;
use irtool_formats::pyasm::tree::{Argument, ArgumentForm, Call, Expr as Tree, Operator, Program, Reach, Word};
use irtool_formats::python::{LibraryName, Literal, Member, Names};
use irtool_ir::{Constant, Module};
use irtool_passes::Hint;
use irtool_source::Diagnostics;

pub use crate::python::TARGET;
use crate::python::{self, Dialect, Namer, Script, host_text, to_literal};

/// The program for a module in stack form, whose ops are Python's or the core's. With `is_compatible`, it avoids every
/// known fault of the original.
pub fn emit(module: &Module, is_compatible: bool) -> Result<Program, Diagnostics> {
    let script = python::script(module, if is_compatible { Dialect::PyasmCompat } else { Dialect::Pyasm })?;
    let mut spelling = Spelling::new(&script);
    let body =
        if is_compatible { compat::write(&script, &mut spelling) } else { readable::write(&script, &mut spelling)? };
    Ok(Program { body, names: spelling.names })
}

/// The hints from a module to the module that is read from what [`emit`] made of it, unless that was to be compatible.
pub fn hints(written: &Module, read: &Module) -> Vec<Hint> {
    python::hints(written, read, Dialect::Pyasm)
}

pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// An unset global with a builtin's name would read as that builtin.
pub(crate) fn is_global_name(text: &str) -> bool {
    is_name(text) && LibraryName::BUILTINS.member(text) == Member::Missing && !matches!(text, "None" | "True" | "False")
}

/// The names of the whole program, and the trees that both styles write alike.
struct Spelling {
    names: Names,
    globals: Namer,
    /// Each cell's name. A global has one from the start, and any other once its owner is being written.
    cells: Vec<Option<Word>>,
}

impl Spelling {
    fn new(script: &Script) -> Spelling {
        let mut spelling = Spelling {
            names: Names::default(),
            globals: Namer::new(is_global_name),
            cells: vec![None; script.cells.len()],
        };
        for &cell in &script.routines[script.entry].free {
            spelling.cells[cell] = Some(spelling.new_global(&script.cells[cell].name));
        }
        spelling
    }

    fn word(&mut self, text: &str) -> Word {
        Word::Plain(self.names.intern(text))
    }

    fn text(&self, word: Word) -> &str {
        let (Word::Plain(name) | Word::Parameter(name)) = word;
        &self.names[name]
    }

    fn new_global(&mut self, hint: &str) -> Word {
        let name = self.globals.fresh(hint, "g");
        self.word(&name)
    }

    fn cell(&self, cell: usize) -> Word {
        self.cells[cell].expect("its owner is written first")
    }

    fn library(&mut self, path: &str) -> Tree {
        let mut parts = path.split('.').map(|part| self.word(part));
        let first = Tree::Library(parts.next().expect("a path has a first part"));
        parts.fold(first, |owner, part| Tree::Attribute(Box::new(owner), part))
    }

    fn apply(&mut self, path: &str, arguments: impl IntoIterator<Item = Tree>) -> Tree {
        call(self.library(path), arguments)
    }

    fn constant(&mut self, constant: &Constant) -> Tree {
        match constant {
            Constant::Int(value) => Tree::Int(*value),
            _ if let Some(name) = host_text(constant) => self.library(&name),
            _ if let Some(value) = constant.as_f64().filter(|value| !value.is_finite()) => {
                self.apply("float", [string(&value.to_string())])
            }
            _ => to_literal(constant).expect("a script's constants are literals").into(),
        }
    }

    fn unary(&mut self, op: Unary, operand: Tree) -> Tree {
        if op == Unary::Truth {
            self.apply("bool", [operand])
        } else if op == Unary::Invert && starts_with_word(&operand) {
            self.apply("operator.invert", [operand])
        } else {
            Tree::Operation(Operator::Unary(op), Box::new([operand]))
        }
    }
}

/// Whether an expression is written with `None`, `True` or `False` first, which after `~` would name a builtin.
fn starts_with_word(mut tree: &Tree) -> bool {
    loop {
        tree = match tree {
            Tree::Literal(literal) => return matches!(**literal, Literal::None | Literal::Bool(_)),
            Tree::Item(parts) | Tree::DynamicAttribute(parts) => &parts[0],
            Tree::Attribute(object, _) | Tree::StaticAttribute(object, _) => object,
            Tree::Call(call) => &call.callee,
            _ => return false,
        };
    }
}

fn string(text: &str) -> Tree {
    Literal::Str(text.into()).into()
}

fn local(word: Word) -> Tree {
    Tree::Local(Reach::Own, word)
}

fn call(callee: Tree, arguments: impl IntoIterator<Item = Tree>) -> Tree {
    let arguments =
        arguments.into_iter().map(|value| Argument { form: ArgumentForm::Positional, is_late: false, value }).collect();
    Tree::Call(Box::new(Call { callee, arguments }))
}
