//! Checks of the passes that change how values are held.
//!
//! Each check shows that the module after a pass *refines* the module before it: on every input it writes the same and
//! ends alike, or runs for ever if the first does. Where the first gives an op operands that it is not defined on, the
//! second may do anything.
//!
//! A hint chooses a check and supplies what would otherwise have to be guessed. The check confirms all that it takes
//! from the hint, so a wrong hint can only lose a proof. No check calls the solver or the pass that it checks, and each
//! takes time about linear in the modules. Most are rules for the lockstep walk of [`walk`]. The check of the SEE
//! backend, [`javascript`], needs no hint.

mod delegation;
mod environments;
mod exceptions;
mod floats;
mod function_values;
mod generators;
mod javascript;
mod link;
mod literals;
mod small;
mod throws;
mod walk;

use irtool_ir::{Constant, EntityRef, Form, FuncId, Kinds, Language, Module, Variable, VariableData};
use irtool_passes::Hint;

use crate::verdict::Open;
use crate::{Method, Verdict, structure};

/// What a check established.
#[derive(Debug, Default)]
pub(crate) struct Checked {
    /// The library functions that it takes on trust, by name.
    pub assumed: Vec<String>,
    /// Whether it rests on the library, even if only on functions whose contracts are proved.
    pub links_library: bool,
    /// Two modules of which it is still to be shown that the second does what the first does.
    pub rest: Option<[Module; 2]>,
}

/// Checks that `after` does what `before` does, in the way that the hints describe. Gives `None` if they describe no
/// change in how values are held.
pub(crate) fn check(before: &Module, after: &Module, hints: &[Hint]) -> Option<Result<Checked, Open>> {
    let pair = Pair { before, after };
    let run = |check: &dyn Fn() -> Result<Checked, Open>| Some(pair.are_well_formed().and_then(|()| check()));
    let settle = |check: &dyn Fn() -> Result<(), Open>| run(&|| check().map(|()| Checked::default()));
    if javascript::is_output_for(before, after) {
        return settle(&|| javascript::check(pair));
    }
    hints.iter().find_map(|hint| match hint {
        Hint::Linked { has_big_ints, has_own_strings, lacks } => {
            run(&|| link::check(pair, *has_big_ints, *has_own_strings, lacks))
        }
        Hint::HandlersPruned { throwers } => settle(&|| exceptions::check_pruned(pair, throwers)),
        Hint::ThrowsReported { throwers, reporter, halting, guard } => {
            settle(&|| throws::check(pair, throwers, *reporter, halting, *guard))
        }
        Hint::ExceptionsFlagged { throwers, exception, flag } => {
            settle(&|| exceptions::check_flagged(pair, throwers, *exception, *flag))
        }
        Hint::Environment { .. } => settle(&|| environments::check(pair, hints)),
        Hint::FunctionRecords { arity_slot } => settle(&|| function_values::check(pair, *arity_slot)),
        Hint::FloatsBoxed => settle(&|| floats::check(pair)),
        Hint::StateMachine { .. } => settle(&|| generators::check(pair, hints)),
        Hint::DelegationExpanded => settle(&|| delegation::check(pair)),
        Hint::LiteralsBuilt => settle(&|| literals::check(pair)),
        Hint::EntryVariablesMadeGlobal => run(&|| Ok(small::entry_variables_as_globals(pair))),
        Hint::DialectLowered => run(&|| Ok(small::dialect_ops_as_calls(pair))),
        Hint::WordsWidened => run(&|| Ok(small::words_as_integers(pair))),
        _ => None,
    })
}

/// What the check of a pass's hints shows by itself, for the pass's author. It runs neither module, needs no solver and
/// has no time limit. The verdict is [`Verdict::Proved`], or [`Verdict::Unknown`] with where the check stopped; it is
/// `None` if the hints describe no change in how values are held.
pub fn check_hints(before: &Module, after: &Module, hints: &[Hint]) -> Option<Verdict> {
    Some(match check(before, after, hints)? {
        Ok(Checked { rest: Some([first, second]), .. }) if !structure::are_alike(&first, &second) => {
            Verdict::Unknown("more has changed than the hints say".into())
        }
        Ok(Checked { links_library, .. }) => {
            Verdict::Proved(if links_library { Method::Linking } else { Method::Hints })
        }
        Err(open) => Verdict::Unknown(format!("in {:?}, {}", open.function, open.reason)),
    })
}

/// The check of a link for which there is no hint.
pub(crate) fn check_linking(before: &Module, after: &Module) -> Result<Checked, Open> {
    let pair = Pair { before, after };
    pair.are_well_formed()?;
    link::check_for_any_target(pair)
}

/// The modules on both sides of a pass, with the conditions that several checks put on them.
#[derive(Clone, Copy)]
struct Pair<'a> {
    before: &'a Module,
    after: &'a Module,
}

impl Pair<'_> {
    fn require(self, holds: bool, reason: &str) -> Result<(), Open> {
        if holds { Ok(()) } else { Err(Open::in_module(self.before, reason)) }
    }

    /// The checks rely on what the IR's verifier establishes, such as that a definition dominates its uses.
    fn are_well_formed(self) -> Result<(), Open> {
        let is_well_formed = |module| irtool_ir::verify(module).is_ok();
        self.require(is_well_formed(self.before) && is_well_formed(self.after), "a module is not well formed")
    }

    fn have_same_header(self) -> Result<(), Open> {
        self.have_same_header_but_box(Kinds::NONE)
    }

    /// The same, except that the second module may say that it [boxes](Module::boxed_kinds) these kinds.
    fn have_same_header_but_box(self, kinds: Kinds) -> Result<(), Open> {
        let mut expected = Module::new(self.before.language);
        expected.attributes = self.before.attributes.clone();
        expected.mark_boxed(kinds.and(self.after.boxed_kinds()));
        let header = |it: &Module| (it.language, it.strings, it.word_bits, it.bit_op_bits, it.entry);
        let are_same = header(self.before) == header(self.after) && expected.attributes == self.after.attributes;
        self.require(are_same, "the module has another header")?;
        self.require(self.before.dialect.agrees_with(&self.after.dialect), "an op has another definition")
    }

    /// Every function is an ordinary one in SSA form, with core ops only. So nothing runs a function, throws, or looks
    /// into a value but the ops that are written.
    fn are_core(self) -> Result<(), Open> {
        self.require(self.before.language == Language::Core, "the module has a language's ops")?;
        let has_dialect_ops = |module: &Module| !module.used_dialect_ops().is_empty();
        self.require(!has_dialect_ops(self.before) && !has_dialect_ops(self.after), "the module has a dialect's ops")?;
        self.are_plain_ssa()
    }

    fn are_plain_ssa(self) -> Result<(), Open> {
        let mut functions = self.before.functions.values().chain(self.after.functions.values());
        match functions.find(|func| func.form != Form::Ssa || func.is_generator) {
            Some(func) => Err(Open::in_function(func, "the function is a generator, or is in stack form")),
            None => Ok(()),
        }
    }

    /// Each variable is still in its place, as it was. Others may follow.
    fn keep_variables(self) -> Result<(), Open> {
        self.keep_variables_but(|_| false).map(drop)
    }

    /// The same, except that those with some initial values start as `undefined`. Gives them, with the function that
    /// starts their life.
    fn keep_variables_but(self, mut is_deferred: impl FnMut(&Constant) -> bool) -> Result<Deferred, Open> {
        let mut deferred = Deferred::new();
        for (variable, old) in &self.before.variables {
            let mut expected = old.clone();
            if is_deferred(&old.initial) {
                expected.initial = Constant::Undefined;
                deferred[old.owner.unwrap_or(self.before.entry)].push((variable, old.initial.clone()));
            }
            self.require(self.after.variables.get(variable) == Some(&expected), "a variable has changed")?;
        }
        // Only a literal of a language can do anything when it is built.
        let mut added = self.after.variables.values().skip(self.before.variables.len());
        self.require(added.all(|it| it.initial.as_term().is_none()), "an added variable starts as a literal")?;
        Ok(deferred)
    }

    /// A variable that the pass added, and that the old code therefore cannot name.
    fn added_variable(&self, variable: Variable) -> Option<&VariableData> {
        self.after.variables.get(variable).filter(|_| variable.index() >= self.before.variables.len())
    }

    /// Whether a variable is an added global that starts as `false`.
    fn is_added_flag(self, variable: Variable) -> bool {
        self.added_variable(variable).is_some_and(|it| it.owner.is_none() && it.initial == Constant::Bool(false))
    }
}

/// For each function, the variables that its prologue must give their initial values.
type Deferred = irtool_ir::SecondaryMap<FuncId, Vec<(Variable, Constant)>>;
