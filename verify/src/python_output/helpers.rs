//! The helpers of a Python backend that are assumed to be the ops that they stand for.
//!
//! Python's `math` raises an error where C's functions give a NaN or an infinity, so a helper finds those cases first.
//! That it finds them all is a fact about the C library, which the model of doubles lacks. So a helper is assumed, by
//! name, and only if its body is exactly one of those below. A test runs each against its op on edge values.
//!
//! A body is compared as a text that is the same for both formats: `test -> value; otherwise`, with each operator
//! written as a call. The text has every instruction that can run, so bodies with one text do the same.

use irtool_ir::{Block, Builder, Constant, EntityRef, Form, FuncId, Function, Local, Module, Op};

/// The name of each helper, which is an op's unless only other helpers call it, and its text.
const BODIES: &[(&str, &str)] = &[
    (
        "int.to_f64",
        "a: lt(builtins.abs(a), lshift(18014398509481983, 970)) -> {builtins.float(a)}; lt(a, 0) -> {neg(inf)}; inf",
    ),
    ("f64.rem", "a b: eq(b, 0.0) -> {NaN}; math.isinf(a) -> {NaN}; math.fmod(a, b)"),
    ("f64.sin", "a: math.isinf(a) -> {NaN}; math.sin(a)"),
    ("f64.cos", "a: math.isinf(a) -> {NaN}; math.cos(a)"),
    ("f64.tan", "a: math.isinf(a) -> {NaN}; math.tan(a)"),
    ("f64.exp", "a: gt(a, 709.782712893384) -> {inf}; math.exp(a)"),
    ("f64.log", "a: eq(a, 0.0) -> {neg(inf)}; lt(a, 0.0) -> {NaN}; math.log(a)"),
    (
        "f64.pow",
        "a b: and(math.isfinite(a), math.isfinite(b)) -> {and(eq(a, 0.0), lt(b, 0.0)) -> {@infinite_power(a, b)}; \
         eq(a, 0.0) -> {math.pow(a, b)}; and(lt(a, 0.0), ne(math.fmod(b, 1.0), 0.0)) -> {NaN}; \
         @power_overflows(builtins.abs(a), b) -> {@infinite_power(a, b)}; math.pow(a, b)}; math.pow(a, b)",
    ),
    ("infinite_power", "a b: mul(inf, math.pow(math.copysign(1.0, a), eq(builtins.abs(math.fmod(b, 2.0)), 1.0)))"),
    (
        "power_overflows",
        "a b: lt(mul(b, math.log2(a)), 1023.0) -> {false}; gt(mul(b, math.log2(a)), 1025.0) -> {true}; \
         eq(b, 1.0) -> {false}; math.isinf(mul(math.pow(a, mul(b, 0.5)), math.pow(a, mul(b, 0.5))))",
    ),
];

const PARAMETERS: [&str; 2] = ["a", "b"];
/// More than any of those bodies has, with the helpers that it calls. This also ends a loop or a recursion.
const MOST_INSTRUCTIONS: u32 = 400;

/// Gives each known helper its op as its body, and gives their names. The output has no holders or checks any more.
pub(super) fn replace(output: &mut Module) -> Vec<String> {
    let op_of = |id| Op::from_name(Reader { output, fuel: MOST_INSTRUCTIONS }.name(id)?);
    let known: Vec<(FuncId, Op)> = output.functions.keys().filter_map(|id| Some((id, op_of(id)?))).collect();
    for &(id, op) in &known {
        let old = &output.functions[id];
        let mut func = Function::new(&old.name, Form::Stack, old.param_count);
        func.span = old.span;
        let mut builder = Builder::new(&mut func);
        for &name in &PARAMETERS[..old.param_count as usize] {
            let parameter = builder.func.locals.push(name.into());
            builder.get(parameter);
        }
        builder.push(op);
        builder.push(Op::Return);
        output.functions[id] = func;
    }
    known.into_iter().map(|(_, op)| format!("{op} (in Python)")).collect()
}

struct Reader<'a> {
    output: &'a Module,
    fuel: u32,
}

impl Reader<'_> {
    /// The name of the helper that a function is.
    fn name(&mut self, id: FuncId) -> Option<&'static str> {
        let func = &self.output.functions[id];
        let parameters = PARAMETERS.get(..func.param_count as usize)?;
        let text = format!("{}: {}", parameters.join(" "), self.clauses(func, func.entry())?);
        BODIES.iter().find(|row| row.1 == text).map(|row| row.0)
    }

    /// The text of all that a function does from the start of a block, where its stack is empty.
    fn clauses(&mut self, func: &Function, block: Block) -> Option<String> {
        let mut stack: Vec<String> = Vec::new();
        for &inst in &func[block].insts {
            self.fuel = self.fuel.checked_sub(1)?;
            let op = func[inst].op();
            let operands = stack.split_off(stack.len().checked_sub(func[inst].operand_count() as usize)?);
            let target = |index: usize| func[block].edges[index].target;
            stack.push(match op {
                _ if op.is_terminator() && !stack.is_empty() => return None,
                Op::Return => return operands.into_iter().next(),
                Op::Jump => return self.clauses(func, target(0)),
                Op::Branch => {
                    let (test, is_negated) = bare_test(&operands[0]);
                    let then = self.clauses(func, target(is_negated.into()))?;
                    return Some(format!(
                        "{test} -> {{{then}}}; {}",
                        self.clauses(func, target((!is_negated).into()))?
                    ));
                }
                Op::LocalGet => parameter(func, func[inst].local())?.into(),
                Op::Const => literal(func.as_constant(inst)?)?,
                Op::Closure => format!("@{}", self.name(func[inst].func())?),
                Op::PyName => library_name(func.imm_constant(inst)?.as_ascii()?).into(),
                Op::PyCall => call(&operands[0], &operands[1..]),
                _ if (Op::PyTruth..=Op::PyNe).contains(&op) => call(op.name().strip_prefix("py.")?, &operands),
                _ => return None,
            });
        }
        None
    }
}

fn parameter(func: &Function, local: Local) -> Option<&'static str> {
    PARAMETERS.get(..func.param_count as usize)?.get(local.index()).copied()
}

fn literal(constant: &Constant) -> Option<String> {
    match constant {
        Constant::Bool(value) => Some(value.to_string()),
        Constant::Int(value) => Some(value.to_string()),
        Constant::F64(bits) => Some(format!("{:?}", f64::from_bits(*bits))),
        _ => constant.as_ascii().filter(|text| matches!(*text, "inf" | "NaN")).map(|text| format!("'{text}'")),
    }
}

/// A function of `operator` is written as its operator is.
fn library_name(path: &str) -> &str {
    match path {
        "math.inf" => "inf",
        "math.nan" => "NaN",
        _ => path.strip_prefix("operator.").map_or(path, |name| name.trim_end_matches('_')),
    }
}

fn call(callee: &str, arguments: &[String]) -> String {
    match (callee, arguments) {
        // Python Assembly has no literal for an infinity or a NaN.
        ("builtins.float", [text]) if matches!(&**text, "'inf'" | "'NaN'") => text.trim_matches('\'').into(),
        _ => format!("{callee}({})", arguments.join(", ")),
    }
}

/// A branch's condition without the `truth` and `not` around it, and whether those negate it.
fn bare_test(condition: &str) -> (&str, bool) {
    match condition.strip_suffix(')').and_then(|call| call.split_once('(')) {
        Some(("truth", inner)) => bare_test(inner),
        Some(("not", inner)) => {
            let (test, is_negated) = bare_test(inner);
            (test, !is_negated)
        }
        _ => (condition, false),
    }
}
