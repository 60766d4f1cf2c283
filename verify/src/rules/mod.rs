//! Proves a rewrite rule: wherever its guards hold and its pattern is defined, both sides give the same value, leave the
//! same stack and locals, have the same effects and fail alike.
//!
//! Each side is run on one symbol for each variable (`sides`), and the solver is asked for values on which the rule
//! applies and the sides differ. If there are none it is proved, unless it applies to no values at all. That is repeated
//! for each size of word, each string model that the rule may meet, and each way in which its locals may be the same.
//! Values that the solver finds refute only once they have been run (`replay`).

mod operands;
pub(crate) mod replay;
mod sides;

use std::time::{Duration, Instant};

use irtool_ir::{Constant, DialectOp, Effects, Family, Kinds, Language, Module, Op, StringModel};
use irtool_passes::rules::{Expr, Rule};

use crate::meaning::{Context, semantics};
use crate::smt::{Answer, Model, Solver};
use crate::term::{Sort, Term, Terms};
use crate::{Method, Settings, Verdict, worker};
use sides::Instance;

/// The sizes of words and of bit operations that targets have.
const WORD_SIZES: [(u32, u32); 2] = [(62, 62), (52, 31)];

const NEVER_APPLIES: &str = "its guards never hold where its pattern is defined";

/// Proves a rule, or finds values for its variables on which the IR interpreter shows its sides to differ.
///
/// With [`Settings::assumes_counters`] the rule need only hold where each line is a natural number and Shsc's integers do
/// not wrap, and all errors count as one. It is then never refuted, since the interpreter makes no such assumptions.
pub fn prove_rule(rule: &Rule, settings: &Settings) -> Verdict {
    let (rule, own) = (rule.clone(), settings.clone());
    let verdict = worker::within(settings.timeout.saturating_add(Duration::from_secs(5)), move || prove(&rule, &own));
    verdict.unwrap_or_else(Verdict::out_of_time)
}

fn ops_of(expression: &Expr) -> Vec<Op> {
    match expression {
        Expr::Op(op, _, operands) => [*op].into_iter().chain(operands.iter().flat_map(ops_of)).collect(),
        Expr::If(parts) => parts.iter().flat_map(ops_of).collect(),
        Expr::Do(parts) => parts.iter().flat_map(ops_of).collect(),
        Expr::Sequence(instructions) => instructions.iter().map(|instruction| instruction.0).collect(),
        _ => Vec::new(),
    }
}

/// An empty module for each kind of module that the rule may be applied to.
fn modules_for(rule: &Rule) -> Vec<Module> {
    let mut ops = [ops_of(&rule.pattern), ops_of(&rule.replacement)].concat();
    for body in rule.dialect.ops().map(DialectOp::body) {
        ops.extend(body.instructions().map(|inst| body[inst].op()));
    }
    let language = ops.iter().map(|op| op.language()).find(|&it| it != Language::Core).unwrap_or(Language::Core);
    // A language fixes its string model, but core ops stand in modules of every language.
    let has_text = ops.iter().any(|op| op.family() == Family::Str || op.effects().has(Effects::IO));
    let own = [Module::new(language).strings];
    let models = if language == Language::Core && has_text { &StringModel::ALL[..] } else { &own };
    let mut modules = Vec::new();
    for &strings in models {
        for sizes in WORD_SIZES {
            let mut module = Module::new(language);
            module.strings = strings;
            module.dialect = rule.dialect.clone();
            (module.word_bits, module.bit_op_bits) = sizes;
            modules.push(module);
        }
    }
    modules
}

fn prove(rule: &Rule, settings: &Settings) -> Verdict {
    let terms = Terms::new();
    let solver = Solver::new(&terms, settings, Instant::now() + settings.timeout.min(Duration::from_secs(1 << 30)));
    let mut has_use = false;
    for module in modules_for(rule) {
        // The rest of the program is not known, so it may do anything that would matter.
        let context = Context {
            catches: true,
            has_read_only_properties: true,
            sees_nan_identity: semantics(module.language).nans_have_identity,
            reads_naturals: settings.assumes_counters,
            stays_exact: settings.assumes_counters,
            ..Context::new([&module; 2], 0)
        };
        solver.tells_nans_apart.set(context.sees_nan_identity);
        for locals in sides::choices_of_locals(rule) {
            terms.restart();
            let instance = match Instance::new(&terms, context, rule, &locals) {
                Ok(instance) => instance,
                Err(reason) => return Verdict::Unknown(reason),
            };
            let refute = |models: &[Vec<Constant>], edges| {
                let search = || replay::search(&module, rule, &locals, &instance, models, edges);
                (!settings.assumes_counters).then(search).flatten()
            };
            if let Some(verdict) = find_fault(&solver, &instance, refute) {
                return verdict;
            }
            has_use = has_use || !solver.is_impossible(instance.has_use);
        }
    }
    if has_use { Verdict::Proved(Method::Paths) } else { Verdict::Unknown(NEVER_APPLIES.into()) }
}

/// The verdict on an instance, unless it is proved. `refute` runs the sides on some values, and on so many edge values.
fn find_fault(
    solver: &Solver<'_>,
    instance: &Instance<'_>,
    refute: impl Fn(&[Vec<Constant>], usize) -> Option<Verdict>,
) -> Option<Verdict> {
    let terms = instance.terms;
    if matches!(solver.search(instance.differs, &[], false), Answer::Never) {
        return None;
    }
    // Running is quick, and gives simpler values than the solver does.
    if let Some(refuted) = refute(&[], 24) {
        return Some(refuted);
    }
    let mut models = Vec::new();
    let open = match solver.find(instance.differs, &[]) {
        Answer::Never => return None,
        Answer::Undecided if solver.is_out_of_time() => Verdict::out_of_time(),
        Answer::Undecided => Verdict::Unknown("the solver could not decide it".into()),
        Answer::Possible(_) => {
            let probes: Vec<Term> = instance.unknowns.iter().flat_map(|&unknown| probes_of(terms, unknown)).collect();
            let is_primitive = terms.all(instance.unknowns.iter().map(|&it| terms.is(Kinds::PRIMITIVE, it)));
            if let Answer::Possible(model) = solver.find(terms.and(instance.differs, is_primitive), &probes) {
                models.push(instance.unknowns.iter().map(|&it| value_in(terms, &model, it)).collect());
            }
            Verdict::Unknown("the sides may differ on objects, or in something that is not modelled exactly".into())
        }
    };
    Some(refute(&models, 600).unwrap_or(open))
}

fn probes_of(terms: &Terms, unknown: Term) -> Vec<Term> {
    let kinds = Kinds::TAGGED.map(|row| terms.is(row.0, unknown));
    let payloads = [Sort::Bool, Sort::Int, Sort::Float].map(|sort| terms.unboxed(sort, unknown));
    kinds.into_iter().chain(payloads).filter(|&probe| terms.as_constant(probe).is_none()).collect()
}

fn value_in(terms: &Terms, model: &Model, unknown: Term) -> Constant {
    let kinds = Kinds::TAGGED.iter().map(|row| row.0).find(|&kinds| model.holds(terms.is(kinds, unknown)));
    match kinds.unwrap_or(Kinds::NULL) {
        Kinds::UNDEFINED => Constant::Undefined,
        Kinds::STR => "a".into(),
        kinds => {
            Sort::payload(kinds).and_then(|sort| model.constant(terms.unboxed(sort, unknown))).unwrap_or(Constant::Null)
        }
    }
}
