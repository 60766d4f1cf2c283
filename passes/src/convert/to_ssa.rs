//! `to-ssa`: the stack and the locals become values.
//!
//! A local gets a parameter at the iterated dominance frontier of its stores, if any block reads it before storing.
//! Stack items get one at every join. One walk down the dominator tree then names everything, and parameters that turn
//! out dead or trivial are dropped.

use irtool_ir::{
    Block, Cfg, Constant, Dominators, Edge, EntityRef, Form, Function, Imm, Local, Op, SecondaryMap, Value,
};
use irtool_source::{Diagnostic, Diagnostics};
use smallvec::SmallVec;

use super::prepare::{address_of, prepare};
use crate::analysis::StackDepths;
use crate::descriptor::Descriptor;
use crate::optimise::params;
use crate::{Changed, Options, PassResult, Unit};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    let language = unit.language();
    (language.conversion.before_ssa)(unit, &[])?;
    let faults = std::sync::Mutex::new(Diagnostics::new());
    let changed = unit.rewrite_functions(Form::Stack, |_, func, _| {
        if let Err(found) = convert_function(func, language) {
            faults.lock().expect("no thread panics while it holds this").extend(found);
        }
        Changed::Graph
    });
    let mut faults = faults.into_inner().expect("no thread panics while it holds this");
    faults.sort_by_key(|fault| fault.span);
    if faults.is_empty() { Ok(changed) } else { Err(faults) }
}

pub(crate) fn convert_function(func: &mut Function, language: &Descriptor) -> Result<(), Diagnostics> {
    prepare(func, language);
    *func = convert(func, &StackDepths::in_language(func, language)?)?;
    Ok(())
}

/// How much work placing parameters may take in any function, and how much more for each of its instructions.
const BUDGET: (usize, usize) = (1 << 24, 32);

type Frontiers = SecondaryMap<Block, SmallVec<[Block; 4]>>;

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

/// The locals that need a parameter in each block; `None` if the edges would carry too many values.
fn place_params(
    func: &Function,
    cfg: &Cfg,
    dominators: &Dominators,
    depths: &StackDepths,
) -> Option<SecondaryMap<Block, SmallVec<[Local; 4]>>> {
    let mut budget = BUDGET.0 + BUDGET.1 * func.value_capacity();
    let frontiers = frontiers(cfg, dominators, budget);
    let mut stores = vec![SmallVec::<[Block; 4]>::new(); func.locals.len()];
    let mut crosses_blocks = vec![false; func.locals.len()];
    for &block in cfg.order() {
        let stack_items = depths.at_entry(block).unwrap_or(0) as usize * cfg.predecessors(block).len();
        budget = budget.checked_sub(stack_items)?;
        for &inst in &func[block].insts {
            if let Imm::Local(local) = func[inst].imm()
                && stores[local.index()].last() != Some(&block)
            {
                match func[inst].op() {
                    Op::LocalSet => stores[local.index()].push(block),
                    _ => crosses_blocks[local.index()] = true,
                }
            }
        }
    }
    let joins: Vec<Block> = cfg.order().iter().copied().filter(|&block| cfg.predecessors(block).len() > 1).collect();
    let mut placed = SecondaryMap::<Block, SmallVec<[Local; 4]>>::new();
    for local in func.locals.keys().filter(|local| crosses_blocks[local.index()]) {
        let mut pending = std::mem::take(&mut stores[local.index()]);
        while let Some(block) = pending.pop() {
            // Every join will do in place of the frontiers, and needs no second round.
            for &join in frontiers.as_ref().map_or(&joins[..], |frontiers| &frontiers[block]) {
                if placed[join].last() != Some(&local) {
                    budget = budget.checked_sub(cfg.predecessors(join).len())?;
                    placed[join].push(local);
                    pending.push(join);
                }
            }
            if frontiers.is_none() {
                break;
            }
        }
    }
    Some(placed)
}

fn convert(old: &Function, depths: &StackDepths) -> Result<Function, Diagnostic> {
    let cfg = Cfg::new(old);
    let dominators = Dominators::new(&cfg);
    let mut new = old.empty_like(Form::Ssa);
    // Blocks keep their numbers.
    for _ in 0..old.block_capacity() {
        new.add_block();
    }
    new.layout = old.layout.iter().copied().filter(|&block| cfg.is_reachable(block)).collect();
    let mut placed = place_params(old, &cfg, &dominators, depths).ok_or_else(|| {
        Diagnostic::refusal("limit", "too many values are carried across too many jumps in this function", old.span)
    })?;
    placed[old.entry()] = old.locals.keys().take(old.param_count as usize).collect();

    let undefined = new.constant(Constant::Undefined);
    let mut renamer = Renamer { old, new, locals: vec![undefined; old.locals.len()], undo: Vec::new(), undefined };
    let mut inherited = SecondaryMap::<Block, Vec<Value>>::new();
    let mut open: Vec<(Block, usize)> = Vec::new();
    let is_join = |block| cfg.predecessors(block).len() > 1;
    let depth = |block| depths.at_entry(block).unwrap_or(0) as usize;
    for &block in dominators.preorder() {
        while let Some((_, mark)) = open.pop_if(|(above, _)| !dominators.dominates(*above, block)) {
            for (local, value) in renamer.undo.drain(mark..).rev() {
                renamer.locals[local.index()] = value;
            }
        }
        open.push((block, renamer.undo.len()));
        for &local in &placed[block] {
            let param = renamer.new.add_param(block);
            renamer.set(local, param);
        }
        let mut stack = std::mem::take(&mut inherited[block]);
        if is_join(block) {
            stack.extend((0..depth(block)).map(|_| renamer.new.add_param(block)));
        }
        let at_entry = if old.is_guarded(block) { stack.clone() } else { Vec::new() };
        renamer.translate(block, &mut stack);
        for (index, edge) in old[block].edges.iter().enumerate() {
            let items = if index == 1 && old.is_guarded(block) { &at_entry } else { &stack };
            let items = items.iter().copied().chain(std::iter::repeat(undefined)).take(depth(edge.target));
            let mut args: SmallVec<_> = placed[edge.target].iter().map(|local| renamer.locals[local.index()]).collect();
            if is_join(edge.target) {
                args.extend(items);
            } else {
                inherited[edge.target].extend(items);
            }
            renamer.new[block].edges.push(Edge { target: edge.target, args });
        }
    }
    let mut new = renamer.new;
    params::remove_trivial(&mut new, &cfg);
    params::remove_unused(&mut new);
    Ok(new)
}

struct Renamer<'a> {
    old: &'a Function,
    new: Function,
    locals: Vec<Value>,
    /// What each store replaced, to put back on leaving its part of the dominator tree.
    undo: Vec<(Local, Value)>,
    undefined: Value,
}

impl Renamer<'_> {
    fn set(&mut self, local: Local, value: Value) {
        self.undo.push((local, std::mem::replace(&mut self.locals[local.index()], value)));
        self.new.suggest_name(value, local);
    }

    fn translate(&mut self, block: Block, stack: &mut Vec<Value>) {
        self.new[block].name = self.old[block].name.clone();
        for &value in &self.old[block].insts {
            let (inst, depth) = (self.old[value], stack.len());
            match (inst.op(), inst.imm()) {
                (Op::Nop, _) | (Op::Dup | Op::Rot, Imm::Number(0)) => {}
                (Op::Pop, Imm::Number(count)) => stack.truncate(depth - count as usize),
                (Op::Dup, Imm::Number(count)) => stack.resize(depth + count as usize, stack[depth - 1]),
                (Op::Pick, Imm::Number(below)) => stack.push(stack[depth - 1 - below as usize]),
                (Op::Rot, Imm::Number(count)) => stack[depth - count as usize..].rotate_right(1),
                (Op::Const, imm) => stack.push(self.new.pooled_constant(imm)),
                (Op::LabelAddress, Imm::Block(label)) => stack.push(self.new.constant(address_of(label))),
                (Op::LocalGet, Imm::Local(local)) => stack.push(self.locals[local.index()]),
                (Op::LocalSet, Imm::Local(local)) => self.set(local, stack.pop().unwrap_or(self.undefined)),
                (op, imm) => {
                    let first = depth - inst.operand_count() as usize;
                    let imm = if op == Op::Try { Imm::Number(0) } else { imm };
                    let made = self.new.add_inst(op, imm, &stack[first..], self.old.origin(value));
                    self.new[block].insts.push(made);
                    stack.truncate(first);
                    stack.extend(op.has_result().then_some(made));
                }
            }
        }
    }
}
