//! `py-resumption`: a generator that can handle an exception takes one where it is suspended.
//!
//! `throw` and `close` resume a generator with a record in place of the value sent. This pass follows each `yield` by
//! a call of the runtime library that raises what such a record holds. It runs before `py-delegation`, whose own
//! `yield` must pass the record on to the delegate. Where no generator has a handler or a delegate, nothing of one can
//! run as it is closed, so the module stays as it is and the library only marks the generator as finished.
//!
//! CPython also closes a generator when it lets go of it, and a translation cannot tell when that is. So the library
//! is told of each generator that has a handler, closes those that are left at the end, and stops the program if one
//! of them is then about to write.

use irtool_ir::{Builder, Constant, Form, Function, Imm, Op, Value};

use crate::legalise::rebuild::expand_instructions;
use crate::{Options, PassResult, Unit, to_stack};

// The names of functions in the library's `generators.rt`.
const RESUMED: &str = "generator.resumed";
const HAS_HANDLER: &str = "generator.has_handler";
const BEFORE_OUTPUT: &str = "generator.before_output";
const CLOSE_ABANDONED: &str = "generator.close_abandoned";

const WRITERS: &[&str] = &["builtins.print", "sys.stdout", "sys.stdout.write"];

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    let functions = &unit.module().functions;
    let has_handlers = functions.values().any(is_generator_with_handler);
    let throws_at_delegates = functions.values().any(|func| func.is_generator && has_op(func, Op::PyYieldFrom))
        && functions.values().any(|func| has_key(func, Op::PyGetAttr, &["throw", "close"]));
    if !has_handlers && !throws_at_delegates || functions.values().any(|func| has_key(func, Op::PyName, &[RESUMED])) {
        return Ok(false);
    }
    unit.edit(|module| {
        for (id, func) in module.functions.iter_mut() {
            rewrite(func, has_handlers, id == module.entry);
        }
    });
    Ok(true)
}

fn has_op(func: &Function, op: Op) -> bool {
    func.instructions().any(|inst| func[inst].op() == op)
}

fn is_generator_with_handler(func: &Function) -> bool {
    func.is_generator && has_op(func, Op::Try)
}

fn is_keyed(func: &Function, inst: Value, op: Op, keys: &[&str]) -> bool {
    func[inst].op() == op && func.imm_constant(inst).and_then(Constant::as_ascii).is_some_and(|key| keys.contains(&key))
}

fn has_key(func: &Function, op: Op, keys: &[&str]) -> bool {
    func.instructions().any(|inst| is_keyed(func, inst, op, keys))
}

fn rewrite(func: &mut Function, closes_abandoned: bool, is_entry: bool) {
    if func.form == Form::Ssa {
        *func = to_stack(func);
    }
    let has_handler = is_generator_with_handler(func);
    let mut is_first = true;
    expand_instructions(func, |builder, inst| {
        // Even a generator that only delegates must show the library that the module has been through this pass.
        if std::mem::take(&mut is_first) && builder.func.is_generator {
            builder.push_const(Constant::Null);
            pass_through(builder, if has_handler { HAS_HANDLER } else { RESUMED });
            builder.push_imm(Op::Pop, Imm::Number(1));
        }
        match builder.func[inst].op() {
            Op::Yield => {
                builder.push(Op::Yield);
                pass_through(builder, RESUMED);
                return false;
            }
            Op::Return if closes_abandoned && is_entry => pass_through(builder, CLOSE_ABANDONED),
            Op::PyName if closes_abandoned && is_keyed(builder.func, inst, Op::PyName, WRITERS) => {
                builder.push_with(Op::PyName, BEFORE_OUTPUT);
                builder.push_variadic(Op::PyCall, Imm::None, 1);
                builder.push_imm(Op::Pop, Imm::Number(1));
            }
            _ => {}
        }
        true
    });
}

/// Replaces the value on top of the stack by what a function of the library gives for it.
fn pass_through(builder: &mut Builder<'_>, name: &str) {
    builder.push_with(Op::PyName, name);
    builder.push_imm(Op::Rot, Imm::Number(2));
    builder.push_variadic(Op::PyCall, Imm::None, 2);
}
