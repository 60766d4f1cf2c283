//! Compiles the statements of a `PYTHON` block. A block with anything else in it goes to the host as a whole.

use std::rc::Rc;

use irtool_source::Diagnostic;
use ruff_python_ast::{self as ast, Stmt};

use super::bodies::Slot;
use super::pool::library;
use super::python_expressions::arithmetic;
use super::scope::Scope;
use super::{Expanded, Expander};
use crate::pyasm::code::Op;
use crate::pyasm::tree::PythonBlock;
use crate::python::syntax::parse_statements;
use crate::python::{LibraryName, Literal, Name};

/// Why a block was not compiled.
pub(super) enum Stop {
    NeedsHost,
    Fault(Box<Diagnostic>),
}

impl From<Box<Diagnostic>> for Stop {
    fn from(fault: Box<Diagnostic>) -> Stop {
        Stop::Fault(fault)
    }
}

pub(super) type Compiled = Result<(), Stop>;

pub(super) struct Compiler<'a, 't> {
    pub out: &'a mut Expander<'t>,
    pub scope: &'a Rc<Scope<'t>>,
    pub block: &'a PythonBlock,
    /// The offset at which each line of the text starts.
    line_starts: Vec<usize>,
    /// Where `continue` and `break` go, for each enclosing loop.
    loops: Vec<(u32, u32)>,
    /// The names in a `global` statement.
    pub globals: Vec<Name>,
    /// The variables of the enclosing comprehensions, the innermost last.
    pub private: Vec<(Name, Slot)>,
}

impl<'t> Expander<'t> {
    pub(super) fn python_block(&mut self, block: &'t PythonBlock, scope: &Rc<Scope<'t>>) -> Expanded {
        if self.expansion_depth > 0 {
            self.spend(block.text.len())?;
        }
        let statements = parse_statements(&block.text).map_err(|fault| fault.into_diagnostic(|_| self.span))?;
        let (span, code_length, pending_length) =
            (self.span, self.body().function.code.len(), self.body().pending.len());
        let line_starts = std::iter::once(0).chain(block.text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        let mut compiler = Compiler {
            out: self,
            scope,
            block,
            line_starts,
            loops: Vec::new(),
            globals: Vec::new(),
            private: Vec::new(),
        };
        let compiled = compiler.statements(&statements);
        self.span = span;
        match compiled {
            Ok(()) => Ok(()),
            Err(Stop::Fault(fault)) => Err(fault),
            Err(Stop::NeedsHost) => {
                self.body().function.code.truncate(code_length);
                self.body().pending.truncate(pending_length);
                self.span = block.lines.first().copied().unwrap_or(span);
                self.host_block(&block.text, &statements, scope)
            }
        }
    }
}

impl Compiler<'_, '_> {
    fn statements(&mut self, statements: &[Stmt]) -> Compiled {
        statements.iter().try_for_each(|statement| self.statement(statement))
    }

    /// Makes the line that holds an offset the place of what follows.
    fn move_to(&mut self, offset: usize) {
        if let Some(&line) = self.block.lines.get(self.line_starts.partition_point(|&start| start <= offset) - 1) {
            self.out.span = self.out.placed(line, self.scope);
        }
    }

    fn statement(&mut self, statement: &Stmt) -> Compiled {
        self.move_to(ruff_text_size::Ranged::start(statement).to_usize());
        match statement {
            Stmt::Pass(_) => {}
            Stmt::Expr(statement) => {
                self.load(&statement.value)?;
                self.out.emit(Op::Pop(1));
            }
            Stmt::Assign(assign) => {
                self.load(&assign.value)?;
                for (index, target) in assign.targets.iter().enumerate() {
                    self.out.emit_all((index + 1 < assign.targets.len()).then_some(Op::Copy(0)));
                    self.store(target)?;
                }
            }
            Stmt::AugAssign(assign) => self.augmented(assign)?,
            Stmt::Return(statement) => {
                self.load_or_none(statement.value.as_deref())?;
                self.out.emit(Op::Return);
            }
            Stmt::Raise(ast::StmtRaise { exc: Some(exception), cause: None, .. }) => {
                self.load(exception)?;
                self.out.emit(Op::Raise);
            }
            Stmt::Assert(assertion) => {
                let holds = self.out.new_label();
                self.jump_if(&assertion.test, true, holds)?;
                self.out.push_library("AssertionError");
                assertion.msg.iter().try_for_each(|message| self.load(message))?;
                self.out.emit_all([Op::Call(assertion.msg.is_some().into()), Op::Raise, Op::Label(holds)]);
            }
            Stmt::If(statement) => self.conditional(statement)?,
            Stmt::While(statement) => {
                let (head, exhausted) = (self.out.label_here(), self.out.new_label());
                self.jump_if(&statement.test, false, exhausted)?;
                self.loop_body(head, exhausted, &statement.body, &statement.orelse)?;
            }
            Stmt::For(statement) if !statement.is_async => {
                self.load(&statement.iter)?;
                let (head, exhausted) = self.out.start_iteration();
                self.store(&statement.target)?;
                self.loop_body(head, exhausted, &statement.body, &statement.orelse)?;
            }
            Stmt::Break(_) | Stmt::Continue(_) => {
                let outside = || self.out.error("python-syntax", "`break` or `continue` is outside a Python loop");
                let (head, end) = *self.loops.last().ok_or_else(outside)?;
                self.out.emit(Op::Jump(if statement.is_break_stmt() { end } else { head }));
            }
            Stmt::Global(statement) => {
                self.globals.extend(statement.names.iter().map(|name| self.out.code.names.intern(name)))
            }
            Stmt::Import(import) => {
                for alias in &import.names {
                    self.out.push_literal(library(LibraryName::module(&alias.name).ok_or(Stop::NeedsHost)?));
                    self.store_name(alias.asname.as_ref().unwrap_or(&alias.name))?;
                }
            }
            Stmt::Delete(statement) => {
                for target in &statement.targets {
                    let item = target.as_subscript_expr().ok_or(Stop::NeedsHost)?;
                    self.load_all([&*item.value, &item.slice])?;
                    self.out.apply("operator.delitem", 2);
                    self.out.emit(Op::Pop(1));
                }
            }
            _ => return Err(Stop::NeedsHost),
        }
        Ok(())
    }

    pub fn load_or_none(&mut self, value: Option<&ast::Expr>) -> Compiled {
        match value {
            Some(value) => self.load(value)?,
            None => self.out.push_literal(Literal::None),
        }
        Ok(())
    }

    /// The parts of the target are evaluated once.
    fn augmented(&mut self, assign: &ast::StmtAugAssign) -> Compiled {
        let finish: &[Op] = match &*assign.target {
            ast::Expr::Attribute(access) => {
                self.load(&access.value)?;
                let name = self.out.code.names.intern(&access.attr);
                self.out.emit_all([Op::Copy(0), Op::GetAttr(name)]);
                &[Op::Rotate(2), Op::SetAttr(name)]
            }
            ast::Expr::Subscript(item) => {
                self.load_all([&*item.value, &item.slice])?;
                self.out.emit_all([Op::Copy(1), Op::Copy(1), Op::GetItem]);
                &[Op::Rotate(3), Op::SetItem]
            }
            name => self.load(name).map(|()| &[])?,
        };
        self.load(&assign.value)?;
        self.out.emit(Op::InPlace(arithmetic(assign.op)));
        self.out.emit_all(finish.iter().copied());
        if finish.is_empty() { self.store(&assign.target) } else { Ok(()) }
    }

    fn conditional(&mut self, statement: &ast::StmtIf) -> Compiled {
        let end = self.out.new_label();
        let others = statement.elif_else_clauses.iter().map(|clause| (clause.test.as_ref(), &clause.body[..]));
        for (test, body) in std::iter::once((Some(&*statement.test), &statement.body[..])).chain(others) {
            let next = self.out.new_label();
            if let Some(test) = test {
                self.move_to(ruff_text_size::Ranged::start(test).to_usize());
                self.jump_if(test, false, next)?;
            }
            self.statements(body)?;
            self.out.emit_all([Op::Jump(end), Op::Label(next)]);
        }
        self.out.emit(Op::Label(end));
        Ok(())
    }

    fn loop_body(&mut self, head: u32, exhausted: u32, body: &[Stmt], otherwise: &[Stmt]) -> Compiled {
        let end = self.out.new_label();
        self.loops.push((head, end));
        self.statements(body)?;
        self.loops.pop();
        self.out.emit_all([Op::Jump(head), Op::Label(exhausted)]);
        self.statements(otherwise)?;
        self.out.emit(Op::Label(end));
        Ok(())
    }
}
