//! Differential fuzzing: generators of valid programs, oracles that compare two ways to run one, and a reducer.
//!
//! What is tested stands behind the [`Toolchain`] trait, which `irtool::Tools` implements. A [`Plan`] turns bytes
//! into a program and its [`Check`]s, and a [`Campaign`] does so on all cores and keeps what it finds.

mod campaign;
mod claim;
mod command;
mod finding;
mod generate;
mod grammar;
mod listing;
mod oracle;
mod reduce;
mod toolchain;
mod vocabulary;

pub use arbitrary::Unstructured;
pub use campaign::{Campaign, Coverage, Shard, Summary, Tally};
pub use claim::{Claim, Question};
pub use command::Command;
pub use finding::{Finding, merge};
pub use generate::{Generated, Generator, Style};
pub use oracle::{Bench, Check, Comparison, Difference, Oracle, OutsideVm, Plan};
pub use reduce::reduce;
pub use toolchain::{Case, End, Outcome, Program, Recipe, Rejection, Toolchain, Verdict};
