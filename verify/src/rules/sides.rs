//! The two sides of a rule, as terms.

use irtool_ir::{Constant, Effects, Family, ImmKind, Kinds, Op};
use irtool_passes::rules::{Expr, Guard, Immediate, Rule};

use super::operands::{constant_of, guard_type, open_immediates, operand_type};
use crate::machine::shuffle;
use crate::meaning::{Context, End, Flow, Path};
use crate::term::{Sort, Term, Terms, Type};

/// How many locals a sequence may name, and the deepest that it may reach into the stack.
pub(super) const LOCALS: usize = 3;
const DEEPEST: usize = 64;

/// A rule with a choice of which of its locals are the same.
pub(super) struct Instance<'a> {
    pub terms: &'a Terms,
    /// One value for each variable; and for a sequence, then one for `const _`, for each local and for each item that
    /// it needs on the stack.
    pub unknowns: Vec<Term>,
    /// The unknowns that either side uses, each with its name.
    pub named: Vec<(usize, String)>,
    /// That the guards hold and the pattern is defined.
    pub applies: Term,
    /// The same, and that the pattern gives a result if a guard speaks of one.
    pub has_use: Term,
    /// That it applies and the sides differ.
    pub differs: Term,
}

/// One way in which a side may end.
struct Outcome {
    when: Term,
    how: Ending,
    /// All that the rest of the program can see afterwards.
    seen: Vec<Term>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    Completes,
    Throws,
    Halts,
    Undefined,
}

impl Outcome {
    /// That this and another happen, and can be told apart.
    fn differs_from(&self, other: &Outcome, terms: &Terms) -> Term {
        let are_alike = self.how == other.how && self.seen.len() == other.seen.len();
        let values = self.seen.iter().zip(&other.seen).map(|(&a, &b)| terms.same(a, b));
        let are_same = if are_alike { terms.all(values) } else { Term::FALSE };
        terms.all([self.when, other.when, terms.not(are_same)])
    }
}

fn passes(terms: &Terms, context: Context, guard: Guard, value: Term) -> Result<Term, String> {
    let ty = guard_type(guard, context)?;
    let number = terms.unboxed(Sort::Int, value);
    let holds = [terms.is(ty.kinds, value), terms.is_in(number, &ty.range)];
    Ok(terms.all(holds.into_iter().chain((guard == Guard::Nonzero).then(|| terms.not(terms.is_zero(number))))))
}

/// Whether the pattern is a tree that gives a value.
pub(super) fn has_result(rule: &Rule) -> bool {
    matches!(rule.pattern, Expr::Op(root, ..) if root.has_result())
}

fn instructions(expression: &Expr) -> &[(Op, Immediate)] {
    if let Expr::Sequence(instructions) = expression { instructions } else { &[] }
}

/// Each way of giving the locals of a sequence their numbers, for the pattern's instructions in order.
pub(super) fn choices_of_locals(rule: &Rule) -> Vec<Vec<usize>> {
    let mut choices = vec![Vec::new()];
    let pattern = instructions(&rule.pattern);
    for (index, (op, immediate)) in pattern.iter().enumerate() {
        let earlier =
            pattern[..index].iter().position(|it| it.1 == *immediate && matches!(immediate, Immediate::Variable(_)));
        let extend = |choice: &Vec<usize>| {
            let locals = match earlier {
                _ if op.info().imm != ImmKind::Local => 0..1,
                Some(earlier) => choice[earlier]..choice[earlier] + 1,
                None => 0..(choice.iter().max().map_or(1, |most| most + 2)).min(LOCALS),
            };
            locals.map(|local| [&choice[..], &[local]].concat()).collect::<Vec<_>>()
        };
        choices = choices.iter().flat_map(extend).collect();
    }
    choices
}

/// The local that an instruction of a sequence names.
pub(super) fn local_of(rule: &Rule, locals: &[usize], index: usize, immediate: &Immediate) -> usize {
    let bound = instructions(&rule.pattern).iter().position(|it| it.1 == *immediate && *immediate != Immediate::Any);
    locals.get(bound.unwrap_or(index)).copied().unwrap_or(0)
}

impl<'a> Instance<'a> {
    pub fn new(terms: &'a Terms, context: Context, rule: &Rule, locals: &[usize]) -> Result<Self, String> {
        // Every `_` is taken for the same immediate.
        if open_immediates(&rule.pattern) > 1 {
            return Err("it has more than one `_`".into());
        }
        let mut unknowns = Vec::new();
        for variable in 0..rule.variables.len() {
            let mut ty = operand_type(&rule.pattern, variable).unwrap_or(Type::of(Kinds::PRIMITIVE));
            // This only helps terms to simplify. `meet` may give too much, so the guards are also conditions below.
            for guard in rule.guards.iter().filter(|guard| guard.1 == Some(variable)) {
                ty = ty.meet(&guard_type(guard.0, context)?);
            }
            unknowns.push(terms.symbol(Sort::Value, &ty));
        }
        let mut names: Vec<String> =
            rule.variables.iter().map(|name| format!("?{}", name.trim_start_matches('?'))).collect();
        if let Expr::Sequence(pattern) = &rule.pattern {
            if pattern.iter().filter(|it| it.0.info().imm == ImmKind::Local).count() > LOCALS {
                return Err(format!("it names more than {LOCALS} locals"));
            }
            let depth = needed_depth(rule)?;
            names.extend(["the constant".into()].into_iter().chain((0..LOCALS).map(|local| format!("local {local}"))));
            names.extend((0..depth).rev().map(|below| format!("stack[{below}]")));
            unknowns.push(terms.symbol(Sort::Value, &Type::of(Kinds::PRIMITIVE)));
            // Whatever the language, a local may be unset and the stack may hold what core ops have made.
            unknowns.extend((0..LOCALS + depth).map(|_| terms.symbol(Sort::Value, &Type::ANY)));
        }
        let side = |expression, context, swaps| {
            let path = Path::new(terms, context, &(), Flow::at_start(terms));
            Side { path, rule, unknowns: &unknowns, locals: Vec::new(), outcomes: Vec::new() }
                .run(expression, locals, swaps)
        };
        let (before, result) = side(&rule.pattern, context, false)?;
        // Only the source is assumed to stay in its exact range.
        let (after, _) = side(&rule.replacement, Context { stays_exact: false, ..context }, rule.swaps_edges)?;
        let ends = |how| terms.any(before.iter().filter(|it| it.how == how).map(|it| it.when));
        // To inference, an op with no result gives `undefined`.
        let result = if has_result(rule) { result } else { terms.constant(&Constant::Undefined) };
        let mut conditions = vec![terms.not(ends(Ending::Undefined))];
        let mut on_result = Vec::new();
        for &(guard, variable) in &rule.guards {
            match variable {
                Some(variable) => conditions.push(passes(terms, context, guard, unknowns[variable])?),
                None => on_result.push(passes(terms, context, guard, result)?),
            }
        }
        // Inference knows what an op gives if it completes, and not that it does. So where the pattern throws or halts,
        // a guard on its result excludes nothing.
        let completes = ends(Ending::Completes);
        let needs_result = !on_result.is_empty();
        conditions.push(terms.or(terms.not(completes), terms.all(on_result)));
        let applies = terms.all(conditions);
        let has_use = if needs_result { terms.and(applies, completes) } else { applies };
        let differences = before.iter().flat_map(|a| after.iter().map(move |b| a.differs_from(b, terms)));
        let is_used = |index: usize| {
            let is_value = |it: &(Op, Immediate)| it.0 == Op::Const && it.1 == Immediate::Variable(index);
            let pattern = instructions(&rule.pattern);
            match index.checked_sub(rule.variables.len()) {
                None => operand_type(&rule.pattern, index).is_some() || pattern.iter().any(is_value),
                Some(0) => pattern.contains(&(Op::Const, Immediate::Any)),
                Some(extra) => {
                    extra > LOCALS
                        || pattern
                            .iter()
                            .zip(locals)
                            .any(|(it, &local)| it.0.info().imm == ImmKind::Local && local + 1 == extra)
                }
            }
        };
        let named = names.into_iter().enumerate().filter(|it| is_used(it.0)).collect();
        Ok(Instance { terms, differs: terms.and(applies, terms.any(differences)), applies, has_use, named, unknowns })
    }
}

fn count_of(op: Op, immediate: &Immediate) -> Result<u32, String> {
    match immediate {
        Immediate::Is(count) => {
            count.as_i64().and_then(|count| count.try_into().ok()).filter(|&count| count as usize <= DEEPEST)
        }
        _ => (op == Op::Nop).then_some(0),
    }
    .ok_or_else(|| format!("`{op}` needs a fixed count of at most {DEEPEST}"))
}

fn is_shuffle(op: Op) -> bool {
    op.family() == Family::Shuffle
}

/// How many items the pattern needs on the stack.
fn needed_depth(rule: &Rule) -> Result<usize, String> {
    let (mut needed, mut height) = (0, 0);
    for (op, immediate) in instructions(&rule.pattern) {
        let count = if is_shuffle(*op) { count_of(*op, immediate)? as usize } else { 0 };
        let (takes, leaves) = match op {
            Op::Pop => (count, 0),
            Op::Dup => (count.min(1), count.min(1) + count),
            Op::Pick => (count + 1, count + 2),
            Op::Rot => (count, count),
            _ => (op.info().arity.fixed as usize, op.has_result().into()),
        };
        needed += takes.saturating_sub(height);
        height = height.max(takes) - takes + leaves;
    }
    Ok(needed)
}

struct Side<'a> {
    path: Path<'a>,
    rule: &'a Rule,
    unknowns: &'a [Term],
    locals: Vec<Term>,
    outcomes: Vec<Outcome>,
}

impl Side<'_> {
    /// Gives the ways in which a side may end, and the value of a tree.
    fn run(mut self, side: &Expr, locals: &[usize], swaps: bool) -> Result<(Vec<Outcome>, Term), String> {
        let (mut left, mut result) = (Vec::new(), Term::NULL);
        if let Expr::Sequence(instructions) = side {
            left = self.sequence(instructions, locals, swaps)?;
        } else {
            super::ops_of(side).into_iter().try_for_each(require_meaning)?;
            result = tree(&mut self.path, self.rule, self.unknowns, side);
            left.extend(has_result(self.rule).then_some(result));
        }
        self.collect_ends();
        let flow = &self.path.flow;
        let seen = [&[flow.output, flow.world, flow.cursor], &self.locals[..], &left].concat();
        self.outcomes.push(Outcome { when: flow.condition(self.path.terms), how: Ending::Completes, seen });
        Ok((self.outcomes, result))
    }

    /// A handler may see the locals as they are when something is thrown.
    fn collect_ends(&mut self) {
        for (flow, end) in std::mem::take(&mut self.path.ends) {
            let terms = self.path.terms;
            let (how, seen) = match end {
                // A target of counters has no handlers, and cannot tell one error from another.
                End::Throw(_) | End::Stop(_) if self.path.context.reads_naturals => {
                    (Ending::Halts, vec![flow.output, terms.boxed(terms.int(1))])
                }
                End::Throw(value) | End::Stop(value) => {
                    (Ending::Throws, [&[flow.output, flow.world, flow.cursor, value], &self.locals[..]].concat())
                }
                End::Halt(status) => (Ending::Halts, vec![flow.output, status]),
                End::Undefined => (Ending::Undefined, Vec::new()),
            };
            self.outcomes.push(Outcome { when: flow.condition(terms), how, seen });
        }
    }

    /// Gives the stack, with whether the first edge is taken on top if there is a branch.
    fn sequence(
        &mut self,
        instructions: &[(Op, Immediate)],
        locals: &[usize],
        swaps: bool,
    ) -> Result<Vec<Term>, String> {
        let (terms, extra) = (self.path.terms, &self.unknowns[self.rule.variables.len()..]);
        self.locals = extra[1..=LOCALS].to_vec();
        let mut stack = extra[1 + LOCALS..].to_vec();
        for (index, (op, immediate)) in instructions.iter().enumerate() {
            let too_deep = || "its replacement reaches deeper into the stack than its pattern".to_owned();
            if is_shuffle(*op) {
                shuffle(*op, count_of(*op, immediate)?, &mut stack).ok_or_else(too_deep)?;
                continue;
            }
            let args = stack.split_off(stack.len().checked_sub(op.info().arity.fixed as usize).ok_or_else(too_deep)?);
            let local = local_of(self.rule, locals, index, immediate);
            let result = match (op, immediate) {
                (Op::Const, Immediate::Is(constant)) => terms.constant(constant),
                (Op::Const, Immediate::Variable(variable)) => self.unknowns[*variable],
                (Op::Const, _) => extra[0],
                (Op::LocalGet, _) => self.locals[local],
                (Op::LocalSet, _) => std::mem::replace(&mut self.locals[local], args[0]),
                (Op::Branch | Op::JsBranch, _) => {
                    let holds = if *op == Op::Branch {
                        self.path.operand(Sort::Bool, args[0])
                    } else {
                        self.path.js_boolean(args[0])
                    };
                    stack.push(terms.boxed(if swaps { terms.not(holds) } else { holds }));
                    continue;
                }
                _ if op.info().arity.variadic => return Err(format!("`{op}` has no fixed number of operands")),
                _ => require_meaning(*op)
                    .map(|()| self.path.apply(*op, constant_of(self.rule, *op, immediate).as_ref(), &args))?,
            };
            stack.extend(op.has_result().then_some(result));
            self.collect_ends();
        }
        Ok(stack)
    }
}

fn require_meaning(op: Op) -> Result<(), String> {
    let is_unmodelled = op.is_terminator() || op == Op::Const || op.effects().has(Effects::STACK);
    if is_unmodelled { Err(format!("`{op}` is not modelled in a rule")) } else { Ok(()) }
}

fn tree(path: &mut Path<'_>, rule: &Rule, unknowns: &[Term], expression: &Expr) -> Term {
    match expression {
        Expr::Variable(variable) => unknowns[*variable],
        Expr::Constant(constant) => path.terms.constant(constant),
        Expr::Op(op, immediate, operands) => {
            let args: Vec<Term> = operands.iter().map(|operand| tree(path, rule, unknowns, operand)).collect();
            match rule.dialect_op(*op, immediate) {
                Some(defined) => path.dialect_op(defined, &args),
                None => path.apply(*op, constant_of(rule, *op, immediate).as_ref(), &args),
            }
        }
        Expr::If(parts) => {
            let condition = tree(path, rule, unknowns, &parts[0]);
            let holds = path.operand(Sort::Bool, condition);
            path.choose(
                holds,
                |path| tree(path, rule, unknowns, &parts[1]),
                |path| tree(path, rule, unknowns, &parts[2]),
            )
        }
        Expr::Do(parts) => parts.iter().fold(Term::NULL, |_, part| tree(path, rule, unknowns, part)),
        _ => path.terms.symbol(Sort::Value, &Type::ANY),
    }
}
