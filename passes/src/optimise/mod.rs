//! Passes that make a module smaller or faster and keep its meaning.

pub(crate) mod dce;
pub(crate) mod params;
