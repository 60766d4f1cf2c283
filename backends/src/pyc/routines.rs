//! Writes a script's routines as code objects, statement by statement.
//!
//! A global of the program is one of the module. So is each object of the library that is no builtin, under its dotted
//! path, which nothing else can be named. The entry of an open script is the module's own code, and that of any other a
//! function, whose variables are faster.

use std::collections::BTreeSet;
use std::rc::Rc;

use irtool_formats::pyasm::code::Parameter;
use irtool_formats::pyc::{Code, Label, Object, Opcode, Signature, SlotKind, Version};
use irtool_formats::python::LibraryName;
use irtool_ir::{Constant, Origin};
use irtool_source::{Diagnostic, Diagnostics, SourceMap, Span, excerpt};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Compile;
use super::emitter::{Access, Emitter, NO_LINE, Variable};
use crate::pyasm::{is_global_name, is_name};
use crate::python::{self, Dialect, Expr, Line, Namer, Place, Routine, Script, Statement, parse_parameter};

pub(super) type Written<T = ()> = Result<T, Diagnostics>;

/// The builtins that see their caller's variables.
const REFLECTIVE: [&str; 5] = ["dir", "eval", "exec", "locals", "vars"];

/// What holds for every script of one file.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub sources: &'a SourceMap,
    pub version: Version,
    pub compile: &'a Compile<'a>,
}

impl Context<'_> {
    /// The code of a function whose body is Python text. It may run among the globals of any module.
    pub fn function_of(self, text: &str, span: Span) -> Written<Rc<Code>> {
        let script = python::script(&(self.compile)(text, span)?, Dialect::Pyc)?;
        Writer { owns_globals: false, ..Writer::new(&script, self) }.entry_as_function()
    }
}

pub(super) struct Writer<'a> {
    pub script: &'a Script,
    pub context: Context<'a>,
    /// The name of each cell that is a global.
    pub cells: Vec<String>,
    /// The objects of the library that are made globals before the entry runs.
    pub imported: BTreeSet<LibraryName>,
    /// Whether the code runs among the globals of the module that is being written.
    owns_globals: bool,
    /// The globals that the program sets, which hide the builtins of their names; `None` if it may set any.
    assigned: Option<FxHashSet<String>>,
}

fn is_star_import(value: &Expr) -> bool {
    matches!(value, Expr::Step(name, parts) if name == "py.import"
        && matches!(parts.last(), Some(Expr::Constant(part)) if part.as_ascii() == Some("*")))
}

/// Whether a test holds for an expression of a routine, or for a part of one.
fn any_expression(routine: &Routine, test: impl Fn(&Expr) -> bool) -> bool {
    let mut is_found = false;
    for value in routine.lines.iter().flat_map(|line| line.statement.expressions()) {
        value.walk(&mut |part| is_found |= test(part));
    }
    is_found
}

impl<'a> Writer<'a> {
    pub fn new(script: &'a Script, context: Context<'a>) -> Self {
        let mut cells = vec![String::new(); script.cells.len()];
        let mut names = Namer::new(if script.is_open { |name| !name.is_empty() } else { is_global_name });
        for &cell in &script.routines[script.entry].free {
            cells[cell] = names.fresh(&script.cells[cell].name, "g");
        }
        let mut assigned = FxHashSet::default();
        for line in script.routines.iter().flat_map(|routine| &routine.lines).filter(|_| script.is_open) {
            if let Statement::Assign(_, Place::Cell(cell)) = line.statement {
                assigned.insert(cells[cell].clone());
            }
        }
        let sets_any = script.is_open
            && (any_expression(&script.routines[script.entry], is_star_import)
                || cells.iter().any(|name| name == "globals" || name == "exec"));
        Writer {
            script,
            context,
            cells,
            imported: BTreeSet::new(),
            owns_globals: true,
            assigned: (!sets_any).then_some(assigned),
        }
    }

    pub fn entry_as_function(&mut self) -> Written<Rc<Code>> {
        self.function(self.script.entry, &[])
    }

    pub fn entry_as_module(&mut self) -> Written<Rc<Code>> {
        let mut out = Body::write(self, self.script.entry, &[], true)?;
        let body = std::mem::take(&mut out.items);
        out.line = NO_LINE;
        self.start_module(&mut out);
        let start = std::mem::replace(&mut out.items, body);
        out.items.splice(..0, start);
        Ok(out.finish())
    }

    /// The code of a routine whose parameters are spelt `a`, `a=`, `*a` or `**a`, unless they are all plain.
    pub fn function(&mut self, index: usize, spelt: &[String]) -> Written<Rc<Code>> {
        Ok(Body::write(self, index, spelt, false)?.finish())
    }

    /// Writes what comes before the program, once all of that is written.
    pub fn start_module(&self, out: &mut Emitter) {
        // The source formats have no limit on the digits of an integer. Early releases of 3.10 have none to lift.
        out.before_callee();
        out.global_callee("getattr");
        out.import("sys");
        out.constant("set_int_max_str_digits");
        out.named(Opcode::LoadGlobal, "id");
        out.call(3);
        out.after_callee();
        out.constant(0);
        out.call(1);
        out.pop(1);
        for &name in &self.imported {
            out.import_object(name);
            out.named(Opcode::StoreGlobal, &global_of(name));
        }
    }

    /// The global that holds an object of the library, unless none can be relied on to.
    pub fn library_global(&mut self, name: LibraryName) -> Option<String> {
        let is_builtin = !name.is_module() && !name.path().contains('.');
        if !self.owns_globals || (is_builtin && self.assigned.as_ref().is_none_or(|it| it.contains(name.path()))) {
            return None;
        }
        self.imported.extend((!is_builtin).then_some(name));
        Some(global_of(name))
    }

    /// The cells that a routine takes from the one that makes it.
    pub fn closure(&self, routine: usize) -> impl Iterator<Item = usize> + use<'a> {
        let script = self.script;
        script.routines[routine].free.iter().copied().filter(|&cell| script.cells[cell].owner.is_some())
    }
}

/// The global that holds an object of the library. A module has a dot after its name.
fn global_of(name: LibraryName) -> String {
    format!("{name}{}", if name.is_module() { "." } else { "" })
}

/// Where an exception or a jump goes before it gets to its label.
enum Stub {
    /// Takes an exception for a handler.
    Catch(usize),
    /// Returns `None` on the line of the jump.
    Return(u32),
}

pub(super) struct Body<'a, 'w> {
    pub writer: &'w mut Writer<'a>,
    pub out: Emitter,
    pub span: Span,
    routine: &'a Routine,
    /// Whether it is the module's own code.
    is_module: bool,
    variables: FxHashMap<Place, Variable>,
    names: Namer,
    labels: Vec<Label>,
    /// The labels that lead straight to a `return None` that has no line.
    silent_exits: FxHashSet<usize>,
    stubs: Vec<(Label, Stub)>,
    catches: FxHashMap<usize, Label>,
}

/// The signature of parameters that are spelt `a`, `a=`, `*a` or `**a`, and their positions in the order of the slots.
fn signature_of(spelt: &[String], routine: &Routine) -> Option<(Signature, Vec<usize>)> {
    let count = routine.parameters.len();
    let limit = |key: &str| routine.attributes.get(key).and_then(Constant::as_i64).map(|limit| limit as usize);
    let kinds: Vec<Parameter> =
        (0..count).map(|at| spelt.get(at).map_or(Parameter::Required, |it| parse_parameter(it).0)).collect();
    let is_plain = |kind: &Parameter| matches!(kind, Parameter::Required | Parameter::Optional);
    let positional = kinds.iter().take_while(|kind| is_plain(kind)).count().min(limit("positional").unwrap_or(count));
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
        positional_only: limit("positional only").unwrap_or(0).min(positional) as u32,
    };
    (is_in_order && rest <= 1).then_some((signature, order))
}

pub(super) fn unsupported(what: &str, span: Span) -> Diagnostics {
    Diagnostic::refusal("unsupported", format!("pyc cannot express {what}"), span).into()
}

fn silent_exits(routine: &Routine) -> FxHashSet<usize> {
    let (mut exits, mut is_at_exit) = (FxHashSet::default(), false);
    for line in routine.lines.iter().rev() {
        is_at_exit = match line.statement {
            Statement::Label(label) => {
                exits.extend(is_at_exit.then_some(label));
                is_at_exit
            }
            Statement::Jump(label) => line.origin.span.is_none() && exits.contains(&label),
            Statement::Return(Expr::Constant(Constant::Null)) => line.origin.span.is_none(),
            _ => false,
        };
    }
    exits
}

impl<'a, 'w> Body<'a, 'w> {
    fn write(writer: &'w mut Writer<'a>, index: usize, spelt: &[String], is_module: bool) -> Written<Emitter> {
        let (script, routine) = (writer.script, &writer.script.routines[index]);
        let (signature, order) =
            signature_of(spelt, routine).ok_or_else(|| unsupported("parameters in this order", routine.span))?;
        // `__build_class__` gives a class's body its namespace as the frame's locals.
        let is_class = script.is_open && routine.attributes.contains_key("class body");
        let name = match routine.name.as_str() {
            _ if is_module => "<module>",
            "" if index == script.entry => "<program>",
            "" => "<function>",
            name => name,
        };
        let mut out = Self::emitter(writer.context, routine, name, (!is_module && !is_class).then_some(signature));
        let is_reflective = |value: &Expr| matches!(value, Expr::Get(Place::Cell(cell)) if REFLECTIVE.contains(&writer.cells[*cell].as_str()));
        out.hides_temporaries =
            script.is_open && (is_class || any_expression(routine, |it| is_reflective(it) || is_star_import(it)));
        let mut body = Body {
            labels: routine.labels.iter().map(|_| out.label()).collect(),
            writer,
            out,
            span: routine.span,
            routine,
            is_module,
            variables: FxHashMap::default(),
            names: Namer::new(if script.is_open { |name| !name.is_empty() } else { is_name }),
            silent_exits: if script.is_open { silent_exits(routine) } else { FxHashSet::default() },
            stubs: Vec::new(),
            catches: FxHashMap::default(),
        };
        body.declare_variables(index, spelt, &order)?;
        if is_class {
            body.out.push_locals();
            body.access(Access::Store, routine.parameters[0]);
        }
        let uses = routine.label_uses();
        let is_needed = |line: &&Line| !matches!(line.statement, Statement::Label(label) if uses[label] == 0);
        routine.lines.iter().filter(is_needed).try_for_each(|line| body.line(line))?;
        body.write_stubs();
        Ok(body.out)
    }

    /// Starts a code object with the names and places that a routine has, or that its attributes give it.
    fn emitter(context: Context, routine: &Routine, name: &str, signature: Option<Signature>) -> Emitter {
        let sources = context.sources;
        let text = |key: &str| routine.attributes.get(key).and_then(Constant::as_text);
        let file = sources.place(routine.span).map(|place| place.file).or(sources.main_file().map(|file| &**file));
        let file =
            text("filename").map_or_else(|| file.map_or("", |file| file.name()).into(), |name| name.to_string_lossy());
        let line =
            routine.attributes.get("firstlineno").and_then(Constant::as_i64).and_then(|line| line.try_into().ok());
        let mut out = Emitter::new(context.version, name, &file, line.unwrap_or(sources.line(routine.span)), signature);
        if let Some(name) = text("qualified name") {
            out.code.qualified_name = name.to_string_lossy();
        }
        if let Some(text) = text("document") {
            out.document(Object::Str(text.units().collect()));
        }
        out
    }

    fn declare_variables(&mut self, index: usize, spelt: &[String], order: &[usize]) -> Written {
        let routine = self.routine;
        if let Some(twice) = spelt.iter().map(|it| parse_parameter(it).1).find(|name| !self.names.reserve(name)) {
            return Err(unsupported(&format!("two parameters named `{}`", excerpt(twice)), self.span));
        }
        for &position in order.iter().filter(|_| self.out.code.signature.is_some()).collect::<Vec<_>>() {
            let place = routine.parameters[position];
            let name = spelt.get(position).map_or_else(|| self.fresh_name(place), |it| parse_parameter(it).1.into());
            self.variables.insert(place, self.out.declare(&name, SlotKind::Local));
        }
        for cell in self.writer.closure(index) {
            let name = self.fresh_name(Place::Cell(cell));
            self.variables.insert(Place::Cell(cell), self.out.declare(&name, SlotKind::Free));
        }
        Ok(())
    }

    fn fresh_name(&mut self, place: Place) -> String {
        let hint = match place {
            Place::Local(index) => &self.routine.locals[index],
            Place::Cell(cell) => &self.writer.script.cells[cell].name,
        };
        // CPython copies the variables of a module's code to its globals when something looks at them.
        let hint = if self.is_module && !hint.starts_with('.') { format!(".{hint}") } else { hint.clone() };
        self.names.fresh(&hint, "t")
    }

    pub fn variable(&mut self, place: Place) -> Variable {
        if let Some(&variable) = self.variables.get(&place) {
            return variable;
        }
        let name = self.fresh_name(place);
        let is_temporary = name.starts_with('.') && matches!(place, Place::Local(_));
        let variable = if is_temporary { self.out.temporary(&name) } else { self.out.declare(&name, SlotKind::Local) };
        self.variables.insert(place, variable);
        variable
    }

    /// The name of the global that a place is.
    pub fn global(&self, place: Place) -> Option<String> {
        let Place::Cell(cell) = place else { return None };
        self.writer.script.cells[cell].owner.is_none().then(|| self.writer.cells[cell].clone())
    }

    pub fn access(&mut self, access: Access, place: Place) {
        match (self.global(place), access) {
            (Some(name), Access::Store) => self.out.named(Opcode::StoreGlobal, &name),
            (Some(name), Access::Delete) => self.out.named(Opcode::DeleteGlobal, &name),
            (Some(name), _) => self.out.named(Opcode::LoadGlobal, &name),
            (None, _) => {
                let variable = self.variable(place);
                self.out.access(access, variable);
            }
        }
    }

    /// Makes a place in the source that of what follows. What has none continues the line before it.
    pub fn move_to(&mut self, origin: Origin) {
        let sources = self.writer.context.sources;
        self.span = origin.span;
        // What a macro from another file has written is shown at the call.
        let is_here = |&span: &Span| sources.place(span).is_some_and(|place| place.file.name() == self.out.code.file);
        if origin.line > 0 {
            self.out.line = origin.line;
        } else if let Some(span) = [self.span, sources.outermost_call(self.span)].into_iter().find(is_here) {
            self.out.line = sources.line(span).max(1);
        }
    }

    /// Where a jump to a label goes.
    pub fn target(&mut self, label: usize) -> Label {
        if !self.silent_exits.contains(&label) {
            return self.labels[label];
        }
        let stub = self.out.label();
        self.stubs.push((stub, Stub::Return(self.out.line)));
        stub
    }

    fn line(&mut self, line: &Line) -> Written {
        self.move_to(line.origin);
        match &line.statement {
            Statement::JumpIf(condition, truth, label) => return self.jump_if(condition, *truth, *label),
            Statement::Evaluate(value) => return self.evaluate(value),
            statement => self.push_all(statement.expressions())?,
        }
        match line.statement {
            Statement::Label(label) => {
                self.out.place(self.labels[label]);
                // Control may come here from another line than the one before.
                self.out.line = if self.writer.script.is_open && !self.silent_exits.contains(&label) {
                    NO_LINE
                } else {
                    self.out.line
                };
            }
            Statement::Assign(_, place) => self.access(Access::Store, place),
            Statement::Unset(place) => self.access(Access::Delete, place),
            Statement::SetItem(_) => self.out.op(Opcode::StoreSubscr),
            Statement::SetAttribute(_, ref name) => self.out.named(Opcode::StoreAttr, name),
            Statement::Raise(_) => self.out.op_with(Opcode::RaiseVarargs, 1),
            Statement::Return(_) => self.out.op(Opcode::ReturnValue),
            Statement::Jump(label) => {
                let target = self.target(label);
                self.out.jump(target);
            }
            Statement::Guard(Some(label)) => {
                let stub = *self.catches.entry(label).or_insert_with(|| {
                    let stub = self.out.label();
                    self.stubs.push((stub, Stub::Catch(label)));
                    stub
                });
                self.out.start_try(stub);
            }
            Statement::Guard(None) => self.out.end_try(),
            Statement::Mark => self.out.op(Opcode::Nop),
            _ => unreachable!("the statement is for Sijuiacion"),
        }
        Ok(())
    }

    fn write_stubs(&mut self) {
        for (label, stub) in std::mem::take(&mut self.stubs) {
            self.out.place(label);
            match stub {
                Stub::Catch(handler) => {
                    self.out.line = NO_LINE;
                    self.out.catch();
                    self.out.jump(self.labels[handler]);
                }
                Stub::Return(line) => {
                    self.out.line = line;
                    self.out.constant(Object::None);
                    self.out.op(Opcode::ReturnValue);
                }
            }
        }
    }
}
