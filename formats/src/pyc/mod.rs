//! CPython's compiled modules (`.pyc`), which are only written.
//!
//! A [`Code`] holds the instructions of one [`Version`], with labels. [`write`] lays them out and marshals the result.

mod assemble;
mod code;
mod marshal;
mod opcode;
mod version;

pub use code::{Argument, Code, Handler, Instruction, Label, Object, Signature, Slot, SlotKind};
pub use marshal::write;
pub use opcode::{Flow, Opcode};
pub use version::{NullPosition, Traits, Version};
