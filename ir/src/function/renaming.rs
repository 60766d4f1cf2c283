//! Changes to every use of values at once.

use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityList, EntityRef, PrimaryMap, SecondaryMap};

use super::{BlockData, Function, Imm};
use crate::{Block, Op, Value};

impl Function {
    /// Renumbers the values of a function in SSA form and forgets those that stand in no block, so that dense tables
    /// are small again. Every [`Value`] from before is void.
    pub fn compact(&mut self) {
        let capacity: usize = self.layout.iter().map(|&block| self[block].params.len() + self[block].insts.len()).sum();
        let old_insts = std::mem::replace(&mut self.insts, PrimaryMap::with_capacity(capacity + self.constants.len()));
        let old_origins = std::mem::replace(&mut self.origins, Vec::with_capacity(capacity + self.constants.len()));
        let (old_names, old_args) = (std::mem::take(&mut self.value_names), std::mem::take(&mut self.arg_pool));
        self.constant_values.clear();
        let mut renumbered = vec![PackedOption::<Value>::default(); old_insts.len()];
        let mut blocks: PrimaryMap<_, _> = self.blocks.keys().map(|_| BlockData::default()).collect();
        self.layout.iter().for_each(|&block| blocks[block] = std::mem::take(&mut self.blocks[block]));
        let mut renumber = |this: &mut Function, value: Value| {
            renumbered[value.index()].expand().unwrap_or_else(|| {
                let inst = old_insts[value];
                let new = this.add_stack_inst(inst.op, inst.imm(), inst.operand_count, old_origins[value.index()]);
                renumbered[value.index()] = new.into();
                if let (Op::Const, Imm::Const(id)) = (inst.op, inst.imm()) {
                    this.constant_values[id] = new.into();
                }
                old_names[value].expand().into_iter().for_each(|name| this.value_names[new] = name.into());
                new
            })
        };
        for position in 0..self.layout.len() {
            let data = &mut blocks[self.layout[position]];
            data.params.iter_mut().for_each(|param| *param = renumber(self, *param));
            for inst in &mut data.insts {
                let args = old_insts[*inst].args.as_slice(&old_args);
                let mut list = EntityList::from_slice(args, &mut self.arg_pool);
                for (index, &arg) in args.iter().enumerate() {
                    list.as_mut_slice(&mut self.arg_pool)[index] = renumber(self, arg);
                }
                *inst = renumber(self, *inst);
                self.insts[*inst].args = list;
            }
            data.edges.iter_mut().flat_map(|edge| &mut edge.args).for_each(|arg| *arg = renumber(self, *arg));
        }
        self.blocks = blocks;
    }

    /// Renumbers the blocks of a function in SSA form in the order of the layout, and forgets the others, so that a
    /// sweep reads memory in order. Every [`Block`] from before is void.
    pub fn compact_blocks(&mut self) {
        let mut renumbered = vec![Block::new(0); self.blocks.len()];
        (0..).zip(&self.layout).for_each(|(position, block)| renumbered[block.index()] = Block::new(position));
        let mut blocks = PrimaryMap::with_capacity(self.layout.len());
        for block in &mut self.layout {
            let mut data = std::mem::take(&mut self.blocks[*block]);
            data.edges.iter_mut().for_each(|edge| edge.target = renumbered[edge.target.index()]);
            *block = blocks.push(data);
        }
        self.blocks = blocks;
    }

    /// Rewrites every use of a replaced value, and takes replaced instructions out of their blocks.
    pub fn substitute(&mut self, substitution: &mut Substitution) {
        if substitution.is_empty() {
            return;
        }
        for &block in &self.layout {
            let data = &mut self.blocks[block];
            data.insts.retain(|&inst| !substitution.replaces(inst));
            for &inst in &data.insts {
                for arg in self.insts[inst].args.as_mut_slice(&mut self.arg_pool) {
                    *arg = substitution.resolve(*arg);
                }
            }
            for arg in data.edges.iter_mut().flat_map(|edge| &mut edge.args) {
                *arg = substitution.resolve(*arg);
            }
        }
    }
}

/// Replacements of values, collected by a pass and applied in one sweep by [`Function::substitute`].
#[derive(Debug, Default)]
pub struct Substitution {
    replacements: SecondaryMap<Value, PackedOption<Value>>,
    /// The table's length. It doubles, because growing it for each value is slow.
    length: usize,
}

impl Substitution {
    /// Records that `new` stands for `old`.
    pub fn insert(&mut self, old: Value, new: Value) {
        let new = self.resolve(new);
        if new != old {
            if old.index() >= self.length {
                self.length = (old.index() + 1).next_power_of_two();
                self.replacements.resize(self.length);
            }
            self.replacements[old] = new.into();
        }
    }

    /// Whether nothing is replaced.
    pub fn is_empty(&self) -> bool {
        self.length == 0
    }

    /// Whether a value is replaced.
    #[inline]
    pub fn replaces(&self, value: Value) -> bool {
        self.replacements[value].is_some()
    }

    /// What stands for a value in the end.
    #[inline]
    pub fn resolve(&mut self, mut value: Value) -> Value {
        while let Some(next) = self.replacements[value].expand() {
            // Halving the path keeps long chains from costing quadratic time.
            if let Some(after) = self.replacements[next].expand() {
                self.replacements[value] = after.into();
            }
            value = next;
        }
        value
    }
}

#[cfg(test)]
mod tests {
    use irtool_source::SourceMap;

    #[test]
    fn compacting_blocks_changes_only_their_numbers() {
        let text = "irtool-ir 1\nfunction @0 \"main\" ssa 0 {
            block0:\n jump -> block3(5)
            block1:\n unreachable
            block2(v0):\n return v0
            block3(v1):\n v2 = int.lt v1, 9\n branch v2 -> block3(9), block2(v1)\n}\n";
        let mut module = crate::parse(&SourceMap::default().add_text("a.ir", text).unwrap()).unwrap();
        let entry = module.entry;
        module.functions[entry].layout.remove(1);
        let before = module.to_string();
        let func = &mut module.functions[entry];
        func.compact_blocks();
        assert_eq!(func.layout.iter().map(|block| block.as_u32()).collect::<Vec<_>>(), [0, 1, 2]);
        assert_eq!((func.block_capacity(), module.to_string()), (3, before));
    }
}
