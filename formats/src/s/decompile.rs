//! Writes source, in the subset that Spy reads in the same way.

use std::fmt::Write;

use irtool_source::{Diagnostic, Diagnostics, Span};
use rustc_hash::FxHashSet;

use super::bytecode::data_section;
use super::{Instruction, Label, Program, Target, Variable};

/// A line of source. Its jump, if any, is to a [`Target::Missing`] label, whether a line carries that or not.
pub(super) struct Statement {
    pub(super) label: Option<Label>,
    pub(super) instruction: Instruction,
    pub(super) span: Span,
}

/// The source of a program. Tags keep their names where source allows, and a snapshot becomes leading statements.
/// A snapshot that gives an input a value is refused, since source cannot tell a missing line from 0.
pub fn write(program: &Program) -> Result<String, Diagnostics> {
    let mut text = String::new();
    for Statement { label, instruction, .. } in statements(program)? {
        let tag = label.map(|label| format!("[{label}]")).unwrap_or_default();
        // Writing to a string cannot fail.
        let _ = writeln!(text, "{tag:<5} {instruction}");
    }
    Ok(text)
}

/// At least one statement, with no label on two of them.
pub(super) fn statements(program: &Program) -> Result<Vec<Statement>, Diagnostics> {
    let mut lines = preamble(program)?;
    // The line at which each instruction's work begins, and the label that each line would like.
    let mut line_of = Vec::with_capacity(program.code.len());
    let mut names = Names::default();
    let mut label = None;
    for (index, &instruction) in program.code.iter().enumerate() {
        line_of.push(lines.len());
        match instruction {
            Instruction::Tag(tag) if label.is_none() && names.taken.insert(tag.number()) => label = Some(tag),
            Instruction::Tag(_) => {}
            _ => lines.push(Statement { label: label.take(), instruction, span: program.span(index) }),
        }
    }

    let carried: FxHashSet<u32> = lines.iter().filter_map(|line| line.label).map(Label::number).collect();
    let missing = |target| match target {
        Target::Missing(label) if !carried.contains(&label.number()) => Some(label),
        _ => None,
    };
    names.taken.extend(lines.iter().filter_map(|line| missing(line.instruction.target()?)).map(Label::number));
    // A label after the last statement is left out, so a jump to it halts, as it should.
    let mut exit = label;
    for index in 0..lines.len() {
        let Some(target) = lines[index].instruction.target() else { continue };
        let line = target.index(line_of.len()).and_then(|at| lines.get_mut(line_of[at]));
        let label = match (line, missing(target)) {
            (Some(line), _) => names.fill(&mut line.label, 1)?,
            (None, Some(label)) => label,
            (None, None) => names.fill(&mut exit, 5)?,
        };
        lines[index].instruction.target_mut().into_iter().for_each(|target| *target = Target::Missing(label));
    }
    if lines.is_empty() {
        lines.push(Statement { label: None, instruction: Instruction::Nop(Variable::Y), span: Span::NONE });
    }
    Ok(lines)
}

fn preamble(program: &Program) -> Result<Vec<Statement>, Diagnostics> {
    let mut lines = Vec::new();
    for instruction in data_section(&program.snapshot)? {
        let instruction = match instruction {
            Instruction::Set(input, 0) if input.input_index().is_some() => Instruction::Nop(input),
            Instruction::Set(input, value) if input.input_index().is_some() => {
                let message = format!("S source cannot give {input} the snapshot's {value} when its line is missing");
                return Err(Diagnostic::refusal("unsupported", message, program.span(0)).into());
            }
            other => other,
        };
        lines.push(Statement { label: None, instruction, span: Span::NONE });
    }
    Ok(lines)
}

#[derive(Default)]
struct Names {
    taken: FxHashSet<u32>,
    /// No label below this number is free.
    searched: u32,
}

impl Names {
    /// The label in `place`, after putting a new one there if need be: the `preferred` number, or else the lowest.
    fn fill(&mut self, place: &mut Option<Label>, preferred: u32) -> Result<Label, Diagnostic> {
        let mut number = preferred;
        while place.is_none() && number <= Label::COUNT {
            if self.taken.insert(number) {
                *place = Label::from_number(number);
            } else {
                self.searched += 1;
                number = self.searched;
            }
        }
        let message = || format!("S source has {} labels, and this program needs more", Label::COUNT);
        place.ok_or_else(|| Diagnostic::refusal("limit", message(), Span::NONE))
    }
}
