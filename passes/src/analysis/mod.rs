//! Facts about functions, which change nothing.

mod block_stack;
mod operands;
mod registers;
mod stack_depth;
mod variables;

pub use crate::types::{Type, Types};
pub use block_stack::{BlockStack, BlockStacks, MAX_BLOCKS, Open};
pub use operands::{Item, Operands};
pub use registers::{Registers, Sharing};
pub use stack_depth::{MAX_STACK, StackDepths};
pub(crate) use variables::{Contents, VariableUses};
