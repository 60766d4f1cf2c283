//! `dce`: drops instructions and parameters whose values nothing needs, then functions and variables that nothing
//! reachable names.

use irtool_ir::{EntityRef, FuncId, Function, Imm, SecondaryMap, Value, Variable};

use super::params;
use crate::manager::Tidy;
use crate::{Changed, Options, PassResult, Unit};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    let changed = unit.tidy_functions(Tidy::Values, |func| Changed::Instructions.when(sweep(func, |_| false)));
    Ok(remove_unreachable_items(unit) | changed)
}

/// `is_pure` names instructions that may go although their ops have effects in general. Values may be renumbered.
pub(crate) fn sweep(func: &mut Function, is_pure: impl Fn(Value) -> bool) -> bool {
    let is_live = params::needed_by(func, |inst| !func[inst].op().effects().is_removable() && !is_pure(inst));
    let before = func.instruction_count();
    for position in 0..func.layout.len() {
        let block = func.layout[position];
        func[block].insts.retain(|inst| is_live[inst.index()]);
    }
    let changed = params::retain(func, |param| is_live[param.index()]) | (func.instruction_count() != before);
    let live_count = is_live.iter().filter(|&&is_live| is_live).count();
    if changed && is_live.len() > live_count + live_count / 4 + 32 {
        func.compact();
    }
    changed
}

pub(crate) fn remove_unreachable_items(unit: &mut Unit) -> bool {
    let mentions = unit.map_functions(|_, func, analyses| analyses.mentions(func));
    let module = unit.module();
    let (mut functions, mut variables) = (SecondaryMap::<FuncId, bool>::new(), SecondaryMap::<Variable, bool>::new());
    let mut pending = vec![module.entry];
    while let Some(func) = pending.pop() {
        if std::mem::replace(&mut functions[func], true) {
            continue;
        }
        for &imm in mentions[func.index()] {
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
