//! Python Assembly (`.pyasm`): a macro assembler for CPython's stack machine.
//!
//! A file is parsed into a syntax [`tree`], which is also what backends build and [`write`] prints. A compiler expands
//! the tree into flat [`code`], which is what the VM runs and the frontend lifts.

pub mod code;
mod intrinsics;
mod padding;
mod parser;
mod tables;
pub mod tree;
mod writer;

pub use parser::{MAX_NESTING, ParsedFile, parse, parse_with};
pub use tables::{INSTRUCTIONS, InstructionInfo, OPERATORS, OperatorInfo, Position, opcode_name};
pub use writer::{can_write_string, write};
