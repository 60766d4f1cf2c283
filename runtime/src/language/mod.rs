//! The syntax of the runtime language. The first fault ends the reading.

mod lexer;
mod parser;
mod syntax;

pub(crate) use parser::{parse, parse_dialect};
pub(crate) use syntax::*;
