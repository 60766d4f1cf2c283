//! Prepares the output for a module that has Python's ops.
//!
//! Only the output is rewritten, and the hints only choose where. If a condition fails, it is left as it was.
//!
//! - A call of a [known helper](super::helpers) becomes its op. The helper must be used in no other way, so it is then
//!   never made. Sijuiacion cannot raise an error, and its helper ends the program instead, which is the same only if
//!   nothing would have caught the error.
//! - The [stand-in](super::stand_in) becomes `undefined`, if the program cannot come by that object in any other way.
//! - Variables [start with their literals](super::literals) again.
//! - An entry that only calls one function gives way to it. A backend wraps the entry to get the right class of error for
//!   an unset variable. Each `py.bound` names its class, so that stays.
//! - A function gets back the document and the name that the format could not hold, if the program does not ask for them.
//!
//! What a program can come by or ask for is told from its strings. That is enough, because [`crate::modelled`] lets it
//! reach names and attributes only through constants.

use irtool_ir::{Constant, Form, FuncId, Function, Imm, Module, Op, Value};
use irtool_passes::Hint;
use rustc_hash::{FxHashMap, FxHashSet};

use super::helpers::{Reader, with_body};
use super::operands::uses;
use super::unset::Prologues;
use super::{literals, stand_in};

/// The objects that may be the stand-in.
const STAND_INS: [&str; 4] =
    ["builtins.NotImplemented", "builtins.delattr", "sys.stderr.flush", "operator.length_hint"];

/// The library catches an error only if it is this class, or comes from one of these methods or from a property.
const CATCHING: [&str; 7] =
    ["StopIteration", "__next__", "__getattr__", "__getitem__", "__get__", "__len__", "builtins.property"];

/// The text of a function shows its name, beside an address that differs from run to run.
const UNSHOWN_NAMES: &str = "repr (given no function that was renamed)";

/// Gives the names of what a proof assumes.
pub(super) fn prepare([first, output]: &mut [Module; 2], hints: &[Hint]) -> Vec<String> {
    let is_in_stack_form = output.functions.values().all(|func| func.form == Form::Stack);
    let has_entry_hint =
        hints.iter().any(|hint| matches!(*hint, Hint::Function { before, .. } if before == first.entry));
    // A handler could see an error's message, which a helper words in its own way.
    let has_handler = |func: &Function| func.instructions().any(|inst| func[inst].op() == Op::Try);
    if !is_in_stack_form || !has_entry_hint || output.functions.values().any(has_handler) {
        return Vec::new();
    }
    let strings = Strings::of(first);
    let mut assumed = Vec::new();
    let mut rewritten = output.clone();
    if let Some(names) = restore_ops(&mut rewritten, &strings, hints) {
        *output = rewritten;
        assumed = names;
    }

    let mut wanted = FxHashMap::default();
    let mut is_renamed = false;
    for hint in hints {
        match *hint {
            Hint::Variable { before, after } => {
                wanted.extend(first.variables.get(before).map(|it| (after, &it.initial)))
            }
            Hint::Function { before, after } if before != first.entry => {
                if let (Some(old), Some(new)) = (first.functions.get(before), output.functions.get_mut(after)) {
                    is_renamed |= restore_description(old, new, &strings);
                }
            }
            _ => {}
        }
    }
    // Where the program has such a text, the call may be its own.
    let is_added = |spelling: &&str| strings.0.iter().all(|own| own != spelling);
    let spellings: Vec<&str> = ["inf", "-inf", "NaN"].into_iter().filter(is_added).collect();
    for func in output.functions.values_mut() {
        literals::restore_doubles(func, &spellings);
    }
    literals::restore(output, &wanted);
    if let Some(inner) = wrapped_entry(output)
        && hints.contains(&Hint::Function { before: first.entry, after: inner })
    {
        for variable in output.variables.values_mut() {
            variable.owner = variable.owner.filter(|&owner| owner != output.entry);
        }
        let outer = std::mem::replace(&mut output.entry, inner);
        output.functions[outer] = with_body(&output.functions[outer], Op::Unreachable);
    }
    assumed.extend(is_renamed.then(|| UNSHOWN_NAMES.into()));
    assumed
}

/// The function that the entry makes and calls, if the entry does nothing else and nothing else names that function.
fn wrapped_entry(output: &Module) -> Option<FuncId> {
    let entry = &output.functions[output.entry];
    let insts = &entry[entry.entry()].insts;
    let ops: Vec<Op> = insts.iter().map(|&inst| entry[inst].op()).collect();
    if ops != [Op::Closure, Op::PyCall, Op::Pop, Op::Const, Op::Return] {
        return None;
    }
    let inner = entry[insts[0]].func();
    let immediates = output.functions.values().flat_map(|func| func.instructions().map(|inst| func[inst].imm()));
    let is_named_once = immediates.filter(|&imm| imm == Imm::Func(inner)).count() == 1;
    let func = &output.functions[inner];
    (is_named_once && func.param_count == 0 && !func.is_generator).then_some(inner)
}

/// All the strings of a module, names of the library among them.
struct Strings(Vec<String>);

impl Strings {
    fn of(module: &Module) -> Strings {
        Strings::within(module.functions.values().flat_map(Function::constants).chain(initials(module)).collect())
    }

    fn within(mut pending: Vec<&Constant>) -> Strings {
        let mut strings = Vec::new();
        while let Some(constant) = pending.pop() {
            strings.extend(constant.as_text().map(|text| text.to_string_lossy()));
            pending.extend(constant.as_term().into_iter().flat_map(|term| &term.items));
        }
        Strings(strings)
    }

    fn mention(&self, word: &str) -> bool {
        self.0.iter().any(|string| string.contains(word))
    }

    /// Whether the program cannot come by an object. A special method that is called by name may give `NotImplemented`.
    fn never_reach(&self, name: &str) -> bool {
        let last = name.rsplit('.').next().unwrap_or(name);
        !self.mention(last) && (last != "NotImplemented" || !self.mention("__"))
    }
}

fn initials(module: &Module) -> impl Iterator<Item = &Constant> {
    module.variables.values().map(|variable| &variable.initial)
}

/// Says whether the function's name has changed.
fn restore_description(old: &Function, new: &mut Function, strings: &Strings) -> bool {
    if let Some(document) = old.attributes.get("document").filter(|_| !strings.mention("__doc__")) {
        new.attributes.insert("document".into(), document.clone());
    }
    let renames = old.name != new.name && !strings.mention("__name__");
    if renames {
        new.name = old.name.clone();
    }
    renames
}

/// Replaces helpers and the stand-in, and gives the names of the helpers that are assumed.
fn restore_ops(output: &mut Module, strings: &Strings, hints: &[Hint]) -> Option<Vec<String>> {
    let own_strings = Strings::of(output);
    let in_literals = Strings::within(initials(output).collect());
    let is_stand_in =
        |name: &&str| own_strings.mention(name) && !in_literals.mention(name) && strings.never_reach(name);
    let stand_in = STAND_INS.into_iter().find(is_stand_in);
    let holders = Prologues::new(output).holders;
    let is_own = |id| hints.iter().any(|hint| matches!(*hint, Hint::Function { after, .. } if after == id));
    let mut helpers = FxHashMap::default();
    for (_, held) in holders.iter() {
        let Some(id) = held.filter(|&id| !is_own(id)) else { continue };
        helpers.insert(id, Reader::new(output, &holders, stand_in).name(id)?);
    }
    let helper_in = |imm: Imm| match imm {
        Imm::Variable(variable) => helpers.get(&holders[variable]?).copied(),
        _ => None,
    };

    let mut tests = FxHashSet::default();
    for (id, func) in output.functions.iter_mut() {
        if helpers.contains_key(&id) {
            // Nothing may make a helper but the store to its holder, which is about to go.
            *func = with_body(func, Op::Unreachable);
        } else {
            tests.extend(replace_calls(func, &helper_in)?.into_iter().map(|test| (id, test)));
        }
    }
    let instructions = output.functions.values().flat_map(|func| func.instructions().map(|inst| func[inst].imm()));
    if instructions.into_iter().any(|imm| matches!(imm, Imm::Func(made) if helpers.contains_key(&made))) {
        return None;
    }
    if let Some(name) = stand_in {
        stand_in::replace(output, name, &tests)?;
    }

    let has_helper = |name: &str| helpers.values().any(|&it| it == name);
    if has_helper("py.raise") && CATCHING.iter().any(|word| strings.mention(word)) {
        return None;
    }
    // The other helpers are the very definitions of their ops.
    let assumed = ["py.raise", "py.unpack"].into_iter().filter(|name| has_helper(name));
    Some(assumed.map(|name| format!("{name} (in Python)")).collect())
}

/// Replaces each call of a helper, and drops the stores that make helpers. Gives the `py.bound`s that it has added.
fn replace_calls(func: &mut Function, helper_in: &dyn Fn(Imm) -> Option<&'static str>) -> Option<Vec<Value>> {
    let mut calls = FxHashMap::default();
    let mut dropped = FxHashSet::default();
    for used in uses(func, |inst| func[inst].op() == Op::PyBound) {
        if func[used.user].op() == Op::VarSet && helper_in(func[used.user].imm()).is_some() {
            dropped.extend([used.maker, used.user]);
        }
        let Some(name) = helper_in(func[used.maker].imm()) else { continue };
        match func[used.user].op() {
            _ if used.was_shuffled => return None,
            Op::PyBound => _ = dropped.insert(used.user),
            Op::PyCall if used.position == Some(0) => {
                dropped.insert(used.maker);
                calls.insert(used.user, Op::from_name(name)?);
            }
            _ => return None,
        }
    }
    let mut tests = Vec::new();
    for block in func.layout.clone() {
        let mut kept: Vec<Value> = Vec::new();
        for inst in std::mem::take(&mut func[block].insts).into_iter().filter(|inst| !dropped.contains(inst)) {
            let Some(&op) = calls.get(&inst) else {
                kept.push(inst);
                continue;
            };
            // Each op has one operand. Any further arguments are its immediate, and are pushed last.
            let further = (func[inst].operand_count() as usize).checked_sub(2)?;
            let arguments = kept.split_off(kept.len().checked_sub(further)?);
            let imm = immediate(func, op, &arguments)?;
            let replacement = func.add_stack_inst(op, imm, 1, func.origin(inst));
            kept.push(replacement);
            tests.extend((op == Op::PyBound).then_some(replacement));
            if !op.has_result() {
                let none = func.intern(Constant::Null);
                kept.push(func.add_stack_inst(Op::Const, none, 0, func.origin(inst)));
            }
        }
        func[block].insts = kept.into_iter().collect();
    }
    Some(tests)
}

/// An op's immediate, from the instructions that push a helper's further arguments.
fn immediate(func: &mut Function, op: Op, arguments: &[Value]) -> Option<Imm> {
    Some(match (op, arguments) {
        (Op::PyDisplay | Op::PySwitchKey | Op::PyRaise, []) => Imm::None,
        (Op::PyUnpack, &[count]) => Imm::Number(func.as_constant(count)?.as_i64()?.try_into().ok()?),
        (Op::PyBound, &[class, name]) if func[class].op() == Op::PyName => {
            let kind = func.imm_constant(class)?.as_ascii()?.strip_prefix("builtins.")?;
            let kind = ["NameError", "UnboundLocalError", "AttributeError"].into_iter().find(|&it| it == kind)?;
            let name = func.as_constant(name)?.as_text()?.clone();
            func.intern(Constant::term("error", [kind.into(), name.into()]))
        }
        _ => return None,
    })
}
