//! The runtime library under contract. `docs/library-contracts.md` is the user's guide.
//!
//! A [`Contract`] says that a library function, on the operands of a stated domain, does what its op means. It is
//! checked for each kind of target that links the function (`configuration`). The domain is cut into cases of one kind
//! and size (`domain`), the compiled function is run on the terms of each case (`run`, `values`), and the solver is
//! asked for operands on which a path ends otherwise than the op does (`check`, `lemmas`).
//!
//! A proof may take the function of a core op by its contract, in place of following the call. That function is either
//! earlier in the table (`table`) or has no contract, so no proof rests on itself.

mod check;
mod configuration;
mod domain;
mod lemmas;
mod run;
mod table;
#[cfg(test)]
mod tests;
mod values;

use std::time::Duration;

use irtool_ir::{Language, Module, Op};
use irtool_passes::Target;
use irtool_runtime::Library;
use irtool_source::Diagnostic;

use crate::{Settings, worker};
use configuration::Configuration;
use domain::Domain;

/// How long past its time a check may take to notice that, before it is given up.
const GRACE: Duration = Duration::from_secs(5);

/// A function of the runtime library that implements an op.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Function {
    /// The folder that it is in.
    pub language: Language,
    /// Its name, which no other function of that folder or of the core library has.
    pub name: &'static str,
    /// Its op, with the immediate if it is for only one.
    pub implements: String,
    /// What is claimed of it; `None` if it is only assumed to be right.
    pub contract: Option<&'static Contract>,
}

/// What a function must do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Meaning {
    Op(Op),
    /// JavaScript's ToUint32 of a double, which every bit operator starts with.
    ToUint32,
}

/// The claim that a library function does what its op means. The tests prove each one again.
#[derive(Clone, Copy, Debug)]
pub struct Contract {
    function: &'static str,
    meaning: Meaning,
    proved: &'static Domain,
    checked: Option<&'static Domain>,
    given: &'static [&'static str],
}

/// What came of checking a contract.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It holds as it is stated.
    Holds,
    /// The function was run on constants and broke it, in the way that the text says.
    Refuted(String),
    /// Neither was shown, for this reason.
    Unknown(String),
}

impl Contract {
    /// The operands on which it is proved, such as `words`.
    pub fn proved_on(&self) -> &'static str {
        self.proved.description
    }

    /// The larger operands on which it is checked too, such as `integers of up to 3 limbs`.
    pub fn checked_on(&self) -> Option<&'static str> {
        self.checked.map(|domain| domain.description)
    }

    /// The library functions that its proof takes to be right, on the targets that link them.
    pub fn given(&self) -> &'static [&'static str] {
        self.given
    }

    /// Checks it against the built-in library, for every kind of target.
    pub fn prove(&self, settings: &Settings) -> Outcome {
        match Library::of(self.language()) {
            Ok(library) => self.prove_in(library, settings),
            Err(fault) => Outcome::Unknown(fault.message),
        }
    }

    fn prove_in(&self, library: &'static Library, settings: &Settings) -> Outcome {
        let contract = *self;
        let own = settings.clone();
        let outcome =
            worker::within(settings.timeout.saturating_add(GRACE), move || check::check(&contract, library, &own));
        outcome.unwrap_or_else(|| Outcome::Unknown(crate::verdict::OUT_OF_TIME.into()))
    }

    fn language(&self) -> Language {
        match self.meaning {
            Meaning::Op(op) => op.language(),
            Meaning::ToUint32 => Language::JavaScript,
        }
    }
}

/// Every function that implements an op, and each helper that has a contract of its own.
pub fn functions() -> Result<Vec<Function>, Diagnostic> {
    let mut functions = Vec::new();
    for language in Language::ALL {
        for (name, op, key) in Library::of(language)?.op_functions().filter(|row| row.1.language() == language) {
            let implements = key.map_or_else(|| op.to_string(), |key| format!("{op} \"{key}\""));
            functions.push(Function { language, name, implements, contract: table::find(language, name) });
        }
        let is_helper = |it: &&Contract| it.language() == language && it.meaning == Meaning::ToUint32;
        for contract in table::CONTRACTS.iter().filter(is_helper) {
            let implements = "ToUint32".into();
            functions.push(Function { language, name: contract.function, implements, contract: Some(contract) });
        }
    }
    Ok(functions)
}

/// Whether a library function is proved on all operands, and so is all that its proof takes by contract, when it is
/// linked for a target. `header` has the language and the strings of the program, and the words of the linked module.
pub fn is_proved_for_all_operands(name: &str, header: &Module, target: &Target) -> bool {
    let Some(contract) = table::find(header.language, name) else { return false };
    let configuration = Configuration::of(header, target);
    let Ok(library) = Library::of(header.language) else { return false };
    let is_settled = |name: &&str| {
        let is_linked = match library.op_functions().find(|row| row.0 == *name) {
            Some((_, op, _)) => configuration.lacks(op),
            None => *name != run::BIG_CONSTANT || !configuration.has_big_ints,
        };
        !is_linked || is_proved_for_all_operands(name, header, target)
    };
    contract.proved.is_total
        && Configuration::all(contract).contains(&configuration)
        && contract.given.iter().all(is_settled)
}
