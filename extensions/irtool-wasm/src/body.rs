//! Lifts the code of one function to stack form, instruction for instruction.
//!
//! The IR's stack is WebAssembly's, and each integer is held as its signed value. Only structured control needs work. Each
//! open `block`, `loop` or `if` has a [`Label`], and a branch to one first drops what lies between its operands and the
//! height at which the label was opened. The validator knows those heights. Code after a branch that is always taken is
//! left out, since the validator lets it pop what is not there.

use irtool::ir::{Block, Builder, Constant, Dialect, Form, Function, Imm, Local, Op, Variable};
use irtool::source::SourceFile;
use wasmparser::{BlockType, BrTable, FuncType, FuncValidator, FunctionBody, Operator, ValidatorResources};
use wasmparser::{FrameKind, WasmModuleResources};

use crate::module::{Callee, Fault, bits_of, span_at};
use crate::names::instruction_name;

/// What a body needs of its module.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) file: &'a SourceFile,
    pub(crate) dialect: &'a Dialect,
    pub(crate) callees: &'a [Callee],
}

/// An open `block`, `loop` or `if`, or the function itself.
#[derive(Default)]
struct Label {
    /// Where a branch goes: the start of a loop, or else the end, which exists once something goes there.
    target: Option<Block>,
    is_loop: bool,
    /// The other arm of an `if`, until `else` or `end` starts it.
    otherwise: Option<Block>,
}

struct Lifter<'a> {
    context: Context<'a>,
    builder: Builder<'a>,
    /// It has seen the instructions before the one that is being lifted.
    validator: FuncValidator<ValidatorResources>,
    labels: Vec<Label>,
    has_result: bool,
}

/// Gives the function, and how many instructions it had.
pub(crate) fn lift(
    context: Context<'_>,
    signature: &FuncType,
    mut validator: FuncValidator<ValidatorResources>,
    code: &FunctionBody<'_>,
) -> Result<(Function, usize), Fault> {
    let start = code.range().start as usize;
    // Tools renumber functions and drop their names, so a number in the name would only mislead a proof.
    let mut func = Function::new("func", Form::Stack, signature.params().len() as u32);
    func.span = span_at(context.file, start);
    let mut builder = Builder::new(&mut func);
    validator.read_locals(&mut code.get_binary_reader())?;
    for index in 0..validator.len_locals() {
        bits_of(validator.get_local_type(index).expect("it is below the count"), start)?;
        let local = builder.func.locals.push(format!("local{index}").into());
        if index >= builder.func.param_count {
            builder.push_const(0);
            builder.set(local);
        }
    }

    let has_result = !signature.results().is_empty();
    let mut lifter = Lifter { context, builder, validator, labels: vec![Label::default()], has_result };
    let mut count = 0;
    for entry in code.get_operators_reader()?.into_iter_with_offsets() {
        let (operator, offset) = entry?;
        lifter.builder.origin = span_at(context.file, offset as usize).into();
        lifter.instruction(&operator, offset as usize)?;
        lifter.validator.op(offset, &operator)?;
        count += 1;
    }
    Ok((func, count))
}

pub(crate) fn call(builder: &mut Builder<'_>, callee: Callee) {
    match callee {
        Callee::Read { bits } => {
            builder.push_const(0);
            builder.push(Op::ReadInteger);
            builder.push_const(i64::from(bits));
            builder.push(Op::IntWrap);
        }
        Callee::Print => _ = builder.push(Op::PrintInt),
        Callee::Defined { id, operand_count, has_result } => {
            builder.push_variadic(Op::Call, Imm::Func(id), operand_count);
            // Every function of the IR gives a value.
            if !has_result {
                builder.push_imm(Op::Pop, Imm::Number(1));
            }
        }
    }
}

impl Lifter<'_> {
    fn is_reachable(&self) -> bool {
        !self.builder.is_terminated()
    }

    fn instruction(&mut self, operator: &Operator<'_>, offset: usize) -> Result<(), Fault> {
        match *operator {
            Operator::Block { .. } => self.labels.push(Label::default()),
            Operator::Loop { .. } => {
                let target = self.is_reachable().then(|| self.builder.start_new());
                self.labels.push(Label { target, is_loop: true, otherwise: None });
            }
            Operator::If { .. } => {
                let otherwise = self.is_reachable().then(|| self.branch_away_if_zero());
                self.labels.push(Label { otherwise, ..Label::default() });
            }
            Operator::Else => self.start_other_arm(),
            Operator::End => self.end(),
            // These open labels of other kinds, which must be refused even where they are not reached.
            Operator::Try { .. } | Operator::TryTable { .. } => return Err(unsupported(operator, offset)),
            _ if self.is_reachable() => self.plain_instruction(operator, offset)?,
            _ => {}
        }
        Ok(())
    }

    fn plain_instruction(&mut self, operator: &Operator<'_>, offset: usize) -> Result<(), Fault> {
        let builder = &mut self.builder;
        let height = self.validator.operand_stack_height();
        match *operator {
            Operator::Nop => {}
            Operator::Drop => _ = builder.push_imm(Op::Pop, Imm::Number(1)),
            Operator::I32Const { value } => builder.push_const(i64::from(value)),
            Operator::I64Const { value } => builder.push_const(value),
            Operator::LocalGet { local_index } => builder.get(Local::from_u32(local_index)),
            Operator::LocalSet { local_index } => builder.set(Local::from_u32(local_index)),
            Operator::LocalTee { local_index } => {
                builder.push_imm(Op::Dup, Imm::Number(1));
                builder.set(Local::from_u32(local_index));
            }
            Operator::GlobalGet { global_index } => _ = builder.push_imm(Op::VarGet, variable(global_index)),
            Operator::GlobalSet { global_index } => _ = builder.push_imm(Op::VarSet, variable(global_index)),
            Operator::Call { function_index } => call(builder, self.context.callees[function_index as usize]),
            Operator::Unreachable => {
                builder.push_const("unreachable executed");
                builder.push(Op::Throw);
                builder.push(Op::Unreachable);
            }
            Operator::Return => self.branch(self.labels.len() as u32 - 1, height),
            Operator::Br { relative_depth } => self.branch(relative_depth, height),
            Operator::BrIf { relative_depth } => {
                let not_taken = self.branch_away_if_zero();
                self.branch(relative_depth, height - 1);
                self.builder.start(not_taken);
            }
            Operator::BrTable { ref targets } => self.branch_by_table(targets, height - 1)?,
            _ => {
                let is_select = matches!(operator, Operator::Select | Operator::TypedSelect { .. });
                let name = if is_select { "wasm.select".into() } else { instruction_name(operator) };
                builder.push_dialect(self.context.dialect.get(&name).ok_or_else(|| unsupported(operator, offset))?);
            }
        }
        Ok(())
    }

    /// Pops a condition, and goes on where it is not zero. Gives the block for where it is.
    fn branch_away_if_zero(&mut self) -> Block {
        let if_zero = self.builder.func.add_block();
        let if_not_zero = self.builder.func.add_block();
        self.builder.push_const(0);
        self.builder.push(Op::IntEq);
        self.builder.push_branch(if_zero, if_not_zero);
        self.builder.start(if_not_zero);
        if_zero
    }

    /// Ends the block with a jump to the label so many levels out, from a stack of this height.
    fn branch(&mut self, depth: u32, height: u32) {
        let frame = self.validator.get_control_frame(depth as usize).expect("the module is valid");
        let (params, results) = self.arity(frame.block_type);
        let carried = if frame.kind == FrameKind::Loop { params } else { results };
        let dropped = height - carried - frame.height as u32;
        if dropped > 0 {
            for _ in 0..carried {
                self.builder.push_imm(Op::Rot, Imm::Number(carried + dropped));
            }
            self.builder.push_imm(Op::Pop, Imm::Number(dropped));
        }
        self.jump_to_label(depth);
    }

    fn jump_to_label(&mut self, depth: u32) {
        let index = self.labels.len() - 1 - depth as usize;
        let target = *self.labels[index].target.get_or_insert_with(|| self.builder.func.add_block());
        self.builder.jump(target);
    }

    /// How many values a block takes, and how many it leaves.
    fn arity(&self, ty: BlockType) -> (u32, u32) {
        match ty {
            BlockType::Empty => (0, 0),
            BlockType::Type(_) => (0, 1),
            BlockType::FuncType(index) => {
                let signature = self.validator.resources().sub_type_at(index).expect("it is valid").unwrap_func();
                (signature.params().len() as u32, signature.results().len() as u32)
            }
        }
    }

    fn branch_by_table(&mut self, table: &BrTable<'_>, height: u32) -> Result<(), Fault> {
        let mut depths = table.targets().collect::<Result<Vec<u32>, _>>()?;
        // An index is unsigned, so one that is held as a negative number is past the table, and matches no key.
        let keys = (0..depths.len() as i64).map(Constant::Int);
        self.builder.push_with(Op::Switch, Constant::term("keys", keys));
        depths.push(table.default());
        // Each label may drop another number of items, so it is reached through a block of its own.
        let mut arms = std::collections::BTreeMap::new();
        for &depth in &depths {
            let arm = *arms.entry(depth).or_insert_with(|| self.builder.func.add_block());
            self.builder.edges([arm]);
        }
        for (depth, arm) in arms {
            self.builder.start(arm);
            self.branch(depth, height);
        }
        Ok(())
    }

    fn start_other_arm(&mut self) {
        let Some(otherwise) = self.labels.last_mut().and_then(|label| label.otherwise.take()) else { return };
        if self.is_reachable() {
            self.jump_to_label(0);
        }
        self.builder.start(otherwise);
    }

    fn end(&mut self) {
        // An `if` with no `else` has an empty one.
        self.start_other_arm();
        let label = self.labels.pop().expect("the module is valid");
        if let Some(end) = label.target.filter(|_| !label.is_loop) {
            self.builder.start(end);
        }
        if self.labels.is_empty() && self.is_reachable() {
            if !self.has_result {
                self.builder.push_const(Constant::Null);
            }
            self.builder.push(Op::Return);
        }
    }
}

fn variable(global_index: u32) -> Imm {
    Imm::Variable(Variable::from_u32(global_index))
}

fn unsupported(operator: &Operator<'_>, offset: usize) -> Fault {
    Fault::Unsupported(format!("`{}`", instruction_name(operator)), offset)
}
