//! A function as a graph for `petgraph`, and the analyses that follow from its shape alone.

mod dominators;
mod loops;

use cranelift_entity::EntityRef;
use petgraph::visit::{DfsPostOrder, GraphBase, IntoNeighbors, VisitMap, Visitable};

pub use dominators::Dominators;
pub use loops::{Loop, Loops};

use crate::{Block, Function};

const UNREACHABLE: u32 = u32::MAX;

/// Lists of blocks, one for each block, in two flat vectors.
#[derive(Clone, Debug, Default)]
struct Adjacency {
    starts: Vec<u32>,
    blocks: Vec<Block>,
}

impl Adjacency {
    fn new(capacity: usize, pairs: &[(Block, Block)]) -> Self {
        let mut starts = vec![0u32; capacity + 2];
        for (from, _) in pairs {
            starts[from.index() + 2] += 1;
        }
        for index in 2..starts.len() {
            starts[index] += starts[index - 1];
        }
        let mut blocks = vec![Block::new(0); pairs.len()];
        for &(from, to) in pairs {
            let next = &mut starts[from.index() + 1];
            blocks[*next as usize] = to;
            *next += 1;
        }
        Adjacency { starts, blocks }
    }

    fn of(&self, block: Block) -> &[Block] {
        &self.blocks[self.starts[block.index()] as usize..self.starts[block.index() + 1] as usize]
    }
}

/// The control-flow graph of the reachable blocks, exception edges included. `&Cfg` is a `petgraph` graph.
#[derive(Clone, Debug)]
pub struct Cfg {
    successors: Adjacency,
    predecessors: Adjacency,
    order: Vec<Block>,
    position: Vec<u32>,
}

impl Cfg {
    /// The graph of a function whose blocks are all finished.
    pub fn new(func: &Function) -> Cfg {
        let capacity = func.block_capacity();
        let edges = |block: Block| func[block].edges.iter().map(move |edge| (block, edge.target));
        let mut pairs: Vec<_> = func.layout.iter().flat_map(|&block| edges(block)).collect();
        let mut cfg = Cfg {
            successors: Adjacency::new(capacity, &pairs),
            predecessors: Adjacency::default(),
            order: Vec::new(),
            position: vec![UNREACHABLE; capacity],
        };
        let mut order = Vec::with_capacity(func.layout.len());
        let mut walk = DfsPostOrder::new(&cfg, func.entry());
        while let Some(block) = walk.next(&cfg) {
            order.push(block);
        }
        order.reverse();
        pairs.clear();
        for (position, &block) in order.iter().enumerate() {
            cfg.position[block.index()] = position as u32;
            pairs.extend(edges(block).map(|(from, to)| (to, from)));
        }
        cfg.predecessors = Adjacency::new(capacity, &pairs);
        cfg.order = order;
        cfg
    }

    /// The reachable blocks in reverse postorder: each before its successors, but for edges that close a cycle.
    pub fn order(&self) -> &[Block] {
        &self.order
    }

    /// A reachable block's index in [`Cfg::order`].
    pub fn position(&self, block: Block) -> usize {
        self.position[block.index()] as usize
    }

    /// Whether a path from the entry reaches a block.
    pub fn is_reachable(&self, block: Block) -> bool {
        self.position[block.index()] != UNREACHABLE
    }

    /// The targets of a block's edges.
    pub fn successors(&self, block: Block) -> &[Block] {
        self.successors.of(block)
    }

    /// The reachable sources of the edges into a block, once for each edge.
    pub fn predecessors(&self, block: Block) -> &[Block] {
        self.predecessors.of(block)
    }

    /// Whether an edge that goes backwards in [`Cfg::order`] enters a block. Every cycle has such a block.
    pub fn closes_cycle(&self, block: Block) -> bool {
        self.predecessors(block).last().is_some_and(|&last| self.position(last) >= self.position(block))
    }
}

/// The blocks that a `petgraph` traversal has seen.
#[doc(hidden)]
#[derive(Default)]
pub struct Seen(Vec<bool>);

impl VisitMap<Block> for Seen {
    fn visit(&mut self, block: Block) -> bool {
        !std::mem::replace(&mut self.0[block.index()], true)
    }

    fn is_visited(&self, block: &Block) -> bool {
        self.0[block.index()]
    }

    fn unvisit(&mut self, block: Block) -> bool {
        std::mem::take(&mut self.0[block.index()])
    }
}

impl GraphBase for Cfg {
    type NodeId = Block;
    type EdgeId = (Block, Block);
}

impl Visitable for Cfg {
    type Map = Seen;

    fn visit_map(&self) -> Seen {
        Seen(vec![false; self.position.len()])
    }

    fn reset_map(&self, map: &mut Seen) {
        *map = self.visit_map();
    }
}

impl<'a> IntoNeighbors for &'a Cfg {
    type Neighbors = std::iter::Copied<std::slice::Iter<'a, Block>>;

    fn neighbors(self, block: Block) -> Self::Neighbors {
        self.successors(block).iter().copied()
    }
}
