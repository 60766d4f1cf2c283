//! What lowering knows of JavaScript's global names.

use irtool_ir::{Constant, Op, Text};

/// Globals that may need a JavaScript engine or a clock. `Function` is one too, when it is called.
const HOST: &[&str] = &["eval", "Date"];

#[rustfmt::skip]
const PORTABLE: &[&str] = &[
    "undefined", "NaN", "Infinity", "parseInt", "parseFloat", "isNaN", "isFinite", "Math",
    "Object", "Function", "Array", "String", "Number", "Boolean", "RegExp",
    "decodeURI", "decodeURIComponent", "encodeURI", "encodeURIComponent", "escape", "unescape",
    "Error", "EvalError", "RangeError", "ReferenceError", "SyntaxError", "TypeError", "URIError",
    "print", "write", "warn", "readline", "quit",
];

#[rustfmt::skip]
const MATH_MEMBERS: &[&str] = &[
    "abs", "acos", "asin", "atan", "atan2", "ceil", "cos", "exp", "floor", "log", "max", "min", "pow", "random", "round",
    "sin", "sqrt", "tan", "E", "LN10", "LN2", "LOG2E", "LOG10E", "PI", "SQRT1_2", "SQRT2",
];

/// Methods through which a program with no `this` can still get at the global object.
const REACH_GLOBAL: &[&str] = &["call", "apply", "valueOf"];

fn is_among(name: &Text, names: &[&str]) -> bool {
    name.as_ascii().is_some_and(|name| names.contains(&name))
}

/// Whether the global object has this property before the program starts.
pub(super) fn is_built_in(name: &Text) -> bool {
    is_among(name, PORTABLE) || is_among(name, HOST)
}

pub(super) fn needs_host(name: &Text, is_called: bool) -> bool {
    is_among(name, HOST) || (is_called && is_among(name, &["Function"]))
}

/// Whether reading or calling this member of `Math` leaves the program with no hold on `Math` itself.
pub(super) fn is_math_member(name: &Text) -> bool {
    is_among(name, MATH_MEMBERS)
}

pub(super) fn may_reach_global(member: &Text) -> bool {
    is_among(member, REACH_GLOBAL)
}

/// The value of a global that is a constant as long as nothing writes it.
pub(super) fn constant(name: &Text) -> Option<Constant> {
    match name.as_ascii()? {
        "undefined" => Some(Constant::Undefined),
        "NaN" => Some(f64::NAN.into()),
        "Infinity" => Some(f64::INFINITY.into()),
        _ => None,
    }
}

/// The op for a call of a global function with this many arguments.
pub(super) fn global_call(name: &Text, arguments: u32) -> Option<Op> {
    match (name.as_ascii()?, arguments) {
        ("print", _) => Some(Op::JsPrint),
        ("write", _) => Some(Op::JsWrite),
        ("readline", 0 | 1) => Some(Op::JsReadLine),
        ("Number", 1) => Some(Op::JsToNumber),
        ("String", 1) => Some(Op::JsToString),
        ("Boolean", 1) => Some(Op::JsToBoolean),
        _ => None,
    }
}

/// The op for a call of a function of `Math` with this many arguments.
pub(super) fn math_call(name: &Text, arguments: u32) -> Option<Op> {
    match (name.as_ascii()?, arguments) {
        ("floor", 1) => Some(Op::JsFloor),
        ("ceil", 1) => Some(Op::JsCeil),
        ("round", 1) => Some(Op::JsRound),
        ("abs", 1) => Some(Op::JsAbs),
        ("sqrt", 1) => Some(Op::JsSqrt),
        ("pow", 2) => Some(Op::JsPow),
        ("max", 2) => Some(Op::JsMax),
        ("min", 2) => Some(Op::JsMin),
        _ => None,
    }
}

/// What `js.key` gives for a string: an integer for an array index, else the string.
pub(super) fn key(name: &Text) -> Constant {
    let index =
        name.as_ascii().and_then(|digits| digits.parse::<u32>().ok().filter(|index| index.to_string() == digits));
    index.filter(|&index| index != u32::MAX).map_or_else(|| name.clone().into(), |index| Constant::Int(index.into()))
}
