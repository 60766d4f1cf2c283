//! Exceptions and generators, on 3.10's stack of blocks and on the later table of handlers.
//!
//! A script's handlers are ordinary code with an empty stack, and jump where they like. So taking an exception is kept
//! apart from making it the one being handled, though CPython's own compiler does both at once.

use irtool_formats::pyasm::code::Binary;
use irtool_formats::pyc::{Label, Object, Opcode};

use super::emitter::{Emitter, Item, NO_LINE, Step};

const INTRINSIC_STOP_ITERATION_ERROR: usize = 3;
const SPECIAL_ENTER: usize = 0;
const SPECIAL_EXIT: usize = 1;
const AFTER_YIELD: usize = 1;
const AFTER_YIELD_FROM: usize = 2;

impl Emitter {
    fn has_blocks(&self) -> bool {
        self.has(Opcode::PopBlock)
    }

    /// Sends the exceptions of what follows to a handler.
    pub fn start_try(&mut self, handler: Label) {
        if self.has_blocks() {
            return self.op_to(Opcode::SetupFinally, handler);
        }
        self.push(Step::Guard(handler, 1));
        self.guards.push((handler, false));
    }

    pub fn end_try(&mut self) {
        if self.has_blocks() { self.op(Opcode::PopBlock) } else { _ = self.guards.pop() }
    }

    /// Starts a handler: keeps the exception for [`Emitter::push_caught`], and leaves the one being handled as it was.
    pub fn catch(&mut self) {
        let caught = self.temporary(".caught");
        if !self.has_blocks() {
            return self.store(caught);
        }
        // An exception is its traceback, itself and its class.
        self.pop(1);
        self.store(caught);
        self.pop(1);
        self.op(Opcode::PopExcept);
    }

    /// Pushes the exception that was caught, and lets go of it.
    pub fn push_caught(&mut self) {
        let caught = self.temporary(".caught");
        self.load(caught);
        self.constant(Object::None);
        self.store(caught);
    }

    /// Makes the exception on top the one being handled, and replaces it with the one that was, or `None`.
    pub fn handle(&mut self) {
        if !self.has_blocks() {
            self.op(Opcode::PushExcInfo);
            return self.pop(1);
        }
        // Only a handler can read and set that in 3.10. This one is entered by raising the class, which has no effect.
        // A tracer would see its line start again after the exception.
        self.line = NO_LINE;
        let [handler, had_none, known] = [(); 3].map(|()| self.label());
        self.op_to(Opcode::SetupFinally, handler);
        self.constant(Object::None);
        self.op(Opcode::LoadAssertionError);
        self.duplicate();
        self.op(Opcode::Reraise);
        self.place(handler);
        self.pop(3);
        // If the class is `None`, the other two may be null.
        self.is_none();
        self.jump_if(true, had_none);
        self.drop_beneath(1);
        self.jump(known);
        self.place(had_none);
        self.pop_nullable(2);
        self.constant(Object::None);
        self.place(known);
        self.rotate(2);
        self.spread_exception();
        self.op(Opcode::PopExcept);
    }

    /// Makes the item on top, which [`Emitter::handle`] gave, the exception being handled. Something takes its place.
    pub fn restore(&mut self) {
        if self.has_blocks() {
            return self.handle();
        }
        self.op(Opcode::PopExcept);
        self.constant(Object::None);
    }

    fn is_none(&mut self) {
        self.constant(Object::None);
        self.binary(Binary::Is);
    }

    /// Replaces an exception or `None` with the three items that it is in 3.10.
    fn spread_exception(&mut self) {
        let [is_none, end] = [(); 2].map(|()| self.label());
        self.duplicate();
        self.is_none();
        self.jump_if(true, is_none);
        self.duplicate();
        self.named(Opcode::LoadAttr, "__traceback__");
        self.rotate(2);
        self.duplicate();
        self.named(Opcode::LoadAttr, "__class__");
        self.jump(end);
        self.place(is_none);
        self.duplicate();
        self.duplicate();
        self.place(end);
    }

    /// Raises the exception on top, with the traceback and the context that it has.
    pub fn reraise(&mut self) {
        if self.has_blocks() {
            self.spread_exception();
        }
        self.op(Opcode::Reraise);
    }

    /// Replaces an exception and some classes with whether an `except` clause for those takes it.
    pub fn matches_exception(&mut self) {
        if self.has_blocks() {
            let [matches, other] = [(); 2].map(|()| self.label());
            self.op_to(Opcode::JumpIfNotExcMatch, other);
            self.bool_of_branch(matches, other);
        } else {
            self.op(Opcode::CheckExcMatch);
            self.drop_beneath(1);
        }
    }

    /// Replaces a context manager with a tuple of its bound `__exit__` and the result of its `__enter__`.
    pub fn enter(&mut self) {
        if self.has_blocks() {
            // The block that this opens is ended at once, so its handler never runs.
            let [handler, end] = [(); 2].map(|()| self.label());
            self.op_to(Opcode::SetupWith, handler);
            self.op(Opcode::PopBlock);
            self.jump(end);
            self.place(handler);
            self.op(Opcode::Reraise);
            self.place(end);
        } else if self.has(Opcode::BeforeWith) {
            self.op(Opcode::BeforeWith);
        } else {
            // This gives a method in two items, which no tuple can hold. So for `__exit__` it only checks for one.
            self.duplicate();
            self.op_with(Opcode::LoadSpecial, SPECIAL_EXIT);
            self.pop(2);
            self.duplicate();
            self.named(Opcode::LoadAttr, "__exit__");
            self.rotate(2);
            self.op_with(Opcode::LoadSpecial, SPECIAL_ENTER);
            self.call(0);
        }
        self.op_with(Opcode::BuildTuple, 2);
    }

    fn suspend(&mut self, resumption: usize) {
        self.code.is_generator = true;
        let argument = match () {
            () if self.has(Opcode::ToBool) => usize::from(resumption == AFTER_YIELD_FROM),
            // 3.12 closes a generator without running it if this says that only the outermost handler is there.
            () if self.has(Opcode::CleanupThrow) => 1 + self.guards.len(),
            () => 0,
        };
        self.op_with(Opcode::YieldValue, argument);
    }

    pub fn yield_value(&mut self) {
        self.suspend(AFTER_YIELD);
        self.op_if_any(Opcode::Resume, AFTER_YIELD);
    }

    pub fn yield_from(&mut self) {
        self.code.is_generator = true;
        self.op(Opcode::GetYieldFromIter);
        self.constant(Object::None);
        if self.has(Opcode::YieldFrom) {
            return self.op(Opcode::YieldFrom);
        }
        let (send, thrown, done) = (self.here(), self.label(), self.label());
        self.op_to(Opcode::Send, done);
        let is_guarded = self.has(Opcode::CleanupThrow);
        if is_guarded {
            self.start_try(thrown);
        }
        self.suspend(AFTER_YIELD_FROM);
        if is_guarded {
            self.end_try();
        }
        self.op_with(Opcode::Resume, AFTER_YIELD_FROM);
        self.op_to(Opcode::JumpBackwardNoInterrupt, send);
        self.place(thrown);
        self.op_if_any(Opcode::CleanupThrow, 0);
        self.place(done);
        self.op_if_any(Opcode::EndSend, 0);
    }

    /// From 3.12 on, a generator's own code must keep a `StopIteration` from escaping.
    pub fn end_generator(&mut self) {
        if self.code.is_generator && self.has(Opcode::CallIntrinsic1) {
            let handler = self.label();
            self.items.iter_mut().for_each(|item| _ = item.guard.get_or_insert((handler, true)));
            self.items.insert(0, Item { step: Step::Guard(handler, 2), line: self.line, guard: None });
            self.place(handler);
            self.line = NO_LINE;
            self.op_with(Opcode::CallIntrinsic1, INTRINSIC_STOP_ITERATION_ERROR);
            self.op_with(Opcode::Reraise, 1);
        }
    }
}
