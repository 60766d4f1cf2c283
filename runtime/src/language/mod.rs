//! The syntax of the runtime language. Its sources are part of irtool, so the first fault ends the reading.

mod lexer;
mod parser;
mod syntax;

pub(crate) use parser::parse;
pub(crate) use syntax::*;
