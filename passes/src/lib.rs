//! Analyses, optimisations and legalisation passes, and the manager that runs them.
//!
//! A [`Pipeline`] is a string of pass names. It runs on a [`Unit`]: a module, the [`Target`] that it is meant for, and
//! cached analyses. No pass knows a format.

pub mod analysis;
mod convert;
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
pub use hint::{Hint, Slot};
pub use languages::javascript::Stacks;
pub use manager::{
    Analyses, Changed, Observer, Options, Pass, PassOption, PassResult, Pipeline, Registry, Unit, VerifyEach,
};
pub use presets::Level;
pub use target::Target;
