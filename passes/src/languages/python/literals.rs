//! `py-literals`: the literals that globals start as are built by instructions, at the start of the program.

use irtool_ir::{Builder, Constant, Imm, Op, Value};

use crate::legalise::rebuild::prepend;
use crate::{Hint, Options, PassResult, Unit};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    if unit.module().variables.values().all(|variable| variable.initial.as_term().is_none()) {
        return Ok(false);
    }
    unit.edit(|module| {
        let home = module.attributes.get("runtime").and_then(Constant::as_ascii);
        prepend(&mut module.functions[module.entry], |builder| {
            for (variable, data) in module.variables.iter_mut().filter(|(_, data)| data.initial.as_term().is_some()) {
                builder.origin = data.span.into();
                let value =
                    build(builder, &std::mem::replace(&mut data.initial, Constant::Undefined), &data.name, home);
                builder.op_imm(Op::VarSet, Imm::Variable(variable), &[value]);
            }
        });
    });
    unit.hint(Hint::LiteralsBuilt);
    Ok(true)
}

/// `name` is that of the variable, which frontends take from the expression.
fn build(builder: &mut Builder<'_>, literal: &Constant, name: &str, home: Option<&str>) -> Value {
    let Some(term) = literal.as_term() else { return builder.constant(literal.clone()) };
    let op = match (&*term.head, &term.items[..]) {
        ("tuple", _) => Op::PyTuple,
        ("list", _) => Op::PyList,
        ("set", _) => Op::PySet,
        ("dict", pairs) if pairs.len() % 2 == 0 => Op::PyDict,
        ("name", [name]) => {
            let imm = builder.func.intern(name.clone());
            return builder.op_imm(Op::PyName, imm, &[]);
        }
        _ => {
            let place = home.map_or(String::new(), |module| format!(" in the Python module `{module}`"));
            let imm = builder.func.intern(format!("the expression `{}`{place}", irtool_source::excerpt(name)).as_str());
            return builder.op_imm(Op::PyNeedsHost, imm, &[]);
        }
    };
    let items: Vec<Value> = term.items.iter().map(|item| build(builder, item, name, home)).collect();
    builder.op(op, &items)
}
