//! Turns jumps back into `IF` and `WHILE` where they have that shape.
//!
//! A label inside a body is still a label of the function, so any other jump can stay as it is.

use irtool_formats::pyasm::code::Unary;
use irtool_formats::pyasm::tree::{Body, Expr as Tree, Guarded, Kind, Operator, Word};

use super::{Spelling, is_name};
use crate::python::{Namer, Routine};

/// The most bodies that are nested within one function, and the most functions around one that has any.
const MAX_DEPTH: usize = 8;

pub(super) enum Step {
    Plain(Kind),
    Label(usize),
    Jump(usize),
    JumpIf(Tree, bool, usize),
}

/// What the step at some position opens.
#[derive(Clone, Copy)]
struct Opening {
    /// The position of the label that ends it.
    end: usize,
    /// For a loop, the position of the jump back, which is left out.
    jump_back: Option<usize>,
}

/// Finds the bodies, and takes the jumps that they replace out of `uses`.
fn find_bodies(steps: &[Step], uses: &mut [u32], most_nested: usize) -> Vec<Option<Opening>> {
    let mut positions = vec![0; uses.len()];
    for (position, step) in steps.iter().enumerate() {
        if let Step::Label(label) = step {
            positions[*label] = position;
        }
    }
    // For each position, where the run of labels that comes just before it starts.
    let mut run_starts = vec![0; steps.len()];
    for position in 1..steps.len() {
        run_starts[position] =
            if matches!(steps[position - 1], Step::Label(_)) { run_starts[position - 1] } else { position };
    }
    let (mut openings, mut limits) = (vec![None; steps.len()], Vec::new());
    for (position, step) in steps.iter().enumerate() {
        while limits.pop_if(|limit| *limit <= position).is_some() {}
        let Step::JumpIf(_, _, label) = *step else { continue };
        let end = run_starts[positions[label]];
        if end <= position || limits.last().is_some_and(|&limit| end > limit) || limits.len() >= most_nested {
            continue;
        }
        let head = match steps[end - 1] {
            Step::Jump(head) if (run_starts[position]..position).contains(&positions[head]) => Some(head),
            _ => None,
        };
        head.into_iter().chain([label]).for_each(|replaced| uses[replaced] -= 1);
        openings[position] = Some(Opening { end, jump_back: head.map(|_| end - 1) });
        limits.push(end - usize::from(head.is_some()));
    }
    openings
}

pub(super) fn structure(steps: Vec<Step>, routine: &Routine, spelling: &mut Spelling, nesting: usize) -> Body {
    let mut uses = routine.label_uses();
    let openings = find_bodies(&steps, &mut uses, if nesting < MAX_DEPTH { MAX_DEPTH } else { 0 });
    let (mut namer, mut names) = (Namer::new(is_name), vec![None; uses.len()]);
    let mut name = |label: usize| -> Vec<Word> {
        vec![*names[label].get_or_insert_with(|| spelling.word(&namer.fresh(&routine.labels[label], "block")))]
    };
    let (mut body, mut open) = (Body::new(), Vec::<(Opening, Tree, Body)>::new());
    for (position, step) in steps.into_iter().enumerate() {
        let mut is_jump_back = false;
        while let Some((opening, condition, outer)) =
            open.pop_if(|open| open.0.jump_back.unwrap_or(open.0.end) == position)
        {
            let guarded = Box::new(Guarded { condition, label: Vec::new(), body: std::mem::replace(&mut body, outer) });
            is_jump_back |= opening.jump_back.is_some();
            body.push(if opening.jump_back.is_some() { Kind::While(guarded) } else { Kind::If(guarded) }.into());
        }
        let kind = match (step, openings[position]) {
            _ if is_jump_back => continue,
            (Step::JumpIf(condition, when, _), Some(opening)) => {
                open.push((opening, holding(condition, !when), std::mem::take(&mut body)));
                continue;
            }
            (Step::Label(label), _) if uses[label] == 0 => continue,
            (Step::Label(label), _) => Kind::Label(name(label)),
            (Step::Jump(label), _) => Kind::Jump(name(label), None),
            (Step::JumpIf(condition, when, label), _) => Kind::Jump(name(label), Some(holding(condition, when))),
            (Step::Plain(kind), _) => kind,
        };
        body.push(kind.into());
    }
    body
}

/// A test that holds when a value's truth is the one given.
fn holding(condition: Tree, when: bool) -> Tree {
    if when { condition } else { Tree::Operation(Operator::Unary(Unary::Not), Box::new([condition])) }
}
