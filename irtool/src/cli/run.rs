//! `run`, and S's Gödel numbers.

use std::any::Any;
use std::io::{self, BufRead, BufWriter, Write};
use std::path::Path;

use crate::source::Diagnostic;
use crate::{Console, Ending, Loaded, RunOptions};
use irtool_formats::s;

use super::arguments::{Godel, Run};
use super::{Failure, Outcome, Shell, files};

fn as_s<'a>(loaded: &'a Loaded, what: &str) -> Result<&'a s::Program, Failure> {
    let program: &dyn Any = &*loaded.program;
    program
        .downcast_ref()
        .ok_or_else(|| Failure::usage(format!("{what} takes an S program, not {}", loaded.format.name)))
}

impl Shell {
    pub(super) fn run(&mut self, run: &Run) -> Outcome {
        let loaded = self.load(&run.source.file, run.source.from.as_deref())?;
        let lines: String = run.lines.iter().flat_map(|line| [line, "\n"]).collect();
        if run.host && self.is_python(&loaded)? {
            return self.run_on_python(&loaded, &run.source.file, &lines);
        }
        let mut input: Box<dyn BufRead> =
            if lines.is_empty() { Box::new(io::stdin().lock()) } else { Box::new(lines.as_bytes()) };
        let mut output = BufWriter::with_capacity(1 << 16, io::stdout().lock());
        let mut errors = io::LineWriter::new(io::stderr());
        let mut console = Console { input: &mut input, output: &mut output, errors: &mut errors };
        let options = RunOptions { fuel: run.fuel, trace: run.trace, ..RunOptions::default() };
        let report = match &run.snapshot {
            None => self.session.run(&loaded, &mut console, &options)?,
            Some(path) => {
                let program = as_s(&loaded, "--snapshot")?;
                let (report, snapshot) = irtool_vm::s::run_to_snapshot(program, &mut console, &options);
                if let Some(snapshot) = snapshot {
                    files::write(path, &s::write_bytecode(&s::Program { snapshot, ..program.clone() })?)?;
                }
                report
            }
        };
        output.flush().and_then(|()| errors.flush()).map_err(|error| Failure::io("write the output", &error))?;
        Err(Failure::Program(match report.ending {
            Ending::Exit(status) => return Ok(status),
            Ending::Io(error) => return Err(Failure::io("use a standard stream", &error)),
            Ending::Refused(refusals) => refusals,
            Ending::OutOfFuel(span) => {
                let error = Diagnostic::refusal("fuel", "the fuel ran out before this instruction", span);
                let saved =
                    run.snapshot.iter().map(|path| format!("`irtool run {}` goes on from here", path.display()));
                saved.fold(error, Diagnostic::with_note).into()
            }
            Ending::Uncaught { kind, message, span } => {
                let text = [kind, message].into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(": ");
                Diagnostic::error("uncaught", text, span).into()
            }
            other => return Err(Failure::usage(format!("the run ended with {other:?}"))),
        }))
    }

    pub(super) fn godel(&mut self, godel: &Godel) -> Outcome {
        let program = match godel.subject.parse() {
            Ok(number) if !godel.instructions => {
                return files::print(s::write(&s::from_godel_number(&number)?)?).map(|()| 0);
            }
            Ok(number) => s::from_godel_number(&number)?,
            Err(_) => {
                let path = Path::new(&godel.subject);
                as_s(&self.load(path, files::is_standard_stream(path).then_some("s"))?, "`godel`")?.clone()
            }
        };
        let numbers =
            if godel.instructions { s::instruction_numbers(&program)? } else { vec![s::godel_number(&program)?] };
        files::print(numbers.iter().map(|number| format!("{number}\n")).collect::<String>()).map(|()| 0)
    }
}
