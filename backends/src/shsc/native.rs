//! The instructions for Shsc's own ops, in a module that was not lowered.

use irtool_formats::shsc::{BinaryOp, Extern, GLOBALS, Instruction, MAX_LIST_DEPTH, Opcode, Source, UnaryOp, UpdateOp};
use irtool_ir::{Constant, Function, Op, SecondaryMap, Text, Value};
use rustc_hash::FxHashMap;

use super::routine::{SCRATCH, Writer};

/// The instructions that only make a constant of the pool, with that constant: each `chr`, and each list of constants
/// that is used once, as an item of a list in its own block.
pub(super) fn literals(func: &Function, uses: &SecondaryMap<Value, u32>) -> Vec<(Value, Constant)> {
    let mut literals = Vec::new();
    for &block in &func.layout {
        // Each with its depth.
        let mut made = FxHashMap::<Value, (Constant, usize)>::default();
        for &inst in &func[block].insts {
            if func[inst].op() == Op::ShscChr {
                let chr = Constant::term("chr", [i64::from(func[inst].number()).into()]);
                made.insert(inst, (chr.clone(), 0));
                literals.push((inst, chr));
            } else if func[inst].op() == Op::ShscList {
                let mut item = |&value: &Value| match made.get(&value) {
                    Some((chr, 0)) => Some((chr.clone(), 0)),
                    Some((list, depth)) if uses[value] == 1 && *depth < MAX_LIST_DEPTH => {
                        literals.push((value, list.clone()));
                        Some((list.clone(), *depth))
                    }
                    _ => func
                        .as_constant(value)
                        .filter(|it| !it.as_text().is_some_and(has_nul))
                        .map(|it| (it.clone(), 0)),
                };
                let items: Vec<_> = func.args(inst).iter().map(&mut item).collect();
                if let Some((items, depths)) = items.into_iter().collect::<Option<(Vec<_>, Vec<_>)>>() {
                    made.insert(inst, (Constant::term("list", items), depths.into_iter().max().unwrap_or(0) + 1));
                }
            }
        }
    }
    literals
}

pub(super) fn has_nul(text: &Text) -> bool {
    text.units().any(|unit| unit == 0)
}

/// An op has the name of its instruction in lower case, or of its extern with `_` for `:`.
fn operator(name: &str) -> Option<BinaryOp> {
    match Opcode::all().find(|opcode| opcode.mnemonic().eq_ignore_ascii_case(name))? {
        Opcode::Binary(operator) => Some(operator),
        _ => None,
    }
}

fn external(name: &str) -> Option<Extern> {
    Extern::from_name(name).or_else(|| Extern::from_name(&name.replacen('_', ":", 1)))
}

/// The `interp_str` for the pieces of `shsc.fill`, if one can hold them.
fn template(pieces: &[Constant]) -> Option<Constant> {
    let mut units = Vec::new();
    for piece in pieces {
        match piece {
            Constant::Int(operand) if (0..i64::from(GLOBALS) - 1).contains(operand) => {
                units.extend(format!("{{{operand}}}").bytes().map(u32::from));
            }
            Constant::Str(text) if !has_nul(text) => {
                let is_brace = |unit| unit == u32::from(b'{') || unit == u32::from(b'}');
                units.extend(text.units().flat_map(|unit| std::iter::repeat_n(unit, 1 + usize::from(is_brace(unit)))));
            }
            _ => return None,
        }
    }
    Some(Constant::term("template", [Text::from_units(units).into()]))
}

impl Writer<'_> {
    pub(super) fn native(&mut self, inst: Value) {
        let (func, op) = (self.func, self.func[inst].op());
        let name = op.name().trim_start_matches("shsc.");
        let to = self.destination(inst).unwrap_or(SCRATCH);
        if let (&[a, b], Some(operator)) = (func.args(inst), operator(name)) {
            return self.binary(operator, a, b, to);
        }
        let args: Vec<Source> = func.args(inst).iter().map(|&arg| self.source(arg)).collect();
        let out = &mut self.out;
        let result = match op {
            Op::ShscNot => return out.code.push(Instruction::Unary(UnaryOp::Not, args[0], to)),
            Op::ShscInv => return out.code.push(Instruction::Unary(UnaryOp::Inv, args[0], to)),
            Op::ShscNeg => {
                out.mov(args[0], to);
                return out.code.push(Instruction::Update(UpdateOp::Neg, to));
            }
            Op::ShscList => out.list(&args),
            Op::ShscFill => {
                let Some(template) = template(func.imm_items(inst)) else { return self.refuse(inst) };
                (1..GLOBALS).zip(&args).for_each(|(to, &from)| out.mov(from, to));
                // It is read even if nothing uses it, since that may fail.
                let template = out.constant(template);
                return out.mov(template, to);
            }
            _ => match external(name) {
                Some(which) => out.call_extern(which, &args),
                None => return self.refuse(inst),
            },
        };
        if let Some(to) = self.destination(inst) {
            self.out.mov(result, to);
        }
    }
}
