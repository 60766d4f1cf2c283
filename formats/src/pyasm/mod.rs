//! Python Assembly (`.pyasm`): a macro assembler for CPython's stack machine.
//!
//! A file is parsed into a syntax [`tree`], which is also what backends build and [`write`] prints. [`read`] goes on to
//! expand the tree into flat [`code`], which is what the VM runs and the frontend lifts.

pub mod code;
mod expand;
mod host_block;
mod padding;
mod parser;
mod tables;
pub mod tree;
mod writer;

pub use expand::{Import, read};
pub use host_block::HostBlock;
pub use parser::{MAX_NESTING, parse};
pub use tables::{INSTRUCTIONS, InstructionInfo, OPERATORS, OperatorInfo, Position};
pub use writer::{can_write_string, write};
