//! `lower-js`: blocks, references and scope chains become locals, variables, exception edges and ops on values.
//!
//! The stack keeps its shape. A reference's slot holds its base, or a placeholder if it needs none, and its key is a
//! constant or waits in a local. Only in a dynamic module is a reference a value at run time.

use irtool_ir::{Builder, Effects, EntityRef, Form, FuncId, Function, Imm, Language, Module, Op, SecondaryMap};
use irtool_source::{Diagnostic, Diagnostics};

use super::Stacks;
use super::bindings::Bindings;
use super::emitter::Emitter;
use super::survey::{Survey, declared};
use crate::{Analyses, Changed, Options, PassResult, Unit};

/// Every call of a bare closure passes as many arguments as the widest function takes, so that must be few.
const MAX_BARE_ARITY: u32 = 8;

/// The parameters of a lowered function: the source's own, then each of the others that it needs, in this order.
#[derive(Clone, Copy, Default)]
pub(super) struct Signature {
    pub parameters: u32,
    pub takes_receiver: bool,
    pub takes_chain: bool,
    /// Whether it takes its own object and the array of its arguments.
    pub takes_arguments: bool,
    /// The code of its function objects, if any is made.
    pub adapter: Option<FuncId>,
}

/// What the lowering of each function reads.
pub(super) struct Plan {
    pub entry: FuncId,
    pub surveys: Vec<Survey>,
    pub bindings: Bindings,
    pub signatures: SecondaryMap<FuncId, Signature>,
    /// If a function value is a bare closure rather than an object, the number of arguments that each one takes.
    pub bare_arity: Option<u32>,
}

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    if !has_scope_chains(unit.module()) {
        return Ok(false);
    }
    unit.rewrite_functions(Form::Stack, |_, func, _| expose_constant_names(func));
    let mut surveys = Vec::new();
    let found = unit.map_functions(|_, func, analyses| survey(func, analyses));
    unit.edit(|module| {
        for (func, found) in module.functions.values_mut().zip(found) {
            let (survey, balanced) = found?;
            surveys.push(survey);
            balanced.into_iter().for_each(|balanced| *func = balanced);
        }
        Ok::<_, Diagnostics>(())
    })?;
    let (plan, adapters) = unit.edit(|module| plan(module, surveys))?;
    let refusal = std::sync::OnceLock::new();
    unit.rewrite_functions(Form::Stack, |id, func, _| {
        let mut lowered = func.empty_like(Form::Stack);
        lowered.attributes.retain(|key, _| !matches!(&**key, "parameters" | "variables"));
        if plan.bindings.scopes[id].is_reached {
            Emitter::new(&plan, id, func, &mut lowered).function().unwrap_or_else(|limit| _ = refusal.set(limit));
        } else {
            Builder::new(&mut lowered).push(Op::Unreachable);
        }
        *func = lowered;
        Changed::Graph
    });
    unit.edit(|module| adapters.into_iter().for_each(|adapter| _ = module.functions.push(adapter)));
    refusal.into_inner().map_or(Ok(true), |limit| Err(limit.into()))
}

fn has_scope_chains(module: &Module) -> bool {
    let is_unlowered = |op: Op| op.language() == Language::JavaScript && op.effects().has(Effects::STACK);
    module.language == Language::JavaScript
        && module.functions.values().any(|func| func.instructions().any(|inst| is_unlowered(func[inst].op())))
}

/// Drops each `js.to_string` of a constant string. One name that seems computed would make the whole module dynamic.
fn expose_constant_names(func: &mut Function) -> Changed {
    let mut changed = Changed::Nothing;
    for block in func.layout.clone() {
        let mut insts = std::mem::take(&mut func[block].insts);
        let count = insts.len();
        insts.dedup_by(|next, kept| {
            func[*next].op() == Op::JsToString && func.as_constant(*kept).is_some_and(|it| it.as_text().is_some())
        });
        if insts.len() < count {
            changed = Changed::Graph;
        }
        func[block].insts = insts;
    }
    changed
}

/// A function's survey, and the function that it is of, if surplus values had to be popped first.
fn survey(func: &Function, analyses: &Analyses) -> Result<(Survey, Option<Function>), Diagnostics> {
    if func.form != Form::Stack || func.param_count > 0 || !func.locals.is_empty() {
        let message = "this function's names are resolved, and those of another in its module are not";
        return Err(Diagnostic::error("ir", message, func.span).into());
    }
    let stacks = Stacks::cached(func, analyses)?;
    let balanced = stacks.without_surplus(func);
    let stacks = balanced.as_ref().map_or(Ok(stacks), Stacks::new)?;
    Ok((Survey::new(balanced.as_ref().unwrap_or(func), stacks)?, balanced))
}

/// The plan, and the adapters that it numbers after the module's functions.
fn plan(module: &mut Module, surveys: Vec<Survey>) -> Result<(Plan, Vec<Function>), Diagnostic> {
    let bindings = Bindings::new(module, &surveys)?;
    let mut signatures = SecondaryMap::<FuncId, Signature>::new();
    for (id, func) in module.functions.iter().filter(|&(id, _)| id != module.entry) {
        signatures[id] = Signature {
            parameters: declared(func, "parameters").count() as u32,
            takes_receiver: surveys[id.index()].uses_this,
            takes_chain: bindings.is_dynamic || bindings.scopes[id].inherited > 0,
            takes_arguments: bindings.scopes[id].has_arguments,
            adapter: None,
        };
    }
    let arity = signatures.values().map(|signature| signature.parameters).max().unwrap_or(0);
    let bare_arity =
        (arity <= MAX_BARE_ARITY && bindings.needs_no_function_objects(module.entry, &surveys)).then_some(arity);
    let mut adapters = Vec::new();
    for (id, scope) in bindings.scopes.iter().filter(|(_, scope)| scope.is_reached) {
        for creation in surveys[id.index()].creations.iter().filter(|creation| !scope.unseen.contains(&creation.site)) {
            let signature = signatures[creation.function];
            signatures[creation.function].adapter.get_or_insert_with(|| {
                let (id, body) = (creation.function, &module.functions[creation.function]);
                adapters.push(match bare_arity {
                    Some(arity) if arity == signature.parameters => return id,
                    Some(arity) => bare_adapter(id, body, signature, arity),
                    None => adapter(id, body, signature),
                });
                FuncId::new(module.functions.len() + adapters.len() - 1)
            });
        }
    }
    Ok((Plan { entry: module.entry, surveys, bindings, signatures, bare_arity }, adapters))
}

/// The code of a function object: it takes the scope chain if it needs one, the object, a receiver and the arguments.
fn adapter(id: FuncId, body: &Function, signature: Signature) -> Function {
    let mut func = Function::new(&body.name, Form::Stack, 3 + u32::from(signature.takes_chain));
    func.span = body.span;
    let chain = signature.takes_chain.then(|| func.locals.push("chain".into()));
    let [callee, receiver, arguments] = ["callee", "receiver", "arguments"].map(|name| func.locals.push(name.into()));
    let mut builder = Builder::new(&mut func);
    for index in 0..signature.parameters {
        builder.get(arguments);
        builder.push_imm(Op::JsArgument, Imm::Number(index));
    }
    let extras = [
        signature.takes_receiver.then_some(receiver),
        chain,
        signature.takes_arguments.then_some(callee),
        signature.takes_arguments.then_some(arguments),
    ];
    let count = extras.into_iter().flatten().map(|local| builder.get(local)).count() as u32;
    builder.push_variadic(Op::Call, Imm::Func(id), signature.parameters + count);
    builder.push(Op::Return);
    func
}

/// A function of `arity` parameters that passes on as many as the body has.
fn bare_adapter(id: FuncId, body: &Function, signature: Signature, arity: u32) -> Function {
    let mut func = Function::new(&body.name, Form::Stack, arity);
    func.span = body.span;
    let parameters: Vec<_> = (0..arity).map(|_| func.locals.push("".into())).collect();
    let mut builder = Builder::new(&mut func);
    parameters[..signature.parameters as usize].iter().for_each(|&parameter| builder.get(parameter));
    builder.push_variadic(Op::Call, Imm::Func(id), signature.parameters);
    builder.push(Op::Return);
    func
}

/// `read-numbers`: a line that is only ever used as a number is read as one.
pub(crate) fn read_numbers(unit: &mut Unit, _: &Options) -> PassResult {
    use Op::{
        JsAbs, JsAnd, JsDiv, JsFloor, JsInvert, JsMod, JsMul, JsNeg, JsOr, JsShl, JsShr, JsSub, JsToNumber,
        JsUnsignedShr, JsXor,
    };
    const NUMERIC: &[Op] = &[
        JsToNumber,
        JsNeg,
        JsInvert,
        JsSub,
        JsMul,
        JsDiv,
        JsMod,
        JsShl,
        JsShr,
        JsUnsignedShr,
        JsAnd,
        JsOr,
        JsXor,
        JsFloor,
        JsAbs,
    ];
    if unit.module().language != Language::JavaScript {
        return Ok(false);
    }
    Ok(unit.rewrite_functions(Form::Ssa, |_, func, _| {
        let mut reads: Vec<_> = func.instructions().filter(|&inst| func[inst].op() == Op::JsReadLine).collect();
        if !reads.is_empty() {
            let mut other_uses = func.use_counts();
            let numeric = func.instructions().filter(|&inst| NUMERIC.contains(&func[inst].op()));
            numeric.flat_map(|inst| func.args(inst)).for_each(|&operand| other_uses[operand] -= 1);
            reads.retain(|&read| other_uses[read] == 0);
            reads.iter().for_each(|&read| func.replace(read, Op::JsReadNumber, Imm::None, &[]));
        }
        Changed::Instructions.when(!reads.is_empty())
    }))
}
