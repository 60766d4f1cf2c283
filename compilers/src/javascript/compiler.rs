//! The state of a compilation, and the writing of instructions and labels.

use irtool_source::Diagnostic;
use oxc_span::Span;
use rustc_hash::FxHashMap;

use super::jumps::Enclosure;
use super::syntax::{Home, Origin};
use irtool_formats::see::{Function, Instruction, Literal, Location, Op, Program, Text};

/// The most statements and expressions that may enclose one another. A chain such as `a + b + c` counts once.
pub(super) const MAX_DEPTH: usize = 10_000;

pub(super) type Compiled<T = ()> = Result<T, Diagnostic>;

/// The standard's three kinds of code.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Kind {
    #[default]
    Script,
    Eval,
    Function,
}

/// A place in the code of the function that is being written.
#[derive(Clone, Copy)]
pub(super) struct Label(pub u32);

/// The function that is being written.
#[derive(Default)]
pub(super) struct Body<'a> {
    pub kind: Kind,
    pub function: Function,
    /// Each parameter and variable, with its `VREF` number once it has one.
    pub names: FxHashMap<&'a str, Option<u32>>,
    /// The statements around the one that is being written, outermost first.
    pub enclosures: Vec<Enclosure<'a>>,
    /// How many blocks are open.
    pub blocks: u32,
    /// The open `with` bodies as `None`, and the open catch bodies by the name that each binds.
    pub scopes: Vec<Option<&'a str>>,
    labels: Vec<u32>,
}

/// How often a name has been used so far, in any scope.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Mentions {
    pub all: usize,
    pub assignments: usize,
}

pub(super) struct Compiler<'a> {
    pub source: &'a str,
    pub origin: Origin<'a>,
    pub program: Program,
    pub body: Body<'a>,
    pub mentions: FxHashMap<&'a str, Mentions>,
    /// The place of the instructions that are being written.
    pub span: Span,
    depth: usize,
    line_starts: Vec<u32>,
}

impl<'a> Compiler<'a> {
    pub fn new(source: &'a str, origin: Origin<'a>) -> Self {
        let line_starts = std::iter::once(0).chain(source.match_indices('\n').map(|(at, _)| at as u32 + 1)).collect();
        let (program, body, mentions) = Default::default();
        Compiler { source, origin, program, body, mentions, span: Span::default(), depth: 0, line_starts }
    }

    /// Compiles a node of the tree, within the limit on depth.
    pub fn node<T>(&mut self, span: Span, compile: impl FnOnce(&mut Self) -> Compiled<T>) -> Compiled<T> {
        if self.depth == MAX_DEPTH {
            return Err(self.origin.too_deep(span));
        }
        let outer = std::mem::replace(&mut self.span, span);
        self.depth += 1;
        let result = stacker::maybe_grow(64 << 10, 1 << 20, || compile(self));
        (self.depth, self.span) = (self.depth - 1, outer);
        result
    }

    pub fn later<T>(&self, what: &str, span: Span) -> Compiled<T> {
        Err(self.origin.later(what, span))
    }

    pub fn op(&mut self, op: Op) {
        self.body.function.code.push(Instruction { op, span: self.origin.locate(self.span) });
    }

    pub fn ops<const N: usize>(&mut self, ops: [Op; N]) {
        ops.into_iter().for_each(|op| self.op(op));
    }

    pub fn text(&mut self, text: &str) -> Text {
        self.program.add_text(&text.encode_utf16().collect::<Vec<_>>())
    }

    pub fn literal(&mut self, literal: Literal) {
        let id = self.program.add_literal(literal);
        self.op(Op::Literal(id));
    }

    pub fn string(&mut self, text: &str) {
        let text = self.text(text);
        self.literal(Literal::String(text));
    }

    pub fn units(&mut self, units: &[u16]) {
        let text = self.program.add_text(units);
        self.literal(Literal::String(text));
    }

    /// Marks the start of a statement in a file.
    pub fn mark_line(&mut self) {
        if let Home::File(file) = self.origin.home {
            let name = std::path::Path::new(file.name()).file_name().unwrap_or_default().to_string_lossy();
            let line = self.line_starts.partition_point(|&start| start <= self.span.start) as u32;
            let file = self.text(&name);
            let location = self.program.add_location(Location { file, line });
            self.op(Op::Loc(location));
        }
    }

    pub fn label(&mut self) -> Label {
        self.body.labels.push(0);
        Label(self.body.labels.len() as u32 - 1)
    }

    pub fn place(&mut self, label: Label) {
        self.body.labels[label.0 as usize] = self.body.function.code.len() as u32;
    }

    pub fn jump(&mut self, label: Label) {
        self.op(Op::BAlways(label.0));
    }

    /// Adds a function whose code `write` writes, and gives its number.
    pub fn add_function(&mut self, kind: Kind, write: impl FnOnce(&mut Self) -> Compiled) -> Compiled<u32> {
        let number = self.program.functions.len();
        self.program.functions.push(Function::default());
        let outer = std::mem::replace(&mut self.body, Body { kind, ..Body::default() });
        write(self)?;
        let Body { mut function, labels, .. } = std::mem::replace(&mut self.body, outer);
        for target in function.code.iter_mut().filter_map(|instruction| instruction.op.target_mut()) {
            *target = labels[*target as usize];
        }
        self.program.functions[number] = Function { span: self.origin.locate(self.span), ..function };
        Ok(number as u32)
    }
}
