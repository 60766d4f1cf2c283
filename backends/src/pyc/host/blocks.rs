//! Loops, `try` and `with`, and the jumps that leave them.

use irtool_formats::pyc::{Label, Object, Opcode};
use ruff_python_ast::{ExceptHandler, Expr, Stmt, StmtFor, StmtTry, StmtWhile, WithItem};

use super::names::ScopeKind;
use super::{Compiled, Compiler};
use crate::pyc::emitter::Access;

/// Python 3.10 aborts if more blocks than this are open, and its compiler has the same limit.
const MAX_BLOCKS: usize = 20;

/// What runs however a body is left.
#[derive(Clone, Copy)]
pub(super) enum Cleanup<'a> {
    Finally(&'a [Stmt]),
    /// Deletes the name of a caught exception.
    Unbind(&'a str),
}

/// A statement around the one that is being written.
#[derive(Clone, Copy)]
pub(super) enum Block<'a> {
    Loop {
        next: Label,
        end: Label,
        has_iterator: bool,
    },
    /// The body of a `try`.
    Guarded(Option<Cleanup<'a>>),
    Handler {
        has_exception: bool,
    },
    With,
}

impl<'a> Compiler<'a> {
    fn within(&mut self, block: Block<'a>, write: impl FnOnce(&mut Self) -> Compiled) -> Compiled {
        // A body whose handler is running has one block, as it had before.
        if self.scope.blocks.iter().chain([&block]).filter(|it| !matches!(it, Block::Loop { .. })).count() > MAX_BLOCKS
        {
            return self.invalid("too many blocks are nested");
        }
        self.scope.blocks.push(block);
        write(self)?;
        self.scope.blocks.pop();
        Ok(())
    }

    /// Writes what leaves a block, once that is no longer among the scope's.
    fn leave(&mut self, block: Block<'a>) -> Compiled {
        let out = self.out();
        match block {
            Block::Loop { has_iterator, .. } => out.pop(has_iterator.into()),
            Block::With => out.leave_with(),
            Block::Guarded(cleanup) => {
                out.end_try();
                cleanup.into_iter().try_for_each(|cleanup| self.clean_up(cleanup))?;
            }
            Block::Handler { has_exception } => {
                if has_exception {
                    out.drop_exception();
                }
                out.leave_handler();
            }
        }
        Ok(())
    }

    /// Leaves all blocks but the first `kept`, and then goes where `exit` says. The code that follows is still in them.
    fn unwind(&mut self, kept: usize, exit: impl FnOnce(&mut Self)) -> Compiled {
        let saved = (self.scope.blocks.clone(), self.out().guards.clone(), self.out().line);
        while self.scope.blocks.len() > kept
            && let Some(block) = self.scope.blocks.pop()
        {
            self.leave(block)?;
        }
        exit(self);
        (self.scope.blocks, self.scope.out.guards, self.scope.out.line) = saved;
        Ok(())
    }

    /// `break`, or `continue` if it goes on.
    pub fn leave_loop(&mut self, goes_on: bool) -> Compiled {
        let innermost = self.scope.blocks.iter().enumerate().rev().find_map(|(index, block)| match *block {
            Block::Loop { next, .. } if goes_on => Some((index + 1, next)),
            Block::Loop { end, .. } => Some((index, end)),
            _ => None,
        });
        let Some((kept, target)) = innermost else { return self.invalid("`break` or `continue` is outside a loop") };
        self.unwind(kept, |this| this.out().jump(target))
    }

    pub fn return_statement(&mut self, value: Option<&'a Expr>) -> Compiled {
        if self.scope.kind == ScopeKind::Class {
            return self.invalid("`return` is outside a function");
        }
        self.expression_or_none(value)?;
        let result = (!self.scope.blocks.is_empty()).then(|| self.out().keep());
        self.unwind(0, |this| {
            result.into_iter().for_each(|result| this.out().load(result));
            this.out().op(Opcode::ReturnValue);
        })
    }

    pub fn while_loop(&mut self, statement: &'a StmtWhile) -> Compiled {
        let (next, failed, end) = (self.out().here(), self.out().label(), self.out().label());
        self.branch(&statement.test, false, failed)?;
        self.within(Block::Loop { next, end, has_iterator: false }, |this| this.statements(&statement.body))?;
        self.out().jump(next);
        self.out().place(failed);
        self.statements(&statement.orelse).map(|()| self.out().place(end))
    }

    pub fn for_loop(&mut self, statement: &'a StmtFor) -> Compiled {
        self.iterator(&statement.iter)?;
        let (labels, end) = (self.out().start_loop(), self.out().label());
        self.access(Access::Store, &statement.target)?;
        self.within(Block::Loop { next: labels[0], end, has_iterator: true }, |this| this.statements(&statement.body))?;
        self.out().end_loop(labels);
        self.statements(&statement.orelse).map(|()| self.out().place(end))
    }

    pub fn with(&mut self, items: &'a [WithItem], body: &'a [Stmt]) -> Compiled {
        let Some((item, rest)) = items.split_first() else { return self.statements(body) };
        let (handler, end, line) = (self.out().label(), self.out().label(), self.out().line);
        self.expression(&item.context_expr)?;
        self.out().start_with(handler);
        self.within(Block::With, |this| {
            match &item.optional_vars {
                Some(target) => this.access(Access::Store, target)?,
                None => this.out().pop(1),
            }
            this.with(rest, body)
        })?;
        let out = self.out();
        out.line = line;
        out.leave_with();
        out.jump(end);
        out.with_handler(handler);
        out.place(end);
        Ok(())
    }

    fn clean_up(&mut self, cleanup: Cleanup<'a>) -> Compiled {
        match cleanup {
            Cleanup::Finally(body) => self.statements(body)?,
            Cleanup::Unbind(name) => {
                self.out().constant(Object::None);
                [Access::Store, Access::Delete].into_iter().for_each(|access| self.name(access, name));
            }
        }
        Ok(())
    }

    /// Writes a body whose exceptions go to a new handler, and gives that.
    fn guarded(&mut self, cleanup: Option<Cleanup<'a>>, body: impl FnOnce(&mut Self) -> Compiled) -> Compiled<Label> {
        let handler = self.out().label();
        self.out().start_try(handler);
        // A table can name a handler only for some instruction, and the body may have none.
        self.out().op(Opcode::Nop);
        self.within(Block::Guarded(cleanup), body)?;
        self.leave(Block::Guarded(cleanup)).map(|()| handler)
    }

    fn with_cleanup(&mut self, cleanup: Cleanup<'a>, body: impl FnOnce(&mut Self) -> Compiled) -> Compiled {
        let (handler, end) = (self.guarded(Some(cleanup), body)?, self.out().label());
        self.out().jump(end);
        let restore = self.out().start_handler(handler);
        self.within(Block::Handler { has_exception: true }, |this| this.clean_up(cleanup))?;
        self.out().end_handler(restore);
        self.out().place(end);
        Ok(())
    }

    pub fn try_statement(&mut self, statement: &'a StmtTry) -> Compiled {
        if statement.finalbody.is_empty() {
            return self.try_except(statement);
        }
        self.with_cleanup(Cleanup::Finally(&statement.finalbody), |this| this.try_except(statement))
    }

    fn try_except(&mut self, statement: &'a StmtTry) -> Compiled {
        if statement.handlers.is_empty() {
            return self.statements(&statement.body);
        }
        let (handler, end) = (self.guarded(None, |this| this.statements(&statement.body))?, self.out().label());
        self.statements(&statement.orelse)?;
        self.out().jump(end);
        let restore = self.out().start_handler(handler);
        for ExceptHandler::ExceptHandler(clause) in &statement.handlers {
            let otherwise = self.out().label();
            self.move_to(clause);
            if let Some(class) = &clause.type_ {
                self.out().start_match();
                self.expression(class)?;
                self.out().end_match(otherwise);
            }
            self.within(Block::Handler { has_exception: false }, |this| {
                match &clause.name {
                    Some(name) => {
                        this.out().take_exception();
                        this.name(Access::Store, name);
                        this.with_cleanup(Cleanup::Unbind(name), |this| this.statements(&clause.body))?;
                    }
                    None => {
                        this.out().drop_exception();
                        this.statements(&clause.body)?;
                    }
                }
                this.unwind(this.scope.blocks.len() - 1, |this| this.out().jump(end))
            })?;
            self.out().place(otherwise);
        }
        self.out().end_handler(restore);
        self.out().place(end);
        Ok(())
    }
}
