//! The meaning of each op against the IR interpreter: on constants, on unknowns, and in each encoding for the solver.

use std::time::{Duration, Instant};

use irtool_ir::{Constant, Effects, Family, ImmKind, Kinds, Language, Module, Op};

use super::encode::{Encoding, Integers, encode};
use super::{Answer, Solver};
use crate::meaning::{Context, End, Flow, Path, values_of};
use crate::rules::replay::{Writer, assign, edge_values, run};
use crate::term::{Head, Range, Sort, Term, Terms, Type};
use crate::{Behaviour, Settings};

/// How many lists of operands each op is tried on, and how many of them are run alone or go to the solver.
const CASES: usize = 150;
const ERRORS_RUN: usize = 3;
const CASES_SOLVED: usize = 2;

struct Bench<'a> {
    terms: &'a Terms,
    solver: Solver<'a>,
    module: Module,
    op: Op,
}

fn operand(random: &mut fastrand::Rng, edges: &[Constant], language: Language, wanted: Option<usize>) -> Constant {
    match wanted.unwrap_or_else(|| random.usize(..2)) {
        _ if random.bool() => edges[random.usize(..edges.len())].clone(),
        0 if language != Language::JavaScript => (random.i64(..) >> random.u32(..64)).into(),
        _ if random.bool() => f64::from_bits(random.u64(..)).into(),
        _ => (f64::from(random.i32(..) >> random.u32(..32)) / 4.0).into(),
    }
}

impl Bench<'_> {
    fn apply(&self, args: &[Term]) -> (Path<'_>, Term) {
        let (terms, context) = (self.terms, Context::new([&self.module; 2], 0));
        let mut path = Path::new(terms, context, &(), Flow::at_start(terms));
        let result = path.apply(self.op, None, args);
        (path, result)
    }

    fn write(&self, writer: &mut Writer<'_>, operands: &[Constant]) -> Option<()> {
        operands.iter().for_each(|operand| writer.out.push_const(operand.clone()));
        writer.op(self.op, None, operands.len())?;
        writer.show()
    }

    fn interpret(&self, write: impl FnOnce(&mut Writer<'_>) -> Option<()>) -> Behaviour {
        run(&self.module, write).expect("the program is well formed")
    }

    /// Checks what the meaning says of each case, and gives those that have a known result.
    fn against_the_interpreter(&self, cases: Vec<Vec<Constant>>) -> Vec<(Vec<Constant>, Constant)> {
        let (terms, op, mut known, mut errors) = (self.terms, self.op, Vec::new(), 0);
        for operands in cases {
            let (path, result) = self.apply(&operands.iter().map(|it| terms.constant(it)).collect::<Vec<_>>());
            match &path.ends[..] {
                [] => known.extend(terms.as_constant(result).map(|result| (operands, result))),
                [(_, end @ (End::Throw(_) | End::Halt(_)))] if path.flow.is_dead() && errors < ERRORS_RUN => {
                    let behaviour = self.interpret(|writer| self.write(writer, &operands));
                    let status = if let End::Halt(status) = end { terms.as_constant(*status) } else { Some(1.into()) };
                    assert_eq!(behaviour.status.map(|it| i64::from(it).into()), status, "{op} {operands:?}");
                    if let End::Throw(error) = end
                        && let Head::Apply(label) = &terms.node(*error).head
                    {
                        assert_eq!(label.name.split(':').next(), behaviour.error.as_deref(), "{op} {operands:?}");
                    }
                    errors += 1;
                }
                _ => {}
            }
        }
        let computed = self.interpret(|writer| known.iter().try_for_each(|case| self.write(writer, &case.0)));
        let expected = self.interpret(|writer| {
            known.iter().try_for_each(|case| {
                writer.out.push_const(case.1.clone());
                writer.show()
            })
        });
        assert_eq!((computed.status, expected.status), (Some(0), Some(0)), "{op}: {}", computed.report);
        let [computed, expected] = [&computed, &expected].map(|it| it.output.split(|&byte| byte == b'\n'));
        for (case, (computed, expected)) in known.iter().zip(computed.zip(expected)) {
            assert!(computed == expected, "{op} {case:?} gives {}", String::from_utf8_lossy(computed));
        }
        known
    }

    /// Checks a case on unknowns, which with `is_typed` are known to be of their operands' kinds.
    fn on_unknowns(&self, operands: &[Constant], result: &Constant, is_typed: bool, asks: bool) {
        let (terms, op) = (self.terms, self.op);
        let unknown = |operand: &Constant| match terms.kinds(terms.constant(operand)) {
            Kinds::INT if is_typed && operand.as_i64().is_some() => Type::integer(Range::signed(64)),
            kinds if is_typed => Type::of(kinds),
            _ => values_of(op.language()),
        };
        let unknowns: Vec<Term> = operands.iter().map(|it| terms.symbol(Sort::Value, &unknown(it))).collect();
        let (path, value) = self.apply(&unknowns);
        let is_right = terms.and(path.flow.condition(terms), terms.same(value, terms.constant(result)));
        let mut values = assign(terms, &unknowns, operands).expect("the operands are of their types");
        assert_ne!(terms.substitute(is_right, &mut values), Term::FALSE, "{op} {operands:?}");
        if !asks {
            return;
        }
        let given = terms.all(unknowns.iter().zip(operands).map(|(&it, value)| terms.same(it, terms.constant(value))));
        let mut is_arithmetic = true;
        terms.walk(&[is_right], |_, node| is_arithmetic &= !matches!(node.head, Head::Apply(_) | Head::Concat));
        let encodings = [Integers::Linear, Integers::Nonlinear, Integers::Bits].into_iter();
        for encoding in
            encodings.flat_map(|it| [false, true].map(|exact_floats| Encoding { integers: it, exact_floats }))
        {
            let ask = |claim| {
                let question = terms.all([given, claim, terms.definitions_of_tags(&[claim])]);
                let script = encode(terms, encoding, question, &[])?;
                Some((self.solver.ask(&script, encoding, &[], Duration::from_millis(100)), script.is_exact))
            };
            assert!(!matches!(ask(is_right), Some((Answer::Never, _))), "{op} {operands:?} in {encoding:?}");
            let is_loose = is_arithmetic && matches!(ask(terms.not(is_right)), Some((Answer::Possible(_), true)));
            assert!(!is_loose, "{op} {operands:?} has more than one result in {encoding:?}");
        }
    }
}

/// Checks the ops of a language that compute a value from operands, of which at least `least` must have a meaning.
fn check(language: Language, least: usize) {
    let (terms, settings, mut random) = (Terms::new(), Settings::default(), fastrand::Rng::with_seed(6));
    let (edges, mut modelled) = (edge_values(language), 0);
    let computes = |op: &Op| {
        let (info, is_io) = (op.info(), op.family() == Family::Io);
        let has_operands = info.imm == ImmKind::None && info.arity.fixed > 0 && !info.arity.variadic;
        op.language() == language && op.has_result() && has_operands && !op.effects().has(Effects::STACK) && !is_io
    };
    for op in Op::ALL.iter().copied().filter(computes) {
        let solver = Solver::new(&terms, &settings, Instant::now() + settings.timeout);
        let bench = Bench { terms: &terms, solver, module: Module::new(language), op };
        let wanted =
            [Family::Int, Family::Word, Family::F64].iter().position(|&it| op.family() == it).map(|index| index / 2);
        let mut case = |_| (0..op.info().arity.fixed).map(|_| operand(&mut random, &edges, language, wanted)).collect();
        let known = bench.against_the_interpreter((0..CASES).map(&mut case).collect());
        for (index, (operands, result)) in known.iter().enumerate() {
            bench.on_unknowns(operands, result, index % 4 != 0, index < CASES_SOLVED);
        }
        modelled += usize::from(!known.is_empty());
    }
    assert!(modelled >= least, "only {modelled} ops have a meaning");
}

fn on_large_stack(language: Language, least: usize) {
    crate::worker::within(Duration::MAX, move || check(language, least)).expect("a thread starts");
}

#[test]
fn core_ops() {
    on_large_stack(Language::Core, 50);
}

#[test]
fn python_ops() {
    on_large_stack(Language::Python, 25);
}

#[test]
fn javascript_ops() {
    on_large_stack(Language::JavaScript, 30);
}

#[test]
fn shsc_ops() {
    on_large_stack(Language::Shsc, 22);
}
