//! Writes the steps of Python's syntax that have opcodes of their own: loops, imports, classes, patterns and so on.

use irtool_formats::pyc::{Object, Opcode};
use irtool_ir::Constant;
use irtool_source::excerpt;

use super::routines::{Body, Written, unsupported};
use crate::python::Expr;

fn constant(value: &Expr) -> Option<&Constant> {
    if let Expr::Constant(constant) = value { Some(constant) } else { None }
}

fn count(value: &Expr) -> Option<usize> {
    usize::try_from(constant(value)?.as_i64()?).ok()
}

fn text(value: &Expr) -> Option<String> {
    Some(constant(value)?.as_text()?.to_string_lossy())
}

impl Body<'_, '_> {
    /// Jumps if a value's truth is the one given.
    pub fn jump_if(&mut self, condition: &Expr, truth: bool, label: usize) -> Written {
        match condition {
            Expr::Step(name, iterator) if name == "next" => {
                self.push_all(iterator)?;
                let (target, past) = (self.target(label), self.out.label());
                if truth {
                    self.out.next_item(target, past)
                } else {
                    self.out.next_item(past, target)
                }
                self.out.place(past);
            }
            _ => {
                self.push(condition)?;
                let target = self.target(label);
                self.out.jump_if(truth, target);
            }
        }
        Ok(())
    }

    pub fn evaluate(&mut self, value: &Expr) -> Written {
        self.push(value)?;
        self.out.pop(1);
        Ok(())
    }

    /// Pushes the result of an [`Expr::Step`].
    pub fn step(&mut self, name: &str, operands: &[Expr]) -> Written {
        match (name, operands) {
            ("py.import", [module, part]) if let (Some(module), Some(part)) = (text(module), text(part)) => {
                self.out.import_part(&module, &part)
            }
            ("bytes", [text]) if let Some(text) = constant(text).and_then(Constant::as_text) => {
                self.out.constant(Object::Bytes(text.units().map(|unit| unit as u8).collect()))
            }
            ("imaginary", [number]) if let Some(number) = constant(number).and_then(Constant::as_f64) => {
                self.out.constant(Object::Complex(0.0, number))
            }
            ("py.unpack", [iterable, length]) if let Some(length) = count(length) => {
                self.push(iterable)?;
                self.out.op_with(Opcode::UnpackSequence, length);
                self.out.tuple_of_unpacked(length);
            }
            ("unpack_starred", [iterable, before, after])
                if let (Some(before @ ..256), Some(after @ ..256)) = (count(before), count(after)) =>
            {
                self.push(iterable)?;
                self.out.op_with(Opcode::UnpackEx, before | after << 8);
                self.out.tuple_of_unpacked(before + 1 + after);
            }
            ("match_class", [_, _, _, positional]) if let Some(positional) = count(positional) => {
                self.push_all(&operands[..3])?;
                self.out.op_with(Opcode::MatchClass, positional);
                self.out.found_or_none(0);
            }
            ("build_class", [body, name, bases, keywords]) => self.build_class(body, name, bases, keywords)?,
            _ => {
                self.push_all(operands)?;
                return self.step_on_stack(name, operands.len());
            }
        }
        Ok(())
    }

    /// A step whose operands are on the stack.
    fn step_on_stack(&mut self, name: &str, count: usize) -> Written {
        let out = &mut self.out;
        match (name, count) {
            ("caught", 0) => out.push_caught(),
            ("py.handle", 1) => out.handle(),
            ("py.restore", 1) => out.restore(),
            ("py.reraise", 1) => out.reraise(),
            ("raise_handled", 0) | ("raise_from", 2) => out.op_with(Opcode::RaiseVarargs, count),
            ("matches", 2) => out.matches_exception(),
            ("enter", 1) => out.enter(),
            ("next", 1) => {
                let [found, exhausted] = [out.label(), out.label()];
                out.next_item(found, exhausted);
                out.bool_of_branch(found, exhausted);
            }
            ("item", 0) => out.push_item(),
            ("subscript", 2) => out.get_item(),
            ("union", 2) => out.binary(irtool_formats::pyasm::code::Binary::Or),
            ("merge", 2) => out.op_with(Opcode::DictUpdate, 1),
            ("annotate", 2) => {
                out.rotate(2);
                out.duplicate();
                out.rotate(3);
                out.named(Opcode::StoreAttr, "__annotations__");
            }
            // The setter has no other free variable.
            ("class_cell", 1) => {
                out.named(Opcode::LoadAttr, "__closure__");
                out.op_with(Opcode::UnpackSequence, 1);
            }
            ("is_sequence" | "is_mapping", 1) => {
                out.op(if name == "is_sequence" { Opcode::MatchSequence } else { Opcode::MatchMapping });
                out.drop_beneath(1);
            }
            ("match_keys", 2) => {
                out.op(Opcode::MatchKeys);
                out.found_or_none(2);
            }
            _ => return Err(unsupported(&format!("the step `{}`", excerpt(name)), self.span)),
        }
        Ok(())
    }

    /// `__build_class__(body, name, *bases, **keywords)`
    fn build_class(&mut self, body: &Expr, name: &Expr, bases: &Expr, keywords: &Expr) -> Written {
        self.out.before_callee();
        self.out.op(Opcode::LoadBuildClass);
        self.out.after_callee();
        self.push(body)?;
        self.push(name)?;
        self.out.op_with(Opcode::BuildList, 2);
        self.push(bases)?;
        self.out.op_with(Opcode::ListExtend, 1);
        // The keywords are a dictionary or `None`.
        self.push(keywords)?;
        let is_given = self.out.label();
        self.out.duplicate();
        self.out.jump_if(true, is_given);
        self.out.pop(1);
        self.out.op(Opcode::BuildMap);
        self.out.place(is_given);
        self.out.call_spread(true);
        Ok(())
    }
}
