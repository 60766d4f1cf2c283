//! `to-stack`: from SSA form back to a stack and locals.
//!
//! Nothing is reordered. A value stays on the stack if it is used once, by the instruction that is next once the
//! trees of the later operands are set aside; every other value lives in a local.

use irtool_ir::{Block, Builder, Cfg, Edge, Effects, EntityRef, Form, Function, Imm, Local, Op, SecondaryMap, Value};

use crate::analysis::{Registers, Sharing};
use crate::{Changed, Options, PassResult, Unit};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    Ok(unit.rewrite_functions(Form::Ssa, |_, func, _| {
        *func = to_stack(func);
        Changed::Graph
    }))
}

/// A function in SSA form, in stack form.
///
/// The stack is empty between blocks. Constants, and pure ops with no operands, are pushed anew at each use. The
/// locals keep the source's names, which need not be distinct, and the name of a temporary is empty.
pub fn to_stack(old: &Function) -> Function {
    let cfg = Cfg::new(old);
    let layout: Vec<Block> = old.layout.iter().copied().filter(|&block| cfg.is_reachable(block)).collect();
    let stays = values_on_the_stack(old, &layout);
    let registers = Registers::new(old, &cfg, Sharing::KeepNames, |value| stays[value] || is_repeated(old, value));

    let mut new = old.empty_like(Form::Stack);
    let name = |register| registers.name(register).map_or("".into(), |local| old.locals[local].clone());
    new.locals = (0..registers.count()).map(name).collect();
    for _ in 0..old.block_capacity() {
        new.add_block();
    }
    let writer = Writer { old, stays, registers };
    for (position, &block) in layout.iter().enumerate() {
        new.layout.push(block);
        new[block].name = old[block].name.clone();
        writer.block(&mut Builder::at(&mut new, block), block, layout.get(position + 1).copied());
    }
    new
}

fn is_repeated(func: &Function, value: Value) -> bool {
    let inst = func[value];
    inst.op() != Op::Param && inst.operand_count() == 0 && inst.op().effects() == Effects::PURE
}

fn values_on_the_stack(func: &Function, layout: &[Block]) -> SecondaryMap<Value, bool> {
    let (uses, mut stays) = (func.use_counts(), SecondaryMap::new());
    let mut wanted: Vec<Value> = Vec::new();
    for &block in layout {
        wanted.clear();
        for &inst in func[block].insts.iter().rev().filter(|&&inst| !is_repeated(func, inst)) {
            // Operands that are passed over here are loaded from their locals.
            while let Some(operand) = wanted.pop() {
                if operand == inst && uses[inst] == 1 {
                    stays[inst] = true;
                    break;
                }
            }
            wanted.extend(func.args(inst));
        }
    }
    stays
}

struct Writer<'a> {
    old: &'a Function,
    stays: SecondaryMap<Value, bool>,
    registers: Registers,
}

impl Writer<'_> {
    fn block(&self, builder: &mut Builder<'_>, block: Block, next: Option<Block>) {
        let old = self.old;
        for &inst in old[block].insts.iter().filter(|&&inst| !self.stays[inst] && !is_repeated(old, inst)) {
            builder.origin = old.origin(inst);
            if old[inst].op() == Op::Jump {
                return self.leave(builder, &old[block].edges[0]);
            }
            self.tree(builder, inst);
            match self.registers.of(inst) {
                Some(register) => builder.set(Local::new(register as usize)),
                None if old[inst].op().has_result() => _ = builder.push_imm(Op::Pop, Imm::Number(1)),
                None => {}
            }
        }
        // An edge with copies gets a block for them. The one that goes on to the next block comes last.
        let mut detours = Vec::new();
        for edge in &old[block].edges {
            let mut target = edge.target;
            if !self.registers.copies(old, edge).is_empty() {
                target = builder.func.add_block();
                detours.push((target, edge));
            }
            builder.edges([target]);
        }
        detours.sort_by_key(|(_, edge)| Some(edge.target) == next);
        for (detour, edge) in detours {
            builder.start(detour);
            self.leave(builder, edge);
        }
    }

    fn leave(&self, builder: &mut Builder<'_>, edge: &Edge) {
        let copies = self.registers.copies(self.old, edge);
        let overlaps = |&(value, _): &(Value, u32)| copies.iter().any(|copy| self.registers.of(value) == Some(copy.1));
        let at_once = if copies.len() > 16 || copies.iter().any(overlaps) { copies.len() } else { 1 };
        for group in copies.chunks(at_once) {
            group.iter().for_each(|copy| self.leaf(builder, copy.0));
            group.iter().rev().for_each(|copy| builder.set(Local::new(copy.1 as usize)));
        }
        builder.jump(edge.target);
    }

    fn leaf(&self, builder: &mut Builder<'_>, value: Value) {
        match self.registers.of(value) {
            Some(register) => builder.get(Local::new(register as usize)),
            None => _ = builder.push_imm(self.old[value].op(), self.old[value].imm()),
        }
    }

    fn tree(&self, builder: &mut Builder<'_>, root: Value) {
        let mut path = vec![(root, 0)];
        while let Some((inst, done)) = path.last_mut() {
            builder.origin = self.old.origin(*inst);
            let operand = self.old.args(*inst).get(*done);
            *done += 1;
            match operand {
                Some(&operand) if self.stays[operand] => path.push((operand, 0)),
                Some(&operand) => self.leaf(builder, operand),
                None => {
                    let data = self.old[*inst];
                    builder.push_variadic(data.op(), data.imm(), data.operand_count());
                    path.pop();
                }
            }
        }
    }
}
