//! Type and range inference on SSA form.
//!
//! The fact for a value is a [`Type`]: its possible kinds, and a range if it may be an integer. Facts start empty and
//! blocks unreached, and both only grow, so this is also sparse conditional constant propagation. A use that a branch
//! dominates sees the fact narrowed by that branch. Ranges are widened in steps, which makes it end.

mod graph;
mod lattice;
mod program;
mod solver;
pub(crate) mod transfer;
mod worklist;

pub use lattice::Type;
pub(crate) use program::{infer_and_hint, infer_program};
pub use solver::Types;
