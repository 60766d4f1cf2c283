//! Reads and writes bytecode.

use irtool_source::{Diagnostic, Diagnostics, SourceFile, Span};

use super::{Instruction, Label, MAX_FAULTS, Opcode, Program, Snapshot, Target, Variable};

/// The first bytes of a bytecode file.
pub const MAGIC: &[u8] = &[0x00, 0x05, 0xC0, 0xDE];

const VERSION: [u8; 4] = [0, 3, 0, 0];
const HEADER_SIZE: usize = 8;
const RECORD_SIZE: usize = 5;

type Record = [u8; RECORD_SIZE];

/// Reads bytecode with either layout of the INFO section. An EXTRA section is skipped.
pub fn read_bytecode(file: &SourceFile) -> Result<Program, Diagnostics> {
    let Sections { start, data, exec } = sections(file)?;
    let (mut program, mut faults) = (Program::default(), Vec::new());
    for (index, &record) in data.iter().chain(exec).enumerate() {
        let span = file.span(start + index * RECORD_SIZE, start + (index + 1) * RECORD_SIZE);
        match (decode(record), index < data.len()) {
            (None, _) => faults.push(Diagnostic::error("operand", "0x8000 is not the code of a variable", span)),
            (Some(instruction), false) => {
                program.code.push(instruction);
                program.spans.push(span);
            }
            (Some(Instruction::Set(variable, value)), true) => {
                program.snapshot.values.insert(variable, value.into());
            }
            (Some(Instruction::Jump(Target::At(start))), true) => program.snapshot.start = start,
            (Some(_), true) => faults.push(Diagnostic::error("snapshot", "DATA may hold only VAR and JMP", span)),
        }
        if faults.len() == MAX_FAULTS {
            break;
        }
    }
    if faults.is_empty() { Ok(program) } else { Err(faults) }
}

struct Sections<'a> {
    /// The offset of DATA in the file.
    start: usize,
    data: &'a [Record],
    exec: &'a [Record],
}

fn sections(file: &SourceFile) -> Result<Sections<'_>, Diagnostic> {
    let bytes = file.bytes();
    let truncated = |cause: String| Diagnostic::error("truncated", cause, file.span(bytes.len(), bytes.len()));
    if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
        return Err(Diagnostic::error("magic", "the file does not start with 00 05 C0 DE", file.span(0, MAGIC.len())));
    }
    let Some([data, exec]) = counts(bytes, 2) else {
        return Err(truncated(format!("the file ends after {} bytes, inside its header", bytes.len())));
    };
    if bytes[4..6] != VERSION[..2] {
        let message = format!("the major version is {}, not 3", u16::from_be_bytes([bytes[4], bytes[5]]));
        return Err(Diagnostic::error("version", message, file.span(4, 6)));
    }
    // Spy writes 2-byte counts, where its description has 4-byte ones. EXTRA may follow, so the length cannot tell.
    let is_state = |record: &Record| [Opcode::Set as u8, Opcode::Jump as u8].contains(&record[0]);
    match (layout(bytes, 4), layout(bytes, 2)) {
        (Some(long), _) if long.data.iter().all(is_state) => Ok(long),
        (_, Some(short)) if data + exec > 0 || short.start == bytes.len() => Ok(short),
        _ if data + exec == 0 => Err(truncated("the file ends before the instructions that INFO counts".into())),
        _ => Err(truncated(format!("the file ends before the {data} + {exec} instructions that INFO counts"))),
    }
}

/// The lengths of DATA and EXEC, if INFO gives each this many bytes.
fn counts(bytes: &[u8], width: usize) -> Option<[usize; 2]> {
    let (data, exec) = bytes.get(HEADER_SIZE..HEADER_SIZE + 2 * width)?.split_at(width);
    Some([data, exec].map(|field| field.iter().fold(0, |count, &byte| count << 8 | usize::from(byte))))
}

fn layout(bytes: &[u8], width: usize) -> Option<Sections<'_>> {
    let ([data, exec], start) = (counts(bytes, width)?, HEADER_SIZE + 2 * width);
    let (data, rest) = bytes[start..].as_chunks().0.split_at_checked(data)?;
    Some(Sections { start, data, exec: rest.get(..exec)? })
}

/// `None` if a variable's code is the reserved one.
fn decode([code, a, b, c, d]: Record) -> Option<Instruction> {
    let (field, value) = (u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d]));
    let variable = Variable::from_code(field);
    // Jumps count from 1, and 0 halts.
    let target = Target::At(u32::from(value).wrapping_sub(1));
    let nothing = Instruction::Nop(Variable::Y);
    Some(match Opcode::all().nth(code.into()) {
        Some(Opcode::Nop) => Instruction::Nop(variable?),
        Some(Opcode::Inc) => Instruction::Inc(variable?, value),
        Some(Opcode::Dec) => Instruction::Dec(variable?, value),
        Some(Opcode::JumpIfNonZero) => Instruction::JumpIfNonZero(variable?, target),
        Some(Opcode::Tag) => Label::new(field, value).map_or(nothing, Instruction::Tag),
        Some(Opcode::Set) => Instruction::Set(variable?, value),
        Some(Opcode::Jump) => Instruction::Jump(target),
        Some(Opcode::Copy) => Instruction::Copy(variable?, Variable::from_code(value)?),
        None => nothing,
    })
}

/// The bytecode of a program, in the layout that Spy reads. It is refused if a count or a value needs over 16 bits.
pub fn write_bytecode(program: &Program) -> Result<Vec<u8>, Diagnostics> {
    let data = data_section(&program.snapshot)?;
    let mut file = [MAGIC, &VERSION].concat();
    for (name, section) in [("DATA", &data), ("EXEC", &program.code)] {
        let count = u16::try_from(section.len()).map_err(|_| {
            let message = format!("S bytecode holds 65535 instructions in {name}, and this needs {}", section.len());
            Diagnostic::refusal("limit", message, Span::NONE)
        })?;
        file.extend(count.to_be_bytes());
    }
    for &instruction in data.iter().chain(&program.code) {
        file.push(instruction.opcode() as u8);
        file.extend(fields(instruction, program.code.len()).map(u16::to_be_bytes).as_flattened());
    }
    Ok(file)
}

/// The instructions that set a snapshot up, with their jump aimed at the program's own code.
pub(super) fn data_section(snapshot: &Snapshot) -> Result<Vec<Instruction>, Diagnostics> {
    let mut data = Vec::new();
    for (&variable, value) in &snapshot.values {
        let value = u16::try_from(value).map_err(|_| {
            Diagnostic::refusal(
                "limit",
                format!("a snapshot holds values up to 65535, and {variable} is more"),
                Span::NONE,
            )
        })?;
        data.push(Instruction::Set(variable, value));
    }
    if *snapshot != Snapshot::default() {
        data.push(Instruction::Jump(Target::At(snapshot.start)));
    }
    Ok(data)
}

fn fields(instruction: Instruction, code_length: usize) -> [u16; 2] {
    let address = |target: Target| target.index(code_length).map_or(0, |index| index as u16 + 1);
    match instruction {
        Instruction::Nop(v) => [v.code(), 0],
        Instruction::Inc(v, n) | Instruction::Dec(v, n) | Instruction::Set(v, n) => [v.code(), n],
        Instruction::JumpIfNonZero(v, target) => [v.code(), address(target)],
        Instruction::Tag(label) => [label.letter.into(), label.index],
        Instruction::Jump(target) => [0, address(target)],
        Instruction::Copy(v, w) => [v.code(), w.code()],
    }
}
