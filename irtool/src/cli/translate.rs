//! `translate`, `opt` and `cfg`.

use std::path::{Path, PathBuf};

use crate::passes::{Observer, Pipeline};
use crate::source::{Diagnostic, Span};
use crate::{Format, Job, Picture};

use super::arguments::{Cfg, Source, Work};
use super::watch::Watch;
use super::{Failure, Outcome, Shell, files};

impl Shell {
    /// With no format to go to, optimises within the program's own.
    pub(super) fn translate(&mut self, source: &Source, to: Option<&str>, work: &Work) -> Outcome {
        let to = to.map(|name| self.format(name)).transpose()?;
        let printed = work.print_before.iter().chain(&work.print_after).filter(|name| *name != "all");
        let named = work.skip.iter().chain(printed);
        named.into_iter().try_for_each(|name| self.require_pass(name))?;
        self.load_rules(&work.rules)?;
        let loaded = self.load(&source.file, source.from.as_deref())?;
        let format = to.unwrap_or(loaded.format);
        for (given, flag, formats) in [
            (work.compat, "--compat", &["pyasm"][..]),
            (work.pure, "--pure", &["s", "sbc"]),
            (work.python.is_some(), "--python", &["pyc"]),
        ] {
            if given && !formats.contains(&format.name) {
                return Err(Failure::usage(format!(
                    "{flag} applies to {}, not {}",
                    formats.join(" and "),
                    format.name
                )));
            }
        }
        let destination = destination(&source.file, format, work.output.as_deref())?;

        let mut watch = Watch::new(work);
        let pipeline = work.passes.as_deref().map(|text| self.pipeline(text)).transpose()?;
        let python = || work.python.map_or_else(|| super::host::python_version("name one with --python"), Ok);
        let python = (format.name == "pyc").then(python).transpose()?;
        let translate = |observer: &mut dyn Observer| {
            let mut job = Job::at(work.level);
            (job.pipeline, job.skip, job.observer) = (pipeline, work.skip.clone(), Some(observer));
            (job.options.compat, job.options.pure) = (work.compat, work.pure);
            job.trap_unsupported = work.trap_unsupported;
            job.options.python = python.unwrap_or(job.options.python);
            match to {
                Some(to) => self.session.translate(&loaded, to, &mut job),
                None => self.session.optimize(&loaded, &mut job),
            }
        };
        let result = match work.validate {
            true => self.translate_validated(&loaded, format, work, &mut watch, translate),
            false => translate(&mut watch).map(|output| (Some(output), 0)).map_err(Failure::from),
        };
        watch.print_statistics();
        let (output, status) = result?;
        let Some(output) = output else { return Ok(status) };
        self.report(&output.notes);
        match destination {
            Some(path) => files::write(&path, &output.bytes),
            None if format.magic.is_some() => files::print_binary(&output.bytes),
            None => files::print(&output.bytes),
        }?;
        // The process is about to end, which frees a large program faster than dropping it does.
        std::mem::forget(loaded);
        Ok(status)
    }

    pub(super) fn draw(&mut self, cfg: &Cfg) -> Outcome {
        let loaded = self.load(&cfg.source.file, cfg.source.from.as_deref())?;
        let path = cfg.output.as_deref().filter(|path| !files::is_standard_stream(path));
        let picture = match path.and_then(Path::extension).map(|extension| extension.to_ascii_lowercase()) {
            Some(extension) if extension == "svg" => Picture::Svg,
            Some(extension) if extension != "dot" && extension != "gv" => {
                return Err(Failure::usage(format!("`cfg` writes .svg or .dot, not .{}", extension.display())));
            }
            _ => Picture::Dot,
        };
        let text = self.session.draw(&loaded, picture)?;
        path.map_or_else(|| files::print(&text), |path| files::write(path, text.as_bytes())).map(|()| 0)
    }

    pub(super) fn load_rules(&mut self, paths: &[PathBuf]) -> Result<(), Failure> {
        let add = |path: &PathBuf| {
            self.session.add_rules(&path.to_string_lossy(), files::read(path)?).map_err(Failure::Usage)
        };
        paths.iter().try_for_each(add)
    }

    fn require_pass(&self, name: &str) -> Result<(), Failure> {
        self.session.passes.get(name).map(drop).ok_or_else(|| {
            let names = self.session.passes.passes().iter().map(|pass| pass.name);
            let error = Diagnostic::error("usage", format!("unknown pass `{name}`"), Span::NONE);
            Failure::Usage(error.with_suggestion(name, names))
        })
    }

    fn pipeline(&mut self, argument: &str) -> Result<Pipeline, Failure> {
        match argument.strip_prefix('@') {
            Some(path) => self.session.pipeline(path, files::read(Path::new(path))?),
            None => self.session.pipeline("-p", argument),
        }
        .map_err(Failure::Usage)
    }
}

/// The file to write, or `None` for standard output.
fn destination(input: &Path, format: Format, named: Option<&Path>) -> Result<Option<PathBuf>, Failure> {
    if let Some(path) = named {
        return Ok((!files::is_standard_stream(path)).then(|| path.to_owned()));
    }
    if format.magic.is_none() || files::is_standard_stream(input) {
        return Ok(None);
    }
    let beside = input.with_extension(format.name);
    if beside.canonicalize().is_ok_and(|beside| input.canonicalize().is_ok_and(|input| input == beside)) {
        return Err(Failure::usage(format!("the output would replace {}; name it with -o", input.display())));
    }
    Ok(Some(beside))
}
