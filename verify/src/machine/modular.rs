//! Runs one function with no knowledge of the rest of the program.
//!
//! A call of a function that has a counterpart is an event, and the two are proved the same separately, for all
//! arguments and heaps. That is induction on the depth of calls: if every pair agrees whenever its callees do, then all
//! pairs agree, on runs that end and on runs that do not. A function value is named by the key of its function, so the
//! same holds for calls of values, wherever they are made. A variable that functions share is a place in the heap.

use irtool_ir::{Effects, FuncId, Kinds, Language, Op, Value, Variable};
use irtool_source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::layout::Register;
use super::{Machine, Place, State};
use crate::meaning::Flow;
use crate::term::{Label, Sort, Term, Type};

/// Calls are followed no deeper than this.
const DEEPEST_CALL: usize = 24;

/// What becomes of calls other than being events with all their arguments. No choice here can make a proof wrong.
#[derive(Default)]
pub(crate) struct Calls {
    /// The calls of the first program that are followed, because the second has the callee's body in their place.
    pub inlined: FxHashSet<(FuncId, Value)>,
    /// For a key, the positions of the arguments that the second program still passes.
    pub positions: FxHashMap<usize, Vec<usize>>,
    /// The functions of the second program that are proved to be ops.
    pub ops: FxHashMap<FuncId, Op>,
}

impl Machine<'_> {
    /// Any value of the first program.
    pub fn any_value(&self) -> Type {
        if self.dialect.checks_backend || self.module.language == Language::Core {
            Type::of(Kinds::ANY)
        } else {
            Type::ANY
        }
    }

    pub fn checks_backend(&self) -> bool {
        self.dialect.checks_backend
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
        let all: Vec<Term> = (0..count).map(|_| terms.symbol(Sort::Value, &machines[0].any_value())).collect();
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
        calls: &Calls,
        mut state: State,
        callee: FuncId,
        operands: &[Term],
        next: &mut Vec<State>,
    ) {
        let key = self.key(callee);
        let site = *state.site();
        let (cells, args) = (operands[0], &operands[1..]);
        let op = calls.ops.get(&callee).filter(|_| self.side == 1);
        let is_inlined = self.side == 0 && calls.inlined.contains(&(site.func, self.instruction(site).1));
        let may_follow = !self.module.functions[callee].is_generator
            && state.sites().len() < DEEPEST_CALL
            && state.sites().iter().all(|site| site.func != callee);
        if op.is_none() && may_follow && (is_inlined || !self.names.is_paired(key)) {
            return next.push(self.enter(state, callee, cells, args));
        }
        let result = self.perform(&mut state, next, |path| {
            if let Some(&op) = op {
                return path.apply(op, None, args);
            }
            let passed = match calls.positions.get(&key).filter(|_| self.side == 0) {
                Some(positions) => positions.iter().map(|&at| args[at]).collect(),
                None => args.to_vec(),
            };
            let passed: Vec<Term> = [cells].into_iter().chain(passed).map(|arg| path.escape(arg)).collect();
            path.uninterpreted(&format!("call {key}"), &passed, Effects::CALLS, self.any_value(), false)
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
    pub(super) fn access_in_heap(&self, state: &mut State, variable: Variable, value: Option<Term>) -> Term {
        let key = self.variable_key(variable);
        let is_global = self.module.variables[variable].owner.is_none_or(|owner| owner == self.module.entry);
        let cells = if is_global { Term::NULL } else { state.frame().get(Register::Cells) };
        self.perform(state, &mut Vec::new(), |path| match value {
            Some(value) => {
                path.write_variable(key, cells, value);
                Term::NULL
            }
            None => path.read_variable(key, cells, self.any_value()),
        })
    }

    /// Lets every object that a state holds escape, so that it can be compared with a state of the other program.
    pub fn publish(&self, mut state: State) -> State {
        if state.flow.fresh.is_empty() {
            return state;
        }
        let mut slots = state.slots();
        self.perform(&mut state, &mut Vec::new(), |path| path.escape_all(&mut slots));
        let world = state.flow.world;
        state = state.with_slots(&slots);
        state.flow.world = world;
        state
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
