//! A function flattened into the steps that inference repeats, and the nodes that they read and write.
//!
//! A node is a value, or a value as a dominating branch narrows it. Each operand is resolved to its node once, here.

use std::ops::Range;

use irtool_ir::{Block, EntityRef, Evaluator, Function, Kinds, Op, SecondaryMap, Tag, Value};

use super::Type;
use super::lattice::INFINITE;
use crate::Analyses;
use crate::descriptor::{Roles, Test};

pub(super) type Node = u32;

/// What a branch tells of a value, in relation to another.
#[derive(Clone, Copy, Debug)]
pub(super) enum Relation {
    /// If both are integers, the first less the second is at most this.
    ExceedsByAtMost(i8),
    /// If both are integers, the first less the second is at least this.
    ExceedsByAtLeast(i8),
    /// If both are integers, they are equal, or not.
    Equal(bool),
    /// If it is an integer, it is nonzero, or zero.
    Truthy(bool),
    HasTag(u32, bool),
    IsWord,
}

impl Relation {
    pub(super) fn narrow(self, value: Type, other: Type, sizes: Evaluator) -> Type {
        let except = |point: i128| match point {
            _ if point == value.low() => value.meet(Type::between(point + 1, INFINITE)),
            _ if point == value.high() => value.meet(Type::between(-INFINITE, point - 1)),
            _ => value,
        };
        match self {
            Relation::HasTag(tag, true) => value.meet(Type::of(Kinds::of_tag(tag))),
            Relation::HasTag(tag, false) if tag < Tag::FIRST_RECORD && Kinds::of_tag(tag) != Kinds::OBJECT => {
                value.without(Kinds::of_tag(tag))
            }
            Relation::HasTag(..) => value,
            Relation::IsWord => value.meet(Type::words(sizes)),
            _ if !value.is(Kinds::INT) || !other.is(Kinds::INT) => value,
            _ if other.is_nothing() => Type::NOTHING,
            Relation::ExceedsByAtMost(most) => value.meet(Type::between(-INFINITE, other.high() + i128::from(most))),
            Relation::ExceedsByAtLeast(least) => value.meet(Type::between(other.low() + i128::from(least), INFINITE)),
            Relation::Equal(true) => value.meet(other),
            Relation::Equal(false) if other.low() == other.high() => except(other.low()),
            Relation::Equal(false) => value,
            Relation::Truthy(true) => except(0),
            Relation::Truthy(false) => value.meet(Type::between(0, 0)),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Action {
    /// An instruction, or a parameter of the function.
    Define(Value),
    /// Its operands are the value and the other one.
    Narrow(Node, Relation),
    /// An edge of the step's block. Its operands are the terminator's, then the edge's.
    Leave(u32),
}

pub(super) struct Step {
    pub(super) action: Action,
    pub(super) block: Block,
    first_operand: u32,
}

#[derive(Default)]
pub(super) struct Graph {
    pub(super) steps: Vec<Step>,
    operands: Vec<Node>,
    pub(super) node_count: u32,
    pub(super) steps_of: SecondaryMap<Block, Range<u32>>,
    pub(super) step_of: SecondaryMap<Value, u32>,
    user_starts: Vec<u32>,
    users: Vec<u32>,
}

impl Graph {
    pub(super) fn new(func: &Function, analyses: &Analyses, ops: &Roles) -> Graph {
        let (cfg, dominators) = (analyses.cfg(func), analyses.dominators(func));
        let mut graph = Graph { node_count: func.value_capacity() as u32, ..Graph::default() };
        graph.steps.reserve(func.value_capacity() + func.layout.len());
        graph.operands.reserve(func.value_capacity() * 2);
        graph.step_of.resize(func.value_capacity());
        graph.steps_of.resize(func.block_capacity());
        let mut current: Vec<Node> = (0..graph.node_count).collect();
        // The narrowings in force, each with its block and the node that it hides.
        let mut in_force: Vec<(Block, Value, Node)> = Vec::new();
        for &block in dominators.preorder() {
            while let Some((_, value, hidden)) = in_force.pop_if(|entry| !dominators.dominates(entry.0, block)) {
                current[value.index()] = hidden;
            }
            let first = graph.steps.len() as u32;
            if let &[above] = cfg.predecessors(block) {
                for (value, relation, other) in relations(func, ops, above, block) {
                    let (node, hidden) = (graph.node_count, current[value.index()]);
                    graph.add(Action::Narrow(node, relation), block, [hidden, current[other.index()]]);
                    graph.node_count += 1;
                    current[value.index()] = node;
                    in_force.push((block, value, hidden));
                }
            }
            let params = if block == func.entry() { &func[block].params[..] } else { &[] };
            let node = |value: &Value| current[value.index()];
            for &inst in params.iter().chain(&func[block].insts) {
                graph.step_of[inst] = graph.steps.len() as u32;
                graph.add(Action::Define(inst), block, func.args(inst).iter().map(node));
            }
            for (index, edge) in (0..).zip(&func[block].edges) {
                graph.add(
                    Action::Leave(index),
                    block,
                    func.args(func.terminator(block)).iter().chain(&edge.args).map(node),
                );
            }
            graph.steps_of[block] = first..graph.steps.len() as u32;
        }
        graph.index_users();
        graph
    }

    fn add(&mut self, action: Action, block: Block, operands: impl IntoIterator<Item = Node>) {
        self.steps.push(Step { action, block, first_operand: self.operands.len() as u32 });
        self.operands.extend(operands);
    }

    fn index_users(&mut self) {
        let mut starts = vec![0u32; self.node_count as usize + 2];
        self.operands.iter().for_each(|&node| starts[node as usize + 2] += 1);
        (2..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut users = vec![0; self.operands.len()];
        for step in 0..self.steps.len() as u32 {
            for &node in self.operands(step) {
                users[starts[node as usize + 1] as usize] = step;
                starts[node as usize + 1] += 1;
            }
        }
        (self.user_starts, self.users) = (starts, users);
    }

    pub(super) fn operands(&self, step: u32) -> &[Node] {
        let end = self.steps.get(step as usize + 1).map_or(self.operands.len(), |next| next.first_operand as usize);
        &self.operands[self.steps[step as usize].first_operand as usize..end]
    }

    pub(super) fn users(&self, node: Node) -> &[u32] {
        &self.users[self.user_starts[node as usize] as usize..self.user_starts[node as usize + 1] as usize]
    }
}

/// What holds on the only edge into `block`, which comes from `above`.
fn relations(
    func: &Function,
    ops: &Roles,
    above: Block,
    block: Block,
) -> impl Iterator<Item = (Value, Relation, Value)> {
    let last = func.terminator(above);
    let mut found = [None, None];
    if func[last].op() == Op::Branch {
        let (mut condition, mut holds) = (func.args(last)[0], func[above].edges[0].target == block);
        while let Some(test @ (Test::IsTrue | Test::IsFalse)) = ops.test_of(func[condition].op()) {
            holds ^= test == Test::IsFalse;
            condition = func.args(condition)[0];
            found[0] = Some((condition, Relation::Truthy(holds), condition));
        }
        // `a` is below `b`, or at most `b`.
        let ordered = |a, b, is_strict: bool, holds| {
            let ((a, b), gap) = if holds { ((a, b), i8::from(is_strict)) } else { ((b, a), i8::from(!is_strict)) };
            [Some((a, Relation::ExceedsByAtMost(-gap), b)), Some((b, Relation::ExceedsByAtLeast(gap), a))]
        };
        let tag = |value| u32::try_from(func.as_constant(value)?.as_i64()?).ok();
        let op = func[condition].op();
        found = match (ops.test_of(op), func.args(condition)) {
            (Some(Test::Less), &[a, b]) | (Some(Test::Greater), &[b, a]) => ordered(a, b, true, holds),
            (Some(Test::AtMost), &[a, b]) | (Some(Test::AtLeast), &[b, a]) => ordered(a, b, false, holds),
            (_, &[a, b]) if op == Op::WordEq && func[a].op() == Op::Kind && tag(b).is_some() => {
                [tag(b).map(|tag| (func.args(a)[0], Relation::HasTag(tag, holds), b)), None]
            }
            (Some(test @ (Test::Equal | Test::Unequal)), &[a, b]) => {
                let relation = Relation::Equal(holds == (test == Test::Equal));
                [Some((a, relation, b)), Some((b, relation, a))]
            }
            (_, &[a]) if op == Op::IsWord && holds => [Some((a, Relation::IsWord, a)), None],
            _ => found,
        };
    }
    // Each read of a local may be a bound check of its own, so the others learn through the operand that they share.
    let with_source = |(value, relation, other): (Value, _, _)| {
        let source = ops.is_bound_check(func[value].op()).then(|| (func.args(value)[0], relation, other));
        std::iter::once((value, relation, other)).chain(source)
    };
    found.into_iter().flatten().flat_map(with_source).filter(|relation| func[relation.0].op() != Op::Const)
}
