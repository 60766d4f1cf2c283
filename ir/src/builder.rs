//! Appends instructions to a function.

use crate::{Block, Constant, Edge, Form, Function, Imm, Local, Op, Origin, Value};

/// A cursor at the end of a block. The `push` methods write stack form and the `op` methods SSA form.
pub struct Builder<'f> {
    /// The function being written.
    pub func: &'f mut Function,
    /// The origin that new instructions get.
    pub origin: Origin,
    block: Block,
}

impl<'f> Builder<'f> {
    /// Starts an empty function with its entry block, which in SSA form gets the function's parameters.
    pub fn new(func: &'f mut Function) -> Self {
        let block = func.add_block();
        func.layout.push(block);
        if func.form == Form::Ssa {
            for _ in 0..func.param_count {
                func.add_param(block);
            }
        }
        Builder { origin: func.span.into(), func, block }
    }

    /// Goes on at the end of a block that has no terminator yet.
    pub fn at(func: &'f mut Function, block: Block) -> Self {
        Builder { origin: func.span.into(), func, block }
    }

    /// Goes on at the end of another block, which is in the layout and has no terminator yet.
    pub fn go_to(&mut self, block: Block) {
        self.block = block;
    }

    /// The block being written.
    pub fn block(&self) -> Block {
        self.block
    }

    /// Whether that block has its terminator.
    #[inline]
    pub fn is_terminated(&self) -> bool {
        self.func[self.block].insts.last().is_some_and(|&last| self.func[last].op().is_terminator())
    }

    /// Puts a block next in the layout and goes on in it. An unfinished block before it falls through.
    pub fn start(&mut self, block: Block) {
        if !self.is_terminated() {
            self.jump(block);
        }
        self.func.layout.push(block);
        self.block = block;
    }

    /// Goes on at the end of another block, and leaves the layout alone.
    pub fn resume(&mut self, block: Block) {
        self.block = block;
    }

    /// [`Builder::start`] on a new block.
    pub fn start_new(&mut self) -> Block {
        let block = self.func.add_block();
        self.start(block);
        block
    }

    #[inline]
    fn append(&mut self, value: Value) -> Value {
        self.func[self.block].insts.push(value);
        value
    }

    /// Gives the terminator just written its edges.
    pub fn edges<E: Into<Edge>>(&mut self, edges: impl IntoIterator<Item = E>) {
        self.func[self.block].edges.extend(edges.into_iter().map(Into::into));
    }

    /// Ends the block with a jump, in either form.
    pub fn jump(&mut self, edge: impl Into<Edge>) {
        self.op(Op::Jump, &[]);
        self.edges([edge]);
    }

    /// Stack form: an op with no immediate and its least number of operands.
    #[inline]
    pub fn push(&mut self, op: Op) -> Value {
        self.push_imm(op, Imm::None)
    }

    /// Stack form: an op with an immediate and its least number of operands.
    #[inline]
    pub fn push_imm(&mut self, op: Op, imm: Imm) -> Value {
        self.push_variadic(op, imm, op.info().arity.fixed)
    }

    /// Stack form: an op that takes `operand_count` items in all.
    #[inline]
    pub fn push_variadic(&mut self, op: Op, imm: Imm, operand_count: u32) -> Value {
        let value = self.func.add_stack_inst(op, imm, operand_count, self.origin);
        self.append(value)
    }

    /// Stack form: an op whose immediate is a constant.
    pub fn push_with(&mut self, op: Op, constant: impl Into<Constant>) -> Value {
        let imm = self.func.intern(constant);
        self.push_imm(op, imm)
    }

    /// Stack form: pushes a constant.
    pub fn push_const(&mut self, constant: impl Into<Constant>) {
        self.push_with(Op::Const, constant);
    }

    /// Stack form: pushes a local.
    pub fn get(&mut self, local: Local) {
        self.push_imm(Op::LocalGet, Imm::Local(local));
    }

    /// Stack form: pops into a local.
    pub fn set(&mut self, local: Local) {
        self.push_imm(Op::LocalSet, Imm::Local(local));
    }

    /// Stack form: ends the block with a branch on the top item.
    pub fn push_branch(&mut self, on_true: Block, on_false: Block) {
        self.push(Op::Branch);
        self.edges([on_true, on_false]);
    }

    /// SSA form: an op with no immediate.
    pub fn op(&mut self, op: Op, args: &[Value]) -> Value {
        self.op_imm(op, Imm::None, args)
    }

    /// SSA form: an op with an immediate.
    pub fn op_imm(&mut self, op: Op, imm: Imm, args: &[Value]) -> Value {
        let value = self.func.add_inst(op, imm, args, self.origin);
        self.append(value)
    }

    /// SSA form: a constant.
    pub fn constant(&mut self, constant: impl Into<Constant>) -> Value {
        self.func.constant(constant)
    }

    /// SSA form: the item of an array at a fixed index.
    pub fn field(&mut self, array: Value, index: usize) -> Value {
        let index = self.constant(index as i64);
        self.op(Op::ArrayGet, &[array, index])
    }

    /// SSA form: sets the item of an array at a fixed index.
    pub fn set_field(&mut self, array: Value, index: usize, value: Value) {
        let index = self.constant(index as i64);
        self.op(Op::ArraySet, &[array, index, value]);
    }

    /// SSA form: ends the block with a branch.
    pub fn branch(&mut self, condition: Value, on_true: impl Into<Edge>, on_false: impl Into<Edge>) {
        self.op(Op::Branch, &[condition]);
        self.edges([on_true.into(), on_false.into()]);
    }
}
