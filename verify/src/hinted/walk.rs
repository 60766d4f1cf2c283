//! Walks a function and its lowered form in lockstep. Every check in this folder is a set of rules for this walk.
//!
//! The walk shows a rule each reachable instruction of the old function. The rule says which instructions must stand at
//! the cursor in the new function, and the cursor moves over them. An old value gets an *image*, the new value that
//! holds it. An edge pairs its old target with its new one, and their parameters.
//!
//! # Why this is a simulation
//!
//! The cursor enters no new block twice, so each new instruction that can run belongs to exactly one old instruction,
//! or to the prologue. Both functions therefore take corresponding edges, and an image is assigned exactly when its
//! old value is. If each rule's instructions do what their old one does, given operands that hold the old operands,
//! then by induction on the length of a run both functions have the same effects in the same order. No rule's
//! instructions can loop, unless its file says why, so one run ends if and only if the other does.
//!
//! An exception leaves a block in its middle. So a new instruction that may throw must be guarded if and only if its
//! old one is. The cursor can leave a guarded block only over its `try`, which pairs the two handlers.

use irtool_ir::{Block, Constant, Edge, Form, FuncId, Function, Imm, Module, Op, SecondaryMap, Value, Variable};
use irtool_source::Span;

use super::Open;

/// The outcome of part of a walk. The error says what is wrong at the current instruction.
pub(super) type Step<T = ()> = Result<T, String>;

/// Fails with a reason unless a condition holds.
pub(super) fn require(holds: bool, reason: &str) -> Step {
    if holds { Ok(()) } else { Err(reason.into()) }
}

/// What an operand of a new instruction must hold.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Operand {
    /// A value of the new function.
    Value(Value),
    Constant(Constant),
}

impl Operand {
    pub fn of(func: &Function, value: Value) -> Operand {
        func.as_constant(value).cloned().map_or(Operand::Value(value), Operand::Constant)
    }

    pub fn index(index: usize) -> Operand {
        Operand::Constant(Constant::Int(index as i64))
    }
}

/// How the new function holds values. By default it holds each as it is.
pub(super) trait Representation {
    /// Whether a new instruction may stand anywhere, because it is always defined and has no effect.
    fn is_inert(&self, _new: &Function, _inst: Value) -> bool {
        false
    }

    /// Whether an operand of the new function holds what it must.
    fn holds(&self, new: &Function, found: Value, expected: &Operand) -> bool {
        Operand::of(new, found) == *expected
    }
}

pub(super) struct Plain;

impl Representation for Plain {}

/// A place in a function, before one of its instructions.
#[derive(Clone, Copy)]
struct Cursor {
    block: Block,
    index: usize,
}

pub(super) struct Walk<'a> {
    pub old: &'a Function,
    pub new: &'a Function,
    representation: &'a dyn Representation,
    images: SecondaryMap<Value, Option<Value>>,
    block_images: SecondaryMap<Block, Option<Block>>,
    /// The new blocks that the cursor has entered or is to enter.
    is_claimed: SecondaryMap<Block, bool>,
    /// The pairs of an old and a new block that are still to be walked.
    pending: Vec<(Block, Block)>,
    /// The next old instruction; `None` during the prologue.
    old_cursor: Option<Cursor>,
    /// The next new instruction; `None` once the new block's terminator has been matched.
    cursor: Option<Cursor>,
    /// Whether a new instruction that may throw must be guarded here, or else must not be.
    wants_guard: bool,
    span: Span,
}

/// Walks two functions with some rules, which must go on until [`Walk::next_instruction`] gives `None`.
pub(super) fn function<'a>(
    old: &'a Function,
    new: &'a Function,
    representation: &'a dyn Representation,
    rules: impl FnOnce(&mut Walk<'a>) -> Step,
) -> Result<(), Open> {
    let mut walk = Walk {
        old,
        new,
        representation,
        images: SecondaryMap::new(),
        block_images: SecondaryMap::new(),
        is_claimed: SecondaryMap::new(),
        pending: Vec::new(),
        old_cursor: None,
        cursor: Some(Cursor { block: new.entry(), index: 0 }),
        wants_guard: false,
        span: old.span,
    };
    walk.is_claimed[new.entry()] = true;
    let outcome = require(old.form == new.form, "the function is in another form")
        .and_then(|()| rules(&mut walk))
        .and_then(|()| require(walk.cursor.is_none() && walk.pending.is_empty(), "the check left out some code"));
    outcome.map_err(|reason| Open { reason, function: old.name.to_string(), span: walk.span })
}

/// Walks each function of `before` and the one at the same place in `after`, which must have the same header.
pub(super) fn functions<'a>(
    before: &'a Module,
    after: &'a Module,
    representation: &'a dyn Representation,
    mut rules: impl FnMut(FuncId, &mut Walk<'a>) -> Step,
) -> Result<(), Open> {
    for (id, old) in &before.functions {
        let new = after.functions.get(id).ok_or_else(|| Open::in_function(old, "the function is gone"))?;
        if !have_same_header(old, new) || old.is_generator != new.is_generator {
            return Err(Open::in_function(old, "the function has another name or other attributes"));
        }
        function(old, new, representation, |walk| rules(id, walk))?;
    }
    Ok(())
}

/// Whether two functions agree in what a language may let a program see of them.
pub(super) fn have_same_header(old: &Function, new: &Function) -> bool {
    fn visible(func: &Function) -> impl Iterator<Item = (&str, &Constant)> {
        // This one only tells `report-at-throw` where to look.
        func.attributes.iter().map(|(key, value)| (&**key, value)).filter(|&(key, _)| key != "uncaught")
    }
    old.name == new.name && visible(old).eq(visible(new))
}

/// The old function.
impl<'a> Walk<'a> {
    /// Pairs the parameters, and gives the `added` new ones that come before them.
    pub fn pair_parameters(&mut self, added: usize) -> Step<&'a [Value]> {
        let count = self.old.param_count as usize + added;
        require(self.new.param_count as usize == count, "the function has another number of parameters")?;
        let (first, rest) =
            self.new[self.new.entry()].params.split_at_checked(added).ok_or("the function is not in SSA form")?;
        self.pair_values(&self.old[self.old.entry()].params, rest);
        Ok(first)
    }

    /// The next old instruction. What follows one whose rule ended the new block is skipped, so a rule may do that only
    /// for a terminator, or where control does not go on.
    pub fn next_instruction(&mut self) -> Step<Option<Value>> {
        let at = match (self.old_cursor, self.cursor) {
            (Some(at), Some(_)) => at,
            (None, Some(Cursor { block, index })) => {
                // In stack form an edge may lead back to the entry.
                self.block_images[self.old.entry()] = (index == 0).then_some(block);
                Cursor { block: self.old.entry(), index: 0 }
            }
            (_, None) => {
                let Some((old, new)) = self.pending.pop() else { return Ok(None) };
                self.cursor = Some(Cursor { block: new, index: 0 });
                Cursor { block: old, index: 0 }
            }
        };
        if at.index == 0 {
            self.wants_guard = self.old.is_guarded(at.block);
        }
        let &inst = self.old[at.block].insts.get(at.index).ok_or("the new block goes on after the old one ends")?;
        self.old_cursor = Some(Cursor { index: at.index + 1, ..at });
        if !self.old.origin(inst).span.is_none() {
            self.span = self.old.origin(inst).span;
        }
        Ok(Some(inst))
    }

    /// The old block that is being walked.
    pub fn block(&self) -> Block {
        self.old_cursor.map_or(self.old.entry(), |at| at.block)
    }

    /// The edges of that block.
    pub fn edges(&self) -> &'a [Edge] {
        &self.old[self.block()].edges
    }

    /// Gives the edge to that block's handler, if it has one. From here to the end of the block, no new instruction may
    /// throw under a guard, and the rules answer for the exceptions that would have taken the edge.
    pub fn drop_guard(&mut self) -> Option<&'a Edge> {
        self.wants_guard = false;
        self.old.is_guarded(self.block()).then(|| &self.edges()[1])
    }

    /// What holds an old value.
    pub fn image(&self, value: Value) -> Step<Operand> {
        match self.old.as_constant(value) {
            Some(constant) => Ok(Operand::Constant(constant.clone())),
            None => self.images[value].map(Operand::Value).ok_or_else(|| "an operand has no counterpart".into()),
        }
    }

    /// What holds each operand of an old instruction.
    pub fn operands(&self, inst: Value) -> Step<Vec<Operand>> {
        self.old.args(inst).iter().map(|&arg| self.image(arg)).collect()
    }

    /// Makes a new value the image of an old one.
    pub fn define(&mut self, old: Value, new: Value) {
        self.images[old] = Some(new);
    }

    fn pair_values(&mut self, old: &[Value], new: &[Value]) {
        for (&old, &new) in old.iter().zip(new) {
            self.define(old, new);
        }
    }
}

/// The instructions of the new function.
impl<'a> Walk<'a> {
    /// The instruction at the cursor, after any that are inert.
    pub fn peek(&mut self) -> Step<Value> {
        let cursor = self.cursor.as_mut().ok_or("the new block ends too early")?;
        loop {
            let &inst = self.new[cursor.block].insts.get(cursor.index).ok_or("the new block ends too early")?;
            if !self.representation.is_inert(self.new, inst) {
                return Ok(inst);
            }
            cursor.index += 1;
        }
    }

    /// Whether the cursor is in a guarded block.
    pub fn is_guarded(&self) -> bool {
        self.cursor.is_some_and(|cursor| self.new.is_guarded(cursor.block))
    }

    /// Moves over an instruction with some op. The rule answers for its immediate and its operands.
    pub fn take(&mut self, op: Op) -> Step<Value> {
        let inst = self.peek()?;
        if self.new[inst].op() != op {
            return Err(format!("`{}` stands where `{op}` should", self.new[inst].op()));
        }
        if op.may_throw() && self.is_guarded() != self.wants_guard {
            return Err(format!("an exception from `{op}` has another handler"));
        }
        self.cursor = self.cursor.map(|at| Cursor { index: at.index + 1, ..at });
        Ok(inst)
    }

    /// Moves over an instruction that must be just this. The immediate is not a constant.
    pub fn expect(&mut self, op: Op, imm: Imm, operands: &[Operand]) -> Step<Value> {
        let inst = self.take(op)?;
        self.compare(inst, self.new[inst].imm() == imm, operands)
    }

    /// [`Walk::expect`] for an immediate that is a constant.
    pub fn expect_with(&mut self, op: Op, constant: &Constant, operands: &[Operand]) -> Step<Value> {
        let inst = self.take(op)?;
        self.compare(inst, self.new.imm_constant(inst) == Some(constant), operands)
    }

    fn compare(&self, inst: Value, has_its_immediate: bool, operands: &[Operand]) -> Step<Value> {
        let op = self.new[inst].op();
        if !has_its_immediate {
            return Err(format!("`{op}` has another immediate"));
        }
        if !self.hold(self.new.args(inst), operands) {
            return Err(format!("`{op}` has other operands"));
        }
        Ok(inst)
    }

    /// Whether some new values hold what they must.
    pub fn hold(&self, found: &[Value], expected: &[Operand]) -> bool {
        let holds = |(&found, expected)| self.representation.holds(self.new, found, expected);
        found.len() == expected.len() && found.iter().zip(expected).all(holds)
    }

    /// The rule for an old instruction that has become one other.
    pub fn replace(&mut self, inst: Value, op: Op, imm: Imm, operands: &[Operand]) -> Step {
        let image = self.expect(op, imm, operands)?;
        self.define(inst, image);
        Ok(())
    }

    /// The rule for an old instruction that is still there.
    pub fn keep(&mut self, inst: Value) -> Step {
        let data = self.old[inst];
        let operands = self.operands(inst)?;
        let image = match self.old.imm_constant(inst) {
            Some(constant) => self.expect_with(data.op(), constant, &operands)?,
            None => self.expect(data.op(), data.imm(), &operands)?,
        };
        require(self.new[image].operand_count() == data.operand_count(), "an op has another number of operands")?;
        self.define(inst, image);
        if let Imm::Block(label) = data.imm() {
            self.pair_blocks(label, label)?;
        }
        if data.op().is_terminator() {
            let edges = self.end_block()?;
            require(edges.len() == self.edges().len(), "the block has another number of edges")?;
            for (old, new) in self.edges().iter().zip(edges) {
                self.pair_edges(old, new)?;
            }
        }
        Ok(())
    }

    /// The rules for a function that has not changed, or for all of one but its prologue.
    pub fn keep_all(&mut self) -> Step {
        while let Some(inst) = self.next_instruction()? {
            self.keep(inst)?;
        }
        Ok(())
    }

    /// Moves over the stores that give some variables the initial values that they had, in any order. Those that are
    /// stored leave the list.
    pub fn initialise(&mut self, variables: &mut Vec<(Variable, Constant)>) -> Step {
        loop {
            let next = self.peek()?;
            let Some(index) = variables.iter().rposition(|it| self.new[next].imm() == Imm::Variable(it.0)) else {
                return Ok(());
            };
            let (variable, initial) = variables.remove(index);
            self.expect(Op::VarSet, Imm::Variable(variable), &[Operand::Constant(initial)])?;
        }
    }
}

/// The edges of the new function.
impl<'a> Walk<'a> {
    /// Gives the edges of the terminator that the cursor has just moved over. The rule answers for each.
    pub fn end_block(&mut self) -> Step<&'a [Edge]> {
        let at = self.cursor.take().filter(|at| at.index == self.new[at.block].insts.len());
        Ok(&self.new[at.ok_or("the new block does not end here")?.block].edges)
    }

    /// Moves over a jump, and gives its edge.
    pub fn take_jump(&mut self) -> Step<&'a Edge> {
        self.take(Op::Jump)?;
        Ok(&self.end_block()?[0])
    }

    /// Moves over a jump that does what taking an old edge does.
    pub fn jump_along(&mut self, old: &Edge) -> Step {
        let new = self.take_jump()?;
        self.pair_edges(old, new)
    }

    /// Moves the cursor along an edge to a block that the lowering added.
    pub fn enter(&mut self, edge: &Edge) -> Step {
        require(self.cursor.is_none() && edge.args.is_empty(), "an added block has parameters")?;
        self.claim(edge.target)?;
        self.cursor = Some(Cursor { block: edge.target, index: 0 });
        Ok(())
    }

    /// Moves over a prologue, taking each block that the new function has more than the old one as a part of it.
    /// `part` moves over the instructions that do the work, and is called in each of those blocks and after the last.
    pub fn prologue(&mut self, mut part: impl FnMut(&mut Self) -> Step) -> Step {
        require(self.new.form == Form::Ssa, "the function is not in SSA form")?;
        for _ in self.old.layout.len()..self.new.layout.len() {
            part(self)?;
            let edge = self.take_jump()?;
            self.enter(edge)?;
        }
        part(self)
    }

    fn pair_edges(&mut self, old: &Edge, new: &Edge) -> Step {
        let images = old.args.iter().map(|&arg| self.image(arg)).collect::<Step<Vec<_>>>()?;
        require(self.hold(&new.args, &images), "an edge carries other values")?;
        self.pair_blocks(old.target, new.target)
    }

    fn pair_blocks(&mut self, old: Block, new: Block) -> Step {
        if let Some(image) = self.block_images[old] {
            return require(image == new, "an edge leads to another block");
        }
        self.claim(new)?;
        self.block_images[old] = Some(new);
        self.pair_values(&self.old[old].params, &self.new[new].params);
        self.pending.push((old, new));
        Ok(())
    }

    fn claim(&mut self, block: Block) -> Step {
        require(!std::mem::replace(&mut self.is_claimed[block], true), "an edge leads to another block")
    }
}

/// The instructions of a new function in stack form.
impl Walk<'_> {
    /// Moves over an instruction that takes `count` operands.
    pub fn push(&mut self, op: Op, imm: Imm, count: u32) -> Step {
        let inst = self.expect(op, imm, &[])?;
        require(self.new[inst].operand_count() == count, "an op has another number of operands")
    }

    pub fn push_constant(&mut self, constant: Constant) -> Step {
        self.expect_with(Op::Const, &constant, &[]).map(drop)
    }

    /// Moves over an exchange of the top two items.
    pub fn swap(&mut self) -> Step {
        self.push(Op::Rot, Imm::Number(2), 0)
    }
}
