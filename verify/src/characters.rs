//! Whether a program whose strings are bytes writes only whole characters of UTF-8.
//!
//! A target whose output is text cannot write any other bytes, and stops there. So linking the library for it keeps the
//! meaning only of a program that never does. Input is taken to be UTF-8, and joining such strings or printing a number
//! gives another. That leaves the constants, and the ops that cut a string or make a byte.

use irtool_ir::{Constant, Function, Imm, Module, Op, StringModel, Text, Value};

use crate::verdict::Open;

/// The id by which Shsc's `type` and `cast` know a `chr`.
pub(crate) const CHR_ID: u32 = 1;
const ASCII_MAX: u32 = 0x7F;

const REASON: &str = "it may make bytes that are not UTF-8, which the target cannot write";

/// Fails with a place at which the program before linking may make bytes that the one after cannot write.
pub(crate) fn check_are_whole(before: &Module, after: &Module) -> Result<(), Open> {
    if before.strings != StringModel::Bytes || after.strings == StringModel::Bytes {
        return Ok(());
    }
    if !before.variables.values().all(|variable| is_utf8(&variable.initial)) {
        return Err(Open::in_module(before, REASON));
    }
    for func in before.functions.values() {
        let inst = func.instructions().find(|&inst| may_break_a_character(func, inst));
        if inst.is_some() || !func.constants().all(is_utf8) {
            let span = inst.map_or(func.span, |inst| func.origin(inst).span);
            return Err(Open { span, ..Open::in_function(func, REASON) });
        }
    }
    Ok(())
}

fn is_utf8(constant: &Constant) -> bool {
    let is_whole = |text: &Text| str::from_utf8(&Vec::from_iter(text.units().map(|byte| byte as u8))).is_ok();
    constant.as_text().is_none_or(is_whole) && constant.as_term().is_none_or(|term| term.items.iter().all(is_utf8))
}

fn may_break_a_character(func: &Function, inst: Value) -> bool {
    match (func[inst].op(), func[inst].imm()) {
        (Op::ShscStrSubstr | Op::StrSlice | Op::StrFromUnit, _) => true,
        (Op::ShscChr, Imm::Number(byte)) => byte > ASCII_MAX,
        (Op::ShscCast, _) => {
            let id = func.args(inst).get(1).and_then(|&id| func.as_constant(id)?.as_i64());
            id.is_none_or(|id| id == i64::from(CHR_ID))
        }
        _ => !func.args(inst).iter().filter_map(|&arg| func.as_constant(arg)).all(is_utf8),
    }
}
