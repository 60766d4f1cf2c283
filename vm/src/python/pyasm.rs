//! Runs expanded Python Assembly on the Python-stack machine.

use irtool_formats::pyasm::code::{Code, Function, Op};
use irtool_source::excerpt;

use super::decode::{Context, Source, Unit, decode};
use super::fault::needs_host;
use super::machine::{self, Loaded};
use crate::{Console, Report, RunOptions};

/// Runs a program. One that names a module or a builtin that needs real Python is refused before it starts.
pub fn run(code: &Code, console: &mut Console, options: &RunOptions) -> Report {
    let instructions = code.functions.iter().flat_map(|function| &function.code);
    let imports = instructions.clone().filter_map(|instruction| match instruction.op {
        Op::Import(index) => Some(needs_host(&code.imports[index as usize].to_string(), instruction.span)),
        _ => None,
    });
    let imports = imports.collect();
    let uses = instructions.filter_map(|instruction| match instruction.op {
        Op::Const(constant) => Some((constant, instruction.span)),
        Op::LoadGlobal(global) => Some((code.globals[global as usize].builtin?, instruction.span)),
        _ => None,
    });
    let mut unknown_constants: Vec<_> =
        uses.filter(|&(index, _)| code.constants[index as usize].value().is_none()).collect();
    unknown_constants.sort_by_key(|&(_, span)| span);
    let decode = |context: &mut Context, index: usize| {
        let function = &code.functions[index];
        let describe = |position: usize| describe(code, function, function.code[position].op);
        let unit = Unit {
            function,
            code: &function
                .code
                .iter()
                .map(|instruction| (Source::Common(instruction.op), instruction.span))
                .collect::<Vec<_>>(),
            switches: Vec::new(),
            describe: options.trace.then_some(&describe),
        };
        decode(context, index, unit)
    };
    machine::run(
        Loaded { code, constants: &code.constants, module: "builtins", unknown_constants, imports },
        decode,
        console,
        options,
    )
}

fn describe(code: &Code, function: &Function, op: Op) -> String {
    let variable = |index: u32| code.names[function.variables[index as usize].name].escape_debug();
    let global = |index: u32| code.names[code.globals[index as usize].name].escape_debug();
    match op {
        Op::Const(index) => format!("Const({})", excerpt(&code.constants[index as usize].text)),
        Op::Load(index) => format!("Load(${})", variable(index)),
        Op::Store(index) => format!("Store(${})", variable(index)),
        Op::LoadGlobal(index) => format!("Load(@{})", global(index)),
        Op::StoreGlobal(index) => format!("Store(@{})", global(index)),
        Op::GetAttr(name) => format!("GetAttr({})", code.names[name].escape_debug()),
        Op::SetAttr(name) => format!("SetAttr({})", code.names[name].escape_debug()),
        _ => format!("{op:?}"),
    }
}
