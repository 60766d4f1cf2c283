//! Finds the first rule that fits an instruction. Only the rules rooted at its op are tried.

use irtool_ir::{Effects, Function, Imm, Op, Value};
use smallvec::SmallVec;

use super::{Expr, Immediate, MOST_VARIABLES, Meanings, Rule, RuleSet};
use crate::analysis::Type;
use crate::types::transfer::result_type;

/// An instruction that need not exist yet.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub(crate) op: Op,
    pub(crate) imm: Imm,
    pub(crate) args: &'a [Value],
    pub(crate) types: &'a [Type],
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Binding {
    #[default]
    Unbound,
    Value(Value, Type),
    Imm(Imm),
}

pub(crate) struct Match<'r> {
    pub(crate) index: usize,
    pub(crate) rule: &'r Rule,
    bindings: [Binding; MOST_VARIABLES],
    /// The instructions below the root that the pattern covers and that have effects, the last to run first.
    pub(crate) impure: SmallVec<[Value; 2]>,
}

impl Match<'_> {
    #[inline]
    pub(crate) fn value(&self, variable: usize) -> (Value, Type) {
        match self.bindings[variable] {
            Binding::Value(value, known) => (value, known),
            _ => unreachable!("the reader checks that the pattern binds each variable of its kind"),
        }
    }

    pub(crate) fn imm(&self, variable: usize) -> Imm {
        if let Binding::Imm(imm) = self.bindings[variable] { imm } else { Imm::None }
    }

    #[inline]
    fn bind(&mut self, variable: usize, binding: Binding) -> bool {
        match (std::mem::replace(&mut self.bindings[variable], binding), binding) {
            (Binding::Unbound, _) => true,
            (Binding::Value(earlier, _), Binding::Value(value, _)) => earlier == value,
            (earlier, _) => earlier == binding,
        }
    }

    fn immediate(&mut self, func: &Function, pattern: &Immediate, imm: Imm) -> bool {
        match (pattern, imm) {
            (Immediate::Any, _) => true,
            (Immediate::Variable(variable), _) => self.bind(*variable, Binding::Imm(imm)),
            (Immediate::Is(constant), Imm::Number(number)) => constant.as_i64() == Some(number.into()),
            (Immediate::Is(constant), _) => func.pooled(imm) == Some(constant),
        }
    }

    fn operand(
        &mut self,
        func: &Function,
        pattern: &Expr,
        value: Value,
        known: Type,
        type_of: &dyn Fn(Value) -> Type,
    ) -> bool {
        match pattern {
            Expr::Variable(variable) => self.bind(*variable, Binding::Value(value, known)),
            Expr::Constant(constant) => func.as_constant(value) == Some(constant),
            Expr::Op(op, immediate, operands)
                if func[value].op() == *op && func.args(value).len() == operands.len() =>
            {
                if op.effects() != Effects::PURE {
                    self.impure.push(value);
                }
                let mut pairs = operands.iter().zip(func.args(value)).rev();
                self.immediate(func, immediate, func[value].imm())
                    && pairs.all(|(pattern, &arg)| self.operand(func, pattern, arg, type_of(arg), type_of))
            }
            _ => false,
        }
    }
}

impl RuleSet {
    /// The first rule whose sequence ends these instructions, and that sequence's length.
    pub(super) fn find_sequence(&self, func: &Function, insts: &[Value], may_swap: bool) -> Option<(Match<'_>, usize)> {
        self.rooted_at(func[*insts.last()?].op()).iter().find_map(|&index| {
            let rule = &self.rules[index as usize];
            let Expr::Sequence(pattern) = &rule.pattern else { return None };
            let mut found =
                Match { index: index as usize, rule, bindings: Default::default(), impure: SmallVec::new() };
            let mut pairs = pattern.iter().zip(&insts[insts.len().checked_sub(pattern.len())?..]).rev();
            let fits = pairs.all(|((op, immediate), &inst)| {
                func[inst].op() == *op && found.immediate(func, immediate, func[inst].imm())
            });
            (fits && (may_swap || !rule.swaps_edges)).then_some((found, pattern.len()))
        })
    }

    /// The first rule whose pattern and guards hold and that `accept` takes. `type_of` knows the values below the
    /// subject's own operands.
    pub(crate) fn find(
        &self,
        func: &Function,
        subject: Subject<'_>,
        Meanings { sizes, language, .. }: Meanings<'_>,
        type_of: &dyn Fn(Value) -> Type,
        accept: impl Fn(&Match<'_>) -> bool,
    ) -> Option<Match<'_>> {
        for &index in self.rooted_at(subject.op) {
            let rule = &self.rules[index as usize];
            let Expr::Op(_, immediate, operands) = &rule.pattern else { continue };
            let mut pairs = operands.iter().zip(subject.args.iter().zip(subject.types));
            let is_rejected = |(pattern, (&arg, &known)): (&Expr, (&Value, &Type))| match pattern {
                Expr::Variable(own) => rule.guards.iter().any(|it| it.1 == Some(*own) && !it.0.holds(known, sizes)),
                _ => !may_fit(func, pattern, arg),
            };
            if operands.len() != subject.args.len() || pairs.clone().any(is_rejected) {
                continue;
            }
            let mut found =
                Match { index: index as usize, rule, bindings: Default::default(), impure: SmallVec::new() };
            let fits = found.immediate(func, immediate, subject.imm)
                && pairs.by_ref().rev().all(|(pattern, (&arg, &known))| match pattern {
                    Expr::Variable(variable) => found.bind(*variable, Binding::Value(arg, known)),
                    _ => found.operand(func, pattern, arg, known, type_of),
                })
                && rule.guards.iter().all(|&(guard, variable)| {
                    let result = || result_type(subject.op, subject.imm, subject.types, sizes, language);
                    guard.holds(variable.map_or_else(result, |variable| found.value(variable).1), sizes)
                });
            if fits && accept(&found) {
                return Some(found);
            }
        }
        None
    }
}

/// A quick test that rejects most rules, such as the many that differ only in the callee's name.
#[inline]
fn may_fit(func: &Function, pattern: &Expr, value: Value) -> bool {
    match pattern {
        Expr::Op(op, Immediate::Is(constant), _) => {
            func[value].op() == *op && func.imm_constant(value).is_none_or(|found| found == constant)
        }
        Expr::Op(op, ..) => func[value].op() == *op,
        Expr::Constant(constant) => func.as_constant(value) == Some(constant),
        _ => true,
    }
}
