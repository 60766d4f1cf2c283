//! Writes bytecode.

use irtool_source::{Diagnostic, Diagnostics, Span};

use super::{Constant, Extern, HEADER_SIZE, Instruction, MAGIC, Program, Source, VARIABLE_BITS, VERSION};

/// The bytecode of a program that passes [`Program::check`]. Externs are listed in the order of their first use.
pub fn write_bytecode(program: &Program) -> Result<Vec<u8>, Diagnostics> {
    program.check()?;
    let mut file = vec![0; HEADER_SIZE];
    let mut constant_offsets = Vec::with_capacity(program.constants.len());
    for constant in &program.constants {
        let offset = u32::try_from(file.len() - HEADER_SIZE)
            .map_err(|_| Diagnostic::refusal("limit", "the constant pool is past 4 GiB", Span::NONE))?;
        constant_offsets.push(offset);
        write_constant(&mut file, constant);
    }
    let pool_size = file.len() - HEADER_SIZE;

    let mut code_size = 0;
    let mut code_offsets = Vec::with_capacity(program.code.len());
    for instruction in &program.code {
        code_offsets.push(code_size);
        code_size += instruction.opcode().size();
    }

    file.reserve(code_size);
    let mut names = Vec::new();
    let mut name_offsets = [None; Extern::ALL.len()];
    for &instruction in &program.code {
        let start = file.len();
        file.push(instruction.opcode().code());
        for (source, variable_bit) in instruction.sources().zip(VARIABLE_BITS) {
            let field = match source {
                Source::Variable(address) => {
                    file[start] |= variable_bit;
                    address
                }
                Source::Constant(index) => constant_offsets[index as usize],
            };
            file.extend(field.to_be_bytes());
        }
        if let Some(destination) = instruction.destination() {
            file.extend(destination.to_be_bytes());
        } else if let Some(target) = instruction.target() {
            file.extend(wide(code_offsets[target as usize]));
        } else if let Instruction::CallExtern(callee) = instruction {
            let offset = name_offsets[callee as usize].get_or_insert_with(|| {
                let offset = names.len();
                names.extend(callee.name().bytes().chain([0]));
                offset
            });
            file.extend(wide(code_size + *offset));
        }
    }
    file.extend(&names);

    let fields = [pool_size, code_size, names.len(), code_offsets[program.entry as usize]].map(wide);
    file[..HEADER_SIZE].copy_from_slice(&[MAGIC, &VERSION, fields.as_flattened()].concat());
    Ok(file)
}

fn wide(number: usize) -> [u8; 8] {
    (number as u64).to_be_bytes()
}

fn write_constant(file: &mut Vec<u8>, constant: &Constant) {
    file.push(constant.type_id());
    match constant {
        Constant::Bool(truth) => file.push(u8::from(*truth)),
        Constant::Char(byte) => file.push(*byte),
        Constant::Int(number) => file.extend(number.to_be_bytes()),
        Constant::Float(number) => file.extend(number.to_be_bytes()),
        Constant::Str(bytes) | Constant::Template(bytes) => file.extend(bytes.iter().chain(&[0])),
        Constant::List(items) => {
            file.extend(wide(items.len()));
            items.iter().for_each(|item| write_constant(file, item));
        }
        Constant::Null => {}
    }
}
