//! What the passes know of each source language, in one folder for each.

pub(crate) mod javascript;
pub(crate) mod python;
