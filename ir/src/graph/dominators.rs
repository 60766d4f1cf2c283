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
        let mut parents = vec![None; capacity];
        if cfg.order.len() > 1 {
            let tree = petgraph::algo::dominators::simple_fast(cfg, entry);
            for &block in &cfg.order[1..] {
                parents[block.index()] = tree.immediate_dominator(block);
            }
        }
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
