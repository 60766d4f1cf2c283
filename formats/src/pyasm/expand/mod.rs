//! Expands a syntax tree, with the files that it imports, into flat code.

mod bodies;
mod definitions;
mod expressions;
mod files;
mod host_block;
mod labels;
mod macros;
mod pool;
mod python_expressions;
mod python_statements;
mod raw;
mod scope;
mod statements;
mod statics;

use std::io;
use std::rc::Rc;

use irtool_source::{Diagnostic, Diagnostics, SourceFile, SourceMap, Span};
use rustc_hash::FxHashMap;

use self::bodies::{BodyKind, OpenBody, Slot};
use self::files::Files;
use self::macros::Catalogue;
use self::pool::Pool;
use self::scope::Scope;
use super::code::{Code, Instruction, Op};
use super::tree::{Expr, Statement};
use crate::python::Names;

/// Gives the name and the bytes of a file, by its path from the main file's folder.
pub type Import<'a> = dyn Fn(&str) -> io::Result<(String, Vec<u8>)> + 'a;

/// How many instructions and operands macros may expand to, beyond four for each byte of the main file.
const MAX_EXPANDED: usize = 2_000_000;
/// The most bodies, macro calls and expressions that may enclose anything after expansion.
const MAX_DEPTH: usize = 600;
/// Expansion stops after this many faults.
const MAX_FAULTS: usize = 50;

type Expanded<T = ()> = Result<T, Box<Diagnostic>>;

/// Reads and expands a program, or reports its faults in syntax, macros, variables and labels. The stack is not checked
/// here. Imported files and macro expansions are added to `sources`.
pub fn read(file: &SourceFile, sources: &mut SourceMap, import: &Import) -> Result<Code, Diagnostics> {
    let mut names = Names::default();
    let files = Files::load(file, &mut names, sources, import)?;
    let mut expander = Expander {
        sources,
        files: &files,
        code: Code { names, functions: vec![Default::default()], ..Code::default() },
        pool: Pool::default(),
        catalogue: Catalogue::new(files.list.len()),
        open: Vec::new(),
        label_parents: Vec::new(),
        taken: FxHashMap::default(),
        scope_count: 0,
        span: Span::NONE,
        depth: 0,
        expansion_depth: 0,
        budget: MAX_EXPANDED + 4 * file.text().len(),
        faults: Vec::new(),
    };
    if let Err(fault) = expander.program() {
        expander.faults.push(*fault);
    }
    if expander.faults.is_empty() {
        return Ok(expander.code);
    }
    let Expander { mut faults, sources, .. } = expander;
    faults.sort_by_cached_key(|fault| {
        sources.place(fault.span).map(|place| (place.file.span(place.offset, 0), fault.message.clone()))
    });
    Err(faults)
}

struct Expander<'t> {
    sources: &'t mut SourceMap,
    files: &'t Files,
    code: Code,
    pool: Pool,
    catalogue: Catalogue<'t>,
    /// The bodies being expanded, the innermost last.
    open: Vec<OpenBody>,
    /// For each set of labels, the sets in which a jump looks next.
    label_parents: Vec<[Option<u32>; 2]>,
    /// The variable that holds what each `%` of the instructions being expanded stands for.
    taken: FxHashMap<(*const Expr, *const Scope<'t>), Slot>,
    scope_count: u32,
    /// The instruction being expanded.
    span: Span,
    depth: usize,
    /// How many macro calls enclose the instruction.
    expansion_depth: usize,
    budget: usize,
    faults: Diagnostics,
}

impl<'t> Expander<'t> {
    /// Each imported file becomes a function, which the main file calls first.
    fn program(&mut self) -> Expanded {
        let mut imported = Vec::new();
        for (index, file) in self.files.list.iter().enumerate() {
            let is_main = index + 1 == self.files.list.len();
            let function = if is_main { 0 } else { self.new_function() };
            let scope = self.file_scope(index);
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
        self.settle_globals();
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
    fn placed(&mut self, written: Span, scope: &Scope) -> Span {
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

    fn spend(&mut self, steps: usize) -> Expanded {
        let too_many =
            || self.refusal("limit", format!("macros expand to more than {MAX_EXPANDED} instructions and operands"));
        self.budget = self.budget.checked_sub(steps).ok_or_else(too_many)?;
        Ok(())
    }

    fn error(&self, code: &'static str, message: impl Into<String>) -> Box<Diagnostic> {
        Box::new(Diagnostic::error(code, message, self.span))
    }

    fn refusal(&self, code: &'static str, message: impl Into<String>) -> Box<Diagnostic> {
        Box::new(Diagnostic::refusal(code, message, self.span))
    }

    fn body(&mut self) -> &mut OpenBody {
        self.open.last_mut().expect("a body is open")
    }

    fn emit(&mut self, op: Op) {
        let span = self.span;
        self.body().function.code.push(Instruction { op, span });
    }

    fn emit_all(&mut self, ops: impl IntoIterator<Item = Op>) {
        ops.into_iter().for_each(|op| self.emit(op));
    }
}
