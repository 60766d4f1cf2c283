//! Writes one lowered function: its prologue, and each instruction that needs no more than a local.

use irtool_ir::{Block, Builder, Constant, EntityRef, FuncId, Function, Imm, Kinds, Local, Op, Value};
use irtool_source::Diagnostic;
use rustc_hash::FxHashMap;

use super::bindings::{Binding, Origin, Scope};
use super::control::Handlers;
use super::lower::Plan;
use super::survey::Survey;
use crate::analysis::{BlockStack, Item, Operands};

/// What a local of the lowered function is for. A level is a position on the block stack.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Slot {
    Completion,
    This,
    /// The variable object, in a dynamic module.
    Activation,
    /// The scope chain under this many of the function's scope blocks.
    Chain(u32),
    Binding(usize),
    /// The key of the reference that this instruction makes.
    Key(Value),
    /// An operand that is moved out of the way within one instruction.
    Spill(u32),
    Enumeration(u32),
    CatchName(u32),
    Exception(u32),
    /// Which end of its block a finally handler goes on with; 0 for an exception.
    Resume(u32),
}

pub(super) struct Emitter<'a> {
    pub plan: &'a Plan,
    pub id: FuncId,
    pub old: &'a Function,
    pub survey: &'a Survey,
    pub scope: &'a Scope,
    pub out: Builder<'a>,
    /// The blocks that are open at the instruction being lowered.
    pub open: BlockStack,
    pub handlers: Handlers,
    slots: FxHashMap<Slot, Local>,
}

impl<'a> Emitter<'a> {
    pub fn new(plan: &'a Plan, id: FuncId, old: &'a Function, new: &'a mut Function) -> Self {
        // Blocks keep their numbers.
        for _ in 0..old.block_capacity() {
            new.add_block();
        }
        Emitter {
            plan,
            id,
            old,
            survey: &plan.surveys[id.index()],
            scope: &plan.bindings.scopes[id],
            out: Builder::new(new),
            open: BlockStack::default(),
            handlers: Handlers::default(),
            slots: FxHashMap::default(),
        }
    }

    pub fn function(mut self) -> Result<(), Diagnostic> {
        let (old, stacks) = (self.old, &self.survey.stacks);
        self.prologue();
        self.out.jump(old.entry());
        let mut stack = Vec::new();
        for &block in &old.layout {
            if !stacks.operands.start(block, &mut stack) {
                continue;
            }
            self.out.start(block);
            self.open = stacks.blocks.at_entry(block);
            for &inst in &old[block].insts {
                self.out.origin = old.origin(inst);
                self.instruction(block, inst, &stack)?;
                self.open = stacks.blocks.after(old, inst, self.open);
                stacks.operands.step(old, inst, &mut stack);
                if let (Some(kinds), Some(top)) = (self.kinds_read(inst), stack.last_mut()) {
                    top.kinds = kinds;
                }
            }
        }
        self.finish_handlers();
        Ok(())
    }

    pub fn local(&mut self, slot: Slot) -> Local {
        *self.slots.entry(slot).or_insert_with(|| {
            self.out.func.locals.push(match slot {
                Slot::Binding(index) => self.plan.bindings.all[index].name.to_string_lossy().into(),
                _ => "".into(),
            })
        })
    }

    pub fn get(&mut self, slot: Slot) {
        let local = self.local(slot);
        self.out.get(local);
    }

    pub fn set(&mut self, slot: Slot) {
        let local = self.local(slot);
        self.out.set(local);
    }

    /// Pushes what is stored for a binding: its value, or its cell.
    pub fn load(&mut self, binding: usize) {
        match self.plan.bindings.all[binding].variable {
            Some(variable) => _ = self.out.push_imm(Op::VarGet, Imm::Variable(variable)),
            None => self.get(Slot::Binding(binding)),
        }
    }

    pub fn store(&mut self, binding: usize) {
        match self.plan.bindings.all[binding].variable {
            Some(variable) => _ = self.out.push_imm(Op::VarSet, Imm::Variable(variable)),
            None => self.set(Slot::Binding(binding)),
        }
    }

    pub fn op(&mut self, op: Op) {
        self.emit(op, Imm::None, op.info().arity.fixed);
    }

    pub fn op_with(&mut self, op: Op, number: u32) {
        self.emit(op, Imm::Number(number), op.info().arity.fixed);
    }

    /// Writes an op, with an edge to the handler if it may throw under one.
    pub fn emit(&mut self, op: Op, imm: Imm, operand_count: u32) {
        self.out.push_variadic(op, imm, operand_count);
        if op.may_throw() {
            self.guard();
        }
    }

    /// Drops the top item, by taking back the instruction that has just pushed it if that has no effect.
    pub fn pop(&mut self) {
        let block = self.out.block();
        match self.out.func[block].insts.last() {
            Some(&last) if matches!(self.out.func[last].op(), Op::Const | Op::JsBuiltIn) => {
                _ = self.out.func[block].insts.pop()
            }
            _ => self.op_with(Op::Pop, 1),
        }
    }

    /// Runs `each` on the top `count` items, the deepest first, each when it is on top.
    pub fn for_each_operand(&mut self, count: u32, mut each: impl FnMut(&mut Self, u32)) {
        (1..count).rev().for_each(|index| self.set(Slot::Spill(index)));
        for index in 0..count {
            if index > 0 {
                self.get(Slot::Spill(index));
            }
            each(self, index);
        }
    }

    fn prologue(&mut self) {
        let (signature, bindings) = (self.plan.signatures[self.id], &self.plan.bindings);
        let mut parameter = |name: String| {
            self.out.func.param_count += 1;
            self.out.func.locals.push(name.into())
        };
        let names = super::survey::declared(self.old, "parameters").take(signature.parameters as usize);
        let parameters: Vec<Local> = names.map(|name| parameter(name.to_string_lossy())).collect();
        let receiver = signature.takes_receiver.then(|| parameter("this".into()));
        let chain = signature.takes_chain.then(|| parameter("chain".into()));
        let arguments = signature.takes_arguments.then(|| ["callee", "arguments"].map(|name| parameter(name.into())));

        let is_entry = self.id == self.plan.entry;
        if is_entry && bindings.is_open {
            self.op(Op::JsOpenGlobal);
        }
        if self.survey.uses_this || (is_entry && bindings.is_dynamic) {
            self.get_or(receiver, Constant::Undefined);
            self.op(Op::JsReceiver);
            self.set(Slot::This);
        }
        let mut cells = vec![None; parameters.len()];
        // The parameters come first here, so their cells exist when the arguments object is made.
        for &index in &self.scope.own {
            let binding = &bindings.all[index];
            match (binding.origin, arguments) {
                _ if is_entry => {
                    self.bind_global(index, binding);
                    continue;
                }
                (Origin::Parameter(position), _) => {
                    cells[position as usize] = Some(index);
                    self.get_or(parameters.get(position as usize).copied(), Constant::Undefined);
                }
                (Origin::Arguments, Some(arguments)) => {
                    arguments.into_iter().for_each(|local| self.out.get(local));
                    for &cell in &cells {
                        match cell {
                            Some(cell) => self.load(cell),
                            None => self.out.push_const(Constant::Null),
                        }
                    }
                    self.emit(Op::ArrayNew, Imm::None, cells.len() as u32);
                    self.op(Op::JsArguments);
                }
                _ if binding.is_cell => self.out.push_const(Constant::Undefined),
                _ => continue,
            }
            if binding.is_cell {
                self.op(Op::JsNewCell);
            }
            self.store(index);
        }
        self.get_or(chain, Constant::Null);
        if bindings.is_dynamic && !is_entry {
            self.activation();
            self.op(Op::JsPushScope);
        }
        self.set(Slot::Chain(0));
    }

    fn get_or(&mut self, local: Option<Local>, otherwise: Constant) {
        match local {
            Some(local) => self.out.get(local),
            None => self.out.push_const(otherwise),
        }
    }

    fn bind_global(&mut self, index: usize, binding: &Binding) {
        if binding.is_cell && (binding.is_needed || self.plan.bindings.is_open) {
            self.out.push_with(Op::JsGlobalCell, binding.name.clone());
            if binding.origin != Origin::Implicit {
                self.op_with(Op::Dup, 1);
                self.op(Op::JsDeclare);
            }
            self.store(index);
        }
    }

    /// Pushes an activation object of the function's own cells.
    fn activation(&mut self) {
        for &index in &self.scope.own {
            self.out.push_const(super::library::key(&self.plan.bindings.all[index].name));
            self.load(index);
        }
        self.emit(Op::JsActivation, Imm::None, 2 * self.scope.own.len() as u32);
        self.op_with(Op::Dup, 1);
        self.set(Slot::Activation);
    }

    /// The scope chain at the instruction being lowered.
    pub fn chain(&self) -> Slot {
        Slot::Chain(self.survey.stacks.blocks.scopes(self.open))
    }

    fn instruction(&mut self, block: Block, value: Value, stack: &[Item]) -> Result<(), Diagnostic> {
        let inst = self.old[value];
        let operands = &stack[stack.len() - inst.operand_count() as usize..];
        if self.plan.bindings.is_dynamic {
            self.read_stray_references(inst.op(), operands);
        }
        match inst.op() {
            Op::Nop | Op::JsStatement => {}
            Op::JsSetCompletion => self.set(Slot::Completion),
            Op::JsGetCompletion => self.get(Slot::Completion),
            Op::JsThis => self.get(Slot::This),
            Op::JsFunc => self.function_object(value),
            Op::JsNew if inst.operand_count() == 1 && self.literal_object(operands[0]) => {}
            Op::BlockWith | Op::BlockEnum | Op::BlockCatch | Op::BlockEnd => self.block_op(inst, stack.len() as u32)?,
            op if op.is_terminator() => self.terminator(block, op, stack)?,
            _ if self.reference_op(value, operands) => {}
            // Most conversions are of this sort, and leaving them out here saves every later pass the work.
            Op::JsToNumber | Op::JsToBoolean | Op::JsToPrimitive
                if operands[0].kinds.within(inst.op().info().result) => {}
            op => self.emit(op, inst.imm(), inst.operand_count()),
        }
        Ok(())
    }

    /// Where a path with a reference has met a path with a value, an op that takes a value reads the reference.
    fn read_stray_references(&mut self, op: Op, operands: &[Item]) {
        let is_stray = |index: usize| {
            operands[index].kinds.overlaps(Kinds::REFERENCE) && !Operands::wanted(op, index).overlaps(Kinds::REFERENCE)
        };
        if (0..operands.len()).any(is_stray) {
            self.for_each_operand(operands.len() as u32, |emitter, index| {
                if is_stray(index as usize) {
                    emitter.op(Op::JsGetValue);
                }
            });
        }
    }

    fn function_object(&mut self, site: Value) {
        let signature = self.plan.signatures[self.old[site].func()];
        let Some(adapter) = signature.adapter.filter(|_| !self.scope.unseen.contains(&site)) else {
            return self.out.push_const(Constant::Undefined);
        };
        if signature.takes_chain {
            self.get(self.chain());
        }
        self.emit(Op::Closure, Imm::Func(adapter), signature.takes_chain.into());
        if self.plan.bare_arity.is_none() {
            self.op_with(Op::JsFunction, signature.parameters);
        }
    }

    /// Writes `new` with no arguments as `{}` or `[]`, if that is what it is, so that no constructor need exist.
    fn literal_object(&mut self, constructor: Item) -> bool {
        let built_in = constructor.maker.filter(|&maker| self.old[maker].op() == Op::JsBuiltIn);
        let op = match built_in.and_then(|maker| self.old.imm_constant(maker)?.as_ascii()) {
            Some("Object") => Op::JsNewObject,
            Some("Array") => Op::JsNewArray,
            _ => return false,
        };
        self.pop();
        self.op(op);
        true
    }
}
