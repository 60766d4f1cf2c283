//! Lays out instructions, and makes the tables of lines and handlers. Offsets count code units, which are two bytes.

use super::{Argument, Code, Instruction, Opcode, Version};

/// The parts of a code object that depend on where its instructions are.
pub(super) struct Assembled {
    pub bytecode: Vec<u8>,
    pub lines: Vec<u8>,
    pub handlers: Vec<u8>,
}

struct Layout<'c> {
    code: &'c Code,
    version: Version,
    /// Where each instruction starts, and where the last ends.
    starts: Vec<u32>,
}

pub(super) fn assemble(code: &Code, version: Version) -> Assembled {
    let mut layout = Layout { code, version, starts: Vec::new() };
    // A longer jump may need another prefix, which lengthens others. Prefixes are only added, so this ends.
    let mut prefixes = vec![0; code.instructions.len()];
    loop {
        layout.starts = vec![0];
        for (instruction, prefix) in code.instructions.iter().zip(&prefixes) {
            let end =
                layout.starts[layout.starts.len() - 1] + prefix + 1 + u32::from(layout.encoding(instruction.opcode).1);
            layout.starts.push(end);
        }
        let mut has_grown = false;
        for (index, prefix) in prefixes.iter_mut().enumerate() {
            let needed = layout.argument(index).checked_ilog2().unwrap_or(0) / 8;
            has_grown |= needed > *prefix;
            *prefix = needed.max(*prefix);
        }
        if !has_grown {
            break;
        }
    }
    let mut bytecode = Vec::new();
    for (index, (instruction, &prefix)) in code.instructions.iter().zip(&prefixes).enumerate() {
        let ((number, caches), argument) = (layout.encoding(instruction.opcode), layout.argument(index));
        for place in (1..=prefix).rev() {
            bytecode.extend([layout.encoding(Opcode::ExtendedArg).0, (argument >> (8 * place)) as u8]);
        }
        bytecode.extend([number, argument as u8]);
        bytecode.resize(bytecode.len() + 2 * usize::from(caches), 0);
    }
    Assembled { bytecode, lines: layout.line_table(), handlers: layout.exception_table() }
}

impl Layout<'_> {
    fn encoding(&self, opcode: Opcode) -> (u8, u8) {
        opcode.encoding(self.version).unwrap_or_else(|| panic!("Python {} has no {}", self.version, opcode.name()))
    }

    fn offset(&self, label: super::Label) -> u32 {
        self.starts[self.code.labels[label.0 as usize] as usize]
    }

    fn argument(&self, index: usize) -> u32 {
        let Instruction { opcode, argument, .. } = self.code.instructions[index];
        let is_relative = self.version.traits().has_flat_frames
            || matches!(opcode, Opcode::JumpForward | Opcode::ForIter | Opcode::SetupFinally | Opcode::SetupWith);
        match argument {
            Argument::Number(number) => number,
            Argument::Label(label) if is_relative => self.offset(label).abs_diff(self.starts[index + 1]),
            Argument::Label(label) => self.offset(label),
        }
    }

    /// Each stretch of instructions that have one key: that key, the start and the length.
    fn runs<K: PartialEq>(&self, key: fn(&Instruction) -> K) -> impl Iterator<Item = (K, u32, u32)> {
        let mut end = 0;
        self.code.instructions.chunk_by(move |a, b| key(a) == key(b)).map(move |run| {
            let start = self.starts[end];
            end += run.len();
            (key(&run[0]), start, self.starts[end] - start)
        })
    }

    fn line_table(&self) -> Vec<u8> {
        let (mut table, mut previous) = (Vec::new(), self.code.first_line);
        let entries = if self.version.traits().has_flat_frames { location_entries } else { line_entries };
        for (line, _, length) in self.runs(|instruction| instruction.line) {
            if line == 0 {
                lineless_entries(&mut table, length, self.version);
                continue;
            }
            entries(&mut table, length, i64::from(line) - i64::from(std::mem::replace(&mut previous, line)));
        }
        table
    }

    fn exception_table(&self) -> Vec<u8> {
        let mut table = Vec::new();
        for (handler, start, length) in self.runs(|instruction| instruction.handler) {
            let Some(handler) = handler else { continue };
            let first = table.len();
            for number in
                [start, length, self.offset(handler.target), handler.depth << 1 | u32::from(handler.pushes_offset)]
            {
                // Six bits to a byte, the highest first, with a seventh that says more follow.
                let higher = (1..=number.checked_ilog2().unwrap_or(0) / 6).rev();
                table.extend(higher.map(|place| (number >> (6 * place)) as u8 & 63 | 64).chain([number as u8 & 63]));
            }
            table[first] |= 128;
        }
        table
    }
}

/// The entries for a stretch that belongs to no line.
fn lineless_entries(table: &mut Vec<u8>, mut length: u32, version: Version) {
    const NO_LOCATION: u8 = 0x80 | 15 << 3;
    const NO_LINE: u8 = 0x80;
    let is_flat = version.traits().has_flat_frames;
    while length > 0 {
        let covered = length.min(if is_flat { 8 } else { 127 }) as u8;
        if is_flat {
            table.push(NO_LOCATION | (covered - 1))
        } else {
            table.extend([2 * covered, NO_LINE])
        }
        length -= u32::from(covered);
    }
}

/// The form of 3.10: pairs of a length in bytes and a change of line.
fn line_entries(table: &mut Vec<u8>, mut length: u32, mut change: i64) {
    while length > 0 {
        let step = change.clamp(-127, 127);
        change -= step;
        let covered = if change == 0 { length.min(127) } else { 0 };
        length -= covered;
        table.extend([2 * covered as u8, step as u8]);
    }
}

/// The form of 3.11: entries of the kind that has a line and no columns, each for up to eight units.
fn location_entries(table: &mut Vec<u8>, mut length: u32, mut change: i64) {
    const NO_COLUMNS: u8 = 0x80 | 13 << 3;
    while length > 0 {
        table.push(NO_COLUMNS | (length.min(8) - 1) as u8);
        length = length.saturating_sub(8);
        let mut number = change.unsigned_abs() << 1 | u64::from(change < 0);
        while number >= 64 {
            table.push(number as u8 & 63 | 64);
            number >>= 6;
        }
        table.push(number as u8);
        change = 0;
    }
}
