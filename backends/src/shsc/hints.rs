//! Tells the validator which routine each function became, and which of its parameters that routine reads.

use irtool_ir::{EntityRef, FuncId, Function, Imm, Module, Op, SecondaryMap};
use irtool_passes::Hint;

/// The hints from a module to the module that is read from what [`emit`](super::emit) made of it.
pub fn hints(written: &Module, read: &Module) -> Vec<Hint> {
    // Routines stand in the order of their functions, and the reader leaves out those that nothing calls.
    let is_called = called(written);
    let mut functions = written.functions.keys().filter(|&id| is_called[id]);
    let mut routines: Vec<FuncId> = read.functions.keys().collect();
    routines.sort_by_key(|&id| read.functions[id].span);
    let mut hints = Vec::new();
    for routine in routines {
        let Some(function) = functions.next() else {
            hints.push(Hint::Implements { function: routine, op: Op::Kind });
            continue;
        };
        hints.push(Hint::Function { before: function, after: routine });
        hints.extend(
            positions(&read.functions[routine]).map(|positions| Hint::Parameters { function: routine, positions }),
        );
    }
    hints
}

fn called(module: &Module) -> SecondaryMap<FuncId, bool> {
    let mut is_called = SecondaryMap::new();
    let mut pending = vec![module.entry];
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_called[id], true) {
            let func = &module.functions[id];
            let blocks = irtool_ir::Cfg::new(func).order().to_vec();
            let immediates = blocks.into_iter().flat_map(|block| &func[block].insts).map(|&inst| func[inst].imm());
            pending.extend(immediates.filter_map(|imm| if let Imm::Func(callee) = imm { Some(callee) } else { None }));
        }
    }
    is_called
}

/// A routine's parameters are the globals that it may read, named `g1` on. The first argument is passed in `[1]`.
fn positions(routine: &Function) -> Option<Vec<usize>> {
    let position = |index| {
        let name = routine.locals.get(EntityRef::new(index))?;
        name.strip_prefix('g')?.parse::<usize>().ok()?.checked_sub(1)
    };
    (0..routine.param_count as usize).map(position).collect()
}
