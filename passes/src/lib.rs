//! Analyses, optimisations and legalisation passes, and the manager that runs them.
//!
//! A [`Pipeline`] is a string of pass names. It runs on a [`Unit`]: a module, the [`Target`] that it is meant for, and
//! cached analyses. No pass knows a format.
//!
//! Imports run one way. Analyses and rules are lowest, generic passes use them, each language's folder uses both, and
//! the list of passes and the presets are on top. What is lower asks a language through its descriptor.

pub mod analysis;
mod convert;
mod descriptor;
mod dialect_file;
mod entry_points;
mod hint;
mod languages;
mod legalise;
mod manager;
mod optimise;
mod presets;
pub mod rules;
mod table;
mod target;
mod types;

pub use convert::to_stack::to_stack;
pub use dialect_file::read_dialect;
pub use hint::{Hint, Slot};
pub use languages::Stacks;
pub use manager::{
    Analyses, Changed, Observer, Options, Pass, PassOption, PassResult, Pipeline, Registry, Unit, VerifyEach,
};
pub use presets::Level;
pub use target::Target;
