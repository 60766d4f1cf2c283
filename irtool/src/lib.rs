//! Translate, check, optimise and run five bytecode formats through one IR.
//!
//! A [`Session`] knows the formats and passes, and holds the files that its diagnostics point into.

mod check;
mod format;
mod formats;
mod picture;
mod session;
mod translate;

pub use check::{Checked, FunctionFigures};
pub use format::{Backend, Format, Input, Program, WriteOptions};
pub use irtool_ir as ir;
pub use irtool_passes as passes;
pub use irtool_source as source;
pub use irtool_vm::{Console, Ending, Report, RunOptions};
pub use picture::Picture;
pub use session::{Loaded, Session};
pub use translate::{Job, Output};
