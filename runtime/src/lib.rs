//! What language ops mean in core ops, and what wide core ops mean in narrow ones.
//!
//! The library is written in a small language (`docs/runtime.md`) under `library/`. [`link`] replaces each op that a
//! target lacks by a call, and compiles only what the program can reach.

mod dialect;
mod language;
mod library;
mod link;

pub use dialect::{DialectFunctions, Signature, compile_dialect};
pub use library::{Implementation, Library, SourceText};
pub use link::{Alone, LinkOptions, Parts, link, link_function};
