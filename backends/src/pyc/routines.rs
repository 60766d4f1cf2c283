//! Writes a script's routines as functions.
//!
//! A global of the program is one of the module. So is each object of the library that is no builtin, under its dotted
//! path, which nothing else can be named.

use std::collections::BTreeSet;
use std::rc::Rc;

use irtool_formats::pyasm::HostBlock;
use irtool_formats::pyasm::code::{Container, Parameter};
use irtool_formats::pyc::{Code, Label, Object, Opcode, Signature, SlotKind, Version};
use irtool_formats::python::LibraryName;
use irtool_ir::Constant;
use irtool_source::{Diagnostic, SourceMap, Span, excerpt};
use rustc_hash::FxHashMap;

use super::emitter::{Emitter, Variable};
use super::host::Snippet;
use super::idioms::{Extras, MOST_ARGUMENTS};
use crate::pyasm::{is_global_name, is_name};
use crate::python::{Expr, Line, Namer, Place, Routine, Script, Statement, host_text, parse_parameter};

type Written<T = ()> = Result<T, Diagnostic>;

pub(super) struct Writer<'a> {
    script: &'a Script,
    sources: &'a SourceMap,
    version: Version,
    /// The name of each cell that is a global.
    cells: Vec<String>,
    imported: BTreeSet<LibraryName>,
}

impl<'a> Writer<'a> {
    pub fn new(script: &'a Script, sources: &'a SourceMap, version: Version) -> Self {
        let (mut cells, mut names) = (vec![String::new(); script.cells.len()], Namer::new(is_global_name));
        for &cell in &script.routines[script.entry].free {
            cells[cell] = names.fresh(&script.cells[cell].name, "g");
        }
        Writer { script, sources, version, cells, imported: BTreeSet::new() }
    }

    pub fn entry(&mut self) -> Written<Rc<Code>> {
        Body::write(self, self.script.entry, &[])
    }

    /// The objects of the library that must be made globals before the entry runs.
    pub fn imported(&self) -> impl Iterator<Item = LibraryName> {
        self.imported.iter().copied()
    }

    /// The cells that a routine takes from the one that makes it.
    fn closure(&self, routine: usize) -> impl Iterator<Item = usize> + use<'a> {
        let script = self.script;
        script.routines[routine].free.iter().copied().filter(|&cell| script.cells[cell].owner.is_some())
    }
}

struct Body<'a, 'w> {
    writer: &'w mut Writer<'a>,
    out: Emitter,
    variables: FxHashMap<Place, Variable>,
    names: Namer,
    routine: &'a Routine,
    labels: Vec<Label>,
    span: Span,
}

/// The signature of parameters that are spelt `a`, `a=`, `*a` or `**a`, and their positions in the order of the slots.
fn signature_of(spelt: &[String], count: usize) -> Option<(Signature, Vec<usize>)> {
    let kinds: Vec<Parameter> =
        (0..count).map(|at| spelt.get(at).map_or(Parameter::Required, |it| parse_parameter(it).0)).collect();
    let is_plain = |kind: &Parameter| matches!(kind, Parameter::Required | Parameter::Optional);
    let positional = kinds.iter().take_while(|kind| is_plain(kind)).count();
    let [rest, keywords] =
        [Parameter::Rest, Parameter::RestKeywords].map(|kind| kinds.iter().filter(|&&it| it == kind).count());
    let is_in_order = kinds[..positional].is_sorted_by_key(|&kind| kind == Parameter::Optional)
        && !kinds[..count.saturating_sub(1)].contains(&Parameter::RestKeywords);
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by_key(|&at| !is_plain(&kinds[at]));
    let signature = Signature {
        positional: positional as u32,
        keyword_only: (count - positional - rest - keywords) as u32,
        has_rest: rest > 0,
        has_rest_keywords: keywords > 0,
        ..Signature::default()
    };
    (is_in_order && rest <= 1).then_some((signature, order))
}

fn unsupported(what: &str, span: Span) -> Diagnostic {
    Diagnostic::refusal("unsupported", format!("pyc cannot express {what}"), span)
}

impl<'a, 'w> Body<'a, 'w> {
    fn write(writer: &'w mut Writer<'a>, index: usize, spelt: &[String]) -> Written<Rc<Code>> {
        let (script, sources) = (writer.script, writer.sources);
        let routine = &script.routines[index];
        let (signature, order) = signature_of(spelt, routine.parameters.len())
            .ok_or_else(|| unsupported("parameters in this order", routine.span))?;
        let file = sources.place(routine.span).map(|place| place.file).or(sources.main_file().map(|file| &**file));
        let name = match routine.name.as_str() {
            "" if index == script.entry => "<program>",
            "" => "<function>",
            name => name,
        };
        let file = file.map_or("", |file| file.name());
        let mut out = Emitter::new(writer.version, name, file, sources.line(routine.span), Some(signature));
        if let Some(text) = routine.attributes.get("document").and_then(Constant::as_text) {
            out.document(Object::Str(text.units().collect()));
        }
        let labels = routine.labels.iter().map(|_| out.label()).collect();
        let (variables, names) = (FxHashMap::default(), Namer::new(is_name));
        let mut body = Body { writer, out, variables, names, routine, labels, span: routine.span };
        body.declare_variables(index, spelt, &order)?;
        let uses = routine.label_uses();
        let is_needed = |line: &&Line| !matches!(line.statement, Statement::Label(label) if uses[label] == 0);
        routine.lines.iter().filter(is_needed).try_for_each(|line| body.line(line))?;
        Ok(body.out.finish())
    }

    fn declare_variables(&mut self, index: usize, spelt: &[String], order: &[usize]) -> Written {
        let routine = self.routine;
        if let Some(twice) = spelt.iter().map(|it| parse_parameter(it).1).find(|name| !self.names.reserve(name)) {
            return Err(unsupported(&format!("two parameters named `{}`", excerpt(twice)), self.span));
        }
        for &position in order {
            self.declare(routine.parameters[position], spelt.get(position).map(|it| parse_parameter(it).1));
        }
        for cell in self.writer.closure(index) {
            let name = self.names.fresh(&self.writer.script.cells[cell].name, "t");
            self.variables.insert(Place::Cell(cell), self.out.declare(&name, SlotKind::Free));
        }
        Ok(())
    }

    fn declare(&mut self, place: Place, name: Option<&str>) -> Variable {
        let hint = match place {
            Place::Local(index) => &self.routine.locals[index],
            Place::Cell(cell) => &self.writer.script.cells[cell].name,
        };
        let name = name.map_or_else(|| self.names.fresh(hint, "t"), str::to_owned);
        *self.variables.entry(place).or_insert(self.out.declare(&name, SlotKind::Local))
    }

    fn variable(&mut self, place: Place) -> Variable {
        self.variables.get(&place).copied().unwrap_or_else(|| self.declare(place, None))
    }

    /// The name of the global that an expression reads.
    fn global(&mut self, value: &Expr) -> Option<String> {
        match *value {
            Expr::Get(Place::Cell(cell)) if self.writer.script.cells[cell].owner.is_none() => {
                Some(self.writer.cells[cell].clone())
            }
            Expr::Library(name) => {
                self.writer.imported.extend((name.is_module() || name.path().contains('.')).then_some(name));
                Some(global_of(name))
            }
            _ => None,
        }
    }

    fn line(&mut self, line: &Line) -> Written {
        let sources = self.writer.sources;
        self.span = line.origin.span;
        // What a macro from another file has written is shown at the call.
        let is_here = |&span: &Span| sources.place(span).is_some_and(|place| place.file.name() == self.out.code.file);
        if let Some(span) = [self.span, sources.outermost_call(self.span)].into_iter().find(is_here) {
            self.out.line = sources.line(span).max(1);
        }
        self.push_all(line.statement.expressions())?;
        match line.statement {
            Statement::Label(label) => self.out.place(self.labels[label]),
            Statement::Assign(_, place) => match self.global(&Expr::Get(place)) {
                Some(name) => self.out.named(Opcode::StoreGlobal, &name),
                None => {
                    let variable = self.variable(place);
                    self.out.store(variable);
                }
            },
            Statement::Evaluate(_) => self.out.pop(1),
            Statement::SetItem(_) => self.out.op(Opcode::StoreSubscr),
            Statement::SetAttribute(_, ref name) => self.out.named(Opcode::StoreAttr, name),
            Statement::Raise(_) => self.out.op_with(Opcode::RaiseVarargs, 1),
            Statement::Return(_) => self.out.op(Opcode::ReturnValue),
            Statement::Jump(label) => self.out.jump(self.labels[label]),
            Statement::JumpIf(_, truth, label) => self.out.jump_if(truth, self.labels[label]),
            _ => unreachable!("the statement is for Sijuiacion"),
        }
        Ok(())
    }

    fn push_all(&mut self, values: &[Expr]) -> Written {
        values.iter().try_for_each(|value| self.push(value))
    }

    fn push(&mut self, value: &Expr) -> Written {
        match value {
            Expr::Call(parts) => return self.call(parts, &[]),
            Expr::CallShaped(parts, shape) => return self.call(parts, shape),
            Expr::Function(index) => return self.function(*index, &[], &[]),
            Expr::FunctionWith(index, defaults, spelt) => return self.function(*index, defaults, spelt),
            Expr::Constant(constant) => return self.constant(constant),
            _ => self.push_all(value.parts())?,
        }
        let count = value.parts().len();
        match value {
            _ if let Some(name) = self.global(value) => self.out.named(Opcode::LoadGlobal, &name),
            Expr::Get(place) => {
                let variable = self.variable(*place);
                self.out.load(variable);
            }
            Expr::Unary(operator, _) => self.out.unary(*operator),
            Expr::Binary(operator, _) => self.out.binary(*operator),
            Expr::Item(_) => self.out.op(Opcode::BinarySubscr),
            Expr::Attribute(_, name) => self.out.named(Opcode::LoadAttr, name),
            Expr::Build(Container::Tuple, _) => self.out.op_with(Opcode::BuildTuple, count),
            Expr::Build(Container::List, _) => self.out.op_with(Opcode::BuildList, count),
            Expr::Build(Container::Set, _) => self.out.op_with(Opcode::BuildSet, count),
            Expr::Build(Container::Dict, _) => self.out.op_with(Opcode::BuildMap, count / 2),
            Expr::Yield(_) => self.out.yield_value(),
            Expr::YieldFrom(_) => self.out.yield_from(),
            _ => unreachable!("the expression is for Sijuiacion"),
        }
        Ok(())
    }

    fn constant(&mut self, constant: &Constant) -> Written {
        let object = match constant {
            _ if let Some(text) = host_text(constant) => return self.host_constant(&text),
            Constant::Null => Object::None,
            Constant::Bool(truth) => Object::Bool(*truth),
            Constant::F64(bits) => Object::Float(f64::from_bits(*bits)),
            Constant::Str(text) => Object::Str(text.units().collect()),
            _ => Object::Int(constant.to_bigint().ok_or_else(|| unsupported("this constant", self.span))?),
        };
        self.out.constant(object);
        Ok(())
    }

    /// Python text runs as a function whose globals are those of the host module.
    fn host_constant(&mut self, text: &str) -> Written {
        let (block, sources) = (HostBlock::from_constant(text), self.writer.sources);
        let file = sources.place(self.span).map_or("", |place| place.file.name());
        let snippet = Snippet { text, version: self.out.version, file, line: sources.line(self.span), span: self.span };
        if let Some(block) = &block {
            self.out.make_function(Snippet { text: &block.text, ..snippet }.block()?, Extras::default(), &[]);
            return Ok(());
        }
        let out = &mut self.out;
        out.before_callee();
        out.before_callee();
        out.import("types");
        out.named(Opcode::LoadAttr, "FunctionType");
        out.after_callee();
        out.constant(Object::Code(snippet.expression()?));
        out.import(self.writer.script.host_module.as_deref().unwrap_or("builtins"));
        out.named(Opcode::LoadAttr, "__dict__");
        out.call(2);
        out.after_callee();
        out.call(0);
        Ok(())
    }

    /// `shape` says how each argument is passed, if any is not by position.
    fn call(&mut self, parts: &[Expr], shape: &[String]) -> Written {
        let (callee, arguments) = (&parts[0], &parts[1..]);
        if let Some(name) = self.global(callee) {
            self.out.global_callee(&name);
        } else {
            self.out.before_callee();
            self.push(callee)?;
            self.out.after_callee();
        }
        if shape.iter().all(String::is_empty) && arguments.len() <= MOST_ARGUMENTS {
            self.push_all(arguments)?;
            self.out.call(arguments.len());
            return Ok(());
        }
        self.out.op(Opcode::BuildList);
        let mut has_keywords = false;
        for (position, argument) in arguments.iter().enumerate() {
            match shape.get(position).map_or("", String::as_str) {
                "" | "*" if has_keywords => {
                    return Err(unsupported("a positional argument after a keyword", self.span));
                }
                passing @ ("" | "*") => {
                    self.push(argument)?;
                    self.out.op_with(if passing.is_empty() { Opcode::ListAppend } else { Opcode::ListExtend }, 1);
                }
                keyword => {
                    if !std::mem::replace(&mut has_keywords, true) {
                        self.out.op(Opcode::BuildMap);
                    }
                    match keyword {
                        "**" => self.push(argument)?,
                        _ => {
                            self.push(&Expr::Build(Container::Dict, vec![Expr::constant(keyword), argument.clone()]))?
                        }
                    }
                    self.out.op_with(Opcode::DictMerge, 1);
                }
            }
        }
        self.out.call_spread(has_keywords);
        Ok(())
    }

    fn function(&mut self, index: usize, defaults: &[Expr], spelt: &[String]) -> Written {
        let code = Body::write(self.writer, index, spelt)?;
        let positional = code.signature.unwrap_or_default().positional as usize;
        let optional = spelt.iter().enumerate().filter(|(_, it)| parse_parameter(it).0 == Parameter::Optional);
        let (by_position, by_name): (Vec<_>, Vec<_>) =
            optional.zip(defaults).partition(|((at, _), _)| *at < positional);
        let extras =
            Extras { defaults: !by_position.is_empty(), keyword_defaults: !by_name.is_empty(), annotations: false };
        if extras.defaults {
            self.push_all(&defaults[..by_position.len()])?;
            self.out.op_with(Opcode::BuildTuple, by_position.len());
        }
        if extras.keyword_defaults {
            for ((_, name), default) in &by_name {
                self.out.constant(parse_parameter(name).1);
                self.push(default)?;
            }
            self.out.op_with(Opcode::BuildMap, by_name.len());
        }
        let closure: Vec<Variable> = self.writer.closure(index).map(|cell| self.variable(Place::Cell(cell))).collect();
        self.out.make_function(code, extras, &closure);
        Ok(())
    }
}

/// The global that holds an object of the library. A module has a dot after its name.
pub(super) fn global_of(name: LibraryName) -> String {
    format!("{name}{}", if name.is_module() { "." } else { "" })
}
