//! `py-arguments`: a call of a known function passes each argument by position, with the defaults filled in.
//!
//! A program could change a function's defaults, so this is only for a target that has no library and refuses that.

use irtool_ir::{Constant, EntityRef, Form, Function, Imm, Module, Op, Value, Variable};
use rustc_hash::FxHashMap;

use crate::analysis::{Contents, VariableUses};
use crate::{Changed, Options, PassResult, Unit};

#[derive(Clone)]
enum Argument {
    Given(Value),
    Default(Constant),
}

#[derive(Clone)]
struct Parameter {
    name: String,
    /// `None` also if it has one that is no constant.
    default: Option<Constant>,
}

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    if !unit.target.counters || !unit.has_op(|op| op == Op::PyFunction) {
        return Ok(false);
    }
    let stored = unit.map_functions(|_, func, _| {
        let stores = func.instructions().filter(|&inst| func[inst].op() == Op::VarSet);
        stores.filter_map(|it| Some((func[it].variable(), parameters(func, func.args(it)[0])?))).collect::<Vec<_>>()
    });
    let module = unit.module();
    let callees = Callees { module, uses: VariableUses::new(unit), stored: stored.into_iter().flatten().collect() };
    let plans = unit.map_functions(|_, func, _| {
        let calls = func.instructions().filter(|&inst| matches!(func[inst].op(), Op::PyCall | Op::PyCallShaped));
        calls.filter_map(|call| Some((call, bind(func, call, &callees.of(func, call)?)?))).collect::<Vec<_>>()
    });
    Ok(unit.rewrite_functions(Form::Ssa, |id, func, _| {
        for (call, arguments) in &plans[id.index()] {
            let mut operands = vec![func.args(*call)[0]];
            operands.extend(arguments.iter().map(|argument| match argument {
                Argument::Given(value) => *value,
                Argument::Default(constant) => func.constant(constant.clone()),
            }));
            func.replace(*call, Op::PyCall, Imm::None, &operands);
        }
        Changed::Instructions.when(!plans[id.index()].is_empty())
    }))
}

struct Callees<'a> {
    module: &'a Module,
    uses: VariableUses,
    stored: FxHashMap<Variable, Vec<Parameter>>,
}

impl Callees<'_> {
    /// The parameters of the function that a call certainly enters.
    fn of(&self, func: &Function, call: Value) -> Option<Vec<Parameter>> {
        let callee = func.args(call)[0];
        let source = if func[callee].op() == Op::PyBound { func.args(callee)[0] } else { callee };
        match self.uses.contents_of(self.module, func, callee) {
            Some(Contents::Function(_)) => self.stored.get(&func[source].variable()).cloned(),
            _ => parameters(func, source),
        }
    }
}

/// Those of a `py.function` that takes neither `*` nor `**`.
fn parameters(func: &Function, made: Value) -> Option<Vec<Parameter>> {
    let mut defaults = (func[made].op() == Op::PyFunction).then(|| func.args(made)[1..].iter())?;
    let parameter = |item: &Constant| {
        let written = item.as_ascii().filter(|written| !written.starts_with('*'))?;
        let default = if written.ends_with('=') { func.as_constant(*defaults.next()?).cloned() } else { None };
        Some(Parameter { name: written.trim_end_matches('=').to_owned(), default })
    };
    func.imm_items(made).iter().map(parameter).collect()
}

/// `None` if the call is positional and complete already, spreads anything, or is an error.
fn bind(func: &Function, call: Value, parameters: &[Parameter]) -> Option<Vec<Argument>> {
    let (given, is_shaped) = (&func.args(call)[1..], func[call].op() == Op::PyCallShaped);
    if !is_shaped && given.len() == parameters.len() {
        return None;
    }
    let mut bound = vec![None; parameters.len()];
    for (index, &value) in given.iter().enumerate() {
        let keyword = if is_shaped { func.imm_items(call).get(index)?.as_ascii()? } else { "" };
        let position = if keyword.is_empty() { index } else { parameters.iter().position(|it| it.name == keyword)? };
        if bound.get_mut(position)?.replace(Argument::Given(value)).is_some() {
            return None;
        }
    }
    let or_default = |(given, parameter): (Option<_>, &Parameter)| {
        given.or_else(|| parameter.default.clone().map(Argument::Default))
    };
    bound.into_iter().zip(parameters).map(or_default).collect()
}
