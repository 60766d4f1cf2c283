//! Finds the names that one scope binds and declares, without going into the scopes within it.

use ruff_python_ast::visitor::{self, Visitor};
use ruff_python_ast::{Alias, Comprehension, ExceptHandler, Expr, ExprContext, Identifier, Pattern, Stmt};
use rustc_hash::FxHashSet;

#[derive(Default)]
pub(super) struct Bindings<'a> {
    /// In the order of the text, with repeats.
    pub bound: Vec<&'a str>,
    pub globals: Vec<&'a Identifier>,
    pub nonlocals: Vec<&'a Identifier>,
    /// A name that is declared `global` or `nonlocal` after the scope has used it.
    pub declared_late: Option<&'a Identifier>,
    /// Whether a statement annotates a target.
    pub has_annotations: bool,
    used: FxHashSet<&'a str>,
    /// How many comprehensions enclose the node. Only `:=` binds a name of the scope in one.
    comprehensions: usize,
}

pub(super) fn of_statements(statements: &[Stmt]) -> Bindings<'_> {
    let mut bindings = Bindings::default();
    bindings.visit_body(statements);
    bindings
}

pub(super) fn of_expression(expression: &Expr) -> Bindings<'_> {
    let mut bindings = Bindings::default();
    bindings.visit_expr(expression);
    bindings
}

/// The names that the `for` clauses of a comprehension bind.
pub(super) fn of_clauses(clauses: &[Comprehension]) -> Bindings<'_> {
    let mut bindings = Bindings::default();
    for clause in clauses {
        bindings.visit_expr(&clause.target);
    }
    bindings
}

impl<'a> Bindings<'a> {
    fn bind(&mut self, name: &'a str) {
        self.bound.push(name);
        self.used.insert(name);
    }

    fn declare(&mut self, names: &'a [Identifier]) {
        let late = names.iter().find(|name| self.used.contains(name.as_str()));
        self.declared_late = self.declared_late.or(late);
    }
}

impl<'a> Visitor<'a> for Bindings<'a> {
    fn visit_stmt(&mut self, statement: &'a Stmt) {
        match statement {
            Stmt::FunctionDef(function) => {
                for decorator in &function.decorator_list {
                    self.visit_decorator(decorator);
                }
                self.visit_parameters(&function.parameters);
                if let Some(returns) = &function.returns {
                    self.visit_expr(returns);
                }
                self.bind(&function.name);
            }
            Stmt::ClassDef(class) => {
                for decorator in &class.decorator_list {
                    self.visit_decorator(decorator);
                }
                if let Some(arguments) = &class.arguments {
                    self.visit_arguments(arguments);
                }
                self.bind(&class.name);
            }
            Stmt::Global(declaration) => {
                self.declare(&declaration.names);
                self.globals.extend(&declaration.names);
            }
            Stmt::Nonlocal(declaration) => {
                self.declare(&declaration.names);
                self.nonlocals.extend(&declaration.names);
            }
            Stmt::AnnAssign(assign) => {
                self.has_annotations = true;
                // `(x): int` binds nothing.
                if assign.simple || assign.value.is_some() || !assign.target.is_name_expr() {
                    visitor::walk_stmt(self, statement);
                }
            }
            _ => visitor::walk_stmt(self, statement),
        }
    }

    fn visit_expr(&mut self, expression: &'a Expr) {
        match expression {
            Expr::Name(_) if self.comprehensions > 0 => {}
            Expr::Name(name) if name.ctx == ExprContext::Load => _ = self.used.insert(&name.id),
            Expr::Name(name) => self.bind(&name.id),
            Expr::Named(named) if let Expr::Name(target) = &*named.target => {
                self.visit_expr(&named.value);
                self.bind(&target.id);
            }
            Expr::Lambda(lambda) => {
                if let Some(parameters) = &lambda.parameters {
                    self.visit_parameters(parameters);
                }
            }
            Expr::ListComp(_) | Expr::SetComp(_) | Expr::DictComp(_) | Expr::Generator(_) => {
                self.comprehensions += 1;
                visitor::walk_expr(self, expression);
                self.comprehensions -= 1;
            }
            _ => visitor::walk_expr(self, expression),
        }
    }

    fn visit_alias(&mut self, alias: &'a Alias) {
        let name = alias.asname.as_ref().unwrap_or(&alias.name).as_str();
        if name != "*" {
            self.bound.push(name.split('.').next().unwrap_or(name));
        }
    }

    fn visit_except_handler(&mut self, handler: &'a ExceptHandler) {
        let ExceptHandler::ExceptHandler(clause) = handler;
        if let Some(name) = &clause.name {
            self.bind(name);
        }
        visitor::walk_except_handler(self, handler);
    }

    fn visit_pattern(&mut self, pattern: &'a Pattern) {
        let name = match pattern {
            Pattern::MatchAs(pattern) => &pattern.name,
            Pattern::MatchStar(pattern) => &pattern.name,
            Pattern::MatchMapping(pattern) => &pattern.rest,
            _ => &None,
        };
        if let Some(name) = name {
            self.bind(name);
        }
        visitor::walk_pattern(self, pattern);
    }
}

/// Whether a test holds for an expression or for any within it.
pub(super) fn any_part<'a>(expression: &'a Expr, test: impl FnMut(&'a Expr) -> bool) -> bool {
    struct Search<F> {
        test: F,
        is_found: bool,
    }

    impl<'a, F: FnMut(&'a Expr) -> bool> Visitor<'a> for Search<F> {
        fn visit_expr(&mut self, expression: &'a Expr) {
            self.is_found = self.is_found || (self.test)(expression);
            if !self.is_found {
                visitor::walk_expr(self, expression);
            }
        }
    }

    let mut search = Search { test, is_found: false };
    search.visit_expr(expression);
    search.is_found
}
