//! `counting-loops`: a loop that counts a natural number down, and only adds to or takes from others, is arithmetic.
//!
//! Such a loop is one cycle of blocks with one way out. The pass computes what its parameters hold in the last round,
//! starts it with those, and makes that round leave. Inner loops go first, so repeated addition becomes a product.

use irtool_ir::{Block, Builder, Edge, Effects, Form, Function, Kinds, Op, SecondaryMap, Value};

use super::simplify_cfg::simplify;
use crate::analysis::{Type, Types};
use crate::rules::rewrite::Rewrite;
use crate::rules::{Meanings, RuleSet};
use crate::{Analyses, Changed, Options, PassResult, Unit};

/// How many levels of nested loops are solved.
const MOST_ROUNDS: usize = 8;

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    if !unit.has_op(|op| op == Op::IntMonus) {
        return Ok(false);
    }
    let meanings = Meanings::exact(unit);
    let rewrite = Rewrite::new(RuleSet::peephole_of(unit.language()), meanings);
    Ok(unit.rewrite_functions(Form::Ssa, |_, func, _| {
        if !func.instructions().any(|inst| func[inst].op() == Op::IntMonus) {
            return Changed::Nothing;
        }
        let mut changed = false;
        for _ in 0..MOST_ROUNDS {
            for _ in 0..2 {
                let analyses = Analyses::default();
                changed |= rewrite.function(func, &analyses, Some(&Types::local(func, &analyses, meanings)))
                    != Changed::Nothing;
                changed |= simplify(func);
            }
            let analyses = Analyses::default();
            let (loops, types) = (analyses.loops(func), Types::local(func, &analyses, meanings));
            let found: Vec<Counting> =
                loops.all().filter_map(|it| Counting::find(func, &analyses, &types, it)).collect();
            if found.is_empty() {
                break;
            }
            let mut starts = SecondaryMap::<Block, Option<Block>>::new();
            found.iter().for_each(|counting| starts[counting.header] = Some(counting.skip_ahead(func)));
            func.layout = func.layout.iter().flat_map(|&block| [Some(block), starts[block]]).flatten().collect();
            changed = true;
        }
        Changed::Graph.when(changed)
    }))
}

/// What one round does to a value.
#[derive(Clone)]
enum Change {
    /// Adds these, or with `int.monus` takes them away.
    By(Op, Vec<Value>),
    /// Sets it to something that no round changes.
    To(Value),
}

struct Counting {
    header: Block,
    latch: (Block, usize),
    /// The block that tests, and the index of the edge that leaves.
    exit: (Block, usize),
    changes: Vec<Change>,
    /// The parameter that counts, and what a round takes from it before the test.
    counter: usize,
    taken_before_test: Vec<Value>,
}

impl Counting {
    fn find(func: &Function, analyses: &Analyses, types: &Types, which: irtool_ir::Loop) -> Option<Counting> {
        let loops = analyses.loops(func);
        let (header, mut inside) = (loops.header(which), rustc_hash::FxHashSet::default());
        let (mut block, mut exit) = (header, None);
        let latch = loop {
            let (last, body) = func[block].insts.split_last()?;
            let is_plain = body.iter().all(|&inst| func[inst].op().effects() == Effects::PURE);
            if !is_plain || (block != header && !func[block].params.is_empty()) {
                return None;
            }
            inside.extend(func[block].params.iter().chain(body).copied());
            let onward = match func[*last].op() {
                Op::Jump => 0,
                Op::Branch if exit.replace(block).is_none() && !loops.contains(which, func[block].edges[0].target) => 1,
                _ => return None,
            };
            match func[block].edges[onward].target {
                next if next == header => break (block, onward),
                next if loops.of(next) == Some(which) && analyses.cfg(func).predecessors(next).len() == 1 => {
                    block = next
                }
                _ => return None,
            }
        };
        let params = &func[header].params;
        let is_natural = |value: Value| types.of(value).is(Kinds::INT) && !types.of(value).may_be_negative();
        // The value as a parameter changed by one op, again and again, with operands from outside the loop.
        let trace = |mut value: Value| {
            let (op, mut amounts) =
                (if func[value].op() == Op::IntMonus { Op::IntMonus } else { Op::IntAdd }, Vec::new());
            while func[value].op() == op && inside.contains(&value) {
                let &[mut rest, mut amount] = func.args(value) else { return None };
                if op == Op::IntAdd && inside.contains(&amount) {
                    (rest, amount) = (amount, rest);
                }
                amounts.push(Some(amount).filter(|amount| !inside.contains(amount) && is_natural(*amount))?);
                value = rest;
            }
            Some((params.iter().position(|&param| param == value)?, op, amounts))
        };
        let change = |(index, &next): (usize, &Value)| match trace(next) {
            _ if !is_natural(params[index]) => None,
            Some((from, op, amounts)) if from == index => Some(Change::By(op, amounts)),
            _ => (!inside.contains(&next)).then_some(Change::To(next)),
        };
        let changes: Vec<Change> =
            func[latch.0].edges[latch.1].args.iter().enumerate().map(change).collect::<Option<_>>()?;

        let test = func.args(func.terminator(exit?))[0];
        let (Op::IntEq, &[tested, zero]) = (func[test].op(), func.args(test)) else { return None };
        let (counter, op, taken_before_test) = trace(tested).filter(|_| func.as_constant(zero) == Some(&0.into()))?;
        let is_positive = |amount: &Value| types.of(*amount).meet(Type::of_constant(&0.into())).is_nothing();
        let counts_down =
            matches!(&changes[counter], Change::By(Op::IntMonus, amounts) if amounts.iter().any(is_positive));
        let is_usable = counts_down && (op == Op::IntMonus || taken_before_test.is_empty());
        is_usable.then_some(Counting { header, latch, exit: (exit?, 0), changes, counter, taken_before_test })
    }

    /// The header gets new parameters and computes the last round's from them. Gives the block that does that round.
    fn skip_ahead(&self, func: &mut Function) -> Block {
        let (round, origin) = (func.add_block(), func.origin(func.terminator(self.exit.0)));
        func[round] = std::mem::take(&mut func[self.header]);
        let moved = |block| if block == self.header { round } else { block };
        let (leaving, latch) = (func[moved(self.exit.0)].edges[self.exit.1].clone(), moved(self.latch.0));
        func.set_terminator(latch, Op::Unreachable, &[], []);
        func.set_terminator(moved(self.exit.0), Op::Jump, &[], [leaving]);

        let first: Vec<Value> = self.changes.iter().map(|_| func.add_param(self.header)).collect();
        let mut builder = Builder::at(func, self.header);
        builder.origin = origin;
        let (zero, one) = (builder.constant(0), builder.constant(1));
        let total = |builder: &mut Builder<'_>, amounts: &[Value]| {
            amounts.iter().fold(zero, |sum, &it| builder.op(Op::IntAdd, &[sum, it]))
        };
        let step = match &self.changes[self.counter] {
            Change::By(_, amounts) => total(&mut builder, amounts),
            Change::To(_) => one,
        };
        let early = total(&mut builder, &self.taken_before_test);
        let (left, slack) =
            (builder.op(Op::IntMonus, &[first[self.counter], early]), builder.op(Op::IntMonus, &[step, one]));
        let rounded_up = builder.op(Op::IntAdd, &[left, slack]);
        let rounds = builder.op(Op::IntDiv, &[rounded_up, step]);
        let last = self.changes.iter().zip(&first).map(|(change, &first)| match change {
            Change::By(op, amounts) => {
                let each = total(&mut builder, amounts);
                let all = builder.op(Op::IntMul, &[each, rounds]);
                builder.op(*op, &[first, all])
            }
            Change::To(later) => {
                let no_round = builder.op(Op::IntMonus, &[one, rounds]);
                let some_round = builder.op(Op::IntMonus, &[one, no_round]);
                let parts = [builder.op(Op::IntMul, &[first, no_round]), builder.op(Op::IntMul, &[*later, some_round])];
                builder.op(Op::IntAdd, &parts)
            }
        });
        let last: Vec<Value> = last.collect();
        builder.jump(Edge::with(round, &last));
        round
    }
}
