//! `py-constant-output`: printing constants is writing text, which needs nothing from the runtime library.

use irtool_ir::{Constant, Form, Function, Imm, Module, Op, SecondaryMap, Substitution, Value, Variable};

use crate::{Changed, Options, PassResult, Unit};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    let module = unit.module();
    if module.language != irtool_ir::Language::Python || unit.target.counters {
        return Ok(false);
    }
    // A literal cannot have changed if the instruction that prints it is the only one to get hold of it.
    let mut holders = SecondaryMap::<Variable, u32>::new();
    for func in module.functions.values().filter(|_| !module.variables.is_empty()) {
        let uses = func.use_counts();
        for inst in func.instructions() {
            if let Imm::Variable(variable) = func[inst].imm() {
                holders[variable] += if func[inst].op() == Op::VarGet { uses[inst] } else { 2 };
            }
        }
    }
    let texts = unit.map_functions(|_, func, _| {
        func.instructions()
            .filter_map(|inst| Some((inst, output(module, &holders, func, inst)?)))
            .collect::<rustc_hash::FxHashMap<_, _>>()
    });
    Ok(unit.rewrite_functions(Form::Ssa, |id, func, _| {
        let (texts, mut results) = (&texts[id.as_u32() as usize], Substitution::default());
        for block in if texts.is_empty() { Vec::new() } else { func.layout.clone() } {
            for position in 0..func[block].insts.len() {
                let inst = func[block].insts[position];
                if let Some(text) = texts.get(&inst) {
                    let text = func.constant(text.as_str());
                    func[block].insts[position] = func.add_inst(Op::Write, Imm::None, &[text], func.origin(inst));
                    results.insert(inst, func.constant(Constant::Null));
                }
            }
        }
        func.substitute(&mut results);
        Changed::Instructions.when(!texts.is_empty())
    }))
}

fn output(module: &Module, holders: &SecondaryMap<Variable, u32>, func: &Function, inst: Value) -> Option<String> {
    let known = |value: Value| match func[value].imm() {
        Imm::Variable(variable) if holders[variable] == 1 => Some(&module.variables[variable].initial),
        _ => func.as_constant(value),
    };
    let is_print = |callee: Value| {
        func[callee].op() == Op::PyName
            && func.imm_constant(callee).and_then(Constant::as_ascii) == Some("builtins.print")
    };
    let plain = |constant: &Constant| match constant {
        Constant::Str(text) => text.units().map(char::from_u32).collect(),
        other => repr(other),
    };
    let line = match (func[inst].op(), func.args(inst)) {
        (Op::PyDisplay, &[value]) => repr(known(value).filter(|constant| **constant != Constant::Null)?)?,
        (Op::PyCall, &[callee, ref values @ ..]) if is_print(callee) => {
            values.iter().map(|&value| plain(known(value)?)).collect::<Option<Vec<String>>>()?.join(" ")
        }
        _ => return None,
    };
    Some(line + "\n")
}

/// Python's `repr`, for the constants where that is plain to see.
fn repr(constant: &Constant) -> Option<String> {
    Some(match constant {
        Constant::Null => "None".into(),
        Constant::Bool(value) => if *value { "True" } else { "False" }.into(),
        Constant::Int(_) | Constant::BigInt(_) => constant.to_string(),
        Constant::F64(bits) => float_repr(f64::from_bits(*bits))?,
        Constant::Str(text) => string_repr(&text.units().map(char::from_u32).collect::<Option<String>>()?)?,
        Constant::Term(term) => {
            let items = term.items.iter().map(repr).collect::<Option<Vec<_>>>()?;
            match (&*term.head, items.join(", ")) {
                ("list", items) => format!("[{items}]"),
                ("tuple", item) if term.items.len() == 1 => format!("({item},)"),
                ("tuple", items) => format!("({items})"),
                _ => return None,
            }
        }
        Constant::Undefined => return None,
    })
}

fn float_repr(value: f64) -> Option<String> {
    let shortest = format!("{value:?}").to_lowercase();
    let (mantissa, exponent) = shortest.split_once('e').unwrap_or((&shortest, ""));
    // Of two shortest forms that are equally near, Rust and Python may pick different ones.
    let digits = format!("{value:e}").bytes().take_while(|&byte| byte != b'e').filter(u8::is_ascii_digit).count();
    if value.is_finite() && format!("{value:.*e}", digits - 1) != format!("{value:e}") {
        return None;
    }
    Some(exponent.parse::<i32>().map_or_else(|_| mantissa.into(), |exponent| format!("{mantissa}e{exponent:+03}")))
}

fn string_repr(text: &str) -> Option<String> {
    let quote = if text.contains('\'') && !text.contains('"') { '"' } else { '\'' };
    let mut out = String::from(quote);
    for c in text.chars() {
        match c {
            '\n' => out.push_str("\\n"),
            '\t' => out.push_str("\\t"),
            _ if c == quote || c == '\\' => out.extend(['\\', c]),
            ' '..='~' | '\u{AE}'..='\u{24F}' | '\u{4E00}'..='\u{9FA5}' => out.push(c),
            _ => return None,
        }
    }
    out.push(quote);
    Some(out)
}
