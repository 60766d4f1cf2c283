//! Natural loops and their nesting. A cycle with several entries is no natural loop and is not listed.

use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use petgraph::unionfind::UnionFind;

use super::{Cfg, Dominators};
use crate::Block;

/// A natural loop of one function.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Loop(u32);
entity_impl!(Loop, "loop");

#[derive(Clone, Debug)]
struct LoopData {
    header: Block,
    parent: Option<Loop>,
}

/// The loop forest of a function.
#[derive(Clone, Debug)]
pub struct Loops {
    loops: PrimaryMap<Loop, LoopData>,
    innermost: Vec<Option<Loop>>,
}

impl Loops {
    /// Finds the loops, inner ones first. Each is collapsed into its header once found, so no block is walked twice.
    pub fn new(cfg: &Cfg, dominators: &Dominators) -> Loops {
        let capacity = cfg.position.len();
        let mut forest = Loops { loops: PrimaryMap::new(), innermost: vec![None; capacity] };
        let mut collapsed = UnionFind::<usize>::new(capacity);
        let mut header_of_set: Vec<Block> = (0..capacity).map(Block::new).collect();
        for &header in cfg.order.iter().rev() {
            let latches = cfg.predecessors(header).iter().filter(|&&latch| dominators.dominates(header, latch));
            let mut pending: Vec<Block> = latches.copied().collect();
            if pending.is_empty() {
                continue;
            }
            let this = forest.loops.push(LoopData { header, parent: None });
            forest.innermost[header.index()] = Some(this);
            while let Some(block) = pending.pop() {
                let outermost = header_of_set[collapsed.find_mut(block.index())];
                if !collapsed.union(header.index(), outermost.index()) {
                    continue;
                }
                header_of_set[collapsed.find_mut(header.index())] = header;
                match forest.innermost[outermost.index()] {
                    Some(inner) => forest.loops[inner].parent = Some(this),
                    None => forest.innermost[outermost.index()] = Some(this),
                }
                pending.extend(cfg.predecessors(outermost));
            }
        }
        forest
    }

    /// Every loop, each before the one around it.
    pub fn all(&self) -> impl DoubleEndedIterator<Item = Loop> + use<> {
        self.loops.keys()
    }

    /// The block through which every path enters a loop.
    pub fn header(&self, which: Loop) -> Block {
        self.loops[which].header
    }

    /// The loop directly around a loop.
    pub fn parent(&self, which: Loop) -> Option<Loop> {
        self.loops[which].parent
    }

    /// The innermost loop that holds a block.
    pub fn of(&self, block: Block) -> Option<Loop> {
        self.innermost.get(block.index()).copied().flatten()
    }

    /// Whether a block is inside a loop, at any depth.
    pub fn contains(&self, which: Loop, block: Block) -> bool {
        std::iter::successors(self.of(block), |&inner| self.parent(inner)).find(|&outer| outer >= which) == Some(which)
    }
}
