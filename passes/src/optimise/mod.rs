//! Passes that make a module smaller or faster and keep its meaning.

pub(crate) mod by_rules;
pub(crate) mod counting_loops;
pub(crate) mod dce;
pub(crate) mod inline;
pub(crate) mod params;
pub(crate) mod redundancy;
pub(crate) mod simplify_cfg;
pub(crate) mod stack_form;
pub(crate) mod variables;
