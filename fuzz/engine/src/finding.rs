//! A finding, and the folder that holds it.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::claim::Statement;
use crate::command::quote;
use crate::listing::{self, text_format};
use crate::oracle::SOURCE_FUEL;
use crate::{Case, Check, Claim, Command, Difference, Oracle, Outcome, Program, Recipe};

/// The version of the report. Every later irtool reads this one.
const VERSION: u64 = 1;
const REPORT: &str = "report.json";
/// The rules of the recipe, and the rule of a claim.
const APPLIED_RULES: &str = "applied.rules";
const CLAIMED_RULES: &str = "claimed.rules";
/// The files of a claim's stand-ins, without their extension.
const STAND_INS: [&str; 2] = ["reduced-stand-in", "other-stand-in"];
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

fn read_file(folder: &Path, name: &str) -> io::Result<Vec<u8>> {
    fs::read(folder.join(name)).map_err(|error| damaged(folder, format!("{name}: {error}")))
}

fn read_text(folder: &Path, name: &str) -> io::Result<String> {
    Ok(String::from_utf8_lossy(&read_file(folder, name)?).into_owned())
}

fn claim_json(claim: &Claim) -> Value {
    let (kind, has_stand_ins) = match &claim.statement {
        Statement::Equivalent { stand_ins, .. } => ("equivalent", stand_ins.is_some()),
        Statement::Translated => ("translated", false),
        Statement::Rule(_) => ("rule", false),
    };
    json!({ "topic": claim.topic, "kind": kind, "stand_ins": has_stand_ins })
}

fn write_claim(folder: &Path, claim: &Claim) -> io::Result<()> {
    match &claim.statement {
        Statement::Equivalent { other, stand_ins } => {
            let stand_ins = STAND_INS.into_iter().zip(stand_ins.iter().flatten());
            for (name, program) in stand_ins.chain([("other", other)]) {
                fs::write(folder.join(format!("{name}.{}", program.format)), &program.bytes)?;
            }
            Ok(())
        }
        Statement::Translated => Ok(()),
        Statement::Rule(rule) => fs::write(folder.join(CLAIMED_RULES), rule),
    }
}

fn read_claim(folder: &Path, claim: &Value, format: &str) -> io::Result<Claim> {
    let program = |name: &str| read_file(folder, &format!("{name}.{format}")).map(|bytes| Program::new(format, bytes));
    let statement = match claim["kind"].as_str() {
        Some("equivalent") => {
            let has_stand_ins = claim["stand_ins"] == true;
            let stand_ins = if has_stand_ins { Some([program(STAND_INS[0])?, program(STAND_INS[1])?]) } else { None };
            Statement::Equivalent { other: program("other")?, stand_ins }
        }
        Some("translated") => Statement::Translated,
        Some("rule") => Statement::Rule(read_text(folder, CLAIMED_RULES)?),
        _ => return Err(damaged(folder, "the `kind` of the claim is not `equivalent`, `translated` or `rule`")),
    };
    Ok(Claim { topic: claim["topic"].as_str().unwrap_or_default().into(), statement })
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
        let Recipe { to, level, passes, switches, rules } = &self.check.recipe;
        let statement = self.check.claim.as_ref().map(|claim| &claim.statement);
        if let Some(Statement::Equivalent { stand_ins, .. }) = statement {
            let [first, second] = if stand_ins.is_some() { STAND_INS } else { ["reduced", "other"] };
            let run = |name| format!("irtool run {name}.{to} --fuel {SOURCE_FUEL} < stdin");
            return vec![run(first), format!("irtool validate {file} other.{to}"), run(second)];
        }
        let mut steps = vec![format!("irtool run {file} < stdin")];
        let mut other = file.to_owned();
        if !self.runs_as_it_is() {
            other = format!("other.{to}");
        }
        if !self.check.is_direct(&self.case.program.format) {
            let verb = if *to == self.case.program.format { "opt" } else { "translate" };
            let target = if verb == "opt" { String::new() } else { format!(" --to {to}") };
            let work = passes.as_ref().map_or(format!("-O{level}"), |passes| format!("-O{level} -p {}", quote(passes)));
            let mut switches: String = switches.iter().map(|switch| format!(" --{switch}")).collect();
            if rules.is_some() {
                switches += &format!(" --rules {APPLIED_RULES}");
            }
            match statement {
                Some(Statement::Translated) => switches += " --validate",
                Some(Statement::Rule(_)) => steps.push(format!("irtool rules --prove --rules {CLAIMED_RULES}")),
                _ => {}
            }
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
            "rules": recipe.rules.is_some(),
            "claim": self.check.claim.as_ref().map(claim_json),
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
            if let Some(rules) = &recipe.rules {
                fs::write(new.join(APPLIED_RULES), rules)?;
            }
            if let Some(claim) = &self.check.claim {
                write_claim(new, claim)?;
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
            rules: (report["rules"] == true).then(|| read_text(folder, APPLIED_RULES)).transpose()?,
            ..Recipe::new(name("to")?, name("level")?.chars().next().unwrap_or('2'))
        };
        let mutation = report["mutation"].as_u64().map(|which| which as u32);
        let format = name("format")?;
        let program = Program::new(format, read_file(folder, &format!("reduced.{format}"))?);
        let program = listing::convert(&program, text_format(format)).unwrap_or(program);
        let stdin = read_text(folder, "stdin")?;
        let claim = (oracle == Oracle::Proofs).then(|| read_claim(folder, &report["claim"], format)).transpose()?;
        Ok((Case { program, stdin }, Check { oracle, recipe, mutation, claim }))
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
