//! `link-runtime`: the ops that the target lacks become calls of the runtime library.

use irtool_runtime::{Library, LinkOptions};

use crate::convert::to_ssa;
use crate::{Options, PassResult, Unit};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    let (target, source) = (unit.target, unit.module().strings);
    let lacking: Vec<bool> = irtool_ir::Op::ALL.iter().map(|&op| target.lacks(op, source)).collect();
    let options = LinkOptions {
        lacks: &|op| lacking[op as usize],
        has_big_ints: target.word_bits.is_none(),
        strings: target.strings.unwrap_or(source),
    };
    let library = Library::of(unit.module().language)?;
    unit.edit_keeping_graphs(|module| {
        target.size_words(module);
        irtool_runtime::link(module, library, options)
    })?;
    to_ssa::run(unit, &[])?;
    Ok(true)
}
