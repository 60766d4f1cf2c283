//! The Python-stack machine, which runs Sijuiacion and Python Assembly.
//!
//! `decode` turns stack code into instructions that name their slots, `execute` runs those, and the other modules are
//! Python's data model and library. Whatever real Python has and this machine lacks is a `needs-host` refusal.

mod attributes;
mod call;
mod choices;
mod class;
mod compare;
mod decode;
mod execute;
mod fault;
mod format;
mod items;
mod iterate;
mod library;
mod machine;
mod memory;
mod numbers;
mod operators;
pub mod pyasm;
mod repr;
mod routine;
mod signature;
pub mod sij;
mod table;
mod text;
mod value;
