//! S, the counter language of Davis and Weyuker: source (`.s`), Spy's bytecode (`.sbc`), and Gödel numbers.

mod bytecode;
mod decompile;
mod expand;
mod godel;
mod names;
mod program;
mod source;

pub use bytecode::{MAGIC, read_bytecode, write_bytecode};
pub use decompile::write;
pub use godel::{from_godel_number, godel_number, instruction_numbers};
pub use names::{Label, Variable};
pub use program::{Instruction, Opcode, Program, Snapshot, Target};
pub use source::read;

/// A reader stops after this many faults, since a file with more is not in this format at all.
const MAX_FAULTS: usize = 100;
