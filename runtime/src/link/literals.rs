//! Turns the literals that globals start as into the ops that build them.

use irtool_ir::{Builder, Constant, Form, Function, Imm, Module, Op, Value};

/// Gives the module a new entry that sets those globals and then runs the program, if there are any.
pub(super) fn build_at_start(module: &mut Module) {
    let mut func = Function::new("literals", Form::Ssa, 0);
    let mut builder = Builder::new(&mut func);
    for (variable, data) in module.variables.iter_mut().filter(|(_, data)| data.initial.as_term().is_some()) {
        builder.origin = data.span.into();
        let value = build(&mut builder, &std::mem::replace(&mut data.initial, Constant::Null));
        builder.op_imm(Op::VarSet, Imm::Variable(variable), &[value]);
    }
    if builder.func.instructions().next().is_some() {
        let result = builder.op_imm(Op::Call, Imm::Func(module.entry), &[]);
        builder.op(Op::Return, &[result]);
        module.entry = module.functions.push(func);
    }
}

/// The readers bound how deep a literal nests.
fn build(builder: &mut Builder<'_>, constant: &Constant) -> Value {
    let Some(term) = constant.as_term() else { return builder.constant(constant.clone()) };
    let op = match &*term.head {
        "tuple" => Op::PyTuple,
        "list" => Op::PyList,
        "set" => Op::PySet,
        "dict" => Op::PyDict,
        // An expression for the host is no name of the library, so the link refuses it by its text.
        _ => {
            let key = builder.func.intern(term.items.first().unwrap_or(constant).clone());
            return builder.op_imm(Op::PyName, key, &[]);
        }
    };
    let items: Vec<_> = term.items.iter().map(|item| build(builder, item)).collect();
    builder.op(op, &items)
}
