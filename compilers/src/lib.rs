//! Compilers from source text to a format's instructions. Nothing here knows the IR.

pub mod javascript;
pub mod pyasm;
pub mod python;
