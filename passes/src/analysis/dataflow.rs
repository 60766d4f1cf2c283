//! Solves forward and backward dataflow problems on one function, in either form.
//!
//! An [`Analysis`] says how a fact passes an instruction and an edge, and how two facts join. The solver keeps one fact
//! for each block, where the flow enters it. It takes a block from a worklist, carries that fact through it, and joins
//! the outcome into each neighbour, which goes on the list if its fact has changed. When the list is empty, each block's
//! fact covers every path to it. That happens if `join` moves a fact only one way and only finitely often; if it does
//! not, a budget ends the search with a refusal.
//!
//! An exception may leave a block that ends in `try` at any instruction that can throw. The solver follows those ways
//! too, as uses of the block's second edge.
//!
//! # Example
//!
//! Before which blocks may the program have printed?
//!
//! ```
//! use irtool_ir::{Function, Op, Value};
//! use irtool_passes::analysis::dataflow::{self, Analysis};
//!
//! struct HasPrinted;
//!
//! impl Analysis for HasPrinted {
//!     type Fact = bool;
//!
//!     fn join(&self, known: &mut bool, other: &bool) -> bool {
//!         let changes = *other && !*known;
//!         *known |= *other;
//!         changes
//!     }
//!
//!     fn step(&self, func: &Function, inst: Value, fact: &mut bool) {
//!         *fact |= func[inst].op() == Op::PrintInt;
//!     }
//! }
//!
//! # use irtool_ir::{Builder, Form};
//! # let mut func = Function::new("f", Form::Ssa, 0);
//! # let mut builder = Builder::new(&mut func);
//! # let first = builder.block();
//! # let one = builder.constant(1);
//! # let [second, third] = [(); 2].map(|()| builder.func.add_block());
//! # builder.jump(second);
//! # builder.start(second);
//! # builder.op(Op::PrintInt, &[one]);
//! # builder.jump(third);
//! # builder.start(third);
//! # builder.op(Op::Return, &[one]);
//! // Of three blocks in a row, the second prints.
//! let before = dataflow::forward(&func, &HasPrinted, false).unwrap();
//! assert_eq!([first, second, third].map(|block| before[block]), [Some(false), Some(false), Some(true)]);
//!
//! // Run backward, the same analysis tells after which blocks it may still print.
//! let after = dataflow::backward(&func, &irtool_ir::Cfg::new(&func), &HasPrinted, false).unwrap();
//! assert_eq!([first, second, third].map(|block| after[block]), [Some(true), Some(false), Some(false)]);
//! ```

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use irtool_ir::{Block, Cfg, Function, SecondaryMap, Value};
use irtool_source::Diagnostic;
use smallvec::SmallVec;

/// The edge of a `try` that an exception takes.
const HANDLER_EDGE: usize = 1;

/// A dataflow problem.
pub trait Analysis {
    /// What is known at one point of a function.
    type Fact: Clone;

    /// Makes `known` cover `other` too, and says whether that changed it.
    fn join(&self, known: &mut Self::Fact, other: &Self::Fact) -> bool;

    /// Takes a fact past an instruction, in the direction of the flow.
    fn step(&self, func: &Function, inst: Value, fact: &mut Self::Fact);

    /// Takes a fact along a block's edge with this index. In SSA form that is where parameters get their values.
    fn edge(&self, _func: &Function, _block: Block, _index: usize, _fact: &mut Self::Fact) {}

    /// Going forward, what an exception takes of a fact from the middle of a block to the edge of its handler.
    fn thrown(&self, _func: &Function, _block: Block, fact: &Self::Fact) -> Self::Fact {
        fact.clone()
    }

    /// The work that the solver may do before it gives up. Each instruction that it passes costs 1.
    fn budget(&self, func: &Function) -> usize {
        const WALKS: usize = 1 << 12;
        WALKS.saturating_mul(func.instruction_count())
    }

    /// What it costs to copy a fact, if that is more than passing an instruction.
    fn size(&self, _fact: &Self::Fact) -> usize {
        0
    }
}

/// For each block, the fact where the flow enters it; `None` if the block is unreachable.
pub type Facts<F> = SecondaryMap<Block, Option<F>>;

/// The fact at the start of each block, given the one at the start of the function. It fails only at the budget.
pub fn forward<A: Analysis>(func: &Function, analysis: &A, at_entry: A::Fact) -> Result<Facts<A::Fact>, Diagnostic> {
    let mut facts = Facts::new();
    facts[func.entry()] = Some(at_entry);
    forward_from(func, analysis, facts)
}

/// [`forward`], going on from the facts that some blocks have already.
pub(crate) fn forward_from<A: Analysis>(
    func: &Function,
    analysis: &A,
    facts: Facts<A::Fact>,
) -> Result<Facts<A::Fact>, Diagnostic> {
    // Frontends lay a block out after most of those that lead to it, so this order needs no graph and few rounds.
    let mut solver = Solver::new(func, analysis, func.layout.clone(), facts);
    while let Some((block, mut fact)) = solver.next()? {
        let is_guarded = func.is_guarded(block);
        for &inst in &func[block].insts {
            // What an instruction has done by the time it throws lies between nothing and everything.
            let may_leave = is_guarded && func[inst].op().may_throw();
            if may_leave {
                solver.send_forward(block, HANDLER_EDGE, analysis.thrown(func, block, &fact))?;
            }
            analysis.step(func, inst, &mut fact);
            if may_leave {
                solver.send_forward(block, HANDLER_EDGE, analysis.thrown(func, block, &fact))?;
            }
        }
        let edge_count = func[block].edges.len();
        for (index, fact) in std::iter::repeat_n(fact, edge_count).enumerate() {
            solver.send_forward(block, index, fact)?;
        }
    }
    Ok(solver.facts)
}

/// The fact at the end of each block, after its terminator. Every block starts from `least`, which must change nothing
/// that it is joined to; what holds on leaving the function is for `step` to say at a `return`. It fails only at the
/// budget.
pub fn backward<A: Analysis>(
    func: &Function,
    cfg: &Cfg,
    analysis: &A,
    least: A::Fact,
) -> Result<Facts<A::Fact>, Diagnostic> {
    // Every block is walked at least once, since an endless loop has no way out to start from.
    let mut facts = Facts::new();
    let mut incoming = SecondaryMap::<Block, SmallVec<[(Block, usize); 2]>>::new();
    for &block in cfg.order() {
        facts[block] = Some(least.clone());
        for (index, edge) in func[block].edges.iter().enumerate() {
            incoming[edge.target].push((block, index));
        }
    }
    let mut solver = Solver::new(func, analysis, cfg.order().iter().rev().copied().collect(), facts);
    // For each guarded block, what its handler's edge alone has brought.
    let mut from_handler = Facts::<A::Fact>::new();
    while let Some((block, mut fact)) = solver.next()? {
        for &inst in func[block].insts.iter().rev() {
            let thrown = from_handler[block].as_ref().filter(|_| func[inst].op().may_throw());
            if let Some(thrown) = thrown {
                solver.charge(block, analysis.size(thrown))?;
                analysis.join(&mut fact, thrown);
            }
            analysis.step(func, inst, &mut fact);
            if let Some(thrown) = thrown {
                analysis.join(&mut fact, thrown);
            }
        }
        for &(above, index) in &incoming[block] {
            let mut fact = fact.clone();
            solver.charge(above, analysis.size(&fact))?;
            analysis.edge(func, above, index, &mut fact);
            let is_handler = index == HANDLER_EDGE && func.is_guarded(above);
            if is_handler && absorb(analysis, &mut from_handler[above], fact.clone()) {
                solver.schedule(above);
            }
            solver.receive(above, fact);
        }
    }
    Ok(solver.facts)
}

/// Joins a fact into a place that may have none yet, and says whether the place changed.
fn absorb<A: Analysis>(analysis: &A, place: &mut Option<A::Fact>, fact: A::Fact) -> bool {
    match place {
        Some(known) => analysis.join(known, &fact),
        None => {
            *place = Some(fact);
            true
        }
    }
}

struct Solver<'a, A: Analysis> {
    func: &'a Function,
    analysis: &'a A,
    facts: Facts<A::Fact>,
    /// The pending block that comes first here is walked first, so that a loop settles before what follows it.
    order: Vec<Block>,
    positions: SecondaryMap<Block, usize>,
    pending: BinaryHeap<Reverse<usize>>,
    is_pending: SecondaryMap<Block, bool>,
    budget: usize,
}

impl<'a, A: Analysis> Solver<'a, A> {
    /// Each block that has a fact is pending.
    fn new(func: &'a Function, analysis: &'a A, order: Vec<Block>, facts: Facts<A::Fact>) -> Self {
        let mut positions = SecondaryMap::new();
        let mut pending = BinaryHeap::new();
        let mut is_pending = SecondaryMap::new();
        for (position, &block) in order.iter().enumerate() {
            positions[block] = position;
            is_pending[block] = facts[block].is_some();
            if is_pending[block] {
                pending.push(Reverse(position));
            }
        }
        Solver { func, analysis, facts, order, positions, pending, is_pending, budget: analysis.budget(func) }
    }

    /// The next block to walk, with a copy of its fact.
    fn next(&mut self) -> Result<Option<(Block, A::Fact)>, Diagnostic> {
        let Some(Reverse(position)) = self.pending.pop() else { return Ok(None) };
        let block = self.order[position];
        self.is_pending[block] = false;
        self.charge(block, self.func[block].insts.len())?;
        Ok(self.facts[block].clone().map(|fact| (block, fact)))
    }

    fn charge(&mut self, block: Block, cost: usize) -> Result<(), Diagnostic> {
        self.budget = self.budget.checked_sub(cost).ok_or_else(|| {
            let span = self.func.origin(self.func.terminator(block)).span;
            Diagnostic::refusal("limit", "an analysis does not settle in this loop", span)
        })?;
        Ok(())
    }

    fn send_forward(&mut self, block: Block, index: usize, mut fact: A::Fact) -> Result<(), Diagnostic> {
        self.charge(block, self.analysis.size(&fact))?;
        self.analysis.edge(self.func, block, index, &mut fact);
        self.receive(self.func[block].edges[index].target, fact);
        Ok(())
    }

    fn receive(&mut self, block: Block, fact: A::Fact) {
        if absorb(self.analysis, &mut self.facts[block], fact) {
            self.schedule(block);
        }
    }

    fn schedule(&mut self, block: Block) {
        if !std::mem::replace(&mut self.is_pending[block], true) {
            self.pending.push(Reverse(self.positions[block]));
        }
    }
}
