//! Each format's own instruction set, reader and writer. Nothing here knows the IR, and no format knows another.

pub mod pyasm;
pub mod pyc;
pub mod python;
pub mod s;
pub mod see;
pub mod shsc;
pub mod sij;
