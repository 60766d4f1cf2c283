//! Ways to break a module that a pass may find, but that the text form cannot spell.

use irtool::ir::{Dialect, Imm, Module, Op};

/// Damages the entry function, at its first block and instruction.
pub fn apply(name: &str, module: &mut Module) -> Result<(), String> {
    let func = &mut module.functions[module.entry];
    let block = func.entry();
    let inst = func[block].insts[0];
    match name {
        "repeat-block" => func.layout.push(block),
        "drop-last-block" => _ = func.layout.pop(),
        "repeat-instruction" => func[block].insts.insert(0, inst),
        "add-immediate" => func.set_op(inst, func[inst].op(), Imm::Number(1)),
        "drop-dialect" => module.dialect = Dialect::default(),
        "say-that-it-throws" => func.set_op(inst, Op::DialectThrowing, func[inst].imm()),
        _ => return Err(format!("unknown damage `{name}`")),
    }
    Ok(())
}
