//! The pass manager.

mod pass;
mod pipeline;
mod unit;

pub use pass::{Options, Pass, PassOption, PassResult, Registry};
pub use pipeline::{Observer, Pipeline, VerifyEach};
pub(crate) use unit::Tidy;
pub use unit::{Analyses, Changed, Unit};
