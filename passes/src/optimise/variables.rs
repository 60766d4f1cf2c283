//! `promote-variables`, `forward-variables` and `direct-calls`: fewer variables, and known values in place of them.

use irtool_ir::{
    Builder, Constant, EntityRef, Form, FuncId, Function, Imm, Local, Module, Op, SecondaryMap, Substitution, Value,
    Variable,
};
use rustc_hash::FxHashMap;

use crate::analysis::{Contents, VariableUses};
use crate::convert::to_ssa;
use crate::{Changed, Options, PassResult, Unit, to_stack};

/// A variable that only its owner names is a local of that function.
pub(crate) fn promote(unit: &mut Unit, _: &Options) -> PassResult {
    let module = unit.module();
    let home = |variable: Variable| module.variables[variable].owner.unwrap_or(module.entry);
    let named = unit.map_functions(|_, func, _| variables_of(func).collect::<Vec<_>>());
    let mut is_shared = SecondaryMap::<Variable, bool>::new();
    for (index, variables) in named.iter().enumerate() {
        variables.iter().for_each(|&variable| is_shared[variable] |= home(variable).index() != index);
    }
    let is_private =
        |variable: Variable| !is_shared[variable] && module.variables[variable].initial.as_term().is_none();
    let has_work: Vec<bool> = named.iter().map(|variables| variables.iter().any(|&it| is_private(it))).collect();
    if !has_work.contains(&true) {
        return Ok(false);
    }
    let private: FxHashMap<Variable, _> = module
        .variables
        .iter()
        .filter(|entry| is_private(entry.0))
        .map(|(variable, data)| (variable, data.clone()))
        .collect();
    let language = unit.language();
    let rewrite = |id: FuncId, func: &mut Function, _: &crate::Analyses| {
        if !has_work[id.index()] {
            return Changed::Nothing;
        }
        let as_ssa = (func.form == Form::Ssa).then(|| {
            let on_stack = to_stack(func);
            std::mem::replace(func, on_stack)
        });
        let (mut locals, mut first_values) = (FxHashMap::<Variable, Local>::default(), Vec::new());
        for inst in func.instructions().collect::<Vec<_>>() {
            let Imm::Variable(variable) = func[inst].imm() else { continue };
            let Some(data) = private.get(&variable) else { continue };
            let local = *locals.entry(variable).or_insert_with(|| {
                let local = func.locals.push(data.name.clone());
                first_values.extend((data.initial != Constant::Undefined).then(|| (local, data.initial.clone())));
                local
            });
            func.set_op(
                inst,
                if func[inst].op() == Op::VarGet { Op::LocalGet } else { Op::LocalSet },
                Imm::Local(local),
            );
        }
        if !first_values.is_empty() {
            let body = std::mem::take(&mut func.layout);
            let mut builder = Builder::new(func);
            for (local, value) in first_values {
                builder.push_const(value);
                builder.set(local);
            }
            builder.jump(body[0]);
            func.layout.extend(body);
        }
        // Past a limit of `to-ssa`, the variables just stay.
        if let Some(before) = as_ssa
            && to_ssa::convert_function(func, language).is_err()
        {
            *func = before;
        }
        Changed::Graph
    };
    Ok(unit.rewrite_functions(Form::Stack, rewrite) | unit.rewrite_functions(Form::Ssa, rewrite))
}

fn variables_of(func: &Function) -> impl Iterator<Item = Variable> + '_ {
    func.instructions()
        .filter_map(|inst| if let Imm::Variable(variable) = func[inst].imm() { Some(variable) } else { None })
}

/// Edits that were worked out while the whole module could still be read.
fn apply<T: Sync + Send>(
    unit: &mut Unit,
    plan: impl Fn(&Module, &VariableUses, &Function) -> Vec<T> + Sync,
    edit: impl Fn(&mut Function, &[T]) + Sync,
) -> bool {
    let uses = VariableUses::new(unit);
    let plans = unit.map_functions(|_, func, _| plan(unit.module(), &uses, func));
    unit.rewrite_functions(Form::Ssa, |id, func, _| {
        let plan = &plans[id.index()];
        if !plan.is_empty() {
            edit(func, plan);
        }
        Changed::Instructions.when(!plan.is_empty())
    })
}

enum Edit {
    /// The instruction gives a value that exists already.
    Same(Value, Value),
    /// The instruction gives a constant or a library name.
    Becomes(Value, Op, Constant),
    /// Nothing reads what it stores.
    Drop(Value),
}

/// Replaces reads by what must have been stored, and drops the stores that nothing reads.
pub(crate) fn forward(unit: &mut Unit, _: &Options) -> PassResult {
    if unit.module().variables.is_empty() {
        return Ok(false);
    }
    Ok(apply(unit, plan_forwarding, |func, edits| {
        let (mut substitution, mut is_dropped) = (Substitution::default(), SecondaryMap::<Value, bool>::new());
        for edit in edits {
            match *edit {
                Edit::Same(inst, value) => substitution.insert(inst, value),
                Edit::Becomes(inst, Op::Const, ref constant) => {
                    substitution.insert(inst, func.constant(constant.clone()))
                }
                Edit::Becomes(inst, op, ref constant) => {
                    let imm = func.intern(constant.clone());
                    func.replace(inst, op, imm, &[]);
                }
                Edit::Drop(inst) => is_dropped[inst] = true,
            }
        }
        for block in func.layout.clone() {
            func[block].insts.retain(|&inst| !is_dropped[inst]);
        }
        func.substitute(&mut substitution);
    }))
}

fn plan_forwarding(module: &Module, uses: &VariableUses, func: &Function) -> Vec<Edit> {
    let mut edits = Vec::new();
    // The last store to each variable since anything else could look at it.
    let mut last_store = FxHashMap::<Variable, Value>::default();
    for &block in &func.layout {
        last_store.clear();
        for &inst in &func[block].insts {
            match (func[inst].op(), func[inst].imm()) {
                (Op::VarSet, Imm::Variable(variable)) if !uses[variable].is_read => edits.push(Edit::Drop(inst)),
                (Op::VarSet, Imm::Variable(variable)) => {
                    edits.extend(last_store.insert(variable, inst).map(Edit::Drop))
                }
                (Op::VarGet, Imm::Variable(variable)) => {
                    let initial = &module.variables[variable].initial;
                    edits.extend(
                        match (
                            last_store.get(&variable),
                            &uses[variable].contents,
                            uses.contents_of(module, func, inst),
                        ) {
                            (Some(&store), ..) => Some(Edit::Same(inst, func.args(store)[0])),
                            (_, Contents::NeverSet, _) if initial.as_term().is_none() => {
                                Some(Edit::Becomes(inst, Op::Const, initial.clone()))
                            }
                            (.., Some(Contents::Constant(constant))) => {
                                Some(Edit::Becomes(inst, Op::Const, constant.clone()))
                            }
                            (.., Some(Contents::LibraryName(op, name))) => Some(Edit::Becomes(inst, *op, name.clone())),
                            _ => None,
                        },
                    );
                }
                (op, _) if uses.ops.is_bound_check(op) && is_surely_bound(module, uses, func, func.args(inst)[0]) => {
                    edits.push(Edit::Same(inst, func.args(inst)[0]));
                }
                (op, _) if op.may_throw() && !last_store.is_empty() => last_store = FxHashMap::default(),
                _ => {}
            }
        }
    }
    edits
}

fn is_surely_bound(module: &Module, uses: &VariableUses, func: &Function, value: Value) -> bool {
    let op = func[value].op();
    uses.ops.makes_a_function(op)
        || uses.ops.is_library_name(op)
        || matches!(uses.contents_of(module, func, value), Some(Contents::Function(_) | Contents::LibraryName(..)))
}

/// A call of a value that is certainly one function calls that function.
pub(crate) fn direct_calls(unit: &mut Unit, _: &Options) -> PassResult {
    let changed = apply(
        unit,
        |module, uses, func| {
            func.instructions().filter_map(|call| Some((call, uses.callee(module, func, call)?))).collect()
        },
        |func, calls| {
            calls.iter().for_each(|(call, (callee, args))| func.replace(*call, Op::Call, Imm::Func(*callee), args))
        },
    );
    if changed {
        forget_uncalled_values(unit);
    }
    Ok(changed)
}

/// A variable that is now read only to check that it is set need not hold the function, which then is no value.
fn forget_uncalled_values(unit: &mut Unit) {
    let ops = &unit.language().ops;
    let needed = unit.map_functions(|_, func, _| {
        let mut uses = func.use_counts();
        for check in func.instructions().filter(|&inst| ops.is_bound_check(func[inst].op())) {
            uses[func.args(check)[0]] -= u32::from(uses[check] == 0);
        }
        let reads = func.instructions().filter(|&inst| func[inst].op() == Op::VarGet && uses[inst] > 0);
        reads.map(|inst| func[inst].variable()).collect::<Vec<_>>()
    });
    let mut is_needed = SecondaryMap::<Variable, bool>::new();
    needed.into_iter().flatten().for_each(|variable| is_needed[variable] = true);
    unit.rewrite_functions(Form::Ssa, |_, func, _| {
        let is_function = |value: Value| ops.makes_a_function(func[value].op());
        let is_idle = |&inst: &Value| {
            func[inst].op() == Op::VarSet && !is_needed[func[inst].variable()] && is_function(func.args(inst)[0])
        };
        let stores: Vec<Value> = func.instructions().filter(is_idle).collect();
        stores.iter().for_each(|&store| func.args_mut(store)[0] = func.constant(true));
        Changed::Instructions.when(!stores.is_empty())
    });
}
