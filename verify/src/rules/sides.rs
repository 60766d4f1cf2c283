//! The two sides of a rule, as terms.

use irtool_ir::{Constant, Effects, ImmKind, Kinds, Language, Op};
use irtool_passes::rules::{Expr, Guard, Immediate, Rule};

use crate::machine::shuffle;
use crate::meaning::{Dialect, End, Flow, Path, values_of};
use crate::term::{Range, Sort, Term, Terms, Type};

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
    pub differs: Term,
}

/// One way in which a side may end: when, how, and with what.
type Outcome = (Term, u8, Vec<Term>);
const UNDEFINED: u8 = 3;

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

/// The values that a variable of a pattern may have before any guard.
fn operand_type(expression: &Expr, variable: usize) -> Option<Type> {
    let Expr::Op(op, _, operands) = expression else { return None };
    if operands.contains(&Expr::Variable(variable)) {
        return Some(match op.name().split_once('.').map(|parts| parts.0) {
            _ if *op == Op::ShscWrap => Type::of(Kinds::INT),
            _ if *op == Op::PyBound => Type::of(Kinds::ANY),
            Some("int" | "word") => Type::of(Kinds::INT),
            Some("f64") => Type::of(Kinds::F64),
            _ => values_of(op.language()),
        });
    }
    operands.iter().find_map(|operand| operand_type(operand, variable))
}

fn open_immediates(pattern: &Expr) -> usize {
    let is_open = |op: Op, immediate: &Immediate| {
        *immediate == Immediate::Any && !matches!(op.info().imm, ImmKind::None | ImmKind::Local)
    };
    match pattern {
        Expr::Op(op, immediate, operands) => {
            usize::from(is_open(*op, immediate)) + operands.iter().map(open_immediates).sum::<usize>()
        }
        _ => instructions(pattern).iter().filter(|it| is_open(it.0, &it.1)).count(),
    }
}

fn guard_type(guard: Guard, dialect: Dialect) -> Result<Type, String> {
    let (words, bits) = (dialect.sizes.word_max(), dialect.sizes.bit_op_max());
    Ok(match guard {
        Guard::Kinds(kinds) => Type::of(kinds),
        Guard::Between(low, high) => {
            Type::integer(Range::new((low > i128::MIN).then(|| low.into()), (high < i128::MAX).then(|| high.into())))
        }
        Guard::Nonzero => Type::of(Kinds::INT),
        Guard::Word => Type::integer(Range::between(-words, words)),
        Guard::Bits => Type::integer(Range::between(0, bits)),
        Guard::ShiftCount => Type::integer(Range::between(0, bits.count_ones())),
        _ => return Err("it has a guard that is not modelled".into()),
    })
}

impl<'a> Instance<'a> {
    pub fn new(terms: &'a Terms, dialect: Dialect, rule: &Rule, locals: &[usize]) -> Result<Self, String> {
        // Every `_` is taken for the same immediate.
        if open_immediates(&rule.pattern) > 1 {
            return Err("it has more than one `_`".into());
        }
        let mut unknowns = Vec::new();
        for variable in 0..rule.variables.len() {
            let mut ty = operand_type(&rule.pattern, variable).unwrap_or(Type::of(Kinds::PRIMITIVE));
            for guard in rule.guards.iter().filter(|guard| guard.1 == Some(variable)) {
                ty = ty.meet(&guard_type(guard.0, dialect)?);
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
            let language = pattern.iter().map(|it| it.0.language()).find(|&it| it != Language::Core);
            names.extend(["the constant".into()].into_iter().chain((0..LOCALS).map(|local| format!("local {local}"))));
            names.extend((0..depth).rev().map(|below| format!("stack[{below}]")));
            unknowns.push(terms.symbol(Sort::Value, &Type::of(Kinds::PRIMITIVE)));
            unknowns
                .extend((0..LOCALS + depth).map(|_| terms.symbol(Sort::Value, &language.map_or(Type::ANY, values_of))));
        }
        let side = |expression, swaps| {
            let path = Path { terms, dialect, surroundings: &(), flow: Flow::at_start(terms), ends: Vec::new() };
            Side { path, rule, unknowns: &unknowns, locals: Vec::new(), outcomes: Vec::new() }
                .run(expression, locals, swaps)
        };
        let ((before, result), (after, _)) = (side(&rule.pattern, false)?, side(&rule.replacement, rule.swaps_edges)?);
        let mut conditions: Vec<Term> =
            before.iter().filter(|it| it.1 == UNDEFINED).map(|it| terms.not(it.0)).collect();
        for &(guard, variable) in &rule.guards {
            let (value, ty) = (variable.map_or(result, |variable| unknowns[variable]), guard_type(guard, dialect)?);
            let number = terms.unboxed(Sort::Int, value);
            let holds = [terms.is(ty.kinds, value), terms.is_in(number, &ty.range)];
            conditions.push(
                terms.all(holds.into_iter().chain((guard == Guard::Nonzero).then(|| terms.not(terms.is_zero(number))))),
            );
        }
        let differences = before.iter().flat_map(|a| after.iter().map(move |b| (a, b))).map(|(a, b)| {
            let are_same = terms.all(a.2.iter().zip(&b.2).map(|(&x, &y)| terms.same(x, y)));
            terms.all([a.0, b.0, if a.1 == b.1 && a.2.len() == b.2.len() { terms.not(are_same) } else { Term::TRUE }])
        });
        let applies = terms.all(conditions);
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
        Ok(Instance { terms, differs: terms.and(applies, terms.any(differences)), applies, named, unknowns })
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
    (Op::Nop..=Op::Rot).contains(&op)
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
            left.extend(matches!(self.rule.pattern, Expr::Op(root, ..) if root.has_result()).then_some(result));
        }
        self.collect_ends();
        let flow = &self.path.flow;
        self.outcomes.push((
            flow.condition(self.path.terms),
            0,
            [&[flow.world, flow.cursor], &self.locals[..], &left].concat(),
        ));
        Ok((self.outcomes, result))
    }

    /// A handler may see the locals as they are when something is thrown.
    fn collect_ends(&mut self) {
        for (flow, end) in std::mem::take(&mut self.path.ends) {
            let (how, values) = match end {
                End::Throw(value) | End::Stop(value) => {
                    (1, [&[flow.world, flow.cursor, value], &self.locals[..]].concat())
                }
                End::Halt(status) => (2, vec![flow.world, status]),
                End::Undefined => (UNDEFINED, Vec::new()),
            };
            self.outcomes.push((flow.condition(self.path.terms), how, values));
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

/// An immediate that is left open is one that no op knows, so that the op is opaque.
pub(super) fn constant_of(rule: &Rule, op: Op, immediate: &Immediate) -> Option<Constant> {
    let name = match immediate {
        Immediate::Is(constant) => return Some(constant.clone()),
        Immediate::Variable(variable) => Constant::from(&*format!("?{}", rule.variables[*variable])),
        _ if op.info().imm == ImmKind::None => return None,
        _ => "?".into(),
    };
    Some(if matches!(op, Op::PyBound | Op::PyFail) { Constant::term("error", [name.clone(), name]) } else { name })
}

fn tree(path: &mut Path<'_>, rule: &Rule, unknowns: &[Term], expression: &Expr) -> Term {
    match expression {
        Expr::Variable(variable) => unknowns[*variable],
        Expr::Constant(constant) => path.terms.constant(constant),
        Expr::Op(op, immediate, operands) => {
            let args: Vec<Term> = operands.iter().map(|operand| tree(path, rule, unknowns, operand)).collect();
            path.apply(*op, constant_of(rule, *op, immediate).as_ref(), &args)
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
