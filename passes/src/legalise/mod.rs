//! Passes that remove what a target lacks. Each does nothing for a target that has its feature.

pub(crate) mod link;
