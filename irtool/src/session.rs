//! The formats and passes that a job may use, and the files that it has read.

use std::io;
use std::path::Path;

use irtool_fuzz::Generator;
use irtool_ir::{Dialect, DialectOp, Language};
use irtool_passes::rules::RuleSet;
use irtool_passes::{Level, Pipeline, Registry, Target};
use irtool_source::{Diagnostic, Diagnostics, SourceMap};
use irtool_vm::{Console, Ending, Report, RunOptions};

use crate::{Format, Input, Job, Program};

/// A program, with the format that it was read in.
pub struct Loaded {
    /// Its format.
    pub format: Format,
    /// The program.
    pub program: std::sync::Arc<dyn Program>,
    pub(crate) file: std::sync::Arc<irtool_source::SourceFile>,
    /// Whether it needs other files beside it.
    pub(crate) has_imports: bool,
}

/// The entry point of the library. The default has the built-in formats and passes.
#[derive(Clone)]
#[non_exhaustive]
pub struct Session {
    /// The formats.
    pub formats: Vec<Format>,
    /// The passes that a pipeline can name.
    pub passes: Registry,
    /// Where `fuzz` gets its programs.
    pub generators: Vec<&'static Generator>,
    /// The files read so far.
    pub sources: SourceMap,
    /// The rules that have been added.
    pub(crate) added_rules: RuleSet,
    /// The ops that have been added.
    dialect: Dialect,
}

impl Default for Session {
    fn default() -> Self {
        Session {
            formats: crate::formats::BUILT_IN.to_vec(),
            passes: Registry::default(),
            generators: Generator::all().iter().collect(),
            added_rules: RuleSet::default(),
            dialect: Dialect::default(),
            sources: SourceMap::default(),
        }
    }
}

impl Session {
    /// The format with a name, in any case.
    pub fn format(&self, name: &str) -> Option<Format> {
        self.formats.iter().find(|format| format.name.eq_ignore_ascii_case(name)).copied()
    }

    /// A file's format: by its magic number, else by its extension.
    pub fn detect(&self, path: &Path, bytes: &[u8]) -> Option<Format> {
        // Text may start with the letters of a magic number, but a header has a NUL soon after.
        let is_binary = bytes.iter().take(8).any(|&byte| byte == 0);
        let by_magic = self
            .formats
            .iter()
            .find(|format| format.is_readable && format.magic.is_some_and(|magic| bytes.starts_with(magic)));
        by_magic.filter(|_| is_binary).copied().or_else(|| self.format(path.extension()?.to_str()?))
    }

    /// Reads a program. Diagnostics show `path`, and imports are sought beside it.
    pub fn read(&mut self, format: Format, path: &Path, bytes: Vec<u8>) -> Result<Loaded, Diagnostics> {
        let name = path.to_string_lossy();
        let file = match format.magic {
            Some(_) => self.sources.add_binary(&name, bytes),
            None => self.sources.add_text(&name, bytes),
        }?;
        let has_imports = std::cell::Cell::new(false);
        let import = |relative: &str| -> io::Result<_> {
            has_imports.set(true);
            let path = path.parent().unwrap_or(Path::new("")).join(relative);
            Ok((path.to_string_lossy().into_owned(), std::fs::read(path)?))
        };
        let input = Input { file: file.clone(), sources: &mut self.sources, import: &import, dialect: &self.dialect };
        let program = (format.read)(input)?;
        Ok(Loaded { format, program: program.into(), file, has_imports: has_imports.get() })
    }

    /// Reads a pipeline string. Diagnostics show `name` as its file.
    pub fn pipeline(&mut self, name: &str, text: impl Into<Vec<u8>>) -> Result<Pipeline, Diagnostic> {
        let file = self.sources.add_text(name, text)?;
        Pipeline::parse(&file, &self.passes)
    }

    /// Adds a file of peephole rules, which are tried before the built-in ones. Diagnostics show `name` as its file.
    pub fn add_rules(&mut self, name: &str, text: impl Into<Vec<u8>>) -> Result<(), Diagnostic> {
        let file = self.sources.add_text(name, text)?;
        self.added_rules.read_with(&file, &self.dialect)
    }

    /// Adds the ops and the rules of a dialect file, or nothing if it has a fault. Diagnostics show `name` as its file.
    pub fn add_dialect(&mut self, name: &str, text: impl Into<Vec<u8>>) -> Result<(), Diagnostics> {
        let file = self.sources.add_text(name, text)?;
        let mut dialect = self.dialect.clone();
        let mut rules = self.added_rules.clone();
        irtool_passes::read_dialect(&file, &mut dialect, &mut rules)?;
        self.dialect = dialect;
        self.added_rules = rules;
        Ok(())
    }

    /// Adds an op whose body was made with a [`Builder`](irtool_ir::Builder).
    pub fn add_op(&mut self, op: DialectOp) -> Result<(), Diagnostic> {
        self.dialect.add(op)
    }

    /// The ops that have been added. Readers, IR text and rules can use them.
    pub fn dialect(&self) -> &Dialect {
        &self.dialect
    }

    /// The peephole rules, in the order in which they are tried.
    pub fn rules(&self) -> RuleSet {
        self.added_rules.clone().followed_by(RuleSet::peephole())
    }

    /// Checks a program and runs it on its format's VM, or on the IR interpreter if the format has none. What the
    /// interpreter's library cannot run goes to the VM of the program's language.
    pub fn run(&self, loaded: &Loaded, console: &mut Console<'_>, options: &RunOptions) -> Result<Report, Diagnostics> {
        if loaded.program.has_stack() {
            self.lift(loaded, Target::EVERYTHING)?;
        }
        if let Some(report) = loaded.program.run(console, options) {
            return Ok(report);
        }
        let mut unit = self.lift(loaded, Target::EVERYTHING)?;
        let language = unit.module().language;
        Ok(match Level::interpretation().run(&mut unit, &mut ()) {
            Ok(_) => {
                let may_stop = unit.notes.iter().any(|note| note.code == "may-stop");
                let at_home = may_stop.then(|| self.run_at_home(loaded, language, console, options)).flatten();
                at_home.unwrap_or_else(|| irtool_vm::ir::run(unit.module(), console, options))
            }
            Err(refusals) => {
                self.run_at_home(loaded, language, console, options).unwrap_or(Ending::Refused(refusals).into())
            }
        })
    }

    /// Runs a program in the first format that keeps its language's ops, if that can express it. Python's VM is left
    /// out, since it has no more of the library than the interpreter.
    fn run_at_home(
        &self,
        loaded: &Loaded,
        language: Language,
        console: &mut Console<'_>,
        options: &RunOptions,
    ) -> Option<Report> {
        let is_home = |format: &&Format| format.backend.is_some_and(|backend| backend.native == Some(language));
        let home = *self.formats.iter().find(is_home).filter(|_| language != Language::Python)?;
        let bytes = self.translate(loaded, home, &mut Job::at(Level::O0)).ok()?.bytes;
        let mut report = self.clone().read(home, Path::new(""), bytes).ok()?.program.run(console, options)?;
        // The places are in a file that no one else has.
        let whole = loaded.file.span(0, 0);
        match &mut report.ending {
            Ending::Uncaught { span, .. } | Ending::OutOfFuel(span) => *span = whole,
            Ending::Refused(faults) => faults.iter_mut().for_each(|fault| fault.span = whole),
            _ => {}
        }
        Some(report)
    }

    /// The text of diagnostics, as the command line shows them.
    pub fn render(&self, diagnostics: &[Diagnostic], colour: bool) -> String {
        diagnostics.iter().map(|diagnostic| self.sources.render(diagnostic, colour)).collect()
    }
}
