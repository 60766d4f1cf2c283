//! SEE bytecode (`.see`): listings for the stack machine of the Simple ECMAScript Engine.

mod line;
mod op;
mod program;
mod reader;
mod writer;

pub use op::{INSTRUCTIONS, InstructionInfo, Op};
pub use program::{Function, Instruction, Literal, LiteralId, Location, LocationId, Program, Text};
pub use reader::read;
pub use writer::{describe, write};
