//! Expands instructions.

use std::rc::Rc;

use super::bodies::{BodyKind, Slot};
use super::scope::Scope;
use super::{Expanded, Expander};
use irtool_formats::pyasm::code::Op;
use irtool_formats::pyasm::tree::{
    Expr, Foreach, Guarded, Kind, MacroArgument, Operator, Reach, Statement, Target, Word,
};

/// A loop over an iterable.
pub(crate) struct Iteration {
    pub iterator: Slot,
    /// The label that goes on to the next item.
    pub head: u32,
    /// The label that is reached when there is none.
    pub end: u32,
}

/// Collects the `%` operands of an expression in the order of the text.
fn stack_operands<'t>(value: &'t Expr, is_target: bool, found: &mut Vec<&'t Expr>) {
    match value {
        Expr::Stack(_) if !is_target => found.push(value),
        Expr::Operation(operator @ (Operator::AssignLeft | Operator::AssignRight), operands) => {
            stack_operands(&operands[0], *operator == Operator::AssignLeft, found);
            stack_operands(&operands[1], *operator == Operator::AssignRight, found);
        }
        _ => value.for_each_part(|part| stack_operands(part, false, found)),
    }
}

/// Visits an instruction's own expressions in the order of the text, and says of each whether it is a target.
fn for_each_operand<'t>(kind: &'t Kind, mut visit: impl FnMut(&'t Expr, bool)) {
    let mut then_target = |values: &mut dyn Iterator<Item = &'t Expr>, target: Option<&'t Expr>| {
        values.for_each(|value| visit(value, false));
        target.into_iter().for_each(|target| visit(target, true));
    };
    match kind {
        Kind::Load(value, target) => then_target(&mut [value].into_iter(), target.as_ref()),
        Kind::Store(target, value) => {
            then_target(&mut [].into_iter(), Some(target));
            then_target(&mut value.iter(), None);
        }
        Kind::Partial(call, target) => then_target(&mut call.parts(), target.as_ref()),
        Kind::Return(value) | Kind::Raise(value) | Kind::MacroReturn(value) | Kind::Jump(_, value) => {
            then_target(&mut value.iter(), None)
        }
        Kind::Yield(value, target) | Kind::YieldFrom(value, target) => then_target(&mut value.iter(), target.as_ref()),
        Kind::Assert(test, message) => then_target(&mut [test].into_iter().chain(message), None),
        Kind::If(guarded) | Kind::While(guarded) => then_target(&mut [&guarded.condition].into_iter(), None),
        Kind::Foreach(foreach) => {
            foreach.targets.iter().for_each(|target| then_target(&mut [].into_iter(), Some(target)));
            then_target(&mut foreach.sources.iter().flatten(), None);
        }
        Kind::Def(def) => {
            then_target(&mut def.parameters.iter().flat_map(|parameter| &parameter.2), def.target.as_ref())
        }
        Kind::Class(class) => then_target(&mut class.parents.iter(), class.target.as_ref()),
        Kind::MacroCall(call) => {
            let value = |argument: &'t MacroArgument| {
                if let MacroArgument::Value(value) = argument { Some(value) } else { None }
            };
            then_target(&mut call.arguments.iter().filter_map(value), call.target.as_ref());
        }
        Kind::Paste(paste) => {
            then_target(&mut paste.arguments.iter().map(|argument| &argument.0), paste.target.as_ref())
        }
        _ => {}
    }
}

/// Whether an instruction's only `%` operands are the first things that it evaluates, and so can stay where they are.
fn finds_operands_in_place(kind: &Kind, count: usize) -> bool {
    let first = match kind {
        Kind::Load(value, _) | Kind::Return(Some(value)) | Kind::Jump(_, Some(value)) => value,
        Kind::If(guarded) | Kind::While(guarded) => &guarded.condition,
        _ => return false,
    };
    let operands = match first {
        Expr::Call(call) => std::slice::from_ref(&call.callee),
        Expr::Operation(Operator::Unary(_) | Operator::Binary(_) | Operator::Build(_), operands) => &operands[..],
        other => std::slice::from_ref(other),
    };
    operands.iter().take_while(|operand| **operand == Expr::Stack(0)).count() == count
}

impl<'t> Expander<'t> {
    pub(super) fn statement(&mut self, statement: &'t Statement, scope: &Rc<Scope<'t>>) -> Expanded {
        let kind = &statement.kind;
        // A jump to the head of a test takes the test's operands from the stack again.
        let head = match kind {
            Kind::While(_) => self.label_here(),
            Kind::If(guarded) if !guarded.label.is_empty() => self.label_here(),
            _ => 0,
        };
        let mut operands = Vec::new();
        for_each_operand(kind, |value, is_target| stack_operands(value, is_target, &mut operands));
        if operands.is_empty() || finds_operands_in_place(kind, operands.len()) {
            return self.instruction(kind, head, scope);
        }
        let key = |operand: &Expr| (std::ptr::from_ref(operand), Rc::as_ptr(scope));
        let (popped, copied): (Vec<&Expr>, Vec<&Expr>) =
            operands.iter().partition(|operand| ***operand == Expr::Stack(0));
        for operand in copied.into_iter().chain(popped.into_iter().rev()) {
            if let Expr::Stack(below @ 1..) = *operand {
                self.emit(Op::Copy(below));
            }
            let slot = self.temporary();
            self.store_slot(slot);
            self.taken.insert(key(operand), slot);
        }
        self.instruction(kind, head, scope)?;
        for operand in operands {
            self.taken.remove(&key(operand)).into_iter().for_each(|slot| self.release(slot));
        }
        Ok(())
    }

    fn instruction(&mut self, kind: &'t Kind, head: u32, scope: &Rc<Scope<'t>>) -> Expanded {
        match kind {
            Kind::Load(value, target) => {
                self.load(value, scope)?;
                return self.store_optional(target, scope);
            }
            Kind::Store(target, value) => {
                // Variables are numbered in the order of the text.
                if let Expr::Local(Reach::Own, Word::Plain(name)) = *target
                    && scope.substitution(name).is_none()
                {
                    self.local_slot((scope.variables, name));
                }
                self.load_optional(value, scope)?;
                return self.store(target, scope);
            }
            Kind::Partial(call, target) => {
                self.partial(call, scope)?;
                return self.store_optional(target, scope);
            }
            Kind::Pop(count) => self.emit(Op::Pop(*count)),
            Kind::Return(value) => {
                self.load_optional(value, scope)?;
                self.emit(Op::Return);
            }
            Kind::Raise(value) => {
                self.load_optional(value, scope)?;
                self.emit(Op::Raise);
            }
            Kind::Yield(value, target) | Kind::YieldFrom(value, target) => {
                self.load_optional(value, scope)?;
                self.emit_yield(if matches!(kind, Kind::Yield(..)) { Op::Yield } else { Op::YieldFrom })?;
                return self.store(target.as_ref().unwrap_or(&Expr::Discard), scope);
            }
            Kind::Assert(test, message) => {
                let holds = self.new_label();
                self.jump_if(test, true, holds, scope)?;
                self.push_library("AssertionError");
                self.load_optional(message, scope)?;
                self.emit_all([Op::Call(message.is_some().into()), Op::Raise, Op::Label(holds)]);
            }
            Kind::AssertStatic(test, message) => return self.assert_static(test, message, scope),
            Kind::Raw(opcode, argument) => return self.raw(*opcode, *argument),
            Kind::Label(words) => {
                let label = self.label_here();
                return self.name_label(label, words, "", scope);
            }
            Kind::Jump(words, None) => return self.jump_to(Op::Jump(0), words, scope),
            Kind::Jump(words, Some(condition)) => {
                self.load(condition, scope)?;
                return self.jump_to(Op::JumpIf(true, 0), words, scope);
            }
            Kind::If(guarded) => return self.guarded(guarded, head, false, scope),
            Kind::While(guarded) => return self.guarded(guarded, head, true, scope),
            Kind::Foreach(foreach) => return self.foreach(foreach, scope),
            Kind::Def(def) => return self.def(def, scope),
            Kind::Class(class) => return self.class(class, scope),
            Kind::Python(block) => {
                if self.expansion_depth > 0 {
                    self.spend(block.text.len())?;
                }
                return crate::python::compile_block(self, block, scope);
            }
            Kind::Namespace(path, body) => return self.statements(body, &scope.within(path)),
            Kind::Macro(_) | Kind::Import(_) => self.catalogue.reach(kind),
            Kind::MacroCall(call) => return self.macro_call(call, scope),
            Kind::Paste(paste) => return self.paste(paste, scope),
            Kind::MacroReturn(value) => return self.macro_return(value, scope),
        }
        Ok(())
    }

    /// Pushes a value, unless the instruction takes it from the stack.
    pub(super) fn load_optional(&mut self, value: &'t Option<Expr>, scope: &Rc<Scope<'t>>) -> Expanded {
        value.as_ref().map_or(Ok(()), |value| self.load(value, scope))
    }

    /// Stores the top item, unless it stays on the stack.
    pub(super) fn store_optional(&mut self, target: &'t Target, scope: &Rc<Scope<'t>>) -> Expanded {
        target.as_ref().map_or(Ok(()), |target| self.store(target, scope))
    }

    pub(crate) fn emit_yield(&mut self, op: Op) -> Expanded {
        if self.body().kind != BodyKind::Function {
            return Err(self.error("misplaced", "only the body of a `DEF` can yield"));
        }
        self.body().function.is_generator = true;
        self.emit(op);
        Ok(())
    }

    fn guarded(&mut self, guarded: &'t Guarded, head: u32, is_loop: bool, scope: &Rc<Scope<'t>>) -> Expanded {
        let end = self.new_label();
        self.jump_if(&guarded.condition, false, end, scope)?;
        if !guarded.label.is_empty() {
            let inner = self.label_here();
            let suffixes = if is_loop { ["", "INNER", "END"] } else { ["HEAD", "", "END"] };
            for (label, suffix) in [head, inner, end].into_iter().zip(suffixes) {
                self.name_label(label, &guarded.label, suffix, scope)?;
            }
        }
        self.statements(&guarded.body, scope)?;
        self.emit_all(is_loop.then_some(Op::Jump(head)));
        self.emit(Op::Label(end));
        Ok(())
    }

    /// Starts a loop over the iterable on the stack, and pushes an item.
    pub(crate) fn start_iteration(&mut self) -> Iteration {
        self.apply("iter", 1);
        let iterator = self.always_set(".iterator");
        self.store_slot(iterator);
        let (head, end) = (self.label_here(), self.new_label());
        self.load_slot(iterator);
        self.emit(Op::Next(end));
        Iteration { iterator, head, end }
    }

    fn foreach(&mut self, foreach: &'t Foreach, scope: &Rc<Scope<'t>>) -> Expanded {
        let count = foreach.sources.len() as u32;
        for factors in &foreach.sources {
            factors.iter().try_for_each(|factor| self.load(factor, scope))?;
            if factors.len() > 1 {
                self.apply("itertools.product", factors.len() as u32);
            }
        }
        if count > 1 {
            self.apply("zip", count);
        }
        let Iteration { head, end, .. } = self.start_iteration();
        self.emit_all((count > 1).then_some(Op::Unpack(count)));
        foreach.targets.iter().try_for_each(|target| self.store(target, scope))?;
        let body = self.body();
        let index = body.labels.loops.len();
        body.labels.loops.push(body.function.code.len()..usize::MAX);
        let outer = body.labels.innermost_loop.replace(index);
        self.statements(&foreach.body, scope)?;
        let body = self.body();
        (body.labels.loops[index].end, body.labels.innermost_loop) = (body.function.code.len(), outer);
        self.emit_all([Op::Jump(head), Op::Label(end)]);
        Ok(())
    }
}
