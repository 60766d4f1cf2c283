//! `dce`: drops instructions and parameters whose values nothing needs, then functions and variables that nothing
//! reachable names.

use irtool_ir::{EntityRef, Form, FuncId, Function, Imm, SecondaryMap, Value, Variable};

use super::params;
use crate::{Changed, Options, PassResult, Unit};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    let changed = unit.rewrite_functions(Form::Ssa, |_, func, _| Changed::Instructions.when(sweep(func, |_| false)));
    Ok(remove_unreachable_items(unit) | changed)
}

/// `is_pure` names instructions that may go although their ops have effects in general.
pub(crate) fn sweep(func: &mut Function, is_pure: impl Fn(Value) -> bool) -> bool {
    let roots =
        func.instructions().filter(|&inst| !func[inst].op().effects().is_removable() && !is_pure(inst)).collect();
    let is_live = params::needed_by(func, roots);
    let before = func.instruction_count();
    for position in 0..func.layout.len() {
        let block = func.layout[position];
        func[block].insts.retain(|inst| is_live[inst.index()]);
    }
    params::retain(func, |param| is_live[param.index()]) | (func.instruction_count() != before)
}

pub(crate) fn remove_unreachable_items(unit: &mut Unit) -> bool {
    let mentions = unit.map_functions(|_, func, _| {
        let immediates = func.instructions().map(|inst| func[inst].imm());
        immediates.filter(|imm| matches!(imm, Imm::Func(_) | Imm::Variable(_))).collect::<Vec<_>>()
    });
    let module = unit.module();
    let (mut functions, mut variables) = (SecondaryMap::<FuncId, bool>::new(), SecondaryMap::<Variable, bool>::new());
    let mut pending = vec![module.entry];
    while let Some(func) = pending.pop() {
        if std::mem::replace(&mut functions[func], true) {
            continue;
        }
        for &imm in &mentions[func.index()] {
            match imm {
                Imm::Func(callee) => pending.push(callee),
                Imm::Variable(variable) => {
                    variables[variable] = true;
                    pending.extend(module.variables[variable].owner);
                }
                _ => {}
            }
        }
    }
    for (variable, data) in &module.variables {
        variables[variable] |= needs_the_host(&data.initial);
    }
    let all_stay = module.functions.keys().all(|id| functions[id]) && module.variables.keys().all(|id| variables[id]);
    if !all_stay {
        unit.retain(&functions, &variables);
    }
    !all_stay
}

/// The host may do anything while it evaluates a literal, so that is never dropped.
fn needs_the_host(initial: &irtool_ir::Constant) -> bool {
    initial.as_term().is_some_and(|term| &*term.head == "host" || term.items.iter().any(needs_the_host))
}
