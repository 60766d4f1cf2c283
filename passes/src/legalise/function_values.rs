//! `lower-function-values`: a function value becomes the record `[tag, arity, code, bound...]`.
//!
//! `code` is a bare `closure` if the target has indirect calls. If not, it is a number, and each count of arguments
//! gets a function that searches for it.

use std::collections::{BTreeMap, BTreeSet};

use irtool_ir::{Builder, Constant, Form, FuncId, Imm, Kinds, Op, Tag, Value};

use super::rebuild::{helper, rewrite_instructions, search};
use crate::{Changed, Hint, Options, PassResult, Unit};

const ARITY: usize = 1;
const CODE: usize = 2;
const BOUND: usize = 3;

/// The function values that lack one number of arguments.
#[derive(Default)]
struct Group {
    /// Each as its function and how many parameters are bound.
    members: Vec<(FuncId, usize)>,
    /// With indirect calls: for each member, a function that also takes the record, if any member needs that.
    thunks: Vec<FuncId>,
    /// Without them: the function that finds the member.
    dispatcher: Option<FuncId>,
}

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    if !unit.has_op(|op| matches!(op, Op::Closure | Op::CallValue | Op::CallApply | Op::FuncArity)) {
        return Ok(false);
    }
    unit.hint(Hint::FunctionRecords { arity_slot: ARITY });
    let module = unit.module();
    let (mut members, mut arities) = (BTreeSet::new(), BTreeSet::new());
    for func in module.functions.values() {
        for inst in func.instructions() {
            match func[inst].op() {
                Op::Closure => _ = members.insert((func[inst].func(), func.args(inst).len())),
                Op::CallValue => _ = arities.insert(func.args(inst).len() - 1),
                _ => {}
            }
        }
    }
    let param_counts: Vec<usize> = module.functions.values().map(|func| func.param_count as usize).collect();
    let arity_of = |(func, bound): (FuncId, usize)| param_counts[func.as_u32() as usize] - bound;
    let mut groups: BTreeMap<usize, Group> = arities.into_iter().map(|arity| (arity, Group::default())).collect();
    members.into_iter().for_each(|member| groups.entry(arity_of(member)).or_default().members.push(member));

    let has_indirect_calls = unit.target.indirect_calls;
    let apply = unit.edit_keeping_graphs(|module| {
        if has_indirect_calls {
            module.mark_boxed(Kinds::FUNC);
        }
        for (&arity, group) in &mut groups {
            if !has_indirect_calls {
                group.dispatcher = Some(module.functions.push(dispatcher(arity, &group.members)));
            } else if group.members.iter().any(|member| member.1 > 0) {
                for &member in &group.members {
                    let name = module.functions[member.0].name.clone();
                    let thunk = helper(&name, arity + 1, |builder, params| call_member(builder, member, params));
                    group.thunks.push(module.functions.push(thunk));
                }
            }
        }
        module.functions.push(applier(&groups))
    });

    Ok(unit.rewrite_functions(Form::Ssa, |id, func, _| {
        if id.as_u32() as usize >= param_counts.len() {
            return Changed::Nothing;
        }
        rewrite_instructions(func, |builder, inst| {
            let op = builder.func[inst].op();
            if !matches!(op, Op::Closure | Op::CallValue | Op::CallApply | Op::FuncArity) {
                return true;
            }
            let args = builder.func.args(inst).to_vec();
            let (op, imm, args) = match op {
                Op::Closure => {
                    let member = (builder.func[inst].func(), args.len());
                    let group = &groups[&arity_of(member)];
                    let index = group.members.binary_search(&member).expect("every closure was collected");
                    let code = match has_indirect_calls {
                        true => {
                            builder.op_imm(Op::Closure, Imm::Func(*group.thunks.get(index).unwrap_or(&member.0)), &[])
                        }
                        false => builder.constant(index as i64),
                    };
                    let header = [builder.constant(arity_of(member) as i64), code];
                    (Op::RecordNew, Imm::Number(Tag::FUNC), [&header, &args[..]].concat())
                }
                Op::CallValue => lowered_call(builder, &groups[&(args.len() - 1)], args),
                Op::CallApply => (Op::Call, Imm::Func(apply), args),
                _ => (Op::ArrayGet, Imm::None, vec![args[0], builder.constant(ARITY as i64)]),
            };
            builder.func.replace(inst, op, imm, &args);
            true
        });
        Changed::Instructions
    }))
}

/// The instruction that calls the record `args[0]` with the rest.
fn lowered_call(builder: &mut Builder<'_>, group: &Group, args: Vec<Value>) -> (Op, Imm, Vec<Value>) {
    if let Some(dispatcher) = group.dispatcher {
        return (Op::Call, Imm::Func(dispatcher), args);
    }
    let code = builder.field(args[0], CODE);
    (Op::CallValue, Imm::None, [&[code], &args[usize::from(group.thunks.is_empty())..]].concat())
}

/// Returns the call of one member, given the record and then the arguments.
fn call_member(builder: &mut Builder<'_>, (func, bound): (FuncId, usize), params: &[Value]) {
    let mut args: Vec<Value> = (0..bound).map(|index| builder.field(params[0], BOUND + index)).collect();
    args.extend(&params[1..]);
    let result = builder.op_imm(Op::Call, Imm::Func(func), &args);
    builder.op(Op::Return, &[result]);
}

fn dispatcher(arity: usize, members: &[(FuncId, usize)]) -> irtool_ir::Function {
    helper(&format!("call_with_{arity}"), arity + 1, |builder, params| {
        let (code, keys) =
            (builder.field(params[0], CODE), (0..members.len() as i64).map(Constant::Int).collect::<Vec<_>>());
        search(builder, Op::WordLt, code, &keys, &mut |builder, index| call_member(builder, members[index], params));
    })
}

fn applier(groups: &BTreeMap<usize, Group>) -> irtool_ir::Function {
    let groups: Vec<_> = groups.iter().filter(|group| !group.1.members.is_empty()).collect();
    helper("apply", 2, |builder, params| {
        let keys: Vec<Constant> = groups.iter().map(|group| Constant::Int(*group.0 as i64)).collect();
        let arity = builder.field(params[0], ARITY);
        search(builder, Op::WordLt, arity, &keys, &mut |builder, index| {
            let (&arity, group) = groups[index];
            let args = std::iter::once(params[0])
                .chain((0..arity).map(|position| builder.field(params[1], position)))
                .collect();
            let (op, imm, args) = lowered_call(builder, group, args);
            let result = builder.op_imm(op, imm, &args);
            builder.op(Op::Return, &[result]);
        });
    })
}
