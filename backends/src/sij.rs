//! Writes Sijuiacion.
//!
//! The output avoids what breaks the original: the entry has a first line, no two labels are adjacent, sibling functions
//! have different names or lines, and `switch` and `indir` become comparisons unless the job is to keep them.

use irtool_formats::pyasm::code::{Binary, Container};
use irtool_formats::python::{Constant as Text, Literal, Meaning, Name};
use irtool_formats::sij::{Function, Instruction, Op, Program, Switch, is_identifier};
use irtool_ir::{Constant, Module};
use irtool_passes::Hint;
use irtool_source::{Diagnostic, Diagnostics, SourceMap, Span};
use rustc_hash::{FxHashMap, FxHashSet};

pub use crate::python::TARGET;
use crate::python::{
    self, Dialect, Expr, Namer, Place, Routine, Script, Statement, UNARY_FUNCTIONS, function_of, host_text, to_literal,
};

/// The original's compiler calls itself once for each instruction of a body, within Python's limit of 1000 calls.
const LONGEST_PLAIN_BODY: usize = 950;

/// The program for a module in stack form, whose ops are Python's or the core's. With `is_faithful`, it keeps the
/// module's own `switch`es, `indir`s, line marks and `runtime`; otherwise it marks the lines of the source.
pub fn emit(
    module: &Module,
    sources: &SourceMap,
    is_faithful: bool,
    notes: &mut Diagnostics,
) -> Result<Program, Diagnostics> {
    let script = python::script(module, Dialect::Sij { is_faithful })?;
    let written = module.attributes.get("runtime").and_then(Constant::as_text).map(|text| text.to_string_lossy());
    let is_kept = |runtime: &String| is_identifier(runtime) && (is_faithful || script.host_module.is_some());
    let runtime = written
        .filter(is_kept)
        .unwrap_or_else(|| if script.host_module.is_some() { "builtins" } else { "operator" }.into());
    let mut writer = Writer {
        script: &script,
        sources: (!is_faithful).then_some(sources),
        program: Program { runtime, functions: vec![Function::default()], ..Program::default() },
        cells: vec![None; script.cells.len()],
        constants: FxHashMap::default(),
        pending: vec![(0, script.entry)],
        refusals: Vec::new(),
    };
    while let Some((index, routine)) = writer.pending.pop() {
        writer.program.functions[index] = Body::write(&mut writer, routine);
    }
    if !writer.refusals.is_empty() {
        return Err(writer.refusals);
    }
    let entry = &mut writer.program.functions[0];
    entry.first_line = Some(entry.first_line.unwrap_or(1).max(1));
    if let Some(long) = writer.program.functions.iter().find(|function| function.code.len() > LONGEST_PLAIN_BODY) {
        let message = format!(
            "a body has {} instructions, so the original needs Python's recursion limit raised to compile it",
            long.code.len()
        );
        notes.push(Diagnostic::note("long-body", message, Span::NONE));
    }
    Ok(writer.program)
}

/// The hints from a module to the module that is read from what [`emit`] made of it.
pub fn hints(written: &Module, read: &Module) -> Vec<Hint> {
    python::hints(written, read, Dialect::Sij { is_faithful: false })
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Constant(Constant),
    Library(&'static str),
}

struct Writer<'a> {
    script: &'a Script,
    /// Where to find the lines of instructions that have no mark of their own.
    sources: Option<&'a SourceMap>,
    program: Program,
    /// Each cell's name, given when the function that owns it is written.
    cells: Vec<Option<Name>>,
    constants: FxHashMap<Key, u32>,
    /// The functions still to be written: each one's index and routine.
    pending: Vec<(usize, usize)>,
    refusals: Diagnostics,
}

struct Body<'a, 'w> {
    writer: &'w mut Writer<'a>,
    routine: &'a Routine,
    function: Function,
    locals: Vec<Option<Name>>,
    /// Locals and cells are apart, but an argument with a cell's name would start in that cell.
    variables: Namer,
    labels: Vec<Option<Name>>,
    /// Each name that several of the functions that it makes have, with the line of the last so far, or 0.
    namesakes: FxHashMap<&'a str, u32>,
    /// The last line that it has marked, or 0.
    marked: u32,
    span: Span,
}

impl<'a, 'w> Body<'a, 'w> {
    fn write(writer: &'w mut Writer<'a>, index: usize) -> Function {
        let (script, routine) = (writer.script, &writer.script.routines[index]);
        let text = |key| routine.attributes.get(key).and_then(Constant::as_text).map(|text| text.to_string_lossy());
        let function = Function {
            name: Some(routine.name.clone()).filter(|name| !name.is_empty()),
            filename: text("filename"),
            document: text("document"),
            first_line: routine
                .attributes
                .get("firstlineno")
                .and_then(|line| u32::try_from(line.as_i64()?).ok())
                .filter(|&line| line > 0),
            span: routine.span,
            ..Function::default()
        };
        let (locals, labels) = (vec![None; routine.locals.len()], vec![None; routine.labels.len()]);
        let mut seen = FxHashSet::default();
        let names = routine.children().into_iter().map(|child| &*script.routines[child].name);
        let namesakes = names.filter(|&name| !seen.insert(name));
        let mut body = Body {
            writer,
            routine,
            function,
            locals,
            variables: Namer::new(is_identifier),
            labels,
            namesakes: namesakes.map(|name| (name, 0)).collect(),
            marked: 0,
            span: routine.span,
        };
        for &cell in routine.free.iter().chain(&routine.owned) {
            let (names, is_free) =
                (&mut body.writer.program.names, index != script.entry && script.cells[cell].owner != Some(index));
            match body.writer.cells[cell] {
                Some(name) => {
                    body.variables.reserve(&names[name]);
                    body.function.free.extend(is_free.then_some(name));
                }
                None => {
                    body.writer.cells[cell] =
                        Some(names.intern(&body.variables.fresh(&script.cells[cell].name, "cell")))
                }
            }
        }
        body.function.args = routine.parameters.iter().map(|&parameter| body.name(parameter)).collect();
        body.name_labels();
        body.lines();
        body.function
    }

    fn name(&mut self, place: Place) -> Name {
        match place {
            Place::Cell(cell) => self.writer.cells[cell].expect("its owner is written first"),
            Place::Local(local) => *self.locals[local].get_or_insert_with(|| {
                self.writer.program.names.intern(&self.variables.fresh(&self.routine.locals[local], "t"))
            }),
        }
    }

    /// Names the labels that are used, giving adjacent ones the same name.
    fn name_labels(&mut self) {
        let (uses, mut namer, mut shared) = (self.routine.label_uses(), Namer::new(is_identifier), None);
        for line in &self.routine.lines {
            match line.statement {
                Statement::Label(label) if uses[label] > 0 => {
                    let name = || self.writer.program.names.intern(&namer.fresh(&self.routine.labels[label], "block"));
                    self.labels[label] = Some(*shared.get_or_insert_with(name));
                }
                Statement::Label(_) => {}
                _ => shared = None,
            }
        }
    }

    /// A label whose block is never reached has no name of its own, and nothing jumps to it.
    fn label(&self, label: usize) -> Name {
        self.labels[label].expect("a label that is used has a name")
    }

    fn emit(&mut self, op: Op) {
        self.function.code.push(Instruction { op, span: self.span });
    }

    fn lines(&mut self) {
        for line in &self.routine.lines {
            self.span = line.origin.span;
            let number = match (line.origin.line, self.writer.sources) {
                (0, Some(sources)) => sources.line(line.origin.span),
                (own, _) => own,
            };
            if !matches!(line.statement, Statement::Label(_)) && number != 0 {
                self.mark(number);
            }
            self.statement(&line.statement);
        }
    }

    fn mark(&mut self, line: u32) {
        if std::mem::replace(&mut self.marked, line) != line {
            self.emit(Op::Line(line));
        }
    }

    /// The original confuses sibling functions that have the same name and start on the same line. A program can read a
    /// name, so it is the line that gives way.
    fn set_apart(&mut self, name: &'a str) {
        if let Some(&last) = self.namesakes.get(name) {
            self.mark(self.marked.max(last.saturating_add(1)));
            self.namesakes.insert(name, self.marked);
        }
    }

    fn statement(&mut self, statement: &'a Statement) {
        if let Statement::SetAttribute(..) = statement {
            self.library("setattr");
        }
        statement.expressions().iter().for_each(|value| self.push(value));
        let op = match *statement {
            Statement::Push(_) => return,
            Statement::Assign(_, place @ Place::Local(_)) => Op::Store(self.name(place)),
            Statement::Assign(_, place) => Op::SetDeref(self.name(place)),
            Statement::Evaluate(_) => Op::Pop,
            Statement::SetItem(_) => Op::SetPrj,
            Statement::SetAttribute(_, ref name) => {
                self.constant(&name.as_str().into());
                [Op::Rot(3), Op::Rot(3), Op::Call(3)].into_iter().for_each(|op| self.emit(op));
                Op::Pop
            }
            Statement::Label(label) => match self.labels[label].map(Op::Label) {
                Some(op) if self.function.code.last().is_none_or(|last| last.op != op) => op,
                _ => return,
            },
            Statement::Jump(label) => Op::Goto(self.label(label)),
            Statement::JumpIf(_, true, label) => Op::GotoIf(self.label(label)),
            Statement::JumpIf(_, false, label) => Op::GotoIfNot(self.label(label)),
            Statement::Return(_) => Op::Return,
            Statement::Dup(copies) => Op::Dup(copies),
            Statement::Rotate(count) => Op::Rot(count),
            Statement::Display(_) => Op::Print,
            Statement::Indirect(_) => Op::Indir,
            Statement::Switch(_, ref cases, default) => {
                let cases = cases.iter().map(|(key, label)| (key.clone(), self.label(*label))).collect();
                self.function.switches.push(Switch { cases, default: default.map(|label| self.label(label)) });
                Op::Switch(self.function.switches.len() as u32 - 1)
            }
            Statement::Raise(_) => unreachable!("a script for Sijuiacion reports errors itself"),
            Statement::Guard(_) | Statement::Unset(_) | Statement::Mark => {
                unreachable!("these are for CPython's own code")
            }
        };
        self.emit(op);
    }

    fn pooled(&mut self, key: Key, make: impl FnOnce(&str) -> Text) {
        let program = &mut self.writer.program;
        let index = *self.writer.constants.entry(key).or_insert_with(|| {
            program.constants.push(make(program.module()));
            program.constants.len() as u32 - 1
        });
        self.emit(Op::Const(index));
    }

    fn constant(&mut self, constant: &Constant) {
        let host = host_text(constant);
        if host.as_deref().is_some_and(|text| !fits_between_marks(text)) {
            self.writer.refusals.push(Diagnostic::refusal(
                "unsupported",
                "sij cannot hold a Python expression with a `#` in it",
                self.span,
            ));
        }
        self.pooled(Key::Constant(constant.clone()), |module| match host {
            Some(text) => Text { text, meaning: Meaning::Host },
            None => Text::new(to_literal(constant).expect("a script's constants are literals"), module),
        });
    }

    fn library(&mut self, path: &str) {
        self.push(&Expr::library(path));
    }

    /// Calls a function of the library on `count` values that `push` makes, the first of which may be on the stack.
    fn apply(&mut self, path: &str, first: Option<&Expr>, count: u32, push: impl FnOnce(&mut Self)) {
        let is_late = first.is_some_and(Expr::starts_on_the_stack);
        if !is_late {
            self.library(path);
        }
        push(self);
        if is_late {
            self.library(path);
            self.emit(Op::Rot(count + 1));
        }
        self.emit(Op::Call(count));
    }

    fn push_all(&mut self, values: &[Expr]) {
        values.iter().for_each(|value| self.push(value));
    }

    fn push(&mut self, value: &Expr) {
        let (parts, count) = (value.parts(), value.parts().len() as u32);
        let op = match value {
            Expr::Taken => return,
            Expr::Constant(constant) => return self.constant(constant),
            Expr::Library(name) => {
                return self.pooled(Key::Library(name.path()), |module| Text::new(Literal::Library(*name), module));
            }
            Expr::Get(place @ Place::Local(_)) => Op::Load(self.name(*place)),
            Expr::Get(place) => Op::Deref(self.name(*place)),
            // Nothing can jump to a label that is never reached, so any address will do for it.
            Expr::Address(label) if self.labels[*label].is_none() => {
                return self.constant(&(-1 - *label as i64).into());
            }
            Expr::Address(label) => Op::BlockAddr(self.label(*label)),
            Expr::Function(routine) => {
                let index = self.writer.program.functions.len();
                let name = &self.writer.script.routines[*routine].name;
                self.set_apart(name);
                self.writer.program.functions.push(Function::default());
                self.writer.pending.push((index, *routine));
                Op::Defun(index as u32)
            }
            Expr::Unary(op, _) => {
                let path = UNARY_FUNCTIONS.iter().find(|row| row.0 == *op).expect("each has a function").1;
                return self.apply(path, parts.first(), 1, |body| body.push_all(parts));
            }
            Expr::Binary(op, _) => {
                return self.apply(&function_of(*op).unwrap_or("operator.contains".into()), parts.first(), 2, |body| {
                    body.push_all(parts);
                    if *op == Binary::In {
                        body.emit(Op::Rot(2));
                    }
                });
            }
            Expr::Attribute(object, name) => {
                return self.apply("getattr", parts.first(), 2, |body| {
                    body.push(object);
                    body.constant(&name.as_str().into());
                });
            }
            Expr::Build(Container::Set, _) => {
                return self.apply("set", parts.first(), 1, |body| body.push_then(parts, Op::List(count)));
            }
            Expr::Build(Container::Dict, _) => {
                return self.apply("dict", None, 1, |body| {
                    parts.chunks(2).for_each(|pair| body.push_then(pair, Op::Tuple(2)));
                    body.emit(Op::List(count / 2));
                });
            }
            Expr::Build(Container::List, _) => Op::List(count),
            Expr::Build(Container::Tuple, _) => Op::Tuple(count),
            Expr::Item(_) => Op::Prj,
            Expr::Call(_) => Op::Call(count - 1),
            Expr::CallShaped(..)
            | Expr::FunctionWith(..)
            | Expr::Yield(_)
            | Expr::YieldFrom(_)
            | Expr::Step(..)
            | Expr::At(..) => {
                unreachable!("these are refused earlier")
            }
        };
        self.push_then(parts, op);
    }

    fn push_then(&mut self, values: &[Expr], op: Op) {
        self.push_all(values);
        self.emit(op);
    }
}

/// Whether every `#` in a text has a backslash before it, and no backslash would protect the closing one.
fn fits_between_marks(text: &str) -> bool {
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next() {
        if byte == b'#' || (byte == b'\\' && bytes.next().is_none()) {
            return false;
        }
    }
    true
}
