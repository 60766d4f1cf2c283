//! Reads and checks bytecode.

use irtool_source::{Diagnostic, Diagnostics, SourceFile, excerpt};

use super::constant::TOO_DEEP;
use super::{
    Constant, Extern, HEADER_SIZE, Instruction, MAGIC, MAX_FAULTS, MAX_LIST_DEPTH, Opcode, Program, Source,
    VARIABLE_BITS, VERSION,
};

const SIZES_AT: usize = 6;
const ENTRY_AT: usize = 30;

/// Reads bytecode. A fault that hides where the next item starts ends the reading; all others are reported together.
pub fn read_bytecode(file: &SourceFile) -> Result<Program, Diagnostics> {
    let mut faults = Vec::new();
    match decode(file, &mut faults) {
        Ok(program) if faults.is_empty() => return Ok(program),
        Ok(_) => {}
        Err(fatal) => faults.push(fatal),
    }
    faults.sort_by_key(|fault| fault.span);
    Err(faults)
}

fn decode(file: &SourceFile, faults: &mut Diagnostics) -> Result<Program, Diagnostic> {
    let ([mut pool, code, mut names], entry) = header(file)?;
    let mut program = Program::default();
    let mut layout = Layout { code_size: code.end - code.start, ..Layout::default() };

    while !pool.is_done() {
        let start = pool.at;
        let constant = pool.constant(0)?;
        if let Some(cause) = constant.fault(0) {
            report(faults, pool.fault("constant", cause, start))?;
        }
        layout.constants.push((start - pool.start) as u64);
        program.constants.push(constant);
    }

    let mut walker = code;
    while !walker.is_done() {
        let start = walker.at;
        let (opcode, _) = walker.opcode()?;
        walker.skip(opcode.size() - 1, start)?;
        layout.instructions.push((start - code.start) as u64);
        program.spans.push(file.span(start, walker.at));
    }

    while !names.is_done() {
        let start = names.at;
        let name = String::from_utf8_lossy(names.string(start)?);
        let callee = Extern::from_name(&name);
        if callee.is_none() {
            let message = format!("there is no extern named `{}`", excerpt(&name).escape_debug());
            let known = Extern::ALL.iter().map(|known| known.name());
            report(faults, names.fault("unknown-extern", message, start).with_suggestion(&name, known))?;
        }
        layout.names.push((start - names.start) as u64);
        // An unknown name is reported once, here, so any extern can stand in for it at its calls.
        layout.externs.push(callee.unwrap_or(Extern::Print));
    }

    match layout.instructions.binary_search(&entry) {
        Ok(index) => program.entry = index as u32,
        Err(_) => {
            let message = format!("the entry point, {entry}, is not the start of an instruction");
            report(faults, Diagnostic::error("entry", message, file.span(ENTRY_AT, HEADER_SIZE)))?;
        }
    }
    program.code.reserve(layout.instructions.len());
    for &offset in &layout.instructions {
        match (Section { at: code.start + offset as usize, ..code }).instruction(&layout) {
            Ok(instruction) => program.code.push(instruction),
            Err(fault) => report(faults, fault)?,
        }
    }
    Ok(program)
}

fn report(faults: &mut Diagnostics, fault: Diagnostic) -> Result<(), Diagnostic> {
    if faults.len() + 1 == MAX_FAULTS {
        return Err(fault);
    }
    faults.push(fault);
    Ok(())
}

/// The pool, the code and the externs, and the entry point.
fn header(file: &SourceFile) -> Result<([Section<'_>; 3], u64), Diagnostic> {
    let bytes = file.bytes();
    let fault = |code, message: String, start, end| Diagnostic::error(code, message, file.span(start, end));
    if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
        return Err(fault("magic", "the file does not start with `shsc`".into(), 0, MAGIC.len()));
    }
    if bytes.len() < HEADER_SIZE {
        let message = format!("the file ends after {} bytes, inside its {HEADER_SIZE}-byte header", bytes.len());
        return Err(fault("truncated", message, bytes.len(), bytes.len()));
    }
    if bytes[MAGIC.len()..SIZES_AT] != VERSION {
        let message = format!("the version is {}.{}, and only 0.1 is defined", bytes[4], bytes[5]);
        return Err(fault("version", message, MAGIC.len(), SIZES_AT));
    }
    let fields = bytes[SIZES_AT..HEADER_SIZE].as_chunks().0;
    let [pool, code, names, entry] = [0, 1, 2, 3].map(|index| u64::from_be_bytes(fields[index]));
    let claimed = HEADER_SIZE as u128 + u128::from(pool) + u128::from(code) + u128::from(names);
    if claimed != bytes.len() as u128 {
        let message = format!("the header's sizes add up to {claimed} bytes, but the file has {}", bytes.len());
        return Err(fault("section-sizes", message, SIZES_AT, ENTRY_AT));
    }
    let mut end = HEADER_SIZE;
    let sections = [(pool, "constant"), (code, "instruction"), (names, "extern name")].map(|(size, item)| {
        let start = end;
        end += size as usize;
        Section { file, item, start, at: start, end }
    });
    Ok((sections, entry))
}

/// Where each item starts within its section, ascending.
#[derive(Default)]
struct Layout {
    constants: Vec<u64>,
    instructions: Vec<u64>,
    names: Vec<u64>,
    externs: Vec<Extern>,
    code_size: usize,
}

/// A cursor in one section. Its positions are offsets in the file.
#[derive(Clone, Copy)]
struct Section<'a> {
    file: &'a SourceFile,
    /// What the section is a row of.
    item: &'static str,
    start: usize,
    at: usize,
    end: usize,
}

impl<'a> Section<'a> {
    fn is_done(&self) -> bool {
        self.at == self.end
    }

    fn fault(&self, code: &'static str, message: impl Into<String>, start: usize) -> Diagnostic {
        Diagnostic::error(code, message, self.file.span(start, self.at))
    }

    fn skip(&mut self, count: usize, item_start: usize) -> Result<&'a [u8], Diagnostic> {
        if count > self.end - self.at {
            return Err(self.fault("truncated", format!("this {} runs past its section", self.item), item_start));
        }
        self.at += count;
        Ok(&self.file.bytes()[self.at - count..self.at])
    }

    fn take<const N: usize>(&mut self, item_start: usize) -> Result<[u8; N], Diagnostic> {
        Ok(self.skip(N, item_start)?.as_chunks().0[0])
    }

    fn string(&mut self, item_start: usize) -> Result<&'a [u8], Diagnostic> {
        let rest = &self.file.bytes()[self.at..self.end];
        let length = rest.iter().position(|&byte| byte == 0).unwrap_or(rest.len());
        Ok(&self.skip(length + 1, item_start)?[..length])
    }

    fn constant(&mut self, depth: usize) -> Result<Constant, Diagnostic> {
        let start = self.at;
        Ok(match self.take(start)? {
            [0] => match self.take(start)? {
                [byte @ (0 | 1)] => Constant::Bool(byte == 1),
                [byte] => return Err(self.fault("constant", format!("a bul is 0 or 1, not {byte}"), start)),
            },
            [1] => Constant::Char(u8::from_be_bytes(self.take(start)?)),
            [2] => Constant::Int(i64::from_be_bytes(self.take(start)?)),
            [3] => Constant::Float(f64::from_be_bytes(self.take(start)?)),
            [4] => Constant::Str(self.string(start)?.to_vec()),
            [5] => Constant::Template(self.string(start)?.to_vec()),
            [6] if depth == MAX_LIST_DEPTH => return Err(self.fault("constant", TOO_DEEP, start)),
            [6] => {
                let count = u64::from_be_bytes(self.take(start)?);
                Constant::List((0..count).map(|_| self.constant(depth + 1)).collect::<Result<_, _>>()?)
            }
            [7] => Constant::Null,
            [id] => return Err(self.fault("constant", format!("there is no type with the id {id}"), start)),
        })
    }

    /// The opcode, and whether each source is a variable.
    fn opcode(&mut self) -> Result<(Opcode, [bool; 2]), Diagnostic> {
        let start = self.at;
        let [byte] = self.take(start)?;
        let code = byte & !(VARIABLE_BITS[0] | VARIABLE_BITS[1]);
        match Opcode::from_code(code) {
            Some(opcode) => Ok((opcode, VARIABLE_BITS.map(|bit| byte & bit != 0))),
            None => Err(self.fault("unknown-opcode", format!("there is no instruction with the code {code}"), start)),
        }
    }

    fn instruction(&mut self, layout: &Layout) -> Result<Instruction, Diagnostic> {
        let start = self.at;
        let (opcode, [first, second]) = self.opcode()?;
        Ok(match opcode {
            Opcode::Update(op) if first => Instruction::Update(op, self.field()?),
            Opcode::Update(_) => {
                let message = format!("{} changes its operand, so that must be a variable", opcode.mnemonic());
                return Err(self.fault("operand", message, start));
            }
            Opcode::Unary(op) => Instruction::Unary(op, self.source(first, layout)?, self.field()?),
            Opcode::Binary(op) => {
                Instruction::Binary(op, self.source(first, layout)?, self.source(second, layout)?, self.field()?)
            }
            Opcode::Branch(condition) => {
                Instruction::Branch(condition, self.source(first, layout)?, self.label(layout)?)
            }
            Opcode::Jump => Instruction::Jump(self.label(layout)?),
            Opcode::Call => self.call(layout)?,
            Opcode::Return => Instruction::Return(self.source(first, layout)?),
        })
    }

    fn field(&mut self) -> Result<u32, Diagnostic> {
        self.take(self.at).map(u32::from_be_bytes)
    }

    fn source(&mut self, is_variable: bool, layout: &Layout) -> Result<Source, Diagnostic> {
        let (start, field) = (self.at, self.field()?);
        if is_variable {
            return Ok(Source::Variable(field));
        }
        layout.constants.binary_search(&field.into()).map(|index| Source::Constant(index as u32)).map_err(|_| {
            self.fault("undefined-constant", format!("no constant starts at offset {field} of the pool"), start)
        })
    }

    fn label(&mut self, layout: &Layout) -> Result<u32, Diagnostic> {
        let (start, offset) = (self.at, u64::from_be_bytes(self.take(self.at)?));
        layout.instructions.binary_search(&offset).map(|index| index as u32).map_err(|_| {
            self.fault("undefined-label", format!("no instruction starts at offset {offset} of the code"), start)
        })
    }

    fn call(&mut self, layout: &Layout) -> Result<Instruction, Diagnostic> {
        let mut before = *self;
        let Some(offset) = u64::from_be_bytes(self.take(self.at)?).checked_sub(layout.code_size as u64) else {
            return before.label(layout).map(Instruction::Call);
        };
        layout.names.binary_search(&offset).map(|index| Instruction::CallExtern(layout.externs[index])).map_err(|_| {
            self.fault("unknown-extern", format!("no name starts at offset {offset} of the externs"), before.at)
        })
    }
}
