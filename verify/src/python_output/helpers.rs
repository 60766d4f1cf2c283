//! The helpers of a Python backend that are taken for the ops that they stand for, if their bodies are exactly these.
//!
//! Python's `math` raises an error where C's functions give a NaN or an infinity, so a helper finds those cases first.
//! That it finds them all is a fact about the C library, which the model of doubles lacks. The model of Python likewise
//! knows nothing of iterators, or of how an uncaught error is reported. So those helpers are assumed, by name, and tests
//! run each against its op. Those for `py.display`, `py.switch_key` and `py.bound` only spell out their ops' meanings.
//!
//! A body is compared as a text that is the same for both formats: `test -> value; otherwise`, with each operator
//! written as a call. The text has every instruction that can run, so bodies with one text do the same.

use irtool_ir::{Block, Builder, Constant, EntityRef, Family, Form, FuncId, Function, Local, Module, Op, Value};

use super::unset::Holders;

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
    ("py.display", "a: is(a, None) -> {None}; builtins.print(builtins.repr(a))"),
    (
        "py.switch_key",
        "a: builtins.isinstance(a, builtins.int) -> {builtins.int(a)}; builtins.set([a]); \
         builtins.isinstance(a, builtins.float) -> {builtins.float.is_integer(a) -> {builtins.int(a)}; -1}; -1",
    ),
    ("py.bound", "a b c: is_not(a, UNSET) -> {a}; raise(b(add(c, \" is read before it is set\")))"),
    ("py.unpack", "a b: @exactly(builtins.tuple(itertools.islice(a, add(b, 1))), b)"),
    ("exactly", "a b: eq(builtins.len(a), b) -> {a}; raise(builtins.ValueError(\"wrong number of values to unpack\"))"),
    (
        "py.raise",
        "a: builtins.isinstance(a, builtins.BaseException) -> {@report(a)}; builtins.isinstance(a, builtins.type) -> \
         {builtins.issubclass(a, builtins.BaseException) -> {@report(a())}; @itself(None)}; \
         @report(builtins.TypeError(\"exceptions must derive from BaseException\"))",
    ),
    (
        "report",
        "a: builtins.isinstance(a, builtins.SystemExit) -> \
         {sys.exit(builtins.next(builtins.iter(builtins.getattr(a, \"args\")), None))}; \
         sys.exit(add(add(builtins.getattr(builtins.type(a), \"__name__\"), \": \"), builtins.str(a)))",
    ),
];

const PARAMETERS: [&str; 3] = ["a", "b", "c"];
/// More than any of those bodies has, with the helpers that it calls. This also ends a loop or a recursion.
const MOST_INSTRUCTIONS: u32 = 1000;

/// A function like another, which only applies an op to as many parameters as that takes.
pub(super) fn with_body(old: &Function, op: Op) -> Function {
    let mut func = Function::new(&old.name, Form::Stack, old.param_count);
    func.span = old.span;
    func.locals = old.locals.clone();
    let mut builder = Builder::new(&mut func);
    for index in 0..op.info().arity.fixed as usize {
        builder.get(Local::new(index));
    }
    builder.push(op);
    if !op.is_terminator() {
        builder.push(Op::Return);
    }
    func
}

pub(super) struct Reader<'a> {
    output: &'a Module,
    holders: &'a Holders,
    stand_in: Option<&'a str>,
    fuel: u32,
}

impl<'a> Reader<'a> {
    pub fn new(output: &'a Module, holders: &'a Holders, stand_in: Option<&'a str>) -> Reader<'a> {
        Reader { output, holders, stand_in, fuel: MOST_INSTRUCTIONS }
    }

    /// The name of the helper that a function is.
    pub fn name(&mut self, id: FuncId) -> Option<&'static str> {
        let func = &self.output.functions[id];
        let parameters = PARAMETERS.get(..func.param_count as usize).filter(|_| !func.is_generator)?;
        let text = format!("{}: {}", parameters.join(" "), self.clauses(id, func.entry())?);
        BODIES.iter().find(|row| row.1 == text).map(|row| row.0)
    }

    /// The text of all that a function does from the start of a block, where its stack is empty.
    fn clauses(&mut self, id: FuncId, block: Block) -> Option<String> {
        let func = &self.output.functions[id];
        let target = |index: usize| func[block].edges[index].target;
        let mut statements = String::new();
        let mut stack: Vec<String> = Vec::new();
        for &inst in &func[block].insts {
            self.fuel = self.fuel.checked_sub(1)?;
            let op = func[inst].op();
            let taken = usize::try_from(func[inst].stack_effect().0).ok()?;
            let operands = stack.split_off(stack.len().checked_sub(taken)?);
            if op.has_result() {
                stack.push(self.value(id, inst, &operands)?);
                continue;
            }
            let last = match (op, &operands[..]) {
                _ if !stack.is_empty() => return None,
                (Op::Return, [value]) => value.clone(),
                (Op::Jump, _) => self.clauses(id, target(0))?,
                (Op::Branch, [condition]) => {
                    let (test, is_negated) = bare_test(condition);
                    let then = self.clauses(id, target(is_negated.into()))?;
                    format!("{test} -> {{{then}}}; {}", self.clauses(id, target((!is_negated).into()))?)
                }
                (Op::PyRaise, [error]) => format!("raise({error})"),
                // That helper never returns.
                (Op::Pop, [call]) if let Some(arguments) = call.strip_prefix("@py.raise") => {
                    format!("raise{arguments}")
                }
                (Op::Pop, [value]) => {
                    statements += &format!("{value}; ");
                    continue;
                }
                _ => return None,
            };
            return Some(statements + &last);
        }
        None
    }

    fn value(&mut self, id: FuncId, inst: Value, operands: &[String]) -> Option<String> {
        let func = &self.output.functions[id];
        let list = || format!("[{}]", operands.join(", "));
        Some(match func[inst].op() {
            Op::LocalGet => parameter(func, func[inst].local())?.into(),
            Op::Const => literal(func.as_constant(inst)?)?,
            Op::VarGet => match self.holders[func[inst].variable()]? {
                held if held == id => "@itself".into(),
                held => format!("@{}", self.name(held)?),
            },
            // Parameters and holders are always set.
            Op::PyBound => operands[0].clone(),
            Op::PyName => match func.imm_constant(inst)?.as_ascii()? {
                path if Some(path) == self.stand_in => "UNSET".into(),
                path => library_name(path).into(),
            },
            Op::PyCall => call(&operands[0], &operands[1..]),
            Op::PyList => list(),
            Op::PySet => call("builtins.set", &[list()]),
            op if matches!(op.family(), Family::Arithmetic | Family::Comparison | Family::Logic | Family::Identity) => {
                call(op.name().strip_prefix("py.")?, operands)
            }
            _ => return None,
        })
    }
}

fn parameter(func: &Function, local: Local) -> Option<&'static str> {
    PARAMETERS.get(..func.param_count as usize)?.get(local.index()).copied()
}

fn literal(constant: &Constant) -> Option<String> {
    match constant {
        Constant::Null => Some("None".into()),
        Constant::Bool(value) => Some(value.to_string()),
        Constant::Int(value) => Some(value.to_string()),
        Constant::F64(bits) => Some(format!("{:?}", f64::from_bits(*bits))),
        _ => constant.as_ascii().map(|text| format!("{text:?}")),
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
        ("builtins.float", [text]) if matches!(&**text, "\"inf\"" | "\"NaN\"") => text.trim_matches('"').into(),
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
