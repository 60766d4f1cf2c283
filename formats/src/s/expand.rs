//! Turns what source says into a program: named labels get a letter and an index, and macros become statements.
//!
//! A macro expands to the book's four statements only, so that the program has a Gödel number. Its labels are ones that
//! the source lacks, and so are its locals. All macros share those locals, since each leaves them as it needs them.

use irtool_source::{Diagnostic, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Instruction, Label, Program, Target, Variable};

/// A label as source writes it.
pub(super) enum Name {
    /// A letter from A to E and an index.
    Book(Label),
    /// Any other, in lower case.
    Other(String),
}

/// A label or a statement of source.
pub(super) enum Item {
    /// An instruction that has no label in it.
    Plain(Instruction),
    Tag(Name),
    Jump(Name),
    JumpIfNonZero(Variable, Name),
    JumpIfZero(Variable, Name),
    /// The first variable is set to the sum, or the product, of the others.
    Sum([Variable; 3]),
    Product([Variable; 3]),
}

impl Item {
    fn variables(&self) -> Vec<Variable> {
        match *self {
            Item::Plain(instruction) => instruction.variables().collect(),
            Item::Tag(_) | Item::Jump(_) => Vec::new(),
            Item::JumpIfNonZero(variable, _) | Item::JumpIfZero(variable, _) => vec![variable],
            Item::Sum(variables) | Item::Product(variables) => variables.into(),
        }
    }

    fn book_label(&self) -> Option<Label> {
        match self {
            Item::Tag(name) | Item::Jump(name) | Item::JumpIfNonZero(_, name) | Item::JumpIfZero(_, name) => {
                if let Name::Book(label) = name {
                    Some(*label)
                } else {
                    None
                }
            }
            _ => None,
        }
    }
}

/// The locals of the macros. All but the first are 0 between statements of source.
#[derive(Clone, Copy)]
enum Local {
    /// Is raised before each jump that must be taken.
    Always,
    Result,
    /// Holds an operand while that is counted down.
    Saved,
    /// The turns that a product has left.
    Turns,
}

type Expanded<T = ()> = Result<T, Box<Diagnostic>>;

pub(super) fn expand(items: &[(Item, Span)]) -> Expanded<Program> {
    let mut expander = Expander {
        program: Program::default(),
        span: Span::NONE,
        items,
        written_labels: items.iter().filter_map(|(item, _)| item.book_label()).map(Label::number).collect(),
        last_label: 0,
        renamed: FxHashMap::default(),
        locals: Vec::new(),
    };
    for (item, span) in items {
        expander.span = *span;
        expander.item(item)?;
    }
    expander.program.link();
    Ok(expander.program)
}

struct Expander<'a> {
    program: Program,
    /// The place of the item being expanded.
    span: Span,
    items: &'a [(Item, Span)],
    /// The numbers of the labels that source has.
    written_labels: FxHashSet<u32>,
    /// The number of the latest fresh label.
    last_label: u32,
    renamed: FxHashMap<&'a str, Label>,
    /// The variable of each [`Local`], once a macro has needed one.
    locals: Vec<Variable>,
}

impl<'a> Expander<'a> {
    fn item(&mut self, item: &'a Item) -> Expanded {
        match *item {
            Item::Plain(instruction) => self.emit(instruction),
            Item::Tag(ref name) => {
                let label = self.label(name)?;
                self.emit(Instruction::Tag(label));
            }
            Item::Jump(ref name) => {
                let label = self.label(name)?;
                self.emit(Instruction::Jump(Target::Missing(label)));
            }
            Item::JumpIfNonZero(variable, ref name) => {
                let label = self.label(name)?;
                self.jump_if_non_zero(variable, label);
            }
            Item::JumpIfZero(variable, ref name) => {
                let label = self.label(name)?;
                self.jump_if_zero(variable, label)?;
            }
            Item::Sum([to, left, right]) => {
                let result = self.local(Local::Result)?;
                self.add(result, left)?;
                self.add(result, right)?;
                self.move_result(to)?;
            }
            Item::Product([to, left, right]) => {
                let result = self.local(Local::Result)?;
                let turns = self.local(Local::Turns)?;
                self.add(turns, left)?;
                self.count_down(turns, |this| this.add(result, right))?;
                self.move_result(to)?;
            }
        }
        Ok(())
    }

    fn emit(&mut self, instruction: Instruction) {
        self.program.code.push(instruction);
        self.program.spans.push(self.span);
    }

    fn jump_if_non_zero(&mut self, variable: Variable, label: Label) {
        self.emit(Instruction::JumpIfNonZero(variable, Target::Missing(label)));
    }

    fn jump_if_zero(&mut self, variable: Variable, label: Label) -> Expanded {
        let otherwise = self.fresh_label()?;
        let always = self.local(Local::Always)?;
        self.jump_if_non_zero(variable, otherwise);
        self.emit(Instruction::Inc(always, 1));
        self.jump_if_non_zero(always, label);
        self.emit(Instruction::Tag(otherwise));
        Ok(())
    }

    /// Runs a body as many times as a variable says, and leaves that at 0.
    fn count_down(&mut self, counter: Variable, body: impl FnOnce(&mut Self) -> Expanded) -> Expanded {
        let again = self.fresh_label()?;
        let done = self.fresh_label()?;
        self.jump_if_zero(counter, done)?;
        self.emit(Instruction::Tag(again));
        self.emit(Instruction::Dec(counter, 1));
        body(self)?;
        self.jump_if_non_zero(counter, again);
        self.emit(Instruction::Tag(done));
        Ok(())
    }

    /// Adds a variable to each of some others, and leaves it at 0.
    fn drain(&mut self, from: Variable, into: &[Variable]) -> Expanded {
        self.count_down(from, |this| {
            for &variable in into {
                this.emit(Instruction::Inc(variable, 1));
            }
            Ok(())
        })
    }

    /// Adds a variable of source to a local, and leaves it as it was.
    fn add(&mut self, to: Variable, operand: Variable) -> Expanded {
        let saved = self.local(Local::Saved)?;
        self.drain(operand, &[to, saved])?;
        self.drain(saved, &[operand])
    }

    /// The result is built apart, since its variable may be an operand too.
    fn move_result(&mut self, to: Variable) -> Expanded {
        let result = self.local(Local::Result)?;
        self.drain(to, &[])?;
        self.drain(result, &[to])
    }

    fn label(&mut self, name: &'a Name) -> Expanded<Label> {
        match name {
            Name::Book(label) => Ok(*label),
            Name::Other(name) if let Some(&label) = self.renamed.get(&**name) => Ok(label),
            Name::Other(name) => {
                let label = self.fresh_label()?;
                self.renamed.insert(name, label);
                Ok(label)
            }
        }
    }

    fn fresh_label(&mut self) -> Expanded<Label> {
        self.last_label += 1;
        while self.written_labels.contains(&self.last_label) {
            self.last_label += 1;
        }
        Label::from_number(self.last_label).ok_or_else(|| self.runs_out_of("labels"))
    }

    fn local(&mut self, local: Local) -> Expanded<Variable> {
        if self.locals.is_empty() {
            let written: FxHashSet<Variable> = self.items.iter().flat_map(|(item, _)| item.variables()).collect();
            let unused = (1..).map_while(Variable::z).filter(|variable| !written.contains(variable));
            self.locals = unused.take(Local::Turns as usize + 1).collect();
        }
        self.locals.get(local as usize).copied().ok_or_else(|| self.runs_out_of("locals"))
    }

    fn runs_out_of(&self, what: &str) -> Box<Diagnostic> {
        Box::new(Diagnostic::refusal("limit", format!("S has too few {what} left for this"), self.span))
    }
}
