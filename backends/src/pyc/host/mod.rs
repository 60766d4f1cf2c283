//! Compiles the Python text in a program: constant expressions, and `PYTHON` blocks.
//!
//! It has the language of Python 3.10, apart from `async` and `await`.

mod blocks;
mod definitions;
mod expressions;
mod literals;
mod names;
mod patterns;
mod statements;

use std::rc::Rc;

use irtool_formats::pyc::{Code, Opcode, Signature, SlotKind, Version};
use irtool_formats::python::{parse_expression, parse_statements};
use irtool_source::{Diagnostic, Span};
use ruff_python_ast::Stmt;
use ruff_text_size::Ranged;

use self::names::{Scope, ScopeKind};
use super::emitter::Emitter;

/// The most statements that may be written for one text. Each way out of a `try` has its own copy of the `finally` body.
const MAX_STATEMENTS: usize = 200_000;

type Compiled<T = ()> = Result<T, Diagnostic>;

/// Some Python text, and where it starts.
#[derive(Clone, Copy)]
pub(super) struct Snippet<'s> {
    pub text: &'s str,
    pub version: Version,
    pub file: &'s str,
    pub line: u32,
    pub span: Span,
}

struct Compiler<'a> {
    snippet: Snippet<'a>,
    line_starts: Vec<usize>,
    /// The scope that is being written, and those around it, outermost first.
    scope: Scope<'a>,
    enclosing: Vec<Scope<'a>>,
    /// Whether the names that no scope has are the variables around a `PYTHON` block, rather than globals.
    is_block: bool,
    statements_left: usize,
}

impl Snippet<'_> {
    /// The code of a function that gives the value of an expression.
    pub fn expression(self) -> Compiled<Rc<Code>> {
        let text = self.text.trim_ascii();
        let tree = parse_expression(text).map_err(|fault| fault.into_diagnostic(|_| self.span))?;
        let mut compiler = Compiler::new(Snippet { text, ..self }, "<constant>", 0);
        compiler.scope.bind_expression(&tree);
        compiler.expression(&tree)?;
        compiler.out().op(Opcode::ReturnValue);
        Ok(compiler.scope.out.finish())
    }

    /// The code of the function that the text defines, which has no defaults.
    pub fn definition(self) -> Compiled<Rc<Code>> {
        let tree = parse_statements(self.text).map_err(|fault| fault.into_diagnostic(|_| self.span))?;
        let [Stmt::FunctionDef(function)] = &tree[..] else { unreachable!("the text is the backend's own") };
        Ok(Compiler::new(self, "", 0).function_body(function)?.0)
    }

    /// The code of the function that a [`HostBlock`](irtool_formats::pyasm::HostBlock) stands for.
    pub fn block(self) -> Compiled<Rc<Code>> {
        let tree = parse_statements(self.text).map_err(|fault| fault.into_diagnostic(|_| self.span))?;
        let mut compiler = Compiler { is_block: true, ..Compiler::new(self, "<PYTHON>", 1) };
        let [_, changes] = [names::READERS, names::CHANGES].map(|name| compiler.scope.declare(name, SlotKind::Local));
        compiler.out().op(Opcode::BuildMap);
        compiler.out().store(changes);
        compiler.out().before_callee();
        let (code, closure) =
            compiler.in_scope(ScopeKind::Block, "<PYTHON block>", Some(Signature::default()), |this| {
                this.statements(&tree)?;
                // No `return` can give this.
                this.load_hidden(names::CHANGES);
                this.out().op(Opcode::ReturnValue);
                Ok(())
            })?;
        let out = compiler.out();
        out.make_function(code, Default::default(), &closure);
        out.after_callee();
        out.call(0);
        // Functions that the block has made see the enclosing variables from now on.
        let (result, unreturned) = (out.keep(), out.label());
        for method in ["copy", "clear"] {
            out.method_callee(changes, method);
            out.call(0);
        }
        out.pop(1);
        let answer = out.keep();
        [result, changes].into_iter().for_each(|variable| out.load(variable));
        out.op(Opcode::IsOp);
        out.jump_if(true, unreturned);
        [result, answer].into_iter().for_each(|variable| out.load(variable));
        out.constant("");
        out.op(Opcode::StoreSubscr);
        out.place(unreturned);
        out.load(answer);
        out.op(Opcode::ReturnValue);
        Ok(compiler.scope.out.finish())
    }
}

impl<'a> Compiler<'a> {
    fn new(snippet: Snippet<'a>, name: &str, positional: u32) -> Self {
        let signature = Signature { positional, ..Signature::default() };
        let out = Emitter::new(snippet.version, name, snippet.file, snippet.line, Some(signature));
        Compiler {
            snippet,
            line_starts: snippet.text.match_indices('\n').map(|(at, _)| at + 1).collect(),
            scope: Scope::new(ScopeKind::Block, out),
            enclosing: Vec::new(),
            is_block: false,
            statements_left: MAX_STATEMENTS,
        }
    }

    fn out(&mut self) -> &mut Emitter {
        &mut self.scope.out
    }

    /// Makes the line of a node that of what follows.
    fn move_to(&mut self, node: &impl Ranged) {
        let below = self.line_starts.partition_point(|&start| start <= node.start().to_usize());
        self.out().line = self.snippet.line.max(1) + below as u32;
    }

    fn with_line(&self, fault: Diagnostic) -> Diagnostic {
        let line = self.scope.out.line;
        if line > self.snippet.line.max(1) { fault.with_note(format!("it is on line {line}")) } else { fault }
    }

    /// An error that Python's compiler finds after parsing.
    fn invalid<T>(&self, cause: &str) -> Compiled<T> {
        Err(self.with_line(Diagnostic::error("python-syntax", format!("invalid Python: {cause}"), self.snippet.span)))
    }

    fn refuse<T>(&self, code: &'static str, what: &str) -> Compiled<T> {
        Err(self.with_line(Diagnostic::refusal(code, format!("pyc cannot express {what}"), self.snippet.span)))
    }
}
