//! Passes that know Python's values.

pub(crate) mod arguments;
pub(crate) mod attributes;
pub(crate) mod constant_output;
pub(crate) mod delegation;
pub(crate) mod literals;
pub(crate) mod operator_values;
