//! The corpus, and reference pages that follow the code.

use std::fs;
use std::path::{Path, PathBuf};

use irtool_source::{Diagnostics, SourceFile, SourceMap};

fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

/// The files with this extension in a folder of the corpus, of which there must be some.
pub fn corpus_files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(root().join("tests/corpus").join(folder)).unwrap();
    let mut files: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    files.retain(|path| path.extension().is_some_and(|found| found == extension));
    files.sort();
    assert!(!files.is_empty(), "{folder} has no .{extension} files");
    files
}

/// A format's reader.
pub type Reader<P> = fn(&SourceFile) -> Result<P, Diagnostics>;

/// Reads text. A fault is given as `line code`.
pub fn read_text<P>(read: Reader<P>, text: impl Into<Vec<u8>>) -> Result<P, Vec<String>> {
    let mut sources = SourceMap::default();
    let file = sources.add_text("test", text).unwrap();
    read(&file)
        .map_err(|faults| faults.iter().map(|fault| format!("{} {}", sources.line(fault.span), fault.code)).collect())
}

/// Reads a binary file. A fault is given as `offset code`.
pub fn read_binary<P>(read: Reader<P>, bytes: impl Into<Vec<u8>>) -> Result<P, Vec<String>> {
    let mut sources = SourceMap::default();
    let file = sources.add_binary("test", bytes).unwrap();
    let offset = |span| sources.place(span).expect("a fault has a place").offset;
    read(&file).map_err(|faults| faults.iter().map(|fault| format!("{} {}", offset(fault.span), fault.code)).collect())
}

/// Fails unless `docs/formats/PAGE.md` holds `table` between `<!-- NAME -->` and `<!-- end -->`. With `IRTOOL_BLESS=1`
/// it puts the table there.
pub fn check_table(page: &str, name: &str, table: &str) {
    let path = root().join(format!("docs/formats/{page}.md"));
    let text = fs::read_to_string(&path).unwrap();
    let opening = format!("<!-- {name} -->\n");
    let (before, rest) = text.split_once(&opening).expect("the page has the opening mark");
    let (found, after) = rest.split_once("<!-- end -->").expect("the page has the closing mark");
    if found != table {
        assert!(std::env::var_os("IRTOOL_BLESS").is_some(), "{page}.md is out of date; run with IRTOOL_BLESS=1");
        fs::write(path, format!("{before}{opening}{table}<!-- end -->{after}")).unwrap();
    }
}
