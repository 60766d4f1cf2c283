//! Reads the files that a command names, and writes its output whole or not at all.

use std::fs;
use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use crate::source::{Diagnostic, Span};
use crate::{Format, Loaded};

use super::{Failure, Shell};

pub(super) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// It also ends the reading of a device or a pipe that never does.
const LARGEST_INPUT: u64 = 256 << 20;

pub(super) fn read(path: &Path) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    let read = if is_standard_stream(path) {
        io::stdin().take(LARGEST_INPUT + 1).read_to_end(&mut bytes)
    } else {
        fs::File::open(path).and_then(|file| {
            bytes.reserve(file.metadata()?.len().min(LARGEST_INPUT) as usize + 1);
            file.take(LARGEST_INPUT + 1).read_to_end(&mut bytes)
        })
    };
    if read.map_err(|error| Failure::io(format_args!("read {}", path.display()), &error))? as u64 > LARGEST_INPUT {
        let message = format!("{} is larger than {} MiB", path.display(), LARGEST_INPUT >> 20);
        return Err(Failure::Program(Diagnostic::refusal("limit", message, Span::NONE).into()));
    }
    Ok(bytes)
}

pub(super) fn print(bytes: impl AsRef<[u8]>) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    out.write_all(bytes.as_ref()).and_then(|()| out.flush()).map_err(|error| Failure::io("write the output", &error))
}

pub(super) fn print_binary(bytes: &[u8]) -> Result<(), Failure> {
    if io::stdout().is_terminal() {
        return Err(Failure::usage("binary output does not go to a terminal; name a file with -o"));
    }
    print(bytes)
}

pub(super) fn write(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    replace(path, bytes).map_err(|error| Failure::io(format_args!("write {}", path.display()), &error))
}

/// Writes beside the file and renames, so that a full disk or an interrupt leaves the old one whole.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        // A device or a pipe must not be renamed over.
        return fs::write(path, bytes);
    }
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut file = tempfile::Builder::new().prefix(".irtool").make_in(folder, |path| fs::File::create_new(path))?;
    file.write_all(bytes)?;
    if let Some(metadata) = existing {
        file.as_file().set_permissions(metadata.permissions())?;
    }
    file.persist(path).map(drop).map_err(|failure| failure.error)
}

impl Shell {
    pub(super) fn format(&self, name: &str) -> Result<Format, Failure> {
        self.session.format(name).ok_or_else(|| {
            let names = self.session.formats.iter().map(|format| format.name);
            let error = Diagnostic::error("usage", format!("unknown format `{name}`"), Span::NONE);
            Failure::Usage(error.with_suggestion(name, names).with_note("`irtool formats` lists them"))
        })
    }

    /// The format that `--from` names, or else the one that a file's name and contents tell.
    pub(super) fn format_of(&self, path: &Path, from: Option<&str>, bytes: &[u8]) -> Result<Format, Failure> {
        let unknown = || Failure::usage(format!("cannot tell the format of {}; name it with --from", path.display()));
        from.map_or_else(|| self.session.detect(path, bytes).ok_or_else(unknown), |name| self.format(name))
    }

    pub(super) fn load_dialects(&mut self, paths: &[PathBuf]) -> Result<(), Failure> {
        for path in paths {
            let added = self.session.add_dialect(&path.to_string_lossy(), read(path)?);
            added.map_err(|mut faults| Failure::Usage(faults.swap_remove(0)))?;
        }
        Ok(())
    }

    pub(super) fn load(&mut self, path: &Path, from: Option<&str>) -> Result<Loaded, Failure> {
        // A wrong name is reported before anything waits for standard input.
        from.map(|name| self.format(name)).transpose()?;
        let bytes = read(path)?;
        let format = self.format_of(path, from, &bytes)?;
        Ok(self.session.read(format, if is_standard_stream(path) { Path::new("<stdin>") } else { path }, bytes)?)
    }
}
