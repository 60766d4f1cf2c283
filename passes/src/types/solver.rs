//! Solves one function, and can go on when what it assumed of the rest of the program grows.

use irtool_ir::{Block, Effects, EntityRef, Function, Kinds, Op, SecondaryMap, Value};
use smallvec::SmallVec;

use super::Type;
use super::graph::{Action, Graph, Node};
use super::worklist::Worklist;
use crate::Analyses;
use crate::rules::Meanings;

/// How often a loop's parameter may change before it is widened, and how often anything else may.
const LOOP_PATIENCE: u8 = 2;
const OTHER_PATIENCE: u8 = 12;

/// The rest of the program.
pub(super) trait World {
    /// What an instruction gives and does, whatever the rest of the program is.
    fn meaning(&mut self, meanings: Meanings<'_>, func: &Function, inst: Value, operands: &[Type]) -> (Type, Effects) {
        meanings.of(func, inst, operands)
    }

    /// Sees each instruction whose operands exist, and gives its type if it knows better than `local`.
    fn define(&mut self, step: u32, inst: Value, operands: &[Type], local: (Type, Effects)) -> Type;
}

/// Knows nothing.
impl World for () {
    fn define(&mut self, _: u32, _: Value, _: &[Type], local: (Type, Effects)) -> Type {
        local.0
    }
}

/// The types of one function's values.
pub struct Types {
    graph: Graph,
    types: Vec<Type>,
    changes: Vec<u8>,
    /// What each instruction does with the operands that it was last seen with, which are the widest.
    effects: Vec<Option<Effects>>,
    is_reached: SecondaryMap<Block, bool>,
    closes_cycle: SecondaryMap<Block, bool>,
    /// The lowest step is taken first, so that a loop settles before what follows it.
    pending: Worklist,
}

impl std::fmt::Debug for Types {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Types").field("types", &self.types).finish_non_exhaustive()
    }
}

impl Types {
    /// Infers the types in a function in SSA form, assuming nothing of its callers, callees and variables.
    pub(crate) fn local(func: &Function, analyses: &Analyses, meanings: Meanings<'_>) -> Types {
        let mut types = Types::unreached(func, analyses, meanings);
        types.reach(func.entry());
        types.solve(func, meanings, &mut ());
        types
    }

    pub(super) fn unreached(func: &Function, analyses: &Analyses, meanings: Meanings<'_>) -> Types {
        let (graph, cfg) = (Graph::new(func, analyses, &meanings.language.ops), analyses.cfg(func));
        let mut types = vec![Type::NOTHING; graph.node_count as usize];
        for (index, slot) in types.iter_mut().enumerate().take(func.value_capacity()) {
            *slot = func.as_constant(Value::new(index)).map_or(Type::NOTHING, Type::of_constant);
        }
        let mut is_reached = SecondaryMap::new();
        is_reached.resize(func.block_capacity());
        let mut closes_cycle = is_reached.clone();
        cfg.order().iter().for_each(|&block| closes_cycle[block] = cfg.closes_cycle(block));
        Types {
            changes: vec![0; types.len()],
            effects: vec![None; func.value_capacity()],
            types,
            is_reached,
            closes_cycle,
            pending: Worklist::new(graph.steps.len()),
            graph,
        }
    }

    /// A value's type where it is defined.
    pub fn of(&self, value: Value) -> Type {
        self.types[value.index()]
    }

    /// The types of a reached instruction's operands, as the branches above it narrow them.
    pub fn operands(&self, inst: Value) -> SmallVec<[Type; 4]> {
        self.read(self.graph.step_of[inst])
    }

    /// What an instruction may do, given its operands' types; `None` if it never runs.
    pub fn effects(&self, inst: Value) -> Option<Effects> {
        self.effects[inst.index()]
    }

    /// Whether a block may run.
    pub fn is_reached(&self, block: Block) -> bool {
        self.is_reached[block]
    }

    fn read(&self, step: u32) -> SmallVec<[Type; 4]> {
        let mut types = SmallVec::new();
        self.graph.operands(step).iter().for_each(|&node| types.push(self.types[node as usize]));
        types
    }

    pub(super) fn wake(&mut self, step: u32) {
        self.pending.insert(step);
    }

    pub(super) fn reach(&mut self, block: Block) {
        if !std::mem::replace(&mut self.is_reached[block], true) {
            self.graph.steps_of[block].clone().for_each(|step| self.wake(step));
        }
    }

    fn grow(&mut self, node: Node, with: Type, patience: u8) {
        if self.types[node as usize].grow(with, &mut self.changes[node as usize], patience) {
            for index in 0..self.graph.users(node).len() {
                let user = self.graph.users(node)[index];
                if self.is_reached[self.graph.steps[user as usize].block] {
                    self.wake(user);
                }
            }
        }
    }

    pub(super) fn solve(&mut self, func: &Function, meanings: Meanings<'_>, world: &mut impl World) {
        let mut operands = Vec::new();
        while let Some(step) = self.pending.take_lowest() {
            operands.clear();
            operands.extend(self.graph.operands(step).iter().map(|&node| self.types[node as usize]));
            match self.graph.steps[step as usize].action {
                Action::Define(_) if operands.iter().any(|operand| operand.is_nothing()) => {}
                Action::Define(inst) => {
                    let local = world.meaning(meanings, func, inst, &operands);
                    self.effects[inst.index()] = Some(local.1);
                    let result = world.define(step, inst, &operands, local);
                    self.grow(inst.as_u32(), result, OTHER_PATIENCE);
                }
                Action::Narrow(node, relation) => {
                    self.grow(node, relation.narrow(operands[0], operands[1], meanings.sizes), OTHER_PATIENCE * 2);
                }
                Action::Leave(index) => {
                    self.leave(func, self.graph.steps[step as usize].block, index as usize, &operands)
                }
            }
        }
    }

    fn leave(&mut self, func: &Function, block: Block, index: usize, operands: &[Type]) {
        let (last, edge) = (func.terminator(block), &func[block].edges[index]);
        let (chooser, args) = operands.split_at(func.args(last).len());
        let is_taken = match (func[last].op(), chooser) {
            (Op::Branch, [condition]) => {
                condition.kinds().overlaps(if index == 0 { Kinds::TRUE } else { Kinds::FALSE })
            }
            (Op::Switch, [key]) => match (func.imm_items(last), index) {
                (keys, _) if index == keys.len() => {
                    !key.is_nothing() && key.only_value().is_none_or(|it| !keys.contains(&it))
                }
                (keys, _) => !key.meet(Type::of_constant(&keys[index])).is_nothing(),
            },
            _ => true,
        };
        if is_taken {
            self.reach(edge.target);
            let patience = if self.closes_cycle[edge.target] { LOOP_PATIENCE } else { OTHER_PATIENCE };
            for (&param, &arg) in func[edge.target].params.iter().zip(args) {
                self.grow(param.as_u32(), arg, patience);
            }
        }
    }
}
