//! Simple statements, conditions and loops.

use irtool_formats::pyasm::code::{Container, Import, Imported, Intrinsic, Op};
use irtool_source::excerpt;
use ruff_python_ast::{self as ast, Expr, Stmt};

use super::expressions::arithmetic;
use super::handlers::{Block, Exit};
use super::names::ScopeKind;
use super::{Compiler, Outside};
use crate::pyasm::Expanded;
use crate::pyasm::bodies::BodyKind;

/// Those of `from __future__ import`. All but the first are a part of the language anyway.
const FEATURES: &str = "annotations nested_scopes generators division absolute_import with_statement print_function unicode_literals generator_stop";

/// The most targets on each side of a starred one, as in CPython.
const MAX_AROUND_STAR: usize = 255;

/// The docstring that starts a body, and the statements after it.
pub(super) fn split_document(body: &[Stmt]) -> (Option<&ast::ExprStringLiteral>, &[Stmt]) {
    match body {
        [Stmt::Expr(first), rest @ ..] if let Expr::StringLiteral(text) = &*first.value => (Some(text), rest),
        _ => (None, body),
    }
}

fn is_future_import(statement: &ast::StmtImportFrom) -> bool {
    statement.level == 0 && statement.module.as_deref() == Some("__future__")
}

impl<'a> Compiler<'a, '_> {
    /// Deals with the docstring and the `__future__` imports that start the text, and gives what follows them.
    pub(super) fn preamble(&mut self, body: &'a [Stmt]) -> Expanded<&'a [Stmt]> {
        let (document, mut rest) = split_document(body);
        if let Some(first) = body.first() {
            self.move_to(first);
        }
        if let Some(document) = document.filter(|_| self.is_module_level()) {
            self.string(document);
            self.store_name("__doc__")?;
        }
        if self.scope().has_annotations && self.is_module_level() {
            self.out.emit(Op::Build(Container::Dict, 0));
            self.store_name("__annotations__")?;
        }
        while let [Stmt::ImportFrom(import), after @ ..] = rest
            && is_future_import(import)
        {
            self.move_to(import);
            for alias in &import.names {
                if !FEATURES.split(' ').any(|feature| feature == alias.name.as_str()) {
                    return self.invalid(&format!("future feature `{}` is not defined", excerpt(&alias.name)));
                }
                self.quotes_annotations |= alias.name.as_str() == "annotations";
            }
            rest = after;
        }
        Ok(rest)
    }

    fn is_module_level(&self) -> bool {
        let is_file = matches!(self.outside, Outside::Module | Outside::Block(_)) && self.home_kind() == BodyKind::File;
        is_file && self.scopes.len() == 1
    }

    pub(super) fn statements(&mut self, statements: &'a [Stmt]) -> Expanded {
        for statement in statements {
            self.move_to(statement);
            self.statement(statement)?;
        }
        Ok(())
    }

    fn statement(&mut self, statement: &'a Stmt) -> Expanded {
        match statement {
            Stmt::Expr(statement) => {
                self.load(&statement.value)?;
                self.out.emit(Op::Pop(1));
            }
            Stmt::Assign(assign) => self.assign(assign)?,
            Stmt::AugAssign(assign) => self.augmented(assign)?,
            Stmt::AnnAssign(assign) => self.annotated(assign)?,
            Stmt::Delete(delete) => delete.targets.iter().try_for_each(|target| self.delete(target))?,
            Stmt::Pass(_) => self.mark_line(),
            Stmt::Global(_) | Stmt::Nonlocal(_) => {}
            Stmt::If(conditional) => self.conditional(conditional)?,
            Stmt::While(repeat) => self.while_loop(repeat)?,
            Stmt::For(repeat) => self.for_loop(repeat)?,
            Stmt::Break(_) => self.leave(Exit::Break)?,
            Stmt::Continue(_) => self.leave(Exit::Continue)?,
            Stmt::Return(statement) => {
                let is_in_module = self.scopes.len() == 1 && matches!(self.outside, Outside::Module);
                if is_in_module || matches!(self.scope().kind, ScopeKind::Class(_)) {
                    return self.invalid("`return` outside a function");
                }
                self.load_or_none(statement.value.as_deref())?;
                self.leave(Exit::Return)?;
            }
            Stmt::Raise(raise) => self.raise(raise)?,
            Stmt::Assert(assert) => {
                let holds = self.out.new_label();
                self.jump_if(&assert.test, true, holds)?;
                self.out.push_library("AssertionError");
                self.load_all(assert.msg.as_deref())?;
                self.out.emit_all([Op::Call(assert.msg.is_some().into()), Op::Raise]);
                self.place_label(holds);
            }
            Stmt::Try(attempt) => self.try_statement(attempt)?,
            Stmt::With(with) if with.is_async => return self.refuse("`async with`"),
            Stmt::With(with) => self.with_statement(with)?,
            Stmt::Match(statement) => self.match_statement(statement)?,
            Stmt::FunctionDef(function) => self.function_definition(function)?,
            Stmt::ClassDef(class) => self.class_definition(class)?,
            Stmt::Import(import) if !import.is_lazy => self.import(import)?,
            Stmt::ImportFrom(import) if !import.is_lazy => self.import_from(import)?,
            Stmt::Import(_) | Stmt::ImportFrom(_) | Stmt::TypeAlias(_) | Stmt::IpyEscapeCommand(_) => {
                return self.refuse("this statement");
            }
        }
        Ok(())
    }

    /// Emits an instruction that does nothing, by which a tracer sees the line.
    pub(super) fn mark_line(&mut self) {
        self.out.emit(Op::Pop(0));
    }

    fn assign(&mut self, assign: &'a ast::StmtAssign) -> Expanded {
        // `a, b = b, a` needs no tuple.
        if let ([Expr::Tuple(targets)], Expr::Tuple(values)) = (&assign.targets[..], &*assign.value)
            && targets.len() == values.len()
            && !targets.iter().chain(values).any(Expr::is_starred_expr)
        {
            let mut slots = Vec::new();
            for value in values {
                self.load(value)?;
                slots.push(self.keep());
            }
            for (target, slot) in targets.iter().zip(slots) {
                self.out.load_slot(slot);
                self.store(target)?;
            }
            return Ok(());
        }
        self.load(&assign.value)?;
        for (index, target) in assign.targets.iter().enumerate() {
            if index + 1 < assign.targets.len() {
                self.out.emit(Op::Copy(0));
            }
            self.store(target)?;
        }
        Ok(())
    }

    /// Pops into a target.
    pub(super) fn store(&mut self, target: &'a Expr) -> Expanded {
        match target {
            Expr::Name(name) => self.store_name(&name.id)?,
            Expr::Attribute(access) => {
                self.load(&access.value)?;
                let name = self.name(&access.attr);
                self.out.emit(Op::SetAttr(name));
            }
            Expr::Subscript(item) => {
                self.load_all([&*item.value, &item.slice])?;
                self.out.emit(Op::SetItem);
            }
            Expr::Tuple(ast::ExprTuple { elts, .. }) | Expr::List(ast::ExprList { elts, .. }) => {
                self.unpack(&elts.iter().map(Expr::is_starred_expr).collect::<Vec<_>>())?;
                for part in elts {
                    self.store(part.as_starred_expr().map_or(part, |starred| &starred.value))?;
                }
            }
            _ => return self.invalid("this cannot be assigned to"),
        }
        Ok(())
    }

    /// Replaces an iterable with an item for each target, the first on top.
    pub(super) fn unpack(&mut self, is_starred: &[bool]) -> Expanded {
        if let Some(before) = is_starred.iter().position(|&is_starred| is_starred) {
            let after = &is_starred[before + 1..];
            if after.contains(&true) {
                return self.invalid("several starred targets in one assignment");
            }
            if before.max(after.len()) > MAX_AROUND_STAR {
                return self.invalid("too many targets beside a starred one");
            }
            self.out.push_integer(before as i64);
            self.out.push_integer(after.len() as i64);
            self.intrinsic(Intrinsic::UnpackStarred);
        }
        self.out.emit(Op::Unpack(is_starred.len() as u32));
        Ok(())
    }

    fn delete(&mut self, target: &'a Expr) -> Expanded {
        match target {
            Expr::Name(name) => return self.delete_name(&name.id),
            Expr::Tuple(ast::ExprTuple { elts, .. }) | Expr::List(ast::ExprList { elts, .. }) => {
                return elts.iter().try_for_each(|part| self.delete(part));
            }
            Expr::Attribute(access) => {
                self.out.push_library("delattr");
                self.load(&access.value)?;
                let name = self.name(&access.attr);
                self.out.push_name(name);
            }
            Expr::Subscript(item) => {
                self.out.push_library("operator.delitem");
                self.load_all([&*item.value, &item.slice])?;
            }
            _ => return self.invalid("this cannot be deleted"),
        }
        self.out.emit_all([Op::Call(2), Op::Pop(1)]);
        Ok(())
    }

    /// The parts of the target are evaluated once.
    fn augmented(&mut self, assign: &'a ast::StmtAugAssign) -> Expanded {
        let finish = match &*assign.target {
            Expr::Attribute(access) => {
                self.load(&access.value)?;
                let name = self.name(&access.attr);
                self.out.emit_all([Op::Copy(0), Op::GetAttr(name)]);
                Some([Op::Rotate(2), Op::SetAttr(name)])
            }
            Expr::Subscript(item) => {
                self.load_all([&*item.value, &item.slice])?;
                self.out.emit_all([Op::Copy(1), Op::Copy(1), Op::GetItem]);
                Some([Op::Rotate(3), Op::SetItem])
            }
            name => self.load(name).map(|()| None)?,
        };
        self.load(&assign.value)?;
        self.out.emit(Op::InPlace(arithmetic(assign.op)));
        match finish {
            Some(ops) => self.out.emit_all(ops),
            None => self.store(&assign.target)?,
        }
        Ok(())
    }

    /// A module and a class evaluate the annotation, and keep it if the target is a plain name.
    fn annotated(&mut self, assign: &'a ast::StmtAnnAssign) -> Expanded {
        match (&assign.value, &*assign.target) {
            (Some(value), target) => {
                self.load(value)?;
                self.store(target)?;
            }
            (None, Expr::Attribute(access)) => {
                self.load(&access.value)?;
                self.out.emit(Op::Pop(1));
            }
            (None, Expr::Subscript(item)) => {
                self.load_all([&*item.value, &item.slice])?;
                self.out.emit(Op::Pop(2));
            }
            (None, _) => {}
        }
        let is_evaluated = self.is_module_level() || matches!(self.scope().kind, ScopeKind::Class(_));
        if !is_evaluated || matches!(self.outside, Outside::Library(_)) {
            return Ok(());
        }
        self.annotation(&assign.annotation)?;
        match &*assign.target {
            Expr::Name(target) if assign.simple => {
                self.load_name("__annotations__")?;
                let name = self.name(&target.id);
                self.out.push_name(name);
                self.out.emit(Op::SetItem);
            }
            _ => self.out.emit(Op::Pop(1)),
        }
        Ok(())
    }

    fn conditional(&mut self, statement: &'a ast::StmtIf) -> Expanded {
        let end = self.out.new_label();
        let others = statement.elif_else_clauses.iter().map(|clause| (clause.test.as_ref(), &clause.body[..]));
        let mut clauses = std::iter::once((Some(&*statement.test), &statement.body[..])).chain(others).peekable();
        while let Some((test, body)) = clauses.next() {
            let next = if clauses.peek().is_some() { self.out.new_label() } else { end };
            if let Some(test) = test {
                self.move_to(test);
                self.jump_if(test, false, next)?;
            }
            self.statements(body)?;
            if next != end {
                self.jump_silently(end);
            }
            self.place_label(next);
        }
        Ok(())
    }

    fn while_loop(&mut self, repeat: &'a ast::StmtWhile) -> Expanded {
        let (head, exhausted) = (self.out.label_here(), self.out.new_label());
        self.jump_if(&repeat.test, false, exhausted)?;
        let block = Block::Loop { head, end: self.out.new_label(), iterator: None };
        self.loop_body(block, exhausted, &repeat.body, &repeat.orelse)
    }

    fn for_loop(&mut self, repeat: &'a ast::StmtFor) -> Expanded {
        if repeat.is_async {
            return self.refuse("`async for`");
        }
        self.iterable(&repeat.iter)?;
        let iteration = self.out.start_iteration();
        self.store(&repeat.target)?;
        let block = Block::Loop { head: iteration.head, end: self.out.new_label(), iterator: Some(iteration.iterator) };
        self.loop_body(block, iteration.end, &repeat.body, &repeat.orelse)
    }

    fn loop_body(&mut self, block: Block<'a>, exhausted: u32, body: &'a [Stmt], otherwise: &'a [Stmt]) -> Expanded {
        let Block::Loop { head, end, .. } = block else { unreachable!("the block is a loop") };
        self.scope().blocks.push(block);
        self.statements(body)?;
        self.scope().blocks.pop();
        self.jump_silently(head);
        self.place_label(exhausted);
        self.statements(otherwise)?;
        self.place_label(end);
        Ok(())
    }

    fn emit_import(&mut self, module: String, part: Imported) {
        self.out.code.imports.push(Import { module, part });
        self.out.emit(Op::Import(self.out.code.imports.len() as u32 - 1));
    }

    fn import(&mut self, import: &'a ast::StmtImport) -> Expanded {
        for alias in &import.names {
            let module = alias.name.as_str();
            let (name, part) = match &alias.asname {
                Some(name) => (name.as_str(), Imported::Module),
                None => (module.split('.').next().unwrap_or(module), Imported::Package),
            };
            self.emit_import(module.into(), part);
            self.store_name(name)?;
        }
        Ok(())
    }

    fn import_from(&mut self, import: &'a ast::StmtImportFrom) -> Expanded {
        if is_future_import(import) {
            return self.invalid("`from __future__` imports must come first");
        }
        let module = ".".repeat(import.level as usize) + import.module.as_deref().unwrap_or("");
        for alias in &import.names {
            if alias.name.as_str() != "*" {
                self.emit_import(module.clone(), Imported::Member(self.mangled(&alias.name).into()));
                self.store_name(alias.asname.as_ref().unwrap_or(&alias.name))?;
            } else if self.is_module_level() {
                self.emit_import(module.clone(), Imported::Everything);
                self.out.emit(Op::Pop(1));
            } else {
                return self.invalid("`import *` is only allowed at module level");
            }
        }
        Ok(())
    }
}
