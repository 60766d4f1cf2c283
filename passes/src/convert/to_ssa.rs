//! `to-ssa`: the stack and the locals become values.
//!
//! Locals get parameters where [`placement`] says, and stack items get one at every join. One walk down the dominator tree
//! then names everything, and parameters that turn out dead or trivial are dropped. A local that would need too many
//! becomes a variable of its function, which no edge has to carry.

use std::sync::Mutex;

use irtool_ir::{
    Block, Builder, Cfg, Constant, Dominators, Edge, EntityRef, Form, FuncId, Function, Imm, Local, Module, Op,
    SecondaryMap, Value, Variable, VariableData,
};
use irtool_source::{Diagnostic, Diagnostics};
use smallvec::SmallVec;

use super::placement;
use super::prepare::{address_of, prepare};
use crate::analysis::StackDepths;
use crate::descriptor::Descriptor;
use crate::optimise::params;
use crate::{Changed, Options, PassResult, Unit};

/// How many stack items the edges of any function may carry, and how many more for each of its instructions.
const MOST_CARRIED_ITEMS: usize = 1 << 24;
const ITEMS_FOR_AN_INSTRUCTION: usize = 32;

/// Why a function is still in stack form.
pub(crate) enum Obstacle {
    Faults(Diagnostics),
    /// These would need too many parameters.
    Locals(Vec<Local>),
}

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    let language = unit.language();
    (language.conversion.before_ssa)(unit, &[])?;
    let mut changed = false;
    // A round that does not finish leaves fewer locals. The second nearly always does.
    loop {
        let obstacles = Mutex::new(Vec::new());
        changed |= unit.rewrite_functions(Form::Stack, |id, func, _| {
            if let Err(obstacle) = convert_function(func, language) {
                obstacles.lock().expect("no thread panics while it holds this").push((id, obstacle));
            }
            Changed::Graph
        });
        let mut obstacles = obstacles.into_inner().expect("no thread panics while it holds this");
        if obstacles.is_empty() {
            return Ok(changed);
        }
        obstacles.sort_by_key(|(id, _)| *id);
        let mut faults = Diagnostics::new();
        for (id, obstacle) in obstacles {
            match obstacle {
                Obstacle::Faults(found) => faults.extend(found),
                Obstacle::Locals(locals) => unit.edit(|module| put_in_memory(module, id, &locals)),
            }
        }
        if !faults.is_empty() {
            faults.sort_by_key(|fault| fault.span);
            return Err(faults);
        }
    }
}

/// Makes variables of some locals of a function in stack form. Each call has its own, as it had its own locals.
fn put_in_memory(module: &mut Module, id: FuncId, locals: &[Local]) {
    let owner = (id != module.entry).then_some(id);
    let func = &mut module.functions[id];
    let mut variables = SecondaryMap::<Local, Option<Variable>>::new();
    for &local in locals {
        variables[local] = Some(module.variables.push(VariableData::new(&func.locals[local], owner)));
    }
    for inst in func.instructions().collect::<Vec<_>>() {
        if let Imm::Local(local) = func[inst].imm()
            && let Some(variable) = variables[local]
        {
            let op = if func[inst].op() == Op::LocalGet { Op::VarGet } else { Op::VarSet };
            func.set_op(inst, op, Imm::Variable(variable));
        }
    }
    let body = std::mem::take(&mut func.layout);
    let mut builder = Builder::new(func);
    for param in (0..builder.func.param_count).map(Local::from_u32) {
        if let Some(variable) = variables[param] {
            builder.get(param);
            builder.push_imm(Op::VarSet, Imm::Variable(variable));
        }
    }
    builder.jump(body[0]);
    func.layout.extend(body);
}

pub(crate) fn convert_function(func: &mut Function, language: &Descriptor) -> Result<(), Obstacle> {
    prepare(func, language);
    let depths = StackDepths::in_language(func, language).map_err(Obstacle::Faults)?;
    *func = convert(func, &depths)?;
    Ok(())
}

fn check_carried_items(func: &Function, cfg: &Cfg, depths: &StackDepths) -> Result<(), Obstacle> {
    let carried = |&block: &Block| depths.at_entry(block).unwrap_or(0) as usize * cfg.predecessors(block).len();
    let most = MOST_CARRIED_ITEMS + ITEMS_FOR_AN_INSTRUCTION * func.value_capacity();
    if cfg.order().iter().map(carried).sum::<usize>() <= most {
        return Ok(());
    }
    let message = "too many values are carried across too many jumps in this function";
    Err(Obstacle::Faults(Diagnostic::refusal("limit", message, func.span).into()))
}

fn convert(old: &Function, depths: &StackDepths) -> Result<Function, Obstacle> {
    let cfg = Cfg::new(old);
    let dominators = Dominators::new(&cfg);
    check_carried_items(old, &cfg, depths)?;
    let mut placed = placement::place(old, &cfg, &dominators).map_err(Obstacle::Locals)?;
    placed[old.entry()] = old.locals.keys().take(old.param_count as usize).collect();
    let mut new = old.empty_like(Form::Ssa);
    // Blocks keep their numbers.
    for _ in 0..old.block_capacity() {
        new.add_block();
    }
    new.layout = old.layout.iter().copied().filter(|&block| cfg.is_reachable(block)).collect();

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
