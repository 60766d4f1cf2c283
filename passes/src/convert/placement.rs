//! Decides which locals become block parameters, and where.
//!
//! A local gets a parameter at the iterated dominance frontier of its stores, if any block reads it before storing. Each
//! parameter costs an argument on every edge into its block, so n locals and n edges can cost n², as in an interpreter with
//! a register for each of its cases, or a long `try` block. So placing has a budget that is linear in the function.
//! If that does not do for all locals, then those that cost far more than they are used stay in memory.

use irtool_ir::{Block, Cfg, Dominators, EntityRef, Function, Imm, Local, Op, SecondaryMap};
use smallvec::SmallVec;

/// The steps that all locals share: so many in any function, and so many more for each of its instructions.
const SHARED_STEPS: usize = 1 << 16;
const STEPS_FOR_AN_INSTRUCTION: usize = 4;
/// A local is cheap if it takes no more than this for each of its uses. Only what goes beyond that is shared.
const STEPS_FOR_A_USE: usize = 8;

pub(super) type Parameters = SecondaryMap<Block, SmallVec<[Local; 4]>>;

type Frontiers = SecondaryMap<Block, SmallVec<[Block; 4]>>;

/// How a function uses one local.
#[derive(Clone, Default)]
struct Usage {
    stores: SmallVec<[Block; 4]>,
    crosses_blocks: bool,
    count: usize,
}

/// The locals that need a parameter in each block; or else the locals that must first be put in memory.
pub(super) fn place(func: &Function, cfg: &Cfg, dominators: &Dominators) -> Result<Parameters, Vec<Local>> {
    let mut shared = SHARED_STEPS + STEPS_FOR_AN_INSTRUCTION * func.value_capacity();
    let frontiers = frontiers(cfg, dominators, shared);
    let joins: Vec<Block> = cfg.order().iter().copied().filter(|&block| cfg.predecessors(block).len() > 1).collect();
    let usages = usages(func, cfg);

    let mut search = Search { cfg, frontiers, joins, parameters: Parameters::new() };
    let mut costly = Vec::new();
    let mut fits = true;
    for (local, usage) in func.locals.keys().zip(&usages).filter(|(_, usage)| usage.crosses_blocks) {
        let own = STEPS_FOR_A_USE * usage.count;
        let steps = search.place(local, &usage.stores, own + shared);
        if steps > own {
            costly.push(local);
            fits &= steps <= own + shared;
            shared = shared.saturating_sub(steps - own);
        }
    }
    if fits { Ok(search.parameters) } else { Err(costly) }
}

fn usages(func: &Function, cfg: &Cfg) -> Vec<Usage> {
    let mut usages = vec![Usage::default(); func.locals.len()];
    for &block in cfg.order() {
        for &inst in &func[block].insts {
            let Imm::Local(local) = func[inst].imm() else { continue };
            let usage = &mut usages[local.index()];
            usage.count += 1;
            match func[inst].op() {
                _ if usage.stores.last() == Some(&block) => {}
                Op::LocalSet => usage.stores.push(block),
                _ => usage.crosses_blocks = true,
            }
        }
    }
    usages
}

/// `None` past the budget: the frontiers of loops within loops grow with the square of their number.
fn frontiers(cfg: &Cfg, dominators: &Dominators, mut budget: usize) -> Option<Frontiers> {
    let mut frontiers = Frontiers::new();
    for &block in cfg.order() {
        for &predecessor in cfg.predecessors(block) {
            let mut runner = Some(predecessor);
            while let Some(above) = runner
                .filter(|&above| Some(above) != dominators.parent(block) && frontiers[above].last() != Some(&block))
            {
                budget = budget.checked_sub(1)?;
                frontiers[above].push(block);
                runner = dominators.parent(above);
            }
        }
    }
    Some(frontiers)
}

struct Search<'a> {
    cfg: &'a Cfg,
    frontiers: Option<Frontiers>,
    joins: Vec<Block>,
    parameters: Parameters,
}

impl Search<'_> {
    /// Gives the steps that it took, and stops once they pass the budget. A step is a look at a block, or an argument.
    fn place(&mut self, local: Local, stores: &[Block], budget: usize) -> usize {
        let mut steps = 0;
        let mut pending = stores.to_vec();
        while let Some(block) = pending.pop() {
            // Every join will do in place of the frontiers, and needs no second round.
            for &join in self.frontiers.as_ref().map_or(&self.joins[..], |frontiers| &frontiers[block]) {
                steps += 1;
                if self.parameters[join].last() != Some(&local) {
                    steps += self.cfg.predecessors(join).len();
                    self.parameters[join].push(local);
                    pending.push(join);
                }
                if steps > budget {
                    return steps;
                }
            }
            if self.frontiers.is_none() {
                break;
            }
        }
        steps
    }
}
