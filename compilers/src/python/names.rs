//! Scopes, and the reading, setting and deleting of names.

use std::borrow::Cow;

use irtool_formats::pyasm::code::{Binary, Op, Storage};
use irtool_formats::python::Name;
use irtool_source::excerpt;
use rustc_hash::{FxHashMap, FxHashSet};

use super::bindings::Bindings;
use super::handlers::Block;
use super::{Compiler, Outside};
use crate::pyasm::Expanded;
use crate::pyasm::bodies::{BodyKind, Slot};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ScopeKind {
    /// That of the whole text, whose names belong to its [`Outside`].
    Outside,
    Function,
    /// With the variable that holds its namespace.
    Class(Slot),
    /// One that has a function of its own.
    Comprehension,
    /// One whose loops are a part of the enclosing body.
    InlineComprehension,
}

pub(super) struct Scope<'a> {
    pub kind: ScopeKind,
    /// What comes before the name of a definition in its `__qualname__`.
    pub prefix: String,
    /// The name of the innermost class, which is put before private names.
    pub class_name: Option<&'a str>,
    /// The variable `__class__` of a class, once a function in it uses that.
    pub class_cell: Option<Slot>,
    /// The first parameter of a function, which is the object of its `super()`.
    pub receiver: Option<Slot>,
    /// The statements that are open, the innermost last.
    pub blocks: Vec<Block<'a>>,
    pub has_annotations: bool,
    bound: FxHashSet<Name>,
    variables: FxHashMap<Name, Slot>,
    globals: FxHashSet<Name>,
    nonlocals: FxHashSet<Name>,
}

/// Where a name is.
#[derive(Clone, Copy)]
enum Place {
    Variable(Slot),
    /// In a class's namespace.
    Attribute(Slot),
    /// Where the whole text has the names that it binds.
    Outside,
    /// Where `global` puts it.
    Global,
}

impl<'a, 't> Compiler<'a, 't> {
    pub(super) fn scope(&mut self) -> &mut Scope<'a> {
        self.scopes.last_mut().expect("a scope is open")
    }

    /// Starts a scope in the innermost body. The parameters become that body's first variables.
    pub(super) fn open_scope(
        &mut self,
        kind: ScopeKind,
        prefix: String,
        parameters: &[&str],
        bindings: Bindings<'a>,
    ) -> Expanded {
        self.open_named_scope(kind, prefix, self.scopes.last().and_then(|scope| scope.class_name), parameters, bindings)
    }

    pub(super) fn open_named_scope(
        &mut self,
        kind: ScopeKind,
        prefix: String,
        class_name: Option<&'a str>,
        parameters: &[&str],
        bindings: Bindings<'a>,
    ) -> Expanded {
        self.scopes.push(Scope {
            kind,
            prefix,
            class_name,
            class_cell: None,
            receiver: None,
            blocks: Vec::new(),
            has_annotations: bindings.has_annotations,
            bound: FxHashSet::default(),
            variables: FxHashMap::default(),
            globals: FxHashSet::default(),
            nonlocals: FxHashSet::default(),
        });
        for &parameter in parameters {
            if !self.bind(parameter) {
                return self.invalid(&format!("duplicate argument `{}` in function definition", excerpt(parameter)));
            }
        }
        self.declare(&bindings)?;
        for name in bindings.bound {
            self.bind(name);
        }
        Ok(())
    }

    /// Takes note of the `global` and `nonlocal` statements of the innermost scope.
    fn declare(&mut self, bindings: &Bindings<'a>) -> Expanded {
        let globals = bindings.globals.iter().map(|&name| (name, true));
        for (text, is_global) in globals.chain(bindings.nonlocals.iter().map(|&name| (name, false))) {
            let name = self.name(text);
            let depth = self.scopes.len() - 1;
            let fault = if bindings.declared_late == Some(text) {
                Some("is used before its declaration")
            } else if self.scope().bound.contains(&name) {
                Some("is a parameter")
            } else if !is_global && self.scope().globals.contains(&name) {
                Some("is both nonlocal and global")
            } else if !is_global && !self.has_enclosing_variable(name, depth) {
                Some("is nonlocal, but no enclosing function binds it")
            } else {
                None
            };
            if let Some(fault) = fault {
                self.move_to(text);
                return self.invalid(&format!("the name `{}` {fault}", excerpt(text)));
            }
            let scope = self.scope();
            if is_global { &mut scope.globals } else { &mut scope.nonlocals }.insert(name);
        }
        Ok(())
    }

    fn has_enclosing_variable(&mut self, name: Name, depth: usize) -> bool {
        match self.enclosing_place(name, depth) {
            Place::Variable(_) => true,
            Place::Outside => {
                depth > 0 && matches!(self.outside, Outside::Block(_)) && self.home_kind() == BodyKind::Function
            }
            Place::Attribute(_) | Place::Global => false,
        }
    }

    /// Makes a name one of the innermost scope, and says whether it is new there.
    fn bind(&mut self, text: &str) -> bool {
        let name = self.name(text);
        let scope = self.scope();
        if scope.globals.contains(&name) || scope.nonlocals.contains(&name) || !scope.bound.insert(name) {
            return false;
        }
        let slot = match scope.kind {
            ScopeKind::Outside | ScopeKind::Class(_) => return true,
            ScopeKind::InlineComprehension => self.out.always_set(&format!(".{text}")),
            ScopeKind::Function | ScopeKind::Comprehension => {
                Slot { body: self.out.open.len() - 1, variable: self.out.body().add_variable(name, Storage::Local) }
            }
        };
        self.scope().variables.insert(name, slot);
        true
    }

    /// In a class `C`, a name such as `__x` is `_C__x`.
    pub(super) fn mangled<'n>(&self, text: &'n str) -> Cow<'n, str> {
        let class = self.scopes.last().and_then(|scope| scope.class_name).unwrap_or("").trim_start_matches('_');
        let is_private = text.starts_with("__") && !text.ends_with("__") && !text.contains('.');
        if is_private && !class.is_empty() { format!("_{class}{text}").into() } else { text.into() }
    }

    pub(super) fn name(&mut self, text: &str) -> Name {
        let text = self.mangled(text);
        self.out.code.names.intern(&text)
    }

    /// The kind of the body of Python Assembly that the text is in.
    pub(super) fn home_kind(&self) -> BodyKind {
        self.out.open[self.out.home()].kind
    }

    fn place(&mut self, name: Name) -> Place {
        let depth = self.scopes.len() - 1;
        let scope = &self.scopes[depth];
        match scope.kind {
            ScopeKind::Class(namespace) if !scope.globals.contains(&name) && !scope.nonlocals.contains(&name) => {
                Place::Attribute(namespace)
            }
            ScopeKind::Class(_) if scope.globals.contains(&name) => Place::Global,
            _ => self.enclosing_place(name, depth + usize::from(!matches!(scope.kind, ScopeKind::Class(_)))),
        }
    }

    /// The place of a name among the first `count` scopes, as a function within them sees it.
    fn enclosing_place(&mut self, name: Name, count: usize) -> Place {
        for depth in (0..count).rev() {
            let scope = &self.scopes[depth];
            match scope.kind {
                ScopeKind::Class(namespace) if &self.out.code.names[name] == "__class__" => {
                    let body = namespace.body;
                    let add = || Slot { body, variable: self.out.open[body].add_variable(name, Storage::Local) };
                    return Place::Variable(*self.scopes[depth].class_cell.get_or_insert_with(add));
                }
                ScopeKind::Class(_) => {}
                _ if scope.globals.contains(&name) => return Place::Global,
                _ if let Some(&slot) = scope.variables.get(&name) => return Place::Variable(slot),
                _ => {}
            }
        }
        Place::Outside
    }

    /// Whether nothing in the text binds a name where the innermost scope would see that.
    pub(super) fn is_unbound(&mut self, text: &str) -> bool {
        let name = self.name(text);
        self.scopes.iter().all(|scope| !scope.bound.contains(&name) && !scope.globals.contains(&name))
    }

    pub(super) fn is_declared_global(&mut self, text: &str) -> bool {
        let name = self.name(text);
        self.scope().globals.contains(&name)
    }

    /// The variable that stands for a name of the [`Outside`], unless that is a global.
    fn alias(&mut self, name: Name, place: Place) -> Option<Slot> {
        let Outside::Block(scope) = &self.outside else { return None };
        // A function's `global` reaches the `$` variables of a file, as it would those of a module.
        let is_global = matches!(place, Place::Global)
            && (self.home_kind() != BodyKind::File || self.scopes[0].globals.contains(&name));
        (!is_global).then(|| self.out.alias((scope.variables, name)))
    }

    /// The scope of Python Assembly, if a name means more there than a plain `$` variable.
    fn special_scope(&self, name: Name, place: Place) -> Option<std::rc::Rc<crate::pyasm::scope::Scope<'t>>> {
        let (Outside::Block(scope), Place::Outside) = (&self.outside, place) else { return None };
        (scope.substitution(name).is_some() || self.out.attributes_of(scope).is_some()).then(|| scope.clone())
    }

    fn global(&mut self, name: Name) -> u32 {
        match self.outside {
            Outside::Library(file) => file.global(self.out, name),
            _ => self.out.global(name),
        }
    }

    pub(super) fn load_name(&mut self, text: &str) -> Expanded {
        let name = self.name(text);
        let place = self.place(name);
        self.load_from(name, place)
    }

    /// Pushes what a name means outside all functions and classes.
    pub(super) fn load_outer_name(&mut self, text: &str) -> Expanded {
        let name = self.name(text);
        self.load_from(name, Place::Global)
    }

    fn load_from(&mut self, name: Name, place: Place) -> Expanded {
        match place {
            Place::Variable(slot) => self.out.load_slot(slot),
            // The library reads no name of a class before setting it.
            Place::Attribute(namespace) if matches!(self.outside, Outside::Library(_)) => {
                if !self.scope().bound.contains(&name) {
                    let outer = self.enclosing_place(name, self.scopes.len() - 1);
                    return self.load_from(name, outer);
                }
                self.out.load_slot(namespace);
                self.out.push_name(name);
                self.out.emit(Op::GetItem);
            }
            Place::Attribute(namespace) => {
                let (missing, end) = (self.out.new_label(), self.out.new_label());
                self.out.jump_unless_has(namespace, name, missing);
                self.out.emit_all([Op::Jump(end), Op::Label(missing)]);
                let depth = self.scopes.len() - 1;
                let is_own = self.scope().bound.contains(&name);
                let fallback = self.enclosing_place(name, if is_own { 1 } else { depth });
                self.load_from(name, fallback)?;
                self.out.emit(Op::Label(end));
            }
            _ if let Outside::Library(file) = self.outside => return file.load(self.out, name),
            _ if let Some(scope) = self.special_scope(name, place) => return self.out.load_local(name, &scope),
            _ if let Some(slot) = self.alias(name, place) => self.out.load_slot(slot),
            Place::Outside | Place::Global => {
                let global = self.global(name);
                self.out.emit(Op::LoadGlobal(global));
            }
        }
        Ok(())
    }

    pub(super) fn store_name(&mut self, text: &str) -> Expanded {
        if text == "__debug__" {
            return self.invalid("cannot assign to `__debug__`");
        }
        let name = self.name(text);
        match self.place(name) {
            Place::Attribute(namespace) => {
                self.out.load_slot(namespace);
                self.out.push_name(name);
                self.out.emit(Op::SetItem);
            }
            place if let Some(scope) = self.special_scope(name, place) => return self.out.store_local(name, &scope),
            place => self.change(name, place, Op::Store, Op::StoreGlobal),
        }
        Ok(())
    }

    /// Emits an op that sets or unsets a variable or a global.
    fn change(&mut self, name: Name, place: Place, on_variable: fn(u32) -> Op, on_global: fn(u32) -> Op) {
        if let (Outside::Block(scope), Place::Outside) = (&self.outside, place) {
            // A name that a block binds is a `$` variable.
            self.out.local_slot((scope.variables, name));
        }
        let slot = if let Place::Variable(slot) = place { Some(slot) } else { self.alias(name, place) };
        let op = match slot {
            Some(slot) => on_variable(self.out.variable(slot)),
            None => on_global(self.global(name)),
        };
        self.out.emit(op);
    }

    pub(super) fn delete_name(&mut self, text: &str) -> Expanded {
        let name = self.name(text);
        let place = self.place(name);
        let namespace = match (place, self.special_scope(name, place)) {
            (Place::Attribute(namespace), _) => namespace,
            (_, Some(scope)) => match self.out.attributes_of(&scope).filter(|_| scope.substitution(name).is_none()) {
                Some(attributes) => attributes,
                None => return Err(self.out.error("not-assignable", "the name of a code block cannot be deleted")),
            },
            (_, None) => {
                self.load_from(name, place)?;
                self.out.emit(Op::Pop(1));
                self.change(name, place, Op::Unset, Op::UnsetGlobal);
                return Ok(());
            }
        };
        let is_there = self.out.new_label();
        self.out.push_name(name);
        self.out.load_slot(namespace);
        self.out.emit_all([Op::Binary(Binary::In), Op::JumpIf(true, is_there)]);
        self.out.push_library("NameError");
        self.out.push_str(&format!("name '{}' is not defined", &self.out.code.names[name]));
        self.out.emit_all([Op::Call(1), Op::Raise, Op::Label(is_there)]);
        self.out.push_library("operator.delitem");
        self.out.load_slot(namespace);
        self.out.push_name(name);
        self.out.emit_all([Op::Call(2), Op::Pop(1)]);
        Ok(())
    }
}
