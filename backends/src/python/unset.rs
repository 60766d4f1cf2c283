//! Finds the locals and variables that must hold a stand-in for `undefined`.
//!
//! Python checks each read of a variable itself, so a read followed by `py.bound` can be just the read. That fails where
//! Python would raise another class of error, and where an unset value is copied and only checked later. The slots
//! concerned start as the stand-in, and their checks are written out. The analysis follows copies from slot to slot
//! without regard to order: back from each check to the variables that may be read while unset, and then forward.

use irtool_ir::{Constant, EntityRef, FuncId, Function, Module, Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Place;

/// A place, with its function if it is a local.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Slot {
    Local(usize, usize),
    Cell(usize),
    /// The items that stay on a function's stack from one block to the next.
    Stack(usize),
    /// The constant `undefined`.
    Undefined,
    /// A use that Python's own check must not precede.
    Late,
}

#[derive(Default)]
pub(super) struct StandIns(FxHashSet<Slot>);

/// The place that an instruction reads or sets.
pub(super) fn place_of(func: &Function, inst: Value) -> Option<Place> {
    match func[inst].op() {
        Op::LocalGet | Op::LocalSet => Some(Place::Local(func[inst].local().index())),
        Op::VarGet | Op::VarSet => Some(Place::Cell(func[inst].variable().index())),
        _ => None,
    }
}

/// The class of error that a `py.bound` or `py.fail` raises, and its detail.
pub(super) fn error_of(func: &Function, inst: Value) -> (&str, &Constant) {
    match func.imm_items(inst) {
        [kind, detail] => (kind.as_ascii().unwrap_or_default(), detail),
        _ => ("", &Constant::Null),
    }
}

fn slot(function: usize, place: Place) -> Slot {
    match place {
        Place::Local(index) => Slot::Local(function, index),
        Place::Cell(index) => Slot::Cell(index),
    }
}

#[derive(Default)]
struct Flows {
    /// Each copy, from and to.
    copies: FxHashSet<(Slot, Slot)>,
    checked: FxHashSet<Slot>,
    /// Those whose check raises another class than Python's own would.
    mismatched: FxHashSet<Slot>,
}

impl StandIns {
    /// `natural_error` gives the class that Python raises for a read of an unset place in a function.
    pub fn new(module: &Module, natural_error: impl Fn(usize, Place) -> &'static str) -> StandIns {
        let mut flows = Flows::default();
        module.functions.iter().for_each(|(id, func)| flows.scan(id, func, &natural_error));
        // An open module is as its frontend made it, which checks each read at once.
        if super::is_open(module) {
            return StandIns(flows.mismatched);
        }
        let may_be_unset = |slot: &Slot| matches!(*slot, Slot::Cell(index) if module.variables[EntityRef::new(index)].initial == Constant::Undefined);
        let feeding =
            reach(flows.checked.iter().copied().chain([Slot::Late]), flows.copies.iter().map(|&(from, to)| (to, from)));
        let copied_while_unset =
            flows.copies.iter().filter(|(from, to)| may_be_unset(from) && feeding.contains(to)).map(|copy| copy.0);
        let mut slots = reach(copied_while_unset.chain([Slot::Undefined]), flows.copies.iter().copied());
        slots.extend(flows.mismatched);
        StandIns(slots)
    }

    pub fn has(&self, function: usize, place: Place) -> bool {
        self.0.contains(&slot(function, place))
    }
}

fn reach(starts: impl Iterator<Item = Slot>, edges: impl Iterator<Item = (Slot, Slot)>) -> FxHashSet<Slot> {
    let mut next: FxHashMap<Slot, Vec<Slot>> = FxHashMap::default();
    edges.for_each(|(from, to)| next.entry(from).or_default().push(to));
    let (mut pending, mut seen): (Vec<Slot>, _) = (starts.collect(), FxHashSet::default());
    while let Some(slot) = pending.pop() {
        if seen.insert(slot) {
            pending.extend(next.get(&slot).into_iter().flatten());
        }
    }
    seen
}

impl Flows {
    fn scan(&mut self, id: FuncId, func: &Function, natural_error: &impl Fn(usize, Place) -> &'static str) {
        let (function, carried) = (id.index(), Slot::Stack(id.index()));
        // For each item pushed in this block, the slot that it is an unchecked copy of.
        let mut stack: Vec<Option<Slot>> = Vec::new();
        for &block in &func.layout {
            let mut just_read = None;
            for &inst in &func[block].insts {
                let (data, place) = (func[inst], place_of(func, inst));
                let (taken, given) = data.stack_effect();
                let kept = stack.len().saturating_sub(taken as usize);
                let is_short = stack.len() < taken as usize;
                let goes_to = match (data.op(), place, just_read.take()) {
                    (Op::PyBound, _, Some(read)) => {
                        self.checked.insert(slot(function, read));
                        if natural_error(function, read) != error_of(func, inst).0 {
                            self.mismatched.insert(slot(function, read));
                        }
                        None
                    }
                    (Op::PyBound | Op::Pop, ..) => Some(Slot::Late),
                    (Op::Dup | Op::Pick | Op::Rot, ..) => Some(carried),
                    (Op::LocalSet | Op::VarSet, Some(place), _) => Some(slot(function, place)),
                    _ => None,
                };
                let sources = stack.drain(kept..).flatten().chain(is_short.then_some(carried));
                self.copies.extend(sources.filter_map(|from| Some((from, goes_to?))));
                match data.op() {
                    Op::LocalGet | Op::VarGet => {
                        just_read = place;
                        stack.push(place.map(|place| slot(function, place)));
                    }
                    Op::Const if func.as_constant(inst) == Some(&Constant::Undefined) => {
                        stack.push(Some(Slot::Undefined))
                    }
                    Op::Dup | Op::Pick | Op::Rot => stack.extend((0..given.min(1 << 16)).map(|_| Some(carried))),
                    _ => stack.extend((0..given).map(|_| None)),
                }
            }
            self.copies.extend(stack.drain(..).flatten().map(|from| (from, carried)));
        }
    }
}
