//! Source files, places in them, and the diagnostics that point at those places.
//!
//! Every other crate depends on this one, so a span made by a reader can travel through the IR and come back in a
//! message from a backend.

mod decode;
mod diagnostic;
mod map;
mod render;

pub use diagnostic::{Diagnostic, Diagnostics, Label, Severity, did_you_mean, excerpt};
pub use map::{Place, SourceFile, SourceMap, Span};
