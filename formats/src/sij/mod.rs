//! Sijuiacion (`.sij`): a small assembly language for CPython's stack machine.

mod lexer;
mod op;
mod program;
mod reader;
mod writer;

pub use lexer::is_identifier;
pub use op::{INSTRUCTIONS, InstructionInfo, Op};
pub use program::{Function, Instruction, Program, Switch};
pub use reader::read;
pub use writer::write;
