//! Embeds every `library/*/*.rt` file, so that a new file needs no registration, and one that it writes itself.

use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn sorted_entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// The two tables of one case mapping, as `javascript/letter_case.rt` describes them. They come from Rust's own, so that
/// a translated program has the same version of Unicode as the VM.
fn case_tables<Image: Iterator<Item = char>>(name: &str, map: fn(char) -> Image) -> Result<String, Box<dyn Error>> {
    let mut runs: Vec<Run> = Vec::new();
    let mut expansions = Vec::new();
    for letter in '\u{80}'..='\u{FFFF}' {
        let unit = u16::try_from(letter)?;
        match map(letter).map(u16::try_from).collect::<Result<Vec<_>, _>>()?[..] {
            [image] if image == unit => {}
            [image] => {
                if !runs.last_mut().is_some_and(|run| run.extend(unit, image)) {
                    runs.push(Run { first: unit, last: unit, step: 1, image });
                }
            }
            [first, second] => expansions.extend([unit, first, second, 0]),
            [first, second, third] => expansions.extend([unit, first, second, third]),
            _ => return Err(format!("the other case of {letter:?} does not fit the table").into()),
        }
    }
    let runs: Vec<u16> = runs.iter().flat_map(|run| [run.first, run.last, run.step, run.image]).collect();
    let digits = |numbers: &[u16]| numbers.iter().map(|number| format!("{number:04x}")).collect::<String>();
    Ok(format!("const {name}_RUNS = {:?};\nconst {name}_EXPANSIONS = {:?};\n", digits(&runs), digits(&expansions)))
}

/// Evenly spaced units that are all the same distance from their other case.
struct Run {
    first: u16,
    last: u16,
    step: u16,
    /// The other case of the first.
    image: u16,
}

impl Run {
    /// Adds a later unit if it fits, and says whether it did.
    fn extend(&mut self, unit: u16, image: u16) -> bool {
        let step = unit - self.last;
        let fits =
            image.wrapping_sub(self.image) == unit - self.first && (self.first == self.last || step == self.step);
        if fits {
            self.last = unit;
            self.step = step;
        }
        fits
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=library");
    let root = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("library");
    let mut table = String::from("&[\n");
    for folder in sorted_entries(&root)?.iter().filter(|path| path.is_dir()) {
        for file in sorted_entries(folder)?.iter().filter(|path| path.extension().is_some_and(|it| it == "rt")) {
            let name = file.strip_prefix(&root)?.to_string_lossy().replace('\\', "/");
            writeln!(table, "({name:?}, include_str!({file:?})),")?;
        }
    }
    let cases = case_tables("UPPER", char::to_uppercase)? + &case_tables("LOWER", char::to_lowercase)?;
    writeln!(table, "(\"javascript/case_tables.rt\", {cases:?}),")?;
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("library.rs"), table + "]")?)
}
