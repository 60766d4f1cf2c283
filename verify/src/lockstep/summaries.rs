//! What the proof of one function may assume about the others: what variables hold, and the types of places.
//!
//! Types come from hints, and are proved by induction on the length of a run. A type is assumed where a value comes out of
//! its place, and every function that can run is shown to put only such values in. So a hint is kept
//! only where the walk sees every way into the place.

use irtool_ir::{Constant, EntityRef, FuncId, Kinds, Module, Variable};
use irtool_passes::{Hint, Slot};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::machine::{Holding, Names, Stored, contents};
use crate::term::{Range, Type};

/// What holds of each variable and of its counterpart, by its key.
pub(super) fn holdings(modules: [&Module; 2], names: &[Names; 2]) -> FxHashMap<usize, Holding> {
    let [first, second] = modules.map(contents);
    let mut holdings = FxHashMap::default();
    for (variable, &key) in modules[1].variables.keys().zip(&names[1].variable_keys) {
        if key >= modules[0].variables.len() {
            continue;
        }
        let (before, after) = (&first[Variable::new(key)], &second[variable]);
        let mut holding = Holding {
            stored: before.stored.clone(),
            is_set_before_use: before.is_set_before_use && after.is_set_before_use,
            marker: None,
        };
        // Otherwise a read would show which of two values the variable has.
        let is_unset_or_set =
            holding.is_set_before_use || modules[1].variables[variable].initial == Constant::Undefined;
        match (&before.stored, &after.stored) {
            (&Stored::Function { callee, is_wrapped }, Stored::Function { callee: other, is_wrapped: other_is }) => {
                if callee.index() != names[1].function_keys[other.index()] || is_wrapped != *other_is {
                    continue;
                }
            }
            (Stored::Function { .. }, Stored::Constant(marker))
                if *marker != Constant::Undefined && is_unset_or_set =>
            {
                holding.marker = Some(marker.clone());
            }
            (own, other) if own == other && *own != Stored::Unknown => {}
            _ => continue,
        }
        holdings.insert(key, holding);
    }
    holdings
}

/// The hinted types that the walk can check. `values` are the functions that each module makes values of.
pub(super) fn types(
    modules: [&Module; 2],
    names: &[Names; 2],
    hints: &[Hint],
    values: &[FxHashSet<FuncId>; 2],
) -> FxHashMap<Slot, Type> {
    let module = modules[0];
    let is_walked =
        |id: FuncId| module.functions.get(id).is_some_and(|it| !it.is_generator) && names[0].is_paired(id.index());
    let mut types = FxHashMap::default();
    for hint in hints {
        let &Hint::Type { slot, kinds, low, high } = hint else { continue };
        // A term does not tell `true` from `false` by its kinds.
        let kinds = if kinds.overlaps(Kinds::BOOL) { kinds | Kinds::BOOL } else { kinds };
        let range =
            if kinds.overlaps(Kinds::INT) { Range::new(low.map(Into::into), high.map(Into::into)) } else { Range::ALL };
        let is_checked = match slot {
            // Anything may call a function value.
            Slot::Parameter(id, _) => is_walked(id) && !values[0].contains(&id),
            Slot::Result(id) => is_walked(id),
            Slot::Variable(variable) => {
                module.variables.get(variable).is_some_and(|it| holds(kinds, &range, &it.initial))
            }
            _ => false,
        };
        let is_inhabited = kinds != Kinds::NONE && range.intersection(&Range::ALL).is_some();
        if is_checked && is_inhabited && !Kinds::ANY.within(kinds) {
            types.insert(slot, Type { kinds, range });
        }
    }
    types
}

/// Whether a variable's first value is of some kinds and within a range.
fn holds(kinds: Kinds, range: &Range, initial: &Constant) -> bool {
    match initial.as_term() {
        Some(literal) => matches!(&*literal.head, "tuple" | "list" | "set" | "dict") && kinds.overlaps(Kinds::OBJECT),
        None => {
            let is_in_range = |number| Range::between(Clone::clone(&number), number).is_within(range);
            initial.kinds().within(kinds) && initial.to_bigint().is_none_or(is_in_range)
        }
    }
}
