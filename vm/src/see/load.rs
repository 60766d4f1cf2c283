//! Adds programs to the machine, and drops the code from `eval` and `Function` that can no longer run.
//!
//! Such code runs with one more link in its scope chain, which binds no name and holds the code's strings. Every call
//! of the code and every function that it makes keeps that link alive, so the code can go when the link has gone.

use std::rc::Rc;

use irtool_formats::see::{Function, Literal, Op, Program};
use irtool_source::Diagnostic;

use super::decode::{Decoder, Unit};
use super::depths;
use super::heap::MAX_LIVE_BYTES;
use super::machine::{Abrupt, Machine, Outcome};
use super::object::{Class, Object};
use super::step::{Code, CodeId, Step, Variables};
use super::value::{Key, ObjectId, Value};
use crate::{Ending, Peak};

/// The bookkeeping of loaded code.
#[derive(Default)]
pub struct Loaded {
    /// The link and the functions of each program that may be dropped.
    temporary: Vec<(ObjectId, Vec<CodeId>)>,
    free: Vec<CodeId>,
    /// Whether some code may have let `eval` be called by another name.
    eval_is_loose: bool,
}

fn bytes(code: &Code) -> usize {
    size_of::<Code>() + code.steps.len() * (size_of::<Step>() + size_of::<irtool_source::Span>())
}

/// Whether a function may take `eval` as a value.
fn lets_eval_loose(unit: &Unit, function: &Function) -> bool {
    let op = |at: usize| function.code.get(at).map(|instruction| instruction.op);
    let is_only_looked_up = |at: usize| op(at + 1) == Some(Op::Lookup) && op(at + 2) != Some(Op::GetValue);
    let mut instructions = function.code.iter().enumerate();
    function.variables.iter().any(|name| unit.keys[name.index()] == Key::EVAL)
        || instructions.any(|(at, it)| unit.literal_key(it.op) == Some(Key::EVAL) && !is_only_looked_up(at))
}

impl Machine<'_, '_> {
    /// Gives the top-level code of a program that stays for good.
    pub fn load_script(&mut self, program: &Program) -> Outcome<CodeId> {
        let (codes, mut texts) = self.load(program, Variables::Global)?;
        self.constants.append(&mut texts);
        Ok(codes[0])
    }

    /// Gives the top-level code of a program, and the scope chain with which it must run.
    pub fn load_eval(&mut self, program: &Program, outer: ObjectId) -> Outcome<(CodeId, ObjectId)> {
        let (codes, texts) = self.load(program, Variables::Eval)?;
        let link = self.heap.add(Object { elements: texts, ..Object::new(Class::Activation { outer }, None) })?;
        self.heap.allocated += codes.iter().map(|id| bytes(&self.codes[id.0 as usize])).sum::<usize>();
        let top = codes[0];
        self.loaded.temporary.push((link, codes));
        Ok((top, link))
    }

    /// Comes straight after a collection, before the place of a link can be used again.
    pub fn unload_dead_code(&mut self) -> Outcome<()> {
        let (nothing, mut live) = (Rc::new(Code::default()), 0);
        self.loaded.temporary.retain(|(link, codes)| {
            let is_dead = matches!(self.heap[*link].class, Class::Free);
            if is_dead {
                codes.iter().for_each(|id| self.codes[id.0 as usize] = nothing.clone());
                self.loaded.free.extend(codes);
            }
            live += codes.iter().map(|id| bytes(&self.codes[id.0 as usize])).sum::<usize>();
            !is_dead
        });
        if live > MAX_LIVE_BYTES / 2 { Err(Abrupt::OutOfMemory) } else { Ok(()) }
    }

    /// Gives the code of each function, and the strings that it needs kept. `top` places the top-level variables.
    fn load(&mut self, program: &Program, top: fn(Vec<Key>) -> Variables) -> Outcome<(Vec<CodeId>, Vec<Value>)> {
        let texts = program.texts().map(|units| self.heap.strings.add(units)).collect::<Outcome<Vec<_>>>()?;
        let keys = texts.iter().map(|&id| self.heap.strings.key(id)).collect();
        let literals = program.literals().map(|literal| match literal {
            Literal::Undefined => Value::UNDEFINED,
            Literal::Null => Value::NULL,
            Literal::Bool(truth) => truth.into(),
            Literal::Number(number) => if number.is_nan() { f64::NAN } else { number }.into(),
            Literal::String(text) => texts[text.index()].into(),
        });
        let nothing = [Function::default()];
        let functions = if program.functions.is_empty() { &nothing[..] } else { &program.functions };
        let codes = functions.iter().map(|_| self.reserve_code()).collect();
        let mut unit = Unit { program, codes, keys, literals: literals.collect(), eval_is_loose: false };
        self.loaded.eval_is_loose |= functions.iter().any(|function| lets_eval_loose(&unit, function));
        unit.eval_is_loose = self.loaded.eval_is_loose;
        for (index, function) in functions.iter().enumerate() {
            let Some(depths) = depths::settle(&function.code) else {
                let fault =
                    Diagnostic::error("invalid", "the depth of this function's stack does not settle", function.span);
                return Err(self.stop(Ending::Refused(fault.into())));
            };
            let decoder = Decoder::new(&self.realm, self.options, &unit, function, (index == 0).then_some(top));
            self.codes[unit.codes[index].0 as usize] = Rc::new(decoder.decode(&depths));
        }
        Ok((unit.codes, texts.into_iter().map(Value::from).collect()))
    }

    fn reserve_code(&mut self) -> CodeId {
        self.loaded.free.pop().unwrap_or_else(|| {
            self.codes.push(Rc::default());
            self.peaks.push(Peak::default());
            CodeId(self.codes.len() as u32 - 1)
        })
    }
}
