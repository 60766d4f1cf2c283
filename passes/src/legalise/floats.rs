//! `box-floats`: for a target whose one number type cannot tell 1 from 1.0, an f64 is a record except while it passes
//! straight from one f64 op to another.

use irtool_ir::{Builder, Constant, Family, Form, Imm, Kinds, Op, SecondaryMap, Tag, Value};

use super::rebuild::{prepend, rewrite_instructions};
use crate::{Changed, Hint, Options, PassResult, Unit};

fn boxed(builder: &mut Builder<'_>, float: Value) -> Value {
    builder.op_imm(Op::RecordNew, Imm::Number(Tag::F64), &[float])
}

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    if unit.target.distinct_floats {
        return Ok(false);
    }
    unit.hint(Hint::FloatsBoxed);
    unit.edit(|module| {
        module.mark_boxed(Kinds::F64);
        for (variable, data) in module.variables.iter_mut().filter(|(_, data)| data.initial.as_f64().is_some()) {
            prepend(&mut module.functions[data.owner.unwrap_or(module.entry)], |builder| {
                let value = builder.constant(std::mem::replace(&mut data.initial, Constant::Undefined));
                builder.op_imm(Op::VarSet, Imm::Variable(variable), &[value]);
            });
        }
    });
    Ok(unit.rewrite_functions(Form::Ssa, |_, func, _| {
        let is_bare = |func: &irtool_ir::Function, value: Value| {
            func.as_constant(value).map_or(func[value].op().info().result, Constant::kinds) == Kinds::F64
        };
        let mut boxes = SecondaryMap::<Value, Option<Value>>::new();
        // A box is made where its f64 is, and for a constant on an edge at the start. `dce` drops the unused ones.
        let on_edges =
            func.layout.iter().flat_map(|&block| &func[block].edges).flat_map(|edge| edge.args.iter().copied());
        let constants: Vec<Value> =
            on_edges.filter(|&value| func[value].op() == Op::Const && is_bare(func, value)).collect();
        if !constants.is_empty() {
            prepend(func, |builder| {
                constants.iter().for_each(|&it| _ = boxes[it].get_or_insert_with(|| boxed(builder, it)))
            });
        }
        let mut is_box = SecondaryMap::<Value, bool>::new();
        rewrite_instructions(func, |builder, inst| {
            let block = builder.block();
            builder.func[block].insts.push(inst);
            if is_bare(builder.func, inst) {
                boxes[inst] = Some(boxed(builder, inst));
            }
            false
        });
        boxes.values().flatten().for_each(|&made| is_box[made] = true);
        rewrite_instructions(func, |builder, inst| {
            let takes_floats = builder.func[inst].op().family() == Family::F64;
            for index in 0..if is_box[inst] { 0 } else { builder.func.args(inst).len() } {
                let arg = builder.func.args(inst)[index];
                builder.func.args_mut(inst)[index] = match (takes_floats, is_bare(builder.func, arg)) {
                    (true, false) => builder.field(arg, 1),
                    (false, true) => boxes[arg].unwrap_or_else(|| boxed(builder, arg)),
                    _ => arg,
                };
            }
            true
        });
        for block in func.layout.clone() {
            func[block]
                .edges
                .iter_mut()
                .flat_map(|edge| &mut edge.args)
                .for_each(|arg| *arg = boxes[*arg].unwrap_or(*arg));
        }
        Changed::Graph
    }))
}
