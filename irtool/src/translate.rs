//! Takes a program through a pipeline to a backend.

use std::path::Path;

use irtool_backends::{Reflection, Sight};
use irtool_ir::{Form, Language, Module};
use irtool_passes::{Level, Observer, Pipeline, Target, Unit};
use irtool_source::{Diagnostic, Diagnostics, Severity, Span};

use crate::{Backend, Format, Loaded, Session, WriteOptions};

/// How to translate or optimise.
#[derive(Default)]
#[non_exhaustive]
pub struct Job<'a> {
    /// The preset.
    pub level: Level,
    /// Passes to run in place of the preset's optimisations. What the target requires still follows.
    pub pipeline: Option<Pipeline>,
    /// Passes to leave out of the preset.
    pub skip: Vec<String>,
    /// Translates a program that needs what the runtime library lacks. It gets a warning for each such place, and stops
    /// with a message and status 3 if it reaches one.
    pub trap_unsupported: bool,
    /// Choices for the backend.
    pub options: WriteOptions,
    /// Watches each pass.
    pub observer: Option<&'a mut dyn Observer>,
}

impl Job<'_> {
    /// A job with a preset and nothing else.
    pub fn at(level: Level) -> Self {
        Job { level, ..Job::default() }
    }

    fn run(&mut self, mut pipeline: Pipeline, unit: &mut Unit) -> Result<(), Diagnostics> {
        unit.trap_unsupported = self.trap_unsupported;
        self.skip.iter().for_each(|name| pipeline.skip(name));
        pipeline.run(unit, self.observer.as_deref_mut().unwrap_or(&mut ())).map(drop)
    }
}

/// A written program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// The file.
    pub bytes: Vec<u8>,
    /// What the user should know about it.
    pub notes: Diagnostics,
}

/// The passes for a module that keeps its language's ops. A program that may look at itself would see what they did, so
/// it gets none.
fn optimisation(unit: &mut Unit, job: &Job<'_>) -> Result<Pipeline, Diagnostics> {
    let language = unit.module().language;
    let is_optimised = job.pipeline.is_some() || job.level != Level::O0;
    let reflection = is_optimised.then(|| Reflection::find(unit.module())).flatten();
    match (reflection, &job.pipeline) {
        (None, None) => Ok(job.level.optimisation(language)),
        (None | Some(Reflection { sight: Sight::Possible, .. }), Some(own)) => Ok(own.clone()),
        (Some(Reflection { name, span, .. }), Some(_)) => {
            let message = format!("through `{name}` the program could see what passes do to its variables");
            Err(Diagnostic::refusal("unsupported", message, span).into())
        }
        (Some(Reflection { name, span, .. }), None) => {
            let message = format!("the program is not optimised, since through `{name}` it may see its own variables");
            unit.notes.push(Diagnostic::note("reflection", message, span));
            Ok(Level::O0.optimisation(language))
        }
    }
}

/// A target with other sizes of words would overflow in the runtime library.
fn check_target(to: Format, target: Target) -> Result<(), Diagnostic> {
    let word_bits = target.word_bits.unwrap_or(Module::MAX_WORD_BITS).min(Module::MAX_WORD_BITS);
    Module::check_sizes(word_bits, target.bit_op_bits.min(word_bits)).map_err(|rule| {
        Diagnostic::error("target", format!("the target of `{}` is invalid: {rule}", to.name), Span::NONE)
    })
}

/// The runtime library stands in for many core ops, but is itself written in the others.
fn refuse_what_is_lacking(module: &Module, to: Format, target: Target) -> Result<(), Diagnostics> {
    let mut refusals = Vec::new();
    for func in module.functions.values() {
        for inst in func.instructions().filter(|&inst| target.lacks.contains(&func[inst].op())) {
            let message = format!("`{}` lacks `{}`, and nothing can stand in for it", to.name, func[inst].op());
            refusals.push(Diagnostic::refusal("unsupported", message, func.origin(inst).span));
        }
    }
    if refusals.is_empty() { Ok(()) } else { Err(refusals) }
}

impl Session {
    /// Writes a program in a format, or refuses with everything that the format cannot express.
    pub fn translate(&self, loaded: &Loaded, to: Format, job: &mut Job<'_>) -> Result<Output, Diagnostics> {
        if job.level == Level::O0
            && job.pipeline.is_none()
            && !job.options.pure
            && let Some(bytes) = loaded.program.rewrite(to.name)
        {
            return Ok(Output { bytes: bytes?, notes: Vec::new() });
        }
        let unwritable = || Diagnostic::refusal("unsupported", format!("`{}` cannot be written", to.name), Span::NONE);
        let backend = to.backend.ok_or_else(unwritable)?;
        check_target(to, backend.target)?;
        let lift = || {
            let mut unit = self.lift(loaded, backend.target)?;
            unit.kept_ops = backend.keeps;
            Ok::<_, Diagnostics>(unit)
        };
        let mut unit = lift()?;
        if backend.is_importable
            && job.pipeline.is_none()
            && let Some(module) = loaded.program.lift_open()
        {
            return self.write(Unit::new(module, backend.target), to, backend, job);
        }
        let language = unit.module().language;
        let mut refused_as_it_is = Vec::new();
        if backend.form.is_none() || backend.native == Some(language) {
            let mut pipeline = optimisation(&mut unit, job)?;
            if backend.is_importable && job.pipeline.is_none() {
                pipeline.skip("inline");
            }
            match job.run(pipeline, &mut unit).and_then(|()| self.write(unit, to, backend, job)) {
                Err(faults) if faults.iter().all(|fault| fault.severity == Severity::Refusal) => {
                    refused_as_it_is = faults
                }
                done => return done,
            }
            // A `PYTHON` block can say what no instruction can, such as `try`. The file itself is then the best answer.
            if to.name == loaded.format.name
                && !loaded.has_imports
                && !job.options.compat
                && job.pipeline.is_none()
                && let Some(refusal) = refused_as_it_is.first().filter(|_| loaded.program.lift_open().is_some())
            {
                let message = format!("the program is written as it is, since {}", refusal.message);
                let notes = vec![Diagnostic::note("unchanged", message, refusal.span)];
                return Ok(Output { bytes: loaded.file.bytes().to_vec(), notes });
            }
            unit = lift()?;
        }
        let pipeline = match job.pipeline.clone() {
            Some(own) => Pipeline::built_in("fit-words").then(own).then((backend.lowering)(Level::O0)),
            None => (backend.lowering)(job.level),
        };
        job.run(pipeline, &mut unit).and_then(|()| self.write(unit, to, backend, job)).map_err(|mut faults| {
            faults.append(&mut refused_as_it_is);
            // Without a place of its own, a refusal at least names the file.
            faults
                .iter_mut()
                .filter(|fault| fault.span.is_none())
                .for_each(|fault| fault.span = loaded.file.span(0, 0));
            faults.sort_by_key(|fault| fault.span);
            faults.dedup();
            faults
        })
    }

    /// Optimises a program within its format. At [`Level::Os`] the result is never longer than the program,
    /// unless that imports other files.
    pub fn optimize(&self, loaded: &Loaded, job: &mut Job<'_>) -> Result<Output, Diagnostics> {
        job.options.faithful = true;
        let output = self.translate(loaded, loaded.format, job);
        if job.level != Level::Os || job.pipeline.is_some() {
            return output;
        }
        // Going through SSA form may cost more than it saves, so the rules alone are tried too.
        let language = self.lift(loaded, irtool_passes::Target::EVERYTHING)?.module().language;
        let mut candidates = vec![output];
        if loaded.program.has_stack() && language != Language::JavaScript {
            let mut rules_only = Job { pipeline: Some(Level::rules()), options: job.options.clone(), ..Job::default() };
            candidates.push(self.translate(loaded, loaded.format, &mut rules_only));
        }
        // A copy of a file with imports would not work in another folder.
        let mut best = (if loaded.has_imports { usize::MAX } else { loaded.program.instruction_count() }, None);
        for candidate in candidates.into_iter().flatten() {
            let read = self.clone().read(loaded.format, Path::new(loaded.file.name()), candidate.bytes.clone())?;
            let count = read.program.instruction_count();
            if count < best.0 || (count == best.0 && best.1.is_none()) {
                best = (count, Some(candidate));
            }
        }
        Ok(best.1.unwrap_or_else(|| Output { bytes: loaded.file.bytes().to_vec(), notes: Vec::new() }))
    }

    fn write(&self, mut unit: Unit, to: Format, backend: Backend, job: &mut Job<'_>) -> Result<Output, Diagnostics> {
        // A backend that takes a language's ops as they are has had no lowering, but knows no dialect for all that.
        let is_native = backend.native == Some(unit.module().language);
        if is_native && !unit.module().used_dialect_ops().is_empty() {
            job.run(Pipeline::built_in("lower-dialect"), &mut unit)?;
        }
        if let Some(form) = backend.form.filter(|&form| unit.module().functions.values().any(|func| func.form != form))
        {
            job.run(Pipeline::built_in(if form == Form::Ssa { "to-ssa" } else { "to-stack" }), &mut unit)?;
        }
        if !to.is_built_in() {
            refuse_what_is_lacking(unit.module(), to, backend.target)?;
        }
        let mut notes = std::mem::take(&mut unit.notes);
        let bytes = (backend.write)(unit.module(), &self.sources, &job.options, &mut notes)?;
        Ok(Output { bytes, notes })
    }
}
