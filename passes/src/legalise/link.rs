//! `link-runtime`: the ops that the target lacks become calls of the runtime library.

use irtool_ir::{Constant, Function, Language, Module, Op};
use irtool_runtime::{Library, LinkOptions};

use super::exceptions::Throwers;
use crate::convert::to_ssa;
use crate::{Hint, Options, PassResult, Unit};

/// Whether a module can only ever hold ASCII, which is the same in every string model.
fn has_only_ascii(module: &Module) -> bool {
    let is_ascii = |it: &Constant| it.as_term().is_none() && it.as_text().is_none_or(|text| text.as_ascii().is_some());
    let keeps_to_ascii = |func: &Function| {
        let mut holds = func.instructions().all(|inst| {
            let op = func[inst].op();
            op.language() == Language::Core
                && !matches!(op, Op::ReadLine | Op::StrFromUnit)
                && func.as_constant(inst).is_none_or(is_ascii)
        });
        if holds {
            func.for_each_use(|value| holds &= func.as_constant(value).is_none_or(is_ascii));
        }
        holds
    };
    module.variables.values().all(|it| is_ascii(&it.initial)) && module.functions.values().all(keeps_to_ascii)
}

/// Whether a core `throw` may end the program on a machine that would not say what was thrown. Only one that holds the
/// IR's own values does that by itself.
fn needs_a_report(unit: &Unit) -> bool {
    let reports_by_itself = unit.target.exceptions && unit.target.strings.is_none();
    !reports_by_itself
        && unit.has_op(|op| op == Op::Throw)
        && Throwers::new(unit.module()).contains(unit.module().entry)
}

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    let (target, own) = (unit.target, unit.module().strings);
    let source = target.strings.filter(|&strings| strings != own && has_only_ascii(unit.module())).unwrap_or(own);
    let lacking: Vec<bool> = Op::ALL.iter().map(|&op| target.lacks(op, source)).collect();
    let options = LinkOptions {
        lacks: &|op| lacking[op as usize],
        has_big_ints: target.word_bits.is_none(),
        strings: target.strings.unwrap_or(source),
        reports_throws: needs_a_report(unit),
    };
    let library = Library::of(unit.module().language)?;
    let traps = unit.trap_unsupported;
    let warnings = unit.edit_keeping_graphs(|module| {
        target.size_words(module);
        module.strings = source;
        irtool_runtime::link(module, library, options, traps)
    })?;
    unit.notes.extend(warnings);
    let has_own_strings = target.strings.is_some();
    unit.hint(Hint::Linked { has_big_ints: options.has_big_ints, has_own_strings, lacks: target.lacks.to_vec() });
    to_ssa::run(unit, &[])?;
    Ok(true)
}
