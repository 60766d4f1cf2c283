//! `lower-powers`: on a target that has only counters, a power is a loop that multiplies.
//!
//! It runs before inference, which can then follow the result.

use irtool_ir::{Builder, Constant, Edge, Form, Op, Value};

use super::counters::{assume, fail};
use super::rebuild::replace_instructions;
use crate::{Changed, Options, PassResult, Unit};

/// The ops and constants of one kind of number.
pub(crate) struct Numbers {
    times: Op,
    minus: Op,
    at_most: Op,
    equal: Op,
    from: fn(u8) -> Constant,
}

pub(crate) const INTEGERS: Numbers = Numbers {
    times: Op::IntMul,
    minus: Op::IntSub,
    at_most: Op::IntLe,
    equal: Op::IntEq,
    from: |number| Constant::Int(number.into()),
};
pub(crate) const FLOATS: Numbers = Numbers {
    times: Op::F64Mul,
    minus: Op::F64Sub,
    at_most: Op::F64Le,
    equal: Op::F64Eq,
    from: |number| f64::from(number).into(),
};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    let Some((power, expand)) = unit.language().counters.power else { return Ok(false) };
    if !unit.target.counters || !unit.has_op(|op| op == power) || unit.has_op(|op| op == Op::Try) {
        return Ok(false);
    }
    assume(unit, "an exponent is a natural number; otherwise it does not halt");
    let lower = |builder: &mut Builder<'_>, inst: Value| {
        let operands = builder.func.args(inst).try_into().ok().filter(|_| builder.func[inst].op() == power)?;
        expand(builder, operands)
    };
    Ok(unit.rewrite_functions(Form::Ssa, |_, func, _| Changed::Graph.when(replace_instructions(func, lower))))
}

/// Writes a loop that gives a power, and fails unless the exponent is a natural number.
pub(crate) fn multiplying_loop(builder: &mut Builder<'_>, numbers: &Numbers, [base, exponent]: [Value; 2]) -> Value {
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
