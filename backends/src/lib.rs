//! From the IR to each format's programs. A backend declares its [`Target`](irtool_passes::Target) and knows no source format.

pub mod see;

mod copies;
pub mod s;
pub mod shsc;

pub mod pyasm;
pub mod pyc;
mod python;
pub mod sij;

pub use python::{Reflection, Sight};
