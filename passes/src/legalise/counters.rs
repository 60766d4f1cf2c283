//! `to-integers`: for a target with nothing but counters, leaves only integer ops, or refuses.
//!
//! An f64 is taken to be an integer in its exact range, which the notes say. Whatever would end in an error, or would
//! give a fraction, becomes `exit 1`.

use irtool_ir::{
    Builder, Constant, Edge, Effects, EntityRef, Family, Form, Function, Imm, Kinds, Language, Op, Substitution, Tag,
    Value,
};
use irtool_source::{Diagnostic, Diagnostics, Span};
use num_bigint::BigInt;
use num_traits::FromPrimitive;

use super::quotients;
use super::rebuild::{replace_instructions, rewrite_instructions};
use super::signs::Signs;
use crate::analysis::Types;
use crate::descriptor::{Counters, Descriptor, LineCall};
use crate::optimise::{dce, simplify_cfg};
use crate::{Changed, Options, PassResult, Unit};

const WHOLE_QUOTIENTS: &str = "a number is whole and finite where it is stored or computed with, though a quotient may be \
    rounded, and a quotient or an unset variable may be compared; otherwise, and past a division by -0, it may not halt";

/// Tells the user of an assumption, which is a clause.
pub(super) fn assume(unit: &mut Unit, assumption: &str) {
    unit.notes.push(Diagnostic::note("assumption", format!("the translation assumes that {assumption}"), Span::NONE));
}

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    if unit.module().functions.values().all(|func| func.layout.iter().all(|&block| !func.is_guarded(block))) {
        unit.rewrite_functions(Form::Ssa, |_, func, _| Changed::Graph.when(drop_failures(func)));
        dce::remove_unreachable_items(unit);
    }
    let language = unit.language();
    let types = unit.types()?;
    let mut refusals = unit.map_functions(|id, func, _| refusals(func, language, &types[id])).concat();
    if !refusals.is_empty() {
        refusals.dedup_by_key(|refusal| refusal.span);
        return Err(refusals);
    }
    let mut assumed = language.counters.assumptions.to_vec();
    if !assumed.contains(&Counters::EXACT_DOUBLES) && unit.has_op(|op| op.family() == Family::F64) {
        assumed.push(Counters::EXACT_DOUBLES);
    }
    if unit.has_op(|op| matches!(op, Op::F64Div | Op::F64Rem)) {
        assumed.push(WHOLE_QUOTIENTS);
        let signs = Signs::of_module(unit.module());
        unit.rewrite_functions(Form::Ssa, |id, func, _| {
            quotients::compare(func, &signs[id]);
            Changed::Graph
        });
    }
    for assumption in assumed {
        assume(unit, assumption);
    }
    unit.edit(|module| {
        module.language = Language::Core;
        module.variables.values_mut().for_each(|it| it.initial = as_integer(&it.initial).unwrap_or(it.initial.clone()));
        for func in module.functions.values_mut() {
            convert(func, language);
        }
    });
    Ok(true)
}

/// Nothing that a block computes on its way to an error can be seen.
fn drop_failures(func: &mut Function) -> bool {
    let fails =
        |func: &Function, inst: Value| func[inst].op().effects().has(Effects::DIVERGES) && func[inst].op() != Op::Exit;
    let mut changed = false;
    for block in func.layout.clone() {
        if let Some(&inst) = func[block].insts.iter().find(|&&inst| fails(func, inst)) {
            func[block].insts.clear();
            func[block].edges.clear();
            let mut builder = Builder::at(func, block);
            builder.origin = builder.func.origin(inst);
            fail(&mut builder);
            changed = true;
        }
    }
    if changed {
        simplify_cfg::remove_unreachable(func);
        dce::sweep(func, |_| false);
    }
    changed
}

pub(super) fn fail(builder: &mut Builder<'_>) {
    let status = builder.constant(1);
    builder.op(Op::Exit, &[status]);
    builder.op(Op::Unreachable, &[]);
}

fn refusals(func: &Function, language: &Descriptor, types: &Types) -> Diagnostics {
    let ops = &language.ops;
    let uses = func.use_counts();
    let mut tests_for_nothing = irtool_ir::SecondaryMap::<Value, u32>::new();
    for inst in func.instructions().filter(|&inst| func[inst].op() == Op::WordEq) {
        let tag = func.as_constant(func.args(inst)[1]).and_then(Constant::as_i64);
        tests_for_nothing[func.args(inst)[0]] +=
            u32::from([Tag::UNDEFINED, Tag::NULL].iter().any(|&it| tag == Some(it.into())));
    }
    let mut calls = irtool_ir::SecondaryMap::<Value, u32>::new();
    for call in func.instructions().filter(|&inst| ops.call == Some(func[inst].op())) {
        calls[func.args(call)[0]] += 1;
    }
    let reached = func.layout.iter().filter(|&&block| types.is_reached(block)).flat_map(|&block| &func[block].insts);
    let on_other_values = |op: Op| format!("`{op}` on values that are not certainly integers");
    let refusal = |&inst: &Value| {
        let op = func[inst].op();
        let what = match op {
            _ if ops.call == Some(op) => match (line_call(func, language, inst), func.args(inst)[0]) {
                _ if types.operands(inst)[0].is(Kinds::FUNC) => return None,
                (Some(LineCall::Read), _) => return None,
                (Some(LineCall::Parse), _) if types.operands(inst)[1].is(Kinds::STR) => return None,
                (_, callee) if ops.is_library_name(func[callee].op()) => func.imm_constant(callee)?.to_string(),
                _ => on_other_values(op),
            },
            // A name that is only called is judged at its calls.
            _ if ops.is_library_name(op) && uses[inst] == calls[inst] => return None,
            _ if ops.is_library_name(op) || ops.host_feature == Some(op) => func.imm_constant(inst)?.to_string(),
            Op::Kind if uses[inst] == tests_for_nothing[inst] => return None,
            Op::Kind | Op::ArrayNew | Op::RecordNew => format!("`{op}`"),
            _ if op.language() != Language::Core => on_other_values(op),
            _ => return None,
        };
        Some(Diagnostic::refusal("unsupported", format!("the target cannot express {what}"), func.origin(inst).span))
    };
    reached.filter_map(refusal).collect()
}

/// A line of input stands as its number. That is safe because nothing else that takes a string is accepted.
fn line_call(func: &Function, language: &Descriptor, call: Value) -> Option<LineCall> {
    let (&callee, arguments) = func.args(call).split_first()?;
    let name = func.imm_constant(callee).filter(|_| language.ops.is_library_name(func[callee].op()))?;
    (language.counters.line_call)(name.as_ascii()?, arguments.len())
}

fn as_integer(constant: &Constant) -> Option<Constant> {
    BigInt::from_f64(constant.as_f64().filter(|value| value.fract() == 0.0)?).map(Constant::from)
}

fn convert(func: &mut Function, language: &Descriptor) {
    round_quotients(func);
    replace_instructions(func, |builder, inst| integer_form(builder, language, inst));
    let mut substitution = Substitution::default();
    for value in (0..func.value_capacity()).map(Value::new) {
        if let Some(integer) = func.as_constant(value).and_then(as_integer) {
            substitution.insert(value, func.constant(integer));
        }
    }
    func.substitute(&mut substitution);
    dce::sweep(func, |_| false);
}

/// A quotient that is only rounded, or compared with an integer, need not be exact.
fn round_quotients(func: &mut Function) {
    rewrite_instructions(func, |builder, inst| {
        let op = builder.func[inst].op();
        let rounds_up = match op {
            Op::F64Floor => [false, false],
            Op::F64Lt => [false, true],
            Op::F64Le => [true, false],
            _ => return true,
        };
        let is_quotient = |(_, arg): &(usize, &Value)| builder.func[**arg].op() == Op::F64Div;
        if let Some((index, &quotient)) = builder.func.args(inst).iter().enumerate().find(is_quotient) {
            let (mut a, b) = (builder.func.args(quotient)[0], builder.func.args(quotient)[1]);
            if rounds_up[index] {
                a = builder.op(Op::F64Neg, &[a]);
            }
            let rounded = builder.op(Op::IntDiv, &[a, b]);
            builder.func.args_mut(inst)[index] =
                if rounds_up[index] { builder.op(Op::F64Neg, &[rounded]) } else { rounded };
        }
        true
    });
    dce::sweep(func, |_| false);
}

fn require(builder: &mut Builder<'_>, op: Op, operands: [Value; 2], outcome: bool) {
    let (test, failure, next) = (builder.op(op, &operands), builder.func.add_block(), builder.func.add_block());
    builder.branch(test, if outcome { next } else { failure }, if outcome { failure } else { next });
    builder.start(failure);
    fail(builder);
    builder.start(next);
}

/// Writes what stands for an instruction, and gives its value if the instruction itself goes.
fn integer_form(builder: &mut Builder<'_>, language: &Descriptor, inst: Value) -> Option<Value> {
    let (op, args, zero) = (builder.func[inst].op(), builder.func.args(inst).to_vec(), builder.constant(0));
    let same = match op {
        Op::F64Add => Op::IntAdd,
        Op::F64Sub => Op::IntSub,
        Op::F64Mul => Op::IntMul,
        Op::F64Eq => Op::IntEq,
        Op::F64Lt => Op::IntLt,
        Op::F64Le => Op::IntLe,
        Op::F64Floor | Op::F64ToInt | Op::F64ToWord | Op::IntToF64 | Op::WordToF64 => return Some(args[0]),
        Op::F64Neg => return Some(builder.op(Op::IntSub, &[zero, args[0]])),
        Op::F64Div | Op::F64Rem | Op::IntDiv => {
            require(builder, Op::IntEq, [args[1], zero], false);
            if op == Op::F64Rem {
                return Some(truncated_remainder(builder, args[0], args[1]));
            } else if op == Op::F64Div {
                let remainder = builder.op(Op::IntMod, &args);
                require(builder, Op::IntEq, [remainder, zero], true);
            }
            Op::IntDiv
        }
        _ if language.ops.call == Some(op) => {
            match line_call(builder.func, language, inst) {
                Some(LineCall::Read) => return Some(builder.op(Op::ReadNatural, &[zero])),
                Some(LineCall::Parse) => return Some(args[1]),
                None => {}
            }
            let counts = [builder.op(Op::FuncArity, &args[..1]), builder.constant(args.len() as i64 - 1)];
            require(builder, Op::WordEq, counts, true);
            Op::CallValue
        }
        _ => return None,
    };
    builder.func.set_op(inst, same, Imm::None);
    None
}

fn truncated_remainder(builder: &mut Builder<'_>, a: Value, b: Value) -> Value {
    let (zero, [negative, natural, join]) = (builder.constant(0), std::array::from_fn(|_| builder.func.add_block()));
    let parts = [builder.op(Op::IntMonus, &[b, zero]), builder.op(Op::IntMonus, &[zero, b])];
    let (modulus, is_negative) = (builder.op(Op::IntAdd, &parts), builder.op(Op::IntLt, &[a, zero]));
    builder.branch(is_negative, negative, natural);
    builder.start(negative);
    let magnitude = builder.op(Op::IntSub, &[zero, a]);
    let remainder = builder.op(Op::IntMod, &[magnitude, modulus]);
    let remainder = builder.op(Op::IntSub, &[zero, remainder]);
    builder.jump(Edge::with(join, &[remainder]));
    builder.start(natural);
    let remainder = builder.op(Op::IntMod, &[a, modulus]);
    builder.jump(Edge::with(join, &[remainder]));
    builder.start(join);
    builder.func.add_param(join)
}
