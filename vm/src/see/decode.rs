//! Turns a program's functions into steps, fusing common runs of instructions unless each must be observed.

use irtool_formats::see::{self, Function, Literal, Op, Program};
use irtool_source::Span;
use rustc_hash::FxHashMap;

use super::depths::{self, Depth};
use super::fuse::fuse;
use super::library::Realm;
use super::object::{DONT_DELETE, Properties, Property};
use super::step::{Arithmetic, Code, CodeId, Comparison, Fault, Hint, Step, Variables};
use super::value::{Key, Value};
use crate::RunOptions;

/// A program with its strings and literals in the heap.
pub struct Unit<'p> {
    pub program: &'p Program,
    /// The code of each function.
    pub codes: Vec<CodeId>,
    pub keys: Vec<Key>,
    pub literals: Vec<Value>,
    /// Whether any call may turn out to be one of `eval`.
    pub eval_is_loose: bool,
}

impl Unit<'_> {
    /// The key of a string `LITERAL`.
    pub fn literal_key(&self, op: Op) -> Option<Key> {
        let Op::Literal(id) = op else { return None };
        let Literal::String(text) = self.program.literal(id) else { return None };
        Some(self.keys[text.index()])
    }
}

pub struct Decoder<'d> {
    realm: &'d Realm,
    options: RunOptions,
    unit: &'d Unit<'d>,
    function: &'d Function,
    code: Code,
    /// The stack slot of each parameter and variable, if that is where they are.
    slots: FxHashMap<Key, u32>,
    is_target: Vec<bool>,
    /// Steps before this one are not fused with later ones, since a jump comes in between.
    barrier: usize,
}

impl<'d> Decoder<'d> {
    /// Top-level code comes with the place of its variables.
    pub fn new(
        realm: &'d Realm,
        options: RunOptions,
        unit: &'d Unit,
        function: &'d Function,
        top: Option<fn(Vec<Key>) -> Variables>,
    ) -> Self {
        let keys = |names: &[see::Text]| names.iter().map(|name| unit.keys[name.index()]).collect::<Vec<_>>();
        let variables = top.map(|place| place(keys(&function.variables))).unwrap_or_default();
        let parameters = keys(&function.parameters);
        let code = Code { parameters, variables, ..Code::default() };
        let mut is_target = vec![false; function.code.len() + 1];
        for target in function.code.iter().filter_map(|instruction| instruction.op.target()) {
            is_target[(target as usize).min(function.code.len())] = true;
        }
        let mut decoder =
            Decoder { realm, options, unit, function, code, slots: FxHashMap::default(), is_target, barrier: 0 };
        if top.is_none() {
            decoder.place_variables(&keys(&function.variables));
        }
        decoder
    }

    /// The name that the `LOOKUP` at `at` is sure to get.
    fn looked_up_name(&self, at: usize) -> Option<Key> {
        self.unit.literal_key(self.function.code[at.checked_sub(1).filter(|_| !self.is_target[at])?].op)
    }

    fn place_variables(&mut self, variables: &[Key]) {
        let (mut has_arguments, mut needs_object) = (variables.contains(&Key::ARGUMENTS), false);
        for (at, instruction) in self.function.code.iter().enumerate() {
            match instruction.op {
                Op::Lookup => {
                    has_arguments |= matches!(self.looked_up_name(at), None | Some(Key::ARGUMENTS | Key::EVAL))
                }
                Op::Call(_) => has_arguments |= self.unit.eval_is_loose,
                Op::Func(_) | Op::SWith | Op::SCatch | Op::PutValue(1..) => needs_object = true,
                _ => {}
            }
        }
        let parameters = &self.code.parameters;
        if !has_arguments && !needs_object {
            self.slots.extend(parameters.iter().copied().zip(0..));
            for (&key, slot) in variables.iter().zip(parameters.len() as u32..) {
                self.slots.entry(key).or_insert(slot);
            }
            self.code.variables = Variables::Stack(parameters.len() + variables.len());
            return;
        }
        let mut template = Properties::default();
        let mut place = |&key: &Key| {
            template.position(key).unwrap_or_else(|| {
                template.add(Property { key, attributes: DONT_DELETE, value: Value::UNDEFINED });
                template.entries.len() - 1
            })
        };
        if has_arguments {
            place(&Key::ARGUMENTS);
        }
        let parameter_positions = parameters.iter().map(&mut place).collect();
        variables.iter().for_each(|key| _ = place(key));
        self.code.variables = Variables::Activation { template, parameter_positions, has_arguments };
    }

    pub fn decode(mut self, depths: &[Option<Depth>]) -> Code {
        let instructions = &self.function.code;
        let observed = self.options.trace || self.options.measure_stacks || self.options.fuel.is_some();
        let mut starts = vec![0; depths.len()];
        for (at, depth) in depths.iter().enumerate() {
            let Some(depth) = depth else { continue };
            let span = instructions.get(at).or(instructions.last()).map_or(self.function.span, |last| last.span);
            self.code.max_depth = self.code.max_depth.max(depth.least as usize + 1);
            if self.is_target[at] {
                self.arrive(at as u32);
                starts[at] = self.barrier as u32;
            }
            if depth.has_deeper_edge && self.is_target[at] {
                self.emit(Step::Truncate(depth.least), span);
            }
            let Some(instruction) = instructions.get(at) else {
                self.emit(Step::Invalid(Fault::FallsOff), span);
                break;
            };
            if observed {
                self.emit(Step::Observe(at as u32), span);
            }
            if depths::effect(instruction.op).0 > depth.least {
                self.emit(Step::Invalid(Fault::Underflow), span);
            } else {
                self.instruction(at, span);
            }
        }
        for target in self.code.steps.iter_mut().filter_map(Step::target_mut) {
            *target = starts[(*target as usize).min(instructions.len())];
        }
        if self.options.trace {
            self.code
                .listing
                .extend(instructions.iter().map(|instruction| see::describe(self.unit.program, instruction.op)));
        }
        self.code
    }

    /// Starts the steps of a jump's target. A branch around a jump becomes the opposite branch.
    fn arrive(&mut self, at: u32) {
        if let [.., Step::JumpIf(sense, target) | Step::CompareJump(_, sense, target), Step::Jump(other)] =
            &mut self.code.steps[self.barrier..]
            && *target == at
        {
            (*sense, *target) = (!*sense, *other);
            self.code.steps.pop();
            self.code.spans.pop();
        }
        self.barrier = self.code.steps.len();
    }

    fn emit(&mut self, step: Step, span: Span) {
        let Code { steps, spans, .. } = &mut self.code;
        steps.push(step);
        spans.push(span);
        while let Some((count, blamed, fused)) = fuse(&steps[self.barrier..]) {
            let start = steps.len() - count;
            (steps[start], spans[start]) = (fused, spans[start + blamed]);
            steps.truncate(start + 1);
            spans.truncate(start + 1);
        }
    }

    /// Takes back the step of the `LITERAL` before `at`, and gives its key, if the two may be fused.
    fn take_name(&mut self, at: usize) -> Option<Key> {
        let key = self.looked_up_name(at)?;
        self.code.steps.pop_if(|step| matches!(step, Step::Push(_)))?;
        self.code.spans.pop();
        Some(key)
    }

    fn reference(&self, key: Key, elsewhere: Step) -> Step {
        self.slots.get(&key).map_or(elsewhere, |&slot| Step::LocalRef(slot))
    }

    fn instruction(&mut self, at: usize, span: Span) {
        let hint = Hint::default();
        let step = match self.function.code[at].op {
            Op::Nop | Op::Loc(_) => return,
            Op::Lookup => match self.looked_up_name(at) {
                Some(key) => {
                    if self.take_name(at).is_none() {
                        self.emit(Step::Pop, span);
                    }
                    self.reference(key, Step::NameRef(key, hint))
                }
                None => Step::Lookup,
            },
            Op::Ref => self.take_name(at).map_or(Step::Ref, Step::MemberRef),
            Op::VRef(number) => match self.function.variables.get(number as usize) {
                Some(name) => {
                    self.reference(self.unit.keys[name.index()], Step::VariableRef(self.unit.keys[name.index()]))
                }
                None => Step::Invalid(Fault::UnknownOperand),
            },
            Op::Func(index) if index == 0 || index as usize >= self.unit.program.functions.len() => {
                Step::Invalid(Fault::UnknownOperand)
            }
            Op::Func(index) => Step::Func(self.unit.codes[index as usize]),
            Op::Literal(id) => Step::Push(self.unit.literals[id.index()]),
            Op::Object => Step::Push(self.realm.object.into()),
            Op::Array => Step::Push(self.realm.array.into()),
            Op::RegExp => Step::Push(self.realm.regexp.into()),
            Op::GetValue => Step::GetValue(hint),
            Op::PutValue(0) => Step::PutValue(hint),
            Op::PutValue(attributes) => Step::Define(attributes as u8),
            Op::Call(count) => Step::Call(count, hint),
            Op::New(count) => Step::New(count),
            Op::Dup => Step::Dup,
            Op::Pop => Step::Pop,
            Op::Exch => Step::Exch,
            Op::Roll3 => Step::Roll3,
            Op::Throw => Step::Throw,
            Op::SetC => Step::SetC,
            Op::GetC => Step::GetC,
            Op::This => Step::This,
            Op::Delete => Step::Delete,
            Op::TypeOf => Step::TypeOf,
            Op::ToObject => Step::ToObject,
            Op::ToNumber => Step::ToNumber,
            Op::ToBoolean => Step::ToBoolean,
            Op::ToString => Step::ToString,
            Op::ToPrimitive => Step::ToPrimitive,
            Op::Neg => Step::Neg,
            Op::Inv => Step::Inv,
            Op::Not => Step::Not,
            Op::Add => Step::Add,
            Op::InstanceOf => Step::InstanceOf,
            Op::In => Step::In,
            Op::SEnum => Step::Enumerate,
            Op::SWith => Step::With,
            Op::SCatch => Step::Catch,
            Op::EndF => Step::EndFinally,
            Op::Mul => Step::Arithmetic(Arithmetic::Mul),
            Op::Div => Step::Arithmetic(Arithmetic::Div),
            Op::Mod => Step::Arithmetic(Arithmetic::Mod),
            Op::Sub => Step::Arithmetic(Arithmetic::Sub),
            Op::LShift => Step::Arithmetic(Arithmetic::LShift),
            Op::RShift => Step::Arithmetic(Arithmetic::RShift),
            Op::URShift => Step::Arithmetic(Arithmetic::URShift),
            Op::BAnd => Step::Arithmetic(Arithmetic::And),
            Op::BXor => Step::Arithmetic(Arithmetic::Xor),
            Op::BOr => Step::Arithmetic(Arithmetic::Or),
            Op::Lt => Step::Compare(Comparison::Lt),
            Op::Gt => Step::Compare(Comparison::Gt),
            Op::Le => Step::Compare(Comparison::Le),
            Op::Ge => Step::Compare(Comparison::Ge),
            Op::Eq => Step::Compare(Comparison::Eq),
            Op::SEq => Step::Compare(Comparison::StrictEq),
            Op::BAlways(target) => Step::Jump(target),
            Op::BTrue(target) => Step::JumpIf(true, target),
            Op::BEnum(target) => Step::NextName(target),
            Op::STryC(target) => Step::TryCatch(target),
            Op::STryF(target) => Step::TryFinally(target),
            Op::End(number) => Step::End(number),
        };
        self.emit(step, span);
    }
}
