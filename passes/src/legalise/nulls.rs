//! `split-nulls`: on a target that has only counters, an operand that may be null is tested first, so that the op
//! which follows can be specialised. Programs hold null until they set a variable, or to say "none yet".

use irtool_ir::{Builder, Constant, Edge, Form, Function, Kinds, Language, Op, Tag, Value};

use super::counters::fail;
use super::rebuild::{has_tag, replace_instructions};
use crate::analysis::Types;
use crate::descriptor::{Counters, OnNull};
use crate::{Changed, Options, PassResult, Unit};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    if !unit.target.counters || !unit.has_op(|op| op.language() != Language::Core) || unit.has_op(|op| op == Op::Try) {
        return Ok(false);
    }
    let language = &unit.language().counters;
    let types = unit.types()?;
    Ok(unit.rewrite_functions(Form::Ssa, |id, func, _| Changed::Graph.when(split(func, language, &types[id]))))
}

fn split(func: &mut Function, language: &Counters, types: &Types) -> bool {
    replace_instructions(func, |builder, inst| {
        let operands = types.effects(inst).map(|_| types.operands(inst))?;
        let nullable = (0..operands.len()).filter(|&at| operands[at].kinds().overlaps(Kinds::NULL));
        let tests: Vec<_> = nullable.filter_map(|at| Some((at, (language.on_null)(builder.func, inst, at)?))).collect();
        (!tests.is_empty()).then(|| test_first(builder, inst, &tests))
    })
}

/// Writes the tests and a copy of the instruction, and gives the result of either.
fn test_first(builder: &mut Builder<'_>, inst: Value, tests: &[(usize, OnNull)]) -> Value {
    let (op, imm, mut args) = (builder.func[inst].op(), builder.func[inst].imm(), builder.func.args(inst).to_vec());
    let (null, join) = (builder.constant(Constant::Null), builder.func.add_block());
    let leave = |builder: &mut Builder<'_>, value| {
        builder.jump(Edge::with(join, &[if op.has_result() { value } else { null }]))
    };
    builder.origin = builder.func.origin(inst);
    for &(position, outcome) in tests {
        let [if_null, if_set, next] = std::array::from_fn(|_| builder.func.add_block());
        let is_null = has_tag(builder, args[position], Tag::NULL);
        builder.branch(is_null, if_null, if_set);
        builder.start(if_null);
        let result = match outcome {
            OnNull::Fails => None,
            OnNull::Specialises => Some(builder.op_imm(op, imm, &[null])),
            OnNull::Gives(truth) => Some(builder.constant(truth)),
            OnNull::GivesOperand(which) => Some(args[which]),
            OnNull::IsNull => Some(has_tag(builder, args[1 - position], Tag::NULL)),
            OnNull::IsNotNull => {
                let is_null = has_tag(builder, args[1 - position], Tag::NULL);
                Some(builder.op(Op::Not, &[is_null]))
            }
            OnNull::IsNullOrUndefined => Some(is_null_or_undefined(builder, args[1 - position])),
        };
        match result {
            Some(result) => leave(builder, result),
            None => fail(builder),
        }
        // The parameter has the narrowed type as its own, which is what a rule sees of an operand's operand.
        builder.start(if_set);
        builder.jump(Edge::with(next, &[args[position]]));
        builder.start(next);
        args[position] = builder.func.add_param(next);
    }
    let result = builder.op_imm(op, imm, &args);
    if tests.iter().all(|test| matches!(test.1, OnNull::Fails)) {
        return result;
    }
    leave(builder, result);
    builder.start(join);
    builder.func.add_param(join)
}

/// The two tests are added, since an `or` would need blocks.
fn is_null_or_undefined(builder: &mut Builder<'_>, value: Value) -> Value {
    let tests = [Tag::NULL, Tag::UNDEFINED].map(|tag| has_tag(builder, value, tag));
    let counts = tests.map(|test| builder.op(Op::BoolToInt, &[test]));
    let operands = [builder.constant(0), builder.op(Op::IntAdd, &counts)];
    builder.op(Op::IntLt, &operands)
}
