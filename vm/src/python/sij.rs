//! Runs Sijuiacion on the Python-stack machine.

use irtool_formats::pyasm::code::{self, Code, Container, Op as Common, Parameter, Storage, Variable};
use irtool_formats::python::Name;
use irtool_formats::sij::{Function, Op, Program, Switch};
use irtool_source::Span;
use rustc_hash::FxHashMap;

use super::decode::{Context, Source, Unit, decode};
use super::machine::{self, Loaded};
use super::memory::new_table;
use super::routine::Cases;
use super::table::Table;
use super::value::Value;
use crate::{Console, Report, RunOptions};

/// Runs a program. One whose constants need real Python is refused before it starts.
pub fn run(program: &Program, console: &mut Console, options: &RunOptions) -> Report {
    let mut bodies: Vec<Body> = program.functions.iter().map(|function| Body::new(program, function)).collect();
    let mut unknown_constants = Vec::new();
    for (index, function) in program.functions.iter().enumerate() {
        for instruction in &function.code {
            match instruction.op {
                Op::Defun(child) => {
                    for name in &program.functions[child as usize].free {
                        let (outer, inner) = (bodies[index].cells[name], bodies[child as usize].cells[name]);
                        bodies[child as usize].header.variables[inner as usize].storage = Storage::Shared(outer);
                    }
                }
                Op::Const(constant) if program.constants[constant as usize].value().is_none() => {
                    unknown_constants.push((constant, instruction.span));
                }
                _ => {}
            }
        }
    }
    unknown_constants.sort_by_key(|&(constant, span)| (span, constant));
    let functions = bodies.iter_mut().map(|body| std::mem::take(&mut body.header)).collect();
    let code = Code { functions, names: program.names.clone(), ..Code::default() };
    let decode = |context: &mut Context, index: usize| {
        let (function, body) = (&program.functions[index], &bodies[index]);
        let instructions = body.instructions(function);
        let describe = |position: usize| program.describe(instructions[position].2);
        let unit = Unit {
            function: &code.functions[index],
            code: &instructions.iter().map(|&(source, span, _)| (source, span)).collect::<Vec<_>>(),
            switches: function.switches.iter().map(|switch| body.cases(switch)).collect(),
            describe: options.trace.then_some(&describe),
        };
        decode(context, index, unit)
    };
    let loaded = Loaded {
        code: &code,
        constants: &program.constants,
        module: program.module(),
        unknown_constants,
        imports: Vec::new(),
    };
    machine::run(loaded, decode, console, options)
}

/// A function's three name spaces, numbered.
#[derive(Default)]
struct Body {
    header: code::Function,
    locals: FxHashMap<Name, u32>,
    cells: FxHashMap<Name, u32>,
    labels: FxHashMap<Name, u32>,
}

impl Body {
    fn new(program: &Program, function: &Function) -> Body {
        let mut body = Body::default();
        let mut variables = Vec::new();
        let mut add = |name, storage, unset_error| {
            variables.push(Variable { name, storage, unset_error });
            variables.len() as u32 - 1
        };
        let own_cells = program.own_cells(function);
        let is_own: FxHashMap<Name, bool> =
            own_cells.iter().map(|&name| (name, true)).chain(function.free.iter().map(|&name| (name, false))).collect();
        for &name in &function.args {
            let is_cell = is_own.get(&name) == Some(&true);
            let slot = add(name, if is_cell { Storage::Cell } else { Storage::Local }, "UnboundLocalError");
            match is_own.get(&name) {
                Some(true) => _ = body.cells.entry(name).or_insert(slot),
                None => _ = body.locals.entry(name).or_insert(slot),
                // An argument with the name of a captured cell is lost.
                Some(false) => {}
            }
        }
        for &name in &own_cells {
            body.cells.entry(name).or_insert_with(|| add(name, Storage::Cell, "UnboundLocalError"));
        }
        for &name in &function.free {
            // Sharing is filled in from the `defun` that makes the function.
            body.cells.entry(name).or_insert_with(|| add(name, Storage::Cell, "NameError"));
        }
        let mut label = |name| {
            let next = body.labels.len() as u32;
            body.labels.entry(name).or_insert(next);
        };
        for instruction in &function.code {
            match instruction.op {
                Op::Load(name) | Op::Store(name) => {
                    body.locals.entry(name).or_insert_with(|| add(name, Storage::Local, "UnboundLocalError"));
                }
                Op::Label(name) | Op::Goto(name) | Op::GotoIf(name) | Op::GotoIfNot(name) | Op::BlockAddr(name) => {
                    label(name)
                }
                _ => {}
            }
        }
        for switch in &function.switches {
            switch.cases.iter().map(|case| case.1).chain(switch.default).for_each(&mut label);
        }
        body.header = code::Function {
            name: function.name.clone().unwrap_or_else(|| "unnamed".into()),
            parameters: vec![Parameter::Required; function.args.len()],
            variables,
            labels: vec![String::new(); body.labels.len()],
            span: function.span,
            ..code::Function::default()
        };
        body
    }

    fn instructions(&self, function: &Function) -> Vec<(Source, Span, Op)> {
        let sources = function
            .code
            .iter()
            .map(|instruction| Some((self.source(instruction.op)?, instruction.span, instruction.op)));
        sources.flatten().collect()
    }

    fn source(&self, op: Op) -> Option<Source> {
        Some(Source::Common(match op {
            Op::Line(_) => return None,
            Op::Dup(copies) => return Some(Source::Dup(copies)),
            Op::BlockAddr(label) => return Some(Source::Address(self.labels[&label])),
            Op::Indir => return Some(Source::Indirect),
            Op::Switch(table) => return Some(Source::Switch(table)),
            Op::Load(name) => Common::Load(self.locals[&name]),
            Op::Store(name) => Common::Store(self.locals[&name]),
            Op::Deref(name) => Common::Load(self.cells[&name]),
            Op::SetDeref(name) => Common::Store(self.cells[&name]),
            Op::Const(index) => Common::Const(index),
            Op::Print => Common::Display,
            Op::Pop => Common::Pop(1),
            Op::Prj => Common::GetItem,
            Op::SetPrj => Common::SetItem,
            Op::Rot(count) => Common::Rotate(count),
            Op::Goto(label) => Common::Jump(self.labels[&label]),
            Op::GotoIf(label) => Common::JumpIf(true, self.labels[&label]),
            Op::GotoIfNot(label) => Common::JumpIf(false, self.labels[&label]),
            Op::Label(label) => Common::Label(self.labels[&label]),
            Op::Call(count) => Common::Call(count),
            Op::List(count) => Common::Build(Container::List, count),
            Op::Tuple(count) => Common::Build(Container::Tuple, count),
            Op::Return => Common::Return,
            Op::Defun(index) => Common::Function(index),
        }))
    }

    fn cases(&self, switch: &Switch) -> Cases {
        let cases =
            switch.cases.iter().map(|(key, label)| (Value::from(key.clone()), Value::Int(self.labels[label].into())));
        Cases {
            labels: new_table(Table::of_distinct_integers(cases)),
            default: switch.default.map(|label| self.labels[&label]),
        }
    }
}
