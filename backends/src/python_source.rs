//! Writes a Python module as Python source, which is how a program is handed to a real Python.
//!
//! Python has no jumps, so a function with labels is a loop that finds the current label by bisection. Every name that
//! this module adds starts with `_ir_`, and the program's text appears only in string literals.

use std::fmt::Write;

use irtool_formats::pyasm::code::{Container, Unary};
use irtool_formats::python::{LibraryName, Literal};
use irtool_ir::Module;
use irtool_source::{Diagnostic, Diagnostics, SourceMap, Span};
use rustc_hash::FxHashSet;

use crate::python::{
    self, Dialect, Expr, Line, Namer, Place, Routine, Script, Statement, host_text, parse_parameter, to_literal,
};
use irtool_formats::pyasm::code::Parameter;

/// Python's tokenizer allows 100 levels.
const MAX_INDENT: usize = 99;
const KEYWORDS: &str = "False None True and as assert async await break class continue def del elif else except finally for from \
    global if import in is lambda nonlocal not or pass raise return try while with yield __debug__";

/// Runs the entry, and reports an uncaught error with the source line of the innermost call that has one.
const EPILOGUE: &str = r#"try:
    _ir_main()
except Exception as error:
    import sys, traceback
    sys.stdout.flush()
    frames = traceback.walk_tb(error.__traceback__)
    lines = [_ir_lines[line - 1] for frame, line in frames if frame.f_globals is globals() and line <= len(_ir_lines)]
    places = [_ir_places[index - 1] for index in lines if index]
    sys.exit("%s: %s" % (type(error).__name__, error) + "".join("\n --> " + place for place in places[-1:]))
"#;

/// The source of a script that behaves as a module in stack form does.
pub fn emit(module: &Module, sources: &SourceMap) -> Result<String, Diagnostics> {
    let script = python::script(module, Dialect::Source)?;
    let mut writer = Writer {
        script: &script,
        lines: Vec::new(),
        cells: vec![String::new(); script.cells.len()],
        library: Vec::new(),
        refusals: Vec::new(),
    };
    script.routines[script.entry].free.iter().for_each(|&cell| writer.cells[cell] = format!("_ir_g{cell}"));
    Function::write(&mut writer, script.entry, "_ir_main", &[], &[], 0);
    if !writer.refusals.is_empty() {
        return Err(writer.refusals);
    }
    let bindings =
        writer.library.iter().enumerate().map(|(index, &name)| {
            (format!("_ir_{index} = {}", Literal::Library(name).to_source("builtins")), Span::NONE)
        });
    let (mut out, mut places, mut numbers) = (String::new(), Vec::new(), Vec::new());
    for (text, span) in bindings.chain(writer.lines) {
        _ = writeln!(out, "{text}");
        let place =
            sources.place(span).map(|place| Literal::Str(format!("{}:{}", place.file.name(), sources.line(span))));
        let has_place = place.is_some();
        places.extend(place.filter(|place| places.last() != Some(place)));
        numbers.push(if has_place { places.len() } else { 0 });
    }
    _ = write!(
        out,
        "_ir_lines = {numbers:?}\n_ir_places = {}\n{EPILOGUE}",
        Literal::List(places).to_source("builtins")
    );
    Ok(out)
}

fn is_identifier(text: &str) -> bool {
    crate::pyasm::is_name(text)
        && !text.starts_with("_ir_")
        && !KEYWORDS.split_whitespace().any(|keyword| keyword == text)
}

fn quoted(text: &str) -> String {
    Literal::Str(text.into()).to_source("builtins")
}

struct Writer<'a> {
    script: &'a Script,
    lines: Vec<(String, Span)>,
    cells: Vec<String>,
    /// The objects of the library that are used. Each is bound to a global, so that no variable can hide it.
    library: Vec<LibraryName>,
    refusals: Diagnostics,
}

struct Function<'a, 'w> {
    writer: &'w mut Writer<'a>,
    names: Namer,
    locals: Vec<String>,
    /// The number of the stretch of code that each label starts.
    stretches: Vec<usize>,
    indent: usize,
    span: Span,
}

impl<'a, 'w> Function<'a, 'w> {
    fn write(
        writer: &'w mut Writer<'a>,
        index: usize,
        name: &str,
        parameters: &[String],
        defaults: &[String],
        indent: usize,
    ) {
        let routine = &writer.script.routines[index];
        let (locals, stretches) = (vec![String::new(); routine.locals.len()], vec![0; routine.labels.len()]);
        let mut function =
            Function { writer, names: Namer::new(is_identifier), locals, stretches, indent, span: routine.span };
        let parameters = function.name_variables(routine, parameters, defaults);
        function.line(format!("def {name}({}):", parameters.join(", ")));
        function.indent += 1;
        for &cell in &routine.free {
            let keyword = if function.writer.script.cells[cell].owner.is_some() { "nonlocal" } else { "global" };
            function.line(format!("{keyword} {}", function.writer.cells[cell]));
        }
        // Python takes a name for a local only if the function assigns it somewhere.
        let own = routine.owned.iter().map(|&cell| &function.writer.cells[cell]).chain(&function.locals);
        let assignments: Vec<String> = own.map(|name| format!("{name} = 0")).collect();
        if !assignments.is_empty() {
            function.line(format!("if 0: {}", assignments.join("; ")));
        }
        function.body(routine);
    }

    /// Gives the parameters as a `def` lists them.
    fn name_variables(&mut self, routine: &Routine, signature: &[String], defaults: &[String]) -> Vec<String> {
        routine.free.iter().for_each(|&cell| _ = self.names.reserve(&self.writer.cells[cell]));
        let (mut listed, mut named, mut defaults) = (Vec::new(), FxHashSet::default(), defaults.iter());
        let mut last_kind = Parameter::Required;
        for (position, &place) in routine.parameters.iter().enumerate() {
            let (kind, name) = match signature.get(position).map(|text| parse_parameter(text)) {
                None => (Parameter::Required, self.fresh(routine, place)),
                Some((kind, name)) => {
                    let is_in_order = (last_kind, kind) != (Parameter::Optional, Parameter::Required);
                    if !is_in_order || !is_identifier(name) || !self.names.reserve(name) {
                        self.refuse(&format!("the parameter `{}`", irtool_source::excerpt(name)));
                    }
                    (kind, name.to_owned())
                }
            };
            last_kind = if last_kind == Parameter::Rest { last_kind } else { kind };
            listed.push(match kind {
                Parameter::Required => name.clone(),
                Parameter::Optional => format!("{name}={}", defaults.next().map_or("None", String::as_str)),
                Parameter::Rest => format!("*{name}"),
                Parameter::RestKeywords => format!("**{name}"),
            });
            *self.name(place) = name;
            named.insert(place);
        }
        let others =
            routine.owned.iter().map(|&cell| Place::Cell(cell)).chain((0..routine.locals.len()).map(Place::Local));
        others.filter(|place| !named.contains(place)).for_each(|place| *self.name(place) = self.fresh(routine, place));
        listed
    }

    fn fresh(&mut self, routine: &Routine, place: Place) -> String {
        let hint = match place {
            Place::Local(index) => &routine.locals[index],
            Place::Cell(cell) => &self.writer.script.cells[cell].name,
        };
        self.names.fresh(hint, "t")
    }

    fn name(&mut self, place: Place) -> &mut String {
        match place {
            Place::Local(index) => &mut self.locals[index],
            Place::Cell(cell) => &mut self.writer.cells[cell],
        }
    }

    fn refuse(&mut self, what: &str) {
        self.writer.refusals.push(Diagnostic::refusal(
            "unsupported",
            format!("Python source cannot express {what}"),
            self.span,
        ));
    }

    fn line(&mut self, text: String) {
        if self.indent > MAX_INDENT && self.writer.refusals.is_empty() {
            self.refuse("code that is nested so deep");
        }
        self.writer.lines.push((" ".repeat(self.indent) + &text, self.span));
    }

    fn body(&mut self, routine: &'a Routine) {
        let uses = routine.label_uses();
        let starts_stretch = |line: &Line| matches!(line.statement, Statement::Label(label) if uses[label] > 0);
        let stretches: Vec<&[Line]> = routine.lines.chunk_by(|_, next| !starts_stretch(next)).collect();
        for (number, stretch) in stretches.iter().enumerate() {
            if let Statement::Label(label) = stretch[0].statement {
                self.stretches[label] = number;
            }
        }
        if uses.iter().any(|&count| count > 0) {
            self.line("_ir_at = 0".into());
            self.line("while True:".into());
            self.indent += 1;
        }
        self.choose(&stretches, 0);
    }

    /// Runs the stretch that `_ir_at` names among these, and falls through to the later ones.
    fn choose(&mut self, stretches: &[&'a [Line]], first: usize) {
        if let [only] = stretches {
            self.line("pass".into());
            return only.iter().for_each(|line| self.statement(line));
        }
        let half = stretches.len() / 2;
        self.line(format!("if _ir_at < {}:", first + half));
        self.indent += 1;
        self.choose(&stretches[..half], first);
        self.indent -= 1;
        self.choose(&stretches[half..], first + half);
    }

    fn statement(&mut self, line: &Line) {
        self.span = line.origin.span;
        let parts = self.texts(line.statement.expressions());
        let text = match &line.statement {
            Statement::Label(_) => return,
            Statement::Assign(_, place) => format!("{} = {}", self.name(*place), parts[0]),
            Statement::Evaluate(_) => parts[0].clone(),
            Statement::SetItem(_) => format!("{}[{}] = {}", parts[1], parts[2], parts[0]),
            Statement::SetAttribute(_, name) => {
                format!(
                    "_ir_value = {}; {}({}, {}, _ir_value)",
                    parts[0],
                    self.text(&Expr::library("setattr")),
                    parts[1],
                    quoted(name)
                )
            }
            Statement::Raise(_) => format!("raise {}", parts[0]),
            Statement::Return(_) => format!("return {}", parts[0]),
            Statement::Jump(label) => format!("_ir_at = {}; continue", self.stretches[*label]),
            Statement::JumpIf(_, when, label) => {
                format!(
                    "if {}{}: _ir_at = {}; continue",
                    if *when { "" } else { "not " },
                    parts[0],
                    self.stretches[*label]
                )
            }
            _ => unreachable!("the statement is for Sijuiacion"),
        };
        self.line(text);
    }

    fn texts(&mut self, values: &[Expr]) -> Vec<String> {
        values.iter().map(|value| self.text(value)).collect()
    }

    /// Writes a `def`, and gives its name.
    fn define(&mut self, index: usize, parameters: &[String], defaults: &[String]) -> String {
        let name = self.names.fresh(&self.writer.script.routines[index].name, "function");
        Function::write(self.writer, index, &name, parameters, defaults, self.indent);
        name
    }

    /// The text of an expression, which needs no brackets around it anywhere.
    fn text(&mut self, value: &Expr) -> String {
        let parts = self.texts(value.parts());
        match value {
            Expr::Constant(constant) if let Some(text) = host_text(constant) => {
                let import = self.text(&Expr::library("__import__"));
                let module = quoted(self.writer.script.host_module.as_deref().unwrap_or("builtins"));
                format!("{import}('builtins').eval({}, {import}({module}).__dict__)", quoted(&text))
            }
            Expr::Constant(constant) if constant.as_f64().is_some_and(f64::is_nan) => "(1e999 - 1e999)".into(),
            // A long decimal literal is past a limit of recent Pythons.
            Expr::Constant(irtool_ir::Constant::BigInt(number)) => format!("({:#x})", **number),
            Expr::Constant(constant) => {
                format!("({})", to_literal(constant).expect("a script's constants are literals").to_source("builtins"))
            }
            Expr::Library(name) => {
                let library = &mut self.writer.library;
                let index = library.iter().position(|known| known == name).unwrap_or(library.len());
                library.extend((index == library.len()).then_some(*name));
                format!("_ir_{index}")
            }
            Expr::Get(place) => self.name(*place).clone(),
            Expr::Unary(op, _) => {
                let symbol = match op {
                    Unary::Negate => "-",
                    Unary::Plus => "+",
                    Unary::Invert => "~",
                    Unary::Not => "not ",
                    Unary::Truth => "not not ",
                };
                format!("({symbol}{})", parts[0])
            }
            Expr::Binary(op, _) => format!("({} {} {})", parts[0], op.symbol(), parts[1]),
            Expr::Item(_) => format!("{}[{}]", parts[0], parts[1]),
            Expr::Attribute(_, name) => {
                format!("{}({}, {})", self.text(&Expr::library("getattr")), parts[0], quoted(name))
            }
            Expr::Call(_) => format!("{}({})", parts[0], parts[1..].join(", ")),
            Expr::CallShaped(_, shape) => {
                let argument = |(passing, value): (&String, &String)| match passing.as_str() {
                    "" | "*" | "**" => format!("{passing}{value}"),
                    keyword => format!("**{{{}: {value}}}", quoted(keyword)),
                };
                format!("{}({})", parts[0], shape.iter().zip(&parts[1..]).map(argument).collect::<Vec<_>>().join(", "))
            }
            Expr::Build(Container::Tuple, _) => {
                format!("({})", parts.iter().map(|part| format!("{part}, ")).collect::<String>())
            }
            Expr::Build(Container::List, _) => format!("[{}]", parts.join(", ")),
            Expr::Build(Container::Set, _) => format!("{{*[{}]}}", parts.join(", ")),
            Expr::Build(Container::Dict, _) => {
                format!("{{{}}}", parts.chunks(2).map(|pair| pair.join(": ")).collect::<Vec<_>>().join(", "))
            }
            Expr::Function(index) => self.define(*index, &[], &[]),
            Expr::FunctionWith(index, _, parameters) => self.define(*index, parameters, &parts),
            Expr::Yield(_) => format!("(yield {})", parts[0]),
            Expr::YieldFrom(_) => format!("(yield from {})", parts[0]),
            Expr::Taken | Expr::Address(_) => unreachable!("the expression is for Sijuiacion"),
        }
    }
}
