//! Grows a derivation tree from unstructured bytes, and writes its text.
//!
//! One walk does both, because what may be chosen depends on the variables bound so far. So the reducer can open any
//! node of a finished tree and have it derived anew in its context.

use std::hash::BuildHasher;

use arbitrary::Unstructured;
use rustc_hash::FxBuildHasher;

use super::{Alternative, Grammar, Guard, Name, Part, RuleId, Source};

/// Fresh numbers start above every variable that a grammar numbers itself.
const FIRST_FRESH: usize = 100;
/// An alternative of this weight or more is never left out of a program's mix.
const ESSENTIAL: u32 = 10;
/// A rule that nests this deeply has guards that shut out all of its endings.
const DEEPEST: usize = 200;
/// A derivation with more nodes, or more bytes of text, comes from a grammar that explodes.
const MOST_NODES: usize = 1 << 20;
const LONGEST_TEXT: usize = 1 << 24;

/// One use of a rule.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) rule: RuleId,
    /// `None` until it is derived.
    alternative: Option<usize>,
    /// One for each hole that names a rule.
    pub(crate) holes: Vec<Hole>,
}

#[derive(Clone, Debug)]
pub(crate) struct Hole {
    pub(crate) nodes: Vec<Node>,
    /// Whether it may have any number of nodes.
    pub(crate) repeats: bool,
}

impl Node {
    pub(crate) fn open(rule: RuleId) -> Node {
        Node { rule, alternative: None, holes: Vec::new() }
    }

    pub(crate) fn children(&self) -> impl Iterator<Item = &Node> {
        self.holes.iter().flat_map(|hole| &hole.nodes)
    }

    pub(crate) fn size(&self) -> usize {
        1 + self.children().map(Node::size).sum::<usize>()
    }
}

/// A walk over one tree.
pub(crate) struct Derivation<'a, 'd> {
    grammar: &'a Grammar,
    /// Once it is used up, every choice is the shortest one.
    data: &'a mut Unstructured<'d>,
    /// Picks the alternatives that this program leaves out or favours, so that rare features sometimes crowd together.
    mix: u32,
    /// How many of every four alternatives are left out.
    sparseness: u64,
    /// How deeply a recursive rule may nest.
    nesting_limit: usize,
    /// Says which repeated pieces of text to leave out.
    omits: &'a dyn Fn(&str) -> bool,
    variables: Vec<(Name, Option<String>)>,
    /// The rules being derived that chose to recur though they need not have.
    nested: Vec<RuleId>,
    depth: usize,
    node_count: usize,
    next_fresh: usize,
    text: String,
    /// How many bytes have been moved from the text into variables.
    bound_length: usize,
}

impl<'a, 'd> Derivation<'a, 'd> {
    pub(crate) fn new(
        grammar: &'a Grammar,
        data: &'a mut Unstructured<'d>,
        size: usize,
        omits: &'a dyn Fn(&str) -> bool,
    ) -> Self {
        let (mix, sparseness, nesting) = data.arbitrary::<(u32, u8, u8)>().unwrap_or_default();
        Derivation {
            grammar,
            data,
            mix,
            sparseness: u64::from(sparseness % 4),
            nesting_limit: 1 + usize::from(nesting % 3),
            omits,
            variables: vec![("size", Some(size.to_string()))],
            nested: Vec::new(),
            depth: 0,
            node_count: 0,
            next_fresh: FIRST_FRESH,
            text: String::new(),
            bound_length: 0,
        }
    }

    /// Derives the open nodes and gives the text; `None` if a node stands where its guards do not hold.
    pub(crate) fn write(mut self, root: &mut Node) -> Option<String> {
        self.node(root).map(|()| self.text)
    }

    fn variable(&self, name: &str) -> Option<&str> {
        self.variables.iter().rev().find(|binding| binding.0 == name)?.1.as_deref()
    }

    fn number(&self, text: &str) -> Option<usize> {
        self.variable(text).unwrap_or(text).parse().ok()
    }

    fn allows(&self, alternative: &Alternative) -> bool {
        alternative.guards.iter().all(|guard| match *guard {
            Guard::Bound(name) => self.variable(name).is_some(),
            Guard::Unbound(name) => self.variable(name).is_none(),
            Guard::Above(more, less) => {
                self.number(more).zip(self.number(less)).is_some_and(|(more, less)| more > less)
            }
        })
    }

    fn below(&mut self, limit: usize) -> usize {
        self.data.int_in_range(0..=limit.saturating_sub(1) as u32).unwrap_or(0) as usize
    }

    fn weight_in_mix(&self, rule: RuleId, index: usize, weight: u32) -> u32 {
        let hash = FxBuildHasher.hash_one((self.mix, rule, index)).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40;
        match hash % 16 {
            _ if weight >= ESSENTIAL => weight,
            0 => weight * 4,
            draw if draw / 4 + self.sparseness >= 4 => 0,
            _ => weight,
        }
    }

    fn choose(&mut self, rule: RuleId) -> Option<usize> {
        let all = &self.grammar.rules[rule].alternatives;
        let mut allowed: Vec<_> = (0..all.len()).filter(|&index| self.allows(&all[index])).collect();
        if self.data.is_empty() || allowed.len() < 2 {
            return allowed.into_iter().min_by_key(|&index| all[index].least_size);
        }
        let nesting = self.nested.iter().filter(|&&outer| outer == rule).count().max(self.nested.len() / 2);
        if allowed.iter().any(|&index| !all[index].recurs) && nesting > self.below(self.nesting_limit) {
            allowed.retain(|&index| !all[index].recurs);
        }
        let mut weights: Vec<_> =
            allowed.iter().map(|&index| self.weight_in_mix(rule, index, all[index].weight) as usize).collect();
        if weights.iter().all(|&weight| weight == 0) {
            weights = allowed.iter().map(|&index| all[index].weight as usize).collect();
        }
        let (draw, mut sum) = (self.below(weights.iter().sum()), 0);
        let position = weights.iter().position(|weight| {
            sum += weight;
            draw < sum
        });
        Some(allowed[position?])
    }

    fn node(&mut self, node: &mut Node) -> Option<()> {
        let index = node.alternative.or_else(|| self.choose(node.rule))?;
        node.alternative = Some(index);
        let all = &self.grammar.rules[node.rule].alternatives;
        let alternative = &all[index];
        self.node_count += 1;
        let is_too_large = self.depth == DEEPEST || self.node_count > MOST_NODES || self.is_too_long();
        if !self.allows(alternative) || is_too_large {
            return None;
        }
        let outer = (self.variables.len(), self.nested.len());
        if alternative.recurs && all.iter().any(|other| !other.recurs) {
            self.nested.push(node.rule);
        }
        self.depth += 1;
        self.parts(&alternative.parts, &mut node.holes)?;
        self.depth -= 1;
        self.variables.truncate(outer.0);
        self.nested.truncate(outer.1);
        Some(())
    }

    fn parts(&mut self, parts: &'a [Part], holes: &mut Vec<Hole>) -> Option<()> {
        let (mut fresh, mut next_hole) = (Vec::new(), 0);
        for part in parts {
            let start = self.text.len();
            if let Some((rule, least)) = part.derives() {
                if next_hole == holes.len() {
                    let most = if let Part::Repeat { most, .. } = part { Some(self.number(most)?) } else { None };
                    let more = most.map_or(0, |most| self.below(most.saturating_sub(least).min(MOST_NODES) + 1));
                    let count = least.min(MOST_NODES) + more;
                    holes.push(Hole { nodes: vec![Node::open(rule); count], repeats: most.is_some() });
                }
                self.hole(&mut holes[next_hole])?;
                next_hole += 1;
            }
            match part {
                Part::Text(text) => self.text.push_str(text),
                Part::Write(source) => self.source(source, &mut fresh)?,
                Part::Bind(name, source) => {
                    self.source(source, &mut fresh)?;
                    let value = self.text.split_off(start);
                    self.bound_length += value.len();
                    self.variables.push((name, Some(value)));
                }
                Part::Unbind(name) => self.variables.push((name, None)),
                Part::Repeat { .. } => {}
            }
        }
        Some(())
    }

    fn hole(&mut self, hole: &mut Hole) -> Option<()> {
        for node in &mut hole.nodes {
            let start = self.text.len();
            self.node(node)?;
            if hole.repeats {
                self.text.push('\n');
                if (self.omits)(&self.text[start..]) {
                    self.text.truncate(start);
                }
            }
        }
        Some(())
    }

    fn source(&mut self, source: &Source, fresh: &mut Vec<&'static str>) -> Option<()> {
        let text = match *source {
            Source::Rule(_) => return Some(()),
            Source::Variable(name) => self.variable(name)?.to_owned(),
            Source::Quoted(text) => text.to_owned(),
            Source::Successor(name) => self.number(name)?.checked_add(1)?.to_string(),
            Source::Fresh(name) => {
                // Each use of an alternative binds its `#name` anew, which hides that of any use around it.
                if !fresh.contains(&name) {
                    fresh.push(name);
                    self.variables.push((name, Some(self.next_fresh.to_string())));
                    self.next_fresh += 1;
                }
                self.variable(name)?.to_owned()
            }
        };
        self.text.push_str(&text);
        (!self.is_too_long()).then_some(())
    }

    fn is_too_long(&self) -> bool {
        self.text.len() + self.bound_length > LONGEST_TEXT
    }
}
