//! A `PYTHON` block that only real Python can run.
//!
//! It becomes a call of a [`HostBlock`] constant, which is given readers and gives back what it assigned. So the variables
//! stay ordinary ones, and the VM and the frontend know nothing of blocks.

use std::collections::BTreeSet;

use ruff_python_ast::visitor::{self, Visitor};
use ruff_python_ast::{Alias, ExceptHandler, Expr, ExprContext, Pattern, Stmt};

use super::bodies::{BodyKind, Pending};
use super::scope::Scope;
use super::{Expanded, Expander};
use crate::pyasm::HostBlock;
use crate::pyasm::code::{Container, Op};
use crate::python::{Constant, Meaning};

#[derive(Default)]
struct NameFinder<'a> {
    mentioned: BTreeSet<&'a str>,
    /// Those that the block itself assigns, outside its functions, classes and comprehensions.
    assigned: BTreeSet<&'a str>,
    globals: BTreeSet<&'a str>,
    inner_scopes: usize,
    comprehension_targets: usize,
    unsupported: Option<&'static str>,
}

impl<'a> NameFinder<'a> {
    fn assign(&mut self, name: &'a str) {
        if self.inner_scopes == 0 && self.comprehension_targets == 0 {
            self.assigned.insert(name);
        }
    }
}

impl<'a> Visitor<'a> for NameFinder<'a> {
    fn visit_stmt(&mut self, statement: &'a Stmt) {
        let defined = match statement {
            Stmt::FunctionDef(function) => Some(&function.name),
            Stmt::ClassDef(class) => Some(&class.name),
            Stmt::Global(global) if self.inner_scopes == 0 => {
                self.globals.extend(global.names.iter().map(|name| name.as_str()));
                None
            }
            Stmt::Global(_) => self.unsupported.replace("`global` in a function or a class").and(None),
            Stmt::Nonlocal(_) if self.inner_scopes <= 1 => self.unsupported.replace("`nonlocal`").and(None),
            Stmt::Delete(delete)
                if self.inner_scopes == 0
                    && delete
                        .targets
                        .iter()
                        .any(|target| !target.is_subscript_expr() && !target.is_attribute_expr()) =>
            {
                self.unsupported.replace("`del` of a variable").and(None)
            }
            _ => None,
        };
        defined.into_iter().for_each(|name| self.assign(name));
        self.inner_scopes += usize::from(defined.is_some());
        visitor::walk_stmt(self, statement);
        self.inner_scopes -= usize::from(defined.is_some());
    }

    fn visit_expr(&mut self, expression: &'a Expr) {
        match expression {
            Expr::Name(name) => {
                self.mentioned.insert(&name.id);
                if name.ctx == ExprContext::Store {
                    self.assign(&name.id);
                }
            }
            Expr::Yield(_) | Expr::YieldFrom(_) if self.inner_scopes == 0 => self.unsupported = Some("`yield`"),
            _ => {}
        }
        self.inner_scopes += usize::from(expression.is_lambda_expr());
        visitor::walk_expr(self, expression);
        self.inner_scopes -= usize::from(expression.is_lambda_expr());
    }

    fn visit_comprehension(&mut self, clause: &'a ruff_python_ast::Comprehension) {
        self.comprehension_targets += 1;
        self.visit_expr(&clause.target);
        self.comprehension_targets -= 1;
        clause.ifs.iter().chain([&clause.iter]).for_each(|part| self.visit_expr(part));
    }

    fn visit_alias(&mut self, alias: &'a Alias) {
        match alias.asname.as_ref().unwrap_or(&alias.name).split('.').next().unwrap_or_default() {
            "*" => self.unsupported = Some("`import *`"),
            name => self.assign(name),
        }
    }

    fn visit_except_handler(&mut self, handler: &'a ExceptHandler) {
        let ExceptHandler::ExceptHandler(clause) = handler;
        clause.name.iter().for_each(|name| self.assign(name));
        visitor::walk_except_handler(self, handler);
    }

    fn visit_pattern(&mut self, pattern: &'a Pattern) {
        let name = match pattern {
            Pattern::MatchAs(pattern) => &pattern.name,
            Pattern::MatchStar(pattern) => &pattern.name,
            Pattern::MatchMapping(pattern) => &pattern.rest,
            _ => &None,
        };
        name.iter().for_each(|name| self.assign(name));
        visitor::walk_pattern(self, pattern);
    }
}

impl<'t> Expander<'t> {
    pub(super) fn host_block(&mut self, text: &str, statements: &[Stmt], scope: &Scope<'t>) -> Expanded {
        let mut names = NameFinder::default();
        names.visit_body(statements);
        if let Some(what) = names.unsupported {
            return Err(
                self.refusal("unsupported", format!("a `PYTHON` block that needs real Python cannot also have {what}"))
            );
        }
        let text = HostBlock::to_constant(text, names.assigned.iter().copied());
        self.push_constant(Constant { text, meaning: Meaning::Host });
        for text in &names.mentioned {
            let (name, function, span) = (self.code.names.intern(text), self.new_function(), self.span);
            let is_global = names.globals.contains(text);
            if is_global || scope.substitution(name).is_some() || self.attributes_of(scope).is_some() {
                self.open_body(function, "read", BodyKind::Inline);
                if is_global {
                    let global = self.global(name);
                    self.emit(Op::LoadGlobal(global));
                } else {
                    self.load_local(name, scope)?;
                }
                self.emit(Op::Return);
                self.close_body();
            } else {
                self.body().pending.push(Pending::Reader { function, key: (scope.variables, name), span });
            }
            self.push_name(name);
            self.emit(Op::Function(function));
        }
        self.emit_all([Op::Build(Container::Dict, names.mentioned.len() as u32 * 2), Op::Call(1)]);
        let changes = self.temporary();
        self.store_slot(changes);
        for text in names.assigned.into_iter().chain([""]) {
            let (name, unchanged) = (self.code.names.intern(text), self.new_label());
            self.jump_unless_has(changes, name, unchanged);
            if text.is_empty() {
                self.emit(Op::Return)
            } else if names.globals.contains(text) {
                let global = self.global(name);
                self.emit(Op::StoreGlobal(global))
            } else {
                self.store_local(name, scope)?
            }
            self.emit(Op::Label(unchanged));
        }
        self.release(changes);
        Ok(())
    }
}
