//! Facts about functions, which change nothing.

mod registers;
mod stack_depth;

pub use registers::{Registers, Sharing};
pub use stack_depth::{MAX_STACK, StackDepths};
