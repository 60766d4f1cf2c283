//! Lowers the block ops and the terminators.
//!
//! What a block holds goes in locals for its level. A finally handler stays one piece of code: each end of its block
//! notes a number and jumps to it, and it finishes with a switch on that number. Ways out that pass the same handler to the
//! same place share their number and all that follows, so n returns from within n handlers cost n and not n².

use std::collections::BTreeMap;

use irtool_ir::{Block, Constant, Imm, Inst, Kinds, Local, Op};
use irtool_source::Diagnostic;

use super::emitter::{Emitter, Slot};
use super::library;
use super::survey::constant_name;
use crate::analysis::{BlockStack, BlockStacks, Item, Open};

const DONT_DELETE: u32 = 4;
/// The most instructions that one function may gain by running finally handlers on its ways out.
const MAX_FINALLY_CODE: usize = 1 << 22;

/// The lowered blocks of each handler, by its first block and the block stack around its `try`.
#[derive(Default)]
pub(super) struct Handlers {
    all: BTreeMap<(Block, BlockStack), Handler>,
    /// The code that runs a handler and goes on to an exit, by the innermost block to end and the depth of the stack.
    ways_out: BTreeMap<(BlockStack, Exit, u32), Block>,
    finally_code: usize,
}

/// Where control goes once some blocks have ended.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    /// On to the next instruction, which no other way out shares.
    Onward,
    Jump(Block),
    Return,
}

#[derive(Clone)]
struct Handler {
    /// Takes an exception.
    landing: Block,
    /// Goes to the handler's code.
    start: Block,
    /// Follows a finally handler's code.
    finish: Block,
    /// Where a finally handler may go on, numbered from 1.
    resumes: Vec<Block>,
    is_written: bool,
    is_finally: bool,
}

impl<'a> Emitter<'a> {
    fn blocks(&self) -> &'a BlockStacks {
        &self.survey.stacks.blocks
    }

    fn depth_at(&self, block: Block) -> u32 {
        self.survey.stacks.depths.at_entry(block).unwrap_or(0)
    }

    fn handler(&mut self, code: Block, around: BlockStack) -> &mut Handler {
        self.handlers.all.entry((code, around)).or_insert_with(|| {
            let [landing, start, finish] = [(); 3].map(|()| self.out.func.add_block());
            Handler { landing, start, finish, resumes: Vec::new(), is_written: false, is_finally: false }
        })
    }

    /// Sends an exception from the instruction just written to the innermost handler, if there is one.
    pub(super) fn guard(&mut self) {
        let guard = self.blocks().guard(self.open);
        if let Some(Open::Catch(code) | Open::Finally(code)) = self.blocks().top(guard) {
            let (landing, next) = (self.handler(code, self.blocks().below(guard)).landing, self.out.func.add_block());
            self.out.push_imm(Op::Try, Imm::Number(self.depth_at(code)));
            self.out.edges([next, landing]);
            self.out.start(next);
        }
    }

    pub(super) fn block_op(&mut self, inst: Inst, depth: u32) -> Result<(), Diagnostic> {
        let level = self.blocks().depth(self.open);
        match inst.op() {
            Op::BlockEnum => {
                self.op(Op::JsToObject);
                self.op(Op::JsEnumerate);
                self.set(Slot::Enumeration(level));
            }
            Op::BlockWith => {
                self.op(Op::JsToObject);
                self.push_scope();
            }
            Op::BlockCatch => {
                self.op(Op::JsNewObject);
                self.op_with(Op::Dup, 1);
                self.get(Slot::Exception(level - 1));
                self.get(Slot::CatchName(level - 1));
                self.op_with(Op::JsDefine, DONT_DELETE);
                self.push_scope();
            }
            _ => self.end_blocks(self.open, inst.number(), depth, Exit::Onward)?,
        }
        Ok(())
    }

    fn push_scope(&mut self) {
        self.get(self.chain());
        self.op_with(Op::Rot, 2);
        self.op(Op::JsPushScope);
        self.set(Slot::Chain(self.blocks().scopes(self.open) + 1));
    }

    /// Runs the finally handlers of the blocks above the first `kept`, with `depth` items on the stack, and takes the exit.
    fn end_blocks(&mut self, open: BlockStack, kept: u32, depth: u32, exit: Exit) -> Result<(), Diagnostic> {
        let blocks = self.blocks();
        let guards = std::iter::successors(Some(blocks.guard(open)), |&guard| Some(blocks.guard(blocks.below(guard))));
        for guard in guards.take_while(|&guard| blocks.depth(guard) > kept) {
            let Some(Open::Finally(code)) = blocks.top(guard) else { continue };
            if exit != Exit::Onward {
                if let Some(&shared) = self.handlers.ways_out.get(&(guard, exit, depth)) {
                    self.out.jump(shared);
                    return Ok(());
                }
                self.handlers.ways_out.insert((guard, exit, depth), self.out.start_new());
            }
            let handler_depth = self.depth_at(code);
            self.handlers.finally_code += 3 + 2 * depth.abs_diff(handler_depth) as usize;
            if self.handlers.finally_code > MAX_FINALLY_CODE {
                return Err(Diagnostic::refusal(
                    "limit",
                    "this function has too many ways out of finally blocks",
                    self.out.origin.span,
                ));
            }
            let set_aside: Vec<Local> = (handler_depth..depth).map(|_| self.out.func.locals.push("".into())).collect();
            set_aside.iter().rev().for_each(|&local| self.out.set(local));
            (depth..handler_depth).for_each(|_| self.out.push_const(Constant::Undefined));
            let resume = self.out.func.add_block();
            let handler = self.handler(code, blocks.below(guard));
            handler.resumes.push(resume);
            let (number, start) = (handler.resumes.len() as i64, handler.start);
            self.out.push_const(number);
            self.set(Slot::Resume(blocks.depth(guard) - 1));
            self.out.jump(start);
            self.out.start(resume);
            (depth..handler_depth).for_each(|_| self.pop());
            set_aside.iter().for_each(|&local| self.out.get(local));
        }
        match exit {
            Exit::Onward => {}
            Exit::Jump(target) => self.out.jump(target),
            Exit::Return => self.return_completion(),
        }
        Ok(())
    }

    fn return_completion(&mut self) {
        // Nothing sees what the top-level code gives.
        if self.id == self.plan.entry {
            self.out.push_const(Constant::Null)
        } else {
            self.get(Slot::Completion)
        }
        self.out.push(Op::Return);
    }

    /// Follows an edge of the old function. What the target's first instruction ends depends on the way in.
    fn leave(&mut self, block: Block, edge: usize) -> Result<(), Diagnostic> {
        let target = self.old[block].edges[edge].target;
        let kept = BlockStacks::kept_at_entry(self.old, target);
        self.end_blocks(self.blocks().along(block, edge), kept, self.depth_at(target), Exit::Jump(target))
    }

    /// Branches on the boolean on top. The second edge first pops `dropped` items.
    fn branch(&mut self, block: Block, dropped: u32) -> Result<(), Diagnostic> {
        let (from, is_guarded) = (self.out.block(), self.blocks().guard(self.open) != BlockStack::default());
        self.out.push(Op::Branch);
        for (edge, dropped) in [(0, 0), (1, dropped)] {
            let mut target = self.old[block].edges[edge].target;
            if dropped > 0 || (is_guarded && BlockStacks::kept_at_entry(self.old, target) != u32::MAX) {
                target = self.out.start_new();
                (0..dropped).for_each(|_| self.pop());
                self.leave(block, edge)?;
            }
            self.out.func[from].edges.push(target.into());
        }
        Ok(())
    }

    pub(super) fn terminator(&mut self, block: Block, op: Op, stack: &[Item]) -> Result<(), Diagnostic> {
        let (blocks, level) = (self.blocks(), self.blocks().depth(self.open));
        match (op, blocks.top(self.open)) {
            (Op::Jump, _) => self.leave(block, 0)?,
            (Op::Branch | Op::JsBranch, _) => {
                if !stack[stack.len() - 1].kinds.within(Kinds::BOOL) {
                    self.op(Op::JsToBoolean);
                }
                self.branch(block, 0)?;
            }
            (Op::BlockNext, _) => {
                let innermost = blocks.entries(self.open).find(|&(_, open)| open == Open::Enumeration);
                self.get(Slot::Enumeration(innermost.map_or(0, |(stack, _)| blocks.depth(stack) - 1)));
                self.op(Op::JsNextName);
                self.op_with(Op::Dup, 1);
                self.out.push_const(Constant::Null);
                self.op(Op::JsStrictEq);
                self.op(Op::Not);
                self.branch(block, 1)?;
            }
            (Op::BlockTryCatch, _) => {
                match constant_name(self.old, stack[stack.len() - 1])
                    .and_then(|name| self.old.as_constant(name)?.as_text())
                {
                    Some(name) => {
                        self.pop();
                        self.out.push_const(library::key(name));
                    }
                    None => self.op(Op::JsKey),
                }
                self.set(Slot::CatchName(level));
                self.open_handler(block, false)?;
            }
            (Op::BlockTryFinally, _) => self.open_handler(block, true)?,
            (Op::BlockEndFinally, Some(Open::Finishing(code))) => {
                let finish = self.handler(code, blocks.below(self.open)).finish;
                self.out.jump(finish);
            }
            (Op::JsReturn, _) => self.end_blocks(self.open, 0, stack.len() as u32, Exit::Return)?,
            _ => _ = self.out.push(Op::Unreachable),
        }
        Ok(())
    }

    fn open_handler(&mut self, block: Block, is_finally: bool) -> Result<(), Diagnostic> {
        self.leave(block, 0)?;
        let level = self.blocks().depth(self.open);
        let handler = self.handler(self.old[block].edges[1].target, self.open);
        handler.is_finally |= is_finally;
        if std::mem::replace(&mut handler.is_written, true) {
            return Ok(());
        }
        let Handler { landing, start, .. } = *handler;
        self.out.start(landing);
        self.op(Op::Caught);
        self.set(Slot::Exception(level));
        self.out.push_const(0);
        self.set(Slot::Resume(level));
        self.out.start(start);
        self.leave(block, 1)
    }

    /// Writes the end of each finally handler, now that all its ways on are known.
    pub(super) fn finish_handlers(&mut self) {
        for ((_, around), handler) in self.handlers.all.clone().into_iter().filter(|(_, handler)| handler.is_finally) {
            let (level, rethrow) = (self.blocks().depth(around), self.out.func.add_block());
            self.open = around;
            self.out.start(handler.finish);
            self.get(Slot::Resume(level));
            self.out
                .push_with(Op::Switch, Constant::term("keys", (1..=handler.resumes.len() as i64).map(Constant::Int)));
            self.out.edges(handler.resumes.into_iter().chain([rethrow]));
            self.out.start(rethrow);
            self.get(Slot::Exception(level));
            self.op(Op::Throw);
            self.out.push(Op::Unreachable);
        }
    }
}
