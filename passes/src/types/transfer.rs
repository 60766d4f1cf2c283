//! The type of an op's result, from the types of its operands.

use irtool_ir::{Evaluator, Family, Imm, Kinds, Language, Op, Tag};

use super::Type;
use super::lattice::INFINITE;
use crate::descriptor::Descriptor;

/// No string or array of any VM is longer.
pub(crate) const LONGEST: i128 = (1 << 32) - 1;

/// What the op table, the arithmetic of ranges and the language say. An op with no result gives `undefined`.
#[inline]
pub(crate) fn result_type(op: Op, imm: Imm, operands: &[Type], sizes: Evaluator, language: &Descriptor) -> Type {
    let listed = |foreign| Type::of(if op.has_result() { op.info().result.without(foreign) } else { Kinds::UNDEFINED });
    match (op, operands) {
        (Op::BoolToInt, [a]) if a.kinds() == Kinds::INT => *a,
        _ if op.language() == Language::Core => {
            narrowed(op, imm, operands, sizes).unwrap_or_else(|| listed(Kinds::NONE))
        }
        _ => (language.inference.result)(op, operands).unwrap_or_else(|| listed(language.inference.foreign_kinds)),
    }
}

fn narrowed(op: Op, imm: Imm, operands: &[Type], sizes: Evaluator) -> Option<Type> {
    let word = Type::words(sizes);
    let int = |operand: &Type| operand.meet(Type::of(Kinds::INT));
    match (op, operands) {
        (Op::IntWrap, [a, bits]) => Some(wrapped(int(a), int(bits))),
        (Op::WordEq | Op::WordLt | Op::WordLe, [a, b]) => arithmetic(op, int(a), int(b)),
        (Op::WordAdd | Op::WordSub, [a, b]) => arithmetic(op, a.meet(word), b.meet(word)),
        (Op::WordMul | Op::WordDiv | Op::WordMod | Op::WordAnd | Op::WordOr | Op::WordXor, [a, b])
        | (Op::WordShl | Op::WordShr, [a, b]) => arithmetic(op, a.meet(word), b.meet(word)).map(|it| it.meet(word)),
        (_, [a, b]) if op.family() == Family::Int => arithmetic(op, int(a), int(b)),
        (Op::Not, [a]) => Some(Type::boolean(a.kinds().overlaps(Kinds::FALSE), a.kinds().overlaps(Kinds::TRUE))),
        (Op::BoolToInt, [a]) => {
            let (zero, one) = (a.kinds().overlaps(Kinds::FALSE), a.kinds().overlaps(Kinds::TRUE));
            Some(int(a).join(Type::between((!zero).into(), one.into())))
        }
        (Op::Kind, [a]) => Some(tags(a.kinds())),
        (Op::IsWord, [a]) => Some(Type::boolean(!a.meet(word).is_nothing(), a.meet(word) != *a)),
        (Op::RecordNew, _) => {
            if let Imm::Number(tag) = imm {
                Some(Type::of(Kinds::of_tag(tag)))
            } else {
                None
            }
        }
        (Op::StrLen | Op::ArrayLen | Op::FuncArity, _) => Some(Type::between(0, LONGEST)),
        (Op::StrUnit, _) => Some(Type::between(0, 0x10_FFFF)),
        (Op::F64ToWord, _) => Some(word),
        (Op::ReadNatural, [default]) => Some(default.join(Type::between(0, INFINITE))),
        _ => None,
    }
}

fn wrapped(a: Type, bits: Type) -> Type {
    if a.is_nothing() || bits.is_nothing() {
        return Type::NOTHING;
    }
    // A bound beyond 64 bits is no bound.
    let half = |bits: i128| 1i128 << (bits.clamp(1, 65) - 1);
    let (least, most) = (half(bits.low()), half(bits.high()));
    if a.is_between(-least, least - 1) { a } else { Type::between(-most, most - 1) }
}

fn tags(kinds: Kinds) -> Type {
    let records =
        if kinds.overlaps(Kinds::OBJECT) { Type::between(Tag::FIRST_RECORD.into(), LONGEST) } else { Type::NOTHING };
    let present = Kinds::TAGGED.iter().filter(|row| kinds.overlaps(row.0));
    present.fold(records, |all, row| all.join(Type::between(row.1.into(), row.1.into())))
}

fn hull(bounds: [i128; 4]) -> Type {
    Type::between(bounds.into_iter().fold(i128::MAX, i128::min), bounds.into_iter().fold(i128::MIN, i128::max))
}

fn is_infinite(bound: i128) -> bool {
    bound.abs() >= INFINITE
}

/// The least `2^k - 1` that is at least a natural number.
fn all_ones(bound: i128) -> i128 {
    if is_infinite(bound) { INFINITE } else { (bound as u128 + 1).next_power_of_two() as i128 - 1 }
}

fn arithmetic(op: Op, a: Type, b: Type) -> Option<Type> {
    if a.is_nothing() || b.is_nothing() {
        return Some(Type::NOTHING);
    }
    let (a_low, a_high, b_low, b_high) = (a.low(), a.high(), b.low(), b.high());
    let corners = |f: fn(i128, i128) -> i128, b_low, b_high| {
        hull([f(a_low, b_low), f(a_low, b_high), f(a_high, b_low), f(a_high, b_high)])
    };
    let quotient = |x: i128, y: i128| if is_infinite(x) { x } else { x.div_euclid(y) };
    let power = |count: i128| if count < 64 { 1 << count.max(0) } else { INFINITE };
    let naturals = a_low >= 0 && b_low >= 0;
    Some(match op {
        Op::IntAdd | Op::WordAdd => Type::between(a_low.saturating_add(b_low), a_high.saturating_add(b_high)),
        Op::IntSub | Op::WordSub => Type::between(a_low.saturating_sub(b_high), a_high.saturating_sub(b_low)),
        Op::IntMonus => Type::between(a_low.saturating_sub(b_high).max(0), a_high.saturating_sub(b_low).max(0)),
        Op::IntMul | Op::WordMul if naturals && a_high.max(b_high) < INFINITE => {
            Type::between(a_low * b_low, a_high * b_high)
        }
        Op::IntMul | Op::WordMul => corners(i128::saturating_mul, b_low, b_high),
        Op::IntDiv | Op::WordDiv if b_low >= 0 => corners(quotient, b_low.max(1), b_high.max(1)),
        Op::IntQuot if naturals => corners(quotient, b_low.max(1), b_high.max(1)),
        Op::IntRem => {
            let most = (b_high.max(-b_low) - 1).max(0);
            Type::between(a_low.min(0).max(-most), a_high.max(0).min(most))
        }
        Op::IntDiv | Op::WordDiv | Op::IntQuot => {
            let most = a_high.max(-a_low);
            Type::between(-most, most)
        }
        Op::IntMod | Op::WordMod if naturals && a_high < b_low => a,
        Op::IntMod | Op::WordMod if naturals => Type::between(0, a_high.min(b_high - 1).max(0)),
        Op::IntMod | Op::WordMod => Type::between((b_low + 1).min(0), (b_high - 1).max(0)),
        Op::IntAnd | Op::WordAnd if naturals => Type::between(0, a_high.min(b_high)),
        Op::IntAnd | Op::WordAnd if a_low >= 0 || b_low >= 0 => {
            Type::between(0, if a_low >= 0 { a_high } else { b_high })
        }
        Op::IntOr | Op::IntXor | Op::WordOr | Op::WordXor if naturals => Type::between(0, all_ones(a_high.max(b_high))),
        Op::IntAnd | Op::IntOr | Op::IntXor | Op::WordAnd | Op::WordOr | Op::WordXor => {
            let ones = all_ones(a_high.max(b_high).max(-a_low).max(-b_low));
            Type::between(-ones - 1, ones)
        }
        Op::IntShl | Op::WordShl => corners(i128::saturating_mul, power(b_low.min(63)), power(b_high)),
        Op::IntShr | Op::WordShr => corners(quotient, power(b_low), power(b_high)),
        Op::IntEq | Op::WordEq => Type::boolean(!a.meet(b).is_nothing(), a != b || a.only_value().is_none()),
        Op::IntLt | Op::WordLt => Type::boolean(a_low < b_high, a_high >= b_low),
        Op::IntLe | Op::WordLe => Type::boolean(a_low <= b_high, a_high > b_low),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use irtool_ir::{Constant, Module};
    use num_bigint::BigInt;

    use super::*;

    #[test]
    fn every_result_is_within_the_inferred_range() {
        let sizes = Evaluator::new(&Module::new(Language::Core));
        let huge = BigInt::from(1) << 70u32;
        let edges = [0, 1, -1, 2, -2, 3, 7, -8, 62, 63, 64, 100, 1 << 31, (1 << 62) - 1, i64::MAX, i64::MIN];
        let values: Vec<Constant> =
            edges.map(Constant::Int).into_iter().chain([(-&huge).into(), huge.into()]).collect();
        let mut dice = fastrand::Rng::with_seed(1);
        for &op in
            Op::ALL.iter().filter(|&op| matches!(op.family(), Family::Int | Family::Word) && op.info().arity.fixed == 2)
        {
            for (a, b) in values.iter().flat_map(|a| values.iter().map(move |b| (a, b))) {
                let is_long_shift = op == Op::IntShl && b.as_i64().is_none_or(|count| count > 100);
                let Some(result) = (!is_long_shift).then(|| sizes.evaluate(op, &[a, b])).flatten() else { continue };
                for _ in 0..6 {
                    let mut around =
                        |value| Type::of_constant(value).join(Type::of_constant(dice.choice(&values).unwrap()));
                    let operands = [around(a), around(b)];
                    let inferred = result_type(op, Imm::None, &operands, sizes, &Descriptor::CORE);
                    assert_eq!(inferred.join(Type::of_constant(&result)), inferred, "{op} {a} {b} within {operands:?}");
                }
            }
        }
    }
}
