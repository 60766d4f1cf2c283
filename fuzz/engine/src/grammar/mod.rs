//! The grammars that programs are derived from. `docs/fuzzing.md` describes their notation.

mod derive;
mod parse;

pub(crate) use derive::{Derivation, Node};

/// An index into [`Grammar::rules`].
type RuleId = usize;

/// The name of a variable. A binding holds for the rest of its alternative, and for all that is derived there.
type Name = &'static str;

pub(crate) struct Grammar {
    rules: Vec<Rule>,
}

struct Rule {
    name: &'static str,
    alternatives: Vec<Alternative>,
}

struct Alternative {
    /// Where it stands in its file.
    line: usize,
    weight: u32,
    guards: Vec<Guard>,
    parts: Vec<Part>,
    /// Whether its own rule can be derived within it.
    recurs: bool,
    /// The length of its shortest derivation, roughly.
    least_size: usize,
}

enum Guard {
    Bound(Name),
    Unbound(Name),
    /// The first is more than the second. Each is a variable or a number.
    Above(&'static str, &'static str),
}

enum Part {
    Text(&'static str),
    Write(Source),
    Bind(Name, Source),
    Unbind(Name),
    /// From `least` to `most` derivations, each on its own lines. The reducer may drop any of them.
    Repeat {
        rule: RuleId,
        least: usize,
        most: &'static str,
    },
}

/// Where a piece of text comes from.
enum Source {
    Rule(RuleId),
    Variable(Name),
    /// A number that no other use of any alternative has.
    Fresh(&'static str),
    Quoted(&'static str),
    /// One more than a variable.
    Successor(Name),
}

impl Part {
    /// The rule that it derives, and how often at least.
    fn derives(&self) -> Option<(RuleId, usize)> {
        match *self {
            Part::Write(Source::Rule(rule)) | Part::Bind(_, Source::Rule(rule)) => Some((rule, 1)),
            Part::Repeat { rule, least, .. } => Some((rule, least)),
            _ => None,
        }
    }
}

impl Grammar {
    /// A node of the named rule that is yet to be derived.
    pub(crate) fn start(&self, name: &str) -> Option<Node> {
        self.rules.iter().position(|rule| rule.name == name).map(Node::open)
    }
}
