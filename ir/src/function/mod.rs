//! A function: tables of instructions and blocks, and the order in which they stand.

mod renaming;

use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityList, EntityRef, ListPool, PrimaryMap, SecondaryMap};
use indexmap::IndexSet;
use irtool_source::Span;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

pub use renaming::Substitution;

use crate::{Attributes, Block, ConstId, Constant, FuncId, ImmKind, Local, Op, Value, Variable};

/// How a function's instructions find their operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// On a stack, with locals. The parameters are the first locals.
    Stack,
    /// By naming values. The parameters are those of the entry block, which no edge enters.
    Ssa,
}

/// The part of an instruction that is fixed before it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "each is named after what it holds")]
pub enum Imm {
    None,
    Number(u32),
    Const(ConstId),
    Local(Local),
    Variable(Variable),
    Func(FuncId),
    Block(Block),
}

impl Imm {
    fn split(self) -> (ImmKind, u32) {
        match self {
            Imm::None => (ImmKind::None, 0),
            Imm::Number(number) => (ImmKind::Number, number),
            Imm::Const(id) => (ImmKind::Const, id.as_u32()),
            Imm::Local(id) => (ImmKind::Local, id.as_u32()),
            Imm::Variable(id) => (ImmKind::Variable, id.as_u32()),
            Imm::Func(id) => (ImmKind::Func, id.as_u32()),
            Imm::Block(id) => (ImmKind::Block, id.as_u32()),
        }
    }
}

/// One instruction. [`Function::args`] gives its operands in SSA form.
#[derive(Clone, Copy, Debug)]
pub struct Inst {
    op: Op,
    imm_kind: ImmKind,
    imm: u32,
    operand_count: u32,
    args: EntityList<Value>,
}

impl Inst {
    /// Its operation.
    #[inline]
    pub fn op(&self) -> Op {
        self.op
    }

    /// Its immediate.
    #[inline]
    pub fn imm(&self) -> Imm {
        match self.imm_kind {
            ImmKind::None => Imm::None,
            ImmKind::Number => Imm::Number(self.imm),
            ImmKind::Const => Imm::Const(ConstId::from_u32(self.imm)),
            ImmKind::Local => Imm::Local(Local::from_u32(self.imm)),
            ImmKind::Variable => Imm::Variable(Variable::from_u32(self.imm)),
            ImmKind::Func => Imm::Func(FuncId::from_u32(self.imm)),
            ImmKind::Block => Imm::Block(Block::from_u32(self.imm)),
        }
    }

    pub(crate) fn imm_kind(&self) -> ImmKind {
        self.imm_kind
    }

    /// Its immediate, for an op that takes a number.
    pub fn number(&self) -> u32 {
        debug_assert_eq!(self.imm_kind, ImmKind::Number);
        self.imm
    }

    /// Its immediate, for an op that takes a local.
    pub fn local(&self) -> Local {
        debug_assert_eq!(self.imm_kind, ImmKind::Local);
        Local::from_u32(self.imm)
    }

    /// Its immediate, for an op that takes a variable.
    pub fn variable(&self) -> Variable {
        debug_assert_eq!(self.imm_kind, ImmKind::Variable);
        Variable::from_u32(self.imm)
    }

    /// Its immediate, for an op that takes a function.
    pub fn func(&self) -> FuncId {
        debug_assert_eq!(self.imm_kind, ImmKind::Func);
        FuncId::from_u32(self.imm)
    }

    /// How many operands it has, in either form.
    #[inline]
    pub fn operand_count(&self) -> u32 {
        self.operand_count
    }

    /// In stack form, how many items it needs, and how many stand in their place afterwards.
    #[inline]
    pub fn stack_effect(&self) -> (u64, u64) {
        let n = u64::from(self.imm);
        match self.op {
            Op::Pop => (n, 0),
            Op::Dup if n == 0 => (0, 0),
            Op::Dup => (1, n + 1),
            Op::Pick => (n + 1, n + 2),
            Op::Rot => (n, n),
            op => (self.operand_count.into(), op.has_result().into()),
        }
    }
}

/// Where an instruction came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    /// Its place in the file that was read.
    pub span: Span,
    /// The line that the program's own line marks give it, or 0 if they give none.
    pub line: u32,
}

impl From<Span> for Origin {
    fn from(span: Span) -> Self {
        Origin { span, line: 0 }
    }
}

/// A way out of a block. In SSA form it carries a value for each parameter of its target.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edge {
    /// The block that it enters.
    pub target: Block,
    /// The values of that block's parameters.
    pub args: SmallVec<[Value; 4]>,
}

impl Edge {
    /// An edge that carries values.
    pub fn with(target: Block, args: &[Value]) -> Edge {
        Edge { target, args: args.into() }
    }
}

impl From<Block> for Edge {
    fn from(target: Block) -> Edge {
        Edge { target, args: SmallVec::new() }
    }
}

/// A basic block.
#[derive(Clone, Debug, Default)]
pub struct BlockData {
    /// Its parameters, in SSA form.
    pub params: SmallVec<[Value; 4]>,
    /// Its instructions. The last, and no other, is a terminator.
    pub insts: Vec<Value>,
    /// The edges that the terminator chooses among.
    pub edges: SmallVec<[Edge; 2]>,
    /// Its label in the source.
    pub name: Option<Box<str>>,
}

/// A function. Indexing it with a [`Value`] gives an [`Inst`], and with a [`Block`] a [`BlockData`].
#[derive(Clone, Debug)]
pub struct Function {
    /// Its name in the source. Names need not be distinct.
    pub name: Box<str>,
    /// How its instructions find their operands.
    pub form: Form,
    /// How many parameters it has.
    pub param_count: u32,
    /// Whether a call gives a generator, which runs the body from one `yield` to the next.
    pub is_generator: bool,
    /// Where it is defined.
    pub span: Span,
    /// Facts for passes, and for a backend of the same format.
    pub attributes: Attributes,
    /// The names of its locals.
    pub locals: PrimaryMap<Local, Box<str>>,
    /// The blocks that are part of it, in the order in which they are written. The first is the entry.
    pub layout: Vec<Block>,
    blocks: PrimaryMap<Block, BlockData>,
    insts: PrimaryMap<Value, Inst>,
    origins: Vec<Origin>,
    value_names: SecondaryMap<Value, PackedOption<Local>>,
    arg_pool: ListPool<Value>,
    constants: IndexSet<Constant, FxBuildHasher>,
    constant_values: SecondaryMap<ConstId, PackedOption<Value>>,
}

impl Function {
    /// A function with no blocks and no locals.
    pub fn new(name: &str, form: Form, param_count: u32) -> Function {
        Function {
            name: name.into(),
            form,
            param_count,
            is_generator: false,
            span: Span::NONE,
            attributes: Attributes::new(),
            locals: PrimaryMap::new(),
            layout: Vec::new(),
            blocks: PrimaryMap::new(),
            insts: PrimaryMap::new(),
            origins: Vec::new(),
            value_names: SecondaryMap::new(),
            arg_pool: ListPool::new(),
            constants: IndexSet::default(),
            constant_values: SecondaryMap::new(),
        }
    }

    /// A function with this one's header, locals and constant pool, and no blocks: the start of a rewrite.
    pub fn empty_like(&self, form: Form) -> Function {
        Function {
            is_generator: self.is_generator,
            span: self.span,
            attributes: self.attributes.clone(),
            locals: self.locals.clone(),
            constants: self.constants.clone(),
            ..Function::new(&self.name, form, self.param_count)
        }
    }

    /// The block in which it starts.
    pub fn entry(&self) -> Block {
        self.layout[0]
    }

    /// A new empty block, not yet in the layout.
    pub fn add_block(&mut self) -> Block {
        self.blocks.push(BlockData::default())
    }

    /// One more than the greatest block index: the size of a dense table.
    pub fn block_capacity(&self) -> usize {
        self.blocks.len()
    }

    /// One more than the greatest value index: the size of a dense table.
    pub fn value_capacity(&self) -> usize {
        self.insts.len()
    }

    /// Adds a parameter to a block.
    pub fn add_param(&mut self, block: Block) -> Value {
        let param = self.add_inst(Op::Param, Imm::None, &[], Origin::default());
        self.blocks[block].params.push(param);
        param
    }

    /// A new instruction in SSA form, not yet in a block.
    pub fn add_inst(&mut self, op: Op, imm: Imm, args: &[Value], origin: Origin) -> Value {
        let value = self.add_stack_inst(op, imm, args.len() as u32, origin);
        self.insts[value].args = EntityList::from_slice(args, &mut self.arg_pool);
        value
    }

    /// A new instruction in stack form, not yet in a block.
    #[inline]
    pub fn add_stack_inst(&mut self, op: Op, imm: Imm, operand_count: u32, origin: Origin) -> Value {
        let (imm_kind, imm) = imm.split();
        self.origins.push(origin);
        self.insts.push(Inst { op, imm_kind, imm, operand_count, args: EntityList::new() })
    }

    /// Makes an instruction in SSA form another one, keeping its place, origin and uses.
    pub fn replace(&mut self, value: Value, op: Op, imm: Imm, args: &[Value]) {
        let (imm_kind, imm) = imm.split();
        self.insts[value].args.clear(&mut self.arg_pool);
        let list = EntityList::from_slice(args, &mut self.arg_pool);
        self.insts[value] = Inst { op, imm_kind, imm, operand_count: args.len() as u32, args: list };
    }

    /// Changes an instruction's op and immediate, and keeps its operands.
    pub fn set_op(&mut self, value: Value, op: Op, imm: Imm) {
        let inst = &mut self.insts[value];
        (inst.op, (inst.imm_kind, inst.imm)) = (op, imm.split());
    }

    pub(crate) fn map_immediates(&mut self, map: impl Fn(Imm) -> Imm) {
        for inst in self.insts.values_mut() {
            (inst.imm_kind, inst.imm) = map(inst.imm()).split();
        }
    }

    /// An instruction's operands; none in stack form.
    #[inline]
    pub fn args(&self, value: Value) -> &[Value] {
        self.insts[value].args.as_slice(&self.arg_pool)
    }

    /// An instruction's operands, to change in place.
    #[inline]
    pub fn args_mut(&mut self, value: Value) -> &mut [Value] {
        self.insts[value].args.as_mut_slice(&mut self.arg_pool)
    }

    /// Where an instruction came from.
    #[inline]
    pub fn origin(&self, value: Value) -> Origin {
        self.origins[value.index()]
    }

    pub(crate) fn set_origin(&mut self, value: Value, origin: Origin) {
        self.origins[value.index()] = origin;
    }

    /// The local whose name a value in SSA form bears.
    pub fn value_name(&self, value: Value) -> Option<Local> {
        self.value_names[value].expand()
    }

    /// Gives a value a local's name, unless it has one or is a constant.
    pub fn suggest_name(&mut self, value: Value, local: Local) {
        if self.value_names[value].is_none() && self.insts[value].op != Op::Const {
            self.value_names[value] = local.into();
        }
    }

    /// Puts a constant in the pool, as an immediate.
    pub fn intern(&mut self, constant: impl Into<Constant>) -> Imm {
        Imm::Const(ConstId::new(self.constants.insert_full(constant.into()).0))
    }

    /// The pool, which may hold constants that nothing uses any more.
    pub fn constants(&self) -> impl Iterator<Item = &Constant> {
        self.constants.iter()
    }

    /// The constant that is an instruction's immediate, if it has one.
    #[inline]
    pub fn imm_constant(&self, value: Value) -> Option<&Constant> {
        self.pooled(self.insts[value].imm())
    }

    /// The constant that an immediate stands for, if it is one.
    #[inline]
    pub fn pooled(&self, imm: Imm) -> Option<&Constant> {
        if let Imm::Const(id) = imm { self.constants.get_index(id.index()) } else { None }
    }

    /// The items of the term that is an instruction's immediate; none if it has no such immediate.
    pub fn imm_items(&self, value: Value) -> &[Constant] {
        self.imm_constant(value).and_then(Constant::as_term).map_or(&[], |term| &term.items)
    }

    /// The constant that a value is, if it is a `const`.
    #[inline]
    pub fn as_constant(&self, value: Value) -> Option<&Constant> {
        if self.insts[value].op == Op::Const { self.imm_constant(value) } else { None }
    }

    /// The value of a constant in SSA form. It stands in no block, and equal constants give the same value.
    pub fn constant(&mut self, constant: impl Into<Constant>) -> Value {
        let imm = self.intern(constant);
        self.pooled_constant(imm)
    }

    /// [`Function::constant`] for one that is already in the pool.
    pub fn pooled_constant(&mut self, imm: Imm) -> Value {
        let id = ConstId::from_u32(imm.split().1);
        self.constant_values[id].expand().unwrap_or_else(|| {
            let value = self.add_inst(Op::Const, imm, &[], Origin::default());
            self.constant_values[id] = value.into();
            value
        })
    }

    /// A finished block's last instruction.
    #[inline]
    pub fn terminator(&self, block: Block) -> Value {
        *self.blocks[block].insts.last().expect("a finished block has a terminator")
    }

    /// Whether a block ends in `try`, so that an exception inside it takes its second edge.
    #[inline]
    pub fn is_guarded(&self, block: Block) -> bool {
        self[self.terminator(block)].op == Op::Try
    }

    /// Replaces a block's terminator, in SSA form.
    pub fn set_terminator(&mut self, block: Block, op: Op, args: &[Value], edges: impl IntoIterator<Item = Edge>) {
        self.replace(self.terminator(block), op, Imm::None, args);
        self.blocks[block].edges = edges.into_iter().collect();
    }

    /// Every instruction, in layout order.
    pub fn instructions(&self) -> impl Iterator<Item = Value> + '_ {
        self.layout.iter().flat_map(|&block| self.blocks[block].insts.iter().copied())
    }

    /// The number of instructions in its blocks.
    pub fn instruction_count(&self) -> usize {
        self.layout.iter().map(|&block| self.blocks[block].insts.len()).sum()
    }

    /// Calls `visit` on each operand of each instruction and each argument of each edge.
    pub fn for_each_use(&self, mut visit: impl FnMut(Value)) {
        for &block in &self.layout {
            let data = &self.blocks[block];
            data.insts.iter().flat_map(|&inst| self.args(inst)).for_each(|&arg| visit(arg));
            data.edges.iter().flat_map(|edge| &edge.args).for_each(|&arg| visit(arg));
        }
    }

    /// How often each value is used.
    pub fn use_counts(&self) -> SecondaryMap<Value, u32> {
        let mut counts = SecondaryMap::new();
        counts.resize(self.insts.len());
        self.for_each_use(|value| counts[value] += 1);
        counts
    }
}

impl std::ops::Index<Value> for Function {
    type Output = Inst;
    #[inline]
    fn index(&self, value: Value) -> &Inst {
        &self.insts[value]
    }
}

impl std::ops::Index<Block> for Function {
    type Output = BlockData;
    #[inline]
    fn index(&self, block: Block) -> &BlockData {
        &self.blocks[block]
    }
}

impl std::ops::IndexMut<Block> for Function {
    #[inline]
    fn index_mut(&mut self, block: Block) -> &mut BlockData {
        &mut self.blocks[block]
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_instruction_is_sixteen_bytes() {
        assert_eq!(size_of::<super::Inst>(), 16);
    }
}
