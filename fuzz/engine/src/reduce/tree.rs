//! Shrinks a derivation. Every candidate is one that the generator could have made, so it ends and is well defined.

use arbitrary::Unstructured;
use rustc_hash::FxHashSet;

use super::{Test, drop_runs};
use crate::grammar::Node;
use crate::{Case, Generated};

/// How many random derivations are tried in place of a node that the shortest one cannot replace.
const REDERIVATIONS: u64 = 4;

/// The way from the root to a node: a hole and a position in it, for each level.
type Path = Vec<(usize, usize)>;

struct Shrinker<'a> {
    best: Generated,
    omits: &'a dyn Fn(&str) -> bool,
    test: Test<'a, Generated>,
    tried: FxHashSet<Vec<u8>>,
}

/// The smallest case found that passes the test.
pub(crate) fn derivation(generated: Generated, omits: &dyn Fn(&str) -> bool, test: Test<'_, Generated>) -> Case {
    let mut shrinker = Shrinker { best: generated, omits, test, tried: FxHashSet::default() };
    loop {
        let before = shrinker.best.case.program.bytes.len();
        // Dropping statements pays most, so all of it comes before anything else.
        let finished = shrinker.walk(Shrinker::drop_repeats).and_then(|()| shrinker.walk(Shrinker::replace));
        if finished.is_none() || shrinker.best.case.program.bytes.len() == before {
            return shrinker.best.case;
        }
    }
}

fn at<'a>(root: &'a mut Node, path: &Path) -> &'a mut Node {
    path.iter().fold(root, |node, &(hole, position)| &mut node.holes[hole].nodes[position])
}

/// The outermost nodes of a rule below a node.
fn nested<'a>(node: &'a Node, rule: usize, found: &mut Vec<&'a Node>) {
    for child in node.children() {
        if child.rule == rule { found.push(child) } else { nested(child, rule, found) }
    }
}

impl Shrinker<'_> {
    /// Visits each node before those below it, and later statements before the earlier ones that they may depend on.
    fn walk(&mut self, visit: fn(&mut Self, &Path) -> Option<()>) -> Option<()> {
        let mut work = vec![Path::new()];
        while let Some(path) = work.pop() {
            visit(self, &path)?;
            for (index, hole) in at(&mut self.best.tree, &path).holes.iter().enumerate() {
                work.extend((0..hole.nodes.len()).map(|position| [&path[..], &[(index, position)]].concat()));
            }
        }
        Some(())
    }

    /// Tries a node in place of the one at `path`. What is open in it is derived from `bytes`.
    fn attempt(&mut self, path: &Path, node: Node, bytes: &[u8]) -> Option<bool> {
        let mut tree = self.best.tree.clone();
        *at(&mut tree, path) = node;
        let Some(candidate) = self.best.generator.derive(tree, &mut Unstructured::new(bytes), 0, self.omits) else {
            return Some(false);
        };
        let (new, old) = (&candidate.case, &self.best.case);
        let is_accepted = match new == old && candidate.check == self.best.check {
            true => candidate.tree.size() < self.best.tree.size(),
            false => {
                new.program.bytes.len() < old.program.bytes.len()
                    && self.tried.insert([&new.program.bytes, new.stdin.as_bytes()].concat())
                    && (self.test)(&candidate)?
            }
        };
        if is_accepted {
            self.best = candidate;
        }
        Some(is_accepted)
    }

    fn drop_repeats(&mut self, path: &Path) -> Option<()> {
        let whole = at(&mut self.best.tree, path).clone();
        let count = whole.holes.iter().filter(|hole| hole.repeats).map(|hole| hole.nodes.len()).sum();
        drop_runs(count, &mut |kept| {
            let (mut node, mut kept) = (whole.clone(), kept.iter());
            for hole in node.holes.iter_mut().filter(|hole| hole.repeats) {
                hole.nodes.retain(|_| kept.next() == Some(&true));
            }
            self.attempt(path, node, &[])
        })
    }

    fn replace(&mut self, path: &Path) -> Option<()> {
        let node = at(&mut self.best.tree, path).clone();
        // A shorter spelling of a leaf is not worth a run.
        if node.holes.is_empty() || self.attempt(path, Node::open(node.rule), &[])? {
            return Some(());
        }
        let mut inner = Vec::new();
        nested(&node, node.rule, &mut inner);
        for &descendant in &inner {
            if self.attempt(path, descendant.clone(), &[])? {
                return self.replace(path);
            }
        }
        for seed in (0..REDERIVATIONS).filter(|_| node.size() < 12 && !node.holes.iter().any(|hole| hole.repeats)) {
            let mut bytes = [0; 12];
            fastrand::Rng::with_seed(seed).fill(&mut bytes);
            if self.attempt(path, Node::open(node.rule), &bytes)? {
                break;
            }
        }
        Some(())
    }
}
