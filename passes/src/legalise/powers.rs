//! `lower-powers`: on a target that has only counters, a power is a loop that multiplies.
//!
//! It runs before inference, which can then follow the result.

use irtool_ir::{Builder, Constant, Edge, Form, Op, Tag, Value};

use super::counters::fail;
use super::rebuild::{has_tag, replace_instructions};
use crate::{Changed, Options, PassResult, Unit};

/// The ops and constants of one kind of number.
struct Numbers {
    times: Op,
    minus: Op,
    at_most: Op,
    equal: Op,
    from: fn(u8) -> Constant,
}

const INTEGERS: Numbers = Numbers {
    times: Op::IntMul,
    minus: Op::IntSub,
    at_most: Op::IntLe,
    equal: Op::IntEq,
    from: |number| Constant::Int(number.into()),
};
const FLOATS: Numbers = Numbers {
    times: Op::F64Mul,
    minus: Op::F64Sub,
    at_most: Op::F64Le,
    equal: Op::F64Eq,
    from: |number| f64::from(number).into(),
};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    let has_powers = unit.target.counters && unit.has_op(|op| matches!(op, Op::PyPow | Op::JsPow));
    if !has_powers || unit.has_op(|op| op == Op::Try) {
        return Ok(false);
    }
    Ok(unit.rewrite_functions(Form::Ssa, |_, func, _| Changed::Graph.when(replace_instructions(func, lower))))
}

fn lower(builder: &mut Builder<'_>, inst: Value) -> Option<Value> {
    let operands: [Value; 2] = builder.func.args(inst).try_into().ok()?;
    match builder.func[inst].op() {
        // A rule has the square.
        Op::PyPow if builder.func.as_constant(operands[1]) != Some(&Constant::Int(2)) => {
            Some(python_power(builder, operands))
        }
        Op::JsPow => {
            let operands = operands.map(|operand| builder.op(Op::JsToNumber, &[operand]));
            Some(power(builder, &FLOATS, operands))
        }
        _ => None,
    }
}

/// The op stays for operands that are no integers, so it is refused unless inference rules those out.
fn python_power(builder: &mut Builder<'_>, operands: [Value; 2]) -> Value {
    let [other, join] = std::array::from_fn(|_| builder.func.add_block());
    for operand in operands {
        let (is_integer, next) = (has_tag(builder, operand, Tag::INT), builder.func.add_block());
        builder.branch(is_integer, next, other);
        builder.start(next);
    }
    let product = power(builder, &INTEGERS, operands);
    builder.jump(Edge::with(join, &[product]));
    builder.start(other);
    let general = builder.op(Op::PyPow, &operands);
    builder.jump(Edge::with(join, &[general]));
    builder.start(join);
    builder.func.add_param(join)
}

/// Fails unless the exponent is a natural number.
fn power(builder: &mut Builder<'_>, numbers: &Numbers, [base, exponent]: [Value; 2]) -> Value {
    let [zero, one] = [0, 1].map(|number| builder.constant((numbers.from)(number)));
    let [head, body, end, failure, done] = std::array::from_fn(|_| builder.func.add_block());
    let [product, left] = std::array::from_fn(|_| builder.func.add_param(head));
    builder.jump(Edge::with(head, &[one, exponent]));
    builder.start(head);
    let goes_on = builder.op(numbers.at_most, &[one, left]);
    builder.branch(goes_on, body, end);
    builder.start(body);
    let next = [builder.op(numbers.times, &[product, base]), builder.op(numbers.minus, &[left, one])];
    builder.jump(Edge::with(head, &next));
    builder.start(end);
    let is_exact = builder.op(numbers.equal, &[left, zero]);
    builder.branch(is_exact, done, failure);
    builder.start(failure);
    fail(builder);
    builder.start(done);
    product
}
