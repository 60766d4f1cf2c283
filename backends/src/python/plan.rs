//! The decisions about a whole module that come before any function is rewritten, and the routines that it adds.
//!
//! Routine `n` is function `n`, then come the helpers, one for each template. Cell `n` is variable `n`, then comes one
//! cell for each of those routines, which holds it if it is made at the start.

use irtool_formats::python::{LibraryName, Literal};
use irtool_ir::{Cfg, Constant, EntityRef, Function, Imm, Kinds, Language, Module, Op, Origin};
use irtool_source::{Diagnostic, Diagnostics, Span};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::script::Cell;
use super::templates::{self, RAISE, TEMPLATES, Template, UNSET};
use super::unset::{StandIns, error_of, place_of};
use super::values::{container, host_in_pyasm, host_text, library_name, string, to_literal};
use super::{Dialect, Expr, Line, Place, Routine, Script, Statement, trees};

/// The runtime library adds a few calls for each of the program's, and other languages allow deeper recursion.
const RECURSION_LIMIT: i64 = 200_000;
const PARALLEL_FROM: usize = 20_000;
/// A literal is built in steps past this depth.
const MAX_LITERAL_DEPTH: usize = 16;

/// Objects that can stand for `undefined`. The first is the clearest, but a program may come by it unasked.
const STAND_INS: [&str; 4] = ["NotImplemented", "delattr", "sys.stderr.flush", "operator.length_hint"];
/// With one of these in a program, the library may catch what the program raises.
const CATCHING: [&str; 6] =
    ["__next__", "__getattr__", "__get__", "__getitem__", "builtins.StopIteration", "builtins.property"];

pub(super) struct Plan<'a> {
    pub module: &'a Module,
    pub dialect: Dialect,
    pub is_open: bool,
    pub stand_ins: StandIns,
    /// What stands for `undefined`.
    pub unset: Expr,
    /// Whether each variable is a literal that is written where it is read.
    pub is_inlined: Vec<bool>,
    /// Whether an exception that the program raises always ends it.
    pub nothing_catches: bool,
    /// Whether `same` may tell apart two `closure`s of one function, which must then be two objects.
    pub compares_closures: bool,
    /// Whether the entry is a function that a new entry calls, so that its unset variables raise the right errors.
    is_wrapped: bool,
    host_module: Option<String>,
    prints_integers: bool,
}

/// What one pass over the instructions finds.
#[derive(Default)]
struct Survey<'a> {
    strings: FxHashSet<&'a str>,
    is_set: Vec<bool>,
    /// The first function that reads each variable, and whether another does.
    readers: Vec<Option<(usize, bool)>>,
    has_repeated_closure: bool,
    prints_integers: bool,
    has_same: bool,
    has_import: bool,
    has_handler: bool,
    /// The errors of the entry's checks, each with whether it is of a global.
    entry_checks: FxHashSet<(&'a str, bool)>,
}

impl<'a> Survey<'a> {
    fn new(module: &'a Module) -> Survey<'a> {
        let count = module.variables.len();
        let mut survey = Survey { is_set: vec![false; count], readers: vec![None; count], ..Survey::default() };
        let mut is_made = vec![false; module.functions.len()];
        for (id, func) in module.functions.iter() {
            let mut previous = None;
            for inst in func.instructions() {
                match (func[inst].op(), func[inst].imm()) {
                    (Op::VarSet, Imm::Variable(variable)) => survey.is_set[variable.index()] = true,
                    (Op::VarGet, Imm::Variable(variable)) => {
                        let (first, has_others) = survey.readers[variable.index()].get_or_insert((id.index(), false));
                        *has_others |= *first != id.index();
                    }
                    (Op::Closure, Imm::Func(made)) => {
                        survey.has_repeated_closure |= std::mem::replace(&mut is_made[made.index()], true)
                    }
                    (Op::IntToStr | Op::PrintInt, _) => survey.prints_integers = true,
                    (Op::PyImport, _) => survey.has_import = true,
                    (Op::Try, _) => survey.has_handler = true,
                    (Op::Same, _) => survey.has_same = true,
                    (Op::PyBound, _) if id == module.entry => {
                        let is_global = |cell| module.variables[EntityRef::new(cell)].owner.is_none();
                        let read = previous.and_then(|previous| place_of(func, previous));
                        survey.entry_checks.insert((
                            error_of(func, inst).0,
                            matches!(read, Some(Place::Cell(cell)) if is_global(cell)),
                        ));
                    }
                    _ if module.language == Language::Python => {
                        survey.strings.extend(func.imm_constant(inst).and_then(Constant::as_ascii))
                    }
                    _ => {}
                }
                previous = Some(inst);
            }
        }
        let mut terms: Vec<&Constant> = module.variables.values().map(|variable| &variable.initial).collect();
        while let Some(constant) = terms.pop() {
            survey.strings.extend(constant.as_ascii());
            terms.extend(constant.as_term().into_iter().flat_map(|term| &term.items));
        }
        survey
    }
}

/// Whether one of a function's `closure` instructions may run twice.
fn may_remake(func: &Function, runs_once: bool) -> bool {
    let (cfg, mut latest_jump_back) = (Cfg::new(func), None);
    // A block is on a cycle only if an edge leads from there or later to there or earlier.
    cfg.order().iter().enumerate().any(|(position, &block)| {
        let sources = cfg.predecessors(block).iter().map(|&source| cfg.position(source));
        latest_jump_back = latest_jump_back.max(sources.max());
        let repeats = !runs_once || latest_jump_back >= Some(position);
        repeats && func[block].insts.iter().any(|&inst| func[inst].op() == Op::Closure)
    })
}

pub(super) fn unsupported(what: &str, dialect: Dialect, span: Span) -> Diagnostic {
    Diagnostic::refusal("unsupported", format!("{} cannot express {what}", dialect.name()), span)
}

impl<'a> Plan<'a> {
    pub fn new(module: &'a Module, dialect: Dialect) -> Result<Plan<'a>, Diagnostics> {
        let survey = Survey::new(module);
        // That part has only functions that are made once, so each making would give the same object.
        if dialect == Dialect::PyasmCompat
            && module.language == Language::Python
            && (survey.has_repeated_closure || module.functions.iter().any(|it| may_remake(it.1, it.0 == module.entry)))
        {
            return Err(unsupported("a function that is made more than once", dialect, Span::NONE).into());
        }
        let has_host = module.variables.values().any(|variable| host_text(&variable.initial).is_some());
        if (has_host || survey.has_import) && module.attributes.contains_key("library objects") {
            return Err(unsupported(
                "a program that uses both real Python and irtool's own modules",
                dialect,
                Span::NONE,
            )
            .into());
        }
        let runtime = module
            .attributes
            .get("runtime")
            .and_then(Constant::as_text)
            .map_or("builtins".into(), |text| text.to_string_lossy());
        let is_unused =
            |path: &&&str| !survey.strings.contains(*path) && !survey.strings.contains(&*format!("builtins.{path}"));
        // A special method that is called by name may give `NotImplemented`.
        let may_meet_first = has_host || survey.has_import || survey.strings.iter().any(|string| string.contains("__"));
        let unset = STAND_INS[usize::from(may_meet_first)..].iter().find(is_unused);
        let unset = unset.ok_or_else(|| unsupported("an unset variable in this program", dialect, Span::NONE))?;
        let mut seen = FxHashSet::default();
        let is_inlined = module.variables.iter().map(|(id, variable)| {
            let is_fixed =
                variable.owner.is_none() && !survey.is_set[id.index()] && variable.initial.as_term().is_some();
            match (to_literal(&variable.initial), survey.readers[id.index()]) {
                _ if !is_fixed => false,
                (Some(Literal::Library(_)), _) => true,
                (Some(literal), _) if !literal.is_mutable() => dialect.is_sij(),
                (None, _) if host_text(&variable.initial).is_none() => false,
                // Sijuiacion makes one object for each text in each `defun`.
                (_, Some((reader, false))) => {
                    dialect.is_sij() && !survey.has_repeated_closure && seen.insert((reader, &variable.initial))
                }
                _ => false,
            }
        });
        let is_wrapped = match dialect {
            Dialect::Sij { .. } => survey.entry_checks.contains(&("NameError", true)),
            Dialect::Pyasm => survey.entry_checks.contains(&("UnboundLocalError", false)),
            Dialect::PyasmCompat | Dialect::Pyc => false,
        };
        let mut plan = Plan {
            module,
            dialect,
            is_open: super::is_open(module),
            stand_ins: StandIns::default(),
            unset: Expr::library(unset),
            is_inlined: is_inlined.collect(),
            nothing_catches: !has_host
                && !survey.has_handler
                && CATCHING.iter().all(|name| !survey.strings.contains(name)),
            compares_closures: survey.has_same
                && module.language == Language::Core
                && !module.boxed_kinds().overlaps(Kinds::FUNC),
            is_wrapped,
            host_module: has_host.then(|| runtime.split('.').next().unwrap_or_default().to_owned()),
            prints_integers: survey.prints_integers,
        };
        if module.language == Language::Python {
            plan.stand_ins = StandIns::new(module, |function, place| plan.natural_error(function, place));
        }
        Ok(plan)
    }

    /// The routine that owns a variable. Without closures, those of the entry are globals.
    fn owner(&self, cell: usize) -> Option<usize> {
        let owner = self.module.variables[EntityRef::new(cell)].owner;
        owner.filter(|&owner| self.dialect != Dialect::PyasmCompat || owner != self.module.entry).map(EntityRef::index)
    }

    /// The class of error that the output raises when a function reads an unset place.
    fn natural_error(&self, function: usize, place: Place) -> &'static str {
        let is_outermost = function == self.module.entry.index() && !self.is_wrapped;
        let owner = match place {
            Place::Local(_) => Some(function),
            Place::Cell(cell) => self.owner(cell),
        };
        match (self.dialect, owner) {
            (Dialect::Sij { .. }, None) if is_outermost => "UnboundLocalError",
            _ if owner != Some(function) => "NameError",
            (Dialect::PyasmCompat, _) => "",
            (Dialect::Pyasm, _) if is_outermost => "AttributeError",
            _ => "UnboundLocalError",
        }
    }

    /// The function value of a routine that is made once, at the start.
    pub fn hoisted(&self, routine: usize) -> Expr {
        Expr::Get(Place::Cell(self.module.variables.len() + routine))
    }

    pub fn helper(&self, template: usize) -> Expr {
        self.hoisted(self.module.functions.len() + template)
    }

    pub fn scalar(&self, constant: &Constant) -> Expr {
        match constant {
            Constant::Undefined => self.unset.clone(),
            Constant::Str(text) => string(text, self.dialect),
            _ if let Some(Literal::Library(name)) = constant.as_term().and_then(|_| to_literal(constant)) => {
                Expr::Library(name)
            }
            _ => Expr::Constant(constant.clone()),
        }
    }

    /// A tree of a template with its names resolved. `parameter` gives each parameter where it is used.
    pub fn instance(&self, tree: &Expr, parameter: &mut impl FnMut(usize) -> Expr) -> Expr {
        fn resolve(plan: &Plan, tree: &mut Expr, parameter: &mut impl FnMut(usize) -> Expr) {
            match *tree {
                Expr::Get(Place::Local(index)) => *tree = parameter(index),
                Expr::Get(Place::Cell(UNSET)) => *tree = plan.unset.clone(),
                Expr::Get(Place::Cell(template)) => *tree = plan.helper(template),
                _ => tree.parts_mut().iter_mut().for_each(|part| resolve(plan, part, parameter)),
            }
        }
        let mut tree = tree.clone();
        resolve(self, &mut tree, parameter);
        tree
    }

    pub fn raise(&self, exception: Expr) -> Statement {
        match self.dialect {
            Dialect::Sij { .. } => Statement::Evaluate(Expr::Call(vec![
                self.helper(templates::named("report").expect("it is defined")),
                exception,
            ])),
            _ => Statement::Raise(exception),
        }
    }

    fn helper_routine(&self, template: &Template) -> Routine {
        let mut statements = Vec::new();
        let instance = |tree: &Expr| self.instance(tree, &mut |index| Expr::Get(Place::Local(index)));
        for (index, (test, value)) in template.clauses.iter().enumerate() {
            statements.extend(test.iter().map(|test| trees::jump_if(instance(test), false, index)));
            match value.parts() {
                [Expr::Get(Place::Cell(RAISE)), exception] => {
                    statements.push(self.raise(instance(exception)));
                    statements
                        .extend(self.dialect.is_sij().then_some(Statement::Return(Expr::Constant(Constant::Null))));
                }
                _ if test.is_some() || index + 1 == template.clauses.len() => {
                    statements.push(Statement::Return(instance(value)))
                }
                _ => statements.push(Statement::Evaluate(instance(value))),
            }
            statements.extend(test.iter().map(|_| Statement::Label(index)));
        }
        Routine {
            name: template.name.strip_prefix("py.").unwrap_or(template.name).replace('.', "_"),
            parameters: (0..template.parameters.len()).map(Place::Local).collect(),
            locals: template.parameters.iter().map(|&name| name.into()).collect(),
            labels: vec!["otherwise".into(); template.clauses.len()],
            lines: lines(statements, Span::NONE),
            ..Routine::default()
        }
    }

    pub fn script(&self) -> Result<Script, Diagnostics> {
        let (module, indices) = (self.module, 0..self.module.functions.len());
        let rewrite = |index| trees::routine(self, index);
        let is_large = module.instruction_count() >= PARALLEL_FROM;
        let rewritten: Vec<_> =
            if is_large { indices.into_par_iter().map(rewrite).collect() } else { indices.map(rewrite).collect() };
        let (mut routines, mut refusals) = (Vec::new(), Vec::new());
        rewritten
            .into_iter()
            .for_each(|result| result.map_or_else(|faults| refusals.extend(faults), |routine| routines.push(routine)));
        if !refusals.is_empty() {
            return Err(refusals);
        }
        routines.extend(TEMPLATES.iter().map(|template| self.helper_routine(template)));
        let variables = module.variables.iter().map(|(id, data)| Cell {
            name: data.name.to_string(),
            owner: self.owner(id.index()),
            routine: None,
        });
        let holders = routines.iter().enumerate().map(|(index, routine)| Cell {
            name: format!("{}{}", if self.is_open { "." } else { "" }, routine.name),
            owner: None,
            routine: Some(index),
        });
        let cells = variables.chain(holders).collect();
        let mut script = Script {
            routines,
            cells,
            entry: module.entry.index(),
            host_module: self.host_module.clone(),
            is_open: self.is_open,
        };
        if self.is_wrapped {
            let (inner, span) = (&mut script.routines[script.entry], module.functions[module.entry].span);
            let run = [
                Statement::Evaluate(Expr::Call(vec![Expr::Function(script.entry)])),
                Statement::Return(Expr::Constant(Constant::Null)),
            ];
            let outer =
                Routine { lines: lines(run, span), span, attributes: inner.attributes.clone(), ..Routine::default() };
            if inner.name.is_empty() {
                inner.name = "main".into();
            }
            script.entry = script.routines.len();
            script.routines.push(outer);
        }
        self.add_prologues(&mut script)?;
        Ok(script)
    }

    /// Gives each variable its first value, and lifts the limits that Python sets and the module's language does not.
    fn add_prologues(&self, script: &mut Script) -> Result<(), Diagnostic> {
        let mut prologues: Vec<Vec<Line>> = script.routines.iter().map(|_| Vec::new()).collect();
        let is_lowered = self.module.language != Language::Python;
        let mut limits = Vec::new();
        if self.module.functions.len() > 1 && (is_lowered || self.dialect == Dialect::PyasmCompat) {
            limits.push(Expr::apply("sys.setrecursionlimit", [Expr::constant(RECURSION_LIMIT)]));
        }
        // A `.pyc` always starts with this.
        if self.prints_integers && self.dialect != Dialect::Pyc {
            let lift = Expr::apply(
                "getattr",
                [Expr::library("sys"), Expr::constant("set_int_max_str_digits"), Expr::library("id")],
            );
            limits.push(Expr::Call(vec![lift, Expr::constant(0)]));
        }
        prologues[script.entry] = lines(limits.into_iter().map(Statement::Evaluate), Span::NONE);
        for (id, variable) in self.module.variables.iter().filter(|(id, _)| !self.is_inlined[id.index()]) {
            let (cell, owner) = (Place::Cell(id.index()), self.owner(id.index()).unwrap_or(script.entry));
            if variable.initial != Constant::Undefined || is_lowered || self.stand_ins.has(owner, cell) {
                let mut steps = Vec::new();
                let value = self.first_value(&variable.initial, script, owner, 0, &mut steps);
                let value = value.ok_or_else(|| {
                    unsupported(
                        &format!("the first value of `{}`", irtool_source::excerpt(&variable.name)),
                        self.dialect,
                        variable.span,
                    )
                })?;
                prologues[owner]
                    .extend(lines(steps.into_iter().chain([Statement::Assign(value, cell)]), variable.span));
            }
        }
        script
            .routines
            .iter_mut()
            .zip(prologues)
            .for_each(|(routine, prologue)| drop(routine.lines.splice(..0, prologue)));
        Ok(())
    }

    /// Builds a new object for a term. `steps` takes what must come first.
    fn first_value(
        &self,
        value: &Constant,
        script: &mut Script,
        routine: usize,
        depth: usize,
        steps: &mut Vec<Statement>,
    ) -> Option<Expr> {
        let Some(term) = value.as_term() else { return Some(self.scalar(value)) };
        match host_text(value) {
            Some(_) if self.dialect == Dialect::Pyc => return Some(Expr::Constant(value.clone())),
            Some(text) if !self.dialect.is_sij() => {
                return Some(host_in_pyasm(&text, self.host_module.as_deref()?, self.dialect));
            }
            // In a `defun` of its own, it is no other constant's object.
            Some(_) => {
                script.routines.push(Routine {
                    lines: lines([Statement::Return(Expr::Constant(value.clone()))], Span::NONE),
                    ..Routine::default()
                });
                return Some(Expr::Call(vec![Expr::Function(script.routines.len() - 1)]));
            }
            None if &*term.head == "name" => return library_name(term.items.first()?).map(Expr::Library),
            None => {}
        }
        let items = term.items.iter().map(|item| self.first_value(item, script, routine, depth + 1, steps));
        let built = Expr::Build(container(&term.head)?, items.collect::<Option<_>>()?);
        if depth == 0 || !depth.is_multiple_of(MAX_LITERAL_DEPTH) {
            return Some(built);
        }
        let locals = &mut script.routines[routine].locals;
        locals.push("part".into());
        steps.push(Statement::Assign(built, Place::Local(locals.len() - 1)));
        Some(Expr::Get(Place::Local(locals.len() - 1)))
    }

    pub fn error_class(&self, kind: &str) -> Option<Expr> {
        LibraryName::find(kind).map(Expr::Library)
    }
}

pub(super) fn lines(statements: impl IntoIterator<Item = Statement>, span: Span) -> Vec<Line> {
    statements.into_iter().map(|statement| Line { statement, origin: Origin::from(span) }).collect()
}
