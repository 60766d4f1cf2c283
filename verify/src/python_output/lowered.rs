//! Prepares a module in core ops and the output for it.
//!
//! Python differs from the core in two ways that no table of ops can express. Each is removed here by a rewrite that
//! changes no behaviour, once a condition has been checked. A program that fails a condition is not proved.
//!
//! **Reading what is unset raises an error.** The condition is that [nothing is read before it is set](super::unset). Then
//! every `py.bound` passes, and is dropped. No value is the core's `undefined` either, which leaves that free to be the
//! meaning of the stand-in. To match the prologues, each variable of the core module gets its first value by a store at
//! the start of its owner.
//!
//! **A function is reached through a variable.** Each read of a [holder](Holders) becomes a `closure` of its function.
//! The two differ in the variables that they see, and in their identity. The first cannot show, since each variable must
//! be the entry's or be named by its owner alone. Nor can the second, since `meaning/targets/python.rs` defines `is` only
//! on lists and constants.
//!
//! Two things may be assumed besides, and are then named: the helpers of `helpers.rs`, and [`ENCODABLE`].

use irtool_ir::{
    Builder, Constant, Form, FuncId, Function, Imm, Kinds, Language, Module, Op, SecondaryMap, Value, Variable,
};

use super::helpers::{Reader, with_body};
use super::unset::{Holders, Prologues, home, reads_an_unset_local};
use crate::verdict::Open;

/// Python raises an error where `io.write` would replace a surrogate. The runtime library encodes what it writes, but to
/// see that takes an invariant of its loops.
const ENCODABLE: &str = "sys.stdout.write (given no surrogate)";

/// Rewrites both modules, and gives the names of what a proof about them assumes.
pub(super) fn prepare([core, output]: &mut [Module; 2]) -> Result<Vec<String>, Open> {
    for (id, func) in &output.functions {
        check_instructions(output, id)?;
        if reads_an_unset_local(func, |_| true) {
            return Err(Open::in_function(func, "the output may read a local that is not set"));
        }
    }
    let holders = check_prologues(output)?;
    let mut assumed = replace_helpers(output, &holders);
    for func in output.functions.values_mut() {
        drop_checks_and_holders(func, &holders);
    }

    store_first_values(core);
    // Only a `closure` makes a function value, so without one `same` meets none.
    if !has_op(core, Op::Closure) {
        core.mark_boxed(Kinds::FUNC);
    }
    if has_op(core, Op::Write) && may_hold_a_surrogate(core) {
        assumed.push(ENCODABLE.into());
    }
    Ok(assumed)
}

fn has_op(module: &Module, op: Op) -> bool {
    module.functions.values().any(|func| func.instructions().any(|inst| func[inst].op() == op))
}

/// Input is UTF-8, so a surrogate must come from a constant or a number.
fn may_hold_a_surrogate(module: &Module) -> bool {
    let constants = module.functions.values().flat_map(Function::constants);
    let initials = module.variables.values().map(|variable| &variable.initial);
    let mut units = constants.chain(initials).filter_map(Constant::as_text).flat_map(|text| text.units());
    has_op(module, Op::StrFromUnit) || units.any(|unit| char::from_u32(unit).is_none())
}

/// The machine runs some ops itself, without asking for their core meaning. Only those that need none may be there.
fn check_instructions(output: &Module, id: FuncId) -> Result<(), Open> {
    let func = &output.functions[id];
    let is_plain = |inst: Value| match func[inst].op() {
        Op::Nop | Op::Pop | Op::Dup | Op::Pick | Op::Rot | Op::LocalGet | Op::LocalSet => true,
        Op::Jump | Op::Branch | Op::Return | Op::Unreachable | Op::FallOff => true,
        Op::Const => func.as_constant(inst).is_some_and(|it| *it != Constant::Undefined && it.as_term().is_none()),
        Op::Closure => func[inst].operand_count() == 0,
        Op::VarGet | Op::VarSet => [id, output.entry].contains(&home(output, func[inst].variable())),
        Op::PyFunction | Op::PySwitch => false,
        op => op.language() == Language::Python,
    };
    if func.form != Form::Stack || func.is_generator {
        return Err(Open::in_function(func, "the output's function is a generator, or is in SSA form"));
    }
    match func.instructions().find(|&inst| !is_plain(inst)) {
        Some(inst) => {
            Err(Open::in_function(func, &format!("the output has a `{}` with no core meaning", func[inst].op())))
        }
        None => Ok(()),
    }
}

/// Checks that each variable is set before it is read, and finds the holders.
fn check_prologues(output: &Module) -> Result<Holders, Open> {
    // A literal for the host is evaluated before the program starts, and may do anything.
    if output.variables.values().any(|variable| variable.initial != Constant::Undefined) {
        return Err(Open::in_module(output, "a variable of the output starts as an object of Python"));
    }
    let Prologues { is_set, holders } = Prologues::new(output);
    for func in output.functions.values() {
        if func.instructions().any(|inst| func[inst].op() == Op::VarGet && !is_set[func[inst].variable()]) {
            return Err(Open::in_function(func, "the output may read a variable that is not set"));
        }
    }
    Ok(holders)
}

/// Gives each known helper of a core op that op as its body, and gives their names.
fn replace_helpers(output: &mut Module, holders: &Holders) -> Vec<String> {
    let op_of = |id| Op::from_name(Reader::new(output, holders, None).name(id)?);
    let mut known: Vec<(FuncId, Op)> = output.functions.keys().filter_map(|id| Some((id, op_of(id)?))).collect();
    known.retain(|(_, op)| op.language() == Language::Core);
    for &(id, op) in &known {
        output.functions[id] = with_body(&output.functions[id], op);
    }
    known.into_iter().map(|(_, op)| format!("{op} (in Python)")).collect()
}

fn drop_checks_and_holders(func: &mut Function, holders: &Holders) {
    for block in func.layout.clone() {
        let mut kept = Vec::new();
        for inst in std::mem::take(&mut func[block].insts) {
            match (func[inst].op(), func[inst].imm()) {
                (Op::PyBound, _) => {}
                (Op::VarGet, Imm::Variable(variable)) if let Some(held) = holders[variable] => {
                    kept.push(func.add_stack_inst(Op::Closure, Imm::Func(held), 0, func.origin(inst)));
                }
                // The `closure` that it stores comes just before it.
                (Op::VarSet, Imm::Variable(variable)) if holders[variable].is_some() => _ = kept.pop(),
                _ => kept.push(inst),
            }
        }
        func[block].insts = kept.into_iter().collect();
    }
}

/// Makes each variable start as `undefined`, and get its first value in a new first block of its owner.
fn store_first_values(core: &mut Module) {
    let mut owned = SecondaryMap::<FuncId, Vec<Variable>>::new();
    for variable in core.variables.keys().filter(|&it| core.variables[it].initial.as_term().is_none()) {
        owned[home(core, variable)].push(variable);
    }
    for (id, func) in core.functions.iter_mut().filter(|(id, func)| func.form == Form::Stack && !owned[*id].is_empty())
    {
        let body = func.entry();
        let prologue = func.add_block();
        func.layout.insert(0, prologue);
        let mut builder = Builder::at(func, prologue);
        for &variable in &owned[id] {
            builder.push_const(std::mem::replace(&mut core.variables[variable].initial, Constant::Undefined));
            builder.push_imm(Op::VarSet, Imm::Variable(variable));
        }
        builder.jump(body);
    }
}
