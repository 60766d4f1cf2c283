//! Runs one function with no knowledge of the rest of the program.
//!
//! A call of a function that has a counterpart is an event, and the two are proved the same separately, for all
//! arguments and heaps. That is induction on the depth of calls: if every pair agrees whenever its callees do, then all
//! pairs agree, on runs that end and on runs that do not. A function value is named by the key of its function, so the
//! same holds for calls of values, wherever they are made. A variable that functions share is a place in the heap.
//!
//! Once a pass has made every call of a variable's function direct, it may store a *marker* there instead: a constant that
//! only says that the variable is set. Both programs are then taken to store the marker, so their heaps stay the same.
//! This is sound because no read depends on what was stored: each side is given what its own text shows the variable to
//! hold (`contents.rs`). The heap only tells whether the variable is still unset.

use irtool_ir::{Constant, Effects, EntityRef, FuncId, Kinds, Language, Op, Value, Variable};
use irtool_passes::Slot;
use irtool_source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::layout::Register;
use super::{Machine, Place, State, Stored};
use crate::meaning::{Failure, Flow, Fresh, Path};
use crate::term::{Label, Role, Sort, Term, Type};

/// Calls are followed no deeper than this.
const DEEPEST_CALL: usize = 24;

/// What a shared variable holds in both programs.
#[derive(Clone, Debug)]
pub(crate) struct Holding {
    /// What the first program stores in it.
    pub stored: Stored,
    pub is_set_before_use: bool,
    /// What the second stores in place of a function, if it only ever asks whether the variable is set.
    pub marker: Option<Constant>,
}

/// What the proof of one function knows of the rest of the program.
#[derive(Default)]
pub(crate) struct Summaries {
    /// The calls of the first program that are followed, because the second has the callee's body in their place.
    pub inlined: FxHashSet<(FuncId, Value)>,
    /// For a key, the positions of the arguments that the second program still passes.
    pub positions: FxHashMap<usize, Vec<usize>>,
    /// The functions of the second program that are proved to be ops.
    pub ops: FxHashMap<FuncId, Op>,
    /// What variables hold, by their keys.
    pub holdings: FxHashMap<usize, Holding>,
    /// The types of some places of the first program. They are assumed where a value comes out of a place, and so must be
    /// proved wherever one goes in.
    pub types: FxHashMap<Slot, Type>,
}

impl Machine<'_> {
    /// Any value of the first program.
    pub fn any_value(&self) -> Type {
        if self.context.checks_backend || self.module.language == Language::Core {
            Type::of(Kinds::ANY)
        } else {
            Type::ANY
        }
    }

    /// The type of the values that come out of a place.
    fn type_in(&self, slot: Slot) -> Type {
        self.modular.and_then(|summaries| summaries.types.get(&slot)).cloned().unwrap_or_else(|| self.any_value())
    }

    /// Makes sure that a value which is put in a place has the place's type. A path on which it may not ends in a way that
    /// no proof accepts. Arguments and results are the same in both programs, so only the first's are checked. The heaps
    /// may differ for a while, so the stores of both are.
    pub(super) fn check_type(&self, state: &mut State, slot: Slot, value: Term, next: &mut Vec<State>) {
        let terms = self.terms;
        let is_checked = self.side == 0 || matches!(slot, Slot::Variable(_));
        let Some(ty) = self.modular.and_then(|summaries| summaries.types.get(&slot)).filter(|_| is_checked) else {
            return;
        };
        let is_in_range = terms.is_in(terms.unboxed(Sort::Int, value), &ty.range);
        let fits = terms.and(terms.is(ty.kinds, value), terms.or(terms.not(terms.is(Kinds::INT, value)), is_in_range));
        let is_known = state.flow.facts.as_ref().is_some_and(|facts| ty.join(&facts.type_of(terms, value)) == *ty);
        if !is_known {
            let mut flow = state.flow.clone();
            flow.assume(terms, terms.not(fits));
            next.push(State::ended([Place::Mistyped, Place::Undefined][self.side].clone(), Vec::new(), flow));
            state.flow.assume(terms, fits);
        }
    }

    pub fn checks_backend(&self) -> bool {
        self.context.checks_backend
    }

    /// Whether the function that it runs is the program's entry.
    pub fn runs_entry(&self) -> bool {
        self.root.get().is_none()
    }

    /// The states in which any call of a function and of its counterpart start.
    pub fn start_functions(machines: &[Machine<'_>; 2], ids: [FuncId; 2], positions: Option<&[usize]>) -> [State; 2] {
        let terms = machines[0].terms;
        let [output, world, cursor] =
            [Sort::World, Sort::World, Sort::Cursor].map(|it| terms.symbol(it, &Type::NOTHING));
        let mut flow = Flow { output, world, cursor, ..Flow::at_start(terms) };
        let is_entry = ids[0] == machines[0].module.entry;
        // Input at known places lets a failed proof suggest a counterexample.
        if is_entry {
            flow.cursor = terms.position(0);
        }
        let cells = terms.symbol(Sort::Value, &Type::of(Kinds::OBJECT));
        let count = machines[0].module.functions[ids[0]].param_count;
        let parameter = |index| terms.symbol(Sort::Value, &machines[0].type_in(Slot::Parameter(ids[0], index)));
        let all: Vec<Term> = (0..count as usize).map(parameter).collect();
        let kept = positions.map_or_else(|| all.clone(), |positions| positions.iter().map(|&at| all[at]).collect());
        [(0, all), (1, kept)].map(|(side, args)| {
            let machine = &machines[side];
            machine.root.set((!is_entry).then(|| machine.key(ids[side])));
            let state = State { place: Place::At(Vec::new()), frames: Vec::new(), flow: flow.clone() };
            machine.enter(state, ids[side], cells, &args)
        })
    }

    /// The operands are the cells that the callee sees, and then its arguments.
    pub(super) fn call_modularly(
        &self,
        summaries: &Summaries,
        mut state: State,
        callee: FuncId,
        operands: &[Term],
        next: &mut Vec<State>,
    ) {
        let key = self.key(callee);
        let site = *state.site();
        let (cells, args) = (operands[0], &operands[1..]);
        // An op is no event, so a function that stands for one could otherwise be proved by calling itself for ever.
        let proves_an_op = summaries.ops.contains_key(&state.sites()[0].func);
        let op = summaries.ops.get(&callee).filter(|_| self.side == 1 && !proves_an_op);
        let is_inlined = self.side == 0 && summaries.inlined.contains(&(site.func, self.instruction(site).1));
        let may_follow = !self.module.functions[callee].is_generator
            && state.sites().len() < DEEPEST_CALL
            && state.sites().iter().all(|site| site.func != callee);
        if op.is_none() && may_follow && (is_inlined || !self.names.is_paired(key)) {
            return next.push(self.enter(state, callee, cells, args));
        }
        // Keys are the numbers of the first program's functions.
        let counterpart = FuncId::new(key);
        for (index, &arg) in args.iter().enumerate() {
            self.check_type(&mut state, Slot::Parameter(counterpart, index), arg, next);
        }
        let result = self.perform(&mut state, next, |path| {
            if let Some(&op) = op {
                return path.apply(op, None, args);
            }
            let passed = match summaries.positions.get(&key).filter(|_| self.side == 0) {
                Some(positions) => positions.iter().map(|&at| args[at]).collect(),
                None => args.to_vec(),
            };
            let passed: Vec<Term> = [cells].into_iter().chain(passed).map(|arg| path.escape(arg)).collect();
            path.uninterpreted(
                &format!("call {key}"),
                &passed,
                Effects::CALLS,
                self.type_in(Slot::Result(counterpart)),
                Failure::ThrowsAnything,
            )
        });
        self.go_on(&mut state, result);
        next.push(state);
    }

    /// What a call of a function that owns shared variables sees. They start with the same values in both programs.
    pub(super) fn new_cells(&self, state: &mut State, func: FuncId, outer: Term) -> Term {
        state.flow.world = self.terms.event(format!("new cells {}", self.key(func)), state.flow.world, &[outer]);
        self.terms.apply(Label::new("cells", Sort::Value).with_type(Type::of(Kinds::OBJECT)), &[state.flow.world])
    }

    /// Sets a shared variable, or with no value reads it.
    pub(super) fn access_in_heap(
        &self,
        state: &mut State,
        variable: Variable,
        value: Option<Term>,
        next: &mut Vec<State>,
    ) -> Term {
        let key = self.variable_key(variable);
        let slot = Slot::Variable(Variable::new(key));
        let holding = self.modular.and_then(|summaries| summaries.holdings.get(&key));
        let seen = state.frame().get(Register::Cells);
        let is_global = self.module.variables[variable].owner.is_none_or(|owner| owner == self.module.entry);
        let cells = if is_global { Term::NULL } else { seen };
        if let Some(value) = value {
            self.check_type(state, slot, value, next);
            let value = holding.and_then(|it| it.marker.as_ref()).map_or(value, |marker| self.terms.constant(marker));
            self.perform(state, next, |path| path.write_variable(key, cells, value));
            return Term::NULL;
        }
        let ty = match holding.map(|it| &it.stored) {
            // It is a literal, or else `held` knows it.
            Some(Stored::Nothing) => Type::of(self.any_value().kinds.without(Kinds::UNDEFINED)),
            Some(_) => self.any_value(),
            None => self.type_in(slot),
        };
        let read = self.perform(state, next, |path| path.read_variable(key, cells, ty));
        holding.and_then(|holding| self.held(holding, variable, read, seen)).unwrap_or(read)
    }

    /// What is read from a variable that holds something known. `cells` are those that the reader sees.
    fn held(&self, holding: &Holding, variable: Variable, read: Term, cells: Term) -> Option<Term> {
        let terms = self.terms;
        let initial = &self.module.variables[variable].initial;
        let stored = match &holding.stored {
            Stored::Nothing => return initial.as_term().is_none().then(|| terms.constant(initial)),
            Stored::Constant(constant) => terms.constant(constant),
            Stored::Name(name) => terms.name(name.as_ascii()?),
            Stored::Function { .. } if matches!(terms.node(read).role(), Role::Function { .. }) => return None,
            Stored::Function { .. } if self.side == 1 && holding.marker.is_some() => {
                terms.constant(holding.marker.as_ref()?)
            }
            &Stored::Function { callee, is_wrapped } => {
                // What was read tells one such function from another. Where it is only a marker, the second program cannot
                // make this term, so no use of the value but a call can be matched.
                let label = Label::new("function in a variable", Sort::Value);
                let label = label.with_role(Role::Function { key: callee.index(), bound: 0 });
                terms.apply(
                    label.with_type(Type::of(if is_wrapped { Kinds::OBJECT } else { Kinds::FUNC })),
                    &[read, cells],
                )
            }
            Stored::Unknown => return None,
        };
        if holding.is_set_before_use {
            return Some(stored);
        }
        (*initial == Constant::Undefined).then(|| terms.ite(terms.is(Kinds::UNDEFINED, read), Term::UNDEFINED, stored))
    }

    /// Lets the objects in some slots of a state escape, and forgets those that it no longer needs.
    pub fn publish(&self, mut state: State, is_chosen: impl Fn(usize) -> bool) -> State {
        if state.flow.fresh.is_empty() {
            return state;
        }
        let mut slots = state.slots();
        let chosen: Vec<Term> = (0..slots.len()).filter(|&slot| is_chosen(slot)).map(|slot| slots[slot]).collect();
        self.perform(&mut state, &mut Vec::new(), |path| {
            path.escape_all(&chosen);
            path.tidy(&mut slots);
        });
        let world = state.flow.world;
        state = state.with_slots(&slots);
        state.flow.world = world;
        state
    }

    /// For each slot of a state, its term and the objects that it reaches, if it reaches any that have not escaped.
    pub fn fresh_objects(&self, state: &State) -> Vec<Option<(Term, Vec<Fresh>)>> {
        let path = Path::new(self.terms, self.context, self, state.flow.clone());
        let in_slot = |value| Some((value, path.fresh_objects(value))).filter(|it| !it.1.is_empty());
        state.slots().into_iter().map(in_slot).collect()
    }

    /// The op that a state is about to run.
    pub fn next_op(&self, state: &State) -> Option<Op> {
        let (func, inst) = self.instruction(*state.sites().last()?);
        Some(func[inst].op())
    }

    /// The operands of that op.
    pub fn next_operands(&self, state: &State) -> Vec<Term> {
        let operands = state.sites().last().zip(state.frames.last()).and_then(|(&site, frame)| {
            let (func, inst) = self.instruction(site);
            self.operands(func, inst, frame)
        });
        operands.unwrap_or_default()
    }

    /// Where the innermost open call that has a place in a file is.
    pub fn span(&self, state: &State) -> Span {
        let spans = state.sites().iter().rev().map(|&site| {
            let (func, inst) = self.instruction(site);
            func.origin(inst).span
        });
        spans.into_iter().find(|span| !span.is_none()).unwrap_or(Span::NONE)
    }

    /// Whether a state is at the start of a block that several edges enter.
    pub fn is_at_join(&self, state: &State) -> bool {
        let is_join = |site: &super::Site| self.layout(site.func).cfg.predecessors(self.block(*site)).len() > 1;
        state.sites().last().is_some_and(|site| site.index == 0 && is_join(site))
    }

    pub fn is_at_loop_head(&self, state: &State) -> bool {
        state.sites().last().is_some_and(|&site| self.is_loop_head(site))
    }
}
