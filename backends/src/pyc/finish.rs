//! Turns what an [`Emitter`] has gathered into a code object: numbers the variables, adds the prologue, and drops what
//! cannot be reached.

use std::mem::take;

use irtool_formats::pyc::{Argument, Code, Handler, Instruction, Object, Opcode, SlotKind, Version};

use super::depths::Depths;
use super::emitter::{Access, Emitter, Item, NO_LINE, Step, Variable};

/// Where each variable is, by the order of declaration.
struct Numbering {
    version: Version,
    /// Its slot, and its number for the instructions on cells.
    places: Vec<(usize, usize)>,
    kinds: Vec<SlotKind>,
}

impl Numbering {
    /// Also sorts the slots.
    fn new(code: &mut Code, version: Version) -> Numbering {
        let kinds: Vec<SlotKind> = code.slots.iter().map(|slot| slot.kind).collect();
        let mut order: Vec<usize> = (0..kinds.len()).collect();
        order[code.signature.unwrap_or_default().count()..].sort_by_key(|&index| kinds[index]);
        let (mut places, mut cells) = (vec![(0, 0); kinds.len()], 0);
        for (slot, &index) in order.iter().enumerate() {
            places[index] = (slot, if version.traits().has_flat_frames { slot } else { cells });
            cells += usize::from(kinds[index] >= SlotKind::Cell);
        }
        code.slots = order.into_iter().map(|index| code.slots[index].clone()).collect();
        Numbering { version, places, kinds }
    }

    fn instruction(&self, access: Access, Variable(index): Variable, is_set: bool) -> (Opcode, usize) {
        let (slot, cell) = self.places[index];
        match (access, self.kinds[index]) {
            // Where there is an opcode that checks, the plain one crashes on an unset variable.
            (Access::Load, SlotKind::Local) if !is_set && self.version.has(Opcode::LoadFastCheck) => {
                (Opcode::LoadFastCheck, slot)
            }
            (Access::Load, SlotKind::Local | SlotKind::Hidden) => (Opcode::LoadFast, slot),
            (Access::Store, SlotKind::Local | SlotKind::Hidden) => (Opcode::StoreFast, slot),
            (Access::Delete, SlotKind::Local | SlotKind::Hidden) => (Opcode::DeleteFast, slot),
            (Access::Load, _) => (Opcode::LoadDeref, cell),
            (Access::Store, _) => (Opcode::StoreDeref, cell),
            (Access::Delete, _) => (Opcode::DeleteDeref, cell),
            (Access::Share, _) if self.version.has(Opcode::LoadClosure) => (Opcode::LoadClosure, cell),
            (Access::Share, _) => (Opcode::LoadFast, cell),
        }
    }
}

fn prologue(code: &Code, version: Version) -> impl Iterator<Item = Item> {
    let free = code.slots.iter().filter(|slot| slot.kind == SlotKind::Free).count();
    let cells = code.slots.iter().enumerate().filter(|(_, slot)| slot.kind == SlotKind::Cell);
    let mut steps = Vec::from_iter((free > 0).then_some((Opcode::CopyFreeVars, free)));
    steps.extend(cells.map(|(slot, _)| (Opcode::MakeCell, slot)));
    if code.is_generator {
        let is_returned = version.has(Opcode::ReturnGenerator);
        let start = if is_returned { &[Opcode::ReturnGenerator, Opcode::PopTop][..] } else { &[Opcode::GenStart] };
        steps.extend(start.iter().map(|&opcode| (opcode, 0)));
    }
    steps.push((Opcode::Resume, 0));
    steps.retain(|&(opcode, _)| version.has(opcode));
    let line = code.first_line;
    steps.into_iter().map(move |(opcode, argument)| Item {
        step: Step::Op(opcode, Argument::Number(argument as u32)),
        line,
        guard: None,
    })
}

/// Gives each use of a variable its opcode. A variable is known to be set if it is a parameter that is never deleted,
/// or has been used since the last label.
fn choose_opcodes(items: &mut [Item], numbering: &Numbering, parameters: usize) {
    const ALWAYS: usize = usize::MAX;
    let (mut set_in, mut stretch) = (vec![0; numbering.kinds.len()], 1);
    set_in[..parameters].fill(ALWAYS);
    for item in &*items {
        if let Step::Variable(Access::Delete, variable) = item.step {
            set_in[variable.0] = 0;
        }
    }
    for item in items {
        stretch += usize::from(matches!(item.step, Step::Label(_)));
        if let Step::Variable(access, variable) = item.step {
            let known = &mut set_in[variable.0];
            let (opcode, argument) = numbering.instruction(access, variable, *known >= stretch);
            *known = if access == Access::Delete { 0 } else { stretch.max(*known) };
            item.step = Step::Op(opcode, Argument::Number(argument as u32));
        }
    }
}

/// Puts the hidden variables at the bottom of the stack, where `locals()` does not look.
fn move_hidden_to_stack(emitter: &mut Emitter) {
    let mut places = Vec::new();
    let mut count = 0;
    for slot in take(&mut emitter.code.slots) {
        if slot.kind == SlotKind::Hidden {
            places.push(Err(count));
            count += 1;
        } else {
            places.push(Ok(Variable(emitter.code.slots.len())));
            emitter.code.slots.push(slot);
        }
    }
    let items = take(&mut emitter.items);
    emitter.line = NO_LINE;
    for _ in 0..count {
        emitter.constant(Object::None);
    }
    for item in items {
        let mut push = |step| emitter.items.push(Item { step, ..item });
        match item.step {
            Step::Variable(access, variable) => match places[variable.0] {
                Ok(variable) => push(Step::Variable(access, variable)),
                Err(place) if access == Access::Load => push(Step::Reach(Opcode::Copy, place)),
                Err(place) => {
                    push(Step::Reach(Opcode::Swap, place));
                    push(Step::Op(Opcode::PopTop, Argument::Number(0)));
                }
            },
            step => push(step),
        }
    }
}

/// What a `COPY` or a `SWAP` with this argument is in 3.10. Rotating `n` items `n - 1` times brings the deepest up.
fn by_rotation(opcode: Opcode, reach: u32) -> Vec<(Opcode, u32)> {
    let raise = |count: u32| vec![(Opcode::RotN, count); count.saturating_sub(1) as usize];
    match opcode {
        Opcode::Copy => [raise(reach), vec![(Opcode::DupTop, 0), (Opcode::RotN, reach + 1)]].concat(),
        _ => [vec![(Opcode::RotN, reach)], raise(reach - 1)].concat(),
    }
}

pub(super) fn finish(mut emitter: Emitter) -> Code {
    // 3.10 takes long to reach far down the stack. For many variables it has slots with no name, on which `dis` fails.
    const MOST_ROTATED: usize = 32;
    let hidden = emitter.code.slots.iter().filter(|slot| slot.kind == SlotKind::Hidden).count();
    if hidden > 0 && (hidden <= MOST_ROTATED || emitter.traits().has_flat_frames) {
        move_hidden_to_stack(&mut emitter);
    }
    let label_count = emitter.label_count();
    let Emitter { version, mut code, mut items, .. } = emitter;
    let numbering = Numbering::new(&mut code, version);
    choose_opcodes(&mut items, &numbering, code.signature.unwrap_or_default().count());
    items.splice(..0, prologue(&code, version));
    let depths = Depths::new(&items, label_count, version);
    (code.stack_size, code.labels) = (depths.most, vec![0; label_count]);
    for (item, depth) in items.iter().zip(&depths.at_item).filter_map(|(item, &depth)| Some((item, depth?))) {
        let (opcode, argument) = match item.step {
            Step::Op(opcode, argument) => (opcode, argument),
            Step::Reach(opcode, place) if version.has(opcode) => (opcode, Argument::Number(depth - place as u32)),
            Step::Reach(opcode, place) => {
                for (opcode, argument) in by_rotation(opcode, depth - place as u32) {
                    code.instructions.push(Instruction {
                        opcode,
                        argument: Argument::Number(argument),
                        line: item.line,
                        handler: None,
                    });
                }
                continue;
            }
            Step::Label(label) => {
                code.labels[label.0 as usize] = code.instructions.len() as u32;
                continue;
            }
            Step::Variable(..) | Step::Guard(..) => continue,
        };
        let handler = item.guard.map(|(target, pushes_offset)| {
            let depth = depths.at_label[target.0 as usize] - 1 - u32::from(pushes_offset);
            Handler { target, depth, pushes_offset }
        });
        code.instructions.push(Instruction { opcode, argument, line: item.line, handler });
    }
    code
}
