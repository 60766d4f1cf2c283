//! `py-literals`: the literals that globals start as are built by instructions, at the start of the program.

use irtool_ir::{Builder, Constant, Imm, Module, Op, SecondaryMap, Value, Variable};

use crate::legalise::rebuild::prepend;
use crate::{Hint, Options, PassResult, Unit};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    if unit.module().variables.values().all(|variable| variable.initial.as_term().is_none()) {
        return Ok(false);
    }
    let traps = unit.trap_unsupported;
    unit.edit(|module| {
        if traps {
            trap_where_read(module);
        }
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

/// Makes a name that only Python has stop the program where it is read, not at the start. Any other expression might
/// have effects, so it keeps its turn.
fn trap_where_read(module: &mut Module) {
    let is_name = |text: &str| text.trim().chars().all(|letter| letter.is_alphanumeric() || "_.".contains(letter));
    let mut is_deferred = SecondaryMap::<Variable, bool>::new();
    for (variable, data) in &module.variables {
        is_deferred[variable] = data.initial.as_term().is_some_and(|term| &*term.head == "host") && is_name(&data.name);
    }
    for func in module.functions.values() {
        for store in func.instructions().filter(|&inst| func[inst].op() == Op::VarSet) {
            is_deferred[func[store].variable()] = false;
        }
    }
    for func in module.functions.values_mut() {
        let is_read = |&inst: &Value| func[inst].op() == Op::VarGet && is_deferred[func[inst].variable()];
        for read in func.instructions().filter(is_read).collect::<Vec<_>>() {
            let name = &module.variables[func[read].variable()].name;
            let what = func.intern(format!("`{}`", irtool_source::excerpt(name.trim())).as_str());
            func.set_op(read, Op::PyNeedsHost, what);
        }
    }
    for (_, data) in module.variables.iter_mut().filter(|&(variable, _)| is_deferred[variable]) {
        data.initial = Constant::Undefined;
    }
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
