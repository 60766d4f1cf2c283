//! JavaScript's answers to the generic passes.

use irtool_ir::{Builder, Function, Kinds, Language, Op, Value};

use super::block_stack::{self, BlockStacks};
use super::{PASSES, lower, operands, surplus};
use crate::analysis::Type;
use crate::descriptor::{Conversion, Counters, Descriptor, Inference, OnNull, Presets, Roles, Rules, Stack};
use crate::legalise::powers::{FLOATS, multiplying_loop};

pub(crate) static DESCRIPTOR: Descriptor = Descriptor {
    language: Language::JavaScript,
    passes: PASSES,
    presets: Presets {
        checks: "block-stack,operand-types",
        on_stack: "dead-completions",
        after_ssa: "read-numbers",
        // Scopes, references and blocks exist only in stack form.
        stays_on_stack_at_o1: true,
        optimisation_on_stack: Some("simplify-jumps,js-shorten"),
        ..Presets::CORE
    },
    rules: Rules {
        peephole: include_str!("peephole.rules"),
        specialise: include_str!("specialise.rules"),
        counters: include_str!("counters.rules"),
        assumed: include_str!("assumed.rules"),
        ..Rules::CORE
    },
    ops: Roles::CORE,
    stack: Stack {
        lines_up_at_top: false,
        statement: Some(Op::JsStatement),
        balance: surplus::run,
        iterate: Some((Op::BlockNext, Kinds::STR)),
        one_way_branch: Some(Op::JsBranch),
        opens_handler: &[Op::BlockTryCatch, Op::BlockTryFinally],
        runs_handlers: Some(Op::BlockEnd),
        ends_handler: Some(Op::BlockEndFinally),
        handler_starts: block_stack::finally_starts,
        disturbs_handlers: |func, depths| Ok(operands::disturbs_handlers(func, depths, &BlockStacks::new(func)?)),
        result_kinds: operands::result_kinds,
    },
    conversion: Conversion { before_ssa: lower::run, ..Conversion::CORE },
    inference: Inference { stays_in_library, ..Inference::CORE },
    counters: Counters {
        assumptions: &[
            Counters::NATURAL_INPUT,
            Counters::EXACT_DOUBLES,
            "the operands and results of bit operators and shifts are from -2^31 to 2^31 - 1, and `>>>` gets no negative number",
        ],
        on_null,
        power: Some((Op::JsPow, power)),
        ..Counters::CORE
    },
};

/// Only an object has methods that a conversion could call.
fn stays_in_library(_: &Function, _: Value, operands: &[Type]) -> bool {
    operands.iter().all(|operand| operand.is(Kinds::PRIMITIVE | Kinds::FUNC))
}

fn on_null(func: &Function, inst: Value, _: usize) -> Option<OnNull> {
    Some(match func[inst].op() {
        Op::JsToNumber | Op::JsToBoolean => OnNull::Specialises,
        Op::JsStrictEq => OnNull::IsNull,
        Op::JsEq => OnNull::IsNullOrUndefined,
        Op::JsPrint | Op::JsCallable => OnNull::Fails,
        _ => return None,
    })
}

fn power(builder: &mut Builder<'_>, operands: [Value; 2]) -> Option<Value> {
    let numbers = operands.map(|operand| builder.op(Op::JsToNumber, &[operand]));
    Some(multiplying_loop(builder, &FLOATS, numbers))
}
