//! Writes a routine's function.

use irtool_formats::shsc::{
    self, BinaryOp, Condition, Extern, Instruction, Piece, Program, Source, UnaryOp, UpdateOp, Variable,
    template_pieces,
};
use irtool_ir::{Block, Builder, Constant, Form, FuncId, Function, Imm, Local, Module, Op, Text};
use rustc_hash::FxHashMap;

use super::routines::{Routine, Routines};

/// What all the functions of a module are written from.
struct Context<'a> {
    program: &'a Program,
    routines: &'a Routines,
    labels: FxHashMap<u32, &'a str>,
    /// The op of each extern, which has its name with `_` for `:`.
    externs: Vec<Op>,
}

pub(super) fn lift_all(program: &Program, routines: &Routines, module: &mut Module) {
    let op = |callee: &Extern| Op::from_name(&format!("shsc.{}", callee.name().replace(':', "_")));
    let context = Context {
        program,
        routines,
        labels: program.labels.iter().rev().map(|label| (label.at, label.name.trim_start_matches('.'))).collect(),
        externs: Extern::ALL.iter().map(|callee| op(callee).expect("the op table has every extern")).collect(),
    };
    let lift_one = |(index, routine): (usize, &Routine)| {
        let entry = routine.entries[0];
        let unnamed = || if index == 0 { "main".to_owned() } else { format!("at{entry}") };
        let name = context.labels.get(&entry).map_or_else(unnamed, |&name| name.to_owned());
        let parameter_count = routine.parameters.addresses().count() + usize::from(routine.entries.len() > 1);
        let mut func = Function::new(&name, Form::Stack, parameter_count as u32);
        func.span = program.span(entry as usize);
        let builder = Builder::new(&mut func);
        Writer { context: &context, builder, locals: FxHashMap::default(), blocks: FxHashMap::default() }
            .routine(routine, index == 0);
        func
    };
    module.functions = crate::map_in_order(&routines.all, program.code.len(), lift_one).into();
}

struct Writer<'a> {
    context: &'a Context<'a>,
    builder: Builder<'a>,
    locals: FxHashMap<Variable, Local>,
    /// The block at each instruction that is a target.
    blocks: FxHashMap<u32, Block>,
}

impl Writer<'_> {
    fn routine(&mut self, routine: &Routine, is_first_frame: bool) {
        let program = self.context.program;
        let selector = (routine.entries.len() > 1).then(|| self.builder.func.locals.push("entry".into()));
        routine.parameters.addresses().for_each(|address| _ = self.local(address));
        let prologue = self.builder.block();

        let instructions = routine.body.iter().map(|&at| program.code[at as usize]);
        let targets = instructions.filter(|it| !matches!(it, Instruction::Call(_))).filter_map(Instruction::target);
        for at in targets.chain(routine.entries.iter().copied()) {
            self.blocks.entry(at).or_insert_with(|| {
                let block = self.builder.func.add_block();
                self.builder.func[block].name = self.context.labels.get(&at).map(|&name| name.into());
                block
            });
        }
        // The prologue needs every local, so it is written last. The first instruction of a body is always a target.
        let first = self.blocks[&routine.body[0]];
        self.builder.func.layout.push(first);
        self.move_to(first);
        for &at in &routine.body {
            self.builder.origin = program.span(at as usize).into();
            if let Some(&block) = self.blocks.get(&at).filter(|&&block| block != first) {
                self.builder.start(block);
            }
            self.instruction(at as usize);
        }
        if !self.builder.is_terminated() {
            self.builder.push_const(0);
            match is_first_frame {
                true => _ = self.builder.push(Op::Return),
                false => self.halt(),
            }
        }
        self.move_to(prologue);
        self.prologue(routine, selector);
    }

    fn move_to(&mut self, block: Block) {
        self.builder.go_to(block);
        self.builder.origin = self.builder.func.span.into();
    }

    /// Makes null each local that may be read unset, and goes to the entry.
    fn prologue(&mut self, routine: &Routine, selector: Option<Local>) {
        let is_needed = |address: Variable| {
            let is_live = |&at: &u32| self.context.routines.live[at as usize].addresses().any(|live| live == address);
            address >= shsc::GLOBALS || selector.is_none() && routine.entries.iter().any(is_live)
        };
        let parameters = self.builder.func.param_count;
        let needed = self.locals.iter().filter(|&(&address, local)| local.as_u32() >= parameters && is_needed(address));
        let mut unset: Vec<Local> = needed.map(|(_, &local)| local).collect();
        unset.sort_unstable();
        for local in unset {
            self.builder.push_const(Constant::Null);
            self.builder.set(local);
        }
        if let Some(selector) = selector {
            self.builder.get(selector);
            let keys = (0..routine.entries.len() as i64 - 1).map(Constant::from);
            self.builder.push_with(Op::Switch, Constant::term("keys", keys));
        } else {
            self.builder.push(Op::Jump);
        }
        self.builder.edges(routine.entries.iter().map(|at| self.blocks[at]));
    }

    fn local(&mut self, address: Variable) -> Local {
        let prefix = if address < shsc::GLOBALS { 'g' } else { 'v' };
        *self
            .locals
            .entry(address)
            .or_insert_with(|| self.builder.func.locals.push(format!("{prefix}{address}").into()))
    }

    fn get(&mut self, address: Variable) {
        let local = self.local(address);
        self.builder.get(local);
    }

    fn set(&mut self, address: Variable) {
        let local = self.local(address);
        self.builder.set(local);
    }

    fn instruction(&mut self, at: usize) {
        let (context, instruction) = (self.context, self.context.program.code[at]);
        for source in instruction.sources() {
            match source {
                Source::Variable(address) => self.get(address),
                Source::Constant(index) => self.constant(&context.program.constants[index as usize]),
            }
        }
        match instruction {
            Instruction::Update(op, variable) => {
                match op {
                    UpdateOp::Inc => self.with_number(Op::ShscAdd, 1),
                    UpdateOp::Dec => self.with_number(Op::ShscSub, 1),
                    UpdateOp::Neg => _ = self.builder.push(Op::ShscNeg),
                }
                self.set(variable);
            }
            Instruction::Unary(op, _, to) => {
                match op {
                    UnaryOp::Not => _ = self.builder.push(Op::ShscNot),
                    UnaryOp::Inv => _ = self.builder.push(Op::ShscInv),
                    UnaryOp::Mov => {}
                }
                self.set(to);
            }
            Instruction::Binary(op, .., to) => {
                self.builder.push(binary(op));
                self.set(to);
            }
            Instruction::Branch(condition, _, target) => {
                match condition {
                    Condition::Zero => _ = self.builder.push(Op::ShscNot),
                    Condition::Positive => self.with_number(Op::ShscGt, 0),
                    Condition::Negative => self.with_number(Op::ShscLt, 0),
                }
                let next = self.builder.func.add_block();
                self.builder.push_branch(self.blocks[&target], next);
                self.builder.start(next);
            }
            Instruction::Jump(target) => self.builder.jump(self.blocks[&target]),
            Instruction::Call(target) => {
                self.call(target);
                self.take_result(at);
            }
            Instruction::CallExtern(callee) => {
                (1..=callee.parameters().len() as u32).for_each(|address| self.get(address));
                if callee == Extern::Exit {
                    return self.halt();
                }
                self.builder.push(context.externs[callee as usize]);
                self.take_result(at);
            }
            Instruction::Return(_) => _ = self.builder.push(Op::Return),
        }
    }

    fn with_number(&mut self, op: Op, number: i64) {
        self.builder.push_const(number);
        self.builder.push(op);
    }

    /// Halts with the status on the stack.
    fn halt(&mut self) {
        self.builder.push(Op::ShscExit);
        self.builder.push(Op::Unreachable);
    }

    fn call(&mut self, target: u32) {
        let (index, position) = self.context.routines.by_entry[&target];
        let callee = &self.context.routines.all[index];
        let has_selector = callee.entries.len() > 1;
        if has_selector {
            self.builder.push_const(position as i64);
        }
        // A shared function also has parameters that only its other entries read, and those may be unset here.
        let live = self.context.routines.live[target as usize];
        for address in callee.parameters.addresses() {
            match !has_selector || live.addresses().any(|read| read == address) {
                true => self.get(address),
                false => self.builder.push_const(Constant::Null),
            }
        }
        let count = callee.parameters.addresses().count() as u32 + u32::from(has_selector);
        self.builder.push_variadic(Op::Call, Imm::Func(FuncId::from_u32(index as u32)), count);
    }

    /// Pops a result into `[0]`, and clears the other globals that are read afterwards.
    fn take_result(&mut self, at: usize) {
        self.set(0);
        for address in self.context.routines.live[at + 1].addresses().filter(|&address| address > 0) {
            self.builder.push_const(Constant::Null);
            self.set(address);
        }
    }

    /// A list constant is at most 64 deep.
    fn constant(&mut self, constant: &shsc::Constant) {
        match constant {
            shsc::Constant::Null => self.builder.push_const(Constant::Null),
            shsc::Constant::Bool(truth) => self.builder.push_const(*truth),
            shsc::Constant::Int(number) => self.builder.push_const(*number),
            shsc::Constant::Float(number) => self.builder.push_const(*number),
            shsc::Constant::Str(bytes) => self.builder.push_const(text(bytes)),
            shsc::Constant::Char(byte) => _ = self.builder.push_imm(Op::ShscChr, Imm::Number((*byte).into())),
            shsc::Constant::Template(template) => self.template(template),
            shsc::Constant::List(items) => {
                items.iter().for_each(|item| self.constant(item));
                self.builder.push_variadic(Op::ShscList, Imm::None, items.len() as u32);
            }
        }
    }

    fn template(&mut self, template: &[u8]) {
        let (mut pieces, mut operands) = (Vec::new(), Vec::new());
        for piece in template_pieces(template).unwrap_or_default() {
            pieces.push(match piece {
                Piece::Text(bytes) => text(bytes),
                Piece::Global(address) => {
                    let known = operands.iter().position(|&operand| operand == address);
                    operands.extend(known.is_none().then_some(address));
                    Constant::Int(known.unwrap_or(operands.len() - 1) as i64)
                }
            });
        }
        operands.iter().for_each(|&address| self.get(address.into()));
        let pieces = self.builder.func.intern(Constant::term("pieces", pieces));
        self.builder.push_variadic(Op::ShscFill, pieces, operands.len() as u32);
    }
}

fn text(bytes: &[u8]) -> Constant {
    Text::from_units(bytes.iter().map(|&byte| byte.into())).into()
}

fn binary(op: BinaryOp) -> Op {
    match op {
        BinaryOp::Add => Op::ShscAdd,
        BinaryOp::Sub => Op::ShscSub,
        BinaryOp::Mul => Op::ShscMul,
        BinaryOp::Div => Op::ShscDiv,
        BinaryOp::Mod => Op::ShscMod,
        BinaryOp::And => Op::ShscAnd,
        BinaryOp::Or => Op::ShscOr,
        BinaryOp::Band => Op::ShscBand,
        BinaryOp::Bor => Op::ShscBor,
        BinaryOp::Xor => Op::ShscXor,
        BinaryOp::Lsh => Op::ShscLsh,
        BinaryOp::Rsh => Op::ShscRsh,
        BinaryOp::Asr => Op::ShscAsr,
        BinaryOp::Lt => Op::ShscLt,
        BinaryOp::Gt => Op::ShscGt,
        BinaryOp::Le => Op::ShscLe,
        BinaryOp::Ge => Op::ShscGe,
        BinaryOp::Eq => Op::ShscEq,
    }
}
