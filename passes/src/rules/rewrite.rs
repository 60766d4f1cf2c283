//! Applies rules and inferred types to a function in SSA form, in one sweep.
//!
//! Each op that a replacement makes is folded and rewritten in its turn, so rules compose.

use std::collections::BTreeMap;
use std::sync::Mutex;

use irtool_ir::{
    Block, Builder, Constant, Edge, Effects, Function, Imm, ImmKind, Kinds, Language, Op, SecondaryMap, Substitution,
    Value,
};
use smallvec::SmallVec;

use super::matcher::{Match, Subject};
use super::{Expr, Immediate, Meanings, RuleSet};
use crate::analysis::{Type, Types};
use crate::optimise::{dce, simplify_cfg};
use crate::{Analyses, Changed};

/// How many rules may fire, one inside another, for one instruction. Rules that feed each other stop here.
const FUEL: u32 = 64;

/// Rules to apply, and a count of their hits that all threads add to.
pub(crate) struct Rewrite<'a> {
    pub(super) rules: &'a RuleSet,
    pub(super) meanings: Meanings<'a>,
    hits: Mutex<Vec<u64>>,
}

impl<'a> Rewrite<'a> {
    pub(crate) fn new(rules: &'a RuleSet, meanings: Meanings<'a>) -> Self {
        Rewrite { rules, meanings, hits: Mutex::new(vec![0; rules.rules.len()]) }
    }

    pub(super) fn count(&self, hits: &[u64]) {
        if hits.iter().all(|&hits| hits == 0) {
            return;
        }
        let mut all = self.hits.lock().expect("no thread panics while it holds this");
        all.iter_mut().zip(hits).for_each(|(all, more)| *all += more);
    }

    pub(crate) fn into_hits(self) -> BTreeMap<String, u64> {
        let hits = self.hits.into_inner().expect("no thread panics while it holds this");
        self.rules
            .rules
            .iter()
            .zip(hits)
            .filter(|hit| hit.1 > 0)
            .map(|(rule, hits)| (rule.name.clone(), hits))
            .collect()
    }

    /// With no types, only the kinds that the op table gives are known.
    pub(crate) fn function(&self, func: &mut Function, analyses: &Analyses, inferred: Option<&Types>) -> Changed {
        let (order, uses, entry) = (analyses.cfg(func).order(), func.use_counts(), func.entry());
        let (mut types, mut is_pure) = (SecondaryMap::with_default(Type::ANY), SecondaryMap::new());
        types.resize(func.value_capacity() * 2);
        is_pure.resize(func.value_capacity());
        let mut sweep = Sweep {
            rewrite: self,
            inferred,
            builder: Builder::at(func, entry),
            types,
            uses,
            substitution: Substitution::default(),
            is_pure,
            added: Vec::new(),
            hits: vec![0; self.rules.rules.len()],
            fuel: 0,
            may_branch: true,
            changed: Changed::Nothing,
        };
        let mut followers = SecondaryMap::<Block, Vec<Block>>::new();
        for &block in order {
            sweep.block(block);
            if !sweep.added.is_empty() {
                followers[block] = std::mem::take(&mut sweep.added);
            }
        }
        let Sweep { mut substitution, is_pure, hits, changed, .. } = sweep;
        self.count(&hits);
        if changed == Changed::Graph {
            let with_followers = |&block: &Block| std::iter::once(block).chain(followers[block].iter().copied());
            func.layout = func.layout.iter().flat_map(with_followers).collect();
            simplify_cfg::remove_unreachable(func);
        }
        func.substitute(&mut substitution);
        changed.max(Changed::Instructions.when(dce::sweep(func, |inst| is_pure[inst])))
    }
}

struct Sweep<'a> {
    rewrite: &'a Rewrite<'a>,
    inferred: Option<&'a Types>,
    builder: Builder<'a>,
    types: SecondaryMap<Value, Type>,
    uses: SecondaryMap<Value, u32>,
    substitution: Substitution,
    /// The language ops that their operands' types make removable.
    is_pure: SecondaryMap<Value, bool>,
    /// The blocks split off the current one.
    added: Vec<Block>,
    hits: Vec<u64>,
    fuel: u32,
    may_branch: bool,
    changed: Changed,
}

/// A value and its type, or `None` where control does not get that far.
type Built = Option<(Value, Type)>;

impl Sweep<'_> {
    fn note(&mut self, change: Changed) {
        self.changed = self.changed.max(change);
    }

    fn start(&mut self, block: Block) {
        self.builder.resume(block);
        self.added.push(block);
        self.note(Changed::Graph);
    }

    fn replace_uses(&mut self, old: Value, new: Value) {
        self.uses[new] += self.uses[old];
        if let Some(name) = self.builder.func.value_name(old) {
            self.builder.func.suggest_name(new, name);
        }
        self.substitution.insert(old, new);
        self.note(Changed::Instructions);
    }

    fn block(&mut self, block: Block) {
        let func = &mut *self.builder.func;
        self.may_branch = !func.is_guarded(block);
        let (insts, edges) = (std::mem::take(&mut func[block].insts), std::mem::take(&mut func[block].edges));
        func[block].insts.reserve(insts.len());
        self.builder.resume(block);
        let is_reached = self.inferred.is_none_or(|types| types.is_reached(block));
        for param in self.builder.func[block].params.clone() {
            self.types[param] = self.inferred.map_or(Type::ANY, |types| types.of(param));
            if let Some(constant) = self.types[param].only_value().filter(|_| self.uses[param] > 0) {
                let constant = self.builder.constant(constant);
                self.replace_uses(param, constant);
            }
        }
        for &inst in &insts {
            self.builder.origin = self.builder.func.origin(inst);
            if !(is_reached || self.builder.func[inst].op() == Op::Unreachable) || !self.instruction(inst) {
                if !self.builder.is_terminated() {
                    self.builder.op(Op::Unreachable, &[]);
                }
                return self.note(Changed::Graph);
            }
        }
        self.builder.edges(edges);
    }

    fn type_of(&self, value: Value) -> Type {
        self.builder.func.as_constant(value).map_or(self.types[value], Type::of_constant)
    }

    /// Says whether control may go on after it.
    fn instruction(&mut self, inst: Value) -> bool {
        let func = &mut *self.builder.func;
        let mut has_new_constant = false;
        for index in 0..func.args(inst).len() {
            let old = func.args(inst)[index];
            let new = self.substitution.resolve(old);
            func.args_mut(inst)[index] = new;
            has_new_constant |= new != old && self.rewrite.meanings.language.ops.is_constant(func[new].op());
        }
        let (op, imm, args) = (func[inst].op(), func[inst].imm(), SmallVec::<[Value; 4]>::from_slice(func.args(inst)));
        let mut types = SmallVec::<[Type; 4]>::new();
        args.iter().for_each(|&arg| types.push(self.type_of(arg)));
        if let Some(inferred) = self.inferred.filter(|_| op != Op::Unreachable) {
            types.iter_mut().zip(inferred.operands(inst)).for_each(|(known, narrowed)| *known = known.meet(narrowed));
        }
        let is_dead = types.iter().any(|known| known.is_nothing());
        if is_dead && self.may_branch {
            return false;
        }
        let subject = Subject { op, imm, args: &args, types: &types };
        // Inference has worked out a language op's meaning already, which takes a search for its rule.
        let inferred = self.inferred.filter(|_| !has_new_constant && op.language() != Language::Core);
        let (mut known, effects) = inferred
            .and_then(|types| Some((types.of(inst), types.effects(inst)?)))
            .unwrap_or_else(|| self.rewrite.meanings.of_subject(self.builder.func, subject));
        if let Some(inferred) = self.inferred.filter(|_| op.has_result()) {
            known = known.meet(inferred.of(inst));
        }
        self.fuel = FUEL;
        let result = match (!is_dead).then(|| self.simplify(subject, known, effects)).flatten() {
            Some(None) => return false,
            Some(Some((value, built))) => {
                self.note(Changed::Instructions);
                known = known.meet(built);
                value
            }
            None => {
                let block = self.builder.block();
                self.builder.func[block].insts.push(inst);
                self.is_pure[inst] = effects.is_removable();
                inst
            }
        };
        if result == inst || self.uses[result] == 0 {
            self.types[result] = known;
        }
        match known.only_value().filter(|_| op.has_result() && self.uses[inst] > 0) {
            Some(constant) => {
                let constant = self.builder.constant(constant);
                self.replace_uses(inst, constant);
                if result == inst {
                    // It still runs for its effects, under a number that nothing replaces.
                    let block = self.builder.block();
                    self.builder.func[block].insts.pop();
                    self.builder.op_imm(op, imm, &args);
                }
            }
            None if result != inst && op.has_result() => self.replace_uses(inst, result),
            None => {}
        }
        true
    }

    /// What stands for the subject if it folds or a rule fits; `None` if it stays.
    fn simplify(&mut self, subject: Subject<'_>, known: Type, effects: Effects) -> Option<Built> {
        let Rewrite { rules, meanings, .. } = self.rewrite;
        let func = &*self.builder.func;
        let implied = known.only_value().filter(|_| subject.op.has_result() && effects.is_removable());
        if let Some(constant) = implied.or_else(|| meanings.fold(func, subject)) {
            return Some(self.constant(constant));
        }
        let accept = |found: &Match<'_>| {
            (self.may_branch || is_straight(&found.rule.replacement)) && self.can_take_out(&found.impure)
        };
        let found = rules.find(func, subject, *meanings, &|value| self.type_of(value), accept)?;
        self.fuel = self.fuel.checked_sub(1)?;
        self.hits[found.index] += 1;
        let block = self.builder.block();
        for &inst in &found.impure {
            let insts = &mut self.builder.func[block].insts;
            insts.iter().rposition(|&other| other == inst).map(|position| insts.remove(position));
        }
        Some(self.build(&found.rule.replacement, &found))
    }

    /// Whether these instructions are the last ones with effects so far, and only the pattern uses them.
    fn can_take_out(&self, impure: &[Value]) -> bool {
        const FURTHEST: usize = 16;
        let func = &*self.builder.func;
        let recent = func[self.builder.block()].insts.iter().rev().take(FURTHEST);
        let mut with_effects = recent.filter(|&&inst| func[inst].op().effects() != Effects::PURE);
        impure.iter().all(|inst| self.uses[*inst] == 1 && with_effects.next() == Some(inst))
    }

    fn constant(&mut self, constant: Constant) -> Built {
        let known = Type::of_constant(&constant);
        Some((self.builder.constant(constant), known))
    }

    fn build(&mut self, expression: &Expr, found: &Match<'_>) -> Built {
        match expression {
            Expr::Variable(variable) => {
                let (value, known) = found.value(*variable);
                self.uses[value] += 1;
                Some((value, known))
            }
            Expr::Constant(constant) => self.constant(constant.clone()),
            Expr::Sequence(_) => unreachable!("only a sequence is replaced by one, and none matches in SSA form"),
            Expr::Do(parts) => self.build(&parts[0], found).and_then(|_| self.build(&parts[1], found)),
            Expr::If(parts) => match self.build(&parts[0], found)? {
                (_, known) if known.is(Kinds::TRUE) => self.build(&parts[1], found),
                (_, known) if known.is(Kinds::FALSE) => self.build(&parts[2], found),
                (condition, _) => self.choice(condition, [&parts[1], &parts[2]], found),
            },
            Expr::Op(op, immediate, operands) => {
                let (mut args, mut types) = (SmallVec::<[Value; 4]>::new(), SmallVec::<[Type; 4]>::new());
                for operand in operands {
                    let (value, known) = self.build(operand, found)?;
                    args.push(value);
                    types.push(known);
                }
                let imm = make_immediate(self.builder.func, *op, immediate, found);
                let subject = Subject { op: *op, imm, args: &args, types: &types };
                let (known, effects) = self.rewrite.meanings.of_subject(self.builder.func, subject);
                if let Some(built) = self.simplify(subject, known, effects) {
                    return built;
                }
                let value = self.builder.op_imm(*op, imm, &args);
                self.types[value] = known;
                if op.effects().has(Effects::DIVERGES) && self.may_branch {
                    self.builder.op(Op::Unreachable, &[]);
                    return None;
                }
                Some((value, known))
            }
        }
    }

    fn choice(&mut self, condition: Value, arms: [&Expr; 2], found: &Match<'_>) -> Built {
        let [on_true, on_false, join] = std::array::from_fn(|_| self.builder.func.add_block());
        self.builder.branch(condition, on_true, on_false);
        let mut joined = None::<Type>;
        for (block, arm) in [on_true, on_false].into_iter().zip(arms) {
            self.start(block);
            if let Some((value, known)) = self.build(arm, found) {
                let has_result = self.builder.func[value].op().has_result();
                let value = if has_result { value } else { self.builder.constant(Constant::Undefined) };
                self.builder.jump(Edge::with(join, &[value]));
                joined = Some(joined.unwrap_or_default().join(known));
            }
        }
        let known = joined?;
        self.start(join);
        let param = self.builder.func.add_param(join);
        self.types[param] = known;
        Some((param, known))
    }
}

pub(super) fn make_immediate(func: &mut Function, op: Op, immediate: &Immediate, found: &Match<'_>) -> Imm {
    match (immediate, op.info().imm) {
        (Immediate::Any, _) => Imm::None,
        (Immediate::Variable(variable), _) => found.imm(*variable),
        (Immediate::Is(number), ImmKind::Number) => Imm::Number(number.as_i64().unwrap_or(0) as u32),
        (Immediate::Is(constant), _) => func.intern(constant.clone()),
    }
}

/// Whether a replacement stays within one block.
fn is_straight(expression: &Expr) -> bool {
    match expression {
        Expr::Variable(_) | Expr::Constant(_) => true,
        Expr::Op(op, _, operands) => !op.effects().has(Effects::DIVERGES) && operands.iter().all(is_straight),
        Expr::If(_) | Expr::Sequence(_) => false,
        Expr::Do(parts) => parts.iter().all(is_straight),
    }
}
