//! `inline`: copies small functions, and the library's fast paths, into their callers. Callees are done first.

use irtool_ir::{
    Block, Builder, Edge, EntityRef, FuncId, Function, Imm, Module, Op, SecondaryMap, Substitution, Value,
};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::simplify_cfg::simplify;
use crate::analysis::VariableUses;
use crate::{Analyses, Hint, Options, PassOption, PassResult, Unit};

pub(crate) const OPTIONS: &[PassOption] = &[
    PassOption { name: "size", default: 8, summary: "a function of at most this many instructions is always inlined" },
    PassOption {
        name: "hot",
        default: 48,
        summary: "the same for a fast path in a loop, or a function that is named once",
    },
];

/// A function of the program that is no larger is likely to be called from a loop.
const SMALL_FUNCTION: usize = 200;

/// A call, its callee, and all that it passes.
type Site = (Value, FuncId, Vec<Value>);

pub(crate) fn run(unit: &mut Unit, options: &Options) -> PassResult {
    let (always, hot) = (options[0] as usize, options[1] as usize);
    let module = unit.module();
    let uses = VariableUses::new(unit);
    let sites: Vec<Vec<(Site, bool)>> = unit.map_functions(|_, func, analyses| sites(module, &uses, func, analyses));
    let mut graph = DiGraph::<(), ()>::new();
    module.functions.keys().for_each(|_| _ = graph.add_node(()));
    let (mut mentions, mut is_owner) = (SecondaryMap::<FuncId, u32>::new(), SecondaryMap::<FuncId, bool>::new());
    for (caller, sites) in sites.iter().enumerate() {
        for &((_, callee, _), _) in sites {
            graph.add_edge(NodeIndex::new(caller), NodeIndex::new(callee.index()), ());
            mentions[callee] += 1;
        }
    }
    module.variables.values().filter_map(|variable| variable.owner).for_each(|owner| is_owner[owner] = true);

    // The size of each finished function that may be copied.
    let mut sizes = SecondaryMap::<FuncId, Option<usize>>::new();
    let mut changed = false;
    for cycle in petgraph::algo::kosaraju_scc(&graph) {
        for node in &cycle {
            let (caller, module) = (FuncId::new(node.index()), unit.module());
            // A fast path must stay small, so its slow path stays a call even if nothing else names that.
            let takes_sole_callees = !module.functions[caller].attributes.contains_key("inline");
            let is_wanted = |((_, callee, _), is_hot): &&(Site, bool)| {
                let is_fast_path = *is_hot && module.functions[*callee].attributes.contains_key("inline");
                sizes[*callee].is_some_and(|size| {
                    size <= if is_fast_path || (takes_sole_callees && mentions[*callee] == 1) {
                        hot.max(always)
                    } else {
                        always
                    }
                })
            };
            let chosen: FxHashMap<Value, &Site> =
                sites[caller.index()].iter().filter(is_wanted).map(|it| (it.0.0, &it.0)).collect();
            if !chosen.is_empty() {
                // No callee that is chosen is the caller, since that has no size yet.
                let mut func = unit.take_function(caller);
                inline_calls(unit.module(), &mut func, &chosen);
                unit.replace_function(caller, func);
                for &call in chosen.keys() {
                    unit.hint(Hint::Inlined { caller, call });
                }
                changed = true;
            }
            let func = &unit.module().functions[caller];
            let is_recursive = cycle.len() > 1 || graph.contains_edge(*node, *node);
            // A format may allow a function to be made in one place only.
            let makes_functions = || func.instructions().any(|inst| func[inst].op() == Op::Closure);
            let size = func.instruction_count();
            if size <= hot.max(always) && !(is_recursive || is_owner[caller] || func.is_generator || makes_functions())
            {
                sizes[caller] = Some(size);
            }
        }
    }
    Ok(changed)
}

/// The calls whose callee is known, and whether each is likely to run often.
fn sites(module: &Module, uses: &VariableUses, func: &Function, analyses: &Analyses) -> Vec<(Site, bool)> {
    let is_small_helper =
        func.param_count > 0 && !func.attributes.contains_key("runtime") && func.instruction_count() <= SMALL_FUNCTION;
    let is_hot = is_small_helper || func.attributes.contains_key("inline");
    let mut sites = Vec::new();
    for &block in &func.layout {
        for &inst in &func[block].insts {
            let callee = match func[inst].op() {
                Op::Call => Some((func[inst].func(), func.args(inst).to_vec())),
                _ => uses.callee(module, func, inst),
            };
            if let Some((callee, args)) = callee {
                sites.push(((inst, callee, args), is_hot || analyses.loops(func).of(block).is_some()));
            }
        }
    }
    sites
}

fn inline_calls(module: &Module, func: &mut Function, chosen: &FxHashMap<Value, &Site>) {
    let mut substitution = Substitution::default();
    for block in std::mem::take(&mut func.layout) {
        func.layout.push(block);
        if !func[block].insts.iter().any(|inst| chosen.contains_key(inst)) {
            continue;
        }
        let handler = func.is_guarded(block).then(|| func[block].edges[1].clone());
        let (insts, edges) = (std::mem::take(&mut func[block].insts), std::mem::take(&mut func[block].edges));
        let mut builder = Builder::at(func, block);
        for inst in insts {
            builder.origin = builder.func.origin(inst);
            match chosen.get(&inst) {
                Some((_, callee, args)) => {
                    substitution
                        .insert(inst, copy_body(&mut builder, &module.functions[*callee], args, handler.as_ref()));
                }
                None if builder.func[inst].op() == Op::Try => builder.jump(edges[0].clone()),
                None => place(&mut builder, inst, handler.as_ref()),
            }
        }
        if handler.is_none() {
            builder.edges(edges);
        }
    }
    func.substitute(&mut substitution);
    simplify(func);
}

/// Appends an instruction, in a guarded block of its own if it may throw to a handler.
fn place(builder: &mut Builder<'_>, inst: Value, handler: Option<&Edge>) {
    let handler = handler.filter(|_| builder.func[inst].op().may_throw());
    let block = if handler.is_some() { builder.start_new() } else { builder.block() };
    builder.func[block].insts.push(inst);
    if let Some(handler) = handler {
        let next = builder.func.add_block();
        builder.op_imm(Op::Try, Imm::Number(0), &[]);
        builder.edges([next.into(), handler.clone()]);
        builder.start(next);
    }
}

/// Writes a copy of the callee here, and gives its result.
fn copy_body(builder: &mut Builder<'_>, callee: &Function, args: &[Value], handler: Option<&Edge>) -> Value {
    let (call, after) = (builder.origin, builder.func.add_block());
    let result = builder.func.add_param(after);
    let (mut blocks, mut values) =
        (SecondaryMap::<Block, Block>::with_default(after), SecondaryMap::with_default(result));
    let copy_imm = |func: &mut Function, old: Value| {
        callee.imm_constant(old).map_or(callee[old].imm(), |it| func.intern(it.clone()))
    };
    // Everything is made first, because layout order may put a use before its definition.
    for &block in &callee.layout {
        blocks[block] = builder.func.add_block();
        callee[block].params.iter().for_each(|&param| values[param] = builder.func.add_param(blocks[block]));
        for &inst in &callee[block].insts {
            let origin = if callee.origin(inst).span.is_none() { call } else { callee.origin(inst) };
            let imm = copy_imm(builder.func, inst);
            values[inst] = builder.func.add_inst(callee[inst].op(), imm, callee.args(inst), origin);
        }
    }
    let copy =
        |func: &mut Function, old: Value| callee.as_constant(old).map_or(values[old], |it| func.constant(it.clone()));
    builder.jump(Edge::with(blocks[callee.entry()], args));
    for &block in &callee.layout {
        builder.start(blocks[block]);
        for &inst in &callee[block].insts {
            for (index, &arg) in callee.args(inst).iter().enumerate() {
                builder.func.args_mut(values[inst])[index] = copy(builder.func, arg);
            }
            match callee[inst].op() {
                Op::Return => builder.jump(Edge::with(after, &[builder.func.args(values[inst])[0]])),
                _ => place(builder, values[inst], handler.filter(|_| !callee.is_guarded(block))),
            }
        }
        for edge in &callee[block].edges {
            let args = edge.args.iter().map(|&arg| copy(builder.func, arg)).collect();
            builder.edges([Edge { target: blocks[edge.target], args }]);
        }
    }
    builder.start(after);
    result
}
