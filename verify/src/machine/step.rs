//! Runs the instructions of one block.

use irtool_ir::{Constant, Effects, Form, Function, Imm, Kinds, Op, Value};
use irtool_passes::Slot;

use super::layout::{Register, address_of};
use super::state::Frame;
use super::{GaveUp, Machine, Place, State};
use crate::meaning::{End, Path, semantics};
use crate::term::{Label, Role, Sort, Term, Type};

/// The most copies that `dup` is followed for.
const MOST_COPIES: u32 = 1 << 12;

/// Does an op that only moves the items of a stack. `None` if it is no such op, or the stack is too low.
pub(crate) fn shuffle(op: Op, count: u32, stack: &mut Vec<Term>) -> Option<()> {
    let below = |items: u32| stack.len().checked_sub(items as usize);
    match op {
        Op::Nop => {}
        Op::Dup | Op::Rot if count == 0 => {}
        Op::Pop => stack.truncate(below(count)?),
        Op::Dup if count <= MOST_COPIES => stack.resize(stack.len() + count as usize, *stack.last()?),
        Op::Pick => stack.push(stack[below(count.checked_add(1)?)?]),
        Op::Rot => {
            let first = below(count)?;
            stack[first..].rotate_right(1);
        }
        _ => return None,
    }
    Some(())
}

fn unmodelled(op: Op) -> GaveUp {
    GaveUp(format!("`{op}` is not modelled here"))
}

impl Frame {
    pub fn get(&self, register: Register) -> Term {
        self.registers.get(&register).copied().unwrap_or(Term::UNDEFINED)
    }
}

impl Machine<'_> {
    fn value(&self, func: &Function, frame: &Frame, value: Value) -> Term {
        func.as_constant(value).map_or_else(|| frame.get(Register::Value(value)), |it| self.terms.constant(it))
    }

    /// Runs to the end of the block or to a call that is followed, and adds the states that come next.
    pub(super) fn step(&self, state: State, next: &mut Vec<State>) -> Result<(), GaveUp> {
        let mut running = Some(state);
        while let Some(state) = running {
            running = self.execute(state, next)?;
        }
        Ok(())
    }

    /// Runs one instruction. Gives the state at the next one of the block, and adds any other state that may follow.
    pub fn execute(&self, mut state: State, next: &mut Vec<State>) -> Result<Option<State>, GaveUp> {
        let site = *state.site();
        let (func, inst) = self.instruction(site);
        let (op, imm) = (func[inst].op(), func[inst].imm());
        let frame = state.frame();
        let number = if let Imm::Number(number) = imm { number } else { 0 };
        if self.layout(site.func).idle.contains(&inst) || shuffle(op, number, &mut frame.stack).is_some() {
            state.site().index += 1;
            return Ok(Some(state));
        }
        let args = self.operands(func, inst, frame).ok_or_else(|| unmodelled(op))?;
        if func.form == Form::Stack {
            frame.stack.truncate(frame.stack.len() - args.len());
        }
        if op.is_terminator() {
            return self.terminate(state, inst, &args, next).map(|()| None);
        }
        if matches!(op, Op::Call | Op::CallValue | Op::PyCall) && self.call(&mut state, inst, &args, next) {
            return Ok(None);
        }
        let result = match (op, imm, func.imm_constant(inst)) {
            (Op::Const, _, Some(constant)) => self.terms.constant(constant),
            (Op::LabelAddress, Imm::Block(label), _) => self.terms.boxed(self.terms.int(address_of(label))),
            (Op::LocalGet, Imm::Local(local), _) => state.frame().get(Register::Local(local)),
            (Op::LocalSet, Imm::Local(local), _) => {
                state.frame().registers.insert(Register::Local(local), args[0]);
                Term::NULL
            }
            (Op::Caught, ..) if self.layout(site.func).has_stale_catch => return Err(unmodelled(op)),
            (Op::Caught, ..) => state.frame().get(Register::Caught),
            (_, Imm::Variable(variable), _) => self.access(&mut state, variable, args.first().copied(), next),
            (Op::Closure, Imm::Func(callee), _) => self.closure(&mut state, callee, &args),
            (Op::PyFunction, _, Some(shape)) if let Some(made) = self.wrapper(&mut state, shape, &args) => made,
            _ if op.is_of_a_dialect() => {
                let defined = self.module.dialect.of(func, inst).ok_or_else(|| unmodelled(op))?;
                self.perform(&mut state, next, |path| path.dialect_op(defined, &args))
            }
            (_, Imm::Func(_) | Imm::Local(_) | Imm::Block(_), _) => return Err(unmodelled(op)),
            _ if op.effects().has(Effects::STACK) => return Err(unmodelled(op)),
            (_, _, constant) => {
                let number = matches!(imm, Imm::Number(_)).then(|| Constant::Int(number.into()));
                self.perform(&mut state, next, |path| path.apply(op, constant.or(number.as_ref()), &args))
            }
        };
        if state.flow.is_dead() {
            return Ok(None);
        }
        self.go_on(&mut state, result);
        Ok(Some(state))
    }

    /// An instruction's operands; `None` if the stack is too low.
    pub(super) fn operands(&self, func: &Function, inst: Value, frame: &Frame) -> Option<Vec<Term>> {
        Some(match func.form {
            Form::Ssa => func.args(inst).iter().map(|&arg| self.value(func, frame, arg)).collect(),
            Form::Stack => frame.stack[frame.stack.len().checked_sub(func[inst].operand_count() as usize)?..].to_vec(),
        })
    }

    /// Finishes the instruction that a state is at.
    pub(super) fn go_on(&self, state: &mut State, result: Term) {
        let (func, inst) = self.instruction(*state.site());
        match func.form {
            _ if !func[inst].op().has_result() => {}
            Form::Ssa => _ = state.frame().registers.insert(Register::Value(inst), result),
            Form::Stack => state.frame().stack.push(result),
        }
        state.site().index += 1;
    }

    /// Does something on a state's path, and sends what branches off to its handler or its end.
    pub(super) fn perform<T>(
        &self,
        state: &mut State,
        next: &mut Vec<State>,
        act: impl FnOnce(&mut Path<'_>) -> T,
    ) -> T {
        let mut path = Path::new(self.terms, self.context, self, state.flow.take());
        let result = act(&mut path);
        state.flow = path.flow;
        if path.ends.is_empty() {
            return result;
        }
        let handler =
            state.sites().iter().rposition(|&site| self.module.functions[site.func].is_guarded(self.block(site)));
        for (mut flow, end) in path.ends {
            match (end, handler) {
                (End::Undefined, _) => next.push(self.finish(Place::Undefined, Term::NULL, flow)),
                (End::Halt(status), _) => next.push(self.finish(Place::Halted, status, flow)),
                (End::Throw(value) | End::Stop(value), None) => next.push(self.finish(Place::Thrown, value, flow)),
                (End::Throw(value) | End::Stop(value), Some(depth)) => {
                    if matches!(end, End::Stop(_)) {
                        let label = Label::new("is thrown", Sort::Bool).with_role(Role::Stops);
                        let (is_thrown, mut uncaught) = (self.terms.apply(label, &[value, flow.world]), flow.clone());
                        uncaught.assume(self.terms, self.terms.not(is_thrown));
                        next.push(self.finish(Place::Thrown, value, uncaught));
                        flow.assume(self.terms, is_thrown);
                    }
                    let (sites, frames) = (state.sites()[..=depth].to_vec(), state.frames[..=depth].to_vec());
                    next.push(self.catch(State { place: Place::At(sites), frames, flow }, value));
                }
            }
        }
        result
    }

    fn catch(&self, mut state: State, mut exception: Term) -> State {
        let (terms, site) = (self.terms, *state.site());
        let func = &self.module.functions[site.func];
        // An error that is caught is a new object.
        if terms.node(exception).role() == Role::Error {
            state.flow.world = terms.event("new error", state.flow.world, &[exception]);
            let label = Label::new("error", Sort::Value).with_type(Type::of(Kinds::OBJECT));
            exception = terms.apply(label, &[state.flow.world]);
        }
        let kept = func[func.terminator(self.block(site))].number();
        state.frame().stack.truncate(kept as usize);
        state.frame().registers.insert(Register::Caught, exception);
        self.take_edge(state, 1)
    }

    fn take_edge(&self, mut state: State, index: usize) -> State {
        let site = *state.site();
        let func = &self.module.functions[site.func];
        let edge = &func[self.block(site)].edges[index];
        let args: Vec<Term> = edge.args.iter().map(|&arg| self.value(func, state.frame(), arg)).collect();
        state.frame().registers.extend(func[edge.target].params.iter().map(|&param| Register::Value(param)).zip(args));
        self.enter_block(&mut state, edge.target);
        state
    }

    /// Moves to the start of a block, keeping exactly the registers that are live there.
    pub(super) fn enter_block(&self, state: &mut State, block: irtool_ir::Block) {
        let layout = self.layout(state.site().func);
        (state.site().position, state.site().index) = (layout.cfg.position(block), 0);
        let frame = state.frame();
        frame.registers = layout.live[block].iter().map(|&register| (register, frame.get(register))).collect();
    }

    fn terminate(&self, mut state: State, inst: Value, args: &[Term], next: &mut Vec<State>) -> Result<(), GaveUp> {
        let (terms, site) = (self.terms, *state.site());
        let func = &self.module.functions[site.func];
        let (op, edges) = (func[inst].op(), &func[self.block(site)].edges);
        let conditions = match op {
            Op::Jump | Op::Try => vec![Term::TRUE],
            Op::Return => {
                // The result of a call that is followed is known by itself.
                if state.sites().len() == 1 {
                    self.check_type(&mut state, Slot::Result(site.func), args[0], next);
                }
                next.push(self.leave(state, args[0]));
                return Ok(());
            }
            Op::Unreachable | Op::FallOff => {
                next.push(self.finish(Place::Undefined, Term::NULL, state.flow));
                return Ok(());
            }
            Op::Branch | Op::JsBranch => {
                let holds = self.perform(&mut state, next, |path| match op {
                    Op::Branch => path.operand(Sort::Bool, args[0]),
                    _ => path.js_boolean(args[0]),
                });
                vec![holds, terms.not(holds)]
            }
            Op::Switch | Op::PySwitch | Op::Indirect => {
                let keys: Vec<Term> = match op {
                    Op::Indirect => edges.iter().map(|edge| terms.int(address_of(edge.target))).collect(),
                    _ => func.imm_items(inst).iter().map(|key| terms.unboxed(Sort::Int, terms.constant(key))).collect(),
                };
                self.perform(&mut state, next, |path| self.select(path, op, args[0], &keys, edges.len() > keys.len()))
            }
            _ => return Err(unmodelled(op)),
        };
        if let Some(index) = conditions.iter().position(|&it| state.flow.decide(terms, it) != Term::FALSE)
            && state.flow.decide(terms, conditions[index]) == Term::TRUE
        {
            next.extend((!state.flow.is_dead()).then(|| self.take_edge(state, index)));
            return Ok(());
        }
        let mut rest = Some(state);
        for (index, &condition) in conditions.iter().enumerate() {
            let Some(mut taken) = (if index + 1 == conditions.len() { rest.take() } else { rest.clone() }) else {
                break;
            };
            taken.flow.assume(terms, condition);
            rest.iter_mut().for_each(|rest| rest.flow.assume(terms, terms.not(condition)));
            if !taken.flow.is_dead() {
                next.push(self.take_edge(taken, index));
            }
        }
        Ok(())
    }

    /// The condition of each edge of a switch, given that those of the earlier edges fail.
    fn select(&self, path: &mut Path<'_>, op: Op, value: Term, keys: &[Term], has_default: bool) -> Vec<Term> {
        let terms = self.terms;
        let language = semantics(self.module.language);
        let value = match language.switch_key {
            Some(key) if op != Op::Switch => path.apply(key, None, &[value]),
            _ => value,
        };
        let number = path.operand(Sort::Int, value);
        let mut conditions: Vec<Term> = keys.iter().map(|&key| terms.same(number, key)).collect();
        let misses = terms.not(terms.any(conditions.iter().copied()));
        match op {
            _ if has_default => conditions.push(Term::TRUE),
            Op::Switch => path.require(terms.not(misses)),
            _ => match (language.missed_switch)(op) {
                Some((kind, message)) => path.raise_if(misses, kind, message, &[]),
                None => path.end_if(misses, End::Halt(terms.boxed(terms.int(1)))),
            },
        }
        conditions
    }
}
