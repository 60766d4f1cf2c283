//! The Python-stack machine, which runs Sijuiacion and Python Assembly.
//!
//! `decode` turns stack code into instructions that name their slots, `execute` runs those, and the other modules are
//! Python's data model and library. Whatever real Python has and this machine lacks is a `needs-host` refusal.

mod attributes;
mod call;
mod choices;
mod class;
mod compare;
mod construct;
mod decode;
mod exceptions;
mod execute;
mod fault;
mod format;
mod generator;
mod hash;
mod items;
mod iterate;
mod library;
mod machine;
mod memory;
mod missing;
mod numbers;
mod operators;
pub mod pyasm;
mod repr;
mod routine;
mod set_layout;
mod sets;
mod signature;
pub mod sij;
mod table;
mod templates;
mod text;
mod value;
