//! The passes that are a set of rules and a kind of inference, applied by the one rewriter.

use std::sync::Mutex;

use irtool_ir::{EntityRef, Form};
use irtool_source::Diagnostic;

use crate::analysis::Types;
use crate::rules::rewrite::Rewrite;
use crate::rules::{Machine, Meanings, RuleSet};
use crate::types::infer_and_hint;
use crate::{Options, PassResult, Unit};

/// How much is inferred before rules are applied.
#[derive(Clone, Copy)]
pub(crate) enum Inference {
    None,
    EachFunction,
    WholeProgram,
}

pub(crate) fn apply(unit: &mut Unit, rules: &RuleSet, meanings: Meanings<'_>, inference: Inference) -> PassResult {
    let dialect = unit.module().dialect.clone();
    let meanings = Meanings { dialect: Some(&dialect), ..meanings };
    let rewrite = Rewrite::new(rules, meanings);
    // Each function takes its own types, so that they are freed as the work goes on.
    let shared = matches!(inference, Inference::WholeProgram).then(|| infer_and_hint(unit, meanings));
    let shared: Vec<_> = shared.into_iter().flatten().map(|types| Mutex::new(Some(types))).collect();
    let changed = unit.rewrite_functions(Form::Ssa, |id, func, analyses| {
        let types = match inference {
            Inference::None => None,
            Inference::EachFunction => Some(Types::local(func, analyses, meanings)),
            Inference::WholeProgram => shared[id.index()].lock().ok().and_then(|mut types| types.take()),
        };
        rewrite.function(func, analyses, types.as_ref())
    });
    unit.counters.extend(rewrite.into_hits());
    Ok(changed)
}

pub(crate) fn canonicalise(unit: &mut Unit, _: &Options) -> PassResult {
    let rules = RuleSet::canonical(unit.language());
    if rules.rules().is_empty() {
        return Ok(false);
    }
    let none = RuleSet::default();
    apply(unit, rules, Meanings { rules: &none, ..Meanings::exact(unit) }, Inference::None)
}

pub(crate) fn sccp(unit: &mut Unit, options: &Options) -> PassResult {
    let inference = if options[0] == 0 { Inference::EachFunction } else { Inference::WholeProgram };
    apply(unit, &RuleSet::default(), Meanings::exact(unit), inference)
}

pub(crate) fn specialise(unit: &mut Unit, _: &Options) -> PassResult {
    let target = unit.target;
    unit.edit_keeping_graphs(|module| target.size_words(module));
    let machine = match target.word_bits {
        _ if target.counters => Machine::Counters,
        Some(_) => Machine::Words,
        None => Machine::Unbounded,
    };
    let meanings = Meanings::new(unit, machine);
    apply(unit, meanings.rules, meanings, Inference::WholeProgram)
}

/// On stack form it changes only what a rule touches.
pub(crate) fn peephole(unit: &mut Unit, _: &Options) -> PassResult {
    let own = unit.rules.clone();
    let rules = own.as_deref().unwrap_or_else(|| RuleSet::peephole_of(unit.language()));
    adopt_ops(unit, rules)?;
    let dialect = unit.module().dialect.clone();
    let meanings = Meanings { dialect: Some(&dialect), ..Meanings::exact(unit) };
    let rewrite = Rewrite::new(rules, meanings);
    let changed = unit.rewrite_functions(Form::Stack, |_, func, analyses| rewrite.stack_function(func, analyses));
    unit.counters.extend(rewrite.into_hits());
    let is_all_ssa = unit.module().functions.values().all(|func| func.form == Form::Ssa);
    Ok(changed
        | apply(unit, rules, meanings, if is_all_ssa { Inference::WholeProgram } else { Inference::EachFunction })?)
}

/// Gives the module the ops that the rules name. A rule holds for the definitions that it was read with, and no others.
fn adopt_ops(unit: &mut Unit, rules: &RuleSet) -> Result<(), Diagnostic> {
    let mut dialect = unit.module().dialect.clone();
    let known = dialect.ops().count();
    for rule in rules.rules() {
        for op in rule.dialect.ops() {
            let blame = |fault: Diagnostic| fault.with_label(rule.span, "this rule is about the one of its dialect");
            dialect.add(op.clone()).map_err(blame)?;
        }
    }
    if dialect.ops().count() > known {
        unit.edit_keeping_graphs(|module| module.dialect = dialect);
    }
    Ok(())
}

/// Lowering has no use for the built-in rules, so it runs them only along with the user's.
pub(crate) fn added_rules(unit: &mut Unit, options: &Options) -> PassResult {
    if unit.rules.is_some() { peephole(unit, options) } else { Ok(false) }
}
