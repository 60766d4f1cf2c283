//! `match`. Each subject is in a hidden variable, so a failed pattern leaves nothing on the stack. So is each capture
//! until the whole pattern has matched, so a failed one binds no name.

use irtool_formats::pyasm::code::{Binary, Container, Intrinsic, Op};
use irtool_formats::python::Literal;
use irtool_source::excerpt;
use ruff_python_ast::{self as ast, Identifier, Pattern, Singleton};

use super::Compiler;
use crate::pyasm::Expanded;
use crate::pyasm::bodies::Slot;

/// The names that a pattern captures, each with the variable that holds its value.
type Captures<'a> = Vec<(&'a str, Slot)>;

impl<'a> Compiler<'a, '_> {
    pub(super) fn match_statement(&mut self, statement: &'a ast::StmtMatch) -> Expanded {
        self.load(&statement.subject)?;
        let (subject, end) = (self.keep(), self.out.new_label());
        for (index, case) in statement.cases.iter().enumerate() {
            self.move_to(case);
            if case.guard.is_none() && case.pattern.is_irrefutable() && index + 1 < statement.cases.len() {
                return self.invalid("this pattern makes those after it unreachable");
            }
            let (failed, mut captures) = (self.out.new_label(), Captures::new());
            self.mark_line();
            self.pattern(&case.pattern, subject, failed, &mut captures)?;
            for (name, value) in captures {
                self.out.load_slot(value);
                self.store_name(name)?;
            }
            if let Some(guard) = &case.guard {
                self.jump_if(guard, false, failed)?;
            }
            self.statements(&case.body)?;
            self.jump_silently(end);
            self.place_label(failed);
        }
        self.place_label(end);
        Ok(())
    }

    /// Fails unless an operator holds between the top two items.
    fn require(&mut self, operator: Binary, failed: u32) {
        self.out.emit_all([Op::Binary(operator), Op::JumpIf(false, failed)]);
    }

    fn capture(&mut self, name: Option<&'a Identifier>, value: Slot, captures: &mut Captures<'a>) -> Expanded {
        let Some(name) = name else { return Ok(()) };
        if captures.iter().any(|&(other, _)| other == name.as_str()) {
            return self.invalid(&format!("the pattern binds `{}` twice", excerpt(name)));
        }
        captures.push((name, value));
        Ok(())
    }

    fn pattern(&mut self, pattern: &'a Pattern, subject: Slot, failed: u32, captures: &mut Captures<'a>) -> Expanded {
        match pattern {
            Pattern::MatchValue(it) => {
                self.out.load_slot(subject);
                self.load(&it.value)?;
                self.require(Binary::Eq, failed);
            }
            Pattern::MatchSingleton(it) => {
                self.out.load_slot(subject);
                self.out.push_literal(match it.value {
                    Singleton::None => Literal::None,
                    truth => Literal::Bool(truth == Singleton::True),
                });
                self.require(Binary::Is, failed);
            }
            Pattern::MatchStar(it) => self.capture(it.name.as_ref(), subject, captures)?,
            Pattern::MatchAs(it) => {
                if let Some(inner) = &it.pattern {
                    self.pattern(inner, subject, failed, captures)?;
                }
                self.capture(it.name.as_ref(), subject, captures)?;
            }
            Pattern::MatchOr(it) => self.alternatives(&it.patterns, subject, failed, captures)?,
            Pattern::MatchSequence(it) => {
                let fixed = it.patterns.iter().filter(|part| !part.is_match_star()).count();
                let length = if fixed < it.patterns.len() { Binary::Ge } else { Binary::Eq };
                self.require_shape(subject, Intrinsic::IsSequence, length, fixed, failed);
                self.parts(&it.patterns.iter().collect::<Vec<_>>(), subject, failed, captures)?;
            }
            Pattern::MatchMapping(it) => self.mapping(it, subject, failed, captures)?,
            Pattern::MatchClass(it) => self.instance(it, subject, failed, captures)?,
        }
        Ok(())
    }

    /// Every alternative captures the same names, and copies their values to the same variables.
    fn alternatives(
        &mut self,
        patterns: &'a [Pattern],
        subject: Slot,
        failed: u32,
        captures: &mut Captures<'a>,
    ) -> Expanded {
        let matched = self.out.new_label();
        let outer = captures.len();
        for (index, alternative) in patterns.iter().enumerate() {
            let (next, mut own) = (self.out.new_label(), captures[..outer].to_vec());
            self.pattern(alternative, subject, next, &mut own)?;
            if index == 0 {
                captures.extend(own[outer..].iter().map(|&(name, _)| (name, self.out.always_set(".kept"))));
            }
            for &(name, shared) in &captures[outer..] {
                let Some(&(_, value)) = own.iter().find(|it| it.0 == name && own.len() == captures.len()) else {
                    break;
                };
                self.out.load_slot(value);
                self.out.store_slot(shared);
            }
            if own.len() != captures.len() || own.iter().any(|it| captures.iter().all(|other| other.0 != it.0)) {
                return self.invalid("alternative patterns bind different names");
            }
            self.out.emit_all([Op::Jump(matched), Op::Label(next)]);
        }
        self.out.emit_all([Op::Jump(failed), Op::Label(matched)]);
        Ok(())
    }

    /// Fails unless the subject passes a test of its type, and its length compares so with `count`.
    fn require_shape(&mut self, subject: Slot, test: Intrinsic, length: Binary, count: usize, failed: u32) {
        self.out.load_slot(subject);
        self.out.emit_all([Op::Intrinsic(test), Op::JumpIf(false, failed)]);
        if length == Binary::Eq || count > 0 {
            self.out.push_library("len");
            self.out.load_slot(subject);
            self.out.emit(Op::Call(1));
            self.out.push_integer(count as i64);
            self.require(length, failed);
        }
    }

    /// Matches the items of a sequence whose length fits.
    fn parts(
        &mut self,
        patterns: &[&'a Pattern],
        sequence: Slot,
        failed: u32,
        captures: &mut Captures<'a>,
    ) -> Expanded {
        self.out.load_slot(sequence);
        self.unpack(&patterns.iter().map(|part| part.is_match_star()).collect::<Vec<_>>())?;
        let items: Vec<Slot> = patterns.iter().map(|_| self.keep()).collect();
        patterns.iter().zip(items).try_for_each(|(pattern, item)| self.pattern(pattern, item, failed, captures))
    }

    /// Pops a tuple and matches its items, or fails if there is `None` in its place.
    fn found(&mut self, patterns: &[&'a Pattern], failed: u32, captures: &mut Captures<'a>) -> Expanded {
        let values = self.keep();
        self.out.load_slot(values);
        self.push_none();
        self.require(Binary::IsNot, failed);
        self.parts(patterns, values, failed, captures)
    }

    fn mapping(
        &mut self,
        pattern: &'a ast::PatternMatchMapping,
        subject: Slot,
        failed: u32,
        captures: &mut Captures<'a>,
    ) -> Expanded {
        self.require_shape(subject, Intrinsic::IsMapping, Binary::Ge, pattern.keys.len(), failed);
        self.display(Container::Tuple, &pattern.keys)?;
        let keys = self.keep();
        self.out.load_slot(subject);
        self.out.load_slot(keys);
        self.intrinsic(Intrinsic::MatchKeys);
        self.found(&pattern.patterns.iter().collect::<Vec<_>>(), failed, captures)?;
        if pattern.rest.is_none() {
            return Ok(());
        }
        self.out.emit(Op::Build(Container::Dict, 0));
        self.out.load_slot(subject);
        self.intrinsic(Intrinsic::Merge);
        let rest = self.keep();
        for index in 0..pattern.keys.len() {
            self.out.push_library("operator.delitem");
            self.out.load_slot(rest);
            self.out.load_slot(keys);
            self.out.push_integer(index as i64);
            self.out.emit_all([Op::GetItem, Op::Call(2), Op::Pop(1)]);
        }
        self.capture(pattern.rest.as_ref(), rest, captures)
    }

    fn instance(
        &mut self,
        pattern: &'a ast::PatternMatchClass,
        subject: Slot,
        failed: u32,
        captures: &mut Captures<'a>,
    ) -> Expanded {
        let (positional, keywords) = (&pattern.arguments.patterns, &pattern.arguments.keywords);
        self.out.load_slot(subject);
        self.load(&pattern.cls)?;
        for keyword in keywords {
            self.out.push_str(&keyword.attr);
        }
        self.out.emit(Op::Build(Container::Tuple, keywords.len() as u32));
        self.out.push_integer(positional.len() as i64);
        self.intrinsic(Intrinsic::MatchClass);
        let parts: Vec<_> = positional.iter().chain(keywords.iter().map(|keyword| &keyword.pattern)).collect();
        self.found(&parts, failed, captures)
    }
}
