//! Reads and checks assembly.

use std::collections::hash_map::Entry;

use irtool_source::{Diagnostic, Diagnostics, SourceFile, Span, excerpt};
use rustc_hash::FxHashMap;

use super::scanner::{Scanned, Scanner, is_name_byte};
use super::{Constant, Extern, Instruction, Label, MAX_FAULTS, Opcode, Program, Source, Variable};

/// Reads assembly, reporting the first fault of each line and every name that is not defined.
pub fn read(file: &SourceFile) -> Result<Program, Diagnostics> {
    let mut assembler = Assembler {
        scanner: Scanner::new(file),
        program: Program::default(),
        faults: Vec::new(),
        section: None,
        start: None,
        scope: 0,
        dangling_label: None,
        constants: FxHashMap::default(),
        labels: FxHashMap::default(),
        uses: Vec::new(),
    };
    let is_whole = loop {
        if let Err(fault) = assembler.line() {
            assembler.faults.push(*fault);
        }
        let is_last = !assembler.scanner.next_line();
        if is_last || assembler.faults.len() >= MAX_FAULTS {
            break is_last;
        }
    };
    if is_whole {
        assembler.resolve(file.span(0, 0));
    }
    let Assembler { program, mut faults, .. } = assembler;
    faults.sort_by_key(|fault| fault.span);
    if faults.is_empty() { Ok(program) } else { Err(faults) }
}

#[derive(Clone, Copy)]
enum Section {
    Constants,
    Code,
}

/// The scope of constants and of global labels. That of a local label is the number of global labels above it.
const GLOBAL: u32 = 0;

/// Names by scope, each with its index and the place of its definition.
type Definitions<'a> = FxHashMap<(u32, &'a str), (u32, Span)>;

/// An operand that waits for the end of the file, where all names are known.
struct Use<'a> {
    instruction: u32,
    operand: Operand,
    scope: u32,
    name: &'a str,
    span: Span,
}

#[derive(Clone, Copy, PartialEq)]
enum Operand {
    FirstSource,
    SecondSource,
    Label,
}

struct Assembler<'a> {
    scanner: Scanner<'a>,
    program: Program,
    faults: Diagnostics,
    section: Option<Section>,
    start: Option<(&'a str, Span)>,
    scope: u32,
    /// The last label, until an instruction follows it.
    dangling_label: Option<Span>,
    constants: Definitions<'a>,
    labels: Definitions<'a>,
    uses: Vec<Use<'a>>,
}

impl<'a> Assembler<'a> {
    fn line(&mut self) -> Scanned<()> {
        if self.scanner.at_line_end() {
            return Ok(());
        }
        let start = self.scanner.at;
        let word = self.dotted_name("a name, a directive or an instruction")?;
        let span = self.scanner.span_from(start);
        self.scanner.blanks();
        let is_definition = self.scanner.eat(b':');
        match (self.section, is_definition, word.starts_with('.')) {
            (_, false, true) => self.directive(word, span)?,
            (Some(Section::Code), false, false) => self.instruction(word, span)?,
            (Some(Section::Code), true, _) => {
                if let Err(fault) = self.define_label(word, span) {
                    self.faults.push(*fault);
                }
                if !self.scanner.at_line_end() {
                    let start = self.scanner.at;
                    let mnemonic = self.scanner.name("an instruction")?;
                    self.instruction(mnemonic, self.scanner.span_from(start))?;
                }
            }
            (Some(Section::Constants), true, false) => self.define_constant(word, span)?,
            (Some(Section::Constants), ..) => {
                return Err(error("syntax", "a line in `.const` is `name: type value`; is `.code` missing?", span));
            }
            (None, ..) => return Err(error("syntax", "this line comes before any `.const` or `.code`", span)),
        }
        if self.scanner.at_line_end() { Ok(()) } else { Err(self.scanner.expected("the end of the line")) }
    }

    /// A name, with its leading dot if it has one.
    fn dotted_name(&mut self, what: &str) -> Scanned<&'a str> {
        let start = self.scanner.at;
        self.scanner.eat(b'.');
        self.scanner.name(what)?;
        Ok(self.scanner.text_from(start))
    }

    fn directive(&mut self, word: &str, span: Span) -> Scanned<()> {
        match word {
            ".const" => self.section = Some(Section::Constants),
            ".code" => self.section = Some(Section::Code),
            ".start" => {
                if let Some((_, first)) = self.start {
                    let fault = error("entry", "`.start` appears more than once", span);
                    return Err(Box::new(fault.with_label(first, "the first one names this label")));
                }
                let start = self.scanner.blanks();
                self.start = Some((self.scanner.name("a global label")?, self.scanner.span_from(start)));
            }
            _ => {
                let fault = error("syntax", format!("`{}` is not a directive", excerpt(word)), span);
                return Err(Box::new(fault.with_suggestion(word, [".const", ".code", ".start"])));
            }
        }
        Ok(())
    }

    fn define_constant(&mut self, name: &'a str, span: Span) -> Scanned<()> {
        let index = self.program.constants.len();
        define(&mut self.constants, (GLOBAL, name), index as u32, span, "duplicate-constant")?;
        // The name is defined even if its value is faulty, so that its uses are not reported as well.
        self.program.constants.push(Constant::Null);
        self.program.constant_names.push(name.to_owned());
        self.program.constants[index] = self.scanner.constant(0)?;
        Ok(())
    }

    fn define_label(&mut self, name: &'a str, span: Span) -> Scanned<()> {
        self.scope += u32::from(!name.starts_with('.'));
        let scope = self.scope_of(name, span)?;
        let at = self.program.code.len() as u32;
        self.dangling_label = Some(span);
        self.program.labels.push(Label { at, name: name.to_owned() });
        define(&mut self.labels, (scope, name), at, span, "duplicate-label")
    }

    fn scope_of(&self, label: &str, span: Span) -> Scanned<u32> {
        match (label.starts_with('.'), self.scope) {
            (false, _) => Ok(GLOBAL),
            (true, GLOBAL) => Err(error("undefined-label", "a local label needs a global label above it", span)),
            (true, scope) => Ok(scope),
        }
    }

    fn instruction(&mut self, mnemonic: &str, span: Span) -> Scanned<()> {
        self.dangling_label = None;
        let Some(opcode) = Opcode::from_mnemonic(mnemonic) else {
            let fault = error("unknown-opcode", format!("`{}` is not an instruction", excerpt(mnemonic)), span);
            return Err(Box::new(fault.with_suggestion(mnemonic, Opcode::all().map(Opcode::mnemonic))));
        };
        let earlier_uses = self.uses.len();
        let start = self.scanner.blanks();
        let instruction = self.operands(opcode).map_err(|fault| {
            self.uses.truncate(earlier_uses);
            Box::new(fault.with_note(format!("the form is `{mnemonic} {}`", opcode.operands())))
        })?;
        self.program.code.push(instruction);
        self.program.spans.push(span.to(self.scanner.span_from(start)));
        Ok(())
    }

    fn operands(&mut self, opcode: Opcode) -> Scanned<Instruction> {
        use Operand::{FirstSource, SecondSource};
        Ok(match opcode {
            Opcode::Update(op) => Instruction::Update(op, self.destination()?),
            Opcode::Unary(op) => Instruction::Unary(op, self.source_and_comma(FirstSource)?, self.destination()?),
            Opcode::Binary(op) => {
                let (a, b) = (self.source_and_comma(FirstSource)?, self.source_and_comma(SecondSource)?);
                Instruction::Binary(op, a, b, self.destination()?)
            }
            Opcode::Branch(when) => Instruction::Branch(when, self.source_and_comma(FirstSource)?, self.label()?),
            Opcode::Jump => Instruction::Jump(self.label()?),
            Opcode::Call => Instruction::Call(self.label()?),
            Opcode::Return => Instruction::Return(self.source(FirstSource)?),
        })
    }

    fn source_and_comma(&mut self, operand: Operand) -> Scanned<Source> {
        let source = self.source(operand)?;
        self.scanner.punctuation(b',')?;
        Ok(source)
    }

    fn source(&mut self, operand: Operand) -> Scanned<Source> {
        let start = self.scanner.at;
        if !self.scanner.eat(b'$') {
            return self.variable("a variable such as `[32]` or a constant such as `$one`").map(Source::Variable);
        }
        let name = self.scanner.name("the name of a constant")?;
        if let Some(&(index, _)) = self.constants.get(&(GLOBAL, name)) {
            return Ok(Source::Constant(index));
        }
        let (instruction, span) = (self.program.code.len() as u32, self.scanner.span_from(start));
        self.uses.push(Use { instruction, operand, scope: GLOBAL, name, span });
        Ok(Source::Constant(0))
    }

    fn destination(&mut self) -> Scanned<Variable> {
        let start = self.scanner.at;
        if self.scanner.eat(b'$') {
            self.scanner.run(is_name_byte);
            return Err(self.scanner.fault("operand", "a destination must be a variable, not a constant", start));
        }
        self.variable("a variable such as `[32]`")
    }

    fn variable(&mut self, what: &str) -> Scanned<Variable> {
        let start = self.scanner.at;
        let digits = if self.scanner.eat(b'[') { self.scanner.run(|byte| byte.is_ascii_digit()) } else { &[] };
        if digits.is_empty() || !self.scanner.eat(b']') {
            self.scanner.at = start;
            return Err(self.scanner.expected(what));
        }
        let address =
            digits.iter().try_fold(0u32, |sum, digit| sum.checked_mul(10)?.checked_add((digit - b'0').into()));
        address.ok_or_else(|| self.scanner.fault("operand", "the last variable is [4294967295]", start))
    }

    /// Records a label or an extern for [`Assembler::resolve`], and gives a stand-in.
    fn label(&mut self) -> Scanned<u32> {
        let start = self.scanner.at;
        self.dotted_name("a label")?;
        if self.scanner.eat(b':') {
            self.scanner.run(is_name_byte);
        }
        let (name, span) = (self.scanner.text_from(start), self.scanner.span_from(start));
        let (instruction, scope) = (self.program.code.len() as u32, self.scope_of(name, span)?);
        self.uses.push(Use { instruction, operand: Operand::Label, scope, name, span });
        Ok(0)
    }

    fn resolve(&mut self, file_start: Span) {
        if let Some(span) = self.dangling_label {
            self.faults.push(Diagnostic::error("syntax", "no instruction follows this label", span));
        }
        match self.start.map(|(name, span)| (self.labels.get(&(GLOBAL, name)), name, span)) {
            Some((Some(&(at, _)), ..)) => self.program.entry = at,
            Some((None, name, span)) => self.faults.push(self.undefined_label(name, GLOBAL, span, &[])),
            None => self.faults.push(Diagnostic::error("entry", "no `.start` names the entry point", file_start)),
        }
        for operand in std::mem::take(&mut self.uses) {
            if self.faults.len() >= MAX_FAULTS {
                break;
            }
            if let Err(fault) = self.patch(&operand) {
                self.faults.push(*fault);
            }
        }
    }

    fn patch(&mut self, &Use { instruction, operand, scope, name, span }: &Use<'a>) -> Scanned<()> {
        let instruction = &mut self.program.code[instruction as usize];
        if operand == Operand::Label {
            let externs = if instruction.opcode() == Opcode::Call { Extern::ALL } else { &[] };
            if let (Some(&(at, _)), Some(target)) = (self.labels.get(&(scope, name)), instruction.target_mut()) {
                *target = at;
            } else if let Some(callee) = Extern::from_name(name).filter(|_| !externs.is_empty()) {
                *instruction = Instruction::CallExtern(callee);
            } else {
                return Err(Box::new(self.undefined_label(name, scope, span, externs)));
            }
            return Ok(());
        }
        let Some(&(index, _)) = self.constants.get(&(GLOBAL, name)) else {
            let fault = error("undefined-constant", format!("there is no constant named `{}`", excerpt(name)), span);
            return Err(Box::new(fault.with_suggestion(name, names_in(&self.constants, GLOBAL))));
        };
        match instruction {
            Instruction::Binary(_, _, source, _) if operand == Operand::SecondSource => {
                *source = Source::Constant(index);
            }
            Instruction::Binary(_, source, ..)
            | Instruction::Unary(_, source, _)
            | Instruction::Branch(_, source, _)
            | Instruction::Return(source) => *source = Source::Constant(index),
            _ => {}
        }
        Ok(())
    }

    fn undefined_label(&self, name: &str, scope: u32, span: Span, externs: &[Extern]) -> Diagnostic {
        let kinds = if externs.is_empty() { "label" } else { "label or extern" };
        let place = if scope == GLOBAL { "" } else { " under this global label" };
        let message = format!("there is no {kinds} named `{}`{place}", excerpt(name));
        let known = names_in(&self.labels, scope).chain(externs.iter().map(|callee| callee.name()));
        Diagnostic::error("undefined-label", message, span).with_suggestion(name, known)
    }
}

/// The names to suggest from. A huge table gives none, so that many faults stay quick to report.
fn names_in<'a>(definitions: &Definitions<'a>, scope: u32) -> impl Iterator<Item = &'a str> {
    let searched = if definitions.len() <= 10_000 { definitions.len() } else { 0 };
    definitions.keys().take(searched).filter(move |key| key.0 == scope).map(|key| key.1)
}

fn define<'a>(
    definitions: &mut Definitions<'a>,
    key: (u32, &'a str),
    index: u32,
    span: Span,
    code: &'static str,
) -> Scanned<()> {
    match definitions.entry(key) {
        Entry::Vacant(entry) => {
            entry.insert((index, span));
            Ok(())
        }
        Entry::Occupied(first) => {
            let fault = error(code, format!("`{}` is defined twice", excerpt(key.1)), span);
            Err(Box::new(fault.with_label(first.get().1, "first defined here")))
        }
    }
}

fn error(code: &'static str, message: impl Into<String>, span: Span) -> Box<Diagnostic> {
    Box::new(Diagnostic::error(code, message, span))
}
