//! `fit-words`: IR that was made for one machine keeps its meaning on a machine with other words, or is refused.

use irtool_ir::{Imm, Module, Op, Tag};
use irtool_source::Diagnostic;

use crate::{Hint, Options, PassResult, Target, Unit};

/// Whether a target can take the records of this tag. A linked runtime library has some that pose as primitives.
fn takes_records(target: Target, module: &Module, tag: u32) -> bool {
    let is_alike = |strings| strings == module.strings && target.word_bits == Some(module.word_bits);
    tag >= Tag::FIRST_RECORD || target.strings.is_none_or(|strings| tag != Tag::F64 && is_alike(strings))
}

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    let (module, target) = (unit.module(), unit.target);
    let narrows = target.word_bits.is_some_and(|bits| bits < module.word_bits);
    let must_widen = narrows || target.bit_op_bits < module.bit_op_bits;
    let widened = unit.map_functions(|id, func, _| {
        let mut widened = Vec::new();
        for inst in func.instructions() {
            let op = func[inst].op();
            let is_foreign = op == Op::RecordNew && !takes_records(target, module, func[inst].number());
            if is_foreign || (narrows && op == Op::IsWord) {
                let message = "this IR was lowered for another target; translate the program that it came from";
                return Err(Diagnostic::refusal("unsupported", message, func.origin(inst).span));
            }
            widened.extend(op.unbounded().filter(|_| must_widen).map(|op| (id, inst, op)));
        }
        Ok(widened)
    });
    let widened = widened.into_iter().collect::<Result<Vec<_>, _>>()?.concat();
    if widened.is_empty() {
        return Ok(false);
    }
    unit.edit_keeping_graphs(|module| {
        widened.into_iter().for_each(|(id, inst, op)| module.functions[id].set_op(inst, op, Imm::None));
    });
    unit.hint(Hint::WordsWidened);
    Ok(true)
}
