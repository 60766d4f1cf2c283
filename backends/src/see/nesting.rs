//! Gives each function of a lowered module a place in a tree of scopes, and each function and variable a name.
//!
//! In the IR a callee sees what its caller sees; on SEE it sees the scope in which it was made. So each function is
//! made once in each call of the innermost function whose variables it needs.

use irtool_ir::{FuncId, Imm, Module, Op, SecondaryMap, Variable};
use irtool_source::{Diagnostic, Diagnostics};
use rustc_hash::{FxHashMap, FxHashSet};

/// The most pairs of a function and an outer function whose variables it needs.
const MAX_NEEDS: usize = 1 << 24;
/// The names that written code looks up or binds for itself.
const RESERVED: &[&str] = &["write", "warn", "readline", "quit", "Math", "String", "Number", "Boolean", "arguments"];

pub(super) struct Nesting {
    /// The functions that are written, the entry first.
    pub order: Vec<FuncId>,
    /// The place of each in `order`.
    pub numbers: SecondaryMap<FuncId, u32>,
    /// The functions that each one makes and keeps in variables.
    pub children: SecondaryMap<FuncId, Vec<FuncId>>,
    /// Whether a function's only use is one `closure` in its parent, which then makes it on the spot.
    pub is_anonymous: SecondaryMap<FuncId, bool>,
    pub parents: SecondaryMap<FuncId, Option<FuncId>>,
    pub variables: SecondaryMap<FuncId, Vec<Variable>>,
    pub function_names: SecondaryMap<FuncId, String>,
    pub variable_names: SecondaryMap<Variable, String>,
    /// Every name above. No local may hide one.
    pub shared: Names,
}

/// Hands out distinct names.
#[derive(Default)]
pub(super) struct Names {
    /// For each name that is taken, the last suffix that was tried on it.
    taken: FxHashMap<String, u32>,
}

impl Names {
    /// A name like `wanted` that neither this nor `outer` has handed out.
    pub fn fresh(&mut self, wanted: &str, outer: &Names) -> String {
        let mut name = wanted.to_owned();
        while self.taken.contains_key(&name) || outer.taken.contains_key(&name) {
            let suffix = self.taken.entry(wanted.to_owned()).or_insert(0);
            *suffix += 1;
            name = format!("{wanted}${suffix}");
        }
        self.taken.insert(name.clone(), 0);
        name
    }
}

impl Nesting {
    pub fn new(module: &Module) -> Result<Nesting, Diagnostics> {
        let mut nesting = Nesting {
            order: vec![module.entry],
            numbers: SecondaryMap::new(),
            children: SecondaryMap::new(),
            is_anonymous: SecondaryMap::new(),
            parents: SecondaryMap::new(),
            variables: SecondaryMap::new(),
            function_names: SecondaryMap::new(),
            variable_names: SecondaryMap::new(),
            shared: Names { taken: RESERVED.iter().map(|&name| (name.into(), 0)).collect() },
        };
        let users = nesting.find_users(module);
        let needs = needs(module, &nesting.order, &users)?;
        for &id in &nesting.order[1..] {
            let innermost = needs[id].iter().copied().max_by_key(|&owner| (needs[owner].len(), owner));
            let sees_the_rest =
                |parent: FuncId| needs[id].iter().all(|owner| *owner == parent || needs[parent].contains(owner));
            let parent = innermost.unwrap_or(module.entry);
            nesting.parents[id] = Some(parent).filter(|&parent| sees_the_rest(parent));
            nesting.is_anonymous[id] = users[id] == [(parent, Op::Closure)];
            nesting.children[parent].extend(nesting.parents[id].map(|_| id));
        }
        nesting.check_tree(module)?;
        let none = Names::default();
        for (variable, data) in module.variables.iter() {
            nesting.variables[data.owner.unwrap_or(module.entry)].push(variable);
            nesting.variable_names[variable] =
                nesting.shared.fresh(if data.name.is_empty() { "v" } else { &data.name }, &none);
        }
        for &id in nesting.order[1..].iter().filter(|&&id| !nesting.is_anonymous[id]) {
            let name = &module.functions[id].name;
            nesting.function_names[id] = nesting.shared.fresh(if name.is_empty() { "f" } else { name }, &none);
        }
        Ok(nesting)
    }

    /// Numbers the reachable functions, and gives for each the functions and ops that name it.
    fn find_users(&mut self, module: &Module) -> Users {
        let (mut users, mut done) = (Users::new(), 0);
        while let Some(&id) = self.order.get(done) {
            let func = &module.functions[id];
            for inst in func.instructions().map(|inst| func[inst]) {
                if let Imm::Func(callee) = inst.imm() {
                    if users[callee].is_empty() {
                        self.numbers[callee] = self.order.len() as u32;
                        self.order.push(callee);
                    }
                    users[callee].push((id, inst.op()));
                }
            }
            done += 1;
        }
        users
    }

    fn check_tree(&self, module: &Module) -> Result<(), Diagnostics> {
        let (mut is_placed, mut pending) = (SecondaryMap::<FuncId, bool>::new(), vec![module.entry]);
        while let Some(id) = pending.pop() {
            is_placed[id] = true;
            pending.extend(&self.children[id]);
        }
        let message = "this function uses variables of functions that are not nested in one another";
        let unplaced = self.order.iter().filter(|&&id| !is_placed[id]);
        let refusals: Diagnostics =
            unplaced.map(|&id| Diagnostic::refusal("unsupported", message, module.functions[id].span)).collect();
        if refusals.is_empty() { Ok(()) } else { Err(refusals) }
    }
}

type Users = SecondaryMap<FuncId, Vec<(FuncId, Op)>>;

/// For each function, the others whose variables it, or anything that it calls or makes, uses.
fn needs(
    module: &Module,
    order: &[FuncId],
    users: &Users,
) -> Result<SecondaryMap<FuncId, FxHashSet<FuncId>>, Diagnostic> {
    let (mut needs, mut pending, mut count) = (SecondaryMap::<FuncId, FxHashSet<FuncId>>::new(), Vec::new(), 0);
    for &id in order {
        let func = &module.functions[id];
        for inst in func.instructions() {
            if let Imm::Variable(variable) = func[inst].imm() {
                pending.extend(
                    module.variables[variable].owner.filter(|&owner| owner != module.entry).map(|owner| (id, owner)),
                );
            }
        }
        while let Some((user, owner)) = pending.pop() {
            if user != owner && needs[user].insert(owner) {
                pending.extend(users[user].iter().map(|&(caller, _)| (caller, owner)));
                count += 1;
            }
        }
        if count > MAX_NEEDS {
            return Err(Diagnostic::refusal(
                "limit",
                "too many nested functions use variables of outer ones",
                func.span,
            ));
        }
    }
    Ok(needs)
}
