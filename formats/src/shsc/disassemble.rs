//! Writes assembly.

use std::fmt::{self, Write};

use super::labels::{constant_names, label_names};
use super::{Constant, Instruction, Program, Source};

/// The assembly of a program. If the program passes [`Program::check`], it assembles to the same bytecode, except
/// that every NaN becomes the same one.
pub fn write(program: &Program) -> String {
    let mut text = String::with_capacity(program.code.len() * 24);
    // Writing to a string cannot fail.
    let _ = listing(&mut text, program);
    text
}

fn listing(out: &mut String, program: &Program) -> fmt::Result {
    let (constants, labels) = (constant_names(program), label_names(program));
    let constant = |out: &mut String, index: u32| out.write_str(constants.get(index as usize).map_or("?", |name| name));
    let label = |out: &mut String, at: u32| out.write_str(labels.get(&at).map_or("?", |name| name));

    out.push_str(".start ");
    label(out, program.entry)?;
    out.push_str(if constants.is_empty() { "\n" } else { "\n\n.const\n" });
    for (name, value) in constants.iter().zip(&program.constants) {
        writeln!(out, "    {name}: {value}")?;
    }
    out.push_str("\n.code\n");
    for (at, &code) in (0..).zip(&program.code) {
        match labels.get(&at) {
            Some(name) if name.starts_with('.') => writeln!(out, "  {name}:")?,
            Some(name) => writeln!(out, "{}{name}:", if at == 0 { "" } else { "\n" })?,
            None => {}
        }
        out.push_str("    ");
        instruction(out, code, constant, label)?;
        out.push('\n');
    }
    Ok(())
}

/// Writes one instruction, leaving the names of constants and labels to the caller.
pub(super) fn instruction<W: Write>(
    out: &mut W,
    instruction: Instruction,
    constant: impl Fn(&mut W, u32) -> fmt::Result,
    label: impl Fn(&mut W, u32) -> fmt::Result,
) -> fmt::Result {
    out.write_str(instruction.opcode().mnemonic())?;
    let mut separator = " ";
    for source in instruction.sources().chain(instruction.destination().map(Source::Variable)) {
        out.write_str(std::mem::replace(&mut separator, ", "))?;
        match source {
            Source::Variable(address) => write!(out, "[{address}]")?,
            Source::Constant(index) => {
                out.write_char('$')?;
                constant(out, index)?;
            }
        }
    }
    if let Some(target) = instruction.target() {
        out.write_str(separator)?;
        label(out, target)?;
    } else if let Instruction::CallExtern(callee) = instruction {
        write!(out, " {}", callee.name())?;
    }
    Ok(())
}

/// The constant as assembly writes it.
impl fmt::Display for Constant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Constant::Bool(truth) => write!(f, "bul {truth}"),
            Constant::Char(byte) => quoted(f, "chr", &[*byte], '\''),
            Constant::Int(number) => write!(f, "i64 {number}"),
            Constant::Float(number) if number.is_nan() => f.write_str("f64 nan"),
            Constant::Float(number) => write!(f, "f64 {number:?}"),
            Constant::Str(bytes) => quoted(f, "str", bytes, '"'),
            Constant::Template(bytes) => quoted(f, "interp_str", bytes, '"'),
            Constant::List(items) => {
                f.write_str("lst [")?;
                for (index, item) in items.iter().enumerate() {
                    write!(f, "{}{item}", if index == 0 { "" } else { ", " })?;
                }
                f.write_char(']')
            }
            Constant::Null => f.write_str("null"),
        }
    }
}

/// Letters of any script stay readable. Everything else outside printable ASCII is escaped, so that no control or
/// invisible character reaches a terminal.
fn quoted(f: &mut fmt::Formatter<'_>, type_name: &str, bytes: &[u8], quote: char) -> fmt::Result {
    let hex = |f: &mut fmt::Formatter<'_>, bytes: &[u8]| bytes.iter().try_for_each(|byte| write!(f, "\\x{byte:02x}"));
    write!(f, "{type_name} {quote}")?;
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\n' => f.write_str("\\n")?,
                '\t' => f.write_str("\\t")?,
                '\r' => f.write_str("\\r")?,
                _ if character == quote || character == '\\' => write!(f, "\\{character}")?,
                _ if matches!(character, ' '..='~') || character.is_alphanumeric() => f.write_char(character)?,
                _ => hex(f, character.encode_utf8(&mut [0; 4]).as_bytes())?,
            }
        }
        hex(f, chunk.invalid())?;
    }
    f.write_char(quote)
}
