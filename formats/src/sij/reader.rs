//! Reads Sijuiacion text, and checks its labels.

use indexmap::IndexMap;
use irtool_source::{Diagnostic, Diagnostics, SourceFile, Span, excerpt};
use num_bigint::BigInt;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::lexer::{ATTRIBUTES, Kind, Token, is_reserved, token_at};
use super::op::{Form, form_of};
use super::{Function, INSTRUCTIONS, Instruction, Op, Program, Switch};
use crate::python::constant::FoldingBudget;
use crate::python::syntax::MAX_DIGITS;
use crate::python::{Constant, Literal, Meaning, Name};

/// The most `defun`s that may enclose an instruction.
const MAX_NESTING: usize = 1000;
/// The most copies that one `dup` may push.
const MAX_COPIES: u32 = 65_535;
/// Reading stops after this many faults.
const MAX_FAULTS: usize = 100;

/// Reads a program, or reports its faults in syntax, attributes and labels. The stack is not checked here.
pub fn read(file: &SourceFile) -> Result<Program, Diagnostics> {
    let mut reader = Reader {
        file,
        next: token_at(file.text(), 0),
        previous_end: 0,
        program: Program::default(),
        open: Vec::new(),
        constants: FxHashMap::default(),
        budget: FoldingBudget::default(),
        label_uses: Vec::new(),
        faults: Vec::new(),
    };
    if let Err(fault) = reader.file() {
        reader.faults.push(fault);
    }
    reader.faults.sort_by_key(|fault| fault.span);
    if reader.faults.is_empty() { Ok(reader.program) } else { Err(reader.faults) }
}

/// A function whose closing brace is still to come.
struct Open {
    index: usize,
    /// Where its entries in `Reader::label_uses` start.
    first_label_use: usize,
    has_instruction: bool,
}

struct Reader<'a> {
    file: &'a SourceFile,
    next: Token<'a>,
    previous_end: usize,
    program: Program,
    open: Vec<Open>,
    constants: FxHashMap<&'a str, u32>,
    budget: FoldingBudget,
    label_uses: Vec<(Name, Span)>,
    faults: Diagnostics,
}

impl<'a> Reader<'a> {
    fn advance(&mut self) -> Token<'a> {
        self.previous_end = self.next.end();
        std::mem::replace(&mut self.next, token_at(self.file.text(), self.previous_end))
    }

    fn span(&self, token: Token) -> Span {
        self.file.span(token.start, token.end())
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.next.text == text;
        if found {
            self.advance();
        }
        found
    }

    fn unexpected(&self, wanted: &str) -> Diagnostic {
        let Token { kind, text, .. } = self.next;
        let (message, span) = match kind {
            Kind::Unclosed => (format!("this `{text}` is never closed"), self.span(self.next)),
            Kind::End => {
                (format!("expected {wanted}, but the file ends"), self.file.span(self.previous_end, self.previous_end))
            }
            Kind::Word if is_reserved(text) => {
                (format!("expected {wanted}, found the reserved word `{text}`"), self.span(self.next))
            }
            _ => (format!("expected {wanted}, found `{}`", excerpt(text)), self.span(self.next)),
        };
        Diagnostic::error("syntax", message, span)
    }

    fn expect(&mut self, kind: Kind, wanted: &str) -> Result<Token<'a>, Diagnostic> {
        if self.next.kind == kind { Ok(self.advance()) } else { Err(self.unexpected(wanted)) }
    }

    fn expect_mark(&mut self, mark: &str) -> Result<(), Diagnostic> {
        if self.eat(mark) { Ok(()) } else { Err(self.unexpected(&format!("`{mark}`"))) }
    }

    fn identifier(&mut self) -> Result<&'a str, Diagnostic> {
        if is_reserved(self.next.text) {
            return Err(self.unexpected("a name"));
        }
        Ok(self.expect(Kind::Word, "a name")?.text)
    }

    fn name(&mut self) -> Result<Name, Diagnostic> {
        let text = self.identifier()?;
        Ok(self.program.names.intern(text))
    }

    /// A count too large for 32 bits is as impossible to meet as the largest that fits.
    fn number(&mut self) -> Result<u32, Diagnostic> {
        Ok(self.expect(Kind::Integer, "a number")?.text.parse().unwrap_or(u32::MAX))
    }

    fn current(&mut self) -> &mut Function {
        &mut self.program.functions[self.open.last().expect("the entry is open").index]
    }

    fn file(&mut self) -> Result<(), Diagnostic> {
        let span = self.span(self.next);
        if !self.eat("runtime") {
            return Err(self.unexpected("`runtime`").with_note("a file starts with a line such as `runtime operator`"));
        }
        self.program.runtime = self.identifier()?.to_owned();
        self.open_function(span)?;
        while self.next.kind != Kind::End && self.faults.len() < MAX_FAULTS {
            if self.next.text == "}" && self.open.len() > 1 {
                self.close_function();
                self.advance();
                continue;
            }
            let start = self.next.start;
            if let Err(fault) = self.instruction() {
                if self.next.kind == Kind::Unclosed || fault.code == "limit" {
                    return Err(fault);
                }
                self.faults.push(fault);
                self.skip_line(start);
            }
        }
        if self.next.kind != Kind::End {
            return Ok(());
        }
        if self.open.len() > 1 {
            return Err(Diagnostic::error("syntax", "the `{` of this `defun` is never closed", self.current().span));
        }
        self.close_function();
        Ok(())
    }

    /// After a fault in the instruction at `start`, goes on at a closing brace or at an instruction on a later line.
    fn skip_line(&mut self, start: usize) {
        if self.next.start == start {
            self.advance();
        }
        loop {
            let starts_line = self.file.text()[self.previous_end..self.next.start].contains('\n');
            let resumes = self.next.text == "}" || (starts_line && form_of(self.next.text).is_some());
            if resumes || matches!(self.next.kind, Kind::End | Kind::Unclosed) {
                return;
            }
            self.advance();
        }
    }

    fn open_function(&mut self, span: Span) -> Result<(), Diagnostic> {
        let index = self.program.functions.len();
        self.open.push(Open { index, first_label_use: self.label_uses.len(), has_instruction: false });
        self.program.functions.push(Function { span, ..Function::default() });
        while ATTRIBUTES.contains(&self.next.text) {
            let word = self.advance();
            match word.text {
                "name" => self.current().name = Some(self.string()?),
                "filename" => self.current().filename = Some(self.string()?),
                "document" => self.current().document = Some(self.string()?),
                "firstlineno" => self.current().first_line = Some(self.number()?),
                "args" => self.current().args = self.name_list()?,
                _ => self.current().free = self.name_list()?,
            }
            if index == 0 && matches!(word.text, "args" | "free") {
                let message = format!("the entry of a file cannot have `{}`; only a `defun` can", word.text);
                self.faults.push(Diagnostic::error("entry-attribute", message, self.span(word)));
            }
        }
        Ok(())
    }

    fn close_function(&mut self) {
        let open = self.open.pop().expect("a function is open");
        if !open.has_instruction {
            self.faults.push(self.unexpected("an instruction").with_note("a body cannot be empty"));
        }
        let names = &self.program.names;
        let mut labels = FxHashMap::default();
        for &Instruction { op, span } in &self.program.functions[open.index].code {
            if let Op::Label(name) = op
                && let Some(first) = labels.insert(name, span)
                && self.faults.len() < MAX_FAULTS
            {
                let message = format!("the label `{}` is defined twice", excerpt(&names[name]));
                self.faults.push(Diagnostic::error("duplicate-label", message, span).with_label(first, "also here"));
            }
        }
        for (name, span) in self.label_uses.drain(open.first_label_use..) {
            if !labels.contains_key(&name) && self.faults.len() < MAX_FAULTS {
                let message = format!("this function has no label `{}`", excerpt(&names[name]));
                let fault = Diagnostic::error("unknown-label", message, span);
                self.faults.push(fault.with_suggestion(&names[name], labels.keys().map(|&label| &names[label])));
            }
        }
    }

    fn string(&mut self) -> Result<String, Diagnostic> {
        let token = self.expect(Kind::String, "a string")?;
        match Constant::parse(token.text, "builtins").map(|constant| constant.meaning) {
            Some(Meaning::Value(Literal::Str(text))) => Ok(text),
            // A lone surrogate has no place in a Rust string, and the attribute is only a description.
            Some(_) => Ok(token.text[1..token.text.len() - 1].to_owned()),
            None => Err(Diagnostic::error("syntax", "this is not a one-line Python string", self.span(token))),
        }
    }

    fn name_list(&mut self) -> Result<Vec<Name>, Diagnostic> {
        self.expect_mark("[")?;
        let mut names = Vec::new();
        while !self.eat("]") {
            names.push(self.name()?);
        }
        Ok(names)
    }

    fn instruction(&mut self) -> Result<(), Diagnostic> {
        self.open.last_mut().expect("the entry is open").has_instruction = true;
        let Some(form) = form_of(self.next.text) else { return Err(self.unknown_instruction()) };
        let word = self.advance();
        let op = match form {
            Form::Bare(op) => op,
            Form::Name(make) => make(self.name()?),
            Form::Number(make) => make(self.number()?),
            Form::Constant(make) => make(self.constant()?),
            Form::Cases(make) => make(self.cases()?),
            Form::Function(make) => make(self.program.functions.len() as u32),
        };
        let span = self.file.span(word.start, self.previous_end);
        self.current().code.push(Instruction { op, span });
        match op {
            Op::Goto(label) | Op::GotoIf(label) | Op::GotoIfNot(label) | Op::BlockAddr(label) => {
                self.label_uses.push((label, span));
            }
            Op::Rot(count) if !matches!(count, 2 | 3) => {
                self.faults.push(Diagnostic::error("bad-operand", "`rot` takes 2 or 3", span));
            }
            Op::Dup(count) if count > MAX_COPIES => {
                return Err(Diagnostic::refusal("limit", format!("`dup` makes at most {MAX_COPIES} copies"), span));
            }
            Op::Defun(_) if self.open.len() > MAX_NESTING => {
                let message = format!("functions are nested more than {MAX_NESTING} deep");
                return Err(Diagnostic::refusal("limit", message, span));
            }
            Op::Defun(_) => {
                self.open_function(span)?;
                self.expect_mark("{")?;
            }
            _ => {}
        }
        Ok(())
    }

    fn unknown_instruction(&self) -> Diagnostic {
        let Token { kind, text, .. } = self.next;
        match kind {
            Kind::Python => self.unexpected("an instruction").with_note("Sijuiacion has no comments"),
            Kind::Word if ATTRIBUTES.contains(&text) => {
                self.unexpected("an instruction").with_note("attributes come before the first instruction")
            }
            Kind::Word => {
                let message = format!("`{}` is not an instruction", excerpt(text));
                let fault = Diagnostic::error("unknown-instruction", message, self.span(self.next));
                if text.starts_with("const#") {
                    return fault.with_note("put a blank between `const` and `#`");
                }
                fault.with_suggestion(text, INSTRUCTIONS.iter().map(|info| info.mnemonic))
            }
            _ => self.unexpected("an instruction"),
        }
    }

    fn constant(&mut self) -> Result<u32, Diagnostic> {
        let token = self.expect(Kind::Python, "`#`, a Python expression and `#`")?;
        let text = &token.text[1..token.text.len() - 1];
        if let Some(&index) = self.constants.get(text) {
            return Ok(index);
        }
        let constant = Constant::read(text, self.program.module(), &mut self.budget)
            .map_err(|fault| fault.into_diagnostic(|_| self.span(token)))?;
        let index = self.program.constants.len() as u32;
        self.program.constants.push(constant);
        self.constants.insert(text, index);
        Ok(index)
    }

    fn cases(&mut self) -> Result<u32, Diagnostic> {
        let mut cases = IndexMap::<BigInt, Name, FxBuildHasher>::default();
        let mut default = None;
        self.eat("|");
        loop {
            let key = if self.eat("_") { None } else { Some(self.key()?) };
            self.expect_mark("=>")?;
            let span = self.span(self.next);
            let label = self.name()?;
            self.label_uses.push((label, span));
            match key {
                Some(key) => _ = cases.insert(key, label),
                None => default = Some(label),
            }
            if !self.eat("|") {
                break;
            }
        }
        let switches = &mut self.current().switches;
        switches.push(Switch { cases: cases.into_iter().collect(), default });
        Ok(switches.len() as u32 - 1)
    }

    fn key(&mut self) -> Result<BigInt, Diagnostic> {
        let token = self.expect(Kind::Integer, "a number or `_`")?;
        if token.text.len() > MAX_DIGITS {
            return Err(Diagnostic::refusal(
                "limit",
                format!("a key has at most {MAX_DIGITS} digits"),
                self.span(token),
            ));
        }
        Ok(token.text.parse().expect("the token is all digits"))
    }
}
