//! Scopes: which names each binds, and how a name is reached.

use std::rc::Rc;

use irtool_formats::pyasm::code::Binary;
use irtool_formats::pyc::{Code, Opcode, Signature, SlotKind};
use irtool_source::excerpt;
use ruff_python_ast::visitor::{self, Visitor};
use ruff_python_ast::{Alias, Comprehension, ExceptHandler, Expr, ExprContext, Pattern, Stmt};
use rustc_hash::{FxHashMap, FxHashSet};

use super::blocks::Block;
use super::{Compiled, Compiler};
use crate::pyc::emitter::{Access, Emitter, Variable};

/// The hidden variables of a `PYTHON` block: a reader for each name around it, and what it has assigned.
pub(super) const READERS: &str = ".readers";
pub(super) const CHANGES: &str = ".changes";
/// The cell through which a method finds its class.
const CLASS_CELL: &str = "__class__";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ScopeKind {
    /// The text itself.
    Block,
    Function,
    Comprehension,
    Class,
}

pub(super) struct Scope<'a> {
    pub kind: ScopeKind,
    pub out: Emitter,
    /// The statements around the one that is being written, outermost first.
    pub blocks: Vec<Block<'a>>,
    /// The innermost class, without its leading underscores, for private names.
    pub class: String,
    pub class_cell: Option<Variable>,
    bound: FxHashSet<String>,
    globals: FxHashSet<String>,
    variables: FxHashMap<String, Variable>,
    /// For each of its free variables, that of the enclosing scope.
    closure: Vec<Variable>,
    free: FxHashMap<String, Variable>,
}

/// Finds the names that some code binds in its own scope.
#[derive(Default)]
struct Binder<'t> {
    bound: Vec<&'t str>,
    globals: Vec<&'t str>,
    nonlocals: Vec<&'t str>,
}

impl<'t> Visitor<'t> for Binder<'t> {
    fn visit_stmt(&mut self, statement: &'t Stmt) {
        match statement {
            Stmt::FunctionDef(function) => {
                self.bound.push(&function.name);
                function.decorator_list.iter().for_each(|decorator| self.visit_decorator(decorator));
                self.visit_parameters(&function.parameters);
            }
            Stmt::ClassDef(class) => {
                self.bound.push(&class.name);
                class.decorator_list.iter().for_each(|decorator| self.visit_decorator(decorator));
                class.arguments.iter().for_each(|arguments| self.visit_arguments(arguments));
            }
            Stmt::Global(global) => self.globals.extend(global.names.iter().map(|name| name.as_str())),
            Stmt::Nonlocal(nonlocal) => self.nonlocals.extend(nonlocal.names.iter().map(|name| name.as_str())),
            _ => visitor::walk_stmt(self, statement),
        }
    }

    fn visit_expr(&mut self, expression: &'t Expr) {
        match expression {
            Expr::Name(name) if name.ctx != ExprContext::Load => self.bound.push(&name.id),
            Expr::Lambda(lambda) => lambda.parameters.iter().for_each(|parameters| self.visit_parameters(parameters)),
            _ => visitor::walk_expr(self, expression),
        }
    }

    /// The targets are the comprehension's own, but what `:=` binds in it is not.
    fn visit_comprehension(&mut self, clause: &'t Comprehension) {
        clause.ifs.iter().chain([&clause.iter]).for_each(|part| self.visit_expr(part));
    }

    fn visit_alias(&mut self, alias: &'t Alias) {
        self.bound.extend(alias.asname.as_ref().unwrap_or(&alias.name).split('.').next());
    }

    fn visit_except_handler(&mut self, handler: &'t ExceptHandler) {
        let ExceptHandler::ExceptHandler(clause) = handler;
        self.bound.extend(clause.name.as_deref());
        visitor::walk_except_handler(self, handler);
    }

    fn visit_pattern(&mut self, pattern: &'t Pattern) {
        match pattern {
            Pattern::MatchAs(pattern) => self.bound.extend(pattern.name.as_deref()),
            Pattern::MatchStar(pattern) => self.bound.extend(pattern.name.as_deref()),
            Pattern::MatchMapping(pattern) => self.bound.extend(pattern.rest.as_deref()),
            _ => {}
        }
        visitor::walk_pattern(self, pattern);
    }
}

impl Scope<'_> {
    pub fn new(kind: ScopeKind, out: Emitter) -> Self {
        let (blocks, class, bound, globals, variables, closure, free) = Default::default();
        Scope { kind, out, blocks, class, class_cell: None, bound, globals, variables, closure, free }
    }

    /// A name as it is inside a class, where `__x` is private.
    pub fn mangle(&self, name: &str) -> String {
        let is_private =
            !self.class.is_empty() && name.starts_with("__") && !name.ends_with("__") && !name.contains('.');
        if is_private { format!("_{}{name}", self.class) } else { name.into() }
    }

    pub fn bind(&mut self, name: &str) {
        self.bound.insert(self.mangle(name));
    }

    pub fn declare(&mut self, name: &str, kind: SlotKind) -> Variable {
        let name = self.mangle(name);
        self.bound.insert(name.clone());
        *self.variables.entry(name).or_insert_with_key(|name| self.out.declare(name, kind))
    }

    pub fn bind_expression(&mut self, expression: &Expr) {
        let mut binder = Binder::default();
        binder.visit_expr(expression);
        binder.bound.into_iter().for_each(|name| self.bind(name));
    }

    /// The variable that this scope has for those inside it. A class keeps its names from them.
    fn offers(&mut self, name: &str) -> Option<Variable> {
        match self.kind {
            ScopeKind::Class if name == CLASS_CELL => {
                Some(*self.class_cell.get_or_insert_with(|| self.out.declare(name, SlotKind::Cell)))
            }
            ScopeKind::Class => None,
            _ => self.bound.contains(name).then(|| self.declare(name, SlotKind::Local)),
        }
    }

    fn capture(&mut self, name: &str, outer: Variable) -> Variable {
        *self.free.entry(name.into()).or_insert_with(|| {
            self.closure.push(outer);
            self.out.declare(name, SlotKind::Free)
        })
    }
}

impl<'a> Compiler<'a> {
    /// Writes the code of an inner scope, and gives it with the variables that it shares.
    pub fn in_scope(
        &mut self,
        kind: ScopeKind,
        name: &str,
        signature: Option<Signature>,
        write: impl FnOnce(&mut Self) -> Compiled,
    ) -> Compiled<(Rc<Code>, Vec<Variable>)> {
        let mut out = Emitter::new(self.snippet.version, name, self.snippet.file, self.scope.out.line, signature);
        let outer = &self.scope.out.code.qualified_name;
        match self.scope.kind {
            ScopeKind::Block => {}
            ScopeKind::Function => out.code.qualified_name = format!("{outer}.<locals>.{name}"),
            _ => out.code.qualified_name = format!("{outer}.{name}"),
        }
        let class = if kind == ScopeKind::Class { name.trim_start_matches('_') } else { &self.scope.class }.to_owned();
        self.enclosing.push(std::mem::replace(&mut self.scope, Scope { class, ..Scope::new(kind, out) }));
        write(self)?;
        let inner = std::mem::replace(&mut self.scope, self.enclosing.pop().expect("it was pushed above"));
        Ok((inner.out.finish(), inner.closure))
    }

    /// Notes what the statements of a function or a class bind.
    pub fn bind_body(&mut self, body: &[Stmt]) -> Compiled {
        let mut binder = Binder::default();
        binder.visit_body(body);
        let is_own = |name: &&str| !binder.globals.contains(name) && !binder.nonlocals.contains(name);
        binder.bound.iter().copied().filter(is_own).for_each(|name| self.scope.bind(name));
        self.scope.globals = binder.globals.iter().map(|name| self.scope.mangle(name)).collect();
        match binder.nonlocals.iter().find(|name| self.resolve(&self.scope.mangle(name)).is_none()) {
            Some(name) => self.invalid(&format!("no enclosing function has `{}`", excerpt(name))),
            None => Ok(()),
        }
    }

    /// The variable for a name that some function has, which every scope in between then shares.
    fn resolve(&mut self, name: &str) -> Option<Variable> {
        if self.scope.globals.contains(name) {
            return None;
        }
        if self.scope.kind != ScopeKind::Class && self.scope.bound.contains(name) {
            return self.scope.offers(name);
        }
        for depth in (0..self.enclosing.len()).rev() {
            let outer = &mut self.enclosing[depth];
            if outer.kind != ScopeKind::Class && outer.globals.contains(name) {
                return None;
            }
            if let Some(variable) = outer.offers(name) {
                let between = self.enclosing[depth + 1..].iter_mut().chain([&mut self.scope]);
                return Some(between.fold(variable, |variable, scope| scope.capture(name, variable)));
            }
        }
        None
    }

    pub fn load_hidden(&mut self, name: &str) {
        let variable = self.resolve(name).expect("the block declares it");
        self.out().load(variable);
    }

    pub fn name(&mut self, access: Access, name: &str) {
        let name = &self.scope.mangle(name);
        let choose = |opcodes: [Opcode; 3]| opcodes[access as usize];
        if name == "super" && self.scope.kind != ScopeKind::Class {
            self.resolve(CLASS_CELL);
        }
        if self.scope.kind == ScopeKind::Class && self.scope.bound.contains(name) {
            match access {
                Access::Load if self.is_block => self.load_in_class(name),
                _ => self.out().named(choose([Opcode::LoadName, Opcode::StoreName, Opcode::DeleteName]), name),
            }
        } else if let Some(variable) = self.resolve(name) {
            self.out().access(access, variable);
        } else if self.is_block {
            self.around_block(access, name);
        } else {
            self.out().named(choose([Opcode::LoadGlobal, Opcode::StoreGlobal, Opcode::DeleteGlobal]), name);
        }
    }

    /// Until a class has set one of its names, that reads as the variable around the block.
    fn load_in_class(&mut self, name: &str) {
        let out = self.out();
        let (unset, end) = (out.label(), out.label());
        out.constant(name);
        out.global_callee("locals");
        out.call(0);
        out.binary(Binary::In);
        out.jump_if(false, unset);
        out.named(Opcode::LoadName, name);
        out.jump(end);
        out.place(unset);
        self.around_block(Access::Load, name);
        self.out().place(end);
    }

    fn around_block(&mut self, access: Access, name: &str) {
        let item = |this: &mut Self, table, opcode| {
            this.load_hidden(table);
            this.out().constant(name);
            this.out().op(opcode);
        };
        if access != Access::Load {
            return item(
                self,
                CHANGES,
                if access == Access::Store { Opcode::StoreSubscr } else { Opcode::DeleteSubscr },
            );
        }
        let (unchanged, end) = (self.out().label(), self.out().label());
        self.out().constant(name);
        self.load_hidden(CHANGES);
        self.out().binary(Binary::In);
        self.out().jump_if(false, unchanged);
        item(self, CHANGES, Opcode::BinarySubscr);
        self.out().jump(end);
        self.out().place(unchanged);
        self.out().before_callee();
        item(self, READERS, Opcode::BinarySubscr);
        self.out().after_callee();
        self.out().call(0);
        self.out().place(end);
    }
}
