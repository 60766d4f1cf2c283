//! The text form. `Display` for [`Module`](crate::Module) prints it, and [`parse`] reads it back.

mod line;
mod parse;
mod print;

pub use line::parse_constant;
pub use parse::parse;

/// The version in the first line of the text form. Every earlier version can be read.
pub const TEXT_VERSION: u32 = 1;
