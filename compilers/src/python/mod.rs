//! Compiles Python 3.10, but for `async`, to the flat code of Python Assembly.
//!
//! The text is a `.py` file, a `PYTHON` block, a constant of Sijuiacion, or a part of the `library` that is written in
//! Python. They differ only in what a name means that no function binds, which is the [`Outside`].
//!
//! Between two statements the compiler has nothing on the stack. What a statement must remember, such as a loop's
//! iterator, is in a hidden variable, so a jump or an exception can leave it from anywhere.

mod bindings;
mod comprehensions;
mod definitions;
mod expressions;
mod handlers;
mod library;
mod literals;
mod names;
mod patterns;
mod program;
mod statements;

use std::rc::Rc;

use irtool_formats::pyasm::code::{Code, Intrinsic, Op};
use irtool_formats::pyasm::tree::PythonBlock;
use irtool_formats::python::{Literal, parse_statements};
use irtool_source::{Diagnostics, SourceFile, Span};
use ruff_python_ast::Stmt;
use ruff_text_size::Ranged;

pub(crate) use self::expressions::ARITHMETIC;
pub(crate) use self::library::link;
use self::names::{Scope, ScopeKind};
pub use self::program::Program;
use crate::pyasm::{Expanded, Expander, expand_body, scope};

/// Compiles a `.py` file.
pub fn read(file: &SourceFile) -> Result<Program, Diagnostics> {
    let mut lines = Vec::new();
    let mut text = String::with_capacity(file.text().len());
    let mut start = 0;
    // Python reads each of CR LF, CR and LF as LF, in strings too.
    for written in file.text().split('\n') {
        for line in written.strip_suffix('\r').unwrap_or(written).split('\r') {
            let indent = line.len() - line.trim_ascii_start().len();
            text.push_str(if lines.is_empty() { "" } else { "\n" });
            text.push_str(line);
            lines.push(file.span(start + indent, start + line.len()));
            start += line.len() + 1;
        }
        start += usize::from(written.ends_with('\r'));
    }
    expand_body("main", file.span(0, 0), text.len(), |out| compile(out, &text, &lines, Outside::Module))
}

/// Compiles statements as the body of a function, for a host that has Python's library. The code's first function is
/// that body, and all of it is at one place.
pub fn function_body(text: &str, span: Span) -> Result<Code, Diagnostics> {
    let program = expand_body("<constant>", span, text.len(), |out| compile(out, text, &[], Outside::Function))?;
    Ok(program.for_host())
}

pub(crate) fn compile_block<'t>(out: &mut Expander<'t>, block: &PythonBlock, scope: &Rc<scope::Scope<'t>>) -> Expanded {
    let span = out.span;
    let compiled = compile(out, &block.text, &block.lines, Outside::Block(scope.clone()));
    out.span = span;
    compiled
}

/// What the text is a part of.
#[derive(Clone)]
enum Outside<'t> {
    /// Its names are the globals.
    Module,
    /// The names that it binds are its locals, and the others are globals.
    Function,
    /// A body of Python Assembly.
    Block(Rc<scope::Scope<'t>>),
    /// A file of the library. The program cannot change what its names mean.
    Library(&'static library::File),
}

struct Compiler<'a, 't> {
    out: &'a mut Expander<'t>,
    outside: Outside<'t>,
    text: &'a str,
    /// The place of each line. With none, everything is at the place that `out` has.
    lines: &'a [Span],
    line_starts: Vec<usize>,
    /// The innermost is last, and the first is that of the whole text.
    scopes: Vec<Scope<'a>>,
    /// Whether `from __future__ import annotations` makes annotations strings.
    quotes_annotations: bool,
    is_in_annotation: bool,
}

fn compile<'t>(out: &mut Expander<'t>, text: &str, lines: &[Span], outside: Outside<'t>) -> Expanded {
    let line_starts: Vec<usize> = text.match_indices('\n').map(|(at, _)| at + 1).collect();
    let statements = parse_statements(text).map_err(|fault| {
        let line = |offset| line_starts.partition_point(|&start| start <= offset);
        fault.into_diagnostic(|offset| lines.get(line(offset)).copied().unwrap_or(out.span))
    })?;
    let scopes = Vec::new();
    Compiler { out, outside, text, lines, line_starts, scopes, quotes_annotations: false, is_in_annotation: false }
        .whole(&statements)
}

impl<'a> Compiler<'a, '_> {
    fn whole(&mut self, statements: &'a [Stmt]) -> Expanded {
        let kind = if matches!(self.outside, Outside::Function) { ScopeKind::Function } else { ScopeKind::Outside };
        self.open_scope(kind, String::new(), &[], bindings::of_statements(statements))?;
        let rest = self.preamble(statements)?;
        self.statements(rest)?;
        if matches!(self.outside, Outside::Module) {
            self.return_silently();
        }
        Ok(())
    }

    /// Makes the line of a node the place of what follows.
    fn move_to(&mut self, node: &impl Ranged) {
        self.move_to_offset(node.start().to_usize());
    }

    fn move_to_offset(&mut self, offset: usize) {
        let Some(&line) = self.lines.get(self.line_starts.partition_point(|&start| start <= offset)) else { return };
        self.out.span = match &self.outside {
            Outside::Block(scope) => self.out.placed(line, scope),
            _ => line,
        };
    }

    /// Emits what belongs to no line, so that a tracer sees no line that did not run.
    fn silently(&mut self, emit: impl FnOnce(&mut Self)) {
        let span = std::mem::replace(&mut self.out.span, Span::NONE);
        emit(self);
        self.out.span = span;
    }

    fn jump_silently(&mut self, label: u32) {
        self.silently(|this| this.out.emit(Op::Jump(label)));
    }

    fn return_silently(&mut self) {
        self.silently(|this| {
            this.push_none();
            this.out.emit(Op::Return);
        });
    }

    fn place_label(&mut self, label: u32) {
        self.silently(|this| this.out.emit(Op::Label(label)));
    }

    fn push_none(&mut self) {
        self.out.push_literal(Literal::None);
    }

    fn intrinsic(&mut self, intrinsic: Intrinsic) {
        self.out.emit(Op::Intrinsic(intrinsic));
    }

    /// An error that Python's compiler finds after parsing.
    fn invalid<T>(&self, cause: &str) -> Expanded<T> {
        Err(self.out.error("python-syntax", format!("invalid Python: {cause}")))
    }

    fn refuse<T>(&self, what: &str) -> Expanded<T> {
        let refusal = self.out.refusal("unsupported", format!("{what} is not supported"));
        Err(Box::new(refusal.with_note("irtool compiles Python 3.10, without `async` and `await`")))
    }
}
