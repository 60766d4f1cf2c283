//! Gathers one code object's instructions, constants, names and variables.
//!
//! Whether a variable is a cell is known only once the inner functions are written, so its opcodes are chosen last.

use std::rc::Rc;

use irtool_formats::pyc::{Argument, Code, Flow, Label, Object, Opcode, Signature, Slot, SlotKind, Traits, Version};
use rustc_hash::FxHashMap;

use super::finish::finish;

/// The line of an instruction that belongs to none.
pub(super) const NO_LINE: u32 = 0;

/// A variable, by the order in which it was declared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Variable(pub usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Load,
    Store,
    Delete,
    /// Pushes its cell.
    Share,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    Op(Opcode, Argument),
    Variable(Access, Variable),
    /// A `COPY` or a `SWAP` that reaches the item with this index from the bottom of the stack.
    Reach(Opcode, usize),
    Label(Label),
    /// Writes nothing. It says that a handler in the table starts from the stack here, with so many more items.
    Guard(Label, i32),
}

/// A handler in the exception table, and whether it is given the offset of the instruction.
pub(super) type Guard = (Label, bool);

#[derive(Clone, Copy)]
pub(super) struct Item {
    pub step: Step,
    pub line: u32,
    pub guard: Option<Guard>,
}

/// The constants that are kept once.
#[derive(PartialEq, Eq, Hash)]
enum Key {
    Singleton(Option<bool>),
    Int(num_bigint::BigInt),
    Float(u64),
    Str(Vec<u32>),
}

pub(super) struct Emitter {
    pub version: Version,
    /// What is known so far. The slots are in the order of their declaration, and there are no instructions.
    pub code: Code,
    pub items: Vec<Item>,
    /// The line of what is being written.
    pub line: u32,
    /// The handlers around what is being written, innermost last.
    pub guards: Vec<Guard>,
    /// Whether the program may list its variables, and so must not find the temporaries among them.
    pub hides_temporaries: bool,
    temporaries: FxHashMap<String, Variable>,
    is_placed: Vec<bool>,
    constants: FxHashMap<Key, u32>,
    names: FxHashMap<String, u32>,
}

impl Emitter {
    /// Starts a module or a class; or, with a signature, a function, whose parameters must be declared first.
    pub fn new(version: Version, name: &str, file: &str, line: u32, signature: Option<Signature>) -> Emitter {
        let (name, line) = (name.to_owned(), line.max(1));
        let code = Code {
            qualified_name: name.clone(),
            name,
            file: file.into(),
            first_line: line,
            signature,
            ..Code::default()
        };
        let (items, guards, temporaries, is_placed, constants, names) = Default::default();
        let mut emitter = Emitter {
            version,
            code,
            items,
            line,
            guards,
            hides_temporaries: false,
            temporaries,
            is_placed,
            constants,
            names,
        };
        emitter.code.constants.push(Object::None);
        emitter
    }

    pub fn traits(&self) -> &'static Traits {
        self.version.traits()
    }

    pub fn has(&self, opcode: Opcode) -> bool {
        self.version.has(opcode)
    }

    /// The first of some opcodes that the version has.
    pub fn first_of<const N: usize>(&self, opcodes: [Opcode; N]) -> Opcode {
        opcodes.into_iter().find(|&opcode| self.has(opcode)).expect("every version has one of them")
    }

    pub fn push(&mut self, step: Step) {
        self.items.push(Item { step, line: self.line, guard: self.guards.last().copied() });
    }

    pub fn op(&mut self, opcode: Opcode) {
        self.op_with(opcode, 0);
    }

    pub fn op_with(&mut self, opcode: Opcode, argument: usize) {
        self.push(Step::Op(opcode, Argument::Number(argument as u32)));
    }

    /// Writes an instruction that only some versions need.
    pub fn op_if_any(&mut self, opcode: Opcode, argument: usize) {
        if self.has(opcode) {
            self.op_with(opcode, argument);
        }
    }

    pub fn op_to(&mut self, opcode: Opcode, label: Label) {
        debug_assert!(matches!(opcode.flow(), Flow::Branch | Flow::Jump));
        self.push(Step::Op(opcode, Argument::Label(label)));
    }

    /// The instruction just written, with its argument, unless a label follows it.
    pub fn last(&mut self) -> Option<(Opcode, &mut u32)> {
        match &mut self.items.last_mut()?.step {
            Step::Op(opcode, Argument::Number(argument)) => Some((*opcode, argument)),
            _ => None,
        }
    }

    pub fn label(&mut self) -> Label {
        self.is_placed.push(false);
        Label(self.is_placed.len() as u32 - 1)
    }

    pub fn place(&mut self, label: Label) {
        // A jump to the very next instruction is left out, unless it is all that a tracer sees of its line.
        if let [.., before, last] = self.items[..]
            && last.step == Step::Op(Opcode::JumpForward, Argument::Label(label))
            && [before.line, NO_LINE].contains(&last.line)
        {
            self.items.pop();
        }
        self.is_placed[label.0 as usize] = true;
        self.push(Step::Label(label));
    }

    /// A new label, which is placed here.
    pub fn here(&mut self) -> Label {
        let label = self.label();
        self.place(label);
        label
    }

    pub fn is_behind(&self, label: Label) -> bool {
        self.is_placed[label.0 as usize]
    }

    pub fn label_count(&self) -> usize {
        self.is_placed.len()
    }

    pub fn constant(&mut self, object: impl Into<Object>) {
        let (object, next) = (object.into(), self.code.constants.len() as u32);
        let key = match &object {
            Object::None if matches!(self.code.constants[0], Object::None) => return self.op(Opcode::LoadConst),
            Object::None => Some(Key::Singleton(None)),
            Object::Bool(truth) => Some(Key::Singleton(Some(*truth))),
            Object::Int(value) => Some(Key::Int(value.clone())),
            Object::Float(value) => Some(Key::Float(value.to_bits().swap_bytes())),
            Object::Str(points) => Some(Key::Str(points.clone())),
            _ => None,
        };
        let index = key.map_or(next, |key| *self.constants.entry(key).or_insert(next));
        self.code.constants.extend((index == next).then_some(object));
        self.op_with(Opcode::LoadConst, index as usize);
    }

    /// Sets a function's `__doc__`, before any code is written.
    pub fn document(&mut self, text: Object) {
        self.code.constants[0] = text;
    }

    /// Writes an instruction whose argument is a name.
    pub fn named(&mut self, opcode: Opcode, name: &str) {
        let index = self.names.get(name).copied().unwrap_or_else(|| {
            self.code.names.push(name.into());
            *self.names.entry(name.into()).or_insert(self.code.names.len() as u32 - 1)
        });
        let shift = match opcode {
            Opcode::LoadGlobal => self.traits().global_shift,
            Opcode::LoadAttr => self.traits().attribute_shift,
            _ => 0,
        };
        self.op_with(opcode, (index << shift) as usize);
    }

    pub fn declare(&mut self, name: &str, kind: SlotKind) -> Variable {
        self.code.slots.push(Slot { name: name.into(), kind });
        Variable(self.code.slots.len() - 1)
    }

    /// The local with a name that no program can have, which is never read before it is set.
    pub fn temporary(&mut self, name: &str) -> Variable {
        self.temporary_of_kind(name, if self.hides_temporaries { SlotKind::Hidden } else { SlotKind::Local })
    }

    fn temporary_of_kind(&mut self, name: &str, kind: SlotKind) -> Variable {
        if let Some(&known) = self.temporaries.get(name) {
            return known;
        }
        let variable = self.declare(name, kind);
        self.temporaries.insert(name.into(), variable);
        variable
    }

    /// Drops items that may be null. `POP_TOP` crashes on those, and so would a store to a hidden variable, which
    /// lives on the stack. The local that takes them is left unset, so `locals()` does not list it.
    pub fn pop_nullable(&mut self, count: usize) {
        let scratch = self.temporary_of_kind(".scratch", SlotKind::Local);
        // A `None` is stored last, since only a variable that is set can be deleted.
        self.constant(Object::None);
        self.rotate(count + 1);
        for _ in 0..=count {
            self.store(scratch);
        }
        self.access(Access::Delete, scratch);
    }

    pub fn access(&mut self, access: Access, variable: Variable) {
        let kind = &mut self.code.slots[variable.0].kind;
        if access == Access::Share && *kind == SlotKind::Local {
            *kind = SlotKind::Cell;
        }
        self.push(Step::Variable(access, variable));
    }

    pub fn load(&mut self, variable: Variable) {
        self.access(Access::Load, variable);
    }

    pub fn store(&mut self, variable: Variable) {
        self.access(Access::Store, variable);
    }

    /// Ends the code, which returns `None` if control gets this far.
    pub fn finish(mut self) -> Rc<Code> {
        self.constant(Object::None);
        self.op(Opcode::ReturnValue);
        self.end_generator();
        Rc::new(finish(self))
    }
}
