//! The text form. `Display` for [`Module`] prints it, and [`parse`] reads it back.

mod line;
mod parse;
mod print;

use std::sync::LazyLock;

pub use line::parse_constant;
pub use parse::{parse, parse_with};
pub(crate) use print::of_op;

use crate::{Module, Op};

/// The newest version of the text form. Every earlier version can be read, and a module is printed in the earliest one
/// that can hold it.
pub const TEXT_VERSION: u32 = 2;

/// Version 2 has dialects, and the ops that are not in this list.
const OPS_OF_VERSION_1: &str = include_str!("version_1_ops.txt");

fn version_of(module: &Module) -> u32 {
    static IS_IN_VERSION_1: LazyLock<Vec<bool>> = LazyLock::new(|| {
        let mut table = vec![false; Op::ALL.len()];
        for op in OPS_OF_VERSION_1.split_whitespace().filter_map(Op::from_name) {
            table[op as usize] = true;
        }
        table
    });
    let mut ops = module.functions.values().flat_map(|func| func.instructions().map(|inst| func[inst].op()));
    if ops.all(|op| IS_IN_VERSION_1[op as usize]) { 1 } else { 2 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_op_of_version_1_is_still_there() {
        for name in OPS_OF_VERSION_1.split_whitespace() {
            assert!(Op::from_name(name).is_some(), "{name}");
        }
    }
}
