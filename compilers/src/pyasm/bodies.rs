//! The bodies being expanded, and their variables.
//!
//! Some names mean a `$` variable only if the body has one, which later text may decide. Those wait for its end.

use std::rc::Rc;

use irtool_source::Diagnostic;
use rustc_hash::FxHashMap;

use super::labels::Labels;
use super::scope::{Binding, Scope};
use super::{Expanded, Expander};
use irtool_formats::pyasm::code::{Binary, Function, Instruction, Op, Storage, Variable};
use irtool_formats::python::{Literal, Name};

/// A variable of one of the open bodies.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Slot {
    pub body: usize,
    pub variable: u32,
}

/// A `$` name, with the scope that it belongs to.
pub(crate) type Key = (u32, Name);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BodyKind {
    File,
    Function,
    /// With the scope whose variables become attributes. Its first variable is the dictionary of those.
    Class(u32),
    /// A function that sees the variables of the body around it.
    Inline,
    /// A function or a class that Python text defines. It sees those too.
    Python,
}

/// Something that waits for the end of the body.
pub(crate) enum Pending {
    /// The instruction at `at` copies the first of these variables that there is, else `§` of that name.
    Copy { at: usize, keys: Vec<Key> },
    /// A variable of another function shares the first of these, else `§` of that name.
    Share { function: u32, variable: u32, keys: Vec<Key> },
    /// The instruction at `at` has a number from the source in place of a variable.
    Numbered { at: usize },
}

pub(crate) struct OpenBody {
    pub index: u32,
    pub kind: BodyKind,
    pub function: Function,
    pub locals: FxHashMap<Key, u32>,
    /// The variables that stand for the names in Python text until the body ends. See [`super::aliases`].
    pub aliases: Vec<(Key, u32)>,
    alias_of: FxHashMap<Key, u32>,
    /// The `§` variables.
    pub captures: FxHashMap<Name, u32>,
    /// The variables through which it reaches those of outer bodies.
    shared: FxHashMap<Slot, u32>,
    /// Hidden variables that are free for another use.
    spare: Vec<u32>,
    pub pending: Vec<Pending>,
    pub labels: Labels,
}

impl OpenBody {
    pub fn add_variable(&mut self, name: Name, storage: Storage) -> u32 {
        let unset_error = match (storage, self.kind) {
            (Storage::Local, BodyKind::File) => "AttributeError",
            (Storage::Local, _) => "UnboundLocalError",
            _ => "NameError",
        };
        self.function.variables.push(Variable { name, storage, unset_error });
        self.function.variables.len() as u32 - 1
    }

    pub fn local(&mut self, key: Key) -> u32 {
        self.locals.get(&key).copied().unwrap_or_else(|| {
            let variable = self.add_variable(key.1, Storage::Local);
            self.locals.insert(key, variable);
            variable
        })
    }

    /// The storage by which an inner function shares a variable of this one.
    pub fn share(&mut self, variable: u32) -> Storage {
        let storage = &mut self.function.variables[variable as usize].storage;
        if *storage == Storage::Local {
            *storage = Storage::Cell;
        }
        Storage::Shared(variable)
    }

    fn captured_variable(&mut self, keys: &[Key]) -> u32 {
        let found = keys.iter().find_map(|key| self.locals.get(key)).or_else(|| self.captures.get(&keys[0].1));
        found.copied().unwrap_or_else(|| self.local(keys[0]))
    }
}

impl<'t> Expander<'t> {
    pub(crate) fn new_function(&mut self) -> u32 {
        self.code.functions.push(Function::default());
        self.code.functions.len() as u32 - 1
    }

    pub(crate) fn open_body(&mut self, index: u32, name: &str, kind: BodyKind) {
        self.open.push(OpenBody {
            index,
            kind,
            function: Function { name: name.into(), span: self.span, ..Function::default() },
            locals: FxHashMap::default(),
            aliases: Vec::new(),
            alias_of: FxHashMap::default(),
            captures: FxHashMap::default(),
            shared: FxHashMap::default(),
            spare: Vec::new(),
            pending: Vec::new(),
            labels: Labels::default(),
        });
    }

    pub(crate) fn close_body(&mut self) {
        if !matches!(self.body().function.code.last(), Some(Instruction { op: Op::Return | Op::Raise, .. })) {
            self.push_literal(Literal::None);
            self.emit(Op::Return);
        }
        let mut body = self.open.pop().expect("a body is open");
        self.resolve_jumps(&mut body);
        let mut numbered: Vec<u32> = body.locals.values().copied().collect();
        numbered.sort_unstable();
        for pending in std::mem::take(&mut body.pending) {
            match pending {
                Pending::Copy { at, keys } => body.function.code[at].op = Op::Load(body.captured_variable(&keys)),
                Pending::Share { function, variable, keys } => {
                    let outer = body.captured_variable(&keys);
                    let inner = &mut self.code.functions[function as usize].variables[variable as usize];
                    inner.storage = body.share(outer);
                }
                Pending::Numbered { at } => {
                    let Instruction { op: Op::Load(number) | Op::Store(number) | Op::Unset(number), span } =
                        &mut body.function.code[at]
                    else {
                        continue;
                    };
                    match numbered.get(*number as usize) {
                        Some(&variable) => *number = variable,
                        None => {
                            let message = format!(
                                "this body has {} local variables, so none has the number {number}",
                                numbered.len()
                            );
                            self.faults.push(Diagnostic::error("unknown-variable", message, *span));
                        }
                    }
                }
            }
        }
        self.settle_aliases(&body);
        self.code.functions[body.index as usize] = body.function;
    }

    /// Emits an instruction that the end of the body will complete.
    pub(crate) fn emit_pending(&mut self, op: Op, pending: impl FnOnce(usize) -> Pending) {
        let body = self.body();
        body.pending.push(pending(body.function.code.len()));
        self.emit(op);
    }

    /// The body whose `$` and `§` variables are in sight.
    pub(crate) fn home(&self) -> usize {
        self.open.iter().rposition(|body| !matches!(body.kind, BodyKind::Inline | BodyKind::Python)).unwrap_or(0)
    }

    /// A variable that the source cannot name.
    pub(crate) fn hidden(&mut self, name: &str) -> Slot {
        let name = self.code.names.intern(name);
        Slot { body: self.open.len() - 1, variable: self.body().add_variable(name, Storage::Local) }
    }

    /// A hidden variable that is never read before it is set.
    pub(crate) fn always_set(&mut self, name: &str) -> Slot {
        let slot = self.hidden(name);
        self.body().function.variables[slot.variable as usize].unset_error = "";
        slot
    }

    /// The variable that stands for a name in Python text.
    pub(crate) fn alias(&mut self, key: Key) -> Slot {
        let home = self.home();
        let body = &mut self.open[home];
        let variable = body.alias_of.get(&key).copied().unwrap_or_else(|| {
            let variable = body.add_variable(key.1, Storage::Local);
            body.alias_of.insert(key, variable);
            body.aliases.push((key, variable));
            variable
        });
        Slot { body: home, variable }
    }

    /// A hidden variable for a short while, which [`Self::release`] ends.
    pub(crate) fn temporary(&mut self) -> Slot {
        let body = self.open.len() - 1;
        self.body().spare.pop().map_or_else(|| self.hidden(".item"), |variable| Slot { body, variable })
    }

    pub(crate) fn release(&mut self, slot: Slot) {
        let body = &mut self.open[slot.body];
        if body.function.variables[slot.variable as usize].storage == Storage::Local {
            body.spare.push(slot.variable);
        }
    }

    /// The variable by which the innermost body reaches a slot. Each body between shares it.
    pub(crate) fn variable(&mut self, slot: Slot) -> u32 {
        (slot.body + 1..self.open.len()).fold(slot.variable, |outer, depth| {
            if let Some(&known) = self.open[depth].shared.get(&slot) {
                return known;
            }
            let storage = self.open[depth - 1].share(outer);
            let mut variable = Variable { storage, ..self.open[depth - 1].function.variables[outer as usize] };
            let body = &mut self.open[depth];
            if body.kind == BodyKind::Python {
                variable.unset_error = "NameError";
            }
            body.function.variables.push(variable);
            *body.shared.entry(slot).or_insert(body.function.variables.len() as u32 - 1)
        })
    }

    pub(crate) fn load_slot(&mut self, slot: Slot) {
        let variable = self.variable(slot);
        self.emit(Op::Load(variable));
    }

    pub(crate) fn store_slot(&mut self, slot: Slot) {
        let variable = self.variable(slot);
        self.emit(Op::Store(variable));
    }

    pub(crate) fn local_slot(&mut self, key: Key) -> Slot {
        let body = self.home();
        Slot { body, variable: self.open[body].local(key) }
    }

    pub(crate) fn captured_slot(&mut self, name: Name) -> Expanded<Slot> {
        let body = self.home();
        self.open[body].captures.get(&name).map(|&variable| Slot { body, variable }).ok_or_else(|| {
            let name = self.quoted(name);
            let fault = self.error("uncaptured", format!("`§{name}` is not captured here"));
            Box::new(fault.with_note(format!("the enclosing `DEF` must list it, as in `DEF f<{name}>()`")))
        })
    }

    /// The dictionary of attributes, if a scope's variables are those of a class.
    pub(crate) fn attributes_of(&self, scope: &Scope) -> Option<Slot> {
        let body = self.home();
        (self.open[body].kind == BodyKind::Class(scope.variables)).then_some(Slot { body, variable: 0 })
    }

    /// Pushes `$name`.
    pub(crate) fn load_local(&mut self, name: Name, scope: &Scope<'t>) -> Expanded {
        if let Some(binding) = scope.substitution(name) {
            return self.load_binding(binding);
        }
        let Some(attributes) = self.attributes_of(scope) else {
            let slot = self.local_slot((scope.variables, name));
            self.load_slot(slot);
            return Ok(());
        };
        let (unset, end, global) = (self.new_label(), self.new_label(), self.global(name));
        self.jump_unless_has(attributes, name, unset);
        self.emit_all([Op::Jump(end), Op::Label(unset), Op::LoadGlobal(global), Op::Label(end)]);
        Ok(())
    }

    /// Pushes a dictionary's entry, or jumps if it has none.
    pub(crate) fn jump_unless_has(&mut self, dictionary: Slot, key: Name, label: u32) {
        self.push_name(key);
        self.load_slot(dictionary);
        self.emit_all([Op::Binary(Binary::In), Op::JumpIf(false, label)]);
        self.load_slot(dictionary);
        self.push_name(key);
        self.emit(Op::GetItem);
    }

    /// Pops into `$name`. In a class that sets the attribute too; the variable is for functions to capture.
    pub(crate) fn store_local(&mut self, name: Name, scope: &Scope<'t>) -> Expanded {
        if let Some(binding) = scope.substitution(name) {
            return self.store_binding(binding);
        }
        if let Some(attributes) = self.attributes_of(scope) {
            self.emit(Op::Copy(0));
            self.load_slot(attributes);
            self.push_name(name);
            self.emit(Op::SetItem);
        }
        let slot = self.local_slot((scope.variables, name));
        self.store_slot(slot);
        Ok(())
    }

    /// Evaluates a binding now, into a private variable.
    pub(crate) fn evaluate_once(&mut self, binding: Binding<'t>, name: Name) -> Expanded<Binding<'t>> {
        if let Binding::Block(..) = binding {
            return Ok(binding);
        }
        self.load_binding(&binding)?;
        let slot = Slot { body: self.open.len() - 1, variable: self.body().add_variable(name, Storage::Local) };
        self.store_slot(slot);
        Ok(Binding::Evaluated(slot, Rc::new(binding)))
    }
}
