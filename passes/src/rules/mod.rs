//! Rewrite rules as data. `docs/rules.md` gives the syntax, and `rules/` beside this crate's source holds those for
//! core ops. Each language's folder holds its own.

mod bodies;
mod guard;
mod matcher;
mod meaning;
mod on_stack;
mod parse;
pub(crate) mod rewrite;

use std::sync::OnceLock;

use irtool_ir::{Constant, Dialect, DialectOp, Language, Op};
use irtool_source::{Diagnostic, SourceFile, SourceMap, Span};

pub use guard::Guard;
pub(crate) use meaning::Meanings;

use crate::descriptor::Descriptor;

/// The most variables in one rule.
const MOST_VARIABLES: usize = 6;

/// The text of the built-in rules for core ops.
pub(crate) mod core_files {
    pub const PEEPHOLE: &str = include_str!("../../rules/peephole.rules");
    pub const CORE: &str = include_str!("../../rules/core.rules");
    pub const TEXT: &str = include_str!("../../rules/text.rules");
    pub const WORDS: &str = include_str!("../../rules/words.rules");
    pub const COUNTERS: &str = include_str!("../../rules/counters.rules");
    pub const ASSUMED: &str = include_str!("../../rules/assumed.rules");
}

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
    /// The ops that it names beyond those of the op table.
    pub dialect: Dialect,
}

impl Rule {
    /// The definition of one of its ops, if that is of a dialect.
    pub fn dialect_op(&self, op: Op, immediate: &Immediate) -> Option<&DialectOp> {
        match immediate {
            Immediate::Is(name) if op.is_of_a_dialect() => self.dialect.get(name.as_ascii()?),
            _ => None,
        }
    }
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
        self.read_with(file, &Dialect::default())
    }

    /// [`RuleSet::read`] for rules that may name the ops of a dialect.
    pub fn read_with(&mut self, file: &SourceFile, dialect: &Dialect) -> Result<(), Diagnostic> {
        self.read_part(file, 0..file.text().len(), dialect)
    }

    pub(crate) fn read_part(
        &mut self,
        file: &SourceFile,
        part: std::ops::Range<usize>,
        dialect: &Dialect,
    ) -> Result<(), Diagnostic> {
        for rule in parse::rules(file, part, dialect)? {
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

    pub(crate) fn of_files(texts: &[&str]) -> RuleSet {
        let (mut set, mut sources) = (RuleSet::default(), SourceMap::default());
        for text in texts {
            if let Err(fault) = sources.add_text("built-in rules", *text).and_then(|file| set.read(&file)) {
                panic!("{}", sources.render(&fault, false));
            }
        }
        set
    }

    /// The built-in rules of the `peephole` pass that can match in one language.
    pub(crate) fn peephole_of(language: &Descriptor) -> &'static RuleSet {
        static SETS: PerLanguage = [const { OnceLock::new() }; _];
        SETS[language.language as usize]
            .get_or_init(|| RuleSet::of_files(&[language.rules.peephole, core_files::PEEPHOLE]))
    }

    /// Calls of well-known library functions as the ops that they are.
    pub(crate) fn canonical(language: &Descriptor) -> &'static RuleSet {
        static SETS: PerLanguage = [const { OnceLock::new() }; _];
        SETS[language.language as usize].get_or_init(|| RuleSet::of_files(&[language.rules.canonical]))
    }

    /// What a language's ops are in core ops when their operands' types are known, and then a machine's own rules.
    pub(crate) fn specialising(language: &Descriptor, machine: Machine) -> &'static RuleSet {
        use core_files::{ASSUMED, CORE, COUNTERS, TEXT, WORDS};
        static SETS: [PerLanguage; 3] = [const { [const { OnceLock::new() }; _] }; _];
        let own = &language.rules;
        SETS[machine as usize][language.language as usize].get_or_init(|| match machine {
            Machine::Unbounded => RuleSet::of_files(&[own.specialise, CORE, TEXT]),
            Machine::Words => RuleSet::of_files(&[own.specialise, CORE, TEXT, WORDS]),
            Machine::Counters => {
                RuleSet::of_files(&[own.specialise, CORE, own.counters, COUNTERS, own.assumed, ASSUMED])
            }
        })
    }
}

/// Rules that are read when a language first needs them.
type PerLanguage = [OnceLock<RuleSet>; Language::ALL.len()];

/// How a target computes with integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Machine {
    Unbounded,
    Words,
    Counters,
}
