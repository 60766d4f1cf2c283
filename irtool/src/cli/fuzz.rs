//! `fuzz`: its flags, and the campaign, replay or merge that they ask for.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, SystemTime};

use crate::fuzz::{Bench, Campaign, Command, Comparison, End, Finding, Generator, Oracle, OutsideVm, Plan, Shard};
use crate::{PythonVersion, Tools};
use clap::Args;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::fuzz_report::{self, Progress};
use super::{Failure, INVALID, NO_ANSWER, Outcome, Shell, files};

const DEFAULT_TIME: Duration = Duration::from_secs(60);

#[derive(Args)]
pub(super) struct Fuzz {
    /// Fixes the programs; by default it is taken from the clock
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Stop after this many programs, counted over all shards
    #[arg(long, value_name = "N")]
    count: Option<u64>,
    /// Start no program after this many seconds; 60 if there is no --count
    #[arg(long, value_name = "S", value_parser = seconds)]
    time: Option<Duration>,
    /// Generate programs of these formats only
    #[arg(long, value_name = "F", value_delimiter = ',')]
    formats: Vec<String>,
    /// Derive the programs of a format from a grammar, in place of its own generator
    #[arg(long, value_name = "FORMAT=FILE")]
    grammar: Vec<String>,
    /// Compare with an outside VM; `{}` in the shell command is the file
    #[arg(long, value_name = "FORMAT=COMMAND")]
    vm: Vec<String>,
    /// Make these comparisons only; by default all but `proofs`, or with --vm only `outside`
    #[arg(long, value_name = "ORACLE", value_delimiter = ',', value_parser = oracle)]
    oracles: Vec<Oracle>,
    /// The folder that gets a folder for each finding
    #[arg(long, value_name = "DIR", default_value = "findings")]
    out: PathBuf,
    /// Run only part I of N, for one of N machines
    #[arg(long, value_name = "I/N", value_parser = shard, default_value = "1/1")]
    shard: Shard,
    /// How many threads work; by default one for each core
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// An outside VM has hung after this many seconds
    #[arg(long, value_name = "S", value_parser = seconds, default_value = "5")]
    timeout: Duration,
    /// Check one finding again, instead of fuzzing
    #[arg(long, value_name = "FINDING", conflicts_with_all = ["seed", "count", "time", "formats", "oracles", "merge"])]
    replay: Option<PathBuf>,
    /// Gather the findings of other campaigns in --out, instead of fuzzing
    #[arg(long, value_name = "DIR", num_args = 1.., conflicts_with_all = ["seed", "count", "time", "formats", "vm"])]
    merge: Vec<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.ok_or("it must be a number of seconds")
}

fn oracle(text: &str) -> Result<Oracle, String> {
    let names = || Oracle::all().map(Oracle::name).collect::<Vec<_>>().join(", ");
    Oracle::from_name(text).ok_or_else(|| format!("the oracles are {}", names()))
}

fn shard(text: &str) -> Result<Shard, &'static str> {
    let numbers = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    let shard = numbers.map(|(index, count)| Shard { index, count }).filter(|it| it.count > 0 && it.index <= it.count);
    shard.ok_or("a shard is I/N with I from 1 to N, as in 2/8")
}

/// A flag that an interrupt sets, so that the command can end its children and save what it has.
pub(super) fn interrupt_flag() -> Result<Arc<AtomicBool>, Failure> {
    let flag = Arc::<AtomicBool>::default();
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        signal_hook::flag::register(signal, flag.clone()).map_err(|error| Failure::io("catch interrupts", &error))?;
    }
    Ok(flag)
}

/// A `.pyc` fits one version of CPython, so the command is given a script that prints its version.
fn python_version(command: &Command, timeout: Duration) -> Result<PythonVersion, Failure> {
    let ask = || {
        let folder = tempfile::tempdir()?;
        let script = folder.path().join("version.py");
        std::fs::write(&script, "import sys\nprint('%d.%d' % sys.version_info[:2])\n")?;
        command.run(&script, "", timeout, &AtomicBool::new(false))
    };
    let answer = ask().map_err(|error| Failure::io("ask the VM for pyc its version", &error))?;
    match String::from_utf8_lossy(&answer.stdout).trim() {
        version if answer.end == End::Exit(0) && !version.is_empty() => {
            version.parse().map_err(|cause| Failure::usage(format!("the VM for pyc does not fit: {cause}")))
        }
        _ => super::host::python_version("the VM for pyc does not tell its own version either"),
    }
}

impl Shell {
    pub(super) fn fuzz(&mut self, fuzz: &Fuzz) -> Outcome {
        let vms = fuzz.vm.iter().map(|text| self.outside_vm(text, fuzz.timeout)).collect::<Result<Vec<_>, _>>()?;
        if let Some((_, vm)) =
            vms.iter().enumerate().find(|&(index, vm)| vms[..index].iter().any(|it| it.format == vm.format))
        {
            return Err(Failure::usage(format!("--vm is given twice for {}; run a campaign for each", vm.format)));
        }
        if let Some(folder) = &fuzz.replay {
            return self.replay(folder, &vms, fuzz.json);
        }
        if !fuzz.merge.is_empty() {
            let merged = crate::fuzz::merge(&fuzz.merge, &fuzz.out).map_err(|error| Failure::io("merge", &error))?;
            files::print(fuzz_report::merged(&merged, fuzz.json))?;
            return Ok(if merged.is_empty() { 0 } else { INVALID });
        }
        if fuzz.out.exists() && !fuzz.out.is_dir() {
            return Err(Failure::usage(format!("--out names {}, which is not a folder", fuzz.out.display())));
        }
        for text in &fuzz.grammar {
            let generator = self.generator(text)?;
            self.session.generators.retain(|known| known.format != generator.format);
            self.session.generators.push(generator);
        }
        let mut campaign = Campaign::new(self.plan(fuzz, &vms)?, &fuzz.out);
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let seed = fuzz.seed.unwrap_or(now.as_micros() as u64 % 1_000_000_000);
        (campaign.seed, campaign.vms, campaign.shard, campaign.stop) = (seed, vms, fuzz.shard, interrupt_flag()?);
        (campaign.count, campaign.time) = (fuzz.count, fuzz.time.or(fuzz.count.is_none().then_some(DEFAULT_TIME)));
        campaign.jobs = fuzz.jobs.map_or(campaign.jobs, usize::from);
        campaign.hang_time = campaign.hang_time.saturating_add(fuzz.timeout);
        let mut progress = Progress::new(seed, &fuzz.out);
        let summary = campaign.run(Arc::new(Tools::from(self.session.clone())), &mut |summary| progress.show(summary));
        progress.clear();
        let summary = summary.map_err(|error| Failure::io("go on fuzzing", &error))?;
        let report = if fuzz.json { fuzz_report::json } else { fuzz_report::text };
        files::print(report(&summary, seed, &fuzz.out))?;
        Ok(if summary.findings.is_empty() { 0 } else { INVALID })
    }

    /// The generator for a `--grammar`.
    fn generator(&self, text: &str) -> Result<&'static Generator, Failure> {
        let malformed = || Failure::usage(format!("--grammar takes FORMAT=FILE, as in js=my.grammar, not `{text}`"));
        let (format, path) = text.split_once('=').ok_or_else(malformed)?;
        let format = self.format(format)?;
        let file = crate::source::SourceMap::default().add_text(path, files::read(Path::new(path))?);
        let grammar = file.map_err(|fault| Failure::usage(format!("{path}: {}", fault.message)))?.text().to_owned();
        Generator::from_grammar(format.name, grammar.leak()).map_err(|cause| Failure::usage(format!("{path}: {cause}")))
    }

    fn outside_vm(&self, text: &str, timeout: Duration) -> Result<OutsideVm, Failure> {
        let malformed = || Failure::usage(format!("--vm takes FORMAT=COMMAND, as in 'shsc=my-vm {{}}', not `{text}`"));
        let (format, command) =
            text.split_once('=').filter(|split| !split.1.trim().is_empty()).ok_or_else(malformed)?;
        let mut vm = OutsideVm::new(self.format(format)?.name, Command(command.into()), timeout);
        match vm.format.as_str() {
            // The original implementation runs nothing else.
            "pyasm" => vm.switches.push("compat".into()),
            "pyc" => vm.switches.push(format!("python={}", python_version(&vm.command, timeout)?)),
            _ => {}
        }
        Ok(vm)
    }

    fn plan(&self, fuzz: &Fuzz, vms: &[OutsideVm]) -> Result<Plan, Failure> {
        let mut plan = Plan::new(match (fuzz.oracles.is_empty(), vms.is_empty()) {
            (true, true) => {
                Oracle::all().filter(|oracle| !matches!(oracle, Oracle::Outside | Oracle::Proofs)).collect()
            }
            (true, false) => vec![Oracle::Outside],
            (false, true) if fuzz.oracles.contains(&Oracle::Outside) => {
                return Err(Failure::usage("the oracle `outside` needs a --vm"));
            }
            (false, _) => fuzz.oracles.clone(),
        });
        plan.generators = self.session.generators.clone();
        let mut formats =
            fuzz.formats.iter().map(|name| Ok(self.format(name)?.name)).collect::<Result<Vec<_>, Failure>>()?;
        // Nothing is translated to JavaScript source.
        if formats.is_empty() && plan.oracles == [Oracle::Outside] && vms.iter().all(|vm| vm.format == "js") {
            formats.push("js");
        }
        if !formats.is_empty() {
            // A `.pyc` is only written, so its programs are those of the formats that share its machine.
            let formats =
                formats.into_iter().flat_map(|name| if name == "pyc" { vec!["sij", "pyasm"] } else { vec![name] });
            let generator = |name| {
                let own = self.session.generators.iter().copied().find(|it| it.format == name);
                let missing = || Failure::usage(format!("{name} has no generator; give it one with --grammar"));
                own.or_else(|| Generator::of(name)).ok_or_else(missing)
            };
            plan.generators = formats.map(generator).collect::<Result<_, _>>()?;
        }
        if plan.oracles.contains(&Oracle::Proofs) && !plan.generators.iter().any(|it| it.has_claims()) {
            let formats: Vec<_> = Generator::all().iter().filter(|it| it.has_claims()).map(|it| it.format).collect();
            return Err(Failure::usage(format!("the oracle `proofs` needs one of the formats {}", formats.join(", "))));
        }
        Ok(plan)
    }

    fn replay(&self, folder: &Path, vms: &[OutsideVm], json: bool) -> Outcome {
        let cannot_replay = |error| Failure::io(format_args!("replay {}", folder.display()), &error);
        let (case, check) = Finding::load(folder).map_err(cannot_replay)?;
        let (tools, stop) = (Tools::from(self.session.clone()), interrupt_flag()?);
        let comparison = Bench { tools: &tools, vms, stop: &stop }.examine(&case, &check).map_err(cannot_replay)?;
        files::print(fuzz_report::replayed(&comparison, json))?;
        Ok(match comparison {
            Comparison::Agree => 0,
            Comparison::Differ(_) => INVALID,
            Comparison::Skipped(_) => NO_ANSWER,
        })
    }
}
