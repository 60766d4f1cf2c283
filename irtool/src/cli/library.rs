//! `library`: what is proved of the runtime library's functions.

use crate::verify::library::{self, Contract, Function, Outcome as Proof};
use serde_json::{Value, json};

use super::arguments::Library;
use super::validate::Solver;
use super::{Failure, INVALID, NO_ANSWER, Outcome, Shell, files};

/// The statuses, in the order in which they are counted.
const STATUSES: [&str; 5] = ["proved", "checked", "assumed", "refuted", "unknown"];

/// A function, with what came of proving its contract again.
struct Row<'a> {
    function: &'a Function,
    proof: Option<Proof>,
}

impl Shell {
    pub(super) fn list_library(&self, arguments: &Library) -> Outcome {
        let all = library::functions().map_err(|fault| Failure::Program(fault.into()))?;
        if let Some(name) = arguments.names.iter().find(|name| !all.iter().any(|it| is_named(it, name))) {
            return Err(Failure::usage(format!("no library function, op or folder is named {name:?}")));
        }
        let is_chosen =
            |it: &&Function| arguments.names.is_empty() || arguments.names.iter().any(|name| is_named(it, name));
        let solver = Solver::new(&arguments.solving)?;
        let mut statuses = Vec::new();
        for function in all.iter().filter(is_chosen) {
            let proof = function.contract.filter(|_| arguments.prove).map(|contract| {
                if let Some(tell) = &solver.settings.progress {
                    tell(&function.implements);
                }
                contract.prove(&solver.settings)
            });
            solver.pause()?;
            let row = Row { function, proof };
            files::print(if arguments.json { format!("{}\n", row.json()) } else { row.text() })?;
            statuses.push(row.status());
        }
        let count = |status: &str| statuses.iter().filter(|&&it| it == status).count();
        if !arguments.json {
            let counts = STATUSES.iter().filter(|it| count(it) > 0).map(|it| format!("{} {it}", count(it)));
            files::print(format!("{}\n", counts.collect::<Vec<_>>().join(", ")))?;
        }
        Ok(match (count("refuted"), count("unknown")) {
            (0, 0) => 0,
            (0, _) => NO_ANSWER,
            _ => INVALID,
        })
    }
}

fn is_named(function: &Function, name: &str) -> bool {
    let op = function.implements.split(' ').next();
    function.name == name || op == Some(name) || function.language.name() == name
}

impl Row<'_> {
    fn status(&self) -> &'static str {
        match (self.function.contract, &self.proof) {
            (None, _) => "assumed",
            (Some(contract), None | Some(Proof::Holds)) if contract.checked_on().is_some() => "checked",
            (_, None | Some(Proof::Holds)) => "proved",
            (_, Some(Proof::Refuted(_))) => "refuted",
            _ => "unknown",
        }
    }

    /// Why the contract is not shown to hold.
    fn reason(&self) -> Option<&str> {
        match &self.proof {
            Some(Proof::Refuted(reason) | Proof::Unknown(reason)) => Some(reason),
            _ => None,
        }
    }

    fn text(&self) -> String {
        let detail = match self.reason() {
            Some(reason) => reason.into(),
            None => self.function.contract.map(claim).unwrap_or_default(),
        };
        let line = format!("{:8} {:17} {:16} {detail}", self.status(), self.function.implements, self.function.name);
        format!("{}\n", line.trim_end())
    }

    fn json(&self) -> Value {
        let function = self.function;
        let contract = function.contract.filter(|_| self.reason().is_none());
        json!({
            "function": function.name,
            "folder": function.language.name(),
            "op": function.implements,
            "status": self.status(),
            "proved_on": contract.map(Contract::proved_on),
            "checked_on": contract.and_then(Contract::checked_on),
            "given": contract.map_or(&[][..], Contract::given),
            "reason": self.reason(),
        })
    }
}

fn claim(contract: &Contract) -> String {
    let domain = match contract.checked_on() {
        Some(bound) => format!("on {bound}; proved on {}", contract.proved_on()),
        None => format!("on {}", contract.proved_on()),
    };
    match contract.given() {
        [] => domain,
        given => format!("{domain}; given {}", given.join(", ")),
    }
}
