//! The core meaning of a target's ops, for the check of a backend.
//!
//! A backend writes core values as values of its target: an array as a list, say. Its output, read again, has the
//! target's ops. Each file here lists the operands on which such an op does what a core op does. On any other operands
//! it counts as undefined, which the output must be shown never to be. So every value of a checked program is made by
//! core ops, and stands for the core value that they give.

mod python;
mod shsc;

use irtool_ir::{Constant, Kinds, Language, Op};

use super::{End, Path};
use crate::term::{Label, Sort, Term};

impl Path<'_> {
    /// Runs an op of a target as the core ops that it stands for.
    pub(super) fn as_core(&mut self, op: Op, imm: Option<&Constant>, args: &[Term]) -> Term {
        let result = match op.language() {
            Language::Python => self.python_as_core(op, imm, args),
            Language::Shsc => self.shsc_as_core(op, imm, args),
            _ => None,
        };
        result.unwrap_or_else(|| self.end(End::Undefined))
    }

    /// The first of some core ops whose kinds are those of the first operand.
    fn by_kinds(&mut self, choices: &[(Kinds, Op)], args: &[Term]) -> Option<Term> {
        let kinds = self.flow.kinds(self.terms, *args.first()?);
        let &(_, op) = choices.iter().find(|choice| kinds.within(choice.0))?;
        Some(self.apply(op, None, args))
    }

    /// Whether `kind` is defined on a value. If that is an array, it is a record, and its first item is its tag.
    pub(super) fn has_tag(&self, value: Term) -> Term {
        self.terms.apply(Label::new("has a tag", Sort::Bool), &[value])
    }
}
