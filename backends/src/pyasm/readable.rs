//! Python Assembly as it is specified, with nested expressions, closures and generators.

use irtool_formats::pyasm::code::Parameter;
use irtool_formats::pyasm::tree::{Argument, ArgumentForm, Body, Call, Def, Expr as Tree, Kind, Operator, Reach, Word};
use irtool_source::{Diagnostic, Diagnostics, Span, excerpt};

use super::structure::{Step, structure};
use super::{Spelling, call, is_name, local, string};
use crate::python::{Expr, Namer, Place, Routine, Script, Statement, parse_parameter};

pub(super) fn write(script: &Script, spelling: &mut Spelling) -> Result<Body, Diagnostics> {
    let mut refusals = Vec::new();
    let mut body = Writer::new(script, script.entry, spelling, &mut refusals, 0).body(&[]).1;
    if matches!(body.last().map(|last| &last.kind), Some(Kind::Return(Some(value))) if *value == irtool_formats::python::Literal::None.into())
    {
        body.pop();
    }
    if refusals.is_empty() { Ok(body) } else { Err(refusals) }
}

struct Writer<'a> {
    script: &'a Script,
    index: usize,
    routine: &'a Routine,
    spelling: &'a mut Spelling,
    refusals: &'a mut Diagnostics,
    /// How many functions enclose it.
    nesting: usize,
    variables: Namer,
    locals: Vec<Option<Word>>,
    steps: Vec<Step>,
    span: Span,
}

impl<'a> Writer<'a> {
    fn new(
        script: &'a Script,
        index: usize,
        spelling: &'a mut Spelling,
        refusals: &'a mut Diagnostics,
        nesting: usize,
    ) -> Self {
        let routine = &script.routines[index];
        let (variables, locals) = (Namer::new(is_name), vec![None; routine.locals.len()]);
        Writer {
            script,
            index,
            routine,
            spelling,
            refusals,
            nesting,
            variables,
            locals,
            steps: Vec::new(),
            span: routine.span,
        }
    }

    fn refuse_name(&mut self, name: &str) {
        self.refusals.push(Diagnostic::refusal(
            "unsupported",
            format!("pyasm cannot use `{}` as a keyword here", excerpt(name)),
            self.span,
        ));
    }

    fn captured(&self) -> impl Iterator<Item = usize> + use<'a> {
        let (script, routine) = (self.script, self.routine);
        routine.free.iter().copied().filter(move |&cell| script.cells[cell].owner.is_some())
    }

    /// The parameters' names and the instructions. `keywords` are the names that the parameters must have, if any must.
    fn body(mut self, keywords: &[&str]) -> (Vec<Word>, Body) {
        for cell in self.captured() {
            self.variables.reserve(self.spelling.text(self.spelling.cell(cell)));
        }
        for (&keyword, &parameter) in keywords.iter().zip(&self.routine.parameters) {
            if !is_name(keyword) || !self.variables.reserve(keyword) {
                self.refuse_name(keyword);
            }
            let word = Some(self.spelling.word(keyword));
            match parameter {
                Place::Local(index) => self.locals[index] = word,
                Place::Cell(cell) => self.spelling.cells[cell] = word,
            }
        }
        for &cell in &self.routine.owned {
            match self.spelling.cells[cell] {
                Some(word) => _ = self.variables.reserve(self.spelling.text(word)),
                None => self.spelling.cells[cell] = Some(self.fresh(&self.script.cells[cell].name)),
            }
        }
        let parameters = self.routine.parameters.iter().map(|&parameter| self.word(parameter)).collect();
        for line in &self.routine.lines {
            self.span = line.origin.span;
            self.statement(&line.statement);
        }
        (parameters, structure(self.steps, self.routine, self.spelling, self.nesting))
    }

    fn fresh(&mut self, hint: &str) -> Word {
        self.spelling.word(&self.variables.fresh(hint, "t"))
    }

    fn word(&mut self, place: Place) -> Word {
        match place {
            Place::Cell(cell) => self.spelling.cell(cell),
            Place::Local(index) => self.locals[index].unwrap_or_else(|| {
                let word = self.fresh(&self.routine.locals[index]);
                *self.locals[index].insert(word)
            }),
        }
    }

    fn place(&mut self, place: Place) -> Tree {
        let word = self.word(place);
        match place {
            Place::Cell(cell) if self.script.cells[cell].owner.is_none() => Tree::Global(word),
            Place::Cell(cell) if self.script.cells[cell].owner != Some(self.index) => Tree::Outer(word),
            _ => local(word),
        }
    }

    fn statement(&mut self, statement: &Statement) {
        let kind = match statement {
            Statement::Assign(value, place) => {
                let target = self.place(*place);
                self.load(value, target)
            }
            Statement::Evaluate(value) => self.load(value, Tree::Discard),
            Statement::SetItem([value, container, key]) => {
                Kind::Load(self.tree(value), Some(Tree::Item(Box::new([self.tree(container), self.tree(key)]))))
            }
            Statement::SetAttribute([value, object], name) => {
                Kind::Load(self.tree(value), Some(self.attribute(object, name)))
            }
            Statement::Raise(value) => Kind::Raise(Some(self.tree(value))),
            Statement::Return(value) => Kind::Return(Some(self.tree(value))),
            Statement::Label(label) => return self.steps.push(Step::Label(*label)),
            Statement::Jump(label) => return self.steps.push(Step::Jump(*label)),
            Statement::JumpIf(condition, when, label) => {
                let condition = self.tree(condition);
                return self.steps.push(Step::JumpIf(condition, *when, *label));
            }
            _ => unreachable!("the statement is for Sijuiacion"),
        };
        self.steps.push(Step::Plain(kind));
    }

    fn load(&mut self, value: &Expr, target: Tree) -> Kind {
        let sent_to = |target| Some(target).filter(|target| *target != Tree::Discard);
        match value {
            Expr::Function(routine) => self.def(*routine, &[], &[], target),
            Expr::FunctionWith(routine, defaults, parameters) => self.def(*routine, defaults, parameters, target),
            Expr::Yield(value) => Kind::Yield(Some(self.tree(value)), sent_to(target)),
            Expr::YieldFrom(value) => Kind::YieldFrom(Some(self.tree(value)), sent_to(target)),
            // A function that is made only to be called needs no variable.
            Expr::Call(parts) if let [Expr::Function(routine)] = parts[..] => {
                let def = self.def(routine, &[], &[], Tree::Stack(0));
                self.steps.push(Step::Plain(def));
                Kind::Load(call(Tree::Stack(0), []), Some(target))
            }
            _ => Kind::Load(self.tree(value), Some(target)),
        }
    }

    fn def(&mut self, index: usize, defaults: &[Expr], parameters: &[String], target: Tree) -> Kind {
        let mut defaults = defaults.iter().map(|value| self.tree(value)).collect::<Vec<_>>().into_iter();
        let (kinds, keywords): (Vec<Parameter>, Vec<&str>) =
            parameters.iter().map(|text| parse_parameter(text)).unzip();
        let inner = Writer::new(self.script, index, self.spelling, self.refusals, self.nesting + 1);
        let captures = inner.captured().map(|cell| (inner.spelling.cell(cell), false)).collect();
        let (words, body) = inner.body(&keywords);
        let parameter = |(position, word)| {
            let kind = kinds.get(position).copied().unwrap_or(Parameter::Required);
            (kind, word, if kind == Parameter::Optional { defaults.next() } else { None })
        };
        let parameters = words.into_iter().enumerate().map(parameter).collect();
        let name = match (&self.script.routines[index].name, &target) {
            (name, _) if is_name(name) => Some(self.spelling.word(name)),
            (_, Tree::Local(_, word) | Tree::Global(word) | Tree::Outer(word)) => Some(*word),
            _ => None,
        };
        let target = Some(target).filter(|target| name.map(local).as_ref() != Some(target));
        Kind::Def(Box::new(Def { name: name.map(|name| (Reach::Own, name)), captures, parameters, target, body }))
    }

    fn attribute(&mut self, object: &Expr, name: &str) -> Tree {
        let object = self.tree(object);
        if is_name(name) {
            return Tree::Attribute(Box::new(object), self.spelling.word(name));
        }
        if !irtool_formats::pyasm::can_write_string(name) {
            self.refuse_name(name);
        }
        Tree::DynamicAttribute(Box::new([object, string(name)]))
    }

    fn trees(&mut self, values: &[Expr]) -> Vec<Tree> {
        values.iter().map(|value| self.tree(value)).collect()
    }

    fn tree(&mut self, value: &Expr) -> Tree {
        match value {
            Expr::Constant(constant) => self.spelling.constant(constant),
            Expr::Library(name) => self.spelling.library(name.path()),
            Expr::Get(place) => self.place(*place),
            Expr::Unary(op, operand) => {
                let operand = self.tree(operand);
                self.spelling.unary(*op, operand)
            }
            Expr::Binary(op, operands) => Tree::Operation(Operator::Binary(*op), self.trees(&operands[..]).into()),
            Expr::Build(container, items) => Tree::Operation(Operator::Build(*container), self.trees(items).into()),
            Expr::Item(parts) => Tree::Item(Box::new([self.tree(&parts[0]), self.tree(&parts[1])])),
            Expr::Attribute(object, name) => self.attribute(object, name),
            Expr::Call(parts) => call(self.tree(&parts[0]), self.trees(&parts[1..])),
            Expr::CallShaped(parts, shape) => {
                let callee = self.tree(&parts[0]);
                let argument = |(value, passing): (&Expr, &String)| Argument {
                    form: self.form(passing),
                    is_late: false,
                    value: self.tree(value),
                };
                Tree::Call(Box::new(Call { callee, arguments: parts[1..].iter().zip(shape).map(argument).collect() }))
            }
            // Making a function with no defaults does nothing that its place in the order could change.
            Expr::Function(routine) => {
                let holder = local(self.fresh(&self.script.routines[*routine].name));
                let def = self.def(*routine, &[], &[], holder.clone());
                self.steps.push(Step::Plain(def));
                holder
            }
            _ => unreachable!("the expression is for Sijuiacion, or is a whole statement"),
        }
    }

    fn form(&mut self, passing: &str) -> ArgumentForm {
        match passing {
            "" => ArgumentForm::Positional,
            "*" => ArgumentForm::Spread,
            "**" => ArgumentForm::SpreadKeywords,
            keyword => {
                if !is_name(keyword) {
                    self.refuse_name(keyword);
                }
                ArgumentForm::Keyword(self.spelling.word(keyword))
            }
        }
    }
}
