//! The state of a run, how one starts, and how its end is reported.

use std::io::{BufRead, Write};
use std::rc::Rc;

use irtool_formats::pyasm::code::{Code, Passing};
use irtool_formats::python::{Constant, Literal, Meaning};
use irtool_source::{Diagnostic, Span, excerpt};

use super::decode::{Context, link};
use super::exceptions::Field;
use super::fault::{Cause, Fault, Outcome, needs_host};
use super::generator::Generator;
use super::library::Library;
use super::memory::{Shared, release_all};
use super::routine::Routine;
use super::text::{Text, lossy};
use super::value::Value;
use crate::{Console, Ending, Peak, Report, RunOptions};

/// How deep the machine may call itself, as when `sorted` calls a key function that calls `sorted`.
const MAX_NATIVE_DEPTH: usize = 20_000;

/// A call in progress.
#[derive(Clone, Copy)]
pub struct Frame {
    pub routine: u32,
    /// Where it goes on when the call above it returns.
    pub position: u32,
    pub base: usize,
}

pub struct Machine<'a> {
    pub input: &'a mut dyn BufRead,
    pub output: &'a mut dyn Write,
    pub errors: &'a mut dyn Write,
    pub options: RunOptions,
    pub peaks: Vec<Peak>,
    pub library: Library,
    pub routines: Rc<[Routine]>,
    pub names: Vec<Rc<Text>>,
    pub shapes: Rc<[Vec<Passing>]>,
    pub globals: Vec<Value>,
    /// What each global is until it is set.
    pub builtins: Vec<Value>,
    pub global_names: Vec<Rc<Text>>,
    /// The exception being handled, or `None`: that of the program, and then that of each generator that is running.
    pub handling: Vec<Value>,
    /// An exception on its way from a fault to the first instruction of its handler.
    pub caught: Value,
    /// One on its way into a generator that is suspended in `yield from`.
    pub thrown_at_delegate: Option<Value>,
    /// The value of the `StopIteration` that last ended a builtin iterator over the program's own code.
    pub stop_value: Value,
    /// The generators that have been suspended, and that have a handler.
    pub guarded_generators: Vec<Shared<Generator>>,
    /// Whether the program has ended, and only its generators are being closed.
    pub is_past_the_end: bool,
    /// Whether any class has `__getattribute__`, which most programs need not look for.
    pub has_read_hooks: bool,
    /// The same for `__setattr__` and `__delattr__`.
    pub has_write_hooks: bool,
    /// How many hashes have been computed that may be others in CPython.
    pub arbitrary_hashes: u64,
    pub stack: Vec<Value>,
    pub frames: Vec<Frame>,
    /// How many more calls may be in progress before a `RecursionError`.
    pub recursion_limit: usize,
    native_depth: usize,
    /// The containers whose `repr` is being written, by address.
    pub being_written: Vec<usize>,
    /// The place of the last instruction that was stepped or ended the run.
    pub last_span: Span,
    /// See [`Report::depends_on`].
    pub depends_on: Option<&'static str>,
}

/// What the two formats give the machine.
pub struct Loaded<'a> {
    /// The functions' headers, and the names, globals and shapes.
    pub code: &'a Code,
    pub constants: &'a [Constant],
    /// The module whose globals the constants see.
    pub module: &'a str,
    /// Each use of a constant that has no known value, in text order.
    pub unknown_constants: Vec<(u32, Span)>,
    /// The refusal of each import that needs the host.
    pub imports: Vec<Diagnostic>,
}

/// Runs a program, whose functions `decode` turns into routines one by one.
pub fn run(
    program: Loaded,
    mut decode: impl FnMut(&mut Context, usize) -> Result<Routine, Diagnostic>,
    console: &mut Console,
    options: &RunOptions,
) -> Report {
    let peaks = vec![Peak::default(); if options.measure_stacks { program.code.functions.len() } else { 0 }];
    if let Some(ending) = ending_before_start(&program) {
        return Report { peaks, ..ending.into() };
    }
    let mut machine = Machine::new(console, options, peaks);
    let ending = match machine.load(&program, &mut decode) {
        Ok(()) => machine.start(),
        Err(fault) => Ending::Refused(vec![fault]),
    };
    let peaks = std::mem::take(&mut machine.peaks);
    let report = Report { ending, peaks, stopped_at: machine.last_span, depends_on: machine.depends_on };
    drop(machine);
    release_all();
    report
}

/// Constants are evaluated first, so one that raises or needs the host decides the run.
fn ending_before_start(program: &Loaded) -> Option<Ending> {
    if program.unknown_constants.is_empty() && program.imports.is_empty() {
        return None;
    }
    if let Some(&(first, span)) = program.unknown_constants.first()
        && let Meaning::Raises { kind, message } = &program.constants[first as usize].meaning
    {
        return Some(Ending::Uncaught { kind: kind.to_string(), message: message.clone(), span });
    }
    let place = match program.module {
        "builtins" => String::new(),
        module => format!(" in the module `{}`", excerpt(module)),
    };
    let mut is_listed = vec![false; program.constants.len()];
    let refusals = program.unknown_constants.iter().filter_map(|&(index, span)| {
        let constant = &program.constants[index as usize];
        let is_new = constant.meaning == Meaning::Host && !std::mem::replace(&mut is_listed[index as usize], true);
        is_new.then(|| needs_host(&format!("`{}`{place}", excerpt(constant.text.trim())), span))
    });
    let mut refusals: Vec<_> = refusals.chain(program.imports.iter().cloned()).collect();
    refusals.sort_by_key(|refusal| refusal.span);
    Some(Ending::Refused(refusals))
}

impl<'a> Machine<'a> {
    fn new(console: &'a mut Console, options: &RunOptions, peaks: Vec<Peak>) -> Machine<'a> {
        Machine {
            input: console.input,
            output: console.output,
            errors: console.errors,
            options: *options,
            peaks,
            library: Library::new(),
            routines: Rc::new([]),
            names: Vec::new(),
            shapes: Rc::new([]),
            globals: Vec::new(),
            builtins: Vec::new(),
            global_names: Vec::new(),
            handling: vec![Value::None],
            caught: Value::Unset,
            thrown_at_delegate: None,
            stop_value: Value::None,
            guarded_generators: Vec::new(),
            is_past_the_end: false,
            has_read_hooks: false,
            has_write_hooks: false,
            arbitrary_hashes: 0,
            stack: Vec::new(),
            frames: Vec::new(),
            recursion_limit: 1000,
            native_depth: 0,
            being_written: Vec::new(),
            last_span: Span::NONE,
            depends_on: None,
        }
    }

    fn load(
        &mut self,
        program: &Loaded,
        decode: &mut dyn FnMut(&mut Context, usize) -> Result<Routine, Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let Loaded { code, constants, .. } = *program;
        let names: Vec<Rc<Text>> = code.names.iter().map(Text::of).collect();
        let RunOptions { fuel, trace, measure_stacks } = self.options;
        let mut immutable = vec![None; constants.len()];
        let mut constant = |index: u32| {
            let literal = constants[index as usize].value().unwrap_or(&Literal::None);
            immutable[index as usize].clone().unwrap_or_else(|| {
                // Building a literal fails only on a key with no hash, and the reader has ruled those out.
                let value = self.literal(literal).unwrap_or(Value::None);
                immutable[index as usize] = (!literal.is_mutable()).then(|| value.clone());
                value
            })
        };
        let globals = code.globals.iter().map(|global| global.builtin.map(&mut constant).unwrap_or_default()).collect();
        let is_stepped = fuel.is_some() || trace || measure_stacks;
        let mut context = Context { code, names: &names, constant: &mut constant, is_stepped };
        let routines = (0..code.functions.len()).map(|index| decode(&mut context, index));
        let mut routines = routines.collect::<Result<Vec<_>, _>>()?;
        link(code, &mut routines);
        self.routines = routines.into();
        self.globals = globals;
        self.builtins = self.globals.clone();
        self.global_names = code.globals.iter().map(|global| names[global.name.index()].clone()).collect();
        self.shapes = code.shapes.as_slice().into();
        self.names = names;
        Ok(())
    }

    fn literal(&mut self, literal: &Literal) -> Outcome {
        let mut all = |items: &[Literal]| items.iter().map(|item| self.literal(item)).collect::<Outcome<Vec<_>>>();
        Ok(match literal {
            Literal::None => Value::None,
            Literal::Bool(value) => Value::Bool(*value),
            Literal::Int(value) => value.clone().into(),
            Literal::Float(value) => Value::Float(*value),
            Literal::Str(text) => Value::str(text),
            Literal::Tuple(items) => Value::tuple(all(items)?),
            Literal::List(items) => Value::list(all(items)?),
            Literal::Set(items) => {
                let items = all(items)?;
                Value::Set(self.new_set(&items)?)
            }
            Literal::Dict(pairs) => {
                let items = pairs.iter().flat_map(|(key, value)| [key, value]).map(|item| self.literal(item));
                let items = items.collect::<Outcome<Vec<_>>>()?;
                self.new_dict(&items)?
            }
            Literal::Library(name) => self.library.object(*name)?,
        })
    }

    fn start(&mut self) -> Ending {
        if self.routines.is_empty() {
            return Ending::Exit(0);
        }
        let entry = super::call::Function::value(0, Vec::new(), Vec::new());
        match self.call(&entry, &[]).and_then(|_| self.close_abandoned_generators()) {
            Ok(()) => Ending::Exit(0),
            Err(fault) => self.ending(fault),
        }
    }

    fn ending(&mut self, fault: Fault) -> Ending {
        let is_exit = fault.is("SystemExit");
        let (cause, span) = *fault.0;
        let ending = match cause {
            Cause::Error { kind, message } => Ending::Uncaught { kind: kind.into(), message, span },
            Cause::Thrown(exception) if is_exit => self.exit(&exception).unwrap_or_else(|fault| self.ending(fault)),
            Cause::Thrown(exception) => {
                let message = self.text_of(&exception).map_or("<exception str() failed>".into(), |text| lossy(&text));
                Ending::Uncaught { kind: exception.type_name().into(), message, span }
            }
            Cause::Refusal { code: "needs-host", message } => Ending::Refused(vec![needs_host(&message, span)]),
            Cause::Refusal { code, message } => Ending::Refused(vec![Diagnostic::refusal(code, message, span)]),
            Cause::Io(error) => Ending::Io(error),
            Cause::OutOfFuel => Ending::OutOfFuel(span),
        };
        // Describing an exception may run more of the program.
        self.last_span = span;
        ending
    }

    fn exit(&mut self, exception: &Value) -> Outcome<Ending> {
        let status = &exception.exception()?.get(Field::Value);
        if status.not_none().is_none() {
            return Ok(Ending::Exit(0));
        }
        if status.is_integer() {
            return Ok(Ending::Exit(status.as_small().unwrap_or(-1) as u8));
        }
        let message = self.text_of(status)?;
        self.output.flush()?;
        writeln!(self.errors, "{message}")?;
        Ok(Ending::Exit(1))
    }

    /// Does something that may come back here, within the limit of the native stack.
    pub fn descend<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        if self.native_depth >= MAX_NATIVE_DEPTH {
            return Err(Fault::limit(format!("library calls are nested more than {MAX_NATIVE_DEPTH} deep")));
        }
        self.native_depth += 1;
        let result = work(self);
        self.native_depth -= 1;
        result
    }

    /// Goes one level into a nested value, which Python counts as a call.
    pub fn recurse<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        if self.frames.len() >= self.recursion_limit {
            return self.exceed_recursion_limit();
        }
        self.recursion_limit -= 1;
        let result = self.descend(work);
        self.recursion_limit += 1;
        result
    }
}
