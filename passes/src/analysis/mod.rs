//! Facts about functions, which change nothing.

mod stack_depth;

pub use stack_depth::{MAX_STACK, StackDepths};
