//! One virtual machine for each machine model, and the IR interpreter.
//!
//! A format's VM runs that format's own instructions and shares no semantics with the lowering that it is compared
//! with. No VM reaches a file, the network or a process: its whole world is a [`Console`].

pub mod ir;
mod python;
pub mod s;
pub mod see;
mod session;
pub mod shsc;

pub use python::{pyasm, sij};
pub use session::{Console, Ending, Peak, Report, RunOptions};
