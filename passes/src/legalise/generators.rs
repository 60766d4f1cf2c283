//! `lower-generators`: a generator function becomes one that makes a closure, which runs the body as a state machine.
//!
//! The locals, and whatever is on the stack at a `yield`, become variables of the outer call. The closure takes the
//! value sent in, and gives an array of whether the body has finished and the value yielded or returned.

use irtool_ir::{Builder, Constant, EntityRef, Form, FuncId, Imm, Local, Module, Op, Variable, VariableData};

use super::rebuild::Guard;
use crate::analysis::StackDepths;
use crate::descriptor::Descriptor;
use crate::{Hint, Options, PassResult, Unit, to_stack};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    let generators: Vec<FuncId> =
        unit.module().functions.iter().filter(|entry| entry.1.is_generator).map(|entry| entry.0).collect();
    let language = unit.language();
    for &id in &generators {
        let hint = unit.edit(|module| lower(module, language, id))?;
        unit.hint(hint);
    }
    Ok(!generators.is_empty())
}

fn lower(module: &mut Module, language: &Descriptor, id: FuncId) -> Result<Hint, irtool_source::Diagnostics> {
    let original = &module.functions[id];
    let mut body = if original.form == Form::Ssa { to_stack(original) } else { original.clone() };
    let depths = StackDepths::in_language(&body, language)?;
    let mut variable = |name: &str| module.variables.push(VariableData::new(name, Some(id)));
    let locals: Vec<Variable> = body.locals.values().map(|name| variable(name)).collect();
    let state = variable("state");
    let spills: Vec<Variable> = (0..depths.max()).map(|_| variable("spill")).collect();

    let mut outer = body.empty_like(Form::Stack);
    (outer.is_generator, body.is_generator, body.param_count) = (false, false, 1);
    body.locals = vec!["sent".into()].into();
    let layout = std::mem::take(&mut body.layout);
    let (mut resumptions, start) = (vec![layout[0]], Builder::new(&mut body).block());
    for block in layout {
        let Some(mut depth) = depths.at_entry(block).map(u64::from) else { continue };
        body.layout.push(block);
        let guard = Guard::of(&body, block);
        let (insts, edges) = (std::mem::take(&mut body[block].insts), std::mem::take(&mut body[block].edges));
        let mut builder = Builder::at(&mut body, block);
        for inst in insts {
            let (data, here) = (builder.func[inst], builder.block());
            builder.origin = builder.func.origin(inst);
            depth = depth + data.stack_effect().1 - data.stack_effect().0;
            match data.op() {
                Op::Yield => {
                    let below = &spills[..depth as usize - 1];
                    guard.end_block(&mut builder);
                    step_result(&mut builder, false);
                    for &spill in below.iter().rev() {
                        builder.push_imm(Op::Rot, Imm::Number(2));
                        builder.push_imm(Op::VarSet, Imm::Variable(spill));
                    }
                    builder.push_const(resumptions.len() as i64);
                    builder.push_imm(Op::VarSet, Imm::Variable(state));
                    builder.push(Op::Return);
                    resumptions.push(builder.start_new());
                    below.iter().for_each(|&spill| _ = builder.push_imm(Op::VarGet, Imm::Variable(spill)));
                    builder.get(Local::new(0));
                    continue;
                }
                Op::Return => step_result(&mut builder, true),
                Op::LocalGet => builder.func.set_op(inst, Op::VarGet, Imm::Variable(locals[data.local().index()])),
                Op::LocalSet => builder.func.set_op(inst, Op::VarSet, Imm::Variable(locals[data.local().index()])),
                _ => {}
            }
            builder.func[here].insts.push(inst);
        }
        builder.edges(edges);
    }
    let mut builder = Builder::at(&mut body, start);
    builder.push_imm(Op::VarGet, Imm::Variable(state));
    builder.push_with(Op::Switch, Constant::term("keys", (1..resumptions.len() as i64).map(Constant::Int)));
    resumptions.rotate_left(1);
    builder.edges(resumptions);

    let mut builder = Builder::new(&mut outer);
    for (index, &variable) in locals.iter().enumerate().take(builder.func.param_count as usize) {
        builder.get(Local::new(index));
        builder.push_imm(Op::VarSet, Imm::Variable(variable));
    }
    builder.push_const(0);
    builder.push_imm(Op::VarSet, Imm::Variable(state));
    let body = module.functions.push(body);
    builder.push_imm(Op::Closure, Imm::Func(body));
    if let Some(generator) = language.conversion.generator {
        builder.push(generator);
    }
    builder.push(Op::Return);
    module.functions[id] = outer;
    Ok(Hint::StateMachine { generator: id, body, locals, state, spills })
}

/// Turns the value on top of the stack into the array that one step gives.
fn step_result(builder: &mut Builder<'_>, has_finished: bool) {
    builder.push_const(has_finished);
    builder.push_imm(Op::Rot, Imm::Number(2));
    builder.push_variadic(Op::ArrayNew, Imm::None, 2);
}
