//! The built-in passes: the generic ones, and then each language's.

use crate::{Options, Pass, PassOption, PassResult, Registry, Unit, convert, languages, legalise, optimise};

#[rustfmt::skip]
const GENERIC: &[Pass] = &[
    Pass::new("align-stacks", "lines up stacks of different depths where a language lets them meet", convert::align::run),
    Pass::new("stack-depth", "checks the depth of the operand stack on every path", check_stack_depth),
    Pass::new("to-ssa", "turns the stack and the locals into values", convert::to_ssa::run),
    Pass::new("to-stack", "turns values into a stack and locals", convert::to_stack::run),
    Pass::new("dce", "drops unused instructions, parameters, functions and variables", optimise::dce::run).on_ssa(),
    Pass::new("simplify-cfg", "folds branches, threads jumps, merges blocks, drops idle `try`s", optimise::simplify_cfg::run).on_ssa(),
    Pass::new("sccp", "propagates constants, types and ranges along the edges that can be taken", optimise::by_rules::sccp).on_ssa()
        .with_options(&[PassOption { name: "calls", default: 1, summary: "1 to follow calls and variables, 0 to stay within each function" }]),
    Pass::new("peephole", "applies the rewrite rules, on either form", optimise::by_rules::peephole),
    Pass::new("added-rules", "runs `peephole` if `--rules` added any", optimise::by_rules::added_rules),
    Pass::new("simplify-jumps", "threads jumps and drops unreachable code in stack form", optimise::stack_form::simplify_jumps),
    Pass::new("gvn", "computes each value once", optimise::redundancy::gvn).on_ssa(),
    Pass::new("licm", "moves what does not change out of loops", optimise::redundancy::licm).on_ssa(),
    Pass::new("counting-loops", "turns loops that count down into arithmetic", optimise::counting_loops::run).on_ssa(),
    Pass::new("canonicalise", "turns calls of well-known library functions into ops", optimise::by_rules::canonicalise).on_ssa(),
    Pass::new("specialise", "turns language ops into core ops where types and ranges allow", optimise::by_rules::specialise).on_ssa(),
    Pass::new("promote-variables", "makes locals of the variables that no other function names", optimise::variables::promote),
    Pass::new("forward-variables", "replaces reads by what was stored, and drops dead stores", optimise::variables::forward).on_ssa(),
    Pass::new("direct-calls", "calls a known function value directly", optimise::variables::direct_calls).on_ssa(),
    Pass::new("inline", "copies small functions and fast paths into their callers", optimise::inline::run).on_ssa()
        .with_options(optimise::inline::OPTIONS),
    Pass::new("prune-handlers", "removes each `try` around calls that cannot throw", legalise::exceptions::prune_handlers).on_ssa(),
    Pass::new("entry-globals", "makes globals of the variables that the entry owns", legalise::environments::entry_variables_to_globals),
    Pass::new("lower-generators", "turns generators into state machines", legalise::generators::run),
    Pass::new("lower-dialect", "turns the ops of a dialect into calls of their bodies, unless the backend keeps them", legalise::dialect::run).on_ssa(),
    Pass::new("lower-switches", "turns `switch` into comparisons", legalise::switches::run).on_ssa(),
    Pass::new("report-at-throw", "reports an error where it is thrown, if nothing can catch it", legalise::reporting::run).on_ssa(),
    Pass::new("lower-closures", "keeps captured variables in environment records", legalise::environments::closures).on_ssa(),
    Pass::new("lower-function-values", "makes records of function values, and dispatches indirect calls", legalise::function_values::run).on_ssa(),
    Pass::new("lower-exceptions", "turns exceptions into checked returns", legalise::exceptions::lower).on_ssa(),
    Pass::new("lower-globals", "keeps globals in a record that calls pass on", legalise::environments::globals).on_ssa(),
    Pass::new("box-floats", "boxes floats where the target cannot tell them from integers", legalise::floats::run).on_ssa(),
    Pass::new("split-nulls", "tests the operands that may be null, for a target that has only counters", legalise::nulls::run).on_ssa(),
    Pass::new("lower-powers", "turns powers into loops, for a target that has only counters", legalise::powers::run).on_ssa(),
    Pass::new("fit-words", "turns ops on words into unbounded ones, if the target has smaller words", legalise::words::run),
    Pass::new("to-integers", "leaves only integer ops, for a target that has only counters", legalise::counters::run).on_ssa(),
    Pass::new("link-runtime", "replaces the ops that the target lacks by library calls", legalise::link::run).on_ssa(),
];

impl Default for Registry {
    fn default() -> Self {
        let of_languages = languages::ALL.iter().flat_map(|language| language.passes);
        Registry::of(GENERIC.iter().chain(of_languages).copied().collect())
    }
}

fn check_stack_depth(unit: &mut Unit, _: &Options) -> PassResult {
    let language = unit.language();
    unit.check_stack_form(|func, analyses| analyses.depths(func, language).err().unwrap_or_default())
}
