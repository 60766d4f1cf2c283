//! Loads the files that a program imports.

use irtool_source::{Diagnostic, Diagnostics, SourceFile, SourceMap, Span, excerpt};
use rustc_hash::FxHashMap;

use super::Import;
use irtool_formats::pyasm::parse_with;
use irtool_formats::pyasm::tree::Body;
use irtool_formats::python::Names;

const STANDARD_LIBRARY: &str = "bytecodemanipulation.standard_library";
/// The longest chain of files that import each other.
const MAX_IMPORT_DEPTH: usize = 100;

pub(super) struct File {
    pub name: String,
    pub body: Body,
    pub start: Span,
}

#[derive(Default)]
pub(super) struct Files {
    /// Each file after those that it imports, so the main file is last.
    pub list: Vec<File>,
    /// Each module's place in the list; `None` while its own imports are being loaded.
    pub by_module: FxHashMap<String, Option<usize>>,
}

struct Loader<'a> {
    files: Files,
    names: &'a mut Names,
    sources: &'a mut SourceMap,
    import: &'a Import<'a>,
}

impl Files {
    pub fn load(
        main: &SourceFile,
        names: &mut Names,
        sources: &mut SourceMap,
        import: &Import,
    ) -> Result<Files, Diagnostics> {
        let mut loader = Loader { files: Files::default(), names, sources, import };
        loader.add("main", main, 0)?;
        Ok(loader.files)
    }
}

impl Loader<'_> {
    fn add(&mut self, name: &str, file: &SourceFile, depth: usize) -> Result<usize, Diagnostics> {
        let parsed = parse_with(file, self.names)?;
        for (module, span) in parsed.imports {
            let fault = |code, cause: &str| {
                Diagnostic::error(code, format!("cannot import `{}`: {cause}", excerpt(&module)), span)
            };
            match self.files.by_module.get(&module) {
                Some(Some(_)) => continue,
                Some(None) => return Err(fault("import-cycle", "it imports this file").into()),
                None if depth >= MAX_IMPORT_DEPTH => {
                    return Err(Diagnostic::refusal(
                        "limit",
                        format!("imports are nested more than {MAX_IMPORT_DEPTH} deep"),
                        span,
                    )
                    .into());
                }
                None => self.files.by_module.insert(module.clone(), None),
            };
            let path = format!("{}.pyasm", module.replace('.', "/"));
            let (name, bytes) = match module.as_str() {
                STANDARD_LIBRARY => ("<std>".into(), include_bytes!("standard_library.pyasm").into()),
                _ => (self.import)(&path)
                    .map_err(|error| fault("missing-import", &format!("{}: {error}", excerpt(&path))))?,
            };
            let file = self.sources.add_text(&name, bytes)?;
            let index = self.add(&module, &file, depth + 1)?;
            self.files.by_module.insert(module, Some(index));
        }
        self.files.list.push(File { name: name.into(), body: parsed.body, start: file.span(0, 0) });
        Ok(self.files.list.len() - 1)
    }
}
