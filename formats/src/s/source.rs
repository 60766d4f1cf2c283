//! Reads source.

use irtool_source::{Diagnostic, Diagnostics, SourceFile, excerpt};

use super::{Instruction, Label, MAX_FAULTS, Program, Target, Variable};

/// Reads source, reporting the first fault of each line.
pub fn read(file: &SourceFile) -> Result<Program, Diagnostics> {
    let (mut program, mut faults) = (Program::default(), Vec::new());
    let mut offset = 0;
    for text in file.text().split('\n') {
        let rest = text.split('#').next().unwrap_or_default();
        let mut line = Line { file, rest, end: offset + rest.len() };
        offset += text.len() + 1;
        if let Err(fault) = line.items(&mut program) {
            faults.push(*fault);
            if faults.len() == MAX_FAULTS {
                break;
            }
        }
    }
    program.link();
    if faults.is_empty() { Ok(program) } else { Err(faults) }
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

impl<'a> Line<'a> {
    fn items(&mut self, program: &mut Program) -> Parsed<()> {
        while !self.rest.trim_ascii().is_empty() {
            let start = self.next_token();
            program.code.push(self.item()?);
            program.spans.push(self.file.span(start, self.offset()));
        }
        Ok(())
    }

    fn item(&mut self) -> Parsed<Instruction> {
        if self.eat(&["["]) {
            let label = self.label()?;
            self.expect(&["]"])?;
            return Ok(Instruction::Tag(label));
        }
        if self.eat(&["goto"]) {
            return Ok(Instruction::Jump(Target::Missing(self.label()?)));
        }
        if self.eat(&["if"]) {
            let variable = self.variable("a variable")?;
            self.expect(&["!=", "≠"])?;
            let start = self.next_token();
            if self.digits() != "0" {
                return Err(self.fault("syntax", "a test compares with 0 only", start));
            }
            self.expect(&["goto"])?;
            return Ok(Instruction::JumpIfNonZero(variable, Target::Missing(self.label()?)));
        }
        let variable = self.variable("a statement or a label in brackets")?;
        self.expect(&["<-", "←", "<−"])?;
        self.assignment(variable)
    }

    fn assignment(&mut self, to: Variable) -> Parsed<Instruction> {
        let start = self.next_token();
        let is_constant = self.rest.starts_with(|first: char| first.is_ascii_digit());
        let plain = match is_constant {
            true => Instruction::Set(to, self.amount(0)?),
            false => match self.variable("a variable or a number")? {
                from if from == to => Instruction::Nop(to),
                from => Instruction::Copy(to, from),
            },
        };
        let operand = *self;
        let make = if self.eat(&["+"]) {
            Instruction::Inc
        } else if self.eat(&["-", "−"]) {
            Instruction::Dec
        } else {
            return Ok(plain);
        };
        if plain != Instruction::Nop(to) {
            return Err(operand.fault("operand", format!("`{to}` must stand on both sides of the arrow"), start));
        }
        Ok(make(to, self.amount(1)?))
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
        let (letter, index) = self.name(b"xyz", what, Variable::MAX_INDEX)?;
        let variable = match letter {
            b'x' => Variable::x(index.max(1)),
            b'z' => Variable::z(index.max(1)),
            _ => (index == 0).then_some(Variable::Y),
        };
        variable.ok_or_else(|| self.fault("operand", "`y` has no index", start))
    }

    fn label(&mut self) -> Parsed<Label> {
        let (letter, index) = self.name(b"abcde", "a label, which is a letter from A to E and an index", u16::MAX)?;
        Ok(Label { letter: letter - b'a', index })
    }

    /// One of these letters, in lower case, and its index, which is 0 if none is written.
    fn name(&mut self, letters: &[u8], what: &str, highest: u16) -> Parsed<(u8, u16)> {
        let start = self.next_token();
        let letter = self.rest.bytes().next().map(|letter| letter.to_ascii_lowercase());
        let letter = letter.filter(|letter| letters.contains(letter)).ok_or_else(|| self.expected(what))?;
        self.rest = &self.rest[1..];
        match self.digits() {
            "" => Ok((letter, 0)),
            digits => match digits.parse() {
                Ok(index) if index <= highest && !digits.starts_with('0') => Ok((letter, index)),
                _ => {
                    Err(self.fault("operand", format!("an index is from 1 to {highest}, with no leading zero"), start))
                }
            },
        }
    }

    fn offset(&self) -> usize {
        self.end - self.rest.len()
    }

    /// Skips blanks, and gives the offset after them.
    fn next_token(&mut self) -> usize {
        self.rest = self.rest.trim_ascii_start();
        self.offset()
    }

    fn digits(&mut self) -> &'a str {
        let digits;
        (digits, self.rest) = self.rest.split_at(self.rest.bytes().take_while(u8::is_ascii_digit).count());
        digits
    }

    /// Takes a token that has one of these spellings, in either case.
    fn eat(&mut self, spellings: &[&str]) -> bool {
        let rest = self.rest.trim_ascii_start();
        let starts = |token: &&&str| rest.get(..token.len()).is_some_and(|start| start.eq_ignore_ascii_case(token));
        spellings.iter().find(starts).map(|token| self.rest = &rest[token.len()..]).is_some()
    }

    fn expect(&mut self, spellings: &[&str]) -> Parsed<()> {
        if self.eat(spellings) { Ok(()) } else { Err(self.expected(&format!("`{}`", spellings[0]))) }
    }

    fn expected(&self, what: &str) -> Box<Diagnostic> {
        let mut line = *self;
        let start = line.next_token();
        let word = line.rest.split_ascii_whitespace().next().unwrap_or_default();
        line.rest = &line.rest[word.len()..];
        let found = if word.is_empty() { "the end of the line".to_owned() } else { format!("`{}`", excerpt(word)) };
        line.fault("syntax", format!("expected {what}, found {found}"), start)
    }

    fn fault(&self, code: &'static str, message: impl Into<String>, start: usize) -> Box<Diagnostic> {
        Box::new(Diagnostic::error(code, message, self.file.span(start, self.offset())))
    }
}
