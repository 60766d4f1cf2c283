//! Expands what makes a function: `DEF`, `CLASS` and `CALL PARTIAL`.

use std::rc::Rc;

use super::bodies::{BodyKind, Key, Pending, Slot};
use super::scope::{Binding, Scope};
use super::{Expanded, Expander};
use irtool_formats::pyasm::code::{Container, Op, Parameter, Passing, Storage};
use irtool_formats::pyasm::tree::{ArgumentForm, Call, Class, Def, Expr, Reach, Target, Word};
use irtool_formats::python::{Literal, Name};

/// What `<x>` names.
enum Captured<'t> {
    /// The first of these variables that the enclosing body has.
    Named(Vec<Key>),
    Slot(Slot),
    /// A block's name that stands for something other than a variable.
    Other(Binding<'t>),
}

impl<'t> Expander<'t> {
    pub(super) fn def(&mut self, def: &'t Def, scope: &Rc<Scope<'t>>) -> Expanded {
        let name = def.name.map(|(reach, word)| self.spell(word, scope).map(|name| (reach, name))).transpose()?;
        def.parameters.iter().try_for_each(|parameter| self.load_optional(&parameter.2, scope))?;
        let mut captures: Vec<(Name, Option<Captured>)> = Vec::new();
        let mut seen = rustc_hash::FxHashSet::default();
        for &(word, is_copied) in &def.captures {
            let name = self.spell(word, scope)?;
            match (self.captured(word, name, scope)?, is_copied) {
                _ if !seen.insert(name) => continue,
                (Captured::Named(keys), true) => self.emit_pending(Op::Load(0), |at| Pending::Copy { at, keys }),
                (Captured::Slot(slot), true) => self.load_slot(slot),
                (Captured::Other(binding), true) => self.load_binding(&binding)?,
                (Captured::Other(_), false) => {
                    return Err(self.error(
                        "not-assignable",
                        format!("`{}` stands for no variable, so only `!` can capture it", self.quoted(name)),
                    ));
                }
                (shared, false) => {
                    captures.push((name, Some(shared)));
                    continue;
                }
            }
            captures.push((name, None));
        }
        let index = self.new_function();
        self.open_body(
            index,
            &name.map_or("lambda".into(), |(_, name)| self.code.names[name].to_owned()),
            BodyKind::Function,
        );
        let mut inner = (**scope).clone();
        for (position, &(kind, word, _)) in def.parameters.iter().enumerate() {
            let name = self.spell(word, scope)?;
            if self.body().local((scope.variables, name)) as usize != position {
                return Err(
                    self.error("duplicate-parameter", format!("two parameters are named `{}`", self.quoted(name)))
                );
            }
            self.body().function.parameters.push(kind);
            inner.substitutions.retain(|substitution| substitution.0 != name);
        }
        let mut shares = Vec::new();
        for (name, shared) in captures {
            let variable = match shared {
                Some(Captured::Slot(slot)) => self.variable(slot),
                Some(Captured::Named(keys)) => {
                    let variable = self.body().add_variable(name, Storage::Shared(0));
                    shares.push(Pending::Share { function: index, variable, keys });
                    variable
                }
                _ => self.body().add_variable(name, Storage::Copied),
            };
            self.body().captures.insert(name, variable);
        }
        self.statements(&def.body, &Rc::new(inner))?;
        self.close_body();
        self.body().pending.extend(shares);
        self.emit(Op::Function(index));
        self.store_definition(name, &def.target, scope)
    }

    /// `<&p>` means the variable that is the argument; for a string, the macro's variable or else a caller's.
    fn captured(&mut self, word: Word, name: Name, scope: &Rc<Scope<'t>>) -> Expanded<Captured<'t>> {
        let binding = match word {
            Word::Plain(_) => scope.substitution(name).cloned(),
            Word::Parameter(parameter) => Some(self.parameter(parameter, scope)?),
        };
        Ok(match (binding, word) {
            (None, _) => Captured::Named(vec![(scope.variables, name)]),
            (Some(Binding::Value(Expr::Local(reach, word), written_in)), _) => {
                let (name, owner) = (self.spell(*word, &written_in)?, self.reach(*reach, &written_in)?);
                self.nested(|expander| expander.captured(Word::Plain(name), name, owner))?
            }
            (Some(Binding::Value(Expr::Outer(word), written_in)), _) => {
                Captured::Slot(self.spell(*word, &written_in).and_then(|name| self.captured_slot(name))?)
            }
            (Some(Binding::Evaluated(slot, _)), Word::Plain(_)) => Captured::Slot(slot),
            (Some(binding), Word::Plain(_)) => Captured::Other(binding),
            (Some(_), Word::Parameter(_)) => Captured::Named(
                std::iter::successors(Some(scope), |scope| scope.caller())
                    .map(|scope| (scope.variables, name))
                    .collect(),
            ),
        })
    }

    fn store_definition(&mut self, name: Option<(Reach, Name)>, target: &'t Target, scope: &Rc<Scope<'t>>) -> Expanded {
        match (target, name) {
            (None, Some((reach, name))) => self.store_local(name, self.reach(reach, scope)?),
            _ => self.store_optional(target, scope),
        }
    }

    /// A class is `type(name, parents, attributes)`, after its body has run as a function that fills the attributes.
    pub(super) fn class(&mut self, class: &'t Class, scope: &Rc<Scope<'t>>) -> Expanded {
        let name = self.spell(class.name.1, scope)?;
        self.push_library("type");
        self.push_name(name);
        self.load_all(&class.parents, scope)?;
        self.emit(Op::Build(Container::Tuple, class.parents.len() as u32));
        self.push_literal(Literal::Str("__module__".into()));
        self.load_global("__name__");
        self.emit(Op::Build(Container::Dict, 2));
        let index = self.new_function();
        self.open_body(index, &String::from(&self.code.names[name]), BodyKind::Class(scope.variables));
        self.hidden("attributes");
        self.body().function.parameters.push(Parameter::Required);
        self.statements(&class.body, &scope.within(&class.namespace))?;
        self.close_body();
        self.emit_all([Op::Function(index), Op::Copy(1), Op::Call(1), Op::Pop(1), Op::Call(3)]);
        self.store_definition(Some((class.name.0, name)), &class.target, scope)
    }

    /// With a `?` argument, the result is a function that makes the partial call anew each time, and calls that.
    pub(super) fn partial(&mut self, call: &'t Call, scope: &Rc<Scope<'t>>) -> Expanded {
        if !call.arguments.iter().any(|argument| argument.is_late) {
            self.push_library("functools.partial");
            self.load(&call.callee, scope)?;
            return self.call(&call.arguments, 1, scope);
        }
        self.load(&call.callee, scope)?;
        for argument in call.arguments.iter().filter(|argument| !argument.is_late) {
            self.load(&argument.value, scope)?;
            match argument.form {
                ArgumentForm::Spread => self.apply("tuple", 1),
                ArgumentForm::SpreadKeywords => self.apply("dict", 1),
                _ => {}
            }
        }
        let index = self.new_function();
        self.open_body(index, "partial", BodyKind::Inline);
        self.body().function.parameters = vec![Parameter::Rest, Parameter::RestKeywords];
        let later_arguments = [self.hidden("arguments"), self.hidden("keywords")];
        let fixed = self.code.names.intern("fixed");
        let load_fixed = |expander: &mut Self| {
            let variable = expander.body().add_variable(fixed, Storage::Copied);
            expander.emit(Op::Load(variable));
        };
        self.push_library("functools.partial");
        load_fixed(self);
        let mut shape = vec![Passing::Positional];
        for argument in &call.arguments {
            shape.push(self.passing(argument.form, scope)?);
            if argument.is_late { self.load(&argument.value, scope)? } else { load_fixed(self) }
        }
        self.emit_call(shape);
        later_arguments.into_iter().for_each(|slot| self.load_slot(slot));
        self.emit_call(vec![Passing::Spread, Passing::SpreadKeywords]);
        self.emit(Op::Return);
        self.close_body();
        self.emit(Op::Function(index));
        Ok(())
    }
}
