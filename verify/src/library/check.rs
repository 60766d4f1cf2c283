//! Compares the exits of a library function with the meaning of its op.
//!
//! For each case of the domain, the op's meaning gives the operands on which it is defined and how it ends on them. The
//! function is run on just those. Each of its exits then has a *fault*: the condition that the exit is taken and the op
//! does not end alike. The contract holds if no fault is possible. Operands that the solver finds refute it only once
//! the function has been run on them as constants.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use irtool_ir::{Constant, ImmKind, Kinds, Language, Op};
use irtool_runtime::Library;
use rustc_hash::FxHashMap;

use super::configuration::Configuration;
use super::domain::Case;
use super::lemmas::with_lemmas;
use super::run::{Ending, Exit, Linked, Run, Runner};
use super::values::Held;
use super::{Contract, Meaning, Outcome, table};
use crate::Settings;
use crate::meaning::{Context, End, Flow, Path};
use crate::smt::{Answer, Model, Solver};
use crate::term::{ArrayTags, Head, Sort, Substitution, Term, Terms, Type};
use crate::verdict::OUT_OF_TIME;

/// Stands for any kind of error in the immediate of `py.fail` and `py.bound`.
const ANY_KIND: &str = "any kind";
/// How the library starts the report of an error that has no kind.
const NO_KIND: &str = "error: ";

pub(super) fn check(contract: &Contract, library: &Library, settings: &Settings) -> Outcome {
    let terms = Terms::new();
    let solver = Solver::new(&terms, settings, Instant::now() + settings.timeout.min(Duration::from_secs(1 << 30)));
    let mut given = BTreeSet::new();
    for configuration in Configuration::all(contract) {
        // The compiler leaves out code for what a program cannot reach, so both extremes are checked.
        for reaches_everything in [true, false] {
            let linked = match link(contract, library, configuration, reaches_everything) {
                Ok(linked) => linked,
                Err(reason) => return Outcome::Unknown(reason),
            };
            let mut checker = Checker { solver: &solver, linked: &linked, contract, given: &mut given };
            match checker.check_domains() {
                Outcome::Holds => {}
                Outcome::Refuted(how) => return Outcome::Refuted(format!("{how}, {configuration}")),
                Outcome::Unknown(reason) => return Outcome::Unknown(format!("{reason}, {configuration}")),
            }
        }
    }
    if !given.iter().eq(contract.given) {
        return Outcome::Unknown(format!("its proof takes {given:?} by contract, which is not what is recorded"));
    }
    Outcome::Holds
}

fn link(
    contract: &Contract,
    library: &Library,
    configuration: Configuration,
    reaches_everything: bool,
) -> Result<Linked, String> {
    let code = configuration.compile(library, contract.function, reaches_everything).map_err(|fault| fault.message)?;
    let usable = table::usable_by(contract, library);
    let mut by_contract = FxHashMap::default();
    for (id, func) in code.module.functions.iter().filter(|it| it.0 != code.function) {
        let found = usable.iter().find(|(name, meaning)| **name == *func.name && configuration.links(*meaning));
        by_contract.extend(found.map(|&(_, meaning)| (id, meaning)));
    }
    // Only the kind of an error is compared. A record that poses as a primitive is that primitive's term, and the
    // library gives a NaN no identity. An operand that is an object is one of a language, and so a record.
    let context = Context {
        catches: false,
        is_core: false,
        record_tags: ArrayTags::RECORDS,
        sees_nan_identity: false,
        ..Context::new([&code.module; 2], 0)
    };
    let error_tag = library.record_tag("Error").filter(|_| contract.language() == Language::Python);
    Ok(Linked { code, configuration, context, by_contract, error_tag })
}

struct Checker<'a> {
    solver: &'a Solver<'a>,
    linked: &'a Linked,
    contract: &'a Contract,
    /// The functions that have been taken by contract.
    given: &'a mut BTreeSet<String>,
}

/// A way in which the function may break its contract.
struct Fault {
    condition: Term,
    ending: Ending,
}

/// The op's immediate, whose strings are unknown.
#[derive(Default)]
struct Immediate {
    /// What the op's meaning is given.
    constant: Option<Constant>,
    /// What the function is given, if anything.
    argument: Option<Held>,
    /// The text that [`ANY_KIND`] stands for.
    kind: Option<Term>,
}

impl Checker<'_> {
    fn check_domains(&mut self) -> Outcome {
        let terms = self.solver.terms;
        let code = &self.linked.code;
        let has_immediate = matches!(self.contract.meaning, Meaning::Op(op) if op.info().imm != ImmKind::None);
        let arity = code.module.functions[code.function].param_count as usize - usize::from(has_immediate);
        for domain in [self.contract.proved].into_iter().chain(self.contract.checked) {
            // With the same symbols as in the other configurations, most questions have been answered already.
            terms.restart();
            for case in domain.cases(terms, self.linked.configuration, arity, code.expects_doubles) {
                for fault in self.faults(&case) {
                    let outcome = self.rule_out(&case, &fault);
                    if outcome != Outcome::Holds {
                        return outcome;
                    }
                }
            }
        }
        Outcome::Holds
    }

    fn rule_out(&mut self, case: &Case, fault: &Fault) -> Outcome {
        let terms = self.solver.terms;
        let question = with_lemmas(terms, self.linked.configuration.limb_bits(), fault.condition);
        let reason = match self.solver.find(question, &[]) {
            Answer::Never => return Outcome::Holds,
            _ if self.solver.is_out_of_time() => OUT_OF_TIME.into(),
            Answer::Undecided => "the solver could not decide it".into(),
            Answer::Possible(_) => {
                let symbols = symbols(terms, &case.operands);
                if let Answer::Possible(model) = self.solver.find(question, &symbols)
                    && let Some(refuted) = self.replay(case, &symbols, &model)
                {
                    return refuted;
                }
                match &fault.ending {
                    Ending::Unfollowed(what) => format!("it may come to {what}, which is not followed"),
                    _ => "it may differ from its op in something that is not modelled exactly".into(),
                }
            }
        };
        Outcome::Unknown(reason)
    }

    /// Runs the function on the constants of a model.
    fn replay(&mut self, case: &Case, symbols: &[Term], model: &Model) -> Option<Outcome> {
        let terms = self.solver.terms;
        let mut values = Substitution::default();
        for &symbol in symbols {
            let constant = model.constant(symbol).unwrap_or_else(|| "a".into());
            values.insert(symbol, terms.unboxed(terms.sort(symbol), terms.constant(&constant)));
        }
        let operands: Vec<Term> = case.operands.iter().map(|&it| terms.substitute(it, &mut values)).collect();
        let conditions = case.conditions.iter().map(|&it| terms.substitute(it, &mut values)).collect();
        // A function or a record stays unknown, so a fault that is certain below shows with any.
        let text =
            |term| terms.as_constant(term).map_or_else(|| format!("some {}", terms.kinds(term)), |it| it.to_string());
        let shown: Vec<String> = operands.iter().map(|&operand| text(operand)).collect();
        let faults = self.faults(&Case { operands, conditions, ascii: Vec::new() });
        let how = match faults.into_iter().find(|fault| fault.condition == Term::TRUE)?.ending {
            Ending::Returns(value) => format!("returns {}, unlike its op", text(value)),
            Ending::Throws(kind) => format!("throws {}, unlike its op", text(kind)),
            Ending::Halts(status) => format!("halts with status {}, unlike its op", text(status)),
            Ending::Wrong(what) => what.into(),
            Ending::Unfollowed(_) => return None,
        };
        Some(Outcome::Refuted(format!("on ({}) it {how}", shown.join(", "))))
    }

    fn faults(&mut self, case: &Case) -> Vec<Fault> {
        let terms = self.solver.terms;
        let mut run = Run::new(Flow::at_start(terms));
        let immediate = self.immediate(&mut run);
        let mut op = Path::new(terms, self.linked.context, &(), Flow::at_start(terms));
        let result = self.contract.meaning.apply(&mut op, immediate.constant.as_ref(), &case.operands);
        let undefined = op.ends.iter().filter(|end| matches!(end.1, End::Undefined));
        let defined = undefined.map(|end| terms.not(end.0.condition(terms)));
        for condition in case.conditions.iter().copied().chain(defined) {
            run.flow.assume(terms, condition);
        }

        let mut runner = Runner::new(self.solver, self.linked, &case.ascii);
        let operands = case.operands.iter().map(|&operand| Held::Value(operand));
        runner.explore(run, immediate.argument.into_iter().chain(operands).collect());
        self.given.extend(runner.given.into_iter().map(String::from));
        let fault = |exit: Exit| {
            let agrees = agreement(&op, result, immediate.kind, &exit);
            Fault { condition: terms.and(exit.flow.condition(terms), terms.not(agrees)), ending: exit.ending }
        };
        runner.exits.into_iter().map(fault).collect()
    }

    fn immediate(&self, run: &mut Run) -> Immediate {
        let terms = self.solver.terms;
        let text = || terms.symbol(Sort::Value, &Type::of(Kinds::STR));
        match self.contract.meaning {
            Meaning::Op(Op::PyFail | Op::PyBound) => {
                let kind = text();
                Immediate {
                    constant: Some(Constant::term("error", [ANY_KIND.into(), "".into()])),
                    argument: Some(run.new_array(vec![Held::Value(kind), Held::Value(text())])),
                    kind: Some(terms.unboxed(Sort::Text, kind)),
                }
            }
            Meaning::Op(Op::ShscFail) => Immediate { argument: Some(Held::Value(text())), ..Immediate::default() },
            _ => Immediate::default(),
        }
    }
}

/// The unknown payloads in some terms.
fn symbols(terms: &Terms, roots: &[Term]) -> Vec<Term> {
    let mut symbols = Vec::new();
    terms.walk(roots, |term, node| {
        if matches!(node.head, Head::Symbol(..)) && node.sort != Sort::Value {
            symbols.push(term);
        }
    });
    symbols
}

/// The condition that the op, which has been run on a path and gave a result, ends as the function does at an exit.
fn agreement(op: &Path<'_>, result: Term, any_kind: Option<Term>, exit: &Exit) -> Term {
    let terms = op.terms;
    // An opaque op leaves its mark on the world, and the function leaves none. So neither agrees with the other.
    let has_same_effects = |flow: &Flow| {
        terms.all([
            flow.condition(terms),
            terms.same(flow.output, exit.flow.output),
            terms.same(flow.world, exit.flow.world),
            terms.same(flow.cursor, exit.flow.cursor),
        ])
    };
    let ends_alike = |end: End| match (end, &exit.ending) {
        (End::Halt(expected), &Ending::Halts(status)) if is_report_of(terms, status, exit.report) => {
            terms.same(expected, status)
        }
        (End::Throw(error), &Ending::Throws(kind)) if exit.report.is_none() => {
            kind_of(terms, error, any_kind).map_or(Term::FALSE, |expected| terms.same(expected, kind))
        }
        _ => Term::FALSE,
    };
    match exit.ending {
        Ending::Returns(value) if exit.report.is_none() => {
            terms.and(has_same_effects(&op.flow), is_same_value(terms, result, value))
        }
        _ => terms.any(op.ends.iter().map(|(flow, end)| terms.and(has_same_effects(flow), ends_alike(*end)))),
    }
}

/// Two doubles that are known to be whole are compared as integers, which keeps doubles out of a question about bits.
fn is_same_value(terms: &Terms, a: Term, b: Term) -> Term {
    let whole = |value| terms.as_whole(terms.unboxed(Sort::Float, value)).filter(|_| terms.kinds(value) == Kinds::F64);
    match (whole(a), whole(b)) {
        (Some(a), Some(b)) => terms.same(a, b),
        _ => terms.same(a, b),
    }
}

/// Whether standard error holds nothing, or with status 1 the report of an error that has no kind.
fn is_report_of(terms: &Terms, status: Term, report: Option<Term>) -> bool {
    let Some(report) = report else { return true };
    let node = terms.node(report);
    let start = terms.as_text(if node.head == Head::Concat { node.args[0] } else { report });
    status == terms.boxed(terms.int(1)) && start.is_some_and(|text| text.to_string_lossy().starts_with(NO_KIND))
}

/// The text that names the kind of an error that an op raises.
fn kind_of(terms: &Terms, error: Term, any_kind: Option<Term>) -> Option<Term> {
    let Head::Apply(label) = &terms.node(error).head else { return None };
    let (kind, _) = label.name.split_once(": ")?;
    if kind == ANY_KIND { any_kind } else { Some(terms.text(kind)) }
}
