//! Passes that remove what a target lacks. Each does nothing for a target that has its feature.

pub(crate) mod counters;
pub(crate) mod dialect;
pub(crate) mod environments;
pub(crate) mod exceptions;
pub(crate) mod floats;
pub(crate) mod function_values;
pub(crate) mod generators;
pub(crate) mod link;
pub(crate) mod nulls;
pub(crate) mod powers;
mod quotients;
pub(crate) mod rebuild;
pub(crate) mod reporting;
mod signs;
pub(crate) mod switches;
pub(crate) mod words;
