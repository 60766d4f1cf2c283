//! What a shared variable holds, where the text of a module shows that.
//!
//! A variable with no store always has its first value. One with a single store has its first value or the stored one, and
//! only the stored one if the program sets it before anything can read it. That is of use if the stored value is a constant,
//! a name of the library, or a function.
//!
//! A function value sees the variables of the call that made it, while a direct call sees those of its caller. Let `O` own
//! the variable and make the function. A reader of the variable sees the same call of `O`, and so the same calls of the
//! owners around `O`, unless one of those has been entered again on the way from `O` to the reader. Such an owner would
//! need `O`'s variables while `O` needs its own, so a function is taken as known only if there is no such cycle.

use std::collections::BTreeSet;

use irtool_ir::{Constant, Effects, Form, FuncId, Function, Imm, Module, Op, SecondaryMap, Value, Variable};
use rustc_hash::FxHashSet;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Stored {
    #[default]
    Nothing,
    Constant(Constant),
    Name(Constant),
    /// A function with nothing bound. If it is wrapped, a call with all its arguments passes them on as they are.
    Function {
        callee: FuncId,
        is_wrapped: bool,
    },
    Unknown,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Contents {
    pub stored: Stored,
    pub is_set_before_use: bool,
}

/// What each variable of a module holds.
pub(crate) fn contents(module: &Module) -> SecondaryMap<Variable, Contents> {
    let mut contents = SecondaryMap::<Variable, Contents>::new();
    let cyclic = owners_in_cycles(module);
    for (id, func) in &module.functions {
        let mut previous = None;
        for store in func.instructions() {
            let before = previous.replace(store);
            if func[store].op() != Op::VarSet {
                continue;
            }
            let variable = func[store].variable();
            let is_owner = module.variables[variable].owner.unwrap_or(module.entry) == id;
            let value = match func.form {
                Form::Ssa => func.args(store).first().copied(),
                // An instruction does not name its operands here, so only one that has none is known.
                Form::Stack => before.filter(|&inst| func[inst].stack_effect() == (0, 1)),
            };
            let value = value.filter(|_| contents[variable].stored == Stored::Nothing);
            contents[variable].stored = match value.map(|value| stored(func, value)) {
                Some(Stored::Function { .. }) if !is_owner || cyclic.contains(&id) => Stored::Unknown,
                known => known.unwrap_or(Stored::Unknown),
            };
        }
    }
    for variable in set_before_use(module) {
        contents[variable].is_set_before_use = true;
    }
    contents
}

fn stored(func: &Function, value: Value) -> Stored {
    let is_positional = |name: &Constant| name.as_text().is_some_and(|name| name.unit(0) != Some('*'.into()));
    let is_wrapped = func[value].op() == Op::PyFunction && func.imm_items(value).iter().all(is_positional);
    let closure = if is_wrapped { func.args(value)[0] } else { value };
    match (func[closure].op(), func.imm_constant(value)) {
        (Op::Const, Some(constant)) if !is_wrapped => Stored::Constant(constant.clone()),
        (Op::PyName, Some(name)) if !is_wrapped => Stored::Name(name.clone()),
        (Op::Closure, _) if func.args(closure).is_empty() => {
            Stored::Function { callee: func[closure].func(), is_wrapped }
        }
        _ => Stored::Unknown,
    }
}

fn immediates(func: &Function) -> impl Iterator<Item = (Op, Imm)> {
    func.instructions().map(|inst| (func[inst].op(), func[inst].imm()))
}

/// The globals that the entry's first block sets before it reads them, and before any function that reads them can run.
fn set_before_use(module: &Module) -> Vec<Variable> {
    let entry = &module.functions[module.entry];
    let mut found = Vec::new();
    let mut may_be_read = FxHashSet::default();
    // A function can run only once it has been named and something has then been called.
    let mut named = Vec::new();
    let mut may_have_run = FxHashSet::default();
    for &inst in entry[entry.entry()].insts.iter().filter(|_| !entry.is_guarded(entry.entry())) {
        match (entry[inst].op(), entry[inst].imm()) {
            (Op::VarSet, Imm::Variable(variable)) if !may_be_read.contains(&variable) => found.push(variable),
            (_, Imm::Variable(variable)) => _ = may_be_read.insert(variable),
            (_, Imm::Func(callee)) => named.push(callee),
            _ => {}
        }
        while let Some(id) = named.pop_if(|_| entry[inst].op().effects().has(Effects::CALLS)) {
            if !may_have_run.insert(id) {
                continue;
            }
            for (op, imm) in immediates(&module.functions[id]) {
                match imm {
                    Imm::Variable(variable) if op == Op::VarGet => _ = may_be_read.insert(variable),
                    Imm::Func(callee) => named.push(callee),
                    _ => {}
                }
            }
        }
    }
    found.retain(|&variable| module.variables[variable].owner.is_none_or(|owner| owner == module.entry));
    found
}

/// The owners that need the variables of an owner which needs theirs. A function needs the variables that it, or anything
/// that it calls or makes, names and does not own.
fn owners_in_cycles(module: &Module) -> FxHashSet<FuncId> {
    let mut users = SecondaryMap::<FuncId, Vec<FuncId>>::new();
    let mut pending = Vec::new();
    for (id, func) in &module.functions {
        for (_, imm) in immediates(func) {
            match imm {
                Imm::Func(callee) => users[callee].push(id),
                Imm::Variable(variable) => pending.extend(module.variables[variable].owner.map(|owner| (id, owner))),
                _ => {}
            }
        }
    }
    let mut needs = BTreeSet::new();
    while let Some((id, owner)) = pending.pop() {
        if id != owner && needs.insert((id, owner)) {
            pending.extend(users[id].iter().map(|&user| (user, owner)));
        }
    }
    needs.iter().filter(|&&(id, owner)| needs.contains(&(owner, id))).map(|need| need.0).collect()
}
