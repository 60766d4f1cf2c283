//! Comprehensions and generator expressions.
//!
//! Python gives each a function of its own. Where nothing could tell, a comprehension is just loops in the enclosing
//! body, over hidden variables, which costs no call and lets the optimiser see the types.

use irtool_formats::pyasm::code::{Container, Description, Op, Parameter};
use ruff_python_ast::{Comprehension, Expr};

use super::Compiler;
use super::bindings::{self, any_part};
use super::names::ScopeKind;
use crate::pyasm::Expanded;

/// The builtins that see their caller's variables.
const REFLECTIVE: [&str; 5] = ["dir", "eval", "exec", "locals", "vars"];

/// Whether a program could tell the variables of a comprehension from hidden ones that every run of it shares.
fn needs_function(clauses: &[Comprehension], item: &[&Expr]) -> bool {
    let sees_variables = |part: &Expr| match part {
        Expr::Lambda(_) | Expr::Generator(_) => true,
        Expr::Name(name) => REFLECTIVE.contains(&name.id.as_str()),
        _ => false,
    };
    // An earlier run would have left a value in a variable that this one has not set yet.
    let reads_unset = |part: &Expr, entered: usize| {
        let (set, all) = (bindings::of_clauses(&clauses[..entered]).bound, bindings::of_clauses(clauses).bound);
        any_part(part, |it| it.as_name_expr().is_some_and(|name| all.contains(&&*name.id) && !set.contains(&&*name.id)))
    };
    let tells = |part: &Expr, entered| any_part(part, sees_variables) || reads_unset(part, entered);
    item.iter().any(|part| any_part(part, sees_variables))
        || clauses.iter().enumerate().any(|(index, clause)| {
            (index > 0 && tells(&clause.iter, index)) || clause.ifs.iter().any(|test| tells(test, index + 1))
        })
}

impl<'a> Compiler<'a, '_> {
    /// Pushes a container of the items, or a generator of them. The item of a dictionary is a key and a value.
    pub(super) fn comprehension(
        &mut self,
        container: Option<Container>,
        clauses: &'a [Comprehension],
        item: &[&'a Expr],
    ) -> Expanded {
        /// The analysis above takes cubic time.
        const MAX_INLINE_CLAUSES: usize = 8;
        if clauses.iter().any(|clause| clause.is_async) {
            return self.refuse("`async for`");
        }
        let bindings = bindings::of_clauses(clauses);
        let mut parts = clauses.iter().flat_map(|clause| &clause.ifs).chain(item.iter().copied());
        if parts.any(|part| bindings::of_expression(part).bound.iter().any(|name| bindings.bound.contains(name))) {
            return self.invalid("`:=` cannot set a variable of its comprehension");
        }
        self.iterable(&clauses[0].iter)?;
        if let Some(container) =
            container.filter(|_| clauses.len() <= MAX_INLINE_CLAUSES && !needs_function(clauses, item))
        {
            self.out.emit_all([Op::Build(container, 0), Op::Rotate(2)]);
            let prefix = self.scope().prefix.clone();
            self.open_scope(ScopeKind::InlineComprehension, prefix, &[], bindings)?;
            self.loops(Some(container), clauses, item)?;
            self.scopes.pop();
            return Ok(());
        }
        self.out.apply("iter", 1);
        let name = match container {
            None => "<genexpr>",
            Some(Container::Set) => "<setcomp>",
            Some(Container::Dict) => "<dictcomp>",
            Some(_) => "<listcomp>",
        };
        let qualified_name = self.qualified(name);
        let prefix = format!("{qualified_name}.");
        let function =
            self.start_function(name, Description { qualified_name, positional: 1, ..Description::default() });
        let iterator = self.out.always_set("iterator");
        self.out.body().function.parameters.push(Parameter::Required);
        self.out.body().function.is_generator = container.is_none();
        self.open_scope(ScopeKind::Comprehension, prefix, &[], bindings)?;
        self.out.emit_all(container.map(|container| Op::Build(container, 0)));
        self.out.load_slot(iterator);
        self.loops(container, clauses, item)?;
        self.out.emit_all(container.map(|_| Op::Return));
        self.end_function();
        self.out.emit_all([Op::Function(function), Op::Rotate(2), Op::Call(1)]);
        Ok(())
    }

    /// Pops the first iterable, and adds the items to the container beneath it.
    fn loops(&mut self, container: Option<Container>, clauses: &'a [Comprehension], item: &[&'a Expr]) -> Expanded {
        let mut iterations = Vec::new();
        for clause in clauses {
            if !iterations.is_empty() {
                self.iterable(&clause.iter)?;
            }
            let iteration = self.out.start_iteration();
            self.store(&clause.target)?;
            for test in &clause.ifs {
                self.jump_if(test, false, iteration.head)?;
            }
            iterations.push(iteration);
        }
        self.load_all(item.iter().copied())?;
        match container {
            None => self.out.emit_all([Op::Yield, Op::Pop(1)]),
            Some(Container::Dict) => self.out.emit_all([Op::Rotate(2), Op::Copy(2), Op::Rotate(2), Op::SetItem]),
            Some(Container::Set) => self.out.add_to_container("add", 1),
            Some(_) => self.out.add_to_container("append", 1),
        }
        for iteration in iterations.iter().rev() {
            self.out.emit_all([Op::Jump(iteration.head), Op::Label(iteration.end)]);
        }
        Ok(())
    }
}
