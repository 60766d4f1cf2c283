//! `lower-closures` and `lower-globals`: variables become items of arrays, which functions get as first parameters.
//!
//! Each call of an owner makes one array for all its variables. Globals are lowered as if the entry owned them.

use std::collections::{BTreeMap, BTreeSet};

use irtool_ir::{Constant, EntityRef, Form, FuncId, Imm, Op, SecondaryMap, Value, Variable, VariableData};
use rustc_hash::FxHashMap;

use super::rebuild::{prepend, rewrite_instructions};
use crate::{Changed, Hint, Options, PassResult, Unit};

pub(crate) fn closures(unit: &mut Unit, _: &Options) -> PassResult {
    // Without indirect calls a function value becomes a number, which cannot carry the variables that it sees.
    let keeps_closures = unit.target.closures && unit.target.indirect_calls;
    Ok(!keeps_closures && lower(unit, |variable| variable.owner))
}

pub(crate) fn globals(unit: &mut Unit, _: &Options) -> PassResult {
    let entry = unit.module().entry;
    Ok(!unit.target.globals && lower(unit, |variable| variable.owner.is_none().then_some(entry)))
}

/// The entry runs once, so what it owns is as good as global, and no closure needs to carry it.
pub(crate) fn entry_variables_to_globals(unit: &mut Unit, _: &Options) -> PassResult {
    unit.hint(Hint::EntryVariablesMadeGlobal);
    Ok(unit.edit_keeping_graphs(|module| {
        let owned = module.variables.values_mut().filter(|variable| variable.owner == Some(module.entry));
        owned.map(|variable| variable.owner = None).count() > 0
    }))
}

fn lower(unit: &mut Unit, owner_of: impl Fn(&VariableData) -> Option<FuncId>) -> bool {
    let mut first_values = SecondaryMap::<FuncId, Vec<Constant>>::new();
    let mut slots = SecondaryMap::<Variable, Option<(FuncId, usize)>>::new();
    for (variable, data) in &unit.module().variables {
        if let Some(owner) = owner_of(data) {
            slots[variable] = Some((owner, first_values[owner].len()));
            first_values[owner].push(data.initial.clone());
        }
    }
    if slots.values().all(Option::is_none) {
        return false;
    }
    let needs = environments_needed(unit, &slots);
    if unit.wants_hints() {
        give_hints(unit, &slots, &needs);
    }
    unit.rewrite_functions(Form::Ssa, |id, func, _| {
        if needs[id].is_empty() && first_values[id].is_empty() {
            return Changed::Nothing;
        }
        let entry = func.entry();
        let mut arrays: FxHashMap<FuncId, Value> =
            needs[id].iter().map(|&owner| (owner, func.add_param(entry))).collect();
        func[entry].params.rotate_right(needs[id].len());
        func.param_count += needs[id].len() as u32;
        if !first_values[id].is_empty() {
            let own = prepend(func, |builder| {
                let items: Vec<Value> = first_values[id].iter().map(|value| builder.constant(value.clone())).collect();
                builder.op(Op::ArrayNew, &items)
            });
            arrays.insert(id, own);
        }
        rewrite_instructions(func, |builder, inst| {
            let (op, imm) = (builder.func[inst].op(), builder.func[inst].imm());
            let (op, imm, first): (_, _, Vec<Value>) = match imm {
                Imm::Func(callee) if !needs[callee].is_empty() => {
                    (op, imm, needs[callee].iter().map(|it| arrays[it]).collect())
                }
                Imm::Variable(variable) => {
                    let Some((owner, index)) = slots[variable] else { return true };
                    let op = if op == Op::VarGet { Op::ArrayGet } else { Op::ArraySet };
                    (op, Imm::None, vec![arrays[&owner], builder.constant(index as i64)])
                }
                _ => return true,
            };
            let args = [&first, builder.func.args(inst)].concat();
            builder.func.replace(inst, op, imm, &args);
            true
        });
        Changed::Graph
    });
    let mut stays = SecondaryMap::new();
    unit.module().variables.keys().for_each(|variable| stays[variable] = slots[variable].is_none());
    unit.retain(&SecondaryMap::with_default(true), &stays);
    true
}

fn give_hints(
    unit: &mut Unit,
    slots: &SecondaryMap<Variable, Option<(FuncId, usize)>>,
    needs: &SecondaryMap<FuncId, BTreeSet<FuncId>>,
) {
    let mut environments = BTreeMap::<FuncId, Vec<Variable>>::new();
    for (variable, slot) in slots.iter() {
        if let Some((maker, _)) = *slot {
            environments.entry(maker).or_default().push(variable);
        }
    }
    // The entry makes the array of the globals, but does not own them.
    let owner_of: BTreeMap<FuncId, Option<FuncId>> =
        environments.iter().map(|(&maker, variables)| (maker, unit.module().variables[variables[0]].owner)).collect();
    for (maker, variables) in environments {
        unit.hint(Hint::Environment { owner: owner_of[&maker], variables });
    }
    for (function, makers) in needs.iter().filter(|(_, makers)| !makers.is_empty()) {
        unit.hint(Hint::TakesEnvironments { function, owners: makers.iter().map(|maker| owner_of[maker]).collect() });
    }
}

/// For each function, the other owners whose variables it or anything that it calls or makes names.
fn environments_needed(
    unit: &Unit,
    slots: &SecondaryMap<Variable, Option<(FuncId, usize)>>,
) -> SecondaryMap<FuncId, BTreeSet<FuncId>> {
    let (mut users, mut pending) = (vec![BTreeSet::new(); unit.module().functions.len()], Vec::new());
    for (id, func) in &unit.module().functions {
        for inst in func.instructions() {
            match func[inst].imm() {
                Imm::Func(callee) => _ = users[callee.index()].insert(id),
                Imm::Variable(variable) => pending.extend(slots[variable].map(|slot| (id, slot.0))),
                _ => {}
            }
        }
    }
    let mut needs = SecondaryMap::<FuncId, BTreeSet<FuncId>>::new();
    while let Some((func, owner)) = pending.pop() {
        if func != owner && needs[func].insert(owner) {
            pending.extend(users[func.index()].iter().map(|&user| (user, owner)));
        }
    }
    needs
}
