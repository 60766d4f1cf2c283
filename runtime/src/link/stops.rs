//! Where a linked program may stop for want of a part of the library.
//!
//! Such places are found in three ways, and reported in one:
//!
//! - an op that the library has no function for;
//! - a call of a JavaScript built-in that it lacks, which `callees` finds;
//! - an op whose function can reach a call of `unsupported`, which this file finds in the linked module's call graph.
//!
//! In that graph, making a function value counts as calling it, so a stop in one is laid at the line that makes it. A
//! function that is looked up by a name is laid at each line that has the name.

use std::collections::{BTreeMap, BTreeSet};

use irtool_ir::{Constant, FuncId, Function, Imm, Op, Variable};
use irtool_source::{Diagnostic, Diagnostics, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Linker, Prepared, Unit};

/// A place where the program may stop.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Stop {
    pub span: Span,
    /// What the library lacks.
    pub what: String,
    /// Whether it stops whenever it gets there.
    pub is_certain: bool,
}

/// Refuses a program with a certain stop, unless it is to trap there. Otherwise gives a warning for each certain stop,
/// and one for each cause of the others, with all its places.
pub(super) fn report(mut stops: Vec<Stop>, traps: bool) -> Result<Diagnostics, Diagnostics> {
    stops.sort();
    stops.dedup();
    let (certain, possible): (Vec<Stop>, Vec<Stop>) = stops.into_iter().partition(|stop| stop.is_certain);
    if !traps && !certain.is_empty() {
        return Err(certain.iter().map(|stop| refusal(&stop.what, stop.span)).collect());
    }
    let warning = |stop: &Stop, stops: &str| {
        let message = format!("the translation {stops}, since it does not support {}", stop.what);
        Diagnostic::warning("may-stop", message, stop.span)
    };
    let mut by_cause = BTreeMap::<&str, Diagnostic>::new();
    for stop in &possible {
        match by_cause.remove(&*stop.what) {
            Some(first) => by_cause.insert(&stop.what, first.with_label(stop.span, "")),
            None => by_cause.insert(&stop.what, warning(stop, "may stop here")),
        };
    }
    let mut warnings: Diagnostics = certain.iter().map(|stop| warning(stop, "stops if it gets here")).collect();
    warnings.extend(by_cause.into_values());
    warnings.sort_by_key(|warning| warning.span);
    Ok(warnings)
}

pub(super) fn refusal(what: &str, span: Span) -> Diagnostic {
    Diagnostic::refusal("unsupported", format!("the target cannot express {what}"), span)
}

/// What a function of the library may stop for, by itself or in what it calls.
type Causes<'a> = FxHashMap<FuncId, BTreeSet<&'a str>>;

impl Linker<'_> {
    /// The places from which the first `program_size` functions may reach `unsupported`.
    pub(super) fn reachable_stops(&self, program_size: usize) -> Vec<Stop> {
        if self.unsupported.is_empty() {
            return Vec::new();
        }
        let made_by = &self.makers();
        let causes = self.causes(program_size, made_by);
        let mut by_name = FxHashMap::<&str, BTreeSet<&str>>::default();
        for (_, key) in &self.looked_up {
            let name = key.rsplit('.').next().unwrap_or(key);
            by_name.entry(name).or_default().extend(causes.get(&self.dispatcher_id(key)).into_iter().flatten());
        }
        let mut stops = Vec::new();
        for func in self.module.functions.values().take(program_size) {
            for inst in func.instructions() {
                let called = callee(func, inst, made_by).and_then(|id| causes.get(&id));
                let names = func.args(inst).iter().filter_map(|&it| func.as_constant(it).and_then(Constant::as_ascii));
                let named = names.filter_map(|name| by_name.get(name));
                let span = func.origin(inst).span;
                let stop = |&what: &&str| Stop { what: what.into(), span, is_certain: false };
                stops.extend(called.into_iter().chain(named).flatten().map(stop));
            }
        }
        stops
    }

    /// The function that gives each of the library's globals its value.
    fn makers(&self) -> FxHashMap<Variable, FuncId> {
        let maker = |(value, &variable): (&Prepared, &Variable)| match value {
            Prepared::Global(index) => Some((variable, self.units[&Unit::Function(*index)])),
            Prepared::NamedValue(key) => Some((variable, self.dispatcher_id(key))),
            Prepared::BigInt(_) | Prepared::WideText(_) => None,
        };
        self.prepared.iter().filter_map(maker).collect()
    }

    fn dispatcher_id(&self, key: &str) -> FuncId {
        self.units[&Unit::Dispatcher(key.into())]
    }

    fn causes(&self, program_size: usize, made_by: &FxHashMap<Variable, FuncId>) -> Causes<'_> {
        let looked_up: FxHashSet<_> =
            self.looked_up.iter().map(|(unit, key)| (self.units[unit], self.dispatcher_id(key))).collect();
        let mut callers = FxHashMap::<FuncId, Vec<FuncId>>::default();
        for (id, func) in self.module.functions.iter().skip(program_size) {
            for called in func.instructions().filter_map(|inst| callee(func, inst, made_by)) {
                if !looked_up.contains(&(id, called)) {
                    callers.entry(called).or_default().push(id);
                }
            }
        }
        let mut causes = Causes::default();
        for (unit, what) in &self.unsupported {
            let mut pending = vec![self.units[unit]];
            while let Some(id) = pending.pop() {
                if causes.entry(id).or_default().insert(what) {
                    pending.extend(callers.get(&id).into_iter().flatten());
                }
            }
        }
        causes
    }
}

/// The function that an instruction calls, makes a value of, or reads the result of.
fn callee(func: &Function, inst: irtool_ir::Value, made_by: &FxHashMap<Variable, FuncId>) -> Option<FuncId> {
    match func[inst].imm() {
        Imm::Func(id) => Some(id),
        Imm::Variable(variable) if func[inst].op() == Op::VarGet => made_by.get(&variable).copied(),
        _ => None,
    }
}
