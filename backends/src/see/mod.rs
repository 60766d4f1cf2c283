//! The SEE backend. Its output keeps to what the original VM runs: exact operand types, equal depths at joins, and
//! handlers that end the blocks above them.

mod assembler;
mod core_ops;
mod lowered;
mod native;
mod nesting;

use irtool_formats::see::Program;
use irtool_ir::{Language, Module, StringModel};
use irtool_passes::Target;
use irtool_source::{Diagnostics, SourceMap};

/// What SEE's machine has. A word is a double that is an integer, and bit operations have 32 bits with a sign.
pub const TARGET: Target = Target {
    word_bits: Some(52),
    bit_op_bits: 31,
    strings: Some(StringModel::Utf16),
    distinct_floats: false,
    ..Target::EVERYTHING
};

/// The program for a module in stack form, which holds either JavaScript's ops or the core ops of [`TARGET`].
pub fn write(module: &Module, sources: &SourceMap) -> Result<Program, Diagnostics> {
    if module.language == Language::JavaScript { native::write(module) } else { lowered::write(module, sources) }
}
