//! What every VM takes and gives.

use std::io::{self, BufRead, Write};

use irtool_source::{Diagnostics, Span};

/// The three streams of a running program.
pub struct Console<'a> {
    /// Standard input.
    pub input: &'a mut dyn BufRead,
    /// Standard output. The caller buffers it; a VM flushes it before it reads input.
    pub output: &'a mut dyn Write,
    /// Standard error, which also takes the trace.
    pub errors: &'a mut dyn Write,
}

/// How to run a program.
#[derive(Clone, Copy, Debug, Default)]
pub struct RunOptions {
    /// Stop with [`Ending::OutOfFuel`] rather than execute more instructions than this.
    pub fuel: Option<u64>,
    /// Write a line to [`Console::errors`] for each instruction, before it runs.
    pub trace: bool,
    /// Fill [`Report::peaks`]. Slows the run down.
    pub measure_stacks: bool,
}

/// How a run ended.
#[derive(Debug)]
#[non_exhaustive]
pub enum Ending {
    /// The program halted with this status, which is 0 unless it chose another.
    Exit(u8),
    /// An error reached the top.
    Uncaught {
        /// Its kind, such as `TypeError`; empty if it has none.
        kind: String,
        /// Its message.
        message: String,
        /// The instruction that raised it.
        span: Span,
    },
    /// The fuel ran out before this instruction.
    OutOfFuel(Span),
    /// No answer: the program needs its language's host, or went past a limit of the VM.
    Refused(Diagnostics),
    /// A stream of the console failed.
    Io(io::Error),
}

/// The deepest stacks that any call of one function reached.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Peak {
    /// Values on the operand stack.
    pub stack: u32,
    /// Entries on the block stack.
    pub blocks: u32,
}

/// The result of a run.
#[derive(Debug)]
#[non_exhaustive]
pub struct Report {
    /// How it ended.
    pub ending: Ending,
    /// With [`RunOptions::measure_stacks`] on a stack machine, one entry for each function in the program's order.
    pub peaks: Vec<Peak>,
    /// With [`RunOptions::fuel`], the instruction at which the run stopped, however it did. [`Span::NONE`] if the VM
    /// cannot tell.
    pub stopped_at: Span,
    /// The first thing that the run used besides its program and its input, such as "the clock". Another run on the same
    /// input, here or on the language's own implementation, may then go differently.
    pub depends_on: Option<&'static str>,
}

impl From<Ending> for Report {
    fn from(ending: Ending) -> Self {
        let stopped_at = match ending {
            Ending::Uncaught { span, .. } | Ending::OutOfFuel(span) => span,
            _ => Span::NONE,
        };
        Report { ending, peaks: Vec::new(), stopped_at, depends_on: None }
    }
}
