//! Tells the validator which function or op each function of the output stands for, and which variable each cell.
//!
//! The output makes functions and sets cells in the order in which the script does, so the two lists only need zipping.

use irtool_ir::{Constant, EntityRef, FuncId, Imm, Module, Op, Variable};
use irtool_passes::Hint;
use rustc_hash::{FxHashMap, FxHashSet};

use super::templates::TEMPLATES;
use super::{Dialect, Place, Routine, script};

/// The hints from a module to the module that is read from a dialect's text for it.
pub(crate) fn hints(written: &Module, read: &Module, dialect: Dialect) -> Vec<Hint> {
    let Ok(script) = script(written, dialect) else { return Vec::new() };
    let mut hints = Vec::new();
    let mut pending = vec![(script.entry, read.entry)];
    while let Some((index, id)) = pending.pop() {
        match index.checked_sub(written.functions.len()) {
            None => hints.push(Hint::Function { before: FuncId::new(index), after: id }),
            Some(template) => {
                let op = TEMPLATES.get(template).and_then(|template| Op::from_name(template.name));
                hints.extend(op.map(|op| Hint::Implements { function: id, op }));
            }
        }
        let func = &read.functions[id];
        let immediates =
            |op: Op| func.instructions().filter(move |&inst| func[inst].op() == op).map(|it| func[it].imm());
        for (child, made) in script.routines[index].children().into_iter().zip(immediates(Op::Closure)) {
            pending.extend(if let Imm::Func(made) = made { Some((child, made)) } else { None });
        }
        for (cell, stored) in stored_cells(&script.routines[index]).into_iter().zip(immediates(Op::VarSet)) {
            if let (Imm::Variable(after), true) = (stored, cell < written.variables.len()) {
                hints.push(Hint::Variable { before: Variable::new(cell), after });
            }
        }
    }
    hints.extend(inlined_literals(written, read));
    hints
}

/// Sijuiacion's reader makes a variable of each literal that is written in place. No store shows which one that was.
fn inlined_literals(written: &Module, read: &Module) -> Vec<Hint> {
    let mut unpaired = FxHashMap::<_, Vec<Variable>>::default();
    for (variable, literal) in literals_in_order_of_use(written).into_iter().rev() {
        unpaired.entry(literal).or_default().push(variable);
    }
    let pair = |(after, literal)| Some(Hint::Variable { before: unpaired.get_mut(&literal)?.pop()?, after });
    literals_in_order_of_use(read).into_iter().filter_map(pair).collect()
}

fn literals_in_order_of_use(module: &Module) -> Vec<(Variable, Constant)> {
    let mut seen = FxHashSet::default();
    let immediates = module.functions.values().flat_map(|func| func.instructions().map(|inst| func[inst].imm()));
    let variables = immediates.filter_map(|imm| if let Imm::Variable(variable) = imm { Some(variable) } else { None });
    let literals = variables.filter(|&it| module.variables[it].initial.as_term().is_some() && seen.insert(it));
    literals.map(|variable| (variable, module.variables[variable].initial.clone())).collect()
}

/// The cells that a routine sets, in order. A parameter that starts in a cell is read as a store.
fn stored_cells(routine: &Routine) -> Vec<usize> {
    let mut places = routine.parameters.clone();
    for line in &routine.lines {
        line.statement.for_each_place(|place, is_store| places.extend(is_store.then_some(place)));
    }
    places.into_iter().filter_map(|place| if let Place::Cell(cell) = place { Some(cell) } else { None }).collect()
}
