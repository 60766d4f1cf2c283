//! Exceptions and generators, on 3.10's stack of blocks and on the later table of handlers.
//!
//! Inside a handler, the stack has the exception that was being handled before, and then the new one.

use irtool_formats::pyc::{Label, Object, Opcode};

use super::emitter::{Emitter, Item, Step};

const INTRINSIC_STOP_ITERATION_ERROR: usize = 3;
const AFTER_YIELD: usize = 1;
const AFTER_YIELD_FROM: usize = 2;

impl Emitter {
    fn has_blocks(&self) -> bool {
        self.has(Opcode::PopBlock)
    }

    fn guard(&mut self, handler: Label, pushed: i32, pushes_offset: bool) {
        self.push(Step::Guard(handler, pushed));
        self.guards.push((handler, pushes_offset));
    }

    /// Sends the exceptions of what follows to a handler.
    pub fn start_try(&mut self, handler: Label) {
        if self.has_blocks() { self.op_to(Opcode::SetupFinally, handler) } else { self.guard(handler, 1, false) }
    }

    /// Ends what [`Emitter::start_try`] or [`Emitter::start_with`] started.
    pub fn end_try(&mut self) {
        if self.has_blocks() { self.op(Opcode::PopBlock) } else { _ = self.guards.pop() }
    }

    /// Places a handler. Gives the label for [`Emitter::end_handler`].
    pub fn start_handler(&mut self, handler: Label) -> Label {
        let restore = self.label();
        self.place(handler);
        if !self.has_blocks() {
            self.guard(restore, 2, true);
            self.op(Opcode::PushExcInfo);
        }
        restore
    }

    /// Comes before the class that an exception is tested against.
    pub fn start_match(&mut self) {
        self.op_if_any(Opcode::DupTop, 0);
    }

    /// Pops that class, and jumps unless the exception is of it.
    pub fn end_match(&mut self, otherwise: Label) {
        if self.has_blocks() {
            self.op_to(Opcode::JumpIfNotExcMatch, otherwise);
        } else {
            self.op(Opcode::CheckExcMatch);
            self.jump_if(false, otherwise);
        }
    }

    /// Leaves the exception as one item.
    pub fn take_exception(&mut self) {
        if self.has_blocks() {
            self.pop(1);
            self.rotate(2);
            self.pop(1);
        }
    }

    pub fn drop_exception(&mut self) {
        self.pop(self.traits().exception_items);
    }

    /// Leaves a handler whose exception is gone from the stack.
    pub fn leave_handler(&mut self) {
        self.guards.pop();
        self.op(Opcode::PopExcept);
    }

    /// Ends a handler's code by raising its exception again.
    pub fn end_handler(&mut self, restore: Label) {
        self.op(Opcode::Reraise);
        self.place_restore(restore);
    }

    /// Writes what an exception inside a handler must do on its way out.
    fn place_restore(&mut self, restore: Label) {
        if self.guards.pop().is_some() {
            self.place(restore);
            self.op_with(Opcode::Copy, 3);
            self.op(Opcode::PopExcept);
            self.op_with(Opcode::Reraise, 1);
        }
    }

    /// Enters the context manager on top, which gives way to its `__exit__` and the result.
    pub fn start_with(&mut self, handler: Label) {
        if self.has_blocks() {
            return self.op_to(Opcode::SetupWith, handler);
        }
        self.op(Opcode::BeforeWith);
        self.guard(handler, 1, true);
    }

    /// Leaves a `with` body with no exception.
    pub fn leave_with(&mut self) {
        self.end_try();
        (0..3).for_each(|_| self.constant(Object::None));
        // Where a call has a slot for `self`, the first argument fills it.
        self.call(if self.has(Opcode::PushNull) { 2 } else { 3 });
        self.pop(1);
    }

    /// Places the handler of a `with`, which goes on if `__exit__` swallows the exception.
    pub fn with_handler(&mut self, handler: Label) {
        let (swallowed, restore) = (self.label(), self.start_handler(handler));
        let offsets = u32::from(!self.has_blocks());
        self.op(Opcode::WithExceptStart);
        self.jump_if(true, swallowed);
        self.op_with(Opcode::Reraise, 1 + offsets as usize);
        self.place_restore(restore);
        self.place(swallowed);
        self.drop_exception();
        self.op(Opcode::PopExcept);
        self.pop(1 + offsets);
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
            self.op_with(Opcode::CallIntrinsic1, INTRINSIC_STOP_ITERATION_ERROR);
            self.op_with(Opcode::Reraise, 1);
        }
    }
}
