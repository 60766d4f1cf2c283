//! The state of a running program, and the ways in which a run ends.

use std::rc::Rc;

use irtool_formats::see::Program;
use irtool_source::{Diagnostic, Span};

use super::blocks::Block;
use super::heap::{Heap, MAX_LIVE_BYTES};
use super::library::{ErrorKind, Realm};
use super::load::Loaded;
use super::matcher::Matcher;
use super::step::{Code, CodeId, Fault};
use super::strings::MAX_LENGTH;
use super::value::{Key, MAX_IDS, ObjectId, Value};
use crate::{Console, Ending, Peak, Report, RunOptions};

/// Why an operation gave no result.
#[derive(Clone, Copy, Debug)]
pub enum Abrupt {
    /// It threw [`Machine::thrown`].
    Throw,
    /// The run is over, as [`Machine::ending`] says.
    Stop,
    OutOfMemory,
}

pub type Outcome<T> = Result<T, Abrupt>;

/// One call.
#[derive(Clone, Copy)]
pub struct Frame {
    pub code: CodeId,
    /// The next step; out of date while the frame runs.
    pub pc: u32,
    /// Where its slots start on the value stack. The callee is just below, and gives way to the result.
    pub base: u32,
    /// Where its operands start.
    pub bottom: u32,
    /// Where its blocks start.
    pub blocks: u32,
    pub scope: ObjectId,
    /// The object that `VREF` refers to, unless the variables are on the stack.
    pub variables: ObjectId,
    pub this: ObjectId,
    /// Whether `NEW` made the call.
    pub constructs: bool,
    pub c: Value,
}

/// An exception on its way, with the place that first threw it.
#[derive(Clone, Copy)]
pub struct Thrown {
    pub value: Value,
    pub span: Span,
}

pub struct Machine<'m, 'c> {
    pub console: &'m mut Console<'c>,
    pub options: RunOptions,
    pub heap: Heap,
    pub realm: Realm,
    pub codes: Vec<Rc<Code>>,
    pub loaded: Loaded,
    pub matcher: Matcher,
    /// What code and the realm refer to, which is never freed.
    pub constants: Vec<Value>,
    /// What running built-ins need to keep across a call.
    pub roots: Vec<Value>,
    pub stack: Vec<Value>,
    /// How much of the stack is in use; out of date while steps that call nothing run.
    pub top: usize,
    pub frame: Frame,
    pub callers: Vec<Frame>,
    pub blocks: Vec<Block>,
    /// How many calls made by built-ins or conversions are running, each of which uses the native stack.
    pub nesting: usize,
    pub thrown: Thrown,
    pub ending: Option<Ending>,
    pub peaks: Vec<Peak>,
    /// The place of the last instruction that was observed or stopped the run.
    last_span: Span,
    /// See [`Report::depends_on`].
    depends_on: Option<&'static str>,
}

impl<'m, 'c> Machine<'m, 'c> {
    pub fn new(console: &'m mut Console<'c>, options: RunOptions) -> Self {
        let global = ObjectId::default();
        Machine {
            console,
            options,
            heap: Heap::new(),
            realm: Realm::default(),
            codes: Vec::new(),
            loaded: Loaded::default(),
            matcher: Matcher::default(),
            constants: Vec::new(),
            roots: Vec::new(),
            stack: Vec::new(),
            top: 0,
            frame: Frame {
                code: CodeId::default(),
                pc: 0,
                base: 0,
                bottom: 0,
                blocks: 0,
                scope: global,
                variables: global,
                this: global,
                constructs: false,
                c: Value::UNDEFINED,
            },
            callers: Vec::new(),
            blocks: Vec::new(),
            nesting: 0,
            thrown: Thrown { value: Value::UNDEFINED, span: Span::NONE },
            ending: None,
            peaks: Vec::new(),
            last_span: Span::NONE,
            depends_on: None,
        }
    }

    pub fn run(mut self, program: &Program) -> Report {
        let outcome = self.install_library().and_then(|()| self.run_global_code(program));
        self.peaks.truncate(program.functions.len().max(1));
        let ending = match outcome {
            Ok(_) => Ending::Exit(0),
            Err(Abrupt::Throw) => {
                self.last_span = self.thrown.span;
                let (kind, message) = self.describe_exception(self.thrown.value);
                Ending::Uncaught { kind, message, span: self.thrown.span }
            }
            Err(Abrupt::Stop) => self.ending.take().expect("whatever stops the run says why"),
            Err(Abrupt::OutOfMemory) => {
                let limits = format!(
                    "the VM holds {} MiB, {MAX_IDS} objects, as many strings, and {MAX_LENGTH} units in a string",
                    MAX_LIVE_BYTES >> 20
                );
                let refusal = Diagnostic::refusal("limit", "the program needs too much memory", self.span());
                Ending::Refused(refusal.with_note(limits).into())
            }
        };
        let peaks = if self.options.measure_stacks { self.peaks } else { Vec::new() };
        Report { ending, peaks, stopped_at: self.last_span, depends_on: self.depends_on }
    }

    /// Notes that the run uses something besides its program and its input.
    pub fn depend_on(&mut self, what: &'static str) {
        self.depends_on.get_or_insert(what);
    }

    fn note_place(&mut self) {
        let span = self.span();
        if !span.is_none() {
            self.last_span = span;
        }
    }

    /// The kind and message of an exception, found without running any of the program.
    fn describe_exception(&mut self, exception: Value) -> (String, String) {
        let Some(object) = exception.as_object() else { return (String::new(), self.show(exception)) };
        let [kind, message] = [Key::NAME, Key::MESSAGE].map(|key| match self.get(object, key) {
            text if text.as_string().is_some() => self.show(text),
            _ => String::new(),
        });
        if kind.is_empty() && message.is_empty() { (kind, self.show(exception)) } else { (kind, message) }
    }

    /// The place of the step that is running.
    pub fn span(&self) -> Span {
        let spans = self.codes.get(self.frame.code.0 as usize).map_or(&[][..], |code| &code.spans);
        spans.get((self.frame.pc as usize).saturating_sub(1)).copied().unwrap_or_default()
    }

    pub fn stop(&mut self, ending: Ending) -> Abrupt {
        self.note_place();
        self.ending = Some(ending);
        Abrupt::Stop
    }

    pub fn refuse(&mut self, code: &'static str, message: String) -> Abrupt {
        self.stop(Ending::Refused(Diagnostic::refusal(code, message, self.span()).into()))
    }

    pub fn invalid(&mut self, fault: Fault) -> Abrupt {
        self.stop(Ending::Refused(Diagnostic::error("invalid", fault.cause(), self.span()).into()))
    }

    pub fn throw(&mut self, value: Value) -> Abrupt {
        self.thrown = Thrown { value, span: self.span() };
        Abrupt::Throw
    }

    #[cold]
    pub fn error(&mut self, kind: ErrorKind, message: &str) -> Abrupt {
        match self.heap.strings.add_str(message).and_then(|text| self.new_error(kind, Some(text))) {
            Ok(error) => self.throw(error.into()),
            Err(abrupt) => abrupt,
        }
    }

    pub fn type_error(&mut self, message: &str) -> Abrupt {
        self.error(ErrorKind::TypeError, message)
    }

    #[cold]
    pub fn collect_garbage(&mut self) -> Outcome<()> {
        let mut held = vec![self.thrown.value];
        for frame in self.callers.iter().chain([&self.frame]) {
            held.extend([frame.c, frame.scope.into(), frame.variables.into(), frame.this.into()]);
        }
        // A handler gets back every slot that was in use when its block opened, even one that has been popped since.
        let top = self.blocks.iter().map(|block| block.height).fold(self.top, usize::max);
        self.blocks.iter().for_each(|block| block.trace(&mut held));
        self.heap.collect([&held, &self.constants, &self.roots, &self.stack[..top]].into_iter().flatten().copied())?;
        self.unload_dead_code()
    }

    /// Spends fuel on an instruction, traces it and measures the stacks before it.
    pub fn observe(&mut self, code: &Code, instruction: u32) -> Outcome<()> {
        if let Some(fuel) = &mut self.options.fuel {
            match fuel.checked_sub(1) {
                Some(left) => *fuel = left,
                None => return Err(self.stop(Ending::OutOfFuel(self.span()))),
            }
        }
        self.note_place();
        let (bottom, blocks) = (self.frame.bottom as usize, self.blocks.len() as u32 - self.frame.blocks);
        let peak = &mut self.peaks[self.frame.code.0 as usize];
        *peak = Peak { stack: peak.stack.max((self.top - bottom) as u32), blocks: peak.blocks.max(blocks) };
        if self.options.trace {
            const SHOWN: usize = 6;
            let first = self.top.saturating_sub(SHOWN).max(bottom);
            let mut items: Vec<String> = (first..self.top).map(|slot| self.quote(self.stack[slot])).collect();
            if first > bottom {
                items.insert(0, "...".into());
            }
            let (function, text) = (self.frame.code.0, &code.listing[instruction as usize]);
            let written =
                writeln!(self.console.errors, "f{function}:{instruction:<4} {text:<24} [{}]", items.join(", "));
            written.map_err(|error| self.stop(Ending::Io(error)))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use irtool_source::SourceMap;

    use super::*;

    fn output(program: &Program, eager: bool) -> (String, String) {
        let (mut output, mut errors) = (Vec::new(), Vec::new());
        let mut console = Console { input: &mut &b"6\n4\n"[..], output: &mut output, errors: &mut errors };
        let mut machine = Machine::new(&mut console, RunOptions::default());
        if eager {
            (machine.heap.eager, machine.heap.allocated) = (true, usize::MAX / 2);
        }
        let ending = format!("{:?}", machine.run(program).ending);
        (String::from_utf8(output).unwrap(), ending)
    }

    #[test]
    fn collecting_at_every_chance_changes_nothing() {
        let mut count = 0;
        let folders = ["see", "js"].map(|name| format!("{}/../tests/programs/{name}", env!("CARGO_MANIFEST_DIR")));
        for entry in folders.iter().flat_map(|folder| std::fs::read_dir(folder).unwrap()) {
            let path = entry.unwrap().path();
            if let Some(extension @ ("see" | "js")) = path.extension().and_then(|extension| extension.to_str()) {
                let file = SourceMap::default().add_text("test", std::fs::read(&path).unwrap()).unwrap();
                let program = match extension {
                    "js" => irtool_compilers::javascript::read(&file).unwrap(),
                    _ => irtool_formats::see::read(&file).unwrap(),
                };
                assert_eq!(output(&program, true), output(&program, false), "{}", path.display());
                count += 1;
            }
        }
        assert!(count > 0);
    }
}
