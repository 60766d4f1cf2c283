//! The formats and passes that a job may use, and the files that it has read.

use std::io;
use std::path::Path;

use irtool_passes::rules::RuleSet;
use irtool_passes::{Level, Pipeline, Registry, Target, Unit};
use irtool_source::{Diagnostic, Diagnostics, SourceMap};
use irtool_vm::{Console, Ending, Report, RunOptions};

use crate::{Format, Input, Program};

/// A program, with the format that it was read in.
pub struct Loaded {
    /// Its format.
    pub format: Format,
    /// The program.
    pub program: Box<dyn Program>,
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
    /// The files read so far.
    pub sources: SourceMap,
    /// The rules that have been added.
    pub(crate) added_rules: RuleSet,
}

impl Default for Session {
    fn default() -> Self {
        Session {
            formats: crate::formats::BUILT_IN.to_vec(),
            passes: Registry::default(),
            added_rules: RuleSet::default(),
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
        let by_magic = self.formats.iter().find(|format| format.magic.is_some_and(|magic| bytes.starts_with(magic)));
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
        let program = (format.read)(Input { file: file.clone(), sources: &mut self.sources, import: &import })?;
        Ok(Loaded { format, program, file, has_imports: has_imports.get() })
    }

    /// Reads a pipeline string. Diagnostics show `name` as its file.
    pub fn pipeline(&mut self, name: &str, text: impl Into<Vec<u8>>) -> Result<Pipeline, Diagnostic> {
        let file = self.sources.add_text(name, text)?;
        Pipeline::parse(&file, &self.passes)
    }

    /// Adds a file of peephole rules, which are tried before the built-in ones. Diagnostics show `name` as its file.
    pub fn add_rules(&mut self, name: &str, text: impl Into<Vec<u8>>) -> Result<(), Diagnostic> {
        let file = self.sources.add_text(name, text)?;
        self.added_rules.read(&file)
    }

    /// The peephole rules, in the order in which they are tried.
    pub fn rules(&self) -> RuleSet {
        self.added_rules.clone().followed_by(RuleSet::peephole())
    }

    /// Checks a program and runs it on its format's VM, or on the IR interpreter if the format has none.
    pub fn run(&self, loaded: &Loaded, console: &mut Console<'_>, options: &RunOptions) -> Result<Report, Diagnostics> {
        if loaded.program.has_stack() {
            self.lift(loaded, Target::EVERYTHING)?;
        }
        match loaded.program.run(console, options) {
            Some(report) => Ok(report),
            None => Ok(interpret(self.lift(loaded, Target::EVERYTHING)?, console, options)),
        }
    }

    /// The text of diagnostics, as the command line shows them.
    pub fn render(&self, diagnostics: &[Diagnostic], colour: bool) -> String {
        diagnostics.iter().map(|diagnostic| self.sources.render(diagnostic, colour)).collect()
    }
}

fn interpret(mut unit: Unit, console: &mut Console<'_>, options: &RunOptions) -> Report {
    match Level::interpretation().run(&mut unit, &mut ()) {
        Ok(_) => irtool_vm::ir::run(unit.module(), console, options),
        Err(refusals) => Ending::Refused(refusals).into(),
    }
}
