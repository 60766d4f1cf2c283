//! `try`, `with` and `raise`, and the jumps that leave them.
//!
//! Each open statement is a [`Block`]. The innermost one that has a handler guards what is being written. `break`,
//! `continue` and `return` close the blocks that they leave on the spot, so each gets its own copy of a `finally` body.
//!
//! While a handler runs, its exception is *being handled*: a bare `raise` raises it again, and it becomes the context
//! of a new one. Every way out of the handler restores what was being handled before.

use irtool_formats::pyasm::code::{Intrinsic, Op};
use ruff_python_ast::{self as ast, ExceptHandler, Stmt};

use super::Compiler;
use crate::pyasm::Expanded;
use crate::pyasm::bodies::Slot;

/// The most items of a `with` statement.
const MAX_MANAGERS: usize = 100;

#[derive(Clone, Copy)]
pub(super) enum Block<'a> {
    Loop {
        head: u32,
        end: u32,
        iterator: Option<Slot>,
    },
    /// The body of a `try` with `except` clauses.
    Try {
        handler: u32,
    },
    /// What a `finally` clause follows.
    Finally {
        handler: u32,
        body: &'a [Stmt],
    },
    /// The body of a `with`, whose line starts at `offset`.
    With {
        handler: u32,
        exit: Slot,
        offset: usize,
    },
    /// Code that runs while an exception is being handled.
    Handling {
        handler: u32,
        previous: Slot,
    },
    /// The body of `except … as name`, at whose end the name is deleted.
    Named {
        handler: u32,
        name: &'a str,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Exit {
    Break,
    Continue,
    /// The result is on the stack.
    Return,
}

impl Block<'_> {
    fn handler(&self) -> Option<u32> {
        match *self {
            Block::Loop { .. } => None,
            Block::Try { handler }
            | Block::Finally { handler, .. }
            | Block::With { handler, .. }
            | Block::Handling { handler, .. }
            | Block::Named { handler, .. } => Some(handler),
        }
    }
}

impl<'a> Compiler<'a, '_> {
    /// Pops into a hidden variable.
    pub(super) fn keep(&mut self) -> Slot {
        let slot = self.out.always_set(".kept");
        self.out.store_slot(slot);
        slot
    }

    /// Sends exceptions to the handler of the innermost block that has one.
    fn guard(&mut self) {
        let handler = self.scope().blocks.iter().rev().find_map(Block::handler);
        self.silently(|this| this.out.emit(handler.map_or(Op::Unguard, Op::Guard)));
    }

    fn open(&mut self, block: Block<'a>) {
        self.scope().blocks.push(block);
        self.guard();
    }

    /// Ends the innermost block in the text, without what must run on the way out of it.
    fn pop_block(&mut self) -> Block<'a> {
        let block = self.scope().blocks.pop().expect("a block is open");
        if block.handler().is_some() {
            self.guard();
        }
        block
    }

    /// Ends the innermost block, and emits what runs on the way out of it.
    fn close(&mut self) -> Expanded<Block<'a>> {
        let block = self.pop_block();
        self.clean_up(block)?;
        Ok(block)
    }

    fn clean_up(&mut self, block: Block<'a>) -> Expanded {
        let span = self.out.span;
        match block {
            Block::Loop { .. } | Block::Try { .. } => {}
            Block::Finally { body, .. } => {
                // Copies within copies multiply.
                let before = self.out.body().function.code.len();
                self.statements(body)?;
                let written = self.out.body().function.code.len() - before;
                let too_many =
                    self.out.refusal("limit", "the copies of this `finally` body, one for each way out, are too many");
                self.out.spend(written + 1).map_err(|_| too_many)?;
            }
            Block::With { exit, offset, .. } => {
                self.move_to_offset(offset);
                self.out.load_slot(exit);
                for _ in 0..3 {
                    self.push_none();
                }
                self.out.emit_all([Op::Call(3), Op::Pop(1)]);
            }
            Block::Handling { previous, .. } => self.silently(|this| {
                this.out.load_slot(previous);
                this.intrinsic(Intrinsic::Restore);
                this.out.emit(Op::Pop(1));
            }),
            Block::Named { name, .. } => {
                self.out.span = irtool_source::Span::NONE;
                // The body may have deleted it already.
                self.push_none();
                self.store_name(name)?;
                self.delete_name(name)?;
            }
        }
        self.out.span = span;
        Ok(())
    }

    /// `break`, `continue` or `return`.
    pub(super) fn leave(&mut self, exit: Exit) -> Expanded {
        let blocks = self.scope().blocks.clone();
        let innermost_loop = blocks.iter().rposition(|block| matches!(block, Block::Loop { .. }));
        let kept = match (exit, innermost_loop) {
            (Exit::Return, _) => blocks.iter().position(|block| block.handler().is_some()).unwrap_or(blocks.len()),
            (_, Some(position)) => position + 1,
            (Exit::Break, None) => return self.invalid("`break` outside a loop"),
            (Exit::Continue, None) => return self.invalid("`continue` outside a loop"),
        };
        let closes_any = kept < blocks.len();
        let result = (exit == Exit::Return && closes_any).then(|| self.keep());
        let span = self.out.span;
        if closes_any {
            self.mark_line();
            self.out.span = irtool_source::Span::NONE;
        }
        for _ in kept..blocks.len() {
            self.close()?;
        }
        match (exit, innermost_loop.map(|position| blocks[position])) {
            (Exit::Continue, Some(Block::Loop { head, .. })) => self.out.emit(Op::Jump(head)),
            (Exit::Break, Some(Block::Loop { end, iterator, .. })) => {
                // CPython closes a generator as soon as nothing holds it.
                if let Some(iterator) = iterator {
                    self.push_none();
                    self.out.store_slot(iterator);
                }
                self.out.emit(Op::Jump(end));
            }
            _ => {
                if let Some(result) = result {
                    self.out.load_slot(result);
                }
                self.out.emit(Op::Return);
            }
        }
        self.out.span = span;
        self.scope().blocks = blocks;
        if closes_any {
            self.guard();
        }
        Ok(())
    }

    pub(super) fn raise(&mut self, raise: &'a ast::StmtRaise) -> Expanded {
        self.load_all(raise.exc.as_deref().into_iter().chain(raise.cause.as_deref()))?;
        match (&raise.exc, &raise.cause) {
            (None, _) => self.intrinsic(Intrinsic::RaiseHandled),
            (Some(_), Some(_)) => self.intrinsic(Intrinsic::RaiseFrom),
            (Some(_), None) => {}
        }
        // After an intrinsic, this only ends the path.
        self.out.emit(Op::Raise);
        Ok(())
    }

    fn reraise(&mut self, exception: Slot) {
        self.silently(|this| {
            this.out.load_slot(exception);
            this.intrinsic(Intrinsic::Reraise);
            this.out.emit(Op::Raise);
        });
    }

    /// Places the handler of a block that has just been closed, and gives the variable that holds the exception.
    fn catch(&mut self, block: Block<'a>) -> Slot {
        let exception = self.out.always_set(".exception");
        self.silently(|this| {
            this.out.emit_all([Op::Label(block.handler().expect("the block has a handler")), Op::Caught]);
            this.out.store_slot(exception);
        });
        exception
    }

    /// Places the handler of a block that cleans up after an exception as it does on any other way out.
    fn clean_up_on_exception(&mut self, block: Block<'a>) -> Expanded {
        let exception = self.catch(block);
        self.clean_up(block)?;
        self.reraise(exception);
        Ok(())
    }

    /// Places the handler of a block, in which `handle` runs with the exception. What comes past its end raises the
    /// exception again. It may deal with the exception by [`Self::resume_at`].
    fn handler(&mut self, block: Block<'a>, handle: impl FnOnce(&mut Self, Slot) -> Expanded) -> Expanded {
        let exception = self.catch(block);
        let previous = self.out.always_set(".previous");
        self.silently(|this| {
            this.out.load_slot(exception);
            this.intrinsic(Intrinsic::Handle);
            this.out.store_slot(previous);
        });
        let handler = self.out.new_label();
        self.open(Block::Handling { handler, previous });
        handle(self, exception)?;
        self.reraise(exception);
        let handling = self.pop_block();
        self.clean_up_on_exception(handling)
    }

    /// Leaves the innermost handler for a label.
    fn resume_at(&mut self, label: u32) -> Expanded {
        let handling = self.close()?;
        self.jump_silently(label);
        self.open(handling);
        Ok(())
    }

    pub(super) fn try_statement(&mut self, attempt: &'a ast::StmtTry) -> Expanded {
        if attempt.is_star {
            return self.refuse("`except*`");
        }
        self.mark_line();
        if attempt.finalbody.is_empty() {
            return self.try_except(attempt);
        }
        let (handler, end) = (self.out.new_label(), self.out.new_label());
        self.open(Block::Finally { handler, body: &attempt.finalbody });
        if attempt.handlers.is_empty() { self.statements(&attempt.body) } else { self.try_except(attempt) }?;
        let block = self.close()?;
        self.jump_silently(end);
        self.handler(block, |this, _| this.clean_up(block))?;
        self.place_label(end);
        Ok(())
    }

    fn try_except(&mut self, attempt: &'a ast::StmtTry) -> Expanded {
        let (handler, end) = (self.out.new_label(), self.out.new_label());
        self.open(Block::Try { handler });
        self.statements(&attempt.body)?;
        let block = self.close()?;
        self.statements(&attempt.orelse)?;
        self.jump_silently(end);
        self.handler(block, |this, exception| {
            for (index, ExceptHandler::ExceptHandler(clause)) in attempt.handlers.iter().enumerate() {
                this.move_to(clause);
                if clause.type_.is_none() && index + 1 < attempt.handlers.len() {
                    return this.invalid("a bare `except` must come last");
                }
                this.except_clause(clause, exception, end)?;
            }
            Ok(())
        })?;
        self.place_label(end);
        Ok(())
    }

    fn except_clause(&mut self, clause: &'a ast::ExceptHandlerExceptHandler, exception: Slot, end: u32) -> Expanded {
        let next = self.out.new_label();
        match &clause.type_ {
            Some(classes) => {
                self.out.load_slot(exception);
                self.load(classes)?;
                self.intrinsic(Intrinsic::Matches);
                self.out.emit(Op::JumpIf(false, next));
            }
            None => self.mark_line(),
        }
        if let Some(name) = &clause.name {
            self.out.load_slot(exception);
            self.store_name(name)?;
            let handler = self.out.new_label();
            self.open(Block::Named { handler, name });
            self.statements(&clause.body)?;
            let block = self.close()?;
            self.resume_at(end)?;
            self.clean_up_on_exception(block)?;
        } else {
            self.statements(&clause.body)?;
            self.resume_at(end)?;
        }
        self.place_label(next);
        Ok(())
    }

    pub(super) fn with_statement(&mut self, with: &'a ast::StmtWith) -> Expanded {
        if with.items.len() > MAX_MANAGERS {
            return Err(self.out.refusal("limit", format!("a `with` has at most {MAX_MANAGERS} items")));
        }
        let offset = with.range.start().to_usize();
        for item in &with.items {
            self.load(&item.context_expr)?;
            self.intrinsic(Intrinsic::Enter);
            self.out.emit(Op::Unpack(2));
            let exit = self.keep();
            let entered = self.keep();
            let handler = self.out.new_label();
            self.open(Block::With { handler, exit, offset });
            if let Some(target) = &item.optional_vars {
                self.out.load_slot(entered);
                self.store(target)?;
            }
        }
        self.statements(&with.body)?;
        for _ in &with.items {
            let block @ Block::With { exit, .. } = self.close()? else { unreachable!("each item has a block") };
            let end = self.out.new_label();
            self.jump_silently(end);
            self.move_to_offset(offset);
            self.handler(block, |this, exception| this.exit_with_exception(exit, exception, end))?;
            self.place_label(end);
        }
        Ok(())
    }

    /// Calls `__exit__`, and goes on at `end` if that swallows the exception.
    fn exit_with_exception(&mut self, exit: Slot, exception: Slot, end: u32) -> Expanded {
        let (traceback, not_swallowed) = (self.name("__traceback__"), self.out.new_label());
        self.out.load_slot(exit);
        self.out.push_library("type");
        self.out.load_slot(exception);
        self.out.emit(Op::Call(1));
        self.out.load_slot(exception);
        self.out.load_slot(exception);
        self.out.emit_all([Op::GetAttr(traceback), Op::Call(3), Op::JumpIf(false, not_swallowed)]);
        self.resume_at(end)?;
        self.place_label(not_swallowed);
        Ok(())
    }
}
