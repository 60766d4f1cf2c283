//! Which function and variable of the output stands for which of the core module.
//!
//! Both correspondences are fixed where they are first needed, and must be one to one from then on.
//!
//! In the IR a callee sees the variables that its caller sees. In JavaScript it sees those of the call that made it. Here
//! only one function, its *parent*, may make a function, so each name resolves to a declaration that the text decides.
//! The invariant is this: for a running function and each of its ancestors, the call of that ancestor in its scope chain
//! is the one whose variables the IR sees. A function is either made on the spot, or is read from the variable in which
//! the prologue of its parent left it. Either way its parent is the running function or an ancestor, and its chain is
//! the running chain from that parent on. So a call keeps the invariant.

use irtool_ir::{Constant, EntityRef, FuncId, Function, Local, Module, Text, Variable};
use rustc_hash::FxHashMap;

use super::{Step, require};

/// A variable of the output: the function that declares it, and its number among that function's distinct names.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Binding {
    function: FuncId,
    number: usize,
}

/// What a variable of the output is used for. It is used for nothing else.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Role {
    /// A local of a core function.
    Local(FuncId, Local),
    Variable(Variable),
    /// What `caught` gives in a core function.
    Caught(FuncId),
    /// A value that one op of a core function needs more than once. Several variables may have this role.
    Scratch(FuncId),
    /// A function of the output, which the prologue of its parent stores.
    Function(FuncId),
}

pub(super) struct Scopes<'a> {
    before: &'a Module,
    after: &'a Module,
    /// From the functions of the core module to those of the output, and back.
    counterparts: FxHashMap<FuncId, FuncId>,
    originals: FxHashMap<FuncId, FuncId>,
    unchecked: Vec<[FuncId; 2]>,
    parents: FxHashMap<FuncId, FuncId>,
    /// The names that each function of the output declares, once it has been entered.
    names: FxHashMap<FuncId, FxHashMap<&'a Text, usize>>,
    roles: FxHashMap<Binding, Role>,
    bindings: FxHashMap<Role, Binding>,
}

/// The names that an attribute of a function lists.
fn listed<'a>(func: &'a Function, attribute: &str) -> impl Iterator<Item = &'a Text> + use<'a> {
    let term = func.attributes.get(attribute).and_then(Constant::as_term);
    term.into_iter().flat_map(|term| &term.items).filter_map(Constant::as_text)
}

/// Whether a name is one that every call binds for itself.
fn is_implicit(name: &Text) -> bool {
    name.as_ascii() == Some("arguments")
}

impl<'a> Scopes<'a> {
    pub fn new(before: &'a Module, after: &'a Module) -> Scopes<'a> {
        Scopes {
            before,
            after,
            counterparts: FxHashMap::from_iter([(before.entry, after.entry)]),
            originals: FxHashMap::from_iter([(after.entry, before.entry)]),
            unchecked: vec![[before.entry, after.entry]],
            parents: FxHashMap::default(),
            names: FxHashMap::default(),
            roles: FxHashMap::default(),
            bindings: FxHashMap::default(),
        }
    }

    /// A function and its counterpart that are still to be checked. The ancestors of the counterpart have been.
    pub fn next_pair(&mut self) -> Option<[FuncId; 2]> {
        self.unchecked.pop()
    }

    pub fn pair(&mut self, original: FuncId, counterpart: FuncId) -> Step {
        let is_new = !self.counterparts.contains_key(&original);
        let agrees = *self.counterparts.entry(original).or_insert(counterpart) == counterpart
            && *self.originals.entry(counterpart).or_insert(original) == original;
        self.unchecked.extend(is_new.then_some([original, counterpart]));
        require(agrees, "the output uses another function")
    }

    /// Reads the header of a counterpart.
    pub fn enter(&mut self, original: FuncId, counterpart: FuncId) -> Step {
        let func = &self.after.functions[counterpart];
        let parameters: Vec<&Text> = listed(func, "parameters").collect();
        let count = self.before.functions[original].param_count as usize;
        require(parameters.len() == count, "its counterpart takes other parameters")?;
        let mut names = FxHashMap::default();
        for name in parameters.iter().copied().chain(listed(func, "variables")) {
            require(!is_implicit(name), "its counterpart declares `arguments`")?;
            let next = names.len();
            names.entry(name).or_insert(next);
        }
        for (index, name) in parameters.into_iter().enumerate() {
            let binding = Binding { function: counterpart, number: names[name] };
            self.assign(binding, Role::Local(original, Local::new(index)))?;
        }
        self.names.insert(counterpart, names);
        Ok(())
    }

    /// The variable that a name means in a function of the output; `None` if the output does not declare it.
    pub fn resolve(&self, mut function: FuncId, name: &Text) -> Option<Binding> {
        loop {
            if let Some(&number) = self.names.get(&function)?.get(name) {
                return Some(Binding { function, number });
            }
            function = *self.parents.get(&function)?;
        }
    }

    /// Notes that one function of the output makes another.
    pub fn adopt(&mut self, function: FuncId, parent: FuncId) -> Step {
        let has_one_parent = function != self.after.entry && *self.parents.entry(function).or_insert(parent) == parent;
        require(has_one_parent, "the output makes a function in two scopes")
    }

    /// Notes that the prologue of a function of the output keeps a child in a variable.
    pub fn declare(&mut self, binding: Binding, function: FuncId, parent: FuncId) -> Step {
        self.adopt(function, parent)?;
        require(binding.function == parent, "the output keeps a function in an outer variable")?;
        self.assign_once(binding, Role::Function(function))
    }

    /// The function of the output that a variable always holds.
    pub fn declared(&self, binding: Binding) -> Step<FuncId> {
        match self.roles.get(&binding) {
            Some(&Role::Function(function)) => Ok(function),
            _ => Err("the output takes a function from a variable that it was not declared in"),
        }
    }

    /// Notes a use of a variable of the output. It must live as long as what it stands for.
    pub fn assign(&mut self, binding: Binding, role: Role) -> Step {
        let owner = match role {
            Role::Local(owner, _) | Role::Caught(owner) | Role::Scratch(owner) => Some(owner),
            Role::Variable(variable) => Some(self.before.variables[variable].owner.unwrap_or(self.before.entry)),
            Role::Function(_) => None,
        };
        let home = owner.and_then(|owner| self.counterparts.get(&owner));
        require(home == Some(&binding.function), "the output uses a variable of another function")?;
        self.assign_once(binding, role)
    }

    fn assign_once(&mut self, binding: Binding, role: Role) -> Step {
        let has_one_role = *self.roles.entry(binding).or_insert(role) == role;
        let has_one_binding =
            matches!(role, Role::Scratch(_)) || *self.bindings.entry(role).or_insert(binding) == binding;
        require(has_one_role && has_one_binding, "the output uses another variable")
    }
}
