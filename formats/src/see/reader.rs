//! Reads a listing, and checks its labels, function ids and variable numbers.

use std::collections::hash_map::Entry;

use irtool_source::{Diagnostic, Diagnostics, SourceFile, Span, excerpt};
use rustc_hash::FxHashMap;

use super::line::{Line, json_number};
use super::op::{Form, form_of};
use super::{Function, INSTRUCTIONS, Instruction, Literal, Location, Op, Program, Text};

/// Reading stops after this many faults.
const MAX_FAULTS: usize = 100;
/// ReadOnly, DontEnum and DontDelete together.
const ALL_ATTRIBUTES: u32 = 7;

/// Reads a program, or reports its faults in syntax and names. The two stacks are not checked here.
pub fn read(file: &SourceFile) -> Result<Program, Diagnostics> {
    let mut reader = Reader {
        line: Line::first(file),
        program: Program::default(),
        function: Function { span: file.span(0, 0), ..Function::default() },
        started: false,
        labels: Symbols::new("label", "unknown-label", "duplicate-label"),
        ids: Symbols::new("function", "unknown-function", "duplicate-function"),
        units: Vec::new(),
        faults: Vec::new(),
    };
    loop {
        if let Err(fault) = reader.line() {
            reader.faults.push(fault);
        }
        if reader.faults.len() >= MAX_FAULTS {
            return Err(reader.faults);
        }
        if !reader.line.advance() {
            return reader.finish();
        }
    }
}

/// Names that may be used before they are defined: a function's labels, or a file's function ids.
struct Symbols<'a> {
    noun: &'static str,
    unknown: &'static str,
    duplicate: &'static str,
    defined: FxHashMap<&'a str, (u32, Span)>,
    uses: Vec<Use<'a>>,
}

struct Use<'a> {
    name: &'a str,
    span: Span,
    function: usize,
    instruction: usize,
    make: fn(u32) -> Op,
}

impl<'a> Symbols<'a> {
    fn new(noun: &'static str, unknown: &'static str, duplicate: &'static str) -> Self {
        Symbols { noun, unknown, duplicate, defined: FxHashMap::default(), uses: Vec::new() }
    }

    fn define(&mut self, name: &'a str, value: usize, span: Span, faults: &mut Diagnostics) {
        match self.defined.entry(name) {
            Entry::Vacant(entry) => _ = entry.insert((value as u32, span)),
            Entry::Occupied(first) => {
                let message = format!("{} `{}` is defined twice", self.noun, excerpt(name));
                faults.push(Diagnostic::error(self.duplicate, message, span).with_label(first.get().1, "first here"));
            }
        }
    }

    fn resolve(&mut self, functions: &mut [Function], faults: &mut Diagnostics) {
        let defined = std::mem::take(&mut self.defined);
        for used in self.uses.drain(..) {
            match defined.get(used.name) {
                Some(&(value, _)) => functions[used.function].code[used.instruction].op = (used.make)(value),
                None if faults.len() < MAX_FAULTS => {
                    let message = format!("there is no {} `{}`", self.noun, excerpt(used.name));
                    let fault = Diagnostic::error(self.unknown, message, used.span);
                    faults.push(fault.with_suggestion(used.name, defined.keys().copied()));
                }
                None => {}
            }
        }
    }
}

struct Reader<'a> {
    line: Line<'a>,
    program: Program,
    function: Function,
    /// Whether anything but comments has been read.
    started: bool,
    labels: Symbols<'a>,
    ids: Symbols<'a>,
    units: Vec<u16>,
    faults: Diagnostics,
}

impl<'a> Reader<'a> {
    fn finish(mut self) -> Result<Program, Diagnostics> {
        self.end_function();
        self.ids.resolve(&mut self.program.functions, &mut self.faults);
        self.faults.sort_by_key(|fault| fault.span);
        if self.faults.is_empty() { Ok(self.program) } else { Err(self.faults) }
    }

    fn end_function(&mut self) {
        let mut function = std::mem::take(&mut self.function);
        let count = function.variables.len();
        for instruction in &function.code {
            if let Op::VRef(number) = instruction.op
                && number as usize >= count
                && self.faults.len() < MAX_FAULTS
            {
                let message = format!("there is no variable {number}: this function declares {count}, numbered from 0");
                self.faults.push(Diagnostic::error("unknown-variable", message, instruction.span));
            }
        }
        function.code.shrink_to_fit();
        self.program.functions.push(function);
        self.labels.resolve(&mut self.program.functions, &mut self.faults);
    }

    fn line(&mut self) -> Result<(), Diagnostic> {
        while self.line.peek().is_some() {
            let start = self.line.start();
            let started = std::mem::replace(&mut self.started, true);
            let word = self.line.word("an instruction, a label or a directive")?;
            let span = self.line.span_from(start);
            if self.line.eat(b':') {
                self.labels.define(word, self.function.code.len(), span, &mut self.faults);
                continue;
            }
            match word {
                ".program" if started => return Err(Diagnostic::error("syntax", "`.program` must come first", span)),
                ".program" => self.function.span = span,
                ".function" => self.header(span)?,
                ".var" => {
                    let name = self.text()?;
                    self.function.variables.push(name);
                }
                _ => self.instruction(word, start)?,
            }
            if self.line.peek().is_some() {
                return Err(self.line.expected("the end of the line"));
            }
        }
        Ok(())
    }

    fn header(&mut self, span: Span) -> Result<(), Diagnostic> {
        self.end_function();
        self.function.span = span;
        let start = self.line.start();
        let id = self.line.word("the function's id")?;
        self.ids.define(id, self.program.functions.len(), self.line.span_from(start), &mut self.faults);
        if self.line.peek() == Some(b'"') {
            self.function.name = Some(self.text()?);
        }
        self.line.expect(b'(')?;
        while !self.line.eat(b')') {
            if !self.function.parameters.is_empty() && !self.line.eat(b',') {
                return Err(self.line.expected("`,` or `)`"));
            }
            let name = self.text()?;
            self.function.parameters.push(name);
        }
        Ok(())
    }

    fn instruction(&mut self, mnemonic: &str, start: usize) -> Result<(), Diagnostic> {
        let Some(form) = form_of(mnemonic) else {
            let known = INSTRUCTIONS.iter().map(|info| info.mnemonic).chain([".program", ".function", ".var"]);
            let message = format!("`{}` is not an instruction or a directive", excerpt(mnemonic));
            return Err(
                Diagnostic::error("syntax", message, self.line.span_from(start)).with_suggestion(mnemonic, known)
            );
        };
        let op = match (form, self.line.eat(b',')) {
            (Form::Bare(op), false) => op,
            (Form::Flags(make), false) => make(0),
            (Form::Bare(_), true) => {
                let message = format!("`{mnemonic}` takes no operand");
                return Err(Diagnostic::error("syntax", message, self.line.span_from(start)));
            }
            (_, false) => return Err(self.line.expected(&format!("`,` and the operand of `{mnemonic}`"))),
            (Form::Number(make), true) => make(self.line.natural()?),
            (Form::Flags(make), true) => make(self.attributes()?),
            (Form::Label(make), true) => {
                let used = self.symbol("a label", make)?;
                self.labels.uses.push(used);
                Op::Nop
            }
            (Form::Function(make), true) => {
                let used = self.symbol("a function's id", make)?;
                self.ids.uses.push(used);
                Op::Nop
            }
            (Form::Literal(make), true) => {
                let literal = self.literal()?;
                make(self.program.add_literal(literal))
            }
            (Form::Location(make), true) => {
                let file = self.text()?;
                self.line.expect(b':')?;
                make(self.program.add_location(Location { file, line: self.line.natural()? }))
            }
        };
        self.function.code.push(Instruction { op, span: self.line.span_from(start) });
        Ok(())
    }

    fn attributes(&mut self) -> Result<u32, Diagnostic> {
        let start = self.line.start();
        match self.line.natural()? {
            attributes @ ..=ALL_ATTRIBUTES => Ok(attributes),
            other => {
                let message = format!("{other} is not a sum of 1 (ReadOnly), 2 (DontEnum) and 4 (DontDelete)");
                Err(Diagnostic::error("syntax", message, self.line.span_from(start)))
            }
        }
    }

    fn symbol(&mut self, wanted: &str, make: fn(u32) -> Op) -> Result<Use<'a>, Diagnostic> {
        let start = self.line.start();
        let name = self.line.word(wanted)?;
        let (function, instruction) = (self.program.functions.len(), self.function.code.len());
        Ok(Use { name, span: self.line.span_from(start), function, instruction, make })
    }

    fn text(&mut self) -> Result<Text, Diagnostic> {
        self.line.string(&mut self.units)?;
        Ok(self.program.add_text(&self.units))
    }

    fn literal(&mut self) -> Result<Literal, Diagnostic> {
        if self.line.peek() == Some(b'"') {
            return self.text().map(Literal::String);
        }
        let start = self.line.start();
        Ok(match self.line.word("a literal")? {
            "undefined" => Literal::Undefined,
            "null" => Literal::Null,
            "true" => Literal::Bool(true),
            "false" => Literal::Bool(false),
            "NaN" => Literal::Number(f64::NAN),
            "Infinity" => Literal::Number(f64::INFINITY),
            "-Infinity" => Literal::Number(f64::NEG_INFINITY),
            word => Literal::Number(json_number(word).ok_or_else(|| {
                Diagnostic::error("syntax", format!("`{}` is not a literal", excerpt(word)), self.line.span_from(start))
                    .with_note(
                        "write undefined, null, true, false, NaN, Infinity, -Infinity, or a JSON number or string",
                    )
            })?),
        })
    }
}
