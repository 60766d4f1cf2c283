//! Proves a rewrite rule: wherever its guards hold and its pattern is defined, both sides give the same value, leave the
//! same stack and locals, have the same effects and fail alike.

pub(crate) mod replay;
mod sides;

use std::time::{Duration, Instant};

use irtool_ir::{Constant, Kinds, Language, Module, Op};
use irtool_passes::rules::{Expr, Rule};

use crate::meaning::Dialect;
use crate::smt::{Answer, Model, Solver};
use crate::term::{Sort, Term, Terms};
use crate::{Method, Settings, Verdict, worker};
use sides::Instance;

/// The sizes of words and of bit operations that targets have.
const WORD_SIZES: [(u32, u32); 2] = [(62, 62), (52, 31)];

/// Proves a rule, or finds values for its variables on which the IR interpreter shows its sides to differ.
pub fn prove_rule(rule: &Rule, settings: &Settings) -> Verdict {
    let (rule, own) = (rule.clone(), settings.clone());
    let verdict = worker::within(settings.timeout.saturating_add(Duration::from_secs(5)), move || prove(&rule, &own));
    verdict.unwrap_or_else(|| Verdict::Unknown("the time ran out".into()))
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

fn prove(rule: &Rule, settings: &Settings) -> Verdict {
    let terms = Terms::new();
    let solver = Solver::new(&terms, settings, Instant::now() + settings.timeout.min(Duration::from_secs(1 << 30)));
    let ops = [ops_of(&rule.pattern), ops_of(&rule.replacement)].concat();
    let mut module =
        Module::new(ops.iter().map(|op| op.language()).find(|&it| it != Language::Core).unwrap_or(Language::Core));
    for sizes in WORD_SIZES {
        (module.word_bits, module.bit_op_bits) = sizes;
        let dialect = Dialect { catches: true, ..Dialect::new([&module; 2], 0) };
        for locals in sides::choices_of_locals(rule) {
            terms.restart();
            let instance = match Instance::new(&terms, dialect, rule, &locals) {
                Ok(instance) => instance,
                Err(reason) => return Verdict::Unknown(reason),
            };
            // Running is quick, and gives simpler values than the solver does.
            let refute =
                |models: &[Vec<Constant>], edges| replay::search(&module, rule, &locals, &instance, models, edges);
            if matches!(solver.search(instance.differs, &[], false), Answer::Never) {
                continue;
            }
            if let Some(refuted) = refute(&[], 24) {
                return refuted;
            }
            let probes: Vec<Term> = instance.unknowns.iter().flat_map(|&unknown| probes_of(&terms, unknown)).collect();
            let (models, reason) = match solver.find(instance.differs, &[]) {
                Answer::Never => continue,
                Answer::Undecided => (Vec::new(), "the solver could not decide it"),
                Answer::Possible(_) => {
                    let is_primitive = terms.all(instance.unknowns.iter().map(|&it| terms.is(Kinds::PRIMITIVE, it)));
                    let models = match solver.find(terms.and(instance.differs, is_primitive), &probes) {
                        Answer::Possible(model) => {
                            vec![instance.unknowns.iter().map(|&it| value_in(&terms, &model, it)).collect()]
                        }
                        _ => Vec::new(),
                    };
                    (models, "the sides may differ on objects, or in something that is not modelled exactly")
                }
            };
            return refute(&models, 600).unwrap_or_else(|| Verdict::Unknown(reason.into()));
        }
    }
    Verdict::Proved(Method::Paths)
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
