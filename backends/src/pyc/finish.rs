//! Turns what an [`Emitter`] has gathered into a code object: numbers the variables, adds the prologue, and drops what
//! cannot be reached.

use irtool_formats::pyc::{Argument, Code, Handler, Instruction, Opcode, SlotKind, Version};

use super::depths::Depths;
use super::emitter::{Access, Emitter, Item, Step, Variable};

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
            cells += usize::from(kinds[index] != SlotKind::Local);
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
            (Access::Load, SlotKind::Local) => (Opcode::LoadFast, slot),
            (Access::Store, SlotKind::Local) => (Opcode::StoreFast, slot),
            (Access::Delete, SlotKind::Local) => (Opcode::DeleteFast, slot),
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

pub(super) fn finish(emitter: Emitter) -> Code {
    let label_count = emitter.label_count();
    let Emitter { version, mut code, mut items, .. } = emitter;
    let numbering = Numbering::new(&mut code, version);
    choose_opcodes(&mut items, &numbering, code.signature.unwrap_or_default().count());
    items.splice(..0, prologue(&code, version));
    let depths = Depths::new(&items, label_count, version);
    (code.stack_size, code.labels) = (depths.most, vec![0; label_count]);
    for (item, _) in items.iter().zip(&depths.is_reached).filter(|&(_, &is_reached)| is_reached) {
        match item.step {
            Step::Label(label) => code.labels[label.0 as usize] = code.instructions.len() as u32,
            Step::Op(opcode, argument) => {
                let handler = item.guard.map(|(target, pushes_offset)| {
                    let depth = depths.at_label[target.0 as usize] - 1 - u32::from(pushes_offset);
                    Handler { target, depth, pushes_offset }
                });
                code.instructions.push(Instruction { opcode, argument, line: item.line, handler });
            }
            Step::Variable(..) | Step::Guard(..) => {}
        }
    }
    code
}
