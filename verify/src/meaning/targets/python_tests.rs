//! Wherever the table says that a call is defined, the Python VM gives the same result, list and output.

use std::rc::Rc;

use irtool_ir::{Constant, Language, Module, Op, StringModel, Text};
use irtool_source::SourceMap;
use irtool_vm::{Console, Ending, RunOptions};
use num_bigint::BigInt;

use crate::meaning::{Context, Flow, Path};
use crate::term::{Term, Terms, two_to};

/// The functions that are tried on all operands, by their number of arguments. The operators are among them, since a
/// function of `operator` has the meaning of its op.
const FUNCTIONS: [&str; 3] = [
    "bool int float str len chr ord print math.sqrt math.isfinite operator.neg operator.not_ operator.truth \
     sys.stdout.write",
    "max list.append str.join math.copysign operator.add operator.sub operator.mul operator.truediv operator.floordiv \
     operator.mod operator.and_ operator.or_ operator.xor operator.lshift operator.rshift operator.eq operator.lt \
     operator.le operator.is_ operator.getitem operator.delitem",
    "operator.setitem",
];

#[derive(Clone, Debug)]
enum Operand {
    Scalar(Constant),
    Name(&'static str),
    List(Vec<Operand>),
    Call(&'static str, Vec<Operand>),
}

fn scalar(value: impl Into<Constant>) -> Operand {
    Operand::Scalar(value.into())
}

fn operands() -> Vec<Operand> {
    let too_large: BigInt = two_to(1024) - two_to(970);
    let big = [two_to(64), -two_to(64), &too_large - 1, too_large];
    let doubles = [0.0, -0.0, 1.0, -2.5, 5e-324, f64::MAX, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
    let mut scalars = vec![Constant::Undefined, Constant::Null, true.into(), false.into()];
    scalars.extend([-3i64, -1, 0, 1, 2, 3, 70, 0x11_0000].map(Constant::from));
    scalars.extend(big.map(Constant::from));
    scalars.extend(doubles.map(Constant::from));
    scalars.extend(["", "a", "abc", "inf", "-inf", "NaN", "\u{1f600}", "\u{ffff}"].map(Constant::from));
    let mut all: Vec<Operand> = scalars.iter().cloned().map(Operand::Scalar).collect();
    all.extend([vec![], vec![scalar(8), scalar(true)], vec![scalar("a"), scalar("bc")]].map(Operand::List));
    for start in [-1, 0, 1, 3] {
        let ends = [Constant::Null, 0.into(), 2.into(), 4.into()];
        all.extend(ends.map(|end| Operand::Call("slice", vec![scalar(start), scalar(end)])));
    }
    let typed = [Constant::Undefined, Constant::Null, true.into(), 1.into(), 1.0.into(), "".into()].map(scalar);
    let typed = typed.into_iter().chain([Operand::List(Vec::new()), Operand::Name("len")]);
    all.extend(typed.map(|value| Operand::Call("type", vec![value])));
    all.extend(["bool", "int", "float", "str", "list"].map(Operand::Name));
    all
}

fn is_in_a_module(name: &str) -> bool {
    ["math.", "operator.", "sys."].iter().any(|module| name.starts_with(module))
}

impl Operand {
    fn term(&self, path: &mut Path<'_>) -> Term {
        let mut all = |items: &[Operand]| items.iter().map(|item| item.term(path)).collect::<Vec<Term>>();
        match self {
            Operand::Scalar(constant) => path.terms.constant(constant),
            Operand::Name(name) => {
                let key = if is_in_a_module(name) { name.to_string() } else { format!("builtins.{name}") };
                path.apply(Op::PyName, Some(&key.as_str().into()), &[])
            }
            Operand::List(items) => {
                let items = all(items);
                path.apply(Op::PyList, None, &items)
            }
            Operand::Call(name, arguments) => {
                let operands = all(&[&[Operand::Name(name)], &arguments[..]].concat());
                path.apply(Op::PyCall, None, &operands)
            }
        }
    }

    /// The Sijuiacion that pushes it.
    fn code(&self) -> String {
        let all = |items: &[Operand]| items.iter().map(Operand::code).collect::<String>();
        match self {
            Operand::Scalar(Constant::Undefined) => Operand::Name("NotImplemented").code(),
            Operand::Scalar(Constant::Null) => "const #None# ".into(),
            Operand::Scalar(Constant::Bool(value)) => format!("const #{}# ", if *value { "True" } else { "False" }),
            Operand::Scalar(Constant::F64(bits)) => {
                format!("const #float# const #'{}'# call 1 ", f64::from_bits(*bits))
            }
            Operand::Scalar(Constant::Str(text)) => {
                format!("const #'{}'# ", text.units().map(|unit| format!("\\U{unit:08x}")).collect::<String>())
            }
            Operand::Scalar(integer) => format!("const #{integer}# "),
            Operand::Name(name) if is_in_a_module(name) => {
                let (module, members) = name.split_once('.').unwrap();
                let module = format!("const #__import__# const #'{module}'# call 1 ");
                members.split('.').fold(module, |owner, key| format!("const #getattr# {owner} const #'{key}'# call 2 "))
            }
            Operand::Name(name) => format!("const #{name}# "),
            Operand::List(items) => format!("{} list {} ", all(items), items.len()),
            Operand::Call(name, args) => format!("{} {} call {} ", Operand::Name(name).code(), all(args), args.len()),
        }
    }
}

/// What some code writes, and then the `ascii` of the value that it leaves.
fn on_the_vm(code: &str) -> (String, String) {
    let text = format!(
        "runtime builtins firstlineno 1 {code} store value const #print# const #'|'# const #ascii# load value call 1 \
         call 2 return"
    );
    let program = irtool_formats::sij::read(&SourceMap::default().add_text("call.sij", text.clone()).unwrap()).unwrap();
    let mut output = Vec::new();
    let mut console = Console { input: &mut &b""[..], output: &mut output, errors: &mut Vec::new() };
    let ending = irtool_vm::sij::run(&program, &mut console, &RunOptions::default()).ending;
    assert!(matches!(ending, Ending::Exit(0)), "{text}: {ending:?}");
    let output = String::from_utf8(output).unwrap();
    let (written, value) = output.rsplit_once("| ").unwrap();
    (written.into(), value.into())
}

/// Compares one call, and says whether the table gave it a known result.
fn compare(terms: &Terms, function: &'static str, arguments: &[&Operand]) -> bool {
    let module = Module::new(Language::Python);
    let context = Context { checks_backend: true, defers_allocation: true, ..Context::new([&module, &module], 1) };
    let mut path = Path::new(terms, context, &(), Flow { facts: Some(Rc::default()), ..Flow::at_start(terms) });
    let mut operands = vec![Operand::Name(function).term(&mut path)];
    operands.extend(arguments.iter().map(|argument| argument.term(&mut path)));
    let result = path.apply(Op::PyCall, None, &operands);
    let known = |value: Term| terms.as_constant(value).map(Operand::Scalar);
    let Some(result) = known(result).filter(|_| path.ends.is_empty()) else { return false };
    let items: Option<Vec<Operand>> =
        path.fresh_items(operands[1]).and_then(|it| it.iter().copied().map(known).collect());

    let rest: String = arguments[1..].iter().map(|argument| argument.code()).collect();
    let callee = Operand::Name(function).code();
    let call = format!("{} store first {callee} load first {rest} call {} ", arguments[0].code(), arguments.len());
    let (actual, expected) = match items {
        Some(items) => (call + "load first list 2", Operand::List(vec![result, Operand::List(items)])),
        None => (call, result),
    };
    let (written, value) = on_the_vm(&actual);
    assert_eq!(value, on_the_vm(&expected.code()).1, "{function}{arguments:?}");
    let output = terms.write(terms.start(), terms.text(Text::from(&*written)), StringModel::CodePoints);
    assert_eq!(path.flow.output, output, "{function}{arguments:?} wrote {written:?}");
    true
}

#[test]
fn the_table_agrees_with_the_vm() {
    let terms = Terms::new();
    let all = operands();
    let lists: Vec<&Operand> = all.iter().filter(|it| matches!(it, Operand::List(_))).collect();
    // A shift by more than this would exhaust the memory, which is no behaviour.
    let is_count = |it: &Operand| !matches!(it, Operand::Scalar(count) if count.to_bigint() > Some(100.into()));
    let stored = scalar("new");
    for (index, functions) in FUNCTIONS.iter().enumerate() {
        for function in functions.split_whitespace() {
            let seconds = || all.iter().filter(|it| function != "operator.lshift" || is_count(it));
            let calls: Vec<Vec<&Operand>> = match index {
                0 => all.iter().map(|a| vec![a]).collect(),
                1 => all.iter().flat_map(|a| seconds().map(move |b| vec![a, b])).collect(),
                _ => lists.iter().flat_map(|&a| seconds().map(|b| vec![a, b, &stored]).collect::<Vec<_>>()).collect(),
            };
            let defined = calls.iter().filter(|arguments| compare(&terms, function, arguments)).count();
            assert!(0 < defined && defined < calls.len(), "{function} is defined on {defined} of {}", calls.len());
        }
    }
}
