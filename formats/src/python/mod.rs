//! What the two Python formats share: constants, interned names, and the library that is known without a host.
//!
//! Python text is parsed here and never run.

pub mod arithmetic;
pub(crate) mod constant;
mod library;
pub(crate) mod literal;
mod names;
mod namespaces;
pub(crate) mod syntax;

pub use constant::{Constant, Meaning};
pub use library::{LibraryName, Member};
pub use literal::{Literal, float_repr};
pub use names::{Name, Names};
pub use syntax::{SyntaxFault, number, parse_expression, parse_statements};
