//! `lower-dialect`: each op of a dialect that the backend does not keep becomes a call of a copy of its body.

use irtool_ir::{DialectOp, FuncId, Imm, Kinds, Language, Module, Op, Value};
use rustc_hash::FxHashMap;

use crate::analysis::Type;
use crate::{Hint, Options, PassResult, Target, Unit};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    if unit.module().dialect.is_empty() {
        return Ok(false);
    }
    let lowered = instructions_to_lower(unit)?;
    if lowered.is_empty() {
        return Ok(false);
    }
    unit.edit_keeping_graphs(|module| {
        let mut copies = FxHashMap::default();
        for (caller, inst, op) in &lowered {
            let callee = *copies.entry(op.name()).or_insert_with(|| {
                let mut body = op.body().clone();
                body.attributes.insert("inline".into(), true.into());
                module.functions.push(body)
            });
            module.functions[*caller].set_op(*inst, Op::Call, Imm::Func(callee));
        }
    });
    unit.hint(Hint::DialectLowered);
    Ok(true)
}

fn instructions_to_lower(unit: &Unit) -> Result<Vec<(FuncId, Value, DialectOp)>, irtool_source::Diagnostic> {
    let module = unit.module();
    let types = (!unit.kept_ops.is_empty()).then(|| unit.types()).transpose()?;
    // Lowering turns handlers into tests after calls, which an op that the machine runs itself would pass by.
    let has_handlers = module.language != Language::Core || unit.has_op(|op| op == Op::Try);
    let may_keep_throws = unit.target.exceptions || !has_handlers;

    let mut lowered = Vec::new();
    for (id, func) in &module.functions {
        for inst in func.instructions() {
            let Some(op) = module.dialect.of(func, inst) else { continue };
            let has_plain_values = || {
                let types = types.as_ref().map(|all| &all[id]).filter(|types| types.effects(inst).is_some());
                types.is_some_and(|types| {
                    let mut values = types.operands(inst).into_iter().chain([types.of(inst)]);
                    values.all(|value| is_held_as_it_is(value, unit.target, module))
                })
            };
            let throws = op.effects().has(irtool_ir::Effects::THROWS);
            let is_kept = is_listed(op.name(), unit.kept_ops) && (may_keep_throws || !throws) && has_plain_values();
            if !is_kept {
                lowered.push((id, inst, op.clone()));
            }
        }
    }
    Ok(lowered)
}

fn is_listed(name: &str, patterns: &[&str]) -> bool {
    let fits = |pattern: &str| pattern.strip_suffix('*').map_or(pattern == name, |family| name.starts_with(family));
    patterns.iter().any(|pattern| fits(pattern))
}

/// Whether no value of a type becomes a record on the way to a target, or may hold one that does.
fn is_held_as_it_is(value: Type, target: Target, module: &Module) -> bool {
    let has_same_strings = target.strings.is_none_or(|strings| strings == module.strings);
    if target.word_bits.is_none() && target.distinct_floats && has_same_strings && !value.kinds().overlaps(Kinds::FUNC)
    {
        return true;
    }
    let only_if = |holds: bool, kinds: Kinds| if holds { kinds } else { Kinds::NONE };
    let word_max = target.word_bits.map(|bits| (1i128 << bits.min(module.word_bits)) - 1);
    let integers = value.meet(Type::of(Kinds::INT));
    let plain = Kinds::BOOL
        | Kinds::NULL
        | Kinds::UNDEFINED
        | only_if(word_max.is_none_or(|most| integers.is_between(-most, most)), Kinds::INT)
        | only_if(target.distinct_floats, Kinds::F64)
        | only_if(has_same_strings, Kinds::STR);
    value.is(plain)
}
