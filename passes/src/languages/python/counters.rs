//! Python on a target that has only counters.

use irtool_ir::{Builder, Constant, Edge, Family, Function, Op, Tag, Value};

use crate::descriptor::{Counters, LineCall, OnNull};
use crate::legalise::powers::{INTEGERS, multiplying_loop};
use crate::legalise::rebuild::has_tag;

pub(super) const COUNTERS: Counters =
    Counters { assumptions: &[Counters::NATURAL_INPUT], on_null, power: Some((Op::PyPow, power)), line_call };

fn on_null(func: &Function, inst: Value, position: usize) -> Option<OnNull> {
    let op = func[inst].op();
    Some(match op {
        // Inference knows no kind for a library object, but none is `None`.
        _ if func[func.args(inst)[position]].op() == Op::PyName => return None,
        Op::PyTruth | Op::PyDisplay => OnNull::Specialises,
        Op::PyNot => OnNull::Gives(true),
        Op::PyEq => OnNull::IsNull,
        Op::PyNe => OnNull::IsNotNull,
        Op::PyCall if position == 0 || is_numeric_call(func, inst) => OnNull::Fails,
        _ if matches!(op.family(), Family::Arithmetic | Family::Comparison) => OnNull::Fails,
        _ => return None,
    })
}

fn is_numeric_call(func: &Function, call: Value) -> bool {
    let &[callee, _] = func.args(call) else { return false };
    let name = func.imm_constant(callee).and_then(Constant::as_ascii).filter(|_| func[callee].op() == Op::PyName);
    matches!(name, Some("builtins.int" | "builtins.print"))
}

/// The op stays for operands that are no integers, so it is refused unless inference rules those out.
fn power(builder: &mut Builder<'_>, operands: [Value; 2]) -> Option<Value> {
    // A rule has the square.
    if builder.func.as_constant(operands[1]) == Some(&Constant::Int(2)) {
        return None;
    }
    let [other, join] = std::array::from_fn(|_| builder.func.add_block());
    for operand in operands {
        let is_integer = has_tag(builder, operand, Tag::INT);
        let next = builder.func.add_block();
        builder.branch(is_integer, next, other);
        builder.start(next);
    }
    let product = multiplying_loop(builder, &INTEGERS, operands);
    builder.jump(Edge::with(join, &[product]));
    builder.start(other);
    let general = builder.op(Op::PyPow, &operands);
    builder.jump(Edge::with(join, &[general]));
    builder.start(join);
    Some(builder.func.add_param(join))
}

fn line_call(name: &str, argument_count: usize) -> Option<LineCall> {
    match (name, argument_count) {
        ("builtins.input", 0) => Some(LineCall::Read),
        ("builtins.int", 1) => Some(LineCall::Parse),
        _ => None,
    }
}
