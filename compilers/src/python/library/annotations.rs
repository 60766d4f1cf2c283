//! Drops the annotations of functions where evaluating them can do nothing but fail on a name.
//!
//! `def f(a: list[int]) -> Node` would link the class of `list[int]`, only to throw the object away. In a program that
//! never reads `__annotations__`, all that is left of it is a read of `Node`, which may be unset.

use irtool_formats::pyasm::code::{Code, Container, Imported, Instruction, Intrinsic, Op};
use irtool_formats::python::Literal;

use super::usage::{Holder, Usages};
use crate::python::expressions::{GENERIC_TYPES, PLAIN_TYPES};

/// What is known of a value.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// A built-in type that takes any subscript.
    Generic,
    /// Any other that `|` takes, beside `None`.
    Type,
    None,
    Other,
}

struct Evaluator<'a> {
    code: &'a Code,
    usages: &'a Usages,
    /// The reads that may fail, the last first.
    reads: Vec<Instruction>,
}

pub(super) fn drop_inert(code: &mut Code, usages: &Usages) {
    // That may set any global.
    if code.imports.iter().any(|import| import.part == Imported::Everything) {
        return;
    }
    for index in 0..code.functions.len() {
        let mut kept: Vec<Instruction> = Vec::new();
        for instruction in std::mem::take(&mut code.functions[index].code) {
            let (mut evaluator, mut before) = (Evaluator { code, usages, reads: Vec::new() }, &kept[..]);
            if instruction.op != Op::Intrinsic(Intrinsic::Annotate) || evaluator.take_annotations(&mut before).is_none()
            {
                kept.push(instruction);
                continue;
            }
            kept.truncate(before.len());
            for read in evaluator.reads.into_iter().rev() {
                kept.extend([read, Instruction { op: Op::Pop(1), ..read }]);
            }
        }
        code.functions[index].code = kept;
    }
}

impl Evaluator<'_> {
    /// Takes the dictionary of a function's annotations, whose keys are strings.
    fn take_annotations(&mut self, code: &mut &[Instruction]) -> Option<()> {
        let Op::Build(Container::Dict, count) = code.split_off_last()?.op else { return None };
        (0..count).try_for_each(|_| self.take_value(code).map(drop))
    }

    /// Takes the instructions that push one value off the end of some code, unless they may have an effect. It goes no
    /// deeper than the expression is nested, which the parser limits.
    fn take_value(&mut self, code: &mut &[Instruction]) -> Option<Kind> {
        let &instruction = code.split_off_last()?;
        Some(match instruction.op {
            Op::Const(index) if *self.code.constants[index as usize].value()? == Literal::None => Kind::None,
            Op::Const(_) => Kind::Other,
            Op::LoadGlobal(global) if let Some(kind) = self.builtin_type(global) => kind,
            Op::LoadGlobal(_) | Op::Load(_) => {
                self.reads.push(instruction);
                Kind::Other
            }
            Op::Build(Container::Tuple, count) => {
                (0..count).try_for_each(|_| self.take_value(code).map(drop))?;
                Kind::Other
            }
            Op::Intrinsic(Intrinsic::Subscript) => {
                self.take_value(code)?;
                (self.take_value(code)? == Kind::Generic).then_some(Kind::Type)?
            }
            Op::Intrinsic(Intrinsic::Union) => {
                let kinds = [self.take_value(code)?, self.take_value(code)?];
                (!kinds.contains(&Kind::Other) && kinds != [Kind::None; 2]).then_some(Kind::Type)?
            }
            _ => return None,
        })
    }

    fn builtin_type(&self, global: u32) -> Option<Kind> {
        let name = &self.code.names[self.code.globals[global as usize].name];
        let is_set = self.usages.get(&Holder::Global(global)).is_some_and(|usage| usage.is_stored);
        match name {
            _ if is_set => None,
            _ if GENERIC_TYPES.contains(&name) => Some(Kind::Generic),
            _ => PLAIN_TYPES.contains(&name).then_some(Kind::Type),
        }
    }
}
