//! Lifts the instructions of one function.

use irtool_formats::pyasm::code::{self, Binary, Container, Imported, Intrinsic, Passing, Unary};
use irtool_formats::python::Literal;
use irtool_ir::{Block, Builder, Constant, EntityRef, Form, Function, Imm, Local, Op, Variable};
use rustc_hash::FxHashMap;

use super::guards::kept_items;
use super::{Plan, sink};
use crate::python::{error, library_key, literal};

pub(super) fn lift_function(plan: &Plan, index: usize) -> Function {
    let (source, variables) = (&plan.code.functions[index], &plan.links[index].variables);
    let mut func = Function::new(&source.name, Form::Stack, source.parameters.len() as u32);
    (func.span, func.is_generator) = (source.span, source.is_generator);
    func.locals = source.variables.iter().map(|variable| plan.code.names[variable.name].into()).collect();
    describe(&mut func, source);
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
    let mut lifter = Lifter {
        plan,
        index,
        source,
        variables,
        builder,
        bound_in,
        labels,
        constants: FxHashMap::default(),
        scratch: None,
        kept: kept_items(plan.code, source),
        handler: None,
    };
    for instruction in &source.code {
        // What belongs to no line is shown, in a refusal or a warning, with what comes before it.
        if plan.is_open || !instruction.span.is_none() {
            lifter.builder.origin.span = instruction.span;
        }
        lifter.instruction(instruction.op);
    }
    if !lifter.builder.is_terminated() {
        lifter.builder.push(Op::FallOff);
    }
    func
}

/// Adds the attributes from which CPython's code object is made.
fn describe(func: &mut Function, source: &code::Function) {
    let Some(description) = &source.description else { return };
    let mut add = |key: &str, value: Constant| func.attributes.insert(key.into(), value);
    add("qualified name", description.qualified_name.as_str().into());
    if let Some(document) = &description.document {
        add("document", document.as_str().into());
    }
    if super::has_limits(source, description) {
        add("positional only", i64::from(description.positional_only).into());
        add("positional", i64::from(description.positional).into());
    }
    if description.is_class_body {
        add("class body", true.into());
    }
}

struct Lifter<'a> {
    plan: &'a Plan<'a>,
    index: usize,
    source: &'a code::Function,
    variables: &'a [Option<Variable>],
    builder: Builder<'a>,
    /// For each variable, a block in which it is certainly set from here on. The entry block stands for all.
    bound_in: Vec<Option<Block>>,
    labels: Vec<Option<Block>>,
    constants: FxHashMap<u32, (Op, Imm)>,
    scratch: Option<Local>,
    /// How many items of the stack the handler at each label keeps.
    kept: FxHashMap<u32, u32>,
    /// The label of the handler that guards what is being lifted.
    handler: Option<u32>,
}

impl Lifter<'_> {
    fn label(&mut self, label: u32) -> Block {
        *self.labels[label as usize].get_or_insert_with(|| self.builder.func.add_block())
    }

    fn scratch(&mut self) -> Local {
        *self.scratch.get_or_insert_with(|| self.builder.func.locals.push(".item".into()))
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
        let variable = &self.source.variables[index];
        let is_ever_unset = match self.variables[index] {
            Some(shared) => self.plan.unset_variables.contains(&shared),
            None => self.plan.unset_locals.contains(&(self.index, index as u32)),
        };
        let was_set = self.bound_in[index]
            .is_some_and(|block| block == self.builder.block() || block == self.builder.func.entry());
        if !variable.unset_error.is_empty() && (is_ever_unset || !was_set) {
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

    /// Pushes a global, or raises an error of this class.
    fn load_global(&mut self, index: usize, unset_error: &str) {
        let global = self.plan.code.globals[index];
        match (self.plan.globals[index], self.plan.builtin(index)) {
            (None, builtin) => self.constant(builtin.expect("a global with no variable is a builtin")),
            (Some(variable), builtin) => {
                self.builder.push_imm(Op::VarGet, Imm::Variable(variable));
                if builtin.is_none() {
                    self.builder.push_with(Op::PyBound, error(unset_error, &self.plan.code.names[global.name]));
                }
            }
        }
    }

    /// Calls what is on top of the stack with so many items from beneath it.
    fn call_top(&mut self, count: u32) {
        sink(&mut self.builder, count);
        self.builder.push_variadic(Op::PyCall, Imm::None, count + 1);
    }

    fn store_global(&mut self, index: u32) {
        self.builder.push_imm(Op::VarSet, Imm::Variable(self.plan.globals[index as usize].expect("it is set")));
    }

    /// Ends the block with a `try` if it is guarded and may throw. What comes next must not throw in the same block.
    fn seal(&mut self) {
        let Some(label) = self.handler.filter(|_| !self.builder.is_terminated()) else { return };
        let func = &*self.builder.func;
        if func[self.builder.block()].insts.iter().any(|&inst| func[inst].op().may_throw()) {
            let (handler, next) = (self.label(label), self.builder.func.add_block());
            self.builder.push_imm(Op::Try, Imm::Number(self.kept.get(&label).copied().unwrap_or(0)));
            self.builder.edges([next, handler]);
            self.builder.start(next);
        }
    }

    fn intrinsic(&mut self, intrinsic: Intrinsic) {
        let op = match intrinsic {
            Intrinsic::Handle => Op::PyHandle,
            Intrinsic::Restore => Op::PyRestore,
            Intrinsic::Handled => Op::PyHandled,
            Intrinsic::Reraise => Op::PyReraise,
            Intrinsic::ExtendType => Op::PyExtendType,
            Intrinsic::Unsupported => Op::PyUnsupported,
            _ => return self.host_step(intrinsic.name(), intrinsic.arity()),
        };
        self.builder.push(op);
        if intrinsic == Intrinsic::Reraise || intrinsic == Intrinsic::Unsupported {
            self.end_path();
            self.builder.start_new();
        }
        if !op.has_result() {
            self.builder.push_const(Constant::Null);
        }
    }

    fn host_step(&mut self, name: &str, count: u32) {
        let name = self.builder.func.intern(name);
        self.builder.push_variadic(Op::PyIntrinsic, name, count);
    }

    /// Ends the block after an op that never goes on.
    fn end_path(&mut self) {
        self.seal();
        self.builder.push(Op::Unreachable);
    }

    /// Ends the block with a branch on the top item, and goes on in a new one.
    fn branch(&mut self, jumps_on: bool, label: u32) {
        self.seal();
        let (target, next) = (self.label(label), self.builder.func.add_block());
        self.builder.push(Op::Branch);
        self.builder.edges(if jumps_on { [target, next] } else { [next, target] });
        self.builder.start(next);
    }

    fn next(&mut self, label: u32) {
        if self.plan.is_open {
            // The first step says whether there is an item, and the second gives it.
            self.host_step("next", 1);
            self.branch(false, label);
            return self.host_step("item", 0);
        }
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
        if matches!(
            op,
            code::Op::Label(_) | code::Op::Jump(_) | code::Op::Return | code::Op::Guard(_) | code::Op::Unguard
        ) {
            self.seal();
        }
        if self.builder.is_terminated() && !matches!(op, code::Op::Label(_) | code::Op::Guard(_) | code::Op::Unguard) {
            self.builder.start_new();
        }
        let (plan, builder) = (self.plan, &mut self.builder);
        let names = &plan.code.names;
        match op {
            code::Op::Const(which) => self.constant(which),
            code::Op::Load(index) => self.load(index as usize),
            code::Op::Store(index) => self.store(index as usize),
            code::Op::LoadGlobal(index) => self.load_global(index as usize, "NameError"),
            code::Op::LoadFileVariable(index) => self.load_global(index as usize, "AttributeError"),
            code::Op::StoreGlobal(index) => self.store_global(index),
            code::Op::Unset(index) => {
                builder.push_const(Constant::Undefined);
                self.store(index as usize);
            }
            code::Op::UnsetGlobal(index) => {
                match plan
                    .builtin(index as usize)
                    .filter(|&builtin| plan.code.constants[builtin as usize].value().is_some())
                {
                    Some(builtin) => self.constant(builtin),
                    None => builder.push_const(Constant::Undefined),
                }
                self.store_global(index);
            }
            code::Op::Guard(label) => {
                self.handler = Some(label);
                if !builder.is_terminated() {
                    builder.start_new();
                }
            }
            code::Op::Unguard => self.handler = None,
            code::Op::Caught => {
                builder.push(Op::Caught);
                builder.push(Op::PyException);
            }
            code::Op::Import(index) => {
                let import = &plan.code.imports[index as usize];
                let part = match &import.part {
                    Imported::Package => "",
                    Imported::Module => ".",
                    Imported::Everything => "*",
                    Imported::Member(name) => name,
                };
                builder.push_with(Op::PyImport, Constant::term("import", [import.module.as_str().into(), part.into()]));
            }
            code::Op::Intrinsic(intrinsic) => self.intrinsic(intrinsic),
            code::Op::Pop(0) if plan.is_open => _ = builder.push(Op::Nop),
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
                self.end_path();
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
