//! `split-nulls`: on a target that has only counters, an operand that may be null is tested first, so that the op
//! which follows can be specialised. Programs hold null until they set a variable, or to say "none yet".

use irtool_ir::{Builder, Constant, Edge, EntityRef, Family, Form, Function, Kinds, Language, Op, Tag, Value};

use super::counters::fail;
use super::rebuild::{has_tag, replace_instructions};
use crate::analysis::Types;
use crate::optimise::by_rules;
use crate::types::infer_program;
use crate::{Changed, Options, PassResult, Unit};

/// What an op does when one operand is null.
#[derive(Clone, Copy)]
enum OnNull {
    /// It is an error, or prints something that is no natural number.
    Fails,
    /// A rule knows.
    Specialises,
    Gives(bool),
    GivesOperand(usize),
    /// Whether the other operand is null too, or the opposite.
    Compares(bool),
}

fn on_null(func: &Function, inst: Value, position: usize) -> Option<OnNull> {
    let op = func[inst].op();
    Some(match op {
        _ if func[func.args(inst)[position]].op() == Op::PyName => return None,
        Op::PyTruth | Op::PyDisplay | Op::ShscNot | Op::JsToNumber | Op::JsToBoolean => OnNull::Specialises,
        Op::PyNot => OnNull::Gives(true),
        Op::ShscAnd | Op::ShscOr if position == 0 => OnNull::GivesOperand(usize::from(op == Op::ShscOr)),
        Op::ShscAnd | Op::ShscOr => return None,
        Op::PyEq | Op::PyNe | Op::ShscEq | Op::JsStrictEq | Op::JsEq => OnNull::Compares(op != Op::PyNe),
        Op::PyCall if position == 0 || is_numeric_call(func, inst) => OnNull::Fails,
        Op::ShscFill | Op::ShscInv | Op::JsPrint | Op::JsCallable => OnNull::Fails,
        _ if op.language() != Language::JavaScript
            && matches!(op.family(), Family::Arithmetic | Family::Comparison) =>
        {
            OnNull::Fails
        }
        _ => return None,
    })
}

fn is_numeric_call(func: &Function, call: Value) -> bool {
    let callee = func.args(call)[0];
    let name = func.imm_constant(callee).and_then(Constant::as_ascii).filter(|_| func[callee].op() == Op::PyName);
    func.args(call).len() == 2 && matches!(name, Some("builtins.int" | "builtins.print"))
}

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    if !unit.target.counters || !unit.has_op(|op| op.language() != Language::Core) || unit.has_op(|op| op == Op::Try) {
        return Ok(false);
    }
    let types = infer_program(unit, by_rules::exact(unit));
    Ok(unit.rewrite_functions(Form::Ssa, |id, func, _| Changed::Graph.when(split(func, &types[id.index()]))))
}

fn split(func: &mut Function, types: &Types) -> bool {
    replace_instructions(func, |builder, inst| {
        let operands = types.effects(inst).map(|_| types.operands(inst))?;
        let nullable = (0..operands.len()).filter(|&at| operands[at].kinds().overlaps(Kinds::NULL));
        let tests: Vec<_> = nullable.filter_map(|at| Some((at, on_null(builder.func, inst, at)?))).collect();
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
            OnNull::Compares(if_equal) => Some(equals_null(builder, op, args[1 - position], if_equal)),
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

fn equals_null(builder: &mut Builder<'_>, op: Op, value: Value, if_equal: bool) -> Value {
    let mut is_equal = has_tag(builder, value, Tag::NULL);
    if op == Op::JsEq {
        let tests = [is_equal, has_tag(builder, value, Tag::UNDEFINED)].map(|test| builder.op(Op::BoolToInt, &[test]));
        let operands = [builder.constant(0), builder.op(Op::IntAdd, &tests)];
        is_equal = builder.op(Op::IntLt, &operands);
    }
    if if_equal { is_equal } else { builder.op(Op::Not, &[is_equal]) }
}
