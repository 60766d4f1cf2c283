//! Comparisons of quotients, for a target that has only counters.
//!
//! Such a target holds only integers, and a division that gives anything else fails. But a comparison needs no value: by
//! zero, a quotient is an infinity or NaN, and which one follows from its operands. So each comparison of a *quotient*
//! (a division or a remainder, perhaps rounded or negated) first tests the divisor, and divides only if that is not zero:
//!
//! ```text
//! a / b < c    becomes    b != 0 ? a / b < c : a == 0 ? false : sign(a) < 0
//! ```
//!
//! Other uses of the quotient get a division of their own, so that one which does not run cannot fail.
//!
//! An infinity has the sign of the divisor too, and a counter has only one zero. So where the divisor may be -0, an
//! infinite quotient still fails. [`Signs`] tells where.

use irtool_ir::{Block, Builder, Edge, Function, Op, SecondaryMap, Value};

use super::counters::fail;
use super::rebuild::{replace_instructions, rewrite_instructions};
use super::signs::Signs;
use crate::optimise::dce;

/// A longer chain of roundings and negations is taken for a plain number, which bounds the work for each use.
const MOST_STEPS: usize = 8;

/// A division or a remainder, and the roundings and negations that follow it.
struct Quotient {
    op: Op,
    dividend: Value,
    divisor: Value,
    /// The last comes first.
    steps: Vec<Op>,
}

impl Quotient {
    fn of(func: &Function, mut value: Value) -> Option<Quotient> {
        let mut steps = Vec::new();
        while matches!(func[value].op(), Op::F64Floor | Op::F64Neg) && steps.len() < MOST_STEPS {
            steps.push(func[value].op());
            value = func.args(value)[0];
        }
        match (func[value].op(), func.args(value)) {
            (op @ (Op::F64Div | Op::F64Rem), &[dividend, divisor]) => Some(Quotient { op, dividend, divisor, steps }),
            _ => None,
        }
    }

    fn may_divide_by_zero(&self, func: &Function) -> bool {
        func.as_constant(self.divisor).and_then(|divisor| divisor.as_f64()).is_none_or(|divisor| divisor == 0.0)
    }

    /// Computes it again.
    fn write(&self, builder: &mut Builder<'_>) -> Value {
        let first = builder.op(self.op, &[self.dividend, self.divisor]);
        self.steps.iter().rev().fold(first, |value, &step| builder.op(step, &[value]))
    }

    /// Writes -1, 0 or 1 for minus infinity, a finite number or infinity. NaN takes the edge `if_nan`.
    fn write_rank(&self, builder: &mut Builder<'_>, may_be_negative_zero: bool, if_nan: &Edge) -> Value {
        let [by_zero, infinite, done] = std::array::from_fn(|_| builder.func.add_block());
        let zero = builder.constant(0.0);
        let is_by_zero = builder.op(Op::F64Eq, &[self.divisor, zero]);
        builder.branch(is_by_zero, by_zero, Edge::with(done, &[zero]));
        builder.start(by_zero);
        if self.op == Op::F64Rem {
            builder.jump(if_nan.clone());
        } else {
            let is_nan = builder.op(Op::F64Eq, &[self.dividend, zero]);
            builder.branch(is_nan, if_nan.clone(), infinite);
            builder.start(infinite);
            if may_be_negative_zero {
                fail(builder);
            } else {
                self.write_sign(builder, done);
            }
        }
        builder.start(done);
        builder.func.add_param(done)
    }

    fn write_sign(&self, builder: &mut Builder<'_>, done: Block) {
        let negations = self.steps.iter().filter(|&&step| step == Op::F64Neg).count();
        let sign = if negations % 2 == 0 { 1.0 } else { -1.0 };
        let [zero, if_negative, if_positive] = [0.0, -sign, sign].map(|number| builder.constant(number));
        let is_negative = builder.op(Op::F64Lt, &[self.dividend, zero]);
        builder.branch(is_negative, Edge::with(done, &[if_negative]), Edge::with(done, &[if_positive]));
    }
}

fn is_comparison(op: Op) -> bool {
    matches!(op, Op::F64Eq | Op::F64Lt | Op::F64Le)
}

/// Makes each comparison of a quotient give its answer, whether that is whole, a fraction or not finite.
pub(super) fn compare(func: &mut Function, signs: &Signs) {
    separate_other_uses(func);
    replace_instructions(func, |builder, inst| test_divisors(builder, inst, signs));
    replace_instructions(func, cross_multiply);
    dce::sweep(func, |_| false);
}

/// Computes a compared quotient again at each of its other uses.
fn separate_other_uses(func: &mut Function) {
    let mut is_compared = SecondaryMap::<Value, bool>::new();
    for inst in func.instructions().filter(|&inst| is_comparison(func[inst].op())) {
        for &operand in func.args(inst) {
            is_compared[operand] = Quotient::of(func, operand).is_some();
        }
    }
    let own_copy = |builder: &mut Builder<'_>, value: Value| {
        let quotient = Quotient::of(builder.func, value).filter(|_| is_compared[value]);
        quotient.map_or(value, |quotient| quotient.write(builder))
    };
    rewrite_instructions(func, |builder, inst| {
        if !is_comparison(builder.func[inst].op()) {
            for position in 0..builder.func.args(inst).len() {
                let operand = builder.func.args(inst)[position];
                builder.func.args_mut(inst)[position] = own_copy(builder, operand);
            }
        }
        true
    });
    for block in func.layout.clone() {
        for index in 0..func[block].edges.len() {
            let mut edge = func[block].edges[index].clone();
            if !edge.args.iter().any(|&argument| is_compared[argument]) {
                continue;
            }
            let on_edge = func.add_block();
            func.layout.push(on_edge);
            func[block].edges[index] = on_edge.into();
            let mut builder = Builder::at(func, on_edge);
            for argument in &mut edge.args {
                *argument = own_copy(&mut builder, *argument);
            }
            builder.jump(edge);
        }
    }
}

fn test_divisors(builder: &mut Builder<'_>, inst: Value, signs: &Signs) -> Option<Value> {
    let op = builder.func[inst].op();
    let operands: [Value; 2] = builder.func.args(inst).try_into().ok().filter(|_| is_comparison(op))?;
    let quotients =
        operands.map(|operand| Quotient::of(builder.func, operand).filter(|it| it.may_divide_by_zero(builder.func)));
    if quotients.iter().all(Option::is_none) {
        return None;
    }
    let [infinite, done] = std::array::from_fn(|_| builder.func.add_block());
    let zero = builder.constant(0.0);
    let if_nan = Edge::with(done, &[builder.constant(false)]);
    let ranks = quotients.each_ref().map(|quotient| match quotient {
        Some(quotient) => quotient.write_rank(builder, signs.may_be_negative_zero(quotient.divisor), &if_nan),
        None => zero,
    });
    for rank in ranks.into_iter().filter(|&rank| rank != zero) {
        let next = builder.func.add_block();
        let is_finite = builder.op(Op::F64Eq, &[rank, zero]);
        builder.branch(is_finite, next, infinite);
        builder.start(next);
    }
    let values = [0, 1].map(|side| quotients[side].as_ref().map_or(operands[side], |it| it.write(builder)));
    let answer = builder.op(op, &values);
    builder.jump(Edge::with(done, &[answer]));
    // Beside an infinity, a finite number compares as 0 does.
    builder.start(infinite);
    let answer = builder.op(op, &ranks);
    builder.jump(Edge::with(done, &[answer]));
    builder.start(done);
    Some(builder.func.add_param(done))
}

/// Rounding can stand in for one fraction in an order. For equality, or for two, `a / b ? c / d` is `a * d ? c * b`, with
/// the sides exchanged if `b * d` is negative.
fn cross_multiply(builder: &mut Builder<'_>, inst: Value) -> Option<Value> {
    let op = builder.func[inst].op();
    let operands: [Value; 2] = builder.func.args(inst).try_into().ok().filter(|_| is_comparison(op))?;
    let divisions = operands.iter().filter(|&&operand| builder.func[operand].op() == Op::F64Div).count();
    if divisions < if op == Op::F64Eq { 1 } else { 2 } {
        return None;
    }
    let [zero, one] = [0.0, 1.0].map(|number| builder.constant(number));
    let [[a, b], [c, d]] = operands.map(|operand| match builder.func[operand].op() {
        Op::F64Div => [0, 1].map(|position| builder.func.args(operand)[position]),
        _ => [operand, one],
    });
    let left = builder.op(Op::F64Mul, &[a, d]);
    let right = builder.op(Op::F64Mul, &[c, b]);
    if op == Op::F64Eq {
        return Some(builder.op(op, &[left, right]));
    }
    let denominator = builder.op(Op::F64Mul, &[b, d]);
    let is_negative = builder.op(Op::F64Lt, &[denominator, zero]);
    let ordered = builder.func.add_block();
    builder.branch(is_negative, Edge::with(ordered, &[right, left]), Edge::with(ordered, &[left, right]));
    builder.start(ordered);
    let sides = [(); 2].map(|()| builder.func.add_param(ordered));
    Some(builder.op(op, &sides))
}
