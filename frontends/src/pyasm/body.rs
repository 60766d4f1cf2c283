//! Lifts the instructions of one function.

use irtool_formats::pyasm::code::{self, Binary, Container, Passing, Unary};
use irtool_formats::python::Literal;
use irtool_ir::{Block, Builder, Constant, EntityRef, Form, Function, Imm, Local, Op, Variable};
use rustc_hash::FxHashMap;

use super::{Plan, sink};
use crate::python::{error, library_key, literal};

pub(super) fn lift_function(plan: &Plan, index: usize) -> Function {
    let (source, variables) = (&plan.code.functions[index], &plan.links[index].variables);
    let mut func = Function::new(&source.name, Form::Stack, source.parameters.len() as u32);
    (func.span, func.is_generator) = (source.span, source.is_generator);
    func.locals = source.variables.iter().map(|variable| plan.code.names[variable.name].into()).collect();
    let mut builder = Builder::new(&mut func);
    let mut bound_in = vec![None; source.variables.len()];
    for (position, variable) in variables.iter().enumerate().take(source.parameters.len()) {
        bound_in[position] = Some(builder.block());
        if let Some(variable) = variable {
            builder.get(Local::new(position));
            builder.push_imm(Op::VarSet, Imm::Variable(*variable));
        }
    }
    let labels = vec![None; source.labels.len()];
    let mut lifter =
        Lifter { plan, source, variables, builder, bound_in, labels, constants: FxHashMap::default(), scratch: None };
    for instruction in &source.code {
        lifter.builder.origin.span = instruction.span;
        lifter.instruction(instruction.op);
    }
    if !lifter.builder.is_terminated() {
        lifter.builder.push(Op::FallOff);
    }
    func
}

struct Lifter<'a> {
    plan: &'a Plan<'a>,
    source: &'a code::Function,
    variables: &'a [Option<Variable>],
    builder: Builder<'a>,
    /// For each variable, a block in which it is certainly set from here on. The entry block stands for all.
    bound_in: Vec<Option<Block>>,
    labels: Vec<Option<Block>>,
    constants: FxHashMap<u32, (Op, Imm)>,
    scratch: Option<Local>,
}

impl Lifter<'_> {
    fn label(&mut self, label: u32) -> Block {
        *self.labels[label as usize].get_or_insert_with(|| self.builder.func.add_block())
    }

    fn scratch(&mut self) -> Local {
        *self.scratch.get_or_insert_with(|| self.builder.func.locals.push("item".into()))
    }

    fn constant(&mut self, which: u32) {
        let (plan, func) = (self.plan, &mut *self.builder.func);
        let (op, imm) =
            *self.constants.entry(which).or_insert_with(|| match plan.code.constants[which as usize].value() {
                None => (Op::VarGet, Imm::Variable(plan.hosted[&which])),
                Some(Literal::Library(name)) => (Op::PyName, func.intern(library_key(*name))),
                Some(value) => (Op::Const, func.intern(literal(value))),
            });
        self.builder.push_imm(op, imm);
    }

    fn load(&mut self, index: usize) {
        match self.variables[index] {
            Some(variable) => _ = self.builder.push_imm(Op::VarGet, Imm::Variable(variable)),
            None => self.builder.get(Local::new(index)),
        }
        if self.bound_in[index].is_none_or(|block| block != self.builder.block() && block != self.builder.func.entry())
        {
            let variable = &self.source.variables[index];
            self.builder.push_with(Op::PyBound, error(variable.unset_error, &self.plan.code.names[variable.name]));
        }
    }

    fn store(&mut self, index: usize) {
        let entry = self.builder.func.entry();
        self.bound_in[index] = self.bound_in[index].filter(|&earlier| earlier == entry).or(Some(self.builder.block()));
        match self.variables[index] {
            Some(variable) => _ = self.builder.push_imm(Op::VarSet, Imm::Variable(variable)),
            None => self.builder.set(Local::new(index)),
        }
    }

    fn load_global(&mut self, index: usize) {
        let global = self.plan.code.globals[index];
        match (self.plan.globals[index], global.builtin) {
            (None, builtin) => self.constant(builtin.expect("a global with no variable is a builtin")),
            (Some(variable), builtin) => {
                self.builder.push_imm(Op::VarGet, Imm::Variable(variable));
                if builtin.is_none() {
                    self.builder.push_with(Op::PyBound, error("NameError", &self.plan.code.names[global.name]));
                }
            }
        }
    }

    /// Calls what is on top of the stack with so many items from beneath it.
    fn call_top(&mut self, count: u32) {
        sink(&mut self.builder, count);
        self.builder.push_variadic(Op::PyCall, Imm::None, count + 1);
    }

    /// Ends the block with a branch on the top item, and goes on in a new one.
    fn branch(&mut self, jumps_on: bool, label: u32) {
        let (target, next) = (self.label(label), self.builder.func.add_block());
        self.builder.push(Op::Branch);
        self.builder.edges(if jumps_on { [target, next] } else { [next, target] });
        self.builder.start(next);
    }

    fn next(&mut self, label: u32) {
        let (item, exhausted) =
            (self.scratch(), Imm::Variable(self.plan.exhausted.expect("the plan has seen this loop")));
        self.builder.push_imm(Op::VarGet, exhausted);
        self.builder.push_with(Op::PyName, "builtins.next");
        self.call_top(2);
        self.builder.set(item);
        self.builder.get(item);
        self.builder.push_imm(Op::VarGet, exhausted);
        self.builder.push(Op::PyIs);
        self.branch(true, label);
        self.builder.get(item);
    }

    fn unpack(&mut self, count: u32) {
        let items = self.scratch();
        self.builder.push_imm(Op::PyUnpack, Imm::Number(count));
        self.builder.set(items);
        for index in (0..count).rev() {
            self.builder.get(items);
            self.builder.push_const(i64::from(index));
            self.builder.push(Op::PyGetItem);
        }
    }

    fn instruction(&mut self, op: code::Op) {
        if self.builder.is_terminated() && !matches!(op, code::Op::Label(_)) {
            self.builder.start_new();
        }
        let (plan, builder) = (self.plan, &mut self.builder);
        let names = &plan.code.names;
        match op {
            code::Op::Const(which) => self.constant(which),
            code::Op::Load(index) => self.load(index as usize),
            code::Op::Store(index) => self.store(index as usize),
            code::Op::LoadGlobal(index) => self.load_global(index as usize),
            code::Op::StoreGlobal(index) => {
                _ = builder.push_imm(Op::VarSet, Imm::Variable(plan.globals[index as usize].expect("it is set")))
            }
            code::Op::Pop(0) => {}
            code::Op::Pop(count) => _ = builder.push_imm(Op::Pop, Imm::Number(count)),
            code::Op::Copy(0) => _ = builder.push_imm(Op::Dup, Imm::Number(1)),
            code::Op::Copy(below) => _ = builder.push_imm(Op::Pick, Imm::Number(below)),
            code::Op::Rotate(count) => _ = builder.push_imm(Op::Rot, Imm::Number(count)),
            code::Op::Unary(op) => _ = builder.push(unary(op)),
            code::Op::Binary(op) => {
                sink(builder, matches!(op, Binary::In | Binary::NotIn).into());
                builder.push(binary(op));
                if op == Binary::NotIn {
                    builder.push(Op::PyNot);
                }
            }
            code::Op::InPlace(op) => {
                builder.push_with(Op::PyName, format!("operator.i{}", op.stem()).as_str());
                self.call_top(2);
            }
            code::Op::GetItem => _ = builder.push(Op::PyGetItem),
            code::Op::SetItem => _ = builder.push(Op::PySetItem),
            code::Op::GetAttr(name) => _ = builder.push_with(Op::PyGetAttr, &names[name]),
            code::Op::SetAttr(name) => _ = builder.push_with(Op::PySetAttr, &names[name]),
            code::Op::Call(count) => _ = builder.push_variadic(Op::PyCall, Imm::None, count.saturating_add(1)),
            code::Op::CallShaped(shape) => {
                let shape = &plan.code.shapes[shape as usize];
                let spelled = shape.iter().map(|passing| match *passing {
                    Passing::Positional => "",
                    Passing::Spread => "*",
                    Passing::SpreadKeywords => "**",
                    Passing::Keyword(name) => &names[name],
                });
                let imm = builder.func.intern(Constant::term("shape", spelled.map(Constant::from)));
                builder.push_variadic(Op::PyCallShaped, imm, shape.len() as u32 + 1);
            }
            code::Op::Build(kind, count) => _ = builder.push_variadic(container(kind), Imm::None, count),
            code::Op::Unpack(count) => self.unpack(count),
            code::Op::Function(index) => match plan.links[index as usize].maker {
                None => plan.make_function(builder, index as usize),
                Some(maker) => {
                    builder.push_imm(Op::Closure, Imm::Func(maker));
                    self.call_top(plan.code.functions[index as usize].operand_count());
                }
            },
            code::Op::Label(label) => {
                let (block, name) = (self.label(label), &self.source.labels[label as usize]);
                self.builder.func[block].name = (!name.is_empty()).then(|| name.as_str().into());
                self.builder.start(block);
            }
            code::Op::Jump(label) => {
                let target = self.label(label);
                self.builder.jump(target);
            }
            code::Op::JumpIf(when, label) => {
                builder.push(Op::PyTruth);
                self.branch(when, label);
            }
            code::Op::Next(label) => self.next(label),
            code::Op::Return => _ = builder.push(Op::Return),
            code::Op::Raise => {
                builder.push(Op::PyRaise);
                builder.push(Op::Unreachable);
            }
            code::Op::Yield => _ = builder.push(Op::Yield),
            code::Op::YieldFrom => _ = builder.push(Op::PyYieldFrom),
            code::Op::Display => _ = builder.push(Op::PyDisplay),
        }
    }
}

fn container(kind: Container) -> Op {
    match kind {
        Container::Tuple => Op::PyTuple,
        Container::List => Op::PyList,
        Container::Set => Op::PySet,
        Container::Dict => Op::PyDict,
    }
}

fn unary(op: Unary) -> Op {
    match op {
        Unary::Negate => Op::PyNeg,
        Unary::Plus => Op::PyPos,
        Unary::Invert => Op::PyInvert,
        Unary::Not => Op::PyNot,
        Unary::Truth => Op::PyTruth,
    }
}

fn binary(op: Binary) -> Op {
    match op {
        Binary::Add => Op::PyAdd,
        Binary::Sub => Op::PySub,
        Binary::Mul => Op::PyMul,
        Binary::MatMul => Op::PyMatMul,
        Binary::TrueDiv => Op::PyTrueDiv,
        Binary::FloorDiv => Op::PyFloorDiv,
        Binary::Mod => Op::PyMod,
        Binary::Pow => Op::PyPow,
        Binary::And => Op::PyAnd,
        Binary::Or => Op::PyOr,
        Binary::Xor => Op::PyXor,
        Binary::Shl => Op::PyShl,
        Binary::Shr => Op::PyShr,
        Binary::Lt => Op::PyLt,
        Binary::Le => Op::PyLe,
        Binary::Eq => Op::PyEq,
        Binary::Ne => Op::PyNe,
        Binary::Gt => Op::PyGt,
        Binary::Ge => Op::PyGe,
        Binary::Is => Op::PyIs,
        Binary::IsNot => Op::PyIsNot,
        Binary::In | Binary::NotIn => Op::PyContains,
    }
}
