//! Resolves every name of a module to a binding, and decides how each binding is stored.
//!
//! A binding is a plain local or variable unless something can treat it as a property: a scope block that may hide it,
//! an arguments object, `PUTVALUE` with attributes, or the global object as a value. It is then a cell.

use irtool_ir::{Constant, EntityRef, FuncId, Kinds, Module, SecondaryMap, Text, Value, Variable, VariableData};
use irtool_source::Diagnostic;
use rustc_hash::{FxHashMap, FxHashSet};

use super::library;
use super::survey::{Store, Survey, Uses, declared};

/// A function may need a record for each one around it, so the work can grow with the square of this.
const MAX_NESTING: usize = 1000;
pub(super) const ARGUMENTS: &str = "arguments";

/// How a binding comes to exist.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Parameter(u32),
    Arguments,
    Declared,
    /// A global that no `var` declares.
    Implicit,
}

pub(super) struct Binding {
    pub name: Text,
    /// The function that makes it; the entry for a global.
    pub home: FuncId,
    pub origin: Origin,
    pub is_cell: bool,
    /// Whether it is a global that the program cannot have changed.
    pub is_pristine: bool,
    /// Whether any code needs it to be stored at all.
    pub is_needed: bool,
    /// Where it is kept, if not in a local of its home.
    pub variable: Option<Variable>,
    /// The function that it holds whenever it is read, if that can be called without its object.
    pub callee: Option<FuncId>,
    /// What a read of it may give.
    pub kinds: Kinds,
    uses: Uses,
    is_shared: bool,
    first_read: u32,
    stores: u32,
    /// Its home's first write.
    first_store: Option<Store>,
}

/// What one function sees.
#[derive(Clone, Default)]
pub(super) struct Scope {
    pub is_reached: bool,
    /// How many scope blocks of outer functions enclose it.
    pub inherited: u32,
    /// The bindings whose home it is.
    pub own: Vec<usize>,
    /// The binding of each of its survey's usages.
    pub resolved: Vec<usize>,
    pub has_arguments: bool,
    /// Its `js.func`s whose objects nothing uses.
    pub unseen: FxHashSet<Value>,
}

pub(super) struct Bindings {
    pub all: Vec<Binding>,
    pub scopes: SecondaryMap<FuncId, Scope>,
    /// Whether names are looked up at run time, in activation objects.
    pub is_dynamic: bool,
    /// Whether the global object may be used as a value.
    pub is_open: bool,
    /// Every name that the program declares or writes anywhere.
    pub defined: FxHashSet<Text>,
}

impl Binding {
    fn is_set_before_any_read(&self) -> bool {
        let is_set = |store: &Store| store.is_on_spine && store.time < self.first_read;
        matches!(self.origin, Origin::Parameter(_) | Origin::Arguments)
            || (self.first_read == u32::MAX && self.stores > 0)
            || self.first_store.as_ref().is_some_and(is_set)
    }

    /// The `js.func` that is its only value, and that only it holds.
    fn sole_function(&self) -> Option<(Value, FuncId)> {
        let is_variable = matches!(self.origin, Origin::Declared | Origin::Implicit);
        self.first_store.as_ref()?.function.filter(|_| self.stores == 1 && is_variable && !self.is_cell)
    }
}

impl Bindings {
    /// Also adds a variable to the module for each binding that several functions use.
    pub fn new(module: &mut Module, surveys: &[Survey]) -> Result<Bindings, Diagnostic> {
        let mut bindings = Bindings {
            all: Vec::new(),
            scopes: SecondaryMap::new(),
            is_dynamic: false,
            is_open: false,
            defined: FxHashSet::default(),
        };
        let order = bindings.nest(module.entry, surveys);
        if let Some(&(id, _)) = order.iter().find(|(_, depth)| *depth > MAX_NESTING) {
            let message = format!("functions are nested more than {MAX_NESTING} deep");
            return Err(Diagnostic::refusal("limit", message, module.functions[id].span));
        }
        let readers = bindings.resolve(module, surveys, &order);
        bindings.choose_cells(module.entry);
        bindings.time_reads(surveys, &order, &readers);
        bindings.choose_storage(module, surveys, &order);
        Ok(bindings)
    }

    /// Whether the program can do nothing with a function that would show its properties, and can reach no built-in one.
    pub fn needs_no_function_objects(&self, entry: FuncId, surveys: &[Survey]) -> bool {
        let is_plain = |(id, scope): (FuncId, &Scope)| {
            let survey = &surveys[id.index()];
            !scope.is_reached || (!scope.has_arguments && survey.object_ops == 2 * survey.math_members.len())
        };
        let is_library = |binding: &Binding| {
            let is_math = binding.name.as_ascii() == Some("Math");
            binding.home == entry
                && binding.is_needed
                && (is_math || (binding.is_cell && library::is_built_in(&binding.name)))
        };
        let shadows_math = |binding: &Binding| binding.home != entry && binding.name.as_ascii() == Some("Math");
        !self.is_open
            && self.scopes.iter().all(is_plain)
            && !self.all.iter().any(|binding| is_library(binding) || shadows_math(binding))
    }

    /// The reachable functions in preorder, each with its depth. A function that is made under two different scope
    /// chains has no one place in that tree, and makes the module dynamic.
    fn nest(&mut self, entry: FuncId, surveys: &[Survey]) -> Vec<(FuncId, usize)> {
        let (mut order, mut pending) = (Vec::new(), vec![(entry, 0)]);
        let mut parents = SecondaryMap::<FuncId, Option<(FuncId, u32)>>::new();
        while let Some((id, depth)) = pending.pop() {
            let survey = &surveys[id.index()];
            order.push((id, depth));
            self.scopes[id].is_reached = true;
            self.is_dynamic |= survey.is_dynamic;
            self.is_open |= survey.uses_this || survey.may_reach_global;
            for creation in &survey.creations {
                match parents[creation.function].replace((id, creation.scopes)) {
                    Some(other) => self.is_dynamic |= other != (id, creation.scopes),
                    None => {
                        self.scopes[creation.function].inherited = self.scopes[id].inherited + creation.scopes;
                        pending.push((creation.function, depth + 1));
                    }
                }
            }
        }
        self.is_open |= self.is_dynamic;
        order
    }

    fn add(&mut self, name: &Text, home: FuncId, origin: Origin) -> usize {
        self.scopes[home].own.push(self.all.len());
        self.all.push(Binding {
            name: name.clone(),
            home,
            origin,
            is_cell: self.is_dynamic,
            is_pristine: false,
            is_needed: self.is_dynamic,
            variable: None,
            callee: None,
            kinds: Kinds::NONE,
            uses: Uses::default(),
            is_shared: false,
            first_read: u32::MAX,
            stores: 0,
            first_store: None,
        });
        self.all.len() - 1
    }

    /// Gives, for each function, the bindings of its parent that it or a function inside it reads.
    fn resolve(
        &mut self,
        module: &Module,
        surveys: &[Survey],
        order: &[(FuncId, usize)],
    ) -> SecondaryMap<FuncId, Vec<usize>> {
        let mut readers = SecondaryMap::<FuncId, Vec<usize>>::new();
        // For each name, its bindings from the outermost in, each with the depth of its home.
        let mut visible = FxHashMap::<Text, Vec<(usize, usize)>>::default();
        let mut path: Vec<FuncId> = Vec::new();
        let arguments = Text::from(ARGUMENTS);
        for &(id, depth) in order {
            for left in path.drain(depth..) {
                self.scopes[left]
                    .own
                    .iter()
                    .for_each(|&own| _ = visible.get_mut(&self.all[own].name).and_then(Vec::pop));
            }
            path.push(id);
            let (func, survey) = (&module.functions[id], &surveys[id.index()]);
            let mut parameters: Vec<_> = declared(func, "parameters").zip((0..).map(Origin::Parameter)).collect();
            // Of two declarations of one name, the first here wins.
            parameters.reverse();
            let sees_arguments =
                depth > 0 && (self.is_dynamic || survey.usages.iter().any(|usage| usage.name == arguments));
            let variables = declared(func, "variables").map(|name| (name, Origin::Declared));
            for (name, origin) in
                parameters.into_iter().chain(sees_arguments.then_some((&arguments, Origin::Arguments))).chain(variables)
            {
                let known = visible.entry(name.clone()).or_default();
                if known.last().is_none_or(|&(_, home)| home != depth) {
                    known.push((self.add(name, id, origin), depth));
                    self.scopes[id].has_arguments |= origin == Origin::Arguments;
                    self.defined.insert(name.clone());
                }
            }
            self.defined.extend(survey.usages.iter().filter(|usage| usage.stores > 0).map(|usage| usage.name.clone()));
            for usage in if self.is_dynamic { &[][..] } else { &survey.usages } {
                let known = visible.entry(usage.name.clone()).or_default();
                if known.is_empty() {
                    known.push((self.add(&usage.name, module.entry, Origin::Implicit), 0));
                }
                let (index, home_depth) = known[known.len() - 1];
                self.scopes[id].resolved.push(index);
                let binding = &mut self.all[index];
                binding.uses |= usage.uses;
                binding.stores += usage.stores;
                binding.kinds = binding.kinds | usage.stored;
                if self.scopes[id].inherited > self.scopes[binding.home].inherited {
                    binding.uses |= Uses::THROUGH_SCOPE;
                }
                if binding.home == id {
                    (binding.first_read, binding.first_store) = (usage.first_read, usage.first_store.clone());
                } else if usage.first_read != u32::MAX {
                    readers[path[home_depth + 1]].push(index);
                }
            }
        }
        readers
    }

    fn choose_cells(&mut self, entry: FuncId) {
        for binding in &mut self.all {
            let is_global = binding.home == entry;
            let is_built_in = is_global && library::is_built_in(&binding.name);
            let is_held = binding.name.as_ascii() == Some("Math") && binding.uses.intersects(Uses::ESCAPES);
            binding.is_pristine =
                is_built_in && !self.is_open && !is_held && !binding.uses.intersects(Uses::ANY_CHANGE);
            binding.is_cell |= binding.uses.intersects(Uses::FORCE | Uses::THROUGH_SCOPE)
                || (is_global && self.is_open)
                || (binding.uses.intersects(Uses::DELETE) && (is_built_in || binding.origin == Origin::Implicit))
                || (matches!(binding.origin, Origin::Parameter(_)) && self.scopes[binding.home].has_arguments);
        }
    }

    /// Lowers each binding's first read to the earliest time at which its home can have started a function that reads
    /// it. A function starts no sooner than it is made, or than the only binding that holds it is read.
    fn time_reads(
        &mut self,
        surveys: &[Survey],
        order: &[(FuncId, usize)],
        readers: &SecondaryMap<FuncId, Vec<usize>>,
    ) {
        let mut held = FxHashSet::default();
        let mut starts = Vec::new();
        for binding in &self.all {
            if let Some((site, function)) = binding.sole_function() {
                held.insert((binding.home, site));
                starts.push((binding.first_read, function));
            }
        }
        for &(id, _) in order {
            let loose = surveys[id.index()].creations.iter().filter(|creation| !held.contains(&(id, creation.site)));
            starts.extend(loose.map(|creation| (creation.time, creation.function)));
        }
        starts.sort_unstable();
        let mut is_started = SecondaryMap::<FuncId, bool>::new();
        for (time, first) in starts {
            let mut pending = vec![first];
            while let Some(function) = pending.pop() {
                if !std::mem::replace(&mut is_started[function], true) {
                    for &read in &readers[function] {
                        self.all[read].first_read = self.all[read].first_read.min(time);
                        pending.extend(self.all[read].sole_function().map(|(_, function)| function));
                    }
                }
            }
        }
    }

    fn choose_storage(&mut self, module: &mut Module, surveys: &[Survey], order: &[(FuncId, usize)]) {
        for binding in &mut self.all {
            let is_set = binding.is_set_before_any_read();
            // Until it is set, such a global is absent or has its built-in value.
            let exists_apart = binding.origin == Origin::Implicit
                || (binding.home == module.entry && library::is_built_in(&binding.name));
            binding.is_cell |= exists_apart && (!is_set || binding.is_pristine);
            if binding.is_cell || !is_set || matches!(binding.origin, Origin::Parameter(_) | Origin::Arguments) {
                binding.kinds = Kinds::ANY;
            }
            let needs_nothing = |&(_, callee): &(Value, FuncId)| {
                self.scopes[callee].inherited == 0 && !self.scopes[callee].has_arguments
            };
            binding.callee = binding.sole_function().filter(|_| is_set).filter(needs_nothing).map(|(_, callee)| callee);
        }
        for &(id, _) in order {
            for (usage, &index) in surveys[id.index()].usages.iter().zip(&self.scopes[id].resolved) {
                let binding = &mut self.all[index];
                let is_needed = match binding.callee {
                    Some(_) => {
                        usage.uses.intersects(Uses::READ | Uses::TYPE_OF) || library::constant(&usage.name).is_some()
                    }
                    None => !(binding.is_pristine && self.scopes[id].inherited == 0 && usage.uses == Uses::INTRINSIC),
                };
                binding.is_needed |= is_needed;
                binding.is_shared |= is_needed && binding.home != id;
            }
        }
        for binding in &mut self.all {
            if let Some((site, _)) = binding.sole_function().filter(|_| binding.callee.is_some() && !binding.is_needed)
            {
                self.scopes[binding.home].unseen.insert(site);
            }
            if binding.is_shared {
                let owner = Some(binding.home).filter(|&home| home != module.entry);
                let mut data = VariableData::new(&binding.name.to_string_lossy(), owner);
                // No read sees the initial value, so a number keeps `undefined` out of a numeric variable's type.
                let may_be_a_number = binding.kinds.overlaps(Kinds::F64) && !binding.uses.intersects(Uses::CALL);
                if binding.is_set_before_any_read() && !binding.is_cell {
                    let first = binding.first_store.as_ref().and_then(|store| store.constant.clone());
                    data.initial = first
                        .filter(|constant| constant.as_text().is_none())
                        .unwrap_or(if may_be_a_number { 0.0.into() } else { Constant::Undefined });
                }
                binding.variable =
                    Some(module.variables.push(VariableData { span: module.functions[binding.home].span, ..data }));
            }
        }
    }
}
