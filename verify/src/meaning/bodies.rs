//! The meaning of an op of a dialect, which is that of its body.
//!
//! The body is run on all its paths at once, block by block in reverse postorder, and paths are merged where they meet.
//! So the op is one step with one result, like any other, and two programs that use it in different places still line
//! up. A loop is followed round by round, which ends if its count is a constant.
//!
//! Where that fails, the op is opaque, and is named by the whole text of its definition. Two uses are then taken for the
//! same function only if they have the same body, and the op is not taken to be defined anywhere but where the first
//! program has used it.

use std::collections::BTreeMap;

use irtool_ir::{Block, Cfg, DialectOp, Effects, Function, Kinds, Op, Value};
use rustc_hash::FxHashMap;

use super::{End, Failure, Flow, Path};
use crate::term::{Label, Sort, Term, Type};

/// How often the loops of one body are gone round, all together.
const MOST_ROUNDS: u32 = 260;
/// How often the path may leave it open whether a loop goes on. Such a loop seldom ends, and its terms grow fast.
const MOST_OPEN_ROUNDS: u32 = 8;

/// The paths that have reached one block.
struct Arrival {
    flow: Flow,
    values: FxHashMap<Value, Term>,
}

/// One run of a body.
struct Walk<'w, 'a> {
    path: &'w mut Path<'a>,
    body: &'w Function,
    cfg: Cfg,
    /// The path as it entered the body.
    start: &'w Flow,
    /// By the position of their block. Those that have returned are at [`RETURNED`], with the result.
    pending: BTreeMap<usize, Arrival>,
    rounds: u32,
    open_rounds: u32,
}

const RETURNED: usize = usize::MAX;

/// Stands for the result among the values of a path that has returned.
fn result_key() -> Value {
    Value::from_u32(0)
}

impl Path<'_> {
    pub fn dialect_op(&mut self, op: &DialectOp, args: &[Term]) -> Term {
        let start = self.flow.clone();
        let end_count = self.ends.len();
        let body = op.body();
        let walk = Walk {
            path: self,
            body,
            cfg: Cfg::new(body),
            start: &start,
            pending: BTreeMap::new(),
            rounds: 0,
            open_rounds: 0,
        };
        walk.run(args).unwrap_or_else(|| {
            self.flow = start;
            self.ends.truncate(end_count);
            self.opaque_dialect_op(op, args)
        })
    }

    fn opaque_dialect_op(&mut self, op: &DialectOp, args: &[Term]) -> Term {
        let name = format!("{op} on {}", self.context.strings.name());
        let args: Vec<Term> = args.iter().map(|&arg| self.escape(arg)).collect();
        let mut seen = args.clone();
        if op.effects().has(Effects::READS) {
            seen.push(self.flow.world);
        }
        self.require(self.terms.apply(Label::new(format!("domain of {name}"), Sort::Bool), &seen));
        let result = if op.has_result() { Type::of(Kinds::ANY) } else { Type::NOTHING };
        // An op that may exit can stop, like one that may throw.
        let effects = if op.effects().has(Effects::IO) { op.effects().or(Effects::THROWS) } else { op.effects() };
        self.uninterpreted(&name, &args, effects, result, Failure::ThrowsAnything)
    }
}

impl Walk<'_, '_> {
    /// Gives the result, and leaves the path after the op; `None` if the body cannot be followed to its end.
    fn run(mut self, args: &[Term]) -> Option<Term> {
        let params = self.body[self.body.entry()].params.iter().copied();
        let values = params.zip(args.iter().copied()).collect();
        self.pending.insert(0, Arrival { flow: self.path.flow.take(), values });
        while let Some((position, arrival)) = self.pending.pop_first() {
            self.path.flow = arrival.flow;
            if position == RETURNED {
                return Some(arrival.values[&result_key()]);
            }
            self.block(self.cfg.order()[position], arrival.values)?;
        }
        // No path returns.
        self.path.flow = self.start.clone();
        self.path.flow.assume(self.path.terms, Term::FALSE);
        Some(Term::NULL)
    }

    fn operands(&self, values: &FxHashMap<Value, Term>, operands: &[Value]) -> Vec<Term> {
        let term = |&value: &Value| match self.body.as_constant(value) {
            Some(constant) => self.path.terms.constant(constant),
            None => values[&value],
        };
        operands.iter().map(term).collect()
    }

    fn block(&mut self, block: Block, mut values: FxHashMap<Value, Term>) -> Option<()> {
        let terms = self.path.terms;
        for &inst in &self.body[block].insts {
            if self.path.flow.is_dead() {
                break;
            }
            let args = self.operands(&values, self.body.args(inst));
            match self.body[inst].op() {
                Op::Jump => self.take_edge(block, 0, Term::TRUE, &values)?,
                Op::Branch => {
                    let holds = self.path.operand(Sort::Bool, args[0]);
                    let is_open = !matches!(self.path.flow.decide(terms, holds), Term::TRUE | Term::FALSE);
                    self.open_rounds += u32::from(is_open && self.cfg.closes_cycle(block));
                    self.take_edge(block, 0, holds, &values)?;
                    self.take_edge(block, 1, terms.not(holds), &values)?;
                }
                Op::Return => {
                    let values = FxHashMap::from_iter([(result_key(), args[0])]);
                    self.arrive(RETURNED, Arrival { flow: self.path.flow.clone(), values })?;
                }
                Op::Unreachable => _ = self.path.end(End::Undefined),
                op => _ = values.insert(inst, self.path.apply(op, None, &args)),
            }
        }
        Some(())
    }

    fn take_edge(&mut self, from: Block, index: usize, when: Term, values: &FxHashMap<Value, Term>) -> Option<()> {
        let mut flow = self.path.flow.clone();
        flow.assume(self.path.terms, when);
        if flow.is_dead() {
            return Some(());
        }
        let edge = &self.body[from].edges[index];
        let position = self.cfg.position(edge.target);
        self.rounds += u32::from(position <= self.cfg.position(from));
        if self.rounds > MOST_ROUNDS || self.open_rounds > MOST_OPEN_ROUNDS || self.path.terms.is_too_large() {
            return None;
        }
        let passed = self.operands(values, &edge.args);
        let mut values = values.clone();
        values.extend(self.body[edge.target].params.iter().copied().zip(passed));
        self.arrive(position, Arrival { flow, values })
    }

    /// The paths in `pending` exclude one another, since each pair of them has parted at some branch.
    fn arrive(&mut self, position: usize, mut arrival: Arrival) -> Option<()> {
        let terms = self.path.terms;
        if let Some(other) = self.pending.remove(&position) {
            // An object that is still symbolic belongs to one path.
            if arrival.flow.fresh != other.flow.fresh {
                return None;
            }
            arrival.flow.facts = None;
            let is_own = arrival.flow.merge(terms, &other.flow);
            self.restore_facts(&mut arrival.flow);
            // A value that only one path has is not defined on every path here, so nothing below uses it.
            arrival.values.retain(|value, _| other.values.contains_key(value));
            for (value, term) in &mut arrival.values {
                *term = terms.ite(is_own, *term, other.values[value]);
            }
        }
        self.pending.insert(position, arrival);
        Some(())
    }

    /// Works out what a merged path implies, from what held at the start and the conditions that it has gained since.
    fn restore_facts(&self, flow: &mut Flow) {
        flow.facts = self.start.facts.clone();
        for condition in flow.guard.split_off(self.start.guard.len()) {
            flow.assume(self.path.terms, condition);
        }
    }
}
