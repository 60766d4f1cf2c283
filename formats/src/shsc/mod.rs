//! Shsc IR: three-address code, as assembly (`.shasm`) and as bytecode (`.shsc`).
//!
//! Both forms read into one [`Program`], in which labels are instruction indices and constants are pool indices.

mod assemble;
mod constant;
mod decode;
mod disassemble;
mod encode;
mod externs;
mod labels;
mod opcode;
mod program;
mod scanner;

pub use assemble::read;
pub use constant::{Constant, MAX_LIST_DEPTH, Piece, parse_float, template_pieces};
pub use decode::read_bytecode;
pub use disassemble::write;
pub use encode::write_bytecode;
pub use externs::Extern;
pub use opcode::{BinaryOp, Condition, Opcode, UnaryOp, UpdateOp};
pub use program::{GLOBALS, Instruction, Label, Program, Source, Variable};

/// The first bytes of a bytecode file.
pub const MAGIC: &[u8] = b"shsc";

const VERSION: [u8; 2] = [0, 1];
const HEADER_SIZE: usize = 38;
/// The opcode bits that mark the first and the second source as variables.
const VARIABLE_BITS: [u8; 2] = [0x80, 0x40];
/// A reader stops after this many faults, since a file with more is not in this format at all.
const MAX_FAULTS: usize = 100;
