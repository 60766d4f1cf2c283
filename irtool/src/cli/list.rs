//! `formats`, `passes`, `rules` and `completions`.

use std::fmt::Write;

use crate::ir::Language;
use crate::passes::Level;
use crate::passes::rules::RuleSet;

use super::{Outcome, Shell, files};

/// What the rules of a set rest on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Basis {
    /// The meanings of ops alone.
    Exact,
    /// Those, and the assumptions of a target that has only counters.
    Counters,
    /// Nothing: they are assumptions themselves.
    Assumed,
}

impl Shell {
    pub(super) fn list_formats(&self) -> Outcome {
        let mut text = String::new();
        for format in &self.session.formats {
            let kind = if format.magic.is_some() { "binary" } else { "text" };
            let ways = match (format.is_readable, format.backend.is_some()) {
                (true, true) => "read, write",
                (true, false) => "read",
                (false, _) => "write",
            };
            let _ = writeln!(text, "{:7}{kind:8}{ways:13}{}", format.name, format.summary);
        }
        files::print(text).map(|()| 0)
    }

    pub(super) fn list_rules(&mut self, arguments: &super::arguments::Rules) -> Outcome {
        self.load_rules(&arguments.rules)?;
        let mut sets = vec![("peephole", self.session.rules(), Basis::Exact)];
        if arguments.all {
            sets.extend(RuleSet::others().into_iter().map(|(name, set)| (name, set, Basis::Exact)));
            sets.push(("counters", RuleSet::for_counters(), Basis::Counters));
            sets.push(("assumed", RuleSet::assumed(), Basis::Assumed));
        }
        if arguments.prove {
            return self.prove_rules(arguments, &sets);
        }
        let rules = sets.iter().flat_map(|set| set.1.rules());
        files::print(rules.map(|rule| format!("rule {}: {}\n", rule.name, rule.text)).collect::<String>()).map(|()| 0)
    }

    pub(super) fn list_passes(&self) -> Outcome {
        let mut text = String::new();
        for pass in self.session.passes.passes() {
            let _ = writeln!(text, "{:22} {}", pass.name, pass.summary);
            for option in pass.options {
                let _ = writeln!(text, "{:22} {}", format!("  {}={}", option.name, option.default), option.summary);
            }
        }
        for level in Level::ALL {
            let _ = writeln!(text, "\n-{level:?}");
            for language in Language::ALL {
                let _ =
                    writeln!(text, "  {:20} {}", format!("within {}", language.name()), level.optimisation(language));
            }
            let _ = writeln!(text, "  {:20} {}", "to core ops", level.lowering());
        }
        files::print(text).map(|()| 0)
    }
}

pub(super) fn completions(shell: clap_complete::Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut <super::Arguments as clap::CommandFactory>::command(), "irtool", &mut script);
    files::print(script).map(|()| 0)
}
