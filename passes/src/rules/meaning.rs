//! What an instruction gives and does. For a language op, that is read off the rule that would specialise it, so
//! inference and specialisation cannot disagree.

use irtool_ir::{Constant, Dialect, Effects, Evaluator, Function, Imm, ImmKind, Kinds, Language, Op, Value};

use super::matcher::{Match, Subject};
use super::{Expr, Machine, RuleSet};
use crate::Unit;
use crate::analysis::Type;
use crate::descriptor::Descriptor;
use crate::types::transfer::result_type;

/// Folding makes no constant longer than this many bits or units.
const LARGEST_FOLDED: u64 = 1 << 12;

#[derive(Clone, Copy)]
pub(crate) struct Meanings<'a> {
    pub(crate) rules: &'a RuleSet,
    pub(crate) sizes: Evaluator,
    pub(crate) language: &'static Descriptor,
    /// Without it, an op of a dialect may give anything and is never folded.
    pub(crate) dialect: Option<&'a Dialect>,
}

impl Meanings<'static> {
    pub(crate) fn new(unit: &Unit, machine: Machine) -> Self {
        let language = unit.language();
        let rules = RuleSet::specialising(language, machine);
        Meanings { rules, sizes: Evaluator::new(unit.module()), language, dialect: None }
    }

    /// What ops mean on any target.
    pub(crate) fn exact(unit: &Unit) -> Self {
        Meanings::new(unit, Machine::Unbounded)
    }
}

impl Meanings<'_> {
    #[inline]
    fn rule(&self, func: &Function, subject: Subject<'_>) -> Option<Match<'_>> {
        if subject.op.language() == Language::Core {
            return None;
        }
        self.rules.find(func, subject, *self, &|_| Type::ANY, |found| found.impure.is_empty())
    }

    /// The body of an op of a dialect that gives a value.
    #[inline]
    fn body(&self, func: &Function, subject: Subject<'_>) -> Option<&Function> {
        let dialect = self.dialect.filter(|_| subject.op.is_of_a_dialect() && subject.op.has_result())?;
        Some(dialect.get(func.pooled(subject.imm)?.as_ascii()?)?.body())
    }

    /// Whether a language op of two operands has rules that look at nothing but their types.
    pub(crate) fn depends_on_types_alone(&self, op: Op) -> bool {
        let is_plain = |&index: &u32| match &self.rules.rules[index as usize].pattern {
            Expr::Op(_, _, operands) => matches!(operands[..], [Expr::Variable(a), Expr::Variable(b)] if a != b),
            _ => false,
        };
        let rules = self.rules.rooted_at(op);
        op.language() != Language::Core
            && op.info().imm == ImmKind::None
            && !op.info().arity.variadic
            && rules.iter().all(is_plain)
    }

    #[inline]
    pub(crate) fn of(&self, func: &Function, inst: Value, types: &[Type]) -> (Type, Effects) {
        self.of_subject(func, Subject { op: func[inst].op(), imm: func[inst].imm(), args: func.args(inst), types })
    }

    pub(crate) fn of_subject(&self, func: &Function, subject: Subject<'_>) -> (Type, Effects) {
        if let Some(body) = self.body(func, subject) {
            return (self.infer_body(body, subject.types), subject.op.effects());
        }
        let general = self
            .library_result(func, subject)
            .unwrap_or_else(|| result_type(subject.op, subject.imm, subject.types, self.sizes, self.language));
        let Some(found) = self.rule(func, subject) else { return (general, subject.op.effects()) };
        let mut effects = Effects::PURE;
        let known = self.abstractly(&found.rule.replacement, &found, &mut effects);
        (if subject.op.has_result() { known.meet(general) } else { general }, effects)
    }

    fn abstractly(&self, expression: &Expr, found: &Match<'_>, effects: &mut Effects) -> Type {
        let mut part = |part: &Expr| match part {
            Expr::Variable(variable) => found.value(*variable).1,
            _ => self.abstractly(part, found, effects),
        };
        match expression {
            Expr::Variable(variable) => found.value(*variable).1,
            Expr::Constant(constant) => Type::of_constant(constant),
            Expr::Sequence(_) => Type::ANY,
            Expr::Do(parts) => [part(&parts[0]), part(&parts[1])][1],
            Expr::If(parts) => {
                let condition = part(&parts[0]).kinds();
                let arms = [(Kinds::TRUE, &parts[1]), (Kinds::FALSE, &parts[2])].into_iter();
                arms.filter(|arm| condition.overlaps(arm.0)).fold(Type::NOTHING, |all, arm| all.join(part(arm.1)))
            }
            Expr::Op(op, _, operands) => {
                let result = |types: &[Type]| result_type(*op, Imm::None, types, self.sizes, self.language);
                let known = match &operands[..] {
                    [a] => result(&[part(a)]),
                    [a, b] => result(&[part(a), part(b)]),
                    _ => result(&operands.iter().map(part).collect::<Vec<_>>()),
                };
                *effects = effects.or(op.effects());
                if op.effects().has(Effects::DIVERGES) { Type::NOTHING } else { known }
            }
        }
    }

    /// The subject's value, if its operands are constants and computing it has no effect.
    pub(crate) fn fold(&self, func: &Function, subject: Subject<'_>) -> Option<Constant> {
        if subject.args.iter().any(|&arg| !self.language.ops.is_constant(func[arg].op())) || !subject.op.has_result() {
            return None;
        }
        if let Some(found) = self.rule(func, subject) {
            return self.concretely(func, &found.rule.replacement, &found);
        }
        let operands = subject.args.iter().map(|&arg| func.as_constant(arg)).collect::<Option<Vec<_>>>()?;
        match self.body(func, subject) {
            Some(body) => self.fold_body(body, &operands),
            None => self.evaluate(subject.op, &operands),
        }
    }

    fn concretely(&self, func: &Function, expression: &Expr, found: &Match<'_>) -> Option<Constant> {
        let part = |part| self.concretely(func, part, found);
        match expression {
            Expr::Variable(variable) => func.as_constant(found.value(*variable).0).cloned(),
            Expr::Constant(constant) => Some(constant.clone()),
            Expr::Do(_) | Expr::Sequence(_) => None,
            Expr::If(parts) => part(&parts[if part(&parts[0])? == true.into() { 1 } else { 2 }]),
            Expr::Op(op, _, operands) => {
                let operands = operands.iter().map(part).collect::<Option<Vec<_>>>()?;
                self.evaluate(*op, &operands.iter().collect::<Vec<_>>())
            }
        }
    }

    pub(super) fn evaluate(&self, op: Op, operands: &[&Constant]) -> Option<Constant> {
        let is_small = |constant: &Constant| match constant {
            Constant::BigInt(value) => value.bits() <= LARGEST_FOLDED,
            Constant::Str(text) => text.len() as u64 <= LARGEST_FOLDED,
            _ => true,
        };
        match op {
            // C libraries differ in the last bit of these, so the machine that runs the program decides.
            Op::F64Pow | Op::F64Sin | Op::F64Cos | Op::F64Tan | Op::F64Exp | Op::F64Log | Op::F64Atan2 => None,
            Op::IntShl if operands[1].as_i64().is_none_or(|count| count as u64 > LARGEST_FOLDED) => None,
            _ if !operands.iter().all(|operand| is_small(operand)) => None,
            // A constant NaN has no sign and is one object. A program may be able to tell it from a computed NaN.
            _ => self.sizes.evaluate(op, operands).filter(|it| is_small(it) && !it.as_f64().is_some_and(f64::is_nan)),
        }
    }

    /// What a call of a library function gives, if the language knows.
    #[inline]
    fn library_result(&self, func: &Function, subject: Subject<'_>) -> Option<Type> {
        let ops = &self.language.ops;
        let callee = subject
            .args
            .first()
            .filter(|&&callee| ops.call == Some(subject.op) && ops.is_library_name(func[callee].op()))?;
        (self.language.inference.library_result)(func.imm_constant(*callee)?.as_ascii()?)
    }
}
