//! Expanded Python Assembly to IR.
//!
//! A variable that functions share becomes a variable that its body owns, and an `@` variable a global. A function that
//! copies values is made by a small function of its own, which owns the copies.

use irtool_formats::pyasm::HostBlock;
use irtool_formats::pyasm::code::{self, Binary, Code, Container, Parameter, Passing, Storage, Unary};
use irtool_formats::python::{Literal, Meaning, Name};
use irtool_ir::{
    Block, Builder, Constant, EntityRef, Form, FuncId, Function, Imm, Language, Local, Module, Op, Variable,
    VariableData,
};
use irtool_source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::python::{error, library_key, literal};

/// How one function is tied to the rest of the module.
#[derive(Clone, Default)]
struct Links {
    /// For each of its variables, the IR's if it is not a plain local.
    variables: Vec<Option<Variable>>,
    /// The function that makes it, if it copies values.
    maker: Option<FuncId>,
    /// The immediate of `py.function`, if a closure alone would not take its arguments.
    parameters: Option<Constant>,
}

/// What the lifting of every function needs.
struct Plan<'a> {
    code: &'a Code,
    links: Vec<Links>,
    /// `None` for one that is never set and so always the builtin of its name.
    globals: Vec<Option<Variable>>,
    /// The constants that only Python can evaluate.
    hosted: FxHashMap<u32, Variable>,
    /// An object that no iterator gives.
    exhausted: Option<Variable>,
}

/// The module that means what the code does. Function `n` of the code is function `n` of the module.
pub fn lift(code: &Code) -> Module {
    let mut module = Module::new(Language::Python);
    let plan = Plan::new(code, &mut module);
    let size = code.functions.iter().map(|function| function.code.len()).sum();
    let mut functions = crate::map_in_order(&code.functions, size, |(index, _)| lift_function(&plan, index));
    let mut makers: Vec<_> =
        plan.links.iter().enumerate().filter_map(|(index, links)| Some((links.maker?, index))).collect();
    makers.sort();
    functions.extend(makers.into_iter().map(|(_, index)| maker(&plan, index)));
    module.functions = functions.into();
    module
}

fn initial(constant: &irtool_formats::python::Constant) -> Constant {
    constant.value().map_or_else(|| Constant::term("host", [constant.text.as_str().into()]), literal)
}

impl<'a> Plan<'a> {
    fn new(code: &'a Code, module: &mut Module) -> Plan<'a> {
        let mut plan = Plan {
            code,
            links: Vec::new(),
            globals: vec![None; code.globals.len()],
            hosted: FxHashMap::default(),
            exhausted: None,
        };
        let mut declare = |name: &str, initial, span| {
            module.variables.push(VariableData { name: name.into(), owner: None, initial, span })
        };
        let mut first_reads = Vec::new();
        let mut is_read = vec![false; code.globals.len()];
        let declare_global =
            |plan: &mut Plan, declare: &mut dyn FnMut(&str, Constant, Span) -> Variable, index: usize, span| {
                let global = code.globals[index];
                let initial =
                    || global.builtin.map_or(Constant::Undefined, |builtin| initial(&code.constants[builtin as usize]));
                plan.globals[index].get_or_insert_with(|| declare(&code.names[global.name], initial(), span));
            };
        for &code::Instruction { op, span } in code.functions.iter().flat_map(|function| &function.code) {
            match op {
                code::Op::StoreGlobal(index) => declare_global(&mut plan, &mut declare, index as usize, span),
                code::Op::LoadGlobal(index) if !std::mem::replace(&mut is_read[index as usize], true) => {
                    first_reads.push((index as usize, span))
                }
                code::Op::Const(index) if code.constants[index as usize].meaning == Meaning::Host => {
                    let constant = &code.constants[index as usize];
                    plan.hosted
                        .entry(index)
                        .or_insert_with(|| declare(&HostBlock::describe(&constant.text), initial(constant), span));
                }
                code::Op::Next(_) => {
                    _ = plan.exhausted.get_or_insert_with(|| declare("exhausted", Constant::term("list", []), span))
                }
                _ => {}
            }
        }
        for (index, span) in first_reads {
            if code.globals[index].builtin.is_none_or(|builtin| code.constants[builtin as usize].value().is_none()) {
                declare_global(&mut plan, &mut declare, index, span);
            }
        }
        plan.link_functions(module);
        plan
    }

    /// Goes from each function to those that it makes, which may share its variables.
    fn link_functions(&mut self, module: &mut Module) {
        let code = self.code;
        let passings = || code.shapes.iter().flatten();
        let keywords: FxHashSet<Name> = passings()
            .filter_map(|passing| if let Passing::Keyword(name) = passing { Some(*name) } else { None })
            .collect();
        let any_keyword = !self.hosted.is_empty() || passings().any(|&passing| passing == Passing::SpreadKeywords);
        self.links = vec![Links::default(); code.functions.len()];
        let (mut pending, mut function_count) = (vec![(0, 0)], code.functions.len());
        while let Some((index, parent)) = pending.pop() {
            let function = &code.functions[index];
            let maker = function
                .variables
                .iter()
                .any(|variable| variable.storage == Storage::Copied)
                .then(|| FuncId::new(function_count));
            function_count += usize::from(maker.is_some());
            let variables =
                function.variables.iter().map(|variable| {
                    let owner = match variable.storage {
                        Storage::Local => return None,
                        Storage::Shared(outer) => return self.links[parent].variables[outer as usize],
                        Storage::Cell => Some(FuncId::new(index)),
                        Storage::Copied => maker,
                    };
                    Some(module.variables.push(VariableData {
                        span: function.span,
                        ..VariableData::new(&code.names[variable.name], owner)
                    }))
                });
            let variables = variables.collect();
            let parameters = function.parameters.iter().zip(&function.variables);
            let is_plain = |(kind, variable): (&Parameter, &code::Variable)| {
                *kind == Parameter::Required && !any_keyword && !keywords.contains(&variable.name)
            };
            let spelled = parameters.clone().map(|(kind, variable)| spell_parameter(*kind, &code.names[variable.name]));
            let parameters = (!parameters.clone().all(is_plain)).then(|| Constant::term("parameters", spelled));
            self.links[index] = Links { variables, maker, parameters };
            let children = function.code.iter().filter_map(|instruction| {
                if let code::Op::Function(child) = instruction.op { Some(child) } else { None }
            });
            pending.extend(children.rev().map(|child| (child as usize, index)));
        }
    }

    /// Makes a function of the defaults on the stack.
    fn make_function(&self, builder: &mut Builder, index: usize) {
        builder.push_imm(Op::Closure, Imm::Func(FuncId::new(index)));
        if let Some(parameters) = &self.links[index].parameters {
            let defaults =
                self.code.functions[index].parameters.iter().filter(|&&kind| kind == Parameter::Optional).count()
                    as u32;
            sink(builder, defaults);
            let imm = builder.func.intern(parameters.clone());
            builder.push_variadic(Op::PyFunction, imm, defaults + 1);
        }
    }
}

fn spell_parameter(kind: Parameter, name: &str) -> Constant {
    let (before, after) = match kind {
        Parameter::Required => ("", ""),
        Parameter::Optional => ("", "="),
        Parameter::Rest => ("*", ""),
        Parameter::RestKeywords => ("**", ""),
    };
    format!("{before}{name}{after}").as_str().into()
}

/// Moves the top item beneath so many others.
fn sink(builder: &mut Builder, count: u32) {
    if count > 0 {
        builder.push_imm(Op::Rot, Imm::Number(count + 1));
    }
}

/// The function that takes another's defaults and copies, and makes it.
fn maker(plan: &Plan, index: usize) -> Function {
    let source = &plan.code.functions[index];
    let mut func = Function::new(&format!("make_{}", source.name), Form::Stack, source.operand_count());
    func.span = source.span;
    let mut builder = Builder::new(&mut func);
    for (_, variable) in source.parameters.iter().zip(&source.variables).filter(|pair| *pair.0 == Parameter::Optional) {
        let local = builder.func.locals.push(plan.code.names[variable.name].into());
        builder.get(local);
    }
    for (variable, copy) in
        source.variables.iter().zip(&plan.links[index].variables).filter(|pair| pair.0.storage == Storage::Copied)
    {
        let local = builder.func.locals.push(plan.code.names[variable.name].into());
        builder.get(local);
        builder.push_imm(Op::VarSet, Imm::Variable(copy.expect("a copy is a variable")));
    }
    plan.make_function(&mut builder, index);
    builder.push(Op::Return);
    func
}

fn lift_function(plan: &Plan, index: usize) -> Function {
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
