//! What the variables and open immediates of a pattern may stand for. A proof covers only these, so each restriction
//! needs a reason why the rewriter never meets anything else, or may do as it likes there.

use irtool_ir::{Constant, Effects, Family, ImmKind, Kinds, Language, Op};
use irtool_passes::rules::{Expr, Guard, Immediate, Rule};

use crate::meaning::{Context, values_of};
use crate::term::{Range, Type};

/// The values that a variable of a tree may have before any guard; `None` if it is no operand.
pub(super) fn operand_type(pattern: &Expr, variable: usize) -> Option<Type> {
    let mut may_have_left = false;
    first_use(pattern, variable, &mut may_have_left).map(|op| values_for(op, may_have_left))
}

/// The first op to run that takes a variable. Notes whether an op before it may throw or halt.
fn first_use(expression: &Expr, variable: usize, may_have_left: &mut bool) -> Option<Op> {
    let Expr::Op(op, _, operands) = expression else { return None };
    if let Some(inner) = operands.iter().find_map(|operand| first_use(operand, variable, may_have_left)) {
        return Some(inner);
    }
    if operands.contains(&Expr::Variable(variable)) {
        return Some(*op);
    }
    *may_have_left |= op.may_throw() || op.effects().has(Effects::DIVERGES);
    None
}

fn values_for(op: Op, may_have_left: bool) -> Type {
    let family = op.family();
    match op.language() {
        // A core op is undefined on any other operand. That frees the rule only if the op is sure to be reached.
        Language::Core if may_have_left => Type::of(Kinds::ANY),
        Language::Core if matches!(family, Family::Int | Family::Word) => Type::of(Kinds::INT),
        Language::Core if family == Family::F64 => Type::of(Kinds::F64),
        // These take what is no value of their language: an unset variable, an unwrapped integer, a key or a cell.
        _ if op == Op::PyBound => Type::of(Kinds::ANY),
        _ if op == Op::ShscWrap => Type::of(if may_have_left { Kinds::ANY } else { Kinds::INT }),
        Language::JavaScript if matches!(family, Family::Other | Family::Block | Family::Branch) => Type::ANY,
        // The frontends give any other op of a language only values of that language.
        language => values_of(language),
    }
}

/// The least type that holds all values that pass a guard.
pub(super) fn guard_type(guard: Guard, context: Context) -> Result<Type, String> {
    let words = context.sizes.word_max();
    let bits = context.sizes.bit_op_max();
    Ok(match guard {
        Guard::Kinds(kinds) => Type::of(kinds),
        Guard::Between(low, high) => {
            Type::integer(Range::new((low > i128::MIN).then(|| low.into()), (high < i128::MAX).then(|| high.into())))
        }
        Guard::Nonzero => Type::of(Kinds::INT),
        Guard::Word => Type::integer(Range::between(-words, words)),
        Guard::Bits => Type::integer(Range::between(0, bits)),
        Guard::ShiftCount => Type::integer(Range::between(0, bits.count_ones())),
        _ => return Err("it has a guard that is not modelled".into()),
    })
}

/// How many immediates of a pattern are `_`, locals aside.
pub(super) fn open_immediates(pattern: &Expr) -> usize {
    let is_open = |op: Op, immediate: &Immediate| {
        *immediate == Immediate::Any && !matches!(op.info().imm, ImmKind::None | ImmKind::Local)
    };
    match pattern {
        Expr::Op(op, immediate, operands) => {
            usize::from(is_open(*op, immediate)) + operands.iter().map(open_immediates).sum::<usize>()
        }
        Expr::Sequence(instructions) => instructions.iter().filter(|it| is_open(it.0, &it.1)).count(),
        _ => 0,
    }
}

/// The immediate of an op. One that is left open is a name that no op knows, so that the op is opaque and what is proved
/// holds for any. The name is longer than the rule, so that it differs from each immediate that the rule spells out.
pub(super) fn constant_of(rule: &Rule, op: Op, immediate: &Immediate) -> Option<Constant> {
    let variable = match immediate {
        Immediate::Is(constant) => return Some(constant.clone()),
        Immediate::Variable(variable) => &rule.variables[*variable],
        _ if op.info().imm == ImmKind::None => return None,
        _ => "_",
    };
    let name = Constant::from(&*format!("{variable} of {}", rule.text).escape_default().to_string());
    Some(if matches!(op, Op::PyBound | Op::PyFail) { Constant::term("error", [name.clone(), name]) } else { name })
}
