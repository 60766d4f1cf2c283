//! The dominator tree, numbered so that a dominance query takes constant time.

use cranelift_entity::EntityRef;

use super::{Adjacency, Cfg};
use crate::Block;

/// Which reachable blocks lie on every path to which others.
#[derive(Clone, Debug)]
pub struct Dominators {
    parents: Vec<Option<Block>>,
    preorder: Vec<Block>,
    /// The range of `preorder` that each block's subtree takes.
    subtrees: Vec<(u32, u32)>,
}

impl Dominators {
    /// The dominator tree of a graph.
    pub fn new(cfg: &Cfg) -> Dominators {
        let (capacity, entry) = (cfg.position.len(), cfg.order[0]);
        let parents = immediate_dominators(cfg);
        let pairs: Vec<_> = cfg.order.iter().filter_map(|&block| Some((parents[block.index()]?, block))).collect();
        let children = Adjacency::new(capacity, &pairs);
        let (mut preorder, mut subtrees) = (Vec::with_capacity(cfg.order.len()), vec![(0, 0); capacity]);
        let mut pending = vec![entry];
        while let Some(block) = pending.pop() {
            subtrees[block.index()] = (preorder.len() as u32, preorder.len() as u32 + 1);
            preorder.push(block);
            pending.extend(children.of(block).iter().rev());
        }
        for &block in preorder.iter().rev() {
            if let Some(parent) = parents[block.index()] {
                subtrees[parent.index()].1 = subtrees[parent.index()].1.max(subtrees[block.index()].1);
            }
        }
        Dominators { parents, preorder, subtrees }
    }

    /// A block's nearest other dominator; `None` for the entry and for unreachable blocks.
    pub fn parent(&self, block: Block) -> Option<Block> {
        self.parents[block.index()]
    }

    /// Whether every path to the reachable block `below` passes through `above`. A block dominates itself.
    pub fn dominates(&self, above: Block, below: Block) -> bool {
        let (start, end) = self.subtrees[above.index()];
        (start..end).contains(&self.subtrees[below.index()].0)
    }

    /// The reachable blocks, each followed at once by those that it dominates.
    pub fn preorder(&self) -> &[Block] {
        &self.preorder
    }
}

const NONE: u32 = u32::MAX;

/// Lengauer and Tarjan's algorithm with path compression. `petgraph`'s own takes quadratic time on a long function with
/// many jumps to one label, so it serves as the oracle of the test below.
fn immediate_dominators(cfg: &Cfg) -> Vec<Option<Block>> {
    // From here on a block is its number in a depth-first walk.
    let (mut number, mut blocks, mut parent) = (vec![NONE; cfg.position.len()], Vec::new(), Vec::new());
    let mut pending = vec![(cfg.order[0], 0)];
    while let Some((block, from)) = pending.pop() {
        if number[block.index()] == NONE {
            let own = blocks.len() as u32;
            number[block.index()] = own;
            blocks.push(block);
            parent.push(from);
            pending.extend(cfg.successors(block).iter().map(|&next| (next, own)));
        }
    }
    let count = blocks.len();
    let own_numbers: Vec<u32> = (0..count as u32).collect();
    let mut forest =
        Forest { ancestor: vec![NONE; count], best: own_numbers.clone(), semi: own_numbers, path: Vec::new() };
    // Each block's list of those whose semidominator it is.
    let (mut first_waiting, mut next_waiting, mut dominator) = (vec![NONE; count], vec![NONE; count], vec![0; count]);
    for node in (1..count).rev() {
        for predecessor in cfg.predecessors(blocks[node]) {
            let best = forest.best_above(number[predecessor.index()] as usize);
            forest.semi[node] = forest.semi[node].min(forest.semi[best]);
        }
        next_waiting[node] = std::mem::replace(&mut first_waiting[forest.semi[node] as usize], node as u32);
        forest.ancestor[node] = parent[node];
        let mut waiting = std::mem::replace(&mut first_waiting[parent[node] as usize], NONE);
        while waiting != NONE {
            let (at, best) = (waiting as usize, forest.best_above(waiting as usize));
            dominator[at] = if forest.semi[best] < forest.semi[at] { best as u32 } else { parent[node] };
            waiting = next_waiting[at];
        }
    }
    let mut parents = vec![None; cfg.position.len()];
    for node in 1..count {
        if dominator[node] != forest.semi[node] {
            dominator[node] = dominator[dominator[node] as usize];
        }
        parents[blocks[node].index()] = Some(blocks[dominator[node] as usize]);
    }
    parents
}

/// The part of the walk's tree that has been handled.
struct Forest {
    ancestor: Vec<u32>,
    /// The node with the least semidominator among those that the link to `ancestor` skips.
    best: Vec<u32>,
    semi: Vec<u32>,
    path: Vec<usize>,
}

impl Forest {
    fn best_above(&mut self, node: usize) -> usize {
        let mut top = node;
        while self.ancestor[top] != NONE && self.ancestor[self.ancestor[top] as usize] != NONE {
            self.path.push(top);
            top = self.ancestor[top] as usize;
        }
        while let Some(below) = self.path.pop() {
            let above = self.ancestor[below] as usize;
            if self.semi[self.best[above] as usize] < self.semi[self.best[below] as usize] {
                self.best[below] = self.best[above];
            }
            self.ancestor[below] = self.ancestor[above];
        }
        self.best[node] as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Edge, Form, Function};

    #[test]
    fn the_tree_is_the_one_that_petgraph_finds() {
        let mut dice = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let mut func = Function::new("", Form::Ssa, 0);
            func.layout = (0..dice.usize(1..40)).map(|_| func.add_block()).collect();
            for block in func.layout.clone() {
                let targets = (0..dice.usize(0..4)).map(|_| func.layout[dice.usize(..func.layout.len())]);
                func[block].edges = targets.map(Edge::from).collect();
            }
            let cfg = Cfg::new(&func);
            let (ours, theirs) = (Dominators::new(&cfg), petgraph::algo::dominators::simple_fast(&cfg, func.entry()));
            func.layout.iter().for_each(|&block| assert_eq!(ours.parent(block), theirs.immediate_dominator(block)));
        }
    }
}
