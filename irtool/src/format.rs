//! What a format gives irtool: a reader, a frontend, a VM and a backend.

use std::any::Any;
use std::io;
use std::sync::Arc;

use irtool_formats::pyc::Version as PythonVersion;
use irtool_ir::{Dialect, Form, Language, Module};
use irtool_passes::{Hint, Level, Pipeline, Target};
use irtool_source::{Diagnostics, SourceFile, SourceMap};
use irtool_vm::{Console, Report, RunOptions};

/// A file to read.
#[non_exhaustive]
pub struct Input<'a> {
    /// The file itself.
    pub file: Arc<SourceFile>,
    /// The map that holds it, for imported files and macro expansions.
    pub sources: &'a mut SourceMap,
    /// Gives the name and the bytes of a file, by its path from the main file's folder.
    pub import: &'a Import<'a>,
    /// The ops that have been added to the session. A frontend that writes some gives its module a clone.
    pub dialect: &'a Dialect,
}

type Import<'a> = dyn Fn(&str) -> io::Result<(String, Vec<u8>)> + 'a;

/// A program that has been read.
pub trait Program: Any + Send + Sync {
    /// How many instructions it has, without labels and line marks.
    fn instruction_count(&self) -> usize;

    /// Its frontend.
    fn lift(&self) -> Result<Module, Diagnostics>;

    /// The program for a host that has its language's own library, and in which other code may reach its globals by
    /// name, if that differs from [`Program::lift`]. No pass runs on it.
    fn lift_open(&self) -> Option<Module> {
        None
    }

    /// Runs it on its format's own VM; `None` if there is none, and then the IR interpreter runs it.
    fn run(&self, _console: &mut Console<'_>, _options: &RunOptions) -> Option<Report> {
        None
    }

    /// The same instructions in the named format, if that is another form of its own, as bytecode is of assembly.
    fn rewrite(&self, _format: &str) -> Option<Result<Vec<u8>, Diagnostics>> {
        None
    }

    /// Whether its machine has an operand stack whose depth the IR's stack form mirrors.
    fn has_stack(&self) -> bool {
        false
    }
}

/// Choices that some backends offer.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WriteOptions {
    /// pyasm: keep to the subset that the original implementation runs.
    pub compat: bool,
    /// S: use only the book's four statements.
    pub pure: bool,
    /// Whether the job stays within one format, so that instructions should stay as they were written.
    pub faithful: bool,
    /// pyc: the version of CPython to write for; by default the newest.
    pub python: PythonVersion,
}

/// How a format is written from the IR.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Backend {
    /// The core features that its machine has.
    pub target: Target,
    /// The language whose ops it writes as they are. If it refuses such a module, the module is lowered instead.
    pub native: Option<Language>,
    /// The names of the dialect ops that it writes as they are. `i32.*` stands for a whole family.
    pub keeps: &'static [&'static str],
    /// The form in which it takes functions; `None` for either.
    pub form: Option<Form>,
    /// The pipeline that lowers a module for it.
    pub lowering: fn(Level) -> Pipeline,
    /// Tells the validator how a module that it wrote corresponds to the module that is read from its output.
    pub hints: fn(written: &Module, read: &Module) -> Vec<Hint>,
    /// Writes a module, and may add notes.
    pub write: Write,
    /// Whether its output is a module that other code can import, trace and debug.
    pub is_importable: bool,
}

type Write = fn(&Module, &SourceMap, &WriteOptions, &mut Diagnostics) -> Result<Vec<u8>, Diagnostics>;

impl Backend {
    /// A backend that takes core ops in one form, after the usual lowering.
    pub const fn new(target: Target, form: Form, write: Write) -> Backend {
        Backend {
            target,
            native: None,
            keeps: &[],
            form: Some(form),
            lowering: Level::lowering,
            hints: |_, _| Vec::new(),
            write,
            is_importable: false,
        }
    }

    /// The same backend, which [keeps](Backend::keeps) some ops of a dialect. One is lowered all the same where its
    /// operands or its result may be something that the target holds in a record, or its exception may be caught on a
    /// target that has no exceptions.
    pub const fn keeping(self, ops: &'static [&'static str]) -> Backend {
        Backend { keeps: ops, ..self }
    }

    /// The same backend, also taking a language's ops as they are.
    pub const fn with_native(self, language: Language) -> Backend {
        Backend { native: Some(language), ..self }
    }

    /// The same backend, with [hints](Backend::hints) for the validator.
    pub const fn with_hints(self, hints: fn(&Module, &Module) -> Vec<Hint>) -> Backend {
        Backend { hints, ..self }
    }

    /// Makes it one whose output other code can import. It gets [`Program::lift_open`] where there is one, and no call
    /// in its own language is inlined, so that a traceback shows each.
    pub const fn importable(self) -> Backend {
        Backend { is_importable: true, ..self }
    }
}

type Read = fn(Input<'_>) -> Result<Box<dyn Program>, Diagnostics>;

/// One entry of the format registry.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Format {
    /// Its name, which is also its file extension.
    pub name: &'static str,
    /// What it is, in a few words.
    pub summary: &'static str,
    /// The first bytes of a binary format; `None` for text.
    pub magic: Option<&'static [u8]>,
    /// Its reader.
    pub read: Read,
    /// Whether its reader takes any file, rather than refuse all.
    pub is_readable: bool,
    /// Its backend, if it can be written.
    pub backend: Option<Backend>,
}

impl Format {
    /// A text format that can only be read.
    pub const fn new(name: &'static str, summary: &'static str, read: Read) -> Format {
        Format { name, summary, magic: None, read, is_readable: true, backend: None }
    }

    /// Whether irtool's own code reads and writes it. What any other format makes or declares is checked.
    pub(crate) fn is_built_in(&self) -> bool {
        let parts =
            |format: &Format| (format.read as usize, format.backend.map(|it| (it.write as usize, it.target.lacks)));
        crate::formats::BUILT_IN.iter().any(|own| parts(own) == parts(self))
    }

    /// The same format, as bytes that start with `magic`.
    pub const fn binary(self, magic: &'static [u8]) -> Format {
        Format { magic: Some(magic), ..self }
    }

    /// The same format, marked as one whose reader only refuses.
    pub const fn write_only(self) -> Format {
        Format { is_readable: false, ..self }
    }

    /// The same format, with a backend.
    pub const fn with_backend(self, backend: Backend) -> Format {
        Format { backend: Some(backend), ..self }
    }
}
