//! How often a program runs an op, at least and at most. S reads its inputs by position and prints exactly once.
//!
//! The fact is a range of counts for each block and for each function's returns. Ranges only grow, and a count that
//! keeps growing is taken as unbounded, so this ends.

use irtool_ir::{Block, Cfg, FuncId, Function, Module, Op, SecondaryMap, Value};

pub(super) const UNBOUNDED: u32 = u32::MAX;
const PATIENCE: u32 = 32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Count {
    pub(super) least: u32,
    pub(super) most: u32,
}

impl Count {
    fn plus(self, other: Count) -> Count {
        Count { least: self.least.saturating_add(other.least), most: self.most.saturating_add(other.most) }
    }
}

/// A count, or none while no path is known, and how often it has changed.
#[derive(Clone, Copy, Default)]
struct Fact(Option<Count>, u32);

impl Fact {
    fn join(&mut self, other: Count) -> bool {
        let known = self.0.unwrap_or(other);
        let most = if other.most > known.most && self.1 > PATIENCE { UNBOUNDED } else { other.most.max(known.most) };
        let joined = Some(Count { least: known.least.min(other.least), most });
        let changed = std::mem::replace(&mut self.0, joined) != joined;
        self.1 += u32::from(changed);
        changed
    }
}

pub(super) struct Counts {
    op: Op,
    returns: SecondaryMap<FuncId, Fact>,
    /// For each function, the count when it halts the program with status 0.
    halts: SecondaryMap<FuncId, Fact>,
    /// The count before each run of the op in the entry function.
    pub(super) before: SecondaryMap<Value, Count>,
    /// The most that any path of the entry function reaches.
    pub(super) most: u32,
}

pub(super) fn is_normal_exit(func: &Function, inst: Value) -> bool {
    func[inst].op() == Op::Exit && func.as_constant(func.args(inst)[0]) == Some(&0.into())
}

impl Counts {
    pub(super) fn new(module: &Module, op: Op) -> Counts {
        let mut counts = Counts {
            op,
            returns: SecondaryMap::new(),
            halts: SecondaryMap::new(),
            before: SecondaryMap::new(),
            most: 0,
        };
        let graphs: Vec<Cfg> = module.functions.values().map(Cfg::new).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for ((id, func), cfg) in module.functions.iter().zip(&graphs) {
                changed |= counts.function(id, func, cfg, id == module.entry);
            }
        }
        counts
    }

    /// The count when the program ends normally; `None` if it cannot.
    pub(super) fn at_end(&self, module: &Module) -> Option<Count> {
        let mut fact = Fact(self.returns[module.entry].0, 0);
        self.halts[module.entry].0.into_iter().for_each(|count| _ = fact.join(count));
        fact.0
    }

    fn function(&mut self, id: FuncId, func: &Function, cfg: &Cfg, is_entry: bool) -> bool {
        let mut at_entry = SecondaryMap::<Block, Fact>::new();
        at_entry[func.entry()].join(Count::default());
        let (mut pending, mut changed) = (std::collections::BTreeSet::from([0]), false);
        'blocks: while let Some(block) = pending.pop_first().map(|position| cfg.order()[position]) {
            let Some(mut count) = at_entry[block].0 else { continue };
            for &inst in &func[block].insts {
                match func[inst].op() {
                    Op::Return => changed |= self.returns[id].join(count),
                    Op::Exit if is_normal_exit(func, inst) => changed |= self.halts[id].join(count),
                    Op::Call => {
                        let callee = func[inst].func();
                        changed |= self.halts[callee].0.is_some_and(|more| self.halts[id].join(count.plus(more)));
                        let Some(more) = self.returns[callee].0 else { continue 'blocks };
                        count = count.plus(more);
                    }
                    op if op == self.op => {
                        if is_entry {
                            self.before[inst] = count;
                        }
                        count = count.plus(Count { least: 1, most: 1 });
                    }
                    _ => {}
                }
                self.most = self.most.max(count.most);
            }
            let grown = func[block].edges.iter().filter(|edge| at_entry[edge.target].join(count));
            pending.extend(grown.map(|edge| cfg.position(edge.target)));
        }
        changed
    }
}
