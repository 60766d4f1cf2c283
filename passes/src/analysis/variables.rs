//! Who reads and writes each variable of a module in SSA form, and so which function a value is.

use irtool_ir::{Constant, Effects, EntityRef, FuncId, Function, Imm, Module, Op, SecondaryMap, Value, Variable};

use crate::Unit;
use crate::descriptor::Roles;

/// What a variable is set to by its only store.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Contents {
    #[default]
    NeverSet,
    Constant(Constant),
    /// The op that gives a library object, and its immediate.
    LibraryName(Op, Constant),
    /// A function with nothing bound, made by the call that owns the variable.
    Function(FuncId),
    Unknown,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct VariableUse {
    pub(crate) contents: Contents,
    pub(crate) is_read: bool,
    /// Whether its first value can never be read.
    pub(crate) is_set_before_use: bool,
}

pub(crate) struct VariableUses {
    uses: SecondaryMap<Variable, VariableUse>,
    pub(crate) ops: &'static Roles,
}

impl std::ops::Index<Variable> for VariableUses {
    type Output = VariableUse;
    fn index(&self, variable: Variable) -> &VariableUse {
        &self.uses[variable]
    }
}

impl VariableUses {
    pub(crate) fn new(unit: &Unit) -> Self {
        let module = unit.module();
        let ops = &unit.language().ops;
        let mut uses = SecondaryMap::<Variable, VariableUse>::new();
        if module.variables.is_empty() {
            return VariableUses { uses, ops };
        }
        let (mut reads, mut mentions) = (Vec::new(), vec![Vec::new(); module.functions.len()]);
        for (id, func) in &module.functions {
            for inst in func.instructions() {
                match (func[inst].op(), func[inst].imm()) {
                    (Op::VarSet, Imm::Variable(variable)) => {
                        let is_owner = module.variables[variable].owner.unwrap_or(module.entry) == id;
                        let contents = &mut uses[variable].contents;
                        *contents = match (&*contents, stored(func, ops, func.args(inst)[0])) {
                            (Contents::NeverSet, Contents::Function(_)) if !is_owner => Contents::Unknown,
                            (Contents::NeverSet, first) => first,
                            _ => Contents::Unknown,
                        };
                    }
                    (_, Imm::Variable(variable)) => {
                        uses[variable].is_read = true;
                        reads.extend((id != module.entry).then_some((variable, id)));
                    }
                    (_, Imm::Func(callee)) => mentions[id.index()].push(callee),
                    _ => {}
                }
            }
        }
        let (set_at, runs_from) = timeline(module, &mentions);
        for (variable, data) in &module.variables {
            uses[variable].is_set_before_use =
                set_at[variable].is_some() && data.owner.is_none_or(|it| it == module.entry);
        }
        for (variable, reader) in reads {
            uses[variable].is_set_before_use &= set_at[variable].is_some_and(|calls| calls <= runs_from[reader]);
        }
        VariableUses { uses, ops }
    }

    /// What a value read from a variable must be, given that a bound check on the way rules out `undefined`.
    pub(crate) fn contents_of(&self, module: &Module, func: &Function, mut value: Value) -> Option<&Contents> {
        let is_checked = self.ops.is_bound_check(func[value].op());
        if is_checked {
            value = func.args(value)[0];
        }
        let variable = (func[value].op() == Op::VarGet).then(|| func[value].variable())?;
        let starts_unset = module.variables[variable].initial == Constant::Undefined;
        (self[variable].is_set_before_use || (is_checked && starts_unset)).then_some(&self[variable].contents)
    }

    /// The function that a call of a function value enters, and all that it passes, if that is certain.
    pub(crate) fn callee(&self, module: &Module, func: &Function, call: Value) -> Option<(FuncId, Vec<Value>)> {
        if !self.ops.calls_a_value(func[call].op()) {
            return None;
        }
        let (&value, arguments) = func.args(call).split_first()?;
        let unchecked = if self.ops.is_bound_check(func[value].op()) { func.args(value)[0] } else { value };
        let made = closure_of(func, self.ops, unchecked);
        let (callee, bound) = match (made, self.contents_of(module, func, value)) {
            (Some(closure), _) => (func[closure].func(), func.args(closure)),
            (None, Some(&Contents::Function(callee))) => (callee, &[][..]),
            _ => return None,
        };
        let fits = module.functions[callee].param_count as usize == bound.len() + arguments.len();
        fits.then(|| (callee, [bound, arguments].concat()))
    }
}

/// The `closure` that gets a value's arguments as they are, when they are as many as it lacks.
fn closure_of(func: &Function, ops: &Roles, mut value: Value) -> Option<Value> {
    if ops.function == Some(func[value].op()) && (ops.passes_arguments_on)(func, value) {
        value = func.args(value)[0];
    }
    (func[value].op() == Op::Closure).then_some(value)
}

fn stored(func: &Function, ops: &Roles, value: Value) -> Contents {
    match (func[value].op(), func.imm_constant(value), closure_of(func, ops, value)) {
        (Op::Const, Some(constant), _) => Contents::Constant(constant.clone()),
        (op, Some(name), _) if ops.is_library_name(op) => Contents::LibraryName(op, name.clone()),
        (.., Some(closure)) if func.args(closure).is_empty() => Contents::Function(func[closure].func()),
        _ => Contents::Unknown,
    }
}

/// Time is counted in the calls that the program's first block has made. Gives when each variable is set there, if
/// that block does not read it earlier, and the soonest that each function can run.
fn timeline(
    module: &Module,
    mentions: &[Vec<FuncId>],
) -> (SecondaryMap<Variable, Option<u32>>, SecondaryMap<FuncId, u32>) {
    let entry = &module.functions[module.entry];
    let (mut set_at, mut is_read) =
        (SecondaryMap::<Variable, Option<u32>>::new(), SecondaryMap::<Variable, bool>::new());
    let (mut runs_from, mut calls) = (SecondaryMap::with_default(u32::MAX), 0);
    for &inst in entry[entry.entry()].insts.iter().filter(|_| !entry.is_guarded(entry.entry())) {
        match (entry[inst].op(), entry[inst].imm()) {
            (Op::VarSet, Imm::Variable(variable)) if !is_read[variable] => _ = set_at[variable].get_or_insert(calls),
            (_, Imm::Variable(variable)) => is_read[variable] = true,
            (_, Imm::Func(callee)) => {
                let mut pending = vec![callee];
                while let Some(func) = pending.pop() {
                    if runs_from[func] == u32::MAX {
                        runs_from[func] = calls;
                        pending.extend(&mentions[func.index()]);
                    }
                }
            }
            _ => {}
        }
        calls += u32::from(entry[inst].op().effects().has(Effects::CALLS));
    }
    (set_at, runs_from)
}
