//! Sijuiacion to IR.
//!
//! A cell becomes a variable that the function which makes it owns. A constant that is no scalar and no library name
//! becomes a global of its own for each function, named by its text, because all calls of one `defun` share it.

use irtool_formats::python::{Literal, Meaning, Name};
use irtool_formats::sij::{self, Program};
use irtool_ir::{
    Block, Builder, Constant, EntityRef, Form, FuncId, Function, Imm, Language, Local, Module, Op, Variable,
    VariableData,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::python::{error, library_key, literal};

/// Past this many edges in one function, its `indir`s share one block that has them.
const MOST_INDIRECT_EDGES: usize = 4096;

/// The variables that one function's code names.
#[derive(Clone, Default)]
struct Scope {
    cells: FxHashMap<Name, Variable>,
    literals: FxHashMap<u32, Variable>,
}

/// The module that means what the program does. Function `n` of the program is function `n` of the module.
pub fn lift(program: &Program) -> Module {
    let mut module = Module::new(Language::Python);
    module.attributes.insert("runtime".into(), program.runtime.as_str().into());
    let scopes = declare_variables(program, &mut module);
    let size = program.functions.iter().map(|function| function.code.len()).sum();
    let lift_one = |(index, scope): (usize, &Scope)| lift_function(program, &module, FuncId::new(index), scope);
    module.functions = crate::map_in_order(&scopes, size, lift_one).into();
    module
}

/// Walks the code in the order of the text, which is the order in which constants are evaluated.
fn declare_variables(program: &Program, module: &mut Module) -> Vec<Scope> {
    let mut scopes = vec![Scope::default(); program.functions.len()];
    let mut pending = vec![(0, 0)];
    while let Some((index, start)) = pending.pop() {
        let function = &program.functions[index];
        for name in if start == 0 { program.own_cells(function) } else { Vec::new() } {
            let data = VariableData::new(&program.names[name], Some(FuncId::new(index)));
            scopes[index].cells.insert(name, module.variables.push(VariableData { span: function.span, ..data }));
        }
        for (at, instruction) in function.code.iter().enumerate().skip(start) {
            match instruction.op {
                sij::Op::Defun(child) => {
                    let free = program.functions[child as usize].free.iter();
                    scopes[child as usize].cells = free.map(|name| (*name, scopes[index].cells[name])).collect();
                    pending.extend([(index, at + 1), (child as usize, 0)]);
                    break;
                }
                sij::Op::Const(which) => {
                    let constant = &program.constants[which as usize];
                    let initial = || match &constant.meaning {
                        Meaning::Value(value) => literal(value),
                        _ => Constant::term("host", [constant.text.trim_ascii().into()]),
                    };
                    if needs_variable(&constant.meaning) {
                        scopes[index].literals.entry(which).or_insert_with(|| {
                            let (name, span) = (constant.text.as_str().into(), instruction.span);
                            module.variables.push(VariableData { name, owner: None, initial: initial(), span })
                        });
                    }
                }
                _ => {}
            }
        }
    }
    scopes
}

fn needs_variable(meaning: &Meaning) -> bool {
    use Literal::{Dict, List, Set, Tuple};
    matches!(meaning, Meaning::Host | Meaning::Value(Tuple(_) | List(_) | Set(_) | Dict(_)))
}

fn lift_function(program: &Program, module: &Module, id: FuncId, scope: &Scope) -> Function {
    let source = &program.functions[id.index()];
    let mut func = Function::new(source.name.as_deref().unwrap_or(""), Form::Stack, source.args.len() as u32);
    func.span = source.span;
    let texts = [("filename", &source.filename), ("document", &source.document)];
    func.attributes.extend(texts.iter().filter_map(|(key, text)| Some(((*key).into(), text.as_deref()?.into()))));
    func.attributes.extend(source.first_line.map(|line| ("firstlineno".into(), i64::from(line).into())));
    let mut lifter = Lifter {
        program,
        module,
        id,
        scope,
        builder: Builder::new(&mut func),
        locals: FxHashMap::default(),
        labels: FxHashMap::default(),
        constants: FxHashMap::default(),
        indirects: Vec::new(),
        addressed: Vec::new(),
    };
    lifter.prologue(source);
    for instruction in &source.code {
        lifter.builder.origin.span = instruction.span;
        lifter.instruction(source, instruction.op);
    }
    if !lifter.builder.is_terminated() {
        lifter.builder.push(Op::FallOff);
    }
    lifter.connect_indirects();
    func
}

struct Lifter<'a> {
    program: &'a Program,
    module: &'a Module,
    id: FuncId,
    scope: &'a Scope,
    builder: Builder<'a>,
    /// Each local, with a block in which it is certainly bound from here on. The entry block stands for all.
    locals: FxHashMap<Name, (Local, Option<Block>)>,
    labels: FxHashMap<Name, Block>,
    constants: FxHashMap<u32, (Op, Imm)>,
    indirects: Vec<Block>,
    addressed: Vec<Block>,
}

impl Lifter<'_> {
    fn prologue(&mut self, source: &sij::Function) {
        let mut seen = FxHashSet::default();
        for &name in &source.args {
            let local = self.builder.func.locals.push(self.program.names[name].into());
            match self.scope.cells.get(&name) {
                _ if !seen.insert(name) => {}
                Some(&cell) if self.module.variables[cell].owner == Some(self.id) => {
                    self.builder.get(local);
                    self.builder.push_imm(Op::VarSet, Imm::Variable(cell));
                }
                // A captured cell of the same name hides the argument.
                Some(_) => {}
                None => _ = self.locals.insert(name, (local, Some(self.builder.block()))),
            }
        }
        let failure = self.program.constants.iter().filter(|_| self.id.index() == 0).find_map(|constant| {
            if let Meaning::Raises { kind, message } = &constant.meaning { Some(error(kind, message)) } else { None }
        });
        if let Some(failure) = failure {
            self.builder.push_with(Op::PyFail, failure);
        }
    }

    fn local(&mut self, name: Name) -> &mut (Local, Option<Block>) {
        let (locals, text) = (&mut self.builder.func.locals, &self.program.names[name]);
        self.locals.entry(name).or_insert_with(|| (locals.push(text.into()), None))
    }

    fn label(&mut self, name: Name) -> Block {
        *self.labels.entry(name).or_insert_with(|| self.builder.func.add_block())
    }

    fn constant(&mut self, which: u32) -> (Op, Imm) {
        let func = &mut *self.builder.func;
        *self.constants.entry(which).or_insert_with(|| {
            match (self.scope.literals.get(&which), self.program.constants[which as usize].value()) {
                (Some(&variable), _) => (Op::VarGet, Imm::Variable(variable)),
                (None, Some(Literal::Library(name))) => (Op::PyName, func.intern(library_key(*name))),
                (None, value) => (Op::Const, func.intern(value.map_or(Constant::Null, literal))),
            }
        })
    }

    fn instruction(&mut self, source: &sij::Function, op: sij::Op) {
        if self.builder.is_terminated() && !matches!(op, sij::Op::Label(_) | sij::Op::Line(_)) {
            self.builder.start_new();
        }
        let (block, entry, names) = (self.builder.block(), self.builder.func.entry(), &self.program.names);
        let (op, imm, operand_count) = match op {
            sij::Op::Load(name) => {
                let (local, bound_in) = *self.local(name);
                self.builder.get(local);
                if bound_in != Some(block) && bound_in != Some(entry) {
                    self.builder.push_with(Op::PyBound, error("UnboundLocalError", &names[name]));
                }
                return;
            }
            sij::Op::Store(name) => {
                let (local, bound_in) = self.local(name);
                *bound_in = bound_in.filter(|&earlier| earlier == entry).or(Some(block));
                (Op::LocalSet, Imm::Local(*local), 1)
            }
            sij::Op::Deref(name) => {
                let cell = self.scope.cells[&name];
                let is_own = self.module.variables[cell].owner == Some(self.id);
                self.builder.push_imm(Op::VarGet, Imm::Variable(cell));
                let error = error(if is_own { "UnboundLocalError" } else { "NameError" }, &names[name]);
                (Op::PyBound, self.builder.func.intern(error), 1)
            }
            sij::Op::SetDeref(name) => (Op::VarSet, Imm::Variable(self.scope.cells[&name]), 1),
            sij::Op::Const(which) => {
                let (op, imm) = self.constant(which);
                (op, imm, 0)
            }
            sij::Op::Print => (Op::PyDisplay, Imm::None, 1),
            sij::Op::Pop => (Op::Pop, Imm::Number(1), 0),
            sij::Op::Prj => (Op::PyGetItem, Imm::None, 2),
            sij::Op::SetPrj => (Op::PySetItem, Imm::None, 3),
            sij::Op::Rot(count) => (Op::Rot, Imm::Number(count), 0),
            sij::Op::Dup(count) => (Op::Dup, Imm::Number(count), 0),
            sij::Op::Call(count) => (Op::PyCall, Imm::None, count.saturating_add(1)),
            sij::Op::List(count) => (Op::PyList, Imm::None, count),
            sij::Op::Tuple(count) => (Op::PyTuple, Imm::None, count),
            sij::Op::Return => (Op::Return, Imm::None, 1),
            sij::Op::Defun(child) => (Op::Closure, Imm::Func(FuncId::from_u32(child)), 0),
            sij::Op::Indir => {
                self.indirects.push(block);
                (Op::Indirect, Imm::None, 1)
            }
            sij::Op::BlockAddr(name) => {
                let target = self.label(name);
                self.addressed.push(target);
                (Op::LabelAddress, Imm::Block(target), 0)
            }
            sij::Op::Line(line) => return self.builder.origin.line = line,
            sij::Op::Label(name) => {
                let target = self.label(name);
                self.builder.func[target].name = Some(names[name].into());
                return self.builder.start(target);
            }
            sij::Op::Goto(name) => {
                let target = self.label(name);
                return self.builder.jump(target);
            }
            sij::Op::GotoIf(name) => return self.branch(name, true),
            sij::Op::GotoIfNot(name) => return self.branch(name, false),
            sij::Op::Switch(which) => return self.switch(&source.switches[which as usize]),
        };
        self.builder.push_variadic(op, imm, operand_count);
    }

    fn branch(&mut self, label: Name, jumps_on: bool) {
        let (target, next) = (self.label(label), self.builder.func.add_block());
        self.builder.push(Op::PyTruth);
        self.builder.push(Op::Branch);
        self.builder.edges(if jumps_on { [target, next] } else { [next, target] });
        self.builder.start(next);
    }

    fn switch(&mut self, table: &sij::Switch) {
        let labels = table.cases.iter().map(|case| case.1).chain(table.default);
        let targets: Vec<Block> = labels.map(|name| self.label(name)).collect();
        self.builder
            .push_with(Op::PySwitch, Constant::term("keys", table.cases.iter().map(|case| case.0.clone().into())));
        self.builder.edges(targets);
    }

    /// An `indir` may go to any label whose address the function takes.
    fn connect_indirects(&mut self) {
        self.addressed.sort();
        self.addressed.dedup();
        if self.indirects.len() > 1 && self.indirects.len() * self.addressed.len() > MOST_INDIRECT_EDGES {
            let shared = self.builder.start_new();
            self.builder.push(Op::Indirect);
            for block in std::mem::replace(&mut self.indirects, vec![shared]) {
                self.builder.func.set_terminator(block, Op::Jump, &[], [shared.into()]);
            }
        }
        for &block in &self.indirects {
            self.builder.func[block].edges.extend(self.addressed.iter().map(|&target| target.into()));
        }
    }
}
