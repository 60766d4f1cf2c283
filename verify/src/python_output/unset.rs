//! Finds the locals and variables that are never read before they are set.
//!
//! A local is one if it is not live at the start of its function. A variable is one if its owner sets it in its
//! *prologue*: the first instructions, during which no function that sees the variable can run. The prologue ends at the
//! first read of a variable, and where a function is made. Only the entry may go on past a function that it stores at
//! once, since nothing can call that before a variable is read.

use irtool_ir::{Block, Cfg, EntityRef, FuncId, Function, Imm, Local, Module, Op, SecondaryMap, Variable};
use rustc_hash::FxHashSet;

/// For each *holder*, its function. A holder is a variable whose only store is in the entry's prologue, and stores a
/// function that the instruction before it has made.
pub(super) type Holders = SecondaryMap<Variable, Option<FuncId>>;

pub(super) struct Prologues {
    /// Whether a prologue sets each variable.
    pub is_set: SecondaryMap<Variable, bool>,
    pub holders: Holders,
}

impl Prologues {
    /// Of a module in stack form.
    pub fn new(module: &Module) -> Prologues {
        let mut store_counts = SecondaryMap::<Variable, usize>::new();
        for func in module.functions.values() {
            for inst in func.instructions().filter(|&inst| func[inst].op() == Op::VarSet) {
                store_counts[func[inst].variable()] += 1;
            }
        }
        let mut prologues = Prologues { is_set: SecondaryMap::new(), holders: Holders::new() };
        for (id, func) in &module.functions {
            for (variable, made) in prologue_stores(func, id == module.entry) {
                if home(module, variable) == id {
                    prologues.is_set[variable] = true;
                    prologues.holders[variable] = made.filter(|_| store_counts[variable] == 1);
                }
            }
        }
        prologues
    }
}

/// The function that makes a variable.
pub(super) fn home(module: &Module, variable: Variable) -> FuncId {
    module.variables[variable].owner.unwrap_or(module.entry)
}

/// The stores of a function's prologue, each with the function that it stores, if it stores one.
fn prologue_stores(func: &Function, is_entry: bool) -> Vec<(Variable, Option<FuncId>)> {
    let mut stores = Vec::new();
    let mut made = None;
    for &inst in &func[func.entry()].insts {
        match func[inst].op() {
            Op::VarSet => stores.push((func[inst].variable(), made.take())),
            _ if made.is_some() => break,
            Op::Closure if is_entry && func[inst].operand_count() == 0 => made = Some(func[inst].func()),
            Op::Closure | Op::Call | Op::VarGet => break,
            _ => {}
        }
    }
    stores
}

/// Whether a path from the start reaches a read of one of some locals, and passes no store to it. Parameters are set.
pub(super) fn reads_an_unset_local(func: &Function, matters: impl Fn(Local) -> bool) -> bool {
    let cfg = Cfg::new(func);
    let mut stores = FxHashSet::<(Block, Local)>::default();
    // Each block, with a local that must be set before it starts.
    let mut pending = Vec::new();
    for &block in cfg.order() {
        for &inst in &func[block].insts {
            let Imm::Local(local) = func[inst].imm() else { continue };
            let is_parameter = local.index() < func.param_count as usize;
            if func[inst].op() == Op::LocalSet {
                stores.insert((block, local));
            } else if matters(local) && !is_parameter && !stores.contains(&(block, local)) {
                pending.push((block, local));
            }
        }
    }
    let mut seen = FxHashSet::default();
    while let Some((block, local)) = pending.pop() {
        if block == func.entry() {
            return true;
        }
        if seen.insert((block, local)) {
            let earlier = cfg.predecessors(block).iter().map(|&above| (above, local));
            pending.extend(earlier.filter(|need| !stores.contains(need)));
        }
    }
    false
}
