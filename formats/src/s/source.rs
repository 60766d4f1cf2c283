//! Reads source, as Spy, the book and courses write it.

use irtool_source::{Diagnostic, Diagnostics, SourceFile, Span, excerpt};

use super::expand::{Item, Name, expand};
use super::{Instruction, Label, MAX_FAULTS, Program, Variable};

// The spellings of each token. A message shows the first.
const ARROW: &[&str] = &["<-", "←", "⟵", "<−", ":=", "="];
const NOT_EQUAL: &[&str] = &["!=", "≠", "<>", "/=", "=/="];
const EQUAL: &[&str] = &["==", "="];
const MINUS: &[&str] = &["-", "−", "–", "∸"];
const TIMES: &[&str] = &["*", "·", "⋅", "×"];
const GOTO: &[&str] = &["goto", "go to"];

/// Reads source, reporting the first fault of each line. Macros are expanded, and labels that bytecode lacks renamed.
pub fn read(file: &SourceFile) -> Result<Program, Diagnostics> {
    let mut items = Vec::new();
    let mut faults = Vec::new();
    let mut offset = 0;
    for text in file.text().split('\n') {
        let rest = text.split(['#', ';']).next().unwrap_or_default();
        let mut line = Line { file, rest, end: offset + rest.len() };
        offset += text.len() + 1;
        if let Err(fault) = line.items(&mut items) {
            faults.push(*fault);
            if faults.len() == MAX_FAULTS {
                break;
            }
        }
    }
    if faults.is_empty() { expand(&items).map_err(|fault| vec![*fault]) } else { Err(faults) }
}

/// A subscript digit as the plain one, and any other character as it is.
fn without_subscript(letter: char) -> char {
    char::from_digit(u32::from(letter).wrapping_sub('₀'.into()), 10).unwrap_or(letter)
}

/// The label of the book that a name in lower case spells, if any.
fn book_label(name: &str) -> Option<Label> {
    let (letter, digits) = name.split_at_checked(1)?;
    let index = if digits.is_empty() { 0 } else { digits.parse().ok().filter(|_| !digits.starts_with('0'))? };
    Label::new("abcde".find(letter)? as u16, index)
}

type Parsed<T> = Result<T, Box<Diagnostic>>;

/// What is left of a line, without its comment.
#[derive(Clone, Copy)]
struct Line<'a> {
    file: &'a SourceFile,
    rest: &'a str,
    /// The offset in the file at which `rest` ends.
    end: usize,
}

impl Line<'_> {
    fn items(&mut self, items: &mut Vec<(Item, Span)>) -> Parsed<()> {
        while !self.rest.trim().is_empty() {
            let start = self.next_token();
            let item = self.item()?;
            items.push((item, self.file.span(start, self.offset())));
        }
        Ok(())
    }

    fn item(&mut self) -> Parsed<Item> {
        if self.rest.starts_with('[') {
            let name = self.label()?;
            self.eat(&[":"]);
            return Ok(Item::Tag(name));
        }
        if self.starts_with_label_and_colon() {
            let name = self.label()?;
            self.expect(&[":"])?;
            return Ok(Item::Tag(name));
        }
        if self.eat(GOTO) {
            return Ok(Item::Jump(self.label()?));
        }
        if self.eat(&["if"]) {
            return self.test();
        }
        let variable = self.variable("a statement or a label")?;
        self.expect(ARROW)?;
        self.assignment(variable)
    }

    fn starts_with_label_and_colon(&self) -> bool {
        let mut ahead = *self;
        !ahead.word().is_empty() && !ahead.eat(ARROW) && ahead.eat(&[":"])
    }

    /// What follows `if`.
    fn test(&mut self) -> Parsed<Item> {
        let variable = self.variable("a variable")?;
        let make = if self.eat(NOT_EQUAL) {
            Item::JumpIfNonZero
        } else if self.eat(EQUAL) {
            Item::JumpIfZero
        } else {
            return Err(self.expected("`!=` or `=`"));
        };
        let start = self.next_token();
        if self.digits() != "0" {
            return Err(self.fault("syntax", "a test compares with 0 only", start));
        }
        self.expect(GOTO)?;
        Ok(make(variable, self.label()?))
    }

    fn assignment(&mut self, to: Variable) -> Parsed<Item> {
        let start = self.next_token();
        let (plain, from) = if self.starts_with_digit() {
            (Instruction::Set(to, self.amount(0)?), None)
        } else {
            let from = self.variable("a variable or a number")?;
            (if from == to { Instruction::Nop(to) } else { Instruction::Copy(to, from) }, Some(from))
        };
        let operand = *self;
        let is_sum = self.eat(&["+"]);
        if let Some(from) = from {
            if is_sum && !self.starts_with_digit() {
                return Ok(Item::Sum([to, from, self.variable("a variable or a number")?]));
            }
            if !is_sum && self.eat(TIMES) {
                return Ok(Item::Product([to, from, self.variable("a variable")?]));
            }
        }
        if !is_sum && !self.eat(MINUS) {
            return Ok(Item::Plain(plain));
        }
        if from != Some(to) && self.starts_with_digit() {
            return Err(operand.fault("operand", format!("`{to}` must stand on both sides of the arrow"), start));
        }
        let amount = self.amount(1)?;
        Ok(Item::Plain(if is_sum { Instruction::Inc(to, amount) } else { Instruction::Dec(to, amount) }))
    }

    fn starts_with_digit(&self) -> bool {
        self.rest.trim_start().starts_with(|first: char| without_subscript(first).is_ascii_digit())
    }

    fn amount(&mut self, least: u16) -> Parsed<u16> {
        let start = self.next_token();
        let digits = self.digits();
        if digits.is_empty() {
            return Err(self.expected("a number"));
        }
        let amount = digits.parse().ok().filter(|&amount| amount >= least);
        amount.ok_or_else(|| self.fault("operand", format!("this number must be from {least} to 65535"), start))
    }

    fn variable(&mut self, what: &str) -> Parsed<Variable> {
        let start = self.next_token();
        let make = if self.eat(&["x"]) {
            Variable::x
        } else if self.eat(&["z"]) {
            Variable::z
        } else if self.eat(&["y"]) {
            let has_index = !self.digits().is_empty();
            return if has_index { Err(self.fault("operand", "`y` has no index", start)) } else { Ok(Variable::Y) };
        } else {
            return Err(self.expected(what));
        };
        let digits = self.digits();
        let index = if digits.is_empty() { Some(1) } else { digits.parse().ok().filter(|_| !digits.starts_with('0')) };
        index.and_then(make).ok_or_else(|| {
            self.fault("operand", format!("an index is from 1 to {}, with no leading zero", Variable::MAX_INDEX), start)
        })
    }

    /// A label, which may be in brackets.
    fn label(&mut self) -> Parsed<Name> {
        let has_brackets = self.eat(&["["]);
        let name = self.word().to_lowercase();
        if name.is_empty() {
            return Err(self.expected("a label"));
        }
        if has_brackets {
            self.expect(&["]"])?;
        }
        Ok(book_label(&name).map_or(Name::Other(name), Name::Book))
    }

    fn offset(&self) -> usize {
        self.end - self.rest.len()
    }

    /// Skips blanks, and gives the offset after them.
    fn next_token(&mut self) -> usize {
        self.rest = self.rest.trim_start();
        self.offset()
    }

    fn digits(&mut self) -> String {
        self.take_while(|letter| letter.is_ascii_digit())
    }

    fn word(&mut self) -> String {
        self.next_token();
        self.take_while(|letter| letter.is_alphanumeric() || matches!(letter, '_' | '\''))
    }

    /// Takes the characters that pass a test, with subscripts as plain digits.
    fn take_while(&mut self, belongs: fn(char) -> bool) -> String {
        let length = self.rest.find(|letter| !belongs(without_subscript(letter))).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken.chars().map(without_subscript).collect()
    }

    /// Takes a token that has one of these spellings, in either case.
    fn eat(&mut self, spellings: &[&str]) -> bool {
        let rest = self.rest.trim_start();
        let starts = |token: &&&str| rest.get(..token.len()).is_some_and(|start| start.eq_ignore_ascii_case(token));
        spellings.iter().find(starts).map(|token| self.rest = &rest[token.len()..]).is_some()
    }

    fn expect(&mut self, spellings: &[&str]) -> Parsed<()> {
        if self.eat(spellings) { Ok(()) } else { Err(self.expected(&format!("`{}`", spellings[0]))) }
    }

    fn expected(&self, what: &str) -> Box<Diagnostic> {
        let mut line = *self;
        let start = line.next_token();
        let word = line.rest.split_whitespace().next().unwrap_or_default();
        line.rest = &line.rest[word.len()..];
        let found = if word.is_empty() { "the end of the line".to_owned() } else { format!("`{}`", excerpt(word)) };
        line.fault("syntax", format!("expected {what}, found {found}"), start)
    }

    fn fault(&self, code: &'static str, message: impl Into<String>, start: usize) -> Box<Diagnostic> {
        Box::new(Diagnostic::error(code, message, self.file.span(start, self.offset())))
    }
}
