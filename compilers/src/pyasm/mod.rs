//! Expands a Python Assembly tree, with the files that it imports, into flat code.
//!
//! The Python compiler writes its instructions through the same `Expander`, since a `PYTHON` block is a part of the
//! body around it.

pub(crate) mod aliases;
pub(crate) mod bodies;
mod comparison;
mod definitions;
mod expressions;
mod files;
mod labels;
mod macros;
pub(crate) mod pool;
mod raw;
pub(crate) mod scope;
mod statements;
mod statics;

use std::io;
use std::rc::Rc;

use irtool_source::{Diagnostic, Diagnostics, SourceFile, SourceMap, Span};
use rustc_hash::FxHashMap;

use self::aliases::{Aliases, Exports};
use self::bodies::{BodyKind, OpenBody, Slot};
use self::files::Files;
use self::macros::Catalogue;
use self::pool::Pool;
use self::scope::Scope;
use crate::python::{self, Program};
use irtool_formats::pyasm::code::{Code, Instruction, Op};
use irtool_formats::pyasm::tree::{Expr, Statement};
use irtool_formats::python::Names;

/// Gives the name and the bytes of a file, by its path from the main file's folder.
pub type Import<'a> = dyn Fn(&str) -> io::Result<(String, Vec<u8>)> + 'a;

/// How many instructions and operands macros may expand to, beyond four for each byte of the main file.
const MAX_EXPANDED: usize = 2_000_000;
/// The most bodies, macro calls and expressions that may enclose anything after expansion.
const MAX_DEPTH: usize = 600;
/// Expansion stops after this many faults.
const MAX_FAULTS: usize = 50;

pub(crate) type Expanded<T = ()> = Result<T, Box<Diagnostic>>;

/// Reads and expands a program, or reports its faults in syntax, macros, variables and labels. The stack is not checked
/// here. Imported files and macro expansions are added to `sources`.
pub fn read(file: &SourceFile, sources: &mut SourceMap, import: &Import) -> Result<Program, Diagnostics> {
    let mut names = Names::default();
    let files = Files::load(file, &mut names, sources, import)?;
    let mut expander = Expander::new(sources, &files, names, file.text().len());
    let expanded = expander.program();
    expander.finish(expanded)
}

/// Expands a program that has no files of Python Assembly. `compile` writes its one body, whose text is so long.
pub(crate) fn expand_body(
    name: &str,
    span: Span,
    length: usize,
    compile: impl FnOnce(&mut Expander) -> Expanded,
) -> Result<Program, Diagnostics> {
    let (mut sources, files) = (SourceMap::default(), Files::default());
    let mut expander = Expander::new(&mut sources, &files, Names::default(), length);
    expander.span = span;
    expander.open_body(0, name, BodyKind::File);
    let expanded = compile(&mut expander).map(|()| expander.close_body());
    expander.finish(expanded)
}

pub(crate) struct Expander<'t> {
    sources: &'t mut SourceMap,
    files: &'t Files,
    pub code: Code,
    pool: Pool,
    catalogue: Catalogue<'t>,
    /// The bodies being expanded, the innermost last.
    pub open: Vec<OpenBody>,
    aliases: Aliases,
    exports: Exports,
    /// For each set of labels, the sets in which a jump looks next.
    label_parents: Vec<[Option<u32>; 2]>,
    /// The variable that holds what each `%` of the instructions being expanded stands for.
    taken: FxHashMap<(*const Expr, *const Scope<'t>), Slot>,
    scope_count: u32,
    /// The scope of the main file's own variables.
    main_scope: u32,
    /// The instruction being expanded.
    pub span: Span,
    depth: usize,
    /// How many macro calls enclose the instruction.
    expansion_depth: usize,
    budget: usize,
    faults: Diagnostics,
}

impl<'t> Expander<'t> {
    fn new(sources: &'t mut SourceMap, files: &'t Files, names: Names, length: usize) -> Self {
        Expander {
            sources,
            files,
            code: Code { names, functions: vec![Default::default()], ..Code::default() },
            pool: Pool::default(),
            catalogue: Catalogue::new(files.list.len()),
            open: Vec::new(),
            aliases: Aliases::default(),
            exports: Exports::default(),
            label_parents: Vec::new(),
            taken: FxHashMap::default(),
            scope_count: 0,
            main_scope: 0,
            span: Span::NONE,
            depth: 0,
            expansion_depth: 0,
            budget: MAX_EXPANDED + 4 * length,
            faults: Vec::new(),
        }
    }

    /// Links the code, or gives the faults in the order of the text.
    fn finish(mut self, expanded: Expanded) -> Result<Program, Diagnostics> {
        self.faults.extend(expanded.err().map(|fault| *fault));
        if !self.faults.is_empty() {
            let Expander { mut faults, sources, .. } = self;
            faults.sort_by_cached_key(|fault| {
                sources.place(fault.span).map(|place| (place.file.span(place.offset, 0), fault.message.clone()))
            });
            return Err(faults);
        }
        self.aliases.resolve(&mut self.code);
        self.settle_globals();
        self.code.pad_short_paths();
        let unlinked = python::link(&mut self).map_err(|fault| vec![*fault])?;
        Ok(Program::new(self.code, unlinked, self.exports))
    }

    /// Each imported file becomes a function, which the main file calls first.
    fn program(&mut self) -> Expanded {
        let mut imported = Vec::new();
        for (index, file) in self.files.list.iter().enumerate() {
            let is_main = index + 1 == self.files.list.len();
            let function = if is_main { 0 } else { self.new_function() };
            let scope = self.file_scope(index);
            self.main_scope = if is_main { scope.variables } else { 0 };
            self.span = file.start;
            self.open_body(function, &file.name, BodyKind::File);
            for &function in imported.iter().filter(|_| is_main) {
                self.emit_all([Op::Function(function), Op::Call(0), Op::Pop(1)]);
            }
            self.declare(&file.body, &scope)?;
            self.statements(&file.body, &scope)?;
            let is_empty = self.body().function.code.is_empty();
            self.close_body();
            if is_empty && !is_main {
                self.code.functions.pop();
            } else {
                imported.push(function);
            }
        }
        Ok(())
    }

    /// Expands instructions. It fails only for a fault that ends expansion, and records the others.
    fn statements(&mut self, body: &'t [Statement], scope: &Rc<Scope<'t>>) -> Expanded {
        let (span, open) = (self.span, self.open.len());
        for statement in body {
            self.span = self.placed(statement.span, scope);
            if let Err(fault) = self.nested(|expander| expander.statement(statement, scope)) {
                if fault.code == "limit" || self.faults.len() >= MAX_FAULTS {
                    return Err(fault);
                }
                self.open.truncate(open);
                self.faults.push(*fault);
            }
        }
        self.span = span;
        Ok(())
    }

    /// A span as the macro calls that lead to it have expanded it.
    pub fn placed(&mut self, written: Span, scope: &Scope) -> Span {
        scope
            .expansion
            .as_ref()
            .map_or(written, |expansion| self.sources.expanded(written, expansion.call, &expansion.name))
    }

    /// Does one step of expansion, one level deeper, within the limits.
    #[inline]
    fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Expanded<T>) -> Expanded<T> {
        if self.depth >= MAX_DEPTH {
            return Err(
                self.refusal("limit", format!("macros expand to code that is nested more than {MAX_DEPTH} deep"))
            );
        }
        if self.expansion_depth > 0 {
            self.spend(1)?;
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    pub fn spend(&mut self, steps: usize) -> Expanded {
        let too_many =
            || self.refusal("limit", format!("macros expand to more than {MAX_EXPANDED} instructions and operands"));
        self.budget = self.budget.checked_sub(steps).ok_or_else(too_many)?;
        Ok(())
    }

    pub fn error(&self, code: &'static str, message: impl Into<String>) -> Box<Diagnostic> {
        Box::new(Diagnostic::error(code, message, self.span))
    }

    pub fn refusal(&self, code: &'static str, message: impl Into<String>) -> Box<Diagnostic> {
        Box::new(Diagnostic::refusal(code, message, self.span))
    }

    pub fn body(&mut self) -> &mut OpenBody {
        self.open.last_mut().expect("a body is open")
    }

    pub fn emit(&mut self, op: Op) {
        let span = self.span;
        self.body().function.code.push(Instruction { op, span });
    }

    pub fn emit_all(&mut self, ops: impl IntoIterator<Item = Op>) {
        ops.into_iter().for_each(|op| self.emit(op));
    }
}
