//! The block stack: scopes, enumerations and handlers, and what ending each does.

use super::machine::{Abrupt, Machine, Outcome, Thrown};
use super::object::{Class, DONT_DELETE, Object};
use super::step::Fault;
use super::value::{Key, ObjectId, Reference, Value};

/// The most blocks that may be open in all calls together.
const MAX_BLOCKS: usize = 1 << 22;

pub struct Block {
    kind: Kind,
    /// The scope chain and the top of the value stack when it opened.
    scope: ObjectId,
    pub height: usize,
}

pub enum Kind {
    With,
    /// The names still to come, the next one last.
    Enum {
        object: ObjectId,
        names: Vec<Key>,
    },
    Catch {
        handler: u32,
        name: Key,
    },
    /// A CATCH block whose handler has been entered.
    Caught {
        name: Key,
        exception: Value,
    },
    Finally {
        handler: u32,
    },
    /// A FINALLY2 block that an exception started.
    Rethrow(Thrown),
    /// A FINALLY2 block that the `END` at this step started, with what that had on the stack above the block's height.
    Resume {
        step: u32,
        top: usize,
        set_aside: Vec<Value>,
    },
}

impl Block {
    /// Adds what it keeps alive to `held`.
    pub fn trace(&self, held: &mut Vec<Value>) {
        let name = |key: &Key| Value::from(Reference::Unresolved(*key));
        held.push(self.scope.into());
        match &self.kind {
            Kind::With | Kind::Finally { .. } => {}
            Kind::Enum { object, names } => held.extend(names.iter().map(name).chain([Value::from(*object)])),
            Kind::Catch { name: key, .. } => held.push(name(key)),
            Kind::Caught { name: key, exception } => held.extend([name(key), *exception]),
            Kind::Rethrow(thrown) => held.push(thrown.value),
            Kind::Resume { set_aside, .. } => held.extend(set_aside),
        }
    }
}

impl Machine<'_, '_> {
    pub fn open_block(&mut self, kind: Kind) -> Outcome<()> {
        if self.blocks.len() == MAX_BLOCKS {
            return Err(self.refuse("limit", format!("more than {MAX_BLOCKS} blocks are open")));
        }
        self.blocks.push(Block { kind, scope: self.frame.scope, height: self.top });
        Ok(())
    }

    /// Ends the running call's innermost block, if it has one.
    fn pop_block(&mut self) -> Option<Block> {
        let block = if self.blocks.len() > self.frame.blocks as usize { self.blocks.pop()? } else { return None };
        self.frame.scope = block.scope;
        Some(block)
    }

    /// `S.WITH`
    pub fn open_with(&mut self, object: ObjectId) -> Outcome<()> {
        self.open_block(Kind::With)?;
        self.frame.scope = self.heap.add(Object::new(Class::With { object, outer: self.frame.scope }, None))?;
        Ok(())
    }

    /// `S.ENUM`
    pub fn open_enumeration(&mut self, object: ObjectId) -> Outcome<()> {
        let mut names = self.enumerable_keys(object);
        names.reverse();
        self.open_block(Kind::Enum { object, names })
    }

    /// `S.CATCH`
    pub fn open_catch_scope(&mut self) -> Outcome<()> {
        let Some(Block { kind: Kind::Caught { name, exception }, .. }) = self.pop_block() else {
            return Err(self.invalid(Fault::WrongBlock));
        };
        let object = self.new_object()?;
        self.define(object, name, exception, DONT_DELETE);
        self.open_with(object)
    }

    /// `B.ENUM`: the next name that the object still has.
    pub fn next_name(&mut self) -> Outcome<Option<Value>> {
        loop {
            let mut own = self.blocks[self.frame.blocks as usize..].iter_mut().rev();
            let next = own.find_map(|block| match &mut block.kind {
                Kind::Enum { object, names } => Some((*object, names.pop())),
                _ => None,
            });
            match next {
                None => return Err(self.invalid(Fault::WrongBlock)),
                Some((_, None)) => return Ok(None),
                Some((object, Some(key))) if self.has(object, key) => {
                    return Ok(Some(self.heap.strings.spell(key)?.into()));
                }
                Some(_) => {}
            }
        }
    }

    /// `END`: ends blocks until `keep` are left and gives true, or starts a finally handler and gives false.
    pub fn end_blocks(&mut self, keep: usize) -> bool {
        while self.blocks.len() > self.frame.blocks as usize + keep {
            if let Some(block @ Block { kind: Kind::Finally { handler }, height, .. }) = self.pop_block() {
                let set_aside = self.stack[height.min(self.top)..self.top].to_vec();
                self.blocks
                    .push(Block { kind: Kind::Resume { step: self.frame.pc - 1, top: self.top, set_aside }, ..block });
                (self.frame.pc, self.top) = (handler, height);
                return false;
            }
        }
        true
    }

    /// `ENDF`. The `END` that it resumes finds the stack as deep as it left it.
    pub fn end_finally(&mut self) -> Outcome<()> {
        match self.pop_block() {
            Some(Block { kind: Kind::Rethrow(thrown), .. }) => {
                self.thrown = thrown;
                Err(Abrupt::Throw)
            }
            Some(Block { kind: Kind::Resume { step, top, set_aside }, height, .. }) => {
                self.stack[height..height + set_aside.len()].copy_from_slice(&set_aside);
                (self.frame.pc, self.top) = (step, top);
                Ok(())
            }
            _ => Err(self.invalid(Fault::WrongBlock)),
        }
    }

    /// Takes [`Machine::thrown`] to the nearest handler, or leaves the call that has `floor` callers and fails.
    pub fn unwind(&mut self, floor: usize) -> Outcome<()> {
        loop {
            while let Some(block) = self.pop_block() {
                let (handler, kind) = match block.kind {
                    Kind::Catch { handler, name } => (handler, Kind::Caught { name, exception: self.thrown.value }),
                    Kind::Finally { handler } => (handler, Kind::Rethrow(self.thrown)),
                    _ => continue,
                };
                (self.frame.pc, self.top) = (handler, block.height);
                self.blocks.push(Block { kind, ..block });
                return Ok(());
            }
            self.leave_frame();
            if self.callers.len() < floor {
                return Err(Abrupt::Throw);
            }
        }
    }
}
