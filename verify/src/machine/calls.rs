//! Function values, calls and returns.

use irtool_ir::{Constant, Effects, EntityRef, Form, FuncId, Imm, Kinds, Op, Value};

use super::layout::{Register, is_tail_call};
use super::outside::{Seen, Spot};
use super::state::Frame;
use super::{Finding, Machine, Place, Site, State};
use crate::meaning::{Failure, Flow, Surroundings, semantics, values_of};
use crate::smt::Answer;
use crate::structure::parameter_names;
use crate::term::{Head, Label, Role, Sort, Term, Type};

impl Machine<'_> {
    pub(super) fn key(&self, func: FuncId) -> usize {
        self.names.function_keys[func.index()]
    }

    /// The state in which the program starts.
    pub fn start(&self) -> State {
        self.root.set(None);
        let is_literal =
            |(id, it): &(_, &irtool_ir::VariableData)| self.names.is_read[*id] && it.initial.as_term().is_some();
        let literals = self.module.variables.iter().filter(is_literal).map(|(_, it)| it.initial.to_string());
        let flow =
            Flow { statics: self.first_statics(), made_early: Some(literals.collect()), ..Flow::at_start(self.terms) };
        self.enter(State { place: Place::At(Vec::new()), frames: Vec::new(), flow }, self.module.entry, Term::NULL, &[])
    }

    /// The states in which any call of an outside function starts in the two programs; `None` if it has no counterpart.
    pub fn start_calls(machines: &[Machine<'_>; 2], key: usize) -> Option<[State; 2]> {
        let (terms, outside) = (machines[0].terms, machines[0].outside);
        let ids = [machines[0].names.function(key)?, machines[1].names.function(key)?];
        let [first, second] = [0, 1].map(|side| &machines[side].module.functions[ids[side]]);
        let escapes = outside.has(Finding::Escapes(key));
        let language = semantics(machines[0].module.language);
        let is_shown = (escapes || first.is_generator) && language.shows_functions;
        let [document, other] = [first, second].map(|func| func.attributes.get("document"));
        let looks_alike = first.name == second.name
            && document == other
            && (!machines[0].context.passes_keywords || parameter_names(first).eq(parameter_names(second)));
        if first.is_generator != second.is_generator || (is_shown && !looks_alike) {
            return None;
        }
        let unknown = |ty: &Type| terms.symbol(Sort::Value, ty);
        let parameter = |index| match escapes {
            true if index > 0 && language.passes_only_its_values => unknown(&(language.values)()),
            true => unknown(&Type::ANY),
            false => outside.seen(Spot::Parameter(key, index)).value(unknown),
        };
        let args: Vec<Term> = (0..=first.param_count as usize).map(parameter).collect();
        let passed: Vec<_> =
            outside.passed().into_iter().map(|it| (it, unknown(&outside.passed_type(terms, it)))).collect();
        let [output, world, cursor] =
            [Sort::World, Sort::World, Sort::Cursor].map(|sort| terms.symbol(sort, &Type::NOTHING));
        Some([0, 1].map(|side| {
            let machine = &machines[side];
            machine.root.set(Some(key));
            let statics = machine.statics_outside(&passed);
            let flow = Flow { output, world, cursor, statics, has_leaked: true, ..Flow::at_start(terms) };
            machine.enter(
                State { place: Place::At(Vec::new()), frames: Vec::new(), flow },
                ids[side],
                args[0],
                &args[1..],
            )
        }))
    }

    pub(super) fn enter(&self, mut state: State, callee: FuncId, cells: Term, args: &[Term]) -> State {
        let func = &self.module.functions[callee];
        let parameters: Vec<Register> = match func.form {
            Form::Ssa => func[func.entry()].params.iter().map(|&param| Register::Value(param)).collect(),
            Form::Stack => func.locals.keys().map(Register::Local).collect(),
        };
        state
            .frames
            .push(Frame { registers: parameters.into_iter().zip(args.iter().copied()).collect(), stack: Vec::new() });
        state.sites_mut().push(Site { func: callee, position: 0, index: 0 });
        self.make_variables(&mut state, callee, cells);
        self.enter_block(&mut state, func.entry());
        state
    }

    /// A value that may be of two kinds, without the one that the path has ruled out. A function often tests for a
    /// failure and returns the rest, and what is done with that is exact only if its kind is known.
    fn sharpened(&self, flow: &Flow, value: Term) -> Term {
        let (terms, kinds) = (self.terms, self.terms.kinds(value));
        let is_certain = |&kind: &Kinds| {
            let other = kinds.without(kind);
            let differs = || terms.and(flow.condition(terms), terms.is(other, value));
            kinds.overlaps(kind)
                && [Kinds::NULL, Kinds::UNDEFINED, Kinds::OBJECT].contains(&other)
                && matches!(self.solver.search(differs(), &[], false), Answer::Never)
        };
        Sort::PAYLOADS.iter().map(|row| row.1).find(is_certain).map_or(value, |kind| terms.narrowed(kind, value))
    }

    pub(super) fn leave(&self, mut state: State, result: Term) -> State {
        let result = if self.modular.is_some() { result } else { self.sharpened(&state.flow, result) };
        state.frames.pop();
        state.sites_mut().pop();
        match self.root.get() {
            _ if !state.frames.is_empty() => {
                self.go_on(&mut state, result);
                state
            }
            None => self.finish(Place::Halted, self.terms.boxed(self.terms.int(0)), state.flow),
            Some(_) if self.modular.is_some() => self.finish(Place::Returned, result, state.flow),
            Some(key) => {
                self.outside.observe(self.terms, Spot::Result(key), result);
                if self.outside.has(Finding::Escapes(key)) || self.is_generator(key) {
                    self.escape(result);
                }
                self.finish(Place::Returned, result, state.flow)
            }
        }
    }

    pub(super) fn is_generator(&self, key: usize) -> bool {
        self.names.function(key).is_some_and(|id| self.module.functions[id].is_generator)
    }

    /// The state of a run that has ended. Unless it halts, outside code may still run and see the variables.
    pub(super) fn finish(&self, place: Place, value: Term, flow: Flow) -> State {
        let mut values = vec![value];
        let is_uncaught = place == Place::Thrown && (self.runs_entry() || !self.context.catches);
        let is_failure = is_uncaught || (place == Place::Halted && self.terms.as_constant(value) == Some(1.into()));
        if place == Place::Undefined || (is_failure && self.context.stays_exact) {
            return State::ended(
                Place::Undefined,
                Vec::new(),
                Flow { guard: flow.guard, facts: flow.facts, ..Flow::at_start(self.terms) },
            );
        }
        if place == Place::Thrown {
            self.escape(value);
        }
        if place != Place::Halted {
            let passed = self.outside.passed().len();
            values.extend(if flow.has_leaked { self.before_call(&flow) } else { vec![Term::NULL; passed] });
        }
        State::ended(place, values, flow)
    }

    /// A function value. Only one that escapes needs an identity, since nothing else can compare it.
    fn function_value(&self, state: &mut State, name: String, kinds: Kinds, role: Role, held: &[Term]) -> Term {
        let terms = self.terms;
        let label = Label::new(&*name, Sort::Value).with_role(role).with_type(Type::of(kinds));
        if self.modular.is_some() {
            return self.perform(state, &mut Vec::new(), |path| path.allocate_function(label, held));
        }
        let mut identity = terms.start();
        if matches!(role, Role::Function { key, .. } if self.outside.has(Finding::Escapes(key))) {
            identity = state.flow.make_early(terms, &name).unwrap_or_else(|| {
                state.flow.world = terms.event("new function", state.flow.world, &[]);
                state.flow.world
            });
            state.flow.has_leaked = true;
        }
        terms.apply(label, &[&[identity], held].concat())
    }

    pub(super) fn closure(&self, state: &mut State, callee: FuncId, bound: &[Term]) -> Term {
        let (key, held) = (self.key(callee), [&[state.frame().get(Register::Cells)], bound].concat());
        self.function_value(
            state,
            format!("function {key}"),
            Kinds::FUNC,
            Role::Function { key, bound: bound.len() },
            &held,
        )
    }

    /// `py.function`, if a call with as many arguments as the closure lacks passes them on as they are.
    pub(super) fn wrapper(&self, state: &mut State, shape: &Constant, args: &[Term]) -> Option<Term> {
        let closure = self.terms.node(args[0]);
        let (Head::Apply(label), Role::Function { key, bound }) = (&closure.head, closure.role()) else { return None };
        let parameters = &shape.as_term()?.items;
        let is_positional = |name: &Constant| name.as_text().is_some_and(|name| name.unit(0) != Some('*'.into()));
        let lacks = (self.module.functions[self.names.function(key)?].param_count as usize).checked_sub(bound)?;
        (closure.ty.kinds == Kinds::FUNC && parameters.len() == lacks && parameters.iter().all(is_positional)).then(
            || {
                let held = [&closure.args[1..], &args[1..]].concat();
                self.function_value(state, format!("{} {shape}", label.name), Kinds::OBJECT, label.role, &held)
            },
        )
    }

    /// The function that a value calls with so many arguments, with the cells and the arguments that it brings along.
    fn target(&self, value: Term, count: usize) -> Option<(FuncId, Vec<Term>)> {
        let node = self.terms.node(value);
        let Role::Function { key, bound } = node.role() else { return None };
        let callee = self.names.function(key)?;
        (self.module.functions[callee].param_count as usize == bound + count)
            .then(|| (callee, node.args[1..bound + 2].to_vec()))
    }

    /// Makes a call of the program's own functions, and says whether it was one.
    pub(super) fn call(&self, state: &mut State, inst: Value, args: &[Term], next: &mut Vec<State>) -> bool {
        let call = self.module.functions[state.site().func][inst];
        if let Imm::Func(callee) = call.imm() {
            let operands = [&[state.frame().get(Register::Cells)], args].concat();
            self.call_function(state.clone(), callee, &operands, next);
            return true;
        }
        // Only Python's call sees through `py.function`.
        let is_callable = |leaf: Term| call.op() != Op::CallValue || self.terms.kinds(leaf) == Kinds::FUNC;
        let target = |leaf: Term| self.target(leaf, args.len() - 1).filter(|_| is_callable(leaf));
        let is_known = |&leaf: &Term| target(leaf).is_some() || self.terms.as_name(leaf).is_some();
        let leaves = self.terms.leaves(args[0]);
        if !leaves.iter().any(is_known) || self.terms.as_name(args[0]).is_some() {
            return false;
        }
        for &leaf in &leaves {
            let mut chosen = state.clone();
            chosen.flow.assume(self.terms, self.terms.map_leaves(args[0], &|it| self.terms.bool(it == leaf)));
            match target(leaf) {
                _ if chosen.flow.is_dead() => {}
                Some((callee, held)) => self.call_function(chosen, callee, &[&held, &args[1..]].concat(), next),
                None => {
                    let operands = [&[leaf], &args[1..]].concat();
                    let result = self.perform(&mut chosen, next, |path| path.apply(call.op(), None, &operands));
                    self.go_on(&mut chosen, result);
                    next.push(chosen);
                }
            }
        }
        true
    }

    /// Whether a call is of the running function, which has nothing left to do and nothing of its own to keep. The call can
    /// then take the place of its caller, and the function's entry is the head of a loop.
    fn is_tail_recursion(&self, state: &mut State, callee: FuncId) -> bool {
        let site = *state.site();
        let func = &self.module.functions[callee];
        let mut owned = self.module.variables.iter().filter(|(_, variable)| variable.owner == Some(callee));
        self.cutting.loops_at_tail_calls
            && site.func == callee
            && is_tail_call(func, self.block(site), site.index)
            && owned.all(|(variable, _)| self.names.is_private[variable])
    }

    /// The operands are the cells that the callee sees, and then its arguments.
    fn call_function(&self, mut state: State, callee: FuncId, operands: &[Term], next: &mut Vec<State>) {
        let (terms, key, func) = (self.terms, self.key(callee), &self.module.functions[callee]);
        if let Some(summaries) = self.modular {
            return self.call_modularly(summaries, state, callee, operands, next);
        }
        if self.is_tail_recursion(&mut state, callee) {
            state.frames.pop();
            state.sites_mut().pop();
            return next.push(self.enter(state, callee, operands[0], &operands[1..]));
        }
        let is_recursive = state.sites().iter().any(|site| site.func == callee);
        let stands_alone =
            self.cutting.is_modular && self.names.is_paired(key) && !self.layout(callee).loops.is_empty();
        if func.is_generator || stands_alone || (is_recursive && !self.follows_recursion) {
            self.outside.note(Finding::IsSummarised(key));
        }
        if !self.outside.has(Finding::IsSummarised(key)) {
            return next.push(self.enter(state, callee, operands[0], &operands[1..]));
        }
        for (index, &operand) in operands.iter().enumerate() {
            self.outside.observe(terms, Spot::Parameter(key, index), operand);
            if self.outside.has(Finding::Escapes(key)) {
                self.escape(operand);
            }
        }
        let (effects, seen) = match self.outside.seen(Spot::Result(key)) {
            _ if func.is_generator => (Effects::ALLOCATES, Seen::Some(values_of(self.module.language))),
            Seen::Nothing => (Op::Call.effects().or(Effects::DIVERGES), Seen::Nothing),
            seen => (Op::Call.effects(), seen),
        };
        state.flow.has_leaked = true;
        let name = format!("call {key}");
        let unknown = self.perform(&mut state, next, |path| {
            path.uninterpreted(&name, operands, effects, seen.type_of(terms), Failure::ThrowsAnything)
        });
        self.go_on(&mut state, seen.value(|_| unknown));
        next.push(state);
    }
}
