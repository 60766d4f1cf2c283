//! A finding, and the folder that holds it.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::command::quote;
use crate::listing::{self, text_format};
use crate::{Case, Check, Command, Difference, Oracle, Outcome, Program, Recipe};

/// The version of the report. Every later irtool reads this one.
const VERSION: u64 = 1;
const REPORT: &str = "report.json";
const LONGEST_NAME: usize = 80;
/// A VM in an endless loop writes more than anyone wants to keep.
const LONGEST_STREAM: usize = 64 << 10;

/// A difference, with all that it takes to see it again.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// Findings with the same cause are taken for one fault: where it shows, how, and the instructions that it needs.
    pub cause: String,
    /// The program, as small as it got, and its input.
    pub case: Case,
    /// The number of its instructions.
    pub instructions: usize,
    /// The comparison that fails.
    pub check: Check,
    /// Both outcomes.
    pub difference: Difference,
    /// The campaign's seed, and the number of the program in it.
    pub origin: (u64, u64),
    /// Whether shrinking came to its end.
    pub is_reduced: bool,
    /// The command of the outside VM, if one is involved.
    pub(crate) vm: Option<Command>,
}

fn outcome_json(outcome: &Outcome) -> Value {
    let text = |bytes: &[u8]| String::from_utf8_lossy(&bytes[..bytes.len().min(LONGEST_STREAM)]).into_owned();
    json!({ "stdout": text(&outcome.stdout), "stderr": text(outcome.stderr.as_bytes()), "end": outcome.end.to_string() })
}

fn damaged(folder: &Path, what: impl std::fmt::Display) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("{}: {what}", folder.join(REPORT).display()))
}

fn read_report(folder: &Path) -> io::Result<Value> {
    let bytes = fs::read(folder.join(REPORT)).map_err(|error| damaged(folder, error))?;
    let report: Value = serde_json::from_slice(&bytes).map_err(|error| damaged(folder, error))?;
    match report["version"].as_u64() {
        Some(1..=VERSION) => Ok(report),
        _ => Err(damaged(folder, format!("this irtool reads up to version {VERSION}, not {}", report["version"]))),
    }
}

/// Fills a new folder and renames it, so that no reader, interrupt or other shard meets half of one.
fn install(folder: &Path, fill: impl FnOnce(&Path) -> io::Result<()>) -> io::Result<()> {
    let parent = folder.parent().unwrap_or(Path::new("."));
    fs::create_dir_all(parent)?;
    let work = tempfile::Builder::new().prefix(".irtool").tempdir_in(parent)?;
    let new = work.path().join("new");
    fs::create_dir(&new)?;
    fill(&new)?;
    if folder.join(REPORT).exists() {
        // Another shard may be doing the same.
        _ = fs::rename(folder, work.path().join("old"));
    }
    fs::rename(&new, folder).or_else(|error| if folder.join(REPORT).exists() { Ok(()) } else { Err(error) })
}

impl Finding {
    /// The name of its folder, which depends only on its cause. So folders from many machines can be copied together.
    pub fn folder_name(&self) -> String {
        let words: Vec<_> =
            self.cause.split(|it: char| !it.is_ascii_alphanumeric()).filter(|it| !it.is_empty()).collect();
        let mut name = words.join("-");
        name.truncate(LONGEST_NAME);
        // FNV-1a, which is the same on every machine and in every release.
        let hash =
            self.cause.bytes().fold(0x811C_9DC5_u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
        format!("{name}-{hash:08x}")
    }

    /// The command that checks it again.
    pub fn replay_command(&self, folder: &Path) -> String {
        let vm = self.vm.iter().map(|vm| format!(" --vm {}", quote(&format!("{}={}", self.check.recipe.to, vm.0))));
        format!("irtool fuzz --replay {}{}", quote(&folder.to_string_lossy()), vm.collect::<String>())
    }

    /// Whether both sides run the same file.
    fn runs_as_it_is(&self) -> bool {
        self.check.is_direct(&self.case.program.format) && self.case.program.format != "js"
    }

    /// The commands that show the two sides, when run in its folder.
    fn steps(&self, file: &str) -> Vec<String> {
        let Recipe { to, level, passes, switches } = &self.check.recipe;
        let mut steps = vec![format!("irtool run {file} < stdin")];
        let mut other = file.to_owned();
        if !self.runs_as_it_is() {
            other = format!("other.{to}");
        }
        if !self.check.is_direct(&self.case.program.format) {
            let verb = if *to == self.case.program.format { "opt" } else { "translate" };
            let target = if verb == "opt" { String::new() } else { format!(" --to {to}") };
            let work = passes.as_ref().map_or(format!("-O{level}"), |passes| format!("-O{level} -p {}", quote(passes)));
            let switches: String = switches.iter().map(|switch| format!(" --{switch}")).collect();
            steps.push(match self.check.oracle {
                Oracle::Validation => format!("irtool validate {file} {other}"),
                _ => format!("irtool {verb} {file}{target} {work}{switches} -o {other}"),
            });
        }
        let run = self.vm.as_ref().map_or(format!("irtool run {other}"), |vm| vm.on(Path::new(&other)));
        steps.push(run + " < stdin");
        steps
    }

    /// Writes its folder within `out`, in place of an earlier one with the same cause. `other` is the second program.
    pub(crate) fn save(&self, out: &Path, other: Option<&Program>) -> io::Result<()> {
        let (folder, text) = (out.join(self.folder_name()), &self.case.program);
        let is_direct = self.runs_as_it_is();
        let program = other.filter(|_| is_direct).unwrap_or(text);
        let (file, recipe) = (format!("reduced.{}", program.format), &self.check.recipe);
        let report = json!({
            "version": VERSION,
            "cause": self.cause,
            "format": program.format,
            "instructions": self.instructions,
            "reduced": self.is_reduced,
            "oracle": self.check.oracle.name(),
            "to": recipe.to,
            "level": recipe.level.to_string(),
            "passes": recipe.passes,
            "switches": recipe.switches,
            "mutation": self.check.mutation,
            "expected": outcome_json(&self.difference.expected),
            "actual": outcome_json(&self.difference.actual),
            "replay": self.replay_command(&folder),
            "steps": self.steps(&file),
            "seed": self.origin.0,
            "program": self.origin.1,
        });
        install(&folder, |new| {
            fs::write(new.join(file), &program.bytes)?;
            fs::write(new.join("stdin"), &self.case.stdin)?;
            if program.format != text.format {
                fs::write(new.join(format!("listing.{}", text.format)), &text.bytes)?;
            }
            if let Some(other) = other.filter(|_| !is_direct) {
                fs::write(new.join(format!("other.{}", other.format)), &other.bytes)?;
            }
            fs::write(new.join(REPORT), format!("{report:#}\n"))
        })
    }

    /// Reads what to check again from a finding's folder. The command of an outside VM is never taken from there.
    pub fn load(folder: &Path) -> io::Result<(Case, Check)> {
        let report = read_report(folder)?;
        let name = |key: &str| {
            let is_name =
                |text: &&str| !text.is_empty() && text.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'-');
            report[key].as_str().filter(is_name).ok_or_else(|| damaged(folder, format!("`{key}` is not a name")))
        };
        let oracle = Oracle::from_name(name("oracle")?).ok_or_else(|| damaged(folder, "the oracle is unknown"))?;
        let switches = report["switches"].as_array().into_iter().flatten().filter_map(Value::as_str);
        let recipe = Recipe {
            passes: report["passes"].as_str().map(str::to_owned),
            switches: switches.map(str::to_owned).collect(),
            ..Recipe::new(name("to")?, name("level")?.chars().next().unwrap_or('2'))
        };
        let mutation = report["mutation"].as_u64().map(|which| which as u32);
        let read =
            |name: String| fs::read(folder.join(&name)).map_err(|error| damaged(folder, format!("{name}: {error}")));
        let format = name("format")?;
        let program = Program::new(format, read(format!("reduced.{format}"))?);
        let program = listing::convert(&program, text_format(format)).unwrap_or(program);
        let stdin = String::from_utf8_lossy(&read("stdin".into())?).into_owned();
        Ok((Case { program, stdin }, Check { oracle, recipe, mutation }))
    }
}

/// Copies the findings of several campaigns into `out`, keeping the smallest of each cause.
/// Gives the cause and the folder of all that `out` then holds.
pub fn merge(campaigns: &[PathBuf], out: &Path) -> io::Result<Vec<(String, PathBuf)>> {
    fs::create_dir_all(out)?;
    let mut best = BTreeMap::new();
    for campaign in std::iter::once(out).chain(campaigns.iter().map(PathBuf::as_path)) {
        let named = |error: io::Error| io::Error::new(error.kind(), format!("{}: {error}", campaign.display()));
        for entry in fs::read_dir(campaign).map_err(named)? {
            let (name, folder) = entry.map(|entry| (entry.file_name(), entry.path()))?;
            if !folder.join(REPORT).exists() {
                continue;
            }
            let report = read_report(&folder)?;
            let size = report["instructions"].as_u64().unwrap_or(u64::MAX);
            if best.get(&name).is_none_or(|&(least, _, _)| size < least) {
                best.insert(name, (size, folder, report));
            }
        }
    }
    let mut merged = Vec::new();
    for (name, (_, from, mut report)) in best {
        let to = out.join(name);
        if from != to {
            let replay = report["replay"].as_str().unwrap_or_default();
            let vm = replay.find(" --vm ").map_or("", |start| &replay[start..]);
            report["replay"] = format!("irtool fuzz --replay {}{vm}", quote(&to.to_string_lossy())).into();
            install(&to, |new| {
                for entry in fs::read_dir(&from)? {
                    let entry = entry?;
                    fs::copy(entry.path(), new.join(entry.file_name()))?;
                }
                fs::write(new.join(REPORT), format!("{report:#}\n"))
            })?;
        }
        merged.push((report["cause"].as_str().unwrap_or_default().to_owned(), to));
    }
    Ok(merged)
}
