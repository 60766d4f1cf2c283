//! Pipeline strings: `peephole,inline{size=40},repeat(sccp,dce)`.

use std::fmt;

use irtool_ir::Form;
use irtool_source::{Diagnostic, Diagnostics, SourceFile, SourceMap, excerpt};

use super::pass::Closure;
use super::{Pass, PassResult, Registry, Unit};

/// A `repeat` group stops after this many rounds even if its passes still report changes.
const MOST_ROUNDS: usize = 16;
const DEEPEST_GROUP: usize = 4;
/// The version of the syntax. A stored pipeline may start with `v1:`; one with no mark is of version 1.
const VERSION: u64 = 1;

#[derive(Clone, Debug)]
enum Step {
    Run { pass: Pass, options: Vec<u64>, closure: Option<Closure> },
    Repeat(Pipeline),
}

/// Passes in order. `Display` gives a string that parses to the same pipeline.
#[derive(Clone, Debug, Default)]
pub struct Pipeline {
    steps: Vec<Step>,
}

/// Watches a pipeline run.
pub trait Observer {
    /// Runs one pass by calling `run`, and may look at the unit before and after, or stop the pipeline.
    fn around(&mut self, pass: &Pass, unit: &mut Unit, run: &mut dyn FnMut(&mut Unit) -> PassResult) -> PassResult;
}

/// Watches nothing.
impl Observer for () {
    fn around(&mut self, _: &Pass, unit: &mut Unit, run: &mut dyn FnMut(&mut Unit) -> PassResult) -> PassResult {
        run(unit)
    }
}

/// Verifies the module after each pass, and names the pass that broke it.
#[derive(Clone, Copy, Debug)]
pub struct VerifyEach;

impl Observer for VerifyEach {
    fn around(&mut self, pass: &Pass, unit: &mut Unit, run: &mut dyn FnMut(&mut Unit) -> PassResult) -> PassResult {
        let changed = run(unit)?;
        let blame = |mut fault: Diagnostic| {
            fault.message = format!("the pass `{}` broke the IR: {}", pass.name, fault.message);
            fault
        };
        // The pass may have said that it changed less than it did.
        unit.edit_keeping_graphs(|_| ());
        let verified =
            irtool_ir::verify(unit.module()).and_then(|()| Pipeline::built_in("stack-depth").run(unit, &mut ()));
        verified.map(|_| changed).map_err(|faults| faults.into_iter().map(blame).collect())
    }
}

impl Pipeline {
    /// Reads a pipeline. Blanks and line breaks are free, a line break may stand for a comma, and `#` starts a comment.
    pub fn parse(file: &SourceFile, registry: &Registry) -> Result<Pipeline, Diagnostic> {
        let mut parser = Parser { file, registry, rest: file.text() };
        parser.version()?;
        let pipeline = parser.steps(0)?;
        if parser.rest.is_empty() { Ok(pipeline) } else { Err(parser.error("expected the name of a pass", 1)) }
    }

    /// A pipeline of built-in passes from a string that is known to be right.
    ///
    /// # Panics
    /// If it is not.
    pub fn built_in(text: &str) -> Pipeline {
        let file = SourceMap::default().add_text("pipeline", text);
        file.and_then(|file| Pipeline::parse(&file, &Registry::default())).expect("a built-in pipeline is valid")
    }

    /// This pipeline and then another.
    pub fn then(mut self, next: Pipeline) -> Pipeline {
        self.steps.extend(next.steps);
        self
    }

    /// Leaves out every run of a pass.
    pub fn skip(&mut self, name: &str) {
        self.steps.retain_mut(|step| match step {
            Step::Run { pass, .. } => pass.name != name,
            Step::Repeat(group) => {
                group.skip(name);
                !group.steps.is_empty()
            }
        });
    }

    /// Runs the passes, and says whether any changed the module.
    pub fn run(&self, unit: &mut Unit, observer: &mut dyn Observer) -> Result<bool, Diagnostics> {
        let mut changed = false;
        for step in &self.steps {
            match step {
                Step::Run { pass, options, closure } => {
                    if let Some(form) =
                        pass.form.filter(|&form| unit.module().functions.values().any(|f| f.form != form))
                    {
                        let convert = Pipeline::built_in(if form == Form::Ssa { "to-ssa" } else { "to-stack" });
                        convert.run(unit, observer)?;
                    }
                    unit.counters.clear();
                    changed |= observer.around(pass, unit, &mut |unit| match closure {
                        Some(closure) => closure.run(unit, options),
                        None => (pass.run)(unit, options),
                    })?;
                }
                Step::Repeat(group) => {
                    for _ in 0..MOST_ROUNDS {
                        if !group.run(unit, observer)? {
                            break;
                        }
                        changed = true;
                    }
                }
            }
        }
        Ok(changed)
    }
}

impl fmt::Display for Pipeline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, step) in self.steps.iter().enumerate() {
            f.write_str(if index == 0 { "" } else { "," })?;
            match step {
                Step::Repeat(group) => write!(f, "repeat({group})")?,
                Step::Run { pass, options: values, .. } => {
                    let set = pass.options.iter().zip(values).filter(|(option, value)| option.default != **value);
                    let set: Vec<_> = set.map(|(option, value)| format!("{}={value}", option.name)).collect();
                    f.write_str(pass.name)?;
                    if !set.is_empty() {
                        write!(f, "{{{}}}", set.join(","))?;
                    }
                }
            }
        }
        Ok(())
    }
}

struct Parser<'a> {
    file: &'a SourceFile,
    registry: &'a Registry,
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn error(&self, message: impl Into<String>, length: usize) -> Diagnostic {
        let offset = self.file.text().len() - self.rest.len();
        Diagnostic::error("pipeline", message, self.file.span(offset, offset + length))
    }

    fn skip_blanks(&mut self) {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.split_once('\n').map_or("", |(_, after)| after.trim_start());
        }
    }

    fn eat(&mut self, mark: &str) -> bool {
        self.skip_blanks();
        self.rest.strip_prefix(mark).map(|after| self.rest = after).is_some()
    }

    fn expect(&mut self, mark: &str) -> Result<(), Diagnostic> {
        if self.eat(mark) { Ok(()) } else { Err(self.error(format!("expected `{mark}`"), 1)) }
    }

    fn peek_word(&mut self) -> &'a str {
        self.skip_blanks();
        let end = self.rest.find(|c: char| !c.is_alphanumeric() && !"-_.".contains(c));
        &self.rest[..end.unwrap_or(self.rest.len())]
    }

    fn version(&mut self) -> Result<(), Diagnostic> {
        let word = self.peek_word();
        match word.strip_prefix('v').and_then(|digits| digits.parse::<u64>().ok()) {
            None => Ok(()),
            Some(1..=VERSION) => self.expect(word).and_then(|()| self.expect(":")),
            Some(_) => Err(self.error(format!("this irtool reads pipelines up to version {VERSION}"), word.len())),
        }
    }

    fn steps(&mut self, depth: usize) -> Result<Pipeline, Diagnostic> {
        let mut steps = Vec::new();
        loop {
            let word = self.peek_word();
            if word.is_empty() {
                return Ok(Pipeline { steps });
            }
            if word == "repeat" {
                if depth == DEEPEST_GROUP {
                    return Err(self.error(format!("groups nest deeper than {DEEPEST_GROUP}"), word.len()));
                }
                self.expect(word).and_then(|()| self.expect("("))?;
                steps.push(Step::Repeat(self.steps(depth + 1)?));
                self.expect(")")?;
            } else {
                let pass = *self.registry.get(word).ok_or_else(|| {
                    let names = self.registry.passes().iter().map(|pass| pass.name);
                    self.error(format!("unknown pass `{}`", excerpt(word)), word.len()).with_suggestion(word, names)
                })?;
                self.expect(word)?;
                let options = self.options(&pass)?;
                steps.push(Step::Run { pass, options, closure: self.registry.closure(pass.name) });
            }
            self.eat(",");
        }
    }

    fn options(&mut self, pass: &Pass) -> Result<Vec<u64>, Diagnostic> {
        let mut values: Vec<u64> = pass.options.iter().map(|option| option.default).collect();
        if !self.eat("{") {
            return Ok(values);
        }
        while !self.eat("}") {
            let word = self.peek_word();
            if word.is_empty() {
                return Err(self.error("expected an option or `}`", 1));
            }
            let index = pass.options.iter().position(|option| option.name == word).ok_or_else(|| {
                let error = self.error(format!("`{}` has no option `{}`", pass.name, excerpt(word)), word.len());
                error.with_suggestion(word, pass.options.iter().map(|option| option.name))
            })?;
            self.expect(word).and_then(|()| self.expect("="))?;
            let digits = self.peek_word();
            values[index] = digits.parse().map_err(|_| self.error("expected a natural number", digits.len()))?;
            self.expect(digits)?;
            self.eat(",");
        }
        Ok(values)
    }
}
