//! Which functions are compared, and what a pair must have in common besides its behaviour.

use irtool_ir::{Builder, Constant, EntityRef, Form, FuncId, Function, Imm, ImmKind, Language, Module, Op, Value};
use irtool_passes::{Hint, Slot};
use rustc_hash::{FxHashMap, FxHashSet};

use super::summaries::{holdings, types};
use crate::machine::{Names, Summaries};
use crate::meaning::semantics;
use crate::structure::{have_same_body, have_same_values, parameter_names};
use crate::verdict::Open;

/// A function of each module, of which the second must refine the first.
pub(super) struct Pair {
    pub ids: [FuncId; 2],
    /// For each parameter of the second, its position among those of the first; `None` if they are the same.
    pub positions: Option<Vec<usize>>,
}

pub(super) struct Pairs {
    pub names: [Names; 2],
    pub summaries: Summaries,
}

impl Pairs {
    /// Also gives the pairs that need a proof. The first module gains a function for each op that the second implements.
    pub fn new(modules: &mut [Module; 2], hints: &[Hint]) -> Result<(Pairs, Vec<Pair>), Open> {
        let mut summaries = Summaries::default();
        let mut positions = FxHashMap::default();
        let own_count = modules[0].functions.len();
        let mut hints = hints.to_vec();
        let mut contracts = Vec::new();
        for hint in &hints {
            match hint {
                &Hint::Inlined { caller, call } => _ = summaries.inlined.insert((caller, call)),
                Hint::Parameters { function, positions: own } => _ = positions.insert(*function, own.clone()),
                &Hint::Implements { function, op } if fits(op, modules[1].functions.get(function)) => {
                    if summaries.ops.insert(function, op).is_some() {
                        return Err(Open::in_module(&modules[0], "two hints give a function an op"));
                    }
                    contracts
                        .push(Pair { ids: [modules[0].functions.push(definition(op)), function], positions: None });
                }
                _ => {}
            }
        }
        // A call of such a function is the op on the very same operands, whatever they are.
        positions.retain(|function, _| !summaries.ops.contains_key(function));
        hints
            .retain(|hint| !matches!(hint, Hint::Type { slot: Slot::Parameter(id, _), .. } if id.index() >= own_count));
        // A function that stands for an op is no counterpart of the program's.
        hints.splice(0..0, contracts.iter().map(|pair| Hint::Function { before: pair.ids[0], after: pair.ids[1] }));
        let modules = modules.each_ref();
        let names = Names::by_function(modules, &hints);
        let values = modules.map(function_values);
        let has_keywords = |module: &Module| module.functions.values().any(|func| has_op(func, Op::PyCallShaped));
        let passes_keywords = modules.into_iter().any(has_keywords);

        let mut pairs = Vec::new();
        for (second, after) in &modules[1].functions {
            let first = FuncId::new(names[1].function_keys[second.index()]);
            let Some(before) = modules[0].functions.get(first) else { continue };
            let positions =
                positions.remove(&second).filter(|own| !own.iter().copied().eq(0..before.param_count as usize));
            let is_value = values[0].contains(&first) || values[1].contains(&second);
            let takes_its_arguments = match &positions {
                // Whatever calls a value passes all the arguments.
                Some(own) => {
                    let are_there = own.iter().all(|&position| position < before.param_count as usize);
                    !is_value && are_there && own.len() == after.param_count as usize
                }
                None => before.param_count == after.param_count,
            };
            if !takes_its_arguments || before.is_generator != after.is_generator {
                return Err(Open::in_function(before, "its counterpart takes other parameters"));
            }
            let is_shown = semantics(modules[0].language).shows_functions && (is_value || before.is_generator);
            if is_shown && !look_alike(before, after, passes_keywords) {
                return Err(Open::in_function(before, "its counterpart has another name, document or parameter name"));
            }
            summaries.positions.extend(positions.clone().map(|own| (first.index(), own)));
            pairs.push(Pair { ids: [first, second], positions });
        }
        if summaries.inlined.is_empty() && modules[0].language == modules[1].language {
            summaries.inlined = guess_inlined(modules, &names, &pairs);
        }
        summaries.holdings = holdings(modules, &names);
        summaries.types = types(modules, &names, &hints, &values);
        // Equal bodies do the same if their ops mean the same and their calls pass the same. But only a walk shows that a
        // function keeps to the types, and that it does not use a function where the other has a marker.
        let must_walk = !summaries.types.is_empty() || summaries.holdings.values().any(|it| it.marker.is_some());
        let are_comparable = have_same_values(modules[0], modules[1]) && summaries.positions.is_empty() && !must_walk;
        pairs.retain(|pair| {
            let functions = [0, 1].map(|side| &modules[side].functions[pair.ids[side]]);
            !(are_comparable && have_same_body(functions, &names))
        });
        Ok((Pairs { names, summaries }, pairs))
    }
}

fn has_op(func: &Function, op: Op) -> bool {
    func.instructions().any(|inst| func[inst].op() == op)
}

/// The functions that a module makes values of.
fn function_values(module: &Module) -> FxHashSet<FuncId> {
    let instructions = module.functions.values().flat_map(|func| func.instructions().map(|inst| func[inst]));
    instructions.filter(|inst| inst.op() == Op::Closure).map(|inst| inst.func()).collect()
}

/// Whether Python can see no difference between two functions but what they do.
fn look_alike(a: &Function, b: &Function, passes_keywords: bool) -> bool {
    a.name == b.name
        && a.attributes.get("document") == b.attributes.get("document")
        && (!passes_keywords || parameter_names(a).eq(parameter_names(b)))
}

/// Whether a function could implement an op.
fn fits(op: Op, func: Option<&Function>) -> bool {
    let info = op.info();
    let is_plain = op.language() == Language::Core && info.imm == ImmKind::None && !info.arity.variadic;
    let is_in_both_forms = !op.is_terminator() && !matches!(op, Op::Param | Op::Nop | Op::Caught | Op::Yield);
    is_plain && is_in_both_forms && func.is_some_and(|func| func.param_count == info.arity.fixed && !func.is_generator)
}

/// The function that gives what an op gives.
fn definition(op: Op) -> Function {
    let mut func = Function::new(op.name(), Form::Ssa, op.info().arity.fixed);
    let mut builder = Builder::new(&mut func);
    let params = builder.func[builder.block()].params.to_vec();
    let result = builder.op(op, &params);
    let result = if op.has_result() { result } else { builder.constant(Constant::Null) };
    builder.op(Op::Return, &[result]);
    func
}

/// For a pass that gave no hints: the direct calls of each callee that a function's counterpart no longer calls.
fn guess_inlined(modules: [&Module; 2], names: &[Names; 2], pairs: &[Pair]) -> FxHashSet<(FuncId, Value)> {
    let callees = |side: usize, id: FuncId| {
        let func = &modules[side].functions[id];
        func.instructions().filter_map(move |inst| match (func[inst].op(), func[inst].imm()) {
            (Op::Call, Imm::Func(callee)) => Some((inst, names[side].function_keys[callee.index()])),
            _ => None,
        })
    };
    let mut inlined = FxHashSet::default();
    for pair in pairs {
        let kept: FxHashSet<usize> = callees(1, pair.ids[1]).map(|(_, key)| key).collect();
        let gone = callees(0, pair.ids[0]).filter(|(_, key)| !kept.contains(key));
        inlined.extend(gone.map(|(call, _)| (pair.ids[0], call)));
    }
    inlined
}
