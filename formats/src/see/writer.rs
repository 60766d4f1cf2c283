//! Writes a listing. Labels and function ids are numbered in order.

use std::fmt::Write;

use super::op::Operand;
use super::{Function, Literal, Op, Program, Text};

/// The listing of a program. It is all ASCII.
pub fn write(program: &Program) -> String {
    let mut out = String::new();
    for (index, function) in program.functions.iter().enumerate() {
        write_header(&mut out, program, index, function);
        write_code(&mut out, program, function);
    }
    out
}

/// One instruction as a listing has it, but with the index of its target for a label.
pub fn describe(program: &Program, op: Op) -> String {
    let mut out = String::new();
    write_op(&mut out, program, op, |out, target| _ = write!(out, "{target}"));
    out
}

fn write_header(out: &mut String, program: &Program, index: usize, function: &Function) {
    if index == 0 {
        out.push_str(".program\n");
    } else {
        _ = write!(out, "\n.function f{index} ");
        if let Some(name) = function.name {
            write_text(out, program, name);
            out.push(' ');
        }
        out.push('(');
        for (position, &name) in function.parameters.iter().enumerate() {
            out.push_str(if position == 0 { "" } else { ", " });
            write_text(out, program, name);
        }
        out.push_str(")\n");
    }
    for &name in &function.variables {
        out.push_str(".var ");
        write_text(out, program, name);
        out.push('\n');
    }
}

fn write_code(out: &mut String, program: &Program, function: &Function) {
    let mut labels = vec![0u32; function.code.len() + 1];
    for target in function.code.iter().filter_map(|instruction| instruction.op.target()) {
        labels[target as usize] = 1;
    }
    for (number, label) in (1..).zip(labels.iter_mut().filter(|label| **label != 0)) {
        *label = number;
    }
    for (instruction, &label) in function.code.iter().zip(&labels) {
        _ = if label == 0 { out.write_str("    ") } else { write!(out, "L{label}: ") };
        write_op(out, program, instruction.op, |out, target| _ = write!(out, "L{}", labels[target as usize]));
        out.push('\n');
    }
    if let Some(label @ 1..) = labels.last() {
        _ = writeln!(out, "L{label}:");
    }
}

fn write_op(out: &mut String, program: &Program, op: Op, write_label: impl Fn(&mut String, u32)) {
    out.push_str(op.mnemonic());
    let operand = op.operand();
    if !matches!(operand, Operand::Bare | Operand::Flags(0)) {
        out.push(',');
    }
    match operand {
        Operand::Bare | Operand::Flags(0) => {}
        Operand::Number(number) | Operand::Flags(number) => _ = write!(out, "{number}"),
        Operand::Label(target) => write_label(out, target),
        Operand::Function(index) => _ = write!(out, "f{index}"),
        Operand::Literal(id) => write_literal(out, program, program.literal(id)),
        Operand::Location(id) => {
            let location = program.location(id);
            write_text(out, program, location.file);
            _ = write!(out, ":{}", location.line);
        }
    }
}

fn write_literal(out: &mut String, program: &Program, literal: Literal) {
    _ = match literal {
        Literal::Undefined => out.write_str("undefined"),
        Literal::Null => out.write_str("null"),
        Literal::Bool(value) => write!(out, "{value}"),
        Literal::Number(f64::INFINITY) => out.write_str("Infinity"),
        Literal::Number(f64::NEG_INFINITY) => out.write_str("-Infinity"),
        Literal::Number(value) if value == 0.0 || (1e-5..1e17).contains(&value.abs()) => write!(out, "{value}"),
        Literal::Number(value) => write!(out, "{value:e}"),
        Literal::String(text) => return write_text(out, program, text),
    };
}

fn write_text(out: &mut String, program: &Program, text: Text) {
    out.push('"');
    for &unit in program.text(text) {
        match u8::try_from(unit) {
            Ok(b'"') => out.push_str("\\\""),
            Ok(b'\\') => out.push_str("\\\\"),
            Ok(b'\n') => out.push_str("\\n"),
            Ok(b'\t') => out.push_str("\\t"),
            Ok(byte @ b' '..=b'~') => out.push(byte.into()),
            _ => _ = write!(out, "\\u{unit:04x}"),
        }
    }
    out.push('"');
}
