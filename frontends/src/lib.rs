//! From each format's programs to the IR in stack form. A frontend knows no target.

pub mod pyasm;
mod python;
pub mod s;
pub mod see;
pub mod shsc;
pub mod sij;
