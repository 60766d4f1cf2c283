//! The Shsc machine.
//!
//! It has two gears over one state. `step` runs any one instruction and defines the semantics. `fast` runs pre-decoded
//! common cases, often several instructions at once, and leaves whatever it does not recognise to `step`.

mod externs;
mod fast;
mod heap;
mod layout;
mod machine;
mod operators;
mod predecode;
mod registers;
mod text;
mod value;

use irtool_formats::shsc::Program;
use irtool_source::Diagnostic;

use crate::{Console, Ending, Report, RunOptions};
use machine::Machine;
use value::Stop;

/// Runs a program to its end. Its errors have no kind.
pub fn run(program: &Program, console: &mut Console<'_>, options: &RunOptions) -> Report {
    if let Err(faults) = program.check() {
        return Ending::Refused(faults).into();
    }
    let mut machine = Machine::new(program, console);
    let stop = machine.run(options);
    let span = program.span(machine.pc);
    let ending = match stop {
        Stop::Exit(status) => Ending::Exit(status),
        Stop::Error(message) => Ending::Uncaught { kind: String::new(), message, span },
        Stop::OutOfFuel => Ending::OutOfFuel(span),
        Stop::OutOfMemory => {
            let message = format!("the program's strings and lists need more than {} MiB", heap::LIMIT >> 20);
            Ending::Refused(Diagnostic::refusal("limit", message, span).into())
        }
        Stop::Io(error) => Ending::Io(error),
    };
    Report { stopped_at: span, ..ending.into() }
}
