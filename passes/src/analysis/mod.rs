//! Facts about functions, which change nothing.

mod registers;
mod stack_depth;
mod variables;

pub use crate::languages::javascript::block_stack::{BlockStack, BlockStacks, MAX_BLOCKS, Open};
pub use crate::languages::javascript::operands::{Item, Operands};
pub use crate::types::{Type, Types};
pub use registers::{Registers, Sharing};
pub use stack_depth::{MAX_STACK, StackDepths};
pub(crate) use variables::{Contents, VariableUses};
