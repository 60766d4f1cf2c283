//! Writes Sijuiacion text.

use std::fmt::Write;

use super::op::Operand;
use super::{Function, Program};
use crate::python::literal::write_string;

/// The text of a program, with one instruction on each line.
pub fn write(program: &Program) -> String {
    let mut out = format!("runtime {}", program.runtime);
    let Some(entry) = program.functions.first() else { return out };
    write_attributes(program, entry, "\n", &mut out);
    out.push_str("\n\n");
    let mut open = vec![(entry, entry.code.iter())];
    while let Some((function, code)) = open.last_mut() {
        let function = *function;
        let Some(instruction) = code.next() else {
            open.pop();
            if !open.is_empty() {
                indent(open.len() - 1, &mut out);
                out.push_str("}\n");
            }
            continue;
        };
        indent(open.len() - 1, &mut out);
        out.push_str(instruction.op.mnemonic());
        match instruction.op.operand() {
            Operand::Bare => {}
            Operand::Name(name) => out.extend([" ", &program.names[name]]),
            Operand::Number(number) => _ = write!(out, " {number}"),
            Operand::Constant(index) => out.extend([" #", &program.constants[index as usize].text, "#"]),
            Operand::Function(index) => {
                let child = &program.functions[index as usize];
                write_attributes(program, child, " ", &mut out);
                out.push_str(" {");
                open.push((child, child.code.iter()));
            }
            Operand::Cases(index) => {
                let switch = &function.switches[index as usize];
                let cases = switch.cases.iter().map(|(key, label)| (key.to_string(), *label));
                for (key, label) in cases.chain(switch.default.map(|label| ("_".into(), label))) {
                    out.push('\n');
                    indent(open.len() - 1, &mut out);
                    _ = write!(out, "| {key} => {}", &program.names[label]);
                }
            }
        }
        out.push('\n');
    }
    out
}

fn indent(depth: usize, out: &mut String) {
    out.extend(std::iter::repeat_n("    ", depth));
}

fn write_attributes(program: &Program, function: &Function, separator: &str, out: &mut String) {
    for (word, text) in [("name", &function.name), ("filename", &function.filename), ("document", &function.document)] {
        if let Some(text) = text {
            out.extend([separator, word, " "]);
            write_string(text, out);
        }
    }
    if let Some(line) = function.first_line {
        _ = write!(out, "{separator}firstlineno {line}");
    }
    for (word, names) in [("args", &function.args), ("free", &function.free)] {
        if !names.is_empty() {
            let names: Vec<&str> = names.iter().map(|&name| &program.names[name]).collect();
            _ = write!(out, "{separator}{word} [{}]", names.join(" "));
        }
    }
}
