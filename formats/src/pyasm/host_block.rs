//! The constant that stands for a `PYTHON` block that only real Python can run.
//!
//! Its value is a function. That is given a dictionary with a reader for each name in the block, and gives back a
//! dictionary of what the block assigned, with any value that it returned under the empty name.
//!
//! The constant's text makes that function with `host_block.py`, so it works in any format that can hold a Python
//! expression. A backend that compiles Python takes the block out of the text again.

use std::borrow::Cow;

use irtool_source::excerpt;

use crate::python::{Constant, Literal};

/// A block that needs real Python.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HostBlock {
    /// Its statements.
    pub text: String,
}

const ENDING: &str = ", {})";

fn opening() -> String {
    let driver = Literal::Str(include_str!("host_block.py").into()).to_source("builtins");
    format!("(lambda block, made: exec({driver}, made) or made[\"prepare\"](*block))(")
}

impl HostBlock {
    /// The text of the constant for some statements, which assign these names.
    pub(crate) fn to_constant<'n>(text: &str, assigned: impl Iterator<Item = &'n str>) -> String {
        let string = |text: &str| Literal::Str(text.into());
        let block = Literal::Tuple(vec![string(text), Literal::Tuple(assigned.map(string).collect())]);
        format!("{}{}{ENDING}", opening(), block.to_source("builtins"))
    }

    /// The text of any constant, short enough for a message.
    pub fn describe(text: &str) -> Cow<'_, str> {
        if text.ends_with(ENDING) && text.starts_with(&opening()) { "PYTHON { ... }".into() } else { excerpt(text) }
    }

    /// The block that the text of a constant stands for, if any.
    pub fn from_constant(text: &str) -> Option<HostBlock> {
        let block = text.strip_suffix(ENDING)?.strip_prefix(&opening())?;
        match Constant::parse(block, "builtins")?.value()? {
            Literal::Tuple(parts) if let Some(Literal::Str(text)) = parts.first() => {
                Some(HostBlock { text: text.clone() })
            }
            _ => None,
        }
    }
}
