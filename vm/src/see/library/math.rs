//! `Math`.

use std::f64::consts;

use super::{Arguments, Native, function};
use crate::see::machine::{Machine, Outcome};
use crate::see::value::Value;

pub const CONSTANTS: &[(&str, f64)] = &[
    ("E", consts::E),
    ("LN10", consts::LN_10),
    ("LN2", consts::LN_2),
    ("LOG2E", consts::LOG2_E),
    ("LOG10E", consts::LOG10_E),
    ("PI", consts::PI),
    ("SQRT1_2", consts::FRAC_1_SQRT_2),
    ("SQRT2", consts::SQRT_2),
];

macro_rules! unary {
    ($name:literal, $operation:expr) => {
        function($name, 1, |vm, call| Ok($operation(vm.number_argument(call, 0)?).into()))
    };
}

pub const FUNCTIONS: &[Native] = &[
    unary!("abs", f64::abs),
    unary!("acos", f64::acos),
    unary!("asin", f64::asin),
    unary!("atan", f64::atan),
    unary!("ceil", f64::ceil),
    unary!("cos", f64::cos),
    unary!("exp", f64::exp),
    unary!("floor", f64::floor),
    unary!("log", f64::ln),
    unary!("round", round),
    unary!("sin", f64::sin),
    unary!("sqrt", f64::sqrt),
    unary!("tan", f64::tan),
    function("atan2", 2, |vm, call| Ok(vm.number_argument(call, 0)?.atan2(vm.number_argument(call, 1)?).into())),
    function("pow", 2, |vm, call| Ok(power(vm.number_argument(call, 0)?, vm.number_argument(call, 1)?).into())),
    function("random", 0, |vm, _| {
        vm.depend_on("`Math.random`");
        Ok(fastrand::f64().into())
    }),
    function("max", 2, |vm, call| extreme(vm, call, 1.0)),
    function("min", 2, |vm, call| extreme(vm, call, -1.0)),
];

/// A tie goes toward positive infinity.
fn round(number: f64) -> f64 {
    let floor = number.floor();
    if number - floor >= 0.5 { floor + 1.0 } else { floor }.copysign(number)
}

/// C gives 1 for the cases that are NaN here.
fn power(base: f64, exponent: f64) -> f64 {
    if base.abs() == 1.0 && !exponent.is_finite() { f64::NAN } else { base.powf(exponent) }
}

/// The argument that is greatest when multiplied by `sign`, with 0 above -0.
fn extreme(vm: &mut Machine, call: Arguments, sign: f64) -> Outcome<Value> {
    let mut best = f64::NEG_INFINITY;
    for index in 0..call.count {
        let next = vm.number_argument(call, index)? * sign;
        if !best.is_nan() && (next.is_nan() || next.total_cmp(&best).is_gt()) {
            best = next;
        }
    }
    Ok((best * sign).into())
}
