//! The passes and the runtime library, run on the IR interpreter.

mod analyses;
mod library;
