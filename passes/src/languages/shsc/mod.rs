//! Shsc's answers to the generic passes. It has no pass of its own.

use irtool_ir::{Family, Function, Language, Op, Value};

use crate::analysis::Type;
use crate::descriptor::{Counters, Descriptor, Inference, OnNull, Rules};
use crate::types::transfer::LONGEST;

/// The greatest number that the extern `type` gives.
const LAST_TYPE: i128 = 7;

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    language: Language::Shsc,
    rules: Rules {
        peephole: include_str!("peephole.rules"),
        specialise: include_str!("specialise.rules"),
        counters: include_str!("counters.rules"),
        ..Rules::CORE
    },
    inference: Inference { result, ..Inference::CORE },
    counters: Counters {
        assumptions: &[Counters::NATURAL_INPUT, "i64 arithmetic stays in its exact range, and never wraps"],
        on_null,
        ..Counters::CORE
    },
    ..Descriptor::CORE
};

fn result(op: Op, operands: &[Type]) -> Option<Type> {
    Some(match (op, operands) {
        (Op::ShscWrap, [a]) if a.is_between(i64::MIN.into(), i64::MAX.into()) => *a,
        (Op::ShscWrap | Op::ShscReadInt, _) => Type::between(i64::MIN.into(), i64::MAX.into()),
        (Op::ShscType, _) => Type::between(0, LAST_TYPE),
        (Op::ShscStrGet, _) => Type::between(0, u8::MAX.into()),
        (Op::ShscLen, _) => Type::between(0, LONGEST),
        _ => return None,
    })
}

fn on_null(func: &Function, inst: Value, position: usize) -> Option<OnNull> {
    Some(match func[inst].op() {
        Op::ShscNot => OnNull::Specialises,
        Op::ShscAnd if position == 0 => OnNull::GivesOperand(0),
        Op::ShscOr if position == 0 => OnNull::GivesOperand(1),
        Op::ShscEq => OnNull::IsNull,
        Op::ShscFill => OnNull::Fails,
        op if matches!(op.family(), Family::Arithmetic | Family::Comparison) => OnNull::Fails,
        _ => return None,
    })
}
