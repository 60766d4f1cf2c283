//! Expanded Python Assembly to IR.
//!
//! A variable that functions share becomes a variable that its body owns, and an `@` variable a global. A function that
//! copies values is made by a small function of its own, which owns the copies.
//!
//! A module for real Python is *open*: any code may read and set its globals by their names, and one that is unset is
//! sought among the builtins when it is read. No pass knows that, so none may run on it.

mod body;
mod guards;

use irtool_formats::pyasm::code::{self, Code, Description, Parameter, Passing, Storage};
use irtool_formats::python::{Meaning, Name};
use irtool_ir::{
    Builder, Constant, EntityRef, Form, FuncId, Function, Imm, Language, Module, Op, Variable, VariableData,
};
use irtool_source::{Span, excerpt};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::python::literal;

/// How one function is tied to the rest of the module.
#[derive(Clone, Default)]
struct Links {
    /// For each of its variables, the IR's if it is not a plain local.
    variables: Vec<Option<Variable>>,
    /// The function that makes it, if it copies values.
    maker: Option<FuncId>,
    /// The immediate of `py.function`, if a closure alone would not take its arguments.
    parameters: Option<Constant>,
    /// The immediate of `py.describe`, if the program could tell the function from one without that.
    description: Option<Constant>,
}

/// What the lifting of every function needs.
struct Plan<'a> {
    code: &'a Code,
    is_open: bool,
    links: Vec<Links>,
    /// The variables that an instruction unsets. Each is a function's index and its own, or else the IR's.
    unset_locals: FxHashSet<(usize, u32)>,
    unset_variables: FxHashSet<Variable>,
    /// `None` for one that is never set and so always the builtin of its name.
    globals: Vec<Option<Variable>>,
    /// The constants that only Python can evaluate.
    hosted: FxHashMap<u32, Variable>,
    /// An object that no iterator gives.
    exhausted: Option<Variable>,
}

/// The module that means what the code does. Function `n` of the code is function `n` of the module.
pub fn lift(code: &Code) -> Module {
    lift_module(code, false)
}

/// The open module for code that is not linked. A variable whose name starts with a dot is none of the program's.
pub fn lift_open(code: &Code) -> Module {
    lift_module(code, true)
}

fn lift_module(code: &Code, is_open: bool) -> Module {
    let mut module = Module::new(Language::Python);
    for (key, is_set) in [("open", is_open), ("library objects", code.has_library_objects)] {
        module.attributes.extend(is_set.then(|| (key.into(), true.into())));
    }
    let plan = Plan::new(code, is_open, &mut module);
    let size = code.functions.iter().map(|function| function.code.len()).sum();
    let mut functions = crate::map_in_order(&code.functions, size, |(index, _)| body::lift_function(&plan, index));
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
    fn new(code: &'a Code, is_open: bool, module: &mut Module) -> Plan<'a> {
        let mut plan = Plan {
            code,
            is_open,
            unset_locals: FxHashSet::default(),
            unset_variables: FxHashSet::default(),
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
                if plan.globals[index].is_none() {
                    plan.globals[index] = Some(declare(&code.names[global.name], plan.first_value(index), span));
                }
            };
        for &code::Instruction { op, span } in code.functions.iter().flat_map(|function| &function.code) {
            match op {
                code::Op::StoreGlobal(index) | code::Op::UnsetGlobal(index) | code::Op::LoadFileVariable(index) => {
                    declare_global(&mut plan, &mut declare, index as usize, span)
                }
                code::Op::LoadGlobal(index) if !std::mem::replace(&mut is_read[index as usize], true) => {
                    first_reads.push((index as usize, span))
                }
                code::Op::Const(index) if code.constants[index as usize].meaning == Meaning::Host => {
                    let constant = &code.constants[index as usize];
                    let name = || format!("{}{}", if is_open { "." } else { "" }, excerpt(&constant.text));
                    plan.hosted.entry(index).or_insert_with(|| declare(&name(), initial(constant), span));
                }
                code::Op::Next(_) if !is_open => {
                    _ = plan.exhausted.get_or_insert_with(|| declare("exhausted", Constant::term("list", []), span))
                }
                _ => {}
            }
        }
        for (index, span) in first_reads {
            if plan.builtin(index).is_none_or(|builtin| code.constants[builtin as usize].value().is_none()) {
                declare_global(&mut plan, &mut declare, index, span);
            }
        }
        plan.link_functions(module);
        plan.find_unsettings();
        plan
    }

    /// The constant that a global starts as. In an open module, Python finds the builtin itself.
    fn builtin(&self, global: usize) -> Option<u32> {
        let global = self.code.globals[global];
        global.builtin.filter(|_| !self.is_open || self.code.names[global.name].starts_with('.'))
    }

    fn first_value(&self, global: usize) -> Constant {
        self.builtin(global).map_or(Constant::Undefined, |builtin| initial(&self.code.constants[builtin as usize]))
    }

    fn find_unsettings(&mut self) {
        for (index, function) in self.code.functions.iter().enumerate() {
            for instruction in &function.code {
                let code::Op::Unset(variable) = instruction.op else { continue };
                match self.links[index].variables[variable as usize] {
                    Some(shared) => self.unset_variables.insert(shared),
                    None => self.unset_locals.insert((index, variable)),
                };
            }
        }
    }

    /// Goes from each function to those that it makes, which may share its variables.
    fn link_functions(&mut self, module: &mut Module) {
        let code = self.code;
        let passings = || code.shapes.iter().flatten();
        let keywords: FxHashSet<Name> = passings()
            .filter_map(|passing| if let Passing::Keyword(name) = passing { Some(*name) } else { None })
            .collect();
        let is_described = may_read_descriptions(code);
        let any_keyword = self.is_open
            || !self.hosted.is_empty()
            || needs_import(code)
            || passings().any(|&passing| passing == Passing::SpreadKeywords);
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
            let is_limited = function.description.as_ref().is_some_and(|it| has_limits(function, it));
            let is_class_body = function.description.as_ref().is_some_and(|it| it.is_class_body);
            let is_bare = is_class_body || (!is_limited && parameters.clone().all(is_plain));
            let parameters = (!is_bare).then(|| Constant::term("parameters", spelled));
            let needs_description = !self.is_open && !is_class_body && (is_limited || is_described);
            let description =
                function.description.as_ref().filter(|_| needs_description).map(|it| describe(function, it));
            self.links[index] = Links { variables, maker, parameters, description };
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
        if let Some(description) = &self.links[index].description {
            builder.push_with(Op::PyDescribe, description.clone());
        }
    }
}

fn needs_import(code: &Code) -> bool {
    let mut instructions = code.functions.iter().flat_map(|function| &function.code);
    !code.imports.is_empty() && instructions.any(|instruction| matches!(instruction.op, code::Op::Import(_)))
}

/// Whether a `/` or a bare `*` limits how a function's parameters are given.
fn has_limits(function: &code::Function, description: &Description) -> bool {
    let after = function.parameters.get(description.positional as usize);
    description.positional_only > 0 || matches!(after, Some(Parameter::Required | Parameter::Optional))
}

/// Whether the program may ask a function for its name or its docstring. If it does though this is false, it stops.
fn may_read_descriptions(code: &Code) -> bool {
    let names = ["__name__", "__qualname__", "__doc__"].map(|name| code.names.get(name));
    let is_type = |op| match op {
        code::Op::LoadGlobal(global) => &code.names[code.globals[global as usize].name] == "type",
        code::Op::Const(index) => code.constants[index as usize].text == "type",
        _ => false,
    };
    let gives_class = |before: &[code::Instruction]| match before {
        [.., callee, _, call] if call.op == code::Op::Call(1) => is_type(callee.op),
        [.., last] => matches!(last.op, code::Op::GetAttr(name) if &code.names[name] == "__class__"),
        [] => false,
    };
    code.functions.iter().any(|function| {
        function.code.iter().enumerate().any(|(position, instruction)| {
            matches!(instruction.op, code::Op::GetAttr(name) if names.contains(&Some(name)))
                && !gives_class(&function.code[..position])
        })
    })
}

fn describe(function: &code::Function, description: &Description) -> Constant {
    let items = [
        function.name.as_str().into(),
        description.qualified_name.as_str().into(),
        description.document.as_deref().map_or(Constant::Null, Constant::from),
        i64::from(description.positional_only).into(),
        i64::from(description.positional).into(),
    ];
    Constant::term("description", items)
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
