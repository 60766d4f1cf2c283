//! Rewrite rules as data. `docs/rules.md` gives the syntax, and `rules/` beside this crate's source holds the files.

mod guard;
mod matcher;
mod meaning;
mod on_stack;
mod parse;
pub(crate) mod rewrite;

use std::sync::OnceLock;

use irtool_ir::{Constant, Language, Op};
use irtool_source::{Diagnostic, SourceFile, SourceMap, Span};

pub use guard::Guard;
pub(crate) use meaning::Meanings;

/// The most variables in one rule.
const MOST_VARIABLES: usize = 6;

const COUNTERS: &str = include_str!("../../rules/counters.rules");
const ASSUMED: &str = include_str!("../../rules/assumed.rules");

/// A pattern, or what replaces it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Expr {
    /// A variable, by its index in [`Rule::variables`].
    Variable(usize),
    /// A constant.
    Constant(Constant),
    /// An op with its immediate and operands.
    Op(Op, Immediate, Vec<Expr>),
    /// In a replacement: a condition, and two alternatives of which only one runs.
    If(Box<[Expr; 3]>),
    /// In a replacement: the first for its effect, then the second.
    Do(Box<[Expr; 2]>),
    /// As a whole side: instructions that follow one another in stack form.
    Sequence(Vec<(Op, Immediate)>),
}

/// The immediate of an op in a rule.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Immediate {
    /// The op has none, or the pattern takes any.
    Any,
    /// Exactly this constant or number.
    Is(Constant),
    /// A variable, by its index in [`Rule::variables`].
    Variable(usize),
}

/// One rewrite.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rule {
    /// Its name.
    pub name: String,
    /// Where its name is written.
    pub span: Span,
    /// Its text after the name, on one line.
    pub text: String,
    /// The names of its variables.
    pub variables: Vec<String>,
    /// What it matches: an op or a sequence.
    pub pattern: Expr,
    /// What replaces that.
    pub replacement: Expr,
    /// What must be known, of a variable or, for `None`, of the pattern's result.
    pub guards: Vec<(Guard, Option<usize>)>,
    /// Whether the branch that ends the replacement has its edges the other way round.
    pub swaps_edges: bool,
}

/// Rules in order of priority, indexed by the op at the root of their patterns.
#[derive(Clone, Debug, Default)]
pub struct RuleSet {
    rules: Vec<Rule>,
    by_root: Vec<Vec<u32>>,
}

impl RuleSet {
    /// Adds the rules of a file after those that it has.
    pub fn read(&mut self, file: &SourceFile) -> Result<(), Diagnostic> {
        for rule in parse::rules(file)? {
            if self.rules.iter().any(|known| known.name == rule.name) {
                return Err(Diagnostic::error("rule", format!("there is already a rule `{}`", rule.name), rule.span));
            }
            self.add(rule);
        }
        Ok(())
    }

    /// These rules, and then those of another set that have other names.
    pub fn followed_by(mut self, other: &RuleSet) -> RuleSet {
        for rule in &other.rules {
            if self.rules.iter().all(|known| known.name != rule.name) {
                self.add(rule.clone());
            }
        }
        self
    }

    fn add(&mut self, rule: Rule) {
        let root = match &rule.pattern {
            Expr::Op(root, ..) => Some(*root),
            Expr::Sequence(instructions) => instructions.last().map(|last| last.0),
            _ => None,
        };
        self.by_root.resize(Op::ALL.len(), Vec::new());
        root.into_iter().for_each(|root| self.by_root[root as usize].push(self.rules.len() as u32));
        self.rules.push(rule);
    }

    /// The rules.
    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    fn rooted_at(&self, op: Op) -> &[u32] {
        self.by_root.get(op as usize).map_or(&[], Vec::as_slice)
    }

    fn of_files(texts: &[&str]) -> RuleSet {
        let (mut set, mut sources) = (RuleSet::default(), SourceMap::default());
        for text in texts {
            if let Err(fault) = sources.add_text("built-in rules", *text).and_then(|file| set.read(&file)) {
                panic!("{}", sources.render(&fault, false));
            }
        }
        set
    }

    /// The built-in rules of the `peephole` pass.
    pub fn peephole() -> &'static RuleSet {
        static SET: OnceLock<RuleSet> = OnceLock::new();
        SET.get_or_init(|| RuleSet::of_files(&[include_str!("../../rules/peephole.rules")]))
    }

    /// The other built-in rules that hold with no assumption, by the name of their file.
    pub fn others() -> Vec<(&'static str, RuleSet)> {
        let files = [
            ("canonical", include_str!("../languages/python/canonical.rules")),
            ("python", include_str!("../languages/python/specialise.rules")),
            ("javascript", include_str!("../languages/javascript/specialise.rules")),
            ("shsc", include_str!("../languages/shsc/specialise.rules")),
            ("core", include_str!("../../rules/core.rules")),
            ("text", include_str!("../../rules/text.rules")),
            ("words", include_str!("../../rules/words.rules")),
        ];
        files.into_iter().map(|(name, text)| (name, RuleSet::of_files(&[text]))).collect()
    }

    /// The built-in rules for a target that has only counters, which are proved under its assumptions.
    pub fn for_counters() -> RuleSet {
        RuleSet::of_files(&[COUNTERS])
    }

    /// The other built-in rules for such a target. They have no proof: they say what it means to take doubles for
    /// integers.
    pub fn assumed() -> RuleSet {
        RuleSet::of_files(&[ASSUMED])
    }

    /// Calls of well-known library functions as the ops that they are.
    pub(crate) fn canonical() -> &'static RuleSet {
        static SET: OnceLock<RuleSet> = OnceLock::new();
        SET.get_or_init(|| RuleSet::of_files(&[include_str!("../languages/python/canonical.rules")]))
    }

    /// What a language's ops are in core ops when their operands' types are known, and then a machine's own rules.
    pub(crate) fn specialising(language: Language, machine: Machine) -> &'static RuleSet {
        static SETS: [[OnceLock<RuleSet>; 3]; Language::ALL.len()] = [const { [const { OnceLock::new() }; _] }; _];
        SETS[language as usize][machine as usize].get_or_init(|| {
            let own = match language {
                Language::Python => include_str!("../languages/python/specialise.rules"),
                Language::JavaScript => include_str!("../languages/javascript/specialise.rules"),
                Language::Shsc => include_str!("../languages/shsc/specialise.rules"),
                _ => "",
            };
            let (core, text) = (include_str!("../../rules/core.rules"), include_str!("../../rules/text.rules"));
            match machine {
                Machine::Unbounded => RuleSet::of_files(&[own, core, text]),
                Machine::Words => RuleSet::of_files(&[own, core, text, include_str!("../../rules/words.rules")]),
                Machine::Counters => RuleSet::of_files(&[own, core, COUNTERS, ASSUMED]),
            }
        })
    }
}

/// How a target computes with integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Machine {
    Unbounded,
    Words,
    Counters,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_built_in_file_reads() {
        for language in Language::ALL {
            for machine in [Machine::Unbounded, Machine::Words, Machine::Counters] {
                assert!(!RuleSet::specialising(language, machine).rules().is_empty());
            }
        }
        assert!(!RuleSet::peephole().rules().is_empty() && !RuleSet::canonical().rules().is_empty());
    }
}
