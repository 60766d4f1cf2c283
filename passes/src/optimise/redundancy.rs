//! `gvn` and `licm`: an instruction with no effects runs once where it ran several times.

use irtool_ir::{Block, Effects, Form, Function, Imm, Kinds, Language, Op, SecondaryMap, Substitution, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::analysis::{Type, Types};
use crate::descriptor::Descriptor;
use crate::rules::Meanings;
use crate::{Changed, Options, PassResult, Unit};

/// An instruction that repeats a dominating one takes its value. One that only throws counts too: if the first did
/// not throw, the second will not.
pub(crate) fn gvn(unit: &mut Unit, _: &Options) -> PassResult {
    let (meanings, has_language_ops) = (Meanings::exact(unit), unit.module().language != Language::Core);
    Ok(unit.rewrite_functions(Form::Ssa, |_, func, analyses| {
        let needs_types =
            has_language_ops && func.instructions().any(|inst| func[inst].op().language() != Language::Core);
        let (dominators, types) =
            (analyses.dominators(func), needs_types.then(|| Types::local(func, analyses, meanings)));
        let mut first = FxHashMap::<(Op, Imm, SmallVec<[Value; 2]>), (Block, Value)>::default();
        first.reserve(func.instruction_count());
        let mut substitution = Substitution::default();
        for &block in dominators.preorder() {
            for &inst in &func[block].insts {
                let (op, count) = (func[inst].op(), func.args(inst).len());
                let effects = types.as_ref().and_then(|types| types.effects(inst)).unwrap_or(op.effects());
                let can_repeat = Effects::THROWS.or(Effects::DIVERGES).has(effects);
                let has_identity =
                    types.as_ref().is_some_and(|types| may_make_a_nan(meanings.language, op, types.of(inst)));
                if !op.has_result() || !can_repeat || count == 0 || has_identity {
                    continue;
                }
                let key =
                    (op, func[inst].imm(), func.args(inst).iter().map(|&arg| substitution.resolve(arg)).collect());
                match first.get(&key).filter(|earlier| dominators.dominates(earlier.0, block)) {
                    Some(&(_, earlier)) => substitution.insert(inst, earlier),
                    None if func.is_guarded(block) => {}
                    None => _ = first.insert(key, (block, inst)),
                }
            }
        }
        func.substitute(&mut substitution);
        Changed::Instructions.when(!substitution.is_empty())
    }))
}

/// An instruction whose operands do not change in a loop moves in front of it. The loop might never have run it, so it
/// must be defined for whatever those operands may be, and be cheap.
pub(crate) fn licm(unit: &mut Unit, _: &Options) -> PassResult {
    let meanings = Meanings::exact(unit);
    Ok(unit.rewrite_functions(Form::Ssa, |_, func, analyses| {
        let (loops, dominators, cfg) = (analyses.loops(func), analyses.dominators(func), analyses.cfg(func));
        if loops.all().next().is_none() {
            return Changed::Nothing;
        }
        let mut homes = SecondaryMap::<Value, Option<Block>>::new();
        homes.resize(func.value_capacity());
        for &block in cfg.order() {
            func[block].params.iter().chain(&func[block].insts).for_each(|&value| homes[value] = Some(block));
        }
        let (mut types, mut moves) = (None, Vec::new());
        for &block in cfg.order().iter().filter(|&&block| loops.of(block).is_some()) {
            for &inst in &func[block].insts {
                let mut destination = None;
                for around in std::iter::successors(loops.of(block), |&inner| loops.parent(inner)).take(8) {
                    let is_outside = |arg: &Value| {
                        homes[*arg].is_none_or(|home| !loops.contains(around, home) && !func.is_guarded(home))
                    };
                    let before = dominators.parent(loops.header(around));
                    let before =
                        before.filter(|&before| loops.of(before) == loops.parent(around) && !func.is_guarded(before));
                    if before.is_none()
                        || func.args(inst).is_empty()
                        || !func[inst].op().has_result()
                        || !func.args(inst).iter().all(is_outside)
                    {
                        break;
                    }
                    destination = before;
                }
                if let Some(destination) = destination
                    && is_safe_anywhere(
                        func,
                        inst,
                        types.get_or_insert_with(|| Types::local(func, analyses, meanings)),
                        meanings,
                    )
                {
                    homes[inst] = Some(destination);
                    moves.push((inst, destination));
                }
            }
        }
        for &block in if moves.is_empty() { &[] } else { cfg.order() } {
            func[block].insts.retain(|&inst| homes[inst] == Some(block));
        }
        for &(inst, destination) in &moves {
            let before_terminator = func[destination].insts.len() - 1;
            func[destination].insts.insert(before_terminator, inst);
        }
        Changed::Instructions.when(!moves.is_empty())
    }))
}

fn is_safe_anywhere(func: &Function, inst: Value, types: &Types, meanings: Meanings<'_>) -> bool {
    let (op, operands): (_, SmallVec<[Type; 4]>) =
        (func[inst].op(), func.args(inst).iter().map(|&arg| types.of(arg)).collect());
    let (word, bits) = (i128::from(meanings.sizes.word_max()), i128::from(meanings.sizes.bit_op_max()));
    let all = |test: &dyn Fn(Type) -> bool| operands.iter().all(|&operand| !operand.is_nothing() && test(operand));
    let result = || meanings.of(func, inst, &operands);
    match op {
        Op::IntAdd | Op::IntSub | Op::IntMul | Op::IntMonus | Op::IntAnd | Op::IntOr | Op::IntXor => {
            all(&|it| it.is(Kinds::INT))
        }
        Op::IntEq | Op::IntLt | Op::IntLe => all(&|it| it.is(Kinds::INT)),
        Op::IntDiv | Op::IntMod => all(&|it| it.is(Kinds::INT)) && !operands[1].may_equal(0),
        Op::WordEq | Op::WordLt | Op::WordLe | Op::WordToF64 => all(&|it| it.is_between(-word, word)),
        Op::WordAdd | Op::WordSub | Op::WordMul => {
            all(&|it| it.is_between(-word, word)) && result().0.is_between(1 - word, word - 1)
        }
        Op::WordDiv | Op::WordMod => all(&|it| it.is_between(0, word)) && !operands[1].may_equal(0),
        Op::WordAnd | Op::WordOr | Op::WordXor => all(&|it| it.is_between(0, bits)),
        Op::F64Add | Op::F64Sub | Op::F64Mul | Op::F64Neg | Op::F64Eq | Op::F64Lt | Op::F64Le => {
            all(&|it| it.is(Kinds::F64))
        }
        Op::Not => all(&|it| it.is(Kinds::BOOL)),
        Op::IsWord => true,
        _ => {
            op.language() != Language::Core
                && all(&|it| it.is(Kinds::INT | Kinds::BOOL | Kinds::F64))
                && result().1 == Effects::PURE
                && !may_make_a_nan(meanings.language, op, result().0)
        }
    }
}

/// Whether an op may give a new NaN that the program can tell from any other, so that two runs must not become one.
fn may_make_a_nan(language: &Descriptor, op: Op, result: Type) -> bool {
    let makes_a_value = op.language() != Language::Core && !language.ops.is_bound_check(op);
    language.inference.nans_have_identity && makes_a_value && result.kinds().overlaps(Kinds::F64)
}
