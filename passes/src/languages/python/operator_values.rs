//! `py-operator-values`: an operator that is passed around, not just called, becomes a function of the program.
//!
//! Such a function has another name and text than the library's, so this is only for a target that has no library and
//! refuses to look at either.

use std::collections::BTreeMap;

use irtool_ir::{Constant, Form, Imm, Op, Value};

use crate::legalise::rebuild::helper;
use crate::rules::{Expr, Immediate, RuleSet};
use crate::{Changed, Options, PassResult, Unit};

/// The op that a library function is, if it takes nothing but that op's operands.
fn operator(name: &Constant) -> Option<(Op, usize)> {
    RuleSet::canonical(&super::DESCRIPTOR).rules().iter().find_map(|rule| match (&rule.pattern, &rule.replacement) {
        (Expr::Op(Op::PyCall, _, parts), Expr::Op(op, _, operands))
            if matches!(&parts[0], Expr::Op(Op::PyName, Immediate::Is(known), _) if known == name)
                && parts[1..] == operands[..] =>
        {
            Some((*op, operands.len()))
        }
        _ => None,
    })
}

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    if !unit.target.counters {
        return Ok(false);
    }
    let found = unit.map_functions(|_, func, _| {
        let uses = func.use_counts();
        let names = func.instructions().filter(|&inst| func[inst].op() == Op::PyName && uses[inst] > 0);
        names.filter_map(|inst| Some((inst, operator(func.imm_constant(inst)?)?))).collect::<Vec<(Value, _)>>()
    });
    let mut made = BTreeMap::new();
    for &(_, (op, count)) in found.iter().flatten() {
        made.entry(op).or_insert_with(|| {
            let function = helper(op.name(), count, |builder, params| {
                let result = builder.op(op, params);
                builder.op(Op::Return, &[result]);
            });
            unit.edit_keeping_graphs(|module| module.functions.push(function))
        });
    }
    Ok(unit.rewrite_functions(Form::Ssa, |id, func, _| {
        let names = found.get(id.as_u32() as usize).map_or(&[][..], Vec::as_slice);
        names.iter().for_each(|(inst, (op, _))| func.replace(*inst, Op::Closure, Imm::Func(made[op]), &[]));
        Changed::Instructions.when(!names.is_empty())
    }))
}
