//! Variables. One that only its owner names is a register. One of which there is a single instance is a *static*, which
//! every state holds. Any other is a *cell*, and is read and written through the world.

use irtool_ir::{Constant, EntityRef, FuncId, Kinds, Variable};

use super::layout::Register;
use super::outside::{Seen, Spot};
use super::{Finding, Machine, State};
use crate::meaning::{Flow, Surroundings, early_object};
use crate::term::{Label, Sort, Term, Type};

impl Machine<'_> {
    pub(super) fn variable_key(&self, variable: Variable) -> usize {
        self.names.variable_keys[variable.index()]
    }

    fn is_cell(&self, variable: Variable) -> bool {
        let owner = self.module.variables[variable].owner;
        owner.is_some_and(|owner| self.outside.has(Finding::Repeats(self.names.function_keys[owner.index()])))
    }

    fn initial(&self, variable: Variable) -> Term {
        let initial = &self.module.variables[variable].initial;
        let Constant::Term(term) = initial else { return self.terms.constant(initial) };
        if let ("name", [name]) = (&*term.head, &term.items[..])
            && let Some(name) = name.as_ascii()
        {
            return self.terms.name(name);
        }
        // Each literal is an object of its own.
        let earlier = self.module.variables.iter().take(variable.index());
        let count = earlier.filter(|(id, it)| it.initial == *initial && self.names.is_read[*id]).count();
        let kinds = if matches!(&*term.head, "tuple" | "list" | "set" | "dict") {
            Kinds::OBJECT
        } else {
            Kinds::ANY.without(Kinds::UNDEFINED)
        };
        early_object(self.terms, &initial.to_string(), count, kinds)
    }

    /// One slot for each variable, and then one for each function, which says whether it has run.
    pub(super) fn first_statics(&self) -> Vec<Term> {
        let is_static = |variable| !self.names.is_private[variable] && self.names.is_read[variable];
        let values = self.module.variables.keys().map(|it| if is_static(it) { self.initial(it) } else { Term::NULL });
        values.chain(self.module.functions.keys().map(|_| Term::NULL)).collect()
    }

    /// The statics as outside code finds them.
    pub(super) fn statics_outside(&self, passed: &[(usize, Term)]) -> Vec<Term> {
        let values = self.names.variable_keys.iter().map(|&key| {
            let unknown = passed.iter().find(|it| it.0 == key).map_or(Term::UNDEFINED, |it| it.1);
            self.outside.seen(Spot::Static(self.side, key)).value(|_| unknown)
        });
        values.chain(self.module.functions.keys().map(|_| Term::UNDEFINED)).collect()
    }

    /// Makes the variables that a function owns, at the start of a call.
    pub(super) fn make_variables(&self, state: &mut State, func: FuncId, mut cells: Term) {
        let (terms, module) = (self.terms, self.module);
        let mut owns_shared = false;
        for (variable, _) in module.variables.iter().filter(|(_, it)| it.owner.unwrap_or(module.entry) == func) {
            if self.names.is_private[variable] {
                state.frame().registers.insert(Register::Private(variable), self.initial(variable));
            } else if func != module.entry && self.names.is_read[variable] {
                owns_shared = true;
                if self.modular.is_none() && self.is_cell(variable) {
                    self.outside.observe(terms, Spot::Cell(self.variable_key(variable)), self.initial(variable));
                    let name = format!("new cell {}", self.variable_key(variable));
                    state.flow.world = terms.event(name, state.flow.world, &[cells, self.initial(variable)]);
                    cells = terms.apply(
                        Label::new("cells", Sort::Value).with_type(Type::of(Kinds::OBJECT)),
                        &[state.flow.world],
                    );
                }
            }
        }
        if owns_shared && self.modular.is_some() {
            cells = self.new_cells(state, func, cells);
        } else if owns_shared
            && std::mem::replace(&mut state.flow.statics[module.variables.len() + func.index()], Term::UNDEFINED)
                != Term::NULL
        {
            self.outside.note(Finding::Repeats(self.names.function_keys[func.index()]));
        }
        state.frame().registers.insert(Register::Cells, cells);
    }

    /// Sets a variable, or with no value reads it.
    pub(super) fn access(
        &self,
        state: &mut State,
        variable: Variable,
        value: Option<Term>,
        next: &mut Vec<State>,
    ) -> Term {
        let (terms, key) = (self.terms, self.variable_key(variable));
        if self.names.is_private[variable] {
            state.frame().registers.extend(value.map(|value| (Register::Private(variable), value)));
            return state.frame().get(Register::Private(variable));
        }
        if !self.names.is_read[variable] {
            return Term::NULL;
        }
        if self.modular.is_some() {
            return self.access_in_heap(state, variable, value, next);
        }
        if self.is_cell(variable) {
            let cells = state.frame().get(Register::Cells);
            if let Some(value) = value {
                self.outside.observe(terms, Spot::Cell(key), value);
                state.flow.world = terms.event(format!("set cell {key}"), state.flow.world, &[cells, value]);
            }
            return self.read_cell(key, cells, state.flow.world);
        }
        if let Some(root) = self.root.get() {
            self.outside.note(Finding::Shares(self.side, key));
            // While a generator waits, the rest of the program may write anything.
            if value.is_some() || self.is_generator(root) {
                self.outside.note(Finding::Writes(key));
            }
        }
        let slot = &mut state.flow.statics[variable.index()];
        *slot = value.unwrap_or(*slot);
        *slot
    }

    fn read_cell(&self, key: usize, cells: Term, world: Term) -> Term {
        let last = self.terms.node(world);
        if matches!(&last.head, crate::term::Head::Apply(label) if label.name == format!("set cell {key}"))
            && last.args[1] == cells
        {
            return last.args[2];
        }
        let label = Label::new(format!("cell {key}"), Sort::Value);
        self.outside.seen(Spot::Cell(key)).value(|ty| self.terms.apply(label.with_type(ty.clone()), &[cells, world]))
    }
}

impl Surroundings for Machine<'_> {
    fn escape(&self, value: Term) {
        // Function by function, every function is proved for all arguments in any case.
        if self.modular.is_none() {
            self.outside.escape(self.terms, value);
        }
    }

    fn before_call(&self, flow: &Flow) -> Vec<Term> {
        let passed = self.outside.passed();
        for (&key, &value) in self.names.variable_keys.iter().zip(&flow.statics) {
            if passed.contains(&key) || self.outside.has(Finding::Shares(self.side, key)) {
                self.outside.observe(self.terms, Spot::Static(self.side, key), value);
            }
        }
        passed
            .into_iter()
            .map(|key| self.names.variable(key).map_or(Term::NULL, |it| flow.statics[it.index()]))
            .collect()
    }

    fn after_call(&self, flow: &mut Flow) {
        for key in self.outside.passed().into_iter().filter(|&key| self.outside.has(Finding::Writes(key))) {
            if let (Some(variable), Seen::Some(_)) =
                (self.names.variable(key), self.outside.seen(Spot::Static(self.side, key)))
            {
                let label = Label::new(format!("variable {key} after"), Sort::Value);
                let ty = self.outside.passed_type(self.terms, key);
                flow.statics[variable.index()] = self.terms.apply(label.with_type(ty), &[flow.world]);
            }
        }
    }
}
