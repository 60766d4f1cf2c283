//! Applies rules to a function in stack form, and touches nothing else.
//!
//! Each block is run on a shadow stack of SSA values, so that the one matcher serves both forms. An instruction below
//! a pattern's root can be deleted where it stands as long as no shuffle has reached the item that it pushed.

use irtool_ir::{Block, Effects, Form, Function, Imm, Local, Op, Origin, SecondaryMap, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::matcher::{Match, Subject};
use super::rewrite::{Rewrite, make_immediate};
use super::{Expr, RuleSet};
use crate::analysis::{StackItems, Type};
use crate::{Analyses, Changed};

/// One rule may expose another, of either sort, in the next round.
const MOST_ROUNDS: usize = 6;
/// No block sees the shadow values of another, so they are dropped once they are too many for the cache.
const MOST_SHADOW_VALUES: usize = 2048;

#[derive(Clone, Copy)]
struct Item {
    value: Value,
    known: Type,
    /// The index in [`Shadow::made`] of the instruction that pushed it, if that can still be deleted.
    maker: Option<usize>,
}

/// One instruction of the block.
struct Made {
    inst: Option<Value>,
    operands: Vec<Item>,
    /// For a call that is seen as an op, the instruction that pushed the callee.
    callee: Option<usize>,
}

struct Shadow<'a> {
    rewrite: &'a Rewrite<'a>,
    func: Function,
    stack: Vec<Item>,
    made: Vec<Made>,
    types: SecondaryMap<Value, Type>,
    locals: FxHashMap<Local, Type>,
    hits: Vec<u64>,
}

impl Rewrite<'_> {
    pub(crate) fn stack_function(&self, func: &mut Function, analyses: &Analyses) -> Changed {
        let (mut hits, mut total) = (vec![0; self.rules.rules.len()], 0);
        for _ in 0..MOST_ROUNDS {
            // What is cached holds only until a rule applies.
            let items = if total == 0 { self.items(func, analyses) } else { self.items(func, &Analyses::default()) };
            let Some(items) = items else { break };
            let mut shadow = Shadow::new(self, hits);
            for position in 0..func.layout.len() {
                let block = func.layout[position];
                if shadow.func.value_capacity() > MOST_SHADOW_VALUES {
                    shadow = Shadow::new(self, shadow.hits);
                }
                if items.is_reachable(block) {
                    shadow.block(func, block, &items);
                    self.sequences(func, position, &mut shadow.hits);
                }
            }
            hits = shadow.hits;
            if std::mem::replace(&mut total, hits.iter().sum()) == total {
                break;
            }
        }
        self.count(&hits);
        Changed::Graph.when(total > 0)
    }

    /// What is on the stack; `None` if the function has a fault, which is for the checks to report.
    fn items(&self, func: &Function, analyses: &Analyses) -> Option<StackItems> {
        let language = self.meanings.language;
        let depths = analyses.depths(func, language).ok()?;
        let disturbs_handlers = (language.stack.disturbs_handlers)(func, depths).ok()?;
        StackItems::new(func, depths, &language.stack, disturbs_handlers).ok()
    }

    /// Applies the rules whose patterns are runs of instructions.
    fn sequences(&self, func: &mut Function, position: usize, hits: &mut [u64]) {
        let (block, next) = (func.layout[position], func.layout.get(position + 1).copied());
        let mut pending = std::mem::take(&mut func[block].insts);
        let (mut done, mut fuel) = (Vec::with_capacity(pending.len()), 4 * pending.len());
        pending.reverse();
        while let Some(inst) = pending.pop() {
            done.push(inst);
            // A machine that can only branch on truth would pay for the swap with a jump.
            let may_swap = self.meanings.language.stack.one_way_branch != Some(func[inst].op())
                || Some(func[block].edges[1].target) != next;
            let Some((found, length)) = self.rules.find_sequence(func, &done, may_swap).filter(|_| fuel > 0) else {
                continue;
            };
            let Expr::Sequence(replacement) = &found.rule.replacement else { continue };
            (fuel, hits[found.index]) = (fuel - 1, hits[found.index] + 1);
            let replaced = done.split_off(done.len() - length);
            for (op, immediate) in replacement.iter().rev() {
                let origin = func.origin(replaced.iter().copied().find(|&old| func[old].op() == *op).unwrap_or(inst));
                let imm = make_immediate(func, *op, immediate, &found);
                pending.push(func.add_stack_inst(*op, imm, op.info().arity.fixed, origin));
            }
            if found.rule.swaps_edges {
                func[block].edges.swap(0, 1);
            }
        }
        func[block].insts = done;
    }
}

impl<'a> Shadow<'a> {
    fn new(rewrite: &'a Rewrite<'a>, hits: Vec<u64>) -> Self {
        let (func, types) = (Function::new("", Form::Ssa, 0), SecondaryMap::with_default(Type::ANY));
        Shadow { rewrite, func, stack: Vec::new(), made: Vec::new(), types, locals: FxHashMap::default(), hits }
    }

    fn opaque(&mut self, known: Type, maker: Option<usize>) -> Item {
        let value = self.func.add_inst(Op::Param, Imm::None, &[], Origin::default());
        self.types[value] = known;
        Item { value, known, maker }
    }

    fn block(&mut self, func: &mut Function, block: Block, items: &StackItems) {
        let mut kinds = Vec::new();
        items.start(block, &mut kinds);
        self.stack = kinds.iter().map(|item| self.opaque(Type::of(item.kinds), None)).collect();
        self.locals = FxHashMap::default();
        for inst in std::mem::take(&mut func[block].insts) {
            items.step(func, inst, &mut kinds);
            self.instruction(func, inst, Type::of(kinds.last().map_or(irtool_ir::Kinds::ANY, |item| item.kinds)));
            if self.rewrite.meanings.language.stack.runs_handlers == Some(func[inst].op()) {
                // A finally handler may have run on this stack.
                self.stack = kinds.iter().map(|item| self.opaque(Type::of(item.kinds), None)).collect();
            }
        }
        func[block].insts = self.made.drain(..).filter_map(|made| made.inst).collect();
    }

    fn instruction(&mut self, func: &mut Function, inst: Value, by_kinds: Type) {
        let (data, index) = (func[inst], self.made.len());
        let (needs, leaves) = data.stack_effect();
        let mut operands = self.stack.split_off(self.stack.len() - needs as usize);
        if matches!(data.op(), Op::Pop | Op::Dup | Op::Pick | Op::Rot) {
            operands.iter_mut().for_each(|item| item.maker = None);
            match data.op() {
                Op::Rot if needs > 0 => operands.rotate_right(1),
                Op::Dup | Op::Pick if needs > 0 => operands.resize(leaves as usize, operands[0]),
                _ => operands.clear(),
            }
            self.stack.append(&mut operands);
            return self.made.push(Made { inst: Some(inst), operands, callee: None });
        }
        let imm = func.imm_constant(inst).map_or(data.imm(), |constant| self.func.intern(constant.clone()));
        let (op, callee) = self.as_op(data.op(), &mut operands);
        let (args, types) = values_and_types(&operands);
        let subject = Subject { op, imm, args: &args, types: &types };
        let known = match (op, imm) {
            (Op::Const, _) => func.imm_constant(inst).map_or(Type::ANY, Type::of_constant),
            (Op::LocalGet, Imm::Local(local)) => self.locals.get(&local).copied().unwrap_or(by_kinds),
            (Op::LocalSet, Imm::Local(local)) => *self.locals.entry(local).insert_entry(types[0]).get(),
            _ => self.rewrite.meanings.of_subject(&self.func, subject).0.meet(by_kinds),
        };
        // An instruction that always fails has no type, which would let any guard pass.
        let known = if known.is_nothing() { by_kinds } else { known };
        self.made.push(Made { inst: Some(inst), operands, callee });
        let is_rewritten = self.apply(func, subject, func.origin(inst));
        if op.has_result() {
            let value = if op == Op::Const {
                self.func.pooled_constant(imm)
            } else {
                self.func.add_inst(op, imm, &args, Origin::default())
            };
            self.types[value] = known;
            let item = if is_rewritten { self.opaque(known, None) } else { Item { value, known, maker: Some(index) } };
            self.stack.push(item);
        }
    }

    /// Sees a call of a well-known function as its op, by taking the callee out of the operands.
    fn as_op(&self, op: Op, operands: &mut Vec<Item>) -> (Op, Option<usize>) {
        let meanings = self.rewrite.meanings;
        if meanings.language.ops.call == Some(op) && operands[0].maker.is_some() {
            let (args, types) = values_and_types(operands);
            let subject = Subject { op, imm: Imm::None, args: &args, types: &types };
            let found =
                RuleSet::canonical(meanings.language)
                    .find(&self.func, subject, meanings, &|_| Type::ANY, |it| it.impure.is_empty());
            if let Some(Expr::Op(op, ..)) = found.map(|found| &found.rule.replacement) {
                return (*op, operands.remove(0).maker);
            }
        }
        (op, None)
    }

    /// Rewrites the last instruction if a rule fits it.
    fn apply(&mut self, func: &mut Function, subject: Subject<'_>, origin: Origin) -> bool {
        let Rewrite { rules, meanings, .. } = self.rewrite;
        let type_of = |value| self.types[value];
        let found = rules.find(&self.func, subject, *meanings, &type_of, |found| self.plan(found).is_some());
        let Some((found, (deleted, drops, tail))) = found.and_then(|found| self.plan(&found).map(|plan| (found, plan)))
        else {
            return false;
        };
        self.hits[found.index] += 1;
        deleted.into_iter().for_each(|index| self.made[index].inst = None);
        let mut written: Vec<Value> =
            (0..drops).map(|_| func.add_stack_inst(Op::Pop, Imm::Number(1), 0, origin)).collect();
        for part in tail {
            let (op, imm, count) = match part {
                Expr::Op(op, immediate, operands) => {
                    (*op, make_immediate(&mut self.func, *op, immediate, &found), operands.len())
                }
                Expr::Constant(constant) => (Op::Const, self.func.intern(constant.clone()), 0),
                _ => continue,
            };
            let imm = self.func.pooled(imm).map_or(imm, |constant| func.intern(constant.clone()));
            written.push(func.add_stack_inst(op, imm, count as u32, origin));
        }
        self.made.extend(written.into_iter().map(|inst| Made { inst: Some(inst), operands: Vec::new(), callee: None }));
        true
    }

    /// The instructions to delete, how many items then to drop, and what to write; `None` if the rule would need a
    /// shuffle or would make the code longer.
    fn plan<'r>(&self, found: &Match<'r>) -> Option<(Vec<usize>, usize, Vec<&'r Expr>)> {
        let (mut deleted, mut leaves, mut postfix) = (Vec::new(), Vec::new(), Vec::new());
        self.cover(&found.rule.pattern, self.made.len() - 1, &mut deleted, &mut leaves)?;
        flatten(&found.rule.replacement, &mut postfix)?;
        let kept = postfix.iter().zip(&leaves).take_while(|(part, leaf)| part == leaf).count();
        let tail = postfix.split_off(kept);
        let has_ops = tail.iter().any(|part| matches!(part, Expr::Op(..)));
        let is_call = deleted.iter().any(|&index| self.made[index].callee.is_some());
        // Whatever has effects runs later than it did, so nothing may be left between it and the root.
        let first = *deleted.iter().min()?;
        let is_adjacent = found.impure.is_empty()
            || (first..self.made.len()).all(|it| self.made[it].inst.is_none() || deleted.contains(&it));
        let gives_value = |expression: &Expr| !matches!(expression, Expr::Op(op, ..) if !op.has_result());
        let fits = tail.iter().all(|part| !matches!(part, Expr::Variable(_)))
            && gives_value(&found.rule.pattern) == gives_value(&found.rule.replacement)
            && is_adjacent
            && !(is_call && has_ops)
            && leaves.len() - kept + tail.len() <= deleted.len();
        fits.then_some((deleted, leaves.len() - kept, tail))
    }

    fn cover<'r>(
        &self,
        pattern: &'r Expr,
        index: usize,
        deleted: &mut Vec<usize>,
        leaves: &mut Vec<&'r Expr>,
    ) -> Option<()> {
        deleted.extend([index].into_iter().chain(self.made[index].callee));
        let Expr::Op(_, _, parts) = pattern else { return Some(()) };
        for (part, item) in parts.iter().zip(&self.made[index].operands) {
            match part {
                Expr::Variable(_) => leaves.push(part),
                _ => self.cover(part, item.maker?, deleted, leaves)?,
            }
        }
        Some(())
    }
}

fn values_and_types(items: &[Item]) -> (SmallVec<[Value; 4]>, SmallVec<[Type; 4]>) {
    (items.iter().map(|item| item.value).collect(), items.iter().map(|item| item.known).collect())
}

fn flatten<'r>(expression: &'r Expr, postfix: &mut Vec<&'r Expr>) -> Option<()> {
    match expression {
        Expr::Variable(_) | Expr::Constant(_) => {}
        Expr::Op(op, _, operands) if !op.effects().has(Effects::DIVERGES) => {
            operands.iter().try_for_each(|it| flatten(it, postfix))?
        }
        _ => return None,
    }
    postfix.push(expression);
    Some(())
}
