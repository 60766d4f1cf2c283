//! What names mean at one place in the text, in one expansion.

use std::rc::Rc;
use std::sync::Arc;

use irtool_source::{Span, excerpt};

use super::bodies::Slot;
use super::{Expanded, Expander};
use irtool_formats::pyasm::tree::{Expr, Macro, Reach, Statement, Word};
use irtool_formats::python::{Literal, Name};

/// What a macro's parameter, or a name of a block, stands for.
#[derive(Clone)]
pub(crate) enum Binding<'t> {
    /// An expression, with the scope in which it was written.
    Value(&'t Expr, Rc<Scope<'t>>),
    Block(&'t [Word], &'t [Statement], Rc<Scope<'t>>),
    /// The arguments of a `VARIABLE_ARG`.
    Many(Rc<[Binding<'t>]>),
    /// A private variable that holds the value of another binding.
    Evaluated(Slot, Rc<Binding<'t>>),
}

/// One call of a macro.
pub(crate) struct Expansion<'t> {
    pub definition: &'t Macro,
    pub name: Arc<str>,
    pub call: Span,
    pub caller: Rc<Scope<'t>>,
    pub arguments: Vec<Binding<'t>>,
    /// The label at its end, and how many bodies are open there.
    pub exit: (u32, usize),
}

/// A block has the scope in which it was written, with its own names, labels and paster.
#[derive(Clone)]
pub(crate) struct Scope<'t> {
    /// Tells this scope's `$x` from any other's.
    pub variables: u32,
    pub labels: u32,
    pub file: usize,
    pub namespace: Rc<[Name]>,
    pub expansion: Option<Rc<Expansion<'t>>>,
    pub paster: Option<Rc<Scope<'t>>>,
    /// What the names of the enclosing blocks stand for, the innermost last.
    pub substitutions: Vec<(Name, Binding<'t>)>,
}

impl<'t> Scope<'t> {
    pub fn caller(&self) -> Option<&Rc<Scope<'t>>> {
        self.expansion.as_ref().map(|expansion| &expansion.caller)
    }

    pub fn substitution(&self, name: Name) -> Option<&Binding<'t>> {
        self.substitutions.iter().rev().find(|entry| entry.0 == name).map(|entry| &entry.1)
    }

    pub fn within(&self, namespace: &[Name]) -> Rc<Scope<'t>> {
        Rc::new(Scope { namespace: [&self.namespace, namespace].concat().into(), ..self.clone() })
    }
}

impl<'t> Expander<'t> {
    pub(crate) fn file_scope(&mut self, file: usize) -> Rc<Scope<'t>> {
        Rc::new(self.new_scope(file, Rc::new([]), None))
    }

    pub(crate) fn new_scope(
        &mut self,
        file: usize,
        namespace: Rc<[Name]>,
        expansion: Option<Expansion<'t>>,
    ) -> Scope<'t> {
        self.scope_count += 1;
        let labels = self.new_label_set([expansion.as_ref().map(|expansion| expansion.caller.labels), None]);
        let expansion = expansion.map(Rc::new);
        Scope {
            variables: self.scope_count,
            labels,
            file,
            namespace,
            expansion,
            paster: None,
            substitutions: Vec::new(),
        }
    }

    /// A name from the program, short enough for a message.
    pub(crate) fn quoted(&self, name: Name) -> String {
        excerpt(&self.code.names[name]).into_owned()
    }

    pub(crate) fn parameter(&self, name: Name, scope: &Scope<'t>) -> Expanded<Binding<'t>> {
        let parameters = scope
            .expansion
            .iter()
            .flat_map(|expansion| expansion.definition.parameters.iter().zip(&expansion.arguments));
        if let Some((_, binding)) = parameters.clone().find(|(parameter, _)| parameter.name == name) {
            return Ok(binding.clone());
        }
        let fault =
            self.error("unknown-parameter", format!("no enclosing macro has a parameter `{}`", self.quoted(name)));
        let known = parameters.map(|(parameter, _)| &self.code.names[parameter.name]);
        Err(Box::new(fault.with_suggestion(&self.code.names[name], known)))
    }

    /// An argument as a binding. A parameter that is passed on keeps the binding that it has.
    pub(crate) fn bind(&self, value: &'t Expr, scope: &Rc<Scope<'t>>) -> Expanded<Binding<'t>> {
        if let Expr::Parameter(name) = value {
            self.parameter(*name, scope)
        } else {
            Ok(Binding::Value(value, scope.clone()))
        }
    }

    /// The name that a word stands for.
    #[inline]
    pub(crate) fn spell(&mut self, word: Word, scope: &Scope<'t>) -> Expanded<Name> {
        match word {
            Word::Plain(name) => Ok(name),
            Word::Parameter(parameter) => self.spell_parameter(parameter, scope),
        }
    }

    fn spell_parameter(&mut self, parameter: Name, scope: &Scope<'t>) -> Expanded<Name> {
        let mut binding = self.parameter(parameter, scope)?;
        loop {
            match binding {
                Binding::Evaluated(_, original) => binding = (*original).clone(),
                Binding::Value(
                    Expr::Local(_, word) | Expr::Global(word) | Expr::StaticGlobal(word) | Expr::Outer(word),
                    scope,
                ) => {
                    return self.spell(*word, &scope);
                }
                Binding::Value(Expr::Literal(literal), _) if let Literal::Str(text) = &**literal => {
                    return Ok(self.code.names.intern(text));
                }
                _ => {
                    let message = format!(
                        "`&{}` stands for a name, so its argument must be a string or a variable",
                        self.quoted(parameter)
                    );
                    return Err(self.error("not-a-name", message));
                }
            }
        }
    }

    /// The scope whose variables a `$` name with this prefix means.
    #[inline]
    pub(crate) fn reach<'s>(&self, reach: Reach, scope: &'s Rc<Scope<'t>>) -> Expanded<&'s Rc<Scope<'t>>> {
        let found = match reach {
            Reach::Own => return Ok(scope),
            Reach::Caller(count) => {
                (0..count).try_fold(scope, |scope, _| scope.caller()).ok_or("`:` reaches past the outermost macro call")
            }
            Reach::Paster(count) => (0..count)
                .try_fold(scope, |scope, _| scope.paster.as_ref())
                .ok_or("`|` needs a block that a macro pastes"),
        };
        found.map_err(|message| self.error("unknown-scope", message))
    }
}
