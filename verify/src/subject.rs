//! A program to validate: its IR, and a way to run it.

use std::io::{self, BufRead, Read, Write};
use std::sync::{Arc, OnceLock};

use irtool_ir::Module;
use irtool_passes::{Level, Pipeline, Target, Unit};
use irtool_source::{Diagnostics, Span};
use irtool_vm::{Console, Ending, Report, RunOptions};

/// A run that writes more than this is stopped.
const MOST_OUTPUT: usize = 16 << 20;

type Vm = dyn Fn(&mut Console<'_>, &RunOptions) -> Option<Report> + Send + Sync;

/// A program. Cloning it is cheap.
#[derive(Clone)]
pub struct Subject(Arc<Parts>);

struct Parts {
    module: Module,
    vm: Box<Vm>,
    modelled: OnceLock<Result<Module, Diagnostics>>,
    interpreted: OnceLock<Result<Module, Diagnostics>>,
}

/// What a program did on one input.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Behaviour {
    /// What it wrote to standard output.
    pub output: Vec<u8>,
    /// Its exit status; `None` if it had not ended when it was stopped.
    pub status: Option<u8>,
    /// The kind of its uncaught error, which may be empty.
    pub error: Option<String>,
    /// The message of that error, or else the last message that it wrote to standard error.
    pub(crate) report: String,
    pub(crate) stopped_at: Span,
    /// What it used besides its input. Other runs on the same input may then differ, so that this one shows nothing.
    pub(crate) depends_on: Option<&'static str>,
    /// How many bytes of the input it took, if it looked at the input at all.
    pub(crate) consumed: Option<usize>,
    pub(crate) saw_the_end: bool,
    /// Whether it reached a limit of the machine or needed its host, so that the run shows nothing.
    pub(crate) is_void: bool,
    /// Whether it gave a core op operands that the op is not defined on.
    pub(crate) is_undefined: bool,
}

impl Subject {
    /// A module that the IR interpreter runs.
    pub fn new(module: Module) -> Subject {
        Subject::with_vm(module, |_, _| None)
    }

    /// A module, with the VM that runs the program from which it was lifted. Where that gives `None`, the IR
    /// interpreter runs the module.
    pub fn with_vm(
        module: Module,
        vm: impl Fn(&mut Console<'_>, &RunOptions) -> Option<Report> + Send + Sync + 'static,
    ) -> Subject {
        Subject(Arc::new(Parts { module, vm: Box::new(vm), modelled: OnceLock::new(), interpreted: OnceLock::new() }))
    }

    /// Its IR.
    pub fn module(&self) -> &Module {
        &self.0.module
    }

    pub(crate) fn after(&self, pipeline: &Pipeline) -> Result<Module, Diagnostics> {
        let mut unit = Unit::new(self.0.module.clone(), Target::EVERYTHING);
        pipeline.run(&mut unit, &mut ()).map(|_| unit.into_module())
    }

    /// The module without JavaScript's scopes, references and blocks, which have no meaning as terms.
    pub(crate) fn modelled(&self) -> Result<&Module, &Diagnostics> {
        self.0.modelled.get_or_init(|| self.after(&Pipeline::built_in("lower-js"))).as_ref()
    }

    pub(crate) fn run(&self, input: &str, fuel: u64) -> Behaviour {
        self.run_until(input, fuel, MOST_OUTPUT)
    }

    /// Runs the program until it ends, or tries to write more than `most_output` bytes. It then stops at that write.
    pub(crate) fn run_until(&self, input: &str, fuel: u64, most_output: usize) -> Behaviour {
        let mut reader = Input { rest: input.as_bytes(), was_used: false, saw_the_end: false };
        let mut output = Output::new(most_output);
        let mut errors = Output::new(MOST_OUTPUT);
        let mut console = Console { input: &mut reader, output: &mut output, errors: &mut errors };
        let options = RunOptions { fuel: Some(fuel), ..RunOptions::default() };
        let report = (self.0.vm)(&mut console, &options).or_else(|| {
            let module = self.0.interpreted.get_or_init(|| self.after(&Level::interpretation())).as_ref().ok()?;
            Some(irtool_vm::ir::run(module, &mut console, &options))
        });
        let mut behaviour = Behaviour {
            output: output.bytes,
            report: String::from_utf8_lossy(errors.last_message()).into_owned(),
            stopped_at: report.as_ref().map_or(Span::NONE, |report| report.stopped_at),
            depends_on: report.as_ref().and_then(|report| report.depends_on),
            consumed: reader.was_used.then(|| input.len() - reader.rest.len()),
            saw_the_end: reader.saw_the_end,
            ..Behaviour::default()
        };
        match report.map(|report| report.ending) {
            // With that status and a message, the runtime library says that it lacks something.
            Some(Ending::Exit(3)) if !errors.bytes.is_empty() => behaviour.is_void = true,
            Some(Ending::Exit(status)) => behaviour.status = Some(status),
            Some(Ending::Uncaught { kind, message, .. }) => {
                behaviour.is_undefined = kind == "UndefinedOperation";
                behaviour.is_void =
                    matches!(&*kind, "RecursionError" | "MemoryError") || message.contains("stack overflows");
                behaviour.report = message;
                (behaviour.status, behaviour.error) = (Some(1), Some(kind));
            }
            Some(Ending::OutOfFuel(_)) => {}
            _ => behaviour.is_void = true,
        }
        behaviour
    }
}

struct Input<'a> {
    rest: &'a [u8],
    was_used: bool,
    saw_the_end: bool,
}

impl Read for Input<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?;
        self.rest.read(buffer)
    }
}

impl BufRead for Input<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.was_used = true;
        self.saw_the_end |= self.rest.is_empty();
        Ok(self.rest)
    }

    fn consume(&mut self, count: usize) {
        self.rest.consume(count);
    }
}

struct Output {
    bytes: Vec<u8>,
    /// The write that would pass this many bytes fails.
    limit: usize,
    /// Where the last write began.
    last_write: usize,
}

impl Output {
    fn new(limit: usize) -> Output {
        Output { bytes: Vec::new(), limit, last_write: 0 }
    }

    /// The runtime library writes a message and its line end at once, and the message may have several lines. Of one that
    /// came in pieces, the last line is taken.
    fn last_message(&self) -> &[u8] {
        if let whole @ [_, .., b'\n'] = &self.bytes[self.last_write..] {
            return whole;
        }
        self.bytes.split_inclusive(|&byte| byte == b'\n').next_back().unwrap_or_default()
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.bytes.len() + bytes.len() > self.limit {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        if !bytes.is_empty() {
            self.last_write = self.bytes.len();
        }
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
