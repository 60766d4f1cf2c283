//! The loop that runs steps.

use super::blocks::Kind;
use super::convert::Preference;
use super::machine::{Abrupt, Machine, Outcome};
use super::number::to_int32;
use super::step::{Hint, Step};
use super::value::{Reference, Value};

impl Machine<'_, '_> {
    /// Runs the frame that has just been pushed until it returns.
    pub fn execute(&mut self) -> Outcome<Value> {
        let floor = self.callers.len();
        loop {
            match self.run_steps(floor) {
                Err(Abrupt::Throw) => self.unwind(floor)?,
                outcome => return outcome,
            }
        }
    }

    /// Runs until the call that has `floor` callers returns, or anything is thrown.
    fn run_steps(&mut self, floor: usize) -> Outcome<Value> {
        'frames: loop {
            if self.heap.wants_collection() {
                self.collect_garbage()?;
            }
            let code = self.codes[self.frame.code.0 as usize].clone();
            let (steps, base) = (&code.steps[..], self.frame.base as usize);
            let (mut pc, mut top) = (self.frame.pc as usize, self.top);

            /// The item `n` places below the top.
            macro_rules! item {
                ($n:literal) => {
                    self.stack[top - 1 - $n]
                };
            }
            macro_rules! push {
                ($value:expr) => {{
                    let value: Value = $value;
                    self.stack[top] = value;
                    top += 1;
                }};
            }
            /// Puts a result in the place of `n` operands.
            macro_rules! replace {
                ($n:literal, $value:expr) => {{
                    let value: Value = $value;
                    top -= $n - 1;
                    item!(0) = value;
                }};
            }
            /// Does something that may throw, collect or run other code, and so must see the registers.
            macro_rules! slowly {
                ($outcome:expr) => {{
                    (self.frame.pc, self.top) = (pc as u32, top);
                    $outcome?
                }};
            }
            macro_rules! jump {
                ($target:expr) => {{
                    if self.heap.wants_collection() {
                        slowly!(self.collect_garbage());
                    }
                    pc = $target as usize;
                }};
            }
            macro_rules! truth {
                () => {
                    match item!(0) {
                        Value::TRUE => true,
                        Value::FALSE => false,
                        value => slowly!(self.to_boolean(value)),
                    }
                };
            }
            macro_rules! compare {
                ($comparison:expr) => {
                    match (item!(1).as_number(), item!(0).as_number()) {
                        (Some(a), Some(b)) => $comparison.apply(a, b),
                        _ => slowly!(self.compare($comparison, item!(1), item!(0))),
                    }
                };
            }
            macro_rules! put {
                ($target:expr, $value:expr, $hint:expr) => {{
                    let (target, value) = ($target, $value);
                    if !self.try_put_value(target, value, $hint) {
                        slowly!(self.put_value(target, value, 0, $hint));
                    }
                }};
            }

            loop {
                let step = &steps[pc];
                pc += 1;
                match *step {
                    Step::Push(value) => push!(value),
                    Step::Dup => push!(item!(0)),
                    Step::Pop => top -= 1,
                    Step::Exch => self.stack.swap(top - 1, top - 2),
                    Step::Roll3 => (item!(2), item!(1), item!(0)) = (item!(0), item!(2), item!(1)),
                    Step::Truncate(depth) => top = (self.frame.bottom + depth) as usize,
                    Step::GetC => push!(self.frame.c),
                    Step::This => push!(self.frame.this.into()),
                    Step::SetC => {
                        self.frame.c =
                            if item!(0).is_reference() { slowly!(self.value_of(item!(0))) } else { item!(0) };
                        top -= 1;
                    }

                    Step::LocalRef(slot) => push!(Reference::Local(base + slot as usize).into()),
                    Step::GetLocal(slot) => push!(self.stack[base + slot as usize]),
                    Step::VariableRef(key) => push!(Reference::Property(self.frame.variables, key).into()),
                    Step::GetVariable(key, ref hint) => push!(self.get_hinted(self.frame.variables, key, hint)),
                    Step::NameRef(key, ref hint) => push!(self.lookup(key, hint)),
                    Step::GetName(key, ref hint) => push!(match self.resolve(key, hint) {
                        Some((_, value)) => value,
                        None => slowly!(Err(self.not_defined(key))),
                    }),
                    Step::MemberRef(key) => {
                        let object = match item!(0).as_object() {
                            Some(object) => object,
                            None => slowly!(self.to_object(item!(0))),
                        };
                        item!(0) = Reference::Property(object, key).into();
                    }
                    Step::GetMember(key, ref hint) => replace!(
                        1,
                        match item!(0).as_object() {
                            Some(object) => self.get_hinted(object, key, hint),
                            None => slowly!(self.get_member(item!(0), key)),
                        }
                    ),
                    Step::Ref | Step::ElementRef | Step::IndexRef => replace!(
                        2,
                        match (item!(1).as_object(), self.quick_key(item!(0))) {
                            (Some(object), Some(key)) => Reference::Property(object, key).into(),
                            _ => slowly!(self.element_reference(step, item!(1), item!(0))),
                        }
                    ),
                    Step::GetElement | Step::GetIndex => replace!(
                        2,
                        match (item!(1).as_object(), self.quick_key(item!(0))) {
                            (Some(object), Some(key)) => self.get_hinted(object, key, &Hint::new(u32::MAX)),
                            _ => slowly!(
                                self.element_reference(step, item!(1), item!(0)).and_then(|place| self.value_of(place))
                            ),
                        }
                    ),
                    Step::GetValue(ref hint) => replace!(1, slowly!(self.get_value(item!(0), hint))),
                    Step::PutValue(ref hint) => {
                        put!(item!(1), item!(0), hint);
                        top -= 2;
                    }
                    Step::Assign(ref hint) => {
                        put!(item!(1), item!(0), hint);
                        replace!(2, item!(0));
                    }
                    Step::AssignStatement(ref hint) => {
                        put!(item!(1), item!(0), hint);
                        self.frame.c =
                            if item!(0).is_reference() { slowly!(self.value_of(item!(0))) } else { item!(0) };
                        top -= 2;
                    }
                    Step::PostIncrement(amount, ref hint) | Step::Increment(amount, ref hint) => {
                        let value = slowly!(self.get_value(item!(0), hint));
                        let old = match value.as_number() {
                            Some(number) => number,
                            None => self.to_number(value)?,
                        };
                        put!(item!(0), Value::from(old + f64::from(amount)), hint);
                        item!(0) = old.into();
                        top -= usize::from(matches!(step, Step::Increment(..)));
                    }

                    Step::ToNumber if item!(0).as_number().is_some() => {}
                    Step::ToPrimitive if item!(0).is_primitive() => {}
                    Step::ToBoolean => replace!(1, truth!().into()),
                    Step::Not => replace!(1, (!truth!()).into()),
                    Step::Add => replace!(
                        2,
                        match (item!(1).as_number(), item!(0).as_number()) {
                            (Some(a), Some(b)) => (a + b).into(),
                            _ => slowly!(self.sum(item!(1), item!(0))),
                        }
                    ),
                    Step::AddConstant(b) => replace!(
                        1,
                        match item!(0).as_number() {
                            Some(a) => (a + b).into(),
                            None => slowly!(self.sum(item!(0), b.into())),
                        }
                    ),
                    Step::Arithmetic(operator) => replace!(
                        2,
                        match (item!(1).as_number(), item!(0).as_number()) {
                            (Some(a), Some(b)) => operator.apply(a, b).into(),
                            _ => slowly!(self.arithmetic(operator, item!(1), item!(0))),
                        }
                    ),
                    Step::ArithmeticConstant(operator, b) => replace!(
                        1,
                        match item!(0).as_number() {
                            Some(a) => operator.apply(a, b).into(),
                            None => slowly!(self.arithmetic(operator, item!(0), b.into())),
                        }
                    ),
                    Step::Compare(comparison) => replace!(2, compare!(comparison).into()),

                    Step::Jump(target) => jump!(target),
                    Step::JumpIf(sense, target) => {
                        let taken = truth!() == sense;
                        top -= 1;
                        if taken {
                            jump!(target);
                        }
                    }
                    Step::CompareJump(comparison, sense, target) => {
                        let taken = compare!(comparison) == sense;
                        top -= 2;
                        if taken {
                            jump!(target);
                        }
                    }
                    Step::Call(count, ref hint) => {
                        let first = top - count as usize;
                        if slowly!(self.read_arguments(first).and_then(|()| self.start_call(first, hint))) {
                            continue 'frames;
                        }
                        top = first;
                        jump!(pc);
                    }
                    Step::End(0) if self.blocks.len() == self.frame.blocks as usize => {
                        let result = self.leave_with_result();
                        if self.callers.len() < floor {
                            return Ok(result);
                        }
                        continue 'frames;
                    }
                    Step::Observe(instruction) => slowly!(self.observe(&code, instruction)),
                    _ => {
                        slowly!(self.run_rare_step(step));
                        continue 'frames;
                    }
                }
            }
        }
    }

    #[inline]
    fn read_arguments(&mut self, first: usize) -> Outcome<()> {
        for slot in first..self.top {
            if self.stack[slot].is_reference() {
                self.stack[slot] = self.value_of(self.stack[slot])?;
            }
        }
        Ok(())
    }

    #[inline]
    fn leave_with_result(&mut self) -> Value {
        let frame = &self.frame;
        let result = if frame.constructs && frame.c.is_primitive() { frame.this.into() } else { frame.c };
        self.leave_frame();
        self.stack[self.top - 1] = result;
        result
    }

    /// Runs a step on the registers in `self`. Keeping these out of the loop keeps the loop small.
    #[inline(never)]
    fn run_rare_step(&mut self, step: &Step) -> Outcome<()> {
        let (a, b) = (self.stack[self.top.saturating_sub(2)], self.stack[self.top - 1]);
        let (taken, result): (usize, Option<Value>) = match *step {
            Step::Func(code) => (0, Some(self.new_closure(code)?.into())),
            Step::Lookup => (1, Some(self.to_key(b).map(|key| self.lookup(key, &Hint::default()))?)),
            Step::Delete => (1, Some(self.delete_reference(b).into())),
            Step::TypeOf => (1, Some(self.type_of(b)?)),
            Step::ToObject => (1, Some(self.to_object(b)?.into())),
            Step::ToNumber => (1, Some(self.to_number(b)?.into())),
            Step::ToString => (1, Some(self.to_string(b)?.into())),
            Step::ToPrimitive => (1, Some(self.to_primitive(b, Preference::None)?)),
            Step::Neg => (1, Some((-self.to_number(b)?).into())),
            Step::Inv => (1, Some(f64::from(!to_int32(self.to_number(b)?)).into())),
            Step::InstanceOf => (2, Some(self.instance_of(a, b)?.into())),
            Step::In => (2, Some(self.is_in(a, b)?.into())),
            Step::Define(attributes) => self.put_value(a, b, attributes, &Hint::default()).map(|()| (2, None))?,
            Step::NextName(target) => {
                let name = self.next_name()?;
                self.frame.pc = if name.is_some() { target } else { self.frame.pc };
                (0, name)
            }
            _ => return self.run_control_step(step, b),
        };
        self.top -= taken;
        if let Some(result) = result {
            self.stack[self.top] = result;
            self.top += 1;
        }
        Ok(())
    }

    fn run_control_step(&mut self, step: &Step, operand: Value) -> Outcome<()> {
        match *step {
            Step::New(count) => {
                let first = self.top - count as usize;
                self.read_arguments(first)?;
                self.start_construction(first).map(drop)
            }
            Step::Enumerate | Step::With => {
                let object = self.to_object(operand)?;
                self.top -= 1;
                if *step == Step::With { self.open_with(object) } else { self.open_enumeration(object) }
            }
            Step::TryCatch(handler) => {
                let name = self.to_key(operand)?;
                self.top -= 1;
                self.open_block(Kind::Catch { handler, name })
            }
            Step::TryFinally(handler) => self.open_block(Kind::Finally { handler }),
            Step::Catch => self.open_catch_scope(),
            Step::End(number) => {
                // With its blocks gone, `END,0` runs again and returns.
                if self.end_blocks(number.saturating_sub(1) as usize) && number == 0 {
                    self.frame.pc -= 1;
                }
                Ok(())
            }
            Step::EndFinally => self.end_finally(),
            Step::Throw => Err(self.value_of(operand).map(|value| self.throw(value))?),
            Step::Invalid(fault) => Err(self.invalid(fault)),
            _ => unreachable!("the main loop runs {step:?}"),
        }
    }
}
