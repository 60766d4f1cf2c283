//! Works out how routines nest, which cells each one needs from outside, and which are made at the start.

use irtool_source::{Diagnostic, Span};

use super::plan::{lines, unsupported};
use super::{Dialect, Expr, Place, Routine, Script, Statement};

/// The most functions that may enclose another in each format's text.
const MAX_SIJ_NESTING: usize = 1000;
const MAX_PYASM_NESTING: usize = 80;
/// `marshal` reads 1,000 levels on every system. A function takes two, and Python text in it may nest too.
const MAX_PYC_NESTING: usize = 250;

/// What a routine's own statements name.
#[derive(Default)]
struct Uses {
    cells: Vec<usize>,
    /// The routines that it makes, once for each place where it does.
    children: Vec<usize>,
}

fn uses(routine: &Routine) -> Uses {
    let mut uses = Uses { cells: Vec::new(), children: routine.children() };
    for line in &routine.lines {
        line.statement.for_each_place(|place, _| {
            uses.cells.extend(if let Place::Cell(cell) = place { Some(cell) } else { None })
        });
    }
    uses.cells.sort_unstable();
    uses.cells.dedup();
    uses
}

pub(super) fn resolve(script: &mut Script, dialect: Dialect) -> Result<(), Diagnostic> {
    let mut reached: Vec<Option<Uses>> = script.routines.iter().map(|_| None).collect();
    let (mut pending, mut hoisted) = (vec![script.entry], Vec::new());
    while let Some(index) = pending.pop() {
        if reached[index].is_none() {
            let found = reached[index].insert(uses(&script.routines[index]));
            let held = found.cells.iter().filter_map(|&cell| Some((script.cells[cell].routine?, cell)));
            hoisted.extend(held.clone());
            pending.extend(held.map(|pair| pair.0).chain(found.children.iter().copied()));
        }
    }
    hoisted.sort_unstable();
    hoisted.dedup();
    let definitions = hoisted.iter().flat_map(|&(routine, cell)| {
        lines([Statement::Assign(Expr::Function(routine), Place::Cell(cell))], script.routines[routine].span)
    });
    let definitions: Vec<_> = definitions.collect();
    script.routines[script.entry].lines.splice(..0, definitions);
    reached[script.entry] = Some(uses(&script.routines[script.entry]));
    let reached: Vec<Uses> = reached.into_iter().map(Option::unwrap_or_default).collect();
    find_free_cells(script, &reached, dialect)?;
    let outside = script.routines[script.entry].free.iter().find(|&&cell| script.cells[cell].owner.is_some());
    if let Some(&cell) = outside {
        let what = format!(
            "a function that is not made where its variable `{}` is",
            irtool_source::excerpt(&script.cells[cell].name)
        );
        return Err(unsupported(
            &what,
            dialect,
            script.cells[cell].owner.map_or(Span::NONE, |owner| script.routines[owner].span),
        ));
    }
    if dialect != Dialect::PyasmCompat {
        (0..script.routines.len()).for_each(|index| start_parameters_in_cells(script, index));
    }
    Ok(())
}

/// Visits each routine after those that it makes. A routine is written out at each place that makes it, so the nesting
/// must end, and must not multiply the text.
fn find_free_cells(script: &mut Script, uses: &[Uses], dialect: Dialect) -> Result<(), Diagnostic> {
    let most_nested = match dialect {
        Dialect::Sij { .. } => MAX_SIJ_NESTING,
        Dialect::Pyc => MAX_PYC_NESTING,
        _ => MAX_PYASM_NESTING,
    };
    let most_lines = 8 * script.routines.iter().map(|routine| routine.lines.len()).sum::<usize>() + 10_000;
    // For each finished routine, its lines and its levels with all that it makes.
    let mut extents: Vec<Option<(usize, usize)>> = vec![None; uses.len()];
    let mut path = vec![(script.entry, 0)];
    while let Some((index, next_child)) = path.pop() {
        let span = script.routines[index].span;
        if let Some(&child) = uses[index].children.get(next_child) {
            path.push((index, next_child + 1));
            path.extend(extents[child].is_none().then_some((child, 0)));
            if path.len() > most_nested + 1 {
                return Err(unsupported(&format!("functions nested more than {most_nested} deep"), dialect, span));
            }
            continue;
        }
        let children = uses[index].children.iter().filter_map(|&child| extents[child]);
        let (size, levels) = children
            .fold((script.routines[index].lines.len(), 0), |sum, child| (sum.0 + child.0, sum.1.max(child.1 + 1)));
        if size > most_lines || levels > most_nested {
            return Err(unsupported("functions that are made in so many places", dialect, span));
        }
        extents[index] = Some((size, levels));
        let inner = uses[index].children.iter().flat_map(|&child| &script.routines[child].free);
        let mut cells: Vec<usize> = uses[index].cells.iter().chain(inner).copied().collect();
        cells.sort_unstable();
        cells.dedup();
        let routine = &mut script.routines[index];
        (routine.owned, routine.free) = cells.into_iter().partition(|&cell| script.cells[cell].owner == Some(index));
    }
    Ok(())
}

/// A parameter that is only copied to a cell, first thing, can be that cell.
fn start_parameters_in_cells(script: &mut Script, index: usize) {
    let routine = &mut script.routines[index];
    if routine.owned.is_empty() || routine.parameters.is_empty() {
        return;
    }
    let mut mentions = vec![0; routine.locals.len()];
    for line in &routine.lines {
        line.statement.for_each_place(|place, _| {
            if let Place::Local(local) = place {
                mentions[local] += 1;
            }
        });
    }
    let label_uses = routine.label_uses();
    let (parameters, mut is_at_start, mut filled) = (&mut routine.parameters, true, Vec::new());
    routine.lines.retain(|line| match line.statement {
        Statement::Label(label) if label_uses[label] == 0 => true,
        Statement::Assign(Expr::Get(Place::Local(local)), Place::Cell(cell))
            if is_at_start
                && local < parameters.len()
                && mentions[local] == 1
                && script.cells[cell].owner == Some(index)
                && !filled.contains(&cell) =>
        {
            parameters[local] = Place::Cell(cell);
            filled.push(cell);
            false
        }
        _ => {
            is_at_start = false;
            true
        }
    });
}
