//! Reads a dialect file: ops in the language of the runtime library, and rules about them. `docs/dialects.md` has the
//! syntax.
//!
//! An op may call the file's functions and its other ops. Those calls are inlined here, so that each definition is one body
//! that stands alone.

use std::ops::Range;

use irtool_ir::{
    Builder, Constant, Dialect, DialectOp, Effects, Family, Form, Function, Imm, Kinds, Module, Op, Value,
};
use irtool_runtime::{DialectFunctions, Signature};
use irtool_source::{Diagnostic, Diagnostics, SourceFile};

use crate::analysis::{Type, Types};
use crate::optimise::dce;
use crate::rules::{Meanings, RuleSet};
use crate::{Analyses, Pipeline, Target, Unit};

/// The most instructions in a function that another one calls.
const LARGEST_CALLEE: usize = 2000;

/// Adds the ops of a file to a dialect, and then its rules to a set. The rules may name any op of the dialect.
pub fn read_dialect(file: &SourceFile, dialect: &mut Dialect, rules: &mut RuleSet) -> Result<(), Diagnostics> {
    let (text_of_ops, ranges_of_rules) = split(file.text());
    let DialectFunctions { module, ops } = irtool_runtime::compile_dialect(file, text_of_ops)?;
    let unit = flattened(module)?;
    for (id, signature) in ops {
        dialect.add(define(unit.module().functions[id].clone(), signature, &unit)?)?;
    }
    for range in ranges_of_rules {
        rules.read_part(file, range, dialect)?;
    }
    Ok(())
}

/// A rule starts with `rule` in the first column, and goes on through the indented lines after that. Gives the text with
/// blanks in place of the rules, and where they are.
fn split(text: &str) -> (String, Vec<Range<usize>>) {
    let mut others = String::with_capacity(text.len());
    let mut rules: Vec<Range<usize>> = Vec::new();
    for line in text.split_inclusive('\n') {
        let range = others.len()..others.len() + line.len();
        let open_rule = rules.last_mut().filter(|rule| rule.end == range.start && line.starts_with([' ', '\t']));
        if let Some(rule) = open_rule {
            rule.end = range.end;
        } else if line.starts_with("rule ") || line.starts_with("rule\t") {
            rules.push(range);
        } else {
            others += line;
            continue;
        }
        others.extend(line.bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }));
    }
    (others, rules)
}

/// The functions in SSA form, with their calls inlined.
fn flattened(mut module: Module) -> Result<Unit, Diagnostics> {
    // In the library an operator works on words. An op cannot know the size of those, so here it is on any integers.
    for func in module.functions.values_mut() {
        for inst in func.instructions().collect::<Vec<_>>() {
            if let Some(unbounded) = func[inst].op().unbounded() {
                func.set_op(inst, unbounded, Imm::None);
            }
        }
    }
    let mut entry = Function::new("", Form::Ssa, 0);
    Builder::new(&mut entry).op(Op::Unreachable, &[]);
    module.entry = module.functions.push(entry);

    let mut unit = Unit::new(module, Target::EVERYTHING);
    Pipeline::built_in("to-ssa").run(&mut unit, &mut ())?;
    for func in unit.module().functions.values() {
        check_operands(func, &unit)?;
    }
    let passes = format!("simplify-cfg,inline{{size={LARGEST_CALLEE},hot=0}},sccp{{calls=0}},simplify-cfg");
    Pipeline::built_in(&passes).run(&mut unit, &mut ())?;
    Ok(unit)
}

/// Finds an op that is undefined whatever the function is given, such as a branch on an integer. Later passes would take
/// it for code that is never reached, and drop it without a word.
fn check_operands(func: &Function, unit: &Unit) -> Result<(), Diagnostic> {
    let types = Types::local(func, &Analyses::default(), Meanings::exact(unit));
    for inst in func.instructions() {
        let op = func[inst].op();
        for (index, &operand) in func.args(inst).iter().enumerate() {
            let given = types.of(operand);
            let (allowed, wanted) = match (op, op.family(), index) {
                (Op::Branch | Op::Not, ..) => (Type::of(Kinds::BOOL), "a bool"),
                (Op::IntWrap, _, 1) => (Type::between(1, 1024), "a width from 1 to 1024"),
                (_, Family::Int, _) => (Type::of(Kinds::INT), "an int"),
                (_, Family::F64, _) => (Type::of(Kinds::F64), "an f64"),
                (Op::StrFromUnit, ..) | (Op::StrUnit | Op::StrSlice, _, 1..) => (Type::of(Kinds::INT), "an int"),
                (_, Family::Str, _) => (Type::of(Kinds::STR), "a str"),
                _ => continue,
            };
            if !given.is_nothing() && given.meet(allowed).is_nothing() {
                let user = if op == Op::Branch { "a condition".into() } else { format!("`{op}`") };
                let message = if given.kinds().overlaps(allowed.kinds()) {
                    format!("{user} needs {wanted}")
                } else {
                    format!("{user} needs {wanted}, but here gets {}", given.kinds())
                };
                return Err(Diagnostic::error("dialect", message, func.origin(inst).span));
            }
        }
    }
    Ok(())
}

/// The values that a `return` chooses between, as the arms of `a ? b : c`.
fn choices(body: &Function, returned: Value) -> Vec<Value> {
    let edges = body.layout.iter().flat_map(|&block| &body[block].edges);
    let to_returns = edges.filter(|edge| body[body[edge.target].insts[0]].op() == Op::Return);
    let passed = to_returns.flat_map(|edge| body[edge.target].params.iter().zip(&edge.args));
    passed.filter(|&(&param, _)| param == returned).map(|(_, &arg)| arg).chain([returned]).collect()
}

/// Makes an op of a function, if that keeps the promises of its header.
fn define(mut body: Function, signature: Signature, unit: &Unit) -> Result<DialectOp, Diagnostics> {
    dce::sweep(&mut body, |_| false);
    body.compact();
    let name = body.name.clone();
    let fault = |what: &str, span| Diagnostic::error("dialect", format!("the op `{name}` {what}"), span);
    if let Some(call) = body.instructions().find(|&inst| body[inst].op() == Op::Call) {
        let what = format!("calls a function that is recursive, or has more than {LARGEST_CALLEE} instructions");
        return Err(fault(&what, body.origin(call).span).into());
    }

    let types = Types::local(&body, &Analyses::default(), Meanings::exact(unit));
    for inst in body.instructions().filter(|&inst| body[inst].op() == Op::Return) {
        for value in choices(&body, body.args(inst)[0]) {
            let given = types.of(value);
            let wrong = match signature.result {
                // Inference may know too little, so only what is certainly of another kind is a fault.
                Some(kinds) if !given.is_nothing() && !given.kinds().overlaps(kinds) => {
                    format!("is declared to give {kinds}, but here gives {}", given.kinds())
                }
                None if body.as_constant(value) != Some(&Constant::Null) => "returns a value, but has no `->`".into(),
                _ => continue,
            };
            return Err(fault(&wrong, body.origin(inst).span).into());
        }
    }

    for inst in body.instructions() {
        let op = body[inst].op();
        let needed = if op == Op::Throw { "throws" } else { "effects" };
        let effects = op.effects().difference(Effects::TERMINATOR | Effects::DIVERGES);
        if !signature.effects.has(effects) {
            return Err(fault(&format!("has `{op}`, so it must be declared `{needed}`"), body.origin(inst).span).into());
        }
    }
    DialectOp::new(body, signature.result.is_some())
}
