//! Turns the stores at the start of a function back into the first values of its variables, and calls back into
//! the constants that they spell.
//!
//! The first instructions are evaluated for as long as they only build literals and store them. None reads a variable, so
//! a variable may as well start with the literal that is first stored in it. An object is made once, so only the entry's
//! variables can start with one.

use irtool_ir::{Cfg, Constant, FuncId, Function, Module, Op, Text, Value, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use super::unset::home;

/// Does so for each variable whose literal is the one that is `wanted` for it.
pub(super) fn restore(output: &mut Module, wanted: &FxHashMap<Variable, &Constant>) {
    for id in output.functions.keys().collect::<Vec<FuncId>>() {
        let func = &output.functions[id];
        let block = func.entry();
        if !Cfg::new(func).predecessors(block).is_empty() {
            continue;
        }
        let mut stored = FxHashSet::default();
        let mut kept = Vec::new();
        let mut rest = &func[block].insts[..];
        while let Some((value, statement)) = first_store(func, rest) {
            rest = &rest[statement.len()..];
            let variable = func[statement[statement.len() - 1]].variable();
            let is_first = stored.insert(variable) && output.variables[variable].initial == Constant::Undefined;
            let may_start = |value: &Constant| {
                let is_made_here = home(output, variable) == id && (id == output.entry || value.as_term().is_none());
                is_first && is_made_here && wanted.get(&variable) == Some(&value)
            };
            match value.filter(may_start) {
                Some(value) => output.variables[variable].initial = value,
                None => kept.extend(statement),
            }
        }
        kept.extend(rest);
        output.functions[id][block].insts = kept.into_iter().collect();
    }
}

/// Turns each `float` of one of some texts, which Python Assembly has no literals for, into its constant. A NaN that is made
/// anew differs from a constant only to a container, which [`crate::modelled`] lets no constant NaN reach.
pub(super) fn restore_doubles(func: &mut Function, spellings: &[&str]) {
    for block in func.layout.clone() {
        let mut kept: Vec<Value> = Vec::new();
        for inst in std::mem::take(&mut func[block].insts) {
            kept.push(inst);
            let [.., callee, text, call] = kept[..] else { continue };
            let is_float = func[callee].op() == Op::PyName
                && func.imm_constant(callee).and_then(Constant::as_ascii) == Some("builtins.float");
            let text = func.as_constant(text).and_then(Constant::as_ascii).filter(|text| spellings.contains(text));
            if let Some(Ok(value)) = text.map(str::parse::<f64>)
                && is_float
                && (func[call].op(), func[call].operand_count()) == (Op::PyCall, 2)
            {
                let constant = func.intern(value);
                kept.truncate(kept.len() - 3);
                kept.push(func.add_stack_inst(Op::Const, constant, 0, func.origin(call)));
            }
        }
        func[block].insts = kept.into_iter().collect();
    }
}

/// The first instructions, if they store a literal or a parameter in a variable, with that literal.
fn first_store<'a>(func: &Function, insts: &'a [Value]) -> Option<(Option<Constant>, &'a [Value])> {
    if let [get, set, ..] = *insts
        && [func[get].op(), func[set].op()] == [Op::LocalGet, Op::VarSet]
    {
        return Some((None, &insts[..2]));
    }
    let mut stack = Vec::new();
    for (index, &inst) in insts.iter().enumerate() {
        let mut operands = stack.split_off(stack.len().checked_sub(func[inst].operand_count() as usize)?);
        stack.push(match func[inst].op() {
            Op::VarSet if stack.is_empty() => return Some((operands.pop(), &insts[..=index])),
            Op::Const => func.as_constant(inst)?.clone(),
            Op::PyName => Constant::term("name", [func.imm_constant(inst)?.clone()]),
            Op::PyTuple => Constant::term("tuple", operands),
            Op::PyList => Constant::term("list", operands),
            Op::PySet => Constant::term("set", operands),
            Op::PyDict => Constant::term("dict", operands),
            Op::PyAdd => joined(&operands)?,
            Op::PyCall => call(items(&operands[0], "name")?.first()?.as_ascii()?, &operands[1..])?,
            _ => return None,
        });
    }
    None
}

/// The calls with which a backend writes what its format has no literal for.
fn call(name: &str, arguments: &[Constant]) -> Option<Constant> {
    Some(match (name, arguments) {
        ("builtins.chr", &[Constant::Int(unit @ 0..=0x10_FFFF)]) => Text::from_units([unit as u32]).into(),
        ("operator.add", [_, _]) => joined(arguments)?,
        ("builtins.str.join", [separator, list]) if separator.as_text()?.is_empty() => joined(items(list, "list")?)?,
        ("builtins.set", [list]) => Constant::term("set", items(list, "list")?.to_vec()),
        ("builtins.dict", [list]) => {
            let pairs = items(list, "list")?.iter().map(|pair| items(pair, "tuple").filter(|pair| pair.len() == 2));
            Constant::term("dict", pairs.collect::<Option<Vec<_>>>()?.concat())
        }
        _ => return None,
    })
}

fn items<'a>(literal: &'a Constant, head: &str) -> Option<&'a [Constant]> {
    literal.as_term().filter(|term| &*term.head == head).map(|term| &term.items[..])
}

fn joined(pieces: &[Constant]) -> Option<Constant> {
    let texts: Vec<&Text> = pieces.iter().map(Constant::as_text).collect::<Option<_>>()?;
    Some(Text::from_units(texts.into_iter().flat_map(Text::units)).into())
}
