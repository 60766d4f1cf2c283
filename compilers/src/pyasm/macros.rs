//! Declares macros, chooses among overloads, and expands calls and pastes.

use std::rc::Rc;
use std::sync::Arc;

use irtool_source::{Diagnostic, Span, excerpt};
use rustc_hash::{FxHashMap, FxHashSet};

use super::scope::{Binding, Expansion, Scope};
use super::{Expanded, Expander};
use irtool_formats::pyasm::code::Op;
use irtool_formats::pyasm::tree::{Expr, Kind, Macro, MacroArgument, MacroCall, MacroType, Paste, Statement};
use irtool_formats::python::{Literal, Name};

/// One definition of a macro's name.
#[derive(Clone)]
struct Overload<'t> {
    definition: &'t Macro,
    name: Arc<str>,
    span: Span,
    /// Where the names in its body are sought.
    file: usize,
    namespace: Rc<[Name]>,
    /// The `MACRO` or `MACRO_IMPORT` that puts it in this file.
    source: *const Kind,
}

/// The macros that each file can name.
pub(super) struct Catalogue<'t> {
    by_file: Vec<FxHashMap<Vec<Name>, Vec<Overload<'t>>>>,
    declared: FxHashSet<*const Kind>,
    reached: FxHashSet<*const Kind>,
}

impl Catalogue<'_> {
    pub fn new(file_count: usize) -> Self {
        Catalogue {
            by_file: vec![FxHashMap::default(); file_count],
            declared: FxHashSet::default(),
            reached: FxHashSet::default(),
        }
    }

    /// From here on, the `ASSEMBLY` macros that this instruction declares are instructions.
    pub fn reach(&mut self, source: &Kind) {
        self.reached.insert(source);
    }
}

fn fits(accepts: &MacroType, argument: &Binding) -> bool {
    match (accepts, argument) {
        (MacroType::Any, _) | (MacroType::Block(_), Binding::Block(..)) => true,
        (
            MacroType::Variable,
            Binding::Evaluated(..) | Binding::Value(Expr::Local(..) | Expr::Global(_) | Expr::Outer(_), _),
        ) => true,
        (MacroType::Many(each), _) => fits(each, argument),
        _ => false,
    }
}

/// One binding for each parameter, if the arguments fit. The first `VARIABLE_ARG` takes all that the others leave.
fn match_arguments<'t>(definition: &Macro, mut arguments: &[Binding<'t>]) -> Option<Vec<Binding<'t>>> {
    let is_many = |accepts: &MacroType| matches!(accepts, MacroType::Many(_));
    let singles = definition.parameters.iter().filter(|parameter| !is_many(&parameter.accepts)).count();
    let mut surplus = arguments.len().checked_sub(singles)?;
    let bindings = definition.parameters.iter().map(|parameter| {
        let is_many = is_many(&parameter.accepts);
        let taken = arguments.split_off(..if is_many { std::mem::take(&mut surplus) } else { 1 })?;
        let all_fit = taken.iter().all(|argument| fits(&parameter.accepts, argument));
        all_fit.then(|| if is_many { Binding::Many(taken.into()) } else { taken[0].clone() })
    });
    bindings.collect::<Option<_>>().filter(|_| arguments.is_empty())
}

/// The number of names that a block should have and the number that it has, if any block's are not the same.
fn miscounted_block(definition: &Macro, arguments: &[Binding]) -> Option<(u32, usize)> {
    definition.parameters.iter().zip(arguments).find_map(|pair| match (&pair.0.accepts, pair.1) {
        (&MacroType::Block(wanted), Binding::Block(names, ..)) if wanted as usize != names.len() => {
            Some((wanted, names.len()))
        }
        _ => None,
    })
}

impl<'t> Expander<'t> {
    /// Declares the macros of a body before it is expanded, so that `CALL MACRO` can use a later one.
    pub(super) fn declare(&mut self, body: &'t [Statement], scope: &Rc<Scope<'t>>) -> Expanded {
        for Statement { kind, span } in body {
            match kind {
                Kind::If(guarded) | Kind::While(guarded) => self.declare(&guarded.body, scope)?,
                Kind::Foreach(foreach) => self.declare(&foreach.body, scope)?,
                Kind::Def(def) => self.declare(&def.body, scope)?,
                Kind::Class(class) => self.declare(&class.body, &scope.within(&class.namespace))?,
                Kind::Namespace(path, body) => self.declare(body, &scope.within(path))?,
                Kind::Macro(definition) if self.catalogue.declared.insert(kind) => {
                    let path = [&scope.namespace[..], &definition.path].concat();
                    let (name, namespace) = (self.path_text(&path).into(), path[..path.len() - 1].into());
                    let overload =
                        Overload { definition, name, span: *span, file: scope.file, namespace, source: kind };
                    self.catalogue.by_file[scope.file].entry(path).or_default().push(overload);
                }
                Kind::Import(import) if self.catalogue.declared.insert(kind) => {
                    let prefix =
                        [if import.is_relative { &scope.namespace[..] } else { &[] }, &import.namespace].concat();
                    let file = self.files.by_module[&import.module].expect("every import is loaded");
                    for (path, overloads) in self.catalogue.by_file[file].clone() {
                        self.spend(overloads.len() * (prefix.len() + path.len()))?;
                        let known =
                            self.catalogue.by_file[scope.file].entry([&prefix[..], &path].concat()).or_default();
                        known.extend(overloads.into_iter().map(|overload| Overload { source: kind, ..overload }));
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn path_text(&self, path: &[Name]) -> String {
        excerpt(&path.iter().map(|&name| &self.code.names[name]).collect::<Vec<_>>().join(":")).into_owned()
    }

    /// The overloads in the innermost namespace that has any that the call may use.
    fn overloads(&self, call: &MacroCall, is_bare: bool, scope: &Scope) -> Option<Vec<Overload<'t>>> {
        let is_usable = |overload: &&Overload| {
            !is_bare || (overload.definition.is_assembly && self.catalogue.reached.contains(&overload.source))
        };
        (0..=scope.namespace.len()).rev().find_map(|depth| {
            let overloads =
                self.catalogue.by_file[scope.file].get(&[&scope.namespace[..depth], &call.path].concat())?;
            Some(overloads.iter().filter(is_usable).cloned().collect::<Vec<_>>()).filter(|usable| !usable.is_empty())
        })
    }

    fn unknown_macro(&self, call: &MacroCall, scope: &Scope) -> Diagnostic {
        let name = self.path_text(&call.path);
        if name.starts_with("std:threads:pool:") {
            return *self
                .refusal("unsupported", format!("`{name}` is unfinished in the original library, and has no meaning"));
        }
        if self.overloads(call, false, scope).is_some() {
            let fault = self.error("unknown-instruction", format!("`{name}` is not an instruction here"));
            return fault.with_note("write `CALL MACRO` before it, or define it earlier as a `MACRO ASSEMBLY`");
        }
        let known: Vec<String> = self.catalogue.by_file[scope.file].keys().map(|path| self.path_text(path)).collect();
        self.error("unknown-macro", format!("there is no macro `{name}`"))
            .with_suggestion(&name, known.iter().map(String::as_str))
    }

    fn choose(&mut self, call: &'t MacroCall, scope: &Rc<Scope<'t>>) -> Expanded<(Overload<'t>, Vec<Binding<'t>>)> {
        let overloads = self.overloads(call, call.is_bare, scope).ok_or_else(|| self.unknown_macro(call, scope))?;
        self.spend(overloads.len() * (1 + call.arguments.len()) + scope.namespace.len())?;
        let arguments = call.arguments.iter().map(|argument| match argument {
            MacroArgument::Value(value) => self.bind(value, scope),
            MacroArgument::Block(names, body) => Ok(Binding::Block(names, body, scope.clone())),
        });
        let arguments = arguments.collect::<Expanded<Vec<_>>>()?;
        let mut miscount = None;
        for overload in &overloads {
            let Some(bindings) = match_arguments(overload.definition, &arguments) else { continue };
            match miscounted_block(overload.definition, &bindings) {
                None => return Ok((overload.clone(), bindings)),
                found => miscount = miscount.or(found),
            }
        }
        let name = self.path_text(&call.path);
        let fault = match miscount {
            Some((wanted, given)) => {
                self.error("block-names", format!("`{name}` takes a block with {wanted} names, not {given}"))
            }
            None => {
                self.error("no-overload", format!("no definition of `{name}` fits these {} arguments", arguments.len()))
            }
        };
        Err(Box::new(
            overloads
                .iter()
                .take(4)
                .fold(*fault, |fault, overload| fault.with_label(overload.span, "this one does not fit")),
        ))
    }

    pub(super) fn macro_call(&mut self, call: &'t MacroCall, scope: &Rc<Scope<'t>>) -> Expanded {
        let (Overload { definition, name, file, namespace, .. }, mut arguments) = self.choose(call, scope)?;
        let mut enclosing =
            std::iter::successors(scope.expansion.as_ref(), |expansion| expansion.caller.expansion.as_ref());
        if enclosing.any(|expansion| std::ptr::eq(expansion.definition, definition)) {
            return Err(self.error("recursive-macro", format!("`{name}` expands to itself, so it would never end")));
        }
        if call.target.is_some() && definition.result.is_none() {
            return Err(
                self.error("no-result", format!("`{name}` is not declared `-> ANY`, so it has no value to store"))
            );
        }
        for (parameter, argument) in definition.parameters.iter().zip(&mut arguments).filter(|pair| pair.0.is_once) {
            *argument = self.evaluate_once(argument.clone(), parameter.name)?;
        }
        let exit = (self.new_label(), self.open.len());
        let expansion = Expansion { definition, name, call: self.span, caller: scope.clone(), arguments, exit };
        let inner = Rc::new(self.new_scope(file, namespace, Some(expansion)));
        self.expand(&definition.body, &inner)?;
        if definition.result.is_some() {
            self.push_literal(Literal::None);
        }
        self.emit(Op::Label(exit.0));
        self.store_optional(&call.target, scope)
    }

    fn expand(&mut self, body: &'t [Statement], scope: &Rc<Scope<'t>>) -> Expanded {
        self.expansion_depth += 1;
        let result = self.declare(body, scope).and_then(|()| self.statements(body, scope));
        self.expansion_depth -= 1;
        result
    }

    pub(super) fn paste(&mut self, paste: &'t Paste, scope: &Rc<Scope<'t>>) -> Expanded {
        let Binding::Block(names, body, written_in) = self.parameter(paste.block, scope)? else {
            return Err(self
                .error("not-a-block", format!("the argument for `{}` is not a code block", self.quoted(paste.block))));
        };
        if names.len() != paste.arguments.len() {
            return Err(self.error(
                "block-names",
                format!("the block has {} names, and is given {}", names.len(), paste.arguments.len()),
            ));
        }
        self.spend(written_in.substitutions.len() + names.len())?;
        let labels = self.new_label_set([Some(written_in.labels), Some(scope.labels)]);
        let mut inner = Scope { labels, paster: Some(scope.clone()), ..(*written_in).clone() };
        for (&word, (value, is_once)) in names.iter().zip(&paste.arguments) {
            let (name, binding) = (self.spell(word, &written_in)?, self.bind(value, scope)?);
            inner.substitutions.push((name, if *is_once { self.evaluate_once(binding, name)? } else { binding }));
        }
        self.expand(body, &Rc::new(inner))?;
        self.store_optional(&paste.target, scope)
    }

    /// In a block, it leaves the macro in which the block was written, or else the one that pastes it.
    pub(super) fn macro_return(&mut self, value: &'t Option<Expr>, scope: &Rc<Scope<'t>>) -> Expanded {
        let expansion = std::iter::successors(Some(scope), |scope| scope.paster.as_ref())
            .find_map(|scope| scope.expansion.as_ref());
        let Some(expansion) = expansion.filter(|expansion| expansion.exit.1 == self.open.len()) else {
            return Err(
                self.error("misplaced", "`MACRO_RETURN` must be in a macro, and not in a `DEF` or `CLASS` within it")
            );
        };
        if value.is_some() && expansion.definition.result.is_none() {
            return Err(self
                .error("no-result", format!("`{}` is not declared `-> ANY`, so it returns no value", expansion.name)));
        }
        self.load_optional(value, scope)?;
        self.emit(Op::Jump(expansion.exit.0));
        Ok(())
    }
}
