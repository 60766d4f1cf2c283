//! Facts about functions, which change nothing.

pub mod dataflow;
mod liveness;
mod registers;
mod stack_depth;
mod stack_items;
mod variables;

pub use liveness::Liveness;
pub use registers::{Registers, Sharing};
pub(crate) use stack_depth::LeastDepths;
pub use stack_depth::{MAX_STACK, StackDepths};
pub use stack_items::Item;
pub(crate) use stack_items::StackItems;
pub(crate) use variables::{Contents, VariableUses};

pub use crate::languages::{BlockStack, BlockStacks, MAX_BLOCKS, Open, Operands};
pub use crate::types::{Type, Types};
