//! Register allocation for machines with any number of registers, such as frames and locals.
//!
//! In SSA form a walk down the dominator tree that gives each new value a register that no live value holds is
//! enough. Parameters and their arguments prefer one register, which makes most copies on edges vanish.

use std::collections::BTreeSet;

use irtool_ir::{Cfg, Edge, EntityRef, Function, Local, Op, SecondaryMap, Value};
use smallvec::SmallVec;

use super::Liveness;

const NONE: u32 = u32::MAX;

/// Whether registers are shared between the variables of the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sharing {
    /// Use as few as possible.
    Tight,
    /// A register that bears a local's name holds only values of that name.
    KeepNames,
}

/// A register for each value that needs one. The function's parameters have the first ones, in order.
#[derive(Clone, Debug)]
pub struct Registers {
    of: Vec<u32>,
    names: Vec<Option<Local>>,
}

impl Registers {
    /// Allocates for the reachable blocks of a function in SSA form. Constants get no register, nor do the results
    /// that are unused or that `is_elsewhere` accepts.
    pub fn new(func: &Function, cfg: &Cfg, sharing: Sharing, is_elsewhere: impl Fn(Value) -> bool) -> Registers {
        let uses = func.use_counts();
        let needs = |value: Value| match func[value].op() {
            Op::Param => true,
            Op::Const => false,
            _ => uses[value] > 0 && !is_elsewhere(value),
        };
        let liveness = Liveness::of_some(func, cfg, &needs);
        let mut allocator = Allocator {
            func,
            sharing,
            registers: Registers { of: vec![NONE; func.value_capacity()], names: Vec::new() },
            classes: copy_classes(func, cfg),
            preferred: vec![NONE; func.value_capacity()],
            homes: SecondaryMap::with_default(NONE),
            is_taken: Vec::new(),
            free: BTreeSet::new(),
        };
        // The index in its block of each value's last use there, valid while that block is being walked.
        let mut last_use = vec![(NONE, 0); func.value_capacity()];
        for &block in cfg.order() {
            let data = &func[block];
            let stamp = block.as_u32();
            for (index, &inst) in (0..).zip(&data.insts) {
                func.args(inst).iter().for_each(|arg| last_use[arg.index()] = (stamp, index));
            }
            let live_out = data.edges.iter().flat_map(|edge| edge.args.iter().chain(&liveness.live_in[edge.target]));
            live_out.for_each(|value| last_use[value.index()] = (stamp, NONE));

            liveness.live_in[block].iter().for_each(|&value| allocator.take(value));
            for &param in &data.params {
                allocator.assign(param, liveness.is_pinned(param));
            }
            let release = |allocator: &mut Allocator<'_>, value: Value| {
                if !liveness.is_pinned(value) {
                    allocator.release(value);
                }
            };
            data.params.iter().filter(|it| last_use[it.index()].0 != stamp).for_each(|&it| release(&mut allocator, it));
            for (index, &inst) in (0..).zip(&data.insts) {
                let dying = func.args(inst).iter().filter(|arg| last_use[arg.index()] == (stamp, index));
                dying.for_each(|&arg| release(&mut allocator, arg));
                if needs(inst) {
                    allocator.assign(inst, liveness.is_pinned(inst));
                }
            }
            let held = liveness.live_in[block].iter().chain(&data.params).chain(&data.insts);
            held.for_each(|&value| release(&mut allocator, value));
        }
        allocator.registers
    }

    /// A value's register, if it has one.
    pub fn of(&self, value: Value) -> Option<u32> {
        Some(self.of[value.index()]).filter(|&register| register != NONE)
    }

    /// How many registers there are.
    pub fn count(&self) -> u32 {
        self.names.len() as u32
    }

    /// The local whose name a register bears, under [`Sharing::KeepNames`].
    pub fn name(&self, register: u32) -> Option<Local> {
        self.names[register as usize]
    }

    /// The copies that an edge still needs, as a value and the register that it goes to. They happen at once.
    pub fn copies(&self, func: &Function, edge: &Edge) -> SmallVec<[(Value, u32); 4]> {
        let pairs = edge.args.iter().zip(&func[edge.target].params).map(|(&arg, param)| (arg, self.of[param.index()]));
        pairs.filter(|&(arg, register)| self.of[arg.index()] != register).collect()
    }
}

/// For each value, a representative of those that edges copy to or from it.
fn copy_classes(func: &Function, cfg: &Cfg) -> Vec<u32> {
    let mut classes = petgraph::unionfind::UnionFind::<u32>::new(func.value_capacity());
    for edge in cfg.order().iter().flat_map(|&block| &func[block].edges) {
        for (&arg, &param) in edge.args.iter().zip(&func[edge.target].params) {
            // A copy between two variables of the source stays a copy; merging them would merge every variable.
            let names = func.value_name(arg).zip(func.value_name(param));
            if func[arg].op() != Op::Const && names.is_none_or(|(from, to)| from == to) {
                classes.union(arg.as_u32(), param.as_u32());
            }
        }
    }
    classes.into_labeling()
}

struct Allocator<'a> {
    func: &'a Function,
    sharing: Sharing,
    registers: Registers,
    classes: Vec<u32>,
    /// For each class, the register that its first value got.
    preferred: Vec<u32>,
    homes: SecondaryMap<Local, u32>,
    is_taken: Vec<bool>,
    /// The registers that bear no name and hold nothing.
    free: BTreeSet<u32>,
}

impl Allocator<'_> {
    fn take(&mut self, value: Value) {
        let register = self.registers.of[value.index()];
        self.is_taken[register as usize] = true;
        self.free.remove(&register);
    }

    fn release(&mut self, value: Value) {
        if let Some(register) = self.registers.of(value)
            && std::mem::take(&mut self.is_taken[register as usize])
            && self.registers.name(register).is_none()
        {
            self.free.insert(register);
        }
    }

    fn add_register(&mut self, name: Option<Local>) -> u32 {
        self.registers.names.push(name);
        self.is_taken.push(false);
        self.registers.count() - 1
    }

    fn assign(&mut self, value: Value, is_pinned: bool) {
        let class = self.classes[value.index()] as usize;
        let name = self.func.value_name(value).filter(|_| self.sharing == Sharing::KeepNames);
        let is_free = |register: &u32| self.is_taken.get(*register as usize) == Some(&false);
        let home = name.map(|name| self.homes[name]).filter(is_free);
        let register = match (name, home.or(Some(self.preferred[class]).filter(is_free))) {
            _ if is_pinned => self.add_register(name),
            (Some(name), _) if self.homes[name] == NONE => {
                self.homes[name] = self.add_register(Some(name));
                self.homes[name]
            }
            (_, Some(register)) => register,
            _ => self.free.first().copied().unwrap_or_else(|| self.add_register(None)),
        };
        if self.preferred[class] == NONE {
            self.preferred[class] = register;
        }
        self.registers.of[value.index()] = register;
        self.take(value);
    }
}
