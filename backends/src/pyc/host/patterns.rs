//! `match`. Each subject is in a temporary, so a failed pattern leaves nothing on the stack.

use irtool_formats::pyasm::code::Binary;
use irtool_formats::pyc::{Label, Object, Opcode};
use ruff_python_ast::{Pattern, PatternMatchClass, PatternMatchMapping, Singleton, StmtMatch};

use super::{Compiled, Compiler};
use crate::pyc::emitter::{Access, Variable};

impl<'a> Compiler<'a> {
    pub fn match_statement(&mut self, statement: &'a StmtMatch) -> Compiled {
        self.expression(&statement.subject)?;
        let (subject, end) = (self.out().keep(), self.out().label());
        for case in &statement.cases {
            let failed = self.out().label();
            self.move_to(case);
            self.pattern(&case.pattern, subject, failed)?;
            case.guard.iter().try_for_each(|guard| self.branch(guard, false, failed))?;
            self.statements(&case.body)?;
            self.out().jump(end);
            self.out().place(failed);
        }
        self.out().place(end);
        Ok(())
    }

    /// Fails unless an operator holds between the top two items.
    fn require(&mut self, operator: Binary, failed: Label) {
        self.out().binary(operator);
        self.out().jump_if(false, failed);
    }

    fn capture(&mut self, name: Option<&str>, subject: Variable) {
        if let Some(name) = name {
            self.out().load(subject);
            self.name(Access::Store, name);
        }
    }

    fn pattern(&mut self, pattern: &'a Pattern, subject: Variable, failed: Label) -> Compiled {
        match pattern {
            Pattern::MatchValue(it) => {
                self.out().load(subject);
                self.expression(&it.value)?;
                self.require(Binary::Eq, failed);
            }
            Pattern::MatchSingleton(it) => {
                self.out().load(subject);
                self.out().constant(match it.value {
                    Singleton::None => Object::None,
                    truth => Object::Bool(truth == Singleton::True),
                });
                self.require(Binary::Is, failed);
            }
            Pattern::MatchStar(it) => self.capture(it.name.as_deref(), subject),
            Pattern::MatchAs(it) => {
                it.pattern.iter().try_for_each(|inner| self.pattern(inner, subject, failed))?;
                self.capture(it.name.as_deref(), subject);
            }
            Pattern::MatchOr(it) => {
                let matched = self.out().label();
                for alternative in &it.patterns {
                    let next = self.out().label();
                    self.pattern(alternative, subject, next)?;
                    self.out().jump(matched);
                    self.out().place(next);
                }
                self.out().jump(failed);
                self.out().place(matched);
            }
            Pattern::MatchSequence(it) => {
                let fixed = it.patterns.iter().filter(|part| !part.is_match_star()).count();
                let length = if fixed < it.patterns.len() { Binary::Ge } else { Binary::Eq };
                self.require_shape(subject, Opcode::MatchSequence, length, fixed, failed);
                self.parts(it.patterns.iter().collect(), subject, failed)?;
            }
            Pattern::MatchMapping(it) => self.mapping(it, subject, failed)?,
            Pattern::MatchClass(it) => self.instance(it, subject, failed)?,
        }
        Ok(())
    }

    /// Fails unless the subject passes a test of its type, and its length compares so with `count`.
    fn require_shape(&mut self, subject: Variable, test: Opcode, length: Binary, count: usize, failed: Label) {
        let mut ask = |opcode| {
            let out = self.out();
            out.load(subject);
            out.op(opcode);
            out.rotate(2);
            out.pop(1);
            if opcode == test { out.jump_if(false, failed) } else { out.constant(count) }
        };
        [test, Opcode::GetLen].into_iter().for_each(&mut ask);
        self.require(length, failed);
    }

    /// Matches the items of a sequence whose length fits.
    fn parts(&mut self, patterns: Vec<&'a Pattern>, sequence: Variable, failed: Label) -> Compiled {
        self.out().load(sequence);
        self.unpack(patterns.iter().map(|part| part.is_match_star()))?;
        let items: Vec<Variable> = patterns.iter().map(|_| self.out().keep()).collect();
        patterns.into_iter().zip(items).try_for_each(|(pattern, item)| self.pattern(pattern, item, failed))
    }

    /// Takes the tuple that `MATCH_KEYS` or `MATCH_CLASS` has found, and drops `beneath` more items.
    fn found(&mut self, beneath: u32, failed: Label) -> Variable {
        let out = self.out();
        // 3.10 says with a bool whether there is one, and later versions with `None`.
        if out.traits().has_flat_frames {
            out.duplicate(1);
            out.constant(Object::None);
            out.binary(Binary::IsNot);
        }
        let (is_found, values) = (out.keep(), out.keep());
        out.pop(beneath);
        out.load(is_found);
        out.jump_if(false, failed);
        values
    }

    fn mapping(&mut self, pattern: &'a PatternMatchMapping, subject: Variable, failed: Label) -> Compiled {
        self.require_shape(subject, Opcode::MatchMapping, Binary::Ge, pattern.keys.len(), failed);
        self.out().load(subject);
        self.expressions(&pattern.keys)?;
        let out = self.out();
        out.op_with(Opcode::BuildTuple, pattern.keys.len());
        out.duplicate(1);
        let keys = out.keep();
        out.op(Opcode::MatchKeys);
        let values = self.found(2, failed);
        self.parts(pattern.patterns.iter().collect(), values, failed)?;
        if let Some(name) = &pattern.rest {
            let out = self.out();
            out.op(Opcode::BuildMap);
            out.load(subject);
            out.op_with(Opcode::DictUpdate, 1);
            for index in 0..pattern.keys.len() {
                out.duplicate(1);
                out.load(keys);
                out.constant(index);
                out.op(Opcode::BinarySubscr);
                out.op(Opcode::DeleteSubscr);
            }
            self.name(Access::Store, name);
        }
        Ok(())
    }

    fn instance(&mut self, pattern: &'a PatternMatchClass, subject: Variable, failed: Label) -> Compiled {
        let (positional, keywords) = (&pattern.arguments.patterns, &pattern.arguments.keywords);
        self.out().load(subject);
        self.expression(&pattern.cls)?;
        self.out().constant(Object::Tuple(keywords.iter().map(|keyword| keyword.attr.as_str().into()).collect()));
        self.out().op_with(Opcode::MatchClass, positional.len());
        let values = self.found(0, failed);
        self.parts(positional.iter().chain(keywords.iter().map(|keyword| &keyword.pattern)).collect(), values, failed)
    }
}
