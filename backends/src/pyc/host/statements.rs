//! The statements that open no block.

use irtool_formats::pyc::{Object, Opcode};
use ruff_python_ast::{Alias, Stmt, StmtAnnAssign, StmtAssert, StmtAugAssign, StmtIf, StmtImportFrom};

use super::expressions::arithmetic;
use super::names::ScopeKind;
use super::{Compiled, Compiler};
use crate::pyc::emitter::Access;

impl<'a> Compiler<'a> {
    pub fn statements(&mut self, statements: &'a [Stmt]) -> Compiled {
        for statement in statements {
            self.move_to(statement);
            match self.statements_left.checked_sub(1) {
                Some(left) => self.statements_left = left,
                None => return self.refuse("limit", "so much code, with a copy of each `finally` for each way out"),
            }
            self.statement(statement)?;
        }
        Ok(())
    }

    fn statement(&mut self, statement: &'a Stmt) -> Compiled {
        match statement {
            Stmt::Pass(_) | Stmt::Global(_) | Stmt::Nonlocal(_) => Ok(()),
            Stmt::Expr(it) => self.expression(&it.value).map(|()| self.out().pop(1)),
            Stmt::Assign(it) => {
                self.expression(&it.value)?;
                (1..it.targets.len()).for_each(|_| self.out().duplicate(1));
                it.targets.iter().try_for_each(|target| self.access(Access::Store, target))
            }
            Stmt::AugAssign(it) => self.augment(it),
            Stmt::AnnAssign(it) => self.annotated(it),
            Stmt::Delete(it) => it.targets.iter().try_for_each(|target| self.access(Access::Delete, target)),
            Stmt::If(it) => self.choose(it),
            Stmt::Assert(it) => self.assert(it),
            Stmt::Raise(it) => {
                let operands = || it.exc.iter().chain(&it.cause).map(|operand| &**operand);
                self.expressions(operands()).map(|()| self.out().op_with(Opcode::RaiseVarargs, operands().count()))
            }
            Stmt::Import(it) if !it.is_lazy => {
                it.names.iter().for_each(|alias| self.import(alias));
                Ok(())
            }
            Stmt::ImportFrom(it) if !it.is_lazy => self.import_from(it),
            Stmt::FunctionDef(it) if !it.is_async => self.function(it),
            Stmt::ClassDef(it) => self.class(it),
            Stmt::Match(it) => self.match_statement(it),
            Stmt::While(it) => self.while_loop(it),
            Stmt::For(it) if !it.is_async => self.for_loop(it),
            Stmt::With(it) if !it.is_async => self.with(&it.items, &it.body),
            Stmt::Try(it) if !it.is_star => self.try_statement(it),
            Stmt::Break(_) => self.leave_loop(false),
            Stmt::Continue(_) => self.leave_loop(true),
            Stmt::Return(it) => self.return_statement(it.value.as_deref()),
            Stmt::FunctionDef(_) | Stmt::For(_) | Stmt::With(_) => self.refuse("unsupported", "`async`"),
            _ => self.refuse("unsupported", "a statement that Python 3.10 lacks"),
        }
    }

    fn augment(&mut self, statement: &'a StmtAugAssign) -> Compiled {
        let parts = self.place_parts(&statement.target)?;
        if parts > 0 {
            self.out().duplicate(parts);
        }
        self.use_place(Access::Load, &statement.target);
        self.expression(&statement.value)?;
        self.out().arithmetic(arithmetic(statement.op), true);
        if parts > 0 {
            self.out().rotate(parts + 1);
        }
        self.use_place(Access::Store, &statement.target);
        Ok(())
    }

    fn annotated(&mut self, statement: &'a StmtAnnAssign) -> Compiled {
        if let Some(value) = &statement.value {
            self.expression(value)?;
            self.access(Access::Store, &statement.target)?;
        }
        match statement.target.as_name_expr().filter(|_| statement.simple && self.scope.kind == ScopeKind::Class) {
            Some(name) => self.annotate(&name.id, &statement.annotation),
            None => Ok(()),
        }
    }

    fn choose(&mut self, statement: &'a StmtIf) -> Compiled {
        let end = self.out().label();
        let others = statement.elif_else_clauses.iter().map(|clause| (clause.test.as_ref(), &clause.body[..]));
        for (test, body) in [(Some(&*statement.test), &statement.body[..])].into_iter().chain(others) {
            let otherwise = self.out().label();
            test.into_iter().try_for_each(|test| self.branch(test, false, otherwise))?;
            self.statements(body)?;
            self.out().jump(end);
            self.out().place(otherwise);
        }
        self.out().place(end);
        Ok(())
    }

    fn assert(&mut self, statement: &'a StmtAssert) -> Compiled {
        let holds = self.out().label();
        self.branch(&statement.test, true, holds)?;
        self.out().before_callee();
        self.out().op(Opcode::LoadAssertionError);
        self.out().after_callee();
        self.expressions(statement.msg.as_deref())?;
        let out = self.out();
        out.call(statement.msg.is_some().into());
        out.op_with(Opcode::RaiseVarargs, 1);
        out.place(holds);
        Ok(())
    }

    fn import(&mut self, alias: &Alias) {
        let (out, mut path) = (self.out(), alias.name.split('.'));
        let first = path.next().unwrap_or_default();
        out.import(&alias.name);
        for part in path.filter(|_| alias.asname.is_some()) {
            out.named(Opcode::ImportFrom, part);
            out.rotate(2);
            out.pop(1);
        }
        self.name(Access::Store, alias.asname.as_deref().unwrap_or(first));
    }

    fn import_from(&mut self, statement: &StmtImportFrom) -> Compiled {
        if statement.names.iter().any(|alias| alias.name.as_str() == "*") {
            return self.invalid("`import *` is not at the top of a module");
        }
        let out = self.out();
        out.constant(statement.level as usize);
        out.constant(Object::Tuple(statement.names.iter().map(|alias| alias.name.as_str().into()).collect()));
        out.named(Opcode::ImportName, statement.module.as_deref().unwrap_or_default());
        for alias in &statement.names {
            self.out().named(Opcode::ImportFrom, &alias.name);
            self.name(Access::Store, alias.asname.as_ref().unwrap_or(&alias.name));
        }
        self.out().pop(1);
        Ok(())
    }
}
