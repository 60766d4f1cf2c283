//! From stack form to SSA form and back.

pub(crate) mod align;
mod placement;
mod prepare;
pub(crate) mod to_ssa;
pub(crate) mod to_stack;
