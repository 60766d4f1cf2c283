//! `validate`, `--validate` and `rules --prove`.

use std::fs::File;
use std::io::Write;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crate::passes::Observer;
use crate::passes::rules::RuleSet;
use crate::source::Diagnostics;
use crate::verify::{self, Settings, Verdict};
use crate::{Format, Loaded, Output, Recording};

use super::arguments::{Rules, Solving, Validate, Work};
use super::list::Basis;
use super::progress::Progress;
use super::{Failure, INVALID, NO_ANSWER, Outcome, Shell, complain, files, validate_report as report};

/// The settings, with the progress line and the file that they write to.
pub(super) struct Solver {
    pub(super) settings: Settings,
    progress: Arc<Mutex<Progress>>,
    dump: Arc<Mutex<std::io::Result<Option<File>>>>,
}

impl Solver {
    pub(super) fn new(solving: &Solving) -> Result<Solver, Failure> {
        let create = |path: &std::path::PathBuf| {
            File::create(path).map_err(|error| Failure::io(format_args!("write {}", path.display()), &error))
        };
        let dump = Arc::new(Mutex::new(Ok(solving.dump_smt.as_ref().map(create).transpose()?)));
        let (progress, mut settings) = (Arc::new(Mutex::new(Progress::start())), Settings::default());
        let file = dump.clone();
        let append = move |text: &str| {
            if let Ok(mut file) = file.lock()
                && let Ok(Some(open)) = &mut *file
                && let Err(error) = open.write_all(text.as_bytes())
            {
                *file = Err(error);
            }
        };
        let (line, comment) = (progress.clone(), append.clone());
        settings.timeout = solving.timeout.unwrap_or(settings.timeout);
        settings.dump = solving.dump_smt.is_some().then(|| Arc::new(append) as _);
        settings.progress = Some(Arc::new(move |stage: &str| {
            let stage = stage.escape_debug().to_string();
            comment(&format!("; {stage}\n"));
            line.lock().into_iter().for_each(|mut line| line.show(&stage));
        }));
        Ok(Solver { settings, progress, dump })
    }

    /// Takes the progress line away, and reports a failure to write the questions.
    pub(super) fn pause(&self) -> Result<(), Failure> {
        self.progress.lock().into_iter().for_each(|mut line| line.erase());
        match self.dump.lock().as_deref() {
            Ok(Err(error)) => Err(Failure::io("write the file of --dump-smt", error)),
            _ => Ok(()),
        }
    }
}

fn status(verdict: &Verdict) -> u8 {
    match verdict {
        Verdict::Proved(_) => 0,
        Verdict::Refuted(_) => INVALID,
        _ => NO_ANSWER,
    }
}

impl Shell {
    pub(super) fn validate(&mut self, validate: &Validate) -> Outcome {
        if files::is_standard_stream(&validate.a) && files::is_standard_stream(&validate.b) {
            return Err(Failure::usage("only one of the programs can be standard input"));
        }
        if validate.from.len() > 2 {
            return Err(Failure::usage("--from names one format for both programs, or one for each"));
        }
        let first = self.load(&validate.a, validate.from.first().map(String::as_str))?;
        let second = self.load(&validate.b, validate.from.last().map(String::as_str))?;
        let (first, second) = (self.session.subject(&first)?, self.session.subject(&second)?);
        let mut solver = Solver::new(&validate.solving)?;
        solver.settings.sources = Some(Arc::new(self.session.sources.clone()));
        let start = Instant::now();
        let verdict = verify::validate(&first, &second, &solver.settings);
        solver.pause()?;
        let trusted = if verdict.is_proved() { crate::trusted(&[&first, &second], [&verdict]) } else { Vec::new() };
        let names = [&validate.a, &validate.b].map(|path| path.to_string_lossy());
        let names = [&*names[0], &*names[1]];
        files::print(match validate.json {
            true => format!("{}\n", report::pair_json(&verdict, &trusted, start.elapsed(), &self.session.sources)),
            false => report::pair_text(&verdict, &trusted, names, &self.session.sources),
        })?;
        Ok(status(&verdict))
    }

    /// Translates and validates. Gives the output, unless it is refuted, and the exit status.
    pub(super) fn translate_validated(
        &self,
        source: &Loaded,
        to: Format,
        work: &Work,
        watch: &mut dyn Observer,
        translate: impl FnOnce(&mut dyn Observer) -> Result<Output, Diagnostics>,
    ) -> Result<(Option<Output>, u8), Failure> {
        let (solver, mut recording) = (Solver::new(&work.solving)?, Recording::around(watch));
        let output = translate(&mut recording)?;
        let validation = self.session.validate_translation(source, recording, to, &output, &solver.settings);
        solver.pause()?;
        let validation = validation?;
        // A counterexample may point into the output, which was validated as the next file of a copy of the session.
        let mut session = self.session.clone();
        if validation.verdict.is_refuted() {
            let _ = session.read(to, "<output>".as_ref(), output.bytes.clone());
        }
        complain(&if work.json {
            format!("{}\n", report::steps_json(&validation, &session.sources))
        } else {
            report::steps_text(&validation, work.verbose, &session.sources)
        });
        Ok(((!validation.verdict.is_refuted()).then_some(output), status(&validation.verdict)))
    }

    pub(super) fn prove_rules(&self, arguments: &Rules, sets: &[(&str, RuleSet, Basis)]) -> Outcome {
        let mut solver = Solver::new(&arguments.solving)?;
        let mut statuses = Vec::new();
        let mut assumed = 0;
        for &(file, ref set, basis) in sets {
            solver.settings.assumes_counters = basis == Basis::Counters;
            for rule in set.rules() {
                solver.settings.progress.iter().for_each(|tell| tell(&rule.name));
                let verdict = (basis != Basis::Assumed).then(|| verify::prove_rule(rule, &solver.settings));
                solver.pause()?;
                files::print(match arguments.json {
                    true => format!("{}\n", report::rule_json(file, rule, basis, verdict.as_ref())),
                    false => report::rule_text(rule, basis, verdict.as_ref()),
                })?;
                match &verdict {
                    Some(verdict) => statuses.push(status(verdict)),
                    None => assumed += 1,
                }
            }
        }
        let [proved, refuted, unknown] =
            [0, INVALID, NO_ANSWER].map(|it| statuses.iter().filter(|&&status| status == it).count());
        if !arguments.json {
            let assumed = if assumed > 0 { format!(", {assumed} assumed") } else { String::new() };
            files::print(format!("{proved} proved, {refuted} refuted, {unknown} unknown{assumed}\n"))?;
        }
        Ok(if refuted > 0 { INVALID } else { statuses.into_iter().max().unwrap_or(0) })
    }
}
