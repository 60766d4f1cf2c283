//! The widths to which programs wrap their integers. They only guide the guesses at invariants.

use std::collections::BTreeSet;

use irtool_ir::{Constant, Function, Module, Op};

/// A program may name any number of widths, but each one is one more step that an invariant may take.
const USUAL: [u32; 4] = [8, 16, 32, 64];

/// The usual widths that stand beside an `int.wrap`, in either program or in an op that it uses.
pub(super) fn of_programs(modules: [&Module; 2]) -> Vec<u32> {
    let mut widths = BTreeSet::new();
    for module in modules {
        let bodies = module.used_dialect_ops().into_iter().map(|op| op.body());
        for func in module.functions.values().chain(bodies) {
            widths.extend(of_function(func));
        }
    }
    widths.into_iter().collect()
}

/// In stack form an operand is not named, so every constant of the function is a candidate.
fn of_function(func: &Function) -> impl Iterator<Item = u32> {
    let wraps = func.instructions().any(|inst| func[inst].op() == Op::IntWrap);
    let is_named = move |&bits: &u32| wraps && func.constants().any(|it| *it == Constant::Int(bits.into()));
    USUAL.into_iter().filter(is_named)
}
